"""Claims about the capacity and the stationary law."""

from functools import partial
from typing import Any

import sympy

from symline.chain.levels import norm_bound
from symline.chain.matrices import matrix
from symline.core.budget import share_of_limit
from symline.core.errors import LimitError
from symline.core.line import Line
from symline.core.ratio import powers_of
from symline.core.value import as_ratio
from symline.measures.relays import occupancy, stationary
from symline.measures.sensitivity import sensitivity
from symline.measures.throughput import MEASURES, capacity, printed_flows
from symline.proofs.decide import FORMULA_SHARE, Difference, Setting, decide, sample_points
from symline.proofs.verdicts import Finding, weakest


def _capacity(at: Setting, line: Line | None = None) -> Any:
    return at.of(capacity(line or at.line, **at.keywords))


def theorem_2(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        upper, lower = (
            at.of(MEASURES[x](at.line, at.accuracy)) for x in ("upper_bound", "lower_bound")
        )
        middle = _capacity(at)
        # On two hops the three are one chain, which no interval could show.
        relation = "==" if line.hops == 2 else ">="
        return [Difference(middle - lower, relation), Difference(upper - middle, relation)]

    return decide(line, claim)


def flow_identity(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        relays, one = occupancy(at.line, **at.keywords), at.lift(1)
        links = zip(line.rates, relays.starvation, relays.blocking, strict=True)
        flows = [at.lift(p) * (one - at.of(idle)) * (one - at.of(full)) for p, idle, full in links]
        return [Difference(flow - flows[-1], "==") for flow in flows[:-1]]

    return decide(line, claim)


def flow_identity_as_printed(line: Line) -> Finding:
    if line.hops == 2:
        return Finding("not-applicable", "it is stated for links between two relays")

    def claim(at: Setting) -> list[Difference]:
        flows, true = map(at.of, printed_flows(at.line, at.accuracy)), _capacity(at)
        return [Difference(flow - true, "==") for flow in flows]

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
            balance = [at.lift(0) - x for x in law[(i - 1) * width : i * width]]
            blocks = {i: levels[i].down, i - 1: levels[i - 1].within, i - 2: levels[i - 2].up}
            for level, block in blocks.items():
                for cell, entry in (
                    block.todok().items() if level >= 0 and block is not None else ()
                ):
                    row, column = cell if as_printed else cell[::-1]
                    balance[row] += at.lift(entry) * law[level * width + column]
            found += [Difference(x, "==") for x in balance]
        return found

    return decide(line, claim)


level_recursion = partial(_level_recursion, as_printed=False)
level_recursion_as_printed = partial(_level_recursion, as_printed=True)


def level_norm_bound(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        if at.point is None:
            raise LimitError("a norm is not a rational function")
        return [Difference(at.of(norm_bound(at.line)) - _capacity(at), ">=")]

    return decide(line, claim)


def reversal(line: Line) -> Finding:
    if line == line.reversed():
        return Finding("proved", "the line is its own mirror image")
    return decide(
        line, lambda at: [Difference(_capacity(at) - _capacity(at, at.line.reversed()), "==")]
    )


def monotone(line: Line) -> Finding:
    def claim(at: Setting) -> list[Difference]:
        found = sensitivity(at.line, **at.keywords)
        sign = at.lift(1 if line.continuous else -1)
        gains = [*(sign * at.of(x) for x in found.gradient), *map(at.of, found.slot_gains)]
        return [Difference(gain, ">") for gain in gains]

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


def _rates_identity(gaps: list[Any], limit: Line, evidence: str) -> Finding:
    if not any(gaps):
        return Finding("proved", f"{evidence}, for all positive rates")
    points = sample_points(limit.symbols, 20)
    wrong = [x for x in points if any(gap.factored().xreplace(x) for gap in gaps if gap)]
    return weakest(
        [
            Finding("undecided", "the formulas differ"),
            *(Finding("refuted", "the limit differs", x) for x in wrong),
        ]
    )
