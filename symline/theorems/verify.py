"""Checking the paper's claims on a line."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from symline.core.budget import share_of_limit
from symline.core.decimals import long_integers
from symline.core.errors import ConvergenceError, InputError, LimitError, quoted
from symline.core.line import Line
from symline.core.parameters import read_list
from symline.core.progress import report_progress
from symline.core.results import WIDTH, Block, Result, Table, Verbatim
from symline.proofs.verdicts import Finding, Point, Verdict, describe, require_cube, weakest
from symline.theorems.claims import CLAIMS, Claim

DEFAULT_FAMILY = ((3,), (1, 1), (2, 1), (1, 3), (2, 2), (1, 1, 1))
_SHARE = 10


@dataclass(frozen=True)
class ClaimResult:
    id: str
    statement: str
    verdict: Verdict
    evidence: str
    witness: Point | None
    misprint: bool
    detail: str

    @property
    def is_failure(self) -> bool:
        """Refuting a known misprint is what should happen."""
        return self.verdict == "undecided" or (self.verdict == "refuted" and not self.misprint)


@dataclass(frozen=True, repr=False)
class Verification(Result):
    claims: tuple[ClaimResult, ...]
    lines: tuple[str, ...]
    """What the verdicts cover."""

    @property
    def passed(self) -> bool:
        return not any(claim.is_failure for claim in self.claims)

    def __getitem__(self, name: str) -> ClaimResult:
        return {claim.id: claim for claim in self.claims}[name]

    def blocks(self) -> Iterator[Block]:
        for claim in self.claims:
            texts = [claim.statement, claim.evidence[0].upper() + claim.evidence[1:] + "."]
            if claim.witness and describe(claim.witness) not in claim.evidence:
                texts.append(f"Witness: {describe(claim.witness)}.")
            lines = [row for text in texts for row in textwrap.wrap(text, WIDTH - 2)]
            body = textwrap.indent("\n".join([*lines, *claim.detail.splitlines()]), "  ")
            yield Verbatim(f"{claim.id}: {claim.verdict}\n{body}")
        if len(self.claims) > 1:
            rows = [(x.id, x.verdict, "a known misprint" * x.misprint) for x in self.claims]
            yield Table(("claim", "verdict", ""), rows)


@long_integers()
def verify(line: Line | None = None, claims: Any = None) -> Verification:
    """Check the named claims, or all, on a line, or on a family of small symbolic lines.

    >>> verify(Line(buffers=[2, 2]), ["theorem-1"])["theorem-1"].verdict
    'proved'
    """
    if line is not None and not isinstance(line, Line):
        raise InputError(f"the line is {quoted(line)}; name claims with claims=[...]")
    lines = [Line(buffers=sizes) for sizes in DEFAULT_FAMILY] if line is None else [line]
    require_cube(lines[0])
    names, results = _read_claims(claims), []
    for done, name in enumerate(names):
        report_progress("claims", done, len(names))
        claim = CLAIMS[name]
        found = _over(claim, lines if claim.about_lines else lines[:1])
        results.append(
            ClaimResult(
                name,
                claim.statement,
                found.verdict,
                found.evidence,
                found.witness,
                claim.misprint,
                found.detail,
            )
        )
    return Verification(tuple(results), tuple(map(repr, lines)))


def _read_claims(claims: Any) -> list[str]:
    """The name lemma-1 stands for its four parts."""
    names = []
    for wanted in read_list(claims, "the claims") if claims else CLAIMS:
        name = str(wanted).strip().lower()
        found = [x for x in CLAIMS if x == name or (name == "lemma-1" and x.startswith(name))]
        if not found:
            raise InputError(f"there is no claim {quoted(wanted)}; there are {', '.join(CLAIMS)}")
        names += found
    return list(dict.fromkeys(names))


def _over(claim: Claim, lines: Sequence[Line]) -> Finding:
    findings = {line.buffers: _check(claim, line) for line in lines}
    found = weakest(findings.values())
    if len(lines) == 1:
        return found
    sizes = [
        f"({','.join(map(str, m))})" for m, x in findings.items() if x.verdict == found.verdict
    ]
    also = f"; likewise for m = {', '.join(sizes[1:])}" if sizes[1:] else ""
    return replace(found, evidence=f"for m = {sizes[0]}, {found.evidence}{also}")


def _check(claim: Claim, line: Line) -> Finding:
    if claim.about_lines and line.continuous and not claim.any_time:
        return Finding("not-applicable", "it is stated for discrete time")
    ends = (0,) if line.continuous else (0, 1)
    if claim.about_lines and not claim.any_erasures and any(p in ends for p in line.speeds):
        return Finding("not-applicable", "it is stated for erasures strictly between 0 and 1")
    try:
        with share_of_limit(_SHARE):
            return claim.check(line)
    except (LimitError, ConvergenceError) as error:
        return Finding("undecided", error.cause)
