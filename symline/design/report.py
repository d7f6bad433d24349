"""Everything about one line, in one table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy

from symline.algebra.decimals import rounded, to_fmpq
from symline.base.budget import OutOfTime, share_of_limit
from symline.base.errors import SymlineError
from symline.base.parameters import Count
from symline.base.progress import outer_task, report_progress
from symline.design.stretches import stretch_bound
from symline.measures.evaluate import evaluate
from symline.measures.throughput import CAPACITY
from symline.model.line import Line, takes_line
from symline.quantities.named import OF_THE_PAPER
from symline.solvers.accuracy import Accuracy
from symline.values.results import Block, Result, Table
from symline.values.value import Value

_SHARE = 30
"""Each entry may take this fraction of the time limit."""
_ERROR_DIGITS = 3


@dataclass(frozen=True, repr=False)
class Report(Result):
    """The main quantities of one line, from `report`.

    Attributes
    ----------
    values
        Each quantity by its name.
    relative_errors
        Of the bounds and the estimates, against the capacity.
    left_out
        Why each missing value is missing.

    Examples
    --------
    >>> report(Line("1/2", [1, 1])).values["mean_delay"]
    14/3 (exact)
    """

    values: dict[str, Value]
    relative_errors: dict[str, Value]
    left_out: dict[str, str]

    def blocks(self) -> Iterator[Block]:
        rows = [
            (_label(name), x, x.kind, self.relative_errors.get(name))
            for name, x in self.values.items()
        ]
        yield Table(("quantity", "value", "kind", "relative error"), rows)
        yield from dict.fromkeys(
            f"{name.replace('_', ' ').capitalize()}: {note}"
            for name, value in self.values.items()
            for note in value.notes
        )
        for name, reason in self.left_out.items():
            yield f"Left out, {_label(name)}: {reason}"

    def to_json(self) -> dict[str, Any]:
        values = {name: value.named("value").to_json() for name, value in self.values.items()}
        return super().to_json() | {"values": values}


@takes_line
def report(
    line: Line, *, exact: bool = False, digits: Count | None = None, approximate: bool = False
) -> Report:
    """The capacity, both bounds, both estimates, the min-cut and the mean delay, in one table.

    Whatever would take over a thirtieth of the time limit is left out, with the reason. Where the
    capacity is not proved, `stretch_bound` is a proved upper bound on it: the capacity of a stretch
    of the line, which is at least that of the whole.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    exact, digits, approximate
        As for `capacity`. They apply to every entry but the two estimates.

    Returns
    -------
    Report

    Examples
    --------
    >>> report(Line("1/2", [1, 1])).values["upper_bound"]
    47/153 (exact)
    """
    accuracy = Accuracy.read(exact, digits, approximate)
    accuracy.refuse_digits_of(line.all_symbols)
    jobs: dict[str, Callable[[], Value]] = {
        **{name: partial(evaluate, x, line, accuracy) for name, x in OF_THE_PAPER.items()},
        "min_cut": lambda: accuracy.label(sympy.Min(*line.limits)),
    }
    values, left_out = dict[str, Value](), {}
    with share_of_limit(_SHARE), outer_task("entries of the report", len(jobs)):
        for done, (name, job) in enumerate(jobs.items()):
            report_progress("entries of the report", done, len(jobs))
            try:
                values[name] = job()
            except OutOfTime:
                raise
            except SymlineError as error:
                left_out[name] = str(error).splitlines()[0]
        unproved = CAPACITY.name not in values or values[CAPACITY.name].kind == "approximate"
        if unproved and (stretch := stretch_bound(line)) is not None:
            values["stretch_bound"] = stretch
    errors = {}
    for name, quantity in OF_THE_PAPER.items():
        truth = values.get(quantity.stands_for.name) if quantity.stands_for else None
        if line.is_numeric and name in values and truth is not None and truth.raw:
            errors[name] = _relative_error(values[name], truth)
    return Report(values, errors, left_out)


def _label(name: str) -> str:
    return OF_THE_PAPER[name].label if name in OF_THE_PAPER else name.replace("_", " ")


def _relative_error(value: Value, truth: Value) -> Value:
    """No more digits than the two values support; zero if they agree as far as they go."""
    error = to_fmpq(value.raw) / to_fmpq(truth.raw) - 1
    known = min((x.digits for x in (value, truth) if x.digits), default=None)
    digits = _ERROR_DIGITS
    if known is not None and error:
        digits = min(digits, known - 1 + rounded(error, 1).adjusted())
    return Value.approximate(error if digits > 0 else 0, max(digits, 1))
