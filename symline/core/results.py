"""How every result prints: as text, as Markdown in Jupyter, and as JSON.

A result is a frozen dataclass that lists its content in `blocks`: paragraphs, `Facts`, `Table`s,
`Grid`s and `Verbatim` text. Cells hold strings, numbers, SymPy objects or `Value`s.
"""

import dataclasses
import io
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from symline.core.decimals import long_integers
from symline.core.ratio import sympify_text

WIDTH = 80
_SHORT_TABLE = 40
_ABRIDGED = "Shortened (~ marks a rounded fraction); --full or .render(full=True) shows all."


@dataclass(frozen=True)
class Style:
    abridged: bool = True
    latex: bool = False
    markdown: bool = False

    def math(self, latex: str) -> str:
        latex = re.sub("[α-ω]", _greek, latex)
        return f"${latex}$" if self.markdown else latex


def _greek(letter: re.Match[str]) -> str:
    """pdflatex does not take Greek letters as they are typed."""
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return f"{{{sympy.latex(sympy.Symbol(name))}}}"


@dataclass(frozen=True)
class Facts:
    """Labelled values, one a line and never wrapped, so that they can be copied."""

    items: Mapping[str, Any]


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    whole: bool = False
    """Never leave rows out."""


@dataclass(frozen=True)
class Verbatim:
    """Text whose layout matters, such as code."""

    text: str


@dataclass(frozen=True)
class Grid:
    """A square SymPy matrix: typeset in LaTeX, and in text the list of its non-zero entries."""

    title: str
    matrix: Any
    labels: Sequence[str]


Block = str | Facts | Table | Grid | Verbatim


class Result:
    """Base of all results. Declare subclasses with ``@dataclass(frozen=True, repr=False)``."""

    def blocks(self) -> Iterator[Block]:
        raise NotImplementedError

    def to_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints: by default, every public field."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {f.name: jsonable(getattr(self, f.name)) for f in fields if f.name[0] != "_"}

    def json_field(self) -> Any:
        """This result inside another one's JSON."""
        return self.to_json()

    def render(self, *, full: bool = False, latex: bool = False) -> str:
        """As text. `full` leaves nothing out; `latex` writes formulas in LaTeX, whole."""
        return _Page(Style(abridged=not (full or latex), latex=latex)).render(self.blocks())

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return self.render()

    def _repr_markdown_(self) -> str:
        return _Page(Style(latex=True, markdown=True)).render(self.blocks())


def jsonable(item: Any) -> Any:
    """Computed values become strings that lose nothing; counts stay integers."""
    if item is None or isinstance(item, str | int):
        return item
    if isinstance(item, Result):
        return item.json_field()
    if dataclasses.is_dataclass(item):
        return jsonable(vars(item))
    if isinstance(item, Mapping):
        return {str(key): jsonable(value) for key, value in item.items()}
    if isinstance(item, sympy.Basic):
        return sympify_text(item)
    if isinstance(item, float | Fraction):
        return str(item)
    if hasattr(item, "tolist"):
        return jsonable(item.tolist())
    return [jsonable(part) for part in item] if isinstance(item, Iterable) else str(item)


class _Page:
    """Lays out blocks in one style, and remembers whether it left anything out."""

    def __init__(self, style: Style) -> None:
        self.style = style
        self.shortened = False

    @long_integers()
    def render(self, blocks: Iterable[Block]) -> str:
        parts = [self._block(block) for block in blocks]
        return "\n\n".join(parts + [self._block(_ABRIDGED)] * self.shortened)

    def _block(self, block: Block) -> str:
        if isinstance(block, Table):
            return self._table(block)
        if isinstance(block, Grid):
            return self._grid(block)
        if isinstance(block, Verbatim):
            return f"```\n{block.text}\n```" if self.style.markdown else block.text
        if isinstance(block, str):
            return self._cell(block) if self.style.markdown else _wrapped(block)
        if self.style.markdown:
            return self._table(Table(("", ""), list(block.items.items()), whole=True))
        width = max(map(len, block.items), default=0)
        return "\n".join(f"{key:<{width}}  {self._cell(x)}" for key, x in block.items.items())

    def _cell(self, item: Any) -> str:
        if hasattr(item, "cell"):
            self.shortened |= self.style.abridged and item.is_long
            return str(item.cell(self.style))
        if isinstance(item, sympy.Basic | sympy.MatrixBase) and self.style.latex:
            return self.style.math(sympy.latex(item))
        text = "" if item is None else str(item)
        return re.sub(r"([\\`*_|<>$\[\]])", r"\\\1", text) if self.style.markdown else text

    def _grid(self, grid: Grid) -> str:
        if self.style.latex and len(grid.labels) <= _SHORT_TABLE:
            return f"{self._cell(grid.title)} = {self._cell(grid.matrix)}"
        entries = sorted(grid.matrix.todok().items())
        rows = [(grid.labels[i], grid.labels[j], entry) for (i, j), entry in entries]
        return self._table(Table(("from", "to", grid.title), rows))

    def _table(self, table: Table) -> str:
        rows = table.rows
        if self.style.abridged and not table.whole and len(rows) > _SHORT_TABLE:
            self.shortened = True
            rows = [*rows[: _SHORT_TABLE - 10], ["..."] * len(table.headers), *rows[-5:]]
        headers = [self._cell(header) for header in table.headers]
        cells = [[self._cell(item) for item in row] for row in rows]
        title = [self._block(table.title)] if table.title else []
        if not self.style.markdown:
            return "\n".join([*title, _columns(headers, cells, fold=self.style.abridged)])
        lines = [f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *cells)]
        return "\n\n".join([*title, "\n".join(lines)])


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, break_long_words=False, break_on_hyphens=False)


def _columns(headers: list[str], cells: list[list[str]], fold: bool) -> str:
    widths = [max(map(len, column)) for column in zip(headers, *cells, strict=True)]
    if not fold or sum(widths) + 2 * (len(widths) - 1) <= WIDTH:
        # One very long cell must not pad every other row to its length.
        widths = [min(width, WIDTH) for width in widths]
        lines = ["  ".join(map(str.ljust, row, widths)) for row in (headers, *cells)]
        return "\n".join(line.rstrip() for line in lines)

    # A number broken over two lines reads as two wrong ones, so such rows are stacked instead.
    words = [
        max(map(len, " ".join(column).split()), default=0)
        for column in zip(headers, *cells, strict=True)
    ]
    if sum(words) + 2 * (len(words) - 1) > WIDTH:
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
    plain: dict[str, Any] = {"markup": False, "emoji": False, "color_system": None}
    Console(file=page, width=WIDTH, force_jupyter=False, **plain).print(table)
    return "\n".join(line.rstrip() for line in page.getvalue().splitlines())
