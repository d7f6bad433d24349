"""A draining chain, seen from its last packet, as a small linear system.

The *front* is the first relay that holds a packet. Nothing behind it matters any more, so a state
is the front, its level, and the coordinates ahead. Functions of those coordinates are kept in the
span of a train's right parts. Projecting the chain on these bases (Galerkin's method) leaves a few
thousand unknowns. The front only moves on and its level only falls, so each relay and level is one
short recursion in time, and no step of it is rounded.

The bases hold the constant function, so no probability is lost. Where they hold both the drained
law and the mean payoff from each state nearly, the mean payoff has the product of the two errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Chain
from symline.solvers.train.equations import Tick, weighted
from symline.solvers.train.operators import Drift
from symline.solvers.train.trains import Train

History = list[Floats]
"""For each front, [level − 1, step, vector of the basis ahead]."""


class _Front(NamedTuple):
    """One step's matrices. Levels are counted from 0 for one packet."""

    stays: list[Floats]
    falls: list[tuple[int, int, Floats]]
    """From a level to a lower one."""
    leaves: list[tuple[int, Floats]]
    """From a level to all those of the next front."""


class Fronts:
    """`basis` has orthonormal right parts in the norm of `roots`, the constant first.

    The chain's first coordinate is a store of packets that nothing fills. It has no core in
    `basis`. In continuous time, steps come at the moments of a Poisson process of this `rate`.
    """

    def __init__(self, chain: Chain, drift: Drift, roots: Sequence[Floats], basis: Train) -> None:
        operator, own = weighted(drift, [np.ones(chain.shape[0]), *roots]), _at_front(drift)
        fronts, block, onward = [], np.ones((1, 1, 1)), np.ones((1, 1, 1))
        for axis in reversed(range(len(operator))):
            if axis in chain.relays:
                fronts.append(_front(own[axis], block, onward, drift.shift))
            if axis == 0:
                break
            core, root = basis[axis - 1], roots[axis - 1]
            opened = open_block(block, core, operator[axis])
            if axis in chain.relays:
                onward = (opened * root[:, None])[:, :, 1:].reshape(*opened.shape[:2], -1)
            else:  # The phase of a link that the last packet has crossed is summed out.
                onward = root @ open_block(onward, core, operator[axis])
            block = np.tensordot(opened, core, ((2, 3), (1, 2)))
        stays = (x for front in fronts for x in (front.stays[0], front.stays[-1]))
        speed = max(float(np.linalg.norm(x, 2)) for x in stays) if chain.continuous else 1.0
        self.rate = speed * float(drift.pace)
        self._fronts = [_stepping(front, speed) for front in reversed(fronts)]

    def forward(
        self, start: Floats, packets: int, at_once: bool, steps: int, tick: Tick
    ) -> History:
        """The masses, from so many packets in the store and the law `start` ahead of it.

        `at_once` keeps only the paths on which the first packet leaves in the first step.
        """
        history: History = []
        arriving = np.zeros((len(self._fronts[0].stays), steps, len(start)))
        arriving[packets - 1, 0] = start
        for front, following in zip(self._fronts, [*self._fronts[1:], None], strict=True):
            tick()
            masses = arriving
            for level in reversed(range(len(masses))):
                for source, target, matrix in front.falls:
                    if target == level:
                        masses[level, 1:] += masses[source, :-1] @ matrix
                if history or not (at_once and level == packets - 1):
                    masses[level] = _recursion(masses[level], front.stays[level])
            history.append(masses)
            if following:
                moved = sum(masses[level, :-1] @ matrix for level, matrix in front.leaves)
                moved = np.reshape(moved, (steps - 1, len(following.stays), -1)).swapaxes(0, 1)
                arriving = np.concatenate([np.zeros_like(moved[:, :1]), moved], axis=1)
        return history

    def backward(self, payoffs: Floats, tick: Tick) -> History:
        """The mean payoffs. Ending with step k pays entry k, and not ending pays the last."""
        history, ahead = [], payoffs[:, None]
        for front in reversed(self._fronts):
            tick()
            values = np.zeros((len(front.stays), len(payoffs), len(front.stays[0])))
            values[:, -1, 0] = payoffs[-1]
            for level, matrix in front.leaves:
                values[level, :-1] += ahead[1:] @ matrix.T
            for level, stay in enumerate(front.stays):
                for source, target, matrix in front.falls:
                    if source == level:
                        values[level, :-1] += values[target, 1:] @ matrix.T
                values[level] = _recursion(values[level, ::-1].copy(), stay.T)[::-1]
            history.append(values)
            ahead = values.swapaxes(0, 1).reshape(len(payoffs), -1)
        return history[::-1]


def open_block(block: Floats, core: Floats, operator: Floats) -> Floats:
    """Carry a block [a, α, b] one coordinate to the left, on its first side: [a, α, to, b]."""
    carried = np.tensordot(np.tensordot(core, block, 1), operator, ((1, 2), (1, 3)))
    return carried.transpose(0, 2, 3, 1)


def _at_front(drift: Drift) -> list[Floats]:
    """Each core of the operator as [from, to, right], where all before it is empty."""
    cores, behind = [], np.ones(1)
    for core in drift.matrix:
        cores.append(np.tensordot(behind, core, 1))
        behind = cores[-1][0].sum(axis=0)
    return cores


def _front(core: Floats, block: Floats, onward: Floats, shift: int) -> _Front:
    """Of the drift."""
    weights, levels = core[1:, 1:], range(len(core) - 1)
    return _Front(
        [weights[k, k] @ block - shift * np.eye(len(block)) for k in levels],
        [(k, j, weights[k, j] @ block) for k in levels for j in range(k) if weights[k, j].any()],
        [(k, core[k + 1, 0] @ onward) for k in levels if core[k + 1, 0].any()],
    )


def _stepping(front: _Front, speed: float) -> _Front:
    return _Front(
        [np.eye(len(x)) + x / speed for x in front.stays],
        [(source, target, x / speed) for source, target, x in front.falls],
        [(level, x / speed) for level, x in front.leaves],
    )


def _recursion(rows: Floats, matrix: Floats) -> Floats:
    """Add to each row, in turn and in place, the row before it times the matrix.

    The odd rows obey the same recursion with the matrix squared, so a few large products do it.
    """
    if len(rows) <= 8:
        for k in range(1, len(rows)):
            rows[k] += rows[k - 1] @ matrix
        return rows
    square = matrix @ matrix
    square[abs(square) < 1e-100] = 0  # Products that underflow are very slow.
    rows[1::2] = _recursion(rows[1::2] + rows[:-1:2] @ matrix, square)
    rows[2::2] += rows[1:-1:2] @ matrix
    return rows
