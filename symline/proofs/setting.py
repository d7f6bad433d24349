"""Where a claim is evaluated, and what it comes to there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio, Symbols
from symline.base.errors import InputError
from symline.model.line import Line
from symline.proofs.verdicts import Point
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, as_interval, as_ratio

Amount: TypeAlias = Any
"""A Ratio while symbols are free, and an Interval at a point. One claim serves for both."""

SIGNS = {">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}
"""The signs that each relation to zero allows."""


@dataclass(frozen=True)
class Difference:
    """The statement that `amount` is > 0, >= 0, == 0 or != 0."""

    amount: Amount
    relation: str
    sides: str = "the sides"
    """The two things whose difference it is, for the sentence that reports a failure."""
    size: fmpq | None = None
    """At a point: how large those two are, to tell to how many digits they agree."""

    @classmethod
    def between(cls, left: Amount, relation: str, right: Amount, sides: str) -> "Difference":
        size = min(map(least_size, (left, right))) if isinstance(left, Interval) else None
        return cls(left - right, relation, sides, size)

    @property
    def holds(self) -> bool | None:
        """None where a formula depends on its symbols, or an interval is too wide to tell."""
        ends = self.amount if isinstance(self.amount, Interval) else constant_of(self.amount)
        if ends is None:
            return None
        signs = {(x > 0) - (x < 0) for x in (ends.lower, ends.upper)}
        signs |= {0} if len(signs) > 1 else set()
        allowed = SIGNS[self.relation]
        return True if signs <= allowed else None if signs & allowed else False

    def holds_at(self, point: Point) -> bool | None:
        """For a formula. None where it divides by zero."""
        try:
            value = self.amount.at([to_fmpq(point[x]) for x in self.amount.symbols])
        except ZeroDivisionError:
            return None
        return Difference(Interval.around(value), self.relation).holds

    def negated(self) -> "Difference":
        opposite = {">": ">=", ">=": ">", "==": "!=", "!=": "=="}
        return Difference(-self.amount, opposite[self.relation])


def least_size(x: Interval) -> fmpq:
    return max(x.lower, -x.upper, fmpq(0))


def constant_of(ratio: Ratio) -> Interval | None:
    top, bottom = ratio.numerator, ratio.denominator
    if not (top.is_constant() and bottom.is_constant()):
        return None
    return Interval.around(fmpq(sum(top.coeffs()), sum(bottom.coeffs())))


class Outside(Exception):
    """The assumptions fail here, so the claim says nothing."""


class Uncovered(Exception):
    """No formula covers this branch, so a proof must show that its conditions never hold."""


class Unclear(Exception):
    """The digits in hand do not tell whether the assumptions hold."""


@dataclass
class Setting:
    """One evaluation of a claim, with some symbols free and values for the others.

    A formula may have branches, as min(a, b) has. An evaluation follows one of them and collects
    the conditions under which that one is right.
    """

    whole: Line | None
    symbols: Symbols
    """The free ones: none at a point."""
    values: Point = field(default_factory=dict)
    accuracy: Accuracy = field(default_factory=Accuracy)
    choices: tuple[int, ...] = ()
    """The branches to take at the first forks; at later forks it is the first."""
    forks: list[int] = field(default_factory=list)
    """How many branches each fork had."""
    conditions: list[Difference] = field(default_factory=list)
    facts: list[Difference] = field(default_factory=list)
    """More that is true in the branch, which only Z3 can use."""
    unproved: set[str] = field(default_factory=set)
    """The sources of any digits that were used without a proof."""
    is_checkable: bool = True
    """Whether the checker of certificates would come to the same formulas."""

    @property
    def given(self) -> Line:
        if self.whole is None:
            raise InputError("a claim about a measure needs a line: give the buffers (-m)")
        return self.whole

    @cached_property
    def line(self) -> Line:
        return self.with_values(self.given)

    @cached_property
    def links(self) -> Line:
        """The same with unit buffers, since a claim's sizes may be past what a line can have."""
        return self.with_values(self.given.with_buffers(1))

    def with_values(self, line: Line) -> Line:
        own = {x: self.values[x] for x in line.all_symbols if x in self.values}
        return line.subs(own) if own else line

    @property
    def point(self) -> Point | None:
        """None while any symbol is free."""
        return None if self.symbols else self.values

    @property
    def keywords(self) -> dict[str, Any]:
        return self.accuracy.keywords

    def lift(self, expression: sympy.Expr | int) -> Amount:
        """A parameter, in the numbers of this setting."""
        given = sympy.S(expression).xreplace(self.values)
        if self.symbols:
            return Ratio.from_sympy(given, self.symbols)
        return Interval.around(to_fmpq(given))

    def of(self, value: Value) -> Amount:
        """A result, in the numbers of this setting. An approximate one is refused."""
        return as_ratio(value, self.symbols) if self.symbols else as_interval(value)

    def choose(self, count: int) -> int:
        self.forks.append(count)
        return (*self.choices, *[0] * len(self.forks))[len(self.forks) - 1]

    def other_choices(self) -> list[tuple[int, ...]]:
        """After an evaluation: the branches that it passed by, in the order to take them."""
        taken = (*self.choices, *[0] * len(self.forks))
        new = reversed(range(len(self.choices), len(self.forks)))
        return [(*taken[:i], other) for i in new for other in range(1, self.forks[i])]

    def assume(self, condition: Difference) -> None:
        if condition.holds is False:
            raise Outside
        if condition.holds is None and not self.symbols:
            raise Unclear
        self.conditions.append(condition)


Claim: TypeAlias = Callable[[Setting], Sequence[Difference]]
