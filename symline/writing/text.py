"""A page of plain text, or of Markdown."""

import io
import re
import textwrap
from collections.abc import Iterable

import sympy

from symline.algebra.decimals import long_integers
from symline.base.flags import with_keywords
from symline.writing.blocks import (
    Block,
    Cell,
    Grid,
    Labelled,
    Printable,
    Prose,
    Style,
    Table,
    Verbatim,
)
from symline.writing.escapes import markdown_text
from symline.writing.pieces import latex_of

WIDTH = 80
UNSETTLED = "Where a value is 0 with a margin, no digit is settled: it lies within the margin of 0."
_SHORT_TABLE = 40
"""Rows that fit on one screen."""
ABRIDGED = "Shortened (~ marks a rounded fraction); --full or .render(full=True) shows all."


class TextPage:
    """Lays out blocks in one style, and remembers what needs a footnote."""

    def __init__(self, style: Style) -> None:
        self.style = style
        self.shortened = self.unsettled = False

    @long_integers()
    def render(self, blocks: Iterable[Block]) -> str:
        parts = [self._block(block) for block in blocks]
        if self.unsettled:
            parts.append(self._block(UNSETTLED))
        if self.shortened:
            parts.append(self._block(ABRIDGED))
        return "\n\n".join(parts)

    def _block(self, block: Block) -> str:
        if isinstance(block, Table):
            return self._table(block)
        if isinstance(block, Grid):
            return self._grid(block)
        if isinstance(block, Verbatim):
            return _fenced(block.text) if self.style.markdown else block.text
        if isinstance(block, Prose) and self.style.markdown:
            return block.latex
        if isinstance(block, str):
            text = with_keywords(block) if "--" in block else block
            return self._cell(text) if self.style.markdown else _wrapped(text)
        if self.style.markdown:
            return self._table(Table(("", ""), list(block.items.items()), whole=True))
        width = max(map(len, block.items), default=0)
        return "\n".join(f"{key:<{width}}  {self._cell(x)}" for key, x in block.items.items())

    def _cell(self, item: Cell) -> str:
        self.unsettled |= isinstance(item, Labelled) and item.digits == 0
        if isinstance(item, Printable):
            text = item.cell(self.style)
            if self.style.abridged and item.is_long:
                self.shortened = True
                return self._cell(text)  # A summary is words, which name the symbols.
        elif isinstance(item, sympy.Basic | sympy.MatrixBase) and self.style.latex:
            text = self.style.math(latex_of(sympy.sympify(item, strict=True)))
        else:
            text = "" if item is None else str(item)
            return markdown_text(text) if self.style.markdown else text
        return text.replace("|", r"\vert ") if self.style.markdown else text

    def _grid(self, grid: Grid) -> str:
        if self.style.latex and len(grid.labels) <= _SHORT_TABLE:
            return f"{self._cell(grid.title)} = {self._cell(grid.matrix)}"
        return self._table(grid.entries())

    def _table(self, table: Table) -> str:
        rows = table.rows
        if self.style.abridged and not table.whole and len(rows) > _SHORT_TABLE:
            self.shortened = True
            rows = [*rows[: _SHORT_TABLE - 10], ["..."] * len(table.headers), *rows[-5:]]
        headers = [self._cell(header) for header in table.headers]
        cells = [[self._cell(item) for item in row] for row in rows]
        title = [self._block(table.title)] if table.title else []
        if not self.style.markdown:
            stack = len(rows) == 1 or any(_is_formula(item) for row in rows for item in row)
            return "\n".join([*title, _columns(headers, cells, self.style.abridged, stack)])
        lines = [f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *cells)]
        return "\n\n".join([*title, "\n".join(lines)])


def _fenced(text: str) -> str:
    fence = "`" + max(re.findall("``+", text), key=len, default="``")
    return f"{fence}\n{text}\n{fence}"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def _is_formula(item: Cell) -> bool:
    return bool(getattr(item, "free_symbols", isinstance(item, Printable)))


def _fits(widths: list[int]) -> bool:
    return sum(widths) + 2 * (len(widths) - 1) <= WIDTH


def _columns(headers: list[str], cells: list[list[str]], fold: bool, stack: bool) -> str:
    """A number broken over two lines reads as two wrong ones, so cells `fold` only at spaces.

    Where that is not enough, we `stack` each row's cells, or else let the table run wide.
    """
    columns = list(zip(headers, *cells, strict=True))
    widths = [max(map(len, column)) for column in columns]
    words = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    if not fold or _fits(widths) or not (stack or _fits(words)):
        # One very long cell must not pad every other row to its length.
        widths = [min(width, WIDTH) for width in widths]
        lines = ["  ".join(map(str.ljust, row, widths)) for row in (headers, *cells)]
        return "\n".join(line.rstrip() for line in lines)

    if not _fits(words):
        width = max(map(len, headers))
        rows = (
            [f"{name:<{width}}  {x}" for name, x in zip(headers, row, strict=True) if x]
            for row in cells
        )
        return "\n\n".join("\n".join(row) for row in rows)

    from rich.console import Console
    from rich.table import Table as RichTable

    table = RichTable(box=None, pad_edge=False)
    for header, word in zip(headers, words, strict=True):
        table.add_column(header, min_width=word)
    for row in cells:
        table.add_row(*row)
    page = io.StringIO()
    Console(
        file=page, width=WIDTH, force_jupyter=False, markup=False, emoji=False, color_system=None
    ).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
