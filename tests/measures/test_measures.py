import pickle
from fractions import Fraction

import oracle
import pytest
import sympy
from flint import fmpq

import symline
from symline import InputError, LimitError, Line


def line_of(case):
    return Line(case["erasures"], case["buffers"])


@pytest.mark.parametrize("case", oracle.VALUES["exact"], ids=lambda case: case["erasures"])
def test_independent_exact_values(case):
    line = line_of(case)
    assert symline.capacity(line).text == case["capacity"]
    assert symline.mean_delay(line).text == case["mean_delay"]
    assert symline.bounds(line).lower_bound.text == case["lower_bound"]
    assert symline.bounds(line).upper_bound.text == case["upper_bound"]


@pytest.mark.parametrize("case", oracle.VALUES["certified"], ids=lambda case: case["erasures"])
def test_independent_certified_values(case):
    found = symline.capacity(line_of(case), digits=50)
    assert found.kind == "certified" and oracle.agrees(found, case["capacity"])
    assert found.lower <= found.value <= found.upper < found.lower + sympy.Rational(1, 10**50)


def test_exact_fraction_on_1296_states():
    case = oracle.VALUES["certified"][2]
    found = symline.capacity(line_of(case))
    assert found.kind == "exact" and oracle.agrees(found, case["capacity"])


@pytest.mark.parametrize(
    ("erasures", "buffers", "terms", "degrees"),
    [
        (None, (1, 1), 8, (2, 1, 2)),
        (None, (3, 3), 1061, (12, 9, 12)),
        (None, (5, 5), 17286, (30, 25, 30)),
        (None, (2, 1, 1), None, None),
        (None, (1, 1, 1, 1), None, None),
        ("e", (5, 5), None, (16,)),
        ("e", (3, 3, 3), None, None),
    ],
)
def test_closed_forms_are_in_lowest_terms_and_right(erasures, buffers, terms, degrees):
    line = Line(erasures, buffers)
    formula = symline.capacity(line).raw
    assert terms in (None, len(formula.denominator))
    assert degrees in (None, formula.denominator.degrees())
    assert formula.numerator.gcd(formula.denominator) == 1
    point = [Fraction(k + 2, 11) for k in range(len(line.symbols))]
    expected = oracle.capacity(point * (line.hops // len(point)), buffers)
    assert oracle.exact(formula.at([fmpq(*x.as_integer_ratio()) for x in point])) == expected


def test_formulas_are_sympy_and_their_text_reads_back():
    line = Line("E,lambda,I", [2, 2])
    found = symline.capacity(line)
    point = dict(zip(line.symbols, (sympy.Rational(1, k) for k in (2, 3, 4)), strict=True))
    assert found.value.subs(point) == sympy.Rational(709446, 1558189)
    assert sympy.sympify(found.text).subs(point) == found.value.subs(point)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize("name", ["emc", "amc"])
@pytest.mark.parametrize("seed", range(12))
def test_relay_measures_match_enumeration(seed, name):
    erasures, buffers = oracle.random_line(seed, degenerate=seed % 2)
    law = oracle.law(erasures, buffers, name)
    found = symline.stationary(Line(erasures, buffers), chain=name)
    assert dict(zip(found.states, map(oracle.exact, found.probabilities), strict=True)) == law
    for relay, levels in enumerate(found.occupancy):
        for k, level in enumerate(levels):
            assert oracle.exact(level) == sum(p for s, p in law.items() if s[relay] == k)
    for link, erasure in enumerate(erasures):
        offered = (1 - erasure) * (1 - oracle.exact(found.starvation[link]))
        stored = offered * (1 - oracle.exact(found.blocking[link]))
        assert stored == oracle.flow(erasures, buffers, link, name)


def test_certified_measures_enclose_the_exact_ones():
    line = Line("0.3,0.5,0.45,0.2", [8, 9, 9])
    exact, certified = symline.stationary(line, exact=True), symline.stationary(line, digits=20)
    for name in ("probabilities", "blocking", "starvation"):
        pairs = zip(getattr(certified, name), getattr(exact, name), strict=True)
        assert all(oracle.encloses(one, oracle.exact(other)) for one, other in pairs)
    delay = oracle.exact(symline.mean_delay(line, exact=True))
    assert oracle.encloses(symline.mean_delay(line, digits=20), delay)


def test_continuous_lines():
    assert symline.capacity(Line(rates=1, buffers=[2, 2])).text == "26/45"
    assert oracle.agrees(symline.capacity(Line(rates="10,3,2.99", buffers=[3, 3])), "2.242691")
    stepped = symline.capacity(Line(rates=1, step="1e-12", buffers=[2, 2]), digits=10)
    assert stepped.text == "0.5777777778"


def test_perfect_and_dead_links_give_the_long_run_from_empty():
    found = symline.stationary(Line("0,0", [2]))
    assert [p.text for p in found.probabilities] == ["0", "1", "0"]
    assert found.classes == (((1,),), ((2,),)) and "not unique" in str(found)
    assert symline.capacity(Line("0,0", [2])).value == 1
    assert symline.capacity(Line("0.5,1,0.5", [9, 9])).value == 0
    assert symline.capacity(Line("0,0.3,0,0", [9, 20, 20]), digits=5).text == "0.70000"
    with pytest.raises(InputError, match="link 2 never delivers"):
        symline.mean_delay(Line("0.5,1", [2]))


@pytest.mark.parametrize(("success", "size"), [("0.1,0.9", 20), ("0.9,0.1", 200), ("0.9,0.1", 900)])
def test_steep_laws_keep_every_entry(success, size):
    p1, p2 = map(Fraction, success.split(","))
    up, down = p1 * (1 - p2), p2 * (1 - p1)
    weights = [Fraction(1)] + [p1 / down * (up / down) ** k for k in range(size)]
    total = sum(weights)
    found = symline.stationary(Line(success=success, buffers=[size]), digits=12).probabilities
    for value, weight in zip(found, weights, strict=True):
        assert oracle.encloses(value, weight / total) and value.upper / value.lower < 1 + 1e-11


def test_tiny_probabilities():
    found = symline.stationary(Line(success="1e-17,2e-17", buffers=[2]), digits=10)
    assert [p.text for p in found.probabilities] == ["0.5714285714", "0.2857142857", "0.1428571429"]
    slow = Line(success="0.5,0.5,1e-30,0.5,0.5,0.5", buffers=5, hops=6)
    assert symline.capacity(slow, digits=20).text == "1.0000000000000000000e-30"


def test_slow_mixing():
    assert symline.capacity(Line("1/2", [2000])).text == "2000/4001"
    assert symline.capacity(Line("1/2", [10**9])).text == "1000000000/2000000001"
    assert oracle.encloses(symline.capacity(Line("1/2", [2000]), digits=40), Fraction(2000, 4001))
    wide, narrower = (symline.capacity(Line("1/2", [m, m])) for m in (100, 99))
    assert wide.kind == "certified" and narrower.upper < wide.lower < Fraction(200, 401)


def test_very_long_fractions_print():
    found = symline.capacity(Line("0.123456789,0.3", [600]), exact=True)
    assert len(found.text) > 2 * 4300 and found.text in found.render(full=True)
    assert str(found.value) == found.text and f"{found:.3f}" == "0.700"
    assert {found.value} == {found.value + 1 - 1} and pickle.loads(
        pickle.dumps(found.value)
    ) == found.value
    assert "~0.7000" in str(found) and "--full" in str(found)


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        (Line("1/4", 5, hops=40), {"exact": True}),
        (Line("1/4", [5, 6] * 1500), {}),
        (Line("0", 5, hops=40), {}),
        (Line("1/4", [10**8, 10**8]), {"digits": 5}),
        (Line(buffers=[9, 9, 9]), {}),
        (Line("e", [9, 9, 9]), {}),
    ],
)
@pytest.mark.parametrize("measure", ["capacity", "stationary", "bounds", "mean_delay", "occupancy"])
def test_jobs_past_the_limits_are_refused_with_advice(line, keywords, measure):
    with pytest.raises(LimitError, match=r"Try .* raise --max-"):
        getattr(symline, measure)(line, **keywords)


def test_limits_can_be_changed():
    line = Line("1/4", 5, hops=6)
    with symline.limits(seconds=1e-6), pytest.raises(LimitError):
        symline.capacity(line)
    assert symline.capacity(line).kind == "certified"


def test_very_long_two_hop_lines_behave_like_short_ones():
    assert "not unique" in str(symline.capacity(Line(0, [10_001])))
    line = Line("e", [100_000])
    found = symline.readable(symline.capacity(line), line, form="erasure")
    assert found.value.subs("e", sympy.S.Half) == sympy.Rational(100_000, 200_001)
