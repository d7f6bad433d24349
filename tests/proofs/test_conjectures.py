import copy
import pickle
import random
import shlex
from fractions import Fraction

import oracle
import pytest
import sympy
from stand_in import capacity_by

import symline
from symline import LimitError, Line, Value, prove
from symline.proofs import points
from symline.quantities.named import QUANTITIES

CONCAVE = "'2*capacity(n+1) >= capacity(n) + capacity(n+2)'"


@pytest.mark.parametrize(
    ("arguments", "verdict"),
    [
        ("'capacity(1,2) >= capacity(2,1)' --assume 'e1 <= e3'", "proved"),
        ("'capacity(1,2) > capacity(2,1)' --assume 'e1 <= e3'", "refuted"),
        ("'capacity(1,3) > capacity(2,1)' --assume 'e1 <= e2' --assume 'e2 <= e3'", "proved"),
        ("'capacity(1,2) >= capacity(2,1)'", "refuted"),
        ("'2*capacity(2,2) >= capacity(1,1) + capacity(3,3)'", "proved"),
        ("'capacity < min(1-e1, 1-e2, 1-e3)' -m 2,2", "proved"),
        ("'diff(capacity, e1) < 0' -m 2,2", "proved"),
        ("'diff(capacity, e1) > -0.9' -m 3,3,3 --max-seconds 60", "refuted"),
        (CONCAVE, "proved"),
        (f"{CONCAVE} -e e", "proved"),
        (f"{CONCAVE} -e 0.3,0.4", "proved"),
        (f"{CONCAVE} --rates a,b", "proved"),
        ("'capacity < 1 - e' -e e -m n", "proved"),
        ("'capacity(n) > capacity(n-1)' --assume 'n >= 2'", "proved"),
        ("'mean_delay(n+1) > mean_delay(n)' -e 1/3,1/4", "proved"),
        ("'2*capacity(n+1,2) >= capacity(n,2) + capacity(n+2,2)' -e e --for n=1:6", "proved"),
        ("'capacity(n,6-n) <= capacity(3,3)' -e 1/3 --for n=1:5", "proved"),
        ("'capacity(n+1,1) > capacity(n,1)' -e 1/2", "proved"),
        ("'rbie <= capacity' -m 2,2", "refuted"),
        ("'rbie == capacity' -e 0.3,0.4 -m 2", "checked"),
        ("'capacity < min(a, b, c)' --rates a,b,c -m 2,2", "proved"),
        ("'capacity < 50' --rates a,b,c -m 2,2", "refuted"),
        ("'e1 < 1/2' -m 2 --assume 'capacity > 1/2'", "proved"),
        ("'(n - 1)*(n - 2) >= 0' --for n=whole", "proved"),
        ("'(x - 2)**n < 0' --for n=whole", "refuted"),
    ],
)
def test_conjectures(cli, arguments, verdict):
    found = cli(["prove", "--json", *shlex.split(arguments)])
    assert (found.json["verdict"], found.status) == (verdict, int(verdict == "refuted"))


def test_a_witness_against_brute_force():
    point = [oracle.exact(x) for x in prove("capacity(1,2) >= capacity(2,1)").witness.values()]
    assert oracle.capacity(point, [1, 2]) < oracle.capacity(point, [2, 1])


@pytest.mark.parametrize(
    "links", [{}, {"erasures": "e"}, {"rates": "a,b"}, {"rates": "1,a", "step": "1/3"}], ids=str
)
def test_the_closed_form_for_every_n_is_the_chains(links):
    """Beyond a few slots, a single point uses the formula that proofs for every n use."""
    line = Line(**links, buffers=[12])
    line = line.subs({x: Fraction(i + 1, 7) for i, x in enumerate(line.symbols)})
    for measure in (symline.capacity, symline.mean_delay):
        claim = f"{measure.__name__} == {measure(line, exact=True).text}"
        assert prove(claim, line).verdict == "proved"


def test_a_verdict_that_rests_on_dbie_says_so():
    claim = "abs(dbie - capacity) <= abs(rbie - capacity)"
    found = [prove(claim, Line(buffers=[2, 2])), prove(claim, Line("0.5,0.4,0.3", [2, 2]))]
    assert [x.verdict for x in found] == ["refuted", "checked"]
    assert all("DbIE, which are not proved" in x.evidence for x in found)
    proved = prove("rbie < capacity", Line("0.5,0.4,0.3", [2, 2]))
    assert proved.verdict == "proved" and "not proved" not in proved.evidence


def test_no_verdict_rests_on_an_approximate_value(monkeypatch):
    monkeypatch.setitem(
        QUANTITIES, "capacity", capacity_by(lambda line, accuracy: Value.approximate(0.5, 8))
    )
    with pytest.raises(LimitError, match="proves nothing"):
        prove("capacity < 0.4", Line("1/2", [1, 1]))


def test_enclosures_that_overlap_are_no_equality(monkeypatch):
    large = Line(buffers=[15, 15, 15])
    assert prove("capacity == capacity + 10**-30", large).verdict == "refuted"
    assert prove("capacity == capacity + 10**-100", large).verdict == "refuted"
    line, mirrored = Line("0.3", [1, 1, 1]), "capacity(15,15,14) == capacity(14,15,15)"
    assert prove(f"{mirrored}*(1 + 1e-50)", line).verdict == "refuted"
    monkeypatch.setattr(points, "_EXTRA_SHARE", 1e9)
    assert "reversal" in prove(mirrored, line).evidence
    found = prove(mirrored, line.with_update("parallel"))
    magnified = prove("10**70*(capacity(15,15,14) - capacity(14,15,15)) == 1", line)
    assert found.verdict == "checked" and "agrees to 60 digits" in found.evidence
    assert "holds" not in found.evidence and magnified.verdict == "undecided"


def false_claims(seed):
    """One of each form. Each is false by construction, in a sliver or for a large n."""
    draw = random.Random(seed)
    at, tiny = Fraction(draw.randint(1, 96), 97), f"10**-{draw.randint(6, 40)}"
    large, two = draw.randint(10**3, 10**8), Line(buffers=[1])
    dent = f"((e1 - {at})**2 - {tiny})"
    yield f"capacity(2)*{dent} >= 0", two, {}
    yield "capacity(1,2) >= capacity(2,1)", None, {"assume": f"e1 <= e3 + {tiny}"}
    yield f"min(x, 1 - x, {at}) < {min(at, Fraction(1, 2))}", None, {}
    yield f"abs(x - {at}) > 0", None, {"assume": f"x >= {at}"}
    yield f"diff(capacity, e1) < -{tiny}", two, {}
    yield f"capacity(n) < {Fraction(large, 2 * large + 1)}", Line("1/2", [1]), {}
    yield f"capacity(n+1) > capacity(n) + {tiny}", Line(f"{at},1/2", [1]), {}
    yield f"mean_delay(n) < {large}", Line("1/3,1/2", [1]), {}
    yield f"(n - {large})**2 > 0", None, {"ranges": {"n": "whole"}}
    yield (
        f"capacity(n,1)*(n - {draw.randint(1, 4)})**2 > 0",
        Line("e", [1, 1]),
        {"ranges": {"n": "1:4"}},
    )
    yield f"capacity < {large}", Line(rates="a,b", buffers=[2]), {}
    yield f"x**n > {tiny}", None, {"ranges": {"n": "whole", "x": f"[{at}, 1)"}}
    yield f"(x - {at})**n >= 0", None, {"ranges": {"n": "whole"}}


@pytest.mark.parametrize("seed", range(2))
def test_false_claims_of_every_form_are_never_proved(seed):
    for claim, line, options in false_claims(seed):
        assert prove(claim, line, **options).verdict in ("refuted", "undecided"), claim


def test_assumptions_that_nothing_meets_prove_nothing():
    assert prove("1 > 2", Line(buffers=[1]), assume="capacity > 1").verdict == "undecided"


def test_sympy_can_state_the_new_forms():
    e1, e2, e3 = sympy.symbols("e1:4")
    capacity = sympy.Function("capacity")
    assert prove(capacity(1, 2) >= capacity(2, 1), assume=e1 <= e3).verdict == "proved"
    formula = symline.capacity(Line(buffers=[2])).value
    assert prove(formula < sympy.Min(1 - e1, 1 - e2)).verdict == "proved"
    assert prove(sympy.Derivative(formula, e1) < 0).verdict == "proved"


def test_the_verdict_comes_first_and_a_long_claim_is_abridged():
    found = prove(symline.capacity(Line(buffers=[2, 2])).value < 1)
    assert str(found).startswith("verdict  proved for all e1, e2, e3 in (0, 1)\n")
    assert len(str(found)) < 400 < len(found.claim) and found.claim in found.render(full=True)


@pytest.mark.parametrize("claim", ["capacity < min(1 - e1, 1 - e2)", "capacity > 1/2"])
def test_a_proof_travels(claim):
    found = prove(claim, Line(buffers=[2]))
    again = pickle.loads(pickle.dumps(found))
    assert again == found == copy.deepcopy(found) != prove("x > 0")
    assert found.verdict == "refuted" or again.certificate() == found.certificate()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'capacity(1,2 >= 3'", "capacity(1,2 [here] >= 3"),
        ("'sqrt(x) > 0'", "[here] sqrt(x)"),
        ("'x > 0' --assume 'x <'", "an assumption ends where"),
        ("'diff(capacity, 2) > 0' -m 1", "must be a symbol"),
        ("'diff(capacity(n), n) > 0'", "varies continuously"),
        ("'diff(abs(x), x) > 0'", "cannot be taken of abs"),
        ("'capacity(1) > capacity(1,1)'", "2 buffer sizes"),
        ("'capacity(1/2) > 0'", "whole number"),
        ("'capacity(1) > capacity'", "needs a line"),
        ("'rbie < 1' -e e --burst L -m 2", "RbIE assumes memoryless"),
    ],
)
def test_malformed_claims(cli, arguments, message):
    found = cli(f"prove {arguments}")
    assert found.status == 2 and message in found.err and len(found.err.splitlines()) <= 2
