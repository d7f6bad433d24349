"""Deciding a claim on a domain: by formulas where they are in reach, else at points.

Each case of the listed symbols, and each branch of the claim, gives formulas whose signs are
wanted. For each one, a sign certificate is sought, then a point of failure, and last Z3's word.
What that leaves open goes to the caller's further methods, and then to ever larger points.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import sympy

from symline.algebra.ranges import Range
from symline.algebra.ratio import Symbols
from symline.base.budget import Deadline, check_total_time, current_limits, limits
from symline.base.errors import ConvergenceError, LimitError
from symline.base.progress import outer_task, report_progress
from symline.model.line import Line
from symline.proofs import sampling
from symline.proofs.domain import Domain, domain_of
from symline.proofs.points import Trial, at_point, ever_larger, summary, trials
from symline.proofs.ranges import POSITIVE, PROBABILITY
from symline.proofs.regions import RegionSearch, cover
from symline.proofs.setting import Claim, Difference, Outside, Setting, Uncovered
from symline.proofs.shares import explained, share
from symline.proofs.smt import find_point
from symline.proofs.verdicts import Finding, Point, Step, describe, listed

FORMULA_SHARE = 10
"""A formula is in reach if it takes no more than this fraction of the time limit."""
_SEARCHED_POINTS = 300
_MOST_BRANCHES = 500
_BY_Z3 = "Z3's real arithmetic"
_UNDEFINED: Step = {"rule": "undefined"}

Method: TypeAlias = Callable[[Point], Finding | None]
"""For a case: a refutation, or a proof whose evidence names its means. Else None, or a
`LimitError` that says why there is neither."""


@dataclass(frozen=True)
class Beyond:
    """What may be tried where formulas fail."""

    methods: tuple[Method, ...] = ()
    in_the_limit: Claim | None = None
    """The claim with bounds in place of measures, for sizes that are too large to solve."""
    may_be_undefined: bool = False
    """If so, a method's proof needs a point at which the claim has a value."""


def decide(
    line: Line | None,
    claim: Claim,
    symbols: Domain | Symbols | None = None,
    helpers: Symbols = (),
    beyond: Beyond | None = None,
) -> Finding:
    """For all values in a domain, by default the line's own. Bare symbols lie in (0, 1).

    `helpers` are further positive unknowns that the claim's formulas use, as for a power ρ^n.
    """
    if isinstance(symbols, Sequence):
        symbols = Domain(dict.fromkeys(symbols, PROBABILITY))
    return _Decision(line, claim, symbols or domain_of(line), helpers, beyond or Beyond()).finding()


def follows(line: Line | None, claim: Claim, domain: Domain, helpers: Symbols, case: Point) -> bool:
    """Whether Z3 shows the claim from its facts alone, for all positive values of the helpers."""
    decision = _Decision(line, claim, domain, helpers, Beyond())
    try:
        return (
            all(
                decision.failure(case, setting, goal)[0] == "unsat"
                for setting, goals in decision.branches(case)
                for goal in goals
            )
            and _UNDEFINED not in decision.steps
        )
    except (LimitError, ZeroDivisionError):
        check_total_time()
        return False


def at_points(line: Line, claim: Claim, count: int) -> Finding:
    """For a claim that no formula expresses."""
    if not (domain := domain_of(line)).symbols:
        return decide(line, claim, domain)
    points = sampling.sample_points(domain, count)
    return summary(trials(line, claim, domain, points), domain)


def _counted(cases: list[Point]) -> Iterator[Point]:
    deadline = Deadline("the claim", "shorter ranges")
    for done, case in enumerate(cases):
        if done:
            deadline.check()
            report_progress("cases of the claim", done, len(cases))
        yield case


class _Refuted(Exception):
    """A refutation is final, so no later part may run into a limit and hide it."""


@dataclass
class _Decision:
    line: Line | None
    claim: Claim
    domain: Domain
    helpers: Symbols
    beyond: Beyond
    is_checkable: bool = True
    steps: list[Step] = field(default_factory=list)
    means: dict[str, None] = field(default_factory=dict)
    doubts: list[Finding] = field(default_factory=list)
    sampled: list[Trial] = field(default_factory=list)
    unreached: list[tuple[Point, str]] = field(default_factory=list)
    """The cases with no formula in reach, and why."""

    def finding(self) -> Finding:
        cases = self.domain.cases()
        with outer_task("cases of the claim", len(cases)) if len(cases) > 1 else nullcontext():
            return self._by_formulas(cases) if self.domain.free else self._one_by_one(cases)

    def _by_formulas(self, cases: list[Point]) -> Finding:
        try:
            for case in _counted(cases):
                self._case(case, len(cases))
        except _Refuted as refuted:
            found: Finding = refuted.args[0]
            return found
        if self.doubts:
            return self.doubts[0]
        if self.unreached:
            return self._unproved(len(cases))
        undefined = _UNDEFINED in self.steps
        example = None
        if (self.domain.provisos or undefined) and not (example := self._example(cases)):
            needs = ["meets the assumptions"] * bool(self.domain.provisos)
            needs += ["avoids a division by zero"] * undefined
            return Finding("undecided", f"no point was found that {' and '.join(needs)}")
        evidence = f"it holds {self.domain}, by {listed(self.means)}"
        steps = tuple(self.steps) if self.is_checkable and not undefined else None
        return Finding("proved", evidence, steps=steps, example=example)

    def _one_by_one(self, cases: list[Point]) -> Finding:
        found = []
        for case in _counted(cases):
            if case in self.domain and (trial := self._at_case(case)):
                if trial.finding.verdict == "refuted":
                    return trial.finding
                found.append(trial)
        if not found:
            raise self.domain.contradiction()
        if len(found) == 1:
            return found[0].finding
        if any(x.finding.verdict != "proved" for x in found):
            return summary(found, self.domain)
        steps = () if self.is_checkable else None
        return Finding("proved", f"it holds {self.domain}, one value after another", steps=steps)

    def _at_case(self, case: Point) -> Trial | None:
        """A method may prove what is too large to solve, or too close to tell by digits."""
        try:
            trial = at_point(self.line, self.claim, case)
        except LimitError:
            check_total_time()
            if proof := self._by_method_at(case):
                return proof
            raise
        is_open = trial and trial.finding.verdict in ("checked", "undecided")
        return (is_open and self._by_method_at(case)) or trial

    def _by_method_at(self, case: Point) -> Trial | None:
        if self.beyond.may_be_undefined or self.domain.provisos or not self._by_methods(case, []):
            return None
        where = f"at {describe(case)}" if case else "for these numbers"
        return Trial(case, Finding("proved", f"it holds {where}, by {listed(self.means)}"))

    def _case(self, case: Point, cases: int) -> None:
        doubts, means, reasons = len(self.doubts), dict(self.means), []
        try:
            with share(FORMULA_SHARE):
                for setting, goals in self.branches(case):
                    for goal in goals:
                        self._settle(case, setting, goal)
        except LimitError as error:
            check_total_time()
            reasons.append(explained(error, FORMULA_SHARE))
        if not reasons and len(self.doubts) == doubts:
            return
        self.means, is_unreached = means, bool(reasons)
        if self._by_methods(case, reasons):
            del self.doubts[doubts:]
        elif is_unreached:
            self.unreached.append((case, reasons[-1]))
            self._sample(case, cases)

    def _by_methods(self, case: Point, reasons: list[str]) -> bool:
        """Whether one of them proves the case."""
        for method in self.beyond.methods:
            try:
                with share(FORMULA_SHARE), limits(total_seconds=current_limits().seconds):
                    found = method(case)
            except (LimitError, ConvergenceError) as error:
                check_total_time()
                reasons.append(explained(error, FORMULA_SHARE))
                continue
            if found and found.verdict == "refuted":
                raise _Refuted(found)
            if found:
                self.means[found.evidence], self.is_checkable = None, False
                self.steps += [_UNDEFINED] if self.beyond.may_be_undefined else []
                return True
        return False

    def _sample(self, case: Point, cases: int) -> None:
        line, domain = self.line, self.domain
        states = line.state_count if line and line.buffer_symbol is None else 1
        count = 60 if states <= 50 else 15 if states <= 3000 else 6
        points = sampling.sample_points(domain, max(6, count // cases), case)
        self._record(trials(line, self.claim, domain, points))
        self._record(ever_larger(line, self.claim, sampling.rays(domain, case), cases))
        if self.beyond.in_the_limit:
            for point in sampling.huge_points(domain, case):
                with share(FORMULA_SHARE**2):
                    trial = self._trial(point, self.beyond.in_the_limit)
                if trial and trial.finding.verdict == "refuted":
                    evidence = f"{trial.finding.evidence}, as bounds for large buffers show"
                    raise _Refuted(replace(trial.finding, evidence=evidence))

    def _record(self, found: list[Trial]) -> None:
        self.sampled += found
        if found and found[-1].finding.verdict == "refuted":
            raise _Refuted(found[-1].finding)

    def branches(self, case: Point) -> Iterator[tuple[Setting, list[Difference]]]:
        symbols, pending = (*self.domain.symbols, *self.helpers), [tuple[int, ...]()]
        undefined = 0
        for count in itertools.count(1):
            if count > _MOST_BRANCHES:
                raise LimitError(
                    f"the claim has more than {_MOST_BRANCHES} branches.\n"
                    "Try fewer terms in min, max and abs."
                )
            setting = Setting(self.line, symbols, case, choices=pending.pop(0))
            try:
                for x in self.domain.conditions:
                    setting.assume(replace(x, amount=x.amount.subs(case, symbols)))
                goals = list(self.claim(setting))
            except Outside:
                goals = []
            except Uncovered:
                goals = [Difference(setting.lift(0), ">")]
            except ZeroDivisionError:
                goals, undefined = [], undefined + 1
                self.steps.append(_UNDEFINED)
            self.is_checkable &= setting.is_checkable
            yield setting, goals
            if not (pending := setting.other_choices() + pending):
                break
        if undefined == count:
            if not case:
                raise ZeroDivisionError
            self.doubts.append(Finding("undecided", f"it divides by zero at {describe(case)}"))

    def _ranges(self, case: Point) -> dict[sympy.Symbol, Range]:
        return self.domain.narrowed(case) | dict.fromkeys(self.helpers, POSITIVE)

    def _settle(self, case: Point, setting: Setting, goal: Difference) -> None:
        search, steps = RegionSearch(), []
        for region in cover(self._ranges(case), setting.conditions, goal):
            if (found := search.prove(region)) is None:
                break
            steps += found
        else:
            self.steps += steps
            self.means["a sign certificate" if goal.amount else "an identity of formulas"] = None
            return
        # A formula with helpers cannot screen the points, so each costs more than asking Z3.
        if not self.helpers:
            self._search(case, setting, goal, search)
        status, found_at = self.failure(case, setting, goal)
        if status == "unsat":
            self.means[_BY_Z3], self.is_checkable = None, False
            return
        if self.helpers:
            self._search(case, setting, goal, search)
        for point in sampling.rounded_points(self.domain, found_at) if found_at else ():
            self._try_to_refute(point, setting, goal)
        where = f"for {describe(case)}, " * bool(case)
        evidence = f"{where}no proof was found, nor any failure"
        self.doubts.append(Finding("undecided", evidence))

    def _search(
        self, case: Point, setting: Setting, goal: Difference, search: RegionSearch
    ) -> None:
        most = _SEARCHED_POINTS // (5 if self.helpers else 1)
        count = max(10, min(most, 3_000_000 // goal.amount.terms))
        points = sampling.drawn_points(self.domain, count, case, sampling.ALL_STEPS)
        suspects = itertools.chain(search.suspects, sampling.far_points(self.domain, case))
        near = (x for point in suspects for x in sampling.rounded_points(self.domain, point))
        for done, point in enumerate(sampling.distinct(itertools.chain(points, near)), 1):
            report_progress("points searched for a failure", done)
            self._try_to_refute(point, setting, goal)

    def failure(self, case: Point, setting: Setting, goal: Difference) -> tuple[str, Point | None]:
        return find_point(self._ranges(case), [*setting.conditions, *setting.facts, goal.negated()])

    def _try_to_refute(self, point: Point, setting: Setting, goal: Difference) -> None:
        """A failure of the formula is confirmed by evaluating the claim anew at the point."""
        if not self.helpers and not all(
            x.holds_at(point) for x in (goal.negated(), *setting.conditions)
        ):
            return
        trial = self._trial(point)
        if trial and trial.finding.verdict == "refuted":
            raise _Refuted(trial.finding)

    def _trial(self, point: Point, claim: Claim | None = None) -> Trial | None:
        try:
            return at_point(self.line, claim or self.claim, point)
        except (LimitError, ConvergenceError):
            check_total_time()
            return None

    def _example(self, cases: list[Point]) -> Point | None:
        """Assumptions that nothing meets would prove anything, and so would a division by 0."""
        if not any(sampling.regions_of(self.domain, case) for case in cases):
            raise self.domain.contradiction()
        for point in (x for case in cases for x in self._likely_points(case)):
            if (trial := self._trial(point)) and trial.finding.held:
                return point
        return None

    def _likely_points(self, case: Point) -> Iterator[Point]:
        yield from sampling.sample_points(self.domain, 3, case)
        yield from sampling.sample_points(self.domain, 60, case)
        try:
            for setting, _ in self.branches(case):
                if found := find_point(self._ranges(case), setting.conditions)[1]:
                    yield from sampling.rounded_points(self.domain, found)
        except LimitError:  # A method's proof needs no formula.
            check_total_time()

    def _unproved(self, cases: int) -> Finding:
        if not (found := summary(self.sampled, self.domain)).held:
            return found
        case, reason = self.unreached[0]
        where = f" for {describe(case)}" * (len(self.unreached) < cases)
        more = len(self.unreached) - 1
        where += f" and {more} more of the {cases} cases" if where and more else ""
        return replace(found, evidence=f"{found.evidence}; there is no proof{where}, as {reason}")
