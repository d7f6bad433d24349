"""From quantities to their values: by a shortcut if one holds, and else by one solve of a chain."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from flint import fmpq

from symline.algebra.numbers import N, NumberSystem
from symline.algebra.ratio import Ratio
from symline.base.budget import OverBudget, advising
from symline.base.errors import InputError
from symline.chain.model import Chain, Reward
from symline.chain.rules import build_chain
from symline.measures.means import ONE, Observable, delivery_rate, observables, reward_of
from symline.measures.proved_bounds import known_capacity
from symline.measures.quantity import Quantity
from symline.measures.rewards import deliveries, uniqueness_notes
from symline.measures.shortcuts import FOR_ANY_QUANTITY, has_long_single_buffer
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.known import Known
from symline.solvers.solve import solve
from symline.values.value import Value, as_ratio


def evaluate(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    return evaluate_all([quantity], line, accuracy)[0]


def evaluate_all(quantities: Sequence[Quantity], line: Line, accuracy: Accuracy) -> list[Value]:
    """Those that are measured on the same line share one solve."""
    measured = {quantity: quantity.line_for(line) for quantity in quantities}
    accuracy.refuse_digits_of(line.all_symbols)
    found: dict[Quantity, Value] = {}
    unsolved: dict[Line, list[Quantity]] = {}
    for quantity, own in measured.items():
        with _explaining(quantity), dividing(quantity):
            value = _by_shortcut(quantity, own, accuracy)
        if value is None:
            unsolved.setdefault(own, []).append(quantity)
        else:
            found[quantity] = value.named(quantity.name)
    for own, group in unsolved.items():
        long = has_long_single_buffer(own)
        with _explaining(group[0]), advising(_for_long_buffer(own)) if long else nullcontext():
            values = evaluate_on(build_chain(own), group, own, accuracy)
        found |= dict(zip(group, values, strict=True))
    return [found[quantity] for quantity in quantities]


def as_quotient(quantity: Quantity, line: Line, job: str) -> Ratio:
    """Its formula, in the line's symbols and then any of its own, if that is a rational one."""
    value = evaluate(quantity, line, Accuracy(exact=True))
    if not (isinstance(value.raw, Ratio | fmpq) or value.value.is_rational_function()):
        raise InputError(
            f"{job} needs a quotient of polynomials, and {quantity.name} is none.\n"
            "Try its parts, one by one."
        )
    return as_ratio(value, tuple(dict.fromkeys([*line.symbols, *value.symbols])))


def has_shortcut(quantity: Quantity, measured: Line) -> bool:
    return any(x.holds(measured) for x in (*quantity.shortcuts, *FOR_ANY_QUANTITY))


def _by_shortcut(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value | None:
    for shortcut in (*quantity.shortcuts, *FOR_ANY_QUANTITY):
        if shortcut.holds(line):
            value = shortcut.answer(quantity, line, accuracy)
            if value is not None:
                return value
    return None


def evaluate_on(
    chain: Chain,
    quantities: Sequence[Quantity],
    line: Line,
    accuracy: Accuracy,
    is_own: bool = True,
) -> list[Value]:
    """With no regard for the quantities' requirements. Only the line's own chain has bounds."""
    means = [quantity.means_on(line) for quantity in quantities]
    needed = observables(mean for own in means for mean in own)
    rewards, known = rewards_for(needed, chain, line)

    def combine(solved: list[N], lift: NumberSystem[N]) -> list[N]:
        expected = dict(zip(rewards, solved, strict=True))
        return [x.value(own, expected, lift) for x, own in zip(quantities, means, strict=True)]

    with dividing(*quantities):
        values = solve(chain, list(rewards.values()), combine, accuracy, known if is_own else None)
    notes = uniqueness_notes(chain)
    return [value.named(x.name, notes) for x, value in zip(quantities, values, strict=True)]


def rewards_for(
    needed: list[Observable], chain: Chain, line: Line
) -> tuple[dict[Observable, Reward], Known | None]:
    """If the deliveries are among them, those go last, and bounds on their rate are known."""
    counted = [x for _, x in delivery_rate(line).terms]
    bounded = set(counted) <= set(needed) and all(rule.one_packet for rule in line.rules)
    if not (needed and bounded):
        return {x: reward_of(x, chain, line) for x in needed or [ONE]}, None
    flow = deliveries(chain, line)
    rewards = {x: reward_of(x, chain, line) for x in needed if x not in counted}
    rewards |= dict(zip(counted, flow.rewards, strict=True))
    return rewards, known_capacity(line, flow, line.all_block)


@contextmanager
def dividing(*quantities: Quantity) -> Iterator[None]:
    """Around the arithmetic of these quantities."""
    try:
        yield
    except ZeroDivisionError:
        names = " or ".join(f"the {x.label}" for x in quantities)
        raise InputError(
            f"on this line {names} divides by zero, or by a number that cannot be told from it"
        ) from None


@contextmanager
def _explaining(quantity: Quantity) -> Iterator[None]:
    try:
        yield
    except OverBudget as refusal:
        if quantity.too_large is None:
            raise
        (cause, remedy), (problem, instead, unit) = quantity.too_large, refusal.args
        raise OverBudget(f"{cause}, and {problem}", f"{instead}; or {remedy}", unit) from None


def _for_long_buffer(line: Line) -> str:
    can_estimate = line.is_memoryless and not line.continuous
    estimated = ", or symline estimate, which is exact on two hops" if can_estimate else ""
    return f"a symbol for the buffer (-m n){estimated}"
