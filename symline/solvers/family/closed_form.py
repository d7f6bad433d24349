"""The quotient of two recurrent sequences as a formula in n, where square roots suffice."""

import itertools
from collections.abc import Iterator
from functools import reduce

import sympy
from flint import fmpz_mpoly

from symline.algebra.elimination import back_substituted, eliminated
from symline.algebra.ratio import Ratio, Symbols
from symline.base.budget import check_total_time
from symline.solvers.family.recurrence import Sequences
from symline.solvers.family.roots import irreducible_factors
from symline.solvers.family.surds import Surd, as_ratio


def closed_form(
    sequences: Sequences, symbols: Symbols, n: sympy.Symbol
) -> tuple[sympy.Expr, list[fmpz_mpoly]] | None:
    """Each sequence is Σ c·n^j·μ^n over the roots μ, from some n on; the first terms give the c.

    With the formula come polynomials at whose zeros its top and bottom both vanish, as where two
    roots meet. None if some root has a degree above 2.
    """
    parts = irreducible_factors(sequences.denominator[::-1])
    if any(len(part) > 3 for part, _ in parts):
        return None
    modes = [(Surd.root_of(part, symbols), j) for part, count in parts for j in range(count)]
    start = sequences.first - sequences.order
    terms = sequences.terms
    system = [
        [*_basis(modes, size), *(as_ratio(x, symbols) for x in terms[size - 1])]
        for size in range(start, sequences.first)
    ]
    weights = solved(system, symbols)
    scale = _clearing(weights)
    top, bottom = (_sum(modes, (x * scale for x in column), n) for column in weights)
    early = [
        (Ratio.reduced(a, b, symbols).factored() if b else sympy.nan, sympy.Eq(n, size))
        for size, (a, b) in enumerate(terms[: start - 1], 1)
    ]
    common = [a.gcd(b) for a, b in terms[start - 1 :]]
    return sympy.Piecewise(*early, (top / bottom, True)), [scale.numerator, *common]


def _basis(modes: list[tuple[Surd, int]], size: int) -> Iterator[Ratio]:
    """With n^j·μ^n = a + b·√Δ: a for every root, and also b·Δ for a pair of conjugate roots."""
    for root, j in modes:
        term = reduce(Surd.__mul__, [root] * size, root.like(size**j * root.plain.denominator**0))
        yield from (term.plain, term.rooted * term.radicand) if root.rooted else (term.plain,)


def solved(rows: list[list[Ratio]], symbols: Symbols) -> list[list[Ratio]]:
    """The solution for each column that stands to the right of a square system."""
    zero, minus_one = (Ratio.from_sympy(x, symbols) for x in (0, -1))
    unknowns, sides = range(len(rows)), range(len(rows), len(rows[0]))
    combinations = eliminated(map(_equation, rows), unknowns, zero)
    chosen = (dict.fromkeys(sides, zero) | {side: minus_one} for side in sides)
    solutions = (back_substituted(combinations, known, zero) for known in chosen)
    return [[solution[k] for k in unknowns] for solution in solutions]


def _equation(row: list[Ratio]) -> dict[int, Ratio]:
    check_total_time()
    return dict(enumerate(row))


def _clearing(columns: list[list[Ratio]]) -> Ratio:
    """The factor that makes the entries polynomials with no common factor."""
    entries = list(itertools.chain(*columns))
    above = reduce(lambda a, b: a * (b / a.gcd(b)), (x.denominator for x in entries))
    below = reduce(fmpz_mpoly.gcd, (x.numerator for x in entries))
    return Ratio.reduced(above, below, entries[0].symbols)


def _sum(modes: list[tuple[Surd, int]], weights: Iterator[Ratio], n: sympy.Symbol) -> sympy.Expr:
    """Twice the sequence, since a surd and its conjugate add up to twice their plain part."""
    by_root: dict[sympy.Expr, sympy.Expr] = {}
    for root, j in modes:
        weight = Surd(next(weights), next(weights) if root.rooted else root.rooted, root.radicand)
        for base, factor in ((root, weight), (root.conjugate, weight.conjugate)):
            key = base.to_sympy()
            by_root[key] = by_root.get(key, 0) + factor.to_sympy() * n**j
    return sympy.Add(*(factor * root**n for root, factor in by_root.items()))
