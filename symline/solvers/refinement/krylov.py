"""Corrections by Krylov iteration (BiCGSTAB, then LGMRES), for chains too large to factor."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import sympy

from symline.base.budget import Cost, Deadline, magnitude
from symline.base.progress import report_progress
from symline.chain.classes import long_run_states
from symline.chain.floats import Floats, Stepper, sparse_cost, sparse_matrix
from symline.chain.model import Chain
from symline.solvers.refinement.factored import JumpChain

Operator = Callable[[Floats], Floats]

_COARSE_STATES = 3000
_COARSE_SIDE = 100
"""The coarse grid's most states, and most points on a side, so that its LU stays cheap."""


class Stalled(Exception):
    """This corrector makes no headway; another may."""


class MatrixFree:
    """Krylov iteration on I − P^k, plus a rank-one term that makes it regular."""

    extra_bits = 0
    sweeps = 4
    """k: a few cheap epochs for each step spare the solver's own vector work."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        if chain.phases and not chain.continuous:
            # I − P^k is singular if a link's phases go round with a period that divides k.
            longest = max(chain.shape[axis] for axis in chain.phases)
            self.sweeps = int(sympy.nextprime(max(self.sweeps, longest)))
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
        for _ in range(self.sweeps - 1):
            term = self._step(term, 1, left).copy()
            summed = summed + term

        def apply(x: Floats) -> Floats:
            result = x - self._step(x, self.sweeps, left)
            result += x.mean()
            return result

        return self._iterate(apply, summed + anchor, left, tolerance)

    def _iterate(self, apply: Operator, right: Floats, left: bool, tolerance: float) -> Floats:
        return solve_by_krylov(apply, right, tolerance)

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values = self._solve(reward, False, 0, tolerance)
        return values, float(values.mean()) * self._stepper(False).pace / self.sweeps

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        return self._solve(source, True, total / len(source), tolerance)


class TwoLevel(MatrixFree):
    """For long buffers: a coarse grid takes over the slow diffusion, whatever their length."""

    sweeps = 16

    def __init__(self, chain: Chain) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        super().__init__(chain)
        hats = [sparse.csr_array(_hats(n, _coarse_side(chain))) for n in chain.shape[::-1]]
        self._spread = spread = sparse.csr_array(reduce(sparse.kron, hats))
        moves = sparse_matrix(chain)
        leave = sparse.diags_array(moves.sum(axis=1))
        coarse = spread.T @ ((leave - moves) @ spread) * (self.sweeps / self._stepper(False).pace)
        # The last row and column stand for the rank-one term.
        weights = spread.sum(axis=0)
        border = [[coarse, weights[:, None]], [weights[None] / chain.size, [[-1.0]]]]
        self._factors = splu(sparse.block_array(border, format="csc"))

    def _iterate(self, apply: Operator, right: Floats, left: bool, tolerance: float) -> Floats:
        def precondition(x: Floats) -> Floats:
            coarse = self._factors.solve(np.append(x @ self._spread, 0), "T" if left else "N")
            return np.asarray(x + self._spread @ coarse[:-1])

        return solve_by_krylov(apply, right, tolerance, precondition)


def _coarse_side(chain: Chain) -> int:
    """As many points along each side as keep the coarse grid small."""
    sides = range(_COARSE_SIDE, 1, -1)
    fitting = (c for c in sides if math.prod(min(c, n) for n in chain.shape) <= _COARSE_STATES)
    return next(fitting, 2)


def _hats(length: int, points: int) -> Floats:
    """Linear interpolation from evenly spread points."""
    points = min(length, points)
    places = np.linspace(0, points - 1, length)
    return np.asarray(np.maximum(0, 1 - abs(places[:, None] - np.arange(points))))


class IteratedJumps(JumpChain):
    """Krylov iteration on the explicit matrix, for stiff chains too large to factor."""

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values = solve_by_krylov(
            lambda v: self.system @ v + self.holding * v[0], reward / self.leave, tolerance
        )
        return values - values[0], values[0] * self.slowest

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        size = len(source)
        right = source + total * self.slowest / size
        flows = solve_by_krylov(
            lambda y: y @ self.system + y @ self.holding / size, right, tolerance
        )
        return np.asarray(flows / self.leave)


def solve_by_krylov(
    apply: Operator, right: Floats, tolerance: float, precondition: Operator | None = None
) -> Floats:
    """BiCGSTAB, then LGMRES where that breaks down. A preconditioner must pay off at once."""
    from scipy.sparse.linalg import LinearOperator, bicgstab, lgmres

    size, calls = len(right), 0
    deadline = Deadline("a linear solve", "a smaller line")

    def counted(vector: Floats) -> Floats:
        nonlocal calls
        calls += 1
        deadline.check()
        report_progress("steps in solving the equations", calls)
        return apply(vector)

    # SciPy's tests for a breakdown are absolute.
    norm = float(abs(right).max()) or 1.0
    right = right / norm
    operator = LinearOperator((size, size), counted, dtype=np.float64)
    helper = precondition and LinearOperator((size, size), precondition, dtype=np.float64)
    found, _ = bicgstab(operator, right, rtol=tolerance, maxiter=60 if helper else 3000, M=helper)
    if not np.linalg.norm(right - apply(found)) <= 1e-2 * np.linalg.norm(right):
        if helper:
            raise Stalled("the coarse grid does not help")
        found, _ = lgmres(operator, right, rtol=max(tolerance, 1e-8), inner_m=15, maxiter=200)
    return np.asarray(found * norm)


def _step_seconds(chain: Chain, sweeps: int) -> float:
    size = magnitude(chain.size)
    in_cache = size * (7e-10 * sweeps * len(chain.branches) + 6e-9) + 2e-4
    # A uniformised step makes one jump, where an epoch lets every link act.
    jumps = 1.5 + len(chain.phases) if chain.continuous else 1
    return in_cache * (1 if size < 2e6 else 2) * jumps


def krylov_cost(chain: Chain) -> Cost:
    """One matrix-free solve: diffusion across the longest buffer sets the number of steps."""
    steps = 3 * (max(chain.shape) + 2) * math.sqrt(len(chain.moves))
    return Cost(steps * _step_seconds(chain, MatrixFree.sweeps), 110 * magnitude(chain.size))


def two_level_cost(chain: Chain) -> tuple[Cost, float]:
    """The cost of the coarse grid, and the seconds for each solve with it."""
    matrix = sparse_cost(chain)
    setup = Cost(0.5 + 4 * matrix.seconds, 3 * matrix.memory + 10 * sum(chain.shape) * _COARSE_SIDE)
    steps = 20 + 2 * max(chain.shape) / _coarse_side(chain)
    return setup, steps * _step_seconds(chain, TwoLevel.sweeps)
