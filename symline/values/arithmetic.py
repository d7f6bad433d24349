"""A value as a number: arithmetic that carries enclosures, and comparisons that never guess."""

import numbers
import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal, getcontext
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self, TypeAlias, TypeVar

import mpmath
import sympy
from flint import fmpq

from symline.algebra import balls
from symline.algebra.contents import DEFAULT_DIGITS, Expression
from symline.algebra.decimals import rounded, to_double, to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio
from symline.base.errors import InputError, SymlineError, quoted
from symline.base.parameters import read_number
from symline.values.exact_arithmetic import Operation, exactly
from symline.values.labelled import Labelled, as_fmpq, likely_interval, weakest_kind

if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray

Operand: TypeAlias = Labelled | int | float | Fraction | Decimal
Numeric = TypeVar("Numeric", bound="Arithmetic")

_IRRATIONAL_DIGITS = (30, 300, 3000)
_UNUSED_DIGITS = 3
"""A float that leaves so many of its digits unused was typed, and not computed."""


class UndecidedError(SymlineError, ArithmeticError):
    """The digits at hand do not decide a comparison, or whether a divisor is zero.

    Examples
    --------
    >>> x = estimate(Line("1/2", [1]), digits=3).capacity
    >>> try:
    ...     x < 0.3333
    ... except UndecidedError:
    ...     print("more digits are needed")
    more digits are needed
    """

    exit_status = 3


def _operator(
    operation: Operation, reflected: bool = False
) -> Callable[[Numeric, Operand], Numeric]:
    def method(self: Numeric, other: Operand) -> Numeric:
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


def _rounded_digits(number: Any, read: Labelled) -> int | None:
    """The digits of a float, of any library, that fills its precision as √2 does. Else None."""
    if isinstance(number, Labelled | numbers.Rational | fmpq):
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


def _ordering(operation: Operation) -> Callable[["Arithmetic", Operand], bool]:
    def method(self: "Arithmetic", other: Operand) -> bool:
        operand = self._operand(other)
        if operand is None or (isinstance(other, sympy.Basic) and operand.symbols):
            return _in_floats(operation, self, other)  # type: ignore[no-any-return]
        gap = Interval.around(fmpq(0)) if operand is self else self._gap(operand)
        if operation(gap.lower, 0) != operation(gap.upper, 0):
            raise _undecided(f"the order of {self!r} and {operand!r}")
        return bool(operation(gap.lower, 0))

    return method


def _in_floats(
    operation: Operation, value: "Arithmetic", other: object, reflected: bool = False
) -> Any:
    """Arrays, infinities and NaN can carry no kind, so they meet the value's float."""
    if not (isinstance(other, float) or hasattr(other, "__array_ufunc__")) or value.symbols:
        return NotImplemented
    return operation(other, float(value)) if reflected else operation(float(value), other)


def _undecided(question: str) -> UndecidedError:
    return UndecidedError(
        f"the digits at hand do not decide {question}.\n"
        "Ask for more digits (digits=...), or for exact values (exact=True)."
    )


class Arithmetic(Labelled):
    """The operators and conversions of a `Value`."""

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
        if same_answer(self, operand):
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
            return self.exact(exactly(operation, self, other))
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
    def _enclosed(cls, interval: Interval, operands: Sequence[Labelled]) -> Self:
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
            return Interval.around(fmpq((first > second) - (first < second)))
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


def same_answer(first: Labelled, second: Labelled) -> bool:
    """Whether two values record the same digits and doubt, as a copy or a second solve does."""
    fields = operator.attrgetter("kind", "digits", "enclosure", "error", "likely")
    alike = type(first.raw) is type(second.raw) and fields(first) == fields(second)
    return bool(alike and first.raw == second.raw)


def _digits_of(interval: Interval, most: int) -> int:
    """How many significant digits, up to `most`, an enclosure proves."""
    if not interval.radius:
        return most
    ratio = abs(interval).lower / (2 * interval.radius)
    return max(0, min(most, rounded(ratio, 1, ROUND_FLOOR).adjusted() - 1))
