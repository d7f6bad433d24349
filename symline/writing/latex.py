"""A page of LaTeX that compiles, and in which no line is wider than asked."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

import sympy

from symline.algebra.decimals import long_integers
from symline.writing.blocks import Block, Cell, Facts, Formula, Grid, Prose, Table, Verbatim
from symline.writing.equations import (
    cut_formula,
    displayed,
    equation_rows,
    room_beside,
    waiting_rows,
)
from symline.writing.escapes import latex_text
from symline.writing.latex_tables import formula_in, table_latex, wrappable
from symline.writing.pieces import Cutter, joined, latex_of, width_of
from symline.writing.widths import math_width, text_width

_LARGEST_MATRIX = 20
_ONE_PAGE = 36
"""Rows of formulas that fit on a page."""
_TYPEWRITER = 5.25
"""The width in points of a character of 10 pt typewriter type."""
_BLOCK_NAME = re.compile(r"(Gamma|Omega|[A-Z])([-+]?)(?:\[(\d+)\])?")
# The accented letters and the signs that pdflatex sets with no further package.
_KNOWN = re.compile("[\x00-\x7f§°±·×¼-¾À-ÏÑ-Ýß-ïñ-ýÿ‘’“”–—]")


class LatexPage:
    """Writes blocks for the body of a document that loads amsmath, array and longtable."""

    def __init__(self, width: float) -> None:
        self.width, self._cutter = width, Cutter()

    @long_integers()
    def render(self, blocks: Iterable[Block]) -> str:
        return "\n\n".join(part for block in blocks for part in self._block(block))

    @long_integers()
    def mathematics(self, name: str, formula: Formula) -> str:
        """One formula for use in math mode: bare if it fits on a line, and else `aligned`."""
        probe = Cutter()
        if not formula.definitions and _is_short(formula):
            pieces = cut_formula(probe, formula, self.width)
            if not probe.waiting and width_of(pieces) <= self.width:
                return joined(pieces)
        rows = self._rows([(_label(name), formula)])
        advice = "% Too long for one page: put the rows in align*, or ask for --standalone.\n"
        body = " \\\\\n".join(rows)
        aligned = f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"
        return advice + aligned if len(rows) > _ONE_PAGE else aligned

    def document(self, body: str) -> str:
        """A whole document whose text is as wide as this page."""
        foreign = sorted({ord(x) for x in _KNOWN.sub("", body)})
        declared = [rf"\DeclareUnicodeCharacter{{{x:04X}}}{{[U+{x:04X}]}}" for x in foreign]
        # pdflatex has no font for these letters, so it shows their numbers. LuaLaTeX needs no help.
        guarded = [r"\ifdefined\Umathcode\else", *declared, r"\fi"] if declared else []
        paper = f"paperwidth={self.width + 144:.2f}pt,textwidth={self.width:.2f}pt,textheight=650pt"
        head = [r"\documentclass{article}", r"\usepackage{amsmath,amssymb,array,longtable}"]
        head += [rf"\usepackage[{paper},centering]{{geometry}}", *guarded]
        return "\n".join([*head, r"\begin{document}", "", body, "", r"\end{document}"])

    def _block(self, block: Block) -> Iterator[str]:
        if isinstance(block, str):
            yield self._paragraph(block)
        elif isinstance(block, Verbatim):
            yield self._verbatim(block.text)
        elif isinstance(block, Facts):
            yield from self._facts(block)
        elif isinstance(block, Grid):
            yield from self._grid(block)
        else:
            yield from self._table(block)

    def _paragraph(self, text: str) -> str:
        words = text.latex if isinstance(text, Prose) else wrappable(text, self.width)
        # Only a ragged edge is sure never to stick out.
        is_short = text_width(text) < self.width / 2
        return rf"\noindent {words}" if is_short else rf"{{\raggedright\noindent {words}\par}}"

    def _verbatim(self, text: str) -> str:
        """Escaped, since in the verbatim environment a user's text could end it."""
        columns = int(self.width / _TYPEWRITER) - 1
        lines = [x for line in text.splitlines() for x in textwrap.wrap(line, columns) or [""]]
        body = "\\\\\n".join(r"\mbox{}" + latex_text(x).replace(" ", r"\ ") for x in lines)
        return f"\\begin{{flushleft}}\\ttfamily\\frenchspacing\n{body}\n\\end{{flushleft}}"

    def _facts(self, facts: Facts) -> Iterator[str]:
        """Formulas that follow each other share a display; any other fact is a line of text."""
        equations: list[tuple[str, Formula]] = []
        for name, cell in facts.items.items():
            formula = _decimal_in(cell) or formula_in(cell)
            is_equation = getattr(formula and formula.body, "is_Relational", False)
            if formula and not is_equation and math_width(_label(name)) < self.width - 50:
                equations.append((_label(name), formula))
                continue
            if equations:
                yield displayed(self._rows(equations))
            equations = [("", formula)] if formula else []
            text = "" if formula or cell is None else re.sub(r"^~(?=-?\d)", "≈", str(cell))
            yield self._paragraph(f"{name}: {text}")
        if equations:
            yield displayed(self._rows(equations))

    def _rows(self, equations: Sequence[tuple[str, Formula]]) -> list[str]:
        room, rows = min(room_beside(label, self.width) for label, _ in equations), list[str]()
        for label, formula in equations:
            pieces = cut_formula(self._cutter, formula, room)
            rows += equation_rows(label, pieces, room, self.width)
            rows += waiting_rows(self._cutter, room, self.width)
        return rows

    def _table(self, table: Table) -> Iterator[str]:
        if table.title:
            yield self._paragraph(table.title)
        yield from table_latex(table, self._cutter, self.width)

    def _grid(self, grid: Grid) -> Iterator[str]:
        """A matrix whose widest entries get names, or else the table of its entries."""
        label, size = _label(grid.title), grid.matrix.cols
        share = (self.width - math_width(label) - 38) / size - 10
        if max(grid.matrix.shape) > _LARGEST_MATRIX or share < 18:
            yield from self._table(grid.entries())
            return
        room = room_beside("", self.width)
        cuts = [[self._cutter.cut(x, room) for x in row] for row in grid.matrix.tolist()]
        natural = [max(map(width_of, column)) for column in zip(*cuts, strict=True)]
        widest = share if sum(natural) > share * size else self.width
        cells = (
            [self._cutter.name(x, "a") if width_of(x) > widest else joined(x) for x in row]
            for row in cuts
        )
        body = " \\\\[2pt]\n".join(" & ".join(row) for row in cells)
        array = f"\\begin{{array}}{{@{{}}{'c' * size}@{{}}}}\n{body}\n\\end{{array}}"
        yield f"\\[\n{label} = \\left({array}\\right)\n\\]"
        if definitions := list(waiting_rows(self._cutter, room, self.width)):
            yield displayed(definitions)


def _decimal_in(cell: Cell) -> Formula | None:
    is_decimal = isinstance(cell, str) and re.fullmatch(r"-?\d+\.\d+(e[-+]\d{1,9})?", cell)
    return Formula(Decimal(str(cell))) if is_decimal else None


def _is_short(formula: Formula) -> bool:
    return getattr(formula.body, "terms", 0) < 500


def _label(name: str) -> str:
    """A label in math mode. The paper's letters, such as rho and Gamma+[1], become themselves."""
    if parts := _BLOCK_NAME.fullmatch(name):
        letter, sign, level = parts.groups()
        above, below = f"^{sign}" if sign else "", f"_{{{level}}}" if level else ""
        return latex_of(sympy.Symbol(letter)) + above + below
    if parts := re.fullmatch(r"where (\w+) =|(rho|[^\W\d_]\d*)", name):
        symbol = latex_of(sympy.Symbol(parts[1] or parts[2]))
        return r"\text{where }" + symbol if parts[1] else symbol
    return rf"\text{{{latex_text(name)}}}"
