"""Means as rational functions of a chain's symbols, in lowest terms."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from flint import fmpz_mpoly, nmod_mat
from numpy.typing import NDArray

from symline.algebra.numbers import whole_bits
from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, magnitude, require
from symline.chain.classes import long_run_states
from symline.chain.exact import Row, ScaledChain
from symline.chain.model import Chain, Indices, Reward
from symline.solvers.formula.elimination import eliminate

# Up to this many (grid point, state) pairs, elimination beats loading the compiled kernel.
_SMALL = 8000
_INSTEAD = "numbers for the links, fewer symbols or smaller buffers"


def formula_cost(chain: Chain, rewards: int = 1) -> Cost:
    size = magnitude(chain.visited)
    if size > 1e6 or chain.size > 1e8:
        size = magnitude(chain.size)
        return Cost(1e-9 * size**3, size**2)
    degrees = degree_bounds(chain)
    points = magnitude(math.prod(degree + 1 for degree in degrees))
    band = 1.2 * size / max(chain.shape)
    bits = size * (0.9 * len(chain.moves) + whole_bits(ScaledChain.of(chain).scale) - 1)
    primes = 1 + bits / 42
    each = 2.5e-10 * size * (2.5 * band**2 + 100) + (rewards + 1) * (2e-9 * sum(degrees) + 2e-7)
    reducing = rewards * points * (2e-6 + 2e-8 * bits)
    memory = (rewards + 1) * points * (150 + 24 * primes) + 600 * size * band
    return Cost(points * primes * each + reducing, memory)


def degree_bounds(chain: Chain) -> list[int]:
    """The highest power of each symbol in any minor of the drift.

    The drift is affine in a move's weights, through a matrix whose rank is at most the number of
    states that the move changes, so a minor's degree in those weights is at most that rank. A
    denominator with symbols is cleared from every row, and adds its own degree for each.
    """
    degrees = np.zeros(len(chain.symbols), dtype=object)
    for matrix in chain.matrices:
        ratios = [Ratio.from_sympy(weight, chain.symbols) for weight in matrix.weights]
        growth = np.array([_degrees(x.numerator) - _degrees(x.denominator) for x in ratios]).clip(0)
        changes = np.array([local.changes for local in matrix.maps])
        copies = chain.size // matrix.size
        by_branch = copies * changes.sum(axis=1) @ growth
        rank = min(chain.visited, copies * int(changes.any(axis=0).sum()))
        degrees += np.minimum(by_branch, rank * growth.max(axis=0))
    scale = ScaledChain.of(chain).scale
    cleared = 0 if isinstance(scale, int) else chain.visited * _degrees(scale)
    return [int(degree) for degree in degrees + cleared]


def _degrees(polynomial: fmpz_mpoly) -> Indices:
    return np.array([max(0, int(degree)) for degree in polynomial.degrees()])


def require_formula(chain: Chain, rewards: int) -> None:
    require(formula_cost(chain, rewards), f"a formula for {chain}", _INSTEAD)


def formula_means(chain: Chain, rewards: Sequence[Reward]) -> list[Ratio]:
    total, *parts = _totals(chain, rewards)
    return [Ratio.reduced(part, total, chain.symbols) for part in parts]


def formula_law(chain: Chain) -> NDArray[np.object_]:
    """Coprime polynomials in proportion to the stationary law."""
    require_formula(chain, chain.size)
    total, *parts = _totals(chain, [Reward(state) for state in chain.states()])
    common = reduce(fmpz_mpoly.gcd, parts, total)
    law = np.empty(chain.size, dtype=object)
    for state, part in enumerate(parts):
        law[state] = part / common
    return law


def _totals(chain: Chain, rewards: Sequence[Reward]) -> list[fmpz_mpoly]:
    """Polynomials in proportion to 1 and to each reward's mean."""
    require_formula(chain, len(rewards))
    states = _banded_order(chain)
    flows = ScaledChain.of(chain).flows(states)
    tables = [_by_position(reward, chain, states) for reward in (Reward({}), *rewards)]
    degrees = degree_bounds(chain)
    if math.prod(degree + 1 for degree in degrees) * len(states) <= _SMALL or len(states) == 1:
        return eliminate(flows, tables, chain.symbols)

    from symline.solvers.formula.interpolation import interpolate

    found = interpolate(flows, tables, chain.symbols, degrees)
    _spot_check(flows, tables, found, len(chain.symbols))
    return found


def _banded_order(chain: Chain) -> list[int]:
    """The long-run states with the longest coordinate slowest, which narrows the band."""
    states = long_run_states(chain)
    coordinates = np.array(np.unravel_index(states, chain.shape, order="F"))
    order = np.lexsort(coordinates[np.argsort(chain.shape, kind="stable")])
    return list(states[order].tolist())


def _by_position(reward: Reward, chain: Chain, states: list[int]) -> dict[int, int]:
    return {i: weight for i, weight in enumerate(reward.vector(chain)[states].tolist()) if weight}


def _spot_check(
    flows: Sequence[Row], rewards: Sequence[dict[int, int]], found: list[fmpz_mpoly], count: int
) -> None:
    """Guard the compiled arithmetic: redo one point with FLINT's, modulo another prime."""
    prime, size = 2**61 - 1, len(flows)
    point = [1009 + 98 * k for k in range(count)]
    system = nmod_mat(size, size, prime)
    for i, row in enumerate(flows):
        weights = {j: x if isinstance(x, int) else x(*point) for j, x in row.items()}
        system[i, i] = sum(weights.values())
        for j, weight in weights.items():
            system[i, j] = -weight
    # With one column replaced by ones, the inverse's first row is the stationary law.
    for i in range(size):
        system[i, 0] = 1
    law = system.transpose().solve(nmod_mat(size, 1, [1] + [0] * (size - 1), prime))
    total = found[0](*point)
    for reward, polynomial in zip(rewards, found, strict=True):
        mean = sum(int(law[state, 0]) * weight for state, weight in reward.items())
        if (mean * total - polynomial(*point)) % prime:
            raise ArithmeticError("an interpolated formula failed its check")
