"""Certified means for a chain of n levels, in about 2·log₂(n) steps.

The mean g of a reward r solves G·v + g·1 = r. Eliminating the unknowns v inside a stretch of levels
leaves equations between its two ends. Two stretches join into one by eliminating the level that
they share, and all stretches of one length are alike, so lengths can be doubled. This is exact
Gaussian elimination, done in ball arithmetic, so the final ball holds the true mean. The scheme is
that of block cyclic reduction.
"""

import math
from dataclasses import dataclass, replace

from flint import arb, arb_mat

from symline.algebra.interval import Interval
from symline.algebra.ratio import evaluate
from symline.base.budget import Cost, magnitude
from symline.base.progress import report_progress
from symline.solvers.family.balls import enclosed
from symline.solvers.family.levels import HIGHEST, INNER, LOWEST, Levels


@dataclass(frozen=True)
class _End:
    """The equations of one end of a stretch: their blocks for that end and for the other."""

    own: arb_mat
    far: arb_mat
    rewards: arb_mat
    """One column each, with levels counted from the stretch's lower end."""


@dataclass(frozen=True)
class _Stretch:
    low: _End
    high: _End
    length: int

    def below(self, upper: "_Stretch", slopes: arb_mat) -> "_Stretch":
        """Join the two. `slopes` takes the rewards to their growth with each level."""
        low, high = (
            replace(end, rewards=end.rewards + end.rewards * slopes * self.length)
            for end in (upper.low, upper.high)
        )
        inverse = (self.high.own + low.own).inv(nonstop=True)
        rewards = self.high.rewards + low.rewards

        def bypassed(end: _End, back: arb_mat, onward: arb_mat) -> _End:
            into = -end.far * inverse
            return _End(end.own + into * back, into * onward, end.rewards + into * rewards)

        ends = bypassed(self.low, self.high.far, low.far), bypassed(high, low.far, self.high.far)
        return _Stretch(*ends, self.length + upper.length)


def doubling_cost(width: int, size: int, digits: int) -> Cost:
    """For two passes, since the first seldom has enough bits."""
    w, words = magnitude(width), 3 + digits / 10
    each = 2e-4 + (8e-8 * w**3 + 3e-6 * w**2) * words**1.3
    return Cost(1.5 * math.log2(size) * each + 2e-5 * w**2, 30 * w**2 * (50 + 8 * words))


def doubled_means(levels: Levels, size: int, digits: int) -> list[Interval]:
    """The means of all rewards but the first, which must be 1, for the levels 0 to `size` ≥ 2."""
    return enclosed(lambda: _means(levels, size), digits)


def _means(levels: Levels, size: int) -> list[arb]:
    w, count = levels.width, len(levels.rewards)
    slopes = arb_mat([[r.slope if i == 0 else 0 for r in levels.rewards] for i in range(count)])

    def block(kind: int, side: int) -> arb_mat:
        rows = levels.rows[kind]
        return arb_mat([[evaluate(x, ()) for x in row[side * w :][:w]] for row in rows])

    def end(kind: int, side: int, level: int) -> _End:
        earned = arb_mat([reward.at(kind, level) for reward in levels.rewards]).transpose()
        return _End(block(kind, 1), block(kind, side), earned)

    # An inner level's own block and rewards count once: in the stretch below it.
    passed = _End(arb_mat(w, w), block(INNER, 2), arb_mat(w, count))
    whole = _Stretch(end(LOWEST, 2, 0), end(INNER, 0, 1), 1)
    inner = _Stretch(passed, whole.high, 1)
    for bit in range((size - 2).bit_length()):
        report_progress("steps towards the buffer's full size", bit, size.bit_length())
        inner = inner.below(inner, slopes) if bit else inner
        if (size - 2) >> bit & 1:
            whole = whole.below(inner, slopes)
    whole = whole.below(_Stretch(passed, end(HIGHEST, 0, 1), 1), slopes)

    low, high = whole.low, whole.high
    halves = ((low.own, low.far, low.rewards), (high.far, high.own, high.rewards))
    rows = [
        [*left, *right[:-1], *earned]
        for half in halves
        for left, right, earned in zip(*(x.tolist() for x in half), strict=True)
    ]
    # v is fixed only up to a constant, so its last entry gives way to g.
    system, rewards = (
        arb_mat([row[x] for row in rows]) for x in (slice(2 * w), slice(2 * w, None))
    )
    return list(system.solve(rewards, nonstop=True).tolist()[-1])
