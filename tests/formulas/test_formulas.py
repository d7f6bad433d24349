import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy

import symline
from symline import InputError, Line
from symline.chain.rules import build_chain
from symline.measures.rewards import last_relay_busy
from symline.solvers.fraction.means import exact_means
from symline.solvers.perturbation import certified_slopes, exact_slopes
from symline.solvers.plan import only_routes

R = sympy.Rational
POINT = {"e1": R(2, 7), "e2": R(3, 5), "e3": R(1, 9), "e": R(4, 11), "a": R(5, 3), "b": R(1, 2)}


def at_point(line):
    return line.subs({x: POINT[x.name] for x in line.symbols})


@pytest.mark.parametrize("size", [1, 2, 7])
@pytest.mark.parametrize(
    "links",
    [
        {},
        {"erasures": "e"},
        {"erasures": "1/3,1/2"},
        {"rates": "a,b"},
        {"rates": "a"},
        {"erasures": "0,e"},
        {"erasures": "e,0"},
        {"rates": "a,b", "step": "0.1"},
    ],
    ids=str,
)
def test_two_hops_for_any_buffer(links, size):
    line = Line(buffers="n", **links)
    numeric, point = at_point(line).subs({"n": size}), POINT | {"n": size}
    for measure in (symline.capacity, symline.mean_delay):
        assert sympy.sympify(measure(line).text).subs(point) == measure(numeric).value
    general, truth = symline.stationary(line), symline.stationary(numeric)
    empty, holding = (x.value.subs(point) for x in general.probabilities)
    law = [empty, *(holding.subs("k", k) for k in range(1, size + 1))]
    assert law == [x.value for x in truth.probabilities]
    assert general.blocking[0].value.subs(point) == truth.blocking[0].value
    assert symline.bounds(line).upper_bound.value.subs(point) == symline.capacity(numeric).value


@pytest.mark.parametrize("erasures", ["1/3,1/2", "1/2,1/3", "1/3,1/3"])
def test_large_buffers_reach_the_min_cut(erasures):
    family = symline.two_hops(Line(erasures, "n"))
    assert abs(family.capacity.value.subs("n", 2000) - family.limit.value) < 1e-3


@pytest.mark.parametrize("hops", range(2, 9))
@pytest.mark.parametrize("links", [{"erasures": "3/7"}, {"rates": "5/2"}, {"erasures": 0}], ids=str)
def test_narayana_formula_matches_the_chain(hops, links):
    line = Line(buffers=1, hops=hops, **links)
    chain = build_chain(line)
    [busy] = exact_means(chain, [last_relay_busy(chain)])
    assert oracle.exact(symline.capacity(line)) == oracle.exact(busy) * oracle.exact(line.rates[0])


def test_a_thousand_unit_hops_exactly():
    line = Line("1/4", 1, hops=1000)
    found, limit = symline.capacity(line), symline.long_line_capacity(line).value
    assert found.kind == "exact" and 0 < found.value - limit < R(1, 1000)
    assert symline.capacity(Line("e", 1, hops=1000)).raw.at([oracle.fmpq(1, 4)]) == found.raw


@pytest.mark.parametrize(
    "line", [Line(buffers=[2, 1]), Line("e", [2, 2]), Line(rates="a,b,1", buffers=[1, 2])], ids=repr
)
def test_every_measure_has_a_formula(line):
    def everything(line):
        relays, limits = symline.occupancy(line), symline.bounds(line)
        laws = [x for law in relays.occupancy for x in law]
        delays = [symline.mean_delay(line), symline.delivery_variance(line)]
        return [*laws, *relays.blocking, limits.lower_bound, limits.upper_bound, *delays]

    expected = [x.value for x in everything(at_point(line))]
    assert [x.value.subs(POINT) for x in everything(line)] == expected


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("form", ["erasure", "success", "odds", "shortest"])
@pytest.mark.parametrize(
    "line", [Line(buffers=[2, 1]), Line(success="b,1/3,e", buffers=[1, 1])], ids=repr
)
def test_readable_forms_are_the_same_function(line, form, named):
    value = symline.capacity(line)
    found = symline.readable(value, line, form=form, named=named)
    restored = found.value.subs(list(found.subexpressions.items())[::-1]).xreplace(found.variables)
    assert restored.subs(POINT) == value.value.subs(POINT)


def test_huge_formulas_print_as_a_summary():
    found = symline.capacity(Line(buffers=[3, 3]))
    assert "(1,061 terms), degree 12 in e1" in str(found) and len(found.render(full=True)) > 20_000
    assert sympy.sympify(found.text).subs(POINT) == found.value.subs(POINT)


@pytest.mark.parametrize("at", [0, "1/3", 1])
@pytest.mark.parametrize(
    "line",
    [Line("x", [2, 1]), Line("1/2,x,e", [1, 2]), Line(rates="2,x,1", buffers=[2, 1])],
    ids=repr,
)
def test_series_match_sympy(line, at):
    x, formula = sympy.Symbol("x"), symline.capacity(line).value.subs(POINT)
    expected = [formula.diff(x, k).subs(x, R(at)) / math.factorial(k) for k in range(4)]
    found = symline.series(line, symbol="x", at=at, order=3)
    assert [c.value.subs(POINT) for c in found.coefficients] == expected


@pytest.mark.parametrize(
    "line", [Line("x,0.4,x,x", [3, 2, 4]), Line(rates="1,2,x", buffers=[3, 3])], ids=repr
)
def test_perturbation_matches_the_formula(line):
    found = []
    for route in ("formulas", "perturbation"):
        with only_routes(route):
            found.append(symline.series(line, at="1/3", order=5).coefficients)
    assert found[0] == found[1]


def test_series_on_1296_states_predicts_a_nearby_line():
    found = symline.series(Line("x", 5, hops=5), at="1/4", order=5)
    nearby = symline.capacity(Line("0.250001", 5, hops=5), digits=50)
    assert abs(found.value.subs("x", R("0.250001")) - nearby.lower) < 1e-34


def test_a_pole_has_no_series():
    with pytest.raises(InputError, match=r"no power series.*pole of order 1"):
        symline.series(Line("e", [1, 1]), at=1, quantity="mean_delay")
    with pytest.raises(InputError, match="between 0 and 1"):
        symline.series(Line("e", [1]), at=2)


@pytest.mark.parametrize(
    "erasures", ["e1,e2,e3", "e,1/2,e", "2/7,3/5,1/9", "0,3/5,1/9", "2/7,1,1/9"]
)
def test_gradients_match_sympy(erasures):
    general, line = Line(buffers=[2, 1]), Line(erasures, [2, 1])
    point = dict(zip(general.symbols, at_point(line).erasures, strict=True))
    formula = symline.capacity(general).value
    found = symline.sensitivity(line)
    assert [x.value.subs(POINT) for x in found.gradient] == [
        formula.diff(e).subs(point) for e in point
    ]
    larger = symline.capacity(at_point(line).with_buffers([2, 2])).value
    assert found.slot_gains[1].value.subs(POINT) == larger - formula.subs(point)


@pytest.mark.parametrize("step", [None, "0.1"])
def test_gradient_of_rates(step):
    line = Line(rates="a,b,2", step=step, buffers=[1, 2])
    slope = symline.capacity(line).value.diff("a").subs(POINT) * (-10 if step else 1)
    assert symline.sensitivity(line).gradient[0].value.subs(POINT) == slope
    assert symline.sensitivity(at_point(line)).gradient[0].value == slope


@pytest.mark.parametrize("form", ["erasures", "rates"])
def test_certified_slopes_enclose_the_exact_ones(form):
    chain = build_chain(Line(**{form: "0.1,0.6,0.05,0.3"}, buffers=[9, 3, 2]))
    busy = last_relay_busy(chain)
    pairs = zip(certified_slopes(chain, busy, 20), exact_slopes(chain, busy), strict=True)
    assert all(x.lower <= truth <= x.upper and x.has_digits(20) for x, truth in pairs)


def test_bottlenecks_and_ties():
    assert symline.sensitivity(Line("0.3,0.6,0.4", [3, 3])).ties == (2,)
    assert symline.sensitivity(Line("0.5,0.1,0.5", [3, 3])).ties == (1, 3)
    large = symline.sensitivity(Line("1/4", 5, hops=6))
    assert large.kind == "certified" and large.ties == (3, 4) and large.bottleneck == 3
    assert large.slot_gains[0].text == large.slot_gains[-1].text


def delivery_moments(erasures, buffers, epochs):
    """The joint law of state and deliveries, by enumeration."""
    law = {((0,) * len(buffers), 0): 1}
    for _ in range(epochs):
        before, law = law, {}
        for (state, count), p in before.items():
            for x, chance in oracle.outcomes(erasures):
                after, stored = oracle.epoch(state, x, buffers)
                law[after, count + stored[-1]] = (
                    law.get((after, count + stored[-1]), 0) + p * chance
                )
        mean = sum(p * count for (_, count), p in law.items())
        yield mean, sum(p * (count - mean) ** 2 for (_, count), p in law.items()), law


def test_transient_matches_enumeration():
    line = Line(buffers=[2, 1])
    *_, (mean, _, law) = delivery_moments(
        [oracle.exact(e) for e in at_point(line).erasures], [2, 1], 6
    )
    for found in (symline.transient(line, epochs=6), symline.transient(at_point(line), epochs=6)):
        assert found.deliveries[6].value.subs(POINT) == mean
        assert found.mean_occupancy[6][0].value.subs(POINT) == sum(
            p * s[0] for (s, _), p in law.items()
        )


def test_long_transients_are_certified_and_settle():
    line = Line("0.3,0.35,0.25,0.3", [9, 9, 9])
    found = symline.transient(line, epochs=3000)
    rate = np.diff([float(x) for x in found.deliveries[-1001::1000]])[0] / 1000
    assert found.kind == "certified" and rate == pytest.approx(
        float(symline.capacity(line)), rel=1e-7
    )


@pytest.mark.parametrize("erasures", [(0.3, 0.5, 0.2), (0, 0.4, 0.5)])
def test_variance_matches_enumeration(erasures):
    *_, (_, before, _), (_, after, _) = delivery_moments(erasures, [1, 2], 80)
    assert float(symline.delivery_variance(Line(erasures, [1, 2]))) == pytest.approx(
        after - before, rel=1e-9
    )


def test_variance_of_a_continuous_renewal_process():
    # With one slot, gaps are Exp(1) + Exp(2), and the rate is Var/mean^3.
    expected = Fraction(5, 4) / Fraction(3, 2) ** 3
    assert oracle.exact(symline.delivery_variance(Line(rates="1,2", buffers=1))) == expected


def test_a_gain_that_cancels_is_still_rounded_correctly():
    line = Line("0.5,0.51746", [600])
    [gain], [truth] = (
        symline.sensitivity(line, **k).slot_gains for k in ({"digits": 3}, {"exact": True})
    )
    assert gain.text == symline.Value.approximate(truth.value, 3).text == "7.07e-22"
