"""Every result pickles, copies and equals its copy, and gives each of its forms."""

import copy
import pickle
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pytest

import symline
from symline import Line, Result

LINE, SYMBOLIC = Line("0.3,0.5,0.4", [2, 1]), Line("e", [1])
STORED = Path(__file__).parents[1] / "stored"


def dbie():
    return symline.estimate(LINE, method="dbie", gaps_upto=3)


RESULTS = {
    "fraction": lambda: symline.capacity(LINE),
    "certified": lambda: symline.capacity(LINE, digits=5),
    "arithmetic": lambda: dbie().capacity - symline.capacity(LINE, digits=9),
    "formula": lambda: symline.capacity(SYMBOLIC),
    "any buffer": lambda: symline.capacity(Line("e", ["n"])),
    "bounds": lambda: symline.bounds(LINE, digits=5),
    "compute": lambda: symline.compute(LINE, "wip", "prob(n1 == 0)"),
    "occupancy": lambda: symline.occupancy(LINE, digits=5),
    "stationary": lambda: symline.stationary(SYMBOLIC),
    "matrix": lambda: symline.matrix(SYMBOLIC, blocks=True),
    "structure": lambda: symline.structure(LINE),
    "exact delay": lambda: symline.delay(LINE, upto=4),
    "certified delay": lambda: symline.delay(LINE, upto=4, digits=5),
    "symbolic delay": lambda: symline.delay(SYMBOLIC),
    "estimated delay": lambda: symline.delay(LINE, method="rbie", upto=9),
    "rbie": lambda: symline.estimate(LINE, iterations=2),
    "dbie": dbie,
    "iterate": lambda: symline.estimate(LINE, iterations=1).trace[0],
    "gaps": lambda: dbie().gaps[-1],
    "upsilon": lambda: symline.upsilon([1], ["1/2"], 3, "3/4", 0),
    "allocation": lambda: symline.allocate(LINE, total=4),
    "front": lambda: symline.pareto_front(LINE, total=4),
    "report": lambda: symline.report(LINE),
    "simulation": lambda: symline.simulate(LINE, epochs=1000, seed=1),
    "coupled run": lambda: symline.coupled_run(LINE, epochs=20, seed=1),
    "two hops": lambda: symline.two_hops(Line(buffers=["n"])),
    "family": lambda: symline.family(Line("e", [1, "n"])),
    "bursty": lambda: symline.matrix(Line("1/4", [1], burst=5)),
    "series": lambda: symline.series(SYMBOLIC),
    "sensitivity": lambda: symline.sensitivity(LINE, digits=4),
    "transient": lambda: symline.transient(LINE, epochs=2),
    "export": lambda: symline.export(SYMBOLIC, format="c"),
    "readable": lambda: symline.readable(symline.capacity(SYMBOLIC), SYMBOLIC, named=True),
    "verification": lambda: symline.verify(SYMBOLIC, ["ergodic", "theorem-2"]),
    "proof": lambda: symline.prove("capacity <= 1 - e", SYMBOLIC),
    "refutation": lambda: symline.prove("capacity > 1/2", SYMBOLIC),
    "certificate": lambda: symline.check_certificate(STORED / "certificate-1.json"),
    "check": lambda: symline.check(STORED / "sweep-1.csv"),
    "sweep": lambda: symline.sweep([LINE], workers=1),
    "function check": lambda: symline.testing.check_function(lambda *_, **__: 0.25, lines=[LINE]),
    "reproduction": lambda: symline.Reproduction(*([()] * len(fields(symline.Reproduction)))),
}


@cache
def result_named(name):
    return RESULTS[name]()


def kinds_of(base):
    """The library's subclasses."""
    for kind in base.__subclasses__():
        yield from [kind] * kind.__module__.startswith("symline.")
        yield from kinds_of(kind)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_travels(name):
    result = result_named(name)
    before = pickle.dumps(result)
    # Printing fills the caches, and they must travel too, or stay behind.
    shown = result.render(full=True), result.to_json()
    copies = copy.copy(result), copy.deepcopy(result), pickle.loads(pickle.dumps(result))
    for other in (*copies, pickle.loads(before)):
        assert other == result and not other != result and hash(other) == hash(result)  # noqa: SIM202
        assert (other.render(full=True), other.to_json()) == shown
    assert result != result_named("structure" if name == "bounds" else "bounds")


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_every_form(name):
    result = result_named(name)
    assert result.render(standalone=True).isascii() and result._repr_markdown_()
    for part, table in enumerate(result.tables(), 1):
        assert len(result.to_pandas(part=part)) == len(table.rows)
        assert len(result.to_table("csv", part=part).splitlines()) == 1 + len(table.rows)


def test_every_kind_of_result_is_exported_and_walked():
    exported = {getattr(symline, name) for name in symline.__all__}
    assert set(kinds_of(Result)) <= exported
    assert set(kinds_of(Result)) == {type(result_named(name)) for name in RESULTS}
    assert symline.__version__ == version("symline")


def test_results_that_differ_are_unequal_even_where_their_values_overlap():
    assert symline.bounds(LINE, digits=5) != symline.bounds(LINE, digits=6)
    assert symline.simulate(LINE, epochs=1000, seed=2) != result_named("simulation")
    assert symline.estimate(LINE, iterations=2) == result_named("rbie") != symline.estimate(LINE)


def test_a_copy_can_still_compute():
    law, estimate = (pickle.loads(pickle.dumps(result_named(x))) for x in ("exact delay", "dbie"))
    assert law.generating_function(1) == 1 and law.quantile("0.1") == 3
    assert estimate.occupancy == dbie().occupancy and estimate.gaps[1].pmf(2) == dbie().gaps[1].pmf(
        2
    )
