"""A chain with its denominators cleared, so that it acts on integers or integer polynomials."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from symline.algebra.numbers import Exact, Whole, cleared
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.chain.local import LocalMatrix
from symline.chain.model import Chain, Choice, LocalMap, Move

Vector = TypeVar("Vector", bound=Any)
Row = dict[int, Whole]
Wholes = NDArray[np.object_]
"""One integer, or integer polynomial, for each state."""


class Mixture(NamedTuple):
    """stay·I + Σ weight·F, in whole numbers. `stay` may be negative."""

    stay: Whole
    jumps: list[tuple[Whole, LocalMap]]

    def __call__(self, vector: Vector, move: Callable[[LocalMap, Vector], Vector]) -> Vector:
        parts = (move(local, vector) * scalar(weight) for weight, local in self.jumps)
        first = next(parts) if self.stay == 0 else vector * scalar(self.stay)
        return sum(parts, first)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class ScaledChain:
    """`scale` times the drift of a chain. Entries are ints, or fmpz_mpoly if it has symbols."""

    chain: Chain
    mixtures: Sequence[Mixture]
    """One for each move; in continuous time, one for the whole race."""
    scales: Sequence[Whole]
    """The denominator of each."""

    @classmethod
    def of(cls, chain: Chain) -> "ScaledChain":
        groups = [chain.matrices] if chain.continuous else [(x,) for x in chain.matrices]
        mixtures, scales = [], []
        for group in groups:
            jumps, scale = _jumps(chain, group)
            stay = 0 if chain.continuous else scale - sum(weight for weight, _ in jumps)
            mixtures.append(Mixture(stay, jumps))
            scales.append(scale)
        return cls(chain, mixtures, scales)

    @property
    def scale(self) -> Whole:
        """An int, unless a weight has a symbol in its denominator."""
        return math.prod(self.scales)

    def divide(self, top: Whole, bottom: Whole = 1) -> Exact:
        """The quotient of two entries: an fmpq, or a Ratio if the chain has symbols."""
        if not self.chain.symbols:
            return fmpq(top, bottom)
        zero = polynomial_ring(self.chain.symbols).constant(0)
        return Ratio.reduced(zero + top, zero + bottom, self.chain.symbols)

    def drift(
        self, vector: Vector, move: Callable[[LocalMap, Vector], Vector], *, left: bool
    ) -> Vector:
        """scale·G·v, where `move` pulls; or, from the `left`, scale·x·G, where it pushes."""
        settling = [Mixture(0, [(1, x.maps[0])]) for x in self.chain.settling_matrices]
        steps, result = [*self.mixtures, *settling], vector
        for mixture in steps if left else reversed(steps):
            result = mixture(result, move)
        rates = (weight for weight, _ in self.mixtures[0].jumps)
        leave = sum(rates) if self.chain.continuous else self.scale
        return result + vector * scalar(-leave)  # type: ignore[no-any-return]

    def step(self, masses: Wholes) -> Wholes:
        """scale·x·P, in discrete time."""
        for mixture in self.mixtures:
            masses = mixture(masses, LocalMap.push)
        return masses

    def slope(self, move: int, tangent: Move | Choice, masses: Wholes) -> tuple[Wholes, int]:
        """x·G′ and its denominator, where the weights of `tangent` are one move's derivatives."""
        jumps, scale = _jumps(self.chain, [self.chain.tabulate(tangent, self.chain.continuous)])
        if self.chain.continuous:
            changed = replace(self, mixtures=[Mixture(0, jumps)])
            return changed.drift(masses, LocalMap.push, left=True), scale
        mixtures = list(self.mixtures)
        mixtures[move] = Mixture(-sum(weight for weight, _ in jumps), jumps)
        others = self.scale // self.scales[move]
        return replace(self, mixtures=mixtures).step(masses), others * scale

    def flows(self, states: Sequence[int]) -> list[Row]:
        """The off-diagonal entries of scale·G among a closed set of states, numbered as listed."""
        successors = (targets.tolist() for targets in self.chain.successors())
        steps = [
            (scale, [(weight, next(successors)) for weight, _ in mixture.jumps])
            for mixture, scale in zip(self.mixtures, self.scales, strict=True)
        ]
        position = {state: i for i, state in enumerate(states)}
        return [
            {position[t]: w for t, w in _row(state, steps).items() if t != state}
            for state in states
        ]


def _jumps(
    chain: Chain, matrices: Sequence[LocalMatrix]
) -> tuple[list[tuple[Whole, LocalMap]], Whole]:
    weights, scale = cleared([weight for x in matrices for weight in x.weights], chain.symbols)
    return list(zip(weights, (local for x in matrices for local in x.maps), strict=True)), scale


def _row(state: int, steps: list[tuple[Whole, list[tuple[Whole, list[int]]]]]) -> Row:
    row: Row = {state: 1}
    for scale, jumps in steps:
        before, row = row, {}
        for source, weight in before.items():
            stay = scale
            for go, targets in jumps:
                if targets[source] != source:
                    _add(row, targets[source], weight * go)
                    stay = stay - go
            _add(row, source, weight * stay)
    return row


def scalar(weight: Whole) -> int | Wholes:
    """NumPy would take a polynomial for the list of its terms."""
    if isinstance(weight, int):
        return weight
    boxed = np.empty((), dtype=object)
    boxed[()] = weight
    return boxed


def _add(row: Row, state: int, weight: Whole) -> None:
    if weight != 0:
        row[state] = row[state] + weight if state in row else weight
