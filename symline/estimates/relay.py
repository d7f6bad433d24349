"""What both estimates work on, and what they find for each relay."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import mpmath

from symline.model.line import Line

Real = Any
"""A float, an mpmath float, a Fraction, or an array of floats: the algorithms take them all."""
Context: TypeAlias = mpmath.MPContext | mpmath.FPContext
"""mpmath's arithmetic at one precision, or its face for plain floats."""


@lru_cache(maxsize=64)
def precision(digits: int) -> Context:
    """A private mpmath context, so that the caller's precision is neither used nor changed."""
    context = mpmath.MPContext()
    context.dps = digits
    return context


@dataclass(frozen=True)
class Links:
    """A numeric line. Erasures are kept beside successes, since 1 − x can lose every digit."""

    success: tuple[Real, ...]
    erasures: tuple[Real, ...]
    buffers: tuple[int, ...]

    @classmethod
    def of(cls, line: Line) -> "Links":
        line.require_memoryless("an estimate (RbIE or DbIE)")
        line.require_numbers("an estimate")
        success = tuple(Fraction(p.p, p.q) for p in line.success)
        return cls(success, tuple(1 - p for p in success), line.buffers)

    def rounded(self, context: Context) -> "Links":
        success = tuple(real(context, p) for p in self.success)
        return Links(success, tuple(real(context, e) for e in self.erasures), self.buffers)

    @property
    def extreme_digits(self) -> int:
        """How many digits 1 − x can lose on this line."""
        least = min(x for x in (*self.success, *self.erasures) if x)
        return math.ceil(math.log10(least.denominator) - math.log10(least.numerator))


def real(context: Context, number: Fraction) -> Real:
    return (
        float(number)
        if context is mpmath.fp
        else context.mpf(number.numerator) / number.denominator
    )


@dataclass(frozen=True)
class Relay:
    """One relay under assumptions A1 to A3."""

    size: int
    blocking: Real
    """p_b: the chance that an arriving packet finds no room."""
    service: Real
    """The chance that the first packet in the queue leaves in an epoch."""
    miss: Real
    """1 − service: the paper's ε′."""
    empty: Real
    busy: Real
    ahead: Callable[[], Sequence[Real]]
    """ψ: the law of the number of packets that a stored packet finds ahead of it."""
    mean_ahead: Real
    variance_ahead: Real

    @property
    def throughput(self) -> Real:
        return self.busy * self.service

    @property
    def mean_delay(self) -> Real:
        return (1 + self.mean_ahead) / self.service

    @property
    def delay_variance(self) -> Real:
        return ((1 + self.mean_ahead) * self.miss + self.variance_ahead) / self.service**2

    def occupancy(self) -> list[Real]:
        """Packets leave level k + 1 as often as they arrive to find k ahead."""
        return [self.empty, *(self.busy * chance for chance in self.ahead())]


@dataclass(frozen=True)
class Phases:
    """A gap between packets: it begins in phase j with chance start[j] and passes on in order.

    In each epoch a phase is kept with chance `stay`, and else left, for the next phase if `linked`
    and there is one, or for good. Unlinked phases are the paper's mixture of geometric laws.
    """

    start: tuple[Real, ...]
    stay: tuple[Real, ...]
    leave: tuple[Real, ...]
    linked: bool = True

    @property
    def mean(self) -> Real:
        mean = inflow = 0 * self.start[0]
        for start, leave in zip(self.start, self.leave, strict=True):
            inflow = inflow + start if self.linked else start
            mean = mean + inflow / leave
        return mean


@dataclass(frozen=True)
class Solution:
    relays: Sequence[Relay]
    gaps: Sequence[Phases]
    """The law of the time between arrivals at the end of each link."""
    rates: Sequence[Real]
    """r_i: the rate of those arrivals, blocked or not."""
    iterations: int = 1

    @property
    def blocking(self) -> list[Real]:
        return [*(relay.blocking for relay in self.relays), 0 * self.rates[0]]
