"""One computed number or formula, labelled with how far it can be trusted.

`Value` has, in this order: its fields and the ways to make one, what can be read from it,
substitution, its printed forms, and its arithmetic. That is exact while both operands are, and
otherwise interval arithmetic on their enclosures, with comparisons that never guess.
"""

import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, getcontext
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import mpmath
import sympy
from flint import fmpq

from symline.algebra import balls
from symline.algebra.contents import DEFAULT_DIGITS as DEFAULT_DIGITS
from symline.algebra.contents import Content, Expression, Raw, content_of
from symline.algebra.decimals import (
    Exact,
    decimal_length,
    decimal_text,
    formatted,
    long_integers,
    rounded,
    to_double,
    to_fmpq,
    to_rational,
)
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, require
from symline.base.errors import InputError, LimitError, UndecidedError, quoted
from symline.base.parameters import Parameter, read_count, read_number
from symline.values.results import Block, Facts, Json, Result, Style, Table
from symline.values.results import Kind as Kind
from symline.values.results import weakest_kind as weakest_kind
from symline.values.substitution import Name, derivative, substituted, symbol_named
from symline.writing.blocks import Cell, Formula, Labelled
from symline.writing.pieces import Cutter, joined
from symline.writing.text import ABRIDGED

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, DTypeLike, NDArray

Operand: TypeAlias = "Value | int | float | Fraction | Decimal"
Operation: TypeAlias = Callable[[Any, Any], Any]
"""One of `operator`'s functions, which serve fractions, intervals, formulas and arrays alike."""
Replacement: TypeAlias = "Parameter | Value"
Replacements: TypeAlias = Mapping[Name, Replacement] | Iterable[tuple[Name, Replacement]]

_LONGEST_LINE = 1000
"""Characters of a fraction that `str` still prints whole."""
_IRRATIONAL_DIGITS = (30, 300, 3000)
"""The precisions at which to compare an irrational number, before giving up."""
_UNUSED_DIGITS = 3
"""A float that leaves so many of its digits unused was typed, and not computed."""


def _operator(
    operation: Operation, reflected: bool = False
) -> Callable[["Value", Operand], "Value"]:
    def method(self: "Value", other: Operand) -> "Value":
        # With one of SymPy's objects, SymPy does the arithmetic and the result is its own.
        operand = None if isinstance(other, sympy.Basic) else self._operand(other)
        if operand is None:
            return _in_floats(operation, self, other, reflected)  # type: ignore[no-any-return]
        if digits := _rounded_digits(other, operand):
            if self.symbols:
                raise InputError(
                    f"{quoted(other)} looks rounded, and a formula combines only with exact "
                    "numbers; give a Fraction, or use .value and SymPy"
                )
            operand = self.approximate(as_fmpq(operand), digits)
        return operand._apply(operation, self) if reflected else self._apply(operation, operand)

    return method


def _ordering(operation: Operation) -> Callable[["Value", Operand], bool]:
    def method(self: "Value", other: Operand) -> bool:
        operand = self._operand(other)
        if operand is None or (isinstance(other, sympy.Basic) and operand.symbols):
            return _in_floats(operation, self, other)  # type: ignore[no-any-return]
        gap = Interval.around(fmpq(0)) if operand is self else self._gap(operand)
        if operation(gap.lower, 0) != operation(gap.upper, 0):
            raise _undecided(f"the order of {self!r} and {operand!r}")
        return bool(operation(gap.lower, 0))

    return method


@dataclass(frozen=True, repr=False, eq=False)
class Value(Labelled, Result):
    """A number or a formula, which says how far it can be trusted.

    Arithmetic keeps the weakest kind and carries the enclosures along. A comparison that they do
    not decide raises `UndecidedError`. No format shows more digits than the value has.

    Attributes
    ----------
    kind : str
        "exact" for a fraction or a formula; "certified" if the truth is proved to lie from `lower`
        to `upper`; "approximate" if nothing is proved about the true quantity.
    value : sympy.Expr
        The same in SymPy.
    text : str
        The same as a string that loses nothing.
    digits : int or None
        The significant digits of a value that is not exact.
    error : Decimal or None
        For an approximate value, an estimate that should exceed its error, where there is one.
    lower, upper
        Exact rationals on either side of the truth; None for an approximate value.
    name
        The quantity's name, which labels it when it is printed.
    notes
        Remarks, such as that the stationary law is not unique.
    raw, enclosure, likely
        The internal forms of the number and its intervals. Use the attributes above instead.

    Examples
    --------
    >>> from symline import Line, capacity
    >>> x = capacity(Line("1/2", [1]))
    >>> 1 - x, x < 0.5, round(x, 3)
    (2/3 (exact), True, 0.333)
    >>> 3 * capacity(Line("1/2", [1, 1]), digits=4)
    0.8182 (certified)
    """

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
        low, high, digits = min(inside), max(inside), self.digits + 2
        return rounded(low, digits, ROUND_FLOOR), rounded(high, digits, ROUND_CEILING)

    @property
    def lower(self) -> sympy.Expr | None:
        """An exact lower bound on the truth; None if approximate."""
        return self._bounds()[0]

    @property
    def upper(self) -> sympy.Expr | None:
        """An exact upper bound on the truth; None if approximate."""
        return self._bounds()[1]

    def _bounds(self) -> tuple[sympy.Expr | None, sympy.Expr | None]:
        if self.ends is None:
            return (self.value, self.value) if self.kind == "exact" else (None, None)
        # In binary, `value` may fall a hair outside the decimal interval.
        inside = [*map(to_rational, self.ends), sympy.Rational(self.value)]
        return min(inside), max(inside)

    @property
    def _is_infinite(self) -> bool:
        """As the limit of a delay may be."""
        return isinstance(self.raw, sympy.Expr) and self.raw in (sympy.oo, -sympy.oo)

    @property
    def margin(self) -> Decimal | None:
        """How far the truth may lie from the digits shown, where a table should say so."""
        return largest_error(self) if self.error is not None or self.digits == 0 else None

    def same_answer(self, other: Self) -> bool:
        """Whether both record the same digits and doubt, as a copy or a second solve does."""
        fields = operator.attrgetter("kind", "digits", "enclosure", "error", "likely", "raw")
        return type(self.raw) is type(other.raw) and bool(fields(self) == fields(other))

    def named(self, name: str, notes: Iterable[str] = ()) -> "Value":
        """The same value under another label, with any further notes."""
        return replace(self, name=name, notes=(*self.notes, *notes))

    def subs(self, old: Name | Replacements, new: "Replacement | None" = None) -> "Value":
        """The formula with numbers or other formulas in place of symbols, exactly.

        Parameters
        ----------
        old
            A symbol or its name; or a mapping, or a list of pairs, from those to new values.
        new
            The value for a single symbol. A float is read as its shortest decimal.

        Returns
        -------
        Value

        Raises
        ------
        InputError
            If the formula has no such symbol, or divides by zero there.

        Examples
        --------
        >>> from symline import Line, capacity
        >>> capacity(Line("e", [1])).subs("e", 0.5)
        1/3 (exact)
        """
        if isinstance(old, str | sympy.Basic):
            if new is None:
                raise InputError(f"give the value to put in place of {old}")
            old = [(old, new)]
        pairs = list(old.items() if isinstance(old, Mapping) else old)
        if not self.symbols:
            return self
        images = [(name, _exact_image(image, name)) for name, image in pairs]
        return Value.exact(substituted(self.raw, images)).named(self.name)

    def diff(self, *symbols: Name | int) -> "Value":
        """The formula's derivative.

        Parameters
        ----------
        *symbols
            Symbols or their names, each followed by an order if that is not 1. A formula in one
            symbol needs none.

        Returns
        -------
        Value

        Raises
        ------
        InputError
            If the formula has no such symbol.

        Examples
        --------
        >>> from symline import Line, capacity
        >>> capacity(Line("e", [1])).diff("e")
        -2/(e + 1)**2 (exact)
        """
        if self.kind == "exact" and not self.symbols:
            return Value.exact(0)
        if not symbols and len(self.symbols) != 1:
            raise InputError("name the symbol by which to differentiate")
        steps: list[sympy.Symbol] = []
        for item in symbols or self.symbols:
            if isinstance(item, int) and steps:
                steps += [steps.pop()] * read_count(item, "the order", least=0, most=1000)
            else:
                steps.append(symbol_named(item, self.symbols))
        return Value.exact(derivative(self.raw, steps))

    def __call__(
        self, *numbers: "ArrayLike", **named: "ArrayLike"
    ) -> "float | NDArray[np.float64]":
        """The formula in floats, with no digits lost to cancellation or overflow.

        Parameters
        ----------
        *numbers, **named
            A number or an array for each symbol: in the order of `symbols`, or by name.

        Returns
        -------
        float or numpy.ndarray
            Where the formula is 0/0, as at equal links, its limit; at a pole, infinite or NaN.

        Raises
        ------
        InputError
            If a symbol has no number, or two.

        Examples
        --------
        >>> from symline import Line, capacity
        >>> capacity(Line("e", [1]))([0, 0.25, 1])
        array([1. , 0.6, 0. ])
        """
        from symline.values.calling import called

        return called(self.content, numbers, named)

    @property
    def is_long(self) -> bool:
        """Whether a page shows only a summary of it, unless asked for all."""
        return self.content.is_long

    @long_integers()
    def cell(self, style: Style) -> str:
        """The value alone, as it stands in a table."""
        if self.digits == 0:
            return f"0 +- {decimal_text(largest_error(self))}"
        if self.is_long and style.abridged:
            return self.content.summary()
        if style.latex and self.kind == "exact":
            return style.math(self._latex())
        return self.content.readable()

    def formula(self) -> Formula:
        """The value as a page of LaTeX takes it."""
        return Formula(self.raw, margin=largest_error(self) if self.digits == 0 else None)

    @long_integers()
    def _latex(self, printer: object = None) -> str:
        """On one line. `sympy.latex` calls this."""
        return joined(Cutter().cut(self.raw, float("inf")))

    def _sympy_(self) -> sympy.Expr:
        return self.value

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Cell] = {self.name.replace("_", " "): self}
        number = self.content.number
        if self.kind == "exact" and number is not None and number.q != 1:
            if self.is_long:
                facts["denominator"] = f"{decimal_length(number.q):,} digits"
            else:
                facts["decimal"] = self.content.summary()
        facts["kind"] = self.kind
        if self.ends:
            facts["lower"], facts["upper"] = map(decimal_text, self.ends)
        if self.error is not None:
            facts["error"] = f"probably below {decimal_text(self.error)}"
        yield Facts(facts)
        yield from self.notes

    def tables(self) -> Iterator[Table]:
        yield Table((self.name.replace("_", " "), "kind"), [(self, self.kind)])

    def to_json(self) -> dict[str, Json]:
        fields: dict[str, Json] = {self.name: self.text, "kind": self.kind}
        if self.ends:
            fields["lower"], fields["upper"] = map(decimal_text, self.ends)
        if self.error is not None:
            fields["error"] = decimal_text(self.error)
        return fields | ({"notes": list(self.notes)} if self.notes else {})

    def json_field(self) -> str:
        return self.text

    def __format__(self, spec: str) -> str:
        """Such as f"{value:.30f}", which never passes through a float, and never pads."""
        if not spec:
            return str(self)
        if self._is_infinite:
            return format(float(self), spec)
        if not self.digits:
            return self.content.format(spec)
        # Rounding the digits shown once more could turn 0.134999… into 0.14.
        known, digits = likely_interval(self), self.digits
        low, finer, high = (
            rounded(x, digits + DEFAULT_DIGITS) for x in (known.lower, known.middle, known.upper)
        )
        undecided = formatted(low, spec, digits) != formatted(high, spec, digits)
        if undecided and self.kind == "certified":  # Then no shorter form is proved.
            spec = re.sub(r"\.\d+", f".{digits + abs(finer.adjusted())}", spec)
        return formatted(finer, spec, digits)

    def __repr__(self) -> str:
        return f"{self.cell(Style())} ({self.kind})"

    def __str__(self) -> str:
        """One line, notes included, since a table's writer calls this for each cell."""
        short = self.is_long and bool(self.symbols or len(self.text) > _LONGEST_LINE)
        remarks = [*self.notes, ABRIDGED] if short else self.notes
        return " ".join([f"{self.cell(Style(abridged=short))} ({self.kind})", *remarks])

    __array_priority__ = 100
    """NumPy's scalars leave the arithmetic to us."""

    __add__, __radd__ = _operator(operator.add), _operator(operator.add, True)
    __sub__, __rsub__ = _operator(operator.sub), _operator(operator.sub, True)
    __mul__, __rmul__ = _operator(operator.mul), _operator(operator.mul, True)
    __truediv__, __rtruediv__ = _operator(operator.truediv), _operator(operator.truediv, True)
    __pow__, __rpow__ = _operator(operator.pow), _operator(operator.pow, True)
    __lt__, __le__ = _ordering(operator.lt), _ordering(operator.le)
    __gt__, __ge__ = _ordering(operator.gt), _ordering(operator.ge)

    def __pos__(self) -> Self:
        return self

    def __neg__(self) -> Self:
        if not isinstance(self.raw, Decimal):
            return self.exact(-self.raw)
        enclosure, likely = (
            None if x is None else Interval(-x.upper, -x.lower)
            for x in (self.enclosure, self.likely)
        )
        shown = self.raw.copy_negate() if self.raw else self.raw
        return type(self)(self.kind, shown, self.digits, enclosure, error=self.error, likely=likely)

    def __abs__(self) -> Self:
        if self.content.number is None:
            return self.exact(abs(self.value))
        known = likely_interval(self)
        if known.lower < 0 < known.upper:
            return self._enclosed(abs(known), [self])
        return -self if known.lower < 0 else self

    def __eq__(self, other: object) -> bool:
        operand = self._operand(other)
        if operand is None:
            return _in_floats(operator.eq, self, other)  # type: ignore[no-any-return]
        if self.same_answer(operand):
            return True
        if not (self.symbols or operand.symbols):
            gap = self._gap(operand)
            if gap.lower <= 0 <= gap.upper and gap.radius:
                raise _undecided(f"whether {self!r} equals {operand!r}")
            return not gap
        if weakest_kind([self, operand]) != "exact":
            return False
        difference = self._apply(operator.sub, operand)
        if isinstance(difference.raw, Ratio):
            return False
        probe = {x: sympy.Rational(1, k) for k, x in enumerate(difference.symbols, 3)}
        probe |= dict.fromkeys(balls.exponent_symbols(difference.value), sympy.Integer(3))
        if abs(balls.nearest_float(difference.value, probe)) > 1e-100:
            return False
        if (equal := difference.value.equals(0)) is None:
            raise UndecidedError("SymPy cannot tell whether these two formulas are equal")
        return bool(equal)

    def __hash__(self) -> int:
        """That of the equal Fraction. Formulas may be equal in many forms, so theirs is coarse."""
        if self.content.number is None:
            return 0
        known = likely_interval(self)
        number = as_fmpq(self) if known.radius else known.lower
        return hash(Fraction(int(number.p), int(number.q)))

    def __bool__(self) -> bool:
        """False only for a zero that is beyond doubt."""
        if self.content.number is None:
            return bool(self.symbols or self._is_infinite or self._fraction(1))
        return bool(likely_interval(self))

    def __float__(self) -> float:
        if self.symbols:
            raise TypeError(f"the {self.name} is a formula; call it with a number for each symbol")
        if self._is_infinite:
            return float(self.value)
        return to_double(self._fraction(2 * DEFAULT_DIGITS))

    def __round__(self, places: int | None = None) -> float:
        """An int, or with `places` a float."""
        if isinstance(self.content, Expression) and not self.symbols:
            number = to_fmpq(self.content.decimal(places or 0))
        else:
            number = self._interval().middle
        # Past the digits shown, those of the middle are an accident of the enclosure.
        if isinstance(self.raw, Decimal) and (
            not self.digits or (places or 0) >= self.digits - 1 - self.raw.adjusted()
        ):
            number = as_fmpq(self)
        elif self.kind == "certified":
            # This raises unless the whole enclosure rounds one way.
            self._whole(lambda x: round(x * fmpq(10) ** (places or 0)), "the rounding")
        nearest = round(Fraction(int(number.p), int(number.q)), places or 0)
        return int(nearest) if places is None else float(nearest)

    def __floor__(self) -> int:
        return self._whole(fmpq.floor)

    def __ceil__(self) -> int:
        return self._whole(fmpq.ceil)

    def __int__(self) -> int:
        return self._whole(lambda x: x.floor() if x >= 0 else x.ceil())

    __trunc__ = __int__

    def __array__(
        self, dtype: "DTypeLike | None" = None, copy: bool | None = None
    ) -> "NDArray[Any]":
        """NumPy sees a number as a float."""
        import numpy as np

        if not self.symbols:
            return np.array(float(self), dtype=dtype)
        holder = np.empty((), dtype=object)
        holder[()] = self
        return holder

    def _mpmath_(self, precision: int, rounding: str) -> mpmath.mpf:
        number = self._fraction(precision)
        exact = mpmath.libmp.from_rational(int(number.p), int(number.q), precision, rounding)
        return mpmath.mp.make_mpf(exact)

    def _operand(self, other: object) -> Self | None:
        """A float is read as its shortest decimal, as everywhere in symline: 0.1 is 1/10."""
        if isinstance(other, type(self)):
            return other
        if isinstance(other, numbers.Rational | fmpq):
            return self.exact(other)
        if isinstance(other, sympy.Expr) and not other.is_Float:
            return self.exact(other) if other.free_symbols or other.is_real else None
        if isinstance(other, numbers.Real | Decimal | sympy.Float) and mpmath.isfinite(other):
            return self.exact(read_number(other, "the operand"))
        return None

    def _apply(self, operation: Operation, other: Self) -> Self:
        operands = [self, other]
        if weakest_kind(operands) == "exact":
            return self.exact(_exactly(operation, self, other))
        digits = max(x.digits or 0 for x in operands)
        left, right = (x._interval(digits) for x in operands)
        try:
            if operation is operator.pow:
                return self._enclosed(balls.power(left, right, digits), operands)
            return self._enclosed(operation(left, right), operands)
        except ZeroDivisionError:
            divisor = self if operation is operator.pow else other
            if not divisor:
                raise
            raise _undecided(f"whether the divisor {divisor!r} is zero") from None

    @classmethod
    def _enclosed(cls, interval: Interval, operands: Sequence["Value"]) -> Self:
        """With the weakest kind among the operands, and the digits that the interval leaves."""
        most = max(x.digits or 0 for x in operands) or DEFAULT_DIGITS
        interval = balls.shortened(interval, most)
        if weakest_kind(operands) == "certified":
            digits = _digits_of(interval, most)
            shown = rounded(interval.middle, digits) if digits else Decimal(0)
            return cls("certified", shown, digits, interval)
        found = cls.settled(interval, most)
        # An estimate such as RbIE says nothing of its error, and nor does what is made from it.
        estimated = all(x.error is not None for x in operands if x.kind == "approximate")
        return replace(found, error=found.error if estimated else None, likely=interval)

    def _interval(self, digits: int = _IRRATIONAL_DIGITS[0]) -> Interval:
        if self.symbols:
            raise InputError(
                f"this needs a number, but the {self.name} is a formula in {self.symbols[0]}: "
                "put in numbers with .subs, or decide an inequality with symline.prove"
            )
        if self.content.number is None:
            return balls.enclose(self.value, digits)
        return likely_interval(self)

    def _fraction(self, digits: int) -> fmpq:
        """The number as it is shown, or an irrational one to so many digits."""
        if self.content.number is None and not self.symbols:
            return balls.accurate(self.value, digits)
        return as_fmpq(self)

    def _gap(self, other: Self) -> Interval:
        """An interval for self − other, narrowed while an irrational number may be the doubt."""
        if self._is_infinite or other._is_infinite:  # Only the sign can be had, or is needed.
            first, second = (float(x) if x._is_infinite or x.symbols else 0 for x in (self, other))
            return Interval.around(fmpq(0 if first == second else 1 if first > second else -1))
        if weakest_kind([self, other]) == "exact":
            self, other = self._apply(operator.sub, other), self.exact(0)
        for digits in _IRRATIONAL_DIGITS:
            gap = self._interval(digits) - other._interval(digits)
            if not (gap.radius and gap.lower <= 0 <= gap.upper):
                return gap
        is_zero = self.kind == other.kind == "exact" and self.value.equals(0)
        return Interval.around(fmpq(0)) if is_zero else gap

    def _whole(self, rounding: Callable[[fmpq], int], what: str = "the whole part") -> int:
        for digits in _IRRATIONAL_DIGITS:
            known = self._interval(digits)
            if rounding(known.lower) == rounding(known.upper):
                return int(rounding(known.lower))
        raise _undecided(f"{what} of {self!r}")


Values = tuple[Value, ...]


def enclosures(result: object, *names: str) -> dict[str, Json]:
    return doubts(getattr(result, "kind", ""), {name: getattr(result, name) for name in names})


def doubts(kind: str, fields: Mapping[str, Value | Iterable[Value] | None]) -> dict[str, Json]:
    """For the JSON of a certified result: the named fields, with [lower, upper] for each value.

    For an approximate result, each value's estimated error.
    """

    def doubt(item: Value | Iterable[Value] | None) -> Json:
        if not isinstance(item, Value):
            return None if item is None else [doubt(part) for part in item]
        if heading == "errors":
            return decimal_text(largest_error(item))
        return [decimal_text(end) for end in item.ends] if item.ends else [item.text] * 2

    heading = {"approximate": "errors", "certified": "enclosures"}.get(kind)
    return {heading: {name: doubt(item) for name, item in fields.items()}} if heading else {}


def as_interval(value: Value) -> Interval:
    """An exact or certified number as its enclosure."""
    if value.kind == "approximate":
        raise LimitError("only an approximate value is within the limits, and it proves nothing")
    return likely_interval(value)


def as_fmpq(value: Value) -> fmpq:
    """An exact fraction, or the digits that any other number shows."""
    if (number := value.content.number) is None:
        raise InputError(f"this needs a rational number, but the {value.name} is a formula")
    return number


def likely_interval(value: Value) -> Interval:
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


def largest_error(value: Value) -> Decimal:
    """How far `likely_interval` reaches from the digits shown, rounded up."""
    reach = abs(likely_interval(value) - Interval.around(as_fmpq(value))).upper
    return rounded(reach, 2, ROUND_CEILING)


def as_ratio(value: Value, symbols: tuple[sympy.Symbol, ...]) -> Ratio:
    """An exact value as a rational function of these symbols."""
    if not isinstance(value.raw, Ratio):
        return Ratio.from_sympy(value.value, symbols)
    return value.raw if value.raw.symbols == symbols else value.raw.subs({}, symbols)


def _exactly(operation: Operation, left: Value, right: Value) -> fmpq | Ratio | sympy.Expr:
    first, second = left.content.number, right.content.number
    if operation is operator.truediv and not right:
        raise ZeroDivisionError("division by zero")
    if operation is operator.pow:
        if first == 0 and not right.symbols and right.value.is_negative:
            raise ZeroDivisionError("zero has no negative power")
        if second is not None and first not in (0, 1, -1):
            _require_power(left.raw, float(min(abs(second), 10**9)))
        if second is not None and second.q == 1 and isinstance(left.raw, fmpq | Ratio):
            return left.raw ** int(second.p)
        if not left.symbols and left.value.is_negative and (second is None or second.q != 1):
            raise InputError("a negative number has only whole powers")
    elif first is not None and second is not None:
        return operation(first, second)
    elif all(isinstance(x.raw, fmpq | Ratio) for x in (left, right)):
        symbols = tuple(dict.fromkeys([*left.symbols, *right.symbols]))
        return operation(as_ratio(left, symbols), as_ratio(right, symbols))
    return operation(left.value, right.value)


def _require_power(base: Raw, exponent: float) -> None:
    if isinstance(base, Ratio):
        degrees = map(max, base.numerator.degrees(), base.denominator.degrees())
        terms = math.prod(min(1 + exponent * int(degree), 1e30) for degree in degrees)
        size = terms * exponent * base.terms.bit_length() / 8
    else:
        size = exponent * (base.height_bits() if isinstance(base, fmpq) else 1) / 8
    require(Cost(1e-7 * size, 40 * size), "this exact power", "digits or floats in its place")


def _exact_image(image: Replacement, name: Name) -> Parameter:
    if not isinstance(image, Value):
        return image
    if image.kind != "exact":
        raise InputError(f"{name} is {image.kind}; only an exact value can go into a formula")
    return image.value


def _rounded_digits(number: Any, read: Value) -> int | None:
    """The digits of a float, of any library, that fills its precision as √2 does. Else None."""
    if isinstance(number, Value | numbers.Rational | fmpq):
        return None
    if isinstance(number, Decimal):
        held = digits = max(getcontext().prec, len(number.as_tuple().digits))
    elif hasattr(number, "_mpf_"):
        # It may have been computed at another precision than the present one.
        digits = mpmath.libmp.prec_to_dps(number._mpf_[3])
        held = max(digits, number.context.dps)
    elif hasattr(number, "dtype"):
        import numpy as np

        held = digits = np.finfo(number.dtype).precision
    else:
        held = digits = DEFAULT_DIGITS
    shortest = as_fmpq(read)
    typed = to_fmpq(rounded(shortest, max(1, held - _UNUSED_DIGITS))) == shortest
    return None if typed else digits


def _in_floats(operation: Operation, value: Value, other: object, reflected: bool = False) -> Any:
    """Arrays, infinities and NaN can carry no kind, so they meet the value's float."""
    if not (isinstance(other, float) or hasattr(other, "__array_ufunc__")) or value.symbols:
        return NotImplemented
    return operation(other, float(value)) if reflected else operation(float(value), other)


def _undecided(question: str) -> UndecidedError:
    return UndecidedError(
        f"the digits at hand do not decide {question}.\n"
        "Ask for more digits (digits=...), or for exact values (exact=True)."
    )


def _digits_of(interval: Interval, most: int) -> int:
    """How many significant digits, up to `most`, an enclosure proves."""
    if not interval.radius:
        return most
    ratio = abs(interval).lower / (2 * interval.radius)
    return max(0, min(most, rounded(ratio, 1, ROUND_FLOOR).adjusted() - 1))
