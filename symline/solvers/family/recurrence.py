"""The generating functions of a chain's determinants, for every number of levels at once.

Let L, A and U be the blocks of −G at an inner level, each w × w, and φ(x) = det(L + A·x + U·x²).
Let φ have the degree w + k, the leading coefficient c, and d roots ρ other than zero. Then from a
known n on, the determinants obey the linear recurrence whose characteristic roots are the C(d, k)
products c·Π(−ρ) of k of those roots. A reward of degree p in the level adds p more roots, all 1.
docs/family_proofs.md has the proof. So the recurrence is derived, and only its first terms are
computed.
"""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

from flint import fmpq, fmpq_series, fmpz, fmpz_mpoly

from symline.algebra.numbers import whole_bits
from symline.algebra.ratio import evaluate, factor
from symline.base.budget import Cost, Deadline, describe_count, magnitude, require
from symline.base.progress import report_progress
from symline.base.settings import flint_setting
from symline.solvers.family.determinants import determinant, determinants
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.family.polynomials import Coefficients, assembled, coefficients_of

INSTEAD = "numbers for the links, fewer symbols, or smaller buffers beside the free one"
SPARE_TERMS = 2
Term = TypeVar("Term")


@dataclass(frozen=True)
class Spectrum:
    """What φ says about the recurrence."""

    polynomial: Coefficients
    """φ without its roots at zero."""
    chosen: int
    """k: how many roots make one characteristic root."""
    start: int
    """The first n from which the determinants are sums of powers of those."""

    @classmethod
    def of(cls, levels: Levels) -> "Spectrum":
        w = levels.width
        job = f"the level equation for {w} states beside the free buffer"
        require(arithmetic_cost(levels, w**3, w, 2 * w), job, INSTEAD)
        blocks = [[-assembled(row[j::w]) for j in range(w)] for row in levels.repeating]
        if not (whole := coefficients_of(determinant(blocks))):
            raise ArithmeticError("the determinant of the levels' blocks is zero")
        zeros, degree = next(i for i, x in enumerate(whole) if x), len(whole) - 1
        return cls(whole[zeros:], degree - w, 1 + max(zeros, 2 * w - degree))

    def for_rewards(self, rewards: Sequence[Reward]) -> "Spectrum":
        one, degree = self.polynomial[0] ** 0, max(reward.degree for reward in rewards)
        longer = assembled(self.polynomial) * assembled([-one, one]) ** degree
        return Spectrum(coefficients_of(longer), self.chosen, self.start)

    @property
    def order(self) -> int:
        return math.comb(len(self.polynomial) - 1, self.chosen)

    def denominator(self) -> Coefficients:
        """Π(1 − μ·z) over the characteristic roots μ, by Newton's identities."""
        lead, k, one = self.polynomial[-1], self.chosen, self.polynomial[0] ** 0
        # The numbers y = −c·ρ have polynomials as their power sums, and μ = c^(1 − k)·Πy.
        symmetric = [one, *(x * lead**j for j, x in enumerate(self.polynomial[-2::-1]))]
        sums = list(itertools.islice(power_sums(symmetric), k * self.order))
        products = [
            elementary(sums[j - 1 : j * k : j], one)[k] * lead**j / lead ** (j * k)
            for j in range(1, self.order + 1)
        ]
        if not one.context().nvars():
            return [one * x for x in _by_exponential([evaluate(x, ()) for x in products])]
        return [-x if j % 2 else x for j, x in enumerate(elementary(products, one))]


def power_sums(symmetric: Coefficients) -> Iterator[fmpz_mpoly]:
    """Σy, Σy², … from the elementary symmetric functions of the y."""
    sums: Coefficients = []
    for m in itertools.count(1):
        known = [*sums[: -len(symmetric) : -1], m]
        pairs = enumerate(zip(symmetric[1:], known, strict=False))
        sums.append(sum((-e * p if j % 2 else e * p for j, (e, p) in pairs), 0 * symmetric[0]))
        yield sums[-1]


def elementary(sums: Coefficients, one: fmpz_mpoly) -> Coefficients:
    """The reverse: e_0, e_1, … from as many power sums."""
    found, signed = [one], [-p if j % 2 else p for j, p in enumerate(sums)]
    for m in range(1, len(sums) + 1):
        report_progress("coefficients of the recurrence", m, len(sums))
        found.append(sum(e * p for e, p in zip(found[::-1], signed, strict=False)) / m)
    return found


def _by_exponential(sums: list[fmpq]) -> list[fmpz]:
    """For numbers, far quicker: Π(1 − μ·z) = exp(−Σ sums[j − 1]·z^j/j)."""
    with flint_setting("cap", len(sums) + 1):
        series = fmpq_series([0, *(-x / j for j, x in enumerate(sums, 1))]).exp()
    return [x.p for x in series.coeffs()]


@dataclass(frozen=True)
class Sequences:
    """Sequences a_1, a_2, … by their generating functions, which share one denominator."""

    numerators: tuple[Coefficients, ...]
    denominator: Coefficients
    """Its constant term is 1."""
    terms: list[Coefficients]
    """For n = 1 to `first` at least, one term of each sequence."""

    @property
    def order(self) -> int:
        return len(self.denominator) - 1

    @property
    def first(self) -> int:
        """The least n from which a_n follows from the terms before it, a_0 not among them."""
        return max(self.order + 1, *map(len, self.numerators))

    def continued(self) -> Iterator[Coefficients]:
        """The terms without end."""
        yield from self.terms
        recent, steps = self.terms[::-1][: self.order], self.denominator[1:]
        while True:
            columns = zip(*recent, strict=True)
            recent = [[-sum(map(operator.mul, steps, x)) for x in columns], *recent[:-1]]
            yield recent[0]

    def after(self, early: list[Coefficients]) -> "Sequences":
        """With these terms put in front."""
        if not early:
            return self
        terms, known = [*early, *self.terms], len(early) + self.first
        return Sequences(_numerators(self.denominator, known, terms), self.denominator, terms)


def generating_cost(levels: Levels, spectrum: Spectrum) -> Cost:
    order, w = magnitude(spectrum.order), levels.width
    count = order + spectrum.start + SPARE_TERMS
    newton = order * (order / 2 + 3 * spectrum.chosen**2 * len(spectrum.polynomial))
    # With more symbols, the minors of the last few terms outweigh all the others.
    steps = (2 * len(levels.upper_kinds) + 2) / max(1, len(levels.symbols))
    return arithmetic_cost(levels, newton + steps * count * w**3, count * w, 1, kept=20 * count)


def require_generating(levels: Levels, spectrum: Spectrum) -> None:
    require(generating_cost(levels, spectrum), describe_recurrence(spectrum), INSTEAD)


def arithmetic_cost(
    levels: Levels, products: float, size: float, extra: int, kept: float = 0
) -> Cost:
    """So many products of minors of this size, whose degree in one more variable is `extra`."""
    entries = [x for row in levels.repeating for x in row if x]
    bits = size * max(map(whole_bits, entries)) / 2
    degrees = (max(x.degrees()[i] for x in entries) for i in range(len(levels.symbols)))
    terms = magnitude(extra * math.prod(1 + size * int(degree) / 2 for degree in degrees))
    words = terms * (1 + bits / 64)
    each = 3e-6 + 1.5e-8 * words**1.35 * (5 if levels.symbols else 1)
    return Cost(products * each, 16 * words * (kept + 10 * levels.width**2))


def generating_functions(
    levels: Levels, spectrum: Spectrum, rewards: Sequence[Reward], factors: Coefficients
) -> Sequences:
    """Sequences in proportion to each reward's mean times its factor, as short as can be."""
    require_generating(levels, spectrum)
    found = first_terms(spectrum, determinants(levels, tuple(rewards)))
    terms = [[x * y for x, y in zip(row, factors, strict=True)] for row in found]
    return shortest(spectrum.denominator(), spectrum.start, terms)


def describe_recurrence(spectrum: Spectrum) -> str:
    return f"a recurrence of order up to {describe_count(spectrum.order)}"


def first_terms(spectrum: Spectrum, terms: Iterable[Term]) -> list[Term]:
    """Those that determine the rest, and a few more that guard the code."""
    count = spectrum.start + spectrum.order + SPARE_TERMS - 1
    deadline, found = Deadline(describe_recurrence(spectrum), INSTEAD), []
    for term in itertools.islice(terms, count):
        deadline.check()
        found.append(term)
        report_progress("first terms of the recurrence", len(found), count)
    return found


def shortest(denominator: Coefficients, start: int, terms: list[Coefficients]) -> Sequences:
    """In lowest terms, for sequences that are sums of powers of the roots from `start` on."""
    known, whole = start + len(denominator) - 1, assembled(denominator)
    numerators = [assembled(x) for x in _numerators(denominator, known, terms)]
    common = reduce(fmpz_mpoly.gcd, numerators, whole)
    common *= coefficients_of(common)[0].leading_coefficient()
    *tops, bottom = (coefficients_of(x / common) for x in (*numerators, whole))
    return _rescaled(Sequences(tuple(tops), bottom, terms))


def _numerators(
    denominator: Coefficients, known: int, terms: list[Coefficients]
) -> tuple[Coefficients, ...]:
    """Each has a degree below `known`."""
    found, whole = [], assembled(denominator)
    for series in zip(*terms, strict=True):
        product = coefficients_of(assembled([0 * series[0], *series]) * whole)
        if any(product[known : len(terms) + 1]):
            raise ArithmeticError("the determinants do not obey their recurrence")
        found.append(coefficients_of(assembled(product[:known])))
    return tuple(found)


def _rescaled(sequences: Sequences) -> Sequences:
    """Divide every sequence by the largest common factor of the form a·b^n."""
    denominator = sequences.denominator
    content, parts = factor(reduce(fmpz_mpoly.gcd, denominator[1:]))
    base = denominator[0]
    for part in [*(x for x, _ in parts), *(base * p for p, _ in fmpz(content).factor_smooth(20))]:
        while all(not x % (base * part) ** j for j, x in enumerate(denominator) if j):
            base *= part
    last = len(sequences.terms)
    numerators = [
        [x * base ** (last - n) for n, x in enumerate(own)] for own in sequences.numerators
    ]
    common = reduce(fmpz_mpoly.gcd, itertools.chain(*numerators))
    first = next(filter(None, numerators[-1])) / common
    common *= 1 if first.coefficient(len(first) - 1) > 0 else -1
    return Sequences(
        tuple([x / common for x in own] for own in numerators),
        [x / base**j for j, x in enumerate(denominator)],
        [
            [x * base ** (last - n) / common for x in row]
            for n, row in enumerate(sequences.terms, 1)
        ],
    )
