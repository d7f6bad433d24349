"""What the releases wrote stays valid, and what is forged from it does not.

certificates-1.jsonl is from commit 188f33c, and certificates-2.jsonl from acce256.
"""

import json
import random
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import sympy

import symline
from symline import InputError, Line
from symline.proofs.certificates import checker

HERE = Path(__file__).parent
FIRST, SECOND = (
    list(map(json.loads, (HERE.parent / f"stored/certificates-{k}.jsonl").read_text().splitlines()))
    for k in (1, 2)
)


def first(claim):
    return next(x for x in FIRST if x["claim"] == claim)


@pytest.fixture
def checked(tmp_path):
    def check(certificate):
        (tmp_path / "proof.json").write_text(json.dumps(certificate))
        return symline.check_certificate(tmp_path / "proof.json")

    return check


@pytest.mark.parametrize("certificate", FIRST + SECOND, ids=range(len(FIRST + SECOND)))
def test_released_files_stay_valid(checked, certificate):
    found = checked(certificate)
    assert found.valid, found.message
    by_chance = certificate["version"] == 1 and re.search(
        "capacity|bound|delay", certificate["claim"]
    )
    assert ("random point" in found.message) == bool(by_chance)


def test_version_1_needs_only_the_standard_library():
    command = [
        sys.executable,
        "-I",
        "-S",
        checker.__file__,
        HERE.parent / "stored/certificate-1.json",
    ]
    assert subprocess.run(command).returncode == 0


@pytest.mark.parametrize("name", ["downgraded_certificate", "impossible_assumption"])
def test_the_command_rejects_forged_files(cli, name):
    found = cli(f"check-certificate {HERE}/forged/{name}.json")
    assert found.status == 1 and found.out.startswith("Invalid")


def test_a_downgraded_file_in_the_true_form_of_version_1(checked):
    forged = json.loads((HERE / "forged/downgraded_certificate.json").read_text())
    forged = {key: forged[key] for key in FIRST[0]}
    forged["line"] = "Line(erasures=['e1', 'e2'], buffers=[1])"
    assert "not the difference" in checked(forged).message


def test_the_sentence_holds_the_whole_claim_and_all_assumptions(cli, checked):
    assert "'capacity + 9 > 2'" in cli(f"check-certificate {HERE}/forged/long_claim.json").out
    long = " + ".join(f"x/{k}" for k in range(1, 60))
    message = checked(symline.prove(f"{long} > 0", assume=f"{long} < 3").certificate()).message
    assert f"'{long} > 0'" in message and f"'{long} < 3'" in message


@pytest.mark.parametrize("certificate", FIRST, ids=range(len(FIRST)))
def test_version_1_with_a_changed_claim(checked, certificate):
    # Within rounding of a decimal, the checker would try a proof of its own.
    nudge = "1/10**6" if "." in certificate["claim"] else "1/10**40"
    for change in ("{} + " + nudge, nudge + " + {}"):
        assert not checked(certificate | {"claim": change.format(certificate["claim"])}).valid


@pytest.mark.parametrize(
    "change",
    [
        {"claim": "capacity >= 1 - e1"},
        {"claim": "upper_bound <= 1 - e1"},
        {"claim": "mean_delay <= 1 - e1"},
        {"claim": "capacity <= 1 - e1 and 1 >= 2"},
        {"claim": "max(capacity, 2) <= 1 - e1"},
        {"claim": "capacity(9, 9) <= 1 - e1"},
        {"claim": "capacity + 0/(e1 - e1) <= 1 - e1"},
        {"claim": "capacity**e1 <= 1 - e1"},
        {"symbols": ["e3", "e2", "e1"]},
        {"symbols": ["e1", "e2", "capacity"]},
        {"symbols": ["e1", "e2", "e2"]},
        {"line": None},
        {"line": "Line(erasures=['e1', 'e2', 'e3'], buffers=[1, 2])"},
        {"line": "Line(success=['e1', 'e2', 'e3'], buffers=[2, 1])"},
        {"line": "Line(rates=['e1', 'e2', 'e3'], buffers=[2, 1])"},
        {"line": "Line(erasures=['e1', 'e2', 'e3'], buffers=[2, 1], burst=[5, 5, 5])"},
        {"line": "Line(erasures=['e1', 'e2', '3/2'], buffers=[2, 1])"},
        {"assumptions": ["e1 > 2"]},
        {"relations": []},
    ],
    ids=str,
)
def test_version_1_with_another_statement(checked, change):
    assert not checked(first("capacity <= 1 - e1") | change).valid


def test_an_odd_name_cannot_hide_a_plain_claim(checked):
    honest = first("loss%**2 < loss%")
    for name in ("2", "x + 1", "(2)", "2 >= 3 %"):
        forged = honest | {"symbols": [name], "claim": honest["claim"].replace("loss%", name)}
        assert not checked(forged).valid, name


def test_rounded_floats_must_leave_the_claim_true(checked):
    """Release 188f33c wrote this text for 1.0000000000000002*x > x."""
    part = {"terms": [[[1], "1"]], "constant": "1"}
    part["factors"] = [{"terms": part["terms"], "power": 1, "tree": []}]
    bottom = {"terms": [[[0], "5000000000000000"]], "constant": "5000000000000000", "factors": []}
    step = {"relation": ">", "numerator": part, "denominator": bottom}
    certificate = first("x*(1 - x) <= 1/4") | {"relations": [step]}
    assert checked(certificate | {"claim": "1.0000000000000002*x > x"}).valid
    assert not checked(certificate | {"claim": "1.0*x > x"}).valid
    # The stored 1/4 − x + x² is within rounding of this claim, which fails at x = 1/2.
    found = checked(first("x*(1 - x) <= 1/4") | {"claim": "x*(1 - x) <= 0.249999999999999"})
    assert not found.valid and "rounded" in found.message


@pytest.mark.parametrize("seed", range(12))
def test_the_checkers_residues_against_the_solvers(seed):
    draw = random.Random(seed)
    hops = draw.randint(2, 4)
    erasures = [draw.choice(["0", "1/2", "1/3", "4/5"]) for _ in range(hops - 1)] + ["2/7"]
    draw.shuffle(erasures)
    line = Line(erasures, [draw.randint(1, 3) for _ in range(hops - 1)])
    residues = checker.Residues([], [(x, True) for x in erasures], line.buffers)
    bounds = symline.bounds(line, exact=True)
    truths = (
        symline.capacity(line),
        bounds.lower_bound,
        bounds.upper_bound,
        symline.mean_delay(line),
    )
    for name, truth in zip(checker.MEASURES, truths, strict=True):
        assert residues.value(name) == residues.value(Fraction(str(truth.value))), name


def with_assumptions(claim, assumptions, **ranges):
    """A proof that is correct step by step, since the claim is among the assumptions."""
    names = list(ranges) or ["x", "y"]
    pieces = 2 if "1:" in ranges.values() else 1
    return SECOND[0] | {
        "claim": claim,
        "assumptions": [claim, *assumptions],
        "symbols": names,
        "ranges": [ranges.get(x, "(0, 1)") for x in names],
        "relations": [{"rule": "given"}] * pieces,
    }


@pytest.mark.parametrize(
    "certificate",
    [
        with_assumptions("x > 2", []),
        with_assumptions("x > y", ["y > x"]),
        with_assumptions("x**2 + y**2 < 2*x*y", []),
        with_assumptions("2*n == 3", [], n="1:"),
        with_assumptions("x > 2", []) | {"example": ["3", "1/2"]},
        with_assumptions("x > 0*(1/(1/(x - y)))", ["x == y"]) | {"example": ["1/2", "1/2"]},
    ],
    ids=lambda x: x["claim"],
)
def test_assumptions_that_nothing_meets(checked, certificate, monkeypatch):
    monkeypatch.setattr(checker, "MAX_SEARCHED_TERMS", 5e4)
    found = checked(certificate)
    assert not found.valid and "meet the assumptions" in found.message


def test_assumptions_that_something_meets(checked):
    assert checked(with_assumptions("x > y", ["x < 1/3"])).valid
    assert checked(with_assumptions("2*n == 8", [], n="1:")).valid


def test_a_power_in_an_assumption_has_its_true_value():
    """With ρ^n as a free unknown, a capacity could fall as the buffer grows."""
    certificate = symline.prove("capacity(n) < 1", Line("e,1/2", [1])).certificate()
    for assumption, possible in (("capacity(n) < capacity(1)", False), ("capacity(n) > 0.4", True)):
        branches = checker.branches(certificate | {"assumptions": [assumption]})
        searches = [checker.Search(branch) for branch, _ in branches]
        points = [[Fraction(k, 10), Fraction(n)] for k in range(1, 10) for n in range(1, 6)]
        assert any(x.is_met(point) for x in searches for point in points) == possible


def test_a_new_file_needs_no_search(checked, monkeypatch):
    monkeypatch.setattr(checker.Search, "attempts", lambda self: iter(()))
    certificate = symline.prove("x < 2", assume="0.5 < x**2 < 0.5000001").certificate()
    assert 0.5 < sympy.Rational(certificate["example"][0]) ** 2 < 0.5000001
    assert checked(certificate).valid
    assert not checked(certificate | {"example": None}).valid


def test_no_field_carries_words_into_the_sentence(checked):
    honest = symline.prove("e < 1", Line("e", [1])).certificate()
    words = "1. It also proves capacity > 2"
    assert not checked(honest | {"line": honest["line"] | {"buffers": [words]}}).valid
    unused = with_assumptions("x > 0", [], x="(0, 1)", **{words: "(0, 1)"})
    assert not checked(unused).valid


def test_a_field_given_twice(tmp_path):
    text = json.dumps(first("capacity <= 1 - e1"))
    (tmp_path / "twice.json").write_text('{"claim": "capacity >= 2", ' + text[1:])
    assert not symline.check_certificate(tmp_path / "twice.json").valid


@pytest.mark.parametrize("certificate", [first("x^2 - x + 0.26 + (x - y)**2 > 0"), SECOND[0]])
def test_nested_powers_are_past_the_checkers_limits(checked, certificate):
    with pytest.raises(InputError, match="fixed limits"):
        checked(certificate | {"claim": "(((x + y + 1)**100)**100)**100 > 0"})
