"""Claims about network coding."""

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

import sympy
from flint import nmod_mat

from symline.core.line import Line
from symline.core.ratio import Ratio, powers_of
from symline.core.value import as_ratio
from symline.measures.coding import coded_capacity
from symline.measures.throughput import capacity
from symline.proofs.decide import Difference, Setting, decide, sample_points
from symline.proofs.verdicts import Finding, describe
from symline.simulation.simulate import simulate

Vector = tuple[int, ...]

_SPACES = ((2, 3), (3, 2), (5, 2))
_COVERAGE = "GF(2)^3, GF(3)^2 and GF(5)^2"
_LARGE_FIELD = 2**31 - 1


@cache
def rank(vectors: tuple[Vector, ...], q: int) -> int:
    return int(nmod_mat(list(map(list, vectors)), q).rank()) if vectors else 0


def _families(q: int, dimension: int, most: int) -> Iterator[tuple[Vector, ...]]:
    vectors = list(itertools.product(range(q), repeat=dimension))
    for count in range(most + 1):
        yield from itertools.combinations(vectors, count)


def _combinations(vectors: Sequence[Vector], q: int) -> Iterator[Vector]:
    for factors in itertools.product(range(q), repeat=len(vectors)):
        yield tuple(
            sum(map(int.__mul__, factors, column)) % q for column in zip(*vectors, strict=True)
        )


def _lemma_2_cases() -> Iterator[tuple[Fraction, Fraction, str, int]]:
    """The chance that a random combination of U adds nothing to V, and the lemma's bound."""
    for q, dimension in _SPACES:
        for sent in _families(q, dimension, 2 if q > 2 else 3):
            packets = list(_combinations(sent, q))
            for held in _families(q, dimension, 1 if q > 2 else 2):
                before, joint = rank(held, q), rank(held + sent, q)
                if joint > before:
                    useless = sum(rank((*held, packet), q) == before for packet in packets)
                    shared = rank(sent, q) + before - joint
                    bound = Fraction(q**shared, q ** rank(sent, q))
                    yield (
                        Fraction(useless, len(packets)),
                        bound,
                        f"U = {list(sent)}, V = {list(held)}",
                        q,
                    )


def _lemma_2(strict: bool) -> Finding:
    count = 0
    for chance, bound, case, q in _lemma_2_cases():
        count += 1
        if chance >= bound if strict else chance != bound:
            evidence = (
                f"over GF({q}) with {case}, the probability is {chance} and the bound {bound}"
            )
            return Finding("refuted", evidence, {sympy.Symbol("q"): sympy.Integer(q)})
    return Finding(
        "checked", f"it holds for {count:,} pairs of small sets in {_COVERAGE}, by counting"
    )


def lemma_2(line: Line) -> Finding:
    return _lemma_2(strict=False)


def lemma_2_as_printed(line: Line) -> Finding:
    return _lemma_2(strict=True)


def corollary_1(line: Line) -> Finding:
    count = 0
    for q, dimension in _SPACES:
        for rows in filter(None, _families(q, dimension, 3 if q < 5 else 2)):
            images, count = list(_combinations(list(zip(*rows, strict=True)), q)), count + 1
            if Fraction(sum(not any(x) for x in images), len(images)) != Fraction(
                1, q ** rank(rows, q)
            ):
                return Finding(
                    "refuted",
                    f"it fails for A = {list(rows)} over GF({q})",
                    {sympy.Symbol("q"): sympy.Integer(q)},
                )
    return Finding(
        "checked", f"it holds for {count:,} matrices with rows in {_COVERAGE}, by counting"
    )


def theorem_5(line: Line) -> Finding:
    return _limit_in_q(line) if line.hops == 2 else _by_simulation(line)


def _limit_in_q(line: Line) -> Finding:
    """The ratio of the leading coefficients is the limit, wherever the lower one is not zero."""
    q = line.fresh_symbol("q")
    symbols = (*line.symbols, q)
    formula = as_ratio(coded_capacity(line, field=q), symbols)
    top, bottom = (powers_of(x, len(symbols) - 1) for x in (formula.numerator, formula.denominator))
    degree, one = max(*top, *bottom), formula.denominator**0
    upper, lower = (Ratio(x.get(degree, one * 0), one, symbols).to_sympy() for x in (top, bottom))

    def claim(at: Setting) -> list[Difference]:
        gap = at.lift(upper) - at.lift(lower) * at.of(capacity(at.line, **at.keywords))
        return [Difference(gap, "=="), Difference(at.lift(lower), "!=")]

    return decide(line, claim).saying(
        "the exact coded rate, a rational function of q, tends to the capacity"
    )


def _by_simulation(line: Line) -> Finding:
    point = sample_points(line.symbols, 20)[2]
    numeric = line.subs(point)
    truth, run = (
        capacity(numeric, digits=6),
        simulate(numeric, field=_LARGE_FIELD, epochs=200_000, seed=5),
    )
    low, high = map(float, run.interval)
    close = abs(float(run.capacity) - float(truth)) <= high - low and not run.warnings
    where = f" at {describe(point)}" if point else ""
    evidence = (
        f"simulated coding over GF(2^31 - 1){where} gives {run.interval[0].text} to "
        f"{run.interval[1].text} (95%), against the capacity {truth.text}"
    )
    return Finding("checked" if close else "undecided", evidence)
