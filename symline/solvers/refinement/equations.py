"""Iterative refinement against an exact residual.

The unknown vector is a sum of integer corrections over powers of two. Floats only choose the
corrections; the residual is updated in integers, so it is exactly that of the sum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from flint import fmpq

from symline.algebra.interval import Interval
from symline.base.errors import ConvergenceError
from symline.chain.classes import long_run_states
from symline.chain.exact import ScaledChain, Wholes
from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices
from symline.solvers.refinement.correctors import Corrector, correctors
from symline.solvers.refinement.krylov import Stalled
from symline.solvers.refinement.long_vectors import LongVector, pull, push

Answer = TypeVar("Answer")

DIGITS_PER_ROUND = 11
"""What a round is expected to gain, for costs: one digit less than `BEST_TOLERANCE` gives."""
BEST_TOLERANCE = 1e-12
"""The smallest relative residual to ask of a solver in doubles."""
_CORRECTION_BITS = 50
"""The bits kept of a correction: nearly all of a double's 53."""
_PATIENCE = 4
"""Rounds that gain less than two bits, before a corrector is given up."""


def with_corrector(chain: Chain, rounds: float, job: Callable[[Corrector], Answer]) -> Answer:
    """Run a job with each corrector in turn. Which one succeeds never bears on the proof."""
    reason = "no method fits the limits"
    for make in correctors(chain, rounds):
        try:
            with np.errstate(all="ignore"):
                return job(make(chain))
        except Stalled as stall:
            reason = str(stall)
        # Probabilities beyond the range of floats end as an overflow or a singular factor.
        except (OverflowError, ZeroDivisionError, RuntimeError):
            reason = "the probabilities are too far apart for floating point"
    raise ConvergenceError(
        f"refinement on {chain} did not converge: {reason}.\n"
        "Try a smaller line, which is solved exactly, or less extreme probabilities."
    )


@dataclass(frozen=True)
class _Correction:
    """`vector`·2^down is added to the unknown, after that has been multiplied by 2^up."""

    vector: LongVector
    up: int
    down: int


class _Refinement:
    """Holds `residual` = scale·2^exponent·(the true residual), at the long-run states."""

    def __init__(self, chain: Chain, corrector: Corrector, right: Indices | Wholes, keep: bool):
        self._keeps_solution = keep
        self._terms: list[tuple[LongVector, int]] = []
        self._sum: tuple[Wholes, int] = np.zeros(chain.size if keep else 0, dtype=object), 0
        self.scaled, self.corrector = ScaledChain.of(chain), corrector
        self.states = slice(None) if chain.irreducible else long_run_states(chain)
        self.exponent = 0
        self._best, self._idle = (math.inf, math.inf), 0
        self._set_residual(LongVector.from_integers(right[self.states]) * self.scaled.scale)

    def _set_residual(self, residual: LongVector) -> None:
        self.residual = residual.carried()
        self.largest = self.residual.largest()

    @property
    def residual_size(self) -> fmpq:
        """A bound on every entry of the true residual."""
        return fmpq(self.largest, self.scaled.scale << self.exponent)

    def _quantise(self, solution: Floats, bits: int) -> _Correction:
        """Round the solution for the right side residual/2^bits to integers."""
        places = self.scaled.scale.bit_length()
        solution = solution / (self.scaled.scale / (1 << places))
        largest = float(abs(solution).max())
        if not math.isfinite(largest):
            raise Stalled("floating point overflowed")
        top = math.frexp(largest)[1]
        self._watch(bits - self.exponent, top + bits - self.exponent)
        width = _CORRECTION_BITS + min(self.corrector.extra_bits, 900)
        everywhere = np.zeros(self.scaled.chain.size)
        everywhere[self.states] = np.ldexp(solution, width - top)
        shift = width - (top + bits - places)
        return _Correction(LongVector.from_floats(everywhere, width), max(shift, 0), max(-shift, 0))

    def _watch(self, *sizes: float) -> None:
        """On a stiff chain the residual may grow for a while as the corrections shrink."""
        gained = any(new <= old - 2 for new, old in zip(sizes, self._best, strict=True))
        self._best = tuple(map(min, sizes, self._best))  # type: ignore[assignment]
        self._idle = 0 if gained else self._idle + 1
        if self._idle >= _PATIENCE:
            power = (self._best[0] - self.scaled.scale.bit_length()) * math.log10(2)
            raise Stalled(f"the residual stopped shrinking near 1e{power:.0f}")

    def _apply(self, step: _Correction, *, left: bool, constant: int = 0) -> None:
        change = self.scaled.drift(step.vector, push if left else pull, left=left).at(self.states)
        updated = self.residual * (1 << step.up) + change * (1 << step.down)
        self._set_residual(updated.plus_constant(constant) if constant else updated)
        self.exponent += step.up
        if self._keeps_solution:
            self._terms.append((step.vector, self.exponent - step.down))

    def entry(self, state: int) -> int:
        """One entry of the unknown times 2^exponent."""
        fresh = sum(x.entry(state) << self.exponent - place for x, place in self._terms)
        return int(fresh + (self._sum[0][state] << self.exponent - self._sum[1]))

    def solution(self) -> Wholes:
        """The unknown times 2^exponent, in Python integers."""
        self._sum = _added([self._sum, *self._terms])
        self._terms = []
        return self._sum[0] << self.exponent - self._sum[1]  # type: ignore[no-any-return]


class Poisson(_Refinement):
    """Refines v and g in r + G·v = g.

    Averaging under the stationary law removes G·v, so for any v the mean of r lies within
    max|r + G·v − g| of g.
    """

    def __init__(self, chain: Chain, corrector: Corrector, reward: Indices, keep: bool = False):
        super().__init__(chain, corrector, reward, keep)
        self._gain = 0
        self.reach = fmpq(0)
        """A bound on every entry of v."""

    @property
    def enclosure(self) -> Interval:
        gain = fmpq(self._gain, self.scaled.scale << self.exponent)
        return Interval.around(gain, self.residual_size)

    def improve(self, tolerance: float = BEST_TOLERANCE) -> None:
        bits = self.largest.bit_length()
        values, gain = self.corrector.poisson(self.residual.floats(bits), tolerance)
        step = self._quantise(values, bits)
        top, bottom = float(gain).as_integer_ratio()
        whole_gain = (top << bits + step.up) // bottom
        self._apply(step, left=False, constant=-whole_gain)
        self._gain = (self._gain << step.up) + whole_gain
        self.reach += fmpq(step.vector.largest() << step.down, 1 << self.exponent)


class Balance(_Refinement):
    """Refines y in b + y·G = 0 and Σy = total. With b = 0 and total 1, y is the stationary law."""

    def __init__(self, chain: Chain, corrector: Corrector, source: Indices | Wholes, total: int):
        super().__init__(chain, corrector, source, keep=True)
        self._missing = total
        self.settled_bits = 0
        """Where the last correction began; earlier bits of y are probably final."""

    def improve(self) -> None:
        missing = self._missing * self.scaled.scale
        bits = max(self.largest, abs(missing)).bit_length()
        source = self.residual.floats(bits)
        masses = self.corrector.balance(source, missing / (1 << bits), BEST_TOLERANCE)
        step = self._quantise(masses, bits)
        self._apply(step, left=True)
        self._missing = (self._missing << step.up) - (step.vector.total() << step.down)
        self.settled_bits = self.exponent - step.down - step.vector.largest().bit_length()

    @property
    def is_solved(self) -> bool:
        return self.largest == 0 and self._missing == 0


def _added(terms: Sequence[tuple[Wholes | LongVector, int]]) -> tuple[Wholes, int]:
    """Σ vector/2^place, by halves, so that long integers are added only a few times."""
    if len(terms) == 1:
        vector, place = terms[0]
        return (vector.integers() if isinstance(vector, LongVector) else vector), place
    half = len(terms) // 2
    (coarse, low), (fine, high) = sorted(
        (_added(terms[:half]), _added(terms[half:])), key=lambda term: term[1]
    )
    return (coarse << high - low) + fine, high
