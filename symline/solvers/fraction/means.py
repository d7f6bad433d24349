"""Exact rational solutions: dense for small chains, lifted from floats for large ones."""

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpz, fmpz_mat
from numpy.typing import NDArray

from symline.base.budget import Cost, Deadline, magnitude, require
from symline.base.errors import ConvergenceError
from symline.base.progress import report_progress
from symline.chain.classes import long_run_states
from symline.chain.exact import ScaledChain, Wholes
from symline.chain.model import Chain, LocalMap, Reward
from symline.solvers.refinement.correctors import Corrector, plan
from symline.solvers.refinement.equations import Balance, with_corrector

Solution = tuple[NDArray[np.object_], int]
"""Numerators for all states, and their common denominator."""

_BITS_PER_ROUND = 40
_MARGIN_BITS = 24
_LOADING_SECONDS = 0.15
_INSTEAD = "a smaller line"


def exact_cost(chain: Chain, rewards: int = 0) -> Cost:
    """Of the law, and of so many means from it."""
    cost = dense_cost(chain)
    if not (cost.affordable and cost.seconds <= _LOADING_SECONDS):
        cost = min(cost, _lifting_cost(chain), key=lambda c: (not c.affordable, c.seconds))
    bits = magnitude(rewards) * _answer_bits(chain) if rewards > 1 else 0
    return Cost(cost.seconds + 1e-8 * bits, cost.memory + bits / 2)


def require_exact(chain: Chain, rewards: int = 1) -> None:
    require(exact_cost(chain, rewards), f"an exact fraction for {chain}", _INSTEAD)


def exact_means(chain: Chain, rewards: Sequence[Reward]) -> list[fmpq]:
    require_exact(chain, len(rewards))
    masses, total = exact_law(chain)
    grid = masses.reshape(chain.shape, order="F")
    return [fmpq(reward.total(grid), total) for reward in rewards]


def exact_law(chain: Chain) -> Solution:
    """The long-run law from state 0."""
    require_exact(chain)
    return exact_balance(chain, np.zeros(chain.size, dtype=object), total=1)


def exact_balance(chain: Chain, source: Wholes, total: int) -> Solution:
    """y with source + y·G = 0 and Σy = total, for integers on the long-run states that sum to 0."""
    dense = dense_cost(chain)
    if len(long_run_states(chain)) == 1 or exact_cost(chain) == dense:
        return _solve_dense(chain, source, total)
    try:
        return lift(chain, source, total)
    except ConvergenceError:
        if not dense.affordable:
            raise
        return _solve_dense(chain, source, total)


def _answer_bits(chain: Chain) -> float:
    """The usual length of the denominator: well under Hadamard's bound."""
    bits = sum(
        max(math.log2(max(branch.weight.p, branch.weight.q)) for branch in move.branches)
        for move in chain.moves
    )
    return magnitude(chain.visited) * max(1.0, 0.55 * bits)


def dense_cost(chain: Chain) -> Cost:
    size, bits = magnitude(chain.visited), _answer_bits(chain)
    grid, per_row = magnitude(chain.size), bits / size
    seconds = 3e-10 * size**3 + size**2 * bits * (1.2e-10 + 1e-12 * per_row)
    return Cost(seconds + 1e-6 * grid * chain.row_entries, 60 * size**2 + size * bits + 100 * grid)


def _lifting_cost(chain: Chain) -> Cost:
    size, bits = magnitude(chain.size), _answer_bits(chain)
    _, cost = plan(chain, 2 * bits / _BITS_PER_ROUND)[0]
    limbs = 1 + bits / size / 12
    arithmetic = 1e-10 * size * bits * (len(chain.branches) * limbs + math.sqrt(bits) / 4)
    # Importing SciPy takes a moment, which small chains need not spend.
    return Cost(_LOADING_SECONDS + cost.seconds + arithmetic, cost.memory + 1.5 * size * bits)


def _solve_dense(chain: Chain, source: Wholes, total: int) -> Solution:
    scaled, states = ScaledChain.of(chain), long_run_states(chain)
    system = fmpz_mat(len(states), len(states))
    for i, row in enumerate(scaled.flows(states.tolist())):
        system[i, i] = sum(row.values())
        for j, weight in row.items():
            system[j, i] = -weight
    # One balance equation follows from the others; the total takes its place.
    for i in range(len(states)):
        system[0, i] = 1
    right = fmpz_mat(len(states), 1, [total, *(int(x) * scaled.scale for x in source[states[1:]])])
    numerators, denominator = system.solve(right).numer_denom()
    masses = np.zeros(chain.size, dtype=object)
    masses[states] = [int(entry) for entry in numerators.entries()]
    return masses, int(denominator)


def lift(chain: Chain, source: Wholes, total: int) -> Solution:
    """Refine until the digits betray the fractions, then check those in the equations."""
    scaled = ScaledChain.of(chain)
    probe = int(long_run_states(chain)[0])
    deadline = Deadline(f"an exact fraction for {chain}", _INSTEAD)

    def solves(masses: NDArray[np.object_], denominator: int) -> bool:
        flow = scaled.drift(masses, LocalMap.push, left=True)
        balanced = not (flow + source * (denominator * scaled.scale)).any()
        return balanced and masses.sum() == total * denominator

    def refine(corrector: Corrector) -> Solution:
        equation = Balance(chain, corrector, source, total)
        wanted = 100
        while not equation.is_solved:
            deadline.check()
            report_progress("digits towards the exact fraction", equation.exponent * math.log10(2))
            equation.improve()
            if equation.settled_bits < wanted:
                continue
            wanted = int(1.15 * equation.settled_bits)
            one, error = 1 << equation.exponent, 1 << equation.exponent - equation.settled_bits
            if _denominator(equation.entry(probe), one, error):
                guess = _reconstruct(equation.solution(), one, error)
                if guess and solves(*guess):
                    return guess
        return equation.solution(), 1 << equation.exponent

    return with_corrector(chain, 2 * _answer_bits(chain) / _BITS_PER_ROUND, refine)


def _denominator(top: int, one: int, error: int) -> int | None:
    """The denominator of a fraction within error/one of top/one, if so short a one is no luck."""
    if error << 2 * _MARGIN_BITS > one:
        return None
    # The short vector of this lattice is (q·error, q·top − p·one).
    lattice = fmpz_mat([[error, top % one], [0, one]]).lll()
    denominator = abs(int(lattice[0, 0])) // error
    return denominator if 0 < denominator**2 * error << _MARGIN_BITS < one else None


def _reconstruct(scaled: NDArray[np.object_], one: int, error: int) -> Solution | None:
    """Grow a common denominator until every entry times it is nearly whole."""
    denominator, half, places = fmpz(1), one >> 1, one.bit_length() - 1
    numerators: list[int] = []
    factors = []
    for entry in scaled:
        top = denominator * entry
        whole = top + half >> places
        if abs(top - (whole << places)) > denominator * error:
            factor = _denominator(int(top), one, int(denominator) * error)
            if factor is None:
                return None
            denominator *= factor
            factors.append((len(numerators), factor))
            whole = top * factor + half >> places
        numerators.append(int(whole))
    masses = np.array(numerators, dtype=object)
    for count, factor in factors:
        masses[:count] *= factor
    return masses, int(denominator)
