"""Checking a file of another code's results."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from symline.core.errors import InputError, SymlineError, quoted
from symline.core.parallel import ordered_map
from symline.core.parameters import read_number
from symline.core.progress import report_progress
from symline.core.results import WIDTH, Block, Result, Verbatim
from symline.core.value import DEFAULT_DIGITS, Value
from symline.crosscheck.judge import CheckedValue, judge
from symline.crosscheck.references import Claimed, Span
from symline.quantities import QUANTITIES
from symline.tables.columns import Columns
from symline.tables.files import read_records
from symline.tables.records import Record
from symline.tables.rows import Row

DEFAULT_RTOL = "1e-9"
HEADING = "row    quantity     status   digits  rel. error  reference"
_MOST_IGNORED = 100


@dataclass(frozen=True, repr=False)
class Check(Result):
    rows: tuple[CheckedValue, ...]
    counts: dict[str, int]
    """How many values agree, differ, or could not be checked."""
    ignored_columns: tuple[str, ...]
    _bad_input: bool

    @property
    def passed(self) -> bool:
        return not (self.counts["differs"] or self.counts["error"])

    @property
    def exit_status(self) -> int:
        return 0 if self.passed else 1 if self.counts["differs"] else 2 if self._bad_input else 3

    def blocks(self) -> Iterator[Block]:
        if self.rows:
            yield Verbatim("\n".join([HEADING, *map(describe, self.rows)]))
        agree, differ, failed = (self.counts[x] for x in ("agrees", "differs", "error"))
        yield f"Agree: {agree:,}. Differ: {differ:,}. Not checked: {failed:,}."
        if self.ignored_columns:
            yield "Ignored columns: " + ", ".join(map(repr, self.ignored_columns)) + "."


def describe(x: CheckedValue) -> str:
    """In fixed columns under HEADING, so that rows can be printed as they come."""
    shown = "" if x.reference is None else _short(x.reference)
    error = "" if x.relative_error is None else x.relative_error.text
    digits = "" if x.digits is None else x.digits
    first = f"{x.row:<6} {x.quantity or '':<12} {x.status:<8} {digits:<7} {error:<11} {shown}"
    label = f"labelled {quoted(x.label)}" if x.label and x.status != "agrees" else None
    notes = filter(None, (label, x.message, x.hint and f"probably {x.hint}"))
    return "\n".join(
        [first.rstrip(), *(" " * 7 + y for note in notes for y in textwrap.wrap(note, WIDTH - 7))]
    )


def _short(reference: Value) -> str:
    if reference.digits is not None and reference.digits <= DEFAULT_DIGITS:
        return reference.text
    return Value.approximate(Span.of(reference).middle, DEFAULT_DIGITS).text


def read_rtol(rtol: Any) -> Fraction:
    tolerance = read_number(rtol, "the relative tolerance")
    if not 0 <= tolerance < 1:
        raise InputError(f"the relative tolerance is {rtol}; it must be at least 0 and below 1")
    return tolerance


def check(
    source: Any,
    *,
    rtol: Any = DEFAULT_RTOL,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    on_row: Callable[[CheckedValue], None] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Check:
    """Judge every result in a CSV, TSV, JSON, JSON Lines or xlsx file, one line network a row.

    `source` is a path, "-" or an open file, and `columns` maps its names to symline's. With
    `on_row`, each outcome goes there and is not kept, so that memory does not grow.
    """
    names, tolerance = Columns(columns), read_rtol(rtol)
    ignored: dict[str, None] = {}

    def records() -> Iterator[tuple[int, Record]]:
        for number, record in enumerate(read_records(source, names, encoding), 1):
            if len(ignored) < _MOST_IGNORED:
                ignored.update({x: None for x, _ in record.cells if x and names[x] is None})
            yield number, record

    kept: list[CheckedValue] = []
    counts, bad_input = Counter(dict.fromkeys(("agrees", "differs", "error"), 0)), False
    for outcomes in ordered_map(
        partial(_check_row, names, tolerance), records(), executor, workers
    ):
        for outcome in outcomes:
            counts[outcome.status] += 1
            bad_input |= outcome.status == "error" and not outcome.over_limit
            (on_row or kept.append)(outcome)
        report_progress("values checked", counts.total())
    if not counts.total():
        raise InputError("the file has no rows, so there is nothing to check")
    return Check(tuple(kept), dict(counts), tuple(ignored), bad_input)


def _check_row(names: Columns, rtol: Fraction, item: tuple[int, Record]) -> list[CheckedValue]:
    number, record = item

    def failed(quantity: str | None, error: SymlineError) -> CheckedValue:
        message = f"row {number} ({record.place}): {' '.join(str(error).splitlines())}"
        return CheckedValue(
            number, quantity, "error", message=message, over_limit=error.exit_status == 3
        )

    try:
        row = Row(record, names)
        if not row.results:
            raise InputError(
                f"there is nothing to check: no value for any of {', '.join(QUANTITIES)} "
                "(a spreadsheet formula has none until it is calculated and saved)"
            )
    except SymlineError as error:
        return [failed(None, error)]
    try:
        line = row.line()
    except SymlineError as error:
        return [replace(failed(x.column.role, error), label=row.label or None) for x in row.results]
    outcomes = []
    for cell in row.results:
        try:
            claimed = Claimed(row.number(cell), rtol, row.standard_error(cell))
            outcomes.append(judge(number, cell.column.role, line, claimed))
        except SymlineError as error:
            outcomes.append(failed(cell.column.role, error))
    return [replace(outcome, label=row.label or None) for outcome in outcomes]
