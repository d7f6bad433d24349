"""Masses over states at the moments that matter: the start, and a delivery.

Each function takes the entries of a link's `moving` matrix in the same numbers as the masses.
"""

import itertools
import math
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.algebra.numbers import Whole, cleared
from symline.algebra.ratio import Symbols
from symline.chain.exact import Wholes
from symline.chain.model import Chain
from symline.measures.rewards import phase_axis
from symline.model.line import Line
from symline.model.links import Link

Masses = NDArray[Any]
"""Floats, integers or integer polynomials."""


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


def whole_moving(link: Link, symbols: Symbols) -> tuple[Wholes, Whole]:
    """The link's `moving` matrix over a common denominator."""
    entries, scale = cleared([x for row in link.moving for x in row], symbols)
    return np.fromiter(entries, dtype=object).reshape(link.phases, -1), scale


def after_delivery(chain: Chain, masses: Masses, moving: Masses) -> Masses:
    """The part of the last link's turn that delivers a packet."""
    before = masses.reshape(len(moving), chain.shape[chain.relays[-1]], -1)
    delivered = np.zeros_like(before)
    delivered[:, :-1] = np.tensordot(moving, before[:, 1:], (0, 0))
    return delivered.ravel()


def delivery_weights(chain: Chain, moving: Masses) -> Masses:
    """For each state, the weight with which the last link delivers."""
    sides = len(moving), chain.shape[chain.relays[-1]]
    weights = np.zeros((*sides, chain.size // math.prod(sides)), dtype=moving.dtype)
    weights[:, 1:] = moving.sum(axis=1)[:, None, None]
    return weights.ravel()
