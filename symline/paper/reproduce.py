"""The whole paper in one call."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

from symline.core.errors import import_extra
from symline.core.files import refuse_existing
from symline.core.progress import report_progress
from symline.core.results import Block, Result, Table
from symline.paper.figures import FIGURES
from symline.paper.numbers import Comparison, comparisons


@dataclass(frozen=True, repr=False)
class Reproduction(Result):
    numbers: tuple[Comparison, ...]
    figures: tuple[str, ...]

    def blocks(self) -> Iterator[Block]:
        rows = [(*astuple(x)[:-1], "yes" if x.reproduced else "NO") for x in self.numbers]
        yield Table(("quantity", "printed", "computed", "kind", "reproduced"), rows, whole=True)
        yield (
            f"{sum(x.reproduced for x in self.numbers)} of {len(self.numbers)} are reproduced to "
            "the digits printed. A * marks what the paper took from simulations, whose noise it "
            "does not state. Its text gives no range of hops for the errors; 2 to 10 is a choice."
        )
        if self.figures:
            yield Table(("figure",), [(name,) for name in self.figures])


def reproduce(folder: str | Path | None = None, *, force: bool = False) -> Reproduction:
    """Recompute every number that the paper prints and, given a folder, draw its figures there."""
    paths = {draw: Path(folder, f"{draw.__name__}.png") for draw in FIGURES} if folder else {}
    for path in paths.values():
        import_extra("matplotlib", "plot")
        refuse_existing(path, force)
        path.parent.mkdir(parents=True, exist_ok=True)
    numbers = tuple(comparisons())
    for done, (draw, path) in enumerate(paths.items()):
        report_progress("figures", done, len(paths))
        draw(path)
    return Reproduction(numbers, tuple(map(str, paths.values())))
