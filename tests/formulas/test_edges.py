"""Exports that would be too large, and closed forms at the ends of their ranges."""

import pytest
import sympy

import symline
from symline import LimitError, Line


@pytest.mark.parametrize(
    "line",
    [
        Line(rates=1, buffers=1, hops=400, blocking="after"),
        Line(rates=1, buffers=1, hops=10_000, blocking="after"),
        Line(0, 1, hops=10_000),
    ],
    ids=["400 waiting", "10,000 waiting", "10,000 perfect"],
)
def test_a_huge_prism_model_is_refused(line):
    with pytest.raises(LimitError, match=r"MB, and the most is 100\.\n.*try fewer"):
        symline.export(line, format="prism")


@pytest.mark.parametrize(
    "line",
    [
        Line(rates=1, buffers=1, hops=60, blocking="after"),
        Line(0, 1, hops=300),
        Line("1/2", 1, hops=10),
    ],
    ids=["waiting", "perfect", "lossy"],
)
def test_a_prism_model_keeps_to_the_limit_on_memory(line):
    size = len(symline.export(line, format="prism").text) / 1e9
    with pytest.raises(LimitError, match="gigabytes"), symline.limits(gigabytes=2 * size):
        symline.export(line, format="prism")
    with symline.limits(gigabytes=10 * size):
        symline.export(line, format="prism")


def test_the_note_on_a_closed_form_leads_to_the_truth(cli):
    assert (
        "closed form may be 0/0 or undefined where a = 0" in cli("family -e a,1/2,1/2 -m 1,n").out
    )
    assert symline.family(Line("0,1/2,1/2", "1,n")).at(1).value == sympy.Rational(1, 3)


def test_a_form_that_never_fails_has_no_such_note():
    assert not symline.family(Line("e", "n")).closed_form.notes


@pytest.mark.parametrize("quantity", ["capacity", "mean_delay"])
@pytest.mark.parametrize(
    "line",
    [
        Line("a,1/2,1/2", "1,n"),
        Line("1/2,1/2,a", "n,1"),
        Line("1/2,a,1/3", "1,n"),
        Line("a,a,a", "1,n"),
        Line("a,1/3", "n"),
        Line(success="1/2,a", buffers="n"),
    ],
    ids=repr,
)
def test_each_failure_at_an_end_has_a_note(line, quantity):
    a, n = sympy.symbols("a n")
    found = symline.family(line, quantity=quantity)
    formulas = [(found.closed_form, found.notes, "closed form"), (found.rate, found.notes, "rate")]
    if line.hops == 2:
        value = getattr(symline, quantity)(line)
        formulas.append((value, value.notes, "formula"))
    for formula, notes, name in formulas:
        for end in (0, 1) if formula is not None else ():
            if 0 in line.subs({a: end}).speeds or formula.value.has(sympy.Min):
                continue
            if formula.value.subs(n, 5).subs(a, end).has(sympy.nan, sympy.zoo):
                assert any(f"The {name} may" in x and f"a = {end}" in x for x in notes), (name, end)
