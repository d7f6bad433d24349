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
from symline.solvers.family.classes import leaves_both_ends
from symline.solvers.family.determinants import determinant
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.family.polynomials import assembled, coefficients_of, in_reciprocal
from symline.solvers.family.recurrence import Sequences, Spectrum
from symline.solvers.family.roots import Root
from symline.solvers.solve import solve
from symline.values.value import Value, as_ratio

_SAMPLES = 40


@dataclass(frozen=True)
class Sides:
    """The two parts of a line of the paper's model, on either side of its free buffer."""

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
        return _sign(self._surplus, self.line)

    @property
    def has_perfect_link(self) -> bool:
        return not self.line.continuous and 1 in self.line.speeds

    @cached_property
    def _sample(self) -> list[fmpq] | None:
        """Values of the symbols at which the sides differ, the first being slower if it can be.

        The roots that matter are simple throughout, so each follows one formula over the whole
        range, and a single point tells which. A perfect link would let roots cross.
        """
        if self.line.symbols and (self.has_perfect_link or not _fills_its_ranges(self.line)):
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
        """Infinite unless the buffer tends to empty; None if it cannot be written down."""
        if self.drift is not None:
            return Value.exact(sympy.oo) if self.drift >= 0 else self.settled(sequences)
        if self._sample is None or self._surplus.at(self._sample) > 0:
            return None
        # With a symbol to each link, the values that make the first side slower are connected.
        varying = [x.free_symbols for x in self.line.speeds if x.free_symbols]
        if len(varying) > len(set().union(*varying)) or (limit := self.settled(sequences)) is None:
            return None
        slower = sympy.Lt(*(x.factored() for x in self.capacities))
        return Value.exact(sympy.Piecewise((limit.value, slower), (sympy.oo, True)))

    def settled(self, sequences: Sequences | None) -> Value | None:
        """The limit of a mean that is known to converge, over a positive mean.

        By Abel's theorem it is the quotient of the generating functions at their least pole.
        """
        symbols, point = self.line.symbols, self._sample
        if sequences is None or point is None:
            return None
        # The common factor that was divided out of the terms may be negative; z → −z undoes that.
        first, second = (evaluate(b, point) for _, b in sequences.terms[:2])
        sign = 1 if first * second > 0 else -1
        top, bottom, whole = (
            assembled([c * sign**k for k, c in enumerate(x)])
            for x in (*sequences.numerators, sequences.denominator)
        )
        poles = coefficients_of(whole / whole.gcd(bottom))
        root = Root.largest(poles[::-1], symbols, point, below_one=False)
        return None if root is None else root.into(*in_reciprocal(top, bottom))


def _sign(amount: Ratio, line: Line) -> int | None:
    """The same for all values of the line's symbols; None if that is not known."""
    if not (amount and line.symbols):
        return int(sympy.sign(amount.to_sympy()))
    if not _fills_its_ranges(line):
        return None
    form = OddsForm.of(amount, list(symbol_ranges(line).values()))
    return None if form.subtracts else 1 if form.top.max() > 0 else -1


def _fills_its_ranges(line: Line) -> bool:
    """Whether the line is known to exist exactly where each symbol is in its range."""
    lines = [slope_and_root(x) for x in line.speeds if x.free_symbols]
    linear = all(x is not None and (x[0] > 0 or not line.continuous) for x in lines)
    return linear and not line.has_phases


def _inside(span: Range, draw: random.Random) -> fmpq:
    odds = fmpq(draw.randrange(400, 1000), 331) ** draw.randint(-5, 5) * fmpq(1009, 997)
    reach = to_fmpq(span.high - span.low) * odds / (1 + odds) if span.has_high else odds
    return to_fmpq(span.low) + reach


def least_of_sides(levels: Levels, deliveries: Reward, factor: Ratio, line: Line) -> Value | None:
    """The limit of factor·E[deliveries] under any rules. None where the proof does not apply."""
    if not all(x.lossless for x in line.rules[free_relay(line) + 1 :]):
        return None
    w, one = levels.width, factor.denominator**0
    phases = [[sum(row[j::w]) for j in range(w - 1)] for row in levels.repeating]
    rises = [sum(row[2 * w :]) - sum(row[:w]) for row in levels.repeating]
    total, delivered, risen = (
        determinant([[*row, one * x] for row, x in zip(phases, column, strict=True)])
        for column in ([1] * w, deliveries.values[levels.inner], rises)
    )
    if not (total and leaves_both_ends(levels)):
        return None
    after = factor * Ratio.reduced(delivered, total, line.symbols)
    drift = Ratio.reduced(risen, total * levels.scale, line.symbols)
    before = after + drift / Ratio.from_sympy(line.epoch, line.symbols)
    if (sign := _sign(drift, line)) is None:
        return Value.exact(sympy.Min(before.factored(), after.factored(), evaluate=False))
    return Value.exact(before if sign < 0 else after)
