"""Tables that fit: text wraps, a wide formula gets a name, and too many columns are set apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import sympy

from symline.writing.blocks import Cell, Formula, Printable, Table
from symline.writing.equations import cut_formula, displayed, room_beside, waiting_rows
from symline.writing.escapes import latex_text
from symline.writing.pieces import Cutter, joined, width_of
from symline.writing.widths import text_width

_PADDING = 12
"""Points around a column: twice LaTeX's default tabcolsep."""
_MOST_ROWS = 20
"""A longer table may run over pages."""
_LONGEST_WORD = 90
_WIDEST_NUMBER = 130


def formula_in(cell: Cell) -> Formula | None:
    """None for a cell that is set as text."""
    if isinstance(cell, Printable):
        return cell.formula()
    if isinstance(cell, float) and Decimal(cell).is_finite():
        return Formula(Decimal(str(cell)))
    return Formula(cell) if isinstance(cell, sympy.Basic) else None


def wrappable(text: str, width: float) -> str:
    """Escaped, with a chance to break anywhere in a word that is wider than the line."""
    words = (
        r"\allowbreak{}".join(map(latex_text, x)) if text_width(x) > width else latex_text(x)
        for x in text.split()
    )
    return " ".join(words)


@dataclass(frozen=True)
class _Entry:
    source: str
    width: float
    is_math: bool = False

    @property
    def least(self) -> float:
        """The narrowest column that takes it."""
        if self.is_math:
            return self.width
        return min(_LONGEST_WORD, max(map(text_width, self.source.split()), default=0))

    def latex(self, column: float) -> str:
        if not self.is_math:
            return wrappable(self.source, column)
        return rf"$\displaystyle {self.source}$" if r"\frac" in self.source else f"${self.source}$"


def table_latex(table: Table, cutter: Cutter, width: float) -> Iterator[str]:
    """The table, in as few parts as fit, and then the formulas that it names."""
    room, count = room_beside("", width), len(table.headers)
    rows = [table.headers, *table.rows]
    is_math = [any(formula_in(row[i]) for row in table.rows) for i in range(count)]
    texts = [i for i in range(count) if not is_math[i]]
    taken = sum(max(_entry(row[i], cutter, room, 0).least for row in rows) for i in texts)
    share = (width - taken - _PADDING * count) / max(1, sum(is_math))
    widest = max(share, min(_WIDEST_NUMBER, width / 2 - _PADDING))
    columns = [[_entry(row[i], cutter, room, widest) for row in rows] for i in range(count)]
    for group in _groups([max(x.least for x in column) + _PADDING for column in columns], width):
        yield _tabular([columns[i] for i in group], width)
    if definitions := list(waiting_rows(cutter, room, width)):
        yield displayed(definitions)


def _entry(cell: Cell, cutter: Cutter, room: float, widest: float) -> _Entry:
    if (formula := formula_in(cell)) is None:
        text = "" if cell is None else str(cell)
        return _Entry(text, text_width(text))
    pieces = cut_formula(cutter, formula, room)
    if width_of(pieces) > widest:
        return _Entry(cutter.name(pieces, "T"), 25, is_math=True)
    return _Entry(joined(pieces), width_of(pieces), is_math=True)


def _groups(widths: Sequence[float], width: float) -> Iterator[list[int]]:
    """Columns side by side, as many as fit. The first names the rows, so each part repeats it."""
    group = [0]
    for i in range(1, len(widths)):
        if sum(widths[j] for j in group) + widths[i] > width:
            yield group
            group = [0] if widths[0] + widths[i] <= width else []
        group.append(i)
    yield group


def _tabular(columns: Sequence[Sequence[_Entry]], width: float) -> str:
    natural = [max(x.width for x in column) for column in columns]
    least = [max(x.least for x in column) for column in columns]
    spare, wanted = width - _PADDING * len(columns) - sum(least), sum(natural) - sum(least)
    share = 1 if wanted <= spare else max(0, spare) / (wanted or 1)
    widths = [low + share * (high - low) for low, high in zip(least, natural, strict=True)]
    wraps = [own < full - 0.01 for own, full in zip(widths, natural, strict=True)]
    layout = "".join(
        rf">{{\raggedright\arraybackslash}}p{{{int(own)}pt}}" if wrap else "l"
        for own, wrap in zip(widths, wraps, strict=True)
    )
    head, *body = (
        " & ".join(x.latex(own + 0.01) for x, own in zip(row, widths, strict=True)) + r" \\"
        for row in zip(*columns, strict=True)
    )
    lines = len(body) * (1 + sum(natural) / width) if any(wraps) else len(body)
    name = "longtable" if lines > _MOST_ROWS else "tabular"
    top = [rf"\begin{{{name}}}{{{layout}}}", r"\hline", head, r"\hline"]
    if name == "longtable":
        top.append(r"\endhead")
    text = "\n".join([*top, *body, r"\hline", rf"\end{{{name}}}"])
    if r"\frac" in text:
        text = f"{{\\renewcommand{{\\arraystretch}}{{2.3}}\n{text}}}"
    return text if name == "longtable" else f"\\begin{{center}}\n{text}\n\\end{{center}}"
