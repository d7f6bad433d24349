"""Masses over states at the moments that matter: the start, and a delivery."""

import itertools
import math

import numpy as np
import sympy

from symline.chain.exact import ScaledChain, Wholes, scalar
from symline.chain.model import Chain, LocalMap
from symline.measures.rewards import phase_axis
from symline.model.line import Line


def start_law(chain: Chain, line: Line) -> dict[int, sympy.Expr]:
    """The states in which the line can start, with their probabilities: all buffers are empty."""
    # A station's first arrangement has all its servers at rest.
    laws = [(sympy.S.One,) if i in line.stations else x.start for i, x in enumerate(line.links)]
    choices = [
        [(phase * math.prod(chain.shape[: phase_axis(chain, i)]), x) for phase, x in enumerate(law)]
        for i, law in enumerate(laws)
    ]
    return {
        sum(offset for offset, _ in picks): math.prod(chance for _, chance in picks)
        for picks in itertools.product(*choices)
    }


def delivering(scaled: ScaledChain, masses: Wholes) -> tuple[Wholes, Wholes]:
    """The masses after a step that delivers, and each state's weight of such a step.

    The first are in the scale of the whole chain, the second in that of its first mixture. Only a
    delivery changes the last relay in the last link's move, which is the first to be made.
    """
    chain, (first, *later) = scaled.chain, scaled.mixtures
    axis, last = chain.relays[-1], chain.matrices[0]
    held = np.arange(chain.size) // math.prod(chain.shape[:axis]) % chain.shape[axis]
    after, weights = 0 * masses, np.zeros(chain.size, dtype=object)
    for weight, local in first.jumps[: len(last.maps)]:
        sends = (local.pull(held) != held).astype(object) * scalar(weight)
        after, weights = after + local.push(masses * sends), weights + sends
    for matrix in chain.settling_matrices:
        after = matrix.maps[0].push(after)
    for mixture in later:
        after = mixture(after, LocalMap.push)
    return after, weights
