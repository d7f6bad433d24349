"""The stationary law, and what it says about each relay."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symline.chain.classes import recurrent_classes
from symline.chain.matrices import state_label
from symline.chain.model import Chain, Reward, State
from symline.chain.rules import RULES, build_chain
from symline.core.line import Line, takes_line
from symline.core.numbers import N, NumberSystem
from symline.core.parameters import read_choice
from symline.core.results import Block, Facts, Result, Table
from symline.core.value import Kind, Value, Values, enclosures, weakest_kind
from symline.measures.rewards import NOT_EMPTY, uniqueness_notes
from symline.measures.two_hops import two_hops
from symline.solvers.accuracy import Accuracy
from symline.solvers.solve import require_solvable, solve


@dataclass(frozen=True, repr=False)
class Occupancy(Result):
    occupancy: tuple[Values, ...]
    """For each relay, the probabilities of holding 0, 1, …, m_i packets."""
    blocking: Values
    """For each link, the paper's p_b: the chance that a packet that crosses it finds no room."""
    starvation: Values
    """For each link, the chance that its sender is empty."""
    kind: Kind
    notes: tuple[str, ...]

    def blocks(self) -> Iterator[Block]:
        laws = enumerate(self.occupancy, 1)
        rows = [(relay, k, p) for relay, law in laws for k, p in enumerate(law)]
        yield Table(("relay", "packets", "probability"), rows)
        links = list(zip(itertools.count(1), self.blocking, self.starvation))
        yield Table(("link", "blocking", "starvation"), links)
        yield Facts({"kind": self.kind})
        yield from self.notes

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | enclosures(self, "occupancy", "blocking", "starvation")


@dataclass(frozen=True, repr=False)
class Stationary(Occupancy):
    states: tuple[State, ...]
    probabilities: Values
    classes: tuple[tuple[State, ...], ...]
    """The recurrent classes where there are several, so that the law is not unique; else empty."""

    def blocks(self) -> Iterator[Block]:
        rows = list(zip(map(state_label, self.states), self.probabilities, strict=True))
        yield Table(("state", "probability"), rows)
        yield from super().blocks()

    def to_json(self) -> dict[str, Any]:
        names = ("probabilities", "occupancy", "blocking", "starvation")
        return Result.to_json(self) | enclosures(self, *names)


@takes_line
def occupancy(
    line: Line,
    *,
    chain: str = "emc",
    exact: bool = False,
    digits: int | None = None,
    approximate: bool = False,
) -> Occupancy:
    """Each relay's occupancy law, and each link's blocking and starvation probabilities.

    >>> occupancy(Line(erasures="1/2", buffers=[1, 1])).blocking
    (5/11 (exact), 1/4 (exact), 0 (exact))
    """
    accuracy = Accuracy.read(exact, digits, approximate)
    if line.buffer_symbol is not None:
        return _for_any_buffer(line, chain, accuracy)
    return _measure(line, chain, accuracy, every_state=False)[0]


@takes_line
def stationary(
    line: Line, *, chain: str = "emc", exact: bool = False, digits: int | None = None
) -> Stationary:
    """The long-run law from empty buffers. If certified, every entry has all its digits.

    >>> stationary(Line(erasures="1/2", buffers=[1])).probabilities
    (1/3 (exact), 2/3 (exact))
    """
    if line.buffer_symbol is not None:
        return _for_any_buffer(line, chain, Accuracy.read(exact, digits))
    relays, law, model = _measure(line, chain, Accuracy.read(exact, digits), every_state=True)
    states = tuple(model.states())
    found = recurrent_classes(model).all if relays.notes else []
    classes = tuple(tuple(states[i] for i in members) for members in found)
    return Stationary(**vars(relays), states=states, probabilities=law, classes=classes)


def _for_any_buffer(line: Line, chain_name: str, accuracy: Accuracy) -> Stationary:
    """On two hops the chains are the same, and two formulas cover every state."""
    read_choice(chain_name, "the chain", RULES)
    accuracy.refuse_digits_of(line.all_symbols)
    family, zero = two_hops(line), Value.exact(0)
    law = (family.empty, family.holding)
    note = f"The second entry is for {family.index} packets, from 1 to {line.buffer_symbol}."
    relays = ((law,), (family.blocking, zero), (zero, family.empty))
    return Stationary(*relays, "exact", (note,), ((0,), (family.index,)), law, ())


def _measure(
    line: Line, chain_name: str, accuracy: Accuracy, every_state: bool
) -> tuple[Occupancy, Values, Chain]:
    chain = build_chain(line, chain_name)
    require_solvable(chain, sum(chain.shape) + every_state * chain.size, accuracy)
    waits = chain_name.strip().lower() == "emc" and not line.continuous
    jams = [_jams(line, chain, link, waits) for link in range(line.hops - 1)]
    groups = [
        [Reward.where(chain, {i: k}) for i, size in enumerate(chain.shape) for k in range(size)],
        [Reward(state) for state in chain.states()] if every_state else [],
        [Reward.where(chain, _sender_busy(link)) for link in range(line.hops - 1)],
        *([reward for _, reward in terms] for terms in jams),
    ]

    def combine(means: list[N], lift: NumberSystem[N]) -> list[N]:
        levels, law, sending, *jammed = _split(means, map(len, groups))
        zero, blocking = lift(sympy.S.Zero), []
        for terms, chances, sends in zip(jams, jammed, sending, strict=True):
            parts = (lift(weight) * x for (weight, _), x in zip(terms, chances, strict=True))
            blocking.append(sum(parts, zero) / sends if sends else zero)
        return [*levels, *law, *blocking, zero]

    values = solve(chain, list(itertools.chain(*groups)), combine, accuracy)
    *laws, law, blocking = _split(values, [*chain.shape, len(groups[1]), line.hops])
    starvation = (blocking[-1], *(relay[0] for relay in laws))
    relays = Occupancy(
        tuple(laws), blocking, starvation, weakest_kind(values), uniqueness_notes(chain)
    )
    return relays, law, chain


def _sender_busy(link: int) -> dict[int, slice | int]:
    return {link - 1: NOT_EMPTY} if link else {}


def _jams(line: Line, chain: Chain, link: int, waits: bool) -> list[tuple[sympy.Expr, Reward]]:
    """Pr[sender busy, receiver still full] as weighted events, so that nothing is subtracted.

    Where packets wait, the receiver stays full if the relays from it to some j are all full, the
    links between them deliver, and the link after j erases.
    """
    terms, full, delivered = [], _sender_busy(link), sympy.S.One
    for relay in range(link, line.hops - 1 if waits else link + 1):
        full[relay] = line.buffers[relay]
        erased = sympy.S.One if line.continuous else 1 - line.speeds[relay + 1]
        terms.append((delivered * erased, Reward.where(chain, full)))
        delivered *= line.speeds[relay + 1]
    return terms


def _split(items: Sequence[Any], lengths: Any) -> list[tuple[Any, ...]]:
    rest = iter(items)
    return [tuple(itertools.islice(rest, length)) for length in lengths]
