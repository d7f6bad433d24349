import itertools
import re
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import fmpq

import symline
from symline import InputError, Line
from symline.design import goals, scores, search, stretches
from symline.design.scores import Scorer

PAPER = "0.3,0.5,0.5,0.2"


def test_the_papers_three_allocations():
    most = symline.allocate(PAPER, total=30)
    assert most.buffers == (5, 21, 4) and most.optimal
    assert most.labels == ("congested", "balanced", "starved")
    quickest = symline.allocate(PAPER, total=30, min_capacity="0.485")
    assert quickest.buffers == (4, 20, 6) and quickest.optimal
    assert symline.allocate("0.51,0.50,0.49,0.48", total=60).buffers == (27, 20, 13)


def brute_force(erasures, total, method):
    table = {}
    for sizes in itertools.product(range(1, total), repeat=erasures.count(",")):
        if sum(sizes) <= total:
            line = Line(erasures, sizes)
            if method == "exact":
                pair = symline.capacity(line), symline.mean_delay(line)
            else:
                found = symline.estimate(line, method=method)
                pair = found.capacity, found.mean_delay
            table[sizes] = tuple(Fraction(x.text) for x in pair)
    return table


@pytest.mark.parametrize("method", ["rbie", "dbie", "exact"])
@pytest.mark.parametrize("erasures", ["0.2,0.45,0.3,0.4", "0.25,0.25,0.25,0.25"])
def test_every_goal_matches_brute_force(erasures, method):
    table = brute_force(erasures, 8, method)
    top = max(rate for rate, _ in table.values())
    most = symline.allocate(erasures, total=8, method=method)
    assert table[most.buffers][0] == top and most.optimal == (method != "dbie")

    target = round(top * Fraction(93, 100), 4)
    reaching = {sizes: wait for sizes, (rate, wait) in table.items() if rate >= target}
    quickest = symline.allocate(erasures, total=8, min_capacity=target, method=method)
    assert quickest.buffers == min(reaching, key=reaching.get)
    fewest = symline.allocate(erasures, min_capacity=target, method=method)
    assert sum(fewest.buffers) == min(map(sum, reaching)) and fewest.buffers in reaching

    front = symline.pareto_front(erasures, total=8, method=method)
    unbeaten = {
        sizes
        for sizes, (rate, wait) in table.items()
        if not any(r >= rate and w <= wait and (r, w) != (rate, wait) for r, w in table.values())
    }
    assert {point.buffers for point in front.points} == unbeaten
    assert quickest.optimal == fewest.optimal == front.optimal == (method != "dbie")


@pytest.mark.parametrize("seed", range(20))
def test_compiled_scores_enclose_the_precise_ones(seed):
    erasures, buffers = oracle.random_line(seed)
    line = Line(erasures, [size**3 for size in buffers])
    [(low, high, quick, slow)] = Scorer(line, "rbie").rough([line.buffers])
    found = symline.estimate(line, digits=250)
    assert low <= 1 - max(erasures) - Fraction(found.capacity.text) <= high < low * (1 + 1e-8)
    assert quick <= Fraction(found.mean_delay.text) <= slow


def test_ten_relays_and_a_hundred_slots():
    erasures = np.round(np.random.default_rng(5).uniform(0.2, 0.4, 11), 2)
    most = symline.allocate(erasures, total=100)
    assert most.optimal and sum(most.buffers) == 100
    target = round(float(most.capacity) * 0.98, 4)
    quickest = symline.allocate(erasures, total=100, min_capacity=target)
    assert not quickest.optimal and float(quickest.capacity) >= target
    assert float(quickest.mean_delay) < float(most.mean_delay)


def test_unreachable_targets_name_the_best():
    with pytest.raises(InputError, match=r"best possible is 0\.487.*5,21,4"):
        symline.allocate(PAPER, total=30, min_capacity="0.49")
    with pytest.raises(InputError, match=r"min-cut, 0\.5"):
        symline.allocate(PAPER, min_capacity="0.5")


def test_report_compares_and_explains(monkeypatch):
    found = symline.report(Line("1/2", [1, 1]))
    assert found.values["upper_bound"].text == "47/153" and not found.left_out
    assert found.relative_errors["lower_bound"].text == "-0.0494"
    monkeypatch.setattr(stretches, "_STATE_COUNTS", [10**4])
    long = symline.report(Line("1/4", 5, hops=20), digits=12)
    assert set(long.values) == {"rbie", "dbie", "min_cut", "stretch_bound"}
    assert "needs about" in long.left_out["capacity"]
    # The true capacity is 0.66180, and that of two hops is 0.71429.
    assert 0.66180 < long.values["stretch_bound"] < 0.71429


def test_a_stretch_is_cut_around_the_bottleneck_and_rounded_up(monkeypatch):
    line = Line([0.1] * 9 + [0.5, 0.2, 0.45] + [0.1] * 9, 2, hops=21)
    monkeypatch.setattr(stretches, "_STATE_COUNTS", [300])
    bound = stretches.stretch_bound(line)
    first, last = map(int, re.findall(r"\d+", bound.notes[0]))
    assert first <= 10 and last >= 12
    true = symline.capacity(Line(line.erasures[first - 1 : last], 2, hops=last - first + 1))
    assert 0 <= Fraction(bound.text) - Fraction(true.text) < 2e-4


def test_an_allocation_says_when_the_true_line_misses_its_target(cli):
    found = cli("allocate --hops 8 -e 1/4 -m 7 --min-capacity 0.56")
    assert "misses the target: it carries only 0.55" in " ".join(found.out.split())
    assert "were ignored" in found.out and "Proved optimal" not in found.out
    met = symline.allocate(PAPER, total=30, min_capacity="0.485")
    assert met.meets_target and not met.notes
    assert met.true_capacity.text == symline.capacity(Line(PAPER, met.buffers), digits=8).text


@pytest.mark.parametrize(
    ("total", "target"), [(7, None), (None, "0.44"), (8, "0.435"), (8, "0.44")]
)
def test_the_search_by_trains_finds_what_trying_everything_proves(monkeypatch, total, target):
    erasures = "0.3,0.45,0.2,0.4"
    proved = symline.allocate(erasures, total=total, min_capacity=target, method="exact")
    monkeypatch.setattr(scores, "_LONG_STATES", 1)
    found = symline.allocate(erasures, total=total, min_capacity=target, method="exact")
    assert proved.optimal and not found.optimal and found.buffers == proved.buffers
    assert found.meets_target == (True if target else None)


def test_a_target_out_of_reach_of_a_long_line(monkeypatch):
    monkeypatch.setattr(scores, "_LONG_STATES", 1)
    with pytest.raises(InputError, match="out of reach with 6 slots: the best found"):
        symline.allocate("0.3,0.45,0.2,0.4", total=6, min_capacity="0.54", method="exact")


def test_links_with_memory_are_allocated_by_the_true_line_alone():
    line = Line("0.25,0.3,0.2", [1, 1], burst="8,2,2")
    with pytest.raises(InputError, match="Use --method exact"):
        symline.allocate(line, total=6)
    best = max(range(1, 6), key=lambda m: symline.capacity(line.with_buffers([m, 6 - m])))
    found = symline.allocate(line, total=6, method="exact")
    assert found.buffers == (best, 6 - best) and found.optimal


@pytest.mark.parametrize(
    "command",
    ["delay -m 2,2", "estimate -m 2,2", "stationary -m 2,2", "allocate --total 6 --pareto"],
)
def test_plots_are_written(cli, tmp_path, command):
    assert cli(f"{command} -e 0.3,0.4,0.5 --plot {tmp_path}/a.png").status == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["rbie", "exact"])
def test_a_target_that_is_met_exactly_is_reached(method):
    for total in (None, 2):
        found = symline.allocate("0.5,0.5", total=total, min_capacity="2/5", method=method)
        assert found.buffers == (2,) and found.optimal
    assert symline.allocate("0,0.5,0", min_capacity="0.5", method=method).buffers == (1, 1)


@pytest.mark.parametrize("target", ["0.5", "0.56", "0.585"])
def test_the_local_search_comes_close_to_the_proved_optimum(monkeypatch, target):
    erasures = "0.3,0.27,0.38,0.35,0.22,0.33"
    proved = symline.allocate(erasures, total=24, min_capacity=target)
    monkeypatch.setattr(search, "_EXHAUSTIVE_SECONDS", 0)
    found = symline.allocate(erasures, total=24, min_capacity=target)
    assert proved.optimal and not found.optimal
    assert float(proved.mean_delay) <= float(found.mean_delay) < 1.03 * float(proved.mean_delay)


def test_a_report_outlives_a_stretch_that_has_no_answer():
    assert "capacity" in symline.report(Line("1/2", [1, 1], burst=1)).left_out


def test_regular_service_is_not_refused_for_what_rbie_would_need():
    line = Line(rates=1, buffers=[1, 1, 1], erlang=8)
    assert goals._guessed_total(Scorer(line, "exact"), fmpq(1, 10**6)) > goals.MAX_SLOTS
