"""Rows from every sheet of an xlsx workbook, with at least the digits that each cell shows."""

import re
import warnings
import zipfile
from collections import deque
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any, NamedTuple

from symline.base.errors import InputError, SymlineError, quoted
from symline.tables.headed import Cells, headed_records
from symline.tables.records import MAX_WHOLE_BYTES, Record, Vocabulary, require_within


class _Range(NamedTuple):
    """Columns and rows from 1, with both ends included."""

    left: int
    top: int
    right: int
    bottom: int


def workbook_records(file: IO[bytes], columns: Vocabulary) -> Iterator[Record]:
    found = False
    try:
        for title, rows in _sheets(file):
            for record in headed_records(rows, columns, f"sheet {quoted(title)}"):
                found = True
                yield record
    except (SymlineError, MemoryError):
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, XML or openpyxl.
        raise InputError(f"the file is not a readable xlsx workbook ({quoted(error)})") from None
    if not found:
        raise InputError(f"the workbook has no rows, or {columns.no_header}")


def _sheets(file: IO[bytes]) -> Iterator[tuple[str, Iterator[Cells]]]:
    import openpyxl

    with zipfile.ZipFile(file) as archive:
        size = sum(x.file_size for x in archive.infolist())
        require_within(size, MAX_WHOLE_BYTES, "the unpacked workbook")
        _refuse_other_archives(archive.namelist())
        # XlsxWriter stores 0 for every formula, and asks for this.
        pending = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    with warnings.catch_warnings(action="ignore"):
        # One reading gives the values, and the other tells which of them are formulas.
        books = [openpyxl.load_workbook(file, read_only=True, data_only=x) for x in (True, False)]
    for values, formulas in zip(*(book.worksheets for book in books), strict=True):
        rows = _rows(values, formulas, zero_is_pending=bool(pending))
        yield values.title, _filled(rows, _merged_ranges(values))


def _refuse_other_archives(names: list[str]) -> None:
    if "xl/workbook.xml" in names:
        return
    kinds = {
        "a NumPy .npz archive": any(name.endswith(".npy") for name in names),
        "an OpenDocument file (.ods)": "content.xml" in names,
        "a binary Excel workbook (.xlsb)": "xl/workbook.bin" in names,
    }
    if kind := next(filter(kinds.get, kinds), None):
        raise InputError(f"this is {kind}; save the table as CSV")
    raise InputError("this is a zip archive and no xlsx workbook; unpack it first")


def _rows(values: Any, formulas: Any, zero_is_pending: bool) -> Iterator[Cells]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some writers record the sheet's size wrongly.
    for number, (row, written) in enumerate(zip(values, formulas, strict=True), 1):
        unreadable = {
            i: f"cell {formula.coordinate} holds a formula that was never calculated; open the "
            "workbook in a spreadsheet, calculate it and save it"
            for i, (cell, formula) in enumerate(zip(row, written, strict=True))
            if formula.data_type == "f"
            and cell.data_type == "n"
            and (cell.value is None or (zero_is_pending and cell.value == 0))
        }
        place = f"row {number} of sheet {quoted(values.title)}"
        texts = ["" if i in unreadable else _text(cell) for i, cell in enumerate(row)]
        yield Cells(place, texts, unreadable=unreadable)


def _merged_ranges(sheet: Any) -> list[_Range]:
    """In order from the top. A sheet that openpyxl reads as a stream does not list them."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        found = re.findall(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)", source.read())
    ranges = (_Range(*range_boundaries(x.decode())) for x in found)
    return sorted(ranges, key=lambda x: x.top)


def _filled(rows: Iterator[Cells], ranges: list[_Range]) -> Iterator[Cells]:
    """A merged range stores its content in its first cell, and shows it over all of them."""
    waiting, current = deque(ranges), list[tuple[_Range, Cells]]()
    for number, row in enumerate(rows, 1):
        while waiting and waiting[0].top <= number:
            current.append((waiting.popleft(), row))
        current = [(x, first) for x, first in current if x.bottom >= number]
        if not (any(row.texts) or row.unreadable):
            continue  # Merged cells only make the row above it taller.
        texts, unreadable, merged = dict(enumerate(row.texts)), dict(row.unreadable), set[int]()
        for x, first in current:
            places, corner = range(x.left - 1, x.right), x.left - 1
            texts |= dict.fromkeys(places, "".join(first.texts[corner : x.left]))
            if corner in first.unreadable:
                unreadable |= dict.fromkeys(places, first.unreadable[corner])
            merged.update(places[1:])
        cells = [texts.get(i, "") for i in range(max(texts, default=-1) + 1)]
        yield Cells(row.place, cells, unreadable=unreadable, merged=merged)


def _text(cell: Any) -> str:
    """A workbook stores 0.2000 as 0.2 and a format. Digits that the format hides are kept."""
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value)
    number = Decimal(repr(cell.value))
    layout = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", cell.number_format or "").split(";")[0]
    decimals = re.search(r"\.(0+)", layout)
    places = len(decimals[1] if decimals else "") + 2 * layout.count("%")
    scientific = re.search(r"(?i)e[+-]", layout)
    last_place = (number.adjusted() if scientific else 0) - places
    if not places or not number.is_finite() or int(number.as_tuple().exponent) <= last_place:
        return str(cell.value)
    return f"{number:.{places}{'e' if scientific else 'f'}}"
