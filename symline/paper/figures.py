"""The paper's data figures."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import sympy

from symline.chain.graph import state_graph
from symline.estimates.estimate import NAMES, estimate
from symline.latency.delay import delay
from symline.model.line import Line
from symline.paper.drawing import Curve, Figure, Look, Panel, Panels, Point, points, savable
from symline.paper.measurements import DIGITS, true_delay, true_value
from symline.paper.numbers import CONTINUOUS, DELAY_SIZES, DESIGN, HOP_COUNTS, STEPPED, eight_hops
from symline.plots.pages import floats, new_axes
from symline.quantities.simulate import simulate
from symline.values.value import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CAPACITY = "capacity (packets/epoch)"
_BLUE, _RED, _GREEN, _PURPLE, _ORANGE, _SKY, _BLACK, _GREY = range(8)
_ESTIMATES: dict[str, tuple[int, Look]] = {"rbie": (_RED, "dotted"), "dbie": (_BLACK, "dashed")}
_THREE_LOOKS: tuple[Look, ...] = ("solid", "dashed", "dotted")
_MARKERS = "os^D"
_SHRINKING = (9, 5.5, 4)


def _measured(places: Sequence[float], lines: Sequence[Line], quantity: str) -> list[Point]:
    return points(places, (true_value(line, quantity) for line in lines))


def _capacities(places: Sequence[float], lines: Sequence[Line]) -> list[Curve]:
    curves = [
        Curve("upper bound", _measured(places, lines, "upper_bound"), _GREEN, marker="v"),
        Curve("capacity", _measured(places, lines, "capacity"), _BLUE, "band", "o"),
        Curve("lower bound", _measured(places, lines, "lower_bound"), _PURPLE, marker="^"),
    ]
    for method, name in NAMES.items():
        rates = (estimate(line, method=method, digits=DIGITS).capacity for line in lines)
        curves.append(Curve(name, points(places, rates), *_ESTIMATES[method]))
    return curves


def _for_two_erasures(
    places: range, line: Callable[[str, int], Line], x: str, fixed: str
) -> Figure:
    def panel(erasure: str) -> Panel:
        curves = _capacities(places, [line(erasure, place) for place in places])
        return Panel(f"{fixed}, ε = {erasure}", x, _CAPACITY, curves)

    return Panels([panel("0.25"), panel("0.5")])


@savable
def capacity_against_hops() -> Figure:
    return _for_two_erasures(HOP_COUNTS, lambda e, h: Line(e, 5, hops=h), "hops h", "m = 5")


@savable
def capacity_against_buffer() -> Figure:
    return _for_two_erasures(range(1, 16), lambda e, m: Line(e, m, hops=5), "buffer m", "h = 5")


@savable
def capacity_against_erasure() -> Figure:
    lines = [Line(sympy.Rational(k, 20), 5, hops=5) for k in range(2, 11)]
    erasures = floats(line.erasures[0] for line in lines)
    cut = points(erasures, (Value.exact(line.success[0]) for line in lines))
    curves = [*_capacities(erasures, lines), Curve("min-cut", cut, _GREY, "guide")]
    return Panels([Panel("h = 5, m = 5", "erasure probability ε", _CAPACITY, curves)])


@savable
def delay_profiles() -> Figure:
    laws, tails, gaps = [], [], []
    for size, colour, look in zip(DELAY_SIZES, (_BLUE, _GREEN, _PURPLE), _THREE_LOOKS, strict=True):
        line, label = eight_hops(size), f"m = {size}"
        true = true_delay(line)
        epochs = range(len(true.pmf))
        laws.append(Curve(label, points(epochs, true.pmf), colour, "band"))
        settled = [x for x in points(epochs, true.tails) if float(x.y)]
        tails.append(Curve(label, settled, colour, "band"))
        found = {method: delay(line, method=method, upto=epochs[-1]) for method in NAMES}
        for method, law in found.items():
            name, style = NAMES[method], _ESTIMATES[method]
            for curves, chances in ((laws, law.pmf), (tails, law.tails)):
                curves.append(Curve(f"{label}, {name}", points(epochs, chances), *style, key=name))
        difference = np.subtract(floats(found["dbie"].cdf), floats(found["rbie"].cdf))
        gaps.append(Curve(label, points(epochs, difference.tolist()), colour, look))
    return Panels(
        [
            Panel("h = 8, ε = 0.25", "delay (epochs)", "probability", laws),
            Panel("The tail", "delay (epochs)", "chance of a longer delay", tails, True),
            Panel("The two estimates", "delay (epochs)", "cdf of DbIE − cdf of RbIE", gaps),
        ]
    )


@savable
def departure_density() -> Figure:
    step, epochs = float(STEPPED.epoch), 2000
    run = simulate(CONTINUOUS, seed=1)
    assert run.gap_pmf is not None
    shares = run.gap_pmf[: round(step * epochs / run.bin_width)]
    times = ((k + 0.5) * run.bin_width for k in itertools.count())
    measured = points(times, floats(shares / run.bin_width), simulated=True)
    curves = [Curve("continuous time", measured, _BLUE)]
    for method, name in NAMES.items():
        pmf = floats(estimate(STEPPED, method=method, gaps_upto=epochs).gap_pmf[1:])
        density = points((k * step for k in itertools.count(1)), (x / step for x in pmf))
        curves.append(Curve(f"{name}, step {step}", density, *_ESTIMATES[method]))
    title = "λ = (10, 3, 2.99), m = (3, 3)"
    return Panels([Panel(title, "time between departures (s)", "density", curves)])


@savable
def continuous_against_discrete() -> Figure:
    sizes = range(1, 16)

    def rates(step: str | None) -> list[Point]:
        lines = [Line(rates=2, step=step, buffers=m, hops=4) for m in sizes]
        return _measured(sizes, lines, "capacity")

    steps = enumerate(("1/4", "1/8", "1/16", "1/64"))
    curves = [Curve(f"τ = {x}", rates(x), i, "solid", _MARKERS[i]) for i, x in steps]
    curves.append(Curve("continuous", rates(None), _BLACK, "dashed"))
    return Panels([Panel("h = 4, λ = 2", "buffer m", "throughput (packets/s)", curves)])


@savable
def relay_delays() -> Figure:
    sizes, rates, delays = range(1, 21), [], []
    for relay in range(3):
        lines = [DESIGN.with_buffers([m if i == relay else 20 for i in range(3)]) for m in sizes]
        found, label = [estimate(line) for line in lines], f"relay {relay + 1}"
        style = (relay, _THREE_LOOKS[relay], _MARKERS[relay], _SHRINKING[relay])
        rates.append(Curve(label, points(sizes, (x.capacity for x in found)), *style))
        delays.append(Curve(label, points(sizes, (x.relay_delays[relay] for x in found)), *style))
    title, across = "ε = (0.3, 0.5, 0.5, 0.2), the other buffers 20", "that relay's buffer"
    return Panels(
        [
            Panel(title, across, "capacity by RbIE", rates),
            Panel("The same lines", across, "delay at that relay (epochs)", delays),
        ]
    )


@savable
def occupancies() -> Figure:
    choices = ((5, 21, 4), (4, 20, 6), (15, 15, 15))
    laws = [estimate(DESIGN.with_buffers(sizes)).occupancy for sizes in choices]

    def panel(relay: int) -> Panel:
        styles = zip(itertools.count(), _THREE_LOOKS, _MARKERS, _SHRINKING)
        curves = [
            Curve(f"m = {sizes}", points(itertools.count(), law[relay]), *style)
            for sizes, law, style in zip(choices, laws, styles, strict=True)
        ]
        return Panel(f"Relay {relay + 1}", "packets held", "probability by RbIE", curves)

    return Panels([panel(relay) for relay in range(3)])


@dataclass(frozen=True)
class _States:
    graph: nx.DiGraph

    def draw(self) -> "Axes":
        graph, [axes] = self.graph.copy(), new_axes(1, size=(10, 8.5))
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        places = {state: state[::-1] for state in graph}
        shared = {"ax": axes, "node_size": 1100, "connectionstyle": "arc3,rad=0.16"}
        names = {state: _name(state) for state in graph}
        nx.draw_networkx(graph, places, labels=names, node_color="#cfe2f3", **shared)
        labels = {(u, v): _typeset(p) for u, v, p in graph.edges(data="probability")}
        nx.draw_networkx_edge_labels(graph, places, labels, font_size=9, **shared)
        axes.set(title="States $n_1 n_2$ for m = (2, 2), without self-loops; $p_i = 1 - ε_i$")
        axes.set_axis_off()
        return axes

    def rows(self) -> Iterator[Sequence[object]]:
        yield "from_n1", "from_n2", "to_n1", "to_n2", "probability"
        yield from ((*u, *v, p) for u, v, p in self.graph.edges(data="probability"))


@savable
def three_hop_states() -> Figure:
    return _States(state_graph(Line(buffers=[2, 2])))


def _name(state: tuple[int, ...]) -> str:
    return "".join(map(str, state))


def _typeset(probability: sympy.Expr) -> str:
    shown = {1 - x: sympy.Symbol(f"p_{x.name[1:]}") for x in probability.free_symbols}
    text = str(probability.xreplace(shown))
    return "$" + text.replace("e", r"\varepsilon_").replace("*", "") + "$"


FIGURES = (
    capacity_against_hops,
    capacity_against_buffer,
    capacity_against_erasure,
    delay_profiles,
    departure_density,
    continuous_against_discrete,
    relay_delays,
    occupancies,
    three_hop_states,
)
