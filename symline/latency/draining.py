"""The true delay law, from the full chain.

Packets behind a tagged one never slow it. So start just after the first relay stores a packet,
switch the source off, and the delay is the time until the line is empty.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.chain.exact import ScaledChain
from symline.chain.floats import Stepper
from symline.chain.model import Chain
from symline.chain.rules import build_chain
from symline.core.budget import Cost, Deadline, magnitude
from symline.core.line import Line
from symline.core.progress import report_progress
from symline.core.ratio import Ratio, polynomial_ring
from symline.core.value import Value
from symline.latency.law import INSTEAD, DelayLaw, Epochs, tabulate
from symline.solvers.certified.means import float_law
from symline.solvers.formula.means import formula_cost
from symline.solvers.fraction.means import exact_cost
from symline.solvers.solve import whole_law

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
    def _stopped(self) -> Chain:
        return dataclasses.replace(self.running, moves=self.running.moves[:-1])

    @cached_property
    def chain(self) -> Chain:
        if not self.with_source:
            return self._stopped
        longer = Line(success=[0, *self.line.success], buffers=[1, *self.line.buffers])
        chain = build_chain(longer)
        return dataclasses.replace(chain, moves=chain.moves[:-1], symbols=self.line.symbols)

    def start(self, law: NDArray[Any], step: Callable[[Chain], Any]) -> NDArray[Any]:
        """Weights of the states just after a packet is stored, from those of the stationary law."""
        before = step(self._stopped)(law).reshape(-1, self.running.shape[0])
        stored = np.zeros((*before.shape, 1 + self.with_source), dtype=law.dtype)
        stored[:, 1:, -1] = before[:, :-1]
        return stored.ravel()


def exact_delay_cost(drain: Drain, epochs: float) -> Cost:
    chain, size = drain.running, magnitude(drain.chain.size)
    if chain.symbols:
        solving = formula_cost(chain, chain.size)
        return Cost(solving.seconds * size + 1e-4 * size * epochs ** (1 + len(chain.symbols)) / 50)
    bits = ScaledChain.of(chain).scale.bit_length() * (size + epochs) if size < 1e7 else size
    steps = epochs * (size * len(chain.moves) * (2e-7 + 1e-10 * bits) + 2e-10 * bits**1.4)
    moments = size * chain.row_entries * (3e-6 + 2e-9 * bits / math.sqrt(size))
    solving = exact_cost(chain)
    return Cost(solving.seconds + steps + moments, solving.memory + bits * (size + epochs))


def exact_delay(drain: Drain, upto: int | None, label: Callable[[Any], Value]) -> DelayLaw:
    scaled, law = ScaledChain.of(drain.chain), whole_law(drain.running)
    start = drain.start(law, lambda chain: ScaledChain.of(chain).step)
    divide = scaled.divide

    def epochs() -> Epochs:
        masses, total = start.copy(), start.sum()
        while True:
            delivered, masses[0] = masses[0], 0
            yield divide(delivered, total), divide(masses.sum(), total)
            masses, total = scaled.step(masses), total * scaled.scale

    # With T the time left, E[T] earns 1 in each epoch and E[T(T + 1)/2] earns E[T].
    scale, waiting = divide(scaled.scale), _Backward(scaled, divide)
    times = waiting.solve([scale] * drain.chain.size, divide(0))
    triangles = waiting.solve([scale * time for time in times], divide(0))
    mean, triangle = (waiting.average(start, values) for values in (times, triangles))
    epoch = drain.running.lift(drain.line.epoch)
    moments = mean * epoch, (triangle + triangle - mean - mean * mean) * epoch * epoch
    return tabulate(
        "exact",
        moments,
        epochs(),
        upto,
        label,
        lambda: _transform(scaled, start, drain.line.fresh_symbol("z")),
    )


class _Backward:
    """Back-substitution: packets only move on, so a drained line never returns to a state."""

    def __init__(self, scaled: ScaledChain, convert: Callable[[Any], Any]) -> None:
        chain, self._convert = scaled.chain, convert
        self._rows = scaled.flows(range(chain.size))
        hops_left = range(len(chain.shape), 0, -1)
        work = [sum(map(math.prod, zip(s, hops_left, strict=True))) for s in chain.states()]
        self._order = sorted(range(1, chain.size), key=work.__getitem__)

    def solve(self, earned: list[Any], at_end: Any, discount: Any = None) -> list[Any]:
        """x with (discount − G)·x = earned away from the empty state, where x = at_end."""
        deadline, values = Deadline("the exact delay law", INSTEAD), [at_end] * len(self._rows)
        for state in self._order:
            deadline.check()
            row = self._rows[state]
            total = sum((self._convert(w) * values[j] for j, w in row.items()), earned[state])
            leave = self._convert(sum(row.values()))
            values[state] = total / (leave if discount is None else leave + discount)
        return values

    def average(self, weights: NDArray[Any], values: list[Any]) -> Any:
        terms = (self._convert(w) * x for w, x in zip(weights, values, strict=True) if w != 0)
        return sum(terms, self._convert(0)) / self._convert(weights.sum())


def _transform(scaled: ScaledChain, start: NDArray[Any], z: sympy.Symbol) -> Value:
    """E[z^T] solves the same equations, with the discount 1/z − 1."""
    symbols = (*scaled.chain.symbols, z)
    ring = polynomial_ring(symbols)

    def convert(weight: Any) -> Ratio:
        top = ring.constant(weight) if isinstance(weight, int) else weight.project_to_context(ring)
        return Ratio(top, ring.constant(1), symbols)

    waiting = _Backward(scaled, convert)
    discount = Ratio.from_sympy(scaled.scale * (1 / z - 1), symbols)
    values = waiting.solve([convert(0)] * scaled.chain.size, convert(1), discount)
    return Value.exact(waiting.average(start, values)).named("generating_function")


def float_delay_cost(drain: Drain, epochs: float) -> Cost:
    size = magnitude(drain.chain.size)
    each = (1.5e-9 * size + 4e-6) * (2 + len(drain.chain.moves))
    return Cost(3 * epochs * each, 400 * size + 1500 * epochs)


def float_delay(drain: Drain, upto: int | None, digits: int) -> DelayLaw:
    """Every step adds positive terms, so even small probabilities keep their digits."""
    masses = drain.start(float_law(drain.running), lambda chain: Stepper(chain, left=True))
    masses, step = masses / masses.sum(), Stepper(drain.chain, left=True)
    deadline, table = Deadline("the delay law", INSTEAD), [(0.0, 1.0)]
    # What is left must be small beside the variance, and so beside the second largest probability.
    largest = second = 0.0
    while table[-1][1] > 1e-19 * second + 1e-305 or len(table) <= (upto or 0):
        deadline.check()
        report_progress("epochs of the delay law", len(table))
        masses = step(masses)
        delivered, masses[0] = float(masses[0]), 0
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
