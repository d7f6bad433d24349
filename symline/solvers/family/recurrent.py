"""Sums and products of sequences that obey linear recurrences, known as C-finite sequences.

From some n on, such a sequence is Σ p_μ(n)·μ^n over its characteristic roots μ, where p_μ is a
polynomial of a degree below the root's multiplicity. So a sum has the roots of both terms, and a
product has the products of their roots. A root is held only by its irreducible polynomial. Thus
every recurrence here is derived, and none is guessed from terms.
"""

import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, reduce

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from symline.base.budget import check_total_time
from symline.solvers.family.polynomials import Coefficients, assembled, coefficients_of
from symline.solvers.family.recurrence import SPARE_TERMS, Sequences, elementary, power_sums
from symline.solvers.family.roots import irreducible_factors


@dataclass(frozen=True)
class Conjugates:
    """The roots of a monic irreducible polynomial, none of which is zero."""

    polynomial: Coefficients

    def __hash__(self) -> int:
        return hash(tuple(self.polynomial[0].terms()))

    @property
    def degree(self) -> int:
        return len(self.polynomial) - 1

    def sums(self) -> Iterator[fmpz_mpoly]:
        """Of their first powers, their squares, and so on."""
        return power_sums(_alternating(self.polynomial[::-1]))

    @property
    def denominator(self) -> fmpz_mpoly:
        """Π(1 − μ·z)."""
        return assembled(self.polynomial[::-1])


Roots = dict[Conjugates, int]
"""With their multiplicities."""


def _alternating(coefficients: Coefficients) -> Coefficients:
    return [-x if j % 2 else x for j, x in enumerate(coefficients)]


def _roots_of(monic: Coefficients) -> Roots:
    parts = irreducible_factors(monic)
    return {Conjugates([c * x[-1] for c in x]): count for x, count in parts}


@lru_cache(maxsize=256)
def _products(first: Conjugates, second: Conjugates) -> list[Conjugates]:
    """Each once. By Newton's identities, since the power sums of all products multiply."""
    check_total_time()
    count, one = first.degree * second.degree, first.polynomial[-1]
    if first == second:
        count = first.degree * (first.degree + 1) // 2
        own = list(itertools.islice(first.sums(), 2 * count))
        sums = [(x * x + y) / 2 for x, y in zip(own, own[1::2], strict=False)]
    else:
        sums = list(itertools.islice(map(operator.mul, first.sums(), second.sums()), count))
    return list(_roots_of(_alternating(elementary(sums, one))[::-1]))


def _powers(roots: Conjugates, exponent: int) -> list[Conjugates]:
    if exponent == 1:
        return [roots]
    sums = itertools.islice(roots.sums(), exponent - 1, exponent * roots.degree, exponent)
    return list(_roots_of(_alternating(elementary(list(sums), roots.polynomial[-1]))[::-1]))


def _joined(pairs: Iterator[tuple[Conjugates, int]]) -> Roots:
    found: Roots = {}
    for roots, count in pairs:
        found[roots] = max(count, found.get(roots, 0))
    return found


@dataclass(frozen=True)
class Recurrent:
    """A sequence of integers, or of integer polynomials, for n = 1, 2, …"""

    term: Callable[[int], fmpz_mpoly]
    roots: Roots
    """Some of them may not be needed."""
    start: int = 1
    """From here on it is a sum of powers of the roots."""

    @classmethod
    def power(cls, base: fmpz_mpoly) -> "Recurrent":
        """base^n, where the base is not zero."""
        return cls(base.__pow__, {Conjugates([-base, base**0]): 1})

    @classmethod
    def linear(cls, constant: fmpz_mpoly, slope: int = 0) -> "Recurrent":
        one = constant**0
        return cls(lambda n: constant + slope * n, {Conjugates([-one, one]): 2 if slope else 1})

    @classmethod
    def each_of(cls, sequences: Sequences) -> list["Recurrent"]:
        known, more = list[Coefficients](), sequences.continued()

        def column(index: int) -> Callable[[int], fmpz_mpoly]:
            def term(n: int) -> fmpz_mpoly:
                known.extend(itertools.islice(more, max(0, n - len(known))))
                return known[n - 1][index]

            return term

        roots, start = _roots_of(sequences.denominator[::-1]), sequences.first - sequences.order
        return [cls(column(i), roots, start).shortened() for i in range(len(sequences.numerators))]

    def __add__(self, other: "Recurrent") -> "Recurrent":
        roots = _joined(itertools.chain(self.roots.items(), other.roots.items()))
        return Recurrent(
            lambda n: self.term(n) + other.term(n), roots, max(self.start, other.start)
        )

    def __mul__(self, other: "Recurrent") -> "Recurrent":
        pairs = itertools.product(self.roots.items(), other.roots.items())
        roots = _joined((x, j + k - 1) for (a, j), (b, k) in pairs for x in _products(a, b))
        return Recurrent(
            lambda n: self.term(n) * other.term(n), roots, max(self.start, other.start)
        )

    def along(self, stride: int, offset: int) -> "Recurrent":
        """The terms at stride·n + offset, which must be 1 or more."""
        roots = _joined((x, k) for own, k in self.roots.items() for x in _powers(own, stride))
        start = max(1, -((offset - self.start) // stride))
        return Recurrent(lambda n: self.term(stride * n + offset), roots, start)

    def in_ring(self, ring: fmpz_mpoly_ctx) -> "Recurrent":
        """A sequence of integers, as one of constant polynomials."""

        def lift(x: fmpz_mpoly) -> fmpz_mpoly:
            return ring.constant(sum(x.coeffs()))

        roots = {Conjugates(list(map(lift, x.polynomial))): k for x, k in self.roots.items()}
        return Recurrent(lambda n: lift(self.term(n)), roots, self.start)

    @property
    def order(self) -> int:
        return sum(x.degree * count for x, count in self.roots.items())

    @cached_property
    def denominator(self) -> fmpz_mpoly:
        one = assembled([self.term(self.start) ** 0])
        return reduce(operator.mul, (x.denominator**k for x, k in self.roots.items()), one)

    def terms(self, first: int, count: int) -> Coefficients:
        found = []
        for n in range(first, first + count):
            check_total_time()
            found.append(self.term(n))
        return found

    @cached_property
    def numerator(self) -> fmpz_mpoly:
        """Over `denominator`, the generating function of the terms from `start` on, from z^0."""
        terms = self.terms(self.start, self.order + SPARE_TERMS)
        product = coefficients_of(assembled(terms) * self.denominator)
        if any(product[self.order : len(terms)]):
            raise ArithmeticError("a sequence does not obey its recurrence")
        return assembled(product[: max(1, self.order)])

    def shortened(self) -> "Recurrent":
        """With just the roots that are needed, which are none if it ends in zeros."""
        whole = Recurrent(cache(self.term), self.roots, self.start)
        numerator, roots = whole.numerator, {}
        for conjugates, count in self.roots.items():
            while count and not numerator % conjugates.denominator:
                numerator, count = numerator / conjugates.denominator, count - 1
            if count:
                roots[conjugates] = count
        found = Recurrent(whole.term, roots, self.start)
        vars(found)["numerator"] = numerator
        return found


def together(sequences: Sequence[Recurrent]) -> tuple[Coefficients, int, list[Coefficients]]:
    """The arguments of `shortest`."""
    whole = reduce(operator.add, sequences)
    columns = (x.terms(1, whole.start + whole.order + SPARE_TERMS) for x in sequences)
    terms = [list(row) for row in zip(*columns, strict=True)]
    return coefficients_of(whole.denominator), whole.start, terms
