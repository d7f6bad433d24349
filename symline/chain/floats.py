"""A numeric chain in floating point: as a sparse matrix, or matrix-free."""

import operator
from functools import reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from symline.base.budget import Cost, magnitude
from symline.chain.local import Indices, LocalMatrix
from symline.chain.model import Chain

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Floats = NDArray[np.float64]

# Below this run length the kernel's inner loop is too short to vectorise.
_SHORT_RUN = 32
_TILE = 1024


def sparse_cost(chain: Chain) -> Cost:
    entries = magnitude(chain.size) * chain.row_entries
    return Cost(5e-8 * entries, 36 * entries)


def sparse_matrix(chain: Chain) -> "csr_array":
    """P as a SciPy CSR array, or in continuous time the rates, without their diagonal.

    It is built without subtraction, so that tiny entries keep their relative accuracy.
    """
    factors = (_spread(matrix, chain.size) for matrix in chain.matrices)
    result = reduce(operator.add if chain.continuous else operator.matmul, factors)
    for matrix in chain.settling_matrices:
        result = result @ _spread(matrix, chain.size)
    return off_diagonal(result) if chain.continuous else result


def flows_among(chain: Chain, states: Indices) -> "csr_array":
    """The same without any diagonal, on a closed set of states in rising order."""
    from scipy import sparse

    if not chain.is_sparse:
        flows = off_diagonal(sparse_matrix(chain))
        return flows if len(states) == chain.size else flows[states][:, states]
    jumps = list(chain.jumps_from(states))
    rates = np.concatenate([np.full(len(x), float(rate)) for rate, x, _ in jumps])
    places = np.searchsorted(states, np.hstack([pair for _, *pair in jumps]))
    return off_diagonal(sparse.csr_array((rates, tuple(places)), shape=(len(states),) * 2))


def _spread(matrix: LocalMatrix, size: int) -> "csr_array":
    """A local matrix as it acts on all the states."""
    from scipy import sparse

    offsets = {distance * matrix.inner: row for distance, row in _by_distance(matrix, 1).items()}
    copies = size // (matrix.size * matrix.inner)
    # SciPy stores a diagonal by columns.
    rows = [np.roll(np.tile(row.repeat(matrix.inner), copies), k) for k, row in offsets.items()]
    return sparse.dia_array((np.array(rows), list(offsets)), shape=(size, size)).tocsr()


def _by_distance(matrix: LocalMatrix, divisor: float) -> dict[int, Floats]:
    """For each distance, the weight with which each local state travels it. Zero comes first."""
    rows = {0: np.zeros(matrix.size)}
    for weight, sources, distance in matrix.diagonals:
        rows.setdefault(distance, np.zeros(matrix.size))[sources] += float(weight) / divisor
    return rows


def off_diagonal(matrix: "csr_array") -> "csr_array":
    from scipy import sparse

    return matrix - sparse.diags_array(matrix.diagonal())


class Stepper:
    """Applies P to a vector in O(moves · states), compiled: P·v, or x·P from the `left`.

    A continuous chain is uniformised: P = I + G/`pace`.
    """

    def __init__(self, chain: Chain, *, left: bool = False) -> None:
        from symline.chain.stencil import apply_stencil

        self._apply = apply_stencil
        self.pace = float(sum(x.total for x in chain.matrices)) if chain.continuous else 1.0
        moves = [_stencil(x, self.pace, left, chain.size) for x in chain.matrices]
        settling = [[_stencil(x, 1, left, chain.size)] for x in chain.settling_matrices]
        # P is the product of the stages, and a stage is the sum of its stencils.
        stages = [moves, *settling] if chain.continuous else [[move] for move in moves]
        self._stages = stages if left else stages[::-1]
        # Margins of zeros let the kernel read past either end without a test.
        reach = max(int(abs(offsets).max()) for stage in stages for _, offsets, _ in stage)
        self._margin = 8 + reach // 8 * 8
        count = 3 if chain.continuous else 2
        self._buffers = [np.zeros(chain.size + 2 * self._margin) for _ in range(count)]

    def __call__(self, vector: Floats, times: int = 1) -> Floats:
        """The result is a view of a buffer that the next call overwrites."""
        source, target, *spare = self._buffers
        inside = slice(self._margin, -self._margin)
        source[inside] = vector
        for _ in range(times):
            for first, *rest in self._stages:
                self._apply(source, target, self._margin, *first)
                for stencil in rest:
                    self._apply(source, spare[0], self._margin, *stencil)
                    target += spare[0]
                source, target = target, source
        return source[inside]


def _stencil(
    matrix: LocalMatrix, pace: float, left: bool, size: int
) -> tuple[Floats, NDArray[np.int64], int]:
    """One move by diagonals: periodic coefficients, their offsets, and the run each covers."""
    diagonals = _by_distance(matrix, pace)
    if left:
        diagonals = {-distance: np.roll(row, distance) for distance, row in diagonals.items()}
    coefficients = np.array(list(diagonals.values()))
    offsets = np.array(list(diagonals)) * matrix.inner
    if matrix.inner >= _SHORT_RUN:
        return coefficients, offsets, matrix.inner
    coefficients = coefficients.repeat(matrix.inner, axis=1)
    copies = max(1, min(_TILE, size) // coefficients.shape[1])
    return np.tile(coefficients, copies), offsets, 1
