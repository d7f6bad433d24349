"""Functions of a state, in a form that never needs a list of the states."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from symline.chain.local import Indices

Factor = slice | int | Indices
"""A function of one coordinate: 1 on a range, 1 at one value, or a vector of its values."""


class Grid(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...


class OfSum(NamedTuple):
    """values[Σ parts[axis][level]]: any function of a sum of local terms, none of them negative.

    The sum may be the total of the packets. With the strides of a table for its parts, it tells
    apart all the states of some axes, so this can be any function at all.
    """

    parts: Mapping[int, Indices]
    values: Indices

    def on(self, axes: int) -> Indices:
        """Its values, in a shape that broadcasts over a grid with so many axes."""
        parts = (_along(x, axis, axes) for axis, x in self.parts.items())
        return self.values[sum(parts, np.zeros([1] * axes, dtype=np.int64))]


class Reward:
    """A function from states to non-negative integers: a sum of products of local factors.

    A product maps axes to their factors, or lists the factors from the first axis on. So
    `Reward(state)` is 1 at that state, and `Reward()` is 1 everywhere. The whole may be
    multiplied by one function `of_sum`.
    """

    __slots__ = ("of_sum", "products")

    def __init__(
        self, *products: Mapping[int, Factor] | tuple[Factor, ...], of_sum: OfSum | None = None
    ) -> None:
        self.products, self.of_sum = products or ({},), of_sum

    @classmethod
    def where(cls, chain: Grid, ranges: Mapping[int, Factor]) -> "Reward":
        """1 on the states whose coordinates lie in the given ranges."""
        return cls(dict(ranges))

    def terms(self, chain: Grid) -> list[dict[int, Indices]]:
        """Each product as {axis: the factor's values}. An axis left out has the factor 1."""
        return [
            {axis: _values(factor, chain.shape[axis]) for axis, factor in _items(product)}
            for product in self.products
        ]

    @property
    def largest(self) -> int:
        """A bound on its values."""
        outer = int(self.of_sum.values.max()) if self.of_sum else 1
        return outer * sum(
            math.prod(int(x.max()) for _, x in _items(product) if isinstance(x, np.ndarray))
            for product in self.products
        )

    def vector(self, chain: Grid) -> Indices:
        grid = np.zeros(chain.shape, dtype=np.int64, order="F")
        for product in self.products:
            box, weight = _weighted_box(product, grid.ndim)
            grid[box] += weight
        if self.of_sum:
            grid *= self.of_sum.on(grid.ndim)
        return grid.ravel(order="F")

    def total(self, grid: NDArray[Any]) -> Any:
        """Σ mass · reward, for masses of any kind in the shape of the chain."""
        if self.of_sum:
            grid = grid * self.of_sum.on(grid.ndim)
        boxes = (_weighted_box(product, grid.ndim) for product in self.products)
        return sum((grid[box] * weight).sum() for box, weight in boxes)


def _items(product: Mapping[int, Factor] | tuple[Factor, ...]) -> list[tuple[int, Factor]]:
    return list(enumerate(product) if isinstance(product, tuple) else product.items())


def _values(factor: Factor, length: int) -> Indices:
    if isinstance(factor, np.ndarray):
        return factor
    values = np.zeros(length, dtype=np.int64)
    values[factor] = 1
    return values


def _along(values: Indices, axis: int, axes: int) -> Indices:
    return values.reshape(-1, *[1] * (axes - 1 - axis))


def _weighted_box(
    product: Mapping[int, Factor] | tuple[Factor, ...], axes: int
) -> tuple[tuple[slice, ...], Indices | int]:
    """The box outside which a product is zero, and its values there."""
    box = [slice(None)] * axes
    weight: Indices | int = 1
    for axis, factor in _items(product):
        if isinstance(factor, np.ndarray):
            weight = weight * _along(factor, axis, axes)
        else:
            box[axis] = factor if isinstance(factor, slice) else slice(factor, factor + 1 or None)
    return tuple(box), weight
