"""The true delay law, from the full chain.

Packets behind a tagged one never slow it. So start just after the first relay stores a packet,
switch the source off, and the delay is the time until the line is empty.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from symline.algebra.numbers import Exact, Whole, whole_bits
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.base.budget import Cost, Deadline, magnitude
from symline.base.progress import report_progress
from symline.chain.exact import ScaledChain, Wholes
from symline.chain.floats import Stepper
from symline.chain.model import Chain, Indices, Reward
from symline.chain.rules import build_chain
from symline.latency.backward import Backward
from symline.latency.law import INSTEAD, DelayLaw, Epochs, tabulate
from symline.measures.crossings import Masses, after_arrival, whole_moving
from symline.model.line import Line
from symline.solvers.certified.means import float_law
from symline.solvers.formula.means import formula_cost
from symline.solvers.fraction.means import exact_cost
from symline.solvers.solve import whole_law
from symline.values.value import Value

FLOAT_DIGITS = 10


@dataclass(frozen=True)
class Drain:
    """A line with its source switched off. `with_source`, one packet still waits there."""

    line: Line
    with_source: bool

    @cached_property
    def running(self) -> Chain:
        return build_chain(self.line)

    @cached_property
    def chain(self) -> Chain:
        """A dead link feeds the line, or feeds a relay that stands for the source."""
        self.line.require_discrete()
        links = self.line.links if self.with_source else self.line.links[1:]
        chain = build_chain(Line([1, *links], [*[1] * self.with_source, *self.line.buffers]))
        return dataclasses.replace(chain, moves=chain.moves[:-1], symbols=self.line.symbols)

    @cached_property
    def empty(self) -> Indices:
        """The states in which no packet is left."""
        return np.flatnonzero(Reward(dict.fromkeys(self.chain.relays, 0)).vector(self.chain))

    def start(
        self,
        law: Masses,
        step: Callable[[Chain], Callable[[Masses], Masses]],
        moving: Masses | None = None,
    ) -> Masses:
        """Weights of the states just after a packet is stored, from those of the stationary law."""
        moving = np.ones((1, 1), law.dtype) if moving is None else moving
        others = dataclasses.replace(self.running, moves=self.running.moves[:-1])
        stored = after_arrival(self.running, step(others)(law), moving)
        if self.with_source:
            return np.stack([np.zeros_like(stored), stored], axis=-1).ravel()
        return np.asarray(stored.sum(axis=-1).ravel())

    def exact_start(self) -> Wholes:
        moving, _ = whole_moving(self.line.links[0], self.line.symbols)
        return self.start(whole_law(self.running), lambda x: ScaledChain.of(x).step, moving)


def exact_delay_cost(drain: Drain, epochs: float) -> Cost:
    chain, size = drain.running, magnitude(drain.chain.size)
    if chain.symbols:
        solving = formula_cost(chain, chain.size)
        return Cost(solving.seconds * size + 1e-4 * size * epochs ** (1 + len(chain.symbols)) / 50)
    bits = whole_bits(ScaledChain.of(chain).scale) * (size + epochs) if size < 1e7 else size
    steps = epochs * (size * len(chain.branches) * (2e-7 + 1e-10 * bits) + 2e-10 * bits**1.4)
    phases = magnitude(math.prod(chain.shape[axis] for axis in chain.phases))
    moments = size * (chain.row_entries + phases**2 / 3) * (3e-6 + 2e-9 * bits / math.sqrt(size))
    solving = exact_cost(chain)
    return Cost(solving.seconds + steps + moments, solving.memory + bits * (size + epochs))


def exact_delay(drain: Drain, upto: int | None, label: Callable[[Exact], Value]) -> DelayLaw:
    scaled, start = ScaledChain.of(drain.chain), drain.exact_start()
    divide = scaled.divide

    def epochs() -> Epochs:
        masses, total = start.copy(), start.sum()
        while True:
            delivered, masses[drain.empty] = masses[drain.empty].sum(), 0
            yield divide(delivered, total), divide(masses.sum(), total)
            masses, total = scaled.step(masses), total * scaled.scale

    # With T the time left, E[T] earns 1 in each epoch and E[T(T + 1)/2] earns E[T].
    scale, waiting = divide(scaled.scale), Backward(scaled, divide)
    times = waiting.solve([scale] * drain.chain.size, divide(0))
    triangles = waiting.solve([scale * time for time in times], divide(0))
    mean, triangle = (waiting.average(start, values) for values in (times, triangles))
    epoch = drain.running.lift(drain.line.epoch)
    moments = mean * epoch, (triangle + triangle - mean - mean * mean) * epoch * epoch
    transform = partial(_transform, drain.line, drain.with_source)
    return tabulate("exact", moments, epochs(), upto, label, transform)


def _transform(line: Line, with_source: bool) -> Value:
    """E[z^T] solves the same equations, with the discount 1/z − 1."""
    drain, z = Drain(line, with_source), line.fresh_symbol("z")
    scaled, symbols = ScaledChain.of(drain.chain), (*line.symbols, z)
    ring = polynomial_ring(symbols)

    def convert(weight: Whole) -> Ratio:
        top = ring.constant(weight) if isinstance(weight, int) else weight.project_to_context(ring)
        return Ratio(top, ring.constant(1), symbols)

    waiting = Backward(scaled, convert)
    discount = convert(scaled.scale) * Ratio.from_sympy(1 / z - 1, symbols)
    values = waiting.solve([convert(0)] * scaled.chain.size, convert(1), discount)
    return Value.exact(waiting.average(drain.exact_start(), values)).named("generating_function")


def float_delay_cost(drain: Drain, epochs: float) -> Cost:
    size = magnitude(drain.chain.size)
    each = (1.5e-9 * size + 4e-6) * (2 + len(drain.chain.branches))
    return Cost(3 * epochs * each, 400 * size + 1500 * epochs)


def float_delay(drain: Drain, upto: int | None, digits: int) -> DelayLaw:
    """Every step adds positive terms, so even small probabilities keep their digits."""
    moving = np.array(drain.line.links[0].moving, dtype=np.float64)
    masses = drain.start(float_law(drain.running), partial(Stepper, left=True), moving)
    masses, step = masses / masses.sum(), Stepper(drain.chain, left=True)
    deadline, table = Deadline("the delay law", INSTEAD), [(0.0, 1.0)]
    # What is left must be small beside the variance, and so beside the second largest probability.
    largest = second = 0.0
    while table[-1][1] > 1e-19 * second + 1e-305 or len(table) <= (upto or 0):
        deadline.check()
        report_progress("epochs of the delay law", len(table))
        masses = step(masses)
        delivered, masses[drain.empty] = float(masses[drain.empty].sum()), 0
        table.append((delivered, float(masses.sum())))
        _, second, largest = sorted((delivered, second, largest))
    # Measured from the mode, a nearly certain delay keeps its tiny variance.
    mode = max(range(len(table)), key=lambda k: table[k][0])
    offset = math.fsum((k - mode) * chance for k, (chance, _) in enumerate(table))
    mean = mode + offset
    variance = math.fsum((k - mode - offset) ** 2 * chance for k, (chance, _) in enumerate(table))
    moments = mean * float(drain.line.epoch), variance * float(drain.line.epoch) ** 2
    # Below this, doubles have lost digits to underflow.
    return tabulate(
        "exact", moments, iter(table), upto, lambda x: Value.approximate(x * (x > 1e-290), digits)
    )
