"""Capacity, its bounds, and the mean delay."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from symline.base.budget import OverBudget, advising
from symline.base.parameters import Count
from symline.chain.model import Chain, Reward
from symline.chain.rules import build_chain
from symline.measures.proved_bounds import known_capacity
from symline.measures.rewards import NOT_EMPTY, deliveries, packets_held, uniqueness_notes
from symline.measures.shortcuts import (
    MEAN_DELAY,
    THROUGHPUT,
    bounds_need_size,
    first_answer,
    has_long_single_buffer,
)
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.solve import solve
from symline.values.results import Block, Facts, Result
from symline.values.value import Kind, Value, enclosures, weakest_kind


@takes_line
def capacity(
    line: Line, *, exact: bool = False, digits: Count | None = None, approximate: bool = False
) -> Value:
    """The capacity: the packets delivered in an epoch in the long run, from empty buffers.

    With a memoryless last link it is C = p_h·Pr[last relay not empty]. A line with symbols gives
    a formula. Unless an option insists, a numeric one gives a fraction where that is quick, else
    15 certified digits, and past the limits 8 approximate ones with an estimated `error`. The
    same goes for `mean_delay`, `bounds` and `occupancy`.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Value
        Packets in an epoch, or in the rates' unit of time.

    Raises
    ------
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> capacity(Line(erasures="1/2", buffers=[1, 1]))
    3/11 (exact)
    >>> capacity(Line(erasures="1/4", buffers=[3], burst=5))
    171/280 (exact)
    """
    return throughput(line, "emc", Accuracy.read(exact, digits, approximate)).named("capacity")


def throughput(line: Line, chain_name: str, accuracy: Accuracy) -> Value:
    """The rate of deliveries under the named chain."""
    accuracy.refuse_digits_of(line.all_symbols)
    waits = chain_name == "emc"
    if not line.is_memoryless:
        if 0 in line.speeds:
            return accuracy.label(0)
        return throughput_on(_chain_with_memory(line, chain_name), line, accuracy, waits)
    if (known := first_answer(THROUGHPUT, line, chain_name, accuracy)) is not None:
        return known
    chain = build_chain(line, chain_name)
    if not has_long_single_buffer(line):
        return throughput_on(chain, line, accuracy, waits)
    estimated = "" if line.continuous else ", or symline estimate, which is exact on two hops"
    with advising(f"a symbol for the buffer (-m n){estimated}"):
        return throughput_on(chain, line, accuracy, waits)


def _chain_with_memory(line: Line, chain_name: str) -> Chain:
    """No shortcut holds for such a line."""
    if line.buffer_symbol is not None:
        line.require_memoryless("a formula for any buffer size")
    return build_chain(line, chain_name)


def throughput_on(chain: Chain, line: Line, accuracy: Accuracy, waits: bool = False) -> Value:
    """The rate of deliveries on any chain of the line. With `waits`, it is the exact chain."""
    flow = deliveries(chain, line)
    known = known_capacity(line, flow, waits)
    [value] = solve(chain, flow.rewards, lambda x, lift: [flow.mean(x, lift)], accuracy, known)
    return value.named("throughput", uniqueness_notes(chain))


def printed_flows(line: Line, accuracy: Accuracy) -> list[Value]:
    """The paper's mistaken p·Pr[sender not empty, receiver not full], between each two relays."""
    line.require_memoryless("the printed flow identity")
    chain, inner = build_chain(line), range(1, line.hops - 1)
    events = [Reward.where(chain, {i - 1: NOT_EMPTY, i: slice(line.buffers[i])}) for i in inner]
    return solve(
        chain, events, lambda m, lift: [lift(line.rates[i]) * m[i - 1] for i in inner], accuracy
    )


@takes_line
def mean_delay(
    line: Line, *, exact: bool = False, digits: Count | None = None, approximate: bool = False
) -> Value:
    """The mean time from storage at the first relay to delivery, by Little's law.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Value
        In epochs, or in the rates' unit of time.

    Raises
    ------
    InputError
        If a link never delivers.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> mean_delay(Line(erasures="1/2", buffers=[1, 1]))
    14/3 (exact)
    """
    return _mean_delay(line, Accuracy.read(exact, digits, approximate))


def _mean_delay(line: Line, accuracy: Accuracy) -> Value:
    line.require_deliveries()
    accuracy.refuse_digits_of(line.all_symbols)
    if not line.is_memoryless:
        return delay_on(_chain_with_memory(line, "emc"), line, accuracy, waits=True)
    if (known := first_answer(MEAN_DELAY, line, "emc", accuracy)) is not None:
        return known
    return delay_on(build_chain(line), line, accuracy, waits=True)


def delay_on(chain: Chain, line: Line, accuracy: Accuracy, waits: bool = False) -> Value:
    """Packets held over the rate of deliveries, on any chain of the line."""
    flow = deliveries(chain, line)
    [value] = solve(
        chain,
        [packets_held(chain), *flow.rewards],
        lambda means, lift: [means[0] / flow.mean(means[1:], lift)],
        accuracy,
        known_capacity(line, flow, waits),
    )
    return value.named("mean_delay", uniqueness_notes(chain))


@dataclass(frozen=True, repr=False)
class Bounds(Result):
    """The paper's two bounds on the capacity, from `bounds`.

    Attributes
    ----------
    lower_bound, upper_bound
        The capacity lies from the first to the second.
    kind
        "exact", "certified" or "approximate", as in `Value`.

    Examples
    --------
    >>> found = bounds(Line("1/2", [1, 1]))
    >>> found.lower_bound, found.upper_bound
    (7/27 (exact), 47/153 (exact))
    """

    lower_bound: Value
    upper_bound: Value
    kind: Kind

    def blocks(self) -> Iterator[Block]:
        facts = {"lower bound": self.lower_bound, "upper bound": self.upper_bound}
        yield Facts({**facts, "kind": self.kind})

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | enclosures(self, "lower_bound", "upper_bound")


def lower_bound(line: Line, accuracy: Accuracy) -> Value:
    """Theorem 1: the throughput of the dropping chain."""
    line.require_channels("the lower bound of Theorem 1")
    return throughput(line, "amc", accuracy).named("lower_bound")


def widened(line: Line) -> Line:
    """With the buffers m_1, m_1 + m_2, … of Theorem 2."""
    if line.buffer_symbol is not None and line.hops > 2:
        raise bounds_need_size(line)
    return line.with_buffers(list(itertools.accumulate(line.sizes)))


def upper_bound(line: Line, accuracy: Accuracy) -> Value:
    """Theorem 2: the same on the widened line."""
    line.require_channels("the upper bound of Theorem 2")
    try:
        return throughput(widened(line), "amc", accuracy).named("upper_bound")
    except OverBudget as refusal:
        problem, instead, unit = refusal.args
        problem = f"the upper bound sums the buffers, and {problem}"
        instead = f"{instead}; or symline report for the lower bound alone"
        raise OverBudget(problem, instead, unit) from None


@takes_line
def bounds(
    line: Line, *, exact: bool = False, digits: Count | None = None, approximate: bool = False
) -> Bounds:
    """The lower and upper bounds on the capacity of Theorems 1 and 2.

    Both are throughputs of the chain in which a full relay drops packets; the upper one has the
    buffers m_1, m_1 + m_2, … The theorems compare the chains outcome by outcome, so they hold
    for channels with memory too.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Bounds

    Raises
    ------
    InputError
        For service phases or blocking after service, where the theorems fail.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> bounds(Line(erasures="1/2", buffers=[1, 1])).upper_bound
    47/153 (exact)
    """
    accuracy = Accuracy.read(exact, digits, approximate)
    # The larger chain goes first, so that a refusal comes at once.
    upper, lower = upper_bound(line, accuracy), lower_bound(line, accuracy)
    return Bounds(lower, upper, weakest_kind([lower, upper]))


MEASURES: dict[str, Callable[[Line, Accuracy], Value]] = {
    "capacity": lambda line, accuracy: throughput(line, "emc", accuracy).named("capacity"),
    "lower_bound": lower_bound,
    "upper_bound": upper_bound,
    "mean_delay": _mean_delay,
}
"""The measures that are one number, by the names that users write."""
