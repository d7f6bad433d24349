"""Linear equations on a draining line, solved from the empty states back."""

import itertools
from collections.abc import Callable
from typing import Generic

from symline.algebra.elimination import back_substituted, eliminated
from symline.algebra.numbers import N, Whole
from symline.base.budget import Deadline
from symline.chain.exact import ScaledChain, Wholes
from symline.latency.law import INSTEAD

_CONSTANT = -1
"""The key of an equation's constant term. No state has it."""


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
        zero, constant = self._convert(0), {_CONSTANT: self._convert(1)}

        def equation(state: int, block: list[int]) -> tuple[N, dict[int, N]]:
            """leave·x[state] = row·x."""
            deadline.check()
            row = {j: self._convert(weight) for j, weight in self._rows[state].items()}
            inside = {j: row.pop(j) for j in block if j in row}
            total = sum((weight * values[j] for j, weight in row.items()), earned[state])
            leave = self._convert(sum(self._rows[state].values()))
            return leave if discount is None else leave + discount, inside | {_CONSTANT: total}

        for block in self._blocks:
            if len(block) == 1:  # As with memoryless links.
                leave, row = equation(block[0], block)
                values[block[0]] = row[_CONSTANT] / leave
                continue
            sides = ((state, *equation(state, block)) for state in block)
            equations = (row | {state: zero - leave} for state, leave, row in sides)
            found = back_substituted(eliminated(equations, block, zero), constant, zero)
            for state in block:
                values[state] = found[state]
        return values

    def average(self, weights: Wholes, values: list[N]) -> N:
        terms = (self._convert(w) * x for w, x in zip(weights, values, strict=True) if w != 0)
        return sum(terms, self._convert(0)) / self._convert(weights.sum())
