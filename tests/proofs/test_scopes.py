"""A verdict or a certificate names every condition that its proof used."""

import json

import pytest
import sympy

from symline import InputError, LimitError, Line, check_certificate, prove, verify
from symline.base.budget import OverBudget
from symline.measures import throughput
from symline.proofs.points import at_point
from symline.proofs.setting import Difference

x, y = sympy.symbols("x y")


def message_for(certificate, folder):
    (folder / "proof.json").write_text(json.dumps(certificate))
    found = check_certificate(folder / "proof.json")
    assert found.valid
    return found.message


@pytest.mark.parametrize(
    ("claim", "line", "proviso"),
    [
        ("x + y < 1", Line([x + y, "1/2"], [1]), "each varying erasure is in (0, 1)"),
        ("x > y", Line(rates=[x - y, 1], buffers=[1]), "each varying rate is positive"),
        ("a*t < 1", Line(rates="a,b", step="t", buffers=[1]), "with rate*step < 1"),
        ("1/(2*x - 1)**2 > 0", None, "it does not divide by zero"),
        ("(2*x - 1)**-2 > 0", None, "it does not divide by zero"),
    ],
)
def test_a_certificate_names_what_its_proof_assumed(claim, line, proviso, tmp_path):
    assert message_for(prove(claim, line).certificate(), tmp_path).endswith(f"{proviso}.")


def test_a_range_widened_past_the_line_does_not_widen_the_proof(tmp_path):
    certificate = prove("e1/2 < 1/2", Line(buffers=[1])).certificate()
    assert "wherever" not in message_for(certificate, tmp_path)
    certificate |= {"claim": "e1 < 1", "ranges": ["(0, 5)", "(0, 1)"]}
    certificate["relations"] = [{"rule": "given"}]
    assert "wherever each varying erasure is in (0, 1)" in message_for(certificate, tmp_path)


@pytest.mark.parametrize(
    ("assumptions", "absent", "words"),
    [
        ({"even": True}, 3, " with n even"),
        ({"odd": True}, 4, " with n odd"),
        ({"prime": True}, 4, " with n prime"),
        ({"integer": True, "prime": False}, 3, " with n not prime"),
        ({"integer": True, "positive": True}, 7, ""),
    ],
)
def test_the_scope_names_assumptions_that_no_range_shows(assumptions, absent, words):
    n = sympy.Symbol("n", **assumptions)
    found = prove(sympy.Ne(n, absent, evaluate=False), ranges={"n": "1:6"})
    assert (found.verdict, found.scope) == ("proved", f"for all whole n from 1 to 6{words}")


@pytest.mark.parametrize(
    ("claim", "ranges"),
    [("1/(abs(x) - x) > 5", None), ("1/(2*x - 1) > 5", {"x": "1/2"}), ("x/min(x, 0) < 0", None)],
)
def test_a_claim_that_always_divides_by_zero_is_not_proved(claim, ranges):
    found = prove(claim, ranges=ranges)
    assert found.verdict == "undecided"
    assert "division by zero" in found.evidence


def test_a_claim_that_divides_by_zero_on_one_side_is_proved_on_the_other():
    assert prove("1/(abs(x) - x) > 0", ranges={"x": "real"}).verdict == "proved"


def test_an_assumption_is_not_met_where_it_divides_by_zero():
    assert prove("x > 0", assume="x*x/x >= 0", ranges={"x": "[0,1]"}).verdict != "refuted"
    assert prove("n > 1", assume="(n-1)/(n-1) > 0", ranges={"n": "1:3"}).verdict == "proved"


def test_a_power_may_be_a_buffer_size():
    """With both erasures 1/2 the capacity is m/(2m + 1), which first passes 0.49 at m = 25."""
    found = prove("capacity(2**n) < 0.49", Line("1/2", [1]))
    assert found.witness == {sympy.Symbol("n"): 5}
    assert prove("2**(2**n) < 100", ranges={"n": "whole"}).witness == {sympy.Symbol("n"): 3}


def test_few_digits_decide_where_many_are_out_of_reach():
    def claim(at):
        if at.accuracy.digits != 6:
            raise OverBudget("too many digits", "fewer", "seconds")
        return [Difference(at.lift(-1), ">")]

    assert at_point(None, claim, {}).finding.verdict == "refuted"


def test_a_refusal_offers_no_option_that_prove_lacks():
    with pytest.raises(LimitError, match="Try a smaller line;"):
        prove("capacity < 1/2", Line("1/4", 10, hops=30))


def test_the_proof_for_all_buffers_is_tied_to_the_upper_bounds_buffers(monkeypatch):
    monkeypatch.setattr(throughput, "widened", lambda line: line)
    assert verify(claims="theorem-2", all_buffers=True)["theorem-2"].verdict == "undecided"


def test_monotonicity_is_not_claimed_for_bursts():
    found = verify(claims="monotone", all_buffers=True)["monotone"]
    assert found.scope == "all buffers and memoryless links, any number of hops"


def test_a_certificate_never_leaves_out_that_a_symbol_is_even():
    n = sympy.Symbol("n", even=True)
    found = prove(sympy.Ne(n, 3, evaluate=False), ranges={"n": "1:6"})
    assert found.verdict == "proved"
    with pytest.raises(InputError, match="no certificate: the checker cannot read assumptions"):
        found.certificate()
