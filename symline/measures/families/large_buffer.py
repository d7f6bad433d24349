"""What becomes of a line as one of its buffers grows without end.

Away from empty and full, the links before that buffer and those after it work as two separate
lines. Which of the two is slower decides everything here; docs/family_proofs.md says why.
"""

import random
from dataclasses import dataclass
from functools import cached_property, reduce

import sympy
from flint import fmpq, fmpz_mpoly

from symline.algebra.decimals import to_fmpq
from symline.algebra.ranges import Range, slope_and_root
from symline.algebra.ratio import Ratio, evaluate, factored
from symline.algebra.scaled import OddsForm
from symline.chain.rules import build_chain
from symline.measures.families.free_buffer import free_relay
from symline.measures.rewards import last_relay_busy
from symline.model.line import Line
from symline.model.ranges import symbol_ranges
from symline.solvers.accuracy import Accuracy
from symline.solvers.family.polynomials import Coefficients, assembled, coefficients_of
from symline.solvers.family.recurrence import Sequences, Spectrum
from symline.solvers.family.roots import Root
from symline.solvers.solve import solve
from symline.values.value import Value, as_ratio

_SAMPLES = 40


@dataclass(frozen=True)
class Sides:
    """The two parts of a line on either side of its free buffer."""

    line: Line

    @cached_property
    def capacities(self) -> tuple[Ratio, Ratio]:
        """Of the part before the buffer, and of the part after it."""
        line, cut = self.line, free_relay(self.line) + 1
        before = self._capacity(line.speeds[:cut], line.sizes[: cut - 1])
        return before, self._capacity(line.speeds[cut:], line.sizes[cut:])

    def _capacity(self, speeds: tuple[sympy.Expr, ...], sizes: tuple[int, ...]) -> Ratio:
        line, busy = self.line, Value.exact(1)
        if sizes:
            rates, success = (speeds, None) if line.continuous else (None, speeds)
            chain = build_chain(Line(rates=rates, success=success, buffers=sizes))
            [busy] = solve(chain, [last_relay_busy(chain)], lambda m, _: m, Accuracy(exact=True))
        rate = Ratio.from_sympy(speeds[-1] / line.epoch, line.symbols)
        return rate * as_ratio(busy, line.symbols)

    @cached_property
    def _surplus(self) -> Ratio:
        return self.capacities[0] - self.capacities[1]

    @cached_property
    def drift(self) -> int | None:
        """1 if the buffer tends to fill, −1 if to empty, 0 if neither; None if not known."""
        if not (self._surplus and self.line.symbols):
            return int(sympy.sign(self._surplus.to_sympy()))
        if not self._fills_its_ranges:
            return None
        form = OddsForm.of(self._surplus, list(symbol_ranges(self.line).values()))
        return None if form.subtracts else 1 if form.top.max() > 0 else -1

    @property
    def _fills_its_ranges(self) -> bool:
        """Whether the line exists exactly where each symbol is in its range."""
        lines = [slope_and_root(x) for x in self.line.speeds if x.free_symbols]
        return all(x is not None and (x[0] > 0 or not self.line.continuous) for x in lines)

    @property
    def has_perfect_link(self) -> bool:
        return not self.line.continuous and 1 in self.line.speeds

    @cached_property
    def _sample(self) -> list[fmpq] | None:
        """Values of the symbols at which the sides differ, the first being slower if it can be.

        The roots that matter are simple throughout, so each follows one formula over the whole
        range, and a single point tells which. A perfect link would let roots cross.
        """
        if self.line.symbols and (self.has_perfect_link or not self._fills_its_ranges):
            return None
        draw, ranges = random.Random(0), symbol_ranges(self.line).values()
        points = ([_inside(r, draw) for r in ranges] for _ in range(_SAMPLES))
        uneven = (x for x in points if self._surplus.at(x))
        return min(uneven, key=lambda x: self._surplus.at(x) > 0, default=None)

    def capacity_limit(self) -> Value:
        if self.drift is None:
            return Value.exact(sympy.Min(*(x.factored() for x in self.capacities), evaluate=False))
        return Value.exact(self.capacities[self.drift > 0])

    def rate(self, spectrum: Spectrum, x: sympy.Symbol) -> tuple[Value | None, Value]:
        """The factor by which each further slot shrinks the gap to the limit, and its polynomial.

        The level equation has the root 1 and just one other, η, with a positive vector. It is the
        real root next to 1, below it if the buffer tends to fill. The rate is min(η, 1/η).
        """
        symbols, one, point = self.line.symbols, spectrum.polynomial[0] ** 0, self._sample
        polynomial = coefficients_of(assembled(spectrum.polynomial) / assembled([-one, one]))
        fills = self.drift == 1 if point is None else self._surplus.at(point) > 0
        polynomial = polynomial if fills else polynomial[::-1]
        rate = Value.exact(1) if self.drift == 0 else None
        if point is not None:
            root = Root.largest(polynomial, symbols, point, below_one=True)
            polynomial = [0 * one, one] if root is None else root.polynomial
            rate = Value.exact(0) if root is None else root.into([0 * one, one], [one])
        if self.drift is None:
            polynomial = polynomial[::-1] if fills else polynomial
            if rate is not None:
                rate = Value.exact(sympy.Min(rate.value, 1 / rate.value, evaluate=False))
        common = reduce(fmpz_mpoly.gcd, polynomial)
        terms = (factored(c / common, symbols) * x**k for k, c in enumerate(polynomial) if c)
        return rate, Value.exact(sympy.Add(*terms))

    def delay_limit(self, sequences: Sequences | None) -> Value | None:
        """Infinite unless the buffer tends to empty; None if it cannot be written down.

        By Abel's theorem it is the quotient of the generating functions at their least pole.
        """
        if self.drift is not None and self.drift >= 0:
            return Value.exact(sympy.oo)
        symbols, point = self.line.symbols, self._sample
        if sequences is None or point is None or self._surplus.at(point) > 0:
            return None
        # With a symbol to each link, the values that make the first side slower are connected.
        varying = [x.free_symbols for x in self.line.speeds if x.free_symbols]
        if self.drift is None and len(varying) > len(set().union(*varying)):
            return None
        # The common factor that was divided out of the terms may be negative; z → −z undoes that.
        first, second = (evaluate(b, point) for _, b in sequences.terms[:2])
        sign = 1 if first * second > 0 else -1
        top, bottom, whole = (
            assembled([c * sign**k for k, c in enumerate(x)])
            for x in (*sequences.numerators, sequences.denominator)
        )
        poles, common = coefficients_of(whole / whole.gcd(bottom)), top.gcd(bottom)
        root = Root.largest(poles[::-1], symbols, point, below_one=False)
        limit = None if root is None else root.into(*_in_reciprocal(top / common, bottom / common))
        if limit is None or self.drift is not None:
            return limit
        slower = sympy.Lt(*(x.factored() for x in self.capacities))
        return Value.exact(sympy.Piecewise((limit.value, slower), (sympy.oo, True)))


def _inside(span: Range, draw: random.Random) -> fmpq:
    odds = fmpq(draw.randrange(400, 1000), 331) ** draw.randint(-5, 5) * fmpq(1009, 997)
    reach = to_fmpq(span.high - span.low) * odds / (1 + odds) if span.has_high else odds
    return to_fmpq(span.low) + reach


def _in_reciprocal(top: fmpz_mpoly, bottom: fmpz_mpoly) -> tuple[Coefficients, Coefficients]:
    """The same quotient, in the reciprocal of its variable."""
    sides = coefficients_of(top), coefficients_of(bottom)
    above, below = ([0 * x[0]] * (max(map(len, sides)) - len(x)) + x[::-1] for x in sides)
    return above, below
