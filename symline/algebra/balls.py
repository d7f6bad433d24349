"""Proved enclosures of powers and roots, by FLINT's ball arithmetic."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress

import sympy
from flint import arb, ctx, fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.errors import InputError, LimitError, quoted
from symline.base.settings import flint_setting

_LARGEST_EXPONENT = 10**7
_PRECISIONS = (128, 512, 2048, 8192, 32768)
"""The working precisions to try in turn, in bits."""
_SPARE_DIGITS = (0, 300, 3000)


def enclose(number: sympy.Expr, digits: int) -> Interval:
    """An irrational number made of sums, products, powers and the roots of polynomials."""
    return _computed(lambda: _ball(number, {}), digits)


def accurate(number: sympy.Expr, digits: int) -> fmpq:
    """An irrational number to so many significant digits, however many of its own cancel."""
    for spare in _SPARE_DIGITS:
        try:
            found = enclose(number, digits + spare)
        except InputError:
            # SymPy knows more functions, and an enclosure may be too wide to divide by.
            with suppress(ArithmeticError):
                if (value := number.evalf(digits + 1, maxn=digits + spare, strict=True)).is_Float:
                    return to_fmpq(value)
            continue
        if found.has_digits(digits):
            return found.middle
    if number.equals(0):
        return fmpq(0)
    raise LimitError(f"no digit of {quoted(number)} is in reach; it may not be a real number")


def nearest_float(formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Rational]) -> float:
    """A formula's value, with more bits until cancellation has left enough; NaN if it has none."""
    for bits in _PRECISIONS:
        with flint_setting("prec", bits):
            try:
                ball = _ball(formula, point)
            except InputError:
                # Cases and minima are settled once the numbers are in.
                number = formula.xreplace(point).evalf(20, maxn=_PRECISIONS[-1] // 4)
                return float(number) if number.is_real else math.nan
            if ball.is_finite() and (ball.rel_accuracy_bits() > 60 or not float(abs(ball).upper())):
                return float(ball)
    return math.nan


def limit_float(formula: sympy.Expr, point: Mapping[sympy.Symbol, sympy.Rational]) -> float:
    """The same, but where the formula is 0/0, as at equal links, the value that it tends to.

    That is its value a hair away, far closer than floats can tell, if two such places agree.
    """
    found = nearest_float(formula, point)
    if not math.isnan(found):
        return found
    moved = [x for x in point if x not in exponent_symbols(formula)]
    near = []
    for hair, order in ((sympy.Rational(1, 2**1200), 1), (sympy.Rational(1, 2**1300), -1)):
        steps = {
            x: hair * k * (-1 if point[x] == 1 else 1) for k, x in enumerate(moved[::order], 1)
        }
        near.append(nearest_float(formula, {x: y + steps.get(x, 0) for x, y in point.items()}))
    return near[0] if math.isclose(*near, rel_tol=1e-14) else math.nan


def exponent_symbols(formula: sympy.Expr) -> set[sympy.Symbol]:
    """Those that stand in an exponent, as a buffer's size does."""
    return {x for part in formula.atoms(sympy.Pow) for x in part.exp.free_symbols}


def power(base: Interval, exponent: Interval, digits: int) -> Interval:
    """All powers of numbers in one interval with exponents in another."""
    whole = not exponent.radius and exponent.lower.q == 1
    if base.lower <= 0 <= base.upper and exponent.lower < 0:
        raise ZeroDivisionError("the base's interval holds zero")
    if base.lower < 0 and not whole:
        raise InputError("a number that may be negative has only whole powers")
    # A power is monotone in each argument on either side of zero.
    bases = {base.lower, base.upper}
    if base.lower < 0 < base.upper:
        bases.add(fmpq(0))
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
    with flint_setting("prec", 4 * digits + 100):
        return as_enclosure(compute())


def as_enclosure(ball: arb) -> Interval:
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
    if number in (sympy.pi, sympy.E):
        return arb.pi() if number == sympy.pi else arb.const_e()
    if isinstance(number, sympy.exp | sympy.log):
        inner = _ball(number.args[0], point)
        return inner.exp() if isinstance(number, sympy.exp) else inner.log()
    if not (number.is_Add or number.is_Mul or number.is_Pow):
        raise InputError(f"symline cannot enclose {quoted(number)}; use .value and SymPy")
    parts = [_ball(part, point) for part in number.args]
    return parts[0] ** parts[1] if number.is_Pow else (sum if number.is_Add else math.prod)(parts)
