"""The options that say how accurate an answer must be."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

if TYPE_CHECKING:
    pass


from symline.cli.options.common import Digits


@dataclass(frozen=True)
class AccuracyOptions:
    exact: Annotated[bool, Option("--exact", help="Insist on an exact answer.")] = False
    digits: Digits = None

    @property
    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
