"""A numeric chain in floating point: as a sparse matrix, or matrix-free."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symline.chain.model import Chain, LocalMap
from symline.core.budget import Cost, magnitude

Floats = NDArray[np.float64]

# Below this run length the kernel's inner loop is too short to vectorise.
_SHORT_RUN = 32
_TILE = 1024


def sparse_cost(chain: Chain) -> Cost:
    entries = magnitude(chain.size) * chain.row_entries
    return Cost(5e-8 * entries, 36 * entries)


def sparse_matrix(chain: Chain) -> Any:
    """P as a SciPy CSR array, or in continuous time the rates, without their diagonal.

    It is built without subtraction, so that tiny entries keep their relative accuracy.
    """
    from scipy import sparse

    size = chain.size
    identity = sparse.eye_array(size, format="csr")
    result = identity * 0.0 if chain.continuous else identity
    for move, targets in zip(chain.moves, chain.successors(), strict=True):
        jump = sparse.csr_array((np.ones(size), targets, np.arange(size + 1)), shape=(size, size))
        if chain.continuous:
            result = result + float(move.weight) * jump
        else:
            result = result @ (float(1 - move.weight) * identity + float(move.weight) * jump)
    return off_diagonal(result) if chain.continuous else result


def off_diagonal(matrix: Any) -> Any:
    from scipy import sparse

    return matrix - sparse.diags_array(matrix.diagonal())


class Stepper:
    """Applies P to a vector in O(moves · states), compiled: P·v, or x·P from the `left`.

    A continuous chain is uniformised: P = I + G/`pace`.
    """

    def __init__(self, chain: Chain, *, left: bool = False) -> None:
        from symline.chain.stencil import apply_stencil

        self._apply, self._continuous = apply_stencil, chain.continuous
        self.pace = float(sum(move.weight for move in chain.moves)) if chain.continuous else 1.0
        stencils = []
        for move, local in zip(chain.moves, chain.maps, strict=True):
            stay = 0.0 if chain.continuous else float(1 - move.weight)
            stencils.append(_stencil(local, stay, float(move.weight) / self.pace, left, chain.size))
        self._stencils = stencils if left else stencils[::-1]
        # Margins of zeros let the kernel read past either end without a test.
        self._margin = 8 + max(int(abs(offsets).max()) for _, offsets, _ in stencils) // 8 * 8
        self._buffers = [np.zeros(chain.size + 2 * self._margin) for _ in range(2)]

    def __call__(self, vector: Floats, times: int = 1) -> Floats:
        """The result is a view of a buffer that the next call overwrites."""
        source, target = self._buffers
        inside = slice(self._margin, -self._margin)
        source[inside] = vector
        for _ in range(times):
            if self._continuous:
                total = np.zeros_like(vector)
                for stencil in self._stencils:
                    self._apply(source, target, self._margin, *stencil)
                    total += target[inside]
                source[inside] = total
                continue
            for stencil in self._stencils:
                self._apply(source, target, self._margin, *stencil)
                source, target = target, source
        return source[inside]


def _stencil(
    local: LocalMap, stay: float, go: float, left: bool, size: int
) -> tuple[Floats, NDArray[np.int64], int]:
    """One move by diagonals: periodic coefficients, their offsets, and the run each covers."""
    diagonals = {0: np.full(len(local.targets), stay)}
    for distance, sources in local.shifts:
        row = diagonals.setdefault(-distance if left else distance, np.zeros(len(local.targets)))
        row[sources + distance if left else sources] += go
    coefficients = np.array(list(diagonals.values()))
    offsets = np.array(list(diagonals)) * local.inner
    if local.inner >= _SHORT_RUN:
        return coefficients, offsets, local.inner
    coefficients = coefficients.repeat(local.inner, axis=1)
    copies = max(1, min(_TILE, size) // coefficients.shape[1])
    return np.tile(coefficients, copies), offsets, 1
