"""Seeded claims for every size, many of them barely true or barely false, against direct solves.

The referee reads a claim as Python, in fractions, and solves one chain for each size. So it shares
neither the claim's arithmetic nor the families with the prover. For more trials, run this file with
the first and the last seed.
"""

import itertools
import math
import operator
import random
import re
import sys
from collections import Counter
from fractions import Fraction
from functools import cache

import pytest
import sympy
from flint import fmpq

import symline
from symline import Line, prove
from symline.algebra.quotients import OpenRange
from symline.algebra.ratio import evaluate, polynomial_ring
from symline.solvers.family.dominance import tail_of
from symline.solvers.family.polynomials import assembled, coefficients_of, composed
from symline.solvers.family.recurrence import shortest
from symline.solvers.family.recurrent import Recurrent
from symline.solvers.family.uniform_tail import uniform_tail

SIZES = (*range(1, 26), 37, 60)
LARGEST_CONFIRMED = 400
SHAPES = ("#,1", "#,2", "2,#", "1,#", "1,#,1")
MEASURES = ("capacity", "capacity", "mean_delay", "wip", "starvation2", "lower_bound")
OTHER_RULES = (
    {"blocking": "drop"},
    {"update": "parallel"},
    {"burst": 3},
    {"failure": "1/10", "repair": "1/2"},
    {"failure": "1/10", "repair": "1/2", "fails": "always", "update": "parallel"},
    {"gilbert": "9/10,9/10,0,1"},
    {"rates": True, "blocking": "after"},
    {"rates": True, "blocking": "drop"},
    {"rates": True, "servers": 2},
    {"rates": True, "erlang": 2},
)


@cache
def solved(name, line):
    value = symline.compute(line, name, exact=True).value
    return Fraction(value.p, value.q)


def value_of(text, line, point, options=None):
    """Of a claim or a term. A measure's own links are a second list."""

    def measure(name):
        def at(sizes, links=None):
            if links is None:
                own = line.subs({x: point[x.name] for x in line.symbols})
            else:
                own = line_of(options, links)
            return solved(name, own.with_buffers(list(map(int, sizes))))

        return at

    names = "|".join(MEASURES)
    code = re.sub(rf"({names})\(([^()]*)\)", r"\1([\2])", text).replace(";", "], [")
    code = re.sub(r"(?<![\w.])(\d+)", r"F(\1)", code)
    return eval(code, {"F": Fraction, **{x: measure(x) for x in MEASURES}, **point})  # noqa: S307


def line_of(options, links):
    options = dict(options)
    form = "rates" if options.pop("rates", False) else "erasures"
    given = {} if "gilbert" in options else {form: list(links)}
    return Line(**given, **options, buffers=1, hops=len(links))


def random_links(draw, hops):
    if draw.random() < 0.3:
        return [Fraction(draw.randint(1, 7), 10)] * hops
    return [Fraction(draw.randint(1, 7), 10) for _ in range(hops)]


def claim_in_n(draw, name, shape, line, point):
    """Its constant is near a value that one of its terms takes at some size."""

    def q(size):
        return f"{name}({shape.replace('#', size)})"

    gain, next_gain = f"({q('n+1')} - {q('n')})", f"({q('n+2')} - {q('n+1')})"
    mirrored = f"{name}({shape[::-1].replace('#', 'n')})"
    term = draw.choice(
        [
            q("n"),
            gain,
            f"{gain}*n**2",
            f"{gain}*(3/2)**n",
            f"{gain} - {next_gain}",
            f"{next_gain}/{gain}",
            f"{q('n')} - {mirrored}",
            f"{q('2*n')}/{q('n')}",
            f"{q('n')}/n",
            f"abs({q('n')} - {q('7')})",
            f"min({q('n')}, {q('n+3')}*9/10)",
        ]
    )
    try:
        at = [value_of(term, line, point | {"n": Fraction(n)}) for n in (1, 2, 3, 5, 9, 17, 30)]
    except ZeroDivisionError:
        return f"{gain} >= 0"
    sign, edge = draw.choice([(">", min(at)), (">=", min(at)), ("<", max(at)), ("<=", max(at))])
    near = Fraction(f"{float(edge):.{draw.choice([1, 3, 12])}e}")
    slack = abs(near) * draw.choice([0, Fraction(1, 1000), Fraction(1, 3)])
    bound = draw.choice([0, *[near + slack if "<" in sign else near - slack] * 3])
    return f"{term} {sign} {bound}"


def with_numbers(draw):
    shape = draw.choice(SHAPES)
    options = draw.choice([{}, {}, {"rates": True}])
    line = line_of(options, random_links(draw, shape.count(",") + 2))
    return claim_in_n(draw, draw.choice(MEASURES), shape, line, {}), line, options


def with_other_rules(draw):
    options = draw.choice(OTHER_RULES)
    has_phases = not {"burst", "failure", "gilbert", "erlang", "servers"}.isdisjoint(options)
    shape = "#" if has_phases else draw.choice(["#", "#,1", "1,#"])
    line = line_of(options, random_links(draw, shape.count(",") + 2))
    return claim_in_n(draw, draw.choice(["capacity", "wip"]), shape, line, {}), line, options


def with_a_symbol(draw):
    shape = draw.choice(SHAPES)
    links = ["e"] * (shape.count(",") + 2)
    links[draw.randrange(len(links))] = draw.choice(["e", "e", "e", "e/2", "e**2"])
    line, point = Line(links, 1), {"e": draw.choice([Fraction(k, 1000) for k in (1, 500, 999)])}
    return claim_in_n(draw, draw.choice(MEASURES[:4]), shape, line, point), line, {}


def between_lines(draw):
    """Under any rules, whether the theorems hold there or not."""
    options = draw.choice([{}, {}, {}, {"rates": True}, *OTHER_RULES[:3], *OTHER_RULES[6:8]])
    first = random_links(draw, 3), [draw.choice(["n", "n+1"]), draw.choice(["k", "k+1", "2"])]
    links, sizes = ([*x[::-1]] for x in first) if draw.random() < 0.5 else map(list, first)
    if draw.random() < 0.4:
        links[draw.randrange(3)] += Fraction(draw.choice([-1, 1]), 20)
    if draw.random() < 0.4:
        sizes[draw.randrange(2)] += "+1"
    if draw.random() < 0.3:
        links, sizes = draw.choice([(links[1:], sizes[1:]), (links[::2], sizes[1:])])
    names = ["capacity"] * 4 + ([] if set(options) - {"rates", "burst"} else ["lower_bound"])
    sides = [
        f"{draw.choice(names)}({','.join(m)}; {','.join(map(str, e))})"
        for e, m in (first, (links, sizes))
    ]
    claim = f"{sides[0]} {draw.choice(['<=', '>=', '>=', '<=', '==', '<'])} {sides[1]}"
    return claim, line_of(options, first[0]), options


KINDS = (with_numbers, with_other_rules, with_a_symbol, between_lines)


def points_for(claim, line):
    whole = sorted(set(re.findall(r"\b[nk]\b", claim)))
    sizes = (1, 2, 3, 6) if ";" in claim else (1, 2, 3, 4, 6, 9, 14, 30) if line.symbols else SIZES
    erasures = [Fraction(k, 10**4) for k in (1, 1000, 5000, 8000, 9999)] if line.symbols else [0]
    for e, *values in itertools.product(erasures, *[sizes] * len(whole)):
        yield {"e": e, **dict(zip(whole, map(Fraction, values), strict=True))}


def refereed(kind, seed, seconds=60):
    """The verdict, once it has stood up."""
    claim, line, options = kind(random.Random(seed))
    with symline.limits(seconds=seconds):
        found = prove(claim, line)
    if found.verdict == "proved":
        for point in points_for(claim, line):
            try:
                assert value_of(claim, line, point, options), (claim, line, point)
            except ZeroDivisionError:
                assert "divide by zero" in found.evidence
    if found.verdict == "refuted":
        point = {x.name: Fraction(v.p, v.q) for x, v in found.witness.items()}
        if point.get("n", 1) * point.get("k", 1) > LARGEST_CONFIRMED:
            return "refuted at a size too large to confirm"
        assert not value_of(claim, line, point, options), (claim, line, point)
    return found.verdict


@pytest.mark.parametrize("kind", KINDS)
def test_verdicts_stand_up_to_direct_solves(kind):
    assert {refereed(kind, seed) for seed in (0, 5, 6, 7, 32)} >= {"proved", "refuted"}


def random_sequence(draw, ring):
    """A recurrence, and its terms by plain iteration. Its coefficients may hold one symbol."""
    one, z = ring.constant(1), [*ring.gens(), 0][0]

    def small(most):
        return one * draw.randint(-most, most) + z * draw.randint(-1, 1)

    parts = [[one, -draw.randint(1, 9) - small(1), small(3)][: draw.randint(2, 3)] for _ in "ab"]
    factors = (assembled(x) ** draw.choice([1, 1, 2]) for x in parts)
    bottom = coefficients_of(math.prod(factors) * assembled([one, -one]))
    terms = [small(draw.choice([2, 50, 10**4])) for _ in bottom]
    while len(terms) < 2 * len(bottom) + 3:
        terms.append(-sum(map(operator.mul, bottom[1:], terms[::-1])))
    return Recurrent.each_of(shortest(bottom, 2, [[x] for x in terms]))[0]


def tail_stands(seed):
    """Whether a sign was claimed, for a random polynomial in shifts of a random sequence."""
    draw, symbols = random.Random(seed), sympy.symbols(f"x:{seed % 2}")
    own = random_sequence(draw, polynomial_ring(symbols))
    sequences = [own, own.along(1, 1), own.along(draw.randint(1, 2), 2)]
    a, b, c = polynomial_ring((*symbols, *sympy.symbols("a b c"))).gens()[-3:]
    k = draw.randint(1, 12)
    polynomial = draw.choice([a, b - k * a, c - k * b + a, b * b - a * c, k * a * b - c * c + 1])
    if symbols:
        tail = uniform_tail(polynomial, sequences, OpenRange(fmpq(0), fmpq(1)))
    else:
        tail = tail_of(composed(polynomial, sequences, Recurrent.linear).shortened())
    if tail is None or tail.first > 300:
        return False
    points = [[fmpq(k, 1000)] for k in (1, 200, 500, 750, 999)] if symbols else [[]]
    for n in range(tail.first, tail.first + (25 if symbols else 300)):
        term = composed(polynomial, [x.term(n) for x in sequences], lambda x: x)
        assert all(sympy.sign(int(evaluate(term, x).p)) == tail.sign for x in points), (seed, n)
    return True


def test_the_signs_of_random_sequences():
    assert sum(map(tail_stands, range(20))) > 10


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]) + 1)
    print("signs", dict(Counter(map(tail_stands, seeds))))
    for kind in KINDS:
        print(kind.__name__, dict(Counter(refereed(kind, seed) for seed in seeds)), flush=True)
