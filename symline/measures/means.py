"""Long-run means, described on the line and not on any of its chains.

A mean is Σ weight · E[observable]. An observable is a sum of products of factors, and each factor
looks at one relay or at one link's phase. All of it is plain data, so the same description gives a
chain's rewards without listing its states, and a family's rewards for every size of a buffer.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.algebra.numbers import N, NumberSystem
from symline.base.budget import Cost, require
from symline.base.errors import InputError, LimitError
from symline.chain import model
from symline.chain.model import Chain, Reward
from symline.chain.reward import OfSum
from symline.model.line import Line

_BYTES_PER_STATE = 150.0
"""Less than any solver needs."""
_LARGEST_REWARD = 2**62
"""The solvers hold a reward's values in 64-bit integers."""


@dataclass(frozen=True)
class AtRelay:
    """n**power while a relay's occupancy n is in ``range(m + 1)[start:stop]``, and else 0.

    Relays count from 0. So `AtRelay(0, power=1)` is the first relay's occupancy, `start=1` means
    "not empty", `stop=1` "empty" and `start=-1` "full", whatever the size m.
    """

    relay: int
    power: int = 0
    start: int = 0
    stop: int | None = None


@dataclass(frozen=True)
class InPhase:
    """1 while a link, counted from 0, is in one of these phases, and else 0."""

    link: int
    phases: tuple[int, ...]


@dataclass(frozen=True)
class Tabled:
    """Any function of some relays, for their present sizes: values[Σ parts[relay][occupancy]].

    The arrays hold non-negative 64-bit integers. If one product of an observable has this factor,
    all must have it, and no second one.
    """

    parts: tuple[tuple[int, bytes], ...]
    values: bytes

    @property
    def relays(self) -> list[int]:
        return [relay for relay, _ in self.parts]


Factor: TypeAlias = AtRelay | InPhase | Tabled
Product: TypeAlias = tuple[Factor, ...]
Observable: TypeAlias = tuple[Product, ...]
"""A sum of products. It is one reward to the solvers, however many products it has."""

ONE: Observable = ((),)


@dataclass(frozen=True)
class Mean:
    """Σ weight · E[observable], where a weight is a number or a function of the line's links."""

    terms: tuple[tuple[sympy.Expr, Observable], ...]

    @classmethod
    def of(cls, *products: Iterable[Factor], weight: sympy.Expr | int = 1) -> "Mean":
        """The mean of the sum of these products, times the weight."""
        return cls(((sympy.sympify(weight, strict=True), tuple(map(tuple, products))),))

    def __add__(self, other: "Mean") -> "Mean":
        return Mean(self.terms + other.terms)

    def __mul__(self, other: "Mean") -> "Mean":
        """The mean of the product of the two functions."""
        pairs = itertools.product(self.terms, other.terms)
        return Mean(
            tuple((a * b, tuple(x + y for x in xs for y in ys)) for (a, xs), (b, ys) in pairs)
        )

    def value(self, expected: dict[Observable, N], lift: NumberSystem[N]) -> N:
        """From the expected value of each observable but `ONE`."""
        parts = (lift(w) if x == ONE else lift(w) * expected[x] for w, x in self.terms)
        return sum(parts, lift(sympy.S.Zero))


def observables(means: Iterable[Mean]) -> list[Observable]:
    """Those that must be solved for, each once."""
    return list(dict.fromkeys(x for mean in means for _, x in mean.terms if x != ONE))


def packets(line: Line) -> Mean:
    """The packets held at all relays together."""
    return Mean.of(*([AtRelay(relay, power=1)] for relay in range(line.hops - 1)))


def delivery_rate(line: Line) -> Mean:
    """The rate at which packets reach the destination, in the line's unit of time."""
    last = line.hops - 1
    busy = AtRelay(last - 1, start=1)
    if last in line.stations:
        return servers_at_work(line, last, line.links[last].sending)
    if not line.has_phases:
        return Mean.of([busy], weight=line.rates[-1])
    return Mean.of([busy]) * by_phase(last, [x / line.epoch for x in line.links[last].sending])


def by_phase(link: int, values: Sequence[sympy.Expr]) -> Mean:
    """A function of a link's phase, as one term for each of its values but zero."""
    if len(set(values)) == 1:
        return Mean.of([], weight=values[0])
    found = Mean(())
    for value in dict.fromkeys(x for x in values if x != 0):
        phases = tuple(phase for phase, x in enumerate(values) if x == value)
        found += Mean.of([InPhase(link, phases)], weight=value)
    return found


def servers_at_work(line: Line, link: int, weights: Sequence[sympy.Expr]) -> Mean:
    """Σ weight · the servers of a station that serve a packet in that phase.

    A count is the sum of the events "at least one", "at least two", and so on.
    """
    station, found = line.stations[link], Mean(())
    counts = range(1, station.servers + 1)

    def arranged(where: NDArray[np.bool_]) -> list[InPhase]:
        return [] if where.all() else [InPhase(link, tuple(np.flatnonzero(where).tolist()))]

    for phase, weight in enumerate(weights):
        products: list[list[AtRelay | InPhase]]
        if phase == station.rest:
            elsewhere = station.arrangements.sum(axis=1)
            packets = ([AtRelay(link - 1, start=k)] if link else [] for k in counts)
            products = [
                [*x, *arranged(elsewhere < k)] for k, x in zip(counts, packets, strict=True)
            ]
        else:
            products = [[*arranged(station.arrangements[:, phase] >= k)] for k in counts]
        if weight != 0:
            found += Mean.of(*products, weight=weight)
    return found if found.terms else Mean.of([AtRelay(max(link - 1, 0), start=1)], weight=0)


def reward_of(observable: Observable, chain: Chain, line: Line) -> Reward:
    """The observable on a chain of the line."""
    relays = [x for product in observable for x in product if isinstance(x, AtRelay)]
    _require_relays(relays, line)
    largest = sum(_largest(product, line.buffers) for product in observable)
    if largest > _LARGEST_REWARD:
        raise LimitError("a power of an occupancy is too large.\nTry a lower power.")
    # Writing out a power at every level is slow, so first refuse what no solver could hold.
    levels = [line.buffers[x.relay] for x in relays if x.power]
    cost = Cost(memory=max(8.0 * sum(levels), _BYTES_PER_STATE * max(levels, default=0)))
    require(cost, f"a line of {chain}", "smaller buffers")
    of_sum = None
    for table in {x for product in observable for x in product if isinstance(x, Tabled)}:
        parts = {chain.relays[i]: np.frombuffer(x, np.int64) for i, x in table.parts}
        fits = all(len(parts[chain.relays[i]]) == line.buffers[i] + 1 for i in table.relays)
        if of_sum or not (fits and all(product.count(table) == 1 for product in observable)):
            raise InputError("a table must be of this line's sizes, and stand once in each product")
        parts = {axis: np.pad(x, (0, chain.shape[axis] - len(x))) for axis, x in parts.items()}
        of_sum = OfSum(parts, np.frombuffer(table.values, np.int64))
    reward = Reward(*(_on_axes(product, chain, line) for product in observable), of_sum=of_sum)
    if of_sum and reward.largest > _LARGEST_REWARD:
        raise LimitError("a power of an occupancy is too large.\nTry a lower power.")
    return reward


def phase_axis(chain: Chain, link: int) -> int:
    """For a link that has one, counted from 0: it follows the sender's axis."""
    return chain.relays[link - 1] + 1 if link else 0


def _require_relays(factors: Iterable[AtRelay], line: Line) -> None:
    for factor in factors:
        if not 0 <= factor.relay < line.hops - 1:
            raise InputError(f"there is no relay {factor.relay + 1}; the line has {line.hops - 1}")


def _largest(product: Product, sizes: Sequence[int]) -> int:
    return math.prod(sizes[x.relay] ** x.power for x in product if isinstance(x, AtRelay))


def _on_axes(product: Product, chain: Chain, line: Line) -> dict[int, model.Factor]:
    found: dict[int, model.Factor] = {}
    for factor in product:
        if isinstance(factor, Tabled):
            continue
        axis, values = _on_axis(factor, chain, line)
        if axis in found:
            first, second = (Reward({axis: x}).terms(chain)[0] for x in (found[axis], values))
            values = first[axis] * second[axis]
        found[axis] = values
    return found


def _on_axis(factor: AtRelay | InPhase, chain: Chain, line: Line) -> tuple[int, model.Factor]:
    if isinstance(factor, InPhase):
        if not (0 <= factor.link < line.hops and line.phase_counts[factor.link] > 1):
            raise InputError(f"link {factor.link + 1} has no phases")
        axis = phase_axis(chain, factor.link)
        return axis, np.isin(np.arange(chain.shape[axis]), factor.phases).astype(np.int64)
    axis, size = chain.relays[factor.relay], line.buffers[factor.relay]
    start, stop, _ = slice(factor.start, factor.stop).indices(size + 1)
    if not factor.power:
        return axis, slice(start, stop if stop <= size else None)
    values = np.zeros(chain.shape[axis], dtype=np.int64)
    values[start:stop] = np.arange(start, stop) ** factor.power
    return axis, values
