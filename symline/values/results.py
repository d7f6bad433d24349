"""What every result can do: print itself, give its tables, and equal its copy.

A result is a frozen dataclass that lists its content in `blocks`: paragraphs, `Facts`, `Table`s,
`Grid`s and `Verbatim` text. Cells hold strings, numbers, SymPy objects or `Value`s.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import partial
from types import MethodType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import sympy

from symline.algebra.expressions import sympify_text
from symline.base.errors import InputError
from symline.base.parameters import Count, read_choice, read_count
from symline.writing import data
from symline.writing.blocks import Block, Facts, Grid, Labelled, Style, Table, Verbatim
from symline.writing.latex import LatexPage
from symline.writing.text import WIDTH, TextPage
from symline.writing.widths import read_width

if TYPE_CHECKING:
    import pandas

__all__ = [
    "WIDTH",
    "Block",
    "Facts",
    "Grid",
    "Json",
    "Result",
    "Style",
    "Table",
    "Verbatim",
    "jsonable",
]

Json: TypeAlias = Any
"""Strings, whole numbers, None, and lists and dicts of those, in a shape that each result fixes."""
Kind = Literal["exact", "certified", "approximate"]

TABLE_FORMATS = ("latex", "markdown", "csv")


class Result:
    """The base of all results. Each prints, pickles, copies and equals its copy.

    A subclass is a ``@dataclass(frozen=True, repr=False)``. Equality goes by its fields, leaving
    out those marked ``field(compare=False)``.

    Examples
    --------
    >>> found = bounds(Line("1/2", [1, 1]))
    >>> isinstance(found, Result), found.to_json()["upper_bound"]
    (True, '47/153')
    """

    def __init_subclass__(cls) -> None:
        # The methods that `dataclass` would write fail on arrays, and on values that overlap.
        if cls.__eq__ is Result.__eq__:
            cls.__eq__ = Result.__eq__  # type: ignore[method-assign]
            cls.__hash__ = Result.__hash__  # type: ignore[method-assign]

    def blocks(self) -> Iterator[Block]:
        """The content of the printed page, in order."""
        raise NotImplementedError

    def tables(self) -> Iterator[Table]:
        """The tables, the main one first: those of the page, or else its facts as one row."""
        return data.tables_among(self.blocks())

    def to_json(self) -> dict[str, Json]:
        """The object that ``--json`` prints: by default, every public field."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {f.name: jsonable(getattr(self, f.name)) for f in fields if f.name[0] != "_"}

    def json_field(self) -> Json:
        """This result inside another one's JSON."""
        return self.to_json()

    def render(
        self,
        *,
        full: bool = False,
        latex: bool = False,
        width: str | float | None = None,
        standalone: bool = False,
    ) -> str:
        """The result as text or as LaTeX.

        Parameters
        ----------
        full
            Leave nothing out of the text. LaTeX never does.
        latex
            Write all of it in LaTeX, for a document that loads amsmath, array and longtable.
        width
            The widest line of LaTeX, such as "8.5cm". By default 345pt, the text of an article.
        standalone
            Make a whole LaTeX document.

        Returns
        -------
        str

        Raises
        ------
        InputError
            If the width is no length, or is given for text.
        LimitError
            If writing a formula out would take past the limits.
        """
        if read_layout("latex" if latex or standalone else None, width, standalone):
            return _latex(self.blocks(), width, standalone)
        return TextPage(Style(abridged=not full)).render(self.blocks())

    def to_table(
        self,
        format: str,
        *,
        part: Count | None = None,
        width: str | float | None = None,
        standalone: bool = False,
    ) -> str:
        """The result's tables alone, with every row and with their kind.

        Parameters
        ----------
        format
            "latex", "markdown" or "csv".
        part
            Which table, from 1. By default all of them, but for CSV only the first.
        width, standalone
            For LaTeX, as in `render`.

        Returns
        -------
        str

        Raises
        ------
        InputError
            If the result has no such table.

        Examples
        --------
        >>> from symline import Line, occupancy
        >>> print(occupancy(Line("1/2", [1])).to_table("csv"))
        relay,packets,probability,kind
        1,0,1/3,exact
        1,1,2/3,exact
        """
        chosen, tables = read_layout(format or "", width, standalone), _chosen(self, part)
        if chosen == "csv":
            return data.to_csv(tables[0], _kind(self, tables[0]))
        kinds = dict.fromkeys(filter(None, (_kind(self, table) for table in tables)))
        blocks: list[Block] = [
            *tables,
            *(f"The values are {kind}." for kind in kinds),
            *self.remarks(),
        ]
        if chosen == "latex":
            return _latex(blocks, width, standalone)
        return TextPage(Style(abridged=False, latex=True, markdown=True)).render(blocks)

    def to_pandas(self, *, part: Count = 1, exact: bool = False) -> "pandas.DataFrame":
        """One of the result's tables as a data frame. It needs pandas.

        Parameters
        ----------
        part
            Which table, from 1.
        exact
            Keep each `Value`. By default numbers become floats, and only formulas stay values.

        Returns
        -------
        pandas.DataFrame
            With the values' kind in ``attrs["kind"]``, and a column for any estimated errors.

        Raises
        ------
        InputError
            If the result has no such table.

        Examples
        --------
        >>> from symline import Line, occupancy
        >>> occupancy(Line("1/2", [1])).to_pandas()
           relay  packets  probability
        0      1        0     0.333333
        1      1        1     0.666667
        """
        (table,) = _chosen(self, part)
        return data.to_frame(table, _kind(self, table), exact)

    def remarks(self) -> list[str]:
        """The page's sentences, such as warnings, which a table must not be parted from."""
        return [block for block in self.blocks() if isinstance(block, str)]

    def __eq__(self, other: object) -> bool:
        return _same(self, other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        plain = (x for x in _compared(self) if isinstance(x, str | int | Labelled))
        return hash((type(self).__name__, *plain))

    def __str__(self) -> str:
        return self.render()

    def __repr__(self) -> str:
        return self.render()

    def _repr_markdown_(self) -> str:
        return TextPage(Style(latex=True, markdown=True)).render(self.blocks())


def _chosen(result: Result, part: Count | None) -> list[Table]:
    tables = list(result.tables())
    number = 1 if part is None else read_count(part, "the part")
    if number > len(tables):
        has = {0: "no table", 1: "only one table"}.get(len(tables), f"{len(tables)} tables")
        raise InputError(f"there is no table {number}: this result has {has}")
    return tables if part is None else [tables[number - 1]]


def weakest_kind(values: Iterable[Labelled]) -> Kind:
    """Approximate is weaker than certified, and certified than exact."""
    kinds = {value.kind for value in values}
    order: tuple[Kind, ...] = ("approximate", "certified")
    return next((kind for kind in order if kind in kinds), "exact")


def _kind(result: Result, table: Table) -> str | None:
    """The weakest among a table's values, or else the result's own. None if a column says it."""
    if "kind" in table.headers:
        return None
    values = [x for row in table.rows for x in row if isinstance(x, Labelled)]
    return weakest_kind(values) if values else getattr(result, "kind", None)


def _latex(blocks: Iterable[Block], width: str | float | None, standalone: bool) -> str:
    page = LatexPage(read_width(width))
    body = page.render(blocks)
    return page.document(body) if standalone else body


def read_layout(format: str | None, width: str | float | None, standalone: bool) -> str | None:
    """A format's name, or None for text, if the other options go with it."""
    format = None if format is None else read_choice(format, "the table's format", TABLE_FORMATS)
    if format != "latex" and (width is not None or standalone):
        raise InputError("only LaTeX takes a width or makes a document, as with --table latex")
    read_width(width)
    return format


def _compared(item: object) -> list[object]:
    fields = dataclasses.fields(item)  # type: ignore[arg-type]
    return [getattr(item, field.name) for field in fields if field.compare]


def _same(first: Any, second: Any) -> bool:
    """Whether two things record the same, which is never in doubt, unlike two numbers' equality."""
    if first is second:
        return True
    if hasattr(first, "tolist") and hasattr(second, "tolist"):
        return _same(first.tolist(), second.tolist())
    if isinstance(first, Labelled) or isinstance(second, Labelled):
        return type(first) is type(second) and first.same_answer(second)
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        return first.keys() == second.keys() and all(_same(x, second[k]) for k, x in first.items())
    if type(first) is type(second):
        if isinstance(first, tuple | list):
            return len(first) == len(second) and all(map(_same, first, second))
        if isinstance(first, partial):
            return _same(*((x.func, x.args, x.keywords) for x in (first, second)))
        if isinstance(first, MethodType):
            return _same(*((x.__func__, x.__self__) for x in (first, second)))
        if dataclasses.is_dataclass(first):
            return _same(_compared(first), _compared(second))
    return bool(first == second or (first != first and second != second))


def jsonable(item: object) -> Json:
    """Computed values become strings that lose nothing; counts stay integers."""
    if item is None or isinstance(item, str | int):
        return item
    if isinstance(item, Result):
        return item.json_field()
    if dataclasses.is_dataclass(item):
        return jsonable(vars(item))
    if isinstance(item, Mapping):
        return {str(key): jsonable(value) for key, value in item.items()}
    if isinstance(item, sympy.MatrixBase):
        return _rows(item)
    if isinstance(item, sympy.Basic):
        return sympify_text(item)
    if isinstance(item, float | Fraction):
        return str(item)
    if hasattr(item, "tolist"):
        return jsonable(item.tolist())
    return [jsonable(part) for part in item] if isinstance(item, Iterable) else str(item)


def _rows(matrix: sympy.MatrixBase) -> list[list[str]]:
    """Most entries are zero or repeat, so each is written only once."""
    rows = [["0"] * matrix.cols for _ in range(matrix.rows)]
    entries = matrix.todok()
    texts = {entry: sympify_text(entry) for entry in set(entries.values())}
    for (i, j), entry in entries.items():
        rows[i][j] = texts[entry]
    return rows
