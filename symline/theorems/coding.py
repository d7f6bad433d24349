"""Claims about network coding."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np
import sympy
from flint import nmod_mat

from symline.algebra.ratio import Ratio, powers_of
from symline.chain.rules import build_chain
from symline.measures.coded_ranks import rank_changes, rank_states, three_hop_rate
from symline.measures.coding import coded_capacity
from symline.measures.throughput import capacity
from symline.model.line import Line
from symline.proofs.decide import at_points, decide
from symline.proofs.domain import domain_of
from symline.proofs.setting import Difference, Setting
from symline.proofs.verdicts import Finding, weakest
from symline.quantities.simulate import simulate
from symline.values.value import as_ratio

Vector = tuple[int, ...]

_SPACES = ((2, 3), (3, 3), (5, 2))
"""Each (q, dimension) in which every case is counted."""
_COVERAGE = "GF(2)^3, GF(3)^3 and GF(5)^2"
_LARGE_FIELD = 2**31 - 1
"""A Mersenne prime, which stands in for q → ∞."""
_EPOCHS = 400_000
_MOST_SOLVED_RANKS = 400


@cache
def rank(vectors: tuple[Vector, ...], q: int) -> int:
    return int(nmod_mat(list(map(list, vectors)), q).rank()) if vectors else 0


@dataclass(frozen=True)
class _Mix:
    """A list of vectors, with the law of its uniformly random combination."""

    vectors: tuple[Vector, ...]
    law: dict[Vector, Fraction]

    def extended(self, vector: Vector, q: int) -> "_Mix":
        law: dict[Vector, Fraction] = Counter()  # type: ignore[assignment]
        for (packet, chance), k in itertools.product(self.law.items(), range(q)):
            law[tuple((x + k * y) % q for x, y in zip(packet, vector, strict=True))] += chance / q
        return _Mix((*self.vectors, vector), law)


@cache
def _all_mixes(q: int, dimension: int) -> list[_Mix]:
    """One list for every law that a list of any length can have.

    The law of a longer list depends only on the law so far and on the new vector, so the search
    is complete once no vector gives a new law. The vectors of positive chance are the span.
    """
    mixes, seen = [_Mix((), {(0,) * dimension: Fraction(1)})], set()
    seen.add(frozenset(mixes[0].law.items()))
    for mix in mixes:
        for vector in itertools.product(range(q), repeat=dimension):
            if (law := frozenset((longer := mix.extended(vector, q)).law.items())) not in seen:
                seen.add(law)
                mixes.append(longer)
    return mixes


def _lemma_2_cases(only_new: bool) -> Iterator[tuple[Fraction, Fraction, str, int]]:
    """The chance that a random combination of U adds nothing to V, and the lemma's bound."""
    for q, dimension in _SPACES:
        for mix, other in itertools.product(_all_mixes(q, dimension), repeat=2):
            sent, held = mix.vectors, other.vectors
            before, joint = rank(held, q), rank(held + sent, q)
            if joint > before or not only_new:
                useless = (x for packet, x in mix.law.items() if rank((*held, packet), q) == before)
                shared = rank(sent, q) + before - joint
                bound = Fraction(q) ** (shared - rank(sent, q))
                yield sum(useless, Fraction(0)), bound, f"U = {list(sent)}, V = {list(held)}", q


def _refuted_over(q: int, evidence: str) -> Finding:
    witness = {sympy.Symbol("q"): sympy.Integer(q)}
    return Finding("refuted", f"over GF({q}) {evidence}", witness, scope=f"GF({q})")


def _lemma_2(strict: bool) -> Finding:
    for chance, bound, case, q in _lemma_2_cases(only_new=strict):
        if chance >= bound if strict else chance != bound:
            return _refuted_over(
                q, f"with {case}, the probability is {chance} and the bound {bound}"
            )
    evidence = f"it holds for all sets U and V in {_COVERAGE}, by counting every possible case"
    return Finding("proved", evidence, scope=_COVERAGE)


def lemma_2(line: Line) -> Finding:
    return _lemma_2(strict=False)


def lemma_2_as_printed(line: Line) -> Finding:
    return _lemma_2(strict=True)


def corollary_1(line: Line) -> Finding:
    """A·b is a random combination of the columns of A."""
    for q, dimension in _SPACES:
        for mix in _all_mixes(q, dimension):
            if mix.law[(0,) * dimension] != Fraction(q) ** -rank(mix.vectors, q):
                return _refuted_over(q, f"it fails for A with the columns {list(mix.vectors)}")
    evidence = (
        f"it holds for all matrices with any number of columns from {_COVERAGE}, by counting "
        "every possible case"
    )
    return Finding("proved", evidence, scope=_COVERAGE)


def theorem_5(line: Line) -> Finding:
    return {2: _limit_in_q, 3: _limit_of_ranks}.get(line.hops, _by_simulation)(line)


def _limit_in_q(line: Line) -> Finding:
    """The ratio of the leading coefficients is the limit, wherever the lower one is not zero."""
    q = line.fresh_symbol("q")
    symbols = (*line.symbols, q)
    formula = as_ratio(coded_capacity(line, field=q), symbols)
    top, bottom = (powers_of(x, len(symbols) - 1) for x in (formula.numerator, formula.denominator))
    degree, one = max(*top, *bottom), formula.denominator**0
    upper, lower = (Ratio(x.get(degree, one * 0), one, symbols).to_sympy() for x in (top, bottom))

    def claim(at: Setting) -> list[Difference]:
        limit = at.lift(lower) * at.of(capacity(at.line, **at.keywords))
        return [
            Difference.between(at.lift(upper), "==", limit, "the leading coefficients in q"),
            Difference(at.lift(lower), "!=", "the denominator's leading coefficient and zero"),
        ]

    return decide(line, claim).saying(
        "the exact coded rate, a rational function of q, tends to the capacity"
    )


def _limit_of_ranks(line: Line) -> Finding:
    """The chain of ranks is continuous in 1/q, and at 0 its (a − c, b) is the exact chain.

    That chain has one stationary law, so the law of (a − c, b) tends to it, and the rate with it.
    """

    def claim(at: Setting) -> list[Difference]:
        limit = at.of(three_hop_rate(at.line, sympy.S.Zero, at.accuracy))
        true = at.of(capacity(at.line, **at.keywords))
        return [Difference.between(limit, "==", true, "the coded rate's limit and the capacity")]

    states = rank_states(line.buffers)
    if len(states) <= _MOST_SOLVED_RANKS:
        sampled = at_points(line, claim, 3)
        if not sampled.held:
            return sampled
    chain = build_chain(line)
    for link, targets in enumerate(chain.successors()[::-1]):
        for ranks in states:
            changes = rank_changes(link, ranks, line.buffers, sympy.S.Zero) or {ranks: 1}
            before, *after = (
                np.ravel_multi_index((a - c, b), chain.shape, order="F")
                for a, b, c in (ranks, *changes)
            )
            if after != [targets[before]] or sum(changes.values()) != 1:
                return Finding(
                    "undecided", f"at the ranks {ranks}, the limit is not the exact chain"
                )
    evidence = (
        f"coding is a chain on {len(states):,} triples of ranks, and as q grows its innovative "
        f"packets move just as the exact chain's do, {domain_of(line)}"
    )
    return Finding("proved", evidence)


def _by_simulation(line: Line) -> Finding:
    """Equal links come first: a bottleneck would hide almost any error in the rest of the line."""
    lines = {"with every erasure 1/2": Line("1/2", line.buffers, hops=line.hops)}
    if line.is_numeric and line not in lines.values():
        lines["with these links"] = line
    findings = [_simulated(x, words) for words, x in lines.items()]
    found = weakest(findings)
    evidence = "; ".join(x.evidence for x in findings if x.verdict == found.verdict)
    evidence = f"simulated coding over GF(2^31 - 1) gives, {evidence}"
    return replace(found, evidence=evidence, scope="a simulation")


def _simulated(line: Line, words: str) -> Finding:
    truth = capacity(line, digits=6)
    run = simulate(line, field=_LARGE_FIELD, epochs=_EPOCHS, seed=5)
    low, high = map(float, run.interval)
    close = abs(float(run.capacity) - float(truth)) <= high - low and not run.warnings
    doubt = ", in a run too short to trust" if run.warnings else ""
    evidence = (
        f"{words}, {run.interval[0].text} to {run.interval[1].text} (95%) against the capacity "
        f"{truth.text}{doubt}"
    )
    return Finding("checked" if close else "undecided", evidence)
