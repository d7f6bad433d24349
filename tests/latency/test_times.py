"""Delay, age and transfer time: against other tools, brute force, theory, and one another."""

import json
import pickle
import random
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
import time_oracle
from rule_oracle import random_line
from scipy.linalg import expm

import symline
from symline import InputError, LimitError, Line, compute
from symline.base.budget import Cost
from symline.latency.times import AGE, DELAY, transfer_of
from symline.solvers.passage import enclosed
from symline.solvers.passage.backward import Backward
from symline.solvers.passage.enclosed import Effort
from symline.solvers.plan import only_routes

KNOWN = json.loads(Path(__file__).with_name("times.json").read_text())
SMALL, RATES = Line("1/2,1/3,1/4", [2, 2]), Line(rates="1,2,3/2", buffers=[2, 1])
WAYS = [
    ("exact", "backward", "balls"),
    ("refined", "backward", "pairs"),
    ("refined", "sums", "pairs"),
]
a, b, s, z = sympy.symbols("a b s z")


def holds(value, truth):
    return value.lower <= sympy.Rational(truth) <= value.upper


@pytest.fixture(params=WAYS, ids="-".join)
def each_way(request, monkeypatch):
    """Enclosures, with this start, this way to the moments and this walk."""
    start, *way = request.param

    def chosen(costs):
        wanted = [x for x in (start, tuple(way), ("backward", way[1])) if x in costs]
        return wanted[0] if wanted else next(iter(costs))

    monkeypatch.setattr(enclosed, "cheapest", chosen)
    with only_routes("enclosures"):
        yield


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["line"])
def test_independent_values(cli, case):
    texts = " ".join(f'"{text}"' for text in case["values"])
    found = cli(f"compute {texts} {case['line']} --json").json["values"]
    for text, expected in case["values"].items():
        if "/" in expected:
            assert found[text] == expected
        else:
            assert found[text] == mpmath.nstr(mpmath.mpf(expected), 15)


@pytest.mark.parametrize("case", KNOWN[:2], ids=lambda case: case["line"])
def test_every_way_encloses_them(each_way, case):
    line = RATES if "rates" in case["line"] else SMALL
    for text, expected in case["values"].items():
        found = compute(line, text, digits=18)
        assert found.kind == "certified" and holds(found, expected)


def small_lines(count):
    seeded, found = random.Random(3), []
    while len(found) < count:
        if (line := random_line(seeded)).state_count <= 60:
            found.append(line)
    return found


LINES = [
    Line("1/2,1/3,1/4,1/2", [1, 2, 1], blocking="drop", update="parallel"),
    Line("1/2,1/3,1/4,1/2", [2, 1, 1], blocking="before,drop,before,before"),
    Line(rates="3,2,1,2", buffers=[1, 2, 1], blocking="after,after,drop,before"),
    Line(rates="3,2,1", buffers=[2, 1], blocking="after", erlang="2,1,1", servers="2,1,1"),
    *small_lines(16),
]


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_every_rule_agrees_with_brute_force(line):
    truths = {"transfer(3)": time_oracle.transfer(line, 3)}
    if any(link and x.servers > 1 for link, x in line.stations.items()):
        for text in ("var(delay)", "mean(age)"):
            with pytest.raises(InputError, match="overtake"):
                compute(line, text)
    else:
        truths["delay"] = time_oracle.delay(line)
        age = compute(line, "mean(age)", digits=12)
        assert float(age) == pytest.approx(time_oracle.mean_age(line), rel=1e-9)
    for time, truth in truths.items():
        texts = f"mean({time})", f"var({time})", f"prob({time} > 6 * {line.epoch})"
        found = [float(x) for x in compute(line, texts, digits=12)]
        assert found == pytest.approx([*truth.moments(), truth.tail(6)], rel=1e-8, abs=1e-11)


@pytest.mark.parametrize("line", LINES[:2], ids=range(2))
@pytest.mark.parametrize("time", ["delay", "age"])
def test_with_drops_every_way_encloses_the_fractions(each_way, time, line):
    found = getattr(symline, time)(line, upto=30)
    with only_routes("fractions"):
        exact = getattr(symline, time)(line, upto=30, exact=True)
    for name in ("pmf", "cdf", "tails"):
        assert all(map(holds, getattr(found, name), (x.value for x in getattr(exact, name))))
    assert holds(found.mean, exact.mean.value) and holds(found.variance, exact.variance.value)
    assert found.quantiles == exact.quantiles


def test_known_formulas_for_the_age():
    """Costa, Codreanu and Ephremides, as line-solver has them for M/M/1/1 and M/M/1/2."""
    one, two = (compute(Line(rates="a,b", buffers=[m]), "mean(age)").value for m in (1, 2))
    assert sympy.cancel(one - (1 / a + 2 / b - 1 / (a + b))) == 0
    assert sympy.cancel(two - (1 / a + 3 / b - 2 * (a + b) / (a**2 + a * b + b**2))) == 0


@pytest.mark.parametrize("blocking", ["before", "drop"])
@pytest.mark.parametrize("law", [symline.delay, symline.age, symline.transfer])
def test_transforms_give_the_moments(law, blocking):
    extra = {"packets": 2} if law is symline.transfer else {}
    found = law(Line(rates="a,2,1", buffers=[1, 1], blocking=blocking), **extra)
    transform = found.laplace_transform.value.subs(a, 3)
    mean, variance = found.mean.value.subs(a, 3), found.variance.value.subs(a, 3)
    assert [transform.diff(s, k).subs(s, 0) for k in range(3)] == [1, -mean, variance + mean**2]
    found = law(Line("a,1/2,1/3", [1, 1], blocking=blocking), **extra)
    transform = found.generating_function.subs("a", "1/4")
    coefficients = [
        transform.diff("z", k).subs("z", 0).value / sympy.factorial(k) for k in range(6)
    ]
    assert coefficients == [x.subs("a", "1/4").value for x in found.pmf[:6]]


def test_a_far_tail_has_all_its_digits(each_way):
    """With one slot the delay is one service, and a transfer is a sum of 2K of them."""
    line = Line(rates="1,1", buffers=[1])
    with mpmath.workdps(40):
        truths = mpmath.exp(-70), mpmath.gammainc(10, 100, regularized=True), mpmath.log(1000)
        truths += (mpmath.gammainc(10, 0, mpmath.mpf("0.001"), regularized=True),)
        texts = "prob(delay > 70)", "prob(transfer(5) > 100)", "quantile(delay, 0.999)"
        found = compute(line, *texts, "prob(transfer(5) < 0.001)", digits=16)
        assert all(map(holds, found, map(str, truths)))
    with only_routes("fractions"):
        exact = compute(SMALL, "prob(age > 130)", exact=True)
    assert exact < 1e-30 and holds(compute(SMALL, "prob(age > 130)"), exact.value)


def test_many_digits():
    found = compute(RATES, "prob(delay > 3)", digits=60)
    assert found.digits == 60 and found.text.startswith("0.2199764179478305580657603324529708288")


@pytest.mark.parametrize("line", [SMALL, RATES, Line("1/4", [1], burst=2)], ids=range(3))
def test_a_long_transfer_is_extrapolated(line):
    """Past the start, each packet adds 1/C to the mean, and the deliveries' variance over C³."""
    rate, scatter = symline.capacity(line).value, symline.delivery_variance(line).value
    texts = "mean(transfer({}))", "var(transfer({}))"
    with only_routes("fractions"):
        early = compute(line, [x.format(150) for x in texts], exact=True)
    for packets in (150, 10**6, 10**12):
        with only_routes("enclosures"):
            found = compute(line, [x.format(packets) for x in texts], digits=14)
        for x, known, gain in zip(found, early, (1 / rate, scatter / rate**3), strict=True):
            assert holds(x, known.value + (packets - 150) * gain)


def test_a_line_that_forgets_slowly_leaps(monkeypatch):
    """Outages last 10^4 epochs, so no extrapolation settles within a million packets."""
    line, solves = Line("1/4,1/4", [2], burst=[10**4, None]), []
    solve = Backward.solve
    monkeypatch.setattr(Backward, "solve", lambda *x: solves.append(1) or solve(*x))
    texts = "mean(transfer({}))", "var(transfer({}))"
    rate, scatter = symline.capacity(line).value, symline.delivery_variance(line).value
    early, late = (compute(line, [x.format(k) for x in texts], digits=20) for k in (10**6, 10**9))
    assert len(solves) < 2000
    for x, y, gain in zip(early, late, (1 / rate, scatter / rate**3), strict=True):
        assert float(y - x) == pytest.approx(float(gain * (10**9 - 10**6)), rel=1e-14)
    texts = [x.format(201) for x in texts]
    with only_routes("enclosures"):
        found = compute(line, texts)
    assert all(
        holds(x, y.value) for x, y in zip(found, compute(line, texts, exact=True), strict=True)
    )


def test_conditions():
    pmf = [x.value for x in symline.delay(SMALL, upto=9).pmf]
    for condition, chance in {
        "delay == 3": pmf[3],
        "delay != 3": 1 - pmf[3],
        "delay == 3.5": 0,
        "3 <= delay < 5.5": sum(pmf[3:6]),
        "2.5 < delay <= 5": sum(pmf[3:6]),
        "delay < 3 or not delay < 2*m1": 1 - pmf[3],
        "delay > -4": 1,
        "delay < 0": 0,
    }.items():
        assert compute(SMALL, f"prob({condition})").value == chance
    found = compute(
        Line(rates="1,1", buffers=[1]), "prob(1 < delay < 2 or delay == 5)", "prob(delay > 0)"
    )
    assert [float(x) for x in found] == pytest.approx([np.exp(-1) - np.exp(-2), 1], rel=1e-14)


def test_a_step_puts_quantities_in_the_rates_unit():
    line = Line(rates="1,2", buffers=[2], step="1/4")
    law = symline.age(line)
    assert compute(line, "quantile(age, 0.9)").value == sympy.Rational(law.quantile(0.9), 4)
    assert compute(line, "prob(age > 2)") == law.tails[8]
    assert compute(line, "var(age)") == law.variance


def test_certain_times_and_ties():
    with only_routes("enclosures"):
        law = symline.delay(Line("1/2,0,0", [2, 2]))
        assert (law.mean.text, law.variance.text, law.tail.text) == ("2.00000000000000", "0", "0")
        # A chance of 2^-22 is halfway between two roundings to 15 digits.
        assert holds(compute(Line("0.3,1/2", [1]), "prob(delay > 22)"), Fraction(1, 2**22))
    assert compute(Line("0.3,0.1", [1]), "quantile(delay, 0.99)", digits=5) == 2


def test_the_law_in_continuous_time(cli):
    found = cli("age --rates 1,2,3/2 -m 2,1 --times 3,0,0.5 --json").json
    assert found["times"] == ["3", "0", "1/2"] and found["kind"] == "certified"
    assert found["cdf"][:2] == ["0.538614438508773", "0"] and found["tail"] == "0.461385561491227"
    low, high = map(Fraction, found["enclosures"]["quantiles"]["0.9"])
    tails = symline.age(RATES, times=[low, high], digits=25).tails
    assert tails[0] > 0.1 > tails[1]
    law = pickle.loads(pickle.dumps(symline.transfer(RATES, packets=3)))
    assert (
        law.tails[-1] < 1e-6 < law.tails[-2] and law.quantile(0.9).text == law.quantiles["0.9"].text
    )
    exact = cli("delay --rates 1,2,3/2 -m 2,1 --exact --json").json
    assert exact["mean"] == "44/21" and "laplace_transform" in exact


@pytest.mark.parametrize(
    "line", [RATES, Line(rates="1,0,2", buffers=[2, 1]), LINES[2]], ids=range(3)
)
def test_the_transient_in_continuous_time(each_way, line):
    found, whole = symline.transient(line, times="0,0.5,7"), symline.matrix(line)
    held = np.array(whole.states)[:, list(symline.chain.rules.build_chain(line).relays)]
    drift = np.zeros((len(held) + 1,) * 2)
    drift[:-1, :-1], drift[:-1, -1] = (
        whole.sparse().toarray(),
        (held[:, -1] > 0) * float(line.rates[-1]),
    )
    for time, total, means in zip((0, 0.5, 7), found.deliveries, found.mean_occupancy, strict=True):
        law = expm(drift * time)[0]
        assert [float(x) for x in (total, *means)] == pytest.approx([law[-1], *law[:-1] @ held])
    assert found.kind == "certified"


def test_pairs_keep_chances_below_the_range_of_doubles():
    effort = Effort(transfer_of(400).passage(Line("0.7", [1])), None, 0, 1)
    effort.__dict__["ways"] = {("backward", "pairs"): Cost()}

    def first_chances(law):
        return [law.between(k - 1, sympy.Integer(k)) for k in (400, 401)]

    with symline.base.settings.flint_setting("prec", 200):
        never, soonest = first_chances(enclosed.EnclosedLaw(effort))
    truth = enclosed.fmpq(3, 10) ** 800
    found = enclosed.as_enclosure(soonest)
    assert never.is_zero() and found.lower <= truth <= found.upper and found.has_digits(20)


@pytest.mark.parametrize("time", [DELAY, AGE, transfer_of(4)], ids=lambda time: time.name)
@pytest.mark.parametrize("line", LINES[:4], ids=range(4))
def test_the_bound_on_the_time_left_holds(time, line):
    from symline.solvers.passage.laws import ExactLaw

    law = ExactLaw(passage := time.passage(line))
    backward = law._backward
    *_, [steps] = backward.moments(backward.constant(1), 1)
    assert max(steps.values()) <= enclosed.to_fmpq(passage.longest())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("age -e 1/2,1 -m 1", "never delivers"),
        ("age -e 1/2 -m n", "needs a number for the buffer"),
        ("age -e 1/2 -m 1 --times 1", "is for continuous time"),
        ("age --rates 1,2 -m 1 --upto 3", "for discrete time"),
        ("age --rates 1,2 -m 1 --times -1", "negative"),
        ("age --rates a,2 -m 1 --times 1", "exponentials"),
        ("delay --rates 1,2 -m 1 --times 1 --exact", "exponentials"),
        ("transfer -e 1/2 -m 1 --packets 0", "the packets"),
        ("transient --rates 1,2 -m 1", "--times"),
        ("compute mean(2*delay) -e 1/2 -m 1", "stands alone"),
        ("compute prob(delay>age) -e 1/2 -m 1", "one time"),
        ("compute cov(delay,delay) -e 1/2 -m 1", "one time"),
        ("compute prob(delay>n1) -e 1/2 -m 1", "needs a number in place of n1"),
        ("compute quantile(n1,0.5) -e 1/2 -m 1", "one time"),
        ("compute quantile(delay,1) -e 1/2 -m 1", "between 0 and 1"),
        ("compute quantile(delay,0.5) -e e -m 1", "needs numbers"),
        ("compute mean(transfer(2.5)) -e 1/2 -m 1", "the packets"),
    ],
)
def test_bad_input_is_named(cli, command, words):
    outcome = cli(command)
    assert outcome.status == 2 and words in outcome.err


@pytest.mark.parametrize("text", ["prob(delay > 1e30)", "quantile(transfer(1e9), 0.5)"])
def test_a_time_too_long_to_follow_is_refused(text):
    for line in (SMALL, RATES):
        with pytest.raises(LimitError, match="needs about"):
            compute(line, text, digits=5)


def test_a_tail_is_plotted_on_a_logarithmic_axis():
    from matplotlib.figure import Figure

    for law in (symline.age(SMALL, tails=True), symline.delay(RATES, times="1,2", digits=3)):
        axes = symline.plot(law, ax=Figure().subplots())
        assert axes.get_yscale() == "log"
        assert list(axes.lines[0].get_ydata()) == [float(x) for x in law.tails]
