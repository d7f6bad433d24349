import copy
import pickle
from dataclasses import replace

import cvc5
import pytest

import symline
from symline import InputError, LimitError, Line
from symline.chain import rules
from symline.model.rules import DROP, WAIT
from symline.theorems import all_buffers
from symline.theorems.all_buffers import THEOREMS
from symline.theorems.couplings import Coupling, Side

EXACT, DROPPING = Side("exact"), Side("dropping", DROP)


def cvc5_says(script):
    solver = cvc5.Solver(cvc5.TermManager())
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "proof")
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, parser.getSymbolManager())
    return output.strip()


def proved(name, hops=None):
    return symline.verify(claims=name, all_buffers=True, hops=hops)[name]


def test_twelve_hops_and_any_number():
    found = symline.verify(all_buffers=True, hops=12)
    assert {x.id: x.verdict for x in found.claims} == dict.fromkeys(THEOREMS, "proved")
    assert all("12 hops" in x.evidence and "any number of hops" in x.scope for x in found.claims)
    assert pickle.loads(pickle.dumps(found)) == copy.deepcopy(found) == found


def test_cvc5_confirms_the_certificate(cli, tmp_path):
    path = tmp_path / "proof.smt2"
    assert cli(f"verify --all-buffers --hops 4 --certificate {path}").status == 0
    assert cvc5_says(path.read_text()) == "unsat"
    assert "SMT solver" in cli(f"check-certificate {path}").err


BROKEN = {
    "buffers not widened": Coupling(DROPPING, EXACT),
    "theorem 1 reversed": Coupling(DROPPING, EXACT, at_each_relay=True),
    "theorem 2 reversed": Coupling(EXACT, replace(DROPPING, buffers="summed")),
    "smaller buffers": Coupling(EXACT, replace(EXACT, buffers="larger")),
    "worse links": Coupling(EXACT, replace(EXACT, better_links=True)),
}


@pytest.mark.parametrize("variant", BROKEN)
def test_broken_variants_are_refuted_by_a_run(monkeypatch, variant):
    monkeypatch.setitem(THEOREMS, "theorem-2", all_buffers.Theorem("Wrong.", (BROKEN[variant],)))
    found = symline.verify(claims="theorem-2", all_buffers=True, hops=3)
    assert found["theorem-2"].verdict == "refuted" and len(found["theorem-2"].witness) == 2
    assert cvc5_says(all_buffers.induction_script(["theorem-2"], 3)) == "sat"
    with pytest.raises(InputError, match="only claims proved"):
        found.certificate()


def test_the_simulator_confirms_a_witness(monkeypatch):
    wrong = all_buffers.Theorem("Wrong.", (BROKEN["buffers not widened"],))
    monkeypatch.setitem(THEOREMS, "theorem-2", wrong)
    found = proved("theorem-2", 4)
    channel = [list(map(int, row[:4])) for row in found.detail.splitlines()[1:]]
    run = symline.coupled_run(Line(buffers=list(found.witness.values())), channel=channel)
    assert run.delivered["amc"][-1] < run.delivered["emc"][-1]


def flushing(room, sender, receiver):
    moved = (sender > 0) & (receiver < room)
    return sender * ~moved, receiver + moved


def choosy(room, sender, receiver):
    """Never sends to a large buffer."""
    moved = (sender > 0) & (receiver < room) & (room < 3)
    return sender - moved, receiver + moved


@pytest.mark.parametrize(
    ("name", "rule"), [("theorem-1", flushing), ("theorem-2", flushing), ("monotone", choosy)]
)
def test_a_wrong_rule_in_the_chain_fails(monkeypatch, name, rule):
    monkeypatch.setitem(vars(WAIT), "cross", rule)
    assert proved(name, 3).verdict == "refuted"


def test_a_rule_that_is_wrong_only_for_large_buffers_is_not_proved(monkeypatch):
    def hesitant(room, sender, receiver):
        moved = (sender > 0) & (receiver < room) & (receiver != 1000)
        return sender - moved, receiver + moved

    monkeypatch.setitem(vars(WAIT), "cross", hesitant)
    monkeypatch.setattr(all_buffers, "_SEARCH_SECONDS", 0.05)
    assert proved("theorem-1", 3).verdict == "undecided"


def test_a_chain_that_ignores_the_rules_is_not_proved(monkeypatch):
    build = rules.build_chain
    monkeypatch.setattr(rules, "build_chain", lambda line: build(line, "amc"))
    assert proved("theorem-1").verdict == "undecided"


def test_what_all_buffers_does_not_cover(cli):
    served = Line(rates=[1, 2], buffers=[1], erlang=2)
    assert {x.verdict for x in symline.verify(served, all_buffers=True).claims} == {
        "not-applicable"
    }
    assert "no proof for all buffers" in cli("verify lemma-1a --all-buffers").err
    assert cli("verify -m 1 --certificate x.smt2").status == 2
    with pytest.raises(LimitError):
        symline.verify(all_buffers=True, hops=5000)
