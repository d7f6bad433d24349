"""Bases for a draining chain that suit one payoff, such as "the passage lasts over 120 epochs".

Each round solves the small system of `fronts` forward for the masses and backward for the mean
payoffs. The next bases are the leading directions of both and of the starting law, with some of
those to which one step of the chain leads.

The norm decides what is leading. A long passage begins in a crowded line, where the masses are
small and the payoffs large, so each round tilts the weights until both lie in the same states.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Chain
from symline.solvers.train.equations import Tick, tempered, weighted
from symline.solvers.train.fronts import Fronts, History, open_block
from symline.solvers.train.operators import Drift
from symline.solvers.train.trains import Train, left_orthogonal, scaled

_POWER = 0.7
"""Of the laws, in the weights before any tilt."""
_DAMPING = 0.5
"""Neighbours are tilted at the same time, and each would do the other's work too."""
_MOST_TILT = 1.0
"""Of the logarithm of a weight, in one round."""


@dataclass(frozen=True)
class _Family:
    """Functions of the coordinates ahead of each front. They share the right parts of one train."""

    cores: Train
    factors: list[Floats]
    """Before each core, the rows whose squares add up as those of all the functions do."""

    @classmethod
    def of(cls, cores: Train, squares: dict[int, Floats]) -> "_Family":
        """`squares` has RᵀR for the rows R of the functions that begin with a core."""
        factors, total = [], np.zeros((len(cores[0]),) * 2)
        for k, core in enumerate(cores):
            sizes, vectors = np.linalg.eigh(total + squares.get(k, 0))
            factors.append((vectors * np.sqrt(abs(sizes))).T)
            rows = np.tensordot(factors[-1], core, 1).reshape(-1, core.shape[-1])
            total = rows.T @ rows
        return cls(cores, factors)

    def shares(self) -> list[Floats]:
        """For each coordinate, how the squares are spread over its levels."""
        pairs = zip(self.factors, self.cores, strict=True)
        sums = ((np.tensordot(factor, core, 1) ** 2).sum(axis=(0, 2)) for factor, core in pairs)
        return [x / (x.sum() + 1e-300) for x in sums]


class Focus:
    """`laws` are those of the coordinates after the store, each on its own."""

    def __init__(self, chain: Chain, drift: Drift, laws: Sequence[Floats], tick: Tick) -> None:
        self._chain, self._drift, self._tick = chain, drift, tick
        self._laws = tempered(laws, 1)
        self._roots = [np.sqrt(x) for x in tempered(laws, _POWER)]
        self._basis: Train = []
        self._families: list[_Family] = []
        self._random = np.random.default_rng(0)

    def project(self, law: Train, rank: int, emphasis: float) -> tuple[Fronts, Floats]:
        """The system in new bases, and the starting law in them, which counts so many times."""
        start = left_orthogonal(scaled(law, [1 / x for x in self._roots]))
        length = float(np.linalg.norm(start[-1]))
        operator = weighted(self._drift, [np.ones(self._chain.shape[0]), *self._roots])[1:]
        operators = operator, [core.swapaxes(1, 2) for core in operator]
        own = np.full((1, 1), 1 / length)
        overlaps = [np.ones((1, 1)) for _ in self._families]
        blocks = [np.ones((1, 1, 1)) for _ in self._families]
        basis = []
        for k in reversed(range(len(start))):
            self._tick()
            first = (start[k] @ own).reshape(len(start[k]), -1)
            parts, opened, held, reached = [], [], [emphasis * first], [first[:0]]
            for x, overlap, block, step in zip(
                self._families, overlaps, blocks, operators, strict=False
            ):
                parts.append((x.cores[k] @ overlap).reshape(len(x.cores[k]), -1))
                opened.append(open_block(block, x.cores[k], step[k]))
                held.append(x.factors[k] @ parts[-1])
                reached.append(
                    np.tensordot(x.factors[k], opened[-1], 1).reshape(-1, first.shape[1])
                )
            vectors = np.asarray(np.kron(self._roots[k], np.eye(own.shape[1])[:1]), dtype=float)
            vectors = self._extended(vectors, np.vstack(held), rank)
            vectors = self._extended(vectors, np.vstack(reached), rank // 2)
            basis.append(vectors.reshape(len(vectors), len(self._roots[k]), -1))
            own, overlaps = first @ vectors.T, [x @ vectors.T for x in parts]
            blocks = [np.tensordot(x, basis[-1], ((2, 3), (1, 2))) for x in opened]
        self._basis = basis[::-1]
        return Fronts(self._chain, self._drift, self._roots, self._basis), length * own[0]

    def _extended(self, vectors: Floats, rows: Floats, count: int) -> Floats:
        """Orthonormal rows, with about the leading directions of the other rows added."""
        count = min(count, len(rows), vectors.shape[1] - len(vectors))
        if count <= 0:
            return vectors
        rows = rows - (rows @ vectors.T) @ vectors
        sketch = rows @ (rows.T @ self._random.standard_normal((len(rows), count + count // 4)))
        sketch = np.linalg.qr(sketch)[0].T @ rows
        leading = np.linalg.eigh(sketch @ sketch.T)[1][:, ::-1][:, :count].T @ sketch
        added = np.linalg.qr(np.vstack([vectors, leading]).T)[0][:, len(vectors) :]
        return np.vstack([vectors, added.T])

    def learn(self, masses: History, values: History) -> None:
        """From the solutions of the last system. A mass counts only as far as the payoffs
        vary with it over the steps and the levels, and a payoff likewise."""
        squares: tuple[dict[int, Floats], ...] = {}, {}
        whole = np.linalg.norm(masses[0][:, 0]) * np.linalg.norm(values[0][:, 0], axis=-1).max()
        for axis, mass, value in zip(self._chain.relays, masses, values, strict=True):
            left, sizes, right = np.linalg.svd(np.tensordot(mass, value, ((0, 1), (0, 1))) / whole)
            for found, vectors in zip(squares, (left, right.T), strict=True):
                found[axis] = (vectors * sizes) @ vectors.T
        shares = (_Family.of(self._basis, x).shares() for x in squares)
        tilts = list(map(_tilt, self._laws, self._roots, *shares))
        self._roots = [root * tilt for root, tilt in zip(self._roots, tilts, strict=True)]
        trains = scaled(self._basis, [1 / x for x in tilts]), scaled(self._basis, tilts)
        self._families = list(map(_Family.of, trains, squares))


def _tilt(law: Floats, root: Floats, masses: Floats, values: Floats) -> Floats:
    """A factor for the root. With no tilt, the two shares have the ratio law^(2 − 2·power)."""
    floor = 1e-3 / len(law)
    flatness = law ** (2 - 2 * _POWER)
    values = values * flatness / (values @ flatness + 1e-300)
    change = _DAMPING * np.log((masses + floor) / (values + floor)) / 2
    tilt = np.exp(np.clip(change, -_MOST_TILT, _MOST_TILT) / 2)
    return np.asarray(tilt / np.linalg.norm(root * tilt))
