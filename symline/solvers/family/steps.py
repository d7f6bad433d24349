"""The equations for a quotient of two means, as one step that repeats from level to level.

G·v + α·top − β·bottom = 0 has a solution v exactly if β/α is the mean of `top` over that of
`bottom`. The vector x_i holds α, β, α·i, α·i², … as far as `top` needs them, and v at the levels
i − 1 and i. Only differences of v matter, so its last entry is taken as zero and left out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq, fmpq_mat

from symline.algebra.numbers import Whole
from symline.algebra.ratio import evaluate
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.family.subspaces import kernel

Row = list[int | fmpq]


@dataclass(frozen=True)
class Steps:
    """first·x_1 = 0, after·x_(i+1) = before·x_i and last·x_n = 0.

    Here x_1 is that of the first level past the lower end.
    """

    first: fmpq_mat
    after: fmpq_mat
    before: fmpq_mat
    last: fmpq_mat
    quotient: fmpq_mat
    """Two rows, which read the numerator and the denominator from any x_i."""

    @classmethod
    def of(cls, levels: Levels, top: Reward, bottom: Reward, factor: fmpq) -> "Steps":
        """For factor·β/α, from the lowest level up. With numbers, and a `bottom` of degree 0."""
        w, lower = levels.width, 2 + top.degree
        upper, size = lower + w, lower + 2 * w - 1
        powers = [0, *range(2, lower)]

        def row(entries: dict[int, int | fmpq]) -> Row:
            return [entries.get(j, 0) for j in range(size)]

        def shifted(coefficients: Sequence[Whole], step: int) -> dict[int, int | fmpq]:
            """α times a polynomial at i + step, in the coordinates of x_i."""
            own = list(map(_number, coefficients))
            return {
                place: sum(c * math.comb(k, j) * step ** (k - j) for k, c in enumerate(own[j:], j))
                for j, place in enumerate(powers)
            }

        def equations(kind: int, step: int) -> list[tuple[Row, Row]]:
            """Those of level i + step: the part in α and β, and that in v at three levels."""
            earned = zip(*(x[kind] for x in top.tables), strict=True)
            each = zip(earned, bottom.values[kind], levels.rows[kind], strict=True)
            return [
                (row(shifted(a, step) | {1: -_number(b)})[:lower], list(map(_number, x)))
                for a, b, x in each
            ]

        def end(kinds: range, start: int) -> list[Row]:
            """What the levels from i + start on ask of x_i, once their other unknowns are gone."""
            inside, outside = [], []
            for k, kind in enumerate(kinds):
                for earned, drift in equations(kind, start + k):
                    v = [*[0] * (k * w), *drift, *[0] * ((len(kinds) - 1 - k) * w)]
                    inside.append([*earned, *v[-start * w :][: 2 * w - 1]])
                    outside.append(v[w : -2 * w] if start else v[2 * w : -w])
            if len(kinds) == 1:
                return inside
            return list((kernel(fmpq_mat(outside).transpose()) * fmpq_mat(inside)).tolist())

        first = end(range(levels.inner), -levels.inner)
        first += [row({0: levels.inner**k, j: -1}) for k, j in enumerate(powers) if k]
        after = [row({j: 1}) for j in range(lower)]
        before = [row({0: 1}), row({1: 1})]
        before += [row(shifted([0] * k + [1], 1)) for k in range(1, len(powers))]
        # Both vectors hold level i, but each measures v from its own last entry.
        after += [row({lower + j: 1, upper - 1: -1}) for j in range(w - 1)]
        before += [row({upper + j: 1}) for j in range(w - 1)]
        for earned, drift in equations(levels.inner, 0):
            up = drift[2 * w :]
            after.append([*[0] * (upper - 1), sum(up), *(-x for x in up[:-1])])
            before.append([*earned, *drift[: 2 * w - 1]])
        parts = (first, after, before, end(levels.upper_kinds, 0), [row({1: factor}), row({0: 1})])
        return cls(*map(fmpq_mat, parts))

    def reversed(self) -> "Steps":
        """The same equations, from the other end."""
        return Steps(self.last, self.before, self.after, self.first, self.quotient)


def _number(x: Whole) -> int | fmpq:
    return x if isinstance(x, int) else evaluate(x, ())
