"""The paper's quantities: the capacity, its two bounds, and the mean delay."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy

from symline.base.errors import InputError
from symline.base.parameters import Count
from symline.chain.model import Reward
from symline.chain.rules import build_chain
from symline.measures.evaluate import evaluate, evaluate_all
from symline.measures.lengths import BY_SHORTER_LINES
from symline.measures.means import Mean, delivery_rate, packets
from symline.measures.quantity import Quantity, deliveries_alone, quotient
from symline.measures.rewards import NOT_EMPTY
from symline.measures.shortcuts import FOR_THROUGHPUTS
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.solve import solve
from symline.values.results import Block, Facts, Result
from symline.values.value import Kind, Value, enclosures, weakest_kind


def printed_flows(line: Line, accuracy: Accuracy) -> list[Value]:
    """The paper's mistaken p·Pr[sender not empty, receiver not full], between each two relays."""
    line.require_memoryless("the printed flow identity")
    if line.hops == 2:
        return []
    chain, inner = build_chain(line), range(1, line.hops - 1)
    events = [Reward.where(chain, {i - 1: NOT_EMPTY, i: slice(line.buffers[i])}) for i in inner]
    return solve(
        chain, events, lambda m, lift: [lift(line.rates[i]) * m[i - 1] for i in inner], accuracy
    )


def _one_in_each_epoch(line: Line) -> int:
    return 1


CAPACITY = Quantity(
    "capacity",
    deliveries_alone,
    letter="C",
    headers=("throughput", "PR", "production rate"),
    shortcuts=(*FOR_THROUGHPUTS, BY_SHORTER_LINES),
    time_power=-1,
    rises_with_links=True,
    on_perfect_links=_one_in_each_epoch,
    on_dead_link=sympy.S.Zero,
    in_estimate="capacity",
    in_simulation=("throughput",),
    mistakes=(("the misprinted flow identity", printed_flows),),
)


def _dropping(line: Line, theorem: str) -> Line:
    line.require_channels(theorem)
    return line.for_chain("amc")


def widened(line: Line) -> Line:
    """With the buffers m_1, m_1 + m_2, … of Theorem 2."""
    if line.buffer_symbol is not None and line.hops > 2:
        size = line.buffer_symbol
        if line.sizes[-1] == size:
            raise InputError(
                f"the upper bound sums the buffers, so it has no closed form in {size} here.\n"
                f"Try a number for {size}; or symline family --quantity upper_bound."
            )
        raise InputError(
            f"the upper bound adds {size} to every later buffer, so several would be free.\n"
            f"Try a number for {size}; or symline family, for the capacity or the lower bound."
        )
    return line.with_buffers(list(itertools.accumulate(line.sizes)))


def _line_of_theorem_1(line: Line) -> Line:
    return _dropping(line, "the lower bound of Theorem 1")


def _line_of_theorem_2(line: Line) -> Line:
    return widened(_dropping(line, "the upper bound of Theorem 2"))


def _theorem_2_for_any_size(line: Line) -> tuple[Line, int]:
    *others, last = line.sizes
    if last != line.buffer_symbol:
        return _line_of_theorem_2(line), 0
    dropping = _dropping(line, "the upper bound of Theorem 2")
    return dropping.with_buffers([*itertools.accumulate(others), last]), sum(others)


_BOUND = replace(
    CAPACITY, letter="", headers=(), stands_for=CAPACITY, in_simulation=(), mistakes=()
)
LOWER_BOUND = replace(_BOUND, name="lower_bound", side=-1, measured_on=_line_of_theorem_1)
UPPER_BOUND = replace(
    _BOUND,
    name="upper_bound",
    side=1,
    measured_on=_line_of_theorem_2,
    for_any_size=_theorem_2_for_any_size,
    too_large=("the upper bound sums the buffers", "symline report for the lower bound alone"),
)


def held_and_delivered(line: Line) -> list[Mean]:
    return [packets(line), delivery_rate(line)]


def _littles_law(line: Line) -> list[Mean]:
    line.require_lossless("the mean delay by Little's law")
    return held_and_delivered(line)


def _one_epoch_at_each_relay(line: Line) -> int:
    return line.hops - 1


BY_LITTLES_LAW = Quantity(
    "mean_delay",
    _littles_law,
    quotient,
    mean_count=2,
    letter="D",
    requires=Line.require_deliveries,
    time_power=1,
    grows_with_buffer=True,
    on_perfect_links=_one_epoch_at_each_relay,
    on_dead_link=sympy.oo,
    in_estimate="mean_delay",
    in_simulation=("mean_delay",),
)
"""The mean delay, where no packet is lost. `latency.mean` extends it to the other lines."""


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
    return evaluate(CAPACITY, line, Accuracy.read(exact, digits, approximate))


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
    upper, lower = evaluate_all([UPPER_BOUND, LOWER_BOUND], line, accuracy)
    return Bounds(lower, upper, weakest_kind([lower, upper]))
