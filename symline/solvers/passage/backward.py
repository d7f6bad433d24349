"""Moments and transforms of a passage: linear equations, solved from its end back.

Let Q be the quiet part of a step and C the counted part. With N steps left, the chance p of
ending, h = E[N] and s = E[N(N + 1)/2] obey

    p = Q·p + C·p′,    h = p + Q·h + C·h′,    s = h + Q·s + C·s′,

where the primes are the same with one counted arrow fewer to go. Packets only move on, so Q has
few cycles, and each set of states that holds one is a small system of its own.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Generic

from sympy.utilities.iterables import strongly_connected_components

from symline.algebra.elimination import eliminated
from symline.algebra.numbers import N, Whole
from symline.base.budget import Cost, Deadline, magnitude
from symline.base.errors import InputError
from symline.base.progress import report_progress
from symline.chain.exact import Wholes
from symline.solvers.passage.model import Passage, whole_weights

_END = -1
"""Stands for every state after the last counted arrow."""


class Rows:
    """A step from each state that the start can reach, in whole numbers over `scale`."""

    def __init__(self, passage: Passage, start: Wholes) -> None:
        self.passage, self.deadline = passage, Deadline("the moments of a time", "a smaller line")
        self.start = {state: x for state, x in enumerate(start) if x != 0}
        self.quiet: dict[int, dict[int, Whole]] = {}
        self.counted: dict[int, dict[int, Whole]] = {}
        step = passage.listing.step
        weights, scales = zip(*whole_weights(step, passage.chain.symbols), strict=True)
        self.scale: Whole = math.prod(scales)
        self._stages = [defaultdict[int, list[tuple[Whole, int, bool]]](list) for _ in step]
        for table, stage, own in zip(self._stages, step, weights, strict=True):
            for (_, sources, targets, counted), weight in zip(stage, own, strict=True):
                for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
                    table[source].append((weight, target, counted))
        waiting = list(self.start)
        while waiting:
            if (state := waiting.pop()) != _END and state not in self.quiet:
                self.deadline.check()
                self.quiet[state], self.counted[state] = self._row(state)
                waiting += [*self.quiet[state], *self.counted[state]]

    def _row(self, state: int) -> tuple[dict[int, Whole], dict[int, Whole]]:
        row: dict[tuple[int, bool], Whole] = {(state, False): 1}
        for table in self._stages:
            before, row = row, defaultdict(int)
            for (source, was_counted), chance in before.items():
                for weight, target, counted in table[source]:
                    row[target, counted or was_counted] += chance * weight
        quiet = {target: x for (target, counted), x in row.items() if not counted}
        ending = {target: x for (target, counted), x in row.items() if counted}
        return quiet, {_END: sum(ending.values())} if self.passage.count == 1 else ending

    def blocks(self) -> list[list[int]]:
        """The states that lead to one another. Each block leads only to those before it."""
        edges = [(i, j) for i, row in self.quiet.items() for j in row if i != j]
        return [sorted(x) for x in strongly_connected_components((list(self.quiet), edges))]


class Backward(Generic[N]):
    """Solves x/z = earned + Q·x + C·x′ in any number system. `growth` is 1/z, and 1 by default."""

    def __init__(self, rows: Rows, convert: Callable[[Whole], N], growth: N | None = None) -> None:
        self._rows, self._convert = rows, convert
        self._zero: N = convert(0)
        self._scale: N = convert(rows.scale)
        extra = self._zero if growth is None else self._scale * growth - self._scale
        self._blocks = [self._prepared(block, extra) for block in rows.blocks()]

    def _prepared(
        self, block: list[int], extra: N
    ) -> tuple[list[tuple[int, list[tuple[int, N]], list[tuple[int, N]]]], dict[int, dict[int, N]]]:
        """Each state's arrows out of the block, and its value in terms of what those bring.

        The key ~state stands for what that state's arrows bring.
        """
        rows, convert, inside = self._rows, self._convert, set(block)
        rows.deadline.check()
        if all(
            sum(x for j, x in rows.quiet[i].items() if j in inside) == rows.scale for i in block
        ):
            raise InputError("this line can stop for good, so the time may be infinite")

        def equation(i: int) -> dict[int, N]:
            rows.deadline.check()
            row = {j: convert(x) for j, x in rows.quiet[i].items() if j in inside}
            return row | {i: convert(rows.quiet[i].get(i, 0) - rows.scale) - extra, ~i: convert(1)}

        leaving = [
            (
                i,
                [(j, convert(x)) for j, x in rows.quiet[i].items() if j not in inside],
                [(j, convert(x)) for j, x in rows.counted[i].items() if x != 0],
            )
            for i in block
        ]
        return leaving, eliminated(map(equation, block), block, self._zero)

    def constant(self, number: int) -> dict[int, N]:
        return dict.fromkeys([_END, *self._rows.quiet], self._convert(number))

    def solve(self, earned: Mapping[int, N], after: Mapping[int, N]) -> dict[int, N]:
        values: dict[int, N] = {}
        for leaving, combinations in self._blocks:
            self._rows.deadline.check()
            known = {}
            for state, quiet, counted in leaving:
                total = sum([x * values[j] for j, x in quiet], self._scale * earned[state])
                known[~state] = sum([x * after[j] for j, x in counted], total)
            for state, combination in reversed(combinations.items()):
                parts = [x * known[j] for j, x in combination.items()]
                values[state] = known[state] = sum(parts[1:], parts[0])
        return values

    def chances(self) -> dict[int, N]:
        """Of ending."""
        ones = self.constant(1)
        return self.solve(self.constant(0), ones) if self._rows.passage.loses else ones

    def moments(self, chances: dict[int, N], order: int) -> Iterator[list[dict[int, N]]]:
        """h, and for order 2 also s, with 1, 2, … counted arrows to go."""
        count, found = self._rows.passage.count, [self.constant(0)] * order
        for done in range(count):
            if done:
                report_progress("packets followed", done, count)
            earned = chances
            found = [earned := self.solve(earned, after) for after in found]
            yield found

    def transform(self) -> dict[int, N]:
        """E[z^N], where the passage ends."""
        values = self.constant(1)
        for _ in range(self._rows.passage.count):
            values = self.solve(self.constant(0), values)
        return values

    def total(self, values: Mapping[int, N]) -> N:
        """Over the start, which is not scaled to 1."""
        return sum((self._convert(x) * values[i] for i, x in self._rows.start.items()), self._zero)


def backward_cost(passage: Passage, solves: float, seconds_each: float, bytes_each: float) -> Cost:
    """With the cost of one multiplication and addition, and of one number."""
    chain = passage.chain
    size, cycle = magnitude(passage.copies * chain.visited), magnitude(passage.cycle)
    entries = size * max(2, chain.row_entries / 2)
    listing = 1e-6 * passage.arrows + (2e-5 * size + 3e-6 * entries)
    work = size * cycle**2 / 2 + solves * (entries + size * (3 + cycle))
    memory = 150 * passage.arrows + 300 * entries + size * (6 + cycle) * (100 + bytes_each)
    return Cost(listing + work * seconds_each, memory)
