"""Tables as people save them, read one row at a time. Every cell stays text."""

import codecs
import csv
import io
import itertools
import json
import re
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from symline.core.errors import InputError, LimitError, quoted
from symline.crosscheck.columns import Columns

MAX_BYTES = 2 * 10**9
MAX_WHOLE_BYTES = 10**8
"""For JSON, and for xlsx once unpacked: unlike the others, they are not read as a stream."""
MAX_LINE = 10**6
MAX_DEPTH = 20

_HEADER_WITHIN = 100
_BLOCK = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NO_HEADER = (
    "no header names both the links (erasures, success, rates, or e1, e2, ...) and the buffers "
    "(buffers, or m1, m2, ...); map other names with --column THEIRS=OURS"
)


@dataclass(frozen=True)
class Record:
    place: str
    """Where a person finds it in the file."""
    cells: tuple[tuple[str, str], ...] = ()
    problem: str | None = None


def read_records(source: Any, columns: Columns, encoding: str | None = None) -> Iterator[Record]:
    """From a path, "-" for standard input, or a binary file. The content decides the format."""
    with _seekable(source) as file:
        start = file.read(8)
        file.seek(0)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or protected Excel file; save it as xlsx or CSV")
        if start.startswith(b"PK\x03\x04"):
            yield from _workbook(file, columns)
            return
        name = encoding or _encoding(file)
        try:
            text = io.TextIOWrapper(file, name, errors="replace")
        except LookupError:
            raise InputError(f"there is no text encoding {quoted(name)}") from None
        first = _uncommented(text.read(_BLOCK)).lstrip()
        text.seek(0)
        is_json = re.match(r'\{\s*["}]|\[\s*[\[{\]]', first)
        yield from _json(text) if is_json else _delimited(_lines(text), columns)


@contextmanager
def _seekable(source: Any) -> Iterator[IO[bytes]]:
    if isinstance(source, str | Path) and source != "-":
        try:
            stream: IO[bytes] = Path(source).open("rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"cannot read {quoted(str(source), 200)}: {reason}") from None
        with stream:
            if Path(source).is_file():
                _within(Path(source).stat().st_size, MAX_BYTES, "the file")
                yield stream
            else:
                with _seekable(stream) as copy:
                    yield copy
        return
    stream = sys.stdin.buffer if source == "-" else source
    with tempfile.TemporaryFile() as copy:
        while block := stream.read(_BLOCK):
            _within(copy.tell(), MAX_BYTES, "the input")
            copy.write(block.encode() if isinstance(block, str) else block)
        copy.seek(0)
        yield copy


def _within(size: int, most: int, what: str) -> None:
    if size > most:
        raise LimitError(f"{what} is over {most // 10**6:,} MB; split it into smaller CSV files")


def _encoding(file: IO[bytes]) -> str:
    """Numbers are ASCII in every code page, so a wrong guess among those changes no value."""
    start = file.read(_BLOCK)
    file.seek(0)
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"


def _lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise LimitError(f"a line of the file is over {MAX_LINE:,} characters")
        yield line.lstrip("\ufeff").replace("\x1a", "").replace("\0", "\ufffd")


def _delimited(lines: Iterator[str], columns: Columns) -> Iterator[Record]:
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


def _workbook(file: IO[bytes], columns: Columns) -> Iterator[Record]:
    import openpyxl

    found = False
    try:
        with zipfile.ZipFile(file) as archive:
            _within(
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


class _Object(list[tuple[str, Any]]):
    """A JSON object's pairs, repeated names included."""


def _uncommented(text: str) -> str:
    """Without comment lines and Markdown fences, but with the lines still in their places."""
    return re.sub(r"(?m)^[ \t]*(//|#|```).*", "", text.lstrip("\ufeff"))


def _parse(text: str) -> Any:
    text = _uncommented(text)
    brackets = re.findall(r"[\[\]{}]", re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text))
    if max(itertools.accumulate(1 if x in "[{" else -1 for x in brackets), default=0) > MAX_DEPTH:
        raise LimitError(f"the JSON nests more than {MAX_DEPTH} deep")
    as_written: dict[str, Any] = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), str)
    return json.loads(text, object_pairs_hook=_Object, strict=False, **as_written)


def _json(text: IO[str]) -> Iterator[Record]:
    """JSON Lines if the first line is a whole object that holds no list of rows."""
    first = _uncommented(text.read(MAX_LINE)).lstrip().partition("\n")[0]
    text.seek(0)
    try:
        by_line = isinstance(item := _parse(first), _Object) and _inner_rows(item) is None
    except ValueError:
        by_line = False
    if by_line:
        for number, line in enumerate(_lines(text), 1):
            try:
                if _uncommented(line).strip():
                    yield _record(f"line {number}", _parse(line))
            except (ValueError, LimitError) as error:
                yield Record(f"line {number}", problem=f"it is not JSON that can be read: {error}")
        return
    whole = text.read(MAX_WHOLE_BYTES + 1)
    _within(len(whole), MAX_WHOLE_BYTES, "the JSON")
    try:
        data = _parse(whole)
    except ValueError as error:
        raise InputError(f"the file is not valid JSON: {error}") from None
    items = _inner_rows(data) or [data] if isinstance(data, _Object) else data
    for number, item in enumerate(items, 1):
        yield _record(f"item {number}", item)


def _inner_rows(data: _Object) -> list[Any] | None:
    lists = [x for _, x in data if type(x) is list and x and isinstance(x[0], _Object)]
    return [item for rows in lists for item in rows] or None


def _record(place: str, item: Any) -> Record:
    if not isinstance(item, _Object):
        return Record(place, problem="it is not a JSON object")
    return Record(place, tuple((name, _cell(value)) for name, value in item))


def _cell(value: Any) -> str:
    if type(value) is list:
        return "[" + "; ".join(map(_cell, value)) + "]" if value else ""
    return "" if value is None else str(value).strip()
