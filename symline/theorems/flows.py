"""Claims about the capacity and the stationary law."""

from dataclasses import replace
from functools import partial

import sympy

from symline.algebra.ratio import Ratio, powers_of
from symline.base.budget import check_total_time, share_of_limit
from symline.base.errors import LimitError
from symline.chain.levels import level_matrices, norm_bound
from symline.chain.matrices import matrix
from symline.measures.evaluate import evaluate
from symline.measures.relays import occupancy, stationary
from symline.measures.throughput import LOWER_BOUND, UPPER_BOUND, capacity, printed_flows
from symline.model.line import Line
from symline.proofs.decide import FORMULA_SHARE, at_points, decide
from symline.proofs.domain import domain_of
from symline.proofs.sampling import sample_points
from symline.proofs.setting import Amount, Difference, Setting
from symline.proofs.verdicts import Finding, describe, weakest
from symline.quantities.sensitivity import sensitivity
from symline.theorems.structure import lemma_1b
from symline.values.value import Value, as_ratio

_NORM_POINTS = 12
_WIDEST_SHOWN = 6


def _capacity(at: Setting, line: Line | None = None) -> Amount:
    return at.of(capacity(line or at.line, **at.keywords))


def theorem_2(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        upper, lower = (
            at.of(evaluate(x, at.line, at.accuracy)) for x in (UPPER_BOUND, LOWER_BOUND)
        )
        middle = _capacity(at)
        # On two hops the three are one chain, which no interval could show.
        relation = "==" if line.hops == 2 else ">="
        return [
            Difference.between(middle, relation, lower, "the capacity and its lower bound"),
            Difference.between(upper, relation, middle, "the capacity and its upper bound"),
        ]

    return decide(line, claim)


def flow_identity(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        relays, one = occupancy(at.line, **at.keywords), at.lift(1)
        links = zip(line.rates, relays.starvation, relays.blocking, strict=True)
        flows = [at.lift(p) * (one - at.of(idle)) * (one - at.of(full)) for p, idle, full in links]
        return [Difference.between(flow, "==", flows[-1], "the sides") for flow in flows[:-1]]

    return decide(line, claim)


def flow_identity_as_printed(line: Line) -> Finding:
    if line.hops == 2:
        return Finding("not-applicable", "it is stated for links between two relays")

    def claim(at: Setting) -> list[Difference]:
        flows, true = map(at.of, printed_flows(at.line, at.accuracy)), _capacity(at)
        return [Difference.between(flow, "==", true, "the sides") for flow in flows]

    return decide(line, claim)


def _level_recursion(line: Line, as_printed: bool) -> Finding:
    """Γ⁻ is regular, so π_i = H_i·π_0 for all i just when each level obeys the recursion's step."""
    if as_printed and line.hops == 2:
        return Finding("not-applicable", "on two hops the blocks are numbers, so it is no misprint")

    def claim(at: Setting) -> list[Difference]:
        law = [at.of(x) for x in stationary(at.line, **at.keywords).probabilities]
        levels, found = matrix(at.line).levels, []
        width = levels[0].within.rows
        for i in range(1, len(levels)):
            inflows = [at.lift(0)] * width
            blocks = {i: levels[i].down, i - 1: levels[i - 1].within, i - 2: levels[i - 2].up}
            for level, block in blocks.items():
                for cell, entry in (
                    block.todok().items() if level >= 0 and block is not None else ()
                ):
                    row, column = cell if as_printed else cell[::-1]
                    inflows[row] += at.lift(entry) * law[level * width + column]
            sides = f"the two sides of a balance equation of level {i - 1}"
            own = zip(inflows, law[(i - 1) * width : i * width], strict=True)
            found += [Difference.between(inflow, "==", mass, sides) for inflow, mass in own]
        return found

    return decide(line, claim)


def _with_true_gap(line: Line, as_printed: bool) -> Finding:
    """A failure is found in one balance equation. Say by how much H_i·π_0 itself misses π_i."""
    found = _level_recursion(line, as_printed)
    if found.verdict != "refuted" or matrix(line).levels[0].within.rows > _WIDEST_SHOWN:
        return found
    numeric = line.subs(found.witness or {})
    law = [x.value for x in stationary(numeric, exact=True).probabilities]
    blocks = level_matrices(numeric, as_printed=as_printed)
    levels = sympy.Matrix(len(blocks), blocks[0].rows, law).T
    for i, block in enumerate(blocks):
        if any(gap := levels[:, i] - block * levels[:, 0]):
            where = f"at {describe(found.witness)}" if found.witness else "for these numbers"
            entries = ", ".join(
                str(x) if len(str(x)) < 14 else Value.approximate(x, 3).text for x in gap
            )
            return replace(
                found, evidence=f"it fails {where}, where pi_{i} - H_{i} pi_0 = ({entries})"
            )
    return found


level_recursion = partial(_with_true_gap, as_printed=False)
level_recursion_as_printed = partial(_with_true_gap, as_printed=True)


def level_norm_bound(line: Line) -> Finding:
    """If π_i = H_i·π_0, then 1 = |Σ π_i| ≤ ‖Σ H_i‖·|π_0|; and the capacity is p_h·(1 − |π_0|).

    That recursion is the balance equations, solved level by level, if no epoch skips a level and
    every Γ⁻ is regular. Both show in the zero pattern. The points test the code of the bound.
    """

    def claim(at: Setting) -> list[Difference]:
        bound = at.of(norm_bound(at.line))
        return [Difference.between(bound, ">=", _capacity(at), "the bound and the capacity")]

    sampled = at_points(line, claim, _NORM_POINTS)
    if sampled.verdict != "checked":
        return sampled
    found = matrix(line)
    width = found.levels[0].within.rows
    stepwise = all(abs(i // width - j // width) <= 1 for i, j in found.matrix.todok())
    if not (stepwise and lemma_1b(line).verdict == "proved"):
        return sampled
    evidence = (
        "no epoch skips a level and every Gamma- is invertible, so pi_i = H_i pi_0; then "
        f"1 <= |sum of H_i| |pi_0|, which is the bound, {domain_of(line)}"
    )
    return Finding("proved", evidence)


def reversal(line: Line) -> Finding:
    if line == line.reversed():
        return Finding("proved", "the line is its own mirror image")

    def claim(at: Setting) -> list[Difference]:
        mirrored = _capacity(at, at.line.reversed())
        return [Difference.between(_capacity(at), "==", mirrored, "the two capacities")]

    return decide(line, claim)


def monotone(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        found = sensitivity(at.line, **at.keywords)
        sign = at.lift(1 if line.continuous else -1)
        gains = [*(sign * at.of(x) for x in found.gradient), *map(at.of, found.slot_gains)]
        return [Difference(gain, ">", "a gain and zero") for gain in gains]

    return decide(line, claim)


def theorem_6(line: Line) -> Finding:
    """For these buffers and all positive rates."""
    rates, step = sympy.symbols(f"l1:{line.hops + 1}"), sympy.Symbol("tau")
    stepped = Line(rates=rates, step=step, buffers=line.buffers)
    limit = Line(rates=rates, buffers=line.buffers)
    try:
        with share_of_limit(FORMULA_SHARE * 10):
            formula = as_ratio(capacity(stepped), stepped.symbols)
    except LimitError:
        check_total_time()
        return _generator_limit(stepped, limit, step)
    at_zero = powers_of(formula.denominator, stepped.symbols.index(step)).get(0)
    if at_zero is None or min(at_zero.coeffs()) * max(at_zero.coeffs()) < 0:
        return _generator_limit(stepped, limit, step)
    gap = formula.subs({step: 0}, limit.symbols) - as_ratio(capacity(limit), limit.symbols)
    return _rates_identity(
        [gap],
        limit,
        "the formula in tau is continuous at 0, where it is that of the continuous chain",
    )


def _generator_limit(stepped: Line, limit: Line, step: sympy.Symbol) -> Finding:
    """An irreducible chain's law is continuous in its generator, so (P − I)/τ → Q is enough."""
    entries, rates = matrix(stepped).matrix.todok(), matrix(limit).matrix.todok()
    pairs = {
        (entries.get(k, sympy.S.Zero), rates.get(k, 0)) for k in {*entries, *rates} if k[0] != k[1]
    }
    gaps = [sympy.expand(entry / step).subs(step, 0) - rate for entry, rate in pairs]
    ratios = [Setting(limit, limit.symbols).lift(gap) for gap in gaps]
    return _rates_identity(
        ratios, limit, "(P - I)/tau tends to the continuous chain's irreducible generator"
    )


def _rates_identity(gaps: list[Ratio], limit: Line, evidence: str) -> Finding:
    if not any(gaps):
        return Finding(
            "proved",
            f"{evidence}, for all positive rates",
            scope=f"m = ({','.join(map(str, limit.buffers))}); all positive rates",
        )
    points = sample_points(domain_of(limit), 20)
    wrong = [x for x in points if any(gap.factored().xreplace(x) for gap in gaps if gap)]
    return weakest(
        [
            Finding("undecided", "the formulas differ"),
            *(Finding("refuted", "the limit differs", x) for x in wrong),
        ]
    )
