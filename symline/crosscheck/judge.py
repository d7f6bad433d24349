"""The outcome for one value."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import ROUND_FLOOR
from typing import Literal

from flint import fmpq

from symline.algebra.decimals import rounded
from symline.base.errors import ConvergenceError
from symline.crosscheck.hints import hint
from symline.crosscheck.references import STANDARD_ERRORS, Claimed, Way
from symline.model.line import Line
from symline.quantities.language import QuantityLike, read_quantity
from symline.values.results import Table
from symline.values.value import Value, likely_interval

Status = Literal["agrees", "differs", "error"]

_FEWEST_DIGITS = 2


@dataclass(frozen=True)
class CheckedValue:
    """The outcome for one value of one row."""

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
    advisory: bool = False
    """Whether it is only shown, and has no bearing on `passed` or the exit status."""


def outcome_table(outcomes: Iterable[CheckedValue]) -> Table:
    names = "row label quantity status value reference kind digits relative_error hint message"
    return Table(names.split(), [[getattr(x, name) for name in names.split()] for x in outcomes])


def judge(row: int, quantity: QuantityLike, line: Line, claimed: Claimed) -> CheckedValue:
    """A value differs only if it does so wherever in its enclosure the reference lies."""
    quantity = read_quantity(quantity)
    reference, value = claimed.reference(quantity, line), claimed.written.value
    truth, known = likely_interval(reference), (claimed.written.text, reference, reference.kind)
    if value is None:
        return CheckedValue(
            row, quantity.name, "differs", *known, digits=0, message="not a finite number"
        )
    gap, way = abs(claimed.value - truth.middle), claimed.match(truth)
    error = Value.approximate(gap / abs(truth.middle), 2) if truth.middle else None
    most = reference.digits or claimed.accuracy_on(line).digits or 0
    digits = _correct_digits(gap + truth.radius, truth.middle, most)
    if way == "rounding":
        digits = claimed.written.digits
    message = "; ".join(_remarks(claimed, reference, way)) or None
    if claimed.may_match(truth):
        return CheckedValue(row, quantity.name, "agrees", *known, error, digits, None, message)
    cause = hint(claimed, quantity, line, truth)
    return CheckedValue(row, quantity.name, "differs", *known, error, digits, cause, message)


def _remarks(claimed: Claimed, reference: Value, way: Way | None) -> Iterator[str]:
    truth, noise = likely_interval(reference), claimed.noise / STANDARD_ERRORS
    if not claimed.is_decided_by(truth):
        known = _correct_digits(truth.radius, truth.middle, reference.digits or 0)
        if known < _FEWEST_DIGITS:
            raise ConvergenceError("the reference is too rough on this line to judge the value")
        yield f"judged no finer than the reference is known, which is to {known} digits"
    elif way == "rounding":
        shown = claimed.written.digits
        yield f"right as far as it goes, but it shows only {shown} digit{'s' * (shown != 1)}"
    elif way != "tolerance" and noise:
        gap = abs(claimed.value - truth.middle)
        excuse = ", which its rounding explains" * bool(way and gap > claimed.noise)
        yield f"{Value.approximate(gap / noise, 2).text} standard errors away{excuse}"
    elif way is None and claimed.standard_error == 0:
        yield "its standard error is 0, so it is taken as it stands"
    if claimed.is_swamped(truth) and claimed.may_match(truth):
        yield "its standard error is so large that 0 would agree too"
    if reference.error is not None:
        yield f"the reference is approximate, with an error probably below {reference.error:g}"


def _correct_digits(gap: fmpq, truth: fmpq, most: int) -> int:
    if not gap or not truth:
        return 0 if gap else most
    return max(0, min(most, rounded(abs(truth) / gap, 1, ROUND_FLOOR).adjusted()))
