"""Following a passage's mass step by step, in whole numbers, in balls, or in pairs of doubles.

A walk yields, for each step from 0, the total of the mass against each of some readings.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from symline.algebra.decimals import to_fmpq
from symline.algebra.numbers import Exact, Whole, cleared, whole_bits
from symline.base.budget import Cost, Deadline, magnitude
from symline.base.progress import report_progress
from symline.chain.exact import ScaledChain, Wholes, scalar
from symline.chain.model import Indices
from symline.solvers.passage.model import Passage, Stage, whole_weights
from symline.solvers.solve import whole_law

Objects = NDArray[np.object_]

INSTEAD = "a shorter time or a smaller line"
PAIR_DIGITS = 18
"""The most digits to ask of pairs of doubles, which have 32 before rounding adds up."""
_SMALLEST_PAIR_WEIGHT = 2.0**-200


def first_wholes(passage: Passage) -> Wholes:
    """Integers or polynomials in proportion to the law before the opening."""
    chain, first = passage.chain, passage.first
    if first is None:
        return whole_law(chain)
    masses = np.zeros(chain.size, dtype=object)
    masses[list(first)] = np.fromiter(cleared(list(first.values()), chain.symbols)[0], dtype=object)
    return masses


def opened(passage: Passage, first: Wholes) -> Wholes:
    """In proportion to the start."""
    masses, opening = np.zeros(passage.size, dtype=object), passage.listing.opening
    masses[: len(first)] = first
    weights = [x for x, _ in whole_weights(opening, passage.chain.symbols)]
    return _pushed(masses, opening, weights)


def opening_scale(passage: Passage) -> Whole:
    """`opened` is so many times too large."""
    return math.prod(x for _, x in whole_weights(passage.listing.opening, passage.chain.symbols))


def ended_and_alive(passage: Passage) -> list[Indices]:
    ended = np.zeros(passage.end + 1, dtype=np.int64)
    ended[-1] = 1
    return [ended, 1 - ended]


def exact_walk(
    passage: Passage, start: Wholes, readings: Sequence[Indices]
) -> Iterator[list[Exact]]:
    step, divide = passage.unrolled().step, ScaledChain.of(passage.chain).divide
    weights, scales = zip(*whole_weights(step, passage.chain.symbols), strict=True)
    masses, total, scale = spread(passage, start), start.sum(), math.prod(scales)
    for _ in paced_steps():
        yield [divide(_total(masses, x), total) for x in readings]
        masses, total = _pushed(masses, step, weights), total * scale


def ball_walk(passage: Passage, first: Wholes, readings: Sequence[Indices]) -> Iterator[list[arb]]:
    """From `first` scaled to 1, and then opened. A zero has no radius."""
    opening, step = passage.unrolled()
    early, weights = (
        [[arb(to_fmpq(x.weight)) for x in stage] for stage in part] for part in (opening, step)
    )
    masses = _pushed(spread(passage, first * (1 / arb(first.sum()))), opening, early)
    for _ in paced_steps():
        yield [arb(_total(masses, x)) for x in readings]
        masses = _pushed(masses, step, weights)


def pair_walk(passage: Passage, first: Wholes, readings: Sequence[Indices]) -> Iterator[list[arb]]:
    """The same, far faster, for up to `PAIR_DIGITS` digits."""
    from symline.solvers.passage.pairs import Masses, compile_stage

    opening, step = ([compile_stage(x) for x in part] for part in passage.unrolled())
    masses = Masses(passage.end + 1, passage.count, first)
    masses.push(opening)
    spans = [(np.flatnonzero(x), x) for x in readings]
    factors = [(at[0], x[at[0] : at[-1] + 1].astype(np.float64)) for at, x in spans]
    for _ in paced_steps():
        yield [masses.total(*x) for x in factors]
        masses.push(step)


def paced_steps() -> Iterator[int]:
    deadline, step = Deadline("following the line step by step", INSTEAD), 0
    while True:
        deadline.check()
        report_progress("steps followed", step)
        yield step
        step += 1


def spread(passage: Passage, masses: Objects) -> Objects:
    """On the unrolled states, with nothing counted yet."""
    found = np.zeros(passage.end + 1, dtype=object)
    found[: len(masses) * passage.count : passage.count] = masses
    return found


def _pushed(masses: Objects, stages: Sequence[Stage], weights: Sequence[Sequence[Any]]) -> Objects:
    for stage, own in zip(stages, weights, strict=True):
        before, masses = masses, np.zeros_like(masses)
        for arrows, weight in zip(stage, own, strict=True):
            np.add.at(masses, arrows.targets, before[arrows.sources] * scalar(weight))
    return masses


def _total(masses: Objects, reading: Indices) -> Any:
    at = np.flatnonzero(reading)
    return (masses[at] * reading[at].astype(object)).sum()


def step_bits(passage: Passage) -> int:
    """What a step adds to the length of a whole number."""
    return 1 + whole_bits(ScaledChain.of(passage.chain).scale)


def exact_walk_cost(passage: Passage, steps: float, bits: float, readings: int = 2) -> Cost:
    """`bits` is the length of the numbers at the start."""
    size, symbols = magnitude(passage.end), len(passage.chain.symbols)
    if size > 1e9:
        return Cost(1e-7 * size * (1 + steps), 100 * size)
    bits += steps * step_bits(passage)
    terms = magnitude((1 + steps * len(passage.chain.moves) / max(1, symbols)) ** symbols)
    each = passage.arrows * passage.count * terms * (1.2e-7 + 1e-10 * bits)
    each += readings * terms * 2e-10 * bits**1.4 + 1e-5 * len(passage.chain.branches)
    memory = (3 * size + steps * readings) * terms * (60 + bits / 8)
    return Cost(steps * each, memory + _listing_bytes(passage))


def ball_walk_cost(passage: Passage, steps: float, digits: float, readings: int = 2) -> Cost:
    work = passage.arrows * passage.count + readings * magnitude(passage.end) / 2
    each = work * (3e-7 + 3e-10 * digits**1.3) + 1e-5 * (len(passage.chain.branches) + readings)
    memory = (3 * magnitude(passage.end) + 8 * steps * readings) * (90 + digits / 2)
    return Cost((1 + steps) * each, memory + _listing_bytes(passage))


def pair_walk_cost(passage: Passage, steps: float, readings: int = 2) -> Cost:
    """Infinite where a weight is so small that a product could underflow to zero."""
    size, arrows = magnitude(passage.end), passage.arrows * passage.count
    if size < 1e9 and not _weights_fit_pairs(passage):
        return Cost(math.inf)
    each = 1.2e-9 * (arrows + readings * size) + 3e-6 * (len(passage.chain.moves) + 3 * readings)
    memory = (60 + 16 * readings) * size + 800 * steps * readings + _listing_bytes(passage)
    # Loading compiled code takes a moment, which small chains need not spend.
    return Cost(0.4 + 1e-7 * arrows + steps * each, memory)


def _weights_fit_pairs(passage: Passage) -> bool:
    chain = passage.chain
    steps = sum(x.total for x in chain.matrices) if chain.continuous else 1
    weights = (x.weight for matrix in chain.matrices for x in matrix.diagonals)
    return all(x / steps >= _SMALLEST_PAIR_WEIGHT for x in weights)


def _listing_bytes(passage: Passage) -> float:
    return 20 * passage.arrows * (2 + passage.count)
