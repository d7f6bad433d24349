"""The whole paper in one call."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

from symline.base.errors import import_extra
from symline.base.files import refuse_existing
from symline.base.progress import outer_task, report_progress
from symline.paper.drawing import SUFFIXES, write
from symline.paper.figures import FIGURES
from symline.paper.numbers import Comparison, Tail, comparisons, tails
from symline.values.results import Block, Result, Table


@dataclass(frozen=True, repr=False)
class Reproduction(Result):
    """The paper's printed numbers beside the computed ones, from `reproduce`.

    Attributes
    ----------
    numbers
        Each has the `quantity`, the `printed` and `computed` values, the `kind`, and whether it was
        `reproduced`.
    figures
        The PNG files that were drawn.
    files
        Those, with the PDF and the CSV file of each.
    tails
        For the paper's three delay laws: at a `buffer` size, the `true` chance of a delay of more
        than so many `epochs`, with its `kind` and any `error`, and its estimates `rbie` and `dbie`.

    Examples
    --------
    >>> reproduce().numbers[0].reproduced  # doctest: +SKIP
    True
    """

    numbers: tuple[Comparison, ...]
    figures: tuple[str, ...]
    files: tuple[str, ...] = ()
    tails: tuple[Tail, ...] = ()

    def blocks(self) -> Iterator[Block]:
        rows = [(*astuple(x)[:-1], "yes" if x.reproduced else "NO") for x in self.numbers]
        yield Table(("quantity", "printed", "computed", "kind", "reproduced"), rows, whole=True)
        yield (
            f"{sum(x.reproduced for x in self.numbers)} of {len(self.numbers)} are reproduced to "
            "the digits printed. A * marks what the paper took from simulations, whose noise it "
            "does not state. Its text gives no range of hops for the errors; 2 to 10 is a choice."
        )
        if self.tails:
            late = [(x.buffer, x.epochs, x.true, x.kind, x.rbie, x.dbie) for x in self.tails]
            yield Table(("8 hops, m", "k", "Pr[delay > k]", "kind", "RbIE", "DbIE"), late)
        if self.figures:
            yield Table(("figure",), [(name,) for name in self.figures])
        if self.files:
            yield "Beside each figure are a PDF and its data as CSV."


def reproduce(folder: str | Path | None = None, *, force: bool = False) -> Reproduction:
    """Recompute every number that the paper prints and, given a folder, draw its figures there.

    Parameters
    ----------
    folder : path, optional
        Where each figure goes as PNG, as PDF, and as a CSV file of its data. It is made if need be.
    force : bool, optional
        Replace files that exist.

    Returns
    -------
    Reproduction

    Raises
    ------
    InputError
        If one of the files exists.

    Examples
    --------
    >>> reproduce("figures").figures[0]  # doctest: +SKIP
    'figures/capacity_against_hops.png'
    """
    stems = {figure: Path(folder, figure.__name__) for figure in FIGURES} if folder else {}
    paths = [stem.with_suffix(suffix) for stem in stems.values() for suffix in SUFFIXES]
    for path in paths:
        import_extra("matplotlib", "plot")
        refuse_existing(path, force)
        path.parent.mkdir(parents=True, exist_ok=True)
    numbers = []
    with outer_task("numbers of the paper"):
        for comparison in comparisons():
            numbers.append(comparison)
            report_progress("numbers of the paper", len(numbers))
        late = tuple(tails())
    with outer_task("figures", len(stems)):
        for done, (figure, stem) in enumerate(stems.items()):
            report_progress("figures", done, len(stems))
            write(figure(), stem)
    pictures = tuple(str(path) for path in paths if path.suffix == ".png")
    return Reproduction(tuple(numbers), pictures, tuple(map(str, paths)), late)
