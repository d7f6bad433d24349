import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import symline
from symline import InputError, Line
from symline.proofs.certificates import checker

SQUARE = Line(buffers=[2, 2])
STORED = Path(__file__).parents[1] / "stored"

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


X = sympy.Symbol("x")
FORMS = {
    "bounds": ("lower_bound < capacity < upper_bound", Line(buffers=[1, 1]), {}),
    "assumed": ("capacity(1,2) >= capacity(2,1)", None, {"assume": "e1 <= e3"}),
    "equal": ("capacity(1,2) == capacity(2,1)", None, {"assume": "e1 == e3"}),
    "least": ("capacity < min(1-e1, 1-e2)", Line(buffers=[2]), {}),
    "slope": ("diff(capacity, e1) < 0", Line(buffers=[2]), {}),
    "size": ("abs(x - y) <= max(x, y)", None, {}),
    "every n": ("2*capacity(n+1) >= capacity(n) + capacity(n+2)", Line("e", [1]), {}),
    "every n, unequal": ("capacity(n+1) > capacity(n)", Line(rates="a,b", buffers=1), {}),
    "listed": (
        "capacity(n,1) < 0.7*(1-e) + n*(1-e)/3",
        Line("e", [1, 1]),
        {"ranges": {"n": "1:3"}},
    ),
    "rates": ("mean_delay*capacity < 2", Line(rates="a,b", buffers=[2]), {}),
    "stepped": ("capacity < a", Line(rates="a,b", step="t", buffers=[1]), {}),
    "numbers": ("0.27 < capacity < 0.28", Line("1/2", [1, 1]), {}),
    "long buffer": ("capacity == 20/41", Line("1/2", [20]), {}),
    "perfect link": ("capacity == 1 - e", Line([0, "e"], [2]), {}),
    "doubled": ("capacity < 1 - 2*x", Line([2 * X, X], [1]), {}),
    "range": ("x**2 >= x", None, {"ranges": {"x": "[1, oo)"}}),
    "bounded": ("x*(1 - x) <= 0.21", None, {"assume": "x <= 0.3"}),
    "cancelled": ("(x**2 - y**2)/(x - y) >= 2*y", None, {"assume": "x >= y"}),
    "SymPy": (sympy.Max(X, 1 - X) >= 0.5 * X**2, None, {}),
}


def made(name):
    claim, line, options = FORMS[name]
    return symline.prove(claim, line, **options).certificate()


def is_valid(certificate, tmp_path):
    (tmp_path / "proof.json").write_text(json.dumps(certificate))
    try:
        return symline.check_certificate(tmp_path / "proof.json").valid
    except InputError:
        return False


@pytest.mark.parametrize("name", FORMS)
def test_every_form_has_a_valid_certificate(tmp_path, name):
    assert is_valid(made(name), tmp_path)


def as_claimed(certificate):
    """What `prove` says of the statement in a certificate, or None if it is no statement."""
    ranges = dict(zip(certificate["symbols"], certificate["ranges"], strict=True))
    try:
        line = None
        if data := certificate["line"]:
            form = "erasures" if "erasures" in data else "rates"
            links = [sympy.sympify(x) for x in data[form]]
            line = Line(**{form: links}, buffers=data["buffers"], step=data.get("step"))
        claim, assume = certificate["claim"], certificate["assumptions"]
        return symline.prove(claim, line, assume=assume, ranges=ranges).verdict
    except (symline.SymlineError, sympy.SympifyError):
        return None


SWAPS = {"<": ">", ">": "<", "<=": "<", ">=": ">", "==": ">", "+": "-", "-": "+", "min": "max"}
SWAPS |= {"max": "min", "e1": "e2", "e2": "e1", "e3": "e2", "a": "b", "x": "y", "oo": "9"}
SWAPS |= {"capacity": "mean_delay", "lower_bound": "upper_bound", "upper_bound": "capacity"}


def edited(certificate, draw):
    """With one word or number of the statement changed, or the assumptions dropped."""
    if certificate["assumptions"] and draw.random() < 0.2:
        return certificate | {"assumptions": []}
    field = draw.choice(
        [x for x in ("claim", "claim", "assumptions", "ranges", "line") if certificate[x]]
    )
    text = json.dumps(certificate[field])
    words = [x for x in re.finditer(r"\w+|[<>=]+|[-+]", text) if x[0] in SWAPS or x[0].isdigit()]
    word = draw.choice(words)
    new = SWAPS.get(word[0]) or str(abs(int(word[0]) + draw.choice([-1, 1, 2])))
    return certificate | {field: json.loads(text[: word.start()] + new + text[word.end() :])}


@pytest.mark.parametrize("name", FORMS)
def test_an_edited_statement_is_valid_only_if_it_is_true(tmp_path, name):
    certificate, draw, rejected = made(name), random.Random(name), 0
    for _ in range(12):
        if is_valid(forged := edited(certificate, draw), tmp_path):
            assert as_claimed(forged) != "refuted", forged
        else:
            rejected += 1
    assert rejected


def test_the_edits_that_matter_most(tmp_path):
    assumed = made("assumed")
    weights = json.loads(json.dumps(assumed["chains"]))
    weights[0]["weights"][1][0][1] = "12345"
    for change in (
        {"claim": "capacity(1,2) <= capacity(2,1)"},
        {"claim": "capacity(1,2) > capacity(2,1)"},
        {"assumptions": []},
        {"assumptions": ["e1 >= e3"]},
        {"symbols": ["e3", "e2", "e1"]},
        {"line": {"erasures": ["e3", "e2", "e1"], "buffers": [1, 1]}},
        {"line": assumed["line"] | {"burst": 5}},
        {"chains": weights},
        {"chains": assumed["chains"][:1]},
        {"relations": assumed["relations"][:-1]},
        {"version": 1},
    ):
        assert not is_valid(assumed | change, tmp_path), change
    assert not is_valid(made("every n") | {"ranges": ["(0, 1)", "0:"]}, tmp_path)


def test_weights_that_balance_another_closed_class_are_invalid(tmp_path):
    """Perfect links keep whatever the relay holds, and from empty that is one packet."""
    certificate = symline.prove("mean_delay == 1", Line(0, [2])).certificate()
    assert is_valid(certificate, tmp_path)
    certificate["chains"][0]["weights"] = [[], [], [[[], "1"]]]
    assert not is_valid(certificate | {"claim": "mean_delay == 2"}, tmp_path)


@pytest.mark.parametrize("seed", range(5))
def test_the_checkers_fast_product_against_sympy(seed):
    draw, (x, y) = random.Random(seed), sympy.symbols("x y")
    size = 10 ** draw.randint(0, 30)
    a, b = (
        {
            (i, j): draw.choice([-size, size, draw.randint(1, size)])
            for i in range(7)
            for j in range(9)
        }
        for _ in range(2)
    )
    assert checker.times(a, b) == (sympy.Poly(a, x, y) * sympy.Poly(b, x, y)).as_dict()


@pytest.mark.parametrize(
    ("claim", "line", "options", "reason"),
    [
        ("capacity < 3/4", Line("1/4", [2], burst="L"), {}, "only memoryless"),
        ("capacity < 1", Line(rates="1,a", buffers=[1], blocking="after"), {}, "only memoryless"),
        ("rbie < 1", Line("1/4", [2, 2]), {}, "cannot compute rbie"),
        ("x**n <= x", None, {"ranges": {"n": "whole"}}, "power"),
        ("x**2 + y**2 <= 1", None, {"assume": "x**3 + y**3 <= 1/2"}, "Z3"),
    ],
)
def test_proofs_beyond_the_checker_say_so(claim, line, options, reason):
    found = symline.prove(claim, line, **options)
    assert found.verdict == "proved"
    with pytest.raises(InputError, match=reason):
        found.certificate()


def test_stored_certificates_of_both_versions_open():
    old, new = (symline.check_certificate(STORED / f"certificate-{k}.json") for k in (1, 2))
    assert old.valid and "trust" not in old.message and "at a random point" in old.message
    assert new.valid and "trust" not in new.message and "with 'e1 <= e3'" in new.message
