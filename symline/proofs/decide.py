"""Deciding a claim on a domain: by formulas where they are in reach, else at points.

Each case of the listed symbols, and each branch of the claim, gives formulas whose signs are
wanted. For each one, a sign certificate is sought, then a point of failure, and last Z3's word.
"""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import sympy

from symline.algebra.ranges import Range
from symline.algebra.ratio import Symbols
from symline.base.budget import Deadline, check_total_time
from symline.base.errors import ConvergenceError, LimitError
from symline.base.progress import outer_task, report_progress
from symline.model.line import Line
from symline.proofs import sampling
from symline.proofs.domain import Domain, domain_of
from symline.proofs.points import Trial, at_point, summary, trials
from symline.proofs.ranges import POSITIVE, PROBABILITY
from symline.proofs.regions import RegionSearch, cover
from symline.proofs.setting import Claim, Difference, Outside, Setting, Uncovered
from symline.proofs.shares import explained, share
from symline.proofs.smt import find_point
from symline.proofs.verdicts import Finding, Point, Step, describe

FORMULA_SHARE = 10
"""A formula is in reach if it takes no more than this fraction of the time limit."""
_SEARCHED_POINTS = 300
_MOST_BRANCHES = 500
_BY_Z3 = "Z3's real arithmetic"


def decide(
    line: Line | None, claim: Claim, symbols: Domain | Symbols | None = None, helpers: Symbols = ()
) -> Finding:
    """For all values in a domain, by default the line's own. Bare symbols lie in (0, 1).

    `helpers` are further positive unknowns that the claim's formulas use, as for a power ρ^n.
    """
    if isinstance(symbols, Sequence):
        symbols = Domain(dict.fromkeys(symbols, PROBABILITY))
    return _Decision(line, claim, symbols or domain_of(line), helpers).finding()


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
        undefined = {"rule": "undefined"} in self.steps
        example = None
        if (self.domain.provisos or undefined) and not (example := self._example(cases)):
            needs = ["meets the assumptions"] * bool(self.domain.provisos)
            needs += ["avoids a division by zero"] * undefined
            return Finding("undecided", f"no point was found that {' and '.join(needs)}")
        beyond = _BY_Z3 in self.means or undefined
        evidence = f"it holds {self.domain}, by {' and '.join(self.means)}"
        steps = None if beyond else tuple(self.steps)
        return Finding("proved", evidence, steps=steps, example=example)

    def _one_by_one(self, cases: list[Point]) -> Finding:
        found = []
        for case in _counted(cases):
            if case in self.domain and (trial := at_point(self.line, self.claim, case)):
                if trial.finding.verdict == "refuted":
                    return trial.finding
                found.append(trial)
        if not found:
            raise self.domain.contradiction()
        if len(found) == 1:
            return found[0].finding
        if any(x.finding.verdict != "proved" for x in found):
            return summary(found, self.domain)
        return Finding("proved", f"it holds {self.domain}, one value after another", steps=())

    def _case(self, case: Point, cases: int) -> None:
        try:
            with share(FORMULA_SHARE):
                for setting, goals in self._branches(case):
                    for goal in goals:
                        self._settle(case, setting, goal)
        except LimitError as error:
            check_total_time()
            self.unreached.append((case, explained(error, FORMULA_SHARE)))
            numbered = self.line and self.line.buffer_symbol is None
            states = self.line.state_count if self.line and numbered else 1
            count = 60 if states <= 50 else 15 if states <= 3000 else 6
            points = sampling.sample_points(self.domain, max(6, count // cases), case)
            self.sampled += trials(self.line, self.claim, self.domain, points)
            if self.sampled and self.sampled[-1].finding.verdict == "refuted":
                raise _Refuted(self.sampled[-1].finding) from None

    def _branches(self, case: Point) -> Iterator[tuple[Setting, list[Difference]]]:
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
                self.steps.append({"rule": "undefined"})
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
        # A formula with helpers cannot screen the points, so each costs a whole evaluation.
        most = _SEARCHED_POINTS // (5 if self.helpers else 1)
        count = max(10, min(most, 3_000_000 // goal.amount.terms))
        points = sampling.drawn_points(self.domain, count, case, sampling.ALL_STEPS)
        suspects = itertools.chain(search.suspects, sampling.far_points(self.domain, case))
        near = (x for point in suspects for x in sampling.rounded_points(self.domain, point))
        for done, point in enumerate(sampling.distinct(itertools.chain(points, near)), 1):
            report_progress("points searched for a failure", done)
            self._try_to_refute(point, setting, goal)
        failure = [*setting.conditions, *setting.facts, goal.negated()]
        status, found_at = find_point(self._ranges(case), failure)
        if status == "unsat":
            self.means[_BY_Z3] = None
            return
        for point in sampling.rounded_points(self.domain, found_at) if found_at else ():
            self._try_to_refute(point, setting, goal)
        where = f"for {describe(case)}, " * bool(case)
        evidence = f"{where}no proof was found, nor any failure"
        self.doubts.append(Finding("undecided", evidence))

    def _try_to_refute(self, point: Point, setting: Setting, goal: Difference) -> None:
        """A failure of the formula is confirmed by evaluating the claim anew at the point."""
        if not self.helpers and not all(
            x.holds_at(point) for x in (goal.negated(), *setting.conditions)
        ):
            return
        trial = self._trial(point)
        if trial and trial.finding.verdict == "refuted":
            raise _Refuted(trial.finding)

    def _trial(self, point: Point) -> Trial | None:
        try:
            return at_point(self.line, self.claim, point)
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
        for setting, _ in self._branches(case):
            if found := find_point(self._ranges(case), setting.conditions)[1]:
                yield from sampling.rounded_points(self.domain, found)

    def _unproved(self, cases: int) -> Finding:
        if not (found := summary(self.sampled, self.domain)).held:
            return found
        case, reason = self.unreached[0]
        where = f" for {describe(case)}" * (len(self.unreached) < cases)
        more = len(self.unreached) - 1
        where += f" and {more} more of the {cases} cases" if where and more else ""
        return replace(found, evidence=f"{found.evidence}; there is no proof{where}, as {reason}")
