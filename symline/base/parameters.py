"""Reading users' numbers and symbols. Text is matched against patterns, never evaluated."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath
import sympy

from symline.base.errors import InputError, LimitError, quoted

Number: TypeAlias = int | float | str | Fraction | Decimal | sympy.Expr
"""A number as users give it: "1/3", "0.1", 0.1 and Fraction(1, 3) are all read exactly."""
Parameter: TypeAlias = Number
"""A number, a symbol's name, or a SymPy polynomial."""
Parameters: TypeAlias = Parameter | Iterable[Parameter]
"""One value, a sequence of them, or comma-separated text."""
Count: TypeAlias = int | float | str
"""A whole number, which may be written 1e6."""

MAX_NUMBER_DIGITS = 1000
MAX_DIGITS = 10_000
MAX_DEGREE = 100

_DECIMAL = re.compile(r"[+-]?(\d+(?:\.\d*)?|\.\d+)(?:[eE]([+-]?\d+))?", re.ASCII)
_NAME = re.compile(r"[^\W\d_]\w{0,39}")
_NOT_FINITE = {"nan", "inf", "infinity", "oo", "zoo"}
_LONGEST = 10**MAX_NUMBER_DIGITS
_LARGEST = _LONGEST**2


def read_parameter(value: object, what: str) -> sympy.Expr:
    """An exact rational, a symbol, or a SymPy polynomial with rational coefficients."""
    if isinstance(value, str) and _is_name(value.strip()):
        return sympy.Symbol(value.strip())
    if isinstance(value, sympy.Expr) and value.free_symbols:
        return _read_polynomial(value, what)
    number = read_number(value, what, "a decimal, a fraction or a symbol's name")
    return sympy.Rational(number.numerator, number.denominator)


def read_number(
    value: object,
    what: str,
    rule: str = "a decimal or a fraction",
    most_digits: int = MAX_NUMBER_DIGITS,
) -> Fraction:
    """An exact rational. A float of any kind is read as its shortest decimal: 0.1 is 1/10."""
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        number = Fraction(int(value.numerator), int(value.denominator))
        # A line's own numbers are SymPy's, and 1 − ε can be twice as long as ε was.
        if not _is_short(number, leniently=isinstance(value, sympy.Basic)):
            raise _too_long(value, what, MAX_NUMBER_DIGITS)
        return number
    if hasattr(value, "_mpf_"):
        text = _shortest_decimal(value)
    elif isinstance(value, str | numbers.Real | Decimal):
        text = str(value)
    else:
        text = ""
    if len(text) > 2 * most_digits + 100:
        raise _too_long(value, what, most_digits)
    parts = [_DECIMAL.fullmatch(part.strip()) for part in text.split("/")]
    matches = [part for part in parts if part]
    if len(matches) != len(parts) or len(parts) > 2:
        raise InputError(f"{what} is {quoted(value)}; it must be {rule}")
    for match in matches:
        digits = match[1].replace(".", "").removeprefix("0")
        if len(digits) > most_digits or abs(Decimal(match[2] or 0)) > most_digits:
            raise _too_long(value, what, most_digits)
    top, bottom, *_ = [*(Fraction(Decimal(match[0])) for match in matches), Fraction(1)]
    if bottom == 0:
        raise InputError(f"{what} is {quoted(value)}, which divides by zero")
    return top / bottom


def _is_short(number: Fraction, leniently: bool) -> bool:
    """Factors of 2 and 5 may come from an exponent, so they do not count as digits."""
    parts = (abs(number.numerator), number.denominator)
    if max(parts) > _LARGEST:
        return False
    return leniently or all(x < _LONGEST or x // math.gcd(x, _LARGEST) < _LONGEST for x in parts)


def read_count(value: object, what: str, least: int = 1, most: int | None = None) -> int:
    """A whole number from `least` up; past `most` it is over a limit."""
    rule = f"a whole number, at least {least}"
    number = read_number(value, what, rule)
    if number.denominator != 1 or number < least:
        raise InputError(f"{what} is {quoted(value)}; it must be {rule}")
    if most is not None and number > most:
        raise LimitError(f"{what} is {quoted(value)}; the most that symline takes is {most:,}")
    return int(number)


def read_digits(digits: object) -> int:
    return read_count(digits, "the number of digits", most=MAX_DIGITS)


def read_choice(value: object, what: str, choices: Iterable[str]) -> str:
    """One of a few lower-case words."""
    choices = list(choices)
    if isinstance(value, str) and value.strip().lower() in choices:
        return value.strip().lower()
    raise InputError(f"{what} is {quoted(value)}; it must be one of {', '.join(choices)}")


def split_outside_brackets(text: str, separator: str = ",") -> list[str]:
    """So cov(n1, n2) is one item of a list, and prob(n1 == 0) one side of an equation."""
    items, depth, start = [], 0, 0
    for place, letter in enumerate(text):
        depth += (letter == "(") - (letter == ")")
        if letter == separator and depth <= 0:
            items.append(text[start:place])
            start = place + 1
    return [*items, text[start:]]


def read_list(values: Any, what: str) -> list[Any]:
    """The items of a sequence, of comma-separated text, or a single value as a list."""
    if isinstance(values, str):
        return values.split(",")
    if isinstance(values, Set | Mapping | bytes):
        raise InputError(f"{what} must be a list in order, not a {type(values).__name__}")
    if getattr(values, "ndim", None) == 0:
        return [values[()]]
    return list(values) if isinstance(values, Iterable) else [values]


def _is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text)) and text.isidentifier() and text.lower() not in _NOT_FINITE


def _read_polynomial(expression: sympy.Expr, what: str) -> sympy.Expr:
    floats = expression.atoms(sympy.Float)
    exact = expression.xreplace({x: sympy.Rational(read_number(x, what)) for x in floats})
    for part in sympy.preorder_traversal(exact):
        power = part.is_Pow and part.exp.is_Integer and 0 < part.exp <= MAX_DEGREE
        if not (power or part.is_Add or part.is_Mul or part.is_Rational or part.is_Symbol):
            raise InputError(
                f"{what} is {quoted(expression)}; an expression must be a polynomial with "
                f"rational coefficients and powers up to {MAX_DEGREE}"
            )
    return sympy.expand(exact)


def _shortest_decimal(value: Any) -> str:
    """The shortest decimal that rounds to an mpmath or SymPy float at its own precision."""
    raw = value._mpf_
    _, _, exponent, bits = raw
    if abs(exponent + bits) > 8 * MAX_NUMBER_DIGITS:
        return f"1e{8 * MAX_NUMBER_DIGITS}"  # Out of range either way, and slow to print.
    own = value._prec if isinstance(value, sympy.Basic) else value.context.prec
    precision = max(own, bits)
    text = ""
    for digits in range(1, min(mpmath.libmp.repr_dps(precision), 2 * MAX_NUMBER_DIGITS) + 1):
        text = mpmath.libmp.to_str(raw, digits)
        if mpmath.libmp.from_str(text, precision, "n") == raw:
            break
    return text


def _too_long(value: object, what: str, most: int) -> LimitError:
    return LimitError(
        f"{what} is {quoted(value)}; a number may have {most} digits and an exponent "
        f"up to {most} either way.\nThis limit is fixed: round it, or use 0 or a symbol."
    )
