"""Claims about the two estimates."""

import itertools
from fractions import Fraction
from typing import Any

import sympy
from flint import fmpq, fmpq_mat

from symline.core.budget import Cost, magnitude, require
from symline.core.decimals import to_fmpq
from symline.core.line import Line
from symline.core.value import Value
from symline.estimates.gaps import upsilon
from symline.estimates.relay import Links
from symline.estimates.solve import METHODS
from symline.measures.relays import occupancy
from symline.measures.throughput import capacity
from symline.proofs.decide import Difference, Setting, decide
from symline.proofs.verdicts import Finding, weakest

_MOST_SLOTS_IN_THEOREM_4 = 40


def _field_relay(method: str, size: int, success: list[Any]) -> Any:
    """An estimate's own code for one relay, run on rational functions."""
    links = Links(tuple(success), tuple(1 - p for p in success), (size,))
    return METHODS[method].sweep(links, [0 * success[0]] * 2)


def theorem_3(line: Line) -> Finding:
    """A relay fed at rate r and served at rate s is busy with probability B, and passes T = s·B.

    If r·(1 − p_b) = T, flow is conserved. If also B rises with r and falls with s while T rises
    with both, a second solution with more flow would have, relay by relay, a larger s, a smaller B
    and so a smaller next r; yet the last r is the flow. With equal flow, all of them are equal.
    A solution exists by Brouwer's theorem.
    """
    require(Cost(1e-5 * magnitude(max(line.buffers)) ** 4), "a relay's formulas", "smaller buffers")
    r, s = symbols = sympy.symbols("r s")
    field, findings = sympy.QQ.frac_field(*symbols), []
    for size in sorted(set(line.buffers)):
        [relay] = _field_relay("rbie", size, [field(r), field(s)]).relays
        busy, blocking = map(field.to_sympy, (relay.busy, relay.blocking))

        def claim(at: Setting, busy: Any = busy, blocking: Any = blocking) -> list[Difference]:
            slopes = (busy.diff(r), -busy.diff(s), (s * busy).diff(s))
            conserved = Difference(at.lift(r * (1 - blocking) - s * busy), "==")
            return [*(Difference(at.lift(slope), ">") for slope in slopes), conserved]

        findings.append(decide(None, claim, symbols))
    evidence = (
        "each relay conserves flow and is strictly monotone in its arrival rate r and service "
        "rate s, which leaves one solution"
    )
    return weakest(findings).saying(evidence)


def two_hop_estimates(line: Line) -> Finding:
    if line.hops != 2:
        return Finding("not-applicable", "it is stated for two hops")
    require(Cost(1e-5 * magnitude(line.buffers[0]) ** 4), "a relay's formulas", "smaller buffers")
    field = sympy.QQ.frac_field(*line.symbols, sympy.Dummy())
    # With nothing to block the last link, one sweep is the fixed point.
    found = [
        _field_relay(name, line.buffers[0], list(map(field, line.success))) for name in METHODS
    ]

    def claim(at: Setting) -> list[Difference]:
        [law] = occupancy(at.line, **at.keywords).occupancy
        true = [at.of(capacity(at.line, **at.keywords)) * at.lift(line.epoch), *map(at.of, law)]
        return [
            Difference(at.lift(field.to_sympy(estimated)) - truth, "==")
            for x in found
            for estimated, truth in zip([x.rates[-1], *x.relays[0].occupancy()], true, strict=True)
        ]

    return decide(line, claim).saying("both give the capacity and the occupancy law")


def _tandem(
    weights: list[fmpq], erasures: list[fmpq], size: int, last: fmpq, refusal: fmpq, count: int
) -> tuple[fmpq, list[fmpq]]:
    """Theorem 4's system as a chain on (the gap's component, the occupancy), built from scratch.

    Returns the blocking probability, and the law of the gaps at the second node from 1 to `count`.
    """
    states = list(itertools.product(range(len(weights)), range(size + 1)))
    index, total = {state: i for i, state in enumerate(states)}, len(states)
    quiet, seen = fmpq_mat(total, total), fmpq_mat(total, total)
    arrivals, blocked = fmpq_mat(total, 1), fmpq_mat(total, 1)
    for (phase, held), i in index.items():
        sends = [
            (quiet, last, held),
            (seen, (1 - last) * refusal, held),
            (seen, (1 - last) * (1 - refusal), held - 1),
        ]
        for moves, chance, left in sends if held else [(quiet, fmpq(1), 0)]:
            arrives = chance * (1 - erasures[phase])
            moves[i, index[phase, left]] += chance * erasures[phase]
            for following, weight in enumerate(weights):
                moves[i, index[following, min(left + 1, size)]] += arrives * weight
            arrivals[i, 0] += arrives
            blocked[i, 0] += arrives * (left == size)
    ones, system = fmpq_mat(total, 1, [1] * total), (quiet + seen).transpose()
    for i in range(total):
        system[i, i] -= 1
        system[0, i] = 1
    law = system.solve(fmpq_mat(total, 1, [1] + [0] * (total - 1))).transpose()
    masses, gaps = law * seen / (law * seen * ones)[0, 0], []
    for _ in range(count):
        gaps.append((masses * seen * ones)[0, 0])
        masses *= quiet
    return (law * blocked)[0, 0] / (law * arrivals)[0, 0], gaps


def _theorem_4(line: Line, as_printed: bool) -> Finding:
    mixtures = (
        (["1"], ["1/2"]),
        (["1/3", "2/3"], ["1/5", "7/10"]),
        (["1/2", "1/3", "1/6"], ["1/10", "3/5", "4/5"]),
    )
    sizes = sorted({min(size, _MOST_SLOTS_IN_THEOREM_4) for size in line.buffers})
    cases = list(itertools.product(mixtures, sizes, ("2/5", "1/7"), ("1/9", "3/4")))
    for (weights, erasures), size, last, refusal in cases:
        # The printed ζ + (1 − ζ)(1 − q) is the right formula with 1 − q for q.
        found = upsilon(
            weights, erasures, size, last, 1 - Fraction(refusal) if as_printed else refusal
        )
        stays, chances = [fmpq(x) for x in (*erasures, last)], [fmpq(x) for x in weights]
        # Two laws with n phases in all that agree on n terms agree on every term.
        count = len(weights) * (size + 2) + 1
        blocking, gaps = _tandem(chances, stays[:-1], size, stays[-1], fmpq(refusal), count)
        pairs = list(zip(found.output_weights, stays, strict=True))
        mixed = [sum(w.raw * (1 - x) * x**k for w, x in pairs) for k in range(count)]
        if found.blocking.raw != blocking or mixed != gaps:
            point = {"m": size, "zeta_N": last, "q": refusal} | {
                f"zeta_{i}": x for i, x in enumerate(erasures, 1)
            }
            witness = {sympy.Symbol(name): sympy.Rational(x) for name, x in point.items()}
            said, true = (
                Value.approximate(to_fmpq(x), 5).text for x in (found.blocking.raw, blocking)
            )
            evidence = f"the chain's gap law or blocking ({true}) is not the map's ({said})"
            return Finding("refuted", evidence, witness)
    return Finding(
        "checked",
        f"in {len(cases)} cases, a chain built apart has exactly the same gap law and blocking",
    )


def theorem_4(line: Line) -> Finding:
    return _theorem_4(line, as_printed=False)


def theorem_4_as_printed(line: Line) -> Finding:
    return _theorem_4(line, as_printed=True)


def alpha_as_printed(line: Line) -> Finding:
    """With geometric arrivals the idle time has the same law, so flow alone fixes α."""
    erasure, last = sympy.Rational(1, 2), sympy.Rational(1, 4)
    size = min(line.buffers[0], _MOST_SLOTS_IN_THEOREM_4)
    alpha = upsilon([1], [erasure], size, last, 0).alpha.value
    gap = 1 / capacity(Line([erasure, last], [size]), exact=True).value
    printed = alpha / (1 - erasure) + (1 - alpha) / (1 - last)
    if printed == gap:
        return Finding("checked", "it gives the true mean gap on one two-hop line")
    witness = dict(
        zip(sympy.symbols("m zeta_1 zeta_N q"), map(sympy.S, (size, erasure, last, 0)), strict=True)
    )
    said, true = (Value.approximate(x, 5).text for x in (printed, gap))
    return Finding("refuted", f"it gives the mean gap {said}, but the chain's is {true}", witness)
