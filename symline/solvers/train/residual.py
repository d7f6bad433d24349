"""A proved bound on a function of the states, without listing them.

The function is f = Σ operator·train over a few *parts*. Operators have exact rational entries, and
the trains' doubles are taken as exact, so f is exactly a train with cores F_k.

1. Going from the last core to the first, write F_k(i)·T_(k+1) = T_k·Q_k(i) + E_k(i), where the Q_k
   have nearly orthonormal rows. Floating point chooses T and Q, and the rows of E are then bounded.
   Telescoping gives f = T_1·Q_1…Q_d + Σ_k F_1…F_(k−1)·E_k·Q_(k+1)…Q_d.
2. No Q_k(i) lengthens a vector by more than a hair. So a term of the sum is at most the bounds on
   the entries of F_1…F_(k−1) times the lengths of the rows of E_k.
3. For the same reason, the length of T_1·Q_1(i_1)…Q_k(i_k) bounds the first term on all states that
   begin with i_1 … i_k. A search follows only those beginnings whose length is above the target.

Rounding is bounded in the standard way: a sum of n products, in any order, is off by at most
n·u/(1 − n·u) times the sum of their sizes. Every bound is itself a short sum of non-negative
doubles, whose rounding `_UP` more than covers.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from symline.chain.floats import Floats
from symline.solvers.train.trains import Train, applied

Part = tuple[Train, Train]
"""An operator, each entry the nearest double to the exact one, and a train."""

_UNIT = 2.0**-53
_UP = 1 + 1e-9
_LONGEST_SUM = 10**6
_LARGEST = 1e60
_UNDERFLOW = 1e-100
"""More than underflow can add to a row, while no number is above `_LARGEST`."""
_BATCH_ENTRIES = 2_000_000
_MOST_ROW_SUMS = 64


class Residual:
    """The function f, prepared for searches. `norm` is about its root sum of squares."""

    def __init__(self, parts: Sequence[Part], tick: Callable[[], None]) -> None:
        weights = zip(*(_prefix_bounds(*part) for part in parts), strict=True)
        bounds = [np.concatenate(each) for each in weights]
        self._cores: list[Floats] = []
        self._stretch, lost, triangle = 1.0, 0.0, np.ones((len(parts), 1))
        for k in reversed(range(len(bounds))):
            tick()
            product, errors = _times_cores([(x[k], y[k]) for x, y in parts], triangle)
            _require_range(product, bounds[k])
            matrix = product.reshape(len(product), -1)
            vectors, triangle = (x.T for x in np.linalg.qr(matrix.T))
            rebuilt, more = accurate_product(triangle, vectors)
            misses = _lengths((matrix - rebuilt).reshape(product.shape))
            rows = (errors + misses + more[:, None] + _UNDERFLOW) * _UP
            lost += float((bounds[k] @ rows).max()) * _UP
            self._stretch *= max(1, _spectral_bound(vectors.T))
            self._cores.insert(0, vectors.reshape(len(vectors), product.shape[1], -1))
        self._start = triangle.sum(axis=0, keepdims=True)
        self.norm = float(_lengths(self._start)[0])
        # The sum over the parts just above, and the products of the search, are rounded too.
        lost += 2 * len(parts) * _UNIT * float(_lengths(triangle).sum()) * _UP
        searching = sum(2 * _UNIT * len(core) ** 1.5 for core in self._cores)
        self.rounding = (lost + searching * self.norm + _UNDERFLOW) * self._stretch * _UP
        """What rounding adds to any bound."""

    def bound(self, target: float, seconds: float, tick: Callable[[], None]) -> float | None:
        """A bound on |f| that is at most the target; None if there is none in so much work."""
        threshold = (target / _UP - self.rounding) / (self._stretch * _UP**2)
        if not threshold > 0:
            return None
        largest, waiting = 0.0, [(0, self._start)]
        while waiting:
            tick()
            level, vectors = waiting.pop()
            if level == len(self._cores) or seconds < 0:
                return None
            core = self._cores[level]
            seconds -= 6e-11 * len(vectors) * core.size
            longer = (vectors @ core.reshape(len(core), -1)).reshape(-1, core.shape[-1])
            lengths = _lengths(longer)
            settled = lengths <= threshold
            largest = max(largest, float(lengths[settled].max(initial=0)))
            # The longest come off the stack first, so that a hopeless search ends early.
            rest = np.argsort(lengths)[np.count_nonzero(settled) :]
            following = self._cores[min(level + 1, len(self._cores) - 1)]
            batch = max(1, _BATCH_ENTRIES * len(following) // following.size)
            waiting += [
                (level + 1, longer[rest[i : i + batch]]) for i in range(0, len(rest), batch)
            ]
        return largest * self._stretch * _UP + self.rounding


def _require_range(*arrays: Floats) -> None:
    if not all(abs(x).max() < _LARGEST and max(x.shape) < _LONGEST_SUM for x in arrays):
        raise OverflowError("a train is outside the range of the rounding analysis")


def _lengths(rows: Floats) -> Floats:
    """Upper bounds on the lengths along the last axis. The constant covers underflow."""
    return np.asarray(np.sqrt(np.einsum("...i,...i", rows, rows) + 1e-290) * _UP)


def _spectral_bound(matrix: Floats) -> float:
    """The largest singular value is at most the root of the largest row sum of |matrixᵀ·matrix|."""
    _require_range(matrix)
    lengths = _lengths(matrix.T)
    rounding = 2 * len(matrix) * _UNIT * lengths.max() * lengths.sum()
    return math.sqrt(abs(matrix.T @ matrix).sum(axis=1).max() + rounding + 1e-290) * _UP


def _prefix_bounds(operator: Train, train: Train) -> Iterator[Floats]:
    """For each k, bounds on the entries of F_1…F_(k−1), whatever the state.

    An entry is a row of the operator's left part times the train's, so it is at most that row's
    absolute sum times the train's largest entry. `row_sums` holds vectors of which one is at least
    as large as the sums of any given row.
    """
    row_sums, entries, length = np.ones((1, 1)), np.ones(1), 1.0
    for weights, core in zip(operator, train, strict=True):
        _require_range(weights, core, row_sums, entries)
        yield np.outer(row_sums.max(axis=0), entries).ravel() * _UP + _UNDERFLOW
        sums = np.tensordot(row_sums, abs(weights).sum(axis=2), 1) * _UP + _UNDERFLOW
        row_sums = _maximal(sums.reshape(-1, weights.shape[-1]))
        length = length * _spectral_bound(core.reshape(-1, core.shape[-1])) * _UP + _UNDERFLOW
        reach = np.tensordot(entries, abs(core), 1).max(axis=0)
        entries = np.minimum(reach * _UP, length) + _UNDERFLOW


def _maximal(vectors: Floats) -> Floats:
    """A few vectors such that each of the given ones is nowhere larger than one of them."""
    vectors = np.unique(vectors, axis=0)
    if len(vectors) > _MOST_ROW_SUMS:
        return np.array([x.max(axis=0) for x in np.array_split(vectors, _MOST_ROW_SUMS)])
    return np.asarray(vectors[(vectors[:, None] <= vectors).all(axis=2).sum(axis=1) == 1])


def _times_cores(cores: Sequence[tuple[Floats, Floats]], triangle: Floats) -> tuple[Floats, Floats]:
    """F_k(i)·T, indexed [row, i, column], and bounds on the lengths of the errors in [row, i]."""
    products, errors, first = [], [], 0
    for weights, core in cores:
        block = applied(weights, core)
        rows = triangle[first : first + block.shape[-1]]
        first += len(rows)
        product, error = accurate_product(block.reshape(-1, len(rows)), rows)
        # An entry of the block sums a few products, each with a rounded weight.
        terms = np.count_nonzero(weights, axis=2).max()
        sizes = applied(abs(weights), abs(core)) @ _lengths(rows)
        products.append(product.reshape(*block.shape[:2], -1))
        errors.append(error.reshape(sizes.shape) + (terms + 1) * _UNIT * _UP * sizes)
    return np.concatenate(products), np.concatenate(errors)


def accurate_product(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """A matrix product, and a bound on the length of the error in each row.

    The usual bound grows with the length of the sums. So each matrix is split into a short head and
    a small tail: the heads multiply without any rounding, and only the tails meet the usual bound.
    """
    _require_range(left, right)
    count = len(right)
    exponents = np.frexp(_lengths(right))[1].clip(min=-200)
    left, right = np.ldexp(left, exponents), np.ldexp(right, -exponents[:, None])
    bits = (52 - count.bit_length()) // 2
    left_head, right_head = _head(left, bits, axis=1), _head(right, bits, axis=0)
    left_tail, right_tail = left - left_head, right - right_head
    product = left_head @ right_head + (left_head @ right_tail + left_tail @ right)
    tails = abs(left_head) @ _lengths(right_tail) + abs(left_tail) @ _lengths(right)
    return product, (_lengths(product) + (count + 1) * tails) * _UNIT * _UP + _UNDERFLOW


def _head(matrix: Floats, bits: int, axis: int) -> Floats:
    """Whole numbers up to 2^bits, times one power of two all along the axis."""
    places = np.frexp(abs(matrix).max(axis=axis, keepdims=True))[1].clip(min=-400) - bits
    return np.asarray(np.ldexp(np.rint(np.ldexp(matrix, -places)), places))
