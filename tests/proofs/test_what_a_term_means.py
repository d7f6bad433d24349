"""A term means the same in a formula, at a point, and in the sentence about a certificate."""

import pytest
import sympy

from symline import InputError, Line, check_certificate, prove

FREE = {"x": "probability"}


@pytest.mark.parametrize("name", ["delay", "age"])
def test_a_link_with_the_name_of_a_time_is_that_link(name):
    line = Line(name, [2])
    assert prove(f"mean({name}) > 1", line).verdict == "refuted"
    assert prove(f"mean({name}*n1) == {name}*wip", line).verdict == "proved"
    assert prove(f"diff(mean({name}*n1), {name}) > 5", line).verdict == "refuted"


def test_a_quantity_that_has_only_digits_is_tried_at_points():
    line = Line(rates="1,2", buffers=[1])  # The delay is exponential, with the rate 2.
    assert prove("x*prob(delay > 1) < 0.14", line, ranges=FREE).verdict == "checked"
    found = prove("x*prob(delay > 1) < 0.05", line, ranges=FREE)
    [x] = found.witness.values()
    assert x * sympy.exp(-2) > 0.05
    assert prove("prob(delay > 1) != prob(delay >= 1)", line).verdict == "undecided"


def test_no_witness_divides_by_zero_within_a_derivative():
    assert prove("diff((2*x-1)**2/(2*x-1), x) * (2*x-1)**2 > 0").verdict != "refuted"
    assert prove("diff(2*x-1, x) * (2*x-1)**2 > 0").verdict == "refuted"
    with pytest.raises(InputError, match="divides by zero"):
        prove("diff(mean(n1*(2*e-1)**3/(2*e-1)), e)**2 > 0", Line("e", [1]))


@pytest.mark.parametrize("link", ["wip", "capacity/2", "capacity(2)"])
def test_a_measure_is_no_link(link):
    with pytest.raises(InputError, match="not another measure"):
        prove(f"capacity(1; {link}, 1/2) < 1", Line("e", [1]))


@pytest.mark.parametrize(
    ("claim", "assume", "names_buffers"),
    [
        ("capacity(1,2) >= capacity(2,1)", (), False),
        ("capacity(1,2) >= capacity", (), True),
        ("capacity(1,2) >= 0", "wip > 0", True),
        ("capacity(1,2) >= -mean(n1)", (), True),
    ],
)
def test_a_certificate_names_the_buffers_only_if_they_count(claim, assume, names_buffers, tmp_path):
    prove(claim, Line("e", [1, 1]), assume=assume).save(path := tmp_path / "proof.json")
    found = check_certificate(path)
    assert found
    assert "on the line with erasures e, e, e" in str(found)
    assert ("buffers 1, 1" in str(found)) == names_buffers


def test_an_assumption_that_no_size_meets_proves_nothing():
    found = prove("capacity < 0", Line("1/2", "1,n"), assume="capacity > 1")
    assert found.verdict == "undecided" and "meets the assumptions" in found.evidence
