"""Proved enclosures of powers and roots, by FLINT's ball arithmetic."""

import math
from collections.abc import Callable, Mapping

import sympy
from flint import arb, ctx, fmpq

from symline.core.decimals import to_fmpq
from symline.core.errors import InputError, LimitError, quoted
from symline.core.interval import Interval

_LARGEST_EXPONENT = 10**7
_PRECISIONS = (128, 512, 2048, 8192, 32768)


def enclose(number: sympy.Expr, digits: int) -> Interval:
    """An irrational number made of sums, products, powers and the roots of polynomials."""
    return _computed(lambda: _ball(number, {}), digits)


def nearest_float(formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Rational]) -> float:
    """A formula's value, with more bits until cancellation has left enough; NaN if it has none."""
    for bits in _PRECISIONS:
        with ctx.workprec(bits):
            try:
                ball = _ball(formula, point)
            except InputError:
                # Cases and minima are settled once the numbers are in.
                number = formula.xreplace(point).evalf(20, maxn=_PRECISIONS[-1] // 4)
                return float(number) if number.is_real else math.nan
            if ball.is_finite() and (ball.rel_accuracy_bits() > 60 or not float(abs(ball).upper())):
                return float(ball)
    return math.nan


def power(base: Interval, exponent: Interval, digits: int) -> Interval:
    """All powers of numbers in one interval with exponents in another."""
    whole = not exponent.radius and exponent.lower.q == 1
    if base.lower <= 0 <= base.upper and exponent.lower < 0:
        raise ZeroDivisionError("the base's interval holds zero")
    if base.lower < 0 and not whole:
        raise InputError("a number that may be negative has only whole powers")
    # A power is monotone in each argument on either side of zero.
    bases = {base.lower, base.upper, *[fmpq(0)] * (base.lower < 0 < base.upper)}
    exponents = {exponent.lower, exponent.upper}
    corners = [_power(x, y, digits) for x in bases for y in exponents]
    return Interval(min(x.lower for x in corners), max(x.upper for x in corners))


def shortened(interval: Interval, digits: int) -> Interval:
    """Rounded outward, if its ends have grown far longer than `digits` needs."""
    if max(interval.lower.height_bits(), interval.upper.height_bits()) < 8 * digits + 2000:
        return interval
    lower = _computed(lambda: arb(interval.lower), digits).lower
    return Interval(lower, _computed(lambda: arb(interval.upper), digits).upper)


def _power(base: fmpq, exponent: fmpq, digits: int) -> Interval:
    if not base:
        return Interval.around(fmpq(int(not exponent)))
    return _computed(lambda: arb(base) ** arb(exponent), digits + len(str(exponent.floor())))


def _computed(compute: Callable[[], arb], digits: int) -> Interval:
    with ctx.workprec(4 * digits + 100):
        ball = compute()
    if not ball.is_finite():
        raise InputError("this is not a finite real number")
    return Interval.around(_exactly(ball.mid()), _exactly(ball.rad()))


def _exactly(point: arb) -> fmpq:
    mantissa, exponent = point.man_exp()
    if abs(exponent) > _LARGEST_EXPONENT:
        raise LimitError("the result's exponent is past three million; use floats or logarithms")
    return mantissa * fmpq(2) ** int(exponent)


def _ball(number: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Rational]) -> arb:
    number = point.get(number, number)
    if number.is_Rational:
        return arb(to_fmpq(number))
    if isinstance(number, sympy.CRootOf) and number.is_real:
        error = sympy.Rational(1, 2**ctx.prec)
        return arb(to_fmpq(number.eval_rational(error))) + arb(0, 1) * to_fmpq(error)
    if not (number.is_Add or number.is_Mul or number.is_Pow):
        raise InputError(f"symline cannot enclose {quoted(number)}; use .value and SymPy")
    parts = [_ball(part, point) for part in number.args]
    return parts[0] ** parts[1] if number.is_Pow else (sum if number.is_Add else math.prod)(parts)
