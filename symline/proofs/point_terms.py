"""The value of a claim's terms at a point.

A value that is known only by an enclosure stays an unknown until the end, so that
`capacity - capacity` is exactly zero however few digits the capacity has.
"""

import math
import operator
from collections.abc import Hashable, Sequence

import sympy
from flint import fmpq, fmpz_mpoly

from symline.algebra.decimals import to_fmpq, to_rational
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio, Symbols
from symline.base.errors import InputError, LimitError
from symline.base.grammar import Node, Query, Term, names_in, parts_of
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.proofs.arithmetic import bits_of, too_large
from symline.proofs.domain import Domain
from symline.proofs.setting import Difference, Setting, constant_of, least_size
from symline.proofs.terms import Measure, Terms, has_closed_form
from symline.quantities.sensitivity import sensitivity
from symline.values.value import DEFAULT_DIGITS, as_interval

_LOW_POWER, _MOST_POWER_BITS = 100, 300_000
"""Past this exponent, the bits that a power may have."""
_MOST_POINT_BITS = 600_000
"""For the numbers at a point, which is one of many."""
_LOW_DEGREE, _MOST_WORK = 20, 1e8
"""Past this degree, the bits that multiplying enclosures may go through."""


class PointTerms(Terms):
    """Evaluates terms in a setting that has a value for every symbol."""

    longest_solved = 8

    def __init__(self, setting: Setting, domain: Domain, measure: Measure, unknowns: Symbols):
        super().__init__(setting, domain, measure)
        self._unknowns = unknowns
        if setting.values:
            self.most_bits = _MOST_POINT_BITS
        self._enclosed: dict[Hashable, Interval] = {}

    def lift(self, expression: sympy.Expr | int) -> Ratio:
        return Ratio.from_sympy(sympy.S(expression).xreplace(self.setting.values), self._unknowns)

    def known_as(self, key: Hashable, enclosure: Interval) -> Ratio:
        if enclosure.lower == enclosure.upper:
            return self.lift(to_rational(enclosure.lower))
        self._enclosed.setdefault(key, enclosure)
        return self.lift(self._unknowns[list(self._enclosed).index(key)])

    def _monomials(self, polynomial: fmpz_mpoly) -> list[Interval]:
        known = list(self._enclosed.values())
        heights = [x.lower.height_bits() + x.upper.height_bits() for x in known]
        degrees = [int(max(d, 0)) for d in polynomial.degrees()]
        bits = sum(map(operator.mul, heights, degrees))
        if sum(degrees) > _LOW_DEGREE and len(polynomial) * sum(degrees) * bits > _MOST_WORK:
            raise too_large()
        return [
            math.prod(
                (x for x, k in zip(known, powers, strict=False) for _ in range(k)),
                start=Interval.around(fmpq(c)),
            )
            for powers, c in polynomial.terms()
        ]

    def _sum(self, polynomial: fmpz_mpoly) -> Interval:
        return sum(self._monomials(polynomial), Interval.around(fmpq(0)))

    def _enclosure(self, x: Ratio) -> Interval:
        return self._sum(x.numerator) / self._sum(x.denominator)

    def compared(self, large: Ratio, relation: str, small: Ratio) -> Difference:
        amount = super().compared(large, relation, small).amount
        if large and small:
            size = min(least_size(self._enclosure(x)) for x in (large, small))
        else:
            # Zero has no digits, so the terms that cancel in the other side set the scale.
            below = self._sum(amount.denominator)
            size = sum(least_size(x / below) for x in self._monomials(amount.numerator))
        return Difference(self._enclosure(amount), relation, size=size)

    def largest(self, values: Sequence[Ratio]) -> Ratio:
        for x in values:
            if all(self._enclosure(x - other).lower >= 0 for other in values):
                return x
        ends = [self._enclosure(x) for x in values]
        hull = Interval(max(x.lower for x in ends), max(x.upper for x in ends))
        return self.known_as(frozenset(values), hull)

    def raised(self, base: Ratio, exponent: Ratio) -> Ratio:
        count = constant_of(exponent)
        if count is None:
            raise InputError("an exponent must be a whole number")
        if count.lower < 0 and not least_size(self._enclosure(base)):
            raise ZeroDivisionError
        if (
            abs(count.lower) > _LOW_POWER
            and (bits_of(base) - 1) * abs(count.lower) > _MOST_POWER_BITS
        ):
            raise too_large()
        return super().raised(base, exponent)

    def _sized(self, line: Line, sizes: Sequence[Ratio]) -> Line:
        return line.with_buffers([size for size, _ in self.size_forms(sizes)])

    def measured(self, quantity: Quantity, line: Line, sizes: Sequence[Ratio]) -> Ratio:
        if line.hops == 2 and self.size_forms(sizes)[0][0] > self.longest_solved:
            try:
                if has_closed_form(quantity, line):
                    return self.on_two_hops(quantity, line, sizes[0])
            except LimitError:
                if self.setting.values:
                    raise
        line, accuracy = self._sized(line, sizes), self.setting.accuracy
        value = self.measure(quantity, line, accuracy)
        if not quantity.is_estimate:
            return self.known_as((quantity, line), as_interval(value))
        # An estimate is labelled approximate for the true line, but the claim is about its own
        # digits.
        if not quantity.has_proved_digits:
            self.setting.unproved |= {quantity.label}
        centre, digits = to_fmpq(value.raw), accuracy.digits or DEFAULT_DIGITS
        return self.known_as((quantity, line), Interval.around(centre, centre / 10 ** (digits - 1)))

    def derivative(self, term: Term, symbol: sympy.Symbol) -> Ratio:
        """From the formula in the symbols that are varied, or for a quantity from its slopes."""
        line, values = self.setting.whole, self.setting.values
        plain = line and line.is_memoryless and line.step is None
        inside = names_in(*term.operands) if isinstance(term, Query) else []
        quantity = None if symbol.name in inside else self.quantity_of(term)
        may_be_long = line and line.hops == 2 and self.domain.endless
        if line and plain and quantity and quantity.means and not may_be_long:
            return self._slope(quantity, term, symbol, line)
        inner = [x for x in parts_of(term) if isinstance(x, Node) and x.operation == "diff"]
        varied = tuple(dict.fromkeys([symbol, *(self._by_name[str(x.operands[1])] for x in inner)]))
        others = {x: value for x, value in values.items() if x not in varied}
        terms = Terms(Setting(line, varied, others), self.domain, self.measure)
        terms.longest_solved = self.longest_solved
        slope, point = terms.derivative(term, symbol), [to_fmpq(values[x]) for x in varied]
        # In lowest terms, the formula may have a value although the term has none.
        if not all(x.at(point) for x in terms.divisors):
            raise ZeroDivisionError
        for query in parts_of(term):
            if isinstance(query, Query) and {x.name for x in varied} & {*names_in(*query.operands)}:
                self.value(query)  # A division within it fails here.
        return self.lift(to_rational(slope.at(point)))

    def _slope(self, quantity: Quantity, term: Term, symbol: sympy.Symbol, whole: Line) -> Ratio:
        line = self._sized(self.setting.links, self.sizes_of(term))
        gradient = sensitivity(
            line, slots=False, quantity=quantity, **self.setting.keywords
        ).gradient
        links = whole.speeds if whole.continuous else whole.erasures
        parts = (
            self.setting.lift(link.diff(symbol)) * as_interval(slope)
            for link, slope in zip(links, gradient, strict=True)
        )
        return self.known_as((quantity, line, symbol), sum(parts, Interval.around(fmpq(0))))
