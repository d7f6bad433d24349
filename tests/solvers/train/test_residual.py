"""The proved bound, against every state's residual in exact arithmetic."""

import itertools
import random
from fractions import Fraction
from functools import reduce

import numpy as np
import oracle
import pytest

from symline import Line
from symline.chain.rules import build_chain
from symline.measures.rewards import last_relay_busy, packets_held
from symline.solvers.train import residual
from symline.solvers.train.certified import enclose
from symline.solvers.train.equations import Equation
from symline.solvers.train.operators import Drift, reward_train
from symline.solvers.train.residual import Residual, accurate_product

exactly = np.vectorize(Fraction, otypes=[object])


def nothing():
    pass


def exact_values(train):
    """In the order of the oracle's states."""
    cores, found = [exactly(core) for core in train], []
    for state in itertools.product(*(range(core.shape[1]) for core in reversed(train))):
        found.append(reduce(np.dot, (c[:, i] for c, i in zip(cores, state[::-1], strict=True))))
    return np.array(found).ravel()


def random_train(draw, shape, rank, spread):
    ranks = [1, *[rank] * (len(shape) - 1), 1]
    sizes = zip(ranks, shape, ranks[1:], strict=False)
    return [draw.standard_normal(x) * spread ** draw.uniform(-1, 1, x) for x in sizes]


def identity(shape, factor=1.0):
    first, *rest = (np.eye(size)[None, :, :, None] for size in shape)
    return [factor * first, *rest]


def least_bound(found):
    """The smallest target that the search reaches, to a part in 10^12."""
    low, high = 0.0, 2 * (found.norm + found.rounding)
    for _ in range(45):
        middle = (low + high) / 2
        low, high = (middle, high) if found.bound(middle, 10, nothing) is None else (low, middle)
    return Fraction(found.bound(high, 10, nothing))


@pytest.mark.parametrize("seed", range(16))
def test_the_bound_on_a_poor_train_holds_and_is_tight(seed):
    erasures, buffers = oracle.random_line(seed, most_states=60)
    name, draw = ("emc", "amc")[seed % 2], np.random.default_rng(seed)
    chain = build_chain(Line(erasures, buffers), name)
    train = random_train(draw, chain.shape, 1 + seed % 4, (1, 1e6)[seed % 3 == 0])
    values, steps = exact_values(train), np.array(oracle.matrix(erasures, buffers, name))
    largest = max(abs(steps.dot(values) - values))
    parts = [(Drift.of(chain).matrix, train), (identity(chain.shape, -1), train)]
    assert largest <= least_bound(Residual(parts, nothing)) <= largest * Fraction(1001, 1000)


def nearly_constant(seed):
    """A train whose residual is all rounding: a large constant, in a disguise."""
    draw, (erasures, buffers) = np.random.default_rng(seed), ([Fraction(1, 3)] * 4, [2, 2, 2])
    chain = build_chain(Line(erasures, buffers))
    mix = draw.standard_normal((3, 3))
    middle = np.stack([mix @ np.linalg.inv(mix)] * 3, axis=1)
    train = [np.full((1, 3, 3), 1e9 / 3), middle, np.ones((3, 3, 1))]
    values = exact_values(train)
    largest = max(abs(np.array(oracle.matrix(erasures, buffers)).dot(values) - values))
    parts = [(Drift.of(chain).matrix, train), (identity(chain.shape, -1), train)]
    return largest, Residual(parts, nothing)


def test_rounding_is_part_of_the_bound():
    cases = [nearly_constant(seed) for seed in range(12)]
    assert all(largest <= least_bound(found) < 1e-4 for largest, found in cases)


def test_without_its_rounding_the_bound_would_fail():
    """The weights 1/3 and 2/3 as doubles do not add up to 1, which only the rounding term knows."""
    third = [np.full((1, 1, 1, 1), 1 / 3)]
    found = Residual(
        [(third, [np.full((1, 1, 1), 3.0)]), (identity([1], -1), [np.ones((1, 1, 1))])], nothing
    )
    exact = abs(Fraction(1 / 3) * 3 - 1)
    assert found.norm < exact <= least_bound(found)


@pytest.mark.parametrize("seed", range(6))
def test_a_product_is_within_its_error_bound(seed):
    draw = np.random.default_rng(seed)
    left, right = (
        draw.standard_normal(x) * 10 ** draw.uniform(-3 * seed, 3 * seed, x)
        for x in ((4, 60), (60, 3))
    )
    right[:, 0] -= left[0] * (left[0] @ right[:, 0]) / (left[0] @ left[0])
    product, bounds = accurate_product(left, right)
    errors = exactly(product) - exactly(left).dot(exactly(right))
    assert all((errors**2).sum(axis=1) <= exactly(bounds) ** 2)
    assert all(bounds <= 3e-16 * np.linalg.norm(abs(left) @ abs(right), axis=1))


def test_numbers_out_of_range_give_no_bound():
    for value in (np.nan, np.inf, 1e80):
        with pytest.raises(OverflowError):
            Residual([(identity([2]), [np.full((1, 2, 1), value)])], nothing)


def test_merged_row_sums_still_dominate(monkeypatch):
    monkeypatch.setattr(residual, "_MOST_ROW_SUMS", 5)
    for count in (4, 40):
        vectors = np.random.default_rng(count).random((count, 3))
        kept = residual._maximal(vectors)
        assert len(kept) <= 5 and (vectors[:, None] <= kept).all(axis=2).any(axis=1).all()


@pytest.mark.parametrize("seed", range(4))
def test_an_enclosure_holds_the_exact_mean_at_any_rank(seed):
    draw = random.Random(seed)
    erasures, buffers = [Fraction(draw.randint(1, 9), 10) for _ in range(5)], [2, 1, 2, 2]
    name, held = ("emc", "amc")[seed % 2], seed % 3 == 0
    chain, law = build_chain(Line(erasures, buffers), name), oracle.law(erasures, buffers, name)
    truth = sum(p * (sum(state) if held else state[-1] > 0) for state, p in law.items())
    reward = packets_held(chain) if held else last_relay_busy(chain)
    roots = [np.full(size, size**-0.5) for size in chain.shape]
    equation, widths = Equation.of_values(Drift.of(chain), reward_train(chain, reward), roots), []
    for rank in (1, 2, 3, 9, 9, 9, 9):
        equation.refine(rank, 0.01, nothing)
        for radius in 10.0 ** np.arange(2, -14, -4):
            found = enclose(chain, reward, equation.solution, equation.gain, radius, 10)
            if found is None:
                break
            assert oracle.exact(found.lower) <= truth <= oracle.exact(found.upper)
            widths.append(found.upper - found.lower)
    assert min(widths) * 10**9 < 1
