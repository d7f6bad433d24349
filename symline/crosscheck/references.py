"""The value that a result should have, and whether it has it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import share_of_limit
from symline.base.errors import ConvergenceError, InputError, LimitError
from symline.base.parameters import MAX_DIGITS
from symline.measures.evaluate import evaluate
from symline.model.line import Line
from symline.quantities.language import QuantityLike, read_quantity
from symline.solvers.accuracy import Accuracy
from symline.tables.cells import Written
from symline.values.value import Value, likely_interval

STANDARD_ERRORS = 4
_SPARE_DIGITS = 5
_FEW_STATES, _MANY_STATES = 64, 10**6
_DECIMALS_OF_A_ZERO = Fraction(1, 1000)
_DIGITS_OF_A_MEASUREMENT = 3
_SHARE_TO_SHARPEN = 10
_SHARPEST, _SHARPEST_ESTIMATE = 2000, 300

Way = Literal["tolerance", "noise", "rounding"]


@dataclass(frozen=True)
class Claimed:
    """A result of another code, and how closely it must match."""

    written: Written
    rtol: Fraction
    standard_error: Fraction | None = None
    stated_error: Fraction = Fraction(0)
    """Of an approximate value that one of our own sweeps wrote."""

    @cached_property
    def value(self) -> fmpq:
        """0 if what was written is not a finite number."""
        return to_fmpq(self.written.value or 0)

    @cached_property
    def noise(self) -> fmpq:
        """How far a simulated value may stray."""
        return STANDARD_ERRORS * to_fmpq(self.standard_error or 0)

    @property
    def accuracy(self) -> Accuracy:
        """Enough that the reference's own rounding cannot sway the outcome."""
        digits = max(self._needed_digits, self.written.digits, 12) + _SPARE_DIGITS
        return Accuracy(digits=min(digits, MAX_DIGITS), or_approximate=True, in_bulk=True)

    def accuracy_on(self, line: Line) -> Accuracy:
        """Digits to spare where they are cheap; on a large line, just enough to decide."""
        if line.state_count <= _MANY_STATES:
            return self.accuracy
        needed, slack = self._needed_digits, max(self.written.unit or 0, self.standard_error or 0)
        if slack and self.written.value:
            needed = min(needed, _digits_of(Fraction(slack) / abs(self.written.value)))
        return Accuracy(digits=min(max(needed, 4) + 2, MAX_DIGITS), or_approximate=True)

    @property
    def _needed_digits(self) -> int:
        return _digits_of(self.rtol) if self.rtol > 1e-300 else 100

    def reference(self, quantity: QuantityLike, line: Line) -> Value:
        """The first reference that decides, or else the sharpest that can be had."""
        quantity, first = read_quantity(quantity), self.accuracy_on(line)
        small = quantity.means is not None and line.state_count <= _FEW_STATES
        found = evaluate(quantity, line, Accuracy(exact=True) if small else first)
        for sharper in _sharper(first.digits or 0, exact=not quantity.is_estimate):
            # An approximate value of the true line is there because no proof is in reach.
            if found.error is not None or self.is_decided_by(likely_interval(found)):
                break
            try:
                with share_of_limit(_SHARE_TO_SHARPEN):
                    found = evaluate(quantity, line, sharper)
            except (LimitError, ConvergenceError, InputError):
                continue
        return found

    def match(self, truth: Interval | Fraction) -> Way | None:
        """How the result agrees, wherever in the interval the truth lies."""
        ends = (truth.lower, truth.upper) if isinstance(truth, Interval) else (to_fmpq(truth),)
        return next((way for way in self._ways if all(self._holds(way, x) for x in ends)), None)

    def may_match(self, truth: Interval) -> bool:
        """Each way accepts an interval around the value, so the truth's nearest point tells."""
        nearest = min(max(self.value, truth.lower), truth.upper)
        return any(self._holds(way, nearest) for way in self._ways)

    def is_decided_by(self, truth: Interval) -> bool:
        return self.match(truth) is not None or not self.may_match(truth)

    def is_swamped(self, truth: Interval) -> bool:
        """Whether the standard error is so large that a result of 0 would agree as well."""
        return bool(0 < abs(truth.middle) <= self.noise)

    @property
    def _ways(self) -> tuple[Way, ...]:
        if self.written.value is None:
            return ()
        noise: tuple[Way, ...] = () if self.standard_error is None else ("noise",)
        return ("tolerance", *noise, "rounding")

    @cached_property
    def _slack(self) -> tuple[fmpq, fmpq, fmpq]:
        return to_fmpq(self.rtol), to_fmpq(self.stated_error), to_fmpq(self._last_place)

    @property
    def _last_place(self) -> Fraction:
        """The unit by which the value may have been rounded for printing; 0 if by none."""
        value, unit = self.written.value or 0, self.written.unit
        # A bare 0 or 1 is every capacity, rounded; more likely, the code failed or saturated.
        if not unit or (unit > _DECIMALS_OF_A_ZERO if value == 0 else value == unit == 1):
            return Fraction(0)
        if self.standard_error is None or self.written.digits >= _DIGITS_OF_A_MEASUREMENT:
            return unit
        # Beside a far smaller standard error, 0.3 is 0.300000 without its zeros.
        coarsest = self.standard_error * (10 if self.written.digits > 1 else 1)
        return unit if unit <= coarsest else Fraction(0)

    def _holds(self, way: Way, truth: fmpq) -> bool:
        gap, (rtol, stated_error, unit) = truth - self.value, self._slack
        if way == "tolerance":
            return bool(abs(gap) <= max(rtol * abs(truth), stated_error))
        if way == "noise":
            return bool(abs(gap) <= self.noise + unit / 2)
        # Digits may have been cut off, which moves a value towards zero.
        return bool(-unit / 2 <= (-gap if self.value < 0 else gap) < unit)


def _digits_of(tolerance: Fraction) -> int:
    return math.ceil(math.log10(tolerance.denominator) - math.log10(tolerance.numerator))


def _sharper(digits: int, exact: bool) -> Iterator[Accuracy]:
    """More digits settle a near tie cheaply; only an exact value settles a true one."""
    yield Accuracy(digits=min(4 * digits, MAX_DIGITS))
    if exact:
        yield Accuracy(exact=True)
    most = _SHARPEST if exact else _SHARPEST_ESTIMATE
    yield from (Accuracy(digits=k * digits) for k in (16, 64) if k * digits <= most)
