"""Rational functions in lowest terms, on FLINT's integer polynomials."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from symline.algebra.expressions import quotient, safe_name
from symline.algebra.expressions import sympify_text as sympify_text
from symline.algebra.expressions import to_sympy as to_sympy
from symline.base.pacing import Pace

Symbols = tuple[sympy.Symbol, ...]
Terms = dict[tuple[int, ...], fmpz]
"""A polynomial's coefficients, by their exponents."""

# Python's parser recurses once for each term of a sum, so long sums are written in groups.
_GROUP = 100


def polynomial_ring(symbols: Symbols) -> fmpz_mpoly_ctx:
    """Generator i stands for symbols[i]; users' names never reach FLINT."""
    return fmpz_mpoly_ctx.get(("x", len(symbols)), "lex")


@dataclass(frozen=True, eq=False)
class Ratio:
    """numerator / denominator, coprime, the denominator's last term positive."""

    numerator: fmpz_mpoly
    denominator: fmpz_mpoly
    symbols: Symbols

    @classmethod
    def reduced(cls, numerator: fmpz_mpoly, denominator: fmpz_mpoly, symbols: Symbols) -> "Ratio":
        if denominator == 0:
            raise ZeroDivisionError("the denominator is identically zero")
        common = numerator.gcd(denominator)
        numerator, denominator = numerator / common, denominator / common
        sign = 1 if denominator.coefficient(len(denominator) - 1) > 0 else -1
        return cls(numerator * sign, denominator * sign, symbols)

    @classmethod
    def from_sympy(cls, expression: sympy.Expr | int, symbols: Symbols) -> "Ratio":
        """From a rational function of the symbols with rational coefficients."""
        ring, expression = polynomial_ring(symbols), sympy.S(expression)
        if expression.is_Rational:
            return cls(ring.constant(expression.p), ring.constant(expression.q), symbols)
        if expression in symbols:
            return cls(ring.gen(symbols.index(expression)), ring.constant(1), symbols)
        if expression.is_Pow and expression.exp.is_Integer:
            return cls.from_sympy(expression.base, symbols) ** int(expression.exp)
        if not (expression.is_Add or expression.is_Mul):
            raise ValueError(f"{expression} is not a rational function of {symbols}")
        first, *rest = (cls.from_sympy(part, symbols) for part in expression.args)
        return sum(rest, first) if expression.is_Add else math.prod(rest, start=first)

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.denominator.gcd(other.denominator)
        mine, theirs = self.denominator / common, other.denominator / common
        top = self.numerator * theirs + other.numerator * mine
        return Ratio.reduced(top, self.denominator * theirs, self.symbols)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.numerator, self.denominator, self.symbols)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        # Cancelling crosswise first keeps the products small, and leaves them coprime.
        left = Ratio.reduced(self.numerator, other.denominator, self.symbols)
        right = Ratio.reduced(other.numerator, self.denominator, self.symbols)
        return Ratio(
            left.numerator * right.numerator, left.denominator * right.denominator, self.symbols
        )

    def __pow__(self, power: int) -> "Ratio":
        base = self if power >= 0 else Ratio.reduced(self.denominator, self.numerator, self.symbols)
        return Ratio(base.numerator ** abs(power), base.denominator ** abs(power), self.symbols)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * other**-1

    def __bool__(self) -> bool:
        return bool(self.numerator != 0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and (self.numerator, self.denominator, self.symbols) == (
            other.numerator,
            other.denominator,
            other.symbols,
        )

    def __hash__(self) -> int:
        return hash((self.terms, self.symbols))

    def __reduce__(self) -> tuple[Callable[..., "Ratio"], tuple[Terms, Terms, Symbols]]:
        """FLINT's polynomials cannot be pickled, but their terms can."""
        return _from_terms, (self.numerator.to_dict(), self.denominator.to_dict(), self.symbols)

    @property
    def terms(self) -> int:
        return len(self.numerator) + len(self.denominator)

    def at(self, point: Sequence[fmpq]) -> fmpq:
        """The exact value with each symbol set to a rational."""
        return evaluate(self.numerator, point) / evaluate(self.denominator, point)

    def diff(self, symbol: sympy.Symbol) -> "Ratio":
        index, top, bottom = self.symbols.index(symbol), self.numerator, self.denominator
        slope = top.derivative(index) * bottom - top * bottom.derivative(index)
        return Ratio.reduced(slope, bottom * bottom, self.symbols)

    def subs(self, values: Mapping[sympy.Symbol, sympy.Expr | int], symbols: Symbols) -> "Ratio":
        """Replace symbols by polynomials with rational coefficients; the result is in `symbols`."""
        ring = fmpq_mpoly_ctx.get(("x", len(symbols)), "lex")
        images = [Ratio.from_sympy(values.get(x, x), symbols) for x in self.symbols]
        gens = [_over_rationals(x.numerator) / x.denominator.coefficient(0) for x in images]
        parts = [
            _over_rationals(x).compose(*gens, ctx=ring).to_dict()
            for x in (self.numerator, self.denominator)
        ]
        scale = math.lcm(*(int(c.q) for part in parts for c in part.values()))
        top, bottom = ({k: (c * scale).p for k, c in part.items()} for part in parts)
        whole = polynomial_ring(symbols)
        return Ratio.reduced(whole.from_dict(top), whole.from_dict(bottom), symbols)

    def factored(self) -> sympy.Expr:
        top, bottom = (factored(x, self.symbols) for x in (self.numerator, self.denominator))
        return quotient(top, bottom)

    def to_sympy(self) -> sympy.Expr:
        return quotient(*(to_sympy(x, self.symbols) for x in (self.numerator, self.denominator)))

    def text(self, *, for_sympify: bool = False) -> str:
        """In + - * / ** alone, without building a SymPy expression."""
        names = [safe_name(x.name) if for_sympify else x.name for x in self.symbols]
        top, bottom = _text(self.numerator, names), _text(self.denominator, names)
        if self.denominator == 1:
            return top
        top = f"({top})" if len(self.numerator) > 1 else top
        return f"{top}/{bottom}" if self.denominator.is_constant() else f"{top}/({bottom})"

    def summary(self) -> str:
        degrees = map(max, self.numerator.degrees(), self.denominator.degrees())
        listed = ", ".join(f"{d} in {x}" for d, x in zip(degrees, self.symbols, strict=True))
        return f"({len(self.numerator):,} terms)/({len(self.denominator):,} terms), degree {listed}"


def evaluate(polynomial: fmpz_mpoly, point: Sequence[fmpq]) -> fmpq:
    """An integer polynomial at a rational point."""
    return _over_rationals(polynomial)(*point) if point else fmpq(sum(polynomial.coeffs()))


def _over_rationals(polynomial: fmpz_mpoly) -> fmpq_mpoly:
    ring = fmpq_mpoly_ctx.get(("x", polynomial.context().nvars()), "lex")
    return ring.from_dict(polynomial.to_dict())


def factor(polynomial: fmpz_mpoly) -> tuple[int, list[tuple[fmpz_mpoly, int]]]:
    """The content and the irreducible factors, each written as 1 − ε rather than ε − 1."""
    # Over the integers, python-flint 0.9 overflows while sorting factors with long coefficients.
    content, parts = _over_rationals(polynomial).factor()
    ring = polynomial.context()
    factors = [(ring.from_dict({k: c.p for k, c in f.terms()}), power) for f, power in parts]
    if math.prod((f**k for f, k in factors), start=ring.constant(content.p)) != polynomial:
        raise ArithmeticError("the factors of a polynomial do not multiply back to it")
    signs = [1 if f.coefficient(len(f) - 1) > 0 else -1 for f, _ in factors]
    upright = [(f * sign, int(k)) for (f, k), sign in zip(factors, signs, strict=True)]
    return int(content.p) * math.prod(
        s**k for s, (_, k) in zip(signs, upright, strict=True)
    ), upright


def factored(polynomial: fmpz_mpoly, symbols: Symbols) -> sympy.Expr:
    content, factors = factor(polynomial)
    return sympy.Mul(content, *(to_sympy(f, symbols) ** k for f, k in factors))


def _from_terms(top: Terms, bottom: Terms, symbols: Symbols) -> Ratio:
    ring = polynomial_ring(symbols)
    return Ratio(ring.from_dict(top), ring.from_dict(bottom), symbols)


def _text(polynomial: fmpz_mpoly, names: list[str]) -> str:
    terms, pace = [], Pace(len(polynomial), seconds_each=8e-6)
    for exponents, coefficient in reversed(list(polynomial.terms())):
        pace.step()
        factors = [x if k == 1 else f"{x}**{k}" for x, k in zip(names, exponents, strict=True) if k]
        if abs(coefficient) != 1 or not factors:
            factors.insert(0, str(abs(coefficient)))
        terms.append(("-" if coefficient < 0 else "") + "*".join(factors))
    while len(terms) > _GROUP:
        terms = [f"({_sum(terms[i : i + _GROUP])})" for i in range(0, len(terms), _GROUP)]
    return _sum(terms) or "0"


def _sum(terms: list[str]) -> str:
    return " + ".join(terms).replace("+ -", "- ")


def powers_of(polynomial: fmpz_mpoly, index: int) -> dict[int, fmpz_mpoly]:
    """The coefficient of each power of one variable."""
    parts: dict[int, Terms] = {}
    for exponents, coefficient in polynomial.terms():
        rest = (*exponents[:index], 0, *exponents[index + 1 :])
        parts.setdefault(int(exponents[index]), {})[rest] = coefficient
    return {power: polynomial.context().from_dict(terms) for power, terms in parts.items()}
