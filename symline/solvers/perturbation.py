"""How a mean changes with the chain, from the linear system rather than from a formula."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from symline.chain.exact import ScaledChain, scalar
from symline.chain.model import Chain, LocalMap, Reward
from symline.core.budget import Cost, Deadline, magnitude, require
from symline.core.interval import Interval
from symline.core.progress import report_progress
from symline.core.ratio import polynomial_ring
from symline.solvers.certified.means import CertifiedLaw, certified_cost
from symline.solvers.fraction.means import exact_balance, exact_cost, exact_law
from symline.solvers.refinement.correctors import Corrector
from symline.solvers.refinement.equations import DIGITS_PER_ROUND, Poisson, with_corrector

_INSTEAD = "a smaller line"


def _mean(chain: Chain, reward: Reward, masses: NDArray[Any], total: int) -> fmpq:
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
    masses, total = exact_law(base)
    yield _mean(base, reward, masses, total)
    known = masses * scalar(t**0)
    for k in range(1, order + 1):
        report_progress("terms of the series", k, order + 1)
        flow = scaled.drift(known, LocalMap.push, left=True)
        source = np.array([int(entry[(k,)]) for entry in flow], dtype=object)
        masses, denominator = exact_balance(base, source, total=0)
        total *= denominator * scaled.scale
        yield _mean(base, reward, masses, total)
        known = known * (denominator * scaled.scale) + masses * scalar(t**k)


def exact_slopes(chain: Chain, reward: Reward) -> list[fmpq]:
    """The mean, then its derivative by each move's weight, for an irreducible chain."""
    each = exact_cost(chain)
    require(
        Cost(3 * len(chain.moves) * each.seconds, each.memory),
        f"exact slopes on {chain}",
        "--digits",
    )
    scaled, (law, total) = ScaledChain.of(chain), exact_law(chain)
    found = [_mean(chain, reward, law, total)]
    for move in range(len(chain.moves)):
        masses, denominator = exact_balance(chain, scaled.slope(move, law), total=0)
        found.append(_mean(chain, reward, masses, total * denominator * scaled.scale))
    return found


def certified_slopes(chain: Chain, reward: Reward, digits: int) -> list[Interval]:
    """The same, enclosed, as π·(∂G/∂w)·v from the law and one adjoint solve for v.

    (∂G/∂w)·v is a difference of two averages of v, so it is at most the span of v in size. That
    bounds the effect of the law's error, and the hitting time bounds the span of v's own error.
    """
    solving = certified_cost(chain, 3, digits)
    passes = 3e-7 * magnitude(chain.size) * len(chain.moves) ** 2
    require(Cost(2 * solving.seconds + passes, 2 * solving.memory), f"slopes on {chain}", _INSTEAD)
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
            values, unit = adjoint.solution(), masses.sum() * scaled.scale << adjoint.exponent
            found = [adjoint.enclosure]
            for move in range(len(chain.moves)):
                report_progress("slopes", move, len(chain.moves))
                found.append(
                    Interval.around(fmpq(scaled.slope(move, masses) @ values, unit), error)
                )
            if all(x.has_digits(digits) for x in found):
                return found
            places *= 2

    return with_corrector(chain, 2 * digits / DIGITS_PER_ROUND + 3, refine)
