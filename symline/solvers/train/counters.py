"""A function of a sum, as an exact train: what passes along the line stands for the sum so far.

For a polynomial f, Newton's formula f(s) = Σ Δ^j f(0)·C(s, j) lets the few binomials C(s, j) stand
for s. For any other function, sums that no continuation can tell apart share one index, which
makes the *minimal automaton*.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symline.base.errors import LimitError
from symline.chain.reward import OfSum

_HIGHEST_DEGREE = 8
_MOST_RANK = 1000


class Core(NamedTuple):
    entries: dict[tuple[int, int, int], int]
    """By [left, level, right]."""
    left: int
    right: int


def counting_cores(function: OfSum, shape: Sequence[int]) -> list[Core]:
    parts = [
        function.parts[axis].tolist() if axis in function.parts else [0] * size
        for axis, size in enumerate(shape)
    ]
    differences, row = list[int](), function.values.astype(object)
    while row.any() and len(differences) <= _HIGHEST_DEGREE:
        differences.append(int(row[0]))
        row = np.diff(row)
    # A short table is a polynomial too, but one whose terms would cancel.
    if len(row) and not row.any() and min(differences, default=-1) >= 0:
        return _binomial_cores(parts, differences)
    return _automaton(parts, function.values.tolist())


def _binomial_cores(parts: list[list[int]], differences: list[int]) -> list[Core]:
    """By Vandermonde's identity, C(s + t, j) = Σ C(s, i)·C(t, j − i)."""
    cores, rank = [], len(differences)
    for axis, steps in enumerate(parts):
        left, is_last = rank if axis else 1, axis == len(parts) - 1
        entries: dict[tuple[int, int, int], int] = {}
        for level, step in enumerate(steps):
            for i in range(left):
                row = {j: math.comb(step, j - i) for j in range(i, rank)}
                if is_last:
                    row = {0: sum(differences[j] * x for j, x in row.items())}
                entries |= {(i, level, j): x for j, x in row.items() if x}
        cores.append(Core(entries, left, 1 if is_last else rank))
    return cores


def _automaton(parts: list[list[int]], values: list[int]) -> list[Core]:
    sums = [{0}]
    for steps in parts[:-1]:
        sums.append({x + step for x in sums[-1] for step in steps})
    cores: list[Core] = []
    # Past the last axis, a sum is known by its value; before that, by where each level leads.
    names: Sequence[int] | dict[int, int] = values
    for steps, reached in zip(reversed(parts), reversed(sums), strict=True):
        rows = {x: tuple(names[x + step] for step in steps) for x in sorted(reached)}
        numbers = {row: k for k, row in enumerate(dict.fromkeys(rows.values()))}
        if len(numbers) > _MOST_RANK:
            raise LimitError(
                f"this function of the state needs a tensor train of rank over {_MOST_RANK:,}.\n"
                "Try one of fewer relays, or a line whose states can be listed."
            )
        cells = ((a, level, x) for row, a in numbers.items() for level, x in enumerate(row))
        if cores:
            cores.append(Core(dict.fromkeys(cells, 1), len(numbers), cores[-1].left))
        else:
            cores.append(Core({(a, level, 0): x for a, level, x in cells if x}, len(numbers), 1))
        names = {x: numbers[row] for x, row in rows.items()}
    return cores[::-1]
