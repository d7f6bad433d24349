"""A passage's law in balls that are proved to hold the truth.

Every chance is a sum of positive terms, so a tail of 1e-30 has as many digits as any other number.
Where the balls turn out too wide, the whole is done again with more digits to spare.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, reduce
from typing import TypeVar

import numpy as np
import sympy
from flint import arb, fmpq

from symline.algebra.balls import as_enclosure
from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import Cost, magnitude, require
from symline.base.errors import ConvergenceError, InputError, digit_count
from symline.base.settings import flint_setting
from symline.chain.classes import long_run_states
from symline.chain.exact import Wholes
from symline.chain.model import Chain, Indices
from symline.solvers.certified.means import CertifiedLaw, certified_cost
from symline.solvers.fraction.means import exact_cost
from symline.solvers.passage import walks
from symline.solvers.passage.backward import Backward, Rows, backward_cost
from symline.solvers.passage.doubling import Moments, extrapolated, leap_cost, leapt
from symline.solvers.passage.laws import Epochs, Law, centred
from symline.solvers.passage.model import Passage
from symline.solvers.passage.poisson import Mixture, is_negligible
from symline.solvers.refinement.correctors import Corrector
from symline.solvers.refinement.equations import with_corrector
from symline.solvers.solve import settles
from symline.values.value import DEFAULT_DIGITS, Value

Answer = TypeVar("Answer")

_SPARE_DIGITS = (16, 70, 310, 3000)
"""For each attempt. They make up for small chances, and for cancellation."""
_VANISHING = fmpq(1, 10**290)
"""Unless digits are asked for, a table shows a chance below this as 0 with its bound."""


class Imprecise(ConvergenceError):
    """The balls are too wide for what was asked."""


@dataclass(frozen=True)
class Effort:
    """What a request needs, and the ways to it at one attempt."""

    passage: Passage
    asked: int | None
    """The digits, if the user insists on some."""
    order: int
    """Of the moments."""
    steps: float
    """About so many must be followed, for the chances that are asked for."""
    fade: float = 0
    """About so many more steps make the tail ten times smaller."""
    typical: float = 0
    """About the mean number of steps."""
    readings: int = 2
    spare: int = _SPARE_DIGITS[0]

    @property
    def digits(self) -> int:
        return self.asked or DEFAULT_DIGITS

    @property
    def working(self) -> int:
        """The relative error to allow where a sum is cut short."""
        return self.digits + 3 + self.spare // 8

    @property
    def precision(self) -> int:
        return self.digits + self.spare + 20 + 3 * len(str(self.passage.count))

    @cached_property
    def start_costs(self) -> dict[str, Cost]:
        chain = self.passage.chain
        if self.passage.first is not None:
            return {"exact": Cost(0, 8 * magnitude(chain.size))}
        refined = certified_cost(chain, 3, self.digits + self.spare)
        return {"exact": exact_cost(chain), "refined": refined}

    def walk_costs(self, steps: float) -> dict[str, Cost]:
        costs = {"balls": walks.ball_walk_cost(self.passage, steps, self.precision, self.readings)}
        # With an exact start, more digits to spare would change nothing in pairs.
        last = _SPARE_DIGITS[0] if cheapest(self.start_costs) == "exact" else _SPARE_DIGITS[-2]
        if self.digits <= walks.PAIR_DIGITS and self.spare <= last:
            costs["pairs"] = walks.pair_walk_cost(self.passage, steps, self.readings)
        return costs

    @property
    def steps_to_fade(self) -> float:
        return max(self.steps, self.typical) + self.fade * self.working

    def _backward_cost(self, counts: float) -> Cost:
        solves, each = counts * self.order + self.passage.loses, 3e-7 + 3e-10 * self.precision**1.3
        return backward_cost(self.passage, solves, each, self.precision) if self.order else Cost()

    @cached_property
    def patience(self) -> float:
        """Following so many counted arrows one by one costs as much as leaping over them all."""
        states = magnitude(self.passage.chain.visited)
        leap = leap_cost(states, self.passage.count, self.order, self.precision)
        if not (self.order and leap.affordable):
            return math.inf
        return states + leap.seconds / (
            self._backward_cost(1).seconds - self._backward_cost(0).seconds
        )

    @cached_property
    def ways(self) -> dict[tuple[str, str], Cost]:
        """The cost of each way to the moments together with each way to walk."""
        passage, steps = self.passage, self.steps
        steps = self.steps_to_fade if steps and passage.loses else steps
        # The changes from one packet to the next settle as the line forgets its start.
        settling = (
            self.precision * sum(x * x for x in passage.chain.shape) * len(passage.chain.moves)
        )
        back = self._backward_cost(min(passage.count, settling / 10, 2 * self.patience))
        found = {
            ("backward", name): _both(back, cost) if steps else back
            for name, cost in self.walk_costs(steps).items()
        }
        if self.order and passage.longest:
            found |= {("sums", name): x for name, x in self.walk_costs(self.steps_to_fade).items()}
        return found

    @property
    def cost(self) -> Cost:
        return _both(self.start_costs[cheapest(self.start_costs)], self.ways[cheapest(self.ways)])


Key = TypeVar("Key")


def cheapest(costs: dict[Key, Cost]) -> Key:
    return min(costs, key=lambda key: (not costs[key].affordable, costs[key].seconds))


def _both(first: Cost, second: Cost) -> Cost:
    return Cost(first.seconds + second.seconds, first.memory + second.memory)


def with_enough_digits(effort: Effort, job: str, ask: Callable[["EnclosedLaw"], Answer]) -> Answer:
    for spare in _SPARE_DIGITS:
        attempt = replace(effort, spare=spare)
        require(attempt.cost, job, "fewer digits, " + walks.INSTEAD)
        with flint_setting("prec", math.ceil(3.33 * attempt.precision)):
            try:
                return ask(EnclosedLaw(attempt))
            except Imprecise:
                continue
    raise ConvergenceError(
        f"{job} left fewer than {digit_count(effort.digits)}, or an exact tie.\nTry --exact."
    )


@dataclass(frozen=True)
class Start:
    """Integers in proportion to nearly the law before the opening, and zero just where it is."""

    masses: Wholes
    absolute: fmpq
    """A bound on the error in the mean of anything from 0 to 1."""
    relative: fmpq | None = None
    """A bound on the error of each probability, over that probability."""

    def widened(self, mean: arb, largest: arb | int = 1) -> arb:
        """From the mean under `masses` of something from 0 to `largest`, to the true one."""
        if not self.absolute or mean.is_zero():
            return mean
        error = arb(self.absolute) * largest
        return mean + arb(0, 1) * (
            error if self.relative is None else error.min(mean * self.relative)
        )


def refined_start(chain: Chain, places: int, digits: int) -> Start:
    """Right to so many decimal places, or to so many digits of every probability."""
    states = long_run_states(chain)

    def refine(corrector: Corrector) -> Start:
        law = CertifiedLaw(chain, corrector)
        for reached in itertools.count(min(places, digits + 20), 20):
            masses, error = law.refined(min(reached, places))
            # Raising a few entries by r in all moves no mean by more than r over the total.
            total, found = masses.sum(), np.zeros_like(masses)
            masses = masses << 64
            found[states] = np.maximum(masses[states], 1)
            error += fmpq((found - masses).sum(), total << 64)
            relative = error / fmpq(found[states].min(), found.sum())
            if reached >= places or relative * 10**digits < 1:
                break
        return Start(found, error, relative)

    return with_corrector(chain, 3, refine)


class EnclosedLaw(Law):
    """Use it only inside `with_enough_digits`, which sets the precision."""

    def __init__(self, effort: Effort) -> None:
        super().__init__(effort.passage)
        self.effort = effort
        self._moments_by, self._walk_by = cheapest(effort.ways)
        self._ended: list[arb] = []
        self._alive: list[arb] = []
        self._sums: list[arb] = []
        self._later: list[arb] = []

    def lift(self, parameter: sympy.Expr) -> arb:
        return arb(to_fmpq(parameter))

    def label(self, number: arb) -> Value:
        """A value too near a tie to be rounded shows the next digit too."""
        if number.is_finite():
            found = as_enclosure(number)
            for digits in (self.effort.digits, self.effort.digits + 1):
                if settles(found, digits):
                    return Value.certified(found, digits)
        raise Imprecise("the enclosures are too wide")

    def label_in_table(self, number: arb) -> Value:
        try:
            return self.label(number)
        except Imprecise:
            if self.effort.asked or not number < _VANISHING:
                raise
        return Value("certified", Decimal(0), 0, Interval(fmpq(0), _VANISHING))

    def reaches(self, below: arb, above: arb, level: fmpq) -> bool:
        if below >= level or above <= 1 - level:
            return True
        if below < level or above > 1 - level:
            return False
        raise Imprecise("a chance cannot be told from the level")

    @cached_property
    def _start(self) -> Start:
        passage, effort = self.passage, self.effort
        if cheapest(effort.start_costs) == "exact" or len(long_run_states(passage.chain)) == 1:
            return Start(walks.first_wholes(passage), fmpq(0))
        return refined_start(passage.chain, effort.digits + effort.spare, effort.working + 2)

    def walk(self, readings: Sequence[Indices]) -> Iterator[list[arb]]:
        """Unless the start is exact, the readings must lie from 0 to 1."""
        walk = walks.pair_walk if self._walk_by == "pairs" else walks.ball_walk
        for row in walk(self.passage, self._start.masses, readings):
            yield [self._start.widened(x) for x in row]

    @cached_property
    def _steps(self) -> Iterator[list[arb]]:
        return self.walk(walks.ended_and_alive(self.passage))

    def _follow(self, last: int) -> None:
        while len(self._ended) <= last:
            ended, alive = next(self._steps)
            self._sums.append(self._sums[-1] + ended if self._sums else ended)
            self._ended.append(ended)
            self._alive.append(alive)

    def _after(self, step: int) -> arb:
        """The mass that ends after this step. With losses, that takes following it to its end."""
        self._follow(step)
        if not self.passage.loses:
            return self._alive[step]
        while not (
            step < len(self._later)
            and is_negligible(self._alive[len(self._later) - 1], self._later[step], self._cut)
        ):
            self._follow(len(self._ended) * 9 // 8 + 4)
            self._later = [*itertools.accumulate(self._ended[:0:-1], initial=arb(0))][::-1]
        return self._later[step].union(self._later[step] + self._alive[len(self._later) - 1])

    @property
    def _cut(self) -> int:
        return self.effort.working + 2

    @cached_property
    def _ending(self) -> arb:
        if (found := self._after(0)).is_zero():
            raise InputError("no packet is ever delivered")
        return found

    def _tail(self, step: int) -> arb:
        return self._after(step) / self._ending

    def _below(self, step: int) -> arb:
        self._follow(step)
        return self._sums[step] / self._ending

    def epochs(self) -> Epochs:
        for step in itertools.count():
            tail = self._tail(step)
            yield self._ended[step] / self._ending, tail

    def moments(self, order: int) -> list[arb]:
        steps = self._by_sums() if self._moments_by == "sums" else self._by_backward(order)
        return self.in_time(steps[:order])

    def _by_sums(self) -> list[arb]:
        """Measured from the mode, a nearly certain time keeps its tiny variance.

        If no state has more than H steps left on average, none has a mean square above 2H².
        """
        assert self.passage.longest is not None
        longest, ending = self.lift(self.passage.longest()), self._ending
        while True:
            self._follow(len(self._ended) * 21 // 20 + 4)
            ended, alive = self._ended, self._alive[-1]
            mode = max(range(len(ended)), key=lambda k: ended[k].mid())
            first, second = (
                sum((x * (k - mode) ** n for k, x in enumerate(ended)), arb(0)) for n in (1, 2)
            )
            reach = len(ended) - mode + 2 * longest
            if is_negligible(alive * reach**2, second, self._cut):
                first, second = (
                    x.union(x + alive * reach**n) for n, x in ((1, first), (2, second))
                )
                return [mode + first / ending, second / ending - first * first / (ending * ending)]

    def _by_backward(self, order: int) -> list[arb]:
        passage, start = self.passage, self._start
        rows = Rows(passage, walks.opened(passage, start.masses))
        backward: Backward[arb] = Backward(rows, arb)
        whole = arb(start.masses.sum() * walks.opening_scale(passage))

        def total(values: dict[int, arb]) -> arb:
            return start.widened(backward.total(values) / whole, reduce(arb.max, values.values()))

        chances, recent = backward.chances(), list[Moments]()
        ending, next_look = total(chances), 4
        for done, found in enumerate(backward.moments(chances, order), 1):
            recent = [*recent[-2:], found]
            if done == 1:
                first, longest = found, reduce(arb.max, found[0].values())
            if self.effort.patience < min(done, passage.count - done):
                found = leapt(backward, first, passage.count)
                break
            if done == next_look and done < passage.count:
                next_look += 1 + done // 16
                ahead = extrapolated(recent, passage.count - done, longest)
                moments = centred([total(x) / ending for x in ahead])
                if all(is_negligible(x.rad(), x, self.effort.working) for x in moments):
                    return moments
        return centred([total(x) / ending for x in found])

    def mixture(self, term: Callable[[int], arb], most: Callable[[int], arb]) -> Mixture:
        return Mixture(term, most, self.passage.end + 1, self._cut)

    @cached_property
    def _in_time(self) -> tuple[Mixture, Mixture]:
        return self.mixture(self._below, lambda _: arb(1)), self.mixture(self._tail, self._tail)

    def between(self, low: sympy.Expr, high: sympy.Expr) -> arb:
        if not self.passage.chain.continuous:
            return super().between(low, high)
        if high <= max(low, 0):
            return arb(0)
        (below, tail), tick = self._in_time, self.passage.tick
        if high == sympy.oo:
            return tail.at(self.lift(low / tick)) if low > 0 else arb(1)
        first, last = self.lift(max(low, sympy.S.Zero) / tick), self.lift(high / tick)
        if low <= 0 or below.at(last) < 0.5:
            return below.at(last) - below.at(first)
        return tail.at(first) - tail.at(last)

    def quantile(self, level: fmpq) -> Value:
        """In continuous time the chances rise strictly, so halving encloses the one moment."""
        if not self.passage.chain.continuous:
            return super().quantile(level)
        (below, tail), anything = self._in_time, arb(0, 2)

        def reached(ticks: fmpq) -> bool:
            if 2 * level > 1:
                return self.reaches(anything, tail.at(arb(ticks)), level)
            return self.reaches(below.at(arb(ticks)), anything, level)

        low, high = fmpq(0), fmpq(1)
        while not reached(high):
            low, high = high, high + 1 + high.floor() // 8
        while not Interval(low, high).has_digits(self.effort.working - 2):
            middle = (low + high) / 2
            low, high = (low, middle) if reached(middle) else (middle, high)
        return self.label(arb(low).union(arb(high)) * self.lift(self.passage.tick))
