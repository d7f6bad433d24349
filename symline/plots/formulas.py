"""A formula as a curve, or as a family of curves."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import sympy

from symline.base.errors import InputError, quoted
from symline.base.parameters import Number, read_list, read_number
from symline.plots.charts import Chart, Curve, typeset
from symline.plots.results import by_unit
from symline.values.value import Value

Places: TypeAlias = Number | tuple[Number, Number] | Iterable[Number]
"""One value, the two ends of a range, or a list of values."""

_POINTS, _CURVES = 200, 5
_SIZES_OF_A_FAMILY = (1, 2, 3, 5, 10)
_STEEP = 30


def formula_charts(
    formulas: Sequence[Value], across: str | None, over: Mapping[str, Places], panels: int = 0
) -> list[Chart]:
    """Those in one unit share a panel, unless the caller has `panels` for them all."""
    if len({tuple(x.symbols) for x in formulas}) > 1:
        raise InputError("these formulas have different symbols; draw them one by one")
    charts = {x.name: formula_chart(x, across, over) for x in formulas}

    def shared(unit: str, names: list[str]) -> Chart:
        own = [charts[name] for name in names]
        curves = [replace(x, quantity=chart.y_name) for chart in own for x in chart.curves]
        merged = replace(own[0], curves=curves, y_name=unit, logarithmic=_has_pole(curves))
        return merged if len(own) > 1 else own[0]

    if panels == len(charts):
        return list(charts.values())
    return [shared(*panel) for panel in by_unit(list(charts))]


def formula_chart(formula: Value, across: str | None, over: Mapping[str, Places]) -> Chart:
    names, given = [x.name for x in formula.symbols], {str(k): x for k, x in over.items()}
    if not names:
        raise InputError("there is no picture for one number; give the line a symbol, or use sweep")
    for name in (*given, *([] if across is None else [str(across)])):
        if name not in names:
            raise InputError(f"the formula has no symbol {quoted(name)}, only {', '.join(names)}")
    free = [name for name in names if name not in given or len(read_list(given[name], name)) > 1]
    if len(free) > 2:
        raise InputError(
            f"a picture can vary two symbols, but {', '.join(free)} are free; fix the others, as "
            f"in over={{{free[-1]!r}: 0.5}}"
        )
    across = str(across or next(iter(free), names[0]))
    sizes = _buffer_sizes(formula)
    places = {x: _places(x, given.get(x), x in sizes, on_axis=x == across) for x in names}
    x, curves = places.pop(across), []
    for values in itertools.product(*places.values()):
        point = dict(zip(places, values, strict=True))
        y = np.asarray(formula(*((x if name == across else point[name]) for name in names)))
        curves.append(Curve(x, y.tolist(), {typeset(k): v for k, v in point.items() if k in free}))
    title = ", ".join(
        f"{typeset(name)} = {x[0]:g}" for name, x in places.items() if name not in free
    )
    y_name = formula.name.replace("_", " ") if formula.name.isidentifier() else formula.name
    return Chart(curves, typeset(across), y_name, title, logarithmic=_has_pole(curves))


def _buffer_sizes(formula: Value) -> set[str]:
    """The symbols in an exponent, and those with a buffer's usual name."""
    powers = formula.raw.atoms(sympy.Pow) if isinstance(formula.raw, sympy.Expr) else ()
    exponents = {x.name for power in powers for x in power.exp.free_symbols}
    return exponents | {x.name for x in formula.symbols if re.fullmatch(r"[nm]\d*", x.name)}


def _places(name: str, given: Places | None, whole: bool, on_axis: bool) -> list[float]:
    if given is None and whole:
        return list(range(1, 21) if on_axis else _SIZES_OF_A_FAMILY)
    count = _POINTS if on_axis else _CURVES
    if given is None:
        return [(k + 0.5) / count for k in range(count)]
    numbers = [read_number(x, f"a value for {name}") for x in read_list(given, name)]
    if not numbers or (whole and any(x.denominator != 1 for x in numbers)):
        raise InputError(f"{name} needs {'whole numbers' if whole else 'at least one value'}")
    if isinstance(given, tuple) and len(numbers) == 2:
        spread = np.linspace(float(numbers[0]), float(numbers[1]), count).tolist()
        return list(dict.fromkeys(map(round, spread))) if whole else list(spread)
    return [int(x) if whole else float(x) for x in numbers]


def _has_pole(curves: list[Curve]) -> bool:
    """A delay grows without bound as a link dies, which would flatten all the rest."""
    y = np.array([curve.y for curve in curves])
    y = y[np.isfinite(y)]
    return bool(y.size and y.min() > 0 and y.max() > _STEEP * np.median(y))
