"""Lines with bursts, service phases and blocking after service, against brute force."""

import json
import pickle
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest
import sympy
from link_oracle import Model, gilbert

import symline
from symline import InputError, Line, Link
from symline.chain.classes import long_run_states, recurrent_classes
from symline.chain.floats import Stepper
from symline.chain.rules import build_chain
from symline.measures.rewards import packets_held
from symline.solvers.certified.means import certified_means
from symline.solvers.formula import means as formula_means
from symline.solvers.fraction.means import exact_means, lift
from symline.solvers.plan import only_routes
from symline.solvers.refinement import correctors, equations

KNOWN = json.loads(Path(__file__).with_name("link_values.json").read_text())
F, R = Fraction, sympy.Rational
BURSTY = Line("1/4,1/3,1/5", [2, 1], burst=[3, None, 2])
AFTER = Line(rates="1,2,3/2", buffers=[1, 2], erlang="1,2,2", blocking="after")


def line_of(model):
    links = [Link(x.quiet, x.moving, x.runs) for x in model.links]
    if not model.continuous:
        return Line(links, model.buffers)
    rules = ["after" if x.holds else "before" for x in model.links]
    return Line(rates=links, buffers=model.buffers, blocking=rules)


def fractions(values):
    return [oracle.exact(x) for x in values]


@pytest.mark.parametrize("case", KNOWN["bursty"] + KNOWN["tandem"], ids=lambda x: x["capacity"][:9])
def test_known_values(case):
    line = Line(**{k: x for k, x in case.items() if k not in ("capacity", "mean_delay", "source")})
    if "." in case["capacity"]:
        assert oracle.agrees(symline.capacity(line, digits=16), case["capacity"])
    else:
        assert oracle.exact(symline.capacity(line)) == F(case["capacity"])
    if "mean_delay" in case:
        assert oracle.exact(symline.mean_delay(line)) == F(case["mean_delay"])


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_random_mixed_lines_match_brute_force(seed, continuous):
    model = Model.random(seed, continuous)
    model.drops = seed % 3 == 0 and not any(x.holds for x in model.links)
    line, law, name = line_of(model), model.law(), "amc" if model.drops else "emc"
    found, chain = symline.occupancy(line, chain=name, exact=True), build_chain(line, name)
    for i, relay in enumerate(found.occupancy):
        truth = [sum(p for s, p in law.items() if s[0][i] == k) for k in range(len(relay))]
        assert fractions(relay) == truth
    held = sum(p * sum(state[0]) for state, p in law.items())
    [interval] = certified_means(chain, [packets_held(chain)], 25)
    assert oracle.exact(interval.lower) <= held <= oracle.exact(interval.upper)
    assert len(long_run_states(chain)) <= chain.visited
    classes = recurrent_classes(chain).all
    assert len(classes) == 1 or not chain.one_class
    assert len(classes[0]) == chain.size or not chain.irreducible
    if not model.drops:
        carried = model.flow(law, model.hops - 1)
        assert oracle.exact(symline.capacity(line, exact=True)) == carried
        assert oracle.exact(symline.mean_delay(line, exact=True)) == held / carried
        for i, link in enumerate(line.links[:-1]):
            busy = {s: p for s, p in law.items() if i == 0 or s[0][i - 1]}
            share = oracle.exact(found.blocking[i])
            if model.links[i].holds:
                assert share == sum(p for s, p in busy.items() if s[2][i]) / sum(busy.values())
            elif link.runs == "always":
                offered = sum(p * sum(model.links[i].moving[s[1][i]]) for s, p in busy.items())
                assert (1 - share) * offered == carried
            elif link.runs == "working":
                assert (1 - share) * sum(busy.values()) * oracle.exact(link.speed) == carried


@pytest.mark.parametrize("line", [BURSTY, AFTER], ids=["bursty", "after"])
def test_the_matrix_is_the_same_in_every_form(line):
    found, chain = symline.matrix(line), build_chain(line)
    exact, law = np.array(found.matrix, dtype=float), symline.stationary(line)
    drift = found.matrix - sympy.eye(len(exact)) * int(not line.continuous)
    assert (sympy.Matrix([[x.value for x in law.probabilities]]) * drift).is_zero_matrix
    assert list(law.states) == found.states == list(symline.state_graph(line))
    assert symline.structure(line).irreducible and np.allclose(found.sparse().toarray(), exact)
    states, vector = long_run_states(chain), np.zeros(chain.size)
    vector[states] = np.random.default_rng(0).random(len(states))
    for left in (False, True):
        step = Stepper(chain, left=left)
        matrix = np.eye(len(exact)) + exact / step.pace if line.continuous else exact
        assert np.allclose(step(vector)[states], (matrix.T if left else matrix) @ vector[states])


@pytest.mark.parametrize("corrector", ["Factored", "IteratedJumps", "MatrixFree", "Swept"])
@pytest.mark.parametrize("line", [BURSTY, AFTER], ids=["bursty", "after"])
def test_each_corrector_certifies_and_lifts(monkeypatch, line, corrector):
    monkeypatch.setattr(equations, "correctors", lambda *_: [getattr(correctors, corrector)])
    chain = build_chain(line)
    held = packets_held(chain)
    [truth], [interval] = exact_means(chain, [held]), certified_means(chain, [held], 30)
    masses, total = lift(chain, np.zeros(chain.size, dtype=object), 1)
    assert interval.lower <= truth <= interval.upper
    assert truth * total == held.total(masses.reshape(chain.shape, order="F"))


POINT = {"e": R(2, 7), "L": R(7, 2), "P": R(1, 9), "a": R(5, 3), "t": R(1, 8)}
SYMBOLIC = [
    Line("e", [2], burst="L"),
    Line("e,1/3,e", [1, 1], burst="-,L,2"),
    Line(gilbert=["P,1/2,0,e", "1/4,P,1/10,1"], buffers=[1]),
    Line(rates="a,1,2", buffers=[1, 1], erlang="2,1,2", blocking="after"),
    Line(rates="a,1", step="t", buffers=[2], erlang=2),
]


def at_point(line):
    return line.subs({x: POINT[x.name] for x in line.symbols})


@pytest.mark.parametrize("small", [0, 10**9], ids=["interpolation", "elimination"])
@pytest.mark.parametrize("line", SYMBOLIC, ids=range(len(SYMBOLIC)))
def test_formulas_hold_at_a_point(monkeypatch, line, small):
    monkeypatch.setattr(formula_means, "_SMALL", small)
    point = [oracle.fmpq(POINT[x.name].p, POINT[x.name].q) for x in line.symbols]
    assert symline.mean_delay(line).raw.at(point) == symline.mean_delay(at_point(line)).raw


@pytest.mark.parametrize("line", [Line("e", [1], burst=["L", None]), SYMBOLIC[3]], ids=range(2))
def test_other_measures_take_symbols(line):
    def numbers(line):
        yield symline.delivery_variance(line)
        yield from symline.sensitivity(line, slots=False).gradient
        yield from symline.occupancy(line).blocking
        if not line.continuous:
            law = symline.delay(line, upto=3, with_source=True)
            yield from (law.mean, law.variance, *law.pmf, law.generating_function)
            yield from symline.transient(line, epochs=3).deliveries

    point = {sympy.Symbol(name): x for name, x in (POINT | {"z": R(1, 3)}).items()}
    found, expected = (
        [x.value.xreplace(point) for x in numbers(y)] for y in (line, at_point(line))
    )
    assert found == expected


@pytest.mark.parametrize(
    "line",
    [
        Line("1/4,1/3", [2], burst=[3, 2]),
        Line(gilbert="1/10,1/2,1/20,3/4", buffers=[2]),
        Line(rates="1,2", step="1/8", buffers=[2], erlang=2),
        Line("1/4,1/3", [2], burst=1),
        AFTER,
    ],
    ids=range(5),
)
def test_slopes_match_differences(line):
    small, found = R(1, 10**30), symline.sensitivity(line, exact=True, slots=False).gradient
    for i, slope in enumerate(found):
        faster = line.with_speed(i, line.speeds[i] + small)
        gain = symline.capacity(faster, exact=True).value - symline.capacity(line).value
        assert abs(gain / small - slope.value * (1 if line.continuous else -1)) < 1e-25
    with only_routes("refinement"):
        enclosed = symline.sensitivity(line, digits=12, slots=False).gradient
    assert all(map(oracle.encloses, enclosed, fractions(found)))


@pytest.mark.parametrize(
    ("line", "at"),
    [
        (Line("1/4", [2], burst="x"), 3),
        (Line("x", [2], burst=3), "1/5"),
        (Line(gilbert="1/10,1/2,x,3/4", buffers=[1]), "1/5"),
        (Line(rates="1,2,x", buffers=[1, 1], erlang=2, blocking="after"), 2),
    ],
    ids=range(4),
)
def test_series_by_perturbation_match_the_formula(line, at):
    found = []
    for route in ("formulas", "perturbation"):
        with only_routes(route):
            found.append(symline.series(line, at=at, order=3).value)
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", range(6))
def test_the_delay_law_matches_a_tagged_packet(seed):
    model = Model.random(seed, continuous=False, most_states=36)
    line, masses, pmf = line_of(model), defaultdict(F), [0]
    for (state, senders), mass in model.advance(model.law()).items():
        masses[state, sum(state[0])] += mass * (0 in senders)
    total = sum(masses.values())
    for _ in range(5):
        before, masses = masses, defaultdict(F)
        for (state, place), mass in before.items():
            for (after, senders), chance in model.row(state).items():
                masses[after, place - (model.hops - 1 in senders)] += mass * chance
        pmf.append(sum(masses.pop(key) for key in list(masses) if key[1] == 0) / total)
    law = symline.delay(line, upto=5, exact=True)
    assert fractions(law.pmf) == pmf and law.mean.value == symline.mean_delay(line).value
    with only_routes("enclosures"):
        enclosed = symline.delay(line, upto=5)
    assert float(enclosed.variance) == pytest.approx(float(law.variance), rel=1e-9)
    waited = symline.delay(line, upto=0, exact=True, with_source=True).mean.value
    assert waited == law.mean.value + 1 / symline.capacity(line).value


def test_a_delay_law_pickles_with_its_generating_function():
    law = pickle.loads(pickle.dumps(symline.delay(Line("1/4", [1], burst=3), upto=2)))
    z, transform = sympy.Symbol("z"), law.generating_function.value
    assert transform.diff(z).subs(z, 1) == law.mean.value


def test_transients_and_variance_match_counting():
    channels = [(F(1, 5), F(1, 2), F(1, 10), F(3, 4)), (F(1, 3), F(2, 5), F(0), F(4, 5))]
    model = Model([gilbert(*x) for x in channels], [1], continuous=False)
    line, means, variances = Line(gilbert=channels, buffers=[1]), [], []
    moments = {state: np.array([p, 0, 0]) for state, p in model.channel_start().items()}
    for _ in range(45):
        _, first, second = sum(moments.values())
        means.append(first)
        variances.append(second - first**2)
        before, moments = moments, defaultdict(int)
        for state, (a, b, c) in before.items():
            for (after, by), x in model.row(state).items():
                moments[after] += x * np.array([a, b + a, c + 2 * b + a] if 1 in by else [a, b, c])
    assert fractions(symline.transient(line, epochs=8).deliveries) == means[:9]
    assert abs(oracle.exact(symline.delivery_variance(line)) - np.diff(variances)[-1]) < 1e-13
    with only_routes("enclosures"):
        last = symline.transient(line, epochs=8).deliveries[8]
    assert last.kind == "certified" and last.lower <= means[8] <= last.upper


def test_the_variance_after_service_is_that_of_a_renewal_process():
    """With a source that is all but instant, the last link delivers Erlang gaps: λ/k."""
    line = Line(rates="1e20,1e20,3", buffers=[1, 1], erlang="1,1,4", blocking="after")
    assert float(symline.delivery_variance(line)) == pytest.approx(3 / 4, rel=1e-15)


def test_the_bounds_hold_for_channels_and_are_refused_for_services():
    found = symline.bounds(BURSTY)
    assert found.lower_bound.value < symline.capacity(BURSTY).value < found.upper_bound.value
    for line, reason in ((AFTER, "is a service"), (AFTER.memoryless(), "blocks after service")):
        with pytest.raises(InputError, match=reason):
            symline.bounds(line)


def test_a_periodic_chain_does_not_stall_the_iteration(monkeypatch):
    line = Line("1/2,1/4,1/4", [2, 2], burst="1,3,3")
    truth = oracle.exact(symline.mean_delay(line) * symline.capacity(line))
    monkeypatch.setattr(equations, "correctors", lambda *_: [correctors.MatrixFree])
    [found] = certified_means(chain := build_chain(line), [packets_held(chain)], 20)
    assert oracle.exact(found.lower) <= truth <= oracle.exact(found.upper)


def test_a_dead_service_fills_the_line_before_it():
    line = Line(rates="1,0,1", buffers=[1, 1], erlang=2, blocking="after")
    assert [fractions(x) for x in symline.occupancy(line).occupancy] == [[0, 1], [1, 0]]


def test_channels_that_alternate():
    assert symline.capacity(Line("1/2,0", [1], burst=[1, None])).value == R(1, 2)
    model = Model([gilbert(F(1), F(1), 0, 1), gilbert(F(1, 9), F(1, 3), 0, 1)], [3], False)
    line = Line("1/2,1/4", [3], burst=[1, 3])
    assert oracle.exact(symline.capacity(line)) == model.flow(model.law(), 1)
    with pytest.raises(InputError, match="phases in which its links start"):
        symline.mean_delay(Line("1/2", [2], burst=1))
