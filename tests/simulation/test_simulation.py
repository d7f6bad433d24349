from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np
import oracle
import pytest
import sympy

import symline
from symline import InputError, Line
from symline.simulation.fields import add_multiple, field_of, minus_inverse, multiply
from symline.simulation.lockstep import toss

LINES = [
    Line("1/2,1/3,1/4", [2, 2]),
    Line("0.2,0.45,0,0.3,0.1", [3, 1, 4, 2]),
    Line("0.7,0.6", [9]),
]


def floats(values):
    return np.array([float(x) for x in values])


def covers(interval, truth, widths=1):
    low, high = floats(interval)
    return abs(float(truth) - (low + high) / 2) <= widths * (high - low) / 2


@pytest.mark.parametrize("chain", ["emc", "amc"])
@pytest.mark.parametrize("line", [*LINES, Line(rates="10,3,2.99", buffers=[3, 3])], ids=repr)
def test_capacity_occupancy_and_blocking_match_the_chain(line, chain):
    found = symline.simulate(line, epochs=4 * 10**6, seed=1, chain=chain)
    exact = symline.occupancy(line, chain=chain)
    rate = line.rates[-1] * (1 - exact.starvation[-1].value)
    assert covers(found.interval, rate, widths=2) and not found.warnings
    for law, truth in zip(found.occupancy, exact.occupancy, strict=True):
        assert np.allclose(law, floats(truth), atol=5e-3)
    assert np.allclose(found.blocking, floats(exact.blocking), atol=5e-3)


@pytest.mark.parametrize("line", LINES, ids=repr)
def test_delay_law_matches_the_chain(line):
    found = symline.simulate(line, epochs=2 * 10**7, seed=2)
    exact = symline.delay(line, upto=len(found.delay_pmf) - 1)
    assert np.allclose(found.delay_pmf, floats(exact.pmf), atol=6e-4)
    assert covers(found.mean_delay_interval, exact.mean, widths=2)
    mean_gap = found.gap_pmf @ np.arange(len(found.gap_pmf))
    assert mean_gap * float(found.capacity) == pytest.approx(1, abs=1e-4)


def test_packet_by_packet_delays_match_too():
    # On two hops the dropping chain is the exact chain, but takes the general simulator.
    found = symline.simulate(LINES[2], epochs=4 * 10**6, seed=2, chain="amc")
    exact = symline.delay(LINES[2], upto=len(found.delay_pmf) - 1)
    assert np.allclose(found.delay_pmf, floats(exact.pmf), atol=1.5e-3)
    line = Line(rates="10,3,2.99", buffers=[3, 3])
    assert covers(symline.simulate(line, seed=3).mean_delay_interval, symline.mean_delay(line), 2)


def test_random_service_keeps_the_mean_and_widens_the_law():
    line = Line("0.3,0.5,0.5", [6, 6])
    found, exact = (
        symline.simulate(line, epochs=2 * 10**6, seed=4, service="random"),
        symline.delay(line),
    )
    assert covers(found.mean_delay_interval, exact.mean, widths=2)
    spread = found.delay_pmf @ (np.arange(len(found.delay_pmf)) - float(exact.mean)) ** 2
    assert spread > 1.5 * float(exact.variance)


@pytest.mark.parametrize(
    ("line", "epochs"), [(Line("0.3,0.5,0.4", [2, 2]), 10**5), (Line("1/2", [60]), 5 * 10**6)]
)
def test_intervals_cover_the_truth_95_times_in_100(line, epochs):
    truth = symline.capacity(line)
    runs = [symline.simulate(line, epochs=epochs, seed=seed) for seed in range(300)]
    # 285 are expected, with a standard deviation of 3.8.
    assert 274 <= sum(covers(run.interval, truth) for run in runs) <= 296


@pytest.mark.parametrize(
    "line", [Line("1/2", [2000]), Line("0.3,0.5", [10**5]), Line(success=1e-9, buffers=1)]
)
def test_short_runs_warn(line):
    assert symline.simulate(line, epochs=10**6, seed=1).warnings


def test_half_width_is_reached():
    low, high = floats(symline.simulate(LINES[0], epochs=10**4, seed=1, half_width="2e-4").interval)
    assert 1e-4 < high - low <= 4.01e-4


@pytest.mark.parametrize("options", [{}, {"chain": "amc"}, {"field": 4}])
def test_a_seed_fixes_the_result_wherever_it_runs(options):
    first = symline.simulate(LINES[0], epochs=10**5, workers=1, **options)
    options = {"epochs": 10**5, "seed": first.seed, **options}
    assert symline.simulate(LINES[0], workers=3, **options).to_json() == first.to_json()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert symline.simulate(LINES[0], executor=pool, **options).to_json() == first.to_json()


@pytest.mark.parametrize("chance", [0, 1, 0.25, 0.3, 1e-3, 1 - 1e-3])
def test_coins_are_fair_and_independent(chance):
    random, threshold = np.random.default_rng(1), np.uint64(int(Fraction(chance) * 2**63))
    words = np.zeros(40_000, dtype=np.int32)
    toss(random, threshold, words)
    heads, variance = np.bitwise_count(words.view(np.uint32)), 32 * chance * (1 - chance)
    assert abs(heads.mean() - 32 * chance) <= 4 * (variance / len(heads)) ** 0.5
    assert heads.var() == pytest.approx(variance, rel=0.12)


def test_coupled_paths_follow_the_equations_and_the_theorems():
    line = Line("0.2,0.5,0.3,0.6", [2, 1, 2])
    run = symline.coupled_run(line, epochs=3000, seed=5)
    for name in ("emc", "amc"):
        path = list(map(tuple, run.paths[name].tolist()))
        steps = zip(path, run.channel.tolist(), strict=False)
        assert [oracle.epoch(n, x, line.buffers, name)[0] for n, x in steps] == path[1:]
    assert (run.paths["emc"] >= run.paths["amc"]).all()
    assert (run.delivered["upper"] >= run.delivered["emc"]).all()
    assert run.delays.mean() == pytest.approx(float(symline.mean_delay(line)), rel=0.1)
    assert (
        symline.coupled_run(line, channel=run.channel).paths["upper"] == run.paths["upper"]
    ).all()


@pytest.mark.parametrize("size", [2, 3, 251, 2**31 - 1, 4, 256, 2**16])
def test_field_arithmetic_matches_galois(size):
    import galois

    field = field_of(size)
    modulus = {"irreducible_poly": field.modulus} if field.modulus else {}
    reference = galois.GF(size, compile="python-calculate", **modulus)
    a, b = np.random.default_rng(size).integers(0, size, (2, 50))
    assert [multiply(field, x, y) for x, y in zip(a, b, strict=True)] == (
        reference(a) * reference(b)
    ).tolist()
    assert [minus_inverse(field, x) for x in a[a > 0]] == (-(reference(a[a > 0]) ** -1)).tolist()
    expected = reference(a) + reference(size - 1) * reference(b)
    add_multiple(field, a, size - 1, b)
    assert a.tolist() == expected.tolist()


@pytest.mark.parametrize("case", oracle.VALUES["coded_exact"], ids=lambda case: case["field"])
def test_coding_on_two_hops(case):
    line, truth = Line(case["erasures"], case["buffers"]), sympy.Rational(case["capacity"])
    assert symline.coded_capacity(line, field=case["field"]).value == truth
    formula = symline.coded_capacity(Line(buffers=case["buffers"])).value
    assert (
        formula.subs({"e1": line.erasures[0], "e2": line.erasures[1], "q": case["field"]}) == truth
    )
    assert covers(symline.simulate(line, field=case["field"], seed=1).interval, truth, widths=2)


@pytest.mark.parametrize("case", oracle.VALUES["coded_simulated"], ids=lambda case: case["field"])
def test_coding_on_three_hops(case):
    found = symline.simulate(Line(case["erasures"], case["buffers"]), field=case["field"], seed=1)
    assert float(found.capacity) == pytest.approx(float(case["capacity"]), abs=2e-3)


def test_coding_approaches_feedback_as_the_field_grows():
    runs = [
        symline.simulate(LINES[0], field=q, epochs=4 * 10**5, seed=2) for q in (2, 4, 16, 2**16)
    ]
    rates = [float(run.capacity) for run in runs]
    assert rates == sorted(rates) and covers(runs[-1].interval, symline.capacity(LINES[0]), 2)
    for law, truth in zip(runs[-1].occupancy, symline.occupancy(LINES[0]).occupancy, strict=True):
        assert np.allclose(law, floats(truth), atol=0.01)


@pytest.mark.parametrize(
    ("line", "options", "message"),
    [
        (Line(buffers=[1]), {}, "e1 is a symbol"),
        (LINES[0], {"epochs": 0}, "epochs is 0"),
        (LINES[0], {"field": 6}, "field size is 6"),
        (LINES[0], {"field": 9}, "field size is 9"),
        (LINES[0], {"field": 2**17}, "up to 2\\^16"),
    ],
)
def test_bad_input(line, options, message):
    with pytest.raises(InputError, match=message):
        symline.simulate(line, **options)


@pytest.mark.parametrize("erasures", ["1e-9,1e-9", "0,1e-9", "1e-9,0,1e-9", "0,0,1e-12"])
def test_a_relay_that_could_move_and_never_did_has_not_mixed(erasures):
    line = Line(erasures, [5] * erasures.count(","))
    found = symline.simulate(line, epochs=10**5, seed=1)
    assert "has not mixed" in found.warnings[0]
    low, high = floats(found.mean_delay_interval)
    assert line.hops - 1 <= low <= float(symline.mean_delay(line)) <= high


@pytest.mark.parametrize("chain", ["emc", "amc"])
@pytest.mark.parametrize(
    "erasures", ["0,0,0", "0,0,0.5", "0,0.5,0", "0.5,0,1", "0.5,1,0.5", "1,0,0"]
)
def test_a_relay_that_cannot_move_raises_no_warning(erasures, chain):
    found = symline.simulate(Line(erasures, [2, 3]), epochs=10**6, seed=1, chain=chain)
    assert not found.warnings


@pytest.mark.parametrize(
    "line",
    [Line("1e-9", [5]), Line("2/3,0", [1]), Line("0.3,1e-9", [5]), Line(rates="0.7,99", buffers=9)],
    ids=repr,
)
def test_intervals_stay_inside_what_is_possible(line):
    for seed in range(8):
        found = symline.simulate(line, epochs=10**4, seed=seed)
        low, high = floats(found.interval)
        assert 0 <= low <= float(found.capacity) <= high <= float(min(line.rates)) and low < high
        low, high = floats(found.mean_delay_interval)
        assert (not line.continuous) <= low <= float(found.mean_delay) <= high and low < high
