"""The moments after very many counted arrows, from those after a few.

With R = (I − Q)⁻¹ and the stochastic matrix M = R·C, one more arrow is an affine map:

    h ← R·1 + M·h,    s ← R·R·1 + R·M·h + M·s.

Where the line soon forgets its start, `extrapolated` encloses the far values. Elsewhere `leapt`
squares the map, which needs dense matrices.
"""

import math
from functools import reduce

from flint import arb, arb_mat

from symline.base.budget import Cost, Deadline
from symline.base.progress import report_progress
from symline.solvers.passage.backward import Backward

_FEW = 16
"""So many products with a vector cost less than one of matrices."""

Moments = list[dict[int, arb]]
"""h, and for a variance also s, by state."""


def extrapolated(recent: list[Moments], left: int, longest: arb) -> Moments:
    """After `left` more counted arrows, from the last three values.

    The differences from one count to the next obey Δh ← M·Δh and Δ²s ← R·Δ²h + M·Δ²s. So Δh stays
    within its present range, of some width δ, and the range of Δ²s grows each time by at most δ
    times the `longest` row of R.
    """
    (older, old, new), found = recent, []
    gain = reduce(arb.union, (new[0][i] - old[0][i] for i in new[0]))
    found.append({i: x + left * gain for i, x in new[0].items()})
    if len(new) > 1:
        bend = reduce(arb.union, (x - 2 * old[1][i] + older[1][i] for i, x in new[1].items()))
        bend += arb(0, 2) * gain.rad() * longest * left
        curve = bend * (left * (left + 1) // 2)
        found.append({i: x + left * (x - old[1][i]) + curve for i, x in new[1].items()})
    return found


def leapt(backward: Backward[arb], first: Moments, count: int) -> Moments:
    """After `count` arrows, from the values after one. Nothing is subtracted."""
    states, zero = list(first[0]), backward.constant(0)
    columns = [[backward.solve(zero, zero | {j: arb(1)}) for j in states]]
    columns += [[backward.solve(x, zero) for x in columns[0]] for _ in first[1:]]
    matrices = [arb_mat([[x[i] for x in own] for i in states]) for own in columns]
    gains = [arb_mat([[x[i]] for i in states]) for x in first]

    def times(parts: list[arb_mat]) -> list[arb_mat]:
        """The map's linear part has M on its diagonal, and R·M below that."""
        return [
            matrices[0] * parts[0],
            *(matrices[0] * x + matrices[1] * parts[0] for x in parts[1:]),
        ]

    def applied(parts: list[arb_mat]) -> list[arb_mat]:
        return [x + y for x, y in zip(gains, times(parts), strict=True)]

    found, left = [0 * x for x in gains], count
    deadline = Deadline("the moments of a transfer", "a smaller line")
    while left:
        deadline.check()
        report_progress("halvings of the packets", count.bit_length() - left.bit_length())
        if left % 2 or left <= _FEW:
            found, left = applied(found), left - 1
        else:
            gains, matrices, left = applied(gains), times(matrices), left // 2
    return [{i: x[k, 0] for k, i in enumerate(states)} for x in found]


def leap_cost(states: float, count: int, order: int, digits: int) -> Cost:
    """Beside `order` solves for each state."""
    products = math.log2(2 + count / _FEW) * (2 * order - 1)
    each = states**2 * (1e-6 + 2e-10 * states * digits)
    return Cost(products * each, 6 * order * states**2 * (100 + digits))
