"""The options that say how an answer is shown."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import symline
from symline.core.progress import clear_progress

if TYPE_CHECKING:
    from symline.core.results import Result


from symline.cli.options.common import Form, text_option


@dataclass(frozen=True)
class OutputOptions:
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False
    full: Annotated[bool, Option("--full", help="Print long answers whole.")] = False

    def show(self, result: "Result") -> None:
        text = json.dumps(result.to_json()) if self.as_json else self._render(result)
        clear_progress()
        print(text)

    def _render(self, result: "Result") -> str:
        return result.render(full=self.full)


@dataclass(frozen=True)
class FormulaOutputOptions(OutputOptions):
    latex: Annotated[bool, Option("--latex", help="Write formulas in LaTeX.")] = False

    def _render(self, result: "Result") -> str:
        return result.render(full=self.full, latex=self.latex)


@dataclass(frozen=True)
class FormOptions:
    form: Form = None
    named: Annotated[bool, Option("--named", help="Name common subexpressions.")] = False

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
