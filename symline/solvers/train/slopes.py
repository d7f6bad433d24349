"""How means change with the moves of a chain too large to list: π·G′·v, from two trains."""

from collections.abc import Sequence

import numpy as np

from symline.chain.model import Chain, Reward
from symline.core.interval import Interval
from symline.core.progress import report_progress
from symline.core.value import Value
from symline.solvers.perturbation import Tangents, by_weight
from symline.solvers.train.approximate import Reading, settle
from symline.solvers.train.costs import require_approximate
from symline.solvers.train.equations import Answers
from symline.solvers.train.operators import Drift, drift_slope
from symline.solvers.train.solution import Solution


def approximate_slopes(
    chain: Chain,
    rewards: Sequence[Reward],
    tangents: Tangents | None,
    answers: Answers,
    digits: int,
) -> list[Value]:
    """`answers` gets, for each reward in turn, its mean and then its slope along each tangent."""
    require_approximate(chain, len(rewards))
    pace, operators = Drift.of(chain).pace, []
    for move, tangent in enumerate(tangents or by_weight(chain)):
        report_progress("slopes", move, len(chain.moves))
        operators.append(drift_slope(chain, move, tangent))

    def in_units(found: list[Interval]) -> Sequence[Interval]:
        """Slopes were taken with the pace as the unit of rates, to compare with the means."""
        unit = Interval.around(pace)
        return answers([x / unit if k % (len(operators) + 1) else x for k, x in enumerate(found)])

    def read(solution: Solution) -> Reading:
        values = np.array(
            [
                [solution.mean(k), *(solution.between(x, k) if x else 0 for x in operators)]
                for k in range(len(rewards))
            ]
        )
        rounding = max(map(solution.rounding, range(len(rewards))))
        doubts = np.full(values.size, solution.disagreement * abs(values[:, 1:]).max())
        return Reading(values.ravel(), doubts, rounding)

    return settle(chain, rewards, read, in_units, digits, alike=True)
