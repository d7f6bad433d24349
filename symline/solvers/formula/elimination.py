"""Closed forms for small chains, by GTH (Grassmann–Taksar–Heyman) state reduction.

This form is fraction-free: it stays among integer polynomials, where `algebra.elimination` would
reduce a quotient at every step.
"""

from collections.abc import Sequence
from functools import reduce

from flint import fmpz_mpoly

from symline.algebra.ratio import Symbols, polynomial_ring
from symline.chain.exact import Row


def eliminate(
    flows: Sequence[Row], rewards: Sequence[dict[int, int]], symbols: Symbols
) -> list[fmpz_mpoly]:
    """For each reward, a polynomial proportional to its long-run mean.

    A row holds its flows to other states, and under negative keys the rewards that it earns. Only
    ratios within a row matter, so each is kept free of common factors.
    """
    zero = polynomial_ring(symbols).constant(0)
    rows = [{j: zero + weight for j, weight in row.items()} for row in flows]
    for k, reward in enumerate(rewards):
        for state, weight in reward.items():
            rows[state][-1 - k] = zero + weight
    while len(rows) > 1:
        removed = rows.pop()
        leave = sum((weight for j, weight in removed.items() if j >= 0), zero)
        for i, row in enumerate(rows):
            if (enter := row.pop(len(rows), None)) is not None:
                rows[i] = _bypass(row, i, enter, leave, removed)
    return [rows[0].get(-1 - k, zero) for k in range(len(rewards))]


def _bypass(row: Row, state: int, enter: fmpz_mpoly, leave: fmpz_mpoly, removed: Row) -> Row:
    common = enter.gcd(leave)
    enter, leave = enter / common, leave / common
    merged = {j: weight * leave for j, weight in row.items()}
    for j, weight in removed.items():
        if j != state:
            merged[j] = merged[j] + enter * weight if j in merged else enter * weight
    content = reduce(fmpz_mpoly.gcd, sorted(merged.values(), key=len))
    return {j: weight / content for j, weight in merged.items()}
