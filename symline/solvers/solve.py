"""One call in front of the three solvers."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from symline.chain.model import Chain, Reward
from symline.core.budget import Cost
from symline.core.decimals import rounded
from symline.core.errors import ConvergenceError
from symline.core.interval import Interval
from symline.core.numbers import FRACTIONS, INTERVALS, Combine, Formulas
from symline.core.parameters import MAX_DIGITS
from symline.core.value import DEFAULT_DIGITS, Value
from symline.solvers.accuracy import Accuracy
from symline.solvers.certified.means import certified_cost, certified_means, require_certified
from symline.solvers.formula.means import formula_law, formula_means, require_formula
from symline.solvers.fraction.means import (
    dense_cost,
    exact_cost,
    exact_law,
    exact_means,
    require_exact,
)

_CHEAP_SECONDS = 1.0
_INSTANT_SECONDS = 0.15
_TIE_DIGITS = 18


def is_exact(chain: Chain, accuracy: Accuracy) -> bool:
    """Whether `solve` will answer exactly."""
    if accuracy.exact or accuracy.digits is not None:
        return accuracy.exact
    return bool(chain.symbols) or _within(exact_cost(chain), _CHEAP_SECONDS)


def require_solvable(chain: Chain, rewards: int, accuracy: Accuracy) -> None:
    """Refuse at once, before so many rewards are built."""
    if chain.symbols:
        require_formula(chain, rewards)
    elif is_exact(chain, accuracy):
        require_exact(chain, rewards)
    elif not dense_cost(chain).affordable:
        require_certified(chain, rewards, accuracy.digits or DEFAULT_DIGITS)


def solve(
    chain: Chain, rewards: Sequence[Reward], combine: Combine, accuracy: Accuracy
) -> list[Value]:
    """Answers built from long-run means: formulas, fractions where cheap, else certified digits."""
    accuracy.refuse_digits_of(chain.symbols)
    if chain.symbols:
        formulas = combine(formula_means(chain, rewards), Formulas(chain.symbols))
        return [Value.exact(x) for x in formulas]
    if not (is_exact(chain, accuracy) or _within(dense_cost(chain), _INSTANT_SECONDS)):
        accuracy = Accuracy(digits=accuracy.digits or DEFAULT_DIGITS)
        if not _exact_is_faster(chain, len(rewards), accuracy.digits or 0):
            try:
                return _certify(chain, rewards, combine, accuracy.digits or 0)
            except ConvergenceError:
                # An exact fraction, rounded, is the same certified answer.
                if not dense_cost(chain).affordable:
                    raise
    return [accuracy.label(x) for x in combine(exact_means(chain, rewards), FRACTIONS)]


def whole_law(chain: Chain) -> NDArray[np.object_]:
    """Integers, or integer polynomials, in proportion to the long-run law."""
    return formula_law(chain) if chain.symbols else exact_law(chain)[0]


def _within(cost: Cost, seconds: float) -> bool:
    return cost.affordable and cost.seconds <= seconds


def _exact_is_faster(chain: Chain, rewards: int, digits: int) -> bool:
    return _within(exact_cost(chain), certified_cost(chain, rewards, digits).seconds)


def _certify(chain: Chain, rewards: Sequence[Reward], combine: Combine, digits: int) -> list[Value]:
    def enclose(working: int) -> Sequence[Interval]:
        means = certified_means(chain, rewards, working)
        return combine(means, INTERVALS)

    return certify(enclose, digits, guard=2 + len(str(len(rewards))))


def certify(enclose: Callable[[int], Sequence[Interval]], digits: int, guard: int) -> list[Value]:
    """Work with more digits until the enclosures settle those asked for, rounding included."""
    while guard < MAX_DIGITS:
        found = enclose(digits + guard)
        if all(_settles(x, digits) for x in found):
            return [Value.certified(x, digits) for x in found]
        guard = max(_TIE_DIGITS + 2, 2 * guard)
    raise ConvergenceError(f"cancellation left fewer than {digits} digits; try --exact")


def _settles(enclosure: Interval, digits: int) -> bool:
    """A value exactly halfway between two roundings would never round one way."""
    one_way = rounded(enclosure.lower, digits) == rounded(enclosure.upper, digits)
    return enclosure.has_digits(digits + (1 if one_way else _TIE_DIGITS))
