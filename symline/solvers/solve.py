"""One call in front of the four solvers."""

import bisect
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from symline.algebra.decimals import rounded
from symline.algebra.interval import Interval
from symline.algebra.numbers import FRACTIONS, INTERVALS, Combine, Formulas
from symline.base.budget import Cost, OverBudget, advising, require
from symline.base.errors import ConvergenceError, digit_count
from symline.base.parameters import MAX_DIGITS
from symline.chain.model import Chain, Reward
from symline.solvers.accuracy import APPROXIMATE_DIGITS, Accuracy
from symline.solvers.certified.means import certified_cost, certified_means
from symline.solvers.formula.means import formula_law, formula_means, require_formula
from symline.solvers.fraction.means import (
    dense_cost,
    exact_cost,
    exact_law,
    exact_means,
    require_exact,
)
from symline.solvers.known import Known
from symline.solvers.train.costs import (
    approximate_cost,
    can_approximate,
    instead,
    proof_cost,
    require_approximate,
)
from symline.values.value import DEFAULT_DIGITS, Value

_CHEAP_SECONDS = 1.0
_INSTANT_SECONDS = 0.15
_TIE_DIGITS = 18


def is_exact(chain: Chain, accuracy: Accuracy) -> bool:
    """Whether `solve` will answer exactly."""
    if accuracy.exact or accuracy.digits is not None:
        return accuracy.exact
    return bool(chain.symbols) or _within(exact_cost(chain), _CHEAP_SECONDS)


def is_approximate(chain: Chain, rewards: int, accuracy: Accuracy) -> bool:
    """Whether `solve` will answer without a proof, where it is not exact."""
    if not _may_approximate(chain, accuracy):
        return False
    digits = accuracy.digits or DEFAULT_DIGITS
    proving, guessing = (
        _proving_cost(chain, rewards, digits),
        approximate_cost(chain, rewards, digits),
    )
    if accuracy.approximate and guessing.affordable and digits < DEFAULT_DIGITS:
        return not _within(proving, max(_CHEAP_SECONDS, guessing.seconds))
    return not proving.affordable


def require_solvable(chain: Chain, rewards: int, accuracy: Accuracy) -> None:
    """Refuse at once, before so many rewards are built."""
    if chain.symbols:
        require_formula(chain, rewards)
    elif is_exact(chain, accuracy):
        try:
            require_exact(chain, rewards)
        except OverBudget as refusal:
            raise refusal.advising(_advice(chain, rewards, accuracy)) from None
    elif is_approximate(chain, rewards, accuracy):
        require_approximate(chain, rewards)
    else:
        digits = accuracy.digits or DEFAULT_DIGITS
        if not (cost := _proving_cost(chain, rewards, digits)).affordable:
            require(
                cost,
                f"certifying {digit_count(digits)} on {chain}",
                _advice(chain, rewards, accuracy),
            )


def solve(
    chain: Chain,
    rewards: Sequence[Reward],
    combine: Combine,
    accuracy: Accuracy,
    known: Known | None = None,
) -> list[Value]:
    """Answers built from long-run means.

    They are formulas, or fractions where cheap; else certified digits or, where the accuracy
    allows it, approximate ones, which must agree with what is `known`.
    """
    accuracy.refuse_digits_of(chain.symbols)
    if chain.symbols:
        formulas = combine(formula_means(chain, rewards), Formulas(chain.symbols))
        return [Value.exact(x) for x in formulas]
    instant = _within(dense_cost(chain), _INSTANT_SECONDS)
    if not instant:
        require_solvable(chain, len(rewards), accuracy)
    if instant or is_exact(chain, accuracy):
        return [accuracy.label(x) for x in combine(exact_means(chain, rewards), FRACTIONS)]
    proved = partial(_certified, chain, rewards, combine, accuracy)
    if not _may_approximate(chain, accuracy):
        return proved()
    from symline.solvers.unproved import approximate_means

    digits = accuracy.digits or APPROXIMATE_DIGITS
    answers = partial(_in_intervals, combine)
    unproved = partial(approximate_means, chain, rewards, answers, digits, known)
    if not is_approximate(chain, len(rewards), accuracy):
        return _first_to_succeed([proved, unproved])
    proving = _proving_cost(chain, len(rewards), accuracy.digits or DEFAULT_DIGITS)
    if not proving.affordable:
        return unproved()
    return _first_to_succeed([partial(unproved, proving.seconds), proved, unproved])


def whole_law(chain: Chain) -> NDArray[np.object_]:
    """Integers, or integer polynomials, in proportion to the long-run law."""
    return formula_law(chain) if chain.symbols else exact_law(chain)[0]


def _may_approximate(chain: Chain, accuracy: Accuracy) -> bool:
    return (accuracy.approximate or accuracy.or_approximate) and can_approximate(chain)


def _within(cost: Cost, seconds: float) -> bool:
    return cost.affordable and cost.seconds <= seconds


def _in_intervals(combine: Combine, means: list[Interval]) -> Sequence[Interval]:
    return combine(means, INTERVALS)


def _first_to_succeed(routes: Sequence[Callable[[], list[Value]]]) -> list[Value]:
    """The answers say of which kind they are. If every route fails, the first one says why."""
    failures = []
    for route in routes:
        try:
            return route()
        except (ConvergenceError, OverBudget) as failure:
            failures.append(failure)
    raise failures[0]


def _proving_cost(chain: Chain, rewards: int, digits: int) -> Cost:
    costs = (
        exact_cost(chain),
        certified_cost(chain, rewards, digits),
        proof_cost(chain, rewards, digits),
    )
    return min(costs, key=lambda cost: (not cost.affordable, cost.seconds))


def _unproved_route(chain: Chain, rewards: int, accuracy: Accuracy) -> str:
    untried = "approximate" in accuracy.options and not _may_approximate(chain, accuracy)
    if not (untried and approximate_cost(chain, rewards).affordable):
        return instead(chain)
    return "--approximate in place of --exact" if accuracy.exact else "--approximate"


def _advice(chain: Chain, rewards: int, accuracy: Accuracy) -> str:
    """What the user can have in place of a fraction, or of so many certified digits."""
    if "digits" not in accuracy.options:
        return "a smaller line"
    digits = range(1, DEFAULT_DIGITS + 1 if accuracy.exact else accuracy.digits or DEFAULT_DIGITS)
    most = bisect.bisect(
        digits, False, key=lambda n: not _proving_cost(chain, rewards, n).affordable
    )
    unproved = _unproved_route(chain, rewards, accuracy)
    if most and accuracy.exact:
        return f"--digits {most} in place of --exact, or a smaller line"
    if most:
        return f"--digits {most}, about the most that can be certified, or {unproved}"
    extreme = "" if can_approximate(chain) else ", nor approximated with links so extreme"
    return f"{unproved}, as no digit can be certified{extreme}"


def _certified(
    chain: Chain, rewards: Sequence[Reward], combine: Combine, accuracy: Accuracy
) -> list[Value]:
    """By the cheapest route that the limits allow, and by the next if that one fails."""
    digits = accuracy.digits or DEFAULT_DIGITS

    def by_fractions() -> list[Value]:
        label = Accuracy(digits=digits).label
        return [label(x) for x in combine(exact_means(chain, rewards), FRACTIONS)]

    def by_vectors() -> list[Value]:
        def enclose(working: int) -> Sequence[Interval]:
            return combine(certified_means(chain, rewards, working), INTERVALS)

        return certify(enclose, digits, guard=2 + len(str(len(rewards))))

    def by_trains() -> list[Value]:
        from symline.solvers.train.certified import certified_answers

        advice = "fewer digits, or " * (digits > 1) + _unproved_route(chain, len(rewards), accuracy)
        try:
            with advising(advice):
                found = certified_answers(chain, rewards, partial(_in_intervals, combine), digits)
        except ConvergenceError as error:
            raise ConvergenceError(f"{error.cause}.\nTry {advice}.") from None
        return [Value("certified", rounded(x.lower, digits), digits, x) for x in found]

    require_solvable(chain, len(rewards), Accuracy(digits=digits, options=accuracy.options))
    routes = [
        (exact_cost(chain), by_fractions),
        (certified_cost(chain, len(rewards), digits), by_vectors),
        (proof_cost(chain, len(rewards), digits), by_trains),
    ]
    routes.sort(key=lambda route: route[0].seconds)
    return _first_to_succeed([route for cost, route in routes if cost.affordable])


def certify(enclose: Callable[[int], Sequence[Interval]], digits: int, guard: int) -> list[Value]:
    """Work with more digits until the enclosures settle those asked for, rounding included."""
    while guard < MAX_DIGITS:
        found = enclose(digits + guard)
        if all(_settles(x, digits) for x in found):
            return [Value.certified(x, digits) for x in found]
        guard = max(_TIE_DIGITS + 2, 2 * guard)
    raise ConvergenceError(f"cancellation left fewer than {digit_count(digits)}; try --exact")


def _settles(enclosure: Interval, digits: int) -> bool:
    """A value exactly halfway between two roundings would never round one way."""
    one_way = rounded(enclosure.lower, digits) == rounded(enclosure.upper, digits)
    return enclosure.has_digits(digits + (1 if one_way else _TIE_DIGITS))
