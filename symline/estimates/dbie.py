"""The distribution-based estimate (Section III-C2): arrivals at each relay are renewal.

Newton's method finds the fixed point, with a Jacobian by complex-step differentiation, or by finite
differences where floats are too short.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence

import mpmath
import numpy as np
from numpy.typing import NDArray

from symline.base.budget import Cost, Deadline, require
from symline.base.errors import ConvergenceError
from symline.base.progress import report_progress
from symline.estimates import rbie
from symline.estimates.queue import Queue, solve_queue
from symline.estimates.relay import Context, Links, Phases, Real, Relay, Solution, precision

_FLOAT_DIGITS = 15
_FLOAT_RANGE = 30
"""Floats serve for the Jacobian only while the links' `extreme_digits` are fewer than this."""
_NARROW_DIGITS = 6
"""Once (I − J)⁻¹ loses more digits than this, each Newton step is followed by damped ones."""
_DAMPING = 1e-4
_MAX_NEWTON_STEPS = 400
_INSTEAD = "RbIE, fewer digits or a smaller line"


def _queues(links: Links, blocking: Sequence[Real]) -> Iterator[tuple[Queue, Phases, Real, Real]]:
    """Each relay in turn, with the gap law that it sends on: the map Υ, then one more link."""
    gap = Phases((links.success[0] ** 0,), links.erasures[:1], links.success[:1])
    for i, size in enumerate(links.buffers, 1):
        service = links.success[i] * (1 - blocking[i])
        miss = links.erasures[i] + links.success[i] * blocking[i]
        queue = solve_queue(gap, size, service, miss)
        idle = [x * (1 - blocking[i]) / queue.accepted for x in queue.idle]
        gap = Phases((*idle, 1 - sum(idle)), links.erasures[: i + 1], links.success[: i + 1])
        yield queue, gap, service, miss


def sweep(links: Links, blocking: Sequence[Real]) -> Solution:
    """One round of Algorithm 1."""
    relays = []
    gaps = [Phases((links.success[0] ** 0,), links.erasures[:1], links.success[:1])]
    for size, (queue, gap, service, miss) in zip(
        links.buffers, _queues(links, blocking), strict=True
    ):
        ahead, period = queue.ahead(), gaps[-1].mean
        mean = sum(k * chance for k, chance in enumerate(ahead))
        variance = sum((k - mean) ** 2 * chance for k, chance in enumerate(ahead))
        empty = dataclasses.replace(gaps[-1], start=tuple(queue.idle)).mean / period
        busy = queue.accepted / (period * service)
        relays.append(
            Relay(size, queue.blocking, service, miss, empty, busy, ahead.copy, mean, variance)
        )
        gaps.append(gap)
    return Solution(relays, gaps, [1 / gap.mean for gap in gaps])


def _update(links: Links, blocking: Sequence[Real]) -> list[Real]:
    return [queue.blocking for queue, *_ in _queues(links, [*blocking, 0 * blocking[0]])]


def sweep_seconds(links: Links, digits: int) -> float:
    work = sum(i * size for i, size in enumerate(links.buffers, 4))
    return 2e-5 * work * (1 + math.pow(digits / 400, 1.6))


@dataclasses.dataclass(frozen=True)
class _Linearised:
    """The update's Jacobian J and (I − J)⁻¹, as arrays good to `digits`."""

    jacobian: NDArray[Real]
    inverse: NDArray[Real]
    digits: int

    @property
    def lost_digits(self) -> float:
        """How much larger than the residual the error can be."""
        norm = abs(self.inverse).sum(axis=1).max()
        return float(mpmath.log10(norm)) if norm < math.inf else math.inf

    @property
    def is_reliable(self) -> bool:
        return self.lost_digits < self.digits - 4


def _linearise_in_floats(links: Links, blocking: Sequence[Real]) -> _Linearised:
    """All columns at once, by a complex step."""
    count = len(blocking)
    probes = np.array([float(x) for x in blocking])[:, None] + 1e-40j * np.eye(count)
    with np.errstate(all="ignore"):
        jacobian = np.array(_update(links.rounded(mpmath.fp), list(probes))).imag * 1e40
        try:
            inverse = np.linalg.inv(np.eye(count) - jacobian)
        except np.linalg.LinAlgError:
            inverse = jacobian + math.inf
    return _Linearised(jacobian, inverse, _FLOAT_DIGITS)


def _linearise(links: Links, blocking: Sequence[Real], digits: int) -> _Linearised:
    count = len(blocking)
    require(Cost(10 * count * sweep_seconds(links, 2 * digits)), "DbIE on this line", _INSTEAD)
    context = precision(2 * digits + 10 + links.extreme_digits)
    near, point = links.rounded(context), np.array([context.mpf(x) for x in blocking])
    step, base = context.mpf(10) ** -(digits + 5 + links.extreme_digits), _update(near, list(point))
    probes = (point + step * row for row in np.eye(count, dtype=int).astype(object))
    jacobian = np.array([np.subtract(_update(near, list(x)), base) / step for x in probes]).T
    try:
        inverse = np.array(context.inverse(np.eye(count) - jacobian).tolist())
    except ZeroDivisionError:
        inverse = jacobian + math.inf
    return _Linearised(jacobian, inverse, digits)


def _reliable_slopes(links: Links, blocking: Sequence[Real], digits: int) -> _Linearised:
    """Equal bottlenecks with fast links between them make I − J too nearly singular for floats."""
    while True:
        in_floats = digits == _FLOAT_DIGITS and links.extreme_digits < _FLOAT_RANGE
        found = (
            _linearise_in_floats(links, blocking)
            if in_floats
            else _linearise(links, blocking, digits)
        )
        if found.is_reliable:
            return found
        digits *= 2


def _settled(links: Links, point: NDArray[Real], context: Context) -> NDArray[Real]:
    """Near-solutions fill a narrow, curved valley, which a straight step leaves.

    Damped steps return to its floor without moving along it.
    """
    near, damped, previous = links.rounded(context), (1 + _DAMPING) * np.eye(len(point)), math.inf
    while True:
        residual = np.array(_update(near, list(point))) - point
        scale = abs(residual).max()
        if not 0 < scale < previous / 2:
            return point
        jacobian = _linearise_in_floats(links, list(point)).jacobian
        change = np.linalg.solve(damped - jacobian, (residual / scale).astype(float))
        point = _kept_inside(point + change.astype(object) * scale, point, point + residual)
        previous = scale


def _kept_inside(
    target: NDArray[Real], point: NDArray[Real], image: NDArray[Real]
) -> NDArray[Real]:
    """A step may not leave the unit interval."""
    return np.clip(target, np.minimum(point, image) / 4, (3 + np.maximum(point, image)) / 4)


def _newton(
    links: Links, start: Sequence[Real], digits: int, tick: Callable[[float], None]
) -> list[Real]:
    """Stops when (I − J)⁻¹·residual, which is the error, is small against every entry."""
    slopes = _reliable_slopes(links, start, _FLOAT_DIGITS)
    point, previous, error = np.array(start), math.inf, math.inf
    for _ in range(_MAX_NEWTON_STEPS + digits):
        context = precision(digits + 10 + 2 * links.extreme_digits + int(slopes.lost_digits))
        point = np.array([context.mpf(x) for x in point])
        image = np.array(_update(links.rounded(context), list(point)))
        # Scaled, a residual far below the range of floats still passes through a float matrix.
        scale = abs(image - point).max() or 1
        residual = ((image - point) / scale).astype(slopes.inverse.dtype)
        target = image + (slopes.jacobian @ (slopes.inverse @ residual)).astype(object) * scale
        error = max(
            abs(new - old) / (abs(new) or 1) for new, old in zip(target, point, strict=True)
        )
        tick(float(-mpmath.log10(error)) if error else digits)
        if error * 10**digits < 1:
            return list(target)
        point = _kept_inside(target, point, image)
        if slopes.lost_digits > _NARROW_DIGITS and links.extreme_digits < _FLOAT_RANGE:
            point = _settled(links, point, context)
        if error > previous * 1e-6 or error > 1e-3:
            slopes = _reliable_slopes(links, list(point), slopes.digits)
        previous = error
    raise ConvergenceError(
        f"DbIE did not converge: its relative error is still about {mpmath.nstr(error, 2)}"
    )


def solve(links: Links, digits: int) -> Solution:
    """The fixed point that Newton's method reaches from RbIE's."""
    require(Cost((8 + digits / 8) * sweep_seconds(links, digits)), "DbIE on this line", _INSTEAD)
    deadline, steps = Deadline("DbIE", _INSTEAD), 0

    def tick(reached: float) -> None:
        nonlocal steps
        steps += 1
        deadline.check()
        report_progress("digits of the estimate DbIE", min(max(reached, 0), digits), digits)

    # Results depend on 1 − p_b, which may be tiny, and on its powers up to a buffer's size.
    digits += 3 + links.extreme_digits + len(str(max(links.buffers)))
    start = rbie.solve(links, _FLOAT_DIGITS + links.extreme_digits).blocking[:-1]
    blocking = _newton(links, start, digits, tick)
    context = precision(digits + 10 + links.extreme_digits)
    found = sweep(links.rounded(context), [*map(context.mpf, blocking), context.zero])
    return dataclasses.replace(found, iterations=steps)
