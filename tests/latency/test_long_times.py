"""Delay and age by tensor trains, against the full vector."""

from fractions import Fraction

import pytest

import symline
from benchmarks.errors import unproved
from benchmarks.long_times import trial, worst_miss
from symline import ConvergenceError, LimitError, Line
from symline.latency import long

ERASURES = "1/4,1/3,1/2,1/5"
LONG = Line("1/4", 1, hops=9)


@pytest.mark.parametrize(
    ("law", "options", "line"),
    [
        (symline.delay, {}, Line(ERASURES, 2, update="parallel")),
        (symline.delay, {"with_source": True}, Line("1/4,1/3,1/2", 2, burst=3)),
        (symline.age, {}, Line(ERASURES, 2, blocking="drop,before,before,before")),
        (symline.age, {}, Line(rates="1,2,1.5", buffers=2, step="1/4")),
        (symline.age, {}, Line(rates="1,2,1.5", buffers=1, blocking="after")),
        (symline.delay, {}, Line(rates="1,2,1.5", buffers=2, failure="1/5", repair="1")),
    ],
)
def test_every_kind_of_line_drains_as_the_full_vector_does(law, options, line):
    options = options | ({"times": "1,3,9,20"} if line.continuous else {"upto": 40})
    with unproved():
        found = law(line, digits=4, approximate=True, **options)
    assert (found.kind, found.variance.digits) == ("approximate", 4)
    assert worst_miss(found, law(line, digits=14, **options)) <= 1


@pytest.mark.parametrize("seed", [0, 28])
def test_errors_hold_where_the_ranks_are_too_low_to_be_exact(seed):
    found = trial(seed, most=4000)
    assert found.digits >= 2 and found.worst <= 1


def test_quantities_take_the_same_route():
    texts = ["prob(delay > 24)", "quantile(delay, 0.99)", "prob(age > 500)"]
    truths = symline.compute(LONG, texts[:2], digits=12)
    with unproved(), symline.limits(seconds=60):
        tail, late, never = symline.compute(LONG, texts, digits=2, approximate=True)
    for found, truth in zip((tail, late), truths, strict=True):
        assert (found.kind, found.digits) == ("approximate", 2)
        assert abs(Fraction(found.text) - Fraction(truth.text)) <= found.error
    assert never.text == "0" and 0 < never.error < 1e-9


def test_a_law_shows_its_errors_and_says_when_digits_are_missing():
    with unproved(), symline.limits(seconds=8):
        found = symline.delay(LONG, digits=12, approximate=True, upto=20)
    text, fields = " ".join(str(found).split()), found.to_json()
    assert "error of the variance probably below" in text and "Fewer than the 12 digits" in text
    assert len(fields["errors"]["pmf"]) == 21


def test_a_miss_of_littles_law_counts_as_error(monkeypatch):
    line = Line(ERASURES, 2)
    wrong = 1.0001 * float(symline.mean_delay(line))
    monkeypatch.setattr(long, "_little", lambda line, digits: (wrong, 0.0))
    with unproved(), symline.limits(seconds=5):
        found = symline.delay(line, digits=6, approximate=True, upto=3)
    assert found.mean.error > 0.0008 and found.variance.digits < 4


def test_a_phase_that_no_run_sees_is_refused():
    line = Line("1e-6,0.1,0.3", 3, burst=[3, None, None])
    with unproved(), pytest.raises(ConvergenceError, match="too rare to be seen"):
        symline.delay(line, approximate=True)


def test_long_lines_that_lose_packets_and_proofs_on_long_lines_are_refused():
    with pytest.raises(LimitError, match="symline simulate"):
        symline.delay(Line("1/4", 5, hops=20, blocking="drop"))
    with pytest.raises(LimitError, match="--approximate"):
        symline.delay(Line("1/4", 5, hops=20), digits=4)
