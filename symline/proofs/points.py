"""A claim at single points: by exact arithmetic where that is cheap, else by enclosures."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR

from symline.algebra.decimals import decimal_text, rounded
from symline.base.budget import OverBudget, check_total_time, current_limits, share_of_limit
from symline.base.errors import ConvergenceError, InputError, LimitError
from symline.base.progress import outer_task, report_progress
from symline.model.line import Line
from symline.proofs.domain import Domain
from symline.proofs.setting import Claim, Difference, Outside, Setting, Unclear, least_size
from symline.proofs.shares import explained
from symline.proofs.verdicts import Finding, Point, describe, weakest
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

CLOSE_DIGITS = 60
_FIRST_DIGITS = 20
_FEW_DIGITS = 6
_LEAST_AGREEMENT = 52
"""Sides that agree to fewer digits than this could hide a relative difference of 1e-50."""
_EXTRA_SHARE = 200
"""Work that a verdict can do without may take this fraction of the time limit."""


@dataclass(frozen=True)
class Trial:
    """What one point showed."""

    point: Point
    finding: Finding
    agreement: int | None = None
    """If the sides of an equality could not be told apart: the digits to which they agree."""
    unproved: frozenset[str] = frozenset()


def at_point(
    line: Line | None, claim: Claim, point: Point, digits: int | None = None
) -> Trial | None:
    """Starting with so many digits, or exactly if that is cheap. None outside the assumptions."""
    try:
        trial = _first_attempt(line, claim, point, digits)
        if _is_open(trial) and digits != CLOSE_DIGITS:
            trial = _attempt(line, claim, point, Accuracy(digits=CLOSE_DIGITS))
        # One equality among many sampled ones would gain nothing by being exact.
        if _is_open(trial) and not trial.unproved and not (digits and trial.agreement):
            try:
                with share_of_limit(_EXTRA_SHARE):
                    exact = _attempt(line, claim, point, Accuracy(exact=True))
                trial = trial if _is_open(exact) else exact
            except (LimitError, InputError):  # Too dear as a fraction, or no fraction at all.
                check_total_time()
    except Outside:
        return None
    return replace(trial, finding=_with_caveat(trial.finding, trial.unproved))


def _first_attempt(line: Line | None, claim: Claim, point: Point, digits: int | None) -> Trial:
    """On a long line only a few digits can be certified, but they often decide."""
    try:
        return _attempt(line, claim, point, Accuracy(digits=digits))
    except OverBudget:
        if _is_open(trial := _attempt(line, claim, point, Accuracy(digits=_FEW_DIGITS))):
            raise
        return trial


def _is_open(trial: Trial) -> bool:
    return trial.finding.verdict in ("checked", "undecided")


def _attempt(line: Line | None, claim: Claim, point: Point, accuracy: Accuracy) -> Trial:
    where = f"at {describe(point)}" if point else "for these numbers"
    setting = Setting(line, (), point, accuracy)
    try:
        finding, agreement = _judge(claim(setting), point, where)
    except ZeroDivisionError:
        evidence = f"it divides by zero, or by what may be zero, {where}"
        finding, agreement = Finding("undecided", evidence), None
    except Unclear:
        evidence = f"the digits do not tell whether the assumptions hold {where}"
        finding, agreement = Finding("undecided", evidence), None
    return Trial(point, finding, agreement, frozenset(setting.unproved))


def _judge(parts: Sequence[Difference], point: Point, where: str) -> tuple[Finding, int | None]:
    if failed := next((x for x in parts if x.holds is False), None):
        return Finding("refuted", f"it fails {where}, where {_gap(failed)}", point), None
    if not (unsettled := [x for x in parts if x.holds is None]):
        exact = all(x.amount.lower == x.amount.upper for x in parts)
        means = "exact arithmetic" if exact else "enclosures of the values"
        return Finding("proved", f"it holds {where}, by {means}", steps=()), None
    digits = min(map(_agreement, unsettled))
    if digits >= _LEAST_AGREEMENT and all(x.relation == "==" for x in unsettled):
        evidence = f"{where}, one side agrees to {digits} digits with the other, which is no proof"
        return Finding("checked", evidence), digits
    evidence = f"{where}, working to {CLOSE_DIGITS} digits does not tell the sides apart"
    return Finding("undecided", evidence), None


def _gap(failed: Difference) -> str:
    amount = failed.amount
    if not amount:
        return f"{failed.sides} are equal"
    if amount.has_digits(4):
        gap = Value.approximate(abs(amount.lower + amount.upper) / 2, 3).text
        return f"{failed.sides} differ by {gap}"
    least = decimal_text(rounded(least_size(amount), 1, ROUND_FLOOR))
    return f"{failed.sides} differ by at least {least}"


def _agreement(x: Difference) -> int:
    """The relative difference of the sides is proved to be at most 10^−this."""
    widest = max(x.amount.upper, -x.amount.lower)
    return min(CLOSE_DIGITS, rounded(x.size / widest, 1, ROUND_FLOOR).adjusted()) if x.size else 0


def _with_caveat(finding: Finding, unproved: frozenset[str]) -> Finding:
    if not unproved:
        return finding
    caveat = f"this rests on the digits of {' and '.join(sorted(unproved))}, which are not proved"
    verdict = "checked" if finding.verdict == "proved" else finding.verdict
    return replace(finding, verdict=verdict, evidence=f"{finding.evidence}; {caveat}")


def trials(line: Line | None, claim: Claim, domain: Domain, points: Sequence[Point]) -> list[Trial]:
    """Up to the first failure. With a buffer that has no last size, dear points are left out."""
    with outer_task("sample points checked", len(points)):
        return list(_trials(line, claim, domain, points))


def _trials(
    line: Line | None, claim: Claim, domain: Domain, points: Sequence[Point]
) -> Iterator[Trial]:
    endless, digits, tried = bool(domain.endless), _FIRST_DIGITS, False
    for done, point in enumerate(points):
        report_progress("sample points checked", done, len(points))
        optional = endless and tried
        try:
            with share_of_limit(_EXTRA_SHARE) if optional else nullcontext():
                trial = at_point(line, claim, point, digits)
        except ConvergenceError as error:
            trial = Trial(point, Finding("undecided", f"at {describe(point)}, {explained(error)}"))
        except LimitError:
            if not optional:
                raise
            check_total_time()
            continue
        if trial is not None:
            yield trial
            if trial.finding.verdict == "refuted":
                return
            digits, tried = CLOSE_DIGITS if trial.agreement else digits, True


def ever_larger(
    line: Line | None, claim: Claim, rays: Sequence[Iterable[Point]], cases: int
) -> list[Trial]:
    """Along each ray, for as long as the digits tell and its share of the time lasts."""
    found: list[Trial] = []
    for ray in rays:
        end = time.monotonic() + current_limits().seconds / (_EXTRA_SHARE * len(rays) * cases)
        for point in ray:
            if time.monotonic() > end:
                break
            report_progress("larger sizes checked", len(found))
            try:
                with share_of_limit(_EXTRA_SHARE):
                    trial = at_point(line, claim, point, _FIRST_DIGITS)
            except (LimitError, ConvergenceError):
                check_total_time()
                break
            if trial and trial.finding.verdict == "undecided":
                break
            found += [trial] if trial else []
            if trial and trial.finding.verdict == "refuted":
                return found
    return found


def summary(tried: Sequence[Trial], domain: Domain) -> Finding:
    """What points alone show, which is at best `checked`."""
    if not tried:
        return Finding("undecided", "no point was found that meets the assumptions")
    if not (found := weakest(x.finding for x in tried)).held:
        return found
    close = [x.agreement for x in tried if x.agreement]
    counts = {"it holds": len(tried) - len(close)}
    counts[f"one side agrees to {min(close, default=0)} digits with the other"] = len(close)
    evidence = " and ".join(
        f"{words} at {n:,} rational point{'s' * (n > 1)}" for words, n in counts.items() if n
    )
    for x in domain.endless:
        evidence += f", with {x} up to {max(trial.point[x] for trial in tried)}"
    unproved = frozenset().union(*(x.unproved for x in tried))
    return _with_caveat(Finding("checked", evidence, scope="sampled points"), unproved)
