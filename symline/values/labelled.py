"""A number or a formula with the record of how far it can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from functools import cached_property
from typing import Literal, Self

import sympy
from flint import fmpq

from symline.algebra.contents import DEFAULT_DIGITS, Content, Raw, content_of
from symline.algebra.decimals import Exact, rounded, to_fmpq, to_rational
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio
from symline.base.errors import InputError

Kind = Literal["exact", "certified", "approximate"]


@dataclass(frozen=True, repr=False, eq=False)
class Labelled:
    """The fields of a `Value`, and the ways to make one."""

    kind: Kind
    raw: Raw
    """What the solver gave: fmpq, Ratio or a SymPy expression if exact, else a Decimal."""
    digits: int | None = None
    """How many significant digits are shown. None if exact, and 0 if not even one is settled."""
    enclosure: Interval | None = None
    """For a certified value: an interval that is proved to hold the truth."""
    name: str = "value"
    notes: tuple[str, ...] = ()
    error: Decimal | None = None
    """For an approximate value of the true line: an estimate that should exceed its error."""
    likely: Interval | None = None
    """For an approximate result of arithmetic: its unrounded range, lest each step lose a digit."""

    @classmethod
    def exact(cls, number: Exact | Ratio | sympy.Expr) -> Self:
        """From any rational, a Ratio or a SymPy expression."""
        if isinstance(number, Ratio):
            top, bottom = number.numerator, number.denominator
            if not (top.is_constant() and bottom.is_constant()):
                return cls("exact", number)
            return cls("exact", number.at([fmpq(0)] * len(number.symbols)))
        if isinstance(number, sympy.Expr) and not number.is_Rational:
            return cls("exact", number)
        return cls("exact", number if isinstance(number, fmpq) else to_fmpq(number))

    @classmethod
    def certified(cls, enclosure: Interval, digits: int) -> Self:
        """From an interval that is proved to hold the truth, and is narrow enough for `digits`."""
        if not enclosure.has_digits(digits + 1):
            raise ArithmeticError(f"the enclosure is too wide for {digits} digits")
        return cls("certified", rounded(enclosure.middle, digits), digits, enclosure)

    @classmethod
    def approximate(cls, number: Exact, digits: int) -> Self:
        """From a rational, an mpmath float or a float, which has at most 15 digits to show."""
        digits = min(digits, DEFAULT_DIGITS) if isinstance(number, float) else digits
        return cls("approximate", rounded(to_fmpq(number), digits), digits)

    @classmethod
    def settled(cls, likely: Interval, digits: int) -> Self:
        """From an interval that probably holds the truth: as many of `digits` as it settles."""
        middle, radius = likely.middle, likely.radius
        if radius:
            last_place = rounded(2 * radius, 1, ROUND_FLOOR).adjusted() + 1
            digits = min(digits, rounded(middle, digits).adjusted() - last_place + 1)
        digits = max(digits, 0) if middle or not radius else 0
        shown = rounded(middle, digits) if digits else Decimal(0)
        error = rounded(radius + abs(to_fmpq(shown) - middle), 2, ROUND_CEILING)
        return cls("approximate", shown, digits, error=error)

    @property
    def content(self) -> Content:
        return content_of(self.raw, self.digits)

    @cached_property
    def value(self) -> sympy.Expr:
        """The number or the formula in SymPy, built on first use."""
        return self.content.to_sympy()

    @cached_property
    def factored(self) -> sympy.Expr:
        """The same as `value`, with a rational function's numerator and denominator factored."""
        return self.content.factored()

    @property
    def text(self) -> str:
        """A string that loses nothing and that `sympify` reads."""
        return self.content.text()

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """A formula's symbols, in the order in which a call takes them."""
        return self.content.symbols

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        """The same as a set, under SymPy's name."""
        return set(self.symbols)

    @cached_property
    def ends(self) -> tuple[Decimal, Decimal] | None:
        """The proved interval as decimals, rounded outward and wide enough to hold `value`."""
        if self.enclosure is None or self.digits is None:
            return None
        inside = (self.enclosure.lower, self.enclosure.upper, as_fmpq(self))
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

    @property
    def _is_infinite(self) -> bool:
        """As the limit of a delay may be."""
        return isinstance(self.raw, sympy.Expr) and self.raw in (sympy.oo, -sympy.oo)

    def _end(self, side: int) -> sympy.Expr | None:
        if self.ends is None:
            return self.value if self.kind == "exact" else None
        # In binary, `value` may fall a hair outside the decimal interval.
        return (min, max)[side](to_rational(self.ends[side]), sympy.Rational(self.value))


def as_fmpq(value: Labelled) -> fmpq:
    """An exact fraction, or the digits that any other number shows."""
    if (number := value.content.number) is None:
        raise InputError(f"this needs a rational number, but the {value.name} is a formula")
    return number


def likely_interval(value: Labelled) -> Interval:
    """Where a number lies. If it is approximate, nothing proves that this holds the truth."""
    if (known := value.enclosure if value.likely is None else value.likely) is not None:
        return known
    shown = as_fmpq(value)
    if value.error is not None:
        return Interval.around(shown, to_fmpq(value.error))
    if not (shown and value.digits):
        return Interval.around(shown)
    return Interval.around(
        shown, fmpq(10) ** (rounded(shown, value.digits).adjusted() + 1 - value.digits)
    )


def largest_error(value: Labelled) -> Decimal:
    """How far `likely_interval` reaches from the digits shown, rounded up."""
    reach = abs(likely_interval(value) - Interval.around(as_fmpq(value))).upper
    return rounded(reach, 2, ROUND_CEILING)


def weakest_kind(values: Iterable[Labelled]) -> Kind:
    """Approximate is weaker than certified, and certified than exact."""
    kinds = {value.kind for value in values}
    order: tuple[Kind, ...] = ("approximate", "certified")
    return next((kind for kind in order if kind in kinds), "exact")
