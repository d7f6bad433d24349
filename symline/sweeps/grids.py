"""The lines of a sweep, as text that any worker can build them from."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from flint import fmpq

from symline.core.decimals import decimal_text, rounded, to_fmpq
from symline.core.errors import InputError, LimitError, SymlineError, quoted
from symline.core.line import Line
from symline.core.parameters import read_list, read_number
from symline.crosscheck.rows import Layout, Row
from symline.tables.encodings import garbled_label
from symline.tables.files import read_records

MAX_ROWS = 10**8

Entry = dict[str, Any]
"""A `label`, and either the keywords of a `line` or an `error`."""


def number_text(number: Any) -> str:
    """A decimal where that is exact, else a fraction."""
    exact = to_fmpq(number)
    if exact.q == 1 or 10 ** exact.q.bit_length() % exact.q:
        return str(exact)
    digits = len(str(exact.p)) + exact.q.bit_length()
    mantissa, mark, exponent = decimal_text(rounded(fmpq(exact), digits)).partition("e")
    return mantissa.rstrip("0").rstrip(".") + mark + exponent


def line_keywords(line: Line) -> dict[str, Any]:
    line.require_numbers("a sweep")
    timed = line.continuous or line.step is not None
    links = {"rates": line.rates} if timed else {"erasures": line.erasures}
    step = {} if line.step is None else {"step": number_text(line.step)}
    return (
        {k: list(map(number_text, x)) for k, x in links.items()}
        | step
        | {"buffers": list(line.buffers)}
    )


@dataclass(frozen=True)
class Grid:
    """Every combination of values for the names in a line's description, the last name fastest."""

    _description: dict[str, list[str]]
    _axes: dict[str, Sequence[str]]

    def entries(self) -> Iterator[Entry]:
        for values in itertools.product(*self._axes.values()):
            point = dict(zip(self._axes, values, strict=True))
            lists = {k: [point.get(x, x) for x in items] for k, items in self._description.items()}
            line = {k: x[0] if k in ("step", "hops") else x for k, x in lists.items()}
            yield {"label": " ".join(f"{name}={x}" for name, x in point.items()), "line": line}

    def __iter__(self) -> Iterator[Line]:
        return (Line(**entry["line"]) for entry in self.entries())


def grid(values: Mapping[str, Any], **description: Any) -> Grid:
    """Lines described as for `Line`, with names that take `values`: lists, or "first:last:step".

    >>> len(list(grid({"x": "0.1:0.5:0.1", "n": [1, 2]}, erasures="x,0.5", buffers="n")))
    10
    """
    axes = {str(name).strip(): _axis(str(name), given) for name, given in values.items()}
    if math.prod(map(len, axes.values())) > MAX_ROWS:
        raise LimitError(f"the grid has more than {MAX_ROWS:,} points")
    lists = {
        key: [
            str(x).strip() if str(x).strip() in axes else _text(x, key)
            for x in read_list(given, key)
        ]
        for key, given in description.items()
        if given is not None
    }
    for name in axes:
        if not any(name in items for items in lists.values()):
            raise InputError(f"the grid varies {quoted(name)}, but the line does not use that name")
    found = Grid(lists, axes)
    next(iter(found)).require_numbers("a sweep")
    return found


def _text(value: Any, what: str) -> str:
    return number_text(read_number(value, f"a value for {what}", "a number or a name in the grid"))


def _axis(name: str, given: Any) -> Sequence[str]:
    values = []
    for item in read_list(given, f"the values of {name}"):
        if not (isinstance(item, str) and ":" in item):
            values.append(_text(item, name))
            continue
        first, last, step, *rest = [
            *(read_number(x, f"the range of {name}") for x in item.split(":")),
            Fraction(1),
        ]
        if len(rest) > 1 or step <= 0 or last < first:
            raise InputError(
                f"the range {quoted(item)} must be first:last or first:last:step, rising"
            )
        if len(values) + (last - first) / step > 10**6:
            raise LimitError(f"{name} takes more than 1,000,000 values")
        values += [number_text(first + k * step) for k in range((last - first) // step + 1)]
    if not values:
        raise InputError(f"{name} takes no values")
    return values


def entries_of(
    lines: Any, columns: Mapping[str, str] | None, encoding: str | None
) -> Iterator[Entry]:
    """From a grid, a file of lines as `check` reads them, or any iterable of `Line`s."""
    if isinstance(lines, Grid):
        yield from lines.entries()
    elif isinstance(lines, str | Path):
        names = Layout(columns)
        for record in read_records(lines, names, encoding):
            entry: Entry = {"label": ""}
            try:
                row = Row(record, names)
                entry["label"] = row.label
                entry["line"] = line_keywords(row.line())
            except SymlineError as error:
                entry["error"] = f"{record.place}: {error}"
            if problem := garbled_label(entry["label"], record.guessed):
                raise InputError(problem)
            yield entry
    else:
        for line in [lines] if isinstance(lines, Line) else lines:
            if not isinstance(line, Line):
                raise InputError(f"a sweep takes Line objects, not {quoted(line)}")
            yield {"label": "", "line": line_keywords(line)}
