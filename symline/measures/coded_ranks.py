"""Random linear coding on three hops, as a finite Markov chain.

Take every packet modulo what the destination holds. Let U and V be the spans of the two buffers,
a = dim U, b = dim V and c = dim(U ∩ V). Coefficients are uniform, so a change of basis in the
slots or in the packets alters no probability, and (a, b, c) is all that matters. Write r = 1/q.

A relay with m slots and rank k adds β_j·P to slot j. With probability 1 − r^(m − k), β is no
function of what the slots hold, and P joins their span. Otherwise each vector v of the span
becomes v + φ(v)·P, for a uniform linear form φ.

- The last link sends a uniform v of V. If v ≠ 0 it is new, and V loses a dimension. If v is in U
  as well, so do U and U ∩ V.
- The middle link sends a uniform u of U. If u is outside V, it joins V, or the dimensions stay.
  If u ≠ 0 is inside V, then V shrinks to the kernel of φ just when φ(u) = −1.
- The first link sends a fresh packet. It joins U, or U ∩ V shrinks to its part on which φ is 0.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.budget import Cost, magnitude, require
from symline.chain.model import Chain, Choice, Indices, Move, Reward
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.solve import solve
from symline.values.value import Value

Ranks = tuple[int, int, int]
"""(a, b, c)."""


def rank_states(buffers: Sequence[int]) -> list[Ranks]:
    """The empty line is the first."""
    count = magnitude((buffers[0] + 1) * (buffers[1] + 1) * (min(buffers) + 1))
    require(Cost(3e-4 * count + 2e-7 * count**2), "listing the ranks", "smaller buffers")
    pairs = itertools.product(*(range(size + 1) for size in buffers))
    return [(a, b, c) for a, b in pairs for c in range(min(a, b) + 1)]


def rank_changes(
    link: int, ranks: Ranks, buffers: Sequence[int], r: sympy.Expr
) -> dict[Ranks, sympy.Expr]:
    """Where a packet that crosses the link, counted from 0, can take the ranks, and how likely."""
    (a, b, c), (m1, m2) = ranks, buffers
    changes = (
        {(a + 1, b, c): 1 - r ** (m1 - a), (a, b, c - 1): r ** (m1 - a) * (1 - r**c)},
        {
            (a, b + 1, c + 1): (1 - r ** (a - c)) * (1 - r ** (m2 - b)),
            (a, b - 1, c - 1): (r ** (a - c) - r**a) * r ** (m2 - b + 1),
        },
        {(a, b - 1, c): 1 - r ** (b - c), (a - 1, b - 1, c - 1): r ** (b - c) - r**b},
    )
    return {after: chance for after, chance in changes[link].items() if chance != 0}


def three_hop_rate(line: Line, r: sympy.Expr, accuracy: Accuracy) -> Value:
    """The rate of innovative packets. With r = 0 it is the limit for large fields."""
    states = rank_states(line.buffers)
    index = {ranks: i for i, ranks in enumerate(states)}

    def move(link: int) -> Choice:
        tables: dict[tuple[sympy.Expr, int], Indices] = defaultdict(lambda: np.arange(len(states)))
        for i, ranks in enumerate(states):
            for k, (after, chance) in enumerate(rank_changes(link, ranks, line.buffers, r).items()):
                tables[chance * line.success[link], k][i] = index[after]
        return Choice(
            tuple(Move(w, range(1), partial(_look_up, x)) for (w, _), x in tables.items())
        )

    symbols = (*line.symbols, *r.free_symbols)
    chain = Chain((len(states),), tuple(map(move, (2, 1, 0))), symbols=symbols, one_class=True)
    levels = range(1, line.buffers[1] + 1)
    rewards = [Reward({0: np.array([int(b == k) for _, b, _ in states])}) for k in levels]

    def rate(means: list[N], lift: NumberSystem[N]) -> list[N]:
        new = (x * lift(line.rates[2] * (1 - r**k)) for k, x in zip(levels, means, strict=True))
        return [sum(new, lift(sympy.S.Zero))]

    return solve(chain, rewards, rate, accuracy)[0]


def _look_up(table: Indices, states: Indices) -> tuple[Indices]:
    return (table[states],)
