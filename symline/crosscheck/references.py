"""The value that a result should have, and whether it has it."""

import math
from dataclasses import dataclass
from fractions import Fraction

from symline.core.line import Line
from symline.core.value import Value
from symline.estimates.estimate import NAMES
from symline.quantities import QUANTITIES
from symline.solvers.accuracy import Accuracy
from symline.tables.cells import Written

STANDARD_ERRORS = 4
_SPARE_DIGITS = 5
_FEW_STATES = 64
_DECIMALS_OF_A_ZERO = Fraction(1, 1000)


def compute(quantity: str, line: Line, accuracy: Accuracy) -> Value:
    return QUANTITIES[quantity](line, accuracy)


def as_fraction(value: Value) -> Fraction:
    exact = value.kind == "exact"
    return Fraction(int(value.raw.p), int(value.raw.q)) if exact else Fraction(value.raw)


@dataclass(frozen=True)
class Claimed:
    """A result of another code, and how closely it must match."""

    written: Written
    rtol: Fraction
    standard_error: Fraction | None = None

    @property
    def accuracy(self) -> Accuracy:
        """Enough that the reference's own rounding cannot sway the outcome."""
        needed = (
            math.log10(self.rtol.denominator / self.rtol.numerator) if self.rtol > 1e-300 else 100
        )
        return Accuracy(digits=math.ceil(max(needed, self.written.digits, 12)) + _SPARE_DIGITS)

    def reference(self, quantity: str, line: Line) -> Value:
        small = quantity not in NAMES and line.state_count <= _FEW_STATES
        return compute(quantity, line, Accuracy(exact=True) if small else self.accuracy)

    def match(self, truth: Fraction) -> str | None:
        """How the result agrees with a value: by "tolerance", "noise" or "rounding"; or None."""
        value, unit = self.written.value, self.written.unit
        if value is None:
            return None
        if abs(value - truth) <= self.rtol * abs(truth):
            return "tolerance"
        if self.standard_error is not None:
            close = abs(value - truth) <= STANDARD_ERRORS * self.standard_error + (unit or 0) / 2
            return "noise" if close else None
        # A bare 0 or 1 is every capacity, rounded; more likely, the code failed or saturated.
        bare = unit and (unit > _DECIMALS_OF_A_ZERO if value <= 0 else value == unit == 1)
        return "rounding" if unit and not bare and -unit / 2 <= truth - value < unit else None
