"""A family as three matrices, which stay small where its recurrence is too long to write out."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from flint import fmpq_mat

from symline.core.blocks import Block, Grid, Table
from symline.core.decimals import to_fmpq, to_rational
from symline.core.results import Json, jsonable
from symline.core.value import Value
from symline.core.writing.pieces import sentence
from symline.solvers.family.transfer import Transfer

_ENTRY = ("row", "column")


@dataclass(frozen=True)
class TransferForm:
    """The two sequences of a `Family`, as determinants of the powers of one matrix.

    The product ``left * matrix**(n - 1) * right`` has one more row than columns. Without its last
    row it has the determinant a_n, and without its last row but one, b_n. These may differ from
    the terms of the family's generating functions by a common factor u·v^n.

    Attributes
    ----------
    left, matrix, right
        SymPy matrices of fractions.
    first_terms
        The pairs (a_n, b_n) for n = 1, 2, …, before the product holds. There may be none.

    Examples
    --------
    >>> form = family(Line("1/2", "1,n")).transfer
    >>> product = form.left * form.matrix**9 * form.right
    >>> product[[0, 1], :].det() / product[[0, 2], :].det() == capacity(Line("1/2", [1, 10]))
    True
    """

    left: sympy.ImmutableMatrix
    matrix: sympy.ImmutableMatrix
    right: sympy.ImmutableMatrix
    first_terms: tuple[tuple[Value, Value], ...]

    @property
    def _matrices(self) -> dict[str, sympy.ImmutableMatrix]:
        return {"left": self.left, "matrix": self.matrix, "right": self.right}


def form_of(transfer: Transfer) -> TransferForm:
    left, matrix, right = (
        sympy.ImmutableMatrix([list(map(to_rational, row)) for row in x.tolist()])
        for x in (transfer.left, transfer.matrix, transfer.right)
    )
    early = tuple((Value.exact(a), Value.exact(b)) for a, b in transfer.early)
    return TransferForm(left, matrix, right, early)


def transfer_of(form: TransferForm) -> Transfer:
    left, matrix, right = (
        fmpq_mat([list(map(to_fmpq, row)) for row in x.tolist()]) for x in form._matrices.values()
    )
    early = tuple((to_fmpq(a.value), to_fmpq(b.value)) for a, b in form.first_terms)
    return Transfer(left, matrix, right, early)


def form_json(form: TransferForm) -> dict[str, Json]:
    rows = {name: jsonable(x.tolist()) for name, x in form._matrices.items()}
    return rows | {"first_terms": jsonable(form.first_terms)}


def entries_table(form: TransferForm) -> Table:
    rows = [
        (name, i + 1, j + 1, Value.exact(entry))
        for name, x in form._matrices.items()
        for (i, j), entry in sorted(x.todok().items())
    ]
    return Table(("matrix", *_ENTRY, "entry"), rows)


def first_terms_tables(form: TransferForm, n: sympy.Symbol) -> Iterator[Table]:
    if form.first_terms:
        rows = [(size, *pair) for size, pair in enumerate(form.first_terms, 1)]
        yield Table((n.name, f"a({n})", f"b({n})"), rows)


def form_blocks(form: TransferForm, n: sympy.Symbol, z: sympy.Symbol) -> Iterator[Block]:
    left, matrix, right, terms, minors = (
        name + "_" * (name == n.name) for name in ("L", "M", "R", "X", "C")
    )
    L, M, R, one = (sympy.Symbol(x, commutative=False) for x in (left, matrix, right, "I"))
    a, b, x = (sympy.Function(name, commutative=False) for name in ("a", "b", terms))
    c = sympy.Function(minors, commutative=False)
    start, size = len(form.first_terms) + 1, form.right.cols
    yield sentence(
        "The sequences come from the recurrence {} = {} of matrices, whose first term is {} = {}. "
        f"From {{}} = {start} on, {{}} is the determinant of {{}} without its last row, and {{}} "
        "is that without its last row but one.",
        *(x(n), M * x(n - 1), x(1), R, n, a(n), L * x(n), b(n)),
    )
    series = z**start * c(L * M ** (start - 1)) * (one - z * c(M)) ** -1 * c(R)
    yield sentence(
        f"Their generating functions, from that size on, are the first two entries of {{}}. Here "
        f"{{}} is the matrix of all {size} by {size} minors of {{}}, in lexicographic order.",
        *(series, c(M), M),
    )
    yield from first_terms_tables(form, n)
    for name, entries in zip((left, matrix, right), form._matrices.values(), strict=True):
        yield Grid(name, entries, [str(i + 1) for i in range(max(entries.shape))], _ENTRY)
