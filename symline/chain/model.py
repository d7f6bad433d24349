"""What the solvers see: states on a grid, local moves, and rewards."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.algebra.numbers import FRACTIONS, Exact, Formulas
from symline.base.budget import describe_count, magnitude
from symline.chain.local import Indices as Indices
from symline.chain.local import LocalMap as LocalMap
from symline.chain.local import LocalMatrix
from symline.model.links import Link
from symline.model.phases import phase_law

State = tuple[int, ...]
Factor = slice | int | Indices
"""A function of one coordinate: 1 on a range, 1 at one value, or a vector of its values."""


@dataclass(frozen=True)
class Move:
    """A fixed change F to a few neighbouring coordinates, made at random."""

    weight: sympy.Expr
    """Its probability in an epoch, or its rate: a number, or any quotient of polynomials."""
    axes: range
    rule: Callable[..., Sequence[Indices]]
    """Maps arrays of the coordinates on `axes` to their new values."""

    @property
    def branches(self) -> tuple["Move", ...]:
        return (self,)


@dataclass(frozen=True)
class Choice:
    """Moves on the same axes of which at most one is made: any local stochastic or rate matrix.

    A branch counts only in the states that it changes, so weights can depend on the coordinates.
    In discrete time, the weights of the branches that change a state add up to at most 1.
    """

    branches: tuple[Move, ...]

    @property
    def axes(self) -> range:
        return self.branches[0].axes


@dataclass(frozen=True)
class Chain:
    """A Markov chain that starts in state 0.

    In discrete time an epoch makes each move in order, so P = Π(I + Σ w·(F − I)), with a sum over
    the move's branches. In continuous time all branches race, and the generator is Σ w·(F·U − I),
    where U makes the `settling` moves in order. The *drift* G is P − I or that generator. States
    are numbered with the first coordinate fastest, as in the paper.
    """

    shape: tuple[int, ...]
    moves: tuple[Move | Choice, ...]
    continuous: bool = False
    symbols: tuple[sympy.Symbol, ...] = ()
    irreducible: bool = False
    """Set where the description knows it, to spare a search of the state graph."""
    one_class: bool = False
    """Likewise, where all states lead to one recurrent class. True of an irreducible chain."""
    settling: tuple[Move, ...] = ()
    """In continuous time, moves of weight 1 that follow every jump and take no time."""
    phases: tuple[int, ...] = ()
    """The axes that count no packets."""
    starts: tuple[tuple[int, ...], ...] = ()
    """For each of those axes, the values at which it may start in place of 0."""
    most_visited: int | None = None
    """A bound on the number of long-run states, where the description knows one."""

    links: tuple[Link, ...] = ()
    """For each axis in `phases`, the link whose phase it is."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "one_class", self.one_class or self.irreducible)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def visited(self) -> int:
        """At most so many states are visited in the long run."""
        return self.most_visited or self.size

    @cached_property
    def relays(self) -> tuple[int, ...]:
        """The axes that count packets."""
        return tuple(sorted(set(range(len(self.shape))) - set(self.phases)))

    @cached_property
    def phase_laws(self) -> tuple[tuple[float, ...], ...]:
        """Of those links when nothing stops them. A channel has its law whatever the line does."""
        return tuple(tuple(map(float, phase_law(x.quiet, x.moving))) for x in self.links)

    def __str__(self) -> str:
        return f"{describe_count(self.visited)} states"

    @cached_property
    def branches(self) -> tuple[Move, ...]:
        return tuple(branch for move in self.moves for branch in move.branches)

    @cached_property
    def matrices(self) -> tuple[LocalMatrix, ...]:
        """One for each move."""
        return tuple(self.tabulate(move, self.continuous) for move in self.moves)

    @property
    def maps(self) -> tuple[LocalMap, ...]:
        """One for each branch."""
        return tuple(local for matrix in self.matrices for local in matrix.maps)

    @cached_property
    def settling_matrices(self) -> tuple[LocalMatrix, ...]:
        return tuple(self.tabulate(move, continuous=False) for move in self.settling)

    def tabulate(self, move: Move | Choice, continuous: bool) -> LocalMatrix:
        shape = self.shape[move.axes.start : move.axes.stop]
        before = np.unravel_index(np.arange(math.prod(shape)), shape, order="F")
        inner = math.prod(self.shape[: move.axes.start])
        afters = (
            np.ravel_multi_index(tuple(branch.rule(*before)), shape, order="F")
            for branch in move.branches
        )
        maps = tuple(LocalMap(np.asarray(after), inner) for after in afters)
        return LocalMatrix(move.axes, tuple(x.weight for x in move.branches), maps, continuous)

    def lift(self, parameter: sympy.Expr) -> Exact:
        """A parameter in the chain's exact numbers: an fmpq, or a Ratio if it has symbols."""
        return Formulas(self.symbols)(parameter) if self.symbols else FRACTIONS(parameter)

    def settled(self) -> Indices:
        """For every state, the state that the settling moves make of it."""
        states = np.arange(self.size)
        for matrix in reversed(self.settling_matrices):
            states = matrix.maps[0].pull(states)
        return states

    def successors(self) -> list[Indices]:
        """For each branch of each move, the state that every state goes to."""
        settled = self.settled()
        return [local.pull(settled) for local in self.maps]

    def states(self) -> list[State]:
        return [state[::-1] for state in itertools.product(*map(range, self.shape[::-1]))]

    def state(self, index: int) -> State:
        return tuple(map(int, np.unravel_index(index, self.shape, order="F")))

    @cached_property
    def row_entries(self) -> float:
        """A bound on the non-zero entries in a row of the matrix."""
        if self.continuous:
            return magnitude(min(self.size, len(self.branches) + 1))
        outcomes = math.prod(len(move.branches) + 1 for move in self.moves)
        return magnitude(min(self.size, outcomes))


class Reward:
    """A function from states to non-negative integers: a sum of products of local factors.

    A product maps axes to their factors, or lists the factors from the first axis on. So
    `Reward(state)` is 1 at that state, and `Reward()` is 1 everywhere.
    """

    __slots__ = ("products",)

    def __init__(self, *products: Mapping[int, Factor] | tuple[Factor, ...]) -> None:
        self.products = products or ({},)

    @classmethod
    def where(cls, chain: Chain, ranges: Mapping[int, Factor]) -> "Reward":
        """1 on the states whose coordinates lie in the given ranges."""
        return cls(dict(ranges))

    def terms(self, chain: Chain) -> list[dict[int, Indices]]:
        """Each product as {axis: the factor's values}. An axis left out has the factor 1."""
        return [
            {axis: _values(factor, chain.shape[axis]) for axis, factor in _items(product)}
            for product in self.products
        ]

    @property
    def largest(self) -> int:
        """A bound on its values."""
        return sum(
            math.prod(int(x.max()) for _, x in _items(product) if isinstance(x, np.ndarray))
            for product in self.products
        )

    def vector(self, chain: Chain) -> Indices:
        grid = np.zeros(chain.shape, dtype=np.int64, order="F")
        for product in self.products:
            box, weight = _weighted_box(product, grid.ndim)
            grid[box] += weight
        return grid.ravel(order="F")

    def total(self, grid: NDArray[Any]) -> Any:
        """Σ mass · reward, for masses of any kind in the shape of the chain."""
        boxes = (_weighted_box(product, grid.ndim) for product in self.products)
        return sum((grid[box] * weight).sum() for box, weight in boxes)


def _items(product: Mapping[int, Factor] | tuple[Factor, ...]) -> list[tuple[int, Factor]]:
    return list(enumerate(product) if isinstance(product, tuple) else product.items())


def _values(factor: Factor, length: int) -> Indices:
    if isinstance(factor, np.ndarray):
        return factor
    values = np.zeros(length, dtype=np.int64)
    values[factor] = 1
    return values


def _weighted_box(
    product: Mapping[int, Factor] | tuple[Factor, ...], axes: int
) -> tuple[tuple[slice, ...], Indices | int]:
    """The box outside which a product is zero, and its values there."""
    box = [slice(None)] * axes
    weight: Indices | int = 1
    for axis, factor in _items(product):
        if isinstance(factor, np.ndarray):
            weight = weight * factor.reshape(-1, *[1] * (axes - 1 - axis))
        else:
            box[axis] = factor if isinstance(factor, slice) else slice(factor, factor + 1 or None)
    return tuple(box), weight
