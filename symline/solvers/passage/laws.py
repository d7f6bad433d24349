"""What can be asked of a passage's law, and the exact answers."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.numbers import Exact, Whole
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.base.budget import Cost, magnitude
from symline.chain.exact import ScaledChain, Wholes
from symline.solvers.formula.means import formula_cost
from symline.solvers.fraction.means import exact_cost
from symline.solvers.passage import walks
from symline.solvers.passage.backward import Backward, Rows, backward_cost
from symline.solvers.passage.model import Passage
from symline.values.value import Value

Chance = Any
"""A fraction, a rational function, a ball or a float: each law works in numbers of its own."""
Epochs = Iterator[tuple[Chance, Chance]]
"""For each step from 0: the probability of that time, and of a longer one."""


class Law:
    """A method supplies `moments`, `epochs` and `label`. In discrete time the rest follows.

    Times and moments are in the line's unit of time.
    """

    def __init__(self, passage: Passage) -> None:
        self.passage = passage

    def moments(self, order: int) -> list[Chance]:
        """The mean, and for order 2 the variance too."""
        raise NotImplementedError

    def epochs(self) -> Epochs:
        raise NotImplementedError

    def label(self, number: Chance) -> Value:
        raise NotImplementedError

    def label_in_table(self, number: Chance) -> Value:
        return self.label(number)

    def cumulated(self, before: Chance, chance: Chance, tail: Chance) -> Chance:
        """The chance of at most some step, from that of an earlier end and that step's row."""
        return before + chance

    def lift(self, parameter: sympy.Expr) -> Chance:
        """A parameter in the law's own numbers."""
        return self.passage.chain.lift(parameter)

    def between(self, low: sympy.Expr, high: sympy.Expr) -> Chance:
        """Pr[low < T ≤ high], where `high` may be infinite. Nothing is subtracted."""
        first = max(0, math.floor(low / self.passage.tick) + 1)
        if high == sympy.oo:
            rows = itertools.islice(self.epochs(), first - 1, None) if first else None
            return next(rows)[1] if rows else self.lift(sympy.S.One)
        after = max(first, math.floor(high / self.passage.tick) + 1)
        chances = (x for x, _ in itertools.islice(self.epochs(), first, after))
        return sum(chances, self.lift(sympy.S.Zero))

    def quantile(self, level: fmpq) -> Value:
        """The least time by which the passage has ended with at least this probability."""
        below = self.lift(sympy.S.Zero)
        for steps, (chance, tail) in enumerate(self.epochs()):
            below += chance
            if self.reaches(below, tail, level):
                return Value.exact(steps * to_fmpq(self.passage.tick))
        raise AssertionError("a law's epochs never end")

    def reaches(self, below: Chance, above: Chance, level: fmpq) -> bool:
        return bool(below >= level)

    def in_time(self, steps: list[Chance]) -> list[Chance]:
        """From the mean and variance of the steps. A Poisson clock's ticks vary in length too."""
        tick, mean = self.lift(self.passage.tick), steps[0]
        spreads = (x + mean if self.passage.chain.continuous else x for x in steps[1:])
        return [mean * tick, *(x * tick * tick for x in spreads)]


def centred(moments: list[Chance]) -> list[Chance]:
    """The mean and the variance, from E[N] and E[N(N + 1)/2]."""
    mean = moments[0]
    return [mean, *(x + x - mean - mean * mean for x in moments[1:])]


class ExactLaw(Law):
    """In fractions or formulas. In continuous time it has only moments and a transform."""

    def __init__(self, passage: Passage, label: Callable[[Exact], Value] = Value.exact) -> None:
        super().__init__(passage)
        self._label = label

    def label(self, number: Exact) -> Value:
        return self._label(number)

    @cached_property
    def _start(self) -> Wholes:
        return walks.opened(self.passage, walks.first_wholes(self.passage))

    @cached_property
    def _rows(self) -> Rows:
        return Rows(self.passage, self._start)

    @cached_property
    def _backward(self) -> Backward[Exact]:
        return Backward(self._rows, ScaledChain.of(self.passage.chain).divide)

    @cached_property
    def _chances(self) -> dict[int, Exact]:
        return self._backward.chances()

    def moments(self, order: int) -> list[Exact]:
        [last] = deque(self._backward.moments(self._chances, order), maxlen=1)
        ending = self._backward.total(self._chances)
        return self.in_time(centred([self._backward.total(x) / ending for x in last]))

    def epochs(self) -> Epochs:
        walk = walks.exact_walk(self.passage, self._start, walks.ended_and_alive(self.passage))
        if not self.passage.loses:
            yield from ((ended, alive) for ended, alive in walk)
        total = self._backward.total
        ending, tail = (
            total(self._chances) / total(self._backward.constant(1)),
            self.lift(sympy.S.One),
        )
        for ended, _ in walk:
            tail = tail - ended / ending
            yield ended / ending, tail

    def transform(self, variable: sympy.Symbol) -> Ratio:
        """E[z^steps], or in continuous time E[exp(−s·T)]."""
        chain = self.passage.chain
        symbols = (*chain.symbols, variable)
        ring = polynomial_ring(symbols)

        def convert(x: Whole) -> Ratio:
            top = ring.constant(x) if isinstance(x, int) else x.project_to_context(ring)
            return Ratio(top, ring.constant(1), symbols)

        growth = 1 + variable * self.passage.tick if chain.continuous else 1 / variable
        plain = Backward(self._rows, convert)
        discounted = Backward(self._rows, convert, Ratio.from_sympy(growth, symbols))
        return discounted.total(discounted.transform()) / plain.total(plain.chances())


def exact_law_cost(passage: Passage, order: int, steps: float, variables: int = 0) -> Cost:
    """Of so many moments and steps. A transform is one moment with one more variable."""
    chain = passage.chain
    size, symbols = magnitude(chain.visited), len(chain.symbols) + variables
    if chain.size > 1e7:
        return Cost(1e-9 * magnitude(chain.size) ** 3, 100 * passage.arrows)
    step, first, bits = walks.step_bits(passage), Cost(), 0.0
    if passage.first is None:
        first = formula_cost(chain, chain.size) if chain.symbols else exact_cost(chain)
        bits = 0.6 * step * size
    parts = [first, walks.exact_walk_cost(passage, steps, bits)] if steps else [first]
    if order or passage.loses:
        # The denominators gain a factor for each way in which a state on a path can be left.
        length = passage.count * len(chain.moves) + sum(chain.shape)
        degree = length * min(chain.row_entries, size) * magnitude(passage.cycle) / 2
        terms = magnitude((1 + degree / max(1, symbols)) ** symbols)
        each = 1e-5 + 2e-7 * terms**1.2 if symbols else 1e-6 + 2e-10 * (step * degree / 2) ** 1.3
        solves = passage.count * order + passage.loses
        parts.append(backward_cost(passage, solves, each, terms * step * degree / 8))
        parts.append(Cost(first.seconds * size if chain.symbols else 1e-9 * size * bits**1.2))
    return Cost(sum(x.seconds for x in parts), sum(x.memory for x in parts))
