"""A passage, as the solvers see it: listed states, and the arrows of one step among them.

In continuous time a step is a tick of a Poisson clock that is at least as fast as any state is
left (uniformisation). So both kinds of time are solved in steps, and converted at the end.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.algebra.numbers import Whole, cleared
from symline.algebra.ratio import Symbols
from symline.base.budget import magnitude
from symline.chain.model import Chain, Indices


class Arrows(NamedTuple):
    """Transitions of one probability, from each source to its target."""

    weight: sympy.Expr
    sources: Indices
    targets: Indices
    counted: bool = False

    def where(self, kept: NDArray[np.bool_]) -> "Arrows":
        return self._replace(sources=self.sources[kept], targets=self.targets[kept])


Stage = Sequence[Arrows]
"""A matrix whose rows add up to at most 1. What is missing is lost, and never ends the passage."""


class Listing(NamedTuple):
    opening: Sequence[Stage]
    """Applied once to the chain's law. What is left of it, scaled to 1, is the start."""
    step: Sequence[Stage]
    """A step is their product. Only the first has counted arrows."""


@dataclass(frozen=True)
class Passage:
    """The steps until the last of `count` counted arrows, given that it is taken.

    Its states begin with those of the chain. Nothing is listed until the costs have been judged.
    """

    chain: Chain
    first: Mapping[int, sympy.Expr] | None
    """The law that the opening acts on, or None for the chain's long-run law."""
    lister: Callable[[], Listing]
    tick: sympy.Expr
    """The mean length of a step, in the line's unit of time."""
    copies: int = 1
    """It has so many times the chain's states."""
    count: int = 1
    loses: bool = False
    """Whether a step can lose mass. Then `count` is 1."""
    longest: Callable[[], sympy.Expr] | None = None
    """A proved bound on the mean steps until it ends or is lost, from wherever it has got to."""
    cycle: int = 1
    """For costs: about the most states that it can go round among, with no counted arrow."""

    @property
    def size(self) -> int:
        return self.copies * self.chain.size

    @cached_property
    def listing(self) -> Listing:
        opening, step = (
            [[x for x in stage if len(x.sources)] for stage in part] for part in self.lister()
        )
        return Listing(opening, step)

    @property
    def arrows(self) -> float:
        """For costs: about how many a step has, for each count."""
        return magnitude(self.size) * (len(self.chain.branches) + len(self.chain.moves)) / 1.3

    @property
    def end(self) -> int:
        """The last state of `unrolled`, which holds what the latest step has ended."""
        return self.size * self.count

    def unrolled(self) -> Listing:
        """With the count in the state: state s after k counted arrows is s·count + k."""
        stays = Arrows(sympy.S.One, np.array([self.end]), np.array([self.end]))
        opening, (first, *rest) = (
            [[x for arrows in stage for x in self._unroll(arrows)] for stage in part]
            for part in self.listing
        )
        return Listing(opening, [first, *([*stage, stays] for stage in rest)])

    def _unroll(self, arrows: Arrows) -> Iterator[Arrows]:
        sources, targets = arrows.sources * self.count, arrows.targets * self.count
        if arrows.counted:
            yield Arrows(arrows.weight, sources + self.count - 1, np.full_like(sources, self.end))
            targets = targets + 1
        counts = np.arange(self.count - 1 if arrows.counted else self.count)
        if len(counts):
            sources, targets = ((x[:, None] + counts).ravel() for x in (sources, targets))
            yield Arrows(arrows.weight, sources, targets)


def pace(chain: Chain) -> sympy.Expr:
    """The steps in a unit of the chain's time. A chain that never moves may have any."""
    return (sympy.Add(*(x.total for x in chain.matrices)) if chain.continuous else 1) or sympy.S.One


def arrows_by_move(chain: Chain) -> list[list[Arrows]]:
    """Those of each move, before any settling."""
    found, steps = [], pace(chain)
    for matrix in chain.matrices:
        sources = ((x, matrix.spread(x.sources, chain.size)) for x in matrix.diagonals)
        found.append(
            [Arrows(x.weight / steps, at, at + x.distance * matrix.inner) for x, at in sources]
        )
    return found


def staged(chain: Chain, by_move: Sequence[Stage]) -> list[Stage]:
    """In discrete time the moves follow one another. Otherwise they race, and then settle."""
    if not chain.continuous:
        return list(by_move)
    settled, race = chain.settled(), [x for stage in by_move for x in stage]
    return [[x._replace(targets=settled[x.targets]) for x in race]]


def run_from(chain: Chain, first: Mapping[int, sympy.Expr], epoch: sympy.Expr) -> Passage:
    """The chain itself, as a passage that never ends."""

    def lister() -> Listing:
        return Listing([], staged(chain, arrows_by_move(chain)))

    return Passage(chain, first, lister, epoch / pace(chain))


def whole_weights(stages: Sequence[Stage], symbols: Symbols) -> list[tuple[list[Whole], Whole]]:
    """For each stage: its arrows' weights as integers or polynomials, and their denominator."""
    return [cleared([x.weight for x in stage], symbols) for stage in stages]
