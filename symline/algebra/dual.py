"""Dual numbers a + b·d with d² = 0, which take the chain rule through any arithmetic."""

from dataclasses import dataclass
from typing import Generic

import sympy

from symline.algebra.numbers import N, NumberSystem


@dataclass(frozen=True)
class Dual(Generic[N]):
    value: N
    slope: N

    def __add__(self, other: "Dual[N]") -> "Dual[N]":
        return Dual(self.value + other.value, self.slope + other.slope)

    def __sub__(self, other: "Dual[N]") -> "Dual[N]":
        return Dual(self.value - other.value, self.slope - other.slope)

    def __mul__(self, other: "Dual[N]") -> "Dual[N]":
        return Dual(self.value * other.value, self.slope * other.value + self.value * other.slope)

    def __truediv__(self, other: "Dual[N]") -> "Dual[N]":
        value = self.value / other.value
        return Dual(value, (self.slope - value * other.slope) / other.value)

    def __bool__(self) -> bool:
        return bool(self.value or self.slope)


@dataclass(frozen=True)
class Duals(Generic[N]):
    """The dual numbers over another number system. A parameter is a constant."""

    lift: NumberSystem[N]

    def __call__(self, parameter: sympy.Expr, /) -> Dual[N]:
        return Dual(self.lift(parameter), self.lift(sympy.S.Zero))
