"""The paper's claims, by name."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from symline.core.budget import share_of_limit
from symline.core.decimals import long_integers
from symline.core.errors import ConvergenceError, InputError, LimitError, quoted
from symline.core.line import Line
from symline.core.parameters import read_list
from symline.core.progress import report_progress
from symline.core.results import WIDTH, Block, Result, Table, Verbatim
from symline.theorems import coding, flows, queues, structure
from symline.theorems.verdicts import Finding, Point, Verdict, describe, require_cube, weakest

DEFAULT_FAMILY = ((3,), (1, 1), (2, 1), (1, 3), (2, 2), (1, 1, 1))
_SHARE = 10


@dataclass(frozen=True)
class Claim:
    statement: str
    check: Callable[[Line], Finding]
    misprint: bool = False
    """The paper prints it, and it is known to be false."""
    any_time: bool = False
    """It also speaks of continuous time."""
    any_erasures: bool = False
    """It can be put to a line with erasures of 0 or 1, which the paper leaves out."""
    about_lines: bool = True


CLAIMS = {
    "lemma-1a": Claim(
        "The blocks of all interior levels are equal.", structure.lemma_1a, any_erasures=True
    ),
    "lemma-1b": Claim(
        "Gamma- is upper triangular, and its determinant has the paper's positive bound.",
        structure.lemma_1b,
        any_erasures=True,
    ),
    "lemma-1c": Claim(
        "Gamma+ is lower triangular and singular.", structure.lemma_1c, any_erasures=True
    ),
    "lemma-1d": Claim(
        "I - Omega is non-singular at every level.", structure.lemma_1d, any_erasures=True
    ),
    "ergodic": Claim(
        "The chain is irreducible and aperiodic.",
        structure.ergodic,
        any_time=True,
        any_erasures=True,
    ),
    "row-entries": Claim(
        "No row of P has more than min(3^(h-1), states) entries.",
        structure.row_entries,
        any_erasures=True,
    ),
    "theorem-1": Claim(
        "Under one channel, no relay holds less in the EMC than in the AMC.",
        structure.theorem_1,
        any_erasures=True,
    ),
    "theorem-2": Claim(
        "lower bound <= capacity <= upper bound.", flows.theorem_2, any_time=True, any_erasures=True
    ),
    "theorem-3": Claim("RbIE has exactly one solution, and it conserves flow.", queues.theorem_3),
    "theorem-4": Claim(
        "The corrected map Upsilon gives a relay's output gap law.", queues.theorem_4
    ),
    "theorem-4-as-printed": Claim(
        "It does so with the printed service, zeta + (1 - zeta)(1 - q).",
        queues.theorem_4_as_printed,
        misprint=True,
    ),
    "alpha-as-printed": Claim(
        "The mean output gap is alpha <f_X> + (1 - alpha)/(1 - zeta).",
        queues.alpha_as_printed,
        misprint=True,
    ),
    "two-hop-estimates": Claim("RbIE and DbIE are exact on two hops.", queues.two_hop_estimates),
    "lemma-2": Claim(
        "A random combination is not innovative with probability q^(dim(U & V) - dim U).",
        coding.lemma_2,
        about_lines=False,
    ),
    "lemma-2-as-printed": Claim(
        "That probability is strictly smaller.",
        coding.lemma_2_as_printed,
        misprint=True,
        about_lines=False,
    ),
    "corollary-1": Claim("Pr[A b = 0] = q^-rank(A).", coding.corollary_1, about_lines=False),
    "theorem-5": Claim(
        "Without feedback, the coded rate tends to the capacity as q grows.", coding.theorem_5
    ),
    "theorem-6": Claim(
        "The capacity over the step tends to the continuous-time capacity.",
        flows.theorem_6,
        any_time=True,
    ),
    "flow-identity": Claim(
        "capacity = p Pr[sender not empty, receiver not full once it has sent].",
        flows.flow_identity,
        any_time=True,
        any_erasures=True,
    ),
    "flow-identity-as-printed": Claim(
        "capacity = p Pr[sender not empty, receiver not full].",
        flows.flow_identity_as_printed,
        misprint=True,
        any_erasures=True,
    ),
    "level-recursion": Claim(
        "pi_i = H_i pi_0, with every block transposed.", flows.level_recursion
    ),
    "level-recursion-as-printed": Claim(
        "pi_i = H_i pi_0, with the blocks as they are.",
        flows.level_recursion_as_printed,
        misprint=True,
    ),
    "norm-bound": Claim("capacity <= p_h (1 - 1/|sum of H_i|).", flows.level_norm_bound),
    "reversal": Claim(
        "Reversing the line keeps the capacity.", flows.reversal, any_time=True, any_erasures=True
    ),
    "monotone": Claim(
        "The capacity falls with each erasure and rises with each buffer.",
        flows.monotone,
        any_time=True,
    ),
}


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
        return Finding("undecided", str(error).splitlines()[0].rstrip("."))
