"""What users see on lines too long to list."""

import contextlib
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import oracle
import pytest

import symline
from benchmarks.errors import unproved
from symline import ConvergenceError, InputError, LimitError, Line
from symline.algebra.numbers import INTERVALS
from symline.chain.rules import build_chain
from symline.measures.rewards import deliveries
from symline.solvers.plan import only_routes
from symline.solvers.runs import mixing
from symline.solvers.train import costs
from symline.solvers.unproved import approximate_means

KNOWN = json.loads(Path(__file__).with_name("long_lines.json").read_text())["lines"]


def line_of(entry):
    return Line(entry["erasures"], entry["buffers"], hops=entry.get("hops"))


def is_honest(value, truth, slack=0):
    gap = abs(Fraction(value.text) - Fraction(truth))
    return value.kind == "approximate" and gap <= Fraction(value.error) + Fraction(slack)


def by_trains(line, digits=8, name="emc"):
    chain = build_chain(line, name)
    flow = deliveries(chain, line)
    [value] = approximate_means(
        chain, flow.rewards, lambda means: [flow.mean(means, INTERVALS)], digits
    )
    return value


@pytest.mark.parametrize(
    ("index", "name", "digits"),
    [
        (0, "capacity", 10),
        (0, "mean_delay", 6),
        (4, "capacity", 6),
        (7, "upper_bound", 6),
        (8, "capacity", 5),
        (9, "capacity", 6),
    ],
)
def test_values_from_another_code(index, name, digits):
    line, known = line_of(KNOWN[index]), KNOWN[index][name]
    function = symline.bounds if name == "upper_bound" else getattr(symline, name)
    with unproved():
        found = function(line, digits=digits, approximate=True)
    found = found.upper_bound if name == "upper_bound" else found
    slack = Fraction(3, 10 ** len(known.partition(".")[2]))
    assert found.digits == digits and is_honest(found, known, slack)


def test_forty_unit_hops_match_the_narayana_formula():
    line = Line("0.3", 1, hops=40)
    assert is_honest(by_trains(line), symline.capacity(line).text)


def test_weights_that_hide_the_jam_give_no_confident_wrong_value(monkeypatch):
    """The runs' laws are those of the mirrored line, but their states are the true ones."""
    line, real = Line([0.3, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.6], 4, hops=8), mixing.Sample.laws
    monkeypatch.setattr(mixing.Sample, "laws", lambda *both: [x[::-1] for x in real(*both)])
    with symline.limits(seconds=6):
        assert is_honest(by_trains(line), symline.capacity(line, digits=14).text)


def test_every_run_gives_the_same_digits():
    first, second = (by_trains(Line("1/4", 3, hops=9), 13) for _ in range(2))
    assert (first.text, first.error) == (second.text, second.error)


def test_it_says_how_far_it_got():
    with symline.limits(seconds=3):
        found = symline.capacity(line_of(KNOWN[3]), digits=13, approximate=True)
    assert 3 <= found.digits < 13 and "Fewer than the 13 digits" in str(found)
    assert is_honest(found, KNOWN[3]["capacity"], "3e-10")


def test_a_long_line_is_approximate_by_default_and_says_so(cli):
    found = cli("capacity --hops 12 -e 1/4 -m 5 --json").json
    assert (found["kind"], found["capacity"]) == ("approximate", "0.66702103")
    assert abs(Fraction(found["capacity"]) - Fraction("0.66702103249")) <= Fraction(found["error"])


def test_a_short_line_gets_a_proof_where_that_is_quicker():
    assert symline.capacity(Line("1/4", [5, 5]), approximate=True).kind == "certified"
    with pytest.raises(InputError, match="not both"):
        symline.capacity(Line("1/4", [5]), exact=True, approximate=True)


def test_certified_digits_far_past_the_full_vector():
    found = symline.capacity(line_of(KNOWN[2]), digits=4)
    assert found.text == "0.6670" and oracle.encloses(found, Fraction(KNOWN[2]["capacity"]))


def test_a_quotient_of_two_certified_means_rounds_correctly():
    line = Line("0.3,0.2,0.45,0.25,0.4,0.3", [3, 4, 2, 4, 3])
    truth = symline.mean_delay(line, digits=20)
    with only_routes("proved trains"):
        found = symline.mean_delay(line, digits=7)
    assert found.text == f"{truth:.7g}" and oracle.encloses(found, Fraction(truth.text))
    assert found.upper - found.lower > 1e-9


def test_a_refusal_says_what_can_be_had(cli):
    near, far = (cli(f"capacity --hops {hops} -e 1/4 -m 5 --digits 12") for hops in (16, 50))
    assert near.status == far.status == 3
    assert "Try --digits 6, about the most" in near.err and "--approximate" in near.err
    assert "--approximate, as no digit can be certified" in far.err
    assert cli("capacity --hops 50 -e 1/4 -m 5 --exact").status == 3


def test_a_line_past_all_limits_is_refused_at_once():
    with pytest.raises(LimitError, match=r"approximating .* needs about"):
        symline.capacity(Line("1/4", 5000, hops=100))


@pytest.mark.parametrize("name", ["emc", "amc"])
def test_occupancies_carry_honest_errors(name):
    line = Line("0.3,0.2,0.45,0.25,0.4,0.3", [3, 4, 2, 4, 3])
    with unproved():
        found = symline.occupancy(line, chain=name, digits=4, approximate=True)
    truth = symline.occupancy(line, chain=name, digits=15)
    pairs = zip((*found.occupancy, found.blocking), (*truth.occupancy, truth.blocking), strict=True)
    assert all(is_honest(x, y.text) for rows in pairs for x, y in zip(*rows, strict=True))
    assert (
        found.kind == "approximate"
        and np.array(found.to_json()["errors"]["blocking"], float).max() < 1e-3
    )


MIXED = [
    Line("0.3,0.2,0.45,0.25,0.4", [3, 2, 2, 3]),
    Line(rates="2,3,1.5,2.5", buffers=[3, 4, 3]),
    Line("0.25,0.3,0.2,0.3", [2, 3, 2], burst="5,2,-,3"),
    Line(gilbert="1/10,1/2,1/20,3/4", buffers=[2, 2, 2]),
    Line(rates="1,2,1.5,1.2", buffers=[2, 2, 2], erlang="2,1,3,2"),
    Line(rates="1,1.3,1.1,1", buffers=[2, 1, 2], erlang="1,2,1,1", blocking="after"),
    Line("0,0.3,0,0.4,0.2", [2, 2, 2, 2]),
]


@pytest.mark.parametrize("line", MIXED, ids=str)
def test_every_kind_of_link(line):
    truths = [x(line, digits=20).text for x in (symline.capacity, symline.mean_delay)]
    with unproved():
        found = [
            x(line, digits=7, approximate=True) for x in (symline.capacity, symline.mean_delay)
        ]
    assert all(x.digits == 7 and is_honest(x, y) for x, y in zip(found, truths, strict=True))
    with only_routes("proved trains"):
        proved = symline.capacity(line, digits=5)
    assert oracle.encloses(proved, Fraction(truths[0])) and proved.upper - proved.lower > 1e-9


@pytest.mark.parametrize("line", MIXED[:2] + MIXED[4:6], ids=str)
def test_sensitivities_carry_honest_errors(line):
    truth = symline.sensitivity(line, digits=12)
    with unproved():
        found = symline.sensitivity(line, digits=5, approximate=True)
    pairs = zip(found.gradient + found.slot_gains, truth.gradient + truth.slot_gains, strict=True)
    assert all(is_honest(x, y.text) for x, y in pairs)
    # A gain is the difference of two capacities, each rounded to five digits.
    assert max(x.error for x in found.gradient) < 1e-4
    assert max(x.error for x in found.slot_gains) < 1e-3
    assert found.kind == "approximate" and truth.bottleneck in found.ties


@pytest.mark.parametrize("ratio", ["1e6", "1e12"])
def test_a_stiff_chain_gets_no_confident_wrong_value(ratio, monkeypatch):
    """Past the guard too, where the sweeps stall and the sample never mixes."""
    line = Line(rates=[1, 1, ratio, 1, 1], buffers=[2] * 4)
    assert costs.can_approximate(build_chain(line)) == (ratio == "1e6")
    monkeypatch.setattr(costs, "_STIFFEST", 10**20)
    with symline.limits(seconds=1), contextlib.suppress(ConvergenceError, LimitError):
        assert is_honest(by_trains(line), symline.capacity(line, digits=15).text)


def test_trains_that_diverge_say_so():
    line = Line(rates=[1] * 7 + ["1e300"] + [1] * 8, buffers=[3] * 15)
    with pytest.raises(
        ConvergenceError, match="Try fewer digits, or a smaller line or symline simulate"
    ):
        symline.capacity(line, digits=3)


def test_gradients_keep_their_digits_in_any_unit_of_time():
    lines = (Line(rates=x, buffers=[2] * 4) for x in (1, 10**9))
    with unproved():
        slow, fast = (
            symline.sensitivity(x, digits=6, approximate=True, slots=False) for x in lines
        )
    assert [x.text for x in slow.gradient] == [x.text for x in fast.gradient]
