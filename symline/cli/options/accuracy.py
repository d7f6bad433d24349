"""The options that say how accurate an answer must be."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from symline.cli.options.common import Digits


@dataclass(frozen=True)
class AccuracyOptions:
    exact: Annotated[bool, Option("--exact", help="Insist on a fraction or a formula.")] = False
    digits: Digits = None

    @property
    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclass(frozen=True)
class LongLineAccuracyOptions(AccuracyOptions):
    approximate: Annotated[
        bool,
        Option(
            "--approximate",
            help="Accept an estimated error in place of a proof, for speed. Default: 8 digits.",
        ),
    ] = False
