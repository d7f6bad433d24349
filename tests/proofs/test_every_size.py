"""Claims for every buffer size: by families, by known theorems, and on two lines."""

import math
import shlex
from fractions import Fraction

import oracle
import pytest
import sympy
from flint import fmpq

import symline
from symline import InputError, Line, prove
from symline.algebra.quotients import OpenRange, Unbounded
from symline.algebra.ratio import polynomial_ring

WHOLE = {"n": "whole"}
TEXTBOOK = "'capacity == a*b*(b**n - a**n)/(b**(n+1) - a**(n+1))' --rates a,b -m n"


def concave(shape):
    a, b, c = (f"capacity({shape.replace('n', size)})" for size in ("n", "n+1", "n+2"))
    return f"'2*{b} > {a} + {c}'"


@pytest.mark.parametrize(
    ("arguments", "means"),
    [
        (f"{concave('n,2')} -e 0.3,0.4,0.2", "dominant roots"),
        (f"{concave('1,n,1')} -e 1/2", "dominant roots"),
        (f"{concave('1,n')} -e 0.5,0.5,0.6667", "dominant roots"),
        (f"{concave('1,n')} -e e", "dominant roots"),
        (f"{concave('2,n')} -e e", "dominant roots"),
        (f"{concave('1,n')} --rates 1,1,a --for 'a=[1,oo)'", "dominant roots"),
        ("'1/3 - capacity(1,n,1) < 1/n' -e 1/2", "dominant roots"),
        ("'capacity(n,1) > capacity(1,n)' -e 0.5,0.4,0.3 --for n=2:", "dominant roots"),
        ("'prob(n2 == n) < 1/n' -e 1/2 -m 1,n", "dominant roots"),
        ("'2**n != 1000' --for n=whole", "dominant roots"),
        ("'capacity == a*(1-(a/b)**n)/(1-(a/b)**(n+1))' --rates a,b -m n", "identity"),
        (TEXTBOOK, "identity"),
        (f"{TEXTBOOK} --assume 'a < b'", "identity"),
        ("'(x**2)**n == x**n*x**n' --for n=whole", "sign certificate"),
        ("'diff(capacity, e1) < 0' -m n", "Z3"),
        ("'diff(diff(x**n, x), x) == n*(n-1)*x**(n-2)' --for n=whole --for x=positive", "ident"),
        ("'capacity(n+1,k) >= capacity(n,k)'", "by monotony in the buffers"),
        ("'capacity(n,k) >= capacity(k,k)' --burst 3 -e 1/4 --assume 'n >= k'", "by monotony"),
        ("'lower_bound(n,k) <= upper_bound(n,k)'", "by Theorem 1 and Theorem 2"),
        ("'capacity(n,k; a,b,c) == capacity(k,n; c,b,a)'", "by the symmetry under reversal"),
        ("'capacity(n,k) <= capacity(n; e1,e2)'", "stretch"),
        ("'capacity(n,k; a,b,c) <= capacity(n,k; a/2,b,c)'", "by monotony in the links"),
        ("'capacity(2,1; e3,e2,e1) == capacity(1,2)'", "identity"),
        ("'capacity(1,1; 1,a,1) >= capacity(1,1; a,1,1)' --rates 1 --assume 'a > 1'", "sign"),
    ],
)
def test_proofs_say_what_they_rest_on(cli, arguments, means):
    found = cli(["prove", "--json", *shlex.split(arguments)]).json
    assert found["verdict"] == "proved" and means in found["evidence"]


def test_the_first_size_at_which_the_delay_passes_a_bound():
    [n] = prove("mean_delay(n,1) < 1000", Line("0.5", [1, 1])).witness.values()
    before, at = (symline.mean_delay(Line("0.5", [size, 1])).value for size in (n - 1, n))
    assert before < 1000 <= at


@pytest.mark.parametrize(
    ("claim", "line", "fails"),
    [
        ("2**n != 1024", None, lambda n: n == 10),
        ("(3/2)**n > n**3 - 2000", None, lambda n: 1.5**n <= n**3 - 2000),
        ("(1001/1000)**n*10 > n/200", None, lambda n: 1.001**n * 10 <= n / 200),
        ("(1001/1000)**n*10 > n/30", None, lambda n: 1.001**n * 10 <= n / 30),
        ("(-2)**n + 3**n != 211", None, lambda n: n == 5),
        ("capacity(n) < 1/2 - 10**-30", Line("1/2", "n"), lambda n: 4 * n + 2 >= 10**30),
    ],
)
def test_a_single_failure_is_found(claim, line, fails):
    found = prove(claim, line, ranges=WHOLE)
    if found.verdict == "proved":
        assert not any(map(fails, range(1, 20_000)))
    else:
        assert fails(int(*found.witness.values()))


def test_growing_sizes_and_the_limit():
    even = Line("1/2", [1, 1])
    [n] = prove("capacity(n,n) < 0.495", even).witness.values()
    assert symline.capacity(even.with_buffers(n)).lower > 0.495
    with symline.limits(seconds=20):
        found = prove("capacity(n,n) < 0.499999", even)
    assert found.verdict == "refuted" and "bounds for large buffers" in found.evidence


@pytest.mark.parametrize("line", [Line("0.9", [40, 40]), Line(rates=1, buffers=[25] * 3)])
def test_the_bound_for_large_buffers(line):
    m = line.buffers[0]
    assert symline.capacity(line, digits=4).lower > line.rates[0] * (1 - (2 + math.log(m)) / m)


@pytest.mark.parametrize(
    "claim",
    [
        "diff(capacity, a) != 1/4 + (a - b)**2 + (a - 1)**2 + (n - 1)**2",
        "diff(diff(capacity, a), a) != -4/9 + (a - b)**2 + (a - 1)**2 + (n - 2)**2",
        "capacity != a*n/(n + 1)",
    ],
)
def test_equal_links_are_not_forgotten(claim):
    """Each fails at a = b = 1. The capacity is a/(a + 1), or a(a + 1)/(a² + a + 1), at b = 1."""
    with symline.limits(seconds=5):
        assert prove(claim, Line(rates="a,b", buffers="n")).verdict in ("refuted", "undecided")


@pytest.mark.parametrize(
    "rules", [{"blocking": "drop"}, {"update": "parallel"}, {"failure": 0.1, "repair": 0.5}]
)
def test_no_theorem_is_used_outside_its_model(rules):
    with symline.limits(seconds=2):
        found = prove("capacity(n+1,k) >= capacity(n,k)", Line("1/2", [1, 1], **rules))
    assert found.verdict != "proved"


def test_a_witness_on_two_lines_against_brute_force():
    found = prove("capacity(1,1; a,b,a) >= capacity(1,1; b,a,a)")
    a, b = (oracle.exact(found.witness[x]) for x in sympy.symbols("a b"))
    assert oracle.capacity([a, b, a], [1, 1]) < oracle.capacity([b, a, a], [1, 1])
    assert found.scope == "for all a, b in (0, 1)" and "erasure" in found.notes[0]


def test_own_links_must_be_possible():
    assert prove("capacity(1; 2*x, x) > 0").scope == "for all x in (0, 1/2)"
    assert "2*x" not in prove("capacity(1; 2*x, x) > 0", Line(rates=1, buffers=[1])).scope


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'capacity(1,2; a,b) > 0'", "2 buffer sizes, but a line of 2 links"),
        ("'capacity(n; n,b) > 0'", "both a buffer and a link"),
        ("'capacity(1; 2,b) > 0'", "erasure"),
        ("'capacity(1; capacity(1),b) > 0'", "link 1"),
        ("'capacity(1; a,b) > 0' -p 0.9", "-e"),
        ("'capacity(1; a,b) > 0' -e 0.1 --burst 2,3", "same for every link"),
        ("'min(1; 2) > 0'", "[here] ;"),
    ],
)
def test_malformed_links(cli, arguments, message):
    found = cli(f"prove {arguments}")
    assert found.status == 2 and message in found.err


@pytest.mark.parametrize(
    ("claim", "line"),
    [
        ("capacity(n+1,1) > capacity(n,1)", Line("1/2", [1, 1])),
        ("capacity(n+1,k) >= capacity(n,k)", None),
        ("capacity(1; b,a) == capacity(1; a,b)", None),
        ("diff(capacity(n), e1)*0 == 0", None),
    ],
)
def test_these_proofs_say_that_they_have_no_certificate(claim, line):
    with pytest.raises(InputError, match="proved, but it has no certificate"):
        prove(claim, line).certificate()


def test_a_failure_in_a_sliver_of_the_symbols_range_is_never_proved():
    """The ratio of two gains falls to 2 as e → 0 and n → ∞, from the closed form's roots."""
    claim = "capacity(1,n+1) - capacity(1,n) > {}*(capacity(1,n+2) - capacity(1,n+1))"
    line, dent = Line("e", [1, 1]), "((e - 41/97)**2 + (2/3)**n - 10**-12)"
    assert prove(claim.format("19/10"), line).verdict == "proved"
    with symline.limits(seconds=10):
        assert prove(claim.format("(2 + 10**-9)"), line).verdict != "proved"
        assert prove(f"capacity(1,n)*{dent} > 0", line).verdict != "proved"


def test_bounds_on_a_quotient():
    [x] = polynomial_ring((sympy.Dummy(),)).gens()
    unit, endless = OpenRange(fmpq(0), fmpq(1)), OpenRange(fmpq(1, 3), None)
    top, bottom = x * (3 * x - 1), x * ((2 * x - 1) ** 2 * 10 + 1)
    for values, points in ((unit, range(1, 100)), (endless, range(34, 3000, 7))):
        ball = values.bound(top, bottom)
        at = (Fraction(k, 100) for k in points)
        assert all(ball.contains(float((3 * t - 1) / ((2 * t - 1) ** 2 * 10 + 1))) for t in at)
    for zero in (x, (2 * x - 1) ** 2, (3 * x - 1) ** 2, 0 * x):
        with pytest.raises(Unbounded):
            unit.bound(x**0, zero)
