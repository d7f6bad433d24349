"""One computed number or formula, labelled with how far it can be trusted."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import cached_property
from typing import Any, Literal

import sympy
from flint import fmpq

from symline.core.decimals import (
    decimal_length,
    decimal_text,
    long_integers,
    rounded,
    to_double,
    to_float,
    to_fmpq,
    to_rational,
)
from symline.core.errors import LimitError
from symline.core.interval import Interval
from symline.core.ratio import Ratio, Symbols, sympify_text
from symline.core.results import Block, Facts, Result, Style

Kind = Literal["exact", "certified", "approximate"]

DEFAULT_DIGITS = 15
_SHORT_FRACTION = 40
_SHORT_FORMULA = 100


@dataclass(frozen=True, repr=False)
class Value(Result):
    """A number or a formula, as SymPy in `value`, with its `kind`.

    - exact: `value` is a rational or an expression.
    - certified: the truth is proved to lie from `lower` to `upper`; `value` shows `digits` of it.
    - approximate: nothing is proved about the true quantity.
    """

    kind: Kind
    raw: Any
    """What the solver gave: fmpq, Ratio or a SymPy expression if exact, else a Decimal."""
    digits: int | None = None
    enclosure: Interval | None = None
    name: str = "value"
    notes: tuple[str, ...] = ()
    error: Decimal | None = None
    """For an approximate value of the true line: an estimate that should exceed its error."""

    @classmethod
    def exact(cls, number: Any) -> "Value":
        """From any rational, a Ratio or a SymPy expression."""
        if isinstance(number, Ratio):
            top, bottom = number.numerator, number.denominator
            if not (top.is_constant() and bottom.is_constant()):
                return cls("exact", number)
            number = number.at([fmpq(0)] * len(number.symbols))
        if isinstance(number, sympy.Expr) and not number.is_Rational:
            return cls("exact", number)
        return cls("exact", number if isinstance(number, fmpq) else to_fmpq(number))

    @classmethod
    def certified(cls, enclosure: Interval, digits: int) -> "Value":
        if not enclosure.has_digits(digits + 1):
            raise ArithmeticError(f"the enclosure is too wide for {digits} digits")
        middle = (enclosure.lower + enclosure.upper) / 2
        return cls("certified", rounded(middle, digits), digits, enclosure)

    @classmethod
    def approximate(cls, number: Any, digits: int) -> "Value":
        """From a float, an mpmath float or a rational, rounded to `digits`."""
        if hasattr(number, "_mpf_"):
            negative, mantissa, exponent, _ = number._mpf_
            if not mantissa and exponent:
                raise ArithmeticError(f"{number} is not finite")
            number = fmpq(-int(mantissa) if negative else int(mantissa)) * fmpq(2) ** int(exponent)
        return cls("approximate", rounded(to_fmpq(number), digits), digits)

    @classmethod
    def settled(cls, likely: Interval, digits: int) -> "Value":
        """From an interval that probably holds the truth: as many of `digits` as it settles."""
        middle, radius = (likely.lower + likely.upper) / 2, (likely.upper - likely.lower) / 2
        if radius:
            last_place = rounded(2 * radius, 1, ROUND_FLOOR).adjusted() + 1
            digits = min(digits, rounded(middle, digits).adjusted() - last_place + 1)
        shown = rounded(middle, digits) if digits > 0 else Decimal(0)
        error = rounded(radius + abs(to_fmpq(shown) - middle), 2, ROUND_CEILING)
        return cls("approximate", shown, max(digits, 0), error=error)

    def named(self, name: str, notes: Iterable[str] = ()) -> "Value":
        return replace(self, name=name, notes=(*self.notes, *notes))

    @cached_property
    def value(self) -> sympy.Expr:
        """Built on first use: a large formula takes longer to convert than to find."""
        if isinstance(self.raw, Decimal):
            return to_float(self.raw, self.digits or DEFAULT_DIGITS)
        if isinstance(self.raw, Ratio):
            return self.raw.to_sympy()
        return to_rational(self.raw) if isinstance(self.raw, fmpq) else self.raw

    @cached_property
    def factored(self) -> sympy.Expr:
        """The same as `value`, with a rational function's numerator and denominator factored."""
        return self.raw.factored() if isinstance(self.raw, Ratio) else self.value

    @cached_property
    def ends(self) -> tuple[Decimal, Decimal] | None:
        """The proved interval as decimals, rounded outward and wide enough to hold `value`."""
        if self.enclosure is None or self.digits is None:
            return None
        inside = (self.enclosure.lower, self.enclosure.upper, to_fmpq(self.raw))
        digits = self.digits + 2
        return rounded(min(inside), digits, ROUND_FLOOR), rounded(
            max(inside), digits, ROUND_CEILING
        )

    @property
    def lower(self) -> sympy.Expr | None:
        """An exact lower bound on the truth; None if approximate."""
        return self._end(0)

    @property
    def upper(self) -> sympy.Expr | None:
        """An exact upper bound on the truth; None if approximate."""
        return self._end(1)

    def _end(self, side: int) -> sympy.Expr | None:
        if self.ends is None:
            return self.value if self.kind == "exact" else None
        # In binary, `value` may fall a hair outside the decimal interval.
        return (min, max)[side](to_rational(self.ends[side]), sympy.Rational(self.value))

    @property
    def text(self) -> str:
        """A string that loses nothing and that `sympify` reads."""
        if isinstance(self.raw, Ratio):
            return self.raw.text(for_sympify=True)
        if isinstance(self.raw, Decimal):
            return decimal_text(self.raw)
        return str(self.raw) if isinstance(self.raw, fmpq) else sympify_text(self.raw)

    @property
    def is_long(self) -> bool:
        if isinstance(self.raw, Ratio):
            return self.raw.terms > _SHORT_FORMULA
        return isinstance(self.raw, fmpq) and len(str(self.raw)) > _SHORT_FRACTION

    @long_integers()
    def cell(self, style: Style) -> str:
        """The value alone, as it stands in a table."""
        if self.is_long and style.abridged:
            if isinstance(self.raw, Ratio):
                return self.raw.summary()
            return "~" + decimal_text(rounded(self.raw, DEFAULT_DIGITS))
        if style.latex and not isinstance(self.raw, Decimal):
            return style.math(self._latex())
        if isinstance(self.raw, Ratio):
            return self.raw.text() if self.is_long else str(self.factored)
        return str(self.raw) if isinstance(self.raw, sympy.Expr) else self.text

    def _latex(self) -> str:
        if isinstance(self.raw, fmpq) and self.raw.q != 1:
            sign = "-" if self.raw < 0 else ""
            return rf"{sign}\frac{{{abs(self.raw.p)}}}{{{self.raw.q}}}"
        if isinstance(self.raw, Ratio) and not self.is_long:
            return str(sympy.latex(self.factored))
        return str(self.raw) if isinstance(self.raw, fmpq) else str(sympy.latex(self.value))

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Any] = {self.name.replace("_", " "): self}
        if isinstance(self.raw, fmpq) and self.raw.q != 1:
            if self.is_long:
                facts["denominator"] = f"{decimal_length(self.raw.q):,} digits"
            else:
                facts["decimal"] = "~" + decimal_text(rounded(self.raw, DEFAULT_DIGITS))
        facts["kind"] = self.kind
        if self.ends:
            facts["lower"], facts["upper"] = map(decimal_text, self.ends)
        if self.error is not None:
            facts["error"] = f"probably below {decimal_text(self.error)}"
        yield Facts(facts)
        yield from self.notes

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {self.name: self.text, "kind": self.kind}
        if self.ends:
            fields["lower"], fields["upper"] = map(decimal_text, self.ends)
        if self.error is not None:
            fields["error"] = decimal_text(self.error)
        return fields | ({"notes": list(self.notes)} if self.notes else {})

    def json_field(self) -> str:
        return self.text

    def __float__(self) -> float:
        if isinstance(self.raw, fmpq):
            return to_double(self.raw)
        return float(self.raw if isinstance(self.raw, Decimal) else self.value)

    def __format__(self, spec: str) -> str:
        """Such as f"{value:.30f}", which never passes through a float."""
        if spec and isinstance(self.raw, fmpq):
            places = int(max(re.findall(r"\d+", spec), key=int, default=0))
            return format(rounded(self.raw, places + len(str(self.raw)) + DEFAULT_DIGITS), spec)
        return format(self.raw if spec and isinstance(self.raw, Decimal) else str(self), spec)

    def _sympy_(self) -> sympy.Expr:
        return self.value

    def __repr__(self) -> str:
        return f"{self.cell(Style())} ({self.kind})"


Values = tuple[Value, ...]


def weakest_kind(values: Iterable[Value]) -> Kind:
    kinds = {value.kind for value in values}
    return (
        "approximate"
        if "approximate" in kinds
        else "certified"
        if "certified" in kinds
        else "exact"
    )


def enclosures(result: Any, *names: str) -> dict[str, Any]:
    """For the JSON of a certified result: the named fields, with [lower, upper] for each value.

    For an approximate result, each value's estimated error.
    """

    def ends(item: Any) -> Any:
        if not isinstance(item, Value):
            return None if item is None else [ends(part) for part in item]
        return [decimal_text(end) for end in item.ends] if item.ends else [item.text] * 2

    def errors(item: Any) -> Any:
        if not isinstance(item, Value):
            return None if item is None else [errors(part) for part in item]
        interval = likely_interval(item)
        radius = max(interval.upper - to_fmpq(item.raw), to_fmpq(item.raw) - interval.lower)
        return decimal_text(rounded(radius, 2, ROUND_CEILING))

    if result.kind == "approximate":
        return {"errors": {name: errors(getattr(result, name)) for name in names}}
    if result.kind != "certified":
        return {}
    return {"enclosures": {name: ends(getattr(result, name)) for name in names}}


def as_ratio(value: Value, symbols: Symbols) -> Ratio:
    """An exact value as a rational function of these symbols."""
    if not isinstance(value.raw, Ratio):
        return Ratio.from_sympy(value.value, symbols)
    return value.raw if value.raw.symbols == symbols else value.raw.subs({}, symbols)


def as_interval(value: Value) -> Interval:
    """An exact or certified number as its enclosure."""
    if value.kind == "approximate":
        raise LimitError("only an approximate value is within the limits, and it proves nothing")
    return value.enclosure if value.enclosure is not None else Interval.around(value.raw)


def likely_interval(value: Value) -> Interval:
    """The same for any number. If it is approximate, nothing proves that this holds the truth."""
    if value.kind != "approximate":
        return as_interval(value)
    last_place = fmpq(10) ** int(value.raw.as_tuple().exponent) if value.raw else 0
    radius = last_place if value.error is None else to_fmpq(value.error)
    return Interval.around(to_fmpq(value.raw), radius)
