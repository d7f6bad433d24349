"""The exact rate of random linear coding without feedback, on two and on three hops."""

import sympy
from flint import fmpz, fmpz_mpoly

from symline.algebra.numbers import FRACTIONS, Exact, Formulas
from symline.algebra.ratio import Ratio, Symbols
from symline.base.budget import Cost, magnitude, require
from symline.base.errors import InputError, quoted
from symline.base.parameters import Count, Parameter, read_count, read_parameter
from symline.measures.coded_ranks import three_hop_rate
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, as_ratio


@takes_line
def coded_capacity(line: Line, *, field: Parameter = "q", digits: Count | None = None) -> Value:
    """The rate of innovative packets when relays send random linear combinations, with no feedback.

    Parameters
    ----------
    line : Line
        Two or three memoryless links in discrete time. They may have symbols.
    field : int or str
        The size q of the finite field: a power of a prime, or a symbol.
    digits : int, optional
        So many certified digits, in place of an exact answer.

    Returns
    -------
    Value
        A formula or a fraction; certified digits if asked, or if the fraction would be slow.

    Raises
    ------
    InputError
        For a longer line, which `simulate` takes, or for a size that no field has.

    Examples
    --------
    >>> coded_capacity(Line("1/4,1/2", [2]), field=2)
    126/431 (exact)
    >>> coded_capacity(Line("1/2,1/3,1/4", [2, 2]), field=2, digits=6)
    0.213333 (certified)
    """
    line.require_memoryless("the exact coded rate")
    if line.hops > 3:
        raise InputError(f"the coded rate is exact on 2 or 3 hops, not {line.hops}; use simulate")
    accuracy, q = Accuracy.read(False, digits), _read_field(field, line)
    symbols = (*line.symbols, *q.free_symbols)
    accuracy.refuse_digits_of(symbols)
    if 0 in line.success:
        return accuracy.label(0).named("capacity")
    if line.hops == 2:
        return accuracy.label(_two_hop_rate(line, q, symbols)).named("capacity")
    if not q.is_Symbol:
        return three_hop_rate(line, 1 / q, accuracy).named("capacity")
    # The chain is a polynomial in 1/q, so it is solved in that and then turned round.
    found = as_ratio(three_hop_rate(line, q, accuracy), symbols)
    return Value.exact(_in_reciprocal(found)).named("capacity")


def _in_reciprocal(x: Ratio) -> Ratio:
    """With 1/q for the last symbol q."""
    degree = max(p.degrees()[-1] for p in (x.numerator, x.denominator))

    def turned(p: fmpz_mpoly) -> fmpz_mpoly:
        return p.context().from_dict({(*k[:-1], degree - k[-1]): c for k, c in p.terms()})

    return Ratio.reduced(turned(x.numerator), turned(x.denominator), x.symbols)


def _two_hop_rate(line: Line, q: sympy.Expr, symbols: Symbols) -> Exact:
    """The relay's rank k is a birth-death chain.

    A delivered packet is new with probability 1 − q^−k, and then a received one raises the rank
    with probability 1 − q^−(m − k).
    """
    size, lift = line.buffers[0], Formulas(symbols) if symbols else FRACTIONS
    seconds = 1e-7 * magnitude(size) ** (3 + len(symbols)) * (10 if q.is_Symbol else 1)
    require(Cost(seconds), f"the coded rate with a buffer of {size}", "a smaller buffer")
    one, (p1, p2) = lift(sympy.S.One), map(lift, line.success)
    new = [one - lift(q) ** -k for k in range(size + 1)]
    weight = total = one
    flow = one - one
    for k in range(1, size + 1):
        rise = p1 * new[size - k + 1]
        weight = weight * (one - p2 * new[k - 1]) * rise / (p2 * new[k] * (one - rise))
        total, flow = total + weight, flow + weight * p2 * new[k]
    return flow / total / lift(line.epoch)


def _read_field(field: Parameter, line: Line) -> sympy.Expr:
    q = read_parameter(field, "the field size")
    if q.is_Symbol:
        if q.name in map(str, line.symbols):
            raise InputError(f"{q} cannot name both the field size and a link")
        return q
    if len(fmpz(read_count(field, "the field size", least=2, most=2**64)).factor()) != 1:
        raise InputError(f"the field size is {quoted(field)}; it must be a power of a prime")
    return q
