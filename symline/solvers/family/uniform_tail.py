"""The sign of a polynomial in recurrent sequences, for large n and for all values of one symbol.

Partial fractions split each sequence into *strands*, each times a power of n. A strand obeys one
irreducible recurrence. From a late enough N on, it stays within a factor 1 ± δ of a geometric
sequence, whose ratio is that recurrence's largest root. So does a product of strands, and the
products that grow fastest decide the sign. Each step bounds a rational function of the symbol over
its whole range. docs/all_sizes.md has the argument.
"""

import itertools
import math
import operator
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import sympy
from flint import arb, fmpz_mpoly

from symline.algebra.quotients import OpenRange, Unbounded
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.base.budget import Cost, magnitude, require
from symline.solvers.family.closed_form import solved
from symline.solvers.family.dominance import Tail
from symline.solvers.family.polynomials import composed
from symline.solvers.family.recurrent import Conjugates, Recurrent

_STARTS = (2, 4, 6, 9, 13, 18, 24, 32, 44)
"""The N to try, counted from where the sequences follow their roots."""
_ROOT_MARGIN = 8
"""The root is sought within this multiple of the polynomial's value at the guess."""
_SYMBOL = (sympy.Dummy(),)
_ONE = Ratio.from_sympy(1, _SYMBOL)


def _ratio(polynomial: fmpz_mpoly) -> Ratio:
    return Ratio(polynomial, _ONE.denominator, _SYMBOL)


def _number(value: int) -> Ratio:
    return Ratio.from_sympy(value, _SYMBOL)


class _Strand(NamedTuple):
    roots: Conjugates
    first_terms: tuple[Ratio, ...]
    """As many as the roots. The first that is not zero is 1."""

    def terms(self, skipped: int, count: int) -> list[Ratio]:
        steps, found = [-_ratio(x) for x in self.roots.polynomial[:-1]], list(self.first_terms)
        while len(found) < skipped + count:
            found.append(reduce(operator.add, map(operator.mul, steps, found[-len(steps) :])))
        return found[skipped : skipped + count]


class _Piece(NamedTuple):
    """weight·n^power·strand."""

    weight: Ratio
    power: int
    strand: _Strand


def _pieces(sequence: Recurrent, start: int) -> Iterator[_Piece]:
    """They add up to the sequence from `start` on, since so many terms fix all the others."""
    kinds = [(roots, j) for roots, count in sequence.roots.items() for j in range(count)]
    sizes, columns = range(start, start + sequence.order), []
    for roots, j in kinds:
        for i in range(roots.degree):
            unit = _Strand(roots, tuple(_number(int(k == i)) for k in range(roots.degree)))
            terms = zip(sizes, unit.terms(0, len(sizes)), strict=True)
            columns.append([_number(n**j) * x for n, x in terms])
    columns.append([_ratio(sequence.term(n)) for n in sizes])
    values = iter(solved(list(map(list, zip(*columns, strict=True))), _SYMBOL)[0] if kinds else ())
    for roots, j in kinds:
        own = list(itertools.islice(values, roots.degree))
        if weight := next(filter(None, own), None):
            yield _Piece(weight, j, _Strand(roots, tuple(x / weight for x in own)))


class _Product(NamedTuple):
    """weight·n^power·Π strands."""

    weight: Ratio
    power: int
    strands: tuple[_Strand, ...]


def _multiplied_out(
    polynomial: fmpz_mpoly, sequences: Sequence[Recurrent], start: int, values: OpenRange
) -> list[_Product]:
    """Strands that are in proportion are one variable, so that they can cancel exactly."""
    pieces = [list(_pieces(x, start)) for x in sequences]
    strands = list(dict.fromkeys(x.strand for own in pieces for x in own))
    symbols = (*_SYMBOL, *(sympy.Dummy() for _ in range(1 + len(strands))))
    n, *names = (Ratio.from_sympy(x, symbols) for x in symbols[1:])
    for x in (y for own in pieces for piece in own for y in (piece.weight, *piece.strand[1])):
        values.sign(x.denominator)

    def total(own: list[_Piece]) -> Ratio:
        parts = (w.subs({}, symbols) * n**j * names[strands.index(x)] for w, j, x in own)
        return sum(parts, Ratio.from_sympy(0, symbols))

    whole = composed(polynomial, list(map(total, pieces)), lambda x: _ratio(x).subs({}, symbols))
    weights: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
    for powers, c in whole.numerator.terms():
        weights.setdefault(powers[1:], {})[powers[:1]] = c
    ring = polynomial_ring(_SYMBOL)
    below = _ratio(ring.from_dict({k[:1]: c for k, c in whole.denominator.terms()}))
    return [
        _Product(
            _ratio(ring.from_dict(weight)) / below,
            int(power),
            tuple(x for x, k in zip(strands, counts, strict=True) for _ in range(k)),
        )
        for (power, *counts), weight in weights.items()
    ]


class _Growth(NamedTuple):
    """A root is its `guess` times a number in `factor`."""

    guess: Ratio
    factor: arb
    damping: arb
    """κ < 1: the other roots shrink a strand's departure from a geometric sequence by so much."""


class _Course(NamedTuple):
    """From N on, a strand is its `first` term, times a power of its root, times `factor`."""

    first: Ratio
    factor: arb


@dataclass
class _From:
    """The argument for one N. Whatever step fails raises `Unbounded`."""

    first: int
    skipped: int
    """The terms of a strand before that."""
    values: OpenRange
    _growths: dict[Conjugates, _Growth] = field(default_factory=dict)
    _courses: dict[_Strand, _Course] = field(default_factory=dict)

    def bound(self, x: Ratio) -> arb:
        return self.values.bound(x.numerator, x.denominator)

    def sign(self, x: Ratio) -> int:
        return self.values.sign(x.numerator) * self.values.sign(x.denominator)

    def growth(self, roots: Conjugates, guess: Ratio) -> _Growth:
        _need(self.sign(guess) > 0)
        d = roots.degree
        exact = [_ratio(c) / guess ** (d - j) for j, c in enumerate(roots.polynomial)]
        if d == 1:
            return _Growth(guess, arb(1), arb(0))
        # F(x) = F(1) + (x − 1)·D(x) changes its sign within `factor`, if D is large enough there.
        scaled, miss = list(map(self.bound, exact[:-2])), self.bound(reduce(operator.add, exact))
        factor = 1 + arb(0, (_ROOT_MARGIN * miss).abs_upper())
        sums = itertools.accumulate(scaled)
        slope = factor ** (d - 1) + sum((miss - x) * factor**j for j, x in enumerate(sums))
        _need(factor > 0 and slope * _ROOT_MARGIN > 1)
        at_root = (x / factor ** (d - j) for j, x in enumerate(scaled))
        damping = sum((x.abs_upper() for x in itertools.accumulate(at_root)), arb(0))
        _need(damping < 1)
        return _Growth(guess, factor, damping)

    def course(self, strand: _Strand) -> _Course:
        if strand not in self._courses:
            roots = strand.roots
            terms = strand.terms(self.skipped, max(2, roots.degree))
            self.sign(terms[0])
            if roots not in self._growths:
                self._growths[roots] = self.growth(roots, terms[1] / terms[0])
            guess, factor, damping = self._growths[roots]
            heights = [
                self.bound(x / (terms[0] * guess**k)) / factor**k
                for k, x in enumerate(terms[: roots.degree])
            ]
            moved = sum(((b - a).abs_upper() for a, b in itertools.pairwise(heights)), arb(0))
            self._courses[strand] = _Course(terms[0], 1 + arb(0, (moved / (1 - damping)).upper()))
        return self._courses[strand]

    def at_first(self, x: _Product) -> _Course:
        courses = [self.course(strand) for strand in x.strands]
        start = x.weight * _number(self.first**x.power)
        return _Course(
            math.prod((own.first for own in courses), start=start),
            math.prod((own.factor for own in courses), start=arb(1)),
        )

    def pace(self, x: _Product) -> "_Pace":
        roots = [strand.roots for strand in x.strands]
        guess = math.prod((self._growths[own].guess for own in roots), start=_ONE)
        inexact = {own: roots.count(own) for own in roots if own.degree > 1}
        return _Pace(guess, x.power, frozenset(inexact.items()))

    def keeps_behind(self, pace: "_Pace", lead: "_Pace") -> bool:
        if (pace.guess, pace.inexact) == (lead.guess, lead.inexact):
            return pace.power < lead.power
        rise = self.bound(pace.guess / lead.guess)
        for own, sign in ((pace, 1), (lead, -1)):
            rise *= math.prod(self._growths[x].factor ** (sign * k) for x, k in own.inexact)
        return bool(rise * (1 + 1 / arb(self.first)) ** max(0, pace.power - lead.power) <= 1)

    def sign_of(self, products: list[_Product]) -> int:
        groups: dict[_Pace, list[_Course]] = {}
        for x in products:
            course = self.at_first(x)
            groups.setdefault(self.pace(x), []).append(course)
        lead = max(groups, key=lambda x: (x.guess.at([self.values.middle]), x.power))
        unit = reduce(operator.add, (x.first for x in groups[lead]))
        sign, least = self.sign(unit), arb(1)
        for pace, courses in groups.items():
            _need(pace == lead or self.keeps_behind(pace, lead))
            for first, factor in courses:
                share = self.bound(first / unit) * (factor - 1 if pace == lead else factor)
                least += min(share.lower(), arb(0))
        _need(least > 0)
        return sign


class _Pace(NamedTuple):
    """What products that grow alike have in common."""

    guess: Ratio
    power: int
    inexact: frozenset[tuple[Conjugates, int]]


def _need(condition: object) -> None:
    if not condition:
        raise Unbounded


def splitting_cost(order: int) -> Cost:
    return Cost(1e-10 * magnitude(order) ** 8)


def uniform_tail(
    polynomial: fmpz_mpoly, sequences: Sequence[Recurrent], values: OpenRange
) -> Tail | None:
    """The variables are the symbol and then the sequences. None if no sign is found."""
    start, order = max(x.start for x in sequences), max(x.order for x in sequences)
    require(splitting_cost(order), f"a recurrence of order {order} with a symbol", "numbers")
    try:
        products = _multiplied_out(polynomial, sequences, start, values)
    except Unbounded:
        return None
    if not products:
        return Tail(0, start)
    for skipped in _STARTS:
        with suppress(Unbounded):
            return Tail(_From(start + skipped, skipped, values).sign_of(products), start + skipped)
    return None
