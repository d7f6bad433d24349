"""The one exact elimination, against FLINT's."""

import random

import pytest
from flint import fmpq, fmpq_mat

from symline.algebra.elimination import back_substituted, eliminated


@pytest.mark.parametrize("seed", range(20))
def test_sparse_systems_that_need_pivots(seed):
    draw, size = random.Random(seed), 6
    matrix = fmpq_mat(size, size)
    while not matrix.det():
        matrix = fmpq_mat(size, size, draw.choices([0, 0, 0, 1, -1, 2], k=size * size))
    right = [fmpq(draw.randrange(-5, 6)) for _ in range(size)]
    equations = [
        {j: x for j, x in enumerate(row) if x or seed % 2} | {"right": b}
        for row, b in zip(matrix.tolist(), right, strict=True)
    ]
    combinations = eliminated(equations, range(size), fmpq(0))
    found = back_substituted(combinations, {"right": fmpq(-1)}, fmpq(0))
    assert [found[j] for j in range(size)] == matrix.solve(fmpq_mat(size, 1, right)).entries()
