"""Pictures of results. Matplotlib is the extra `plot`."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import singledispatch
from pathlib import Path
from typing import Any

from symline.core.errors import InputError, import_extra, quoted
from symline.design.allocation import Allocation, ParetoFront
from symline.estimates.estimate import NAMES, Estimate
from symline.latency.law import DelayLaw
from symline.measures.relays import Occupancy
from symline.simulation.simulate import Simulation
from symline.sweeps.sweep import Sweep
from symline.sweeps.sweep_file import read_rows

FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg")
_MOST_IN_LEGEND = 10
_MOST_POINTS = 20_000


def check_target(path: str | Path) -> None:
    """Fail before the work, not after it."""
    import_extra("matplotlib", "plot")
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"the picture {quoted(str(path))} must end in one of {', '.join(FORMATS)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"the folder of {quoted(str(path))} does not exist")


@contextmanager
def figure(
    path: str | Path, rows: int = 1, size: tuple[float, float] = (6.4, 4.2)
) -> Iterator[Any]:
    """Axes to draw on, saved when the block ends. Pyplot's global state is left alone."""
    check_target(path)
    page = import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    yield page.subplots(rows)
    for axes in page.axes:
        axes.grid(alpha=0.25)
        if (
            0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_IN_LEGEND
            and not axes.get_legend()
        ):
            axes.legend(fontsize="small")
    page.savefig(path, dpi=130)


def floats(values: Iterable[Any]) -> list[float]:
    try:
        return [float(value) for value in values]
    except TypeError:
        raise InputError("a picture needs numbers, but the line has symbols") from None


def plot(result: Any, path: str | Path) -> None:
    """Draw a delay law, occupancy laws, an allocation, a Pareto front or a sweep into a file."""
    with figure(path) as axes:
        draw(result, axes)


@singledispatch
def draw(result: Any, axes: Any) -> None:
    raise InputError(f"there is no picture for a {type(result).__name__}")


@draw.register
def _delay(result: DelayLaw, axes: Any) -> None:
    axes.plot(floats(result.pmf), marker="." if len(result.pmf) < 100 else None)
    title = f"Delay, {NAMES.get(result.method, 'full chain')} ({result.kind})"
    axes.set(xlabel="epochs", ylabel="probability", title=title, ylim=(0, None))


@draw.register
def _occupancy(result: Occupancy | Estimate | Simulation, axes: Any) -> None:
    for relay, law in enumerate(result.occupancy, 1):
        axes.plot(floats(law), marker="." if len(law) < 100 else None, label=f"relay {relay}")
    axes.locator_params(axis="x", integer=True)
    axes.set(xlabel="packets held", ylabel="probability", title=f"Occupancy ({result.kind})")


@draw.register
def _allocation(result: Allocation, axes: Any) -> None:
    for label in dict.fromkeys(result.labels):
        relays = [i for i, own in enumerate(result.labels) if own == label]
        axes.bar([i + 1 for i in relays], [result.buffers[i] for i in relays], label=label)
    axes.locator_params(integer=True)
    axes.set(xlabel="relay", ylabel="slots", title=f"Capacity {result.capacity.text}")


@draw.register
def _front(result: ParetoFront, axes: Any) -> None:
    delays = floats([point.mean_delay for point in result.points])
    axes.step(delays, floats([point.capacity for point in result.points]), ".-", where="post")
    title = f"Pareto front, {NAMES.get(result.method, 'exact chain')}"
    axes.set(xlabel="mean delay", ylabel="capacity", title=title)


@draw.register
def _sweep(result: Sweep, axes: Any) -> None:
    """Against the grid's first name, with a curve for each value of the others; or by row."""
    curves: dict[str, list[tuple[float, float]]] = {}
    across = "row"
    for row in itertools.islice(
        read_rows(Path(result.path)), 0, None, 1 + result.rows // _MOST_POINTS
    ):
        place, rest = float(row["row"]), ""
        if point := re.fullmatch(
            r"(\w+)=(\d+/[1-9]\d*|[\d.]+(?:e-\d+)?)((?: \w+=[-\d./e]+)*)", row["label"]
        ):
            across, place, rest = point[1], float(Fraction(point[2])), point[3]
        for quantity in filter(row.get, result.quantities):
            curves.setdefault(quantity + rest, []).append((place, float(row[quantity])))
    for name, points in curves.items():
        axes.plot(*zip(*points, strict=True), ".-", label=name)
    axes.set(xlabel=across, ylabel=", ".join(result.quantities))
