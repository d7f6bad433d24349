"""The equation for one core of a train, with all the others held fixed.

It is solved loosely, by GMRES. In the eigenvectors of its three parts (the coordinates before, this
one, and those after) the matrix is nearly diagonal, and that diagonal is the preconditioner.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symline.chain.floats import Floats
from symline.solvers.train.trains import as_matrix, half_applied

_MOST_STEPS = 80
_TOO_SLOW_FOR_SINGLES = 1e-4


@dataclass(frozen=True)
class LocalEquation:
    """(shift·I − M + s·sᵀ)·core = source, where M is `left` ⊗ `middle` ⊗ `right`.

    Both blocks are indexed [a, α, b], in orthonormal bases whose first vector is a part of s, so
    that s itself is `root` at the corner [0, :, 0].
    """

    left: Floats
    middle: Floats
    right: Floats
    root: Floats
    shift: float

    def improved(self, core: Floats, source: Floats, reduction: float) -> tuple[Floats, int]:
        """A core whose residual is smaller by about this factor, and the steps that it took."""
        residual = source - self._operator(np.float64)(core)
        size = float(np.linalg.norm(residual))
        if not size:
            return core, 0
        modes = self._modes()
        turned = self._in_bases(*modes)
        diagonal = turned._diagonal()
        # A loose correction needs few digits, and single precision is twice as fast.
        single = min(diagonal.min(), reduction / 100) > _TOO_SLOW_FOR_SINGLES
        kind: type[Any] = np.float32 if single else np.float64
        apply, scale = turned._operator(kind), (1 / diagonal).astype(kind)
        right = _transformed(residual / size, *modes).astype(kind)
        step, steps = _gmres(lambda y: apply(y * scale), right, reduction)
        return core + size * _transformed(step / diagonal, *(x.T for x in modes)), steps

    def _operator(self, kind: type[np.floating[Any]]) -> Callable[[Floats], Floats]:
        left, matrix, root = (
            x.astype(kind) for x in (self.left, as_matrix(self.middle), self.root)
        )
        right = np.ascontiguousarray(-self.right.reshape(len(self.right), -1).T, dtype=kind)

        def apply(core: Floats) -> Floats:
            result: Floats = (half_applied(left, matrix, core) @ right).reshape(core.shape)
            if self.shift:
                result += core
            result[0, :, 0] += root * (root @ core[0, :, 0])
            return result

        return apply

    def _modes(self) -> tuple[Floats, Floats, Floats]:
        """Orthonormal eigenvectors of each part, symmetrised, with the other two averaged out."""
        averaged = self.root @ np.tensordot(self.root, self.middle, (0, 1))
        before, after = self.left[0, :, 0], self.right[0, :, 0]
        middle = np.tensordot(before, self.middle @ after, 1)
        return (
            _eigenvectors(averaged @ after @ self.left),
            np.linalg.eigh(middle + middle.T)[1],
            _eigenvectors(before @ averaged @ self.right),
        )

    def _in_bases(self, left: Floats, middle: Floats, right: Floats) -> "LocalEquation":
        def turned(block: Floats, basis: Floats) -> Floats:
            return _transformed(block, basis, np.eye(block.shape[1]), basis)

        core = (middle.T @ self.middle.transpose(0, 3, 1, 2) @ middle).transpose(0, 2, 3, 1)
        left, right = turned(self.left, left), turned(self.right, right)
        return replace(self, left=left, middle=core, right=right, root=self.root @ middle)

    def _diagonal(self) -> Floats:
        left, right = self.left.diagonal(0, 0, 2), self.right.diagonal(0, 0, 2)
        middle = self.middle.diagonal(0, 1, 2).transpose(0, 2, 1)
        diagonal = self.shift - np.tensordot(left, middle @ right, (0, 0))
        diagonal[0, :, 0] += self.root**2
        # An entry that is near zero by accident must not swamp the rest.
        sizes = abs(diagonal)
        low = np.partition(sizes.ravel(), sizes.size // 100)[sizes.size // 100]
        return np.asarray(np.maximum(sizes, 0.01 * low + 1e-15))


def _eigenvectors(matrix: Floats) -> Floats:
    """The first basis vector, which belongs to s, stays in its place."""
    basis = np.eye(len(matrix))
    basis[1:, 1:] = np.linalg.eigh(matrix[1:, 1:] + matrix[1:, 1:].T)[1]
    return basis


def _transformed(core: Floats, left: Floats, middle: Floats, right: Floats) -> Floats:
    turned = (left.T @ core.reshape(len(left), -1)).reshape(-1, len(right)) @ right
    return middle.T @ turned.reshape(core.shape)


def _gmres(
    apply: Callable[[Floats], Floats], right: Floats, reduction: float
) -> tuple[Floats, int]:
    """For a right side of length 1. SciPy's takes longer to start than most of these to finish."""
    most = min(_MOST_STEPS, right.size)
    basis, hessenberg = np.empty((most + 1, right.size), right.dtype), np.zeros((most + 1, most))
    basis[0] = right.ravel()
    # The residual's length is 1/|z| for the vector z = (1, …) with z·hessenberg = 0.
    null, squares, noise = np.ones(most + 1), 1.0, float(np.finfo(right.dtype).eps)
    for steps in range(1, most + 1):
        vector = apply(basis[steps - 1].reshape(right.shape)).ravel()
        overlaps = basis[:steps] @ vector
        vector -= overlaps @ basis[:steps]
        length = math.sqrt(vector @ vector)
        hessenberg[:steps, steps - 1], hessenberg[steps, steps - 1] = overlaps, length
        if not length > noise:
            break
        null[steps] = -(null[:steps] @ overlaps) / length
        squares += null[steps] ** 2
        if squares * reduction**2 > 1:
            break
        np.multiply(vector, 1 / length, out=basis[steps])
    weights = np.linalg.lstsq(hessenberg[: steps + 1, :steps], np.eye(steps + 1)[0])[0]
    return (weights.astype(right.dtype) @ basis[:steps]).reshape(right.shape), steps
