"""How a recurrent sequence of integers behaves for large n, where one positive root dominates.

Let its generating function be N/Q in lowest terms. The partial fractions of N/Q write the term as
Σ p_μ(n)·μ^n. If one positive root is larger in modulus than all others, then the leading term of
its polynomial gives the sign from a computable n on. Roots and coefficients are FLINT's balls, so
every comparison here is proved. docs/all_sizes.md has the argument.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import sympy
from flint import acb, acb_poly, arb, fmpz_mpoly, fmpz_poly

from symline.base.budget import check_total_time
from symline.base.settings import flint_setting
from symline.solvers.family.balls import PRECISIONS
from symline.solvers.family.polynomials import coefficients_of, in_reciprocal
from symline.solvers.family.recurrent import Conjugates, Recurrent
from symline.solvers.family.roots import Root
from symline.values.value import Value

_TIE_BITS = 512
"""Moduli that this precision cannot tell apart are taken for a tie, which settles nothing."""
_FARTHEST = 2**400
_EXACT_TERMS = 256
"""Later terms are too long to be worth working out, where their balls tell the sign."""
_MOST_BALLS = 2_000_000
_NEGLIGIBLE = 2.0**-100


class _Mode(NamedTuple):
    """One root."""

    root: acb
    conjugates: Conjugates
    times: int


@dataclass(frozen=True)
class Tail:
    """From `first` on, every term has this sign."""

    sign: int
    first: int


def _dense(polynomial: fmpz_mpoly) -> fmpz_poly:
    return fmpz_poly([sum(x.coeffs()) for x in coefficients_of(polynomial)])


def _modes(sequence: Recurrent) -> list[_Mode]:
    """The largest first."""
    found = []
    for conjugates, count in sequence.roots.items():
        check_total_time()
        polynomial = fmpz_poly([sum(x.coeffs()) for x in conjugates.polynomial])
        found += [_Mode(x, conjugates, count) for x, _ in polynomial.complex_roots()]
    return sorted(found, key=lambda x: -abs(x.root).mid())


def _dominates(modes: list[_Mode]) -> bool:
    """FLINT marks a root as real only with proof."""
    best = modes[0].root
    return best.imag.is_zero() and best.real > 0 and all(best.real > abs(x.root) for x in modes[1:])


def _polynomials(sequence: Recurrent, modes: list[_Mode]) -> Iterator[list[acb]]:
    """For each root, c_0, c_1, … such that it adds Σ c_j·binomial(k + j, j)·μ^k to term start + k.

    With z = (1 − u)/μ, N/Q is a series in u over u^count, and c_j belongs to u^−(j + 1).
    """
    top, bottom = (_dense(x) for x in (sequence.numerator, sequence.denominator))
    longest = max(x.times for x in modes)
    tops, bottoms = _derivatives(top, longest), _derivatives(bottom, 2 * longest)
    for root, _, count in modes:
        check_total_time()
        z = 1 / root
        above = [x(z) * (-z) ** j for j, x in enumerate(tops[:count])]
        below = [x(z) * (-z) ** j for j, x in enumerate(bottoms[count : 2 * count], count)]
        series: list[acb] = []
        for x in above:
            carried = sum(a * b for a, b in zip(below[1:], series[::-1], strict=False))
            series.append((x - carried) / below[0])
        yield series[::-1]


def _derivatives(polynomial: fmpz_poly, count: int) -> list[acb_poly]:
    """Each over its factorial."""
    found = []
    for j in range(1, count + 1):
        found.append(acb_poly(polynomial))
        polynomial = polynomial.derivative() // j
    return found


def tail_of(sequence: Recurrent) -> Tail | None:
    """For a `shortened` sequence. None if no one positive root dominates."""
    if not sequence.roots:
        return Tail(0, sequence.start)
    for bits in PRECISIONS:
        with flint_setting("prec", bits):
            if not _dominates(modes := _modes(sequence)):
                if bits >= _TIE_BITS:
                    return None
                continue
            weights = list(_polynomials(sequence, modes))
            lead = weights[0][-1].real
            # Wide balls would be right too, but would settle the sign needlessly late.
            if all(x.is_finite() and 100 * x.rad() < abs(lead) for own in weights for x in own):
                return _tail(sequence, _Parts.of(modes, weights), 1 if lead > 0 else -1)
    return None


class _Part(NamedTuple):
    """weight·binomial(k + j, j)·ratio^k, in units of the leading weight and the dominant root."""

    weight: acb
    j: int
    ratio: acb

    def at(self, k: int) -> acb:
        return self.weight * math.comb(k + self.j, self.j) * self.ratio**k

    def size(self, k: int) -> arb:
        return abs(self.weight) * math.comb(k + self.j, self.j) * abs(self.ratio) ** k

    @property
    def is_positive(self) -> bool:
        """A real root has real weights."""
        return bool(self.ratio.imag.is_zero() and self.ratio.real > 0 and self.weight.real > 0)


@dataclass(frozen=True)
class _Parts:
    """A term is in proportion to binomial(k + degree, degree) plus the other parts."""

    degree: int
    others: list[_Part]

    @classmethod
    def of(cls, modes: list[_Mode], weights: list[list[acb]]) -> "_Parts":
        top, lead = modes[0].root.real, weights[0][-1].real
        lower = [_Part(c / lead, j, acb(1)) for j, c in enumerate(weights[0][:-1])]
        smaller = [
            _Part(c / lead, j, mode.root / top)
            for mode, own in zip(modes[1:], weights[1:], strict=True)
            for j, c in enumerate(own)
        ]
        return cls(len(lower), lower + smaller)

    def lead(self, k: int) -> int:
        return math.comb(k + self.degree, self.degree)

    def fades(self, part: _Part, k: int) -> bool:
        """Whether its size, over the leading part, never rises from k on."""
        return part.j <= self.degree or abs(part.ratio) * (k + 1 + part.j) < k + 1 + self.degree

    def settles(self, k: int) -> bool:
        against = [x for x in self.others if not x.is_positive]
        rest = sum(x.size(k) for x in against)
        return all(self.fades(x, k) for x in against) and bool(rest < self.lead(k))

    def steps_to_settle(self) -> int | None:
        """A k from which the leading part outweighs all that may be against it."""
        low, high = -1, 0
        while not self.settles(high):
            low, high = high, 2 * high + 1
            if high > _FARTHEST:
                return None
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.settles(middle) else (middle, high)
        return high

    def positive_from(self, low: int, high: int) -> int:
        """Goes down from `high` for as long as the balls are positive, but not below `low`."""
        faint = self.lead(low) * arb(_NEGLIGIBLE)
        kept = [x for x in self.others if not (self.fades(x, low) and x.size(low) < faint)]
        share = 1 - arb(_NEGLIGIBLE) * len(self.others)
        if (high - low) * len(kept) > _MOST_BALLS:
            return high
        for k in range(high - 1, low - 1, -1):
            check_total_time()
            if not sum((x.at(k).real for x in kept), share * self.lead(k)) > 0:
                return k + 1
        return min(low, high)


def _tail(sequence: Recurrent, parts: _Parts, sign: int) -> Tail | None:
    """The terms before those that the bound settles are looked at one by one, backwards."""
    if (steps := parts.steps_to_settle()) is None:
        return None
    steps = parts.positive_from(_EXACT_TERMS, steps)
    first = sequence.start + steps
    while steps <= _EXACT_TERMS and first > 1 and sign * sum(sequence.term(first - 1).coeffs()) > 0:
        first -= 1
    return Tail(sign, first)


def limit_of(top: Recurrent, bottom: Recurrent) -> Value | None:
    """Of the quotient of two `shortened` sequences. None if no one positive root dominates."""
    both = top + bottom
    with flint_setting("prec", _TIE_BITS):
        if not (bottom.roots and _dominates(modes := _modes(both))):
            return None
    largest = modes[0].conjugates
    above, below = top.roots.get(largest, 0), bottom.roots.get(largest, 0)
    if above < below:
        return Value.exact(0)
    if above > below:
        upper, lower = tail_of(top), tail_of(bottom)
        return Value.exact(upper.sign * lower.sign * sympy.oo) if upper and lower else None
    # The quotient of the generating functions at their pole, with both taken from the same term.
    a, b = (Recurrent(x.term, both.roots, both.start).numerator for x in (top, bottom))
    root = Root.largest(largest.polynomial, (), (), below_one=False)
    assert root is not None
    return root.into(*in_reciprocal(a, b))
