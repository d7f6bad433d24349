"""What the solvers see: states on a grid, local moves, and rewards."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from symline.algebra.numbers import FRACTIONS, Exact, Formulas
from symline.base.budget import describe_count, magnitude
from symline.chain.local import Indices as Indices
from symline.chain.local import LocalMap as LocalMap
from symline.chain.local import LocalMatrix
from symline.chain.reward import Factor as Factor
from symline.chain.reward import Reward as Reward
from symline.model.links import Link
from symline.model.phases import phase_law
from symline.model.stations import Station

State = tuple[int, ...]

_SPARSE, _LARGE = 3, 50_000
"""A grid is sparse with so many points for each state, and so many in all."""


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
    marked: bool = False
    """Whether the relays' axes go on past their sizes, with values that last only for an epoch."""
    sizes: tuple[int, ...] = ()
    """Those sizes, if the axes are marked. Read `fullest` instead."""
    stations: tuple[tuple[int, Station], ...] = ()
    """Each axis in `phases` that arranges several servers, with their station."""
    plain: bool = False
    """Whether it comes from a line of the paper's model, for which there are estimates."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "one_class", self.one_class or self.irreducible)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def visited(self) -> int:
        """At most so many states are visited in the long run."""
        return self.most_visited or self.size

    @property
    def has_gaps(self) -> bool:
        """Whether the grid may have points that are no states of the line."""
        return self.marked or bool(self.phases)

    @property
    def is_sparse(self) -> bool:
        """Whether it pays to follow its jumps state by state, and not to treat the whole grid."""
        return (
            self.continuous and self.one_class and self.size > max(_SPARSE * self.visited, _LARGE)
        )

    @cached_property
    def relays(self) -> tuple[int, ...]:
        """The axes that count packets."""
        return tuple(sorted(set(range(len(self.shape))) - set(self.phases)))

    @cached_property
    def phase_laws(self) -> tuple[tuple[float, ...], ...]:
        """Of those links when nothing stops them. A channel has its law whatever the line does."""
        stations = dict(self.stations)
        return tuple(
            stations[axis].law
            if axis in stations
            else tuple(map(float, phase_law(x.quiet, x.moving)))
            for axis, x in zip(self.phases, self.links, strict=False)
        )

    @property
    def fullest(self) -> tuple[int, ...]:
        """The most packets that each relay holds."""
        return self.sizes or tuple(self.shape[axis] - 1 for axis in self.relays)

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

    def jumps_from(self, states: Indices) -> Iterator[tuple[sympy.Expr, Indices, Indices]]:
        """In continuous time, for each branch: its rate, the states that it moves, and where to."""
        for branch, local in zip(self.branches, self.maps, strict=True):
            targets = local.of(states)
            moved = (targets != states) & (branch.weight != 0)
            targets = targets[moved]
            for matrix in self.settling_matrices:
                targets = matrix.maps[0].of(targets)
            yield branch.weight, states[moved], targets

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
