"""The small square matrices of a link's phases: reading, checking and solving them."""

from collections.abc import Callable, Iterable

import sympy

from symline.base.errors import InputError, LimitError, quoted
from symline.base.parameters import Parameter, Parameters, read_list
from symline.model.polynomial_text import read_polynomial
from symline.model.weights import always_negative

Matrix = tuple[tuple[sympy.Expr, ...], ...]

MAX_PHASES = 200


def tidy(entry: sympy.Expr) -> sympy.Expr:
    """In lowest terms, so that equal entries look equal."""
    return entry if entry.is_Atom else sympy.cancel(entry)


def square(rows: Iterable[Iterable[sympy.Expr]]) -> Matrix:
    return tuple(tuple(map(tidy, row)) for row in rows)


def read_row(
    values: Parameters | None,
    what: str,
    length: int,
    read: Callable[[Parameter, str], sympy.Expr] = read_polynomial,
) -> list[sympy.Expr]:
    items = read_list(values, what)
    if len(items) != length:
        raise InputError(f"{what} must have {length} entries, one for each phase, not {len(items)}")
    return [read(item, f"entry {k} of {what}") for k, item in enumerate(items, 1)]


def list_rows(values: Iterable[Parameters] | sympy.MatrixBase, what: str) -> list[list[Parameter]]:
    """The entries as they were given."""
    rows = read_list(values.tolist() if isinstance(values, sympy.MatrixBase) else values, what)
    if not rows:
        raise InputError(f"{what} is empty; a link has at least one phase")
    if len(rows) > MAX_PHASES:
        raise LimitError(f"{what} has {len(rows):,} rows; the most symline takes is {MAX_PHASES}")
    return [read_list(row, f"row {i} of {what}") for i, row in enumerate(rows, 1)]


def read_matrix(values: Iterable[Parameters] | sympy.MatrixBase, what: str) -> Matrix:
    rows = list_rows(values, what)
    return square(read_row(row, f"row {i} of {what}", len(rows)) for i, row in enumerate(rows, 1))


def check_entries(quiet: Matrix, moving: Matrix, continuous: bool) -> None:
    """With the right row sums, it is enough that no entry is negative."""
    noun = "a rate" if continuous else "a probability"
    for verb, matrix in (("with", moving), ("without", quiet)):
        for i, row in enumerate(matrix):
            for j, entry in enumerate(row):
                if entry.has(sympy.zoo, sympy.nan):
                    raise InputError("these values make a link's matrix divide by zero")
                if not (continuous and i == j and matrix is quiet) and always_negative(entry):
                    raise InputError(
                        f"a link goes from phase {i + 1} to phase {j + 1} {verb} a packet with "
                        f"weight {quoted(entry)}; {noun} cannot be negative"
                    )


def closed_class(quiet: Matrix, moving: Matrix) -> list[int]:
    """The phases that a link keeps visiting, wherever it starts."""
    phases = range(len(quiet))
    reach = [{i} | {j for j in phases if quiet[i][j] != 0 or moving[i][j] != 0} for i in phases]
    for via in phases:
        reach = [seen | reach[via] if via in seen else seen for seen in reach]
    if not (common := set.intersection(*reach)):
        raise InputError(
            "a link never changes between some of its phases, so its long run depends on where it "
            "starts; every phase must lead to one closed set of phases.\n"
            "For a link that stays in one phase, give that phase's erasure or rate alone."
        )
    return sorted(common)


def phase_law(quiet: Matrix, moving: Matrix) -> tuple[sympy.Expr, ...]:
    """The stationary law of the phase."""
    from sympy.polys.matrices import DomainMatrix

    if len(quiet) == 1:
        return (sympy.S.One,)
    flows = sympy.Matrix(quiet) + sympy.Matrix(moving)
    drift = flows - sympy.diag(*(sum(row) for row in flows.tolist()))
    weights = DomainMatrix.from_Matrix(drift.T).to_field().nullspace().to_Matrix()
    return tuple(tidy(weight / sum(weights)) for weight in weights)
