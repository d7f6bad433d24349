"""Checking the paper's claims on a line."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from symline.algebra.decimals import long_integers
from symline.base.budget import check_total_time
from symline.base.errors import ConvergenceError, InputError, LimitError, quoted
from symline.base.files import write_new
from symline.base.parameters import Count, read_count, read_list
from symline.base.progress import outer_task, report_progress
from symline.model.line import MAX_HOPS, Line
from symline.proofs.domain import domain_of
from symline.proofs.sampling import sample_points
from symline.proofs.shares import explained, share
from symline.proofs.verdicts import Finding, Point, Verdict, describe, sentence, weakest
from symline.theorems.all_buffers import (
    THEOREMS,
    for_all_buffers,
    induction_script,
    require_affordable,
)
from symline.theorems.claims import CHANNELS, CLAIMS, Claim
from symline.theorems.structure import levels_of
from symline.values.results import WIDTH, Block, Result, Table, Verbatim

DEFAULT_FAMILY = ((3,), (1, 1), (2, 1), (1, 3), (2, 2), (1, 1, 1))
_SHARE = 10


@dataclass(frozen=True)
class ClaimResult:
    """The verdict on one claim.

    Attributes
    ----------
    id, statement : str
        The claim's name, and what it says.
    verdict : str
        "proved", "checked", "refuted", "undecided" or "not-applicable".
    evidence, detail : str
        What the verdict rests on, and any table or pattern that goes with it.
    witness : dict or None
        If refuted, exact values at which the claim fails.
    misprint : bool
        Whether this is a statement of the paper that is known to be false.
    scope : str
        The lines, fields or values that the verdict covers.
    """

    id: str
    statement: str
    verdict: Verdict
    evidence: str
    witness: Point | None
    misprint: bool
    detail: str
    scope: str = ""

    @property
    def is_failure(self) -> bool:
        """Refuting a known misprint is what should happen."""
        return self.verdict == "undecided" or (self.verdict == "refuted" and not self.misprint)


@dataclass(frozen=True, repr=False)
class Verification(Result):
    """What `verify` found. Index it by a claim's name.

    Attributes
    ----------
    claims
        Each has its `id`, `statement`, `verdict`, `scope`, `evidence` and `witness`, and whether it
        is a known `misprint`.
    lines
        The lines on which the claims were tested.

    Examples
    --------
    >>> found = verify(Line(buffers=[1]), "ergodic")
    >>> found.passed, found["ergodic"].verdict
    (True, 'proved')
    """

    claims: tuple[ClaimResult, ...]
    lines: tuple[str, ...]
    _inductions: tuple[tuple[str, ...], int | None] | None = None

    @property
    def passed(self) -> bool:
        """Whether no claim is undecided, and none but known misprints is refuted."""
        return not any(claim.is_failure for claim in self.claims)

    def __getitem__(self, name: str) -> ClaimResult:
        return {claim.id: claim for claim in self.claims}[name]

    def certificate(self) -> str:
        """The proofs for all buffers as an SMT-LIB script, to which a solver must answer unsat.

        Raises
        ------
        InputError
            Unless every claim was proved for all buffers.
        """
        if self._inductions is None:
            raise InputError("only claims proved with --all-buffers have an SMT-LIB certificate")
        return induction_script(*self._inductions)

    def save(self, path: str | Path, *, force: bool = False) -> None:
        """Write the certificate to `path`. An existing file is replaced only with `force`."""
        write_new(path, self.certificate(), force=force)

    def tables(self) -> Iterator[Table]:
        rows = [(x.id, x.verdict, x.scope, x.evidence) for x in self.claims]
        yield Table(("claim", "verdict", "scope", "evidence"), rows)

    def blocks(self) -> Iterator[Block]:
        for claim in self.claims:
            texts = [claim.statement, sentence(claim.evidence)]
            if claim.witness and describe(claim.witness) not in claim.evidence:
                texts.append(f"Witness: {describe(claim.witness)}.")
            lines = [row for text in texts for row in textwrap.wrap(text, WIDTH - 2)]
            body = textwrap.indent("\n".join([*lines, *claim.detail.splitlines()]), "  ")
            yield Verbatim(f"{claim.id}: {claim.verdict}\n{body}")
        if len(self.claims) > 1:
            rows = [
                (
                    x.id,
                    x.verdict,
                    "; ".join(filter(None, (x.scope, "a known misprint" * x.misprint))),
                )
                for x in self.claims
            ]
            yield Table(("claim", "verdict", "scope"), rows)


@long_integers()
def verify(
    line: Line | None = None,
    claims: str | Iterable[str] | None = None,
    *,
    all_buffers: bool = False,
    hops: Count | None = None,
) -> Verification:
    """Check the paper's claims on a line, on a family of small lines, or for all buffers.

    Parameters
    ----------
    line : Line, optional
        With symbols, a verdict covers all their values. The default is six small symbolic lines.
    claims : str or list of str, optional
        Names such as "theorem-1". The default is all of them.
    all_buffers : bool
        Prove "theorem-1", "theorem-2" and "monotone" with the buffer sizes as unknowns.
    hops : int, optional
        With `all_buffers`: spell the proof out for so many hops as well. A line gives its own.

    Returns
    -------
    Verification
        For each claim a verdict, its scope and its evidence.

    Raises
    ------
    InputError
        If a claim is unknown, or has no proof for all buffers, or a buffer size is a symbol.

    Examples
    --------
    >>> verify(Line(buffers=[2, 2]), ["theorem-1"])["theorem-1"].verdict
    'proved'
    >>> verify(claims="theorem-2", all_buffers=True)["theorem-2"].scope
    'all buffers and channels, any number of hops'
    """
    if line is not None and not isinstance(line, Line):
        raise InputError(
            f"verify needs a Line, but got {quoted(line)}; name claims with claims=[...]"
        )
    if all_buffers:
        return _for_all_buffers(line, _read_claims(claims or list(THEOREMS)), hops)
    if hops is not None:
        raise InputError("hops goes with all_buffers; otherwise give a line")
    if line is not None and line.buffer_symbol is not None:
        raise InputError(
            f"a claim needs a number for the buffer, not {line.buffer_symbol}; or use --all-buffers"
        )
    lines = [Line(buffers=sizes) for sizes in DEFAULT_FAMILY] if line is None else [line]
    if not sample_points(domain_of(lines[0]), 1):
        raise InputError("no values of the symbols were found at which every link is possible")
    statements = {name: CLAIMS[name].statement for name in _read_claims(claims)}
    try:
        results = _results(statements, lambda name: _over(CLAIMS[name], lines))
    finally:
        levels_of.cache_clear()
    return Verification(results, tuple(map(repr, lines)))


def _for_all_buffers(line: Line | None, names: list[str], hops: Count | None) -> Verification:
    for name in set(names) - set(THEOREMS):
        raise InputError(f"{name} has no proof for all buffers; these do: {', '.join(THEOREMS)}")
    hops = line.hops if line and hops is None else hops
    count = None if hops is None else read_count(hops, "the number of hops", least=2, most=MAX_HOPS)
    require_affordable(count)

    def check(name: str) -> Finding:
        if line and not CHANNELS.include(line):
            return CHANNELS.not_applicable
        return _guarded(lambda: for_all_buffers(name, count))

    results = _results({name: THEOREMS[name].statement for name in names}, check)
    proved = all(x.verdict == "proved" for x in results)
    return Verification(results, ("all buffers",), (tuple(names), count) if proved else None)


def _results(
    statements: dict[str, str], check: Callable[[str], Finding]
) -> tuple[ClaimResult, ...]:
    results = []
    with outer_task("claims checked", len(statements)):
        for done, (name, statement) in enumerate(statements.items()):
            report_progress("claims checked", done, len(statements))
            x, misprint = check(name), CLAIMS[name].misprint
            results.append(
                ClaimResult(
                    name, statement, x.verdict, x.evidence, x.witness, misprint, x.detail, x.scope
                )
            )
    return tuple(results)


def _read_claims(claims: str | Iterable[str] | None) -> list[str]:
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
    if len(lines) == 1 or not claim.about_lines:
        found = _check(claim, lines[0])
        own = "this line" + ", all values of its symbols" * bool(lines[0].symbols)
        plain = found.scope or (own if found.held else "")
        return replace(found, scope=plain)
    findings = {line.buffers: _check(claim, line) for line in lines}
    found = weakest(findings.values())
    alike = {
        f"({','.join(map(str, m))})": x for m, x in findings.items() if x.verdict == found.verdict
    }
    first, *others = alike
    also = f"; likewise for m = {', '.join(others)}" if others else ""
    scope = f"m = {' '.join(alike)}"
    if limits := list(dict.fromkeys(x.scope.split("; ")[-1] for x in alike.values() if x.scope)):
        scope += f"; {' or '.join(limits)}" * found.held
    return replace(found, evidence=f"for m = {first}, {found.evidence}{also}", scope=scope)


def _check(claim: Claim, line: Line) -> Finding:
    if claim.about_lines and not line.all_block:
        return Finding(
            "not-applicable", "it is stated for single servers that block and act in turn"
        )
    if claim.about_lines and not claim.links.include(line):
        return claim.links.not_applicable
    if claim.about_lines and line.continuous and not claim.any_time:
        return Finding("not-applicable", "it is stated for discrete time")
    ends = (0,) if line.continuous else (0, 1)
    if claim.about_lines and not claim.any_erasures and any(p in ends for p in line.speeds):
        return Finding("not-applicable", "it is stated for erasures strictly between 0 and 1")
    return _guarded(lambda: claim.check(line))


def _guarded(check: Callable[[], Finding]) -> Finding:
    try:
        with share(_SHARE):
            return check()
    except (LimitError, ConvergenceError) as error:
        check_total_time()
        return Finding("undecided", explained(error, _SHARE))
