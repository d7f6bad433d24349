"""The choice among routes, on made-up routes and as users see it."""

from fractions import Fraction

import oracle
import pytest

import symline
from symline import ConvergenceError, LimitError, Line
from symline.base.budget import Cost
from symline.solvers.accuracy import Accuracy
from symline.solvers.plan import Plan, Route, only_routes


def plan(exact, certified, approximate, /, failing=(), **asked):
    """Each route answers with its kind. A proof's cost grows tenfold with each digit past 4."""

    def route(kind, seconds, quick=0):
        def run(*_):
            if kind in failing:
                raise ConvergenceError(f"{kind} failed")
            return kind

        return Route(kind, kind, f"the {kind} job", lambda: Cost(seconds), run, quick, run)

    def routes(accuracy):
        proof = certified * 10 ** max(0, (accuracy.digits or 4) - 4)
        return [
            route("exact", exact, 1),
            route("certified", proof),
            route("approximate", approximate),
        ]

    options = {"exact": False, "digits": None, "approximate": False} | asked
    return Plan("a test", routes, Accuracy.read(**options), "something else")


@pytest.mark.parametrize(
    ("costs", "asked", "kind"),
    [
        ((0.5, 0.1, 0.1), {}, "exact"),
        ((5, 100, 0.1), {}, "certified"),
        ((5000, 1000, 10), {}, "approximate"),
        ((500, 0.1, 0.1), {"exact": True}, "exact"),
        ((0.1, 100, 0.1), {"digits": 4}, "certified"),
        ((0.1, 0.5, 0.1), {"digits": 4, "approximate": True}, "certified"),
        ((0.1, 50, 60), {"digits": 4, "approximate": True}, "certified"),
        ((0.1, 50, 2), {"digits": 4, "approximate": True}, "approximate"),
        ((0.1, 50, 2), {"digits": 4, "approximate": True, "failing": ["approximate"]}, "certified"),
        ((5, 100, 2), {"failing": ["certified"]}, "approximate"),
    ],
)
def test_the_route_that_is_taken(costs, asked, kind):
    assert plan(*costs, **asked).follow() == kind


def test_a_proof_that_was_asked_for_never_becomes_a_guess():
    with pytest.raises(ConvergenceError, match="certified failed"):
        plan(0.1, 1, 0.1, failing=["certified"], digits=4).follow()


@pytest.mark.parametrize(
    ("costs", "asked", "advice"),
    [
        ((1, 5, 1), {"digits": 9}, "--digits 6, about the most that can be certified, or --approx"),
        ((1e4, 5, 1), {"exact": True}, "--digits 6 in place of --exact"),
        ((1e4, 1e4, 1), {"exact": True}, "--approximate in place of --exact, as no digit"),
        ((1e4, 1e4, 1e4), {"digits": 3}, "something else, as no digit"),
    ],
)
def test_advice_names_only_plans_that_work(costs, asked, advice):
    with pytest.raises(LimitError, match=f"Try {advice}"):
        plan(*costs, **asked).follow()


@pytest.mark.parametrize("name", ["rounded fractions", "refinement", "proved trains"])
def test_every_proof_encloses_the_same_fraction(name, capsys):
    with only_routes(name), symline.explain():
        found = symline.capacity(Line("1/2,1/3,1/4", [2, 2]), digits=6)
    assert oracle.encloses(found, Fraction(709446, 1558189))
    assert f"Taken: {name}," in capsys.readouterr().err


def test_explain_lists_the_routes_beside_the_answer(cli):
    found = cli("capacity -e 1/4 -m 3 --hops 6 --digits 20 --json --explain")
    rows = {line.split("  ")[0]: line for line in found.err.splitlines()}
    assert (
        found.json["kind"] == "certified" and "Taken: refinement, as it is the cheap" in found.err
    )
    assert rows["fractions"].endswith("not the kind asked for")
    assert rows["proved trains"].endswith("does not apply")


def test_explain_shows_why_nothing_can_be_done(cli):
    found = cli("capacity -e 1/4 -m 5 --hops 40 --exact --explain")
    assert found.status == 3 and "past the limits" in found.err and "None can be taken" in found.err
