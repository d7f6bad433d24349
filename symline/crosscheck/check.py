"""Checking a file of another code's results."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from symline.base.budget import check_total_time
from symline.base.errors import InputError, SymlineError, quoted
from symline.base.parameters import Number, read_number
from symline.base.progress import outer_task, report_progress
from symline.crosscheck.judge import CheckedValue, judge, outcome_table
from symline.crosscheck.references import Claimed
from symline.crosscheck.row_cells import Cell
from symline.crosscheck.rows import Layout, Row
from symline.crosscheck.unread import Unread, ignored_text
from symline.model.line_file import KEYWORDS, with_file
from symline.quantities.language import QuantityLike
from symline.quantities.named import QUANTITIES
from symline.tables.cells import is_missing
from symline.tables.encodings import garbled_label
from symline.tables.files import Source, read_records
from symline.tables.records import Record
from symline.values.results import WIDTH, Block, Result, Table, Verbatim
from symline.values.value import DEFAULT_DIGITS, Value, likely_interval
from symline.workers.parallel import ordered_map

DEFAULT_RTOL = "1e-9"
HEADING = "row    quantity     status   digits  rel. error  reference"


@dataclass(frozen=True, repr=False)
class Check(Result):
    """What `check` found. It has `passed` if every value could be checked, and agrees.

    Beside one of the paper's quantities, a column such as WIP is judged too, but its outcomes are
    `advisory`: they bear on `passed` only if `columns` names it.

    Attributes
    ----------
    rows
        An outcome for each value, with its `row`, `quantity`, `status` ("agrees", "differs" or
        "error"), `reference`, `relative_error`, correct `digits`, `hint` and `message`.
    counts
        How many values agree, differ, or could not be checked.
    ignored_columns
        The columns whose names symline did not recognise, and those with data but no name.
    notes
        Remarks that you should read before you use the result.

    Examples
    --------
    >>> found = check([{"erasures": [0.5, 0.5], "buffers": [2], "capacity": 0.4}])
    >>> found.passed, found.rows[0].status
    (True, 'agrees')
    """

    rows: tuple[CheckedValue, ...]
    counts: dict[str, int]
    ignored_columns: tuple[str, ...]
    _bad_input: bool
    notes: tuple[str, ...] = ()
    _advisory: tuple[int, int] = (0, 0)
    """How many of the values that differ, and of those that are not checked, are advisory."""

    @property
    def passed(self) -> bool:
        return (self.counts["differs"], self.counts["error"]) == self._advisory

    @property
    def exit_status(self) -> int:
        return (
            0
            if self.passed
            else 1
            if self.counts["differs"] > self._advisory[0]
            else 2
            if self._bad_input
            else 3
        )

    def blocks(self) -> Iterator[Block]:
        if self.rows:
            yield Verbatim("\n".join([HEADING, *map(describe, self.rows)]))
        agree, differ, failed = (self.counts[x] for x in ("agrees", "differs", "error"))
        yield f"Agree: {agree:,}. Differ: {differ:,}. Not checked: {failed:,}."
        if self.ignored_columns:
            yield ignored_text(self.ignored_columns)
        yield from self.notes

    def tables(self) -> Iterator[Table]:
        yield outcome_table(self.rows)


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
    return Value.approximate(likely_interval(reference).middle, DEFAULT_DIGITS).text


def read_rtol(rtol: Number) -> Fraction:
    tolerance = read_number(rtol, "the relative tolerance")
    if not 0 <= tolerance < 1:
        raise InputError(f"the relative tolerance is {rtol}; it must be at least 0 and below 1")
    return tolerance


def _read_defaults(keywords: Mapping[str, Any]) -> dict[str, Any]:
    defaults = with_file(keywords)
    for name in defaults.keys() - set(KEYWORDS):
        raise TypeError(f"check() got an unexpected keyword argument {name!r}")
    return {name: list(x) if isinstance(x, Iterator) else x for name, x in defaults.items()}


def check(
    source: Source,
    *,
    rtol: Number = DEFAULT_RTOL,
    columns: Mapping[str, QuantityLike] | None = None,
    encoding: str | None = None,
    on_row: Callable[[CheckedValue], None] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    **defaults: Any,
) -> Check:
    """Judge every result in a table that has one line network in each row.

    Parameters
    ----------
    source : path, open file, DataFrame or list of dict
        A CSV, TSV, Markdown, JSON, JSON Lines or xlsx file, which may be compressed; "-" for
        standard input; or rows that are already in Python.
    rtol : number, optional
        The relative tolerance. A value also agrees within four of its standard errors, or if it
        is right to all the digits that it shows.
    columns : dict, optional
        Maps the table's column names to symline's, such as ``{"loss": "erasures"}``, or to any
        quantity of `compute`.
    encoding : str, optional
        Of a text file that is not in Unicode. It matters only for the labels.
    on_row : callable, optional
        Receives each outcome, which is then not kept, so that memory does not grow.
    workers : int, optional
        The number of local processes; by default, one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the rows in place of the local processes.
    **defaults
        Keywords of `Line`, for the rows that lack them: ``blocking="after"``. Their symbols get
        values from the columns of those names.

    Returns
    -------
    Check
        Its `rows` hold an outcome for each value, and `passed` sums them up.

    Raises
    ------
    InputError
        If the table cannot be read. One bad row is only an outcome with the status "error".
    LimitError
        If the file is too large, or a worker dies.

    Examples
    --------
    >>> line = {"erasures": [0.5, 0.5], "buffers": [2]}
    >>> found = check([line | {"capacity": 0.4}, line | {"capacity": 0.45}])
    >>> [row.status for row in found.rows]
    ['agrees', 'differs']
    """
    layout, tolerance = Layout(columns, _read_defaults(defaults)), read_rtol(rtol)
    remarks = _Remarks(layout)
    records = map(remarks.take_in, read_records(source, layout, encoding))
    kept: list[CheckedValue] = []
    counts, bad_input = Counter(dict.fromkeys(("agrees", "differs", "error"), 0)), False
    judge_row = partial(_check_row, layout, tolerance)
    with outer_task("values checked"):
        for outcomes in ordered_map(judge_row, enumerate(records, 1), executor, workers):
            check_total_time()  # Or the row would be reported with whatever was found in time.
            for outcome in outcomes:
                counts[outcome.status] += 1
                remarks.rough += outcome.status == "agrees" and (outcome.digits or 0) < 2
                if outcome.advisory and outcome.status != "agrees":
                    remarks.advise(outcome)
                else:
                    bad_input |= outcome.status == "error" and not outcome.over_limit
                (on_row or kept.append)(outcome)
            report_progress("values checked", counts.total())
    if not counts.total():
        raise InputError("the table has no rows, so there is nothing to check")
    notes = remarks.notes(some_differ=bool(counts["differs"]))
    advisory = remarks.advisory["differs"], remarks.advisory["error"]
    return Check(tuple(kept), dict(counts), remarks.unread.columns, bad_input, notes, advisory)


class _Remarks:
    """What a reader of the outcomes should know about the table as a whole."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._empty = layout, 0
        self._garbled: str | None = None
        self.unread = Unread(layout)
        self.rough, self.advisory = 0, Counter[str]()
        self._conventions: dict[str, None] = {}
        self._first_advisory = ""

    def advise(self, outcome: CheckedValue) -> None:
        self.advisory[outcome.status] += 1
        self._first_advisory = self._first_advisory or str(outcome.quantity)

    def take_in(self, record: Record) -> Record:
        for name, text in self._layout.named(self.unread.take_in(record)):
            if (column := self._layout.of_cell(name, text)) is None:
                continue
            if column.role == "label":
                self._garbled = self._garbled or garbled_label(text, record.guessed)
            else:
                self._empty += column.quantity is not None and is_missing(text)
                self._conventions[column.convention] = None
        return record

    def notes(self, some_differ: bool) -> tuple[str, ...]:
        empty = f"Empty results, which were skipped: {self._empty:,}." if self._empty else None
        garbled = self._garbled and f"The values are safe, but {self._garbled}."
        rough = f"Values that agree to fewer than two digits, which says little: {self.rough:,}."
        doubts = (*self.unread.doubts(), self.unread.uncertainties)
        unread = (*(doubts if some_differ else ()), self.unread.parts)
        advisory = self._first_advisory and (
            "Values that differ or were not checked, but do not change the exit status: "
            f"{self.advisory.total():,}, the first for {self._first_advisory}. To make such a "
            "column count, name it with --column THEIRS=OURS."
        )
        own = (empty, rough if self.rough else None, garbled, *self._conventions, advisory)
        return tuple(filter(None, (*unread, *own)))


def _check_row(layout: Layout, rtol: Fraction, item: tuple[int, Record]) -> list[CheckedValue]:
    number, record = item

    def failed(quantity: str | None, error: SymlineError) -> CheckedValue:
        message = f"row {number} ({record.place}): {' '.join(str(error).splitlines())}"
        return CheckedValue(
            number, quantity, "error", message=message, over_limit=error.exit_status == 3
        )

    try:
        row = Row(record, layout)
        if not row.results:
            names = ", ".join(QUANTITIES)
            raise InputError(f"there is nothing to check: no value for any of {names}")
    except SymlineError as error:
        return [failed(None, error)]

    def labelled(cell: Cell, outcome: CheckedValue) -> CheckedValue:
        return replace(outcome, label=row.label or None, advisory=row.is_advisory(cell))

    try:
        line = row.line()
        if not row.results:
            raise InputError("there is nothing to check: the other columns give the line's symbols")
    except SymlineError as error:
        return [labelled(x, failed(x.column.role, error)) for x in row.results] or [
            failed(None, error)
        ]
    outcomes = []
    for cell in row.results:
        try:
            claimed = Claimed(
                row.number(cell), rtol, row.standard_error(cell), row.stated_error(cell)
            )
            outcome = judge(number, row.quantity(cell), line, claimed)
        except SymlineError as error:
            outcome = failed(cell.column.role, error)
        outcomes.append(labelled(cell, outcome))
    return outcomes
