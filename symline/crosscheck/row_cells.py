"""What each cell of a row stands for, before any number is read."""

import bisect
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from symline.base.errors import InputError, quoted
from symline.crosscheck.columns import (
    LISTS,
    OPTIONS,
    RULE_WORDS,
    UNNAMED,
    WITH_DASHES,
    Column,
    Columns,
)
from symline.model.polynomial_text import number_at, read_polynomial
from symline.tables.cells import MARKS, POINT, is_missing, read_as, read_gappy_list_as

_DATE = re.compile(r"\d+-\d+(-\d+)?|\d+/\d+/\d+")
_SEPARATOR = re.compile(r"\s*[,;|]\s*|(?<![-+*/^(\s])\s+(?![*/^)\s]|[-+]\s)")
"""Spaces part polynomials too, except around an operator."""


@dataclass(frozen=True)
class Cell:
    name: str
    column: Column
    text: str

    @property
    def is_empty(self) -> bool:
        if self.column.role == "label":
            return not self.text
        # MATLAB and NumPy write NaN where a line has no such setting.
        return is_missing(self.text) or (
            self.column.role in (*OPTIONS, "ci95") and self.text.lower() == "nan"
        )

    @property
    def is_one_item(self) -> bool:
        return _is_one_item(self.text)

    @property
    def has_matrices(self) -> bool:
        """Whether it lists links in JSON, as a line file does."""
        return '"moving"' in self.text

    def error(self, cause: str) -> InputError:
        return InputError(f"column {quoted(self.name)} has {quoted(self.text)}, {cause}")


def _is_one_item(text: str) -> bool:
    return not re.search(r"[\s,;|]", text) or any(read_as(text, mark) for mark in MARKS)


def with_runs_numbered(cells: Sequence[Cell]) -> Iterator[Cell]:
    """A list's name over several columns, repeated or merged, has one item in each."""
    for (_, column), group in itertools.groupby(cells, lambda x: (x.name, x.column)):
        run = list(group)
        is_list = column.role in LISTS and column.number is None
        if is_list and len(run) > 1 and all(x.is_one_item for x in run):
            yield from (replace(x, column=Column(column.role, k)) for k, x in enumerate(run, 1))
        else:
            yield from run


def refuse_unnamed_items(cells: Sequence[tuple[str, str]], columns: Columns) -> None:
    """Without a number that may be one more item of a list, another line would be solved."""
    named = [i for i, (name, _) in enumerate(cells) if not UNNAMED.fullmatch(name)]
    for i, (name, text) in enumerate(cells):
        if not UNNAMED.fullmatch(name) or columns.is_mapped(name):
            continue
        if not re.match(rf"(?i)[+-]?\.?\d|({RULE_WORDS})\b", text):
            continue
        place = bisect.bisect(named, i)
        left, right = named[max(place - 1, 0) : place], named[place : place + 1]
        # Whole numbers in front of everything count the rows.
        for k in left + right if left or not text.isdigit() else ():
            neighbour, item = cells[k]
            column = columns.of_cell(neighbour, item)
            goes_on = column and column.role in LISTS and (k < i or column.number is None)
            if goes_on and _is_one_item(item):
                raise InputError(
                    f"{quoted(name)} has {quoted(text)}, which may belong with its neighbour "
                    f"{quoted(neighbour)}; name it in the header, or map it to 'ignore'"
                )


def evaluated(cell: Cell, value_of: Callable[[str], Fraction | None], marks: Sequence[str]) -> Cell:
    """With numbers for its polynomials. `value_of` gives that of a symbol, if it has one."""
    if cell.has_matrices:
        return cell
    flat = re.sub(r"[\[\]{}'\"]", "", cell.text).strip()
    readings = (read_gappy_list_as(x, mark) for x in (cell.text, flat) for mark in MARKS)
    # Among burst lengths or failures a dash stands for a link; elsewhere it subtracts.
    has_dash = bool(re.search(r"\s-\s", flat))
    if cell.column.role in WITH_DASHES if has_dash else any(readings):
        return cell
    items = _SEPARATOR.split(flat)
    if any(map(_DATE.fullmatch, items)):
        return cell
    try:
        found = {x: read_polynomial(x, "it") for x in items if x not in ("-", "...", "…")}
    except InputError:
        return cell  # Whoever reads it as numbers says that it is none.
    if tuple(marks) != (POINT,) and re.search(r"(?<![\w.])\d+,\d", flat):
        raise cell.error("where a comma may part the list or mark decimals; write decimal points")
    names = sorted({x.name for formula in found.values() for x in formula.free_symbols})
    values = {name: value_of(name) for name in names}
    if unknown := [name for name in names if values[name] is None]:
        raise cell.error(
            f"which is not a number and not a list of numbers; if {quoted(unknown[0])} is a "
            "symbol, give its value in a column of that name, which must mean nothing else"
        )
    texts = (str(number_at(found[x], values)) if x in found else x for x in items)
    return replace(cell, text="; ".join(texts))
