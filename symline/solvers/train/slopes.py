"""How means change with the moves of a chain too large to list: π·G′·v, from two trains."""

from collections.abc import Sequence

import numpy as np

from symline.base.progress import report_progress
from symline.chain.floats import Floats
from symline.chain.model import Chain, Choice, Move, Reward
from symline.solvers.perturbation import Tangents, by_weight
from symline.solvers.train.approximate import Reader
from symline.solvers.train.doubts import Doubts
from symline.solvers.train.operators import drift_slope, local_entries, pace_of
from symline.solvers.train.solution import Solution


def slope_reader(chain: Chain, rewards: Sequence[Reward], tangents: Tangents | None) -> Reader:
    """For each reward in turn: its mean, and then its slope along each tangent.

    The slopes take the drift's pace as the unit of rates, so that they compare with the means.
    """
    operators, leverage = [], 0.0
    for move, tangent in enumerate(tangents or by_weight(chain)):
        report_progress("links", move, len(chain.moves))
        operators.append(drift_slope(chain, move, tangent))
        leverage = max(leverage, sum(chain.shape) * _relative_slope(chain, move, tangent))

    def values(solution: Solution) -> Floats:
        rows = [
            [solution.mean(k), *(solution.between(x, k) if x else 0 for x in operators)]
            for k in range(len(rewards))
        ]
        return np.array(rows).ravel()

    def doubts(solution: Solution, found: Doubts) -> float:
        """A rare state's chance may go like a weight to the power of the number of slots."""
        misplaced = found.law + found.tilt
        return float(misplaced * abs(values(solution)).max() + leverage * found.unresolved.max())

    return Reader(rewards, values, doubts, alike=True)


def _relative_slope(chain: Chain, move: int, tangent: Move | Choice) -> float:
    """The largest slope of the logarithm of one of the move's weights."""
    weights = {(i, j): x for i, j, x in local_entries(chain, chain.matrices[move])}
    slopes = local_entries(chain, chain.tabulate(tangent, continuous=True))
    shares = (abs(x / weights[i, j]) for i, j, x in slopes if (i, j) in weights)
    return float(pace_of(chain) * max(shares, default=0))
