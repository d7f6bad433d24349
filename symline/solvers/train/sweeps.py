"""Solving a linear system whose unknown is a train, one core at a time.

The system is (shift·I − M + s·sᵀ)·y = source, for an operator M and a product s of length 1. A
sweep passes along the coordinates. At each it improves that core against orthonormal bases made of
the other cores, cuts the rank to the largest singular values, and adds the directions in which the
residual is largest, so that the next core can use them. s stays in every basis: it is the constant
function, without which neither equation of a chain would keep its meaning.

`residual` measures only what two neighbouring cores can see. It guides, and bounds nothing.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from symline.chain.floats import Floats
from symline.solvers.train.costs import core_seconds
from symline.solvers.train.local import LocalEquation
from symline.solvers.train.trains import Train, as_matrix, extend_block, half_applied, mirrored


class Sweeper:
    """Every sweep runs from the first core to the last, and then all the lists are reversed."""

    def __init__(
        self, operator: Train, shift: float, source: Train, roots: Sequence[Floats], start: Train
    ) -> None:
        """`roots` are the factors of s."""
        self._operator, self._shift, self._source = operator, shift, source
        self._roots, self._cores, self._reversed = list(roots), list(start), False
        self._random = np.random.default_rng(0)
        # Entry k is for the coordinates before k or, ahead of the sweep, for those from k on.
        self._blocks = [np.ones((1, 1, 1))] * (len(roots) + 1)
        self._overlaps = [np.ones((1, 1))] * (len(roots) + 1)
        self._guide_overlaps = list(self._overlaps)
        self.residual, self.seconds = math.inf, 0.0
        self.guide([])

    def guide(self, train: Train) -> None:
        """Keep this train in every basis from now on, so that the residual is orthogonal to it."""
        self._guide = mirrored(train) if self._reversed else train
        for k in range(len(self._roots) - 1):
            self._advance(k, self._leading(k, self._cores[k].size))
        self._turn()

    @property
    def train(self) -> Train:
        return mirrored(self._cores) if self._reversed else list(self._cores)

    @property
    def norm(self) -> float:
        return float(np.linalg.norm(self._cores[0]))

    def sweep(self, rank: int, reduction: float, tick: Callable[[], None]) -> None:
        """`reduction` is asked of each core's residual, and `tick` is called before each."""
        self.residual = 0.0
        for k, root in enumerate(self._roots):
            tick()
            core, operator = self._cores[k], self._operator[k]
            equation = LocalEquation(
                self._blocks[k], operator, self._blocks[k + 1], root, self._shift
            )
            source = _carried(self._overlaps[k], self._source[k]) @ self._overlaps[k + 1].T
            self._cores[k], steps = equation.improved(core, source.reshape(core.shape), reduction)
            self.seconds += core_seconds(len(core), len(root), len(operator), steps)
            if k + 1 < len(self._roots):
                self._advance(k, self._enriched(k, self._leading(k, rank), rank))
        self._turn()

    def _turn(self) -> None:
        self._operator, self._source = mirrored(self._operator), mirrored(self._source)
        self._cores, self._reversed = mirrored(self._cores), not self._reversed
        self._guide = mirrored(self._guide)
        for items in (self._roots, self._blocks, self._overlaps, self._guide_overlaps):
            items.reverse()

    def _leading(self, k: int, rank: int) -> Floats:
        """An orthonormal basis of s, of the guide and of the core's leading singular vectors."""
        matrix = self._cores[k].reshape(-1, self._cores[k].shape[-1])
        constant = np.zeros((len(matrix), 1))
        constant[: len(self._roots[k]), 0] = self._roots[k]
        guides = [_carried(self._guide_overlaps[k], self._guide[k])] if self._guide else []
        vectors, triangle = np.linalg.qr(np.hstack([constant, *guides, matrix]))
        fixed = 1 + sum(x.shape[1] for x in guides)
        turn, sizes, _ = np.linalg.svd(triangle[fixed:, fixed:], full_matrices=False)
        kept = min(rank - 1, np.count_nonzero(sizes > 2e-16 * np.linalg.norm(matrix)))
        return np.hstack([constant, vectors[:, 1:fixed], vectors[:, fixed:] @ turn[:, :kept]])

    def _enriched(self, k: int, basis: Floats, rank: int) -> Floats:
        """With the leading directions of the residual over this core and the next, left·rightᵀ."""
        count = min(max(2, rank // 4), len(basis) - basis.shape[1])
        if count <= 0:
            return basis
        core = self._cores[k]
        kept = (basis @ (basis.T @ core.reshape(len(basis), -1))).reshape(core.shape)
        left = _residual_part(
            self._blocks[k], self._overlaps[k], self._operator[k], kept, self._source[k]
        )
        following = (x[k + 1].swapaxes(0, -1) for x in (self._operator, self._cores, self._source))
        right = _residual_part(self._blocks[k + 2], self._overlaps[k + 2], *following)
        left -= basis @ (basis.T @ left)
        sketch = left @ (right.T @ self._random.standard_normal((len(right), count)))
        self.residual = math.hypot(self.residual, np.linalg.norm(sketch) / math.sqrt(count))
        sketch = left @ (right.T @ (right @ (left.T @ np.linalg.qr(sketch)[0])))
        added = np.linalg.qr(np.hstack([basis, sketch]))[0][:, basis.shape[1] :]
        return np.hstack([basis, added])

    def _advance(self, k: int, basis: Floats) -> None:
        """Make the basis core k, and hand what is left of that core to the next."""
        core, following = self._cores[k], self._cores[k + 1]
        rest = basis.T @ core.reshape(len(basis), -1)
        self._cores[k + 1] = _carried(rest, following).reshape(-1, *following.shape[1:])
        self._cores[k] = core = basis.reshape(*core.shape[:2], -1)
        matrix = as_matrix(self._operator[k])
        self._blocks[k + 1] = extend_block(self._blocks[k], core, matrix, core)
        self._overlaps[k + 1] = basis.T @ _carried(self._overlaps[k], self._source[k])
        if self._guide:
            carried = _carried(self._guide_overlaps[k], self._guide[k])
            self._guide_overlaps[k + 1] = basis.T @ carried


def _carried(matrix: Floats, core: Floats) -> Floats:
    return (matrix @ core.reshape(len(core), -1)).reshape(-1, core.shape[-1])


def _residual_part(
    block: Floats, overlap: Floats, operator: Floats, core: Floats, source: Floats
) -> Floats:
    return np.hstack([half_applied(block, as_matrix(operator), core), _carried(overlap, source)])
