"""The equations for a quotient of two means, as one step that repeats from level to level.

G·v + α·top − β·bottom = 0 has a solution v exactly if β/α is the mean of `top` over that of
`bottom`. The vector x_i holds α, β, the part of those rewards that grows with the level if there is
one, and v at the levels i − 1 and i. Only differences of v matter, so its last entry is taken as
zero and left out.
"""

from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from symline.algebra.ratio import evaluate
from symline.solvers.family.levels import HIGHEST, INNER, LOWEST, Levels, Reward


@dataclass(frozen=True)
class Steps:
    """first·x_1 = 0, after·x_(i+1) = before·x_i and last·x_n = 0."""

    first: fmpq_mat
    after: fmpq_mat
    before: fmpq_mat
    last: fmpq_mat
    quotient: fmpq_mat
    """Two rows, which read the numerator and the denominator from any x_i."""

    @classmethod
    def of(cls, levels: Levels, top: Reward, bottom: Reward, factor: fmpq) -> "Steps":
        """For factor·β/α, from the lowest level up. The chain must have no symbols."""
        w, grows = levels.width, bool(top.slope or bottom.slope)
        lower = 3 if grows else 2
        upper, size = lower + w, lower + 2 * w - 1
        drift = [[[evaluate(x, ()) for x in row] for row in rows] for rows in levels.rows]

        def row(entries: dict[int, int | fmpq]) -> list[int | fmpq]:
            return [entries.get(j, 0) for j in range(size)]

        def equations(kind: int, side: int, growth: int) -> list[list[int | fmpq]]:
            """Those of one level, without the terms that lie outside the two levels of x."""
            rewards = zip(top.values[kind], bottom.values[kind], drift[kind], strict=True)
            growing = [growth] if grows else []
            return [[a, -b, *growing, *x[side * w :][: 2 * w - 1]] for a, b, x in rewards]

        slopes = {0: top.slope, 1: -bottom.slope}
        first = equations(LOWEST, 1, 0)
        after = [row({j: 1}) for j in range(lower)]
        before = [row({0: 1}), row({1: 1})]
        if grows:
            first.append(row(slopes | {2: -1}))
            before.append(row(slopes | {2: 1}))
        # Both vectors hold level i, but each measures v from its own last entry.
        after += [row({lower + j: 1, upper - 1: -1}) for j in range(w - 1)]
        before += [row({upper + j: 1}) for j in range(w - 1)]
        rising = (x[2 * w :] for x in drift[INNER])
        after += [[*[0] * (upper - 1), sum(up), *(-x for x in up[:-1])] for up in rising]
        before += equations(INNER, 0, 1)
        parts = (first, after, before, equations(HIGHEST, 0, 1), [row({1: factor}), row({0: 1})])
        return cls(*map(fmpq_mat, parts))

    def reversed(self) -> "Steps":
        """The same equations, from the other end."""
        return Steps(self.last, self.before, self.after, self.first, self.quotient)
