"""From one row of a table to a line and the values claimed for it."""

import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy

from symline.base.errors import InputError, SymlineError, quoted
from symline.crosscheck.columns import (
    GRID_POINT,
    IN_WORDS,
    LINKS,
    LISTS,
    MEMORY,
    SWEEP_COLUMNS,
    WITH_POLYNOMIALS,
    Column,
    Columns,
)
from symline.crosscheck.row_cells import Cell, evaluated, refuse_unnamed_items, with_runs_numbered
from symline.measures.quantity import Quantity
from symline.measures.throughput import CAPACITY
from symline.model.line import Line
from symline.model.line_file import parsed
from symline.model.line_input import fixed_length, for_each_link, listed
from symline.quantities.language import at_values, symbols_of
from symline.quantities.named import OF_THE_PAPER
from symline.tables.cells import (
    COMMA,
    MARKS,
    PLUS_MINUS,
    POINT,
    Item,
    Written,
    is_abridged,
    read_as,
    read_gappy_list_as,
    read_list_as,
    read_result_as,
)
from symline.tables.records import Record

_ERRORS_IN_HALF_WIDTH = Fraction("1.96")
"""Of a 95% interval, for a normal law."""


def _rules(cell: Cell) -> list[str]:
    """Also as BAS and BBS, the field's names for blocking after and before service."""
    words = re.findall(
        r"[^\W_]+|\.{3}|(?<![^\W_])-", unicodedata.normalize("NFKC", cell.text).lower()
    )
    return [{"bas": "after", "bbs": "before"}.get(x, x) for x in words if x != "service"]


def _in_fours(items: Sequence[Item]) -> list[object]:
    """Gilbert channels, and any dots between them; none if the numbers do not come in fours."""
    channels: list[object] = []
    for is_dots, group in itertools.groupby(items, lambda x: x is ...):
        run = list(group)
        if not is_dots and len(run) % 4:
            return []
        channels += run if is_dots else [run[i : i + 4] for i in range(0, len(run), 4)]
    return channels


def _sweep_fields(record: Record) -> dict[str, str]:
    """The cells by name, if one of our own sweeps wrote the row."""
    fields = dict(record.cells)
    in_memory = fields.keys() >= {"row", "label", "buffers", "error"}
    if fields.keys() >= {GRID_POINT, "buffers"}:
        # A table says "capacity error" where a file says capacity_error.
        named = {name.replace(" ", "_"): text for name, text in fields.items()}
        return named | {"label": fields[GRID_POINT]}
    return fields if in_memory or fields.get("format", "").startswith("symline-sweep") else {}


class Layout(Columns):
    """Columns that can also tell whether a row describes a line."""

    def fits(self, record: Record) -> bool:
        try:
            Row(record, self).line()
        except SymlineError:
            return False
        return True


class Row:
    def __init__(self, record: Record, columns: Columns) -> None:
        if record.problem:
            raise InputError(record.problem)
        self._own = _sweep_fields(record)
        # A sweep's grid may use a name such as n or p, which would describe the line again.
        grid = {
            part.partition("=")[0] for part in self._own.get("label", "").split() if "=" in part
        }
        grid -= {x for x in grid if f"grid_{x}" in self._own}
        self._grid = grid
        self._columns, self._named = columns, columns.named(record)
        cells = [
            Cell(name, column, text)
            for name, text in self._named
            if (column := columns.of_cell(name, text))
            and (name not in grid or name in SWEEP_COLUMNS or name in OF_THE_PAPER)
        ]
        self._from_zero = {x.column.role for x in cells if x.column.number == 0}
        self._cells = [cell for cell in with_runs_numbered(cells) if not cell.is_empty]

    def _with(self, *roles: str) -> list[Cell]:
        return [cell for cell in self._cells if cell.column.role in roles]

    @property
    def results(self) -> list[Cell]:
        return [x for x in self._cells if x.column.quantity]

    @property
    def _decisive(self) -> list[Cell]:
        """The results on which the verdict rests."""
        return [x for x in self.results if not x.column.advisory] or self.results

    def is_advisory(self, cell: Cell) -> bool:
        return cell not in self._decisive

    def quantity(self, cell: Cell) -> Quantity:
        """The symbols of a text get their values from the columns of their names."""
        assert cell.column.quantity is not None
        values = {x: self._symbol_value(x) for x in symbols_of(cell.column.quantity)}
        if unknown := [name for name, value in values.items() if value is None]:
            raise cell.error(f"but no column gives a value to {quoted(unknown[0])}")
        return at_values(cell.column.quantity, {k: sympy.Rational(x) for k, x in values.items()})

    @property
    def label(self) -> str:
        return " ".join(cell.text for cell in self._with("label"))

    @property
    def _marks(self) -> tuple[str, ...]:
        """The decimal mark that this row's plain cells show, or both if they show no one mark."""
        numbers = [
            x
            for x in self._cells
            if x.column.is_single and not (x.column.advisory and self.is_advisory(x))
        ]
        shown = {tuple(mark for mark in MARKS if read_result_as(x.text, mark)) for x in numbers}
        shown |= {(POINT,) for x in self._with(*LINKS) if "0." in x.text}
        certain = [marks for marks in shown if len(marks) == 1]
        return certain[0] if len(certain) == 1 else MARKS

    def number(self, cell: Cell) -> Written:
        read = read_result_as if cell.column.quantity else read_as
        readings = {mark: found for mark in MARKS if (found := read(cell.text, mark))}
        if not readings:
            has_error = read is read_result_as and re.search(f"{PLUS_MINUS}|[(]", cell.text)
            raise cell.error(
                "which is not a number"
                + (" with its standard error, as 0.401 ± 0.002 or 0.401(2)" if has_error else "")
            )
        if len({(x.value, x.standard_error) for x in readings.values()}) == 1:
            return next(iter(readings.values()))
        if POINT in cell.text and self._marks != (COMMA,):
            return readings[POINT]
        if COMMA in cell.text and len(self._marks) == 1:
            return readings[self._marks[0]]
        raise cell.error("where the mark may part decimals or thousands")

    def standard_error(self, cell: Cell) -> Fraction | None:
        """A column that names no quantity belongs to the only result, or else to the capacity."""
        roles, quantity = {x.column.role for x in self._decisive}, cell.column.role
        is_main = cell.column.quantity == CAPACITY or roles == {quantity}
        is_main &= not self.is_advisory(cell)
        own = self.number(cell).standard_error
        errors = self._with("stderr") + ([] if own is not None else self._with("ci95"))
        for error in sorted(errors, key=lambda x: x.column.of is None):
            if error.column.of == quantity or (error.column.of is None and is_main):
                if any(x.name == error.name and x.text != error.text for x in self._cells):
                    raise error.error("and is repeated; add its result's name, as in WIP_se")
                value = self.number(error).value
                if value is None or value < 0:
                    raise error.error(
                        "but a standard error or a half-width is a number, at least 0"
                    )
                if own is not None and own != value:
                    raise error.error(f"but {quoted(cell.text)} gives another standard error")
                return value / _ERRORS_IN_HALF_WIDTH if error.column.role == "ci95" else value
        return own

    def stated_error(self, cell: Cell) -> Fraction:
        """What a sweep recorded for an approximate value."""
        found = read_as(self._own.get(f"{cell.name}_error", ""), POINT)
        return (found and found.value) or Fraction(0)

    def line(self) -> Line:
        """Commas may part a list or mark decimals. Usually only one reading makes a line."""
        refuse_unnamed_items(self._named, self._columns)
        for cell in self._with(*LISTS):
            if is_abridged(cell.text):
                raise cell.error("which was shortened for printing; write the list out whole")
        self._evaluate_polynomials()
        defaults = self._columns.defaults
        forms = [x for x in LINKS if self._with(x)] or [x for x in LINKS if x in defaults]
        if not forms or not (self._with("buffers") or "buffers" in defaults):
            raise InputError(
                "it gives no " + ("buffers" if forms else "erasures, success, rates or gilbert")
            )
        lines = [self._line_from(form) for form in forms]
        if len(set(lines)) > 1:
            raise InputError(f"its {' and '.join(forms)} describe different lines")
        options = self._options(lines[0].hops)
        return self._with_numbers(Line(**lines[0].keywords, **options) if options else lines[0])

    def _options(self, hops: int) -> dict[str, Any]:
        defaults = self._columns.defaults
        found = {role: defaults[role] for role in (*MEMORY, "update") if role in defaults}
        found |= {role: self._option(role, hops) for role in MEMORY if self._with(role)}
        if cells := self._with("update"):
            found["update"] = " ".join(dict.fromkeys(x for cell in cells for x in _rules(cell)))
        # A blank failure is a reliable line, but a repair without any such column is a mistake.
        has_column = any(
            (x := self._columns[name]) and x.role == "failure" for name, _ in self._named
        )
        if "failure" not in found and (has_column or not self._with("repair", "fails")):
            return {role: x for role, x in found.items() if role not in ("repair", "fails")}
        return found

    def _with_numbers(self, line: Line) -> Line:
        """The symbols of the defaults get their values from the columns of their names."""
        values = {x.name: self._symbol_value(x.name) for x in line.all_symbols}
        for name, value in values.items():
            if value is None:
                raise InputError(
                    f"the line has the symbol {quoted(name)}; give its value in a column of that "
                    "name, which must mean nothing else"
                )
        return line.subs(values) if values else line

    def _evaluate_polynomials(self) -> None:
        marks = self._marks
        changed = {
            x: evaluated(x, self._symbol_value, marks) for x in self._with(*WITH_POLYNOMIALS)
        }
        self._cells = [changed.get(x, x) for x in self._cells]

    def _symbol_value(self, symbol: str) -> Fraction | None:
        """From the one column of that name; in another letter case if none has this one."""
        for spelling in (str, str.casefold):
            cells = [
                Cell(name, Column("symbol"), text)
                for name, text in self._named
                if spelling(name) == spelling(symbol) and self._is_free(name)
            ]
            if len(cells) == 1:
                self._cells = [x for x in self._cells if x.name != cells[0].name]
                return self._finite(cells[0])
        return None

    def _is_free(self, name: str) -> bool:
        """Whether a column can hold the value of a symbol. It is then no result."""
        column = self._columns[name]
        return (
            column is None or column.advisory or (name in self._grid and name not in SWEEP_COLUMNS)
        )

    def _option(self, role: str, hops: int) -> Any:
        """One setting for each link, or one for all. None leaves a link as in the paper."""
        cells = self._with(role)
        if cells[0].column.number is None and len(cells) == 1:
            return _rules(cells[0]) if role in IN_WORDS else self._settings(cells[0], hops)
        found: dict[int, object] = {}
        for cell in cells:
            link = (cell.column.number or 0) - (role not in self._from_zero)
            if cell.column.number is None or link in found or link >= hops:
                raise cell.error(f"but that is not one more link's {role} on this line")
            values = _rules(cell) if role in IN_WORDS else self._settings(cell, 1)
            if len(values) != 1:
                raise cell.error("which is not a single setting")
            found[link] = values[0]
        default = self._columns.defaults.get(role, "before" if role == "blocking" else None)
        others = for_each_link(default, role, hops) if len(found) < hops else [None] * hops
        return [found.get(link, other) for link, other in enumerate(others)]

    def _settings(self, cell: Cell, hops: int) -> Sequence[Item | None]:
        marks = self._marks if COMMA in cell.text else (POINT,)
        readings = {tuple(x) for mark in MARKS if (x := read_gappy_list_as(cell.text, mark))}
        fitting = [x for x in readings if len(x) in (1, hops)] or list(readings)
        if len(fitting) > 1 and len(marks) == 1:
            return read_gappy_list_as(cell.text, marks[0]) or fitting[0]
        if len(fitting) != 1:
            raise cell.error("which is not a list of numbers, parted by spaces")
        return fitting[0]

    def _line_from(self, form: str) -> Line:
        single = {
            role: self._finite(cells[0]) for role in ("step", "hops") if (cells := self._with(role))
        }
        defaults = self._columns.defaults
        if form == "rates" and "step" in defaults:
            single.setdefault("step", defaults["step"])
        lines: dict[Line, set[tuple[str, str]]] = {}
        stretched: dict[Line, set[tuple[str, str]]] = {}
        problems = []
        options = (
            self._channels() if form == "gilbert" and self._with(form) else self._lists(form),
            self._lists("buffers"),
        )
        for (links, link_marks), (sizes, size_marks) in itertools.product(*options):
            try:
                keywords: dict[str, Any] = {form: links, **single}
                if "hops" in defaults and not (fixed_length(links) or fixed_length(sizes)):
                    keywords.setdefault("hops", defaults["hops"])
                line = Line(buffers=sizes, **keywords)
                stretches = len(sizes) == 1 and line.hops > 2 and "hops" not in keywords
                if stretches and not self._one_size_serves_all(link_marks, size_marks):
                    raise InputError(
                        f"{line.hops} links need one buffer size for each of {line.hops - 1} "
                        "relays, but got 1"
                    )
                found = (stretched if stretches else lines).setdefault(line, set())
                found.update(itertools.product(link_marks, size_marks))
            except InputError as problem:
                problems.append(problem)
        # With one buffer size any list of links fits, so such a reading says the least.
        lines = lines or stretched
        if not lines:
            raise InputError(
                f"{self._names(form)}: {problems[-1 if self._marks == (COMMA,) else 0]}"
            )
        if len(lines) > 1:
            usual = [
                x
                for x, marks in lines.items()
                if len(self._marks) == 1 and self._marks * 2 in marks
            ]
            if len(usual) != 1:
                raise InputError(
                    f"{self._names(form)}: the commas may part a list or mark decimals; part lists "
                    "with spaces"
                )
            return usual[0]
        return next(iter(lines))

    def _one_size_serves_all(self, *readings: Sequence[str]) -> bool:
        """Not one under m1, which is the first relay's, nor one that takes another decimal mark."""
        usual = all(set(marks) & set(self._marks) for marks in readings)
        return usual and all(cell.column.number is None for cell in self._with("buffers")[:1])

    def _names(self, form: str) -> str:
        names = [quoted(cell.name) for cell in self._with(form, "buffers")]
        listing = f"columns {', '.join(names[:8])}{', ...' * (len(names) > 8)}"
        return listing if names else "the defaults"

    def _finite(self, cell: Cell) -> Fraction:
        if (value := self.number(cell).value) is None:
            raise cell.error("which is not a finite number")
        return value

    def _lists(self, role: str) -> Sequence[tuple[Sequence[Item], Sequence[str]]]:
        """Each way to read a parameter, with the decimal marks that give it."""
        if not (cells := self._with(role)):
            return [(listed(self._columns.defaults[role], role), MARKS)]
        if len(cells) == 1 and cells[0].has_matrices:
            return [(listed(parsed(cells[0].text, f"column {quoted(cells[0].name)}"), role), MARKS)]
        if any(cell.column.number is not None for cell in cells):
            for plain in (cell for cell in cells if cell.column.number is None):
                raise plain.error(f"but numbered columns give the {role} too; map one to 'ignore'")
            return [(list(self._numbered(cells)), MARKS)]
        if len({cell.text for cell in cells}) > 1:
            raise cells[1].error(f"but column {quoted(cells[0].name)} gives the {role} too")
        readings: dict[tuple[Item, ...], list[str]] = {}
        # A point marks thousands only in a row that shows decimal commas.
        marks = MARKS if COMMA in cells[0].text or self._marks == (COMMA,) else (POINT,)
        for mark in marks:
            if values := read_list_as(cells[0].text, mark):
                readings.setdefault(tuple(values), []).append(mark)
        if not readings:
            raise cells[0].error("which is not a list of numbers")
        return list(readings.items())

    def _channels(self) -> Sequence[tuple[Sequence[object], Sequence[str]]]:
        """Like `_lists`, for Gilbert channels: P, R, EG and EB for each, in any brackets."""
        cells = sorted(self._with("gilbert"), key=lambda x: x.column.number or 0)
        numbers = [x.column.number for x in cells]
        first = int("gilbert" not in self._from_zero)
        if numbers not in ([None], list(range(first, first + len(cells)))):
            raise cells[-1].error("but the other Gilbert columns leave a gap or repeat a link")
        flat = "; ".join(re.sub(r"[\[\](){}]", "", x.text).strip() for x in cells)
        readings = [
            (channels, [mark])
            for mark in MARKS
            if (channels := _in_fours(read_list_as(flat, mark) or []))
        ]
        if not readings:
            raise cells[0].error("which is not the four numbers P, R, EG and EB for each link")
        return readings

    def _numbered(self, cells: list[Cell]) -> Iterator[Fraction]:
        """From 1, or from 0."""
        ordered = sorted(cells, key=lambda x: x.column.number or 0)
        # MATLAB and NumPy pad shorter lines with NaN.
        while len(ordered) > 1 and ordered[-1].text.lower() == "nan":
            ordered.pop()
        for expected, cell in enumerate(ordered, min(1, ordered[0].column.number or 0)):
            if cell.column.number != expected:
                repeated = (cell.column.number or 0) < expected
                raise cell.error(
                    "but that number is given twice"
                    if repeated
                    else f"but number {expected} is empty"
                )
            yield self._finite(cell)
