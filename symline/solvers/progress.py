"""The best unproved answer so far, as the methods offer ever better estimates of some means."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import Deadline
from symline.base.errors import ConvergenceError
from symline.base.progress import report_progress
from symline.chain.floats import Floats
from symline.chain.model import Chain
from symline.solvers.known import Known
from symline.solvers.train.costs import instead
from symline.values.value import Value

Answers = Callable[[list[Interval]], Sequence[Interval]]
"""From the means of the rewards to what the caller wants."""


SHARP_DIGITS = 4
"""More than a simulation can settle."""


class Estimate(NamedTuple):
    values: Floats
    errors: Floats
    method: str
    is_sharp: bool = False
    """Whether every error is tiny beside the range of its mean. Then an answer with no digit, such
    as the chance of a very rare event, is still worth giving as zero with its error."""


class Progress:
    """Where answers are `alike`, digits are counted from the largest of them; else in each.

    Where a proof is to be had in `seconds`, no method is worth more, nor are fewer digits.
    """

    def __init__(
        self,
        chain: Chain,
        answers: Answers,
        digits: int,
        alike: bool,
        known: Known | None,
        seconds: float = math.inf,
    ) -> None:
        self.digits, self.seconds, self.reached = digits, seconds, 0.0
        self._chain, self._answers, self._alike, self.known = chain, answers, alike, known
        self._deadline = Deadline(f"approximating a chain of {chain}", instead(chain))
        self._found: Sequence[Interval] = ()
        self._methods: Sequence[str] = ()

    @property
    def has_rival(self) -> bool:
        return self.seconds < math.inf

    def tick(self) -> None:
        self._deadline.check()
        report_progress("digits settled", math.floor(min(self.reached, self.digits)), self.digits)

    def offer(self, estimate: Estimate) -> float:
        """Keep each answer's narrowest interval, and return the digits that this estimate gives.

        One that defies the proved bounds gives none.
        """
        if not np.isfinite([estimate.values, estimate.errors]).all():
            return 0
        pairs = zip(estimate.values.tolist(), estimate.errors.tolist(), strict=True)
        means = [Interval.around(to_fmpq(x), to_fmpq(error)) for x, error in pairs]
        if self.known and not self.known.allows(means):
            return 0
        try:
            found = self._answers(means)
        except ZeroDivisionError:  # A divisor is not yet known to differ from zero.
            return 0
        # Of two estimates that contradict each other, the later one has seen more.
        agree = all(map(Interval.meets, found, self._found))
        offered = [(x, estimate.method) for x in found]
        if agree and self._found:
            kept = zip(self._found, self._methods, strict=True)
            offered = [
                min(two, key=lambda x: x[0].radius) for two in zip(offered, kept, strict=True)
            ]
        self._found, self._methods = zip(*offered, strict=True)
        floor = SHARP_DIGITS * estimate.is_sharp
        self.reached = max(self._average_digits(self._found), floor, self.reached * agree)
        return max(self._average_digits(found), floor)

    @property
    def shown(self) -> int:
        """The digits that the answers would show now."""
        values = (Value.settled(x, self.digits) for x in self._counted(self._found))
        return min((value.digits or 0 for value in values), default=0)

    @property
    def is_complete(self) -> bool:
        return self.shown == self.digits

    def values(self, reason: str) -> list[Value]:
        """With as many of the digits as have settled. `reason` says why there may be none."""
        if self.reached < 1:
            known = f"; {self.known}" if self.known else ""
            raise ConvergenceError(
                f"no digit settled on a chain of {self._chain}, as {reason}{known}.\n"
                f"Try {instead(self._chain)}; or raise --max-seconds (in Python, symline.limits)."
            )
        values = [Value.settled(x, self.digits) for x in self._found]
        if self.is_complete:
            return values
        methods = " and ".join(dict.fromkeys(self._methods))
        note = f"Fewer than the {self.digits} digits asked for settled, with {methods}."
        if self.has_rival:
            raise ConvergenceError(note)
        return [value.named(value.name, [note]) for value in values]

    def _average_digits(self, found: Sequence[Interval]) -> float:
        """Not the least, or one very rare event would cost the other answers their digits."""
        return fmean(min(_digits_of(x), self.digits + 1) for x in self._counted(found))

    def _counted(self, found: Sequence[Interval]) -> Sequence[Interval]:
        return [max(found, key=lambda x: abs(x.middle))] if self._alike and found else found


def _digits_of(x: Interval) -> float:
    return math.log10(1 + float(abs(x.middle)) / (2 * float(x.radius) + 1e-300))
