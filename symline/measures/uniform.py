"""Unit buffers and equal links, for any number of hops; proved in derivations/unit_buffers.md."""

import math

import sympy
from flint import fmpq, fmpz_poly

from symline.algebra.decimals import to_fmpq
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.base.budget import Cost, require
from symline.base.errors import InputError
from symline.model.line import Line, takes_line
from symline.values.value import Value


def is_uniform(line: Line) -> bool:
    return line.is_memoryless and set(line.sizes) == {1} and len(set(line.speeds)) == 1


def narayana(h: int) -> list[int]:
    """The coefficients C(h, k)·C(h, k + 1)/h of the Narayana polynomial N_h."""
    coefficients = [1]
    for k in range(1, h):
        coefficients.append(coefficients[-1] * (h - k) * (h - k + 1) // (k * (k + 1)))
    return coefficients


def uniform_capacity(line: Line) -> fmpq | Ratio:
    """p·N_(h−1)(ε)/N_h(ε), exactly. In continuous time ε is 1."""
    erasure = sympy.S.One if line.continuous else line.erasures[0]
    shorter, longer = narayana(line.hops - 1), narayana(line.hops)
    if not line.symbols:
        bits = line.hops * math.log2(2 * erasure.q)
        require(Cost(1e-11 * line.hops * bits), "the Narayana formula", "shorter numbers")
        point = to_fmpq(erasure)
        return to_fmpq(line.rates[0]) * fmpz_poly(shorter)(point) / fmpz_poly(longer)(point)
    terms = float(line.hops) ** len(erasure.free_symbols)
    require(Cost(3e-10 * line.hops**2 * terms), "the Narayana formula", "a number for the links")
    variable = (sympy.Dummy(),)
    top, bottom = (
        polynomial_ring(variable).from_dict({(k,): c for k, c in enumerate(coefficients)})
        for coefficients in (shorter, longer)
    )
    busy = Ratio(top, bottom, variable).subs({variable[0]: erasure}, line.symbols)
    return Ratio.from_sympy(line.rates[0], line.symbols) * busy


@takes_line
def long_line_capacity(line: Line) -> Value:
    """The limit (1 − √ε)/(1 + √ε) as a line of unit buffers and equal links grows without end.

    Parameters
    ----------
    line
        Of any length, with equal memoryless links and one slot in each buffer.

    Returns
    -------
    Value

    Raises
    ------
    InputError
        For any other line.

    Examples
    --------
    >>> long_line_capacity(Line("1/4", [1]))
    1/3 (exact)
    """
    line.require_memoryless("the limit for long lines")
    if not is_uniform(line):
        raise InputError("the limit for long lines is known only for unit buffers and equal links")
    root = sympy.sqrt(1 if line.continuous else line.erasures[0])
    return Value.exact(line.rates[0] / (1 + root) ** 2).named("capacity")
