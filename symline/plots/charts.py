"""A family of curves, drawn so that a reader can tell which is which however many there are."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from symline.base.errors import import_extra
from symline.writing.escapes import latex_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Setting = int | float | str

_MOST_IN_LEGEND = 8
_MOST_MARKED = 60
_NAMES_APART = 0.035
"""As a share of the panel's side: about the height of a line of small type."""
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^vDP<X"


@dataclass(frozen=True)
class Curve:
    x: Sequence[Setting]
    y: Sequence[float]
    settings: Mapping[str, Setting] = field(default_factory=dict)
    """What sets it apart from the other curves of its quantity."""
    quantity: str = ""
    """Where a chart has several."""
    names: Sequence[str] = ()
    """To write beside its points."""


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
    key = _Key([x for x in charts[0].curves if x.quantity == charts[0].curves[0].quantity])
    for chart, axes in zip(charts, panels, strict=True):
        _draw_curves(axes, chart, key)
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
    key.explain(charts, panels)


def typeset(symbol: str) -> str:
    """α for alpha, and λ₂ for lambda2. Any other name stays as it is."""
    found = re.fullmatch(r"([A-Za-z][a-z]+)_?(\d*)", symbol)
    if not found:
        return symbol
    case = "CAPITAL" if found[1][0].isupper() else "SMALL"
    try:
        letter = unicodedata.lookup(f"GREEK {case} LETTER {found[1].replace('mbda', 'mda')}")
    except KeyError:
        return symbol
    return letter + found[2].translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def whole_ticks(axis: Any) -> None:
    locator = import_extra("matplotlib.ticker", "plot").MaxNLocator
    axis.set_major_locator(locator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def plain(text: str) -> str:
    """Matplotlib would take what stands between two dollar signs for TeX, or all of it."""
    if import_extra("matplotlib", "plot").rcParams["text.usetex"]:
        return latex_text(unicodedata.normalize("NFKC", text))
    return text.replace("$", r"\$")


def _draw_curves(axes: "Axes", chart: Chart, key: "_Key") -> None:
    """Where a panel has several quantities, dashes tell those apart, and colours the settings."""
    quantities, colours = _quantities(chart), dict[tuple[Setting, ...], Any]()
    for curve in chart.curves:
        style, settings = key.style(curve), tuple(curve.settings.values())
        if quantities:
            style |= _pattern(quantities.index(curve.quantity)) | {"markersize": 3}
            if not settings:
                style["label"] = plain(curve.quantity)
            elif settings in colours:
                style |= {"color": colours[settings], "label": None}
        _draw_curve(axes, chart.form, curve, style)
        if quantities:
            colours[settings] = axes.lines[-1].get_color()
        _name_points(axes, curve)


def _quantities(chart: Chart) -> list[str]:
    return list(dict.fromkeys(x.quantity for x in chart.curves if x.quantity))


def _pattern(place: int) -> dict[str, Any]:
    dashes, marker = _DASHES[place % len(_DASHES)], _MARKERS[place % len(_MARKERS)]
    return {"linestyle": dashes, "marker": marker, "markersize": 4}


def _name_points(axes: "Axes", curve: Curve) -> None:
    """Slanting down from a rising curve. Where points crowd, the later ones keep their names."""
    if not curve.names:
        return
    axes.margins(min(0.04 + 0.016 * max(map(len, curve.names)), 0.5))
    colour = axes.lines[-1].get_color()
    (left, right), (bottom, top), last = axes.get_xlim(), axes.get_ylim(), math.inf
    for x, y, name in reversed(list(zip(map(float, curve.x), curve.y, curve.names, strict=True))):
        along = (x - left) / (right - left) + (y - bottom) / (top - bottom) * 2 / 3
        if abs(last - along) >= _NAMES_APART:
            slant: dict[str, Any] = {"rotation": -45, "rotation_mode": "anchor", "va": "center"}
            axes.annotate(name, (x, y), (4, -4), textcoords="offset points", size="small", **slant)
            axes.scatter(x, y, s=12, color=colour)
            last = along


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
        return _pattern(self._labels[label] if len(self._labels) <= _MOST_IN_LEGEND else 0)

    def style(self, curve: Curve) -> dict[str, Any]:
        label = self._label(curve)
        if self._coloured is None:
            return self._pattern(label) | {"label": label or None}
        colour = self._scale.to_rgba(curve.settings[self._coloured])
        return self._pattern(label) | {"label": None, "color": colour, "markersize": 3, "lw": 1}

    def explain(self, charts: Sequence[Chart], panels: Sequence["Axes"]) -> None:
        sample = partial(import_extra("matplotlib.lines", "plot").Line2D, [], [], color="0.3")
        for chart, axes in zip(charts, panels, strict=True):
            names, entries = _quantities(chart), []
            has_settings = bool(chart.curves[0].settings)
            if self._coloured is None and (self._others or names):
                entries = axes.get_legend_handles_labels()[0]
            elif self._others and axes is panels[0]:
                labels = {x: x for x in self._labels}
                if len(labels) > _MOST_IN_LEGEND:
                    each = plain(f"a curve for each {', '.join(self._others)}")
                    labels = {next(iter(labels)): each}
                entries = [sample(label=words, **self._pattern(x)) for x, words in labels.items()]
            if has_settings:
                bare = {"marker": ""} if len(chart.curves[0].x) > _MOST_MARKED else {}
                entries += [
                    sample(label=plain(x), **_pattern(k) | bare) for k, x in enumerate(names)
                ]
            if entries:
                axes.legend(handles=entries, fontsize="small", handlelength=3)
        if self._coloured is not None:
            name, slimness = plain(self._coloured), 20 if len(panels) == 1 else 40
            page = panels[0].figure
            bar = page.colorbar(self._scale, ax=list(panels), label=name, aspect=slimness)
            if all(isinstance(x, int) for x in self._values):
                whole_ticks(bar.ax.yaxis)
