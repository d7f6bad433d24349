"""Rows under a header: delimited text, and workbooks."""

import csv
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import IO, Any

from symline.core.errors import InputError, LimitError, quoted
from symline.tables.columns import Columns
from symline.tables.records import MAX_WHOLE_BYTES, Record, require_within

_HEADER_WITHIN = 100
_NO_HEADER = (
    "no header names both the links (erasures, success, rates, or e1, e2, ...) and the buffers "
    "(buffers, or m1, m2, ...); map other names with --column THEIRS=OURS"
)


def delimited_records(lines: Iterator[str], columns: Columns) -> Iterator[Record]:
    head = list(itertools.islice(lines, _HEADER_WITHIN))
    if not "".join(head).strip():
        raise InputError("the file is empty, so there is nothing to check")
    for skipped, line in enumerate(head):
        line = line.lstrip("#% ")
        scores = {mark: columns.header_score(_split(line, mark)) for mark in "\t;,| "}
        # A title may mention the columns; spaces count as separators only if nothing else does.
        mark, below = max(scores, key=scores.__getitem__), head[skipped + 1 :]
        if scores[mark] and (mark != " " or _spaced_table(line, below)):
            return _table(_rows(itertools.chain([line], below, lines), mark, skipped), columns)
    raise InputError(_NO_HEADER)


def _spaced_table(header: str, following: list[str]) -> bool:
    first = next((line for line in following if line.strip()), "")
    return not re.search("[,;\t]", header) and bool(re.match(r"\s*[\d.\"\[]", first))


def _reader(lines: Iterable[str], mark: str) -> Any:
    lines = (line.strip(" \n") + "\n" for line in lines) if mark == " " else lines
    return csv.reader(lines, delimiter=mark, skipinitialspace=True)


def _split(line: str, mark: str) -> list[str]:
    try:
        return list(next(_reader([line], mark), []))
    except csv.Error:
        return []


def _rows(lines: Iterator[str], mark: str, skipped: int) -> Iterator[tuple[str, list[str] | str]]:
    """Cells, or what is wrong. A quoted cell may span lines, but a stray quote spoils only one."""
    number, waiting = skipped, list[str]()
    while line := waiting.pop(0) if waiting else next(lines, ""):
        number += 1
        place, span = f"line {number}", [line]
        if _is_open(line, mark):
            waiting += itertools.islice(lines, 20 - len(waiting))
            closing = next((i for i, later in enumerate(waiting, 1) if '"' in later), 0)
            span += waiting[:closing]
            if _is_open("".join(span), mark):
                yield place, "a quotation mark is never closed"
                continue
            number, waiting = number + closing, waiting[closing:]
        try:
            yield place, _rejoined(next(_reader(span, mark), []), mark)
        except csv.Error as error:
            yield place, str(error)


def _is_open(text: str, mark: str) -> bool:
    return text.count('"') % 2 == 1 and bool(re.search(f'(^|{re.escape(mark)}) *"', text))


def _rejoined(cells: list[str], mark: str) -> list[str]:
    """A bracketed list that nobody quoted is still one cell."""
    joined: list[str] = []
    for cell in cells:
        if joined and re.fullmatch(r"\s*[\[(][-+\d\s.,;/eE]*", joined[-1]):
            joined[-1] += f"{mark} {cell}"
        else:
            joined.append(cell)
    return joined


def _table(rows: Iterator[tuple[str, Any]], columns: Columns) -> Iterator[Record]:
    """The rows below the first header. A later header, as in joined files, takes its place."""
    header: list[str] = []
    for place, cells in rows:
        if isinstance(cells, str):
            yield Record(place, problem=cells)
            continue
        cells = [cell.strip() for cell in cells]
        if not any(cell[:1].isdigit() for cell in cells) and columns.header_score(cells):
            header = cells
        elif (
            not header
            or not any(cells)
            or (cells[0].startswith(("#", "```")) and not any(map(_has_digit, cells[1:])))
        ):
            continue
        elif any(cells[len(header) :]):
            problem = (
                f"it has {len(cells)} cells under {len(header)} names; quote cells that hold the "
                "separator"
            )
            yield Record(place, problem=problem)
        else:
            yield Record(
                place, tuple(itertools.zip_longest(header, cells[: len(header)], fillvalue=""))
            )


def _has_digit(cell: str) -> bool:
    return bool(re.match(r"[\[(]?[\d.]", cell))


def workbook_records(file: IO[bytes], columns: Columns) -> Iterator[Record]:
    import openpyxl

    found = False
    try:
        with zipfile.ZipFile(file) as archive:
            require_within(
                sum(x.file_size for x in archive.infolist()),
                MAX_WHOLE_BYTES,
                "the unpacked workbook",
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            # Some writers record the sheet's size wrongly.
            sheet.reset_dimensions()
            rows = (
                (
                    f"row {number} of sheet {quoted(sheet.title)}",
                    ["" if x is None else str(x) for x in row],
                )
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1)
            )
            for record in _table(rows, columns):
                found = True
                yield record
    except LimitError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, XML or openpyxl.
        raise InputError(f"the file is not a readable xlsx workbook ({quoted(error)})") from None
    if not found:
        raise InputError(f"the workbook has no rows, or {_NO_HEADER}")
