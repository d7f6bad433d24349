"""Lines on which tensor trains settle on a wrong value: jams, outages and rates far apart."""

import re
from fractions import Fraction

import numpy as np
import pytest

import symline
from benchmarks import exclusion
from benchmarks.errors import trial, unproved
from benchmarks.known_lines import KINDS, known_line
from symline import ConvergenceError, Line, Link
from symline.chain.rules import build_chain
from symline.measures.proved_bounds import capacity_bounds
from symline.solvers import unproved as methods
from symline.solvers.progress import Estimate
from symline.solvers.runs.mixing import sample
from symline.solvers.runs.rare import rare_states

JAMS = {
    ("0.0001", "0.0002"): "0.00009998999995331262497317336",
    ("0.001", "0.001"): "0.0009667762787516676046554904",
    ("0.05", "0.05"): "0.04597351715929379091450109",
}
"""The current of 30 sites by their end rates, from another code."""


def is_honest(value, truth):
    return abs(Fraction(value.text) - Fraction(truth)) <= Fraction(value.error)


@pytest.mark.parametrize("ends", JAMS)
def test_the_matrix_product_gives_the_known_currents(ends):
    assert exclusion.current(30, *map(Fraction, ends)) / Fraction(JAMS[ends]) - 1 == pytest.approx(
        0, abs=1e-20
    )


def test_a_jam_at_the_slower_end_gets_honest_digits():
    with unproved(), symline.limits(seconds=20):
        found = symline.capacity(Line(rates="0.0001,1,...,0.0002", buffers=1, hops=31))
    assert is_honest(found, JAMS["0.0001", "0.0002"])
    assert found.digits >= 3 and "a long simulation" in found.notes[0]


def test_a_jam_that_wanders_gets_honest_digits():
    with unproved(), symline.limits(seconds=10):
        found = symline.capacity(Line(rates="0.0001,1,...,0.0001", buffers=1, hops=21))
    assert found.digits >= 2 and is_honest(found, exclusion.current(20, *[Fraction(1, 10**4)] * 2))


def test_a_jam_that_seldom_reaches_the_far_end_is_not_overlooked():
    """That costs one packet in a million, which no plain run would notice."""
    entry, leaving = Fraction(1, 1000), Fraction(2, 1000)
    with unproved(), symline.limits(seconds=6):
        found = symline.capacity(Line(rates=f"{entry},1,...,{leaving}", buffers=[1] * 19))
    assert is_honest(found, exclusion.current(19, entry, leaving))


def test_a_proof_does_not_lose_to_failing_trains():
    line = Line("0.001,0.1,...,0.5", [20] * 4, burst="1000,-,...")
    found = symline.capacity(line, approximate=True)
    assert (found.kind, found.text) == ("certified", "0.49957157")


def test_a_rare_outage_counts_in_every_quantity():
    line = Line("0.001,0.1,0.1,0.5", [10] * 3, burst="1000,-,-,-")
    questions = (
        symline.capacity,
        symline.mean_delay,
        lambda *line, **how: symline.occupancy(*line, **how).starvation[-1],
    )
    for ask in questions:
        truth = ask(line, digits=15).text
        with unproved(), symline.limits(seconds=3):
            assert is_honest(ask(line, approximate=True), truth)


def test_sweeps_that_stall_with_a_phase_misplaced_are_doubted():
    """Two ranks agree here to 1e-8, though the outage has far too little weight."""
    line = Line("0.1,0.00026,0.4,0.1", [8, 8, 8], burst="-,48,-,-")
    with unproved(), symline.limits(seconds=20):
        found = symline.capacity(line, digits=7, approximate=True)
    assert is_honest(found, symline.capacity(line, digits=14).text)


def test_a_refusal_gives_the_proved_bounds():
    with unproved(), symline.limits(seconds=4), pytest.raises(ConvergenceError) as refusal:
        symline.capacity(Line("0.95,0.1,...,0.95", 5, hops=30))
    pattern = r"did not meet; the capacity is proved to lie from (\S+) to (\S+)\.\n"
    lower, upper = map(Fraction, re.search(pattern, str(refusal.value)).groups())
    assert lower == 1 / (2 * 20 + 28 / Fraction("0.9"))
    assert 0 <= upper - two_equal_links(Fraction(1, 20), 145) < 1e-7


def two_equal_links(success, size):
    """Of two equal links, from the balance of a birth-and-death chain."""
    return success * size / (size + 1 - success)


def test_pooling_gives_the_bound_of_two_equal_rates():
    upper = capacity_bounds(Line(rates="1,1000,...,1", buffers=5, hops=12), waits=True).upper
    assert 0 <= Fraction(str(upper)) - Fraction(55, 56) < 1e-10


@pytest.mark.parametrize("seed", range(50))
def test_the_proved_bounds_hold(seed):
    _, line = known_line(seed, most=400)
    if line.state_count < 5000:
        line = line.with_buffers(1) if line.hops > 12 else line
    else:
        line = Line(rates="0.3,1,2,0.2", buffers=[2, 1, 2], step=Fraction(1, seed + 3))
    bounds, truth = capacity_bounds(line, waits=True), symline.capacity(line, digits=25)
    assert Fraction(str(bounds.lower)) <= truth.upper and truth.lower <= Fraction(str(bounds.upper))


def test_a_link_that_gains_by_waiting_is_not_bounded_by_its_speed():
    """Its fast phase is fleeting, but it waits there for room."""
    eager = Link([[-1, 1], [0, -100]], [[0, 0], [1, 99]], runs="loaded")
    rests = Link([[-1, 1], ["0.01", "-100.01"]], [[0, 0], [50, 50]], runs="loaded")
    for link in (eager, rests):
        line = Line(rates=[5, link, 2], buffers=[2, 1])
        assert symline.capacity(line) <= Fraction(str(capacity_bounds(line, waits=True).upper))


def test_an_estimate_beyond_the_bounds_is_discarded(monkeypatch):
    def confident(chain, reader, seen, progress):
        progress.offer(Estimate(np.array([1.0]), np.array([1e-10]), "a guess"))

    monkeypatch.setattr(methods, "by_trains", confident)
    monkeypatch.setattr(methods, "by_averages", lambda *_: None)
    with pytest.raises(ConvergenceError, match=r"to 0\.982143"):
        symline.capacity(Line(rates="1,1000,...,1", buffers=5, hops=12))


def test_the_search_finds_rare_states_with_their_chances():
    """With instant inner links, the total is that of one queue with the load 2/3."""
    chain = build_chain(Line(rates="1,10000,...,1.5", buffers=5, hops=12))
    states, weights = rare_states(chain, sample(chain, 10, lambda: None), lambda: None)
    for total in (10, 30, 50):
        assert 0.1 < weights[states.sum(axis=1) >= total].sum() / (2 / 3) ** total < 10


def test_a_slow_leak_counts_against_the_occupancies():
    """Entry and exit differ by 1 %, and the trains stall with the jam 0.006 out of place."""
    found = trial(89)
    assert (found.kind, found.question) == ("exclusion both ends", "occupancy")
    assert found.digits and found.worst <= 1


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_sample_of_the_adversary(seed):
    found = trial(seed, most=2000, seconds=5)
    assert found.worst <= 1 and (found.digits or found.kind.startswith(("exclusion", "rare")))
