"""A move as a table over the few coordinates that it touches."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import sympy
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Entry = TypeVar("Entry", bound=np.generic)


@dataclass(frozen=True)
class LocalMap:
    """A fixed change F. A vector over states has the shape (outer, len(targets), inner)."""

    targets: Indices
    inner: int

    @cached_property
    def changes(self) -> NDArray[np.bool_]:
        """For each local state, whether it goes to another."""
        return np.asarray(self.targets != np.arange(len(self.targets)))

    @cached_property
    def shifts(self) -> list[tuple[int, Indices]]:
        """Each distance that an index travels, with the indices that travel it."""
        travel = self.targets - np.arange(len(self.targets))
        return [(int(d), np.flatnonzero(travel == d)) for d in sorted(set(travel.tolist()))]

    def of(self, states: Indices) -> Indices:
        """The states that these go to."""
        local = states // self.inner % len(self.targets)
        return states + (self.targets[local] - local) * self.inner

    def pull(self, values: NDArray[Entry]) -> NDArray[Entry]:
        """F·v: each state takes the value of the state that it moves to."""
        folded = values.reshape(-1, len(self.targets), self.inner)
        return folded.take(self.targets, axis=1).reshape(values.shape)

    def push(self, masses: NDArray[Entry]) -> NDArray[Entry]:
        """x·F: each state hands its mass to the state that it moves to."""
        folded = masses.reshape(-1, len(self.targets), self.inner)
        result = np.zeros_like(folded)
        for distance, sources in self.shifts:
            result[:, sources + distance] += folded[:, sources]
        return result.reshape(masses.shape)


class Diagonal(NamedTuple):
    """Equal entries of a local matrix: `weight` from each of `sources` to `distance` further."""

    weight: sympy.Expr
    sources: Indices
    distance: int


@dataclass(frozen=True)
class LocalMatrix:
    """total·I + Σ weight·(F − I), on local states numbered with the first coordinate fastest."""

    axes: range
    weights: tuple[sympy.Expr, ...]
    maps: tuple[LocalMap, ...]
    continuous: bool

    @property
    def size(self) -> int:
        return len(self.maps[0].targets)

    @property
    def inner(self) -> int:
        return self.maps[0].inner

    @cached_property
    def total(self) -> sympy.Expr:
        """The sum of every row: 1, or in continuous time a rate that no state's exits exceed."""
        if not self.continuous:
            return sympy.S.One
        exits = [weight for weight, _ in self._exits]
        return max(exits) if all(x.is_number for x in exits) else sympy.Add(*self.weights)

    @cached_property
    def diagonals(self) -> list[Diagonal]:
        """The entries that are not zero. Two may fall in one place, and then they add up."""
        stays = [Diagonal(_tidy(self.total - weight), at, 0) for weight, at in self._exits]
        jumps = [
            Diagonal(weight, sources, distance)
            for weight, local in zip(self.weights, self.maps, strict=True)
            for distance, sources in local.shifts
            if distance
        ]
        return [diagonal for diagonal in stays + jumps if diagonal.weight != 0]

    @cached_property
    def _exits(self) -> list[tuple[sympy.Expr, Indices]]:
        """Each weight with which states are left, and those states."""
        groups = [(sympy.S.Zero, np.arange(self.size))]
        for weight, local in zip(self.weights, self.maps, strict=True):
            groups = [
                (leave + weight * moved, part)
                for leave, states in groups
                for moved in (0, 1)
                if len(part := states[local.changes[states] == moved])
            ]
        return groups

    def entries(self) -> list[tuple[int, int, sympy.Expr]]:
        """(from, to, weight), as `diagonals` but one by one."""
        return [
            (source, source + distance, weight)
            for weight, sources, distance in self.diagonals
            for source in sources.tolist()
        ]

    def spread(self, sources: Indices, size: int) -> Indices:
        """The states, of `size` in all, whose local state is among `sources`."""
        return np.arange(size).reshape(-1, self.size, self.inner)[:, sources].ravel()


def _tidy(weight: sympy.Expr) -> sympy.Expr:
    """So that a weight which is zero looks it."""
    return sympy.cancel(weight) if weight.is_Add else weight
