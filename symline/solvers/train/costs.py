"""What trains cost. Decisions rest on these estimates and not on the clock, so runs repeat.

The factors in the formulas are seconds and bytes, fitted to the runs of docs/performance.md.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

from symline.base.budget import Cost, magnitude, require
from symline.chain.model import Chain

SWEEPS = 2
"""At each rank."""
FIRST_RANKS = 3
"""So many are needed before an error can be estimated."""
FEW_REWARDS = 10
"""Up to so many get relative values of their own. More are read off the law, to fewer digits."""
WALKERS = 16
SPREAD = 300
"""The residual's root sum of squares, as the sweeps see it, over its largest value: about this."""

_ROUNDING = 1e-13
"""Times the root of the number of states: about what rounding adds to a proved bound."""
_RESIDUAL_AT_RANK_25, _RESIDUAL_GROWTH, _RESIDUAL_DECAY = 1e-7, 1.2, 4.7
"""Fitted to even lines: the residual grows like a power of the root of the number of states, and
falls like a power of the rank."""
_FIRST_RANK, _LEAST_PROVING_RANK, _MOST_RANK = 6, 19, 1000
_RANK_GROWTH = 1.38
"""The cost goes like the cube of the rank, so each rank costs more than all before it."""
_SAMPLES = 10
"""All the runs that guide and judge the trains of an easy chain, in the shortest samples."""
_STIFFEST = 10**7
"""The widest ratio of weights at which the errors have been tested."""
_MOST_SIMULATED_SLOTS = 10**6


def instead(chain: Chain) -> str:
    """What is left where trains fail. The estimates need the paper's model, in discrete time."""
    ways = ["a smaller line"]
    if chain.plain and not chain.continuous:
        ways.append("symline estimate")
    if sum(chain.shape) <= _MOST_SIMULATED_SLOTS:
        ways.append("symline simulate")
    return " or ".join(ways)


def ranks() -> Iterator[int]:
    rank = _FIRST_RANK
    while True:
        yield rank
        rank = math.ceil(_RANK_GROWTH * rank)


def core_seconds(rank: float, levels: float, operator_rank: int, steps: float = 10) -> float:
    """For one core in a sweep, solved in so many steps."""
    product = operator_rank * levels * rank**2 * (2 * rank + operator_rank * levels)
    step = 4e-5 + 4e-11 * product + 3e-10 * steps * levels * rank**2
    return 1.2e-3 + steps * step + 1.3e-9 * product + 4e-9 * levels**3


def stage_cost(chain: Chain, rank: int) -> Cost:
    """Of the sweeps at one rank, for one equation."""
    logs = [0, *itertools.accumulate(map(math.log, chain.shape))]
    total, most = logs[-1], math.log(1.25 * rank)
    widths = [math.exp(min(x, total - x, most)) for x in logs]
    areas = (left * right for left, right in itertools.pairwise(widths))
    sites, terms = Counter(zip(areas, chain.shape, strict=True)), 8 if chain.settling else 3
    cores = [count * area * size for (area, size), count in sites.items()]
    each = (count * core_seconds(area**0.5, size, terms) for (area, size), count in sites.items())
    seconds, largest = SWEEPS * sum(each), max(area * size for area, size in sites)
    operators = terms**2 * sum(size**2 for size in chain.shape)
    return Cost(seconds, 40 * sum(cores) + 1000 * largest + 70 * operators)


def round_cost(chain: Chain, rank: int, steps: int) -> Cost:
    """Of one round of a `Focus`, whose small system is followed for so many steps."""
    width, levels, terms = 1.5 * rank, sum(chain.shape), 8 if chain.settling else 3
    bases = 1.5e-3 * len(chain.shape) + 3e-9 * terms * levels * width**3
    stepping = levels * (2e-4 + steps * width * (2e-8 + 8e-10 * width))
    return Cost(bases + stepping, levels * width * (24 * steps + 100 * width))


def step_seconds(chain: Chain) -> float:
    """For one step of one run."""
    each = 6e-9 if chain.continuous else 1.7e-8
    return 4e-8 + each * (len(chain.moves) + len(chain.settling))


def least_steps(chain: Chain) -> int:
    """Of each run in a sample, however soon the runs meet."""
    return 2000 * len(chain.moves) if chain.continuous else 5000


def _building(chain: Chain) -> Cost:
    """The operator, in exact arithmetic."""
    local = (math.prod(chain.shape[axis] for axis in move.axes) for move in chain.moves)
    states = magnitude(sum(local))
    return Cost(2e-5 * states, 1500 * states)


def can_approximate(chain: Chain) -> bool:
    """With several recurrent classes, the sweeps would find any mixture of their laws. They stall
    in the same way, and nothing shows it, where some changes are far rarer than others."""
    weights = {branch.weight for branch in chain.branches} - {0}
    if not (chain.one_class and weights):
        return False
    failures = [] if chain.continuous else [1 - min(weights)]
    scale = max(weights) if chain.continuous else 1
    return bool(min([*weights, *failures]) * _STIFFEST >= scale)


def approximate_cost(chain: Chain, rewards: int, digits: int = 0) -> Cost:
    """For an easy chain. With no digits: the least that gives an answer at all."""
    if not can_approximate(chain):
        return Cost(math.inf)
    few, building = rewards <= FEW_REWARDS, _building(chain)
    # The longer the chain, the higher the rank at which the first digits settle.
    least = FIRST_RANKS + max(0, round(1.5 * math.log2(len(chain.shape) / 50)))
    count = least + max(0, min(digits, 12) - 4) * (1 if few else 2)
    stages = [stage_cost(chain, rank) for rank in itertools.islice(ranks(), count)]
    sampling = _SAMPLES * WALKERS * least_steps(chain) * step_seconds(chain)
    equations, each = 1 + rewards * few, magnitude(rewards)
    solving = equations * sum(stage.seconds for stage in stages) + 3e-4 * each * count
    memory = equations * stages[-1].memory + 2000 * each
    return Cost(sampling + building.seconds + solving, memory + building.memory)


def passage_cost(chain: Chain) -> Cost:
    """Of the first digits of a passage's law, on an easy chain."""
    steps = 10 * sum(chain.shape) * (len(chain.moves) // 3 + 1 if chain.continuous else 1)
    law, bases = approximate_cost(chain, 3, 7), round_cost(chain, 25, steps)
    return Cost(law.seconds + 12 * bases.seconds, law.memory + bases.memory)


def settling_cost(chain: Chain, rewards: int, digits: int) -> Cost:
    """Of so many digits or, where those are past the limits, of the first few."""
    cost = approximate_cost(chain, rewards, digits)
    return cost if cost.affordable else approximate_cost(chain, rewards)


def require_approximate(chain: Chain, rewards: int) -> None:
    require(approximate_cost(chain, rewards), f"approximating a chain of {chain}", instead(chain))


def root_of_size(chain: Chain) -> float:
    return float(10.0 ** min(sum(map(math.log10, chain.shape)) / 2, 100))


def attempt_cost(chain: Chain, rank: int) -> Cost:
    """Of the sweeps at one rank, and of one attempt at the proof."""
    sweeps = stage_cost(chain, rank)
    return Cost(3 * sweeps.seconds, 4 * sweeps.memory)


def _rank_for(radius: float, root: float) -> float:
    """The rank at which the residual's largest value falls to the radius."""
    residual = _RESIDUAL_AT_RANK_25 * root**_RESIDUAL_GROWTH / SPREAD
    return float(25 * (residual / radius) ** (1 / _RESIDUAL_DECAY))


def proof_cost(chain: Chain, rewards: int, digits: int) -> Cost:
    # Both ends of the enclosure must round alike, which takes about a quarter of the last place.
    root, radius = root_of_size(chain), 0.25 * 10.0 ** -min(digits, 100)
    needed = _rank_for(radius, root)
    if not chain.one_class or radius < _ROUNDING * root / 2 or needed > _MOST_RANK:
        return Cost(math.inf, math.inf)
    highest = _RANK_GROWTH * max(needed, _LEAST_PROVING_RANK)
    *first, last = itertools.takewhile(lambda rank: rank < highest, ranks())
    final, building = attempt_cost(chain, last), _building(chain)
    seconds = final.seconds + sum(stage_cost(chain, rank).seconds for rank in first)
    return Cost(magnitude(rewards) * (seconds + building.seconds), final.memory + building.memory)
