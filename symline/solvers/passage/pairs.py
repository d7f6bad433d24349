"""Non-negative masses as pairs of doubles, with a proved bound on their rounding.

A number is high + low, with |low| ≤ u·high and u = 2⁻⁵³. The only operation is a + w·x. The product
of the highs and its sum with a's high are split without error (Dekker 1971; Knuth's two-sum).
What is left is four roundings of numbers below 2u, 3u, 4u and 5u of the result, one dropped
product of lows, and w's own rounding: 16u² = 2⁻¹⁰² in all, taken as 2⁻¹⁰⁰. Nothing is subtracted,
so after n operations every mass is within a factor (1 ± 2⁻¹⁰⁰)ⁿ of the truth.

Underflow is kept apart. A mass that is not zero is raised to `_TINY`, so a zero is a true zero,
and each operation errs by at most twice `_TINY` more. No stage makes such an error larger.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from symline.algebra.decimals import to_fmpq
from symline.base.compiled import compiled, fma
from symline.chain.exact import Wholes
from symline.chain.floats import Floats
from symline.solvers.passage.model import Stage

_UNIT_BITS = 900
"""A mass of 1 is held as 2^900, which leaves room for chances down to 1e-500."""
_TINY_BITS = 800
_TINY = 2.0**-_TINY_BITS
_ROUNDING_BITS = 100
_LANES = 64


class Runs(NamedTuple):
    """A stage's arrows, as runs of consecutive sources with consecutive targets."""

    weights: Floats
    """The high and the low of each group of arrows."""
    ends: NDArray[np.int64]
    """Where each group's runs end."""
    runs: NDArray[np.uint32]
    """Rows of (source, target, length)."""
    arrows: int


def compile_stage(stage: Stage) -> Runs:
    weights = [_pair(int(x.p), int(x.q)) for x in (to_fmpq(arrows.weight) for arrows in stage)]
    runs = [np.zeros((0, 3), dtype=np.uint32)]
    for _, sources, targets, _ in stage:
        breaks = (np.diff(sources) != 1) | (np.diff(targets) != 1)
        firsts = np.append(0, np.flatnonzero(breaks) + 1)
        lengths = np.diff(firsts, append=len(sources))
        runs.append(np.column_stack([sources[firsts], targets[firsts], lengths]).astype(np.uint32))
    ends = np.cumsum([len(x) for x in runs])[1:]
    count = sum(len(x.sources) for x in stage)
    return Runs(np.array(weights).reshape(-1, 2), ends, np.concatenate(runs), count)


class Masses:
    """Starts from integers scaled to a sum of 1, at every `stride`-th state."""

    def __init__(self, size: int, stride: int, first: Wholes) -> None:
        if size >= 2**32:
            raise MemoryError
        self._now, self._spare = np.zeros((2, size)), np.zeros((2, size))
        at, total = np.flatnonzero(first), int(first.sum())
        pairs = np.array([_pair(int(x) << _UNIT_BITS, total) for x in first[at]])
        self._now[:, at * stride] = np.maximum(pairs[:, 0], _TINY), pairs[:, 1]
        self._operations = size

    def push(self, stages: Sequence[Runs]) -> None:
        for weights, ends, runs, arrows in stages:
            _push(self._now, self._spare, weights, ends, runs)
            self._now, self._spare = self._spare, self._now
            self._operations += arrows

    def total(self, first: int, factors: Floats) -> arb:
        """Σ factor · mass from this state on, for whole factors below 2^53."""
        high, low, largest = _total(self._now, first, factors)
        if not high:
            return arb(0)
        operations = 2 * (self._operations + len(factors) + _LANES)
        middle = (arb(high) + low) / (1 << _UNIT_BITS)
        underflow = arb(largest) * fmpq(2, 1 << _UNIT_BITS + _TINY_BITS)
        return middle + arb(0, operations) * (middle / (1 << _ROUNDING_BITS) + underflow)


def _pair(top: int, bottom: int) -> tuple[float, float]:
    """Python divides integers with one rounding."""
    high = top / bottom
    whole, power = high.as_integer_ratio()
    return high, (top * power - whole * bottom) / (bottom * power)


@compiled
def _add_product(
    high: float, low: float, w_high: float, w_low: float, x_high: float, x_low: float
) -> tuple[float, float]:
    product = w_high * x_high
    rest = fma(w_low, x_high, fma(w_high, x_low, fma(w_high, x_high, -product)))
    total = high + product
    part = total - high
    rest = (low + rest) + ((high - (total - part)) + (product - part))
    high = total + rest
    return high, rest - (high - total)


@compiled
def _push(
    now: Floats, after: Floats, weights: Floats, ends: NDArray[np.int64], runs: NDArray[np.uint32]
) -> None:
    x_high, x_low, high, low = now[0], now[1], after[0], after[1]
    high[:], low[:], begin = 0, 0, 0
    for group in range(len(ends)):
        w_high, w_low = weights[group, 0], weights[group, 1]
        for run in range(begin, ends[group]):
            source, target = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
            for k in range(runs[run, 2]):
                i, j = source + np.uint64(k), target + np.uint64(k)
                high[j], low[j] = _add_product(high[j], low[j], w_high, w_low, x_high[i], x_low[i])
        begin = ends[group]
    for state in range(len(high)):
        if 0 < high[state] < _TINY:
            high[state], low[state] = _TINY, 0


@compiled
def _total(now: Floats, first: int, factors: Floats) -> tuple[float, float, float]:
    """The sum, kept in several lanes so that no addition waits; and the largest factor."""
    high, low, most = np.zeros(_LANES), np.zeros(_LANES), np.zeros(_LANES)
    for start in range(0, len(factors), _LANES):
        w, x_high, x_low = factors[start:], now[0, first + start :], now[1, first + start :]
        for k in range(min(_LANES, len(w))):
            high[k], low[k] = _add_product(high[k], low[k], w[k], 0.0, x_high[k], x_low[k])
            most[k] = max(most[k], w[k])
    for k in range(1, _LANES):
        high[0], low[0] = _add_product(high[0], low[0], 1.0, 0.0, high[k], low[k])
    return high[0], low[0], most.max()
