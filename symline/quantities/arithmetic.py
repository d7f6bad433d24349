"""A quantity that is arithmetic on others, such as capacity - wip/20.

Where they are all means of one line, so is the whole, and every solver and consumer takes it as it
takes the capacity. Otherwise the parts are found one by one, and combined with their enclosures.
"""

import itertools
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.errors import ConvergenceError, InputError, LimitError, UndecidedError
from symline.base.grammar import Node, Term
from symline.base.parameters import MAX_DIGITS
from symline.measures.evaluate import evaluate_all
from symline.measures.means import Mean
from symline.measures.quantity import Quantity, Shortcut, always
from symline.measures.state_functions import MOST_DEGREE
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.solve import settles
from symline.values.value import DEFAULT_DIGITS, Value, as_fmpq, likely_interval, weakest_kind

Parts = tuple[tuple[Term, Quantity], ...]
"""The terms that stand for quantities and symbols, each with its quantity."""

_GUARD_DIGITS, _FURTHER_GUARDS = 3, (20, 80)


def combined(name: str, term: Term, parts: Parts) -> Quantity:
    """`term` is made of the parts, numbers and the grammar's operations."""
    quantities = [quantity for _, quantity in parts]
    if _degree(term, dict(parts)) > MOST_DEGREE:
        raise LimitError(f"{name} has a degree past {MOST_DEGREE:,}.\nTry lower powers.")
    one_by_one = _OneByOne(term, parts)
    rational = all(x.operation in ("+", "*") or _whole_power(x) for x in _nodes(term, dict(parts)))
    if rational and all(x.own_means for x in quantities):
        together = _Together(term, parts)
        return Quantity(
            name,
            together.means,
            together,
            title=name,
            requires=together.requires,
            shortcuts=(Shortcut("the closed forms of its parts", one_by_one.is_quick, one_by_one),),
        )
    return Quantity(
        name,
        None,
        title=name,
        shortcuts=(Shortcut("its parts, one by one", always, one_by_one),),
        is_estimate=any(x.is_estimate for x in quantities),
        has_proved_digits=all(x.has_proved_digits for x in quantities),
    )


def _nodes(term: Term, parts: Mapping[Term, Quantity]) -> Iterator[Node]:
    if isinstance(term, Node) and term not in parts:
        yield term
        for operand in term.operands:
            yield from _nodes(operand, parts)


def _whole_power(node: Node) -> bool:
    return node.operation == "^" and isinstance(node.operands[1], sympy.Integer)


def _degree(term: Term, parts: Mapping[Term, Quantity]) -> int:
    if term in parts or not isinstance(term, Node):
        return 1
    if _whole_power(term):
        return _degree(term.operands[0], parts) * abs(int(sympy.S(term.operands[1])))
    return max(_degree(x, parts) for x in term.operands)


@dataclass(frozen=True)
class _Together:
    """The parts' means, in one list."""

    term: Term
    parts: Parts

    def requires(self, line: Line) -> None:
        for _, quantity in self.parts:
            quantity.requires(line)

    def means(self, line: Line) -> list[Mean]:
        return [mean for _, quantity in self.parts for mean in quantity.means_on(line)]

    def __call__(self, means: list[N], lift: NumberSystem[N], /) -> N:
        rest = iter(means)
        known = {
            term: quantity.arithmetic(list(itertools.islice(rest, quantity.own_means)), lift)
            for term, quantity in self.parts
        }

        def value(term: Term) -> N:
            if term in known or not isinstance(term, Node):
                return known[term] if term in known else lift(term)
            if term.operation != "^":
                return reduce(_OPERATIONS[term.operation], map(value, term.operands))
            base, power, one = value(term.operands[0]), sympy.S(term.operands[1]), lift(sympy.S.One)
            product: N = reduce(operator.mul, [base] * abs(power), one)
            return product if power >= 0 else one / product

        return value(self.term)


@dataclass(frozen=True)
class _OneByOne:
    term: Term
    parts: Parts

    def is_quick(self, line: Line) -> bool:
        """Whether each part has a closed form of its own."""
        return all(any(x.holds(line) for x in quantity.shortcuts) for _, quantity in self.parts)

    def __call__(self, quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
        digits, needs_proof = accuracy.digits or DEFAULT_DIGITS, not accuracy.approximate
        first = _GUARD_DIGITS if accuracy.digits and needs_proof and not quantity.is_estimate else 0
        for guard in (first, *_FURTHER_GUARDS):
            asked = replace(accuracy, digits=min(digits + guard, MAX_DIGITS)) if guard else accuracy
            found = evaluate_all([part for _, part in self.parts], line, asked)
            known = {term: x for (term, _), x in zip(self.parts, found, strict=True)}
            try:
                value = value_from_parts(self.term, known)
            except UndecidedError:
                if weakest_kind(found) == "approximate":
                    break
                continue
            if value.kind == "exact" and accuracy.digits:
                value = accuracy.label(as_fmpq(value))
            elif value.kind == "certified":
                if not settles(likely_interval(value), digits):
                    continue
                value = Value.certified(likely_interval(value), digits)
            return replace(value, notes=tuple(dict.fromkeys(x for y in found for x in y.notes)))
        raise ConvergenceError(
            f"the parts of {quantity.name} cancel, so that it, or a divisor in it, cannot be told "
            "from zero.\nTry --exact, or the parts alone."
        )


def value_from_parts(term: Term, known: Mapping[Term, Value]) -> Value:
    if term in known or not isinstance(term, Node):
        return known[term] if term in known else Value.exact(term)
    values = [value_from_parts(x, known) for x in term.operands]
    if term.operation == "abs":
        return abs(values[0])
    if term.operation == "diff":
        if not (by := values[1].value).is_Symbol:
            raise InputError(f"diff needs a symbol of the line, not {by}")
        return values[0].diff(by) if by in values[0].symbols else Value.exact(0)
    if term.operation == "^" and (values[1].symbols or as_fmpq(values[1]).q != 1):
        raise InputError("an exponent must be a whole number")
    found: Value = reduce(_OPERATIONS[term.operation], values)
    return found


def _extreme(sign: int, a: Value, b: Value) -> Value:
    if not (a.symbols or b.symbols):
        with suppress(UndecidedError):
            return a if (a >= b) == (sign > 0) else b
    return (a + b + sign * abs(a - b)) / 2


_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "*": operator.mul,
    "^": operator.pow,
    "max": partial(_extreme, 1),
    "min": partial(_extreme, -1),
}
