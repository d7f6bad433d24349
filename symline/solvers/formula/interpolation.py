"""Closed forms for larger chains, by evaluation modulo primes and interpolation.

The stationary law is proportional to the principal minors of −G, which are integer polynomials.
Their degrees and coefficients have proved bounds, so the result is exact, not merely likely.
This is the multi-modular method: Hadamard's bound says how many primes are enough, and the Chinese
remainder theorem joins their results.
"""

import math
import random
from collections.abc import Iterator, Sequence

import numpy as np
from flint import fmpz, fmpz_mpoly
from numpy.typing import NDArray

from symline.algebra.ratio import Symbols, polynomial_ring
from symline.base.errors import LimitError
from symline.base.progress import report_progress
from symline.chain.exact import Row
from symline.chain.floats import Floats
from symline.chain.model import Indices
from symline.solvers.formula import modular

_WORK_BETWEEN_REPORTS = 5e8
"""Roughly, modular multiplications in one call of the kernel, which Ctrl-C cannot stop."""


def interpolate(
    flows: Sequence[Row],
    rewards: Sequence[dict[int, int]],
    symbols: Symbols,
    degrees: Sequence[int],
) -> list[fmpz_mpoly]:
    """For each reward, Σ reward · minor. `degrees` must bound the minors' degrees."""
    ring = polynomial_ring(symbols)
    rows = [{j: ring.constant(0) + weight for j, weight in row.items()} for row in flows]
    grid = _Grid(rows, rewards, [degree + 1 for degree in degrees])
    bound = 2 * _minor_bound(rows) * max(sum(reward.values()) for reward in rewards)
    primes: list[int] = []
    residues = []
    for prime in _primes():
        done = 100 * len(primes) * modular.PRIME_BITS / bound.bit_length()
        report_progress("per cent of the work on the formula", min(done, 100))
        if (found := grid.coefficients(prime)) is not None:
            primes.append(prime)
            residues.append(found)
        if math.prod(primes) > bound:
            break
    return [
        ring.from_dict(_terms([found[k] for found in residues], primes, grid.counts))
        for k in range(len(rewards))
    ]


def _minor_bound(rows: Sequence[dict[int, fmpz_mpoly]]) -> int:
    """A coefficient is at most the largest value on the unit torus; Hadamard bounds that."""
    squared = 1
    for row in rows:
        entries: list[fmpz_mpoly] = [*row.values(), sum(row.values())] if row else []
        squared *= max(1, sum(int(sum(map(abs, x.coeffs()))) ** 2 for x in entries))
    return math.isqrt(squared) + 1


def _primes() -> Iterator[int]:
    return (n for n in range(2**modular.PRIME_BITS - 1, 0, -2) if fmpz(n).is_prime())


class _Grid:
    """The chain as arrays for the compiled kernel."""

    def __init__(
        self,
        rows: Sequence[dict[int, fmpz_mpoly]],
        rewards: Sequence[dict[int, int]],
        counts: list[int],
    ):
        self.counts, self._rewards = counts, rewards
        width = max(abs(i - j) for i, row in enumerate(rows) for j in row)
        if width > modular.MAX_BAND:
            raise LimitError(
                f"formulas need a bandwidth of at most {modular.MAX_BAND}, not {width}.\n"
                "Try numbers for the links, or smaller buffers."
            )
        monomials: dict[tuple[int, ...], int] = {}
        numbers: dict[str, int] = {}
        self._entries: list[dict[int, int]] = [{}]
        self._layout = np.zeros((len(rows), 2 * width + 1), dtype=np.int64)
        for i, row in enumerate(rows):
            for j, weight in row.items():
                number = numbers.setdefault(str(weight), len(self._entries))
                if number == len(self._entries):
                    terms = weight.terms()
                    entry = {monomials.setdefault(e, len(monomials)): int(c) for e, c in terms}
                    self._entries.append(entry)
                self._layout[i, j - i + width] = number
        self._exponents = np.array([list(map(int, e)) for e in monomials], dtype=np.int64)
        self._present = _filled(self._layout > 0)

    def coefficients(self, prime: int) -> NDArray[np.int64] | None:
        """The coefficients modulo a prime, or None if the prime was unlucky."""
        draw = random.Random(prime)
        origins = np.array([float(draw.randrange(prime // 4, prime // 2)) for _ in self.counts])
        points, (size, span) = math.prod(self.counts), self._layout.shape
        values = np.empty((len(self._rewards), points))
        arrays = (
            *(np.array(self.counts), origins, self._exponents, _sparse(self._entries, prime)),
            *(self._layout, self._present, _sparse(self._rewards, prime), float(prime)),
        )
        # Short calls keep Ctrl-C prompt.
        batch = modular.LANES * math.ceil(_WORK_BETWEEN_REPORTS / (size * (span**2 + 300) * 32))
        for first in range(0, points, batch):
            last = min(first + batch, points)
            if not modular.evaluate_grid(values, first, last, *arrays):
                return None
        inverses = np.array([0.0, *(pow(k, -1, prime) for k in range(1, max(self.counts)))])
        # Each pass brings the last axis to the front; the rewards' axis ends up last.
        for count, origin in zip(self.counts[::-1], origins[::-1], strict=True):
            values = np.ascontiguousarray(values.reshape(-1, count).T)
            modular.interpolate_rows(values, origin, inverses, float(prime))
        return values.reshape(points, -1).T.astype(np.int64)


def _filled(present: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The band's pattern once the states are removed from last to first."""
    width = present.shape[1] // 2
    for k in range(len(present) - 1, 0, -1):
        before = np.arange(max(0, k - width), k)
        rows = before[present[before, k - before + width]][:, None]
        columns = before[present[k, before - k + width]]
        present[rows, columns - rows + width] = True
    return present


def _sparse(rows: Sequence[dict[int, int]], prime: int) -> tuple[Indices, Indices, Floats]:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.array([j for row in rows for j in row], dtype=np.int64)
    return starts, columns, np.array([float(x % prime) for row in rows for x in row.values()])


def _terms(
    residues: list[NDArray[np.int64]], primes: list[int], counts: list[int]
) -> dict[tuple[int, ...], int]:
    """Exponents and coefficients, by the Chinese remainder theorem."""
    used = np.flatnonzero(np.any(residues, axis=0))
    modulus = math.prod(primes)
    total = np.full(len(used), modulus // 2, dtype=object)
    for found, prime in zip(residues, primes, strict=True):
        rest = modulus // prime
        total = total + found[used].astype(object) * (rest * pow(rest, -1, prime))
    exponents = zip(*(axis.tolist() for axis in np.unravel_index(used, counts)), strict=True)
    return dict(zip(exponents, (total % modulus - modulus // 2).tolist(), strict=True))
