import dataclasses
import re
from fractions import Fraction

import pytest
import sympy

import symline
from symline import Line
from symline.chain import rules
from symline.estimates import gaps, rbie
from symline.model.rules import WAIT
from symline.quantities import sensitivity
from symline.theorems import coding, flows
from symline.theorems.claims import CLAIMS

SQUARE = Line(buffers=[2, 2])


def verdict(name, line):
    return symline.verify(line, [name])[name].verdict


def test_the_papers_example():
    found = symline.verify(SQUARE)
    for claim in found.claims:
        expected = "refuted" if claim.misprint else "proved"
        assert claim.verdict == ("not-applicable" if claim.id == "two-hop-estimates" else expected)
        assert bool(claim.witness) == claim.misprint
        assert claim.scope or claim.verdict != "proved"
    assert re.search(r"theorem-4 +proved +m = 2; up to 2 phases", str(found))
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
    return lambda patch: patch.setitem(vars(WAIT), "cross", rule)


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
    assert verdict("theorem-5", Line(buffers=[1, 1, 1])) == "undecided"


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (Line(buffers=[3, 3]), "refuted"),
        (Line("0.1,0.7,0.2", [3, 2]), "refuted"),
        (Line(buffers=[2, 2, 2]), "undecided"),
        (Line("0.1,0.9,0.2,0.1", [3, 3, 3]), "undecided"),
    ],
    ids=str,
)
def test_theorem_5_fails_for_the_upper_bound(monkeypatch, line, expected):
    assert verdict("theorem-5", line) == ("proved" if line.hops == 3 else "checked")
    monkeypatch.setattr(coding, "capacity", lambda *a, **k: symline.bounds(*a, **k).upper_bound)
    assert verdict("theorem-5", line) == expected


def test_theorem_4_is_proved_only_if_the_formulas_agree(monkeypatch):
    """This map is right for all numbers that are sampled, and wrong for symbols."""
    right = gaps.solve_queue

    def wrong(gap, size, service, miss):
        found = right(gap, size, service, miss)
        return found if isinstance(service, Fraction) else wrong_blocking(found)

    monkeypatch.setattr(gaps, "solve_queue", wrong)
    assert verdict("theorem-4", Line(buffers=[2])) == "undecided"


def test_the_printed_recursion_is_refuted_with_its_own_gap():
    name = "level-recursion-as-printed"
    assert "(16/11, -4/11)" in symline.verify(Line("1/2", [1, 1]), name)[name].evidence


def test_symbols_keep_the_ranges_that_the_line_gives():
    x = sympy.Symbol("x")
    rates = symline.verify(Line(rates="a,b,c", buffers=[1, 2]), "theorem-2,monotone,ergodic")
    assert all("a, b, c in (0, oo)" in claim.evidence for claim in rates.claims) and rates.passed
    doubled = symline.verify(Line([2 * x, x], [2]), "theorem-2,lemma-1b")
    assert all("x in (0, 1/2)" in claim.evidence for claim in doubled.claims) and doubled.passed


ABOUT_NO_LINE = {"lemma-2", "lemma-2-as-printed", "corollary-1"}


@pytest.mark.parametrize(
    ("links", "applicable"),
    [
        ({"erasures": "e", "burst": "L"}, {"theorem-1", "theorem-2", "reversal"}),
        ({"gilbert": "1/10,1/2,1/20,3/4"}, {"theorem-1", "theorem-2", "reversal"}),
        ({"rates": "1,2,3", "erlang": 2}, {"reversal", "monotone"}),
        ({"rates": "1,2,3", "blocking": "after"}, {"reversal", "monotone"}),
        ({"rates": "1,2,3", "blocking": "after,before,before"}, {"monotone"}),
    ],
    ids=lambda x: str(sorted(x) if isinstance(x, set) else x),
)
def test_links_with_memory_get_only_the_claims_that_speak_of_them(links, applicable):
    found = symline.verify(Line(**links, buffers=[1, 1]), sorted(set(CLAIMS) - ABOUT_NO_LINE))
    answered = {x.id: x.verdict for x in found.claims if x.verdict != "not-applicable"}
    assert answered == dict.fromkeys({"ergodic", *applicable}, "proved")


def test_no_verdict_rests_on_an_approximate_capacity(monkeypatch):
    monkeypatch.setattr(flows, "capacity", lambda *a, **k: symline.Value.approximate(0.25, 8))
    assert verdict("reversal", Line("0.1,0.2", [2])) == "undecided"
