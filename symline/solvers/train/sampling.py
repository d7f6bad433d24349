"""A short seeded run of a chain, to learn where it spends its time.

The trains are fitted with the most care where the chain is likely to be, and their answer is tested
on the states seen here. A law that is only guessed can hide the very states that matter.
"""

import math
from dataclasses import dataclass

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices, State
from symline.core.compiled import compiled
from symline.core.decimals import to_double
from symline.solvers.train.costs import REPLICAS, sample_epochs
from symline.solvers.train.operators import local_entries

_SNAPSHOTS = 32
_RARE = 0.03


@dataclass(frozen=True)
class Sample:
    laws: list[Floats]
    """For each coordinate, the share of the time [replica, level]."""
    states: Indices
    hastened: bool = False
    """Whether rare events were made commoner, so that what they lead to was seen too often."""

    def disagreement(self, laws: list[Floats]) -> float:
        """How far a mean level under these laws lies beyond the run's noise, over its range."""
        worst = 0.0
        for seen, law in zip(self.laws, laws, strict=True):
            levels = np.linspace(0, 1, len(law))
            means = seen @ levels
            noise = 6 * means.std(ddof=1) / math.sqrt(len(means))
            worst = max(worst, abs(law @ levels - means.mean()) - noise)
        return worst


def sample(chain: Chain) -> Sample:
    random, shape = np.random.default_rng(0), np.array(chain.shape)
    spans, chances, targets, hastened = _tables(chain)
    # Filling a long line from empty takes far longer than mixing it.
    states = random.integers(shape[:, None], size=(len(shape), REPLICAS))
    counts, seen = np.zeros((len(shape), REPLICAS, shape.max())), []
    racing, moves = chain.continuous, len(chain.moves)
    epochs = sample_epochs(chain) // _SNAPSHOTS + 1
    for part in range(-_SNAPSHOTS // 2, _SNAPSHOTS):
        counts *= part > 0
        _run(random, states, shape, spans, chances, targets, racing, moves, epochs, counts)
        seen.append(states.T.copy())
    laws = [counts[k, :, :size] / counts[0, 0].sum() for k, size in enumerate(shape)]
    return Sample(laws, np.concatenate(seen[-_SNAPSHOTS:]), hastened)


def _tables(chain: Chain) -> tuple[Indices, Floats, Indices, bool]:
    """Each move's axes and first row; each row's cumulative chances and their outcomes.

    A row's last outcome takes the chance that is left: staying, or in discrete time the likeliest.
    """
    spans, rows = [], list[list[tuple[float, State]]]()
    for matrix in (*chain.matrices, *chain.settling_matrices):
        axes = matrix.axes
        spans.append((axes.start, axes.stop, len(rows)))
        local = {state: [(0.0, state)] for state in np.ndindex(chain.shape[axes.start : axes.stop])}
        for source, target, weight in local_entries(chain, matrix):
            if weight > 0:
                local[source].append((to_double(weight), target))
        rows += (x[::-1] if matrix.continuous else sorted(x[1:]) for x in local.values())
    most, width = max(map(len, rows)), max(stop - start for start, stop, _ in spans)
    chances, targets = np.zeros((len(rows), most - 1)), np.zeros((len(rows), most, width), np.int64)
    for row, outcomes in enumerate(rows):
        chances[row, most - len(outcomes) :] = [chance for chance, _ in outcomes[:-1]]
        targets[row, most - len(outcomes) :, : len(outcomes[0][1])] = [x for _, x in outcomes]
    unlikely = chances.sum(axis=1).max() or 1
    # Where every chance is tiny, all grow alike: the law changes little, and it mixes sooner.
    speed = (1 if chain.continuous else max(_RARE, unlikely)) / unlikely
    return (
        np.array(spans),
        speed * chances.cumsum(axis=1),
        targets,
        speed > 1 and not chain.continuous,
    )


@compiled
def _run(
    random: np.random.Generator,
    states: Indices,
    shape: Indices,
    spans: Indices,
    chances: Floats,
    targets: Indices,
    racing: bool,
    moves: int,
    epochs: int,
    counts: Floats,
) -> None:
    """The replicas go in step and without branches, so that the processor overlaps them.

    The spans after the first `moves` are the settling moves, which follow each of the others.
    """
    steps = 1 + len(spans) - moves
    for epoch in range(epochs):
        for turn in range(moves * steps):
            move = moves + turn % steps - 1 if turn % steps else turn
            is_drawn = racing and turn % steps == 0
            for lane in range(REPLICAS):
                move = int(random.random() * moves) if is_drawn else move
                first, stop, local = spans[move, 0], spans[move, 1], 0
                for axis in range(first, stop):
                    local = local * shape[np.uint64(axis)] + states[np.uint64(axis), lane]
                row, draw, outcome = np.uint64(spans[move, 2] + local), random.random(), 0
                for k in range(chances.shape[1]):
                    outcome += draw >= chances[row, k]
                for k in range(stop - first):
                    states[np.uint64(first + k), lane] = targets[row, np.uint64(outcome), k]
        if epoch % 8 == 0:
            for axis in range(len(states)):
                for lane in range(REPLICAS):
                    counts[axis, lane, states[axis, lane]] += 1
