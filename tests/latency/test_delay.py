from fractions import Fraction

import oracle
import pytest
import sympy

import symline
from symline import Line
from symline.solvers.plan import only_routes

METHODS = ["exact", "rbie", "dbie"]


@pytest.mark.parametrize("case", oracle.VALUES["exact"], ids=lambda case: case["erasures"])
def test_independent_values(case):
    found = symline.delay(Line(case["erasures"], case["buffers"]), upto=5)
    assert [x.text for x in found.pmf] == case["delay_pmf"]
    assert found.mean.text == case["mean_delay"] and found.kind == "exact"
    assert oracle.exact(found.cdf[-1]) + oracle.exact(found.tail) == 1


@pytest.mark.parametrize("with_source", [False, True])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("erasures", ["0.3,0.5,0.2,0.4", "0,0.4,0,0.1"])
def test_tables_have_the_stated_moments_and_littles_mean(erasures, method, with_source):
    line = Line(erasures, [2, 3, 1])
    found = symline.delay(line, method=method, upto=150, with_source=with_source)
    pmf = [float(x) for x in found.pmf]
    mean = sum(k * p for k, p in enumerate(pmf))
    assert mean == pytest.approx(float(found.mean), rel=1e-12)
    spread = sum((k - mean) ** 2 * p for k, p in enumerate(pmf))
    assert spread == pytest.approx(float(found.variance), rel=1e-12)
    if method == "exact":
        little, rate = symline.mean_delay(line), symline.capacity(line)
    else:
        estimate = symline.estimate(line, method=method)
        held = sum(k * float(p) for law in estimate.occupancy for k, p in enumerate(law))
        little, rate = held / float(estimate.capacity), estimate.capacity
    assert mean == pytest.approx(float(little) + with_source / float(rate), rel=1e-12)


@pytest.mark.parametrize("method", ["rbie", "dbie"])
def test_estimates_give_the_true_law_on_two_hops(method):
    line = Line("0.35,0.4", [4])
    true, found = (symline.delay(line, method=m, digits=30, upto=20) for m in ("exact", method))
    assert [x.text for x in found.pmf] == [x.text for x in true.pmf]
    assert found.variance.text == true.variance.text


def test_quantiles_of_a_geometric_delay():
    found = symline.delay(Line("0.3,1/2", [1]))
    assert found.quantiles == {"0.5": 1, "0.9": 4, "0.99": 7, "0.999": 10}
    assert found.quantile("3/4") == 2 and oracle.exact(found.tail) == Fraction(1, 2**20)


@pytest.mark.parametrize("with_source", [False, True])
def test_generating_function_expands_to_the_table(with_source):
    line = Line("z,b,1/4", [2, 1])
    found = symline.delay(line, with_source=with_source)
    point = {"z": sympy.Rational(1, 3), "b": sympy.Rational(1, 5)}
    numeric = symline.delay(line.subs(point), upto=6, with_source=with_source)
    z = sympy.Symbol("z_")
    transform = found.generating_function.value.subs(point)
    assert sympy.cancel(transform - numeric.generating_function.value.subs("z", z)) == 0
    series = sympy.series(transform, z, 0, 7).removeO()
    assert [series.coeff(z, k) for k in range(7)] == [x.value for x in numeric.pmf]
    assert [x.value.subs(point) for x in found.pmf] == [x.value for x in numeric.pmf]
    assert found.variance.value.subs(point) == numeric.variance.value


@pytest.mark.parametrize("with_source", [False, True])
def test_enclosures_agree_with_fractions(with_source):
    line = Line("0.02,0.5,0.6,0.1", [7, 3, 4])
    with only_routes("enclosures"):
        enclosed = symline.delay(line, upto=40, digits=10, with_source=with_source)
    with only_routes("rounded fractions"):
        exact = symline.delay(line, upto=40, digits=10, with_source=with_source)
    assert [x.text for x in (enclosed.variance, *enclosed.pmf)] == [
        x.text for x in (exact.variance, *exact.pmf)
    ]


def test_the_papers_eight_hops():
    found = symline.delay(Line("1/4", 5, hops=8))
    assert found.kind == "certified" and oracle.agrees(found.mean, "29.4992")


def test_a_step_puts_the_moments_in_units_of_time():
    line = Line(rates="10,3,2.99", step="0.01", buffers=[3, 3])
    assert float(symline.delay(line).mean) == pytest.approx(float(symline.mean_delay(line)))


def test_enclosures_keep_a_tiny_variance():
    line = Line("0.5,1e-20,1e-20,1e-20", [3, 3, 3])
    with only_routes("enclosures"):
        found = symline.delay(line, digits=10).variance
    assert found.lower <= symline.delay(line, exact=True).variance.value <= found.upper


@pytest.mark.parametrize("method", METHODS)
def test_a_quantile_at_an_exact_tie(method):
    assert symline.delay(Line("0.5,0.01", [1]), method=method).quantiles["0.99"] == 1
