"""The outcome for one value."""

from dataclasses import dataclass
from decimal import ROUND_FLOOR
from fractions import Fraction
from typing import Literal

from symline.core.decimals import rounded, to_fmpq
from symline.core.line import Line
from symline.core.value import Value
from symline.crosscheck.hints import hint
from symline.crosscheck.references import Claimed, as_fraction

Status = Literal["agrees", "differs", "error"]


@dataclass(frozen=True)
class CheckedValue:
    row: int
    """From 1, counting neither the header nor blank rows."""
    quantity: str | None
    status: Status
    value: str | None = None
    """As it was written."""
    reference: Value | None = None
    kind: str | None = None
    """Of the reference. For rbie and dbie it is the estimate, to its own digits."""
    relative_error: Value | None = None
    digits: int | None = None
    """How many significant digits are right."""
    hint: str | None = None
    message: str | None = None
    over_limit: bool = False
    label: str | None = None
    """The row's own name, if the file gives one."""


def judge(row: int, quantity: str, line: Line, claimed: Claimed) -> CheckedValue:
    reference, written = claimed.reference(quantity, line), claimed.written
    truth, known = as_fraction(reference), (written.text, reference, reference.kind)
    if written.value is None:
        return CheckedValue(
            row, quantity, "differs", *known, digits=0, message="not a finite number"
        )
    how, gap = claimed.match(truth), abs(written.value - truth)
    error = Value.approximate(gap / abs(truth), 2) if truth else None
    digits = _correct_digits(gap, truth, claimed.accuracy.digits or 0)
    message = None
    if how == "rounding":
        digits = written.digits
        message = f"right as far as it goes, but it shows only {digits} digit{'s' * (digits != 1)}"
    elif how != "tolerance" and claimed.standard_error:
        message = f"{Value.approximate(gap / claimed.standard_error, 2).text} standard errors away"
    if how:
        return CheckedValue(row, quantity, "agrees", *known, error, digits, None, message)
    return CheckedValue(
        row,
        quantity,
        "differs",
        *known,
        error,
        digits,
        hint(claimed, quantity, line, truth),
        message,
    )


def _correct_digits(gap: Fraction, truth: Fraction, most: int) -> int:
    if not gap or not truth:
        return 0 if gap else most
    return max(0, min(most, rounded(to_fmpq(abs(truth) / gap), 1, ROUND_FLOOR).adjusted()))
