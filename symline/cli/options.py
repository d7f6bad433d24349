"""Options that several commands share, each declared once."""

import dataclasses
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import symline
from symline.core.budget import Limits
from symline.core.progress import clear_progress

if TYPE_CHECKING:
    from symline.core.results import Result


def _text(*names: str, metavar: str, help: str) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False)


Digits = Annotated[int | None, _text("--digits", metavar="N", help="Significant digits.")]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
Form = Annotated[
    str | None, _text("--form", metavar="NAME", help="Factor in: erasure, success, odds, shortest.")
]
ChainName = Annotated[
    str, Option("--chain", metavar="emc|amc", help="The exact chain, or the one that drops.")
]


@dataclass(frozen=True)
class LineOptions:
    buffers: Annotated[
        str | None, _text("-m", "--buffers", metavar="LIST", help="One size for each relay: 5,5,5.")
    ] = None
    erasures: Annotated[
        str | None,
        _text(
            "-e",
            "--erasures",
            metavar="LIST",
            help="One for each link: decimals, fractions or symbols. Default: e1,e2,...",
        ),
    ] = None
    success: Annotated[
        str | None, _text("-p", "--success", metavar="LIST", help="The same as 1 - erasure.")
    ] = None
    rates: Annotated[
        str | None, _text("--rates", metavar="LIST", help="Link rates of a continuous-time line.")
    ] = None
    step: Annotated[
        str | None, _text("--step", metavar="TAU", help="Discretise the rates with this step.")
    ] = None
    hops: Annotated[
        str | None, _text("--hops", metavar="H", help="Repeat single values to this many links.")
    ] = None

    def build(self) -> "symline.Line":
        return symline.Line(**dataclasses.asdict(self))

    def build_if_given(self) -> "symline.Line | None":
        return None if self == LineOptions() else self.build()

    def build_links(self) -> "symline.Line":
        """For a command that chooses the buffers itself."""
        if self.buffers is not None:
            return self.build()
        return symline.Line.of_links(**{k: v for k, v in vars(self).items() if k != "buffers"})


@dataclass(frozen=True)
class AccuracyOptions:
    exact: Annotated[bool, Option("--exact", help="Insist on an exact answer.")] = False
    digits: Digits = None

    @property
    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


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
        Path | None, _text("--plot", metavar="FILE", help="Draw it too (needs the extra 'plot').")
    ] = None

    def __post_init__(self) -> None:
        if self.plot is not None:
            from symline.plots import check_target

            check_target(self.plot)

    def drawn(self, result: "Result") -> "Result":
        if self.plot is not None:
            symline.plot(result, self.plot)
        return result


@dataclass(frozen=True)
class ParallelOptions:
    workers: Annotated[
        int | None, _text("--workers", metavar="N", help="Local cores to use. Default: all.")
    ] = None
    scheduler: Annotated[
        str | None,
        _text("--scheduler", metavar="ADDRESS", help="Run on Dask (needs the extra 'cluster')."),
    ] = None

    @contextmanager
    def keywords(self) -> Iterator[dict[str, Any]]:
        from symline.core.parallel import cluster

        with cluster(self.scheduler) as executor:
            yield {"workers": self.workers, "executor": executor}


@dataclass(frozen=True)
class LimitOptions:
    max_seconds: Annotated[
        float, Option("--max-seconds", metavar="S", help="Refuse a solve that would take longer.")
    ] = Limits.seconds
    max_gigabytes: Annotated[
        float, Option("--max-gigabytes", metavar="G", help="Refuse a solve that would need more.")
    ] = Limits.gigabytes
