"""One real root of a polynomial, picked by its place among the others."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, arb_poly, fmpq, fmpq_poly

from symline.algebra.interval import Interval
from symline.algebra.ratio import Symbols, evaluate, factor
from symline.base.errors import ConvergenceError
from symline.base.settings import flint_setting
from symline.solvers.family.balls import PRECISIONS, enclosed
from symline.solvers.family.polynomials import Coefficients, assembled, coefficients_of, degree_of
from symline.solvers.family.surds import Surd
from symline.solvers.solve import certify
from symline.values.value import DEFAULT_DIGITS, Value


def irreducible_factors(polynomial: Coefficients) -> list[tuple[Coefficients, int]]:
    """Those that hold the variable, with their multiplicities."""
    parts = factor(assembled(polynomial))[1]
    return [(coefficients_of(x), power) for x, power in parts if degree_of(x) > 0]


def _real_roots(polynomial: Coefficients, point: Sequence[fmpq]) -> list[arb]:
    """In rising order, at the current precision. FLINT marks a root as real only with proof."""
    roots = fmpq_poly([evaluate(x, point) for x in polynomial]).numer().complex_roots()
    return sorted((x.real for x, _ in roots if x.imag.is_zero()), key=arb.mid)


@dataclass(frozen=True)
class Root:
    """The real root with this `index` of an irreducible polynomial, at a point of its symbols."""

    polynomial: Coefficients
    index: int
    symbols: Symbols
    point: Sequence[fmpq]

    @classmethod
    def largest(
        cls, polynomial: Coefficients, symbols: Symbols, point: Sequence[fmpq], *, below_one: bool
    ) -> "Root | None":
        """The largest positive root, or the largest below 1; None if there is no such root."""
        parts = [x for x, _ in irreducible_factors(polynomial) if x[0]]
        parts = [x for x in parts if sum(x)] if below_one else parts
        for bits in PRECISIONS:
            with flint_setting("prec", bits):
                found = [
                    (x, i, part) for part in parts for i, x in enumerate(_real_roots(part, point))
                ]
                possible = [r for r in found if not (r[0] < 0 or (below_one and r[0] > 1))]
                if not possible:
                    return None
                *others, (best, index, part) = sorted(possible, key=lambda r: r[0].mid())
                if best > 0 and (best < 1 or not below_one) and all(r[0] < best for r in others):
                    return cls(part, index, symbols, point)
        raise ConvergenceError("two roots of the family's polynomial could not be told apart")

    def into(self, top: Coefficients, bottom: Coefficients) -> Value | None:
        """A quotient of polynomials at the root: exact if a square root will do, else certified.

        None if it is neither, because the root has a higher degree and there are symbols.
        """
        if len(self.polynomial) <= 3:
            surd = Surd.root_of(self.polynomial, self.symbols)
            if (surd.rooted.at(self.point) > 0) != (self.index == 1):
                surd = surd.conjugate
            return Value.exact((surd.into(top) / surd.into(bottom)).to_sympy())
        if self.symbols:
            return None

        def quotient() -> list[arb]:
            x = _real_roots(self.polynomial, ())[self.index]
            above, below = (arb_poly([evaluate(c, ()) for c in p])(x) for p in (top, bottom))
            return [above / below]

        def enclose(digits: int) -> list[Interval]:
            return enclosed(quotient, digits)

        return certify(enclose, DEFAULT_DIGITS, guard=3)[0]
