"""Links with memory and blocking after service: the simulator as the solvers' witness."""

import json
import random
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import symline
from symline import InputError, Line, Link

CASES = json.loads(Path(__file__).with_name("links.json").read_text())
BURSTY = Line("1/4", [3], burst=5)
SERVERS = [Line(rates="1,2", buffers=2, erlang=2), Line(rates="1,2", buffers=2, blocking="after")]


def covers(interval, truth):
    """Within four standard errors."""
    low, high = map(float, interval)
    return abs(float(truth) - (low + high) / 2) <= high - low < 0.04 * float(truth)


def random_link(rng, continuous):
    """Memoryless, or two or three phases with any transitions, running by any of the rules."""
    phases = rng.choice([1, 2, 2, 3])
    if phases == 1:
        return Fraction(rng.randint(1, 9), 3 if continuous else 12)
    quiet, moving = [], []
    for i in range(phases):
        row = [Fraction(rng.choice([0, 1, 1, 2, 9]), 4) for _ in range(2 * phases)]
        row[(i + 1) % phases] += Fraction(1, 4)
        row[phases] += i == phases - 1
        if continuous:
            row[i] -= sum(row)
        else:
            row = [x / sum(row) for x in row]
        quiet.append(row[:phases])
        moving.append(row[phases:])
    return Link(quiet, moving, runs=rng.choice(["always", "working", "loaded"]))


def random_line(seed):
    rng, continuous = random.Random(seed), seed % 2
    links = [random_link(rng, continuous) for _ in range(rng.choice([2, 3, 3, 4]))]
    buffers = [rng.randint(1, 2 + (len(links) < 4)) for _ in links[1:]]
    if not continuous:
        return Line(links, buffers)
    rules = [rng.choice(["before", "after", "after"]) for _ in buffers]
    return Line(rates=links, buffers=buffers, blocking=[*rules, "before"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["capacity"][:12])
def test_independent_values(case):
    line = Line(**{k: x for k, x in case.items() if k not in ("capacity", "mean_delay")})
    found = symline.simulate(line, epochs=10**6, seed=1)
    assert covers(found.interval, Fraction(case["capacity"])) and not found.warnings
    if "mean_delay" in case:
        assert covers(found.mean_delay_interval, Fraction(case["mean_delay"]))


@pytest.mark.parametrize("seed", range(16))
def test_mixed_lines_agree_with_the_solvers(seed):
    line = random_line(seed)
    found, relays = symline.simulate(line, epochs=10**6, seed=1), symline.occupancy(line, digits=4)
    assert covers(found.interval, symline.capacity(line, digits=4))
    assert covers(found.mean_delay_interval, symline.mean_delay(line, digits=4))
    assert np.allclose(np.hstack(found.occupancy), np.hstack(relays.occupancy), atol=0.012)
    assert np.allclose(found.blocking, relays.blocking, atol=0.012)


def test_the_delay_law_and_the_dropping_chain_of_a_bursty_line():
    line = Line("1/4,1/3,1/5", [2, 1], burst="4,2,3")
    found = symline.simulate(line, epochs=10**6, seed=1)
    assert np.allclose(found.delay_pmf[:21], symline.delay(line, upto=20).pmf, atol=3e-3)
    dropping = symline.simulate(line, epochs=10**6, seed=1, chain="amc", service="random")
    assert covers(dropping.interval, symline.bounds(line).lower_bound)


def test_a_phase_that_the_run_never_meets_is_a_warning():
    found = symline.simulate(Line("0.001,0.3", [2], burst="1e9,2"), epochs=10**5, seed=1)
    assert "Link 1" in found.warnings[0]


def test_coding_and_coupling_follow_the_channel():
    coded = symline.simulate(BURSTY, field=2**16, epochs=2 * 10**5, seed=1)
    assert covers(coded.interval, Fraction(171, 280))
    run = symline.coupled_run(Line("1/4", [2, 1], burst=5), epochs=10**5, seed=1)
    bursts = (np.diff(run.channel, axis=0) == -1).sum()
    assert (1 - run.channel).sum() / bursts == pytest.approx(5, rel=0.04)
    assert run.channel.mean() == pytest.approx(0.75, abs=0.01)
    assert (run.paths["emc"] >= run.paths["amc"]).all()


@pytest.mark.parametrize("line", [BURSTY, *SERVERS], ids=repr)
@pytest.mark.parametrize("method", ["rbie", "dbie"])
def test_the_estimates_refuse_with_the_reason(line, method):
    with pytest.raises(InputError, match="assumes memoryless links"):
        symline.estimate(line, method=method)
    if not line.continuous:
        with pytest.raises(InputError, match="assumes memoryless links"):
            symline.delay(line, method=method)


def test_what_means_nothing_for_a_server_is_refused():
    server = Line([0.2, Link.service([1, 0], [[0.5, 0.5], [0, 0.5]], continuous=False)], [2])
    for call in (symline.coupled_run, lambda line: symline.simulate(line, field=2)):
        with pytest.raises(InputError, match="is a service"):
            call(server)
    with pytest.raises(InputError, match="after service"):
        symline.simulate(SERVERS[1], chain="amc")
