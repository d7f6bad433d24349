"""The best allocation among those that meet a user's condition, by trying all of them.

A slot may help such a condition or hurt it, so none can be ruled out unseen. They are ranked by the
goal, which is cheap, and the condition is judged from the top until no rival is left.
"""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import Cost, Deadline, OverBudget, current_limits, magnitude, require
from symline.base.errors import ConvergenceError, InputError, LimitError
from symline.base.grammar import Query, Relation, Term, parts_of, written
from symline.base.progress import outer_task, report_progress
from symline.design import goals, search
from symline.design.scores import SCORED, Buffers, Scorer
from symline.measures.evaluate import evaluate, evaluate_all
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.proofs.statement import ClaimLike, Clause, is_measure
from symline.quantities.language import of_term
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, likely_interval

JUDGED = "conditions judged"

_SHOWN_DIGITS = 8
_ATTEMPTS = (
    Accuracy(digits=_SHOWN_DIGITS, in_bulk=True),
    Accuracy(digits=40, in_bulk=True),
    Accuracy(exact=True),
)
_SIGNS = {"<": {-1}, "<=": {-1, 0}, "==": {0}, "!=": {-1, 1}, ">=": {0, 1}, ">": {1}}
_SOLVES_EACH = 3
"""For costs: the score and the condition of one allocation, in scores."""
_SHARE, _MOST_SLOTS = 15, 100
"""With no total, the search ends at this fraction of the time limit, or so many slots a relay."""


class Condition:
    """Relations between quantities of the true line, all of which must hold."""

    def __init__(self, line: Line, given: Iterable[ClaimLike]) -> None:
        clauses = [Clause.read(x, (), "the condition") for x in given]
        self.line, self.text = line, " and ".join(x.text for x in clauses)
        self.relations = [x for clause in clauses for x in clause.relations]
        self.sides = {x: _quantity(x) for clause in clauses for x in clause.sides}
        for quantity in self.sides.values():
            if quantity.is_estimate or not quantity.has_proved_digits:
                raise InputError(f"a condition is about the true line, but {quantity.name} is not")
        self.undecided: list[Buffers] = []
        self._deadline = Deadline("the search", "fewer slots")
        # Bad input shows here, before any search.
        evaluate_all(
            list(self.sides.values()), line.with_buffers([1] * (line.hops - 1)), _ATTEMPTS[0]
        )

    def holds(self, sizes: Buffers) -> bool:
        """Only if that is proved. Those that cannot be told are listed in `undecided`."""
        self._deadline.check()
        line, verdicts = self.line.with_buffers(sizes), []
        for relation in self.relations:
            verdicts.append(self._decide(relation, line))
            if verdicts[-1] is False:
                return False
        if None in verdicts:
            self.undecided.append(sizes)
        return all(verdicts)

    def _decide(self, relation: Relation, line: Line) -> bool | None:
        def attempt(accuracy: Accuracy) -> bool | None:
            left, right = (
                likely_interval(evaluate(self.sides[x], line, accuracy))
                for x in (relation.left, relation.right)
            )
            possible, wanted = _signs(left - right), _SIGNS[relation.sign]
            return possible <= wanted or (None if possible & wanted else False)

        first, *finer = _ATTEMPTS
        verdict = attempt(first)
        for accuracy in finer:
            with suppress(InputError, ConvergenceError, OverBudget):
                verdict = attempt(accuracy) if verdict is None else verdict
        return verdict

    def unmet(self, total: int) -> str:
        meets = "is known to meet" if self.undecided else "meets"
        return f"no allocation of up to {total} slots {meets} {self.text}"

    def values(self, sizes: Buffers) -> dict[str, Value]:
        """Of the quantities that it names."""
        named = [_quantity(x) for x in parts_of(*self.sides) if is_measure(x)]
        found = evaluate_all(named, self.line.with_buffers(sizes), _ATTEMPTS[0])
        return {x.name: x for x in found}


def _quantity(term: Term) -> Quantity:
    return of_term(term, term.text if isinstance(term, Query) else written(term))


def _signs(gap: Interval) -> set[int]:
    possible = {-1: gap.lower < 0, 0: gap.lower <= 0 <= gap.upper, 1: gap.upper > 0}
    return {sign for sign, is_possible in possible.items() if is_possible}


def reach(
    scorer: Scorer, required: list[ClaimLike], total: int | None, target: fmpq | None
) -> tuple[Buffers, bool, dict[str, Value]]:
    """For the goals of `goals.reach`: the buffers, whether they are proved best, and the values."""
    allowed = None
    if target is not None:
        allowed = goals.deficit_for(scorer, target, total)
        required = [*required, f"capacity >= {target}"]
    condition = Condition(scorer.line, required)
    with outer_task(SCORED), outer_task(JUDGED):
        sizes, proved = _best(scorer, condition, total, allowed)
    return sizes, proved, condition.values(sizes)


def _best(
    scorer: Scorer, condition: Condition, total: int | None, allowed: fmpq | None
) -> tuple[Buffers, bool]:
    if total is None:
        return _fewest_slots(scorer, condition, allowed), not condition.undecided
    job = f"trying every allocation of up to {total} slots"
    require(Cost(_seconds(scorer, total, math.comb(total, scorer.relays))), job, "fewer slots")
    by_delay = allowed is not None
    leaders = _leaders(scorer, condition, search.up_to(scorer, total), allowed, by_delay)
    if not leaders:
        raise InputError(condition.unmet(total))
    found = _quickest(scorer, leaders) if by_delay else search.highest(scorer, leaders, True)
    return found.best.buffers, (found.proved or len(leaders) == 1) and not condition.undecided


def _seconds(scorer: Scorer, total: int, count: int) -> float:
    return _SOLVES_EACH * magnitude(count) * scorer.seconds_each(total)


def _leaders(
    scorer: Scorer,
    condition: Condition,
    candidates: list[Buffers],
    allowed: fmpq | None,
    by_delay: bool = False,
) -> list[Buffers]:
    """The first that meets the condition, and those others that rough scores cannot put behind."""
    rows, leaders, ceiling = scorer.rough(candidates), list[Buffers](), math.inf
    lower, upper = rows.T[2:] if by_delay else rows.T[:2]
    for done, k in enumerate(np.argsort(lower, kind="stable")):
        report_progress(JUDGED, done, len(candidates))
        if lower[k] > ceiling:
            break
        if (allowed is None or to_fmpq(rows[k, 0]) <= allowed) and condition.holds(candidates[k]):
            leaders.append(candidates[k])
            ceiling = min(ceiling, upper[k])
    return leaders


def _quickest(scorer: Scorer, leaders: list[Buffers]) -> search.Found:
    first, *rivals = sorted(map(scorer.fine, leaders), key=lambda x: x.delay.upper)
    return search.Found(first, all(x.delay.lower >= first.delay.upper for x in rivals))


def _fewest_slots(scorer: Scorer, condition: Condition, allowed: fmpq | None) -> Buffers:
    """Of those, the one with the most capacity."""
    total, left = scorer.relays, current_limits().seconds / _SHARE
    while True:
        candidates = list(search.compositions(total, scorer.relays))
        if leaders := _leaders(scorer, condition, candidates, allowed):
            return search.highest(scorer, leaders, True).best.buffers
        left -= _seconds(scorer, total + 1, math.comb(total, scorer.relays - 1))
        if left < 0 or total == _MOST_SLOTS * scorer.relays:
            raise LimitError(
                f"{condition.unmet(total)}, and the search stopped there.\n"
                "Try a looser condition, or a larger --total."
            )
        total += 1
