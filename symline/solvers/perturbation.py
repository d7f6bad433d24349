"""How a mean changes with the chain, from the linear system rather than from a formula."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.ratio import polynomial_ring
from symline.base.budget import Cost, Deadline, magnitude, require
from symline.base.progress import report_progress
from symline.chain.exact import ScaledChain, Wholes, scalar
from symline.chain.model import Chain, Choice, LocalMap, Move, Reward
from symline.solvers.certified.means import CertifiedLaw, certified_cost
from symline.solvers.fraction.means import exact_balance, exact_cost, exact_law
from symline.solvers.refinement.correctors import Corrector
from symline.solvers.refinement.equations import DIGITS_PER_ROUND, Poisson, with_corrector

Tangents = Sequence[Move | Choice]
"""For each of the first moves, its branches with their weights' derivatives as the weights."""

_INSTEAD = "a smaller line"


def _mean(chain: Chain, reward: Reward, masses: Wholes, total: int) -> fmpq:
    return fmpq(reward.total(masses.reshape(chain.shape, order="F")), total)


def series_cost(base: Chain, order: int) -> Cost:
    solving = exact_cost(base)
    growth = magnitude(order + 1)
    return Cost(
        solving.seconds * growth**2 + 2e-5 * magnitude(base.size) * growth**2,
        solving.memory * growth,
    )


def mean_series(base: Chain, shifted: Chain, reward: Reward, order: int) -> Iterator[fmpq]:
    """Taylor coefficients in the symbol t of `shifted`, which at t = 0 is the irreducible `base`.

    With G = Σ G_j·t^j, the law's coefficients solve π_k·G_0 = −Σ_(j≥1) π_(k−j)·G_j in turn.
    """
    require(series_cost(base, order), f"a series of order {order} on {base}", "a lower order")
    scaled, t = ScaledChain.of(shifted), polynomial_ring(shifted.symbols).gen(0)
    scale = int((scaled.scale * t**0)[(0,)])
    masses, total = exact_law(base)
    yield _mean(base, reward, masses, total)
    known = masses * scalar(t**0)
    for k in range(1, order + 1):
        report_progress("terms of the series", k, order + 1)
        flow = scaled.drift(known, LocalMap.push, left=True)
        source = np.array([int(entry[(k,)]) for entry in flow], dtype=object)
        masses, denominator = exact_balance(base, source, total=0)
        total *= denominator * scale
        yield _mean(base, reward, masses, total)
        known = known * (denominator * scale) + masses * scalar(t**k)


def exact_slopes_cost(chain: Chain) -> Cost:
    """A solve for each move, whose numbers are longer than those of the law."""
    each = exact_cost(chain)
    return Cost(3 * len(chain.moves) * each.seconds, each.memory)


def exact_slopes(chain: Chain, reward: Reward, tangents: Tangents | None = None) -> list[fmpq]:
    """The mean, then its derivative along each move's tangent: by default, by its weight.

    No tangent may lead out of the long-run states.
    """
    advice = "leaving out --exact, or a smaller line"
    require(exact_slopes_cost(chain), f"exact slopes on {chain}", advice)
    scaled, (law, total) = ScaledChain.of(chain), exact_law(chain)
    found = [_mean(chain, reward, law, total)]
    for move, tangent in enumerate(tangents or by_weight(chain)):
        source, scale = scaled.slope(move, tangent, law)
        masses, denominator = exact_balance(chain, source, total=0)
        found.append(_mean(chain, reward, masses, total * denominator * scale))
    return found


def by_weight(chain: Chain) -> Tangents:
    return [
        Choice(tuple(replace(branch, weight=sympy.S.One) for branch in move.branches))
        for move in chain.moves
    ]


def certified_slopes_cost(chain: Chain, digits: int) -> Cost:
    """The law and one adjoint solve, then a pass over the states for each move."""
    solving = certified_cost(chain, 3, digits)
    passes = 3e-7 * magnitude(chain.size) * len(chain.moves) * len(chain.branches)
    return Cost(2 * solving.seconds + passes, 2 * solving.memory)


def certified_slopes(
    chain: Chain, reward: Reward, digits: int, tangents: Tangents | None = None
) -> list[Interval]:
    """The same, enclosed, as π·G′·v from the law and one adjoint solve for v.

    For each branch, (∂G/∂w)·v is a difference of two averages of v, so it is at most the span of
    v in size. That bounds the effect of the law's error, and the hitting time bounds the span of
    v's own error. A slope near zero may come back with fewer digits.
    """
    require(certified_slopes_cost(chain, digits), f"slopes on {chain}", _INSTEAD)
    scaled, deadline = ScaledChain.of(chain), Deadline(f"slopes on {chain}", _INSTEAD)

    def refine(corrector: Corrector) -> list[Interval]:
        law, places = CertifiedLaw(chain, corrector), digits + 6
        adjoint = Poisson(chain, corrector, reward.vector(chain), keep=True)
        while True:
            masses, law_error = law.refined(places)
            while law.hitting_time * adjoint.residual_size * 10**places > 1:
                deadline.check()
                adjoint.improve()
            error = 4 * (law_error * adjoint.reach + law.hitting_time * adjoint.residual_size)
            values, unit = adjoint.solution(), masses.sum() << adjoint.exponent
            found = [adjoint.enclosure]
            for move, tangent in enumerate(tangents or by_weight(chain)):
                report_progress("links whose effect is found", move, len(chain.moves))
                flow, scale = scaled.slope(move, tangent, masses)
                steepness = to_fmpq(sum(abs(branch.weight) for branch in tangent.branches))
                found.append(Interval.around(fmpq(flow @ values, unit * scale), error * steepness))
            if all(x.has_digits(digits) for x in found) or places > 2 * digits:
                return found
            places *= 2

    return with_corrector(chain, 2 * digits / DIGITS_PER_ROUND + 3, refine)
