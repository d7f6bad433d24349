"""Exact linear algebra on subspaces, each given by a matrix whose rows are a basis."""

from collections.abc import Sequence

from flint import fmpq_mat


def identity(size: int) -> fmpq_mat:
    return fmpq_mat([[int(i == j) for j in range(size)] for i in range(size)])


def stacked(*parts: fmpq_mat) -> fmpq_mat:
    rows = sum(x.nrows() for x in parts)
    return fmpq_mat(rows, parts[0].ncols(), [entry for x in parts for entry in x.entries()])


def rows_of(matrix: fmpq_mat, rows: Sequence[int]) -> fmpq_mat:
    width = matrix.ncols()
    return fmpq_mat(len(rows), width, [matrix[i, j] for i in rows for j in range(width)])


def span(vectors: fmpq_mat) -> fmpq_mat:
    """The basis in reduced echelon form, which keeps the numbers short."""
    echelon, rank = vectors.rref()
    return rows_of(echelon, range(rank))


def pivots(basis: fmpq_mat) -> list[int]:
    """Where each row of an echelon form has its leading 1."""
    return [next(j for j, x in enumerate(row) if x) for row in basis.tolist()]


def kernel(matrix: fmpq_mat) -> fmpq_mat:
    """The vectors x with matrix·x = 0."""
    echelon, width = span(matrix), matrix.ncols()
    bound = pivots(echelon)
    free = [j for j in range(width) if j not in bound]
    unit = identity(width)
    return rows_of(unit, free) - rows_of(echelon.transpose(), free) * rows_of(unit, bound)


def settled_power(matrix: fmpq_mat) -> tuple[fmpq_mat, int]:
    """The first power whose rank the next one keeps, and its exponent."""
    power, exponent = identity(matrix.nrows()), 0
    while (following := power * matrix).rank() < power.rank():
        power, exponent = following, exponent + 1
    return power, exponent
