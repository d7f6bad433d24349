"""What a check can conclude."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import sympy

Verdict = Literal["proved", "checked", "refuted", "undecided", "not-applicable"]
Point: TypeAlias = dict[sympy.Symbol, sympy.Rational]
Step: TypeAlias = dict[str, Any]
"""One step of a proof, as the JSON data that a certificate holds."""

_WEAKEST_FIRST = ("refuted", "undecided", "checked", "proved", "not-applicable")


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    evidence: str
    witness: Point | None = None
    """Values of the symbols at which a refuted claim fails."""
    detail: str = ""
    """Preformatted text, such as a block's zero pattern."""
    steps: tuple[Step, ...] | None = None
    """The proof for a certificate; None if a part of it is beyond the checker."""
    scope: str = ""
    """What the verdict covers, where that is not just the line in question."""
    example: Point | None = None
    """If a proof has assumptions, values that meet them."""

    @property
    def held(self) -> bool:
        return self.verdict in ("proved", "checked")

    def saying(self, evidence: str) -> "Finding":
        """With words put in front, if the claim held."""
        return replace(self, evidence=f"{evidence}; {self.evidence}") if self.held else self


def weakest(findings: Iterable[Finding]) -> Finding:
    """A conjunction is as strong as its weakest part. Parts that do not apply do not count."""
    return min(findings, key=lambda finding: _WEAKEST_FIRST.index(finding.verdict))


def describe(point: Point) -> str:
    return ", ".join(f"{symbol} = {value}" for symbol, value in point.items())


def listed(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
