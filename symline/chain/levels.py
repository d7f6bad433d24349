"""The matrices H_i that link the levels of the last relay, and the bound that they give."""

import sympy
from sympy.polys.matrices import DomainMatrix

from symline.base.budget import Cost, magnitude, require
from symline.base.errors import InputError
from symline.chain.matrices import matrix
from symline.model.line import Line, takes_line
from symline.values.value import Value


@takes_line
def level_matrices(line: Line, *, as_printed: bool = False) -> list[sympy.Matrix]:
    """H_0 … H_m, with π_i = H_i·π_0 for the levels' stationary vectors as columns.

    A level is the set of states with one occupancy of the last relay.

    Parameters
    ----------
    line : Line
        With memoryless links, in discrete time.
    as_printed : bool
        The paper's recursion holds with every block transposed; this leaves them as they are.

    Returns
    -------
    list of sympy.Matrix

    Raises
    ------
    InputError
        If a link has memory, or a block that must be inverted is singular.

    Examples
    --------
    >>> level_matrices(Line("1/2", [1]))
    [Matrix([[1]]), Matrix([[2]])]
    """
    return [sympy.ImmutableMatrix(h.to_Matrix()) for h in _recursion(line, as_printed)]


@takes_line
def norm_bound(line: Line) -> Value:
    """The upper bound p_h·(1 − 1/‖Σ H_i‖₁) on the capacity.

    Parameters
    ----------
    line : Line
        With numbers for memoryless links, in discrete time.

    Returns
    -------
    Value
        An exact fraction.

    Raises
    ------
    InputError
        For symbols, and where `level_matrices` does.

    Examples
    --------
    >>> norm_bound(Line(erasures="1/2", buffers=[1]))
    1/3 (exact)
    """
    line.require_numbers("the norm bound")
    first, *rest = _recursion(line, as_printed=False)
    norm = max(
        sum(map(abs, column)) for column in sum(rest, first).transpose().to_Matrix().tolist()
    )
    return Value.exact(line.rates[-1] * (1 - 1 / norm)).named("norm_bound")


def _recursion(line: Line, as_printed: bool) -> list[DomainMatrix]:
    line.require_memoryless("the recursion for H_i")
    if 0 in line.erasures[:-1] or line.erasures[-1] == 1:
        raise InputError(
            "H_i needs the inverse of the block Gamma-, so no link before the last may have "
            "erasure 0, and the last may not have erasure 1"
        )
    count = line.buffers[-1]
    work = magnitude(line.state_count // (count + 1)) ** 3 * count**2
    seconds = 1e-5 * work * magnitude(line.state_count ** len(line.symbols)) ** 0.6
    require(Cost(seconds if line.symbols else 3e-8 * work), "computing H_i", "a smaller line")
    field = sympy.QQ.frac_field(*line.symbols) if line.symbols else sympy.QQ

    def prepared(block: sympy.Matrix) -> DomainMatrix:
        rows = (block if as_printed else block.T).tolist()
        entries = [[field.from_sympy(entry) for entry in row] for row in rows]
        return DomainMatrix(entries, block.shape, field).to_dense()

    levels = matrix(line).levels
    found = [DomainMatrix.eye(levels[0].within.rows, field).to_dense()]
    for i in range(1, count + 1):
        balance = found[i - 1] - prepared(levels[i - 1].within) * found[i - 1]
        if i > 1:
            balance -= prepared(levels[i - 2].up) * found[i - 2]
        found.append(prepared(levels[i].down).lu_solve(balance))
    return found
