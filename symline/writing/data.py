"""A result's tables as data: CSV and pandas."""

import csv
import io
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

import sympy

from symline.algebra.decimals import long_integers
from symline.algebra.expressions import sympify_text
from symline.base.errors import import_extra
from symline.writing.blocks import Block, Cell, Facts, Grid, Labelled, Printable, Style, Table
from symline.writing.escapes import csv_text

if TYPE_CHECKING:
    import pandas


def tables_among(blocks: Iterable[Block]) -> Iterator[Table]:
    """The tables and matrices; where there is none, the facts as one row."""
    blocks = list(blocks)
    tables = [
        x.entries() if isinstance(x, Grid) else x for x in blocks if isinstance(x, Table | Grid)
    ]
    facts = {k: x for block in blocks if isinstance(block, Facts) for k, x in block.items.items()}
    if tables:
        yield from tables
    elif facts:
        yield Table(list(facts), [list(facts.values())])


def with_errors(table: Table) -> Table:
    """A column of errors beside each column in which some value has an estimated one."""

    def error(cell: Cell) -> float | None:
        margin = cell.margin if isinstance(cell, Labelled) else None
        return None if margin is None else float(margin)

    headers, columns = [], list[Iterable[Cell]]()
    for i, header in enumerate(table.headers):
        headers.append(header)
        columns.append([row[i] for row in table.rows])
        errors = [error(row[i]) for row in table.rows]
        if any(x is not None for x in errors) and "error" not in table.headers:
            headers.append(f"{header} error")
            columns.append(errors)
    return Table(headers, list(zip(*columns, strict=True)), table.title)


@long_integers()
def to_csv(table: Table, kind: str | None) -> str:
    """Values as strings that lose nothing, and their kind in a last column."""
    table, page = with_errors(table), io.StringIO()
    if kind:
        table = Table([*table.headers, "kind"], [[*row, kind] for row in table.rows])
    writer = csv.writer(page, lineterminator="\n")
    writer.writerow(map(csv_text, table.headers))
    writer.writerows(map(_csv_cell, row) for row in table.rows)
    return page.getvalue().removesuffix("\n")


def _csv_cell(cell: Cell) -> str:
    if isinstance(cell, Labelled):
        return cell.text
    if isinstance(cell, Printable):
        return " ".join(cell.cell(Style(abridged=False)).split())
    if isinstance(cell, sympy.Basic):
        return sympify_text(cell)
    return "" if cell is None else csv_text(cell) if isinstance(cell, str) else str(cell)


def to_frame(table: Table, kind: str | None, exact: bool) -> "pandas.DataFrame":
    """Numbers become floats, unless `exact` keeps each cell as it is."""
    pandas = import_extra("pandas", "tables")
    table = table if exact else with_errors(table)
    rows = [[x if exact else _plain(x) for x in row] for row in table.rows]
    frame = pandas.DataFrame(rows, columns=list(table.headers))
    if kind:
        frame.attrs["kind"] = kind
    return frame


def _plain(cell: Cell) -> Cell:
    is_number = (
        isinstance(cell, Fraction)
        or (isinstance(cell, Labelled) and not cell.symbols)
        or (isinstance(cell, sympy.Expr) and cell.is_number and cell.is_extended_real)
    )
    return float(cell) if is_number else cell  # type: ignore[arg-type]
