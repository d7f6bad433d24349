"""Any function of the state, against brute force and published closed forms."""

import json
import pickle
import random
import shlex
from fractions import Fraction
from functools import cache
from pathlib import Path

import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line, compute
from symline.quantities.language import at_values, read_quantity
from symline.solvers.plan import only_routes

KNOWN = json.loads((Path(__file__).parents[1] / "values.json").read_text())["quantities"]
E, M = (Fraction(1, 2), Fraction(1, 3), Fraction(1, 4), Fraction(2, 5)), (3, 1, 2)
LINE = Line(E, M)


@cache
def law():
    return oracle.law(E, M, "emc")


def brute(python):
    """The test's own text, in Python's syntax."""
    code = compile(python, "test", "eval")

    def value(n):
        names = {f"n{i}": Fraction(k) for i, k in enumerate(n, 1)} | {"total": Fraction(sum(n))}
        return eval(code, names | {f"m{i}": Fraction(k) for i, k in enumerate(M, 1)})  # noqa: S307

    return sum(p * value(n) for n, p in law().items())


def fraction(value):
    assert value.kind == "exact"
    return Fraction(value.text)


def holds(value, truth):
    return Fraction(str(value.lower)) <= truth <= Fraction(str(value.upper))


@pytest.mark.parametrize("case", KNOWN[:3], ids=lambda x: x["line"])
def test_known_values_from_the_command(cli, case):
    texts = " ".join(map(shlex.quote, case["values"]))
    assert json.loads(cli(f"compute {texts} {case['line']} --json").out) == {
        "values": case["values"],
        "kind": "exact",
    }


def test_a_long_line_gives_each_quantity_its_own_error():
    """The exclusion process on 30 sites, against its matrix product. The benchmark asks more."""
    truths = {text: KNOWN[3]["values"][text] for text in ("mean(n15)", "cov(n25, n28)")}
    line = Line(rates="1/3,1,...,1/2", hops=31, buffers=1)
    found = compute(line, *truths, approximate=True, digits=2)
    for text, truth in truths.items():
        assert found[text].digits == 2
        assert abs(Fraction(found[text].text) - Fraction(truth)) <= Fraction(found[text].error)


def test_a_rare_event_leaves_the_other_answers_their_digits():
    line, asked = Line("1/2,1/100,...", 2, hops=8), ("mean(n1)", "prob(total == 14)")
    truths = compute(line, *asked, digits=12)
    with only_routes("trains"):
        found = compute(line, *asked, approximate=True, digits=5)
    assert found[0].digits == 5
    for value, truth in zip(found, truths, strict=True):
        assert abs(Fraction(value.text) - Fraction(truth.text)) <= Fraction(value.error)


def random_function(draw, depth):
    if not depth:
        return draw.choice(["n1", "n2", "n3", "total", "m1", "m3", "1", "2", "(n1 - 2*n3)"])
    a, b = random_function(draw, depth - 1), random_function(draw, draw.randrange(depth))
    shapes = ["({}+{})", "({}-{})", "({}*{})", "({}**2-{})", "min({},{})", "max({},{})"]
    shapes += ["(abs({})*{})", "({}/(7+abs({})))", "({}*{}*" + f"({random_condition(draw, 0)}))"]
    return draw.choice(shapes).format(a, b)


def random_condition(draw, depth):
    if not depth:
        left = draw.choice(["n1", "n2", "n3", "total", "2*n1", "-n3", "m1 - n1", "n1*n3"])
        right = draw.choice(["0", "1", "2", "-1", "m1", "m3 - 1", "m1 + 1", "n2", "3/2", "5/2"])
        return f"{left} {draw.choice(['<', '<=', '==', '!=', '>=', '>'])} {right}"
    a, b = random_condition(draw, depth - 1), random_condition(draw, draw.randrange(depth))
    return draw.choice(["({}) and ({})", "{} or {}", "not ({} or {})", "not {} and {}"]).format(
        a, b
    )


@pytest.mark.parametrize("seed", range(6))
def test_random_functions_and_conditions(seed):
    draw = random.Random(seed)
    functions = [random_function(draw, draw.randrange(4)) for _ in range(20)]
    conditions = [random_condition(draw, draw.randrange(3)) for _ in range(40)]
    asked = {f"mean({x})": x for x in functions} | {f"prob({x})": x for x in conditions}
    exact, digits = compute(LINE, list(asked)), compute(LINE, list(asked), digits=20)
    for text, python in asked.items():
        assert fraction(exact[text]) == brute(python), text
        assert holds(digits[text], brute(python)), text


@pytest.mark.parametrize("route", ["fractions", "refinement", "proved trains", "trains"])
def test_every_route(route):
    truths = {
        "var(total)": brute("total**2") - brute("total") ** 2,
        "cov(n1, n3)": brute("n1*n3") - brute("n1") * brute("n3"),
        "prob(total <= 2 and n1 > 0)": brute("total <= 2 and n1 > 0"),
        "mean(1/(1 + total))": brute("1/(1 + total)"),
        "prob(n1 > n2 + n3 or n1*n3 == 2)": brute("n1 > n2 + n3 or n1*n3 == 2"),
    }
    accuracy = {"fractions": {}, "trains": {"approximate": True, "digits": 5}}
    with only_routes(route):
        found = compute(LINE, list(truths), **accuracy.get(route, {"digits": 6}))
    for text, truth in truths.items():
        value = found[text]
        if route == "trains":
            assert abs(Fraction(value.text) - truth) <= Fraction(value.error) < 1e-4
        else:
            assert holds(value, truth)


@pytest.mark.parametrize("text", ["n1**60", "(n1 + n3 + 1)**40", "1/(1 + total)**30", "2**-n1"])
def test_values_past_64_bits(text):
    assert fraction(compute(LINE, f"mean({text})")) == brute(text)


def test_a_small_probability_keeps_its_digits():
    line = Line("9/10,1/10", [60])
    truth = oracle.law((Fraction(9, 10), Fraction(1, 10)), (60,), "emc")[60,]
    with only_routes("refinement"):
        assert holds(compute(line, "prob(not n1 < m1)", digits=12), truth)


def test_what_cancels_exactly_is_zero():
    with only_routes("refinement"):
        assert compute(LINE, "wip - capacity*mean_delay", digits=9).upper == 0
        with pytest.raises(InputError, match="divides by zero"):
            compute(LINE, "1/(wip - mean(total))", digits=9)


@pytest.mark.parametrize(
    "line",
    [
        LINE,
        Line(E, M, burst=[2, None, 3, None]),
        Line(rates="1,2,3/2", buffers=[2, 1], blocking="after"),
        Line(rates="1,2,3/2", buffers=[2, 1], erlang=2),
    ],
)
def test_blocking_and_starvation_are_those_of_occupancy(line):
    shown = symline.occupancy(line)
    for link in range(line.hops):
        found = compute(line, f"blocking{link + 1}", f"starvation{link + 1}")
        assert tuple(found) == (shown.blocking[link], shown.starvation[link])
    if line is LINE:
        assert compute(line, "(1 - blocking2)*(1 - starvation2)*2/3") == symline.capacity(line)


def test_formulas():
    a, b = sympy.symbols("a b")
    line, weights = Line(rates="a,b", buffers=[2]), [b**2, a * b, a**2]
    mean, square = (sum(k**j * w for k, w in enumerate(weights)) / sum(weights) for j in (1, 2))
    found = compute(line, "var(n1)", "mean(a*n1) - b", "diff(wip, a)", "wip(1)/m1")
    truths = [square - mean**2, a * mean - b, mean.diff(a), a / (a + b) / 2]
    assert all(sympy.cancel(x.value - y) == 0 for x, y in zip(found, truths, strict=True))


def test_parts_on_different_lines():
    upper, lower = oracle.capacity(E, (3, 4, 6), "amc"), oracle.capacity(E, M, "amc")
    assert fraction(compute(LINE, "upper_bound - lower_bound")) == upper - lower
    found = compute(LINE, "max(capacity(1,1,1), abs(lower_bound - upper_bound))", digits=30)
    assert found.digits == 30 and holds(found, max(oracle.capacity(E, (1, 1, 1)), upper - lower))
    assert compute(LINE, "rbie - capacity").kind == "approximate"


def test_the_field_size_can_be_given_later():
    line = Line("1/4,1/2", [2])
    assert fraction(compute(line, "coded_capacity(2)")) == Fraction(126, 431)
    later = at_values(read_quantity("coded_capacity"), {"q": sympy.Integer(2)})
    assert fraction(compute(line, later)) == Fraction(126, 431)


def test_sympy_and_plain_functions():
    n1, n2, n3, wip = sympy.symbols("n1 n2 n3 wip")
    given = [n1 * n3, (n1 > n2) & (n3 < 2), sympy.Function("var")(n1) + wip]
    given += [lambda a, b, c: Fraction(a, 1 + b + c), lambda n: n[0] > n[2], max, lambda *n: 0.25]
    truths = [brute("n1*n3"), brute("n1 > n2 and n3 < 2")]
    truths += [brute("n1**2 + total") - brute("n1") ** 2, brute("n1/(1 + n2 + n3)")]
    truths += [brute("n1 > n3"), brute("max(n1, n2, n3)"), Fraction(1, 4)]
    assert list(map(fraction, compute(LINE, given))) == truths
    one = Line("1/2", [2])
    assert compute(one, lambda n: n == 0) == compute(one, lambda n: n[0] == 0) == Fraction(1, 5)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("mean(n9)", r"n9, but the line has 3 relays(?s:.*)mean\( \[here\] n9"),
        ("mean(n0)", "counted from 1"),
        ("mean(n1) + n1", r"n1 outside mean(?s:.*)\+ \[here\] n1"),
        ("mean(n1/n2)", "divides by zero in the state with n2 = 0"),
        ("mean(1/(n1 - n3))", "divides by zero in the state with n1 = 0, n3 = 0"),
        ("prob(n1)", "needs a relation"),
        ("prob(n1 > 0 and n2)", "needs a relation"),
        ("mean(wip)", "no function of the state"),
        ("mean(x)", "has x, which is none of"),
        ("wipp", "neither a quantity nor a symbol"),
        ("throughput", r"Try capacity\.$"),
        ("blocking5", "no link 5"),
        ("cov(n1)", "takes two"),
        ("capacity(1,2)", "needs 3"),
        ("mean(2**(n1/2))", "fractional exponent"),
        ("1/starvation1", "divides by zero"),
        ("__import__('os')", "position 1"),
        ("", "ends where"),
        (lambda a, b: a, "all 3 relays"),
        (lambda a, b, c: a / 3, "looks rounded"),
        (lambda a, b, c: a // b, r"divides by zero in the state \(0, 0, 0\)"),
        (lambda a, b, c: None, "in the state"),
    ],
)
def test_bad_input_names_its_cause(given, message):
    with pytest.raises(InputError, match=message):
        compute(LINE, given)


@pytest.mark.parametrize(
    "given", [max, "mean(max(" + ",".join(f"n{i}" for i in range(1, 40)) + "))"]
)
def test_what_needs_every_state_is_refused_on_a_long_line(given):
    with pytest.raises(LimitError, match="listing about"):
        compute(Line("1/4", 5, hops=50), given)


def test_a_symbol_hides_a_term_and_says_so():
    found = compute(Line(rates="wip,1", buffers=[1]), "wip + mean(n1)")
    assert found.subs("wip", 1) == Fraction(3, 2) and "the symbol" in found.notes[0]


def test_quantities_and_results_pickle():
    for text in ("capacity - wip/20", "min(blocking1, prob(n1 > n2))", "wip(1,1,1)"):
        found = compute(LINE, [pickle.loads(pickle.dumps(read_quantity(text)))])
        assert pickle.loads(pickle.dumps(found))[text] == compute(LINE, text)


@pytest.mark.parametrize(
    ("claim", "line", "options", "verdict"),
    [
        ("wip == capacity*mean_delay", Line(buffers=[2, 1]), {}, "proved"),
        ("diff(prob(n1 == m1), e1) < 0", Line("e1,1/3,e3", [1, 1]), {}, "proved"),
        ("prob(n1 == m1) < 1/2", Line(buffers=[2]), {}, "refuted"),
        ("prob(n1 >= k) > prob(n1 > k)", Line("e", [3]), {"ranges": {"k": "0:3"}}, "proved"),
        ("prob(n1 >= k) > prob(n1 > k)", Line("e", [3]), {"ranges": {"k": "0:4"}}, "refuted"),
        ("prob(n1 == n) == prob(n1 == 0)", Line(rates="1,1", buffers="n"), {}, "proved"),
        ("mean(e*n1) == e*wip", Line("e", [2]), {}, "proved"),
        ("diff(mean(e*n1), e) == e*diff(wip, e)", Line("e", [2]), {}, "refuted"),
        ("wip(2,1) > wip(1,1)", Line("e", [1, 1]), {}, "proved"),
        ("delivery_variance < capacity", Line("e", [1]), {}, "proved"),
        ("wip < 1", Line("e", [5]), {"ranges": {"wip": "probability"}}, "proved"),
    ],
)
def test_claims(claim, line, options, verdict):
    found = symline.prove(claim, line, **options)
    assert found.verdict == verdict
    assert bool(found.notes) == ("wip" in options.get("ranges", ()))


def test_a_claim_without_a_line_never_takes_a_quantity_for_a_symbol():
    with pytest.raises(InputError, match="--for wip=probability"):
        symline.prove("wip < 1")


def checked(certificate, folder):
    (folder / "proof.json").write_text(json.dumps(certificate))
    return symline.check_certificate(folder / "proof.json")


@pytest.mark.parametrize(
    ("claim", "forged", "line", "ranges"),
    [
        ("wip == capacity*mean_delay", "mean(n1) == capacity*mean_delay", Line("e", [2, 1]), {}),
        ("wip(n + 1) > 0", "wip(n + 1) > 1", Line("e", "n"), {}),
        ("diff(prob(n1 == m1), a) < 0", "diff(prob(n1 == 0), a) < 0", Line("a,b,b", [2, 1]), {}),
        ("var(total) > cov(n1, n2)", "var(total) > cov(n1, n1)", Line("e", [1, 1]), {}),
        (
            "prob(not 0 < n1 <= 1 or n2 != 0 and total >= 2) < 1 - prob(n1 == 1 and n2 == 0)/2",
            "prob(not 0 < n1 <= 1 or n2 != 0 or total >= 1) < 1 - prob(n1 == 1 and n2 == 0)/2",
            Line(rates="a,1,2", buffers=[2, 1]),
            {},
        ),
        ("mean(e*max(n1, 1)/(1 + n1)) < 1", "mean(2*max(n1, 1)) < 1", Line("e", [2]), {}),
        ("prob(n1 >= k) > 0", "prob(n1 > k) > 0", Line("e", [2]), {"k": "0:2"}),
        ("prob(n1 == m1) > 1/n/4", "prob(n1 == m1) > 1/n", Line("1/2", "n"), {"n": "1:3"}),
        (
            "capacity == (1 - b)*(1 - starvation2)*(1 - blocking2)",
            "capacity == (1 - b)*(1 - starvation2)*(1 - blocking1)",
            Line("a,b,a", [1, 2]),
            {},
        ),
        ("blocking1 > blocking2", "blocking2 > blocking1", Line(rates="a,a,a", buffers=[1, 1]), {}),
    ],
)
def test_certificates_hold_for_their_claim_alone(claim, forged, line, ranges, tmp_path):
    certificate = symline.prove(claim, line, ranges=ranges).certificate()
    assert checked(certificate, tmp_path).valid
    assert not checked(certificate | {"claim": forged}, tmp_path).valid


def test_a_certificate_says_when_a_symbol_hides_a_term(tmp_path):
    certificate = symline.prove("wip < 1", ranges={"wip": "probability"}).certificate()
    assert "Here wip is a symbol" in checked(certificate, tmp_path).message


def test_no_certificate_is_written_that_the_checker_would_reject():
    found = symline.prove("prob(n1 == 0) > 0", Line("e", "n"))
    with pytest.raises(InputError, match="proved, but it has no certificate"):
        found.certificate()
