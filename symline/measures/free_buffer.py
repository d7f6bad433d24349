"""A line seen as a chain of levels, a level being the number of packets in one of its buffers."""

import math

import numpy as np

from symline.chain.rules import build_chain
from symline.core.budget import Cost, describe_count, magnitude, require
from symline.core.line import Line
from symline.measures.rewards import last_relay_busy, packets_held
from symline.solvers.family.levels import Levels

TIME, DELIVERIES, HELD = range(3)
"""The rewards of `levels_of`. Deliveries are still to be multiplied by the last link's rate."""


def free_relay(line: Line) -> int:
    """The relay, counted from 0, whose buffer is a symbol, or else is the longest."""
    return line.sizes.index(line.buffer_symbol or max(line.sizes))


def level_width(line: Line) -> int:
    """The number of states of the other relays."""
    relay = free_relay(line)
    return math.prod(size + 1 for i, size in enumerate(line.sizes) if i != relay)


def with_size(line: Line, size: int) -> Line:
    relay = free_relay(line)
    return line.with_buffers([*line.sizes[:relay], size, *line.sizes[relay + 1 :]])


def levels_of(line: Line, chain_name: str) -> Levels:
    """A link asks only whether the buffer is empty or full, so a size of 2 shows every level."""
    width = level_width(line)
    entries = 9 * magnitude(width) ** 2
    job = f"a line with {describe_count(width)} states beside its free buffer"
    require(Cost(1e-6 * entries, 50 * entries), job, "smaller buffers")
    chain = build_chain(with_size(line, 2), chain_name)
    rewards = [
        (np.ones(chain.size, dtype=np.int64), 0),
        (last_relay_busy(chain).vector(chain), 0),
        (packets_held(chain).vector(chain), 1),
    ]
    return Levels.of(chain, free_relay(line), rewards)
