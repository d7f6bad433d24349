"""The mean, the variance, a probability or a quantile of a time, as a quantity."""

import itertools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy
from flint import fmpq

from symline.base.errors import InputError
from symline.base.grammar import RELATIONS, Node, Query, Term, operation_of, parts_of, written
from symline.latency.delay import quantile_of
from symline.latency.law import read_level
from symline.latency.mean import MEAN_DELAY
from symline.latency.routes import Needs, answer
from symline.latency.times import AGE, DELAY, Time, transfer_of
from symline.measures.means import ONE
from symline.measures.quantity import Quantity, Shortcut, always
from symline.measures.state_functions import mean_of
from symline.model.line import Line
from symline.simulation.stopwatch import Stopwatch, fine_marks
from symline.solvers.accuracy import Accuracy
from symline.solvers.passage.laws import Law
from symline.values.value import Value

TIMES = {"delay": DELAY, "age": AGE}

_FOR_EVER = 10**200
_ORDERS = {"mean": 1, "var": 2}
_TIME_POWERS = _ORDERS | {"prob": None, "quantile": 1}
"""A chance has none: it changes with the unit of time, since its condition names a time."""
_SIGNS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)
_COMPARISONS = dict(zip(RELATIONS, _SIGNS, strict=True))


def is_time(term: Term) -> bool:
    return term in TIMES or operation_of(term) == "transfer"


def of_time(query: Query) -> Quantity:
    times = list(dict.fromkeys(filter(is_time, parts_of(*query.operands))))
    if not (len(times) == 1 and _stands_alone(query, times[0])):
        raise InputError(
            f"{query.text} must be about one time, which stands alone: delay, age or transfer(K).\n"
            "Try mean(age), var(delay), prob(delay > 20) or quantile(transfer(100), 0.99), and "
            "keep any arithmetic outside."
        )
    asked = AboutTime(query, times[0])
    if query.operation == "mean" and times == ["delay"]:
        return replace(
            MEAN_DELAY,
            name=query.text,
            title=query.text,
            mean_count=None,
        )
    return Quantity(
        query.text,
        None,
        title=query.text,
        requires=asked.require,
        shortcuts=(Shortcut("a first passage", always, asked),),
        unit="probability" if query.operation == "prob" else "",
        time_power=_TIME_POWERS[query.operation],
        in_simulation=asked.in_simulation,
    )


def _stands_alone(query: Query, time: Term) -> bool:
    def is_side(term: Term) -> bool:
        return term == time or time not in parts_of(term)

    def compares(term: Term) -> bool:
        assert isinstance(term, Node)
        return all(map(is_side if term.operation in RELATIONS else compares, term.operands))

    if query.operation == "prob":
        return compares(query.operands[0])
    first, *others = query.operands
    return query.operation in _TIME_POWERS and first == time and time not in parts_of(*others)


@dataclass(frozen=True)
class AboutTime:
    """Its numbers are read with the line, since a sweep puts them in, and they may be sizes."""

    query: Query
    term: Term

    def time(self, line: Line) -> Time:
        if isinstance(self.term, Node):
            return transfer_of(self.number(self.term.operands[0], line))
        return TIMES[str(self.term)]

    def require(self, line: Line) -> None:
        self.time(line).require(line)

    def number(self, term: Term, line: Line) -> sympy.Rational:
        parts = mean_of(term, line, self.query.text).terms
        found = sympy.Add(*(weight for weight, _ in parts))
        if not (found.is_Rational and all(x == ONE for _, x in parts)):
            raise InputError(f"{self.query.text} needs a number in place of {written(term)}")
        return found

    def level(self, line: Line) -> fmpq:
        return read_level(self.number(self.query.operands[1], line))

    def in_simulation(self, line: Line) -> tuple[Any, ...]:
        time, operation = self.time(line), self.query.operation
        time.require_finite(line)
        stopwatch = Stopwatch(time == AGE, time.packets if time.start == "empty" else 0)
        if operation in _ORDERS:
            return "moment", stopwatch, _ORDERS[operation]
        if operation == "quantile":
            marks = fine_marks(float(1 / line.most_speed), line.continuous)
            return "quantile", replace(stopwatch, marks=marks), float(self.level(line))
        ends = [x / line.epoch for span in self.spans(line) for x in span]
        marks = tuple(float(min(x, _FOR_EVER)) for x in ends)
        return "chance", replace(stopwatch, marks=marks), (1, -1) * (len(ends) // 2)

    def __call__(self, quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
        time, operation = self.time(line), self.query.operation
        if operation == "quantile":
            found = quantile_of(time, line, accuracy, self.level(line))
            return accuracy.label(found.raw) if found.kind == "exact" else found
        if order := _ORDERS.get(operation):
            return answer(
                time, line, Needs(order), accuracy, lambda x: x.label(x.moments(order)[-1])
            )
        spans = list(self.spans(line))

        def chance(law: Law) -> Value:
            return law.label(sum((law.between(*x) for x in spans), law.lift(sympy.S.Zero)))

        ends = (x for span in spans for x in span if x.is_finite)
        return answer(time, line, Needs(until=max([sympy.S.Zero, *ends])), accuracy, chance)

    def spans(self, line: Line) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
        """The times that meet the condition, as intervals open below and closed above."""
        [condition], epoch = self.query.operands, line.epoch
        if not epoch.is_number:
            raise InputError(f"{self.query.text} needs a number for the step")
        relations = [x for x in parts_of(condition) if operation_of(x) in RELATIONS]
        sides = {y for x in relations if isinstance(x, Node) for y in x.operands} - {self.term}
        numbers = {x: self.number(x, line) for x in sides}

        def holds(term: Term, at: sympy.Expr) -> bool:
            assert isinstance(term, Node)
            if term.operation in RELATIONS:
                return bool(
                    _COMPARISONS[term.operation](*(numbers.get(x, at) for x in term.operands))
                )
            truths = [holds(x, at) for x in term.operands]
            return {"and": all(truths), "or": any(truths), "not": not truths[0]}[term.operation]

        cuts = set(numbers.values())
        if not line.continuous:
            cuts = {(sympy.floor(x / epoch) - k) * epoch for x in cuts for k in (0, 1)}
        edges = [-epoch, *sorted(x for x in cuts if x >= 0), sympy.oo]

        def meets(span: tuple[sympy.Expr, sympy.Expr]) -> bool:
            low, high = span[0], min(span[1], span[0] + 2 * epoch)
            return holds(condition, (max(low, 0) + high) / 2 if line.continuous else low + epoch)

        for is_met, group in itertools.groupby(itertools.pairwise(edges), meets):
            if is_met:
                run = list(group)
                yield run[0][0], run[-1][1]
