"""Failures and servers, mixed with every other option, against brute force and known values."""

import pickle
import random
from fractions import Fraction

import pytest
import sympy
from rule_oracle import long_run, random_line

import symline
from symline import InputError, LimitError, Line, Link, capacity, mean_delay
from symline.chain.classes import recurrent_classes
from symline.chain.rules import build_chain
from symline.measures.proved_bounds import capacity_bounds
from symline.solvers.plan import only_routes

LINES = [random_line(random.Random(seed)) for seed in range(30)]


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_against_brute_force(line):
    true, chain = long_run(line), build_chain(line)
    assert float(capacity(line, digits=12)) == pytest.approx(true["capacity"], abs=1e-10)
    if "drop" not in line.blocking[1:]:
        wait = true["held"] / true["capacity"]
        assert float(mean_delay(line, digits=12)) == pytest.approx(wait, abs=1e-8)
    if chain.visited < 100:
        assert float(symline.delivery_variance(line)) == pytest.approx(true["variance"])
    relays = symline.occupancy(line, digits=12)
    for found, law in zip(relays.occupancy, true["occupancy"], strict=True):
        assert list(map(float, found)) == pytest.approx(law, abs=1e-10)
    assert list(map(float, relays.blocking)) == pytest.approx(true["blocking"], abs=1e-10)
    known, classes = capacity_bounds(line, line.all_block), recurrent_classes(chain)
    assert float(known.lower) - 1e-10 <= true["capacity"] <= float(known.upper) + 1e-10
    assert chain.visited >= len(classes.reached)
    assert len(classes.all) == 1 or not chain.one_class
    assert len(classes.reached) == chain.size or not chain.irreducible
    same = [Line(**line.keywords), pickle.loads(pickle.dumps(line)), line.reversed().reversed()]
    assert set(same) == {line}


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_storm_agrees(line, tmp_path):
    stormpy = pytest.importorskip("stormpy", reason="needs the extra 'bench'")
    (tmp_path / "m.prism").write_text(symline.export(line, format="prism").text)
    program = stormpy.parse_prism_program(str(tmp_path / "m.prism"), prism_compatibility=True)
    [wanted] = stormpy.parse_properties('R{"deliveries"}=? [ S ]', program)
    model = stormpy.build_model(program, [wanted])
    found = stormpy.model_checking(model, wanted)[model.initial_states[0]]
    assert float(found) == pytest.approx(long_run(line)["capacity"], rel=1e-5)


@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_the_simulator_agrees(line):
    true, order = long_run(line), "random" if line.hops == 3 else "fcfs"
    run = symline.simulate(line, epochs=4e5, seed=1, service=order, workers=1)
    assert abs(float(run.capacity) - true["capacity"]) < 2 * float(run.capacity.error) < 0.05
    assert run.blocking == pytest.approx(true["blocking"], abs=0.02)
    for found, law in zip(run.occupancy, true["occupancy"], strict=True):
        assert found == pytest.approx(law, abs=0.02)
    if line.is_lossless:
        wait = true["held"] / true["capacity"]
        assert abs(float(run.mean_delay) - wait) < 2 * float(run.mean_delay.error)


def test_a_sparse_grid_is_searched_from_its_start(monkeypatch):
    monkeypatch.setattr("symline.chain.model._LARGE", 0)
    line = Line(rates=1, buffers=3, hops=4, servers=2, blocking="after")
    monkeypatch.setattr("symline.solvers.refinement.correctors._DENSE_STATES", 0)
    assert build_chain(line).is_sparse
    true = long_run(line)["capacity"]
    with only_routes("refinement"):
        assert float(capacity(line, digits=12)) == pytest.approx(true, abs=1e-10)


def test_simulated_delays_where_packets_are_lost_or_overtake():
    dropping = Line(rates="2,2,1", buffers="3,2", blocking="before,drop,before")
    wait = symline.simulate(dropping, epochs=1e6, seed=1).mean_delay
    assert abs(float(wait) - 37261280 / 13434741) < 2 * float(wait.error) < 0.05
    # With a server for every slot, a packet's delay is its own exponential service.
    run = symline.simulate(Line(rates="5,1", buffers=4, servers="1,4"), epochs=1e6, seed=1)
    assert run.delay_pmf[: round(1 / run.bin_width)].sum() == pytest.approx(0.6321, abs=0.005)


def test_erlangs_loss_formula():
    line = Line(rates="a,1", buffers=5, servers="1,5", blocking="drop")
    a = sympy.Symbol("a")
    lost = a**5 / 120 / sum(a**k / sympy.factorial(k) for k in range(6))
    assert sympy.cancel(capacity(line).value - a * (1 - lost)) == 0
    # It holds for any law of the service time.
    general = Line(rates="3,1", buffers=5, servers="1,5", blocking="drop", erlang="1,3")
    assert capacity(general, exact=True).value == (a * (1 - lost)).subs(a, 3)


@pytest.mark.parametrize("links", [{"erasures": "1/4,0"}, {"rates": "1,2"}])
def test_failures_may_be_symbols(links):
    free = Line(**links, buffers=1, failure="f,2*f", repair="r")
    point = {"f": Fraction(1, 10), "r": Fraction(1, 3)}
    assert float(capacity(free).subs(point)) == pytest.approx(
        long_run(free.subs(point))["capacity"]
    )
    assert free.subs({"f": 0}) == Line(**links, buffers=1)
    assert symline.prove("capacity < r/(r + 2*f) * 2", free).verdict == "proved"


def test_lists_of_options():
    dotted = Line(rates=1, buffers=2, hops=5, failure="0.1,-,...,0.2", repair=1, servers="2,1,...")
    full = {"failure": "0.1,-,-,-,0.2", "repair": "1,1,1,1,1", "servers": "2,1,1,1,1"}
    assert dotted == Line(rates="1,1,1,1,1", buffers=2, **full) == Line(rates=1, buffers=2, **full)
    assert Line(rates=1, buffers=2, servers=1, failure="-") == Line(rates=1, buffers=2)


def test_machines_start_up():
    line = Line(0, [1], failure="1/4", repair="1/2", fails="always")
    # The first machine must stay up once, and then the second must be up in the second epoch.
    up_again = Fraction(3, 4) ** 2 + Fraction(1, 4) * Fraction(1, 2)
    assert symline.transient(line, epochs=2).deliveries[-1].value == Fraction(3, 4) * up_again


LOADED = Link.service([1, 0], [[-2, 1], [0, -2]], runs="loaded")


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"erasures": 0, "failure": 0.1}, "positive repair"),
        ({"erasures": 0, "failure": 0.1, "repair": 0}, "positive repair"),
        ({"erasures": 0, "repair": 0.1}, "no failure"),
        ({"erasures": 0, "failure": 2, "repair": 1}, "between 0 and 1"),
        ({"erasures": 0, "failure": 1, "repair": 1, "fails": "idle"}, "working, always"),
        ({"rates": 1, "step": 0.5, "failure": 3, "repair": 1}, "times the step"),
        ({"rates": [1, LOADED], "failure": 1, "repair": 1}, "loaded"),
        ({"erasures": 0, "servers": 2}, "continuous time"),
        ({"rates": 1, "step": 0.1, "servers": 2}, "continuous time"),
        ({"rates": 1, "servers": 0}, "at least 1"),
        ({"rates": "1,1", "servers": "1,2,3"}, "1 or 2 values"),
        ({"rates": 1, "servers": 2, "failure": 1, "repair": 1, "fails": "always"}, "idle"),
        ({"rates": 1, "servers": 1000, "erlang": 200}, "combinations"),
    ],
)
def test_refusals(keywords, reason):
    with pytest.raises((InputError, LimitError), match=reason):
        Line(**keywords, buffers=2)
