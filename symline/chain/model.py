"""What the solvers see: states on a grid, local moves, and rewards."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.core.budget import describe_count, magnitude
from symline.core.decimals import to_fmpq
from symline.core.ratio import Ratio

Indices = NDArray[np.int64]
State = tuple[int, ...]


@dataclass(frozen=True)
class Move:
    """A deterministic change to a few neighbouring coordinates, made at random."""

    weight: sympy.Expr
    """Its probability in an epoch, or its rate in continuous time."""
    axes: range
    rule: Callable[..., Sequence[Indices]]
    """Maps arrays of the coordinates on `axes` to their new values."""


@dataclass(frozen=True)
class LocalMap:
    """A move as a table. A vector over states has the shape (outer, len(targets), inner)."""

    targets: Indices
    inner: int

    @cached_property
    def shifts(self) -> list[tuple[int, Indices]]:
        """Each distance that an index travels, with the indices that travel it."""
        travel = self.targets - np.arange(len(self.targets))
        return [(int(d), np.flatnonzero(travel == d)) for d in sorted(set(travel.tolist()))]

    def pull(self, values: NDArray[Any]) -> NDArray[Any]:
        """F·v: each state takes the value of the state that it moves to."""
        folded = values.reshape(-1, len(self.targets), self.inner)
        return folded.take(self.targets, axis=1).reshape(values.shape)

    def push(self, masses: NDArray[Any]) -> NDArray[Any]:
        """x·F: each state hands its mass to the state that it moves to."""
        folded = masses.reshape(-1, len(self.targets), self.inner)
        result = np.zeros_like(folded)
        for distance, sources in self.shifts:
            result[:, sources + distance] += folded[:, sources]
        return result.reshape(masses.shape)


@dataclass(frozen=True)
class Chain:
    """A Markov chain that starts in state 0.

    In discrete time an epoch tries each move in order, so P = Π((1 − w)·I + w·F). In continuous
    time the moves race, and the generator is Σ w·(F − I). The *drift* G is P − I or that
    generator. States are numbered with the first coordinate fastest, as in the paper.
    """

    shape: tuple[int, ...]
    moves: tuple[Move, ...]
    continuous: bool = False
    symbols: tuple[sympy.Symbol, ...] = ()
    irreducible: bool = False
    """Set where the description knows it, to spare a search of the state graph."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        return f"{describe_count(self.size)} states"

    @cached_property
    def maps(self) -> tuple[LocalMap, ...]:
        return tuple(self._tabulate(move) for move in self.moves)

    def _tabulate(self, move: Move) -> LocalMap:
        shape = self.shape[move.axes.start : move.axes.stop]
        before = np.unravel_index(np.arange(math.prod(shape)), shape, order="F")
        after = np.ravel_multi_index(tuple(move.rule(*before)), shape, order="F")
        return LocalMap(np.asarray(after), math.prod(self.shape[: move.axes.start]))

    def lift(self, parameter: sympy.Expr) -> Any:
        """A parameter in the chain's exact numbers: an fmpq, or a Ratio if it has symbols."""
        return Ratio.from_sympy(parameter, self.symbols) if self.symbols else to_fmpq(parameter)

    def successors(self) -> list[Indices]:
        """For each move, the state that every state goes to."""
        return [local.pull(np.arange(self.size)) for local in self.maps]

    def states(self) -> list[State]:
        return [state[::-1] for state in itertools.product(*map(range, self.shape[::-1]))]

    def state(self, index: int) -> State:
        return tuple(map(int, np.unravel_index(index, self.shape, order="F")))

    @property
    def row_entries(self) -> float:
        """A bound on the non-zero entries in a row of the matrix."""
        outcomes = len(self.moves) + 1 if self.continuous else 2 ** len(self.moves)
        return magnitude(min(self.size, outcomes))


@dataclass(frozen=True, slots=True, eq=False)
class Reward:
    """A function from states to non-negative integers: `weight` on a box, zero elsewhere."""

    box: tuple[slice | int, ...] = ()
    weight: Indices | int = 1

    @classmethod
    def where(cls, chain: Chain, ranges: dict[int, slice | int]) -> "Reward":
        """1 on the states whose coordinates lie in the given ranges."""
        return cls(tuple(ranges.get(axis, slice(None)) for axis in range(len(chain.shape))))

    def vector(self, chain: Chain) -> Indices:
        grid = np.zeros(chain.shape, dtype=np.int64, order="F")
        grid[self.box] = self.weight
        return grid.ravel(order="F")

    def total(self, grid: NDArray[Any]) -> Any:
        """Σ mass · reward, for masses in the shape of the chain."""
        part = grid[self.box] * self.weight
        return part.sum() if isinstance(part, np.ndarray) else part
