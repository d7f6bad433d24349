"""What a sweep returns: its rows, whether they are in memory or in its file."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TypeAlias

from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.crosscheck.columns import GRID_POINT, RULE_COLUMNS
from symline.sweeps.descriptions import Fields, cell_text
from symline.sweeps.grids import Grid
from symline.sweeps.sweep_file import LINE_COLUMNS, column_of, read_rows
from symline.values.results import Block, Facts, Json, Result, Table
from symline.values.value import Value

SweepRow: TypeAlias = dict[str, Value | int | float | str | None]
_Columns: TypeAlias = dict[str, Sequence[Value | int | float | str | None]]


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """A table from `sweep`. Iterate over it for a dictionary of each row, or use `to_pandas`.

    A row has its number, its label, a number for each name of the grid, the line as text, a
    `Value` for each quantity, and an "error" that is None unless a value is missing.

    Attributes
    ----------
    path
        The file that holds the rows, if any.
    quantities
        The names of what was computed.
    rows
        The number of rows.
    resumed
        How many of them were already in the file.
    failed
        How many have a message under "error".
    notes
        What was not read of a table of lines.

    Examples
    --------
    >>> [row["capacity"] for row in sweep([Line("1/2", [1])], digits=3)]
    [0.333 (certified)]
    """

    path: str | None
    quantities: tuple[str, ...]
    rows: int
    resumed: int
    failed: int
    _grid: Grid | None = None
    _kept: tuple[Fields, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def grid_columns(self) -> tuple[str, ...]:
        """The columns that hold the grid's values."""
        grid = self._grid
        return () if grid is None else tuple(column_of(x, grid.described) for x in grid.names)

    @property
    def _line_columns(self) -> list[str]:
        return [x for x in (*LINE_COLUMNS, *RULE_COLUMNS) if x not in self.grid_columns]

    def __len__(self) -> int:
        return self.rows

    def __iter__(self) -> Iterator[SweepRow]:
        stored = self._kept if self.path is None else read_rows(Path(self.path))
        own, described = self.grid_columns, self._line_columns
        # A file of version 1 has no columns for the grid.
        points = itertools.repeat({}) if self._grid is None else self._grid.points()
        for number, (fields, point) in enumerate(zip(stored, points, strict=False), 1):
            yield {
                "row": number,
                "label": fields["label"],
                **dict(zip(own, map(_number, point.values()), strict=True)),
                **{name: cell_text(fields[name]) for name in described if fields.get(name)},
                **{quantity: _value(fields, quantity) for quantity in self.quantities},
                "error": fields.get("error") or None,
            }

    def tables(self) -> Iterator[Table]:
        """With the whole of each line, so that `check` reads the table back."""
        rows = list(self)
        columns = self._shown(rows)
        if self.grid_columns:
            columns |= _filled(rows, self._line_columns) | {
                GRID_POINT: [row["label"] for row in rows]
            }
        yield _table(columns)

    def _shown(self, rows: Sequence[SweepRow]) -> _Columns:
        """For a reader, a grid's values stand for its lines."""
        kinds = {f"{name}_kind": [_kind(row[name]) for row in rows] for name in self.quantities}
        mixed = len({kind for column in kinds.values() for kind in column} - {None}) > 1
        grid: _Columns = {name: [row[name] for row in rows] for name in self.grid_columns}
        columns = grid or _filled(rows, ("label", *self._line_columns))
        for name in self.quantities:
            columns[name] = [row[name] for row in rows]
            columns |= {f"{name}_kind": kinds[f"{name}_kind"]} if mixed else {}
        columns |= {"problem": [row["error"] for row in rows]} if self.failed else {}
        return columns

    def blocks(self) -> Iterator[Block]:
        yield from self._outcome()
        yield from self.notes

    def _outcome(self) -> Iterator[Block]:
        if self.path is None:
            yield _table(self._shown(list(self)))
            if len(kinds := {_kind(row[x]) for row in self for x in self.quantities} - {None}) == 1:
                yield Facts({"kind": kinds.pop()})
            return
        counts = {"rows": self.rows, "already there": self.resumed, "failed": self.failed}
        yield Facts({"file": self.path, **counts})

    def to_json(self) -> dict[str, Json]:
        return super().to_json() | ({"records": list(self._kept)} if self.path is None else {})


def _filled(rows: Sequence[SweepRow], names: Sequence[str]) -> _Columns:
    """A column with nothing to say is left out."""
    columns: _Columns = {name: [row.get(name) for row in rows] for name in names}
    return {name: column for name, column in columns.items() if any(column)}


def _table(columns: _Columns) -> Table:
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def _kind(cell: object) -> str | None:
    return cell.kind if isinstance(cell, Value) else None


def _number(text: str) -> int | float | str:
    if text.isalpha():
        return text
    number = Fraction(text)
    return int(number) if number.denominator == 1 else float(number)


def _value(fields: Fields, quantity: str) -> Value | None:
    """A certified decimal is right to its last digit, which gives it an enclosure again."""
    if not fields.get(quantity):
        return None
    shown, error = Decimal(fields[quantity]), fields.get(f"{quantity}_error")
    _, digits, exponent = shown.as_tuple()
    if fields[f"{quantity}_kind"] == "approximate":
        settled = 0 if error and not shown else len(digits)
        stated = Decimal(error) if error else None
        return Value("approximate", shown, settled, name=quantity, error=stated)
    last_place = fmpq(10) ** int(exponent) if shown else fmpq(0)
    return Value(
        "certified", shown, len(digits), Interval.around(to_fmpq(shown), last_place), quantity
    )
