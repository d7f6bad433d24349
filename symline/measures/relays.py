"""The stationary law, and what it says about each relay."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.errors import InputError
from symline.base.parameters import Count, read_choice
from symline.chain.classes import recurrent_classes
from symline.chain.matrices import listed, state_label
from symline.chain.model import Chain, Reward, State
from symline.chain.rules import RULES, build_chain
from symline.measures.blocking import Blocking, share
from symline.measures.families.one_relay import OneRelay
from symline.measures.families.two_hops import two_hops
from symline.measures.means import observables, reward_of
from symline.measures.proved_bounds import known_capacity
from symline.measures.rewards import deliveries, uniqueness_notes
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.solve import require_solvable, solve
from symline.values.results import Block, Facts, Result, Table
from symline.values.value import Kind, Value, Values, enclosures, weakest_kind

Item = TypeVar("Item")

_MEASURED = ("occupancy", "blocking", "starvation", "mean_occupancy", "total")


@dataclass(frozen=True, repr=False)
class Occupancy(Result):
    """The long-run behaviour of each relay and each link, from `occupancy`.

    Attributes
    ----------
    occupancy
        For each relay, the probabilities of holding 0, 1, …, m_i packets.
    blocking
        For each link, the paper's p_b: the chance that a packet that crosses it finds no room. For
        a service, or with blocking after service: of the time in which the link has a packet, the
        share in which a full receiver stops it; several servers pool their times.
    starvation
        For each link, the chance that its sender is empty.
    kind
        "exact", "certified" or "approximate", as in `Value`.
    notes
        Remarks that you should read before you use the result.
    mean_occupancy, total
        The mean number of packets at each relay, and at all together: the work in process.

    Examples
    --------
    >>> occupancy(Line("1/2", [2])).occupancy[0]
    (1/5 (exact), 2/5 (exact), 2/5 (exact))
    """

    occupancy: tuple[Values, ...]
    blocking: Values
    starvation: Values
    kind: Kind
    notes: tuple[str, ...]
    # The defaults are for results that were pickled without them.
    mean_occupancy: Values = field(default=(), kw_only=True)
    total: Value | None = field(default=None, kw_only=True)

    def blocks(self) -> Iterator[Block]:
        laws = enumerate(self.occupancy, 1)
        rows = [(relay, k, p) for relay, law in laws for k, p in enumerate(law)]
        yield Table(("relay", "packets", "probability"), rows)
        links = list(zip(itertools.count(1), self.blocking, self.starvation))
        yield Table(("link", "blocking", "starvation"), links)
        if self.mean_occupancy:
            yield Table(("relay", "mean packets"), list(enumerate(self.mean_occupancy, 1)))
        yield Facts(({"total": self.total} if self.mean_occupancy else {}) | {"kind": self.kind})
        yield from self.notes

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | enclosures(self, *_MEASURED)


@dataclass(frozen=True, repr=False)
class Stationary(Occupancy):
    """The long-run probability of every state, from `stationary`.

    Attributes
    ----------
    occupancy, blocking, starvation, kind, notes, mean_occupancy, total
        As in `Occupancy`.
    states
        The states, in the order of `matrix`.
    probabilities
        One for each state.
    classes
        The recurrent classes where there are several, so that the law is not unique; else empty.

    Examples
    --------
    >>> found = stationary(Line("1/2", [1]))
    >>> dict(zip(found.states, found.probabilities))
    {(0,): 1/3 (exact), (1,): 2/3 (exact)}
    """

    states: tuple[State, ...]
    probabilities: Values
    classes: tuple[tuple[State, ...], ...]

    def blocks(self) -> Iterator[Block]:
        rows = list(zip(map(state_label, self.states), self.probabilities, strict=True))
        yield Table(("state", "probability"), rows)
        yield from super().blocks()

    def to_json(self) -> dict[str, Any]:
        return Result.to_json(self) | enclosures(self, "probabilities", *_MEASURED)


@takes_line
def occupancy(
    line: Line,
    *,
    chain: str = "emc",
    exact: bool = False,
    digits: Count | None = None,
    approximate: bool = False,
) -> Occupancy:
    """Each relay's occupancy law and mean, and each link's blocking and starvation probabilities.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    chain : {"emc", "amc"}
        The exact chain, or the one in which a full relay drops packets.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Occupancy

    Raises
    ------
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> occupancy(Line(erasures="1/2", buffers=[1, 1])).blocking
    (5/11 (exact), 1/4 (exact), 0 (exact))
    """
    accuracy = Accuracy.read(exact, digits, approximate)
    if line.buffer_symbol is not None:
        return _for_any_buffer(line, chain, accuracy)
    return _measure(line, chain, accuracy, every_state=False)[0]


@takes_line
def stationary(
    line: Line, *, chain: str = "emc", exact: bool = False, digits: Count | None = None
) -> Stationary:
    """The long-run law from empty buffers. If certified, every entry has all its digits.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    chain : {"emc", "amc"}
        The exact chain, or the one in which a full relay drops packets.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.

    Returns
    -------
    Stationary

    Raises
    ------
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> stationary(Line(erasures="1/2", buffers=[1])).probabilities
    (1/3 (exact), 2/3 (exact))
    """
    if line.buffer_symbol is not None:
        return _for_any_buffer(line, chain, Accuracy.read(exact, digits))
    relays, law, model = _measure(line, chain, Accuracy.read(exact, digits), every_state=True)
    states = tuple(listed(model))
    found = recurrent_classes(model).all if relays.notes else []
    classes = tuple(tuple(map(model.state, members)) for members in found)
    return Stationary(**vars(relays), states=states, probabilities=law, classes=classes)


def _for_any_buffer(line: Line, chain_name: str, accuracy: Accuracy) -> Stationary:
    """On two hops the chains are the same, and two formulas cover every state."""
    read_choice(chain_name, "the chain", RULES)
    line.require_memoryless("a formula for any buffer size")
    if line.hops != 2:
        raise InputError(
            f"the law of the occupancies is a formula in {line.buffer_symbol} only on two hops, "
            f"and this line has {line.hops}.\nTry a number for {line.buffer_symbol}."
        )
    accuracy.refuse_digits_of(line.all_symbols)
    family, zero = two_hops(line), Value.exact(0)
    law = (family.empty, family.holding)
    note = f"The second entry is for {family.index} packets, from 1 to {line.buffer_symbol}."
    relays = ((law,), (family.blocking, zero), (zero, family.empty))
    relay, states = OneRelay.of(line), ((0,), (family.index,))
    held = relay.formula(relay.law.held)
    return Stationary(
        *relays, "exact", (note,), states, law, (), mean_occupancy=(held,), total=held
    )


def _measure(
    line: Line, chain_name: str, accuracy: Accuracy, every_state: bool
) -> tuple[Occupancy, Values, Chain]:
    chain = build_chain(line, chain_name)
    line.require_named_rules("a blocking probability")
    sides = [size + 1 for size in line.buffers]
    waits, count = line.for_chain(chain_name).all_block, len(sides)
    # Each link's tries are an event, and so is each run of full relays that can block it.
    runs = count * (count + 1) // 2 if waits and not line.continuous else count
    require_solvable(chain, sum(sides) + every_state * chain.visited + count + runs, accuracy)
    shares = [Blocking(link)(line.for_chain(chain_name)) for link in range(line.hops - 1)]
    events = observables(itertools.chain(*shares))
    flow = deliveries(chain, line)
    groups = [
        [Reward({axis: k}) for axis, n in zip(chain.relays, sides, strict=True) for k in range(n)],
        [Reward(state) for state in listed(chain)] if every_state else [],
        [reward_of(x, chain, line) for x in events],
        flow.rewards,
    ]

    def combine(means: list[N], lift: NumberSystem[N]) -> list[N]:
        levels, law, chances, _ = _split(means, map(len, groups))
        zero, expected = lift(sympy.S.Zero), dict(zip(events, chances, strict=True))
        blocking = [share([x.value(expected, lift) for x in pair], lift) for pair in shares]
        held = [
            sum((lift(sympy.Integer(k)) * p for k, p in enumerate(relay)), zero)
            for relay in _split(levels, sides)
        ]
        return [*levels, *law, *blocking, zero, *held, sum(held, zero)]

    known = known_capacity(line, flow, waits)
    values = solve(chain, list(itertools.chain(*groups)), combine, accuracy, known)
    *laws, law, blocking, held, [total] = _split(
        values, [*sides, len(groups[1]), line.hops, count, 1]
    )
    starvation = (blocking[-1], *(relay[0] for relay in laws))
    kind, notes = weakest_kind(values), uniqueness_notes(chain)
    found = Occupancy(
        tuple(laws), blocking, starvation, kind, notes, mean_occupancy=held, total=total
    )
    return found, law, chain


def _split(items: Sequence[Item], lengths: Iterable[int]) -> list[tuple[Item, ...]]:
    rest = iter(items)
    return [tuple(itertools.islice(rest, length)) for length in lengths]
