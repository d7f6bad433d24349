import dataclasses
import json
import random
import subprocess
import sys

import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line
from symline.chain import rules
from symline.estimates import gaps, rbie
from symline.measures import sensitivity
from symline.theorems import checker, coding, flows
from symline.theorems.claims import CLAIMS

SQUARE = Line(buffers=[2, 2])


def verdict(name, line):
    return symline.verify(line, [name])[name].verdict


def test_the_papers_example():
    found = symline.verify(SQUARE)
    sampled = {"theorem-4", "lemma-2", "corollary-1", "theorem-5", "norm-bound"}
    for claim in found.claims:
        expected = "refuted" if claim.misprint else "checked" if claim.id in sampled else "proved"
        assert claim.verdict == ("not-applicable" if claim.id == "two-hop-estimates" else expected)
        assert bool(claim.witness) == claim.misprint
    assert found.passed and "det Gamma-[1] = e1**2*e2**2*(1 - e3)**3" in str(found)


def test_two_hops_and_the_default_family():
    found = symline.verify(Line(buffers=[3]))
    assert found["theorem-5"].verdict == found["two-hop-estimates"].verdict == "proved"
    assert found["lemma-1c"].verdict == "not-applicable" and found.passed
    assert symline.verify().passed


def test_structure_reaches_past_a_thousand_states():
    found = symline.verify(
        Line(buffers=5, hops=5), "lemma-1,ergodic,row-entries,theorem-1,theorem-6"
    )
    assert {claim.verdict for claim in found.claims} == {"proved"}


def test_beyond_the_formulas_it_says_checked():
    found = symline.verify(Line(buffers=[4, 5, 4]), "theorem-2,reversal,flow-identity-as-printed")
    assert [claim.verdict for claim in found.claims] == ["checked", "checked", "refuted"]


@pytest.mark.parametrize(
    "links", [{"erasures": "1/2,1/3,1/4"}, {"erasures": "e"}, {"rates": "1,2,3"}], ids=str
)
def test_other_kinds_of_line_pass(links):
    assert symline.verify(Line(**links, buffers=[2, 3])).passed


def test_perfect_links_are_not_ergodic():
    assert verdict("ergodic", Line(0, [2])) == "refuted"


def replace_link(rule):
    return lambda patch: patch.setitem(rules.RULES, "emc", rule)


def hesitant(room, sender, receiver):
    """Never fills the third slot."""
    moved = (sender > 0) & (receiver < room) & (receiver != 2)
    return sender - moved, receiver + moved


def backward(room, sender, receiver):
    moved = (receiver > 0) & (sender < room)
    return sender + moved, receiver - moved


def creative(room, sender, receiver):
    return sender, receiver + (receiver < room)


def flushing(room, sender, receiver):
    moved = (sender > 0) & (receiver < room)
    return sender * ~moved, receiver + moved


def scrambling(patch):
    """Three moves that each halve the occupancy, or mirror it."""
    patch.setattr(rules, "_admit", lambda room, first: (room - first,))
    patch.setattr(rules, "_deliver", lambda last: (last // 2,))


def skewed(module, name, change):
    def apply(patch):
        original = getattr(module, name)
        patch.setattr(module, name, lambda *a, **k: change(original(*a, **k)))

    return apply


def doubled(value):
    return symline.Value.exact(2 * value.upper)


def wrong_blocking(x):
    return dataclasses.replace(x, blocking=x.blocking / 2)


def squared_speeds(patch):
    original = flows.Line
    patch.setattr(
        flows,
        "Line",
        lambda **k: original(**k if "step" in k else k | {"rates": [2 * x for x in k["rates"]]}),
    )


BREAKS = {
    "lemma-1a": (replace_link(hesitant), [4, 4]),
    "lemma-1b": (replace_link(lambda room, a, b: (a - (a > 0), b)), [2, 2]),
    "lemma-1c": (replace_link(creative), [2, 2]),
    "lemma-1d": (replace_link(lambda room, a, b: (a, b)), [2, 2]),
    "ergodic": (replace_link(hesitant), [3, 3]),
    "row-entries": (scrambling, [9]),
    "theorem-1": (replace_link(flushing), [2, 2]),
    "theorem-2": (replace_link(flushing), [2, 2]),
    "theorem-3": (skewed(rbie, "_birth_death", wrong_blocking), [2]),
    "theorem-4": (
        skewed(gaps, "solve_queue", lambda x: dataclasses.replace(x, idle=[w / 2 for w in x.idle])),
        [2],
    ),
    "two-hop-estimates": (
        skewed(rbie, "_birth_death", lambda x: dataclasses.replace(x, busy=x.empty)),
        [2],
    ),
    "lemma-2": (skewed(coding, "rank", lambda rank: min(rank, 2)), [2]),
    "corollary-1": (skewed(coding, "rank", lambda rank: rank + 1), [2]),
    "theorem-5": (skewed(coding, "coded_capacity", doubled), [2]),
    "theorem-6": (squared_speeds, [2]),
    "flow-identity": (replace_link(flushing), [2, 2]),
    "level-recursion": (
        replace_link(lambda room, a, b: (a - (a > 0), (b + 2 * (a > 0)).clip(max=room))),
        [2, 3],
    ),
    "norm-bound": (skewed(flows, "capacity", doubled), [2, 2]),
    "reversal": (replace_link(flushing), [2, 1]),
    "monotone": (
        skewed(
            sensitivity, "_slot_gains", lambda gains: [symline.Value.exact(-x.value) for x in gains]
        ),
        [2, 1],
    ),
}


def test_every_true_claim_has_a_break():
    assert set(BREAKS) == {name for name, claim in CLAIMS.items() if not claim.misprint}


@pytest.mark.parametrize("name", BREAKS)
def test_a_broken_chain_or_claim_is_refuted(monkeypatch, name):
    breaking, buffers = BREAKS[name]
    assert verdict(name, Line(buffers=buffers)) in ("proved", "checked")
    breaking(monkeypatch)
    assert verdict(name, Line(buffers=buffers)) == "refuted"


def test_broken_large_cases_fail_too(monkeypatch):
    squared_speeds(monkeypatch)
    assert verdict("theorem-6", Line(buffers=[5, 5, 5])) == "refuted"
    monkeypatch.setattr(coding, "_LARGE_FIELD", 2)
    assert verdict("theorem-5", SQUARE) == "undecided"


def test_a_witness_really_violates_the_claim():
    found = symline.prove("capacity >= (1-e1)*(1-e2)", SQUARE)
    e1, e2, _ = point = [oracle.exact(x) for x in found.witness.values()]
    assert found.verdict == "refuted" and oracle.capacity(point, [2, 2]) < (1 - e1) * (1 - e2)


PROVED = [
    ("capacity <= 1 - e1", SQUARE),
    ("lower_bound < capacity < upper_bound", SQUARE),
    ("mean_delay * (1 - e2) = 1", Line(buffers=[1])),
    ("capacity != 1 - e3", SQUARE),
    ("x*(1 - x) <= 1/4", None),
    ("x^2 - x + 0.26 + (x - y)**2 > 0", None),
    ("1/(x - y)**2 > 1", None),
    ("-x**2 < 0", None),
    (sympy.And(sympy.Ne(sympy.Symbol("x"), 1), sympy.Symbol("x") ** 2 < sympy.Symbol("x")), None),
]


@pytest.mark.parametrize(("claim", "line"), PROVED)
def test_proofs_pass_the_separate_checker(tmp_path, claim, line):
    found = symline.prove(claim, line)
    assert found.verdict == "proved"
    found.save(tmp_path / "proof.json")
    alone = subprocess.run([sys.executable, "-I", "-S", checker.__file__, tmp_path / "proof.json"])
    assert alone.returncode == 0


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("x*(1 - x) < 1/4", {"refuted"}),
        ("(x - y)**2 > 0", {"refuted"}),
        ("x > 1e-40", {"refuted", "undecided"}),
        ("(x - 1/3)**2 > 0", {"refuted"}),
        ("(x**2 - 1/2)**2 > 0", {"undecided"}),
        ("(x - 1/3)**2 >= 1e-30", {"refuted", "undecided"}),
        ("(x - 1/2)**2 + (y - 1/4)**2 > 0", {"refuted"}),
        ("x != y", {"refuted"}),
        ("1/(x - 1/2) > 0", {"refuted"}),
        ("2 < 1", {"refuted"}),
        ("x < x", {"refuted"}),
    ],
)
def test_false_claims_are_never_proved(claim, expected):
    assert symline.prove(claim).verdict in expected


@pytest.mark.parametrize("seed", range(60))
def test_random_polynomials_against_root_isolation(seed):
    draw, x = random.Random(seed), sympy.Symbol("x")
    roots = [sympy.Rational(draw.randint(-4, 12), 8) for _ in range(2)]
    polynomial = sympy.expand(
        sympy.prod((x - r) ** 2 for r in roots) + sympy.Rational(draw.randint(-1, 2), 500)
    )
    inside = [r for r in sympy.real_roots(polynomial) if 0 < r < 1]
    positive = not inside and polynomial.subs(x, sympy.S.Half) > 0
    assert symline.prove(sympy.Gt(polynomial, 0)).verdict == ("proved" if positive else "refuted")


def test_numeric_lines_and_sympy_relations():
    capacity, e1 = sympy.symbols("capacity e1")
    assert symline.prove(capacity <= 1 - e1, SQUARE).verdict == "proved"
    assert symline.prove("capacity == 3/11", Line("1/2", [1, 1])).verdict == "proved"
    large = Line("1/4", 5, hops=7)
    assert symline.prove("0.67 < capacity < 0.68", large).verdict == "proved"
    assert symline.prove("capacity <= 1 - e1", Line(buffers=[5, 5, 5])).verdict == "checked"
    assert symline.prove("capacity < 0.95", Line(buffers=[5, 5, 5])).verdict == "refuted"
    assert symline.prove("((x + y + z + 1)**99)**99 > 0").verdict == "checked"


def tamperings(certificate):
    def changed(change):
        copy = json.loads(json.dumps(certificate))
        change(copy["relations"][0], copy["relations"][0]["numerator"])
        return copy

    yield changed(lambda item, top: item.update(relation="=="))
    yield changed(lambda item, top: top.update(constant="-" + top["constant"]))
    yield changed(lambda item, top: top["terms"].pop())
    yield changed(lambda item, top: top["factors"][0].update(tree=[]))
    yield changed(lambda item, top: top["factors"][0].update(tree=None))
    yield changed(lambda item, top: item["denominator"].update(terms=[], constant="0"))
    yield certificate | {"relations": []}
    yield certificate | {"claim": "x^2 - x + 0.26 == 0"}
    yield certificate | {"claim": "0.1 > x^2 - x + 0.26 > 0"}


def test_tampered_certificates_are_invalid(tmp_path):
    for forged in tamperings(symline.prove("x^2 - x + 0.26 > 0").certificate()):
        (tmp_path / "forged.json").write_text(json.dumps(forged))
        assert not symline.check_certificate(tmp_path / "forged.json").valid


@pytest.mark.parametrize(
    ("claim", "error", "message"),
    [
        ("capacity", InputError, "ends where it needs"),
        ("capacity <= e4", InputError, "names 'e4'"),
        ("__import__('os').system('x') > 0", InputError, "'_' at position 1"),
        ("e1 ** 0.5 > 0", InputError, "whole number"),
        ("1/(e1 - e1) > 0", InputError, "always zero"),
        ("capacity < 2e1", InputError, "product with e1"),
        ("e1² <= e1", InputError, "write powers with"),
        ("e1**1000 > 0", LimitError, "exponent"),
        ("(" * 99 + "e1" + ")" * 99 + " > 0", LimitError, "nests"),
        ("((((9**99)**99)**99)**99) > e1", LimitError, "too large"),
        ("e1+" * 1000 + "1 > 0", LimitError, "characters"),
    ],
)
def test_bad_claims(claim, error, message):
    with pytest.raises(error, match=message):
        symline.prove(claim, SQUARE)


def test_a_later_part_past_the_limits_does_not_hide_a_refutation():
    # The first part fails only at x = 1/7, and the second is too large for a sign certificate.
    with symline.limits(gigabytes=0.1):
        found = symline.prove("0 < (x - 1/7)**2 <= 2 + x**90*y**90*z**90")
    assert found.verdict == "refuted" and str(found.witness[sympy.Symbol("x")]) == "1/7"
