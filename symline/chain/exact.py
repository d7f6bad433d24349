"""A chain with its denominators cleared, so that it acts on integers or integer polynomials."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from symline.chain.model import Chain, LocalMap
from symline.core.ratio import Ratio, polynomial_ring

Vector = TypeVar("Vector", bound=Any)
Row = dict[int, Any]


@dataclass(frozen=True)
class ScaledChain:
    """`scale` times the drift of a chain. Entries are ints, or fmpz_mpoly if it has symbols."""

    chain: Chain
    weights: Sequence[tuple[Any, Any]]
    """For each move, the weights of staying and of moving."""
    scale: int

    @classmethod
    def of(cls, chain: Chain) -> "ScaledChain":
        if chain.symbols:
            ratios = [Ratio.from_sympy(move.weight, chain.symbols) for move in chain.moves]
            parts = [(x.numerator, int(x.denominator.leading_coefficient())) for x in ratios]
        else:
            parts = [(int(move.weight.p), int(move.weight.q)) for move in chain.moves]
        if chain.continuous:
            scale = math.lcm(*(bottom for _, bottom in parts))
            return cls(chain, [(0, top * (scale // bottom)) for top, bottom in parts], scale)
        scale = math.prod(bottom for _, bottom in parts)
        return cls(chain, [(bottom - top, top) for top, bottom in parts], scale)

    def divide(self, top: Any, bottom: Any = 1) -> Any:
        """The quotient of two entries: an fmpq, or a Ratio if the chain has symbols."""
        if not self.chain.symbols:
            return fmpq(top, bottom)
        zero = polynomial_ring(self.chain.symbols).constant(0)
        return Ratio.reduced(zero + top, zero + bottom, self.chain.symbols)

    def drift(
        self, vector: Vector, move: Callable[[LocalMap, Vector], Vector], *, left: bool
    ) -> Vector:
        """scale·G·v, where `move` pulls; or, from the `left`, scale·x·G, where it pushes."""
        steps = list(zip(self.weights, self.chain.maps, strict=True))
        if self.chain.continuous:
            result = vector * scalar(-sum(go for _, go in self.weights))
            for (_, go), local in steps:
                result = result + move(local, vector) * scalar(go)
        else:
            result = vector
            for (stay, go), local in steps if left else reversed(steps):
                result = result * scalar(stay) + move(local, result) * scalar(go)
            result = result + vector * -self.scale
        return result  # type: ignore[no-any-return]

    def step(self, masses: NDArray[Any]) -> NDArray[Any]:
        """scale·x·P."""
        return np.asarray(self.drift(masses, LocalMap.push, left=True) + masses * self.scale)

    def slope(self, move: int, masses: NDArray[Any]) -> NDArray[Any]:
        """scale·x·∂G/∂w, for one move's weight w."""
        if self.chain.continuous:
            return np.asarray((self.chain.maps[move].push(masses) - masses) * self.scale)
        whole, weights = sum(self.weights[move]), list(self.weights)
        weights[move] = (-whole, whole)
        return replace(self, weights=weights).step(masses)

    def flows(self, states: Sequence[int]) -> list[Row]:
        """The off-diagonal entries of scale·G among a closed set of states, numbered as listed."""
        successors = [targets.tolist() for targets in self.chain.successors()]
        position = {state: i for i, state in enumerate(states)}
        return [
            {position[t]: w for t, w in self._row(state, successors).items() if t != state}
            for state in states
        ]

    def _row(self, state: int, successors: list[list[int]]) -> Row:
        row: Row = {state: 1}
        for (stay, go), targets in zip(self.weights, successors, strict=True):
            if self.chain.continuous:
                _add(row, targets[state], go)
                continue
            before, row = row, {}
            for source, weight in before.items():
                _add(row, source, weight * stay)
                _add(row, targets[source], weight * go)
        return row


def scalar(weight: Any) -> Any:
    """NumPy would take a polynomial for the list of its terms."""
    if isinstance(weight, int):
        return weight
    boxed = np.empty((), dtype=object)
    boxed[()] = weight
    return boxed


def _add(row: Row, state: int, weight: Any) -> None:
    if weight != 0:
        row[state] = row[state] + weight if state in row else weight
