"""From steps to continuous time: by time t a clock has ticked a Poisson number of times.

So a chance or a mean at time t is Σ e⁻ˣ·xⁿ/n! · (its value after n steps), where x is t over the
tick. The terms are not negative, and what is left out is bounded by a geometric series.
"""

import math
from collections.abc import Callable

from flint import arb, arb_poly


def steps_for(ticks: float, digits: float) -> float:
    """For costs: about how many steps a time needs, in which so many ticks are expected."""
    return ticks + math.sqrt(5 * digits * ticks) + digits


def is_negligible(part: arb, beside: arb, digits: int) -> bool:
    """Or so uncertain that nothing is gained by making it smaller."""
    return bool(part.mid() * 10**digits <= beside.mid() or part.mid() <= part.rad())


class Mixture:
    """Of `term`(n), which is at most n·`most`(k) for all n > k.

    Terms that are exactly zero up to `silent` steps must be zero for ever.
    """

    def __init__(
        self, term: Callable[[int], arb], most: Callable[[int], arb], silent: int, digits: int
    ) -> None:
        self._term, self._most, self._silent, self._digits = term, most, silent, digits
        self._coefficients: list[arb] = []
        self._series, self._factorial = arb_poly([]), arb(1)

    def at(self, ticks: arb) -> arb:
        expected = float(ticks.upper())
        self._extend(math.ceil(expected) + 2)
        while True:
            known, value = len(self._coefficients), self._series(ticks) * (-ticks).exp()
            if value.is_zero() and known > self._silent:
                return value
            # Σ n·Pr[n ticks] from n = known on. Each term is at most ticks/known of the last.
            rest = (-ticks).exp() * ticks**known * known / self._factorial / (1 - ticks / known)
            rest *= self._most(known - 1).upper()
            if rest.upper() * 10**self._digits <= value.upper():
                return value.union(value + rest)
            self._extend(known + 4 + math.ceil(math.sqrt(expected) / 2) + known // 50)

    def _extend(self, count: int) -> None:
        if count > len(self._coefficients):
            for n in range(len(self._coefficients), count):
                self._coefficients.append(self._term(n) / self._factorial)
                self._factorial *= n + 1
            self._series = arb_poly(self._coefficients)
