"""Polynomials on the unit cube, written in the odds t = x/(1 − x) of each variable.

A polynomial of degree d is Σ c_k·x^k·(1 − x)^(d − k), and the c_k are its coefficients in t, up to
the positive factor (1 − x)^d. If they share a sign, so does the polynomial on the open cube, and it
can be evaluated without cancellation. Up to binomial factors, the c_k are its Bernstein
coefficients.
"""

from collections.abc import Iterable

import numpy as np
from flint import fmpz_mpoly
from numpy.typing import NDArray

from symline.base.budget import Cost, magnitude, require

Coefficients = NDArray[np.object_]


def dense(polynomial: fmpz_mpoly) -> Coefficients:
    """The coefficients as an array with one axis for each variable."""
    shape = [max(1, int(degree) + 1) for degree in polynomial.degrees()]
    entries = magnitude(int(np.prod(shape, dtype=object)))
    require(
        Cost(6e-8 * entries * sum(shape), 200 * entries), "so large a polynomial", "a smaller line"
    )
    array = np.zeros(shape, dtype=object)
    for exponents, coefficient in polynomial.terms():
        array[tuple(map(int, exponents))] = int(coefficient)
    return array


def shifted(array: Coefficients, axis: int) -> Coefficients:
    """t → t + 1."""
    rows = np.moveaxis(array, axis, 0)[::-1].copy()
    for end in range(len(rows), 1, -1):
        rows[:end] = np.cumsum(rows[:end], axis=0)
    return np.moveaxis(rows[::-1], 0, axis)


def in_odds(array: Coefficients, axes: Iterable[int]) -> Coefficients:
    for axis in axes:
        array = np.flip(shifted(np.flip(array, axis), axis), axis)
    return array


def raised(array: Coefficients, axis: int) -> Coefficients:
    """The same polynomial, written with one degree more: Pólya's factor 1 + t."""
    zeros = np.zeros_like(array.take([0], axis))
    return np.asarray(np.concatenate([array, zeros], axis) + np.concatenate([zeros, array], axis))


def upper_half(array: Coefficients, axis: int) -> Coefficients:
    """The polynomial on x from ½ to 1, stretched over the whole interval: t → 1 + 2t."""
    doubling = np.array([1 << k for k in range(array.shape[axis])], dtype=object)
    stretched: Coefficients = np.moveaxis(shifted(array, axis), axis, -1) * doubling
    return np.moveaxis(stretched, -1, axis)
