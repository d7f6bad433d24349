"""Each rule, through each function that takes a line, agrees with brute force or is refused."""

import inspect
import itertools
import math
import pickle
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import time_oracle

import symline
from symline import InputError, Line
from symline.chain.rules import RULES, build_chain
from symline.model.rules import Rule
from symline.theorems.claims import CLAIMS


def two_free(room, sender, receiver):
    moves = (sender > 0) & (receiver + 2 <= room)
    return sender - moves, receiver + moves


def eject(room, sender, receiver):
    sent = sender > 0
    return sender - sent, receiver + (sent & (receiver < room)) - (sent & (receiver >= room))


TWO_FREE = Rule("two free", two_free, lossless=True, one_packet=True)
EJECT = Rule("eject", eject, eager=True)

# By a rule's name, from the free slots: what a loaded sender loses, and what the receiver gains.
EFFECTS = {
    "before": lambda free: (1, 1) if free else (0, 0),
    "drop": lambda free: (1, 1) if free else (1, 0),
    "two free": lambda free: (1, 1) if free > 1 else (0, 0),
    "eject": lambda free: (1, 1) if free else (1, -1),
}
CASES = {
    "two free": {"blocking": TWO_FREE},
    "eject": {"blocking": EJECT},
    "all drop": {"blocking": "drop"},
    "one drops": {"blocking": "before,drop,before"},
    "parallel": {"update": "parallel"},
    "parallel, mixed": {"update": "parallel", "blocking": ["drop", TWO_FREE, "before"]},
}
LINKS = {"memoryless": {}, "bursty": {"burst": [None, 3, None]}}
LINES = {
    f"{case}, {kind}": Line("1/2,1/3,1/4", [2, 2], **rules, **links)
    for case, rules in CASES.items()
    for kind, links in LINKS.items()
}
every_line = pytest.mark.parametrize("line", LINES.values(), ids=LINES)


@cache
def brute(line):
    """The law, and each state's deliveries, from every outcome of an epoch."""
    sizes, links = line.buffers, line.links
    states = list(
        itertools.product(
            itertools.product(*(range(m + 1) for m in sizes)),
            itertools.product(*(range(link.phases) for link in links)),
        )
    )
    step, delivering = np.zeros((2, len(states), len(states)))
    for k, (start, phases) in enumerate(states):
        options = [
            [(j, moves, float(p)) for moves in (0, 1) for j, p in enumerate(matrices[moves][i])]
            for matrices, i in zip(((x.quiet, x.moving) for x in links), phases, strict=True)
        ]
        for outcome in itertools.product(*options):
            after, moves, chances = zip(*outcome, strict=True)
            held = [1, *start, 0]
            for i in reversed(range(line.hops)):
                seen = [1, *start, 0] if line.update.name == "parallel" else held
                if moves[i] and seen[i]:
                    free = sizes[i] - seen[i + 1] if i < len(sizes) else 1
                    loss, gain = EFFECTS[line.blocking[i]](free)
                    held[i], held[i + 1] = held[i] - loss, held[i + 1] + gain
            target = states.index((tuple(held[1:-1]), after))
            step[k, target] += math.prod(chances)
            delivering[k, target] += math.prod(chances) * held[-1]
    delivers = delivering.sum(axis=1)
    starts = (math.prod(x.start[k] for x, k in zip(links, at, strict=True)) for _, at in states)
    laws = [np.array([0 if any(n) else float(x) for x, (n, _) in zip(starts, states, strict=True)])]
    for _ in range(1000):
        laws.append(laws[-1] @ step)
    held = np.array([start for start, _ in states])
    return {
        "capacity": laws[-1] @ delivers,
        "held": laws[-1] @ held.sum(axis=1),
        "over two": laws[-1] @ (held.sum(axis=1) > 2),
        "occupancy": [np.bincount(column, laws[-1]) for column in held.T],
        "deliveries": np.cumsum([0, *(law @ delivers for law in laws[:6])]),
        "variance": variance(step, delivering, laws[-1]),
        "visited": int((laws[-1] > 1e-12).sum()),
    }


def variance(step, delivering, law):
    """Of the deliveries in an epoch, plus twice their covariances with the later ones."""
    rate, masses, covariance = (law @ delivering).sum(), law @ delivering, 0
    for _ in range(1000):
        covariance, masses = covariance + (masses @ delivering).sum() - rate**2, masses @ step
    return rate - rate**2 + 2 * covariance


def close(found, expected, tolerance=1e-9):
    return np.array(found, dtype=float) == pytest.approx(np.array(expected), abs=tolerance)


def true_delay(line):
    if "eject" in line.blocking:
        return math.nan
    if "drop" in line.blocking[1:]:
        return time_oracle.delay(line).moments()[0]
    return brute(line)["held"] / brute(line)["capacity"]


def matrix_agrees(line):
    step = symline.matrix(line).sparse().toarray()
    law = np.linalg.matrix_power(step, 1024)[0]
    visited = (law > 1e-12).sum()
    return close(step.sum(axis=1), [1] * len(step)) and visited == brute(line)["visited"]


def slope(line, link):
    """Of the capacity in one erasure, by a central difference."""
    ends = []
    for change in (Fraction(1, 10**5), Fraction(-1, 10**5)):
        erasures = [x + change * (i == link) for i, x in enumerate(line.erasures)]
        ends.append(brute(Line(**(line.keywords | {"erasures": erasures})))["capacity"])
    return (ends[0] - ends[1]) * 10**5 / 2


def series_agrees(line):
    free = Line(**(line.keywords | {"erasures": "1/2,1/3,x"}))
    found = symline.series(free, at="1/4", order=1).coefficients
    return close(found, [brute(line)["capacity"], slope(line, 2)], 1e-6)


def code_agrees(line):
    scope, free = {}, Line(**(line.keywords | {"erasures": "1/2,1/3,x"}))
    exec(symline.export(free, format="python").text, scope)  # noqa: S102
    return close(scope["capacity"](0.25), brute(line)["capacity"])


def report_agrees(line):
    true = {"capacity": brute(line)["capacity"], "mean_delay": true_delay(line), "min_cut": 0.5}
    return all(close(x, true[name]) for name, x in symline.report(line).values.items())


def transfer_agrees(line):
    """The mean deliveries by some time are the sum of the chances that each has been made."""
    made = (symline.transfer(line, packets=k, upto=6).cdf[6] for k in range(1, 5))
    return close(sum(map(float, made)), brute(line)["deliveries"][6])


def verdicts(line):
    """Of the claims that speak of the line."""
    names = [name for name, claim in CLAIMS.items() if claim.about_lines]
    return {x.verdict for x in symline.verify(line, claims=names).claims}


JUDGES = {
    "capacity": lambda x: close(symline.capacity(x), brute(x)["capacity"]),
    "mean_delay": lambda x: close(symline.mean_delay(x), true_delay(x)),
    "occupancy": lambda x: close(symline.occupancy(x).occupancy, brute(x)["occupancy"]),
    "stationary": lambda x: close(symline.stationary(x).occupancy, brute(x)["occupancy"]),
    "simulate": lambda x: close(symline.simulate(x, seed=1).capacity, brute(x)["capacity"], 0.01),
    "matrix": matrix_agrees,
    "delay": lambda x: close(symline.delay(x).variance, time_oracle.delay(x).moments()[1]),
    "age": lambda x: close(symline.age(x).mean, time_oracle.mean_age(x)),
    "transfer": transfer_agrees,
    "delivery_variance": lambda x: close(symline.delivery_variance(x), brute(x)["variance"], 1e-8),
    "transient": lambda x: close(symline.transient(x, epochs=6).deliveries, brute(x)["deliveries"]),
    "compute": lambda x: close(
        [symline.compute(x, text) for text in ("wip", "prob(total > 2)")],
        [brute(x)["held"], brute(x)["over two"]],
    ),
    "series": series_agrees,
    "export": code_agrees,
    "report": report_agrees,
    "sensitivity": lambda x: close(
        symline.sensitivity(x).gradient, [slope(x, link) for link in range(x.hops)], 1e-6
    ),
    "state_graph": lambda x: list(symline.state_graph(x)) == symline.matrix(x).states,
    "structure": lambda x: (
        [*map(len, symline.structure(x).recurrent_classes)] == [brute(x)["visited"]]
    ),
    "verify": lambda x: verdicts(x) == {"not-applicable"},
    "prove": lambda x: all(
        symline.prove(f"capacity {sign} {brute(x)['capacity'] + gap:.9f}", x).verdict == "proved"
        for sign, gap in (("<", 1e-6), (">", -1e-6))
    ),
}
"""A function that is not here must refuse."""
ARGUMENTS = {
    "allocate": {"total": 4},
    "coded_capacity": {"field": 2},
    "pareto_front": {"total": 4},
}
TESTED_BELOW = {"family", "readable"}
CONSUMERS = [
    name
    for name in symline.__all__
    if inspect.isfunction(function := getattr(symline, name))
    and "line" in inspect.signature(function).parameters
    and name not in TESTED_BELOW
]


@every_line
@pytest.mark.parametrize("name", CONSUMERS)
def test_a_function_agrees_or_refuses(name, line):
    try:
        if name in JUDGES:
            assert JUDGES[name](line)
        else:
            getattr(symline, name)(line, **ARGUMENTS.get(name, {}))
            pytest.fail("it answered, and nothing here judges the answer")
    except InputError as refusal:
        assert name not in ("capacity", "matrix", "prove")
        assert " assumes " in str(refusal) or (name == "two_hops" and "2 hops" in str(refusal))


@every_line
def test_formulas_keep_the_rule(line):
    free = Line(**(line.keywords | {"erasures": "x,1/3,1/4"}))
    formula = symline.readable(symline.capacity(free), free, form="erasure")
    assert close(formula.value.subs("x", Fraction(1, 2)), brute(line)["capacity"])
    free = line.with_buffers(["n", line.buffers[1]])
    if all(x.name in ("before", "drop") for x in line.rules):
        assert close(symline.family(free).at(line.buffers[0]), brute(line)["capacity"])
    else:
        with pytest.raises(InputError, match=" assumes "):
            symline.family(free)


@every_line
def test_storm_agrees(line, tmp_path):
    stormpy = pytest.importorskip("stormpy", reason="needs the extra 'bench'")
    (tmp_path / "m.prism").write_text(symline.export(line, format="prism").text)
    program = stormpy.parse_prism_program(str(tmp_path / "m.prism"), prism_compatibility=True)
    [wanted] = stormpy.parse_properties('R{"deliveries"}=? [ S ]', program)
    model = stormpy.build_model[stormpy.Rational](program, [wanted])
    found = str(stormpy.model_checking(model, wanted)[model.initial_states[0]]).split()[0]
    assert close(Fraction(found), brute(line)["capacity"])


@every_line
def test_a_line_keeps_its_rules(line):
    same = [Line(**line.keywords), pickle.loads(pickle.dumps(line)), line.reversed().reversed()]
    same += [line.with_buffers("n,2").subs({"n": 2})]
    assert {line} == set(same) and line != line.with_blocking("before").with_update("sequential")
    assert (line.memoryless().rules, line.memoryless().update) == (line.rules, line.update)
    assert build_chain(line).visited >= brute(line)["visited"]
    if {TWO_FREE, EJECT} & set(line.rules):
        with pytest.raises(InputError, match="a file can hold"):
            symline.sweep([line])
    else:
        assert Line.from_json(line.to_json()) == line


def test_an_entry_of_rules_names_a_chain(monkeypatch):
    monkeypatch.setitem(RULES, "mine", two_free)
    line = Line("1/2", [2, 2])
    own = line.with_blocking(["before", TWO_FREE, "before"])
    assert symline.matrix(line, chain="mine").matrix == symline.matrix(own).matrix


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: Rule("x", eject, lossless=True), "must be lossless"),
        (lambda: Rule("x", two_free, eager=True), "must be eager"),
        (lambda: Rule("x", lambda room, a, b: (a, b + 1)), "in range"),
        (lambda: Line("1/2", [2], blocking=Rule("drop", eject)), "cannot be named"),
        (lambda: Line("1/2", [2], blocking=EJECT, update="parallel"), "one_packet"),
        (lambda: Line(rates=1, buffers=[2], update="parallel"), "discrete time"),
    ],
)
def test_bad_rules_are_refused(make, reason):
    with pytest.raises(InputError, match=reason):
        make()
