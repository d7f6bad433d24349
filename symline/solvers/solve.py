"""Answers built from long-run means: the routes through the solvers, and a call that takes one."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from symline.algebra.decimals import rounded
from symline.algebra.interval import Interval, UnsettledDivisor
from symline.algebra.numbers import FRACTIONS, INTERVALS, Combine, Formulas
from symline.base.budget import Cost, advising
from symline.base.errors import ConvergenceError, digit_count
from symline.base.parameters import MAX_DIGITS
from symline.chain.model import Chain, Reward
from symline.solvers.accuracy import APPROXIMATE_DIGITS, Accuracy
from symline.solvers.certified.means import certified_cost, certified_means
from symline.solvers.formula.means import formula_cost, formula_law, formula_means
from symline.solvers.fraction.means import exact_cost, exact_law, exact_means
from symline.solvers.known import Known
from symline.solvers.plan import QUICK_SECONDS, Plan, Route
from symline.solvers.train.costs import can_approximate, instead, proof_cost, settling_cost
from symline.values.value import DEFAULT_DIGITS, Value

_LOADING_SECONDS = 0.15
"""What importing SciPy takes. A fraction that costs less is the quickest way to any digits."""
_TIE_DIGITS, DEEP_GUARD = 18, 100
_REFINING_SECONDS = 0.0006
"""The least that refinement takes, once SciPy is loaded."""
_FEWER_SYMBOLS = "numbers for the links, fewer symbols or smaller buffers"


def solve(
    chain: Chain,
    rewards: Sequence[Reward],
    combine: Combine,
    accuracy: Accuracy,
    known: Known | None = None,
) -> list[Value]:
    """`combine` turns the rewards' means into the answers, in any number system.

    They are formulas, or fractions where cheap; else certified digits or, where the accuracy
    allows it, approximate ones, which must agree with what is `known`.
    """
    return plan_means(chain, rewards, combine, accuracy, known).follow()


def require_solvable(chain: Chain, rewards: int, accuracy: Accuracy) -> None:
    """Refuse at once, before so many rewards are built."""
    plan_means(chain, (), lambda means, _: means, accuracy, count=rewards).require()


def is_exact(chain: Chain, accuracy: Accuracy) -> bool:
    """Whether `solve` will answer exactly, if at all."""
    plan = plan_means(chain, (), lambda means, _: means, accuracy, count=1)
    return accuracy.exact or plan.kind == "exact"


def plan_means(
    chain: Chain,
    rewards: Sequence[Reward],
    combine: Combine,
    accuracy: Accuracy,
    known: Known | None = None,
    count: int = 0,
) -> Plan[list[Value]]:
    """`count` stands for rewards that are not built yet."""
    accuracy.refuse_digits_of(chain.symbols)
    count, guard = count or len(rewards), 2 + len(str(count or len(rewards)))
    digits = accuracy.digits or DEFAULT_DIGITS

    def answers(means: list[Interval]) -> Sequence[Interval]:
        return combine(means, INTERVALS)

    def by_formulas() -> list[Value]:
        formulas = combine(formula_means(chain, rewards), Formulas(chain.symbols))
        return [Value.exact(x) for x in formulas]

    def by_fractions(form: Accuracy) -> list[Value]:
        return [form.label(x) for x in combine(exact_means(chain, rewards), FRACTIONS)]

    def by_vectors() -> list[Value]:
        def enclose(working: int) -> Sequence[Interval]:
            # Means that still cancel may do so exactly, which only fractions can show.
            if working > digits + DEEP_GUARD and exact_cost(chain, count).affordable:
                return answers(list(map(Interval.around, exact_means(chain, rewards))))
            return answers(certified_means(chain, rewards, working))

        return certify(enclose, digits, guard)

    def by_proved_trains() -> list[Value]:
        from symline.solvers.train.certified import certified_answers

        advice = ("fewer digits, or " if digits > 1 else "") + plan.unproved_advice()
        try:
            with advising(advice):
                found = certified_answers(chain, rewards, answers, digits)
        except ConvergenceError as error:
            raise ConvergenceError(f"{error.cause}.\nTry {advice}.") from None
        return [Value("certified", rounded(x.lower, digits), digits, x) for x in found]

    def by_trains(*proof_seconds: float) -> list[Value]:
        from symline.solvers.unproved import approximate_means

        wanted = accuracy.digits or APPROXIMATE_DIGITS
        return approximate_means(chain, rewards, answers, wanted, known, *proof_seconds)

    def proving_cost(asked: Accuracy, wanted: int) -> Cost:
        """Trains with a proof are never quicker than the same trains without one."""
        is_pointless = asked.approximate and can_approximate(chain)
        return Cost(math.inf, math.inf) if is_pointless else proof_cost(chain, count, wanted)

    def routes(asked: Accuracy) -> list[Route[list[Value]]]:
        if chain.symbols:
            cost = partial(formula_cost, chain, count)
            return [Route("formulas", "exact", f"a formula for {size}", cost, by_formulas)]
        wanted, fractions = asked.digits or DEFAULT_DIGITS, partial(exact_cost, chain, count)
        proving = f"certifying {digit_count(wanted)} on {size}"
        return [
            Route(
                "fractions",
                "exact",
                f"an exact fraction for {size}",
                fractions,
                partial(by_fractions, Accuracy()),
                quick=QUICK_SECONDS,
            ),
            Route(
                "rounded fractions",
                "certified",
                proving,
                fractions,
                partial(by_fractions, Accuracy(digits=wanted)),
                quick=_REFINING_SECONDS if asked.in_bulk else _LOADING_SECONDS,
            ),
            Route(
                "refinement",
                "certified",
                proving,
                partial(certified_cost, chain, count, wanted + guard),
                by_vectors,
                quick=_LOADING_SECONDS if asked.in_bulk else 0,
            ),
            Route(
                "proved trains",
                "certified",
                proving,
                partial(proving_cost, asked, wanted),
                by_proved_trains,
            ),
            Route(
                "trains",
                "approximate",
                f"approximating a chain of {size}",
                partial(settling_cost, chain, count, wanted),
                by_trains,
                hurry=by_trains,
            ),
        ]

    size = str(chain)
    otherwise = _FEWER_SYMBOLS if chain.symbols else instead(chain)
    plan = Plan(f"long-run means on {size}", routes, accuracy, otherwise)
    return plan


def whole_law(chain: Chain) -> NDArray[np.object_]:
    """Integers, or integer polynomials, in proportion to the long-run law."""
    return formula_law(chain) if chain.symbols else exact_law(chain)[0]


def certify(enclose: Callable[[int], Sequence[Interval]], digits: int, guard: int) -> list[Value]:
    """Work with more digits until the enclosures settle those asked for, rounding included."""
    while guard < MAX_DIGITS:
        with suppress(UnsettledDivisor):
            found = enclose(digits + guard)
            if all(settles(x, digits) for x in found):
                return [Value.certified(x, digits) for x in found]
        guard = max(_TIE_DIGITS + 2, 2 * guard)
    raise ConvergenceError(f"cancellation left fewer than {digit_count(digits)}; try --exact")


def settles(enclosure: Interval, digits: int) -> bool:
    """A value exactly halfway between two roundings would never round one way."""
    one_way = rounded(enclosure.lower, digits) == rounded(enclosure.upper, digits)
    return enclosure.has_digits(digits + (1 if one_way else _TIE_DIGITS))
