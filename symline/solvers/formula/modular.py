"""Compiled arithmetic modulo a prime below 2^42, in doubles, on many points at once.

Residues are signed and at most p in size. A fused multiply-add gives the rounding error of a
product exactly, so `_times` returns a whole number congruent to the product, below 0.51·p in size.
Up to 2^10 of those may be summed before reducing: the sum stays below 2^53, and so stays exact.
"""

import numpy as np
from numpy.typing import NDArray

from symline.base.compiled import compiled, fma
from symline.chain.floats import Floats
from symline.chain.model import Indices

PRIME_BITS = 42
MAX_BAND = 1000
"""Below the 2^10 products that may be summed before reducing."""
LANES = 32
"""Points that are worked on side by side, so that the inner loops vectorise."""


@compiled
def _times(a: float, b: float, p: float, inverse: float) -> float:
    high = a * b
    return fma(-np.rint(high * inverse), p, high) + fma(a, b, -high)  # type: ignore[no-any-return]


@compiled
def _add_product(total: Floats, a: Floats, b: Floats, p: float) -> None:
    inverse = 1 / p
    for lane in range(len(total)):
        total[lane] += _times(a[lane], b[lane], p, inverse)


@compiled
def _multiply(a: Floats, b: Floats, p: float) -> None:
    inverse = 1 / p
    for lane in range(len(a)):
        a[lane] = _times(a[lane], b[lane], p, inverse)


@compiled
def _reduce(a: Floats, p: float) -> None:
    inverse = 1 / p
    for lane in range(len(a)):
        a[lane] = fma(-np.rint(a[lane] * inverse), p, a[lane])


@compiled
def _invert(a: Floats, result: Floats, p: float) -> None:
    """By Fermat's little theorem."""
    inverse = 1 / p
    result[:] = 1
    for bit in range(PRIME_BITS - 1, -1, -1):
        for lane in range(len(a)):
            result[lane] = _times(result[lane], result[lane], p, inverse)
        if (np.int64(p) - 2) >> bit & 1:
            _multiply(result, a, p)


@compiled
def _combine(
    totals: Floats, values: Floats, starts: Indices, columns: Indices, factors: Floats, p: float
) -> None:
    """totals = M·values, for a sparse matrix M in CSR form."""
    inverse = 1 / p
    for row in range(len(starts) - 1):
        total = totals[row]
        total[:] = 0
        for k in range(starts[row], starts[row + 1]):
            value, factor = values[columns[k]], factors[k]
            for lane in range(LANES):
                total[lane] += _times(factor, value[lane], p, inverse)
            if k % MAX_BAND == 0:
                _reduce(total, p)
        _reduce(total, p)


@compiled
def _tree_weights(band: Floats, present: NDArray[np.bool_], weights: Floats, p: float) -> bool:
    """The principal minors of −G, by GTH elimination; band[i, j − i + width] is the flow i → j."""
    size, width = len(band), band.shape[1] // 2
    leave, inverse = np.empty(LANES), np.empty(LANES)
    weights[0] = 1
    for k in range(size - 1, 0, -1):
        first = max(0, k - width)
        leave[:] = 0
        for j in range(first, k):
            if present[k, j - k + width]:
                flow = band[k, j - k + width]
                _reduce(flow, p)
                for lane in range(LANES):
                    leave[lane] += flow[lane]
        _reduce(leave, p)
        if not leave.all():
            return False
        _multiply(weights[0], leave, p)
        _invert(leave, inverse, p)
        for i in range(first, k):
            if present[i, k - i + width]:
                enter = band[i, k - i + width]
                _reduce(enter, p)
                _multiply(enter, inverse, p)
                for j in range(first, k):
                    if present[k, j - k + width]:
                        _add_product(band[i, j - i + width], enter, band[k, j - k + width], p)
    for k in range(1, size):
        weights[k] = 0
        for i in range(max(0, k - width), k):
            if present[i, k - i + width]:
                _add_product(weights[k], weights[i], band[i, k - i + width], p)
        _reduce(weights[k], p)
    return True


@compiled
def evaluate_grid(
    results: Floats,
    first: int,
    last: int,
    counts: Indices,
    origins: Floats,
    exponents: Indices,
    entries: tuple[Indices, Indices, Floats],
    layout: Indices,
    present: NDArray[np.bool_],
    rewards: tuple[Indices, Indices, Floats],
    p: float,
) -> bool:
    """Σ reward · minor at the grid points from `first` to `last`; False at a zero pivot.

    Variable v takes the `counts[v]` values origins[v], origins[v] + 1, … The monomials have the
    given `exponents`, `entries` combines them, and `layout` places those in the band.
    """
    size, span = layout.shape
    points, monomials = np.empty((len(counts), LANES)), np.empty((len(exponents), LANES))
    values = np.empty((len(entries[0]) - 1, LANES))
    band, weights = np.empty((size, span, LANES)), np.empty((size, LANES))
    totals = np.empty((len(results), LANES))
    for start in range(first, last, LANES):
        for lane in range(LANES):
            index = min(start + lane, last - 1)
            for v in range(len(counts) - 1, -1, -1):
                points[v, lane] = origins[v] + index % counts[v]
                index //= counts[v]
        monomials[:] = 1
        for k in range(len(exponents)):
            for v in range(len(counts)):
                for _ in range(exponents[k, v]):
                    _multiply(monomials[k], points[v], p)
        _combine(values, monomials, *entries, p)
        for i in range(size):
            for j in range(span):
                if present[i, j]:
                    for lane in range(LANES):
                        band[i, j, lane] = values[layout[i, j], lane]
        if not _tree_weights(band, present, weights, p):
            return False
        _combine(totals, weights, *rewards, p)
        for k in range(len(results)):
            for lane in range(min(LANES, last - start)):
                results[k, start + lane] = totals[k, lane]
    return True


@compiled
def interpolate_rows(values: Floats, origin: float, inverses: Floats, p: float) -> None:
    """Turn values at origin, origin + 1, … (one a row) into coefficients, by Newton's form.

    inverses[k] is 1/k modulo p.
    """
    count, inverse = len(values), 1 / p
    for first in range(0, values.shape[1], 8 * LANES):
        block = values[:, first : first + 8 * LANES].copy()
        for order in range(1, count):
            for k in range(count - 1, order - 1, -1):
                upper, lower = block[k], block[k - 1]
                for j in range(len(upper)):
                    upper[j] = _times(upper[j] - lower[j], inverses[order], p, inverse)
        for order in range(count - 2, -1, -1):
            for k in range(order, count - 1):
                lower, upper = block[k], block[k + 1]
                for j in range(len(lower)):
                    step = lower[j] - _times(upper[j], origin + order, p, inverse)
                    lower[j] = fma(-np.rint(step * inverse), p, step)
        for k in range(count):
            for j in range(block.shape[1]):
                values[k, first + j] = block[k, j]
