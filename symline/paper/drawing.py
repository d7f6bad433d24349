"""A figure of the paper as data, from which both its pictures and its CSV file are made."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from symline.base.files import write_new
from symline.plots.charts import whole_ticks
from symline.plots.pages import COLOURS, check_target, new_axes, save
from symline.values.value import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUFFIXES = (".png", ".pdf", ".csv")

Look = Literal["solid", "band", "dashed", "dotted", "guide"]
_LOOKS: dict[Look, dict[str, Any]] = {
    # Where curves coincide, a wide pale one lies under thin broken ones, and all of them show.
    "band": {"linewidth": 5, "solid_capstyle": "butt"},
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
    size: float = 5
    """Of the marker. Where points coincide, a later one should be smaller."""
    key: str = ""
    """Its entry in the legend, if it shares one with other curves."""


def points(x: Iterable[float], y: Iterable[Value | float], simulated: bool = False) -> list[Point]:
    """As many as both have."""
    return [Point(*pair, simulated) for pair in zip(x, y, strict=False)]


@dataclass(frozen=True)
class Panel:
    title: str
    x_name: str
    y_name: str
    curves: Sequence[Curve]
    logarithmic: bool = False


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
        all_axes = new_axes(len(self.panels), size=(6.4, 2.3 + 2.4 * len(self.panels)))
        legends = [_draw_panel(*pair) for pair in zip(all_axes, self.panels, strict=True)]
        # Below the panels, where it hides nothing; only a panel with other curves gets its own.
        style: dict[str, Any] = {"fontsize": "small", "handlelength": 3}
        shared, page = legends[0], all_axes[0].figure
        page.legend(shared.values(), shared, loc="outside lower center", ncols=3, **style)
        for axes, own in zip(all_axes, legends, strict=True):
            if not own.keys() <= shared.keys():
                axes.legend(own.values(), own, **style)
        return all_axes[0]

    def rows(self) -> Iterator[Sequence[object]]:
        yield "panel", "curve", "x_name", "x", "y_name", "y", "kind", "error"
        for panel in self.panels:
            for curve in panel.curves:
                for x in curve.points:
                    y, error = (x.y.text, x.y.error) if isinstance(x.y, Value) else (x.y, None)
                    names = (panel.title, curve.label, panel.x_name)
                    yield *names, x.x, panel.y_name, y, x.kind, error


def _draw_panel(axes: "Axes", panel: Panel) -> dict[str, Any]:
    """Returns the entries of its legend."""
    legend: dict[str, Any] = {}
    for curve in panel.curves:
        computed = [x for x in curve.points if not x.simulated]
        simulated = [x for x in curve.points if x.simulated]
        if simulated:
            legend[f"{curve.label}, simulated"] = _hollow(axes, curve, simulated)
        if computed:
            legend[curve.key or curve.label] = _joined(axes, curve, computed)
    axes.set(title=panel.title, xlabel=panel.x_name, ylabel=panel.y_name)
    if panel.logarithmic:
        axes.set_yscale("log")
    if all(isinstance(x.x, int) for curve in panel.curves for x in curve.points):
        whole_ticks(axes.xaxis)
    return dict(sorted(legend.items(), key=lambda entry: entry[0].endswith("simulated")))


def _joined(axes: "Axes", curve: Curve, points: Sequence[Point]) -> object:
    colour = COLOURS[curve.colour]
    [line] = axes.plot(
        [x.x for x in points],
        [float(x.y) for x in points],
        color=(colour, 0.3 if curve.look == "band" else 1),
        marker=curve.marker,
        markersize=curve.size,
        markerfacecolor=colour,
        markeredgewidth=0,
        **_LOOKS[curve.look],
    )
    return line


def _hollow(axes: "Axes", curve: Curve, points: Sequence[Point]) -> object:
    [line] = axes.plot(
        [x.x for x in points],
        [float(x.y) for x in points],
        "o",
        color=COLOURS[curve.colour],
        markerfacecolor="none",
        markeredgewidth=0.8,
        markersize=3.5,
    )
    return line


def savable(make: Callable[[], Figure]) -> Callable[..., Figure]:
    """Given a path, the function also draws its figure there."""

    def made(path: str | Path | None = None) -> Figure:
        if path is None:
            return make()
        check_target(path)
        save((figure := make()).draw(), path)
        return figure

    # Not functools.wraps, which would hide `path` from the signature.
    for name in ("__module__", "__name__", "__qualname__", "__doc__"):
        setattr(made, name, getattr(make, name))
    return made


def write(figure: Figure, stem: Path) -> None:
    """One file for each of `SUFFIXES`."""
    axes, text = figure.draw(), io.StringIO()
    save(axes, stem.with_suffix(".png"))
    save(axes, stem.with_suffix(".pdf"))
    csv.writer(text, lineterminator="\n").writerows(figure.rows())
    write_new(stem.with_suffix(".csv"), text.getvalue(), force=True)
