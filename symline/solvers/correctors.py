"""Floating-point solvers that propose corrections. Nothing that they return is trusted."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from symline.chain.classes import long_run_states
from symline.chain.floats import Floats, Stepper, off_diagonal, sparse_cost, sparse_matrix
from symline.chain.model import Chain
from symline.core.budget import Cost, Deadline, magnitude
from symline.core.progress import report_progress

# Epochs for each Krylov step: a few cheap sweeps spare the solver's own vector work.
_SWEEPS = 4
_EXTREME = 1e-6


class Corrector(Protocol):
    """Vectors hold the long-run states only. G is the chain's drift."""

    extra_bits: int
    """How far apart in size the entries of a useful correction may lie."""

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        """v and g with reward + G·v = g."""

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        """y with source + y·G = 0 and Σy = total."""


class JumpChain:
    """The explicit matrix, each row over its chance of leaving, which removes stiffness."""

    def __init__(self, chain: Chain) -> None:
        from scipy import sparse

        states = long_run_states(chain)
        flows = off_diagonal(sparse_matrix(chain))
        flows = flows if chain.irreducible else flows[states][:, states]
        self.leave = flows.sum(axis=1)
        self.slowest = float(self.leave.min())
        self.extra_bits = math.ceil(math.log2(float(self.leave.max()) / self.slowest))
        jumps = sparse.diags_array(1 / self.leave) @ flows
        self.system = sparse.eye_array(len(states), format="csr") - jumps
        self.holding = self.slowest / self.leave


class Factored(JumpChain):
    """Sparse LU, with the unknown g in the place of v at the first state."""

    @cached_property
    def _factors(self) -> Any:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        system = sparse.hstack([sparse.csc_array(self.holding[:, None]), self.system[:, 1:]])
        return splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values = self._factors.solve(reward / self.leave)
        gain, values[0] = values[0] * self.slowest, 0
        return values, gain

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        right = np.concatenate([[total * self.slowest], source[1:]])
        return np.asarray(self._factors.solve(right, "T") / self.leave)


class IteratedJumps(JumpChain):
    """Krylov iteration on the explicit matrix, for stiff chains too large to factor."""

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values = _krylov(
            lambda v: self.system @ v + self.holding * v[0], reward / self.leave, tolerance
        )
        return values - values[0], values[0] * self.slowest

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        size = len(source)
        right = source + total * self.slowest / size
        flows = _krylov(lambda y: y @ self.system + y @ self.holding / size, right, tolerance)
        return np.asarray(flows / self.leave)


class MatrixFree:
    """Krylov iteration on I − P^k, plus a rank-one term that makes it regular."""

    extra_bits = 0

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._states = None if chain.irreducible else long_run_states(chain)
        self._steppers: dict[bool, Stepper] = {}

    def _stepper(self, left: bool) -> Stepper:
        if left not in self._steppers:
            self._steppers[left] = Stepper(self._chain, left=left)
        return self._steppers[left]

    def _step(self, vector: Floats, times: int, left: bool) -> Floats:
        if self._states is None:
            return self._stepper(left)(vector, times)
        everywhere = np.zeros(self._chain.size)
        everywhere[self._states] = vector
        return self._stepper(left)(everywhere, times)[self._states]

    def _solve(self, right: Floats, left: bool, anchor: float, tolerance: float) -> Floats:
        """x with (I − P^k)·x + mean(x) = (I + P + … + P^(k−1))·right/pace + anchor."""
        summed = right / self._stepper(left).pace
        term = summed
        for _ in range(_SWEEPS - 1):
            term = self._step(term, 1, left).copy()
            summed = summed + term

        def apply(x: Floats) -> Floats:
            result = x - self._step(x, _SWEEPS, left)
            result += x.mean()
            return result

        return _krylov(apply, summed + anchor, tolerance)

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values = self._solve(reward, False, 0, tolerance)
        return values, float(values.mean()) * self._stepper(False).pace / _SWEEPS

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        return self._solve(source, True, total / len(source), tolerance)


def _krylov(apply: Callable[[Floats], Floats], right: Floats, tolerance: float) -> Floats:
    """BiCGSTAB, then LGMRES where that breaks down."""
    from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

    size, calls = len(right), 0
    deadline = Deadline("a linear solve", "a smaller line")

    def counted(vector: Floats) -> Floats:
        nonlocal calls
        calls += 1
        deadline.check()
        report_progress("Krylov steps", calls)
        return apply(vector)

    # SciPy's tests for a breakdown are absolute.
    norm = float(abs(right).max()) or 1.0
    right = right / norm
    operator = LinearOperator((size, size), counted, dtype=np.float64)
    found, _ = bicgstab(operator, right, rtol=tolerance, maxiter=3000)
    if not np.linalg.norm(right - apply(found)) <= 1e-2 * np.linalg.norm(right):
        found, _ = lgmres(operator, right, rtol=max(tolerance, 1e-8), inner_m=15, maxiter=200)
    return np.asarray(found * norm)


def factor_cost(chain: Chain) -> tuple[Cost, float]:
    """The cost of a sparse LU, and the seconds for each solve with it."""
    size = magnitude(chain.size)
    cut = size / max(chain.shape)
    entries = size * chain.row_entries + size * min(cut, 12 * cut**0.45 + 3e-4 * cut**2)
    seconds = 5e-8 * entries + 1.5e-10 * entries**2 / size + sparse_cost(chain).seconds
    return Cost(seconds, 24 * entries + 400 * size), 2e-9 * entries + 5e-5


def krylov_cost(chain: Chain) -> Cost:
    """The cost of one matrix-free solve: diffusion across the longest buffer sets the steps."""
    size = magnitude(chain.size)
    steps = 5 * (max(chain.shape) + 2) * math.sqrt(len(chain.moves))
    each = size * (6e-10 * _SWEEPS * len(chain.moves) + 5e-9) + 2e-4
    return Cost(steps * each * (1 if size < 2e6 else 2.5), 110 * size)


def _is_stiff(chain: Chain) -> bool:
    """Whether I − P cancels in floats: two links are very slow, or none ever fails."""
    weights = [move.weight for move in chain.moves if move.weight != 0]
    slow = _EXTREME * (max(weights) if chain.continuous else 1)
    perfect = not chain.continuous and all(1 - weight < _EXTREME for weight in weights)
    return perfect or sum(bool(weight < slow) for weight in weights) > 1


def plan(chain: Chain, rounds: float) -> list[tuple[Callable[[Chain], Corrector], Cost]]:
    """The correctors, most promising first, with the cost of so many rounds of refinement."""
    size = magnitude(chain.size)
    residual = (size * 5e-9 + 3e-5) * len(chain.moves)
    setup, solve = factor_cost(chain)
    krylov, sparse = krylov_cost(chain), sparse_cost(chain)
    factored = Cost(setup.seconds + rounds * (solve + residual), setup.memory + sparse.memory)
    # Loading compiled code takes a moment, which small chains need not spend.
    free = Cost(0.3 + rounds * (krylov.seconds + residual), krylov.memory + 100 * size)
    jumps = Cost(sparse.seconds + 8 * free.seconds, free.memory + sparse.memory)
    options: list[tuple[Callable[[Chain], Corrector], Cost]] = [
        (Factored, factored),
        (IteratedJumps, jumps),
    ]
    if not _is_stiff(chain):
        options.append((MatrixFree, free))
    return sorted(options, key=lambda option: (not option[1].affordable, option[1].seconds))


def correctors(chain: Chain, rounds: float) -> Iterator[Callable[[Chain], Corrector]]:
    return (make for make, cost in plan(chain, rounds) if cost.affordable)
