"""Functions of a sum, through every solver, against a plain loop over the states."""

from fractions import Fraction

import numpy as np
import oracle
import pytest

import symline
from benchmarks.errors import unproved
from symline import Line
from symline.chain.reward import OfSum, Reward
from symline.chain.rules import build_chain
from symline.solvers.accuracy import Accuracy
from symline.solvers.plan import only_routes
from symline.solvers.runs.walks import Walker
from symline.solvers.solve import solve
from symline.solvers.train.operators import reward_train
from symline.solvers.train.trains import values_at

LINE = Line("1/2,1/3,1/4,2/5,1/3", [2, 3, 1, 2])
CHAIN = build_chain(LINE)


def of_total(function, chain=CHAIN):
    levels = {axis: np.arange(size) for axis, size in enumerate(chain.shape)}
    return OfSum(levels, np.array([int(function(x)) for x in range(sum(chain.shape))]))


REWARDS = {
    "square": (Reward(of_sum=of_total(lambda x: x * x)), lambda n: sum(n) ** 2),
    "distance": (Reward(of_sum=of_total(lambda x: (x - 4) ** 2)), lambda n: (sum(n) - 4) ** 2),
    "few": (Reward(of_sum=of_total(lambda x: x <= 3)), lambda n: int(sum(n) <= 3)),
    "times": (
        Reward({0: np.arange(3)}, {3: 0}, of_sum=of_total(lambda x: x % 3)),
        lambda n: (n[0] + (n[3] == 0)) * (sum(n) % 3),
    ),
    "greater": (
        Reward(of_sum=OfSum({1: np.arange(4), 3: np.arange(3)[::-1]}, (np.arange(6) > 2) * 1)),
        lambda n: int(n[1] > n[3]),
    ),
}


@pytest.mark.parametrize("name", REWARDS)
def test_every_solver_gives_the_mean(name):
    reward, function = REWARDS[name]
    law = symline.stationary(LINE)
    values = [function(state) for state in law.states]
    truth = sum(oracle.exact(p) * x for p, x in zip(law.probabilities, values, strict=True))
    assert values_at(reward_train(CHAIN, reward), np.array(law.states)).tolist() == values

    def mean(route, copies=1, **accuracy):
        with only_routes(route):
            return solve(CHAIN, [reward] * copies, lambda x, _: x[:1], Accuracy(**accuracy))[0]

    assert oracle.exact(mean("fractions")) == truth
    for route, copies in (("refinement", 1), ("refinement", 3), ("proved trains", 1)):
        assert oracle.encloses(mean(route, copies, digits=6), truth)
    for copies in (1, 11):
        rough = mean("trains", copies, digits=6, approximate=True)
        assert rough.digits == 6 and abs(Fraction(rough.text) - truth) <= rough.error
    tally = Walker(CHAIN, [reward]).walk(np.zeros((1, 4), dtype=np.int64), 400_000)
    assert tally.earned.sum() / tally.durations.sum() == pytest.approx(float(truth), rel=0.03)


def test_the_trains_of_a_total_are_small():
    chain = build_chain(Line("1/4", 5, hops=50))
    for function, rank in ((lambda x: x * x, 3), (lambda x: x <= 20, 22)):
        cores = reward_train(chain, Reward(of_sum=of_total(function, chain)))
        assert max(map(len, cores)) <= 2 * rank


def test_a_chance_too_small_for_the_trains_is_zero_with_an_error():
    """Each of 14 sites is full with a chance near 1/100."""
    chain = build_chain(Line(rates="0.01,1,...", buffers=[1] * 14))
    with unproved(), symline.limits(seconds=10):
        asked = Accuracy(digits=4, approximate=True)
        [found] = solve(chain, [Reward((1,) * 14)], lambda x, _: x, asked)
    assert found.digits == 0 and 0 < found.error < 1e-9
