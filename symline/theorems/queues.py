"""Claims about the two estimates."""

from dataclasses import replace

import sympy

from symline.base.budget import Cost, magnitude, require
from symline.estimates.relay import Links, Real, Solution
from symline.estimates.solve import METHODS
from symline.measures.relays import occupancy
from symline.measures.throughput import capacity
from symline.model.line import Line
from symline.proofs.decide import decide
from symline.proofs.domain import domain_of
from symline.proofs.setting import Difference, Setting
from symline.proofs.verdicts import Finding, weakest


def _field_relay(method: str, size: int, success: list[Real]) -> Solution:
    """An estimate's own code for one relay, run on rational functions."""
    links = Links(tuple(success), tuple(1 - p for p in success), (size,))
    found: Solution = METHODS[method].sweep(links, [0 * success[0]] * 2)
    return found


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

        def claim(
            at: Setting, busy: sympy.Expr = busy, blocking: sympy.Expr = blocking
        ) -> list[Difference]:
            slopes = (busy.diff(r), -busy.diff(s), (s * busy).diff(s))
            conserved = Difference(
                at.lift(r * (1 - blocking) - s * busy), "==", "the flows in and out"
            )
            return [
                *(Difference(at.lift(slope), ">", "a slope and zero") for slope in slopes),
                conserved,
            ]

        findings.append(decide(None, claim, domain_of(None, symbols)))
    evidence = (
        "each relay conserves flow and is strictly monotone in its arrival rate r and service "
        "rate s, which leaves one solution"
    )
    sizes = ", ".join(map(str, sorted(set(line.buffers))))
    found = weakest(findings).saying(evidence)
    return replace(found, scope=found.scope or f"relays with m = {sizes}; all erasures")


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
            Difference.between(
                at.lift(field.to_sympy(estimated)), "==", truth, "an estimate and its true value"
            )
            for x in found
            for estimated, truth in zip([x.rates[-1], *x.relays[0].occupancy()], true, strict=True)
        ]

    return decide(line, claim).saying("both give the capacity and the occupancy law")
