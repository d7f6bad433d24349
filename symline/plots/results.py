"""What each kind of result shows."""

import itertools
import math
from functools import singledispatch

from symline.base.errors import InputError, SymlineError, quoted
from symline.design.allocation import Allocation, ParetoFront
from symline.estimates.estimate import NAMES, Estimate
from symline.latency.law import DelayLaw
from symline.measures.relays import Occupancy
from symline.plots.charts import Chart, Curve, Setting, typeset
from symline.plots.pages import floats
from symline.quantities.language import read_quantity
from symline.quantities.named import QUANTITIES
from symline.simulation.simulate import Simulation
from symline.sweeps.results import Sweep, SweepRow
from symline.sweeps.sweep_file import column_of
from symline.values.value import Value

_MOST_POINTS = 20_000
_MOST_LABELS = 6
_MOST_LAWS = 5
_MOST_IN_A_PANEL = 5


@singledispatch
def charts_of(result: object) -> list[Chart]:
    raise InputError(
        f"there is no picture for a {type(result).__name__}; there is one for a formula, a sweep, "
        "the law of a time, occupancy laws, an allocation and a Pareto front"
    )


@charts_of.register
def _time(result: DelayLaw) -> list[Chart]:
    if not result.cdf:
        raise InputError(
            "this law has no table to draw; give numbers for the links, and no --exact"
        )
    method = NAMES.get(result.method, "full chain")
    title, across = f"{result.name.capitalize()}, {method} ({result.kind})", "epochs"
    if not result.shows_tails:
        curve = Curve(range(len(result.pmf)), floats(result.pmf))
        return [Chart([curve], across, "probability", title, from_zero=True)]
    moments: list[Setting] = list(range(len(result.tails)))
    if result.continuous:
        moments, across = [float(t) for t in result.times], "time"
    points = sorted(zip(moments, floats(result.tails), strict=True))
    curve = Curve([t for t, _ in points], [tail or math.nan for _, tail in points])
    return [Chart([curve], across, "probability of a longer time", title, logarithmic=True)]


@charts_of.register
def _occupancy(result: Occupancy | Estimate | Simulation) -> list[Chart]:
    """The law of each relay or, past a few relays, their means along the line."""
    laws = dict(enumerate(map(floats, result.occupancy), 1))
    title = f"Occupancy ({'simulated' if isinstance(result, Simulation) else result.kind})"
    if len(laws) > _MOST_LAWS:
        profile = Curve(list(laws), [sum(k * p for k, p in enumerate(x)) for x in laws.values()])
        return [Chart([profile], "relay", "mean packets held", title, from_zero=True)]
    curves = [Curve(range(len(law)), law, {"relay": relay}) for relay, law in laws.items()]
    return [Chart(curves, "packets held", "probability", title, from_zero=True)]


@charts_of.register
def _allocation(result: Allocation) -> list[Chart]:
    curves = []
    for label in dict.fromkeys(result.labels):
        relays = [i for i, own in enumerate(result.labels) if own == label]
        curves.append(
            Curve([i + 1 for i in relays], [result.buffers[i] for i in relays], {"": label})
        )
    title = f"Capacity {result.capacity:.6g}, by {NAMES.get(result.method, 'the exact chain')}"
    return [Chart(curves, "relay", "slots", title, "bars")]


@charts_of.register
def _front(result: ParetoFront) -> list[Chart]:
    points = result.points
    delays, capacities = floats(x.mean_delay for x in points), floats(x.capacity for x in points)
    curve = Curve(delays, capacities, names=[",".join(map(str, x.buffers)) for x in points])
    title = f"Pareto front, {NAMES.get(result.method, 'exact chain')}"
    return [Chart([curve], "mean delay", "capacity", title, "steps")]


def sweep_charts(result: Sweep, chosen: str | None, panels: int = 0) -> list[Chart]:
    """A curve for each quantity and each value of the grid's other names.

    Quantities in one unit share a panel, unless the caller has `panels` for them all.
    """
    # A stride that shared a factor with the grid would skip whole curves.
    strides = itertools.count(1 + result.rows // _MOST_POINTS)
    stride = next(k for k in strides if math.gcd(k, result.rows) == 1)
    rows = list(itertools.islice(result, 0, None, stride))
    varied = [name for name in result.grid_columns if len({row[name] for row in rows}) > 1]
    across = _across(result, rows, varied, chosen)
    # Against a quantity, each curve still follows the grid's first name.
    others = [name for name in varied if name != across] if across in varied else varied[1:]
    groups: dict[tuple[Setting, ...], list[SweepRow]] = {}
    for row in rows:
        groups.setdefault(tuple(_place(row[name]) for name in others), []).append(row)
    if across in varied and not isinstance(rows[0][across], str):
        groups = {key: sorted(x, key=lambda row: _place(row[across])) for key, x in groups.items()}

    def chart(unit: str, quantities: list[str]) -> Chart:
        curves = [
            Curve(
                [_place(row[across]) for row in group],
                [float(_place(row[quantity])) for row in group],
                dict(zip(map(_title, others), key, strict=True)),
                _title(quantity) if len(quantities) > 1 else "",
            )
            for quantity in quantities
            for key, group in groups.items()
        ]
        joined = varied and across != "row" and not isinstance(rows[0][across], str)
        y_name = unit if len(quantities) > 1 else _title(quantities[0])
        return Chart(curves, _title(across), y_name, form="lines" if joined else "points")

    drawn = [x for x in result.quantities if x != across] or [across]
    # Dashes cannot tell apart both the quantities and a second name of the grid.
    if len(others) > 1 or panels == len(drawn):
        return [chart("", [x]) for x in drawn]
    return [chart(*panel) for panel in by_unit(drawn)]


def by_unit(quantities: list[str]) -> list[tuple[str, list[str]]]:
    """For each panel, its unit and its quantities."""
    groups: dict[str, list[str]] = {}
    for name in quantities:
        groups.setdefault(_unit(name), []).append(name)
    return [
        (unit, names[k : k + _MOST_IN_A_PANEL])
        for unit, names in groups.items()
        for k in range(0, len(names), _MOST_IN_A_PANEL)
    ]


def _unit(column: str) -> str:
    """What the y axis says of quantities that share it."""
    try:
        quantity = read_quantity(column)
    except SymlineError:  # It was a user's own object or function.
        return column
    return quantity.unit or (quantity.stands_for or quantity).label


def _across(result: Sweep, rows: list[SweepRow], varied: list[str], chosen: str | None) -> str:
    if chosen is None:
        labels = {row["label"] for row in rows} - {""}
        labelled = len(labels) == len(rows) <= _MOST_LABELS
        return next(iter(varied or result.grid_columns), "label" if labelled else "row")
    choices = (*result.grid_columns, *result.quantities, "row")
    for name in (column_of(chosen), chosen):
        if name in choices:
            return name
    raise InputError(
        f"x is {quoted(chosen)}; for this sweep it must be one of {', '.join(choices)}"
    )


def _place(cell: Value | Setting | None) -> Setting:
    """A missing value, or one with no settled digit, leaves a gap in its curve."""
    if isinstance(cell, Value):
        return float(cell) if cell.digits != 0 else math.nan
    return math.nan if cell is None else cell


def _title(column: str) -> str:
    quantity = QUANTITIES.get(column)
    if quantity and quantity.is_estimate and quantity.stands_for:
        return f"{quantity.stands_for.label} by {quantity.label}"
    name = typeset(column.removeprefix("grid_"))
    return name.replace("_", " ") if name.isidentifier() else name
