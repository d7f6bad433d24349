"""Times as quantities: simulated, proved about, expanded, exported, swept and checked."""

import json
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
import time_oracle

import symline
from symline import InputError, Line, compute, simulate

KNOWN = json.loads(Path(__file__).with_name("times.json").read_text())[0]["values"]
TIMES = ("delay", "age", "transfer(4)")
FORMS = ("mean({})", "var({})", "prob(3 < {} <= 9)", "quantile({}, 0.9)")


@pytest.mark.parametrize(
    "line",
    [
        Line("1/2,1/3,1/4", [2, 2]),
        Line("1/2,1/3,1/4", [2, 1], burst=3, blocking="drop", update="parallel"),
        Line(rates="1,2,3/2", buffers=[2, 1], step="1/2", failure="-,0.1,-", repair="-,0.5,-"),
        Line(rates="2,2,3/2", buffers=[2, 1], blocking="after", erlang="2,1,1"),
    ],
    ids=range(4),
)
def test_the_simulator_agrees(line):
    texts = [form.format(time) for time in TIMES for form in FORMS]
    run, truths = simulate(line, epochs=4e5, seed=1, quantity=texts), compute(line, texts, digits=6)
    assert not run.warnings
    for text in texts:
        found, reach = float(run.values[text]), float(run.values[text].error)
        assert abs(found - float(truths[text])) <= 2 * reach <= 0.3 * found, text


def test_the_simulator_follows_packets_that_overtake():
    """A second slot that is served at once makes the delay one exponential service."""
    line = Line(rates="2,1", buffers=[2], servers="1,2")
    run = simulate(line, epochs=4e5, seed=1, quantity="var(delay), mean(transfer(3))")
    truths = 1, time_oracle.transfer(line, 3).moments()[0]
    for found, truth in zip(run.values.values(), truths, strict=True):
        assert abs(float(found) - truth) < 2 * float(found.error) < 0.05


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"quantity": "mean(transfer(1e9))"}, "only 0 times"),
        ({"quantity": "quantile(age, 0.9) - 1"}, "no arithmetic"),
        ({"quantity": "mean(age)", "field": 2}, "with coding"),
    ],
)
def test_what_a_run_cannot_time_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        simulate(Line("1/2", [1]), epochs=1e4, **options)


def test_a_quantile_past_what_a_run_saw_is_doubted():
    run = simulate(Line("1/2", [1]), epochs=1e5, seed=1, quantity="quantile(delay, 0.9999999)")
    assert "rare events" in run.warnings[-1]


def test_claims():
    one, two = (Line(rates="a,b", buffers=[m]) for m in (1, 2))
    assert symline.prove("mean(age) > mean(delay)", two).verdict == "proved"
    assert symline.prove("var(delay) == 1/b^2", one).verdict == "proved"
    assert symline.prove("mean(age) >= 3/b", two).verdict == "refuted"
    assert symline.prove("prob(delay > 3) == e^3", Line("1/2,e", [1])).verdict == "proved"


@pytest.mark.parametrize("text", KNOWN)
def test_series_and_code(text):
    line, scope = Line("1/2,1/3,x", [2, 2]), {}
    found = symline.series(line, quantity=text, at="1/4", order=0)
    assert str(found.coefficients[0].value) == KNOWN[text]
    exec(symline.export(line, format="python", quantity=text).text, scope)  # noqa: S102
    assert scope["quantity"](0.25) == pytest.approx(float(Fraction(KNOWN[text])), rel=1e-12)


def test_a_time_in_a_condition_does_not_scale_with_a_free_step():
    line = Line(rates="a,b", buffers=[1], step=sympy.Symbol("t"))
    with pytest.raises(InputError, match="a number for the step"):
        symline.export(line, format="python", quantity="prob(delay > 3)")


def test_sweep_and_check(cli, tmp_path):
    path, texts = tmp_path / "s.csv", "var(delay),prob(age > t),quantile(transfer(3), 0.5)"
    grid = "-e 1/2,1/3,1/4 -m 2,2 --grid t=5:6"
    assert cli(f'sweep {grid} --quantities "{texts}" -o {path}').status == 0
    assert f"{float(Fraction(KNOWN['prob(age > 6)'])):.8f}"[:-1] in path.read_text()
    truth = float(Fraction(KNOWN["var(delay)"]))
    for value, status in ((truth, 0), (truth * 1.001, 1)):
        path.write_text(f"e1,e2,e3,m1,m2,var(delay)\n1/2,1/3,1/4,2,2,{value}\n")
        assert cli(f"check {path}").status == status
