"""Lists that stretch, polynomials in text, and floats that miss their sum by rounding."""

import random
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line, Link

x, y = sympy.symbols("x y")
GOOD, BAD = "0.1,0.5,0,1", "0.4,0.5,0,1"


@pytest.mark.parametrize(
    ("short", "whole"),
    [
        (Line(rates="a,1,...,b", buffers=2, hops=5), Line(rates="a,1,1,1,b", buffers="2,2,2,2")),
        (Line(rates="a,1,...,b", buffers=2, hops=3), Line(rates="a,1,b", buffers="2,2")),
        (Line([0.1, ..., 0.3], [1, 2, 3]), Line("0.1,0.1,0.1,0.3", [1, 2, 3])),
        (Line("0.1,0.2,0.3,0.4", "n, 1, …"), Line("0.1,0.2,0.3,0.4", "n,1,1")),
        (Line("0.1,0.2,0.3", 5), Line("0.1,0.2,0.3", "5,5")),
        (Line("0.1", "1,1,1", burst="-,...,3"), Line("0.1", "1,1,1", burst="-,-,-,3")),
        (
            Line(rates="1,2,3,4", buffers=1, erlang="2,...,1", blocking="before,after,..."),
            Line(rates="1,2,3,4", buffers=1, erlang="2,2,2,1", blocking="before,after,after,after"),
        ),
        (
            Line(gilbert=f"{GOOD};...;{BAD}", buffers="1,1"),
            Line(gilbert=[GOOD, GOOD, BAD], buffers=1),
        ),
        (Line.of_links(erasures="0.1,...", burst="2,3,4"), Line("0.1", "1,1", burst="2,3,4")),
    ],
    ids=range(9),
)
def test_lists_stretch_to_fit(short, whole):
    assert short == whole


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Line("0.1,...,0.2", 5), "set hops"),
        (lambda: Line("0.1", "5,..."), "set hops"),
        (lambda: Line.of_links(erasures="0.1"), "set hops"),
        (lambda: Line.of_links(erasures="0.1,...,0.2"), "set hops"),
        (lambda: Line("...,0.2", 5, hops=3), "not first"),
        (lambda: Line("0.1,...,0.2,...", 5, hops=9), "may have one"),
        (lambda: Line("0.1,0.2,...,0.3", 5, hops=2), "2 values for erasures, but got 3"),
        (lambda: Line("0.1,0.2,0.3", "n"), "2 buffer sizes are symbols"),
        (lambda: Line(rates=1, buffers="0,0", blocking="after"), "counts the packet in service"),
    ],
)
def test_lists_that_cannot_fit_say_why_in_words_that_suit_python(make, message):
    with pytest.raises(InputError, match=message) as caught:
        make()
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2*x", 2 * x),
        (" 1 - x/3 ", 1 - x / 3),
        ("0.1*(x + y)^2", (x + y) ** 2 / 10),
        ("1 − (1 − x)**2", 2 * x - x**2),
        ("x/(2*5)", x / 10),
        ("1 - 0.07", "0.93"),
        ("2**-3", "1/8"),
        ("E*I", sympy.Symbol("E") * sympy.Symbol("I")),
    ],
)
def test_a_polynomial_in_text_is_that_polynomial(text, value):
    assert Line([text, "1/2"], 1) == Line([value, "1/2"], 1)
    assert Line(rates=[text, 1], buffers=1) == Line(rates=[value, 1], buffers=1)


def test_polynomials_in_every_parameter_of_a_link():
    assert Line("1/4", 1, burst="2 + x") == Line("1/4", 1, burst=2 + x)
    assert Line(gilbert="x,1-x/2,0,y", buffers=1) == Line(gilbert=[x, 1 - x / 2, 0, y], buffers=1)
    assert Link.channel(["1-x,x", "y,1-y"], erasures="0,1").speed == y / (x + y)
    assert Line("x", 1).subs({"x": "2*y"}) == Line(2 * y, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.4 +- 0.1", "no margin"),
        ("2x", "needs an operator"),
        ("1/x", "divides by a symbol"),
        ("x/(1-1)", "divides by zero"),
        ("x**y", "exponent"),
        ("x**0.5", "whole number"),
        ("abs(x)", "function abs"),
        ("2*nan", "cannot name a symbol"),
        ("x²", r"powers with \*\*"),
        ("x < 1", "needs an operator"),
        ("2 + x", "between 0 and 1"),
        ("open('f')", "must be a decimal"),
    ],
)
def test_text_that_is_no_polynomial_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Line(text, 1)


@pytest.mark.parametrize(
    "text", ["(((x+y+1)**100)**100)**100", "((9**100)**100)**100", "(x**100)**2", "(" * 99 + "x"]
)
def test_towers_of_powers_are_refused(text):
    with pytest.raises(LimitError, match="link 1"):
        Line(text, 1)


def test_the_three_forms_on_the_command_line(cli):
    tenths = [Fraction(k, 10) for k in (2, 1, 1, 3)]
    truth = oracle.capacity(tenths, [1, 1, 1])
    assert cli("capacity -e 0.2,0.1,0.1,0.3 -m 1 --json").json["capacity"] == str(truth)
    assert cli("capacity -e 0.2,0.1,...,0.3 -m 1 --hops 4 --json").json["capacity"] == str(truth)
    formula = cli("capacity -e 2*x,x,...,3*x -m 1,1,1 --json").json["capacity"]
    assert sympy.sympify(formula).subs(x, tenths[1]) == truth
    swept = cli("sweep -e 2*x,x,...,3*x -m 1 --hops h --grid x=0.1 --grid h=3,4 --json").json
    assert [row["erasures"] for row in swept["records"]] == [
        ["0.2", "0.1", "0.3"],
        ["0.2", "0.1", "0.1", "0.3"],
    ]
    assert float(swept["records"][1]["capacity"]) == pytest.approx(truth, rel=1e-14)
    assert "packet in service" in cli("capacity --rates 1 --blocking after -m 0,0").err


def test_a_grid_takes_polynomials_in_its_own_names_only():
    lines = symline.grid({"x": [0.1, 0.2]}, erasures=[1 - 2 * x, ..., "x/3"], buffers=[1, 1])
    assert list(lines) == [Line("0.8,0.8,1/30", 1), Line("0.6,0.6,1/15", 1)]
    with pytest.raises(InputError, match="has no 'y'"):
        symline.grid({"x": [0.1]}, erasures="x*y", buffers=1)


def test_a_complement_in_floats_is_the_exact_complement():
    for k in range(1, 100):
        p, q = k / 100, Fraction(k, 100)
        for make in (
            lambda p: Link.channel([[1 - p, p], [p, 1 - p]], erasures=[0, 1]),
            lambda p: Link([[1 - p]], [[p]]),
            lambda p: Link.service([p, 1 - p], [[-1, 0], [0, -2]]),
        ):
            assert make(p) == make(q)
    link = Link.channel([[1 - 0.07, 0.07], [0.7, 0.3]], erasures=[0, 1])
    assert symline.capacity(Line([0.5, link], [2]), digits=8).text == "0.49422254"


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_computed_diagonals_move_each_entry_by_rounding_only(kind):
    draw, close = random.Random(1), {"rel": 1e-12 if kind is np.float64 else 1e-5, "abs": 0}
    for _ in range(20):
        rates = [[draw.random() * 10 ** draw.randint(-9, 3) for _ in range(3)] for _ in range(3)]
        generator = np.array(rates, kind)
        np.fill_diagonal(generator, 0)
        np.fill_diagonal(generator, -generator.sum(axis=1))
        moving = np.diag(-generator.diagonal() * np.array([0.1, 0.2, 0.7], kind))
        leaking = generator - np.diag(np.array([0, 0, 1], kind))
        for link, quiet in (
            (Link(generator - moving, moving), generator - moving),
            (Link.channel(generator, rates=moving.diagonal()), generator - moving),
            (Link.service([1, 0, 0], leaking), leaking),
        ):
            assert np.array(link.quiet, float) == pytest.approx(quiet, **close)
            assert [sum(a + b) for a, b in zip(link.quiet, link.moving, strict=True)] == [0] * 3


def test_rounding_spares_small_entries_and_makes_a_tiny_negative_one_zero():
    rare = Link.channel([[1 - 1e-20, 1e-20], [0.5, 0.5]], erasures=[0, 1])
    assert rare.moving[0][1] == sympy.Rational(1, 10**20)
    rest = 1 - 0.9 - 0.1
    assert rest < 0
    assert Link.service([0.9, 0.1, rest], -np.diag([1, 2, 3])).speed == sympy.Rational(20, 19)


@pytest.mark.parametrize(
    "row", [[0.93, 0.07000000000001], [0.333333, 0.666666], ["0.9299999999999999", "0.07"]]
)
def test_more_than_the_rounding_of_floats_is_refused(row):
    with pytest.raises(InputError, match="adds up to"):
        Link.channel([row, [0.5, 0.5]], erasures=[0, 1])
    with pytest.raises(InputError, match="adds up to"):
        Link.service(row, [[-1, 0], [0, -2]])
