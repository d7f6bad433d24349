"""The paper's data figures. Error bars are 95 % intervals of simulated points."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from symline.chain.graph import state_graph
from symline.core.line import Line
from symline.estimates.estimate import NAMES, estimate
from symline.latency.delay import delay
from symline.paper.measurements import DIGITS, measure, simulated
from symline.paper.numbers import CONTINUOUS, DESIGN, HOP_COUNTS, STEPPED, eight_hops
from symline.plots import figure, floats
from symline.simulation.simulate import simulate

_CAPACITY = "capacity (packets/epoch)"
_STYLES = {"rbie": ":", "dbie": "--"}


def _capacities(axes: Any, places: Sequence[float], lines: Sequence[Line]) -> None:
    for quantity, marker in (("upper_bound", "v"), ("capacity", "o"), ("lower_bound", "^")):
        points = [measure(line, quantity) for line in lines]
        values, widths = floats(x.value for x in points), [x.half_width or np.nan for x in points]
        label = quantity.replace("_", " ")
        axes.errorbar(places, values, widths, marker=marker, markersize=4, capsize=4, label=label)
    for method, name in NAMES.items():
        rates = floats(estimate(line, method=method, digits=DIGITS).capacity for line in lines)
        axes.plot(places, rates, _STYLES[method], label=name, zorder=3)


def _for_two_erasures(
    path: Path, places: range, line: Callable[[str, int], Line], **labels: str
) -> None:
    with figure(path, rows=2, size=(6.4, 7)) as panels:
        for axes, erasure in zip(panels, ("0.25", "0.5"), strict=True):
            _capacities(axes, places, [line(erasure, place) for place in places])
            axes.set(
                xlabel=labels["x"], ylabel=_CAPACITY, title=f"{labels['fixed']}, ε = {erasure}"
            )


def capacity_against_hops(path: Path) -> None:
    _for_two_erasures(path, HOP_COUNTS, lambda e, h: Line(e, 5, hops=h), x="hops h", fixed="m = 5")


def capacity_against_buffer(path: Path) -> None:
    _for_two_erasures(
        path, range(1, 16), lambda e, m: Line(e, m, hops=5), x="buffer m", fixed="h = 5"
    )


def capacity_against_erasure(path: Path) -> None:
    erasures = [k / 20 for k in range(2, 11)]
    with figure(path) as axes:
        _capacities(axes, erasures, [Line(erasure, 5, hops=5) for erasure in erasures])
        axes.plot(erasures, [1 - erasure for erasure in erasures], "k-.", label="min-cut")
        axes.set(xlabel="erasure probability ε", ylabel=_CAPACITY, title="h = 5, m = 5")


def delay_profiles(path: Path) -> None:
    last = 130
    with figure(path, rows=2, size=(6.4, 7)) as (laws, gaps):
        for colour, size in zip(("C0", "C1", "C2"), (5, 10, 15), strict=True):
            line, source = eight_hops(size), "full chain" if size == 5 else "simulated"
            true: Any = delay(line, upto=last).pmf if size == 5 else simulated(line).delay_pmf
            laws.plot(
                floats(true)[: last + 1],
                ".",
                color=colour,
                markersize=3,
                label=f"m = {size}, {source}",
            )
            found = {name: delay(line, method=name, upto=last) for name in NAMES}
            for method, law in found.items():
                laws.plot(
                    floats(law.pmf),
                    _STYLES[method],
                    color=colour,
                    label=f"m = {size}, {NAMES[method]}",
                )
            difference = np.subtract(floats(found["dbie"].cdf), floats(found["rbie"].cdf))
            gaps.plot(difference, color=colour, label=f"m = {size}")
        laws.set(xlabel="delay (epochs)", ylabel="probability", title="h = 8, ε = 0.25")
        gaps.set(xlabel="delay (epochs)", ylabel="cdf of DbIE − cdf of RbIE")


def departure_density(path: Path) -> None:
    step, epochs = float(STEPPED.epoch), 2000
    run = simulate(CONTINUOUS, seed=1)
    assert run.gap_pmf is not None
    shares = run.gap_pmf[: round(step * epochs / run.bin_width)]
    with figure(path) as axes:
        times = (np.arange(len(shares)) + 0.5) * run.bin_width
        axes.plot(
            times, shares / run.bin_width, ".", markersize=4, label="continuous time, simulated"
        )
        for method, name in NAMES.items():
            pmf = floats(estimate(STEPPED, method=method, gaps_upto=epochs).gap_pmf[1:])
            axes.plot(
                step * np.arange(1, epochs + 1),
                np.divide(pmf, step),
                _STYLES[method],
                label=f"{name}, step {step}",
            )
        axes.set(
            xlabel="time between departures (s)",
            ylabel="density",
            title="λ = (10, 3, 2.99), m = (3, 3)",
        )


def continuous_against_discrete(path: Path) -> None:
    sizes = range(1, 16)
    with figure(path) as axes:
        for step in ("1/4", "1/8", "1/16", "1/64", None):
            rates = [measure(Line(rates=2, step=step, buffers=m, hops=4)).value for m in sizes]
            axes.plot(
                sizes,
                floats(rates),
                ".--" if step else "k-",
                label=f"τ = {step}" if step else "continuous",
            )
        axes.set(xlabel="buffer m", ylabel="throughput (packets/s)", title="h = 4, λ = 2")


def relay_delays(path: Path) -> None:
    sizes = range(1, 21)
    with figure(path, rows=2, size=(6.4, 7)) as (rates, delays):
        for relay in range(3):
            lines = [
                DESIGN.with_buffers([m if i == relay else 20 for i in range(3)]) for m in sizes
            ]
            found, label = [estimate(line) for line in lines], f"relay {relay + 1}"
            rates.plot(sizes, floats(x.capacity for x in found), ".-", label=label)
            delays.plot(sizes, floats(x.relay_delays[relay] for x in found), ".-", label=label)
        rates.set(
            ylabel="RbIE capacity",
            title="ε = (0.3, 0.5, 0.5, 0.2), the other buffers 20",
            xticks=sizes[1::2],
        )
        delays.set(
            xlabel="that relay's buffer", ylabel="delay at that relay (epochs)", xticks=sizes[1::2]
        )


def occupancies(path: Path) -> None:
    with figure(path, rows=3, size=(6.4, 8)) as panels:
        for sizes in ((5, 21, 4), (4, 20, 6), (15, 15, 15)):
            for axes, law in zip(
                panels, estimate(DESIGN.with_buffers(sizes)).occupancy, strict=True
            ):
                axes.plot(floats(law), ".-", label=f"m = {sizes}")
        for relay, axes in enumerate(panels, 1):
            axes.locator_params(axis="x", integer=True)
            axes.set(xlabel=f"packets at relay {relay}", ylabel="RbIE probability")


def three_hop_states(path: Path) -> None:
    graph = state_graph(Line(buffers=[2, 2]))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    places, shared = {state: state[::-1] for state in graph}, {"ax": None, "node_size": 1100}
    with figure(path, size=(10, 8.5)) as axes:
        shared["ax"], bend = axes, "arc3,rad=0.16"
        names = {state: f"{state[0]}{state[1]}" for state in graph}
        nx.draw_networkx(
            graph, places, labels=names, node_color="#cfe2f3", connectionstyle=bend, **shared
        )
        labels = {(u, v): _typeset(p) for u, v, p in graph.edges(data="probability")}
        nx.draw_networkx_edge_labels(
            graph, places, labels, font_size=8, connectionstyle=bend, **shared
        )
        axes.set(title="States $n_1 n_2$ for m = (2, 2), without self-loops; $p_i = 1 - ε_i$")
        axes.set_axis_off()


def _typeset(probability: Any) -> str:
    shown = {1 - x: type(x)(f"p_{x.name[1:]}") for x in probability.free_symbols}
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
