import random
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from symline import ConvergenceError, LimitError, Line, capacity, limits
from symline.algebra.ratio import Ratio
from symline.chain.exact import ScaledChain
from symline.chain.model import Reward
from symline.chain.rules import build_chain
from symline.measures.rewards import last_relay_busy
from symline.solvers.certified.means import certified_means
from symline.solvers.formula.elimination import eliminate
from symline.solvers.formula.interpolation import interpolate
from symline.solvers.formula.means import degree_bounds, formula_means
from symline.solvers.fraction.means import exact_means, lift
from symline.solvers.refinement import correctors, equations, krylov
from symline.solvers.refinement.long_vectors import LongVector

CORRECTORS = [
    correctors.Dense,
    correctors.Factored,
    correctors.IteratedJumps,
    correctors.MatrixFree,
    correctors.TwoLevel,
    correctors.Swept,
]


def every_state(chain):
    return [Reward(state) for state in chain.states()]


def holds(interval, truth):
    return oracle.exact(interval.lower) <= truth <= oracle.exact(interval.upper)


@pytest.mark.parametrize("name", ["emc", "amc"])
@pytest.mark.parametrize("seed", range(24))
def test_all_solvers_agree_with_enumeration(seed, name):
    erasures, buffers = oracle.random_line(seed, degenerate=seed % 3 == 0)
    truth = list(oracle.law(erasures, buffers, name).values())
    chain = build_chain(Line(erasures, buffers), name)
    assert list(map(oracle.exact, exact_means(chain, every_state(chain)))) == truth

    intervals = certified_means(chain, every_state(chain), 30)
    assert all(holds(x, p) and x.has_digits(30) for x, p in zip(intervals, truth, strict=True))

    free = [i for i, e in enumerate(erasures) if 0 < e < 1][:2]
    if free:
        mixed = [f"x{i}" if i in free else e for i, e in enumerate(erasures)]
        symbolic = build_chain(Line(mixed, buffers), name)
        point = [fmpq(*erasures[i].as_integer_ratio()) for i in free]
        formulas = formula_means(symbolic, every_state(symbolic))
        assert [oracle.exact(formula.at(point)) for formula in formulas] == truth


@pytest.mark.parametrize("corrector", CORRECTORS)
@pytest.mark.parametrize("form", ["erasures", "rates"])
@pytest.mark.parametrize("links", ["0.3,0.55,0.4,0.25", "0.3,0,0.4,0.25"])
def test_each_corrector_certifies_and_lifts(monkeypatch, corrector, form, links):
    monkeypatch.setattr(equations, "correctors", lambda chain, rounds: [corrector])
    monkeypatch.setattr(krylov, "_COARSE_SIDE", 3)
    if form == "rates" or corrector is correctors.TwoLevel:
        links = links.replace(",0,", ",0.9,")
    chain = build_chain(Line(**{form: links}, buffers=[3, 2, 4]))
    busy = last_relay_busy(chain)
    [truth] = map(oracle.exact, exact_means(chain, [busy]))
    [interval] = certified_means(chain, [busy], 40)
    assert holds(interval, truth) and interval.has_digits(40)
    masses, total = lift(chain, np.zeros(chain.size, dtype=object), 1)
    assert Fraction(busy.total(masses.reshape(chain.shape, order="F")), total) == truth


@pytest.mark.parametrize(
    "success",
    ["1e-17,2e-17,3e-17", "1e-30,0.5,1e-30", "0.5,1e-200,0.5", "1e-60,1e-5,1e-60", "0.9,0.01,0.01"],
)
@pytest.mark.parametrize("flipped", [False, True])
def test_stiff_chains_keep_every_digit(success, flipped):
    chain = build_chain(Line(**{"erasures" if flipped else "success": success}, buffers=[3, 4]))
    for rewards in ([last_relay_busy(chain)], every_state(chain)):
        pairs = zip(certified_means(chain, rewards, 25), exact_means(chain, rewards), strict=True)
        assert all(holds(x, oracle.exact(p)) and x.has_digits(25) for x, p in pairs)


class Noisy(correctors.Factored):
    noise = 1e-4

    def poisson(self, reward, tolerance):
        values, gain = super().poisson(reward, tolerance)
        return values * (1 + self.noise * np.sin(np.arange(len(values)))), gain * (1 + self.noise)


def test_a_poor_corrector_costs_time_and_a_useless_one_gives_no_digits(monkeypatch):
    monkeypatch.setattr(equations, "correctors", lambda chain, rounds: [Noisy])
    chain = build_chain(Line("1/2", [1, 1]))
    [interval] = certified_means(chain, [last_relay_busy(chain)], 30)
    assert holds(interval, Fraction(6, 11))
    monkeypatch.setattr(Noisy, "noise", 3.0)
    with pytest.raises(ConvergenceError, match="stopped shrinking"):
        certified_means(chain, [last_relay_busy(chain)], 30)


@pytest.mark.parametrize(
    "line",
    [
        Line(buffers=[2, 3]),
        Line(buffers=[1, 2, 1]),
        Line("e", [2, 2, 2]),
        Line("a,0.123456789,a", [3, 2]),
        Line(rates="a,b,1/3", buffers=[2, 2]),
        Line(rates="2,b,3", step="t", buffers=[1, 2]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("name", ["emc", "amc"])
def test_interpolation_and_elimination_give_one_formula(line, name):
    chain = build_chain(line, name)
    flows = ScaledChain.of(chain).flows(range(chain.size))
    draw = random.Random(1)
    rewards = [dict.fromkeys(range(chain.size), 1), {i: draw.randint(1, 9) for i in range(5)}]
    one = eliminate(flows, rewards, chain.symbols)
    other = interpolate(flows, rewards, chain.symbols, degree_bounds(chain))
    assert Ratio.reduced(*one, chain.symbols) == Ratio.reduced(*other, chain.symbols)


@given(
    st.lists(st.integers(-(2**130), 2**130), min_size=1, max_size=5),
    st.lists(st.integers(-(2**90), 2**90), max_size=6),
)
def test_wide_integers_are_exact(values, factors):
    expected = np.array(values, dtype=object)
    wide = LongVector.from_integers(expected)
    for factor in factors:
        wide, expected = (
            (wide * factor + wide).plus_constant(factor),
            expected * (factor + 1) + factor,
        )
    assert wide.integers().tolist() == wide.carried().integers().tolist() == expected.tolist()
    assert wide.total() == expected.sum()
    largest = max(abs(expected))
    assert wide.largest() >= largest and largest <= wide.carried().largest() <= 4 * largest


def test_fewer_digits_are_advised_only_where_they_would_fit():
    chain = build_chain(Line("1/2", 5, hops=9))
    for seconds, digits, helps in ((60, 5000, True), (0.01, 5000, False), (0.01, 4, False)):
        with limits(seconds=seconds), pytest.raises(LimitError) as refusal:
            certified_means(chain, [last_relay_busy(chain)], digits)
        assert ("fewer digits" in str(refusal.value)) == helps


def test_no_coarse_grid_is_priced_for_a_line_that_no_memory_holds(monkeypatch):
    monkeypatch.delattr(correctors, "two_level_cost")
    with pytest.raises(LimitError, match="1e89991 states"):
        capacity(Line("0.5", 10**9, hops=10_000))
