"""A chain whose levels 0, 1, …, n repeat: all but a few at either end are alike."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpz_mpoly

from symline.algebra.numbers import Whole
from symline.algebra.ratio import Symbols, polynomial_ring
from symline.chain.exact import Row, ScaledChain
from symline.chain.model import Chain, Indices

LOWEST, INNER, HIGHEST = range(3)
"""The kinds of level, where only one at each end is special."""
Rows = list[list[fmpz_mpoly]]
Table = Sequence[Sequence[Whole]]
"""By kind of level, and then by phase."""


@dataclass(frozen=True)
class Reward:
    """A function of the state: a polynomial in the level, with a table for each power from 0."""

    tables: tuple[Table, ...]

    @classmethod
    def combined(cls, weights: Sequence[Whole], rewards: Sequence["Reward"]) -> "Reward":
        used = [(weight, x) for weight, x in zip(weights, rewards, strict=True) if weight != 0]

        def entry(power: int, kind: int, phase: int) -> Whole:
            return sum(w * x.tables[power][kind][phase] for w, x in used if power <= x.degree)

        shape, degree = rewards[0].values, max((x.degree for _, x in used), default=0)
        return cls(
            tuple(
                [[entry(power, kind, i) for i in range(len(row))] for kind, row in enumerate(shape)]
                for power in range(degree + 1)
            )
        )

    @property
    def degree(self) -> int:
        return len(self.tables) - 1

    @property
    def values(self) -> Table:
        return self.tables[0]

    @property
    def slope(self) -> Whole:
        """For a reward that is its `values` plus a multiple of the level."""
        return self.tables[1][0][0] if self.degree else 0

    def at(self, kind: int, level: int) -> list[Whole]:
        by_phase = zip(*(table[kind] for table in self.tables), strict=True)
        return [sum(x * level**power for power, x in enumerate(own)) for own in by_phase]


@dataclass(frozen=True)
class Levels:
    """The rows of `scale` times the drift G, for each kind of level from the lowest up.

    A level has `width` states, its phases. A row has 3·width entries: for the level below, for its
    own level, and for the one above. They are integer polynomials in the `symbols`. One kind, the
    `inner`, stands for any number of levels, or for none.
    """

    rows: tuple[Rows, ...]
    rewards: tuple[Reward, ...]
    symbols: Symbols
    inner: int = INNER
    scale: Whole = 1

    @classmethod
    def of(
        cls,
        chain: Chain,
        axis: int,
        kinds: Sequence[int],
        inner: int,
        rewards: Sequence[Sequence[Indices]],
        reached: Indices | None = None,
    ) -> "Levels":
        """From a chain whose levels along an axis have these kinds, and each reward by power.

        With `reached`, only the states to which those can lead, for any number of levels, are kept.
        """
        grid = np.arange(chain.size).reshape(chain.shape, order="F")
        states = np.moveaxis(grid, axis, 0).reshape(chain.shape[axis], -1)
        scaled, width = ScaledChain.of(chain), states.shape[1]
        flows = scaled.flows(states.ravel().tolist())

        def moves(level: int, phase: int) -> Row:
            """With the columns of `rows`."""
            return {j - (level - 1) * width: x for j, x in flows[level * width + phase].items()}

        examples = [kinds.index(kind) for kind in range(max(kinds) + 1)]
        found = [[moves(level, phase) for phase in range(width)] for level in examples]
        kept = [set(range(width)) for _ in examples]
        if reached is not None:
            places = zip(*np.nonzero(np.isin(states, reached)), strict=True)
            kept = _closure(found, inner, {(kinds[level], int(i)) for level, i in places})
        for level, kind in enumerate(kinds):
            if any(moves(level, phase) != found[kind][phase] for phase in kept[kind]):
                raise ArithmeticError("the inner levels are not all alike")
        phases, zero = sorted(set().union(*kept)), polynomial_ring(chain.symbols).constant(0)

        def row(kind: int, phase: int) -> list[fmpz_mpoly]:
            # A phase that this kind of level lacks only leads away: to one that it has, or down.
            away = width + min(kept[kind]) if kept[kind] else phases[0]
            own = found[kind][phase] if phase in kept[kind] else {away: 1}
            own = own | {width + phase: -sum(own.values())}
            return [zero + own.get(side * width + j, 0) for side in range(3) for j in phases]

        chosen = states[np.ix_(examples, phases)]
        return cls(
            tuple([row(kind, phase) for phase in phases] for kind in range(len(examples))),
            tuple(Reward(tuple(x[chosen].tolist() for x in powers)) for powers in rewards),
            chain.symbols,
            inner,
            scaled.scale,
        )

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @property
    def repeating(self) -> Rows:
        return self.rows[self.inner]

    @property
    def upper_kinds(self) -> range:
        return range(self.inner + 1, len(self.rows))

    @property
    def least_size(self) -> int:
        """The highest level when there is no inner one. Sequences count from it as their first."""
        return len(self.rows) - 2

    def sampled(self) -> "Levels":
        """With whole numbers for the symbols, which can only lower the recurrence's order."""
        point, constant = range(101, 101 + len(self.symbols)), polynomial_ring(()).constant
        rows = ([[constant(x(*point)) for x in row] for row in rows] for rows in self.rows)
        return replace(self, rows=tuple(rows), symbols=())

    def mirrored(self) -> "Levels":
        """From the highest level down, with the phases reversed too, and with no rewards."""
        rows = tuple([row[::-1] for row in rows[::-1]] for rows in self.rows[::-1])
        return replace(self, rows=rows, rewards=(), inner=len(rows) - 1 - self.inner)


def _closure(
    moves: Sequence[Sequence[Row]], inner: int, seeds: Iterable[tuple[int, int]]
) -> list[set[int]]:
    """For each kind of level, the phases that can be reached from these pairs of kind and phase."""
    width, kinds = len(moves[0]), range(len(moves))
    rising = {*itertools.pairwise(kinds), (inner, inner), (inner - 1, inner + 1)}
    beside = [{pair[::-1] for pair in rising}, {(kind, kind) for kind in kinds}, rising]
    found, pending = [set[int]() for _ in kinds], list(seeds)
    while pending:
        kind, phase = pending.pop()
        if phase not in found[kind]:
            found[kind].add(phase)
            for side, target in (divmod(j, width) for j in moves[kind][phase]):
                if side not in range(3):
                    raise ArithmeticError("a move changes the level by more than 1")
                pending += [(new, target) for old, new in beside[side] if old == kind]
    return found
