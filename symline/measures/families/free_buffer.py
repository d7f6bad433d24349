"""A line seen as a chain of levels, a level being the number of packets in one of its buffers."""

import math

import numpy as np

from symline.algebra.interval import Interval
from symline.algebra.numbers import INTERVALS
from symline.base.budget import Cost, describe_count, magnitude, require
from symline.chain.rules import build_chain
from symline.measures.rewards import last_relay_busy, packets_held
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.certified.means import certified_cost
from symline.solvers.family.doubling import doubled_means, doubling_cost
from symline.solvers.family.levels import Levels
from symline.solvers.solve import certify, is_exact
from symline.values.value import DEFAULT_DIGITS, Value

TIME, DELIVERIES, HELD = range(3)
"""The rewards of `levels_of`. Deliveries are still to be multiplied by the last link's rate."""


def is_perfect(line: Line) -> bool:
    """Whether no link ever loses a packet, so that the buffer sizes make no difference."""
    return not line.continuous and set(line.speeds) == {1}


def free_relay(line: Line) -> int:
    """The relay, counted from 0, whose buffer is a symbol, or else is the longest."""
    return line.sizes.index(max(line.sizes) if line.buffer_symbol is None else line.buffer_symbol)


def level_width(line: Line) -> int:
    """The number of states of the other relays."""
    relay = free_relay(line)
    return math.prod(size + 1 for i, size in enumerate(line.sizes) if i != relay)


def with_size(line: Line, size: int) -> Line:
    relay = free_relay(line)
    return line.with_buffers([*line.sizes[:relay], size, *line.sizes[relay + 1 :]])


def levels_of(line: Line, chain_name: str) -> Levels:
    """A link asks only whether the buffer is empty or full, so a size of 2 shows every level."""
    line.require_memoryless("a formula for any buffer size")
    width = level_width(line)
    entries = 9 * magnitude(width) ** 2
    job = f"a line with {describe_count(width)} states beside its free buffer"
    require(Cost(1e-6 * entries, 50 * entries), job, "smaller buffers beside it")
    chain = build_chain(with_size(line, 2), chain_name)
    rewards = [
        (np.ones(chain.size, dtype=np.int64), 0),
        (last_relay_busy(chain).vector(chain), 0),
        (packets_held(chain).vector(chain), 1),
    ]
    return Levels.of(chain, free_relay(line), rewards)


def by_doubling(quantity: str, line: Line, chain_name: str, accuracy: Accuracy) -> Value | None:
    """Certified digits in a time that grows with the logarithm of the longest buffer.

    None if an exact answer is wanted or cheap, if solving the whole chain is quicker, or if the
    chain may have several recurrent classes.
    """
    chain, size = build_chain(line, chain_name), max(line.buffers)
    digits = accuracy.digits or DEFAULT_DIGITS
    cost = doubling_cost(level_width(line), size, digits)
    if not (chain.one_class and cost.affordable) or is_exact(chain, accuracy):
        return None
    whole = certified_cost(chain, 1, digits)
    if whole.affordable and whole.seconds < cost.seconds:
        return None
    levels, rate = levels_of(line, chain_name), INTERVALS(line.rates[-1])

    def enclose(working: int) -> list[Interval]:
        busy, held = doubled_means(levels, size, working)
        return [rate * busy if quantity == "capacity" else held / (rate * busy)]

    return certify(enclose, digits, guard=3)[0].named(quantity)
