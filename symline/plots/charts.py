"""A family of curves, drawn so that a reader can tell which is which however many there are."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from symline.base.errors import import_extra
from symline.writing.escapes import latex_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Setting = int | float | str

_MOST_IN_LEGEND = 8
_MOST_MARKED = 60
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^vDP<X"


@dataclass(frozen=True)
class Curve:
    x: Sequence[Setting]
    y: Sequence[float]
    settings: Mapping[str, Setting] = field(default_factory=dict)
    """What sets it apart from the others of its chart."""


@dataclass(frozen=True)
class Chart:
    """One panel. The panels of one picture have curves for the same settings."""

    curves: Sequence[Curve]
    x_name: str
    y_name: str
    title: str = ""
    form: Literal["lines", "points", "steps", "bars"] = "lines"
    from_zero: bool = False
    logarithmic: bool = False


def draw(charts: Sequence[Chart], panels: Sequence["Axes"]) -> None:
    key = _Key(charts[0].curves)
    for chart, axes in zip(charts, panels, strict=True):
        for curve in chart.curves:
            _draw_curve(axes, chart.form, curve, key.style(curve))
        axes.set(xlabel=plain(chart.x_name), ylabel=plain(chart.y_name))
        if chart.title:
            axes.set_title(plain(chart.title))
        if all(isinstance(x, int) for curve in chart.curves for x in curve.x):
            whole_ticks(axes.xaxis)
        if chart.form == "bars":
            whole_ticks(axes.yaxis)
        if chart.logarithmic:
            axes.set_yscale("log")
        if chart.from_zero:
            axes.autoscale(axis="y")  # A limit set for an earlier picture must not cut this one.
            axes.set_ylim(bottom=0, auto=None)
    key.explain(panels)


def whole_ticks(axis: Any) -> None:
    locator = import_extra("matplotlib.ticker", "plot").MaxNLocator
    axis.set_major_locator(locator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def plain(text: str) -> str:
    """Matplotlib would take what stands between two dollar signs for TeX, or all of it."""
    if import_extra("matplotlib", "plot").rcParams["text.usetex"]:
        return latex_text(text)
    return text.replace("$", r"\$")


def _draw_curve(axes: "Axes", form: str, curve: Curve, style: dict[str, Any]) -> None:
    places: Any = [plain(x) if isinstance(x, str) else x for x in curve.x]
    if form == "bars":
        axes.bar(places, curve.y, label=style["label"])
        return
    if form == "points":
        style["linestyle"] = "none"
    elif len(places) > _MOST_MARKED:
        style["marker"] = ""
    axes.plot(places, curve.y, drawstyle="steps-post" if form == "steps" else None, **style)


def _words(settings: Mapping[str, Setting]) -> str:
    parts = (
        f"{name} = {x:g}" if isinstance(x, float) else f"{name} = {x}" if name else str(x)
        for name, x in settings.items()
    )
    words = plain(", ".join(parts))
    # A legend leaves out a label that begins with an underscore.
    return f" {words}" if words.startswith("_") else words


class _Key:
    """A legend for a few curves. For more, a colour bar for one name and dashes for the others."""

    def __init__(self, curves: Sequence[Curve]) -> None:
        taken = {name: {x.settings[name] for x in curves} for name in curves[0].settings}
        numeric = [name for name in taken if not any(isinstance(x, str) for x in taken[name])]
        many = len(curves) > _MOST_IN_LEGEND
        self._coloured = max(numeric, key=lambda x: len(taken[x])) if many and numeric else None
        self._others = [name for name in taken if name != self._coloured]
        self._labels = {x: i for i, x in enumerate(dict.fromkeys(map(self._label, curves)))}
        if self._coloured is not None:
            self._values = taken[self._coloured]
            library = import_extra("matplotlib", "plot")
            # Viridis ends in a yellow that is lost on white.
            colours = library.colors.ListedColormap(library.colormaps["viridis"].colors[:230])
            span = library.colors.Normalize(min(self._values), max(self._values))
            self._scale = import_extra("matplotlib.cm", "plot").ScalarMappable(span, colours)

    def _label(self, curve: Curve) -> str:
        return _words({name: curve.settings[name] for name in self._others})

    def _pattern(self, label: str) -> dict[str, Any]:
        place = self._labels[label] if len(self._labels) <= _MOST_IN_LEGEND else 0
        dashes = _DASHES[place % len(_DASHES)]
        return {"linestyle": dashes, "marker": _MARKERS[place], "markersize": 4}

    def style(self, curve: Curve) -> dict[str, Any]:
        label = self._label(curve)
        if self._coloured is None:
            return self._pattern(label) | {"label": label or None}
        colour = self._scale.to_rgba(curve.settings[self._coloured])
        return self._pattern(label) | {"label": None, "color": colour, "markersize": 3, "lw": 1}

    def explain(self, panels: Sequence["Axes"]) -> None:
        first = panels[0]
        if self._coloured is None:
            if self._others:
                first.legend(fontsize="small", handlelength=3)
            return
        name, slimness = plain(self._coloured), 20 if len(panels) == 1 else 40
        bar = first.figure.colorbar(self._scale, ax=list(panels), label=name, aspect=slimness)
        if all(isinstance(x, int) for x in self._values):
            whole_ticks(bar.ax.yaxis)
        if self._others:
            sample = import_extra("matplotlib.lines", "plot").Line2D
            labels = {x: x for x in self._labels}
            if len(labels) > _MOST_IN_LEGEND:
                labels = {next(iter(labels)): plain(f"a curve for each {', '.join(self._others)}")}
            samples = [sample([], [], color="0.3", **self._pattern(x)) for x in labels]
            first.legend(samples, labels.values(), fontsize="small", handlelength=3)
