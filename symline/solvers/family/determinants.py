"""The determinants of a chain of levels, by Bareiss's elimination, which needs no fractions.

Put a reward in the place of the last column of −G. By the Markov chain tree theorem, the
determinant is then the reward's long-run mean times a factor that is the same for every reward.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpz_mpoly

from symline.solvers.family.levels import Levels, Reward, Rows


@dataclass(frozen=True)
class _Remainder:
    """The rows that an elimination has left. Each entry is a minor of the whole matrix."""

    rows: Rows
    pivot: fmpz_mpoly
    """The last pivot, which the next step divides out."""

    def joined(self, rows: Rows, rewards: int) -> "_Remainder":
        """With untouched rows below, which may reach further to the right."""
        blank = [0 * self.pivot] * (len(rows[0]) - len(self.rows[0]))
        longer = [[*row[:-rewards], *blank, *row[-rewards:]] for row in self.rows]
        return _Remainder(longer + [[x * self.pivot for x in row] for row in rows], self.pivot)

    def without(self, columns: int) -> "_Remainder":
        """Eliminate the first columns. If they are dependent, every minor is zero."""
        rows, old = list(self.rows), self.pivot
        for _ in range(columns):
            place = next((i for i, row in enumerate(rows) if row[0]), None)
            if place is None:
                rows = [[0 * old] * (len(row) - 1) for row in rows[1:]]
                continue
            if place:
                rows[0], rows[place] = [-x for x in rows[place]], rows[0]
            pivot, *lead = rows[0]
            rows = [
                [
                    (x * pivot - first * y) / old if x or (first and y) else x
                    for x, y in zip(rest, lead, strict=True)
                ]
                for first, *rest in rows[1:]
            ]
            old = pivot
        return _Remainder(rows, old)


def determinant(matrix: Rows) -> fmpz_mpoly:
    one = matrix[0][0].context().constant(1)
    return _Remainder(matrix, one).without(len(matrix) - 1).rows[0][0]


def determinants(levels: Levels, rewards: tuple[Reward, ...]) -> Iterator[list[fmpz_mpoly]]:
    """One for each reward, from the least size up. All share the work on the lower levels."""
    width, one = levels.width, levels.repeating[0][0].context().constant(1)

    def rows(kind: int, level: int, columns: slice) -> Rows:
        earned = zip(*(reward.at(kind, level) for reward in rewards), strict=True)
        return [
            [*(-x for x in row[columns]), *(one * x for x in values)]
            for row, values in zip(levels.rows[kind], earned, strict=True)
        ]

    def stacked(below: _Remainder, kind: int, level: int) -> _Remainder:
        return below.joined(rows(kind, level, slice(None)), len(rewards)).without(width)

    below, (*upper, highest) = _Remainder(rows(0, 0, slice(width, None)), one), levels.upper_kinds
    for kind in range(1, levels.inner):
        below = stacked(below, kind, kind)
    for level in itertools.count(levels.inner):
        whole = below
        for step, kind in enumerate(upper):
            whole = stacked(whole, kind, level + step)
        whole = whole.joined(rows(highest, level + len(upper), slice(2 * width)), len(rewards))
        yield whole.without(2 * width - 1).rows[0][1:]
        below = stacked(below, levels.inner, level)
