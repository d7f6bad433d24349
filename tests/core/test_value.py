"""A value as a number. Expected values come from Python's fractions, mpmath and SymPy."""

import contextlib
import itertools
import math
import operator
import random
import sys
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import fmpq

import symline
from symline import InputError, Line, UndecidedError, Value
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.values.results import Table
from symline.values.value import likely_interval
from symline.writing.text import TextPage

THIRD = symline.capacity(Line("1/2", [1]))
CERTIFIED = symline.capacity(Line("0.5,0.4,0.3,0.2", [7, 7, 7]), digits=15)
ESTIMATE = symline.estimate(Line("0.5,0.4,0.3", [2, 2])).capacity
FORMULA = symline.capacity(Line(buffers=[1, 2]))


def near(number, digits):
    """A certified value whose enclosure is off centre."""
    exact = fmpq(number.numerator, number.denominator)
    step = abs(exact) / 10 ** (digits + 2)
    return Value.certified(Interval(exact - step, exact + 3 * step), digits)


def significant(text):
    return len(Decimal(text.strip(" *%").replace(",", "")).as_tuple().digits)


@pytest.mark.parametrize("spec", [".30f", ".30e", ".30g", ".30", "f", "e", ".30%", "*>40,.30f"])
@pytest.mark.parametrize("scale", [1, 10**20, Fraction(1, 10**9)])
def test_no_format_shows_digits_that_are_not_there(spec, scale):
    for value in (CERTIFIED * scale, ESTIMATE * scale, near(Fraction(2, 3) * scale, 3)):
        text = format(value, spec)
        assert significant(text) == value.digits
        assert Decimal(text.strip(" *%").replace(",", "")) == value.raw * (
            100 if "%" in spec else 1
        )


def test_no_format_of_any_python_shows_digits_that_are_not_there():
    layouts = ["", "_", ",", "#", "z", "040", "0<40", "0^40", "<040", "9>40", "+#040_"]
    precisions = ["", ".30", ".30_", ".30,", "._", ".٣٠"]
    value, shown = near(Fraction(2000, 3), 6), 0
    for parts in itertools.product(layouts, precisions, ["", *"eEfFgGn%"]):
        with contextlib.suppress(ValueError):
            text = format(value, "".join(parts)).lower().partition("e")[0]
            assert "".join(filter(str.isdigit, text)).lstrip("0") == "666667", parts
            shown += 1
    assert shown > 50


@pytest.mark.skipif(sys.version_info < (3, 15), reason="Decimal has no such formats")
def test_digits_may_be_grouped():
    value = near(Fraction(200000, 3), 11)
    assert f"{value:_.30f} {value:,.30_f}" == "66_666.666667 66,666.666_667"


@pytest.mark.parametrize(
    ("root", "digits"),
    [
        (math.sqrt, 15),
        (np.sqrt, 15),
        (lambda x: np.sqrt(np.float32(x)), 6),
        (lambda x: np.sqrt(np.longdouble(x)), 15),
        (mpmath.sqrt, 14),
        (mpmath.workdps(50)(lambda x: mpmath.sqrt(x)), 48),
        (lambda x: Decimal(x).sqrt(), 28),
    ],
)
def test_a_rounded_operand_makes_the_result_approximate(root, digits):
    found, truth = THIRD + root(2), sympy.Rational(1, 3) + sympy.sqrt(2)
    assert found.kind == (CERTIFIED * root(2)).kind == "approximate"
    assert found.digits >= digits - 2
    assert abs(sympy.Rational(found.text) - truth) < sympy.Rational(10) ** (1 - found.digits)
    assert repr(THIRD + root(0.25)) == "5/6 (exact)"
    with pytest.raises(InputError, match="looks rounded"):
        FORMULA * root(2)


def test_a_float_keeps_the_precision_at_which_it_was_computed():
    root = mpmath.sqrt(2)
    with mpmath.workdps(50):
        assert (THIRD + root).digits <= 15 and (THIRD + mpmath.mpf("0.1")).text == "13/30"


def test_a_value_is_one_whole_line_in_a_csv_file():
    import pandas as pd

    long = Fraction(10**60 + 1, 3**100)
    cells = [THIRD, near(Fraction(2, 3), 3), Value.exact(long), symline.capacity(Line("e", [1]))]
    assert pd.DataFrame({"x": pd.Series(cells, dtype=object)}).to_csv(index=False).splitlines() == [
        "x",
        "1/3 (exact)",
        "0.667 (certified)",
        f"{long} (exact)",
        "(1 - e)/(e + 1) (exact)",
    ]


def test_formats_round_the_truth_once():
    assert f"{THIRD:.30f}" == "0." + "3" * 30 and f"{CERTIFIED:8.3f}" == f"{float(CERTIFIED):8.3f}"
    assert f"{near(Fraction('0.134996'), 4):.2f}" == "0.13"
    assert f"{near(Fraction('0.999996'), 4):.9f}" == "1.000"
    assert f"{symline.long_line_capacity(Line('1/2', [1])):.20f}" == "0.17157287525380990240"
    assert Value.approximate(0.1, 30).text == "0.100000000000000"
    with pytest.raises(InputError, match="formula"):
        format(FORMULA, ".3")


@pytest.mark.parametrize("method", ["exact", "rbie", "dbie"])
def test_a_quantile_does_not_depend_on_the_digits_shown(method):
    # On two hops with one slot the delay is geometric: Pr[longer than k] = 0.1^k, with ties.
    for digits in (1, 3, 40):
        law = symline.delay(Line("0.5,0.1", [1]), method=method, digits=digits, upto=60)
        assert [law.quantile(1 - Fraction(1, 10**k)) for k in (1, 6, 50)] == [1, 6, 50]
        assert law.quantile(1 - Fraction(1, 10**50 + 10**35)) == 51
    laws = [symline.delay(Line("0.9", [5, 5]), method="rbie", digits=x, upto=400) for x in (3, 30)]
    assert [law.quantile("0.999999") for law in laws] == [300, 300]


def test_quantiles_of_enclosures_reach_far_into_the_tail():
    from symline.solvers.plan import only_routes

    line, level = Line("0.3,0.2,0.1", [2, 2]), 1 - Fraction(1, 10**40)
    with only_routes("enclosures"):
        enclosed = symline.delay(line, upto=100)
    assert enclosed.quantile(level) == symline.delay(line, exact=True, upto=100).quantile(level)


def test_arithmetic_keeps_the_weakest_kind():
    assert (THIRD + 1).text == "4/3" and (0.5 - THIRD).text == "1/6" and (THIRD**-2).text == "9"
    kinds = [(THIRD * x).kind for x in (THIRD, CERTIFIED, ESTIMATE)]
    assert kinds == ["exact", "certified", "approximate"]
    assert (CERTIFIED / ESTIMATE).kind == "approximate" and (2 * ESTIMATE).error is None
    assert (-ESTIMATE).text == "-" + ESTIMATE.text and abs(-CERTIFIED) == CERTIFIED
    assert sum([ESTIMATE] * 200).digits >= 13
    assert THIRD + sympy.Symbol("x") == sympy.sympify("x + 1/3")


def test_enclosures_hold_the_truth_through_any_arithmetic():
    rng, operations = random.Random(1), [operator.add, operator.sub, operator.mul, operator.truediv]
    for _ in range(100):
        truth = Fraction(rng.randint(1, 999), rng.randint(1, 999))
        value = near(truth, rng.randint(8, 30))
        for _ in range(6):
            other, operation = Fraction(rng.randint(1, 999), -997), rng.choice(operations)
            operand = rng.choice([other, near(other, 12)])
            if rng.random() < 0.5:
                value, truth = operation(operand, value), operation(other, truth)
            else:
                value, truth = operation(value, operand) ** 2, operation(truth, other) ** 2
            assert value.kind == "certified" and value.lower <= truth <= value.upper
            assert abs(Fraction(value.raw) - truth) <= abs(truth) * 10 / 10**value.digits
        assert value.digits >= 1


def test_roots_and_irrational_numbers_are_enclosed():
    root, limit = near(Fraction(2), 20) ** 0.5, symline.long_line_capacity(Line("1/2", [1]))
    assert root.lower**2 < 2 < root.upper**2 and root.digits == 20
    assert 0.1715 < limit < 0.1716 and limit == 3 - 2 * Value.exact(2) ** 0.5
    assert (limit + 2 * root).text.startswith("3.000000000000000")


def test_cancellation_leaves_no_false_digit():
    nothing = CERTIFIED - (CERTIFIED + 0)
    assert nothing.digits == 0 and nothing.lower < 0 < nothing.upper and " +- " in repr(nothing)
    with pytest.raises(UndecidedError, match="divisor"):
        1 / nothing
    with pytest.raises(ZeroDivisionError):
        CERTIFIED / 0


def test_comparisons_decide_or_raise():
    assert THIRD == Fraction(1, 3) == THIRD == sympy.Rational(1, 3) and THIRD != 1 / 3
    assert {THIRD: 1}[Fraction(1, 3)] and THIRD != "1/3" and not THIRD - THIRD
    assert THIRD < CERTIFIED < 0.5 < math.inf > THIRD and max(THIRD, CERTIFIED) is CERTIFIED
    assert np.float64(0.5) > CERTIFIED and CERTIFIED != 0.5 and CERTIFIED <= CERTIFIED
    close = near(Fraction(1, 3), 10)
    for compare in (operator.lt, operator.ge, operator.eq, operator.ne):
        with pytest.raises(UndecidedError, match="more digits"):
            compare(close, THIRD)
    with pytest.raises(UndecidedError):
        int(3 * close)
    with pytest.raises(InputError, match="prove"):
        operator.lt(FORMULA, 1)


def test_other_libraries_take_a_value():
    assert round(THIRD, 3) == 0.333 and round(5 * THIRD) == 2 and math.ceil(CERTIFIED) == 1
    assert np.mean([THIRD, 2 * THIRD]) == 0.5 and np.isclose(CERTIFIED, float(CERTIFIED))
    assert np.allclose([THIRD], 1 / 3) and (np.arange(2) * THIRD).tolist() == [0, 1 / 3]
    assert np.int64(3) * THIRD == 1 and np.sqrt(THIRD) == math.sqrt(1 / 3)
    with mpmath.workdps(50):
        assert mpmath.mpf(THIRD) == mpmath.mpf(1) / 3
    assert sympy.latex(symline.capacity(Line("e", [1]))) == r"\frac{1 - e}{e + 1}"


def test_formulas_substitute_differentiate_and_combine():
    e1, e2, e3 = FORMULA.symbols
    assert FORMULA.subs({"e1": 0.5, e2: "1/3", "e3": THIRD}) == symline.capacity(
        Line("1/2,1/3,1/3", [1, 2])
    )
    assert FORMULA.subs([(e1, "e"), (e2, "e"), (e3, "e")]) == symline.capacity(Line("e", [1, 2]))
    assert FORMULA.subs({e1: e3, e3: e1}) == symline.capacity(Line(buffers=[2, 1])) != FORMULA
    point = {e1: sympy.Rational(1, 5), e2: sympy.Rational(1, 7), e3: sympy.Rational(2, 3)}
    assert FORMULA.diff("e1", 2, e2).subs(point) == FORMULA.value.diff(e1, 2, e2).subs(point)
    assert (1 - FORMULA * THIRD).subs(point) == 1 - FORMULA.value.subs(point) / 3
    assert symline.capacity(Line("1/2,1/3", ["n"])).subs("n", 4) == symline.capacity(
        Line("1/2,1/3", [4])
    )
    with pytest.raises(InputError, match="no symbol 'e4'"):
        FORMULA.subs("e4", 1)


@pytest.mark.parametrize(
    ("line", "point"),
    [
        (Line("x,0.01", [199]), {"x": 0.012}),
        (Line("x,0.01", [199]), {"x": 0.01}),
        (Line(rates="a,b", buffers=[100]), {"a": 1000.0, "b": 2000.0}),
        (Line(rates="a,b", buffers=[60]), {"a": 1e-6, "b": 2e-6}),
        (Line("a,b", ["n"]), {"a": 0.3, "b": 0.3000000001, "n": 500}),
        (Line("a,b", ["n"]), {"a": 0.3, "b": 0.3, "n": 5}),
        (Line("a,b", ["n"]), {"a": 0, "b": 0.3, "n": 5}),
        (Line("a,b", ["n"]), {"a": 0.3, "b": 1, "n": 5}),
    ],
    ids=repr,
)
def test_a_formula_is_called_accurately(line, point):
    formula = symline.capacity(line)
    truth = float(symline.capacity(line.subs(point), digits=17))
    assert formula(**point) == pytest.approx(truth, rel=1e-12, abs=0)
    first, *rest = (point[x.name] for x in formula.symbols)
    assert formula(np.full((2, 3), first), *rest) == pytest.approx(
        np.full((2, 3), truth), rel=1e-12
    )


@pytest.mark.parametrize("arguments", [(1, 2), (1, 2, 3, 4), (1, 2, 1j), ([1, 2], [1, 2, 3], 1)])
def test_a_bad_call_is_refused(arguments):
    with pytest.raises(InputError):
        FORMULA(*arguments)


def test_constants_and_equal_links_are_no_special_cases():
    last = symline.occupancy(Line("e", [1])).blocking[-1]
    assert last.subs("e", 0.5) == last.diff("e") == 0 and last([0.1, 0.2]).tolist() == [0, 0]
    any_size = symline.capacity(Line("a,b", ["n"]))
    assert any_size.subs({"a": 0.5, "b": 0.5, "n": 64}) == Fraction(64, 129)
    assert any_size != FORMULA and sympy.log(sympy.pi) > THIRD


def test_an_enormous_power_is_refused():
    for base in (THIRD, FORMULA, CERTIFIED):
        with pytest.raises(symline.LimitError):
            base**10**12


def test_a_value_with_no_settled_digit_says_so():
    tiny = Value.settled(Interval.around(fmpq(1, 10**12), fmpq(1, 10**9)), 8)
    assert tiny.digits == 0 and likely_interval(tiny).upper > fmpq(1, 10**9)
    page = TextPage(symline.values.results.Style()).render([Table(["p"], [[tiny]])])
    assert "0 +- 1.1e-9" in page and "no digit is settled" in page
    assert f"{tiny:.6f}" == "0" and r"0 \pm 1.1 \cdot 10^{-9}" in tiny.render(latex=True)
    assert tiny.to_table("csv").splitlines()[1] == "0,1.1e-09,approximate"


def test_the_quick_way_into_sympy_builds_sympys_own_tree():
    rng, symbols = random.Random(2), sympy.symbols("z e10 e2")

    def polynomial():
        count = rng.choice([1, 2, 5, 30])
        exponents = (tuple(rng.choice([0, 0, 1, 2, 11]) for _ in symbols) for _ in range(count))
        terms = {k: rng.choice([1, -1, 2, -2, 7, -(10**30)]) for k in exponents}
        return polynomial_ring(symbols).from_dict(terms)

    def slowly(part):
        products = (map(sympy.Pow, symbols, map(int, k)) for k in part.monoms())
        return sympy.Add(
            *(sympy.Mul(int(c), *x) for c, x in zip(part.coeffs(), products, strict=True))
        )

    for _ in range(150):
        ratio = Ratio.reduced(polynomial(), polynomial(), symbols)
        assert ratio.to_sympy() == slowly(ratio.numerator) / slowly(ratio.denominator)


def test_rounding_adds_no_digits_that_are_not_there():
    large = near(Fraction(10**9, 3), 4)
    assert round(large) == round(large, 2) == 333_300_000 and round(large, -7) == 330_000_000
    nothing = near(Fraction(1, 3), 4) - near(Fraction(1, 3), 6)
    assert nothing.digits == 0 and round(nothing, 12) == 0


def test_an_irrational_number_keeps_its_digits_through_cancellation():
    root, cut = Value.exact(2) ** 0.5, math.isqrt(2 * 10**400)
    rest = root - Fraction(cut, 10**200)
    with mpmath.workdps(260):
        truth = mpmath.sqrt(2) - mpmath.mpf(cut) / 10**200
    assert float(rest) == float(truth) == float(mpmath.mpf(rest)) == float(abs(-rest))
    assert f"{rest:.5e}" == f"{float(truth):.5e}" and float(1 / rest) == float(1 / truth)
    assert math.floor(root * 10**200) == cut == round(root * 10**200)
    zero = (root + 1) * (root - 1) - 1
    assert not zero and float(zero) == 0
    with pytest.raises(ZeroDivisionError):
        1 / zero


def test_a_power_is_a_real_number_or_an_error():
    with pytest.raises(ZeroDivisionError):
        0**-THIRD
    with pytest.raises(InputError, match="negative"):
        (1 - Value.exact(2) ** 0.5) ** 0.5


def test_a_shorter_rounding_that_the_enclosure_does_not_decide_is_not_given():
    """A line of capacity 0.44999995 has this enclosure for two digits."""
    wide = Value("certified", Decimal("0.45"), 2, Interval(fmpq(4456, 10**4), fmpq(4544, 10**4)))
    assert [format(wide, spec) for spec in (".1f", ".1g", ".2f", ".0f")] == ["0.45"] * 3 + ["0"]
    assert (round(wide), round(wide, 2)) == (0, 0.45)
    with pytest.raises(UndecidedError):
        round(wide, 1)


def test_an_infinite_limit_is_a_number_too():
    endless = symline.family(Line("1/4,1/2", "n"), quantity="mean_delay").limit
    assert float(endless) == math.inf and endless and f"{endless:.3f}" == "inf"
    assert endless > 10**400 and -endless < 5 and endless == sympy.oo and endless != 3
    assert 1 / endless == 0
