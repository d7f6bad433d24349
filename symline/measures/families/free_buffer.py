"""A line seen as a chain of levels, a level being the number of packets in one of its buffers."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy

from symline.algebra.interval import Interval
from symline.algebra.numbers import INTERVALS, Formulas
from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, describe_count, magnitude, require
from symline.base.errors import InputError
from symline.chain.rules import build_chain
from symline.measures.means import ONE, AtRelay, Observable, Product, Tabled, observables, reward_of
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.certified.means import certified_cost
from symline.solvers.family.doubling import doubled_means, doubling_cost
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.solve import certify, is_exact
from symline.values.value import DEFAULT_DIGITS, Value

_IN_SIZE = "a formula for any buffer size"


def has_levels(line: Line) -> bool:
    """Whether each link is known to ask only if a buffer is empty or full, and has no phases."""
    return not line.has_phases and (line.all_wait or line.all_drop)


def require_levels(line: Line, job: str) -> None:
    if not has_levels(line):
        line.require_memoryless(job)


def is_perfect(line: Line) -> bool:
    """Whether no link ever loses a packet, so that the buffer sizes make no difference."""
    return not (line.continuous or line.failure) and set(line.speeds) == {1}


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


def levels_of(line: Line, needed: Sequence[Observable] = ()) -> Levels:
    """A size of 2 shows every kind of level. The rewards are 1, and then those that are needed."""
    require_levels(line, _IN_SIZE)
    width = level_width(line)
    entries = 9 * magnitude(width) ** 2
    job = f"a line with {describe_count(width)} states beside its free buffer"
    require(Cost(1e-6 * entries, 50 * entries), job, "smaller buffers beside it")
    small = with_size(line, 2)
    chain, relay = build_chain(small), free_relay(line)
    rewards = [(reward_of(x, chain, small).vector(chain), _slope(x, relay)) for x in (ONE, *needed)]
    return Levels.of(chain, relay, rewards)


def level_rewards(needed: Sequence[Observable], line: Line) -> Sequence[Reward]:
    return levels_of(line, needed).rewards[1:]


def fits_levels(needed: Sequence[Observable], line: Line) -> bool:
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


def _slope(observable: Observable, relay: int) -> int:
    if not all(_is_level(x, relay) or _is_even(x, relay) for x in observable):
        raise InputError(
            f"{_IN_SIZE} can count that buffer's packets, and ask whether it is empty or full, "
            "but this quantity needs more of it.\nTry a number for the size."
        )
    return sum(_is_level(x, relay) for x in observable)


class Quotient(NamedTuple):
    """A quantity as factor·E[top]/E[bottom]: the form that families and exported code need.

    Each side has a whole coefficient for 1, and then one for each of the observables.
    """

    factor: Ratio
    top: list[int]
    bottom: list[int]
    observables: list[Observable]

    @classmethod
    def of(cls, quantity: Quantity, line: Line) -> "Quotient":
        """Found by running the arithmetic on a symbol for each expected value."""
        means = quantity.means_on(line)
        needed = observables(means)
        unknowns = tuple(sympy.Dummy() for _ in needed)
        lift = Formulas((*line.all_symbols, *unknowns))
        expected = dict(zip(needed, map(lift, unknowns), strict=True))
        refusal = InputError(
            f"{_IN_SIZE} needs a quotient of two means, and the {quantity.label} is none.\n"
            "Try a number for the size."
        )
        try:
            whole = quantity.value(means, expected, lift).to_sympy()
        except ZeroDivisionError:
            raise refusal from None
        sides, factors = [], []
        for side in sympy.fraction(sympy.together(whole)):
            if not unknowns or (linear := sympy.Poly(side, *unknowns)).total_degree() > 1:
                raise refusal
            weights = [linear.coeff_monomial(x) for x in (1, *unknowns)]
            lead = next((x for x in weights if x != 0), sympy.S.One)
            shares = [sympy.cancel(x / lead) for x in weights]
            if not all(x.is_Rational for x in shares):
                raise refusal
            scale = math.lcm(*(int(x.q) for x in shares))
            sides.append([int(x * scale) for x in shares])
            factors.append(lead / scale)
        factor = sympy.cancel(factors[0] / factors[1])
        if factor.has(line.buffer_symbol) or sides[0] == sides[1] or not any(sides[0]):
            raise refusal
        return cls(Ratio.from_sympy(factor, line.symbols), sides[0], sides[1], needed)

    def rewards(self, levels: Levels) -> tuple[Reward, Reward]:
        """The top and the bottom, from `levels_of` with these observables."""
        values = np.array([x.values for x in levels.rewards], dtype=object)
        slopes = np.array([x.slope for x in levels.rewards], dtype=object)
        top, bottom = (
            Reward(np.tensordot(side, values, 1).tolist(), int(side @ slopes))
            for side in np.array([self.top, self.bottom], dtype=object)
        )
        return top, bottom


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
