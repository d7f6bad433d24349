"""The options that say how an answer is shown."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import symline
from symline.base.errors import InputError
from symline.base.progress import clear_progress
from symline.cli.options.common import Form, text_option

if TYPE_CHECKING:
    from symline.values.results import Result


@dataclass(frozen=True)
class PlainOutputOptions:
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False
    full: Annotated[bool, Option("--full", help="Print long answers whole.")] = False

    def show(self, result: "Result") -> None:
        text = json.dumps(result.to_json()) if self.as_json else self._render(result)
        clear_progress()
        print(text)

    def _render(self, result: "Result") -> str:
        return result.render(full=self.full)


@dataclass(frozen=True, kw_only=True)
class LayoutOptions:
    width: Annotated[
        str | None,
        text_option("--width", metavar="LENGTH", help="The widest line of LaTeX. Default: 345pt."),
    ] = None
    standalone: Annotated[bool, Option("--standalone", help="Write a whole LaTeX document.")] = (
        False
    )


@dataclass(frozen=True, kw_only=True)
class OutputOptions(LayoutOptions, PlainOutputOptions):
    table: Annotated[
        str | None,
        text_option("--table", metavar="FORMAT", help="Only the tables: latex, markdown or csv."),
    ] = None
    part: Annotated[
        int | None, text_option("--part", metavar="N", help="With --table: only table number N.")
    ] = None

    def __post_init__(self) -> None:
        """A mistake here is reported before the work, not after it."""
        if self.part is not None and self.table is None:
            raise InputError("--part chooses among tables; add --table latex, markdown or csv")
        if self.as_json and (self.table is not None or self.standalone):
            raise InputError("--json goes with neither --table nor --standalone")
        if (self.table, self.width, self.standalone) != (None, None, False):
            from symline.values.results import read_layout

            read_layout(self._format, self.width, self.standalone)

    @property
    def _format(self) -> str | None:
        return "latex" if self.table is None and self.standalone else self.table

    def _render(self, result: "Result") -> str:
        width, standalone = self.width, self.standalone
        if self.table is None:
            latex = self._format == "latex"
            return result.render(full=self.full, latex=latex, width=width, standalone=standalone)
        text = result.to_table(self.table, part=self.part, width=width, standalone=standalone)
        if self.table.strip().lower() == "csv":
            self._tell_what_csv_cannot(result)
        return text

    def _tell_what_csv_cannot(self, result: "Result") -> None:
        count, remarks = len(list(result.tables())), result.remarks()
        if count > 1 and self.part is None:
            remarks.append(f"This is table 1 of {count}; --part chooses another.")
        clear_progress()
        sys.stderr.writelines(f"{remark}\n" for remark in remarks)


@dataclass(frozen=True)
class FormulaOutputOptions(OutputOptions):
    latex: Annotated[bool, Option("--latex", help="Write all of it in LaTeX.")] = False

    @property
    def _format(self) -> str | None:
        return "latex" if self.table is None and self.latex else super()._format


@dataclass(frozen=True)
class FormOptions:
    form: Form = None
    named: Annotated[
        bool, Option("--named", help="Name repeated parts, where that is shorter.")
    ] = False

    def applied(self, value: "symline.Value", line: "symline.Line") -> "Result":
        if self.form is None and not self.named:
            return value
        return symline.readable(value, line, form=self.form or "shortest", named=self.named)


@dataclass(frozen=True)
class PlotOptions:
    plot: Annotated[
        Path | None,
        text_option("--plot", metavar="FILE", help="Draw it too (needs the extra 'plot')."),
    ] = None

    def __post_init__(self) -> None:
        if self.plot is not None:
            from symline.plots import check_target

            check_target(self.plot)

    def drawn(self, result: "Result") -> "Result":
        if self.plot is not None:
            symline.plot(result, self.plot)
        return result
