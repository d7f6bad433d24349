"""Test a hand-written solver, learn what it really computes, and mend it."""

import itertools
from functools import partial

import numpy as np

from symline import testing


def my_capacity(erasures, buffers, room_after_sending):
    states = list(itertools.product(*(range(size + 1) for size in buffers)))
    matrix, last = np.zeros((len(states), len(states))), len(buffers)
    for outcome in itertools.product((0, 1), repeat=len(erasures)):
        chance = np.prod(np.where(outcome, np.subtract(1, erasures), erasures))
        for row, before in enumerate(states):
            after = list(before)
            for link in reversed(np.flatnonzero(outcome)):
                seen = after if room_after_sending else before
                if (link == 0 or before[link - 1]) and (link == last or seen[link] < buffers[link]):
                    if link > 0:
                        after[link - 1] -= 1
                    if link < last:
                        after[link] += 1
            matrix[row, states.index(tuple(after))] += chance
    system = matrix.T - np.eye(len(states))
    system[0] = 1
    law = np.linalg.solve(system, np.eye(len(states))[0])
    return (1 - erasures[-1]) * sum(p for p, state in zip(law, states, strict=True) if state[-1])


print("As first written, it tests for room before the receiver has sent:\n")
first = testing.check_function(partial(my_capacity, room_after_sending=False))
print(first)
assert "unable to receive" in first.failures[0].outcome.hint

testing.assert_agrees(partial(my_capacity, room_after_sending=True))
print("\nMended, it agrees on every line, ordinary and hard.")
