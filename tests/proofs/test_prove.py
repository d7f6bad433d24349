import random

import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line

SQUARE = Line(buffers=[2, 2])


def test_a_witness_really_violates_the_claim():
    found = symline.prove("capacity >= (1-e1)*(1-e2)", SQUARE)
    e1, e2, _ = point = [oracle.exact(x) for x in found.witness.values()]
    assert found.verdict == "refuted" and oracle.capacity(point, [2, 2]) < (1 - e1) * (1 - e2)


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
    assert symline.prove("capacity < 1 - e1", Line(buffers=[5, 5, 5])).verdict == "checked"
    assert symline.prove("capacity < 0.95", Line(buffers=[5, 5, 5])).verdict == "refuted"
    assert symline.prove("((x + y + z + 1)**99)**99 > 0").verdict == "checked"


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
