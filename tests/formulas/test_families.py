"""Families against the fixed-size solver, at sizes past the terms from which they were derived."""

import json
import pickle
from fractions import Fraction

import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line
from symline.measures.families.free_buffer import levels_of
from symline.measures.means import delivery_rate, observables, packets
from symline.solvers.family.doubling import doubled_means

N, X, Z = sympy.symbols("n x z")
POINT = {"e": "2/7", "e1": "3/5", "e2": "1/3", "e3": "1/4", "a": "3/2", "b": "4", "t": "1/5"}
MEASURES = {"capacity": symline.capacity, "mean_delay": symline.mean_delay}


def numbers(line):
    return {x: sympy.Rational(POINT[x.name]) for x in line.symbols}


def fixed(line, quantity, size):
    return MEASURES[quantity](line.subs({**numbers(line), "n": size}), exact=True).value


def coefficient(function, power):
    """Of a power of z in a rational function, by long division."""
    top, bottom = (sympy.Poly(x, Z).all_coeffs()[::-1] for x in sympy.fraction(function))
    series = []
    for own in [*top, *[0] * power][: power + 1]:
        carried = sum(q * a for q, a in zip(bottom[1:], series[::-1], strict=False))
        series.append((own - carried) / bottom[0])
    return series[power]


def continued(recurrence, point, count):
    steps = [x.value.xreplace(point) for x in recurrence.coefficients]
    terms = [[x.value.xreplace(point) for x in pair] for pair in recurrence.first_terms]
    while len(terms) < count:
        pairs = list(zip(steps, terms[::-1], strict=False))
        terms.append([sum(c * x[i] for c, x in pairs) for i in (0, 1)])
    return terms


LINES = [
    *(Line("e", sizes) for sizes in ("n", "1,n", "n,1", "2,n", "1,1,n", "1,n,1")),
    Line(buffers="1,n"),
    Line("0.5,0.4,0.3", "3,n"),
    Line("0.5,0.4,0.3,0.2", "1,2,n"),
    Line("0.5,0.4,0.3,0.2", "n,1,2"),
    Line("0.5,0,0", "2,n"),
    Line("0,0.5,0,0.25", "1,n,2"),
    Line(rates="a,2,b", buffers="n,1"),
    Line(rates="a,2", buffers="n", step="t"),
]


@pytest.mark.parametrize("quantity", MEASURES)
@pytest.mark.parametrize("line", LINES, ids=repr)
def test_every_form_of_a_family_agrees_with_the_fixed_size_solver(line, quantity):
    found, point = symline.family(line, quantity=quantity), numbers(line)
    top, bottom = (x.subs(point).value for x in (found.numerator, found.denominator))
    far = len(found.recurrence.first_terms) + 15
    terms = continued(found.recurrence, point, far)
    for size in (1, 2, 3, far):
        truth = fixed(line, quantity, size)
        assert terms[size - 1][0] / terms[size - 1][1] == truth
        assert coefficient(top, size) / coefficient(bottom, size) == truth
        if size < far or len(line.symbols) < 2:
            assert found.at(size).value.xreplace(point) == truth
        if found.closed_form is not None:
            closed = found.closed_form.value.xreplace({**point, N: sympy.S(size)})
            assert abs(closed.evalf(40) - truth) < 1e-30


@pytest.mark.parametrize(
    ("erasures", "sizes", "order"),
    [(None, "1,n", 3), ("e", "1,1,n", 5), ("e", "1,n,1", 5), ("0.1,0.2,0.3,0.4", "1,n,1", 6)],
)
def test_orders_are_those_found_by_fitting_modulo_a_prime(erasures, sizes, order):
    assert len(symline.family(Line(erasures, sizes)).recurrence.coefficients) == order


@pytest.mark.parametrize(
    "line",
    [
        Line("e", "n,1"),
        Line(buffers="1,n"),
        Line("0.3,0.4,0.6", "2,n"),
        Line("0.5,0.4,0.1,0.1", "1,1,n"),
        Line(rates="a,2,b", buffers="n,1"),
        Line("0.5,0.4,0.3,0.2", "3,n,3"),
    ],
    ids=repr,
)
def test_the_gap_to_the_limit_shrinks_at_the_rate(line):
    found, point = symline.family(line), numbers(line)
    limit, rate = (x.value.xreplace(point) for x in (found.limit, found.rate))
    gaps = [
        limit - sympy.Rational(symline.capacity(line.subs({**point, "n": n}), digits=250).text)
        for n in (120, 121)
    ]
    assert gaps[0] > 0
    assert float(gaps[1] / gaps[0]) == pytest.approx(float(rate), rel=1e-6)


def test_balanced_sides_approach_like_one_over_n():
    line = Line("1/2,1/4,1/4,1/2", "1,n,1")
    found = symline.family(line)
    gaps = [
        n * (found.limit - symline.capacity(line.subs({"n": n}), digits=30)) for n in (10**6, 10**9)
    ]
    assert (found.approach, found.rate) == ("1/n", 1)
    assert float(gaps[0]) == pytest.approx(float(gaps[1]), rel=1e-4)
    assert symline.family(line, quantity="mean_delay").limit.value == sympy.oo


@pytest.mark.parametrize(
    "line",
    [Line("e", "1,n"), Line(buffers="1,n"), Line("0.6,0.3,0.2", "2,n"), Line("0.5,0,0", "2,n")],
    ids=repr,
)
def test_the_delay_settles_at_its_limit(line):
    limit, point = symline.family(line, quantity="mean_delay").limit, numbers(line)
    far = symline.mean_delay(line.subs({**point, "n": 10**6}))
    assert float(limit.value.xreplace(point)) == pytest.approx(float(far), rel=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_doubling_encloses_the_brute_force(seed):
    erasures, buffers = oracle.random_line(seed, most_states=12)
    buffers[seed % len(buffers)] = 5 + seed % 7
    erasures[seed % len(erasures)] *= seed % 3 > 0
    chain = ("emc", "amc")[seed % 2]
    law = oracle.law(erasures, buffers, chain)
    truths = [sum(p * f(s) for s, p in law.items()) for f in (lambda s: s[-1] > 0, sum)]
    line = Line(erasures, buffers).for_chain(chain)
    levels = levels_of(line, observables([delivery_rate(line), packets(line)]))
    found = doubled_means(levels, max(buffers), 30)
    for interval, truth in zip(found, truths, strict=True):
        assert oracle.exact(interval.lower) <= truth <= oracle.exact(interval.upper)
        assert interval.has_digits(30)


def test_a_buffer_of_a_billion_is_certified():
    """Two equal links carry p·n/(n + ε), and their buffer holds n·(n + 1)/(2·(n + ε))."""
    n, e = 10**9, Fraction(1, 4)
    assert oracle.encloses(symline.mean_delay(Line(e, [n])), (n + 1) / (2 * (1 - e)))
    found = symline.capacity(Line("1/2", [1, 10**6, 1]), digits=25)
    closed = symline.capacity(Line("1/2", "1,n,1")).value.evalf(40, subs={N: 10**6})
    assert found.kind == "certified"
    assert found.lower <= closed <= found.upper


def test_capacity_gives_the_closed_form_or_points_to_family():
    assert symline.capacity(Line("0", "1,n")) == 1
    for line in (Line("e", "2,n"), Line("0.3", "9,9,n")):
        with pytest.raises(InputError, match="symline family"):
            symline.capacity(line)


@pytest.mark.parametrize(
    ("line", "error", "words"),
    [
        (Line("e", [1, 2]), InputError, "needs a symbol"),
        (Line("e,1,e", "1,n"), InputError, "link 2 never delivers"),
        (Line("0", "1,n"), InputError, "every link is perfect"),
        (Line("e", "6,n"), LimitError, "order up to 1,716"),
        (Line(buffers="3,3,n"), LimitError, "order up to 2,042,975"),
        (Line("e", "35,n"), LimitError, "order up to"),
        (Line("0.3", "36,n"), LimitError, "37 states beside the free buffer.*at most 36"),
        (Line("0.3", "20,20,n"), LimitError, "441 states"),
        (Line("0.3", "1000000,1000000,n"), LimitError, "states beside"),
    ],
    ids=repr,
)
def test_refusals(line, error, words):
    with pytest.raises(error, match=words):
        symline.family(line)


def test_the_command_and_the_pickle(cli):
    fields = json.loads(cli("family -e e -m 1,n --json").out)
    top, bottom = (
        sympy.sympify(fields[name]).subs("e", "1/2") for name in ("numerator", "denominator")
    )
    ratio = coefficient(sympy.cancel(top), 7) / coefficient(sympy.cancel(bottom), 7)
    assert ratio == oracle.capacity([Fraction(1, 2)] * 3, [1, 7])
    assert sympy.sympify(fields["limit"]).equals(sympy.sympify("(1 - e)/(1 + e)"))
    found = symline.family(Line("0.3,0.4,0.6", "2,n"))
    assert pickle.loads(pickle.dumps(found)) == found
    assert set(found.to_json()["enclosures"]) == {"rate"}
    undecided = symline.family(Line("x,1/3", "n"), quantity="mean_delay")
    assert pickle.loads(pickle.dumps(undecided)) == undecided
    assert symline.family(Line("z,x", "n")).variable.name == "z_"


@pytest.mark.parametrize(
    "line",
    [
        Line(rates=[X - 2, 2 * X - 4], buffers="n"),
        Line([X - 2] * 3, "1,n"),
        Line(success=[(X - 2) / 3, X - 2, X - 2], buffers="n,1"),
    ],
    ids=repr,
)
def test_the_limit_of_the_delay_where_the_terms_alternate_in_sign(line):
    limit = symline.family(line, quantity="mean_delay").limit.subs({X: "7/3"})
    far = symline.mean_delay(line.subs({X: "7/3", N: 10**6}))
    assert float(limit) == pytest.approx(float(far), rel=1e-13)


def test_a_delay_in_symbols_says_that_it_needs_a_lossy_link():
    lines = (Line("e", "1,n"), Line("e,1/2", "n"))
    found, lossy = (symline.family(x, quantity="mean_delay") for x in lines)
    assert found.limit.subs("e", 0) != symline.mean_delay(Line("0", [1, 1000]))
    assert "while some link is lossy" in str(found)
    assert "while some link is lossy" not in str(lossy)


def test_with_a_perfect_link_the_rate_is_called_a_bound():
    assert "any number above the rate" in symline.family(Line("1/2,0,1/3", "1,n")).notes[0]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("bounds -e 1/2 -m 2,n", "symline family"),
        ("delay -e 1/2 -m 1,n", "--quantity mean_delay"),
        ("occupancy -e 1/2 -m 1,n", "Try a number for n"),
    ],
)
def test_a_command_that_needs_the_size_says_what_to_do(cli, command, words):
    assert words in " ".join(cli(command).err.split())


def test_sensitivity_takes_approximate(cli):
    found = json.loads(cli("sensitivity -e 1/2 -m 1 --approximate --json").out)
    assert float(Fraction(found["gradient"][0])) == pytest.approx(-4 / 9, rel=1e-7)
