"""Encloses RbIE's fixed point between two trial flows, by the shooting method.

A safeguarded secant method finds the flow. trial_flow.py says why the enclosure is a proof.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import mpmath

from symline.base.budget import Cost, Deadline, require
from symline.base.progress import report_progress
from symline.estimates.relay import Context, Links, Real, precision, real
from symline.estimates.trial_flow import (
    FLOAT_TINY,
    FLOAT_UNIT,
    link_need,
    link_room,
    next_relay,
)

_INSTEAD = "fewer digits or a shorter line"


@dataclass
class _Shooter:
    """The lossy part of a line, shot through from either end at one precision."""

    context: Context
    links: Links
    deadline: Deadline
    passes: int = 0

    def __post_init__(self) -> None:
        slowest, floats = min(self.links.success), self.context is mpmath.fp
        self.slowest, self.worst = real(self.context, slowest), real(self.context, 1 - slowest)
        self.gaps = [real(self.context, p - slowest) for p in self.links.success]
        self.success = [real(self.context, p) for p in self.links.success]
        self.unit: Real = FLOAT_UNIT if floats else self.context.eps
        self.tiny = FLOAT_TINY if floats else 0
        self.hops = len(self.gaps)
        self.guesses = {way: [0.0] * self.hops for way in (1, -1)}

    def room(self, link: int, deficit: Real) -> Real:
        return link_room(self.gaps[link], self.success[link], deficit, self.worst + deficit)

    def shoot(
        self, deficit: Real, way: int, count: int, side: int = 0
    ) -> tuple[list[Real], list[Real]]:
        """q of the first `count` relays from one end, and y at every link up to them."""
        ratios, ys, guesses = [], [0 * deficit], self.guesses[way]
        u, sizes, links = self.worst + deficit, self.links.buffers[::way], range(self.hops)[::way]
        for i in range(count):
            self.deadline.check()
            report_progress("passes of the estimate RbIE", self.passes)
            room = self.room(links[i], deficit)
            q, y = next_relay(ys[-1], room, u, sizes[i], guesses[i], side, self.unit, self.tiny)
            guesses[i] = q
            ratios.append(q)
            ys.append(y)
        return ratios, ys

    def surplus(self, link: int, deficit: Real, side: int = 0) -> Real:
        """log(room/need) where the two shots meet: it rises with the deficit, through zero."""
        self.passes += 1
        y = self.shoot(deficit, 1, link, side)[1][-1]
        x = self.shoot(deficit, -1, self.hops - 1 - link, side)[1][-1]
        return self._log_ratio(link, deficit, x, y) + side * 64 * self.unit

    def _log_ratio(self, link: int, deficit: Real, x: Real, y: Real) -> Real:
        need = link_need(x, y, self.worst + deficit)
        return self.context.log(self.room(link, deficit) / need) if need else math.inf

    def best_meeting(self, deficit: Real) -> int:
        """Each shot is stable until it passes the bottleneck, so they agree best there."""
        ys, xs = (self.shoot(deficit, way, self.hops - 1)[1] for way in (1, -1))
        return min(
            range(self.hops),
            # A link with spare capacity would hide an error in the deficit.
            key=lambda i: (
                (abs(self._log_ratio(i, deficit, xs[-1 - i], ys[i])) + self.unit)
                * (1 + self.gaps[i] / deficit)
            ),
        )

    def enclose(self, link: int, low: Real, high: Real) -> list[tuple[Real, Real]] | None:
        """Bounds on every q, if the deficit is proved to lie between `low` and `high`."""
        if not self.surplus(link, low, 1) < 0 < self.surplus(link, high, -1):
            return None
        count = self.hops - 1
        least, back_least = (self.shoot(high, way, count, 1)[0] for way in (1, -1))
        most, back_most = (self.shoot(low, way, count, -1)[0] for way in (1, -1))
        return [
            (max(least[i], inverse(back_most[-1 - i])), min(most[i], inverse(back_least[-1 - i])))
            for i in range(count)
        ]


def inverse(q: Real) -> Real:
    return 1 / q if q else math.inf


def _find_root(f: Callable[[Real], Real], start: Real, reach: Real, tolerance: Real) -> Real:
    """The zero of a rising function, by secant steps kept inside a bracket."""
    a, fa = start, f(start)
    b = start + reach if fa < 0 else start - reach
    while ((fb := f(b)) < 0) == (fa < 0):
        a, fa, b = b, fb, b + 4 * (b - a)
    low, high = sorted((a, b))
    steps = [math.inf, math.inf]
    while high - low > 2 * tolerance:
        usable = fa != fb and abs(fa) + abs(fb) < math.inf
        c = b - fb * (b - a) / (fb - fa) if usable else math.inf
        if not (low <= c <= high and abs(c - b) < steps[-2] / 2):
            c = (low + high) / 2
        c = min(max(c, low + tolerance), high - tolerance)
        steps.append(abs(c - b))
        a, fa, b, fb = b, fb, c, f(c)
        low, high = (c, high) if fb < 0 else (low, c)
    return (low + high) / 2


def _locate(shooter: _Shooter, link: int, start: Real, reach: Real, tolerance: Real) -> Real:
    """The logarithm of the deficit. In floats it is held above `tiny`."""
    context = shooter.context
    top = context.log(shooter.slowest)

    def surplus(place: Real) -> Real:
        if place >= top or (shooter.tiny and place < math.log(shooter.tiny)):
            return math.inf if place >= top else -math.inf
        return shooter.surplus(link, context.exp(place))

    return _find_root(surplus, context.mpf(start), reach, tolerance)


def enclose_fixed_point(links: Links, digits: int) -> tuple[Real, list[Real], int]:
    """The deficit and each relay's q, proved right to `digits`; and the passes that it took."""
    steps = sum(4 + size.bit_length() for size in links.buffers)
    require(Cost(4e-4 * steps * (1 + math.pow(digits / 150, 1.8))), "RbIE on this line", _INSTEAD)
    deadline = Deadline("RbIE", _INSTEAD)
    slowest = [i for i, p in enumerate(links.success) if p == min(links.success)]
    link, place, passes = slowest[len(slowest) // 2], -3.0, 0
    reach: Real = 2.0
    if links.extreme_digits < 8:
        rough = _Shooter(mpmath.fp, links, deadline)
        place, passes = _locate(rough, link, place, reach, 1e-12), rough.passes
        if place > math.log(FLOAT_TINY) + 1:
            link, reach = rough.best_meeting(math.exp(place)), 1e-10
    sure, spare = digits + 12 + links.extreme_digits, 24 + links.extreme_digits
    while True:
        context = precision(sure + spare)
        shooter, width = _Shooter(context, links, deadline, passes), context.mpf(10) ** -sure
        place = _locate(shooter, link, place, reach, width / 4)
        deficit = context.exp(place)
        ends = shooter.enclose(link, deficit * (1 - width), deficit * (1 + width))
        if ends and all(most <= least * (1 + context.mpf(10) ** -digits) for least, most in ends):
            return deficit, [context.mpf(least) for least, _ in ends], shooter.passes
        # Perfect links, and equal bottlenecks far apart, need many more digits than they give.
        link, reach, passes = shooter.best_meeting(deficit), width, shooter.passes
        sure, spare = 2 * sure, 2 * spare
