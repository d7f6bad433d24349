"""Rows from JSON and JSON Lines, with numbers kept as written."""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from typing import IO, Any

from symline.base.errors import InputError, LimitError
from symline.tables.headed import Cells, headed_records
from symline.tables.records import (
    MAX_DEPTH,
    MAX_LINE,
    MAX_WHOLE_BYTES,
    Record,
    Vocabulary,
    read_lines,
    require_within,
)


class _Object(list[tuple[str, Any]]):
    """A JSON object's pairs, repeated names included."""


def uncommented(text: str) -> str:
    """Without comment lines and Markdown fences, but with the lines still in their places."""
    return re.sub(r"(?m)^[ \t]*(//|#|```).*", "", text.lstrip("\ufeff"))


def _parse(text: str) -> Any:
    text = uncommented(text)
    brackets = re.findall(r"[\[\]{}]", re.sub(r'"(?:[^"\\]++|\\.)*+"?', "", text))
    if max(itertools.accumulate(1 if x in "[{" else -1 for x in brackets), default=0) > MAX_DEPTH:
        raise LimitError(f"the JSON nests more than {MAX_DEPTH} deep")
    as_written: dict[str, Any] = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), str)
    return json.loads(text, object_pairs_hook=_Object, strict=False, **as_written)


def json_records(text: IO[str], columns: Vocabulary) -> Iterator[Record]:
    """JSON Lines if the first line is a whole object that holds no table."""
    first = uncommented(text.read(MAX_LINE)).lstrip().partition("\n")[0]
    text.seek(0)
    try:
        by_line = isinstance(item := _parse(first), _Object) and not _inner_rows(item, columns)
    except ValueError:
        by_line = False
    if by_line:
        for number, line in enumerate(read_lines(text), 1):
            try:
                if uncommented(line).strip():
                    yield _record(f"line {number}", _parse(line))
            except (ValueError, LimitError) as error:
                yield Record(f"line {number}", problem=f"it is not JSON that can be read: {error}")
        return
    whole = text.read(MAX_WHOLE_BYTES + 1)
    require_within(len(whole), MAX_WHOLE_BYTES, "the JSON")
    try:
        data = _parse(whole)
    except ValueError as error:
        raise InputError(f"the file is not valid JSON: {error}") from None
    items = _inner_rows(data, columns) or [data] if isinstance(data, _Object) else data
    if items and all(type(item) is list for item in items):
        if not columns.header_score([_cell(x) for x in items[0]]):
            raise InputError(
                "the JSON is a list of lists that names no columns; put the names in a first row, "
                "or in pandas save it with another orient than 'values'"
            )
        rows = (Cells(f"item {k}", [_cell(x) for x in row]) for k, row in enumerate(items, 1))
        yield from headed_records(rows, columns)
    else:
        yield from (_record(f"item {number}", item) for number, item in enumerate(items, 1))


def _inner_rows(data: _Object, columns: Vocabulary) -> list[Any]:
    """The rows of an object that holds a table in any layout of pandas; none if it is one row."""
    fields, names = dict(data), [name for name, _ in data]
    if type(fields.get("columns")) is list and type(fields.get("data")) is list:
        header = [_cell(name) for name in fields["columns"]]
        if all(type(row) is list for row in fields["data"]):
            return _sharing(data, [_paired(header, row) for row in fields["data"]], columns)
    lists = [x for _, x in data if _holds_rows(x)]
    if lists:
        return _sharing(data, [item for rows in lists for item in rows], columns)
    if all(isinstance(x, _Object) for _, x in data):
        if not columns.header_score(names):
            return [row for _, row in data]
        keyed = [dict(column) for _, column in data]
        keys = dict.fromkeys(key for column in keyed for key in column)
        return [_paired(names, [column.get(key) for column in keyed]) for key in keys]
    if all(type(x) is list for _, x in data) and any(
        columns.is_single(name) or any(type(y) is list for y in x) for name, x in data
    ):
        if len({len(x) for _, x in data}) > 1:
            raise InputError("the JSON holds one list for each column, but their lengths differ")
        return [_paired(names, row) for row in zip(*(x for _, x in data), strict=True)]
    return []


def _holds_rows(value: object) -> bool:
    return type(value) is list and any(isinstance(x, _Object) for x in value)


def _paired(names: list[str], values: Sequence[Any]) -> _Object:
    if len(names) != len(values):
        raise InputError(f"the JSON names {len(names)} columns, but a row has {len(values)} cells")
    return _Object(zip(names, values, strict=True))


def _sharing(wrapper: _Object, rows: list[Any], columns: Vocabulary) -> list[Any]:
    """A setting that stands beside the rows, such as a step, holds for each that lacks it."""
    shared = [(name, x) for name, x in wrapper if columns.needs(name) and not _holds_rows(x)]
    return [
        _Object([*row, *(pair for pair in shared if pair[0] not in dict(row))])
        if isinstance(row, _Object)
        else row
        for row in rows
    ]


def _record(place: str, item: Any) -> Record:
    if not isinstance(item, _Object):
        return Record(place, problem="it is not a JSON object")
    return Record(place, tuple((name, _cell(value)) for name, value in item))


def _cell(value: Any) -> str:
    if type(value) is list:
        return "[" + "; ".join(_cell(x) or "null" for x in value) + "]" if value else ""
    return "" if value is None else str(value).strip()
