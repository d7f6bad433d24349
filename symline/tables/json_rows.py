"""Rows from JSON and JSON Lines, with numbers kept as written."""

import itertools
import json
import re
from collections.abc import Iterator
from typing import IO, Any

from symline.core.errors import InputError, LimitError
from symline.quantities import QUANTITIES
from symline.tables.columns import Columns
from symline.tables.records import (
    MAX_DEPTH,
    MAX_LINE,
    MAX_WHOLE_BYTES,
    Record,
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


def json_records(text: IO[str], columns: Columns) -> Iterator[Record]:
    """JSON Lines if the first line is a whole object that holds no list of rows."""
    first = uncommented(text.read(MAX_LINE)).lstrip().partition("\n")[0]
    text.seek(0)
    try:
        by_line = isinstance(item := _parse(first), _Object) and _inner_rows(item, columns) is None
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
    for number, item in enumerate(items, 1):
        yield _record(f"item {number}", item)


def _inner_rows(data: _Object, columns: Columns) -> list[Any] | None:
    """The rows of an object that wraps a list of them, or that holds one list for each column."""
    lists = [x for _, x in data if type(x) is list and x and isinstance(x[0], _Object)]
    results = [x for name, x in data if (column := columns[name]) and column.role in QUANTITIES]
    if lists or not (results and all(isinstance(x, list) for _, x in data)):
        return [item for rows in lists for item in rows] or None
    # pandas writes each column as an object keyed by row.
    cells = [[value for _, value in x] if isinstance(x, _Object) else x for _, x in data]
    if len(set(map(len, cells))) > 1:
        raise InputError("the JSON holds one list for each column, but their lengths differ")
    return [
        _Object(zip((name for name, _ in data), row, strict=True))
        for row in zip(*cells, strict=True)
    ]


def _record(place: str, item: Any) -> Record:
    if not isinstance(item, _Object):
        return Record(place, problem="it is not a JSON object")
    return Record(place, tuple((name, _cell(value)) for name, value in item))


def _cell(value: Any) -> str:
    if type(value) is list:
        return "[" + "; ".join(map(_cell, value)) + "]" if value else ""
    return "" if value is None else str(value).strip()
