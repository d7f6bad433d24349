"""What a check can conclude."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy

from symline.core.errors import InputError
from symline.core.line import Line

Verdict = Literal["proved", "checked", "refuted", "undecided", "not-applicable"]
Point = dict[sympy.Symbol, sympy.Rational]

_WEAKEST_FIRST = ("refuted", "undecided", "checked", "proved", "not-applicable")


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    evidence: str
    witness: Point | None = None
    """Values of the symbols at which a refuted claim fails."""
    detail: str = ""
    """Preformatted text, such as a block's zero pattern."""
    proofs: tuple[Any, ...] = ()
    """The sign proofs behind a proved relation."""

    def saying(self, evidence: str) -> "Finding":
        """With words put in front, if the claim held."""
        held = self.verdict in ("proved", "checked")
        return replace(self, evidence=f"{evidence}; {self.evidence}") if held else self


def weakest(findings: Iterable[Finding]) -> Finding:
    """A conjunction is as strong as its weakest part. Parts that do not apply do not count."""
    findings = list(findings)
    found = min(findings, key=lambda finding: _WEAKEST_FIRST.index(finding.verdict))
    return replace(found, proofs=tuple(proof for x in findings for proof in x.proofs))


def describe(point: Point) -> str:
    return ", ".join(f"{symbol} = {value}" for symbol, value in point.items())


def require_cube(line: Line) -> None:
    """Claims range over the open unit cube, where every link must have a probability."""
    if line.buffer_symbol is not None:
        raise InputError(f"a claim needs a number for the buffer, not {line.buffer_symbol}")
    for link, speed in enumerate(line.speeds, 1):
        plain = speed.is_Symbol or (1 - speed).is_Symbol
        if not speed.is_number and (line.continuous or line.step is not None or not plain):
            raise InputError(
                f"symbols in claims range from 0 to 1, so link {link} needs a number, "
                "or one symbol as its erasure or success probability"
            )
