"""What a result is made of, whatever it is written in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeAlias

import sympy

from symline.algebra.contents import Raw
from symline.writing.escapes import latex_math

Cell: TypeAlias = object
"""Plain text, a number, a SymPy object, a `Printable` such as a `Value`, or None for a blank."""


@dataclass(frozen=True)
class Style:
    abridged: bool = True
    latex: bool = False
    markdown: bool = False

    def math(self, latex: str) -> str:
        return f"${latex_math(latex)}$" if self.markdown else latex_math(latex)


@dataclass(frozen=True)
class Formula:
    """A number or a formula to typeset, and what the symbols that it introduces stand for."""

    body: Raw
    definitions: Mapping[sympy.Symbol, sympy.Expr] = field(default_factory=dict)
    margin: Raw | None = None
    """Written after a ± sign."""


class Printable:
    """A cell that knows how to write itself."""

    @property
    def is_long(self) -> bool:
        """Whether an abridged page shortens it."""
        raise NotImplementedError

    def cell(self, style: Style) -> str:
        """As text, or as one line of LaTeX."""
        raise NotImplementedError

    def formula(self) -> Formula:
        """For a LaTeX page, which breaks it into lines."""
        raise NotImplementedError


class Labelled(Printable):
    """All that the writers know of a `Value`: a number or a formula, labelled with its kind."""

    kind: str
    digits: int | None
    """None if it is exact, and 0 if not even one digit is settled."""

    @property
    def text(self) -> str:
        """A string that loses nothing."""
        raise NotImplementedError

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        raise NotImplementedError

    @property
    def margin(self) -> Decimal | None:
        """The error for a table to show beside it."""
        raise NotImplementedError


class Prose(str):
    """A sentence with mathematics in it, written twice: as text, and as LaTeX with $ signs."""

    latex: str

    def __new__(cls, text: str, latex: str = "") -> "Prose":
        sentence = super().__new__(cls, text)
        sentence.latex = latex
        return sentence


@dataclass(frozen=True)
class Facts:
    """Labelled values, one a line and never wrapped, so that they can be copied."""

    items: Mapping[str, Cell]


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""
    whole: bool = False
    """Never leave rows out."""


@dataclass(frozen=True)
class Verbatim:
    """Text whose layout matters, such as code."""

    text: str


@dataclass(frozen=True)
class Grid:
    """A SymPy matrix: typeset in LaTeX, and in text the list of its non-zero entries."""

    title: str
    matrix: sympy.MatrixBase
    labels: Sequence[str]
    axes: tuple[str, str] = ("from", "to")

    def entries(self) -> Table:
        entries = sorted(self.matrix.todok().items())
        rows = [(self.labels[i], self.labels[j], entry) for (i, j), entry in entries]
        return Table((*self.axes, self.title), rows)


Block: TypeAlias = str | Facts | Table | Grid | Verbatim
