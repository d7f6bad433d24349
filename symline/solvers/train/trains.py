"""Tensor trains: functions of a state, written as one small matrix for each coordinate.

A train's value at the state (i_1, …, i_d) is the 1 × 1 product cores[0][:, i_1, :] · … ·
cores[d − 1][:, i_d, :]. The sizes of these matrices are its *ranks*. An operator is a train over
pairs of states, with cores indexed [left, from, to, right].
"""

from collections.abc import Iterable, Sequence

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Indices

Train = list[Floats]


def product(factors: Sequence[Floats]) -> Train:
    """The train of rank 1 with one factor for each coordinate."""
    return [factor.reshape(1, -1, 1) for factor in factors]


def scaled(train: Train, factors: Sequence[Floats]) -> Train:
    """The train times a product of such factors."""
    return [core * factor[:, None] for core, factor in zip(train, factors, strict=True)]


def mirrored(train: Train) -> Train:
    """The same train or operator, with the coordinates in reverse order."""
    return [np.ascontiguousarray(core.swapaxes(0, -1)) for core in reversed(train)]


def dot(first: Train, second: Train) -> float:
    """The sum over all states of the product."""
    overlap = np.ones((1, 1))
    for one, other in zip(first, second, strict=True):
        overlap = extend_overlap(overlap, one, other)
    return float(overlap[0, 0])


def extend_overlap(overlap: Floats, first: Floats, second: Floats) -> Floats:
    """Carry the sums [a, b] of two trains' left parts over one more coordinate."""
    carried = overlap @ second.reshape(len(second), -1)
    return first.reshape(-1, first.shape[-1]).T @ carried.reshape(-1, second.shape[-1])


def as_matrix(core: Floats) -> Floats:
    """An operator's core with the rows (from, right) and the columns (left, to)."""
    left, size, _, right = core.shape
    return core.transpose(1, 3, 0, 2).reshape(size * right, left * size)


def half_applied(block: Floats, matrix: Floats, core: Floats) -> Floats:
    """An operator, up to one coordinate, applied to a train.

    `block`[a, α, b] holds the earlier coordinates, between left parts a and b of two trains, and
    `matrix` is from `as_matrix`. The rows are (a, from); the columns are both right indices.
    """
    rank, (inner, size, right) = len(block), core.shape
    partial = block.reshape(-1, inner) @ core.reshape(inner, -1)
    return (matrix @ partial.reshape(rank, -1, right)).reshape(rank * size, -1)


def extend_block(block: Floats, first: Floats, matrix: Floats, second: Floats) -> Floats:
    """Carry such a block over one more coordinate."""
    carried = first.reshape(-1, first.shape[-1]).T @ half_applied(block, matrix, second)
    return carried.reshape(first.shape[-1], -1, second.shape[-1])


def sandwich(first: Train, operator: Train, second: Train) -> float:
    """first · operator · second."""
    block = np.ones((1, 1, 1))
    for one, core, other in zip(first, operator, second, strict=True):
        block = extend_block(block, one, as_matrix(core), other)
    return float(block[0, 0, 0])


def partial_sums(train: Train) -> tuple[list[Floats], list[Floats]]:
    """For each core, the sums over all the coordinates before it, and over all those after it."""
    before, after = [np.ones(1)], [np.ones(1)]
    for first, last in zip(train[:-1], train[:0:-1], strict=True):
        before.append(before[-1] @ first.sum(axis=1))
        after.append(last.sum(axis=1) @ after[-1])
    return before, after[::-1]


def marginals(law: Train) -> list[Floats]:
    """For each coordinate, the sums over all the others."""
    return [
        row @ (core @ column) for core, row, column in zip(law, *partial_sums(law), strict=True)
    ]


def values_at(train: Iterable[Floats], states: Indices) -> Floats:
    """The train's value at each row of `states`."""
    rows = np.ones((len(states), 1))
    for core, levels in zip(train, states.T, strict=True):
        carried = np.empty((len(states), core.shape[-1]))
        for level in np.unique(levels):
            carried[levels == level] = rows[levels == level] @ core[:, level]
        rows = carried
    return rows[:, 0]


def applied(operator: Floats, core: Floats) -> Floats:
    """One core of operator·train. The operator's index is the slower one on both sides."""
    block = np.tensordot(operator, core, (2, 1)).transpose(0, 3, 1, 2, 4)
    return block.reshape(len(operator) * len(core), core.shape[1], -1)


def left_orthogonal(train: Train) -> Train:
    """The same train, up to rounding, with all of its length in the last core."""
    cores, rest = [], np.ones((1, 1))
    for core in train:
        vectors, rest = np.linalg.qr(np.tensordot(rest, core, 1).reshape(-1, core.shape[-1]))
        cores.append(vectors.reshape(-1, core.shape[1], len(rest)))
    return [*cores[:-1], cores[-1] * rest[0, 0]]
