"""A line seen as a chain of levels, a level being the number of packets in one of its buffers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symline.algebra.interval import Interval
from symline.algebra.numbers import INTERVALS
from symline.base.budget import Cost, describe_count, magnitude, require
from symline.base.errors import InputError, LimitError, quoted
from symline.chain.classes import recurrent_classes
from symline.chain.model import Indices
from symline.chain.rules import build_chain
from symline.measures.means import ONE, AtRelay, Observable, Product, Tabled, observables, reward_of
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.model.rules import NAMED_RULES
from symline.solvers.accuracy import Accuracy
from symline.solvers.certified.means import certified_cost
from symline.solvers.family.doubling import doubled_means, doubling_cost
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.solve import certify, is_exact
from symline.values.value import DEFAULT_DIGITS, Value

IN_SIZE = "a formula for any buffer size"
_DEEPEST, _HIGHEST_POWER = 30, 12


def has_levels(line: Line) -> bool:
    """Whether the levels are plain: no link has phases, and only the first and the last differ."""
    return not line.has_phases and (line.all_wait or line.all_drop)


def require_levels(line: Line, job: str) -> None:
    if not has_levels(line):
        line.require_memoryless(job)


def is_perfect(line: Line) -> bool:
    """Whether no link ever loses a packet, so that the buffer sizes make no difference."""
    return has_levels(line) and not line.continuous and set(line.speeds) == {1}


def free_relay(line: Line) -> int:
    """The relay, counted from 0, whose buffer is a symbol, or else is the longest."""
    return line.sizes.index(max(line.sizes) if line.buffer_symbol is None else line.buffer_symbol)


def level_width(line: Line) -> int:
    """The number of states of the other relays, and of the links."""
    relay = free_relay(line)
    others = (size + 1 for i, size in enumerate(line.sizes) if i != relay)
    return math.prod(others) * math.prod(line.phase_counts)


def with_size(line: Line, size: int) -> Line:
    relay = free_relay(line)
    return line.with_buffers([*line.sizes[:relay], size, *line.sizes[relay + 1 :]])


def levels_of(
    line: Line, needed: Sequence[Observable] = (), *, least: int = 1, from_start: bool = False
) -> Levels:
    """The rewards are 1, and then those that are needed.

    The levels hold from a size of `least` at the earliest. With `from_start`, they have only the
    states that the line can reach; unless it `has_levels`, its grid has others that mean nothing.
    """
    relay, width = free_relay(line), level_width(line)
    lower, upper = _ends(line, needed)
    lower = max(lower, least + 1 - upper)
    entries = 9 * (lower + upper) * magnitude(width) ** 2
    job = f"a line with {describe_count(width)} states beside its free buffer"
    require(Cost(5e-7 * entries, 25 * entries), job, "smaller buffers beside it")
    # Spare inner levels guard against a rule that looks deeper than is thought.
    kinds = sorted([*range(lower + upper + 1), *[lower] * (0 if has_levels(line) else 2)])
    small = with_size(line, len(kinds) - 1)
    chain = build_chain(small)

    def vector(x: Observable) -> Indices:
        return reward_of(x, chain, small).vector(chain) if x else np.zeros(chain.size, np.int64)

    rewards = [[vector(x) for x in _by_power(observable, relay)] for observable in (ONE, *needed)]
    reached = recurrent_classes(chain).reachable if from_start and not chain.irreducible else None
    return Levels.of(chain, chain.relays[relay], kinds, lower, rewards, reached)


def _ends(line: Line, needed: Sequence[Observable]) -> tuple[int, int]:
    """How many of the lowest levels, and of the highest, differ from those between."""
    for link, rule in enumerate(line.rules, 1):
        if rule not in NAMED_RULES.values():
            raise InputError(
                f"{IN_SIZE} assumes that a link asks only whether a buffer is empty or full, but "
                f"link {link} has the rule {quoted(rule.name)}.\nTry a number for the size."
            )
    relay, factors = free_relay(line), [x for each in needed for product in each for x in product]
    if any(isinstance(x, Tabled) and relay in x.relays for x in factors):
        raise InputError(f"{IN_SIZE} cannot take a table of that buffer's occupancies")
    own = [x for x in factors if isinstance(x, AtRelay) and x.relay == relay]
    servers = line.servers[relay + 1] if line.servers else 1
    cuts = [servers, -1, *(x.start for x in own), *(x.stop or 0 for x in own)]
    if (depth := max(map(abs, cuts))) > _DEEPEST:
        raise LimitError(
            f"{IN_SIZE} tells apart at most {_DEEPEST} occupancies at each end of that buffer, and "
            f"this needs {describe_count(depth)}.\nTry a number for the size."
        )
    return max(cuts), -min(cuts)


def _by_power(observable: Observable, relay: int) -> list[Observable]:
    """The coefficient of each power of the relay's occupancy, from 0."""
    found: dict[int, list[Product]] = {}
    for product in observable:
        own = [x for x in product if isinstance(x, AtRelay) and x.relay == relay]
        rest = (*(replace(x, power=0) for x in own), *(x for x in product if x not in own))
        found.setdefault(sum(x.power for x in own), []).append(rest)
    if (degree := max(found, default=0)) > _HIGHEST_POWER:
        raise LimitError(
            f"{IN_SIZE} takes that buffer's occupancy to a power of at most {_HIGHEST_POWER}, "
            f"not {degree}.\nTry a number for the size."
        )
    return [tuple(found.get(power, ())) for power in range(degree + 1)]


def level_rewards(needed: Sequence[Observable], line: Line) -> Sequence[Reward]:
    return levels_of(line, needed).rewards[1:]


def fits_levels(needed: Sequence[Observable], line: Line) -> bool:
    """Whether they only count the buffer's packets, and ask whether it is empty or full."""
    relay = free_relay(line)
    return all(_is_level(x, relay) or _is_even(x, relay) for each in needed for x in each)


def _is_level(product: Product, relay: int) -> bool:
    return product == (AtRelay(relay, power=1),)


def _is_even(product: Product, relay: int) -> bool:
    """Whether it is the same on all levels but the lowest and the highest."""
    if any(isinstance(x, Tabled) and relay in x.relays for x in product):
        return False
    own = (x for x in product if isinstance(x, AtRelay) and x.relay == relay)
    return all(not x.power and x.start in (0, 1, -1) and x.stop in (None, 1, -1) for x in own)


def by_doubling(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value | None:
    """Certified digits in a time that grows with the logarithm of the longest buffer.

    None if an exact answer is wanted or cheap, if solving the whole chain is quicker, if the
    chain may have several recurrent classes, or if the quantity needs more than levels can tell.
    """
    means = quantity.means_on(line)
    needed = observables(means)
    if not (needed and fits_levels(needed, line)):
        return None
    chain, size = build_chain(line), max(line.buffers)
    digits = accuracy.digits or DEFAULT_DIGITS
    cost = doubling_cost(level_width(line), size, digits)
    if not (chain.one_class and cost.affordable) or is_exact(chain, accuracy):
        return None
    whole = certified_cost(chain, 1, digits)
    if whole.affordable and whole.seconds < cost.seconds:
        return None
    levels = levels_of(line, needed)

    def enclose(working: int) -> list[Interval]:
        expected = dict(zip(needed, doubled_means(levels, size, working), strict=True))
        return [quantity.value(means, expected, INTERVALS)]

    return certify(enclose, digits, guard=3)[0]
