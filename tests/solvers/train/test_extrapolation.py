"""Very long even lines, against the two that are solved exactly at any length."""

from fractions import Fraction
from functools import cache

import pytest

import symline
from benchmarks import exclusion
from symline import LimitError, Line
from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.measures import lengths
from symline.measures.lengths import BY_SHORTER_LINES, LENGTHS, shortened
from symline.measures.uniform import uniform_capacity
from symline.solvers.extrapolation import FEWEST_POINTS, extrapolated
from symline.values.value import Value

ENDS = {
    "greatest current": ["1 1", "1.5 1.5", "1 40", "0.7 0.8", "0.55 3"],
    "low density": ["0.1 0.5", "0.3 1", "0.45 0.51"],
    "high density": ["2 0.2", "0.47 0.41"],
    "both densities": ["0.3 0.3", "0.01 0.010001", "0.1 0.1001", "0.38 0.39"],
    "near the critical point": ["0.5 0.5", "0.5 2", "0.499 1", "0.501 100"],
}


def assert_honest(truth, has_one_scale):
    for count in range(FEWEST_POINTS, len(LENGTHS) + 1):
        points = {h: Interval.around(truth(h)) for h in LENGTHS[:count]}
        for hops in (120, 400):
            assert extrapolated(points, hops, has_one_scale).meets(Interval.around(truth(hops)))


@pytest.mark.parametrize("phase", ENDS)
def test_the_error_holds_in_each_phase_of_the_exclusion_process(phase):
    for text in ENDS[phase]:
        ends = [Fraction(x) for x in text.split()]
        truth = cache(lambda hops, ends=ends: to_fmpq(exclusion.current(hops - 1, *ends)))
        assert_honest(truth, min(ends) >= 1)


@pytest.mark.parametrize("erasure", ["1e-6", "1e-4", "0.003", "0.012", "0.03", "0.25", "0.9"])
def test_the_error_holds_where_nearly_perfect_links_put_off_the_long_run(erasure):
    assert_honest(cache(lambda hops: uniform_capacity(Line(erasure, 1, hops=hops))), True)


def test_a_thousand_hops_get_honest_digits_and_a_note():
    found = symline.capacity(
        Line(rates="2,1,...,1", buffers=1, hops=1000), digits=3, approximate=True
    )
    truth = exclusion.current(999, Fraction(2), Fraction(1))
    assert (found.kind, found.digits) == ("approximate", 3)
    assert abs(Fraction(found.text) - truth) <= found.error
    assert found.notes[0].startswith("Extrapolated")


def test_a_rough_extrapolation_gives_way_to_the_line_itself(monkeypatch):
    rough = Value.settled(Interval.around(to_fmpq(0.1), to_fmpq(0.01)), 3)
    monkeypatch.setattr(lengths, "_extrapolate", lambda *_: rough)
    monkeypatch.setattr(lengths, "_FEWEST_HOPS", 30)
    line = Line(rates="0.1,1,...,0.9", buffers=1, hops=30)
    found = symline.capacity(line, digits=3, approximate=True)
    assert (found.text, found.notes) == ("0.0900", ())


def test_only_even_lines_without_phases_or_losses_are_extrapolated():
    even = Line("0.3,0.25,...,0.1", 2, hops=200, update="parallel")
    assert shortened(even, 4) == Line("0.3,0.25,0.25,0.1", 2, update="parallel")
    assert BY_SHORTER_LINES.holds(even)
    for line in (
        even.with_speed(100, even.speeds[0]),
        even.with_buffers([3, *[2] * 198]),
        even.with_blocking("drop"),
        Line("1/4", 2, hops=200, burst=3),
    ):
        assert not BY_SHORTER_LINES.holds(line)
    with pytest.raises(LimitError, match="--approximate"):
        symline.capacity(even, digits=4)
