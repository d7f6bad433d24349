"""The most RbIE capacity for a total of slots, by dynamic programming.

At a given flow, all that the rest of the line needs to know about its first relays is one number,
y of estimates/trial_flow.py, and less is better. So a table of the least y for each count of slots
decides whether any allocation carries that flow.
"""

import math
from collections.abc import Iterator

import numpy as np

from symline.base.budget import Cost, require
from symline.base.progress import report_progress
from symline.design.kernels import BLOCKED, Speeds, extend, pass_relay
from symline.design.scores import INSTEAD, Buffers
from symline.estimates.trial_flow import FLOAT_TINY, FLOAT_UNIT, link_need, link_room


def least_deficit(speeds: Speeds, mirrored: Speeds, total: int) -> float:
    """A deficit a little above the least that any allocation has."""
    low, high = FLOAT_TINY * 1e10, speeds[2]
    while high > low * (1 + 1e-7):
        report_progress("digits of the best capacity", max(0, -math.log10(math.log(high / low))), 7)
        middle = math.sqrt(low) * math.sqrt(high)
        possible = is_possible(speeds, mirrored, total, middle)
        low, high = (low, middle) if possible else (middle, high)
    return high * (1 + 1e-7)


def is_possible(speeds: Speeds, mirrored: Speeds, total: int, deficit: float) -> bool:
    """False only if no allocation of at most `total` slots has so small a deficit."""
    return _fits(speeds, 0, deficit, _tables(mirrored, total, deficit)[0][total], 0.0)


def allocations_within(
    speeds: Speeds, mirrored: Speeds, total: int, deficit: float
) -> Iterator[Buffers]:
    """Every allocation with at most this deficit, and perhaps a few that just miss it."""
    tables = _tables(mirrored, total, deficit)
    stack: list[tuple[Buffers, float]] = [((), 0.0)]
    while stack:
        sizes, y = stack.pop()
        link, left = len(sizes), total - sum(sizes)
        if link == len(tables) - 1:
            yield sizes
            continue
        for size in range(left, 0, -1):
            _, after = pass_relay(speeds, link, deficit, y, size, 0.0, 1)
            if _fits(speeds, link + 1, deficit, tables[link + 1][left - size], after):
                stack.append(((*sizes, size), after))


def _tables(mirrored: Speeds, total: int, deficit: float) -> list[np.ndarray]:
    """For each link, the least x that the relays after it can have with at most n slots."""
    tables, relays = [np.zeros(total + 1)], len(mirrored[0]) - 1
    require(Cost(4e-6 * max(1, relays - 2) * total**2), f"allocating {total:,} slots", INSTEAD)
    for link in range(relays):
        # For the whole line only the full total matters.
        tables.append(extend(mirrored, link, deficit, tables[-1], total * (link == relays - 1)))
    return tables[::-1]


def _fits(speeds: Speeds, link: int, deficit: float, x: float, y: float) -> bool:
    gaps, success, _, worst = speeds
    room = link_room(gaps[link], success[link], deficit, worst + deficit)
    return max(x, y) < BLOCKED and link_need(x, y, worst + deficit) <= room * (1 + 64 * FLOAT_UNIT)
