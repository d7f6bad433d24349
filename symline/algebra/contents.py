"""The four things that a `Value` can hold, behind one protocol."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol, TypeAlias

import sympy
from flint import fmpq

from symline.algebra.balls import accurate
from symline.algebra.decimals import (
    decimal_length,
    decimal_text,
    formatted,
    rounded,
    to_float,
    to_fmpq,
    to_rational,
)
from symline.algebra.ratio import Ratio, Symbols, sympify_text
from symline.base.errors import InputError

Raw: TypeAlias = fmpq | Decimal | Ratio | sympy.Expr
"""What a solver gives: a fraction, rounded digits, a rational function, or any other formula."""

DEFAULT_DIGITS = 15
"""As many as a double always holds."""
_SHORT_FRACTION = 40
"""Characters: half a line. A longer fraction is summarised."""
_SHORT_FORMULA = 100
"""Terms. A longer formula is summarised."""


class Content(Protocol):
    """What a `Value` asks of its raw content."""

    @property
    def symbols(self) -> Symbols:
        """Those that it depends on, in the order in which a call takes them."""

    @property
    def number(self) -> fmpq | None:
        """As a fraction; None for a formula or an irrational number."""

    @property
    def is_long(self) -> bool:
        """Whether a page shows only its `summary`."""

    def to_sympy(self) -> sympy.Expr: ...

    def factored(self) -> sympy.Expr: ...

    def text(self) -> str:
        """A string that loses nothing and that `sympify` reads."""

    def readable(self) -> str:
        """The whole of it, for people."""

    def summary(self) -> str: ...

    def format(self, spec: str) -> str:
        """By a format such as ".6f"."""


def content_of(raw: Raw, digits: int | None) -> Content:
    """The one place that tells the four types apart."""
    if isinstance(raw, Decimal):
        return RoundedNumber(raw, DEFAULT_DIGITS if digits is None else digits)
    if isinstance(raw, Ratio):
        return RationalFunction(raw)
    return ExactFraction(raw) if isinstance(raw, fmpq) else Expression(raw)


class _Defaults:
    """For content that is short and has only one way to be written."""

    @property
    def symbols(self) -> Symbols:
        return ()

    @property
    def is_long(self) -> bool:
        return False

    def factored(self: Content) -> sympy.Expr:
        return self.to_sympy()

    def readable(self: Content) -> str:
        return self.text()

    def summary(self: Content) -> str:
        return self.readable()


@dataclass(frozen=True)
class ExactFraction(_Defaults):
    number: fmpq

    @property
    def is_long(self) -> bool:
        return len(self.text()) > _SHORT_FRACTION

    def to_sympy(self) -> sympy.Expr:
        return to_rational(self.number)

    def text(self) -> str:
        return str(self.number)

    def summary(self) -> str:
        return "~" + decimal_text(rounded(self.number, DEFAULT_DIGITS))

    def format(self, spec: str) -> str:
        # With so many digits to spare, rounding a second time cannot meet a false tie.
        spare = decimal_length(self.number.p) + decimal_length(self.number.q) + 1
        return format(rounded(self.number, _places(spec) + spare + DEFAULT_DIGITS), spec)


@dataclass(frozen=True)
class RoundedNumber(_Defaults):
    shown: Decimal
    digits: int

    @property
    def number(self) -> fmpq:
        return to_fmpq(self.shown)

    def to_sympy(self) -> sympy.Expr:
        return to_float(self.shown, self.digits or DEFAULT_DIGITS)

    def text(self) -> str:
        return decimal_text(self.shown)

    def format(self, spec: str) -> str:
        return formatted(self.shown, spec, self.digits)


@dataclass(frozen=True)
class RationalFunction:
    ratio: Ratio
    number: None = None

    @property
    def symbols(self) -> Symbols:
        return self.ratio.symbols

    @property
    def is_long(self) -> bool:
        return self.ratio.terms > _SHORT_FORMULA

    def to_sympy(self) -> sympy.Expr:
        return self.ratio.to_sympy()

    def factored(self) -> sympy.Expr:
        return self.ratio.factored()

    def text(self) -> str:
        return self.ratio.text(for_sympify=True)

    def readable(self) -> str:
        return self.ratio.text() if self.is_long else str(self.factored())

    def summary(self) -> str:
        return self.ratio.summary()

    def format(self, spec: str) -> str:
        return _format_formula(self, spec)


@dataclass(frozen=True)
class Expression(_Defaults):
    """A formula with roots or symbolic powers, or an irrational number."""

    expression: sympy.Expr
    number: None = None

    @property
    def symbols(self) -> Symbols:
        return tuple(sympy.ordered(self.expression.free_symbols))

    def to_sympy(self) -> sympy.Expr:
        return self.expression

    def text(self) -> str:
        return sympify_text(self.expression)

    def readable(self) -> str:
        return str(self.expression)

    def format(self, spec: str) -> str:
        if self.symbols:
            return _format_formula(self, spec)
        return format(self.decimal(_places(spec)), spec)

    def decimal(self, places: int) -> Decimal:
        """With digits to spare beyond so many places, and beyond so many significant digits."""
        whole = max(1, rounded(accurate(self.expression, 1), 1).adjusted() + 1)
        digits = whole + max(places, 0) + DEFAULT_DIGITS
        return rounded(accurate(self.expression, digits + 1), digits)


def _places(spec: str) -> int:
    return max(map(int, re.findall(r"\d+", spec)), default=0)


def _format_formula(formula: Content, spec: str) -> str:
    """A formula may be aligned, but a precision would cut its text short."""
    if re.search(r"\.\d+s?$|[eEfFgGn%]$", spec):
        raise InputError(f"the format {spec!r} needs a number, but this value is a formula")
    return format(formula.readable(), spec)
