"""A figure of the paper as data, from which both its pictures and its CSV file are made."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from symline.core.files import write_new
from symline.core.value import Value
from symline.plots.charts import whole_ticks
from symline.plots.pages import COLOURS, new_axes, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".png", ".pdf", ".csv")

Look = Literal["solid", "band", "dashed", "dotted", "guide"]
_LOOKS: dict[Look, dict[str, Any]] = {
    # Where curves coincide, a wide pale one lies under thin broken ones, and all of them show.
    "band": {"linewidth": 5, "alpha": 0.3, "solid_capstyle": "butt"},
    "solid": {"linewidth": 1.2},
    "dashed": {"linewidth": 1.2, "linestyle": (0, (5, 3)), "zorder": 3},
    "dotted": {"linewidth": 1.6, "linestyle": (0, (1, 1.5)), "zorder": 4},
    "guide": {"linewidth": 0.8, "linestyle": "-."},
}


@dataclass(frozen=True)
class Point:
    x: float
    y: Value | float
    simulated: bool = False
    half_width: float | None = None
    """Of the 95 % interval of a simulated point, where it is known."""

    @property
    def kind(self) -> str:
        computed = self.y.kind if isinstance(self.y, Value) else "approximate"
        return "simulated" if self.simulated else computed


@dataclass(frozen=True)
class Curve:
    label: str
    points: Sequence[Point]
    colour: int
    """A place in `COLOURS`."""
    look: Look = "solid"
    marker: str = ""


def points(x: Iterable[float], y: Iterable[Value | float], simulated: bool = False) -> list[Point]:
    """As many as both have."""
    return [Point(*pair, simulated) for pair in zip(x, y, strict=False)]


@dataclass(frozen=True)
class Panel:
    title: str
    x_name: str
    y_name: str
    curves: Sequence[Curve]


class Figure(Protocol):
    def draw(self) -> "Axes":
        """Any one of the axes of a new figure."""

    def rows(self) -> Iterator[Sequence[object]]:
        """Its data, under a header."""


@dataclass(frozen=True)
class Panels:
    """Computed points are filled and joined. Simulated ones are hollow and stand alone."""

    panels: Sequence[Panel]

    def draw(self) -> "Axes":
        for panel, axes in zip(self.panels, new_axes(len(self.panels)), strict=True):
            for curve in panel.curves:
                _draw_curve(axes, curve)
            axes.set(title=panel.title, xlabel=panel.x_name, ylabel=panel.y_name)
            if all(isinstance(x.x, int) for curve in panel.curves for x in curve.points):
                whole_ticks(axes.xaxis)
            axes.legend(fontsize="small", handlelength=3)
        return axes

    def rows(self) -> Iterator[Sequence[object]]:
        yield "panel", "curve", "x_name", "x", "y_name", "y", "kind", "error"
        for panel in self.panels:
            for curve in panel.curves:
                for x in curve.points:
                    y, error = (x.y.text, x.y.error) if isinstance(x.y, Value) else (x.y, None)
                    error_size = x.half_width if x.simulated else error
                    names = (panel.title, curve.label, panel.x_name)
                    yield *names, x.x, panel.y_name, y, x.kind, error_size


def _draw_curve(axes: "Axes", curve: Curve) -> None:
    colour = COLOURS[curve.colour]
    if computed := [x for x in curve.points if not x.simulated]:
        x, y = [x.x for x in computed], [float(x.y) for x in computed]
        style = {"color": colour, "marker": curve.marker, "markersize": 4, **_LOOKS[curve.look]}
        axes.plot(x, y, label=curve.label, **style)
    if simulated := [x for x in curve.points if x.simulated]:
        x, y = [x.x for x in simulated], [float(x.y) for x in simulated]
        widths = [x.half_width or 0 for x in simulated]
        axes.errorbar(
            x,
            y,
            widths if any(widths) else None,
            fmt=curve.marker or "o",
            color=colour,
            markerfacecolor="none",
            markeredgewidth=0.8,
            markersize=6 if len(x) < 30 else 3.5,
            capsize=2,
            label=f"{curve.label}, simulated",
        )


def write(figure: Figure, stem: Path) -> None:
    """One file for each of `SUFFIXES`."""
    axes, text = figure.draw(), io.StringIO()
    save(axes, stem.with_suffix(".png"))
    save(axes, stem.with_suffix(".pdf"))
    csv.writer(text, lineterminator="\n").writerows(figure.rows())
    write_new(stem.with_suffix(".csv"), text.getvalue(), force=True)
