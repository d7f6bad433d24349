"""The exact rate of random linear coding on two hops without feedback."""

from typing import Any

import sympy
from flint import fmpz

from symline.core.budget import Cost, magnitude, require
from symline.core.decimals import to_fmpq
from symline.core.errors import InputError, quoted
from symline.core.line import Line
from symline.core.parameters import read_count, read_parameter
from symline.core.ratio import Ratio
from symline.core.value import Value
from symline.solvers.accuracy import Accuracy


def coded_capacity(line: Line, *, field: Any = "q", digits: int | None = None) -> Value:
    """Innovative packets for each epoch, coding over GF(field), which may be a symbol.

    The relay's rank k is a birth-death chain: a delivered packet is new with probability
    1 − q^−k, and then a received one raises the rank with probability 1 − q^−(m − k).

    >>> coded_capacity(Line("1/4,1/2", [2]), field=2)
    126/431 (exact)
    """
    if line.hops != 2:
        raise InputError(f"the coded rate is exact on 2 hops, not {line.hops}; use simulate")
    accuracy, q, size = Accuracy.read(False, digits), _read_field(field, line), line.buffers[0]
    symbols = (*line.symbols, *q.free_symbols)
    accuracy.refuse_digits_of(symbols)
    if 0 in line.success:
        return accuracy.label(0).named("capacity")
    seconds = 1e-7 * magnitude(size) ** (3 + len(symbols)) * (10 if q.is_Symbol else 1)
    require(Cost(seconds), f"the coded rate with a buffer of {size}", "a smaller buffer")

    def lift(x: Any) -> Any:
        return Ratio.from_sympy(x, symbols) if symbols else to_fmpq(x)

    one, (p1, p2) = lift(sympy.S.One), map(lift, line.success)
    new = [one - lift(q) ** -k for k in range(size + 1)]
    weight = total = one
    flow = one - one
    for k in range(1, size + 1):
        rise = p1 * new[size - k + 1]
        weight = weight * (one - p2 * new[k - 1]) * rise / (p2 * new[k] * (one - rise))
        total, flow = total + weight, flow + weight * p2 * new[k]
    return accuracy.label(flow / total / lift(line.epoch)).named("capacity")


def _read_field(field: Any, line: Line) -> sympy.Expr:
    q = read_parameter(field, "the field size")
    if q.is_Symbol:
        if q.name in map(str, line.symbols):
            raise InputError(f"{q} cannot name both the field size and a link")
        return q
    if len(fmpz(read_count(field, "the field size", least=2, most=2**64)).factor()) != 1:
        raise InputError(f"the field size is {quoted(field)}; it must be a power of a prime")
    return q
