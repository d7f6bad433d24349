"""RbIE compiled for many allocations at once. Every bound allows for rounding."""

import math

import numpy as np
from numba.extending import register_jitable

from symline.base.compiled import compiled
from symline.chain.floats import Floats
from symline.chain.model import Indices
from symline.estimates import trial_flow
from symline.estimates.trial_flow import FLOAT_TINY, FLOAT_UNIT, link_room, next_relay

for _function in (trial_flow.geometric_sum, trial_flow.solve_ratio, next_relay, link_room):
    register_jitable(_function)

BLOCKED = 2.0
"""In place of y, where the flow cannot get through."""

Speeds = tuple[Floats, Floats, float, float]
"""Each p_i − p_min and each p_i, then p_min and 1 − p_min."""


@compiled
def pass_relay(
    speeds: Speeds, link: int, deficit: float, y: float, size: int, guess: float, side: int
) -> tuple[float, float]:
    gaps, success, _, worst = speeds
    u = worst + deficit
    room = link_room(gaps[link], success[link], deficit, u)
    q, y = next_relay(y, room, u, size, guess, side, FLOAT_UNIT, FLOAT_TINY)
    return q, BLOCKED if q == math.inf else y


@compiled
def _carries(speeds: Speeds, sizes: Indices, deficit: float, side: int, ratios: Floats) -> bool:
    """Whether the line can carry p_min − deficit: hopefully if `side` is 1, warily if −1."""
    gaps, success, _, worst = speeds
    y = 0.0
    for i in range(len(sizes)):
        ratios[i], y = pass_relay(speeds, i, deficit, min(y, 1.0), sizes[i], ratios[i], side)
    room = link_room(gaps[-1], success[-1], deficit, worst + deficit)
    return bool(y < room * (1 + 16 * side * FLOAT_UNIT) and ratios.max() < math.inf)


@compiled
def _held(q: float, size: int, flow: float, u: float) -> float:
    """A relay's mean occupancy, which falls as q rises."""
    ratio, total, moment, power = min(q, 1 / q), 0.0, 0.0, 1.0
    for k in range(size):
        total, moment, power = total + power, moment + k * power, power * ratio
    if q <= 1:
        return (flow + u * total / (total + power)) * (size - moment / total)
    return (flow + u * ratio * total / (total + power)) * (1 + moment / total)


@compiled
def score(speeds: Speeds, mirrored: Speeds, allocations: Indices) -> Floats:
    """For each allocation, bounds on the deficit p_min − C and then on the mean delay."""
    _, _, slowest, worst = speeds
    scores, relays = np.empty((len(allocations), 4)), allocations.shape[1]
    least, most = np.zeros(relays), np.zeros(relays)
    back_least, back_most = np.zeros(relays), np.zeros(relays)
    for row, sizes in enumerate(allocations):
        low, high = FLOAT_TINY, slowest
        while high > low * (1 + 1e-12):
            middle = math.sqrt(low) * math.sqrt(high)
            low, high = (
                (low, middle) if _carries(speeds, sizes, middle, 0, least) else (middle, high)
            )
        width = 1e-12
        while low > 0 and _carries(speeds, sizes, low, 1, least):
            low, width = max(0.0, low * (1 - width)), 8 * width
        while high < slowest and not _carries(speeds, sizes, high, -1, least):
            high, width = min(slowest, high * (1 + width)), 8 * width
        backward = sizes[::-1].copy()
        _carries(speeds, sizes, high, 1, least)
        _carries(speeds, sizes, low, -1, most)
        _carries(mirrored, backward, high, 1, back_least)
        _carries(mirrored, backward, low, -1, back_most)
        slow = max(0.0, slowest * (1 - 4 * FLOAT_UNIT) - high)
        fast = slowest * (1 + 4 * FLOAT_UNIT) - low
        fewest = fullest = 0.0
        for i in range(relays):
            fewest += _held(min(most[i], 1 / back_least[~i]), sizes[i], slow, worst + low)
            fullest += _held(max(least[i], 1 / back_most[~i]), sizes[i], fast, worst + high)
        slack = 1 + 64 * (sizes.sum() + 8) * FLOAT_UNIT
        scores[row] = low, high, fewest / fast / slack, fullest / slow * slack
    return scores


@compiled
def extend(speeds: Speeds, link: int, deficit: float, least: Floats, first: int) -> Floats:
    """From the least y that n slots can give before a link, the least after its receiver.

    Entries below `first` are not filled in.
    """
    gaps, success, _, worst = speeds
    after, tried = np.full(len(least), BLOCKED), BLOCKED
    # Taking a negligible y for 0 keeps the bound, and spares the many slots that change nothing.
    negligible = link_room(gaps[link], success[link], deficit, worst + deficit) * FLOAT_UNIT
    for used in range(len(least)):
        before, guess = least[used] if least[used] > negligible else 0.0, 0.0
        if before < tried or (first and before < BLOCKED):
            tried = before
            for size in range(max(1, first - used), len(least) - used):
                guess, y = pass_relay(speeds, link, deficit, before, size, guess, 1)
                after[used + size] = min(after[used + size], y)
    for used in range(1, len(after)):
        after[used] = min(after[used], after[used - 1])
    return after
