"""Every quantity, listed or new, on every kind of line, through every consumer.

Each must agree with brute force, or refuse with a reason. To extend the table, add to `NEW` or
`LINES`. A listed quantity joins it by itself, and fails until `TRUTHS` defines it.
"""

import itertools
import json
import pickle
import tempfile
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple

import link_oracle
import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line, Quantity
from symline.measures import evaluate as evaluation
from symline.measures.evaluate import evaluate, evaluate_all
from symline.measures.means import AtRelay, Mean, delivery_rate, packets
from symline.measures.quantity import quotient
from symline.quantities.named import QUANTITIES, register
from symline.solvers.accuracy import Accuracy
from symline.solvers.plan import only_routes
from symline.sweeps.descriptions import line_keywords

FIRST = AtRelay(0, power=1)


def first_queue(line):
    return [Mean.of([FIRST])]


def full_and_flow(line):
    return [Mean.of([AtRelay(0, start=-1)], weight=line.speeds[0]), delivery_rate(line)]


def two_moments(line):
    return [Mean.of([FIRST]), Mean.of([FIRST, FIRST])]


def variance(means, lift):
    return means[1] - means[0] * means[0]


def all_held(line):
    return [packets(line)]


NEW = [
    Quantity("first_queue", first_queue),
    Quantity("full_per_delivery", full_and_flow, quotient),
    Quantity("first_variance", two_moments, variance),
]
EVERY = {**QUANTITIES, **{x.name: x for x in NEW}}


class Kind(NamedTuple):
    """`brute(erasures, buffers, drops)` gives the law of the occupancies, and the throughput."""

    line: Callable
    brute: Callable


@cache
def plain(erasures, buffers, drops):
    chain = "amc" if drops else "emc"
    return list(oracle.law(erasures, buffers, chain).items()), oracle.capacity(
        erasures, buffers, chain
    )


@cache
def bursty(erasures, buffers, drops):
    """The last link loses packets in bursts of mean length 2."""
    *others, last = erasures
    links = [link_oracle.Process([[e]], [[1 - e]]) for e in others]
    links.append(link_oracle.gilbert(last / (1 - last) / 2, Fraction(1, 2), 0, 1))
    model = link_oracle.Model(links, buffers, continuous=False, drops=drops)
    law = model.law()
    return [(state[0], p) for state, p in law.items()], model.flow(law, len(buffers))


LINES = {
    "paper": Kind(Line, plain),
    "bursty": Kind(lambda e, m: Line(e, m, burst=[None] * len(m) + [2]), bursty),
    "dropping": Kind(lambda e, m: Line(e, m, blocking="drop"), lambda e, m, _: plain(e, m, True)),
}


def mean(kind, e, m, function):
    return sum(p * function(n) for n, p in kind.brute(e, m, False)[0])


def flow(kind, e, m, drops=False):
    return kind.brute(e, m, drops)[1]


def estimated(method):
    """No brute force gives an estimate; test_estimates.py checks the function itself."""
    return lambda kind, e, m: Fraction(
        symline.estimate(kind.line(e, m), method=method, digits=30).capacity.text
    )


def delay(kind, e, m):
    if kind is LINES["dropping"]:
        return Fraction(symline.delay(kind.line(e, m), exact=True).mean.text)  # See test_times.py.
    return mean(kind, e, m, sum) / flow(kind, e, m)


TRUTHS = {
    "capacity": flow,
    "lower_bound": lambda k, e, m: flow(k, e, m, True),
    "upper_bound": lambda k, e, m: flow(k, e, tuple(itertools.accumulate(m)), True),
    "mean_delay": delay,
    "wip": lambda k, e, m: mean(k, e, m, sum),
    "delivery_variance": lambda k, e, m: Fraction(symline.delivery_variance(k.line(e, m)).text),
    "rbie": estimated("rbie"),
    "dbie": estimated("dbie"),
    "first_queue": lambda k, e, m: mean(k, e, m, lambda n: n[0]),
    "full_per_delivery": lambda k, e, m: (
        (1 - e[0]) * mean(k, e, m, lambda n: n[0] == m[0]) / flow(k, e, m)
    ),
    "first_variance": lambda k, e, m: (
        mean(k, e, m, lambda n: n[0] ** 2) - mean(k, e, m, lambda n: n[0]) ** 2
    ),
}

E, M = (Fraction(1, 2), Fraction(1, 3), Fraction(1, 4)), (2, 1)
STEP = Fraction(1, 10**30)


def close(found, truth, tolerance=1e-12):
    number = Fraction(found.text) if isinstance(found, symline.Value) else Fraction(float(found))
    return abs(number - truth) <= tolerance * abs(truth)


def slope(truth, link):
    moved = tuple(e + STEP * (i == link) for i, e in enumerate(E))
    return (truth(moved, M) - truth(E, M)) / STEP


def exported(quantity, line):
    names = {}
    exec(symline.export(line, format="python", quantity=quantity).text, names)  # noqa: S102
    return names[quantity.name]


CONSUMERS = {}


def consumer(function):
    CONSUMERS[function.__name__] = function
    return function


@consumer
def value(quantity, line, truth):
    copy = pickle.loads(pickle.dumps(quantity))
    assert copy == quantity
    assert close(evaluate(copy, line(E, M), Accuracy()), truth(E, M))


@consumer
def two_hops_of_any_size(quantity, line, truth):
    formula = evaluate(quantity, line(E[:2], ["n"]), Accuracy())
    assert all(close(formula.subs("n", n), truth(E[:2], (n,))) for n in (1, 2, 5))


@consumer
def prove(quantity, line, truth):
    low, high = (f"{float(truth(E, M)) * x:.12f}" for x in (1 - 1e-6, 1 + 1e-6))
    assert symline.prove(f"{quantity.name} < {low}", line(E, M)).verdict == "refuted"
    assert symline.prove(f"{quantity.name} > {high}", line(E, M)).verdict == "refuted"


@consumer
def prove_on_a_long_buffer(quantity, line, truth):
    quantity.require_means("an equality")
    claim = f"{quantity.name}(n) == {truth(E[:2], (12,))}"
    assert symline.prove(claim, line(E[:2], [1]), ranges={"n": "12:12"}).verdict == "proved"


@consumer
def certificate(quantity, line, truth):
    proof = symline.prove(f"{quantity.name} > 0", line(("x", *E[1:]), M))
    text = json.dumps(proof.certificate())
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "proof.json")).write_text(text)
        assert symline.check_certificate(path).valid


@consumer
def series(quantity, line, truth):
    found = symline.series(line((*E[:2], "x"), M), at=E[2], order=1, quantity=quantity)
    assert close(found.coefficients[0], truth(E, M))
    assert close(found.coefficients[1], slope(truth, 2))


@consumer
def series_by_perturbation(quantity, line, truth):
    with only_routes("perturbation"):
        series(quantity, line, truth)


@consumer
def export(quantity, line, truth):
    assert close(exported(quantity, line(("x", *E[1:]), M))(0.5), truth(E, M))


@consumer
def export_any_size(quantity, line, truth):
    for e, before, after in ((E[:2], (), ()), (E, (), (1,)), (E, (2,), ())):
        function = exported(quantity, line(("x", *e[1:]), [*before, "n", *after]))
        assert all(close(function(0.5, n), truth(e, (*before, n, *after))) for n in (1, 2, 5))


@consumer
def family(quantity, line, truth):
    for before, after in (((), (1,)), ((2,), ())):
        found = symline.family(line(E, [*before, "n", *after]), quantity=quantity)
        assert all(close(found.at(n), truth(E, (*before, n, *after))) for n in (1, 2, 5))


@consumer
def gradient(quantity, line, truth):
    found = symline.sensitivity(line(E, M), quantity=quantity)
    assert all(close(x, slope(truth, link)) for link, x in enumerate(found.gradient))
    assert close(found.slot_gains[0], truth(E, (3, 1)) - truth(E, M))


@consumer
def sweep(quantity, line, truth):
    [row] = symline.sweep([line(E, M)], quantities=quantity, workers=1)
    if row["error"]:
        raise InputError(row["error"])
    assert close(row[quantity.name], truth(E, M))


@consumer
def check(quantity, line, truth):
    def outcome(column, value, **options):
        row = line_keywords(line(E, M)) | {column: float(value)}
        [found] = symline.check([row], workers=1, **options).rows
        if found.status == "error":
            raise InputError(found.message)
        return found

    assert outcome(quantity.name.upper(), truth(E, M)).status == "agrees"
    wrong = outcome("theirs", truth(E, (3, 2)), columns={"theirs": quantity})
    assert wrong.status == "differs" and "each one larger" in wrong.hint


@consumer
def check_function(quantity, line, truth):
    for factor, passed in ((1, True), (1.001, False)):
        result = factor * float(truth(E, M))
        found = symline.testing.check_function(
            lambda e, m, x=result: x, quantity=quantity, lines=[line(E, M)]
        )
        assert found.passed == passed


@consumer
def compute(quantity, line, truth):
    assert close(symline.compute(line(E, M), quantity), truth(E, M))


@consumer
def arithmetic(quantity, line, truth):
    assert close(symline.compute(line(E, M), f"1/(1 + {quantity.name})"), 1 / (1 + truth(E, M)))


IN_SIZE = ("two_hops_of_any_size", "export_any_size", "family")
NEED_MEANS = (*IN_SIZE, "prove_on_a_long_buffer", "certificate")
NEED_A_FORMULA = ("series", "series_by_perturbation", "export", "gradient")
REFUSED_ON_THE_PAPERS_LINE = {
    *itertools.product(("rbie", "dbie"), (*NEED_MEANS, *NEED_A_FORMULA)),
    *itertools.product(["delivery_variance"], NEED_MEANS),
    *itertools.product((x.name for x in NEW), ["certificate"]),
    ("first_variance", "export_any_size"),
    ("upper_bound", "family"),
    ("upper_bound", "export_any_size"),
}


@pytest.fixture(autouse=True)
def new_quantities_are_listed():
    for quantity in NEW:
        register(quantity)
    yield
    for quantity in NEW:
        del QUANTITIES[quantity.name]


@pytest.mark.parametrize("use", CONSUMERS)
@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("name", EVERY)
def test_it_agrees_with_brute_force_or_refuses(name, kind, use):
    refusal = None
    try:
        CONSUMERS[use](EVERY[name], LINES[kind].line, lambda e, m: TRUTHS[name](LINES[kind], e, m))
    except (InputError, LimitError) as error:
        refusal = str(error)
        assert len(refusal.split()) > 5
    if kind == "paper":
        assert bool(refusal) == ((name, use) in REFUSED_ON_THE_PAPERS_LINE), refusal
    elif EVERY[name] in NEW and use in ("value", "prove", "series", "export", "gradient"):
        assert refusal is None


@pytest.mark.parametrize("name", [x for x in EVERY if EVERY[x].means])
def test_certified_gradients_enclose_the_exact_ones(name):
    exact = symline.sensitivity(Line(E, M), quantity=name, slots=False).gradient
    with only_routes("refinement"):
        found = symline.sensitivity(Line(E, M), quantity=name, slots=False).gradient
    assert all(oracle.encloses(x, oracle.exact(y)) for x, y in zip(found, exact, strict=True))


def test_a_new_quantity_reaches_a_buffer_too_long_to_list():
    """With equal links the law is uniform but for the empty state, whose weight is ε."""
    n = 10**9
    found = evaluate(NEW[0], Line("1/2", [n]), Accuracy(digits=20))
    assert oracle.encloses(found, Fraction(n * (n + 1), 2 * n + 1))


def test_quantities_on_one_line_share_a_solve(monkeypatch):
    calls, solve = [], evaluation.solve
    monkeypatch.setattr(evaluation, "solve", lambda *given: calls.append(given) or solve(*given))
    names = ["capacity", "lower_bound", "mean_delay", "first_variance"]
    found = evaluate_all([EVERY[x] for x in names], Line(E, M), Accuracy())
    assert list(map(oracle.exact, found)) == [TRUTHS[x](LINES["paper"], E, M) for x in names]
    assert len(calls) == 2


def test_exported_code_guesses_nothing_where_the_start_matters():
    function = exported(Quantity("held", all_held), Line("x", [1, "n"]))
    assert all(sympy.nan == sympy.S(float(function(x, 3))) for x in (0, 1))


def test_bad_definitions_are_refused():
    far = Quantity("far", lambda line: [Mean.of([AtRelay(8, power=1)])])
    with pytest.raises(InputError, match="no relay 9"):
        evaluate(far, Line(E, M), Accuracy())
    with pytest.raises(InputError, match="divides by zero"):
        evaluate(NEW[1], Line("1/2,1", [1]), Accuracy())
    with pytest.raises(InputError, match="named capacity already"):
        register(Quantity("capacity", all_held))
