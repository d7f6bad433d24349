"""Linear equations on a draining line, solved from the empty states back."""

import itertools
from collections.abc import Callable
from typing import Generic

from symline.algebra.numbers import N, Whole
from symline.base.budget import Deadline
from symline.chain.exact import ScaledChain, Wholes
from symline.latency.law import INSTEAD


class Backward(Generic[N]):
    """Packets only move on, so the line never returns to an occupancy that it has left.

    Only the links' phases can go round in a cycle, so each occupancy is one small system.
    """

    def __init__(self, scaled: ScaledChain, convert: Callable[[Whole], N]) -> None:
        chain = scaled.chain
        self._convert: Callable[[Whole], N] = convert
        self._rows = scaled.flows(range(chain.size))
        held = [[state[axis] for axis in chain.relays] for state in chain.states()]
        # The hops that the packets have left to go, and then the occupancy itself.
        keys = [(sum(itertools.accumulate(counts)), counts) for counts in held]
        order = sorted(range(chain.size), key=keys.__getitem__)
        self._blocks = [list(block) for _, block in itertools.groupby(order, keys.__getitem__)][1:]

    def solve(self, earned: list[N], at_end: N, discount: N | None = None) -> list[N]:
        """x with (discount − G)·x = earned away from the empty states, where x = at_end."""
        deadline, values = Deadline("the exact delay law", INSTEAD), [at_end] * len(self._rows)
        for block in self._blocks:
            reduced: dict[int, tuple[N, dict[int, N]]] = {}
            for state in block:
                deadline.check()
                row = {j: self._convert(weight) for j, weight in self._rows[state].items()}
                inside = {j: row.pop(j) for j in block if j in row}
                total = sum((weight * values[j] for j, weight in row.items()), earned[state])
                leave = self._convert(sum(self._rows[state].values()))
                leave = leave if discount is None else leave + discount
                reduced[state] = _substituted(state, total, inside, leave, reduced)
            for state, (constant, later) in reversed(reduced.items()):
                values[state] = sum((weight * values[j] for j, weight in later.items()), constant)
        return values

    def average(self, weights: Wholes, values: list[N]) -> N:
        terms = (self._convert(w) * x for w, x in zip(weights, values, strict=True) if w != 0)
        return sum(terms, self._convert(0)) / self._convert(weights.sum())


def _substituted(
    state: int, total: N, row: dict[int, N], leave: N, earlier: dict[int, tuple[N, dict[int, N]]]
) -> tuple[N, dict[int, N]]:
    """From leave·x[state] = total + row·x, that unknown in terms of the later ones alone."""
    for known, (constant, later) in earlier.items():
        if (enter := row.pop(known, None)) is not None:
            total = total + enter * constant
            for j, weight in later.items():
                row[j] = row[j] + enter * weight if j in row else enter * weight
    leave = leave - row.pop(state) if state in row else leave
    return total / leave, {j: weight / leave for j, weight in row.items()}
