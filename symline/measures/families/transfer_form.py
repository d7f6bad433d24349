"""A family as three matrices, which stay small where its recurrence is too long to write out."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy
from flint import fmpq_mat

from symline.algebra.decimals import to_fmpq, to_rational
from symline.solvers.family.transfer import Transfer
from symline.values.value import Value
from symline.writing.blocks import Block, Grid, Table
from symline.writing.pieces import sentence

_ENTRY = ("row", "column")
_LETTERS, _OTHER_LETTERS = tuple("LMRIAXC"), tuple("PQSEBYD")
"""For the three matrices, the identity, any matrix, the recurrence's terms and the minors."""


@dataclass(frozen=True, repr=False)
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

    def __repr__(self) -> str:
        shapes = (f"{name}=<{x.rows} by {x.cols}>" for name, x in self._matrices.items())
        return f"TransferForm({', '.join(shapes)}, first_terms=<{len(self.first_terms)}>)"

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


@lru_cache(maxsize=1)
def transfer_of(form: TransferForm) -> Transfer:
    """Kept, so that asking for many sizes prepares the matrix's powers only once."""
    left, matrix, right = (
        fmpq_mat([list(map(to_fmpq, row)) for row in x.tolist()]) for x in form._matrices.values()
    )
    early = tuple((to_fmpq(a.value), to_fmpq(b.value)) for a, b in form.first_terms)
    return Transfer(left, matrix, right, early)


def entries_table(form: TransferForm) -> Table:
    rows = [
        (name, i, j, Value.exact(entry))
        for name, x in form._matrices.items()
        for i, row in enumerate(x.tolist(), 1)
        for j, entry in enumerate(row, 1)
    ]
    return Table(("matrix", *_ENTRY, "entry"), rows)


def first_terms_tables(form: TransferForm, n: sympy.Symbol) -> Iterator[Table]:
    if form.first_terms:
        rows = [(size, *pair) for size, pair in enumerate(form.first_terms, 1)]
        yield Table((n.name, f"a({n})", f"b({n})"), rows)


def form_blocks(form: TransferForm, n: sympy.Symbol, z: sympy.Symbol) -> Iterator[Block]:
    letters = _LETTERS if n.name not in _LETTERS else _OTHER_LETTERS
    left, matrix, right, one, some = (sympy.Symbol(x, commutative=False) for x in letters[:5])
    x, c, a, b = (sympy.Function(name, commutative=False) for name in (*letters[5:], "a", "b"))
    start, size, rows = len(form.first_terms) + 1, form.right.cols, form.matrix.rows
    yield sentence(
        "The sequences come from the recurrence {} = {} of matrices, whose first term is {} = {}. "
        f"From {{}} = {start} on, {{}} is the determinant of {{}} without its last row, and {{}} "
        "is that without its last row but one.",
        *(x(n), matrix * x(n - 1), x(1), right, n, a(n), left * x(n), b(n)),
    )
    series = z**start * c(left * matrix ** (start - 1)) * (one - z * c(matrix)) ** -1 * c(right)
    yield sentence(
        "Their generating functions, from that size on, are the first two entries of {}. Here {} "
        f"is the identity, and {{}} is the matrix of all {size} by {size} minors of any {{}}, in "
        "lexicographic order.",
        *(series, one, c(some), some),
    )
    yield sentence(
        f"The left factor {{}} is {size + 1} by {rows}, the transfer matrix {{}} is {rows} by "
        f"{rows}, and the right factor {{}} is {rows} by {size}. An entry that is not listed is 0.",
        *(left, matrix, right),
    )
    yield from first_terms_tables(form, n)
    for name, entries in zip(letters, form._matrices.values(), strict=False):
        yield Grid(name, entries, [str(i + 1) for i in range(max(entries.shape))], _ENTRY)
