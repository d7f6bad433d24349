"""Arithmetic in GF(q), compiled: modular for primes, by logarithm tables for powers of two."""

from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpz

from symline.base.compiled import compiled
from symline.base.errors import InputError
from symline.simulation.batch import Counts


class Field(NamedTuple):
    size: int
    modulus: int
    """For 2^k: the primitive polynomial, as bits. For a prime: 0."""
    powers: Counts
    logarithms: Counts


@cache
def field_of(size: int) -> Field:
    if size < 2**31 and fmpz(size).is_prime():
        return Field(size, 0, np.zeros(1, np.int64), np.zeros(1, np.int64))
    if size & (size - 1) or not 2 <= size <= 2**16:
        raise InputError(
            f"the field size is {size}; it must be a prime below 2^31, or 2^k up to 2^16"
        )
    for modulus in range(size + 1, 2 * size, 2):
        powers = [1]
        while (power := min(powers[-1] << 1, powers[-1] << 1 ^ modulus)) != 1:
            powers.append(power)
        if len(powers) == size - 1:
            break
    logarithms = np.zeros(size, np.int64)
    logarithms[powers] = np.arange(size - 1)
    return Field(size, modulus, np.array(powers * 2, np.int64), logarithms)


@compiled
def multiply(field: Field, a: int, b: int) -> int:
    if not field.modulus:
        return a * b % field.size
    return int(field.powers[field.logarithms[a] + field.logarithms[b]]) if a and b else 0


@compiled
def minus_inverse(field: Field, a: int) -> int:
    """−1/a, as a^(q − 2)."""
    result, exponent = 1, field.size - 2
    while exponent:
        result = multiply(field, result, a) if exponent & 1 else result
        a, exponent = multiply(field, a, a), exponent >> 1
    return result if field.modulus else field.size - result


@compiled
def add_multiple(field: Field, target: Counts, factor: int, source: Counts) -> None:
    """target += factor·source."""
    size, modulus, powers, logarithms = field
    for j in range(len(target) if factor else 0):
        if source[j] and modulus:
            target[j] ^= powers[logarithms[factor] + logarithms[source[j]]]
        elif source[j]:
            target[j] = (target[j] + factor * source[j]) % size
