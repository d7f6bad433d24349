"""Numbers a + b·√Δ, where a, b and Δ are rational functions: the roots of quadratics."""

import math
from dataclasses import dataclass

import sympy
from flint import fmpz_mpoly

from symline.algebra.ratio import Ratio, Symbols, factor, factored
from symline.solvers.family.polynomials import Coefficients


def as_ratio(polynomial: fmpz_mpoly, symbols: Symbols) -> Ratio:
    return Ratio(polynomial, polynomial**0, symbols)


@dataclass(frozen=True)
class Surd:
    """plain + rooted·√radicand. Only surds with the same radicand are combined."""

    plain: Ratio
    rooted: Ratio
    radicand: Ratio

    @classmethod
    def root_of(cls, polynomial: Coefficients, symbols: Symbols) -> "Surd":
        """One root of a polynomial of degree 1 or 2. Its `conjugate` is the other."""
        constant, linear, *rest = polynomial
        if not rest:
            zero = as_ratio(0 * linear, symbols)
            return cls(Ratio.reduced(-constant, linear, symbols), zero, zero)
        discriminant = linear**2 - 4 * constant * rest[0]
        content, parts = factor(discriminant)
        whole = int(sympy.sqrt(abs(content)).as_coeff_Mul()[0]) * linear**0
        square = math.prod((x ** (k // 2) for x, k in parts), start=whole)
        plain, rooted = (Ratio.reduced(x, 2 * rest[0], symbols) for x in (-linear, square))
        return cls(plain, rooted, as_ratio(discriminant / square**2, symbols))

    def like(self, polynomial: fmpz_mpoly) -> "Surd":
        plain, zero = (as_ratio(x, self.plain.symbols) for x in (polynomial, 0 * polynomial))
        return Surd(plain, zero, self.radicand)

    @property
    def conjugate(self) -> "Surd":
        return Surd(self.plain, -self.rooted, self.radicand)

    def __add__(self, other: "Surd") -> "Surd":
        return Surd(self.plain + other.plain, self.rooted + other.rooted, self.radicand)

    def __mul__(self, other: "Surd") -> "Surd":
        plain = self.plain * other.plain + self.rooted * other.rooted * self.radicand
        return Surd(plain, self.plain * other.rooted + self.rooted * other.plain, self.radicand)

    def __truediv__(self, other: "Surd") -> "Surd":
        top, norm = self * other.conjugate, (other * other.conjugate).plain
        return Surd(top.plain / norm, top.rooted / norm, self.radicand)

    def into(self, polynomial: Coefficients) -> "Surd":
        """A polynomial's value at this number."""
        total = self.like(polynomial[-1])
        for coefficient in polynomial[-2::-1]:
            total = total * self + self.like(coefficient)
        return total

    def to_sympy(self) -> sympy.Expr:
        """As f·(a + b·√Δ), with a and b coprime polynomials."""
        if not self.rooted:
            return self.plain.factored()
        symbols, plain, rooted = self.plain.symbols, self.plain, self.rooted
        a, b = plain.numerator * rooted.denominator, rooted.numerator * plain.denominator
        common = a.gcd(b)
        outside = Ratio.reduced(common, plain.denominator * rooted.denominator, symbols)
        if (a or b).coefficient(len(a or b) - 1) * common.coefficient(len(common) - 1) < 0:
            common, outside = -common, -outside
        root = sympy.sqrt(self.radicand.to_sympy())
        inside = factored(a / common, symbols) + factored(b / common, symbols) * root
        return outside.factored() * inside
