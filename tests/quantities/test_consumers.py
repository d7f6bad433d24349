"""Texts of the language in series, code, gradients, sweeps and pictures."""

import json
import shlex
from fractions import Fraction
from functools import partial
from pathlib import Path

import oracle
import pytest
import sympy
from matplotlib.figure import Figure
from runners import RUNNERS

import symline
from symline import InputError, Line
from symline.solvers.plan import only_routes

VALUES = json.loads((Path(__file__).parents[1] / "values.json").read_text())
KNOWN = VALUES["quantities"]
E = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 4)]
FREED = [(Line("x,1/3,y", [2, 2]), (0.5, 0.25)), (Line(rates="x,2,y", buffers=[2, 1]), (1.0, 1.5))]
"""The first two known lines with symbols, and the point that gives them back."""


def mean(function, erasures=E, buffers=(2, 2)):
    return sum(p * function(*n) for n, p in oracle.law(erasures, buffers).items())


def wip(erasures=E, buffers=(2, 2)):
    return mean(lambda *n: sum(n), erasures, buffers)


TRUTHS = {
    "wip": wip,
    "mean_delay": lambda *line: wip(*line) / oracle.capacity(*line),
    "var(total)": lambda *line: mean(lambda *n: sum(n) ** 2, *line) - wip(*line) ** 2,
    "prob(n1 == m1)": lambda e, m: mean(lambda a, b: a == m[0], e, m),
    "capacity - wip/20": lambda *line: oracle.capacity(*line) - wip(*line) / 20,
}


def slope(truth, link, step=Fraction(1, 10**30)):
    moved = [e + step * (i == link) for i, e in enumerate(E)]
    return (truth(moved, (2, 2)) - truth(E, (2, 2))) / step


@pytest.mark.parametrize("text", KNOWN[0]["values"])
def test_a_series_starts_at_the_known_value(text):
    found = symline.series(Line("x,1/3,1/4", [2, 2]), at="1/2", order=0, quantity=text)
    assert found.coefficients[0].text == KNOWN[0]["values"][text]


@pytest.mark.parametrize("text", TRUTHS)
def test_slopes_and_gains_are_those_of_brute_force(text):
    truth, line = TRUTHS[text], Line(E, [2, 2])
    found = symline.sensitivity(line, quantity=text, exact=True)
    for link, value in enumerate(found.gradient):
        assert abs(Fraction(value.text) - slope(truth, link)) < 1e-25
    gains = [truth(E, sizes) - truth(E, (2, 2)) for sizes in ((3, 2), (2, 3))]
    assert [Fraction(x.text) for x in found.slot_gains] == gains
    proved = symline.sensitivity(line, quantity=text, digits=20)
    pairs = zip(proved.gradient + proved.slot_gains, found.gradient + found.slot_gains, strict=True)
    assert all(oracle.encloses(x, Fraction(exact.text)) for x, exact in pairs)
    series = symline.series(Line("x,1/3,1/4", [2, 2]), at="1/2", order=1, quantity=text)
    assert series.coefficients[1] == found.gradient[0]


def test_a_slope_that_symmetry_makes_zero_is_found_to_be_zero():
    """Between equal ends, holes mirror packets, so half of all slots are taken."""
    found = symline.sensitivity(Line(rates="1,2,1", buffers=[2, 2]), quantity="wip", digits=8)
    assert found.gradient[1] == 0 and found.gradient[0] > 0 > found.gradient[2]


@pytest.mark.parametrize("case", [0, 1])
@pytest.mark.parametrize("text", ["wip", "prob(n1 > n2)", "cov(n1, n2)"])
def test_exported_code_gives_the_known_value(case, text, tmp_path):
    (line, point), name = FREED[case], text if text.isidentifier() else "quantity"
    truth = float(Fraction(KNOWN[case]["values"][text]))
    for language, runner in RUNNERS.items():
        code = symline.export(line, format=language, quantity=text)
        assert runner(code.text, name, [point], tmp_path) == [pytest.approx(truth, rel=1e-12)]
        assert ("Nothing in it cancels" in code.text) == (not code.warnings)
    assert bool(code.warnings) == text.startswith("cov")


def test_exported_code_takes_the_buffer_size(tmp_path):
    for language, runner in RUNNERS.items():
        code = symline.export(Line("x,1/3,1/4", "2,n"), format=language, quantity="wip")
        found = runner(code.text, "wip", [(0.5, 2), (0.5, 7)], tmp_path)
        assert found == pytest.approx([float(wip(E, (2, n))) for n in (2, 7)], rel=1e-12)


def test_a_model_says_that_it_leaves_the_quantity_out():
    assert not symline.export(Line("e", [1]), format="prism").warnings
    assert "wip" in symline.export(Line("e", [1]), format="prism", quantity="wip").warnings[0]


def test_latex_has_the_formula():
    found = symline.export(Line(rates="a,b", buffers=[1]), format="latex", quantity="prob(n1 == 0)")
    assert r"\frac{b}{" in found.text


@pytest.mark.parametrize("case", KNOWN[:3], ids=lambda x: x["line"])
@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_a_sweep_has_the_known_values_and_check_reads_it(cli, case, suffix, tmp_path):
    *links, sizes = case["line"].split()
    path, texts = tmp_path / f"s.{suffix}", shlex.quote(",".join(case["values"]))
    sweep = f"sweep {' '.join(links)} n{sizes[1:]} --grid n={sizes[0]} --quantities {texts}"
    [row] = cli(f"{sweep} --digits 20 --json").json["records"]
    for text, truth in case["values"].items():
        assert abs(Fraction(row[text]) / Fraction(truth) - 1) < 1e-19
    assert cli(f"{sweep} -o {path}").status == 0
    found = symline.check(path)
    assert [(x.quantity, x.status) for x in found.rows] == [(x, "agrees") for x in case["values"]]


@pytest.mark.parametrize("text", ["coded_capacity", "coded_capacity(q)"])
def test_the_field_size_can_be_swept(cli, text, tmp_path):
    sweep = f"sweep -e 1/4,1/2 -m 2 --grid q=2,3 --quantities '{text}' -o {tmp_path}/q.csv"
    assert cli(sweep).status == 0
    found = symline.check(tmp_path / "q.csv")
    assert found.counts == {"agrees": 2, "differs": 0, "error": 0}
    assert [float(x.value) for x in found.rows] == pytest.approx([126 / 431, 3 / 8], rel=1e-14)


def test_a_quantity_may_use_the_names_of_the_grid():
    lines = symline.grid({"k": "0:4"}, free=["k"], erasures=E, buffers="2,2")
    for row in symline.sweep(lines, quantities="prob(total <= k)"):
        truth = mean(lambda a, b, k=row["k"]: a + b <= k)
        assert float(row["prob(total <= k)"]) == pytest.approx(float(truth), rel=1e-14)


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("-m n --grid n=1,2 --quantities 'wip + z'", 2, "'z' is neither"),
        ("-m 2 --grid k=1,2 --quantities wip", 2, "varies 'k'"),
        ("-m n --grid n=1,2 --quantities 'wip,mean(n9)'", 3, "n9"),
    ],
)
def test_a_sweep_names_what_is_wrong(cli, options, status, words):
    found = cli(f"sweep -e 1/2 {options}")
    assert found.status == status and words in found.out + found.err


def test_sympy_and_plain_functions_are_quantities_too():
    n1, n2 = sympy.symbols("n1 n2")
    for quantity in (n1 > n2, lambda n: n[0] > n[1]):
        found = symline.series(Line("x,1/3,1/4", [2, 2]), at="1/2", order=0, quantity=quantity)
        assert found.coefficients[0].text == KNOWN[0]["values"]["prob(n1 > n2)"]


def test_a_gradient_refuses_a_symbol_that_it_would_hold_fixed():
    with pytest.raises(InputError, match="cannot name e"):
        symline.sensitivity(Line("e", [1]), quantity="wip*e")


@pytest.mark.parametrize("text", ["quantile(delay, 1/2)", "abs(wip - 1)"])
def test_a_gradient_refuses_what_has_steps_or_corners(text):
    with pytest.raises(InputError, match="quotient of polynomials"):
        symline.sensitivity(Line("1/4", [2]), quantity=text)


def test_approximate_slopes_keep_within_their_errors():
    slopes = partial(symline.sensitivity, Line(E, [4, 4]), quantity="mean_delay", slots=False)
    with only_routes("trains"):
        found = slopes(digits=4, approximate=True)
    for value, truth in zip(found.gradient, slopes(digits=20).gradient, strict=True):
        assert value.kind == "approximate" and abs(float(value) - float(truth)) <= value.error


def test_quantities_in_one_unit_share_a_panel():
    texts = "prob(n1 == 0),wip,blocking1,mean(n1)"
    table = symline.sweep(symline.grid({"n": "1:2"}, erasures=E, buffers="n,2"), quantities=texts)
    chances, packets = symline.plot(table, ax=Figure().subplots(2))
    assert (chances.get_ylabel(), packets.get_ylabel()) == ("probability", "packets")
    assert packets.lines[0].get_ydata()[1] == pytest.approx(float(wip()))


def test_a_formula_of_any_quantity_has_a_picture():
    formula = symline.compute(Line(rates="alpha,1", buffers=[1]), "prob(n1 == 1)")
    axes = symline.plot(formula, ax=Figure().subplots(), over={"alpha": [1, 3]})
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("α", "prob(n1 == 1)")
    assert list(axes.lines[0].get_ydata()) == pytest.approx([1 / 2, 3 / 4])


def test_several_formulas_are_drawn_together(cli, tmp_path):
    found = symline.compute(
        Line(rates="a,1", buffers=[1]), "prob(n1 == 1)", "capacity", "starvation2"
    )
    chances, _ = symline.plot(found, ax=Figure().subplots(2), over={"a": [1, 3]})
    assert [y for x in chances.lines for y in x.get_ydata()] == pytest.approx(
        [0.5, 0.75, 0.5, 0.25]
    )
    assert cli(f"compute wip -e e -m 1 --plot {tmp_path}/wip.png").status == 0
    assert (tmp_path / "wip.png").stat().st_size
    assert "one number" in cli(f"compute wip -e 1/2 -m 1 --plot {tmp_path}/no.png").err
