"""Vectors of integers of any length, held in NumPy limbs, for exact residuals at array speed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from symline.chain.floats import Floats
from symline.chain.model import LocalMap

_BITS = 24
"""Of a limb: so few that many products of two limbs add up within an int64."""
_BASE = 1 << _BITS
_ROOM = 1 << 62


@dataclass(frozen=True)
class LongVector:
    """Entry j is Σ_k limbs[k, j]·2^(24k).

    No limb exceeds `bound` in size. Each operation works out its own bound first, and carries
    only when int64 could overflow, so every result is exact.
    """

    limbs: NDArray[np.int64]
    bound: int

    @classmethod
    def from_integers(cls, values: NDArray[np.int64] | NDArray[np.object_]) -> "LongVector":
        """From an array of int64, or of Python ints."""
        largest = int(abs(values).max())
        if largest < _ROOM:
            return cls(values.astype(np.int64)[None], largest)
        limbs = []
        for _ in range(largest.bit_length() // _BITS + 1):
            limbs.append(values & (_BASE - 1))
            values = values >> _BITS
        return cls(np.array([*limbs, values], dtype=np.int64), _BASE)

    @classmethod
    def from_floats(cls, values: Floats, bits: int) -> "LongVector":
        """The nearest integers to floats that are below 2^bits."""
        limbs = []
        for place in range(max(0, bits - 61 + _BITS - 1) // _BITS, 0, -1):
            limbs.append(np.rint(np.ldexp(values, -place * _BITS)))
            values = values - np.ldexp(limbs[-1], place * _BITS)
        whole = np.array([np.rint(values), *limbs[::-1]], dtype=np.int64)
        return cls(whole, int(abs(whole).max()))

    def carried(self) -> "LongVector":
        """Limbs from −2^23 to 2^23, so that a small entry has small limbs whatever its sign."""
        extra = self.bound.bit_length() // _BITS + 1
        limbs = np.zeros((len(self.limbs) + extra, self.limbs.shape[1]), dtype=np.int64)
        limbs[: len(self.limbs)] = self.limbs
        for k in range(len(limbs) - 1):
            carry = limbs[k] + _BASE // 2
            carry >>= _BITS
            limbs[k + 1] += carry
            carry <<= _BITS
            limbs[k] -= carry
        used = len(limbs)
        while used > 1 and not limbs[used - 1].any():
            used -= 1
        return LongVector(limbs[:used], _BASE // 2)

    def __add__(self, other: "LongVector") -> "LongVector":
        if self.bound + other.bound >= _ROOM:
            self, other = self.carried(), other.carried()
        if len(self.limbs) == len(other.limbs):
            return LongVector(self.limbs + other.limbs, self.bound + other.bound)
        short, long = sorted((self.limbs, other.limbs), key=len)
        total = long.copy()
        total[: len(short)] += short
        return LongVector(total, self.bound + other.bound)

    def __mul__(self, factor: int) -> "LongVector":
        size = abs(factor)
        if factor == 1:
            return self
        if max(self.bound, 1) * size < _ROOM:
            return LongVector(self.limbs * factor, self.bound * size)
        if self.bound > _BASE:
            return self.carried() * factor
        digits = [size >> k & (_BASE - 1) for k in range(0, size.bit_length(), _BITS)]
        bound = self.bound * sum(digits)
        if bound >= _ROOM:
            raise OverflowError("a factor has more than 390,000 bits")
        limbs = np.zeros((len(self.limbs) + len(digits) - 1, self.limbs.shape[1]), dtype=np.int64)
        for k, digit in enumerate(digits):
            if digit:
                limbs[k : k + len(self.limbs)] += self.limbs * (digit if factor > 0 else -digit)
        return LongVector(limbs, bound)

    def plus_constant(self, constant: int) -> "LongVector":
        column = LongVector.from_integers(np.array([constant], dtype=object))
        shape = (len(column.limbs), self.limbs.shape[1])
        return self + LongVector(np.broadcast_to(column.limbs, shape), column.bound)

    def at(self, places: NDArray[np.int64] | slice) -> "LongVector":
        return LongVector(self.limbs[:, places], self.bound)

    def largest(self) -> int:
        """An upper bound on every entry's size; tight just after a carry."""
        if len(self.limbs) <= 2 or self.bound > _BASE:
            return sum(int(abs(row).max()) << k * _BITS for k, row in enumerate(self.limbs))
        top = int(abs((self.limbs[-1] << _BITS) + self.limbs[-2]).max())
        return top + 2 << (len(self.limbs) - 2) * _BITS

    def floats(self, exponent: int) -> Floats:
        """The entries over 2^exponent, each to its own relative accuracy if just carried."""
        result = np.zeros(self.limbs.shape[1])
        for k in range(max(0, (exponent - 1100) // _BITS), len(self.limbs)):
            result += self.limbs[k] * 2.0 ** (k * _BITS - exponent)
        return result

    def entry(self, index: int) -> int:
        return sum(int(limb) << k * _BITS for k, limb in enumerate(self.limbs[:, index]))

    def total(self) -> int:
        # In halves, so that the sum of a row cannot overflow.
        highs, lows = (self.limbs >> 31).sum(axis=1), (self.limbs & (2**31 - 1)).sum(axis=1)
        rows = zip(highs.tolist(), lows.tolist(), strict=True)
        return sum((high << 31) + low << k * _BITS for k, (high, low) in enumerate(rows))

    def integers(self) -> NDArray[np.object_]:
        result: NDArray[np.object_] = self.limbs[-1].astype(object)
        for row in self.limbs[-2::-1]:
            result = (result << _BITS) + row.astype(object)
        return result


def pull(local: LocalMap, vector: LongVector) -> LongVector:
    return LongVector(local.pull(vector.limbs), vector.bound)


def push(local: LocalMap, vector: LongVector) -> LongVector:
    # A state receives at most one mass from each distance.
    growth = len(local.shifts)
    if vector.bound * growth >= _ROOM:
        vector = vector.carried()
    return LongVector(local.push(vector.limbs), vector.bound * growth)
