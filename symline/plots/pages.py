"""Figures to draw on, in one style, and the files that they become."""

import io
import math
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, SupportsFloat

from symline.base.errors import InputError, import_extra, quoted
from symline.base.files import write_new
from symline.base.settings import Shared

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = (".png", ".pdf", ".svg", ".eps", ".jpg")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's, which colour-blind readers can tell apart, with grey for their faint yellow."""


def check_target(path: str | os.PathLike[str]) -> None:
    """Fail before the work, not after it."""
    import_extra("matplotlib", "plot")
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"the picture {quoted(str(path))} must end in one of {', '.join(FORMATS)}")
    if not Path(path).parent.is_dir():
        raise InputError(f"the folder of {quoted(str(path))} does not exist")


def new_axes(
    count: int, size: tuple[float, float] | None = None, shown: bool = False
) -> list["Axes"]:
    """Pyplot learns only of a figure that is to be `shown`, in a notebook or in a window."""
    columns = 1 if count <= 3 else 2
    rows = math.ceil(count / columns)
    size = size or (2 + 4.4 * columns, 1.8 + 2.4 * rows)
    module, maker = ("matplotlib.pyplot", "figure") if shown else ("matplotlib.figure", "Figure")
    page = getattr(import_extra(module, "plot"), maker)(figsize=size, layout="constrained")
    panels = [page.add_subplot(rows, columns, place + 1) for place in range(count)]
    for axes in panels:
        axes.set_prop_cycle(color=COLOURS)
        axes.set_axisbelow(True)
        axes.grid(color="0.92")
    return panels


def given_axes(given: "Axes | Iterable[Axes]") -> list["Axes"]:
    panels = list(getattr(given, "flat", given) if isinstance(given, Iterable) else [given])
    if not all(hasattr(axes, "plot") for axes in panels):
        raise InputError(f"ax is {quoted(given)}; it must be Matplotlib axes")
    return panels


@Shared
def _true_type() -> AbstractContextManager[object]:
    """Publishers refuse Matplotlib's usual Type 3 fonts."""
    fonts = {"pdf.fonttype": 42, "ps.fonttype": 42}
    return import_extra("matplotlib", "plot").rc_context(fonts)  # type: ignore[no-any-return]


def save(axes: "Axes", path: str | os.PathLike[str], dpi: int = 200) -> None:
    picture = io.BytesIO()
    with _true_type():
        axes.figure.figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=dpi)
    write_new(path, picture.getvalue(), force=True)


def floats(values: Iterable[SupportsFloat]) -> list[float]:
    try:
        return [float(value) for value in values]
    except TypeError:
        raise InputError("a picture needs numbers, but the line has symbols") from None
