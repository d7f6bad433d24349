"""A quotient of two means for every number n of levels, from the powers of one matrix.

The product left·matrix^(n − 1)·right has one more row than columns. The numerator is its
determinant without the last row, and the denominator that without the last row but one. The matrix
has at most 2·w + 1 + p rows for w phases and a reward of degree p, while the determinants' own
recurrence may have an order of millions. docs/transfer_proofs.md has the proof.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from flint import acb_mat, arb, fmpq, fmpq_mat, fmpq_poly, fmpz, fmpz_mat

from symline.algebra.interval import Interval
from symline.algebra.numbers import whole_bits
from symline.base.budget import Cost, check_total_time, magnitude
from symline.base.settings import flint_setting
from symline.solvers.family.balls import enclosed
from symline.solvers.family.levels import Levels
from symline.solvers.family.steps import Steps
from symline.solvers.family.subspaces import (
    identity,
    kernel,
    pivots,
    rows_of,
    settled_power,
    span,
    stacked,
)

Pair = tuple[fmpq, fmpq]
"""A numerator and a denominator."""

_X = fmpq_poly([0, 1])
_TRIAL_BITS = 1024


@dataclass(frozen=True)
class Transfer:
    left: fmpq_mat
    matrix: fmpq_mat
    right: fmpq_mat
    early: tuple[Pair, ...] = ()
    """For n = 1, 2, …, until the product holds."""

    @classmethod
    def of(cls, steps: Steps) -> "Transfer":
        """Neither side of a step is invertible, so first find the space on which both are."""
        back, forth = _commuting(steps)
        (from_last, i), (from_first, j) = settled_power(back), settled_power(forth)
        basis = span((from_last * from_first).transpose())
        coordinates, basis = pivots(basis), basis.transpose()

        def conditions(end: fmpq_mat, power: fmpq_mat) -> fmpq_mat:
            """What an end still asks, once the solutions that die out near it have done theirs."""
            check_total_time()
            return span(kernel(kernel(power) * end.transpose()) * end * basis)

        found = cls(
            stacked(conditions(steps.last, from_last), steps.quotient * basis),
            rows_of(back * basis, coordinates).solve(rows_of(forth * basis, coordinates)),
            span(kernel(conditions(steps.first, from_first))).transpose(),
        )
        return found._with_early(list(itertools.islice(_direct(steps, back, forth), max(i, j) + 3)))

    def _with_early(self, pairs: list[Pair]) -> "Transfer":
        """Scale the first terms by u·v^n, to match the last two of the product. A third checks."""
        own, last = list(itertools.islice(self.terms(), len(pairs))), len(pairs) - 1
        old, new = (own[i][1] / pairs[i][1] for i in (last - 1, last))
        scales = (new * (old / new) ** (last - i) for i in range(len(pairs)))
        early = [(a * x, b * x) for (a, b), x in zip(pairs, scales, strict=True)]
        if early[-3:] != own[-3:]:
            raise ArithmeticError("the transfer matrix does not solve the chain's equations")
        while early and early[-1] == own[len(early) - 1]:
            early.pop()
        return replace(self, early=tuple(early))

    def after(self, early: Sequence[Pair]) -> "Transfer":
        """With these terms put in front."""
        if not early:
            return self
        right = (self.matrix ** len(early)).solve(self.right)
        return Transfer(self.left, self.matrix, right, (*early, *self.early))

    @property
    def size(self) -> int:
        """That of the determinants."""
        return int(self.right.ncols())

    @cached_property
    def polynomial(self) -> fmpq_poly:
        return self.matrix.charpoly()

    def at(self, n: int) -> Pair:
        if n <= len(self.early):
            return self.early[n - 1]
        power = _X**0
        for bit in f"{n - 1:b}":
            check_total_time()
            power = power**2 * _X ** int(bit) % self.polynomial
        return self._pair(power)

    def cost_at(self, n: int) -> Cost:
        bits, rows = magnitude(n) * self.polynomial.numer().height_bits(), self.matrix.nrows()
        return Cost(
            4e-11 * (self.size**3 + 30 * rows**2) * bits**1.3, self.size * rows**2 * bits / 8
        )

    def terms(self) -> Iterator[Pair]:
        """For n = 1, 2, …"""
        yield from self.early
        power = _X ** len(self.early)
        while True:
            power %= self.polynomial
            yield self._pair(power)
            power *= _X

    @cached_property
    def _products(self) -> tuple[fmpz_mat, fmpz]:
        """The product for each power below the matrix's size, as a row, over one denominator."""
        rows, reached = [], self.right
        for _ in range(self.matrix.nrows()):
            check_total_time()
            rows.append((self.left * reached).entries())
            reached = self.matrix * reached
        whole, denominator = fmpq_mat(rows).numer_denom()
        return whole, denominator

    def _pair(self, power: fmpq_poly) -> Pair:
        """By the Cayley–Hamilton theorem, x^m modulo the polynomial stands for matrix^m."""
        (products, scale), weights, k = self._products, power.numer(), self.size
        entries = (fmpz_mat([[weights[j] for j in range(products.nrows())]]) * products).entries()
        shared, divisor = entries[: -2 * k], (scale * power.denom()) ** k
        top, bottom = (
            fmpz_mat(k, k, shared + x).det() for x in (entries[-2 * k : -k], entries[-k:])
        )
        return top / fmpq(divisor), bottom / fmpq(divisor)

    @property
    def has_limit(self) -> bool:
        """Whether `limit` applies, and is not zero, as far as a moderate precision can tell."""
        with flint_setting("prec", _TRIAL_BITS):
            [found] = self._limit()
            return bool(found.is_finite() and abs(found) > 0)

    def limit(self, digits: int) -> Interval:
        """The quotient as n grows, if as many eigenvalues dominate as `left` has conditions."""
        return enclosed(self._limit, digits)[0]

    def _limit(self) -> list[arb]:
        """The product of (matrix − ρ) over the other eigenvalues ρ takes the power's place.

        The balls prove both the dominance and that the denominator is not zero.
        """
        roots = [x for x, times in self.polynomial.numer().complex_roots() for _ in range(times)]
        roots.sort(key=lambda x: -abs(x).mid())
        large, small = roots[: self.size - 1], roots[self.size - 1 :]
        if not all(abs(x) > abs(y) for x in large for y in small):
            return [arb.nan()]
        left, matrix, right = map(acb_mat, (self.left, self.matrix, self.right))
        last = (left * right).tolist()[-2:]
        for root in small:
            check_total_time()
            right = matrix * right - right * root
        top, bottom = (acb_mat([*(left * right).tolist()[:-2], x]).det() for x in last)
        return [(top / bottom).real]


def _commuting(steps: Steps) -> tuple[fmpq_mat, fmpq_mat]:
    """The two sides of a step, multiplied by a matrix that makes them commute."""
    size = steps.after.nrows()
    for shift in range(size + 1):
        if (both := steps.before + steps.after * shift).rank() == size:
            back = both.solve(steps.after)
            return back, identity(size) - back * shift
    raise ArithmeticError("the determinant of the levels' blocks is zero")


def _direct(steps: Steps, back: fmpq_mat, forth: fmpq_mat) -> Iterator[Pair]:
    """For n = 1, 2, …, by larger determinants, since x_i = back^(n − i)·forth^(i − 1)·y."""
    first, last = steps.first, steps.last
    while True:
        check_total_time()
        top, bottom = (stacked(first, last, rows_of(steps.quotient, [i])).det() for i in (0, 1))
        yield top, bottom
        first, last = first * back, last * forth


def transfer_cost(levels: Levels) -> Cost:
    w = magnitude(levels.width)
    bits = max(whole_bits(x) for rows in levels.rows for row in rows for x in row if x)
    return Cost(5e-8 * w**4.3 * bits**1.3, 3 * w**4 * bits)
