import pickle
import random
from fractions import Fraction

import mpmath
import oracle
import pytest

import symline
from symline import ConvergenceError, InputError, Line
from symline.estimates import solve

FOUR_HOPS = Line("0.5,0.4999,0.4998,0.4", [5, 5, 5])
METHODS = ["rbie", "dbie"]


def texts(values):
    return [value.text for value in values]


@pytest.mark.parametrize("case", oracle.VALUES["estimates"], ids=lambda c: c["method"])
def test_independent_values(case):
    line = Line(case["erasures"], case["buffers"])
    found = symline.estimate(line, method=case["method"], digits=30)
    assert oracle.agrees(found.capacity, case["capacity"])
    assert oracle.agrees(found.mean_delay, case["mean_delay"])
    assert all(map(oracle.agrees, found.blocking, case["blocking"]))
    assert found.kind == "approximate" and "not of the true line" in str(found)


def test_the_papers_four_hop_example():
    rates = symline.estimate(FOUR_HOPS, digits=5).rates
    assert texts(rates) == ["0.50000", "0.46797", "0.43958", "0.43484"]
    found = symline.estimate(FOUR_HOPS, method="dbie")
    assert all(map(oracle.agrees, found.blocking, ["0.12983", "0.070006", "0.010406"]))
    weights = ["138240.92", "-275765.59", "137525.64", "0.03"]
    assert all(oracle.agrees(x, y) for x, y in zip(found.mixture, weights, strict=True))


@pytest.mark.parametrize("method", METHODS)
def test_a_thousand_digits_on_two_hops_are_the_exact_ones(method):
    line = Line("0.3,0.45", [7])
    with mpmath.workdps(7):
        found = symline.estimate(line, method=method, digits=1000)
        assert mpmath.mp.dps == 7
    assert found.capacity.text == symline.capacity(line, digits=1000).text
    assert texts(found.occupancy[0]) == texts(symline.occupancy(line, digits=1000).occupancy[0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(10))
def test_the_printed_iteration_reaches_the_default_answer(seed, method):
    erasures, buffers = oracle.random_line(seed, most_states=200)
    if seed % 2:
        erasures[seed % len(erasures)] = 0
    line = Line(erasures, buffers)
    fast = symline.estimate(line, method=method, digits=20)
    printed = symline.estimate(line, method=method, digits=20, as_printed=True)
    for name in ("rates", "blocking", "relay_delays"):
        assert texts(getattr(printed, name)) == texts(getattr(fast, name))
    assert len(printed.trace) == printed.iterations


def test_the_first_iterate_by_hand():
    # Relay 1 alone has the law (1/3, 2/3); relay 2, fed at 1/3, has (1/2, 1/2).
    [step] = symline.estimate(Line("1/2", [1, 1]), iterations=1, digits=4).trace
    assert texts(step.rates) == ["0.5000", "0.3333", "0.2500"]
    assert texts(step.blocking) == ["0.3333", "0.2500", "0"]


def test_no_convergence_says_how_far_it_got(monkeypatch):
    monkeypatch.setattr(solve, "MAX_ITERATIONS", 5)
    with pytest.raises(ConvergenceError, match=r"after 5 iterations.*\de-0"):
        symline.estimate(Line("1/4", 5, hops=6), as_printed=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "line",
    [
        Line("1/4", 5, hops=20),
        Line("0.5,0.1,0.5", [40, 30]),
        Line("0.5,0.5,0.1,0.1,0.1,0.5,0.5", 12, hops=7),
        Line("0.3,0.5,0.4", [300, 300]),
        Line("1e-30,0.5,1e-30,0.5", [2, 3, 2]),
        Line(success="1e-30,2e-30,0.5", buffers=[3, 3]),
    ],
    ids=repr,
)
def test_more_digits_change_none_of_those_shown(line, method):
    short, long = (symline.estimate(line, method=method, digits=n) for n in (12, 60))
    for name in ("blocking", "starvation", "relay_delays"):
        for few, many in zip(getattr(short, name), getattr(long, name), strict=True):
            assert few.text == symline.Value.approximate(Fraction(many.text), 12).text


def test_rbie_conserves_flow_and_is_symmetric_on_long_lines():
    draw = random.Random(3)
    line = Line(
        [draw.randint(10, 60) / 100 for _ in range(60)],
        [draw.choice([2, 10_000]) for _ in range(59)],
    )
    found = symline.estimate(line, digits=25)
    assert found.capacity.text == symline.estimate(line.reversed(), digits=25).capacity.text
    for rate, blocking in zip(found.rates, found.blocking, strict=True):
        flow = Fraction(rate.text) * (1 - Fraction(blocking.text))
        assert abs(flow - Fraction(found.capacity.text)) < 1e-24


@pytest.mark.parametrize("method", METHODS)
def test_the_ends_are_limits(method):
    def rate(erasures):
        return symline.estimate(Line(erasures, [2, 3, 2]), method=method, digits=10).capacity.text

    assert rate("0,0.3,0,0.5") == rate("1e-25,0.3,1e-25,0.5")
    assert rate("0.5,0.3,0.2,0") == rate("0.5,0.3,0.2,1e-25")
    assert rate("0") == "1.000000000" and rate("0.5,1,0.5,0") == "0"
    assert rate([0.3, 0.1 + 0.2, 0.3, 0.3]) == rate("0.3")


def test_nearly_equal_links_have_a_huge_but_right_mixture():
    found = symline.estimate(Line([0.3, 0.1 + 0.2, 0.5], [2, 2]), method="dbie", digits=40)
    weights = [Fraction(x.text) for x in found.mixture]
    assert abs(weights[0]) > 1e14 and abs(sum(weights) - 1) < 1e-20
    assert symline.estimate(Line("0.3", [2, 2]), method="dbie").mixture is None


def test_gap_law_matches_its_mixture_and_the_capacity():
    found = symline.estimate(Line("0.5,0.3,0.4", [2, 3]), method="dbie", digits=20, gaps_upto=6)
    pairs = [
        (Fraction(w.text), Fraction(e))
        for w, e in zip(found.mixture, ["0.5", "0.3", "0.4"], strict=True)
    ]
    for k, chance in enumerate(found.gap_pmf[1:]):
        assert abs(Fraction(chance.text) - sum(w * (1 - e) * e**k for w, e in pairs)) < 1e-18
    assert float(found.gaps[-1].mean) * float(found.capacity) == pytest.approx(1, abs=1e-15)


def test_rates_with_a_step():
    line = Line(rates="10,3,2.99", step="0.001", buffers=[3, 3])
    assert symline.estimate(line, digits=7).capacity.text == "2.238073"
    assert symline.estimate(line, method="dbie", digits=7).capacity.text == "2.241155"


def test_upsilon_on_two_hops_gives_the_exact_capacity():
    found = symline.upsilon([1], ["1/2"], 3, "3/4", 0)
    first, second = map(oracle.exact, found.output_weights)
    assert 1 / (first * 2 + second * 4) == Fraction(13, 53)


def test_estimates_travel_between_processes():
    found = symline.estimate(FOUR_HOPS, method="dbie")
    assert pickle.loads(pickle.dumps(found)).to_json() == found.to_json()


@pytest.mark.parametrize("line", [Line(buffers=[2]), Line(rates=1, buffers=[2])])
def test_estimates_need_numbers_and_epochs(line):
    with pytest.raises(InputError, match=r"needs numbers|--step"):
        symline.estimate(line)


@pytest.mark.parametrize("method", METHODS)
def test_a_perfect_inner_link_before_a_long_buffer(method):
    line = Line("0.5,0,0.1", [2, 30])
    fast, printed = (symline.estimate(line, method=method, as_printed=x) for x in (False, True))
    assert texts(fast.blocking) == texts(printed.blocking)


def test_a_perfect_last_link_has_no_weight_in_the_mixture():
    # It only shifts every departure by one epoch.
    found = symline.estimate(Line("0.3,0.2,0", [3, 3]), method="dbie").mixture
    assert texts(found) == [
        *texts(symline.estimate(Line("0.3,0.2", [3]), method="dbie").mixture),
        "0",
    ]
