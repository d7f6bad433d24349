import pytest
import sympy

import symline
from symline import InputError, Line, prove
from symline.proofs.domain import domain_of
from symline.proofs.ranges import read_range
from symline.proofs.sampling import sample_points

X, Y = sympy.symbols("x y")
WHOLE = sympy.Symbol("n", integer=True, positive=True)


def formula(buffers):
    return symline.capacity(Line("e", buffers)).value


@pytest.mark.parametrize("name", ["n", "m", "k", "N", "m1", "b", "buffer", "size_2", "lam", "mu2"])
def test_what_looks_like_a_buffer_or_a_rate_is_no_probability_in_silence(name):
    with pytest.raises(InputError, match=f"--for {name}="):
        prove(formula(name) <= formula([1]))


@pytest.mark.parametrize(
    ("buffers", "options"),
    [
        ("n", {"line": Line("e", "n")}),
        ("x", {"line": Line("e", "x")}),
        ("n", {"ranges": {"n": "whole"}}),
        ("n", {"ranges": {sympy.Symbol("n"): range(1, 7)}}),
        ([WHOLE], {}),
    ],
    ids=str,
)
def test_one_slot_is_not_the_best_buffer(buffers, options):
    found = prove(formula(buffers) <= formula([1]), **options)
    assert found.verdict == "refuted" and 2 in found.witness.values()
    assert prove(formula(buffers) >= formula([1]), **options).verdict == "proved"


def test_a_formula_with_a_power_of_the_buffer():
    line = Line("1/4,1/2", "n")
    power = symline.capacity(line).value
    assert prove(power < sympy.S.Half, line).verdict == "proved"
    assert prove(power < 0.499999, line).verdict == "refuted"
    with pytest.raises(InputError, match="looks like a buffer"):
        prove(power.subs("n", X) < 1)


@pytest.mark.parametrize(
    ("assumptions", "scope", "verdict"),
    [
        ({}, "x in (0, 1)", "proved"),
        ({"positive": True}, "x in (0, oo)", "refuted"),
        ({"nonnegative": True}, "x in [0, oo)", "refuted"),
        ({"negative": True}, "x in (-oo, 0)", "refuted"),
        ({"real": True}, "x in (-oo, oo)", "refuted"),
        ({"integer": True}, "whole x", "refuted"),
    ],
)
def test_sympy_assumptions_are_the_users_word(assumptions, scope, verdict):
    x = sympy.Symbol("x", **assumptions)
    found = prove(sympy.Le(x**2, x, evaluate=False))
    assert (found.verdict, found.scope) == (verdict, f"for all {scope}")
    assert scope in str(found).splitlines()[0]


def test_a_witness_meets_every_assumption():
    even = sympy.Symbol("n", even=True, positive=True)
    assert prove(sympy.Ge(even**2, 3 * even, evaluate=False)).witness == {even: 2}
    assert prove(sympy.Ge(even**2, 2 * even, evaluate=False)).verdict != "refuted"


@pytest.mark.parametrize(
    ("line", "scope"),
    [
        (Line([2 * X, "1/3"], [1]), "x in (0, 1/2)"),
        (Line([X * Y, X**2], [1]), "x, y in (0, 1)"),
        (Line([X + Y, X], [1]), "x, y in (0, 1) with x + y < 1"),
        (Line(rates="a,b", buffers=[1]), "a, b in (0, oo)"),
        (Line(rates="a,2", buffers=[1], step="1/4"), "a in (0, 4)"),
        (Line(rates="a,1", buffers=[1], step="1/8", erlang=2), "a in (0, 4)"),
        (Line("3/4", [1], burst="L"), "L in (3, oo)"),
        (Line("e", [1], burst=2), "e in (0, 2/3)"),
        (Line("e", [1], burst="L"), "e in (0, 1) and L in (1, oo) with e < L*(1 - e)"),
        (Line(gilbert="P,R,0,1", buffers=[1]), "P, R in (0, 1)"),
    ],
    ids=str,
)
def test_the_line_gives_the_ranges(line, scope):
    found = prove("capacity > 0", line)
    assert (found.verdict, found.scope) == ("proved", f"for all {scope}")
    assert all(line.subs(point).is_numeric for point in sample_points(domain_of(line), 10))


def test_claims_that_hold_only_in_the_right_range():
    assert prove("x < 1/2", Line([2 * X, X], [1])).verdict == "proved"
    assert prove("capacity < 1", Line(rates="a,b", buffers=[1])).verdict == "refuted"
    bursty = Line("1/4", [3], burst="L")
    assert prove("diff(capacity, L) < 0", bursty).verdict == "proved"
    assert prove("capacity > 0.6", bursty).witness[sympy.Symbol("L")] > 5
    assert prove("capacity == 171/280", bursty, ranges={"L": 5}).verdict == "proved"
    assert prove("capacity(n) >= 0.6", bursty.subs({"L": 5})).verdict == "refuted"


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ("1:6", "1:6"),
        (range(1, 7), "1:6"),
        (sympy.S.Naturals0, "0:"),
        ("( 0, .5 ]", "(0, 1/2]"),
        (sympy.Interval.Ropen(0, 2), "[0, 2)"),
        ((1, float("inf")), "(1, oo)"),
        ("Positive", "(0, oo)"),
        (0.25, "[1/4, 1/4]"),
    ],
)
def test_ways_to_write_a_range(given, text):
    assert str(read_range(given, "x")) == text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'x > 0' --for x=6:1", "holds no value"),
        ("'x > 0' --for x=big", "write whole numbers as"),
        ("'x > 0' --for x", "as in n=1:6"),
        ("'x > 0' --for y=1:2", "does not name"),
        ("'capacity > 0' -m 1 --for e1=positive", "the line needs e1 in (0, 1)"),
        ("'capacity(n) > 0' --for n=positive", "needs whole numbers"),
        ("'capacity(n) > 0' --for n=0:3", "at least 1"),
        ("'capacity(n - 1) > 0'", "can be less than 1"),
        ("'capacity(e1) > 0'", "both a buffer and a link"),
        ("'x > 2' --assume 'x > 1'", "no values meet the assumptions"),
        ("'1 > 2' -m 1 --assume 'e1 < e2' --assume 'e2 < e1'", "no values meet the assumptions"),
    ],
)
def test_bad_ranges(cli, arguments, message):
    found = cli(f"prove {arguments}")
    assert found.status == 2 and message in found.err


@pytest.mark.parametrize("line", [Line("e", [1, 1]), Line(buffers=[1]), Line(rates="a", buffers=1)])
def test_sampled_points_are_distinct(line):
    assert len({tuple(x.values()) for x in sample_points(domain_of(line), 60)}) == 60
