"""Pictures of results. Matplotlib is the extra `plot`, and is imported only to draw.

Read `charts` (curves, and how they are drawn), then `results` and `formulas`, which say what each
kind of result shows. `pages` makes the figures and saves them.
"""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from symline.base.errors import InputError
from symline.plots.charts import draw as draw_charts
from symline.plots.formulas import Places, formula_charts
from symline.plots.pages import check_target as check_target
from symline.plots.pages import given_axes, new_axes, save
from symline.plots.results import charts_of, sweep_charts
from symline.quantities.compute import Computed
from symline.sweeps.results import Sweep
from symline.values.results import Result
from symline.values.value import Value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    result: Result,
    path: str | os.PathLike[str] | None = None,
    *,
    ax: "Axes | Iterable[Axes] | None" = None,
    x: str | None = None,
    over: Mapping[str, Places] | None = None,
) -> "Axes | tuple[Axes, ...] | None":
    """Draw a formula, a sweep, a delay law, occupancy laws, an allocation or a Pareto front.

    Parameters
    ----------
    result : Result
        A formula in one symbol gives a curve, and one in two a family of curves. A sweep, or
        `compute` with several formulas, gives a panel for each unit, such as rates or packets.
        The occupancies of more than five relays give their means along the line.
    path : path, optional
        A .png, .pdf, .svg, .eps or .jpg file to write.
    ax : matplotlib Axes, or one for each panel, optional
        Where to draw. By default, a new figure. A sweep also takes one for each quantity.
    x : str, optional
        What runs along the x axis: a symbol of the formula, or a name of the sweep's grid or one
        of its quantities. By default, the first.
    over : dict, optional
        For symbols of a formula: a pair (first, last), a list of values, or one fixed value. By
        default a buffer size runs from 1 to 20, and any other symbol from 0 to 1.

    Returns
    -------
    matplotlib.axes.Axes, tuple of Axes, or None
        Without a path, the axes that were drawn on, or a tuple if there are several panels.

    Raises
    ------
    InputError
        If the result has no picture, or the other arguments do not fit it.

    Examples
    --------
    >>> from symline import Line, capacity
    >>> from matplotlib.figure import Figure
    >>> axes = plot(capacity(Line("e", "n")), ax=Figure().subplots(), over={"n": [1, 2, 5]})
    >>> [curve.get_label() for curve in axes.lines]
    ['n = 1', 'n = 2', 'n = 5']
    """
    if path is not None:
        check_target(path)
    given = None if ax is None else given_axes(ax)
    if isinstance(result, Value):
        charts = formula_charts([result], x, over or {}, 1)
    elif isinstance(result, Computed):
        charts = formula_charts(list(result), x, over or {}, len(given or ()))
    elif over is not None or (x is not None and not isinstance(result, Sweep)):
        raise InputError("only a formula takes 'over', and only a formula or a sweep takes 'x'")
    elif isinstance(result, Sweep):
        charts = sweep_charts(result, x, len(given or ()))
    else:
        charts = charts_of(result)
    count = len(charts)
    panels = new_axes(count, shown=path is None) if given is None else given
    if len(panels) != count:
        raise InputError(
            f"the picture has {count} panel{'s' * (count > 1)}, but ax has {len(panels)}"
        )
    draw_charts(charts, panels)
    if path is not None:
        save(panels[0], path)
        return None
    return panels[0] if count == 1 else tuple(panels)
