"""A chain whose levels 0, 1, …, n repeat: all but the lowest and the highest are alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpz_mpoly

from symline.algebra.ratio import Symbols, polynomial_ring
from symline.chain.exact import ScaledChain
from symline.chain.model import Chain, Indices

LOWEST, INNER, HIGHEST = range(3)
Rows = list[list[fmpz_mpoly]]


@dataclass(frozen=True)
class Reward:
    """A function of the state: its `values` by kind of level and phase, plus `slope` × level."""

    values: Sequence[Sequence[int]]
    slope: int = 0

    def at(self, kind: int, level: int) -> list[int]:
        return [value + self.slope * level for value in self.values[kind]]


@dataclass(frozen=True)
class Levels:
    """The rows of a multiple of the drift G, for each of the three kinds of level.

    A level has `width` states, its phases. A row has 3·width entries: for the level below, for its
    own level, and for the one above. They are integer polynomials in the `symbols`.
    """

    rows: tuple[Rows, Rows, Rows]
    rewards: tuple[Reward, ...]
    symbols: Symbols

    @classmethod
    def of(cls, chain: Chain, axis: int, rewards: Sequence[tuple[Indices, int]]) -> "Levels":
        """From the chain with three levels along an axis, and its rewards with their slopes."""
        grid = np.arange(chain.size).reshape(chain.shape, order="F")
        states = np.moveaxis(grid, axis, 0).reshape(3, -1)
        width, zero = states.shape[1], polynomial_ring(chain.symbols).constant(0)
        rows: tuple[Rows, Rows, Rows] = ([], [], [])
        for i, flows in enumerate(ScaledChain.of(chain).flows(states.ravel().tolist())):
            kind, row = i // width, [zero] * (3 * width)
            for j, weight in (flows | {i: -sum(flows.values())}).items():
                row[j + (1 - kind) * width] = zero + weight
            rows[kind].append(row)
        heights = np.arange(3)[:, None]
        split = (Reward((x[states] - slope * heights).tolist(), slope) for x, slope in rewards)
        return cls(rows, tuple(split), chain.symbols)

    @property
    def width(self) -> int:
        return len(self.rows[INNER])

    def sampled(self) -> "Levels":
        """With whole numbers for the symbols, which can only lower the recurrence's order."""
        point, constant = range(101, 101 + len(self.symbols)), polynomial_ring(()).constant
        lowest, inner, highest = (
            [[constant(x(*point)) for x in row] for row in rows] for rows in self.rows
        )
        return replace(self, rows=(lowest, inner, highest), symbols=())
