"""Families of any quantity and under any rule, against brute force and against theory."""

import pickle
import random
from fractions import Fraction

import oracle
import pytest
import rule_oracle
import sympy

import symline
from symline import InputError, LimitError, Line
from symline.measures.families import sequences
from symline.model.rules import Rule

E = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 4)]


def spread(mean, f, g):
    return mean(lambda n: f(n) * g(n)) - mean(f) * mean(g)


TRUTHS = {
    "wip": lambda mean, m: mean(sum),
    "var(total)": lambda mean, m: spread(mean, sum, sum),
    "cov(n1, n2)": lambda mean, m: spread(mean, lambda n: n[0], lambda n: n[1]),
    "mean(n1**3)": lambda mean, m: mean(lambda n: n[0] ** 3),
    "prob(n2 == 0)": lambda mean, m: mean(lambda n: n[1] == 0),
    "prob(n1 >= 3 and n1 < m1 - 1)": lambda mean, m: mean(lambda n: 3 <= n[0] < m[0] - 1),
    "prob(n1 > n2)": lambda mean, m: mean(lambda n: n[0] > n[1]),
    "prob(total <= 2)": lambda mean, m: mean(lambda n: sum(n) <= 2),
    "mean((m1 - n1)**2) + 1/m1": lambda mean, m: (
        mean(lambda n: (m[0] - n[0]) ** 2) + Fraction(1, m[0])
    ),
    "prob(n1 == 1)/prob(n2 == m2)": lambda mean, m: (
        mean(lambda n: n[0] == 1) / mean(lambda n: n[1] == m[1])
    ),
}


def by_recurrence(found, size):
    steps = [x.value for x in found.recurrence.coefficients]
    terms = [[x.value for x in pair] for pair in found.recurrence.first_terms]
    while len(terms) < size:
        pairs = list(zip(steps, terms[::-1], strict=False))
        terms.append([sum(c * x[i] for c, x in pairs) for i in (0, 1)])
    return terms[size - 1][0] / terms[size - 1][1]


@pytest.mark.parametrize("sizes", [("n", 1), (1, "n")], ids=str)
@pytest.mark.parametrize("text", TRUTHS)
def test_a_quantity_agrees_with_brute_force(text, sizes):
    found = symline.family(Line(E, sizes), quantity=text)
    for size in (1, 2, 3, 5, 8):
        buffers = [size if x == "n" else x for x in sizes]
        law = oracle.law(E, buffers).items()
        truth = TRUTHS[text](lambda f, law=law: sum(p * f(n) for n, p in law), buffers)
        assert found.at(size) == truth == by_recurrence(found, size)
    assert symline.compute(Line(E, sizes).subs({"n": 40}), text) == by_recurrence(found, 40)
    far = found.at(300)
    if found.limit.value.is_finite:
        assert float(found.limit) == pytest.approx(float(far), abs=1e-9)
    else:
        assert far > 50


def test_a_variance_in_symbols_has_the_geometric_laws_closed_form():
    """With equal rates the occupancy is uniform on 0, …, n."""
    found = symline.compute(Line(rates="a", buffers="n"), "var(n1)").value
    assert found.equals(sympy.sympify("n*(n + 2)/12"))


@pytest.mark.parametrize("text", ["var(n2)", "prob(n2 >= 2)", "capacity - wip/20"])
def test_a_long_recurrence_gives_way_to_the_means(text):
    line = Line("0.5,0.4,0.3,0.2", "3,n,2")
    found = symline.family(line, quantity=text, expand=False)
    assert found.recurrence is None and "for every n" in str(found).lower()
    assert all(found.at(n) == symline.compute(line.subs({"n": n}), text) for n in (1, 2, 4))
    far = symline.compute(line.subs({"n": 150}), text, digits=12)
    assert float(found.limit) == pytest.approx(float(far), rel=1e-9)
    assert pickle.loads(pickle.dumps(found)) == found


def test_the_bounds():
    lower, upper = (
        symline.family(Line(E, "2,n"), quantity=f"{x}_bound") for x in ("lower", "upper")
    )
    for n in (1, 2, 5):
        assert lower.at(n) == oracle.capacity(E, [2, n], "amc")
        assert upper.at(n) == by_recurrence(upper, n) == oracle.capacity(E, [2, 2 + n], "amc")


@pytest.mark.parametrize("seed", range(24))
def test_any_rules_agree_with_brute_force(seed):
    draw = random.Random(seed)
    line = rule_oracle.random_line(draw)
    sizes = list(line.sizes)
    sizes[draw.randrange(len(sizes))] = "n"
    line = line.with_buffers(sizes)
    if sequences.level_width(line) > 12:
        line = line.memoryless()
    flow, held = (symline.family(line, quantity=x, expand=False) for x in ("capacity", "wip"))
    for n in (1, 2, 3, 6):
        truth = rule_oracle.long_run(line.subs({"n": n}))
        assert float(flow.at(n)) == pytest.approx(truth["capacity"], rel=1e-9)
        assert float(held.at(n)) == pytest.approx(truth["held"], rel=1e-9)
    if flow.limit is not None:
        near, far = (abs(float(flow.at(n) - flow.limit)) for n in (40, 160))
        assert far <= 0.4 * near + 1e-14


def test_two_unreliable_machines():
    line = Line(0, "n", update="parallel", failure="p", repair="r")
    found = symline.family(line)
    assert found.closed_form.subs({"p": "0.01", "r": "0.1", "n": 20}) == Fraction(3880, 4457)
    assert found.limit.value.equals(sympy.sympify("r/(p + r)"))
    line = Line(rates="1,1.1", buffers="n", failure="0.1,0.2", repair="0.2,0.4")
    assert symline.family(line).at(5) == Fraction(1277035904383987, 2451695784018168)
    assert symline.family(line, quantity="wip").at(5) == Fraction(
        3779865174717245, 1634463856012112
    )


def test_two_servers_have_erlangs_formula():
    found = symline.family(Line(rates="3,2", buffers="n", servers="1,2"))
    for n in (1, 2, 7):
        weights = [1, *(2 * Fraction(3, 4) ** k for k in range(1, n + 1))]
        assert found.at(n) == 3 * (1 - weights[-1] / sum(weights))
    assert found.limit == 3


def test_a_drop_after_the_buffer_lowers_the_limit_below_both_sides():
    line = Line("0.6,0.3,0.5", "n,1", blocking="before,drop,before")
    far = symline.capacity(line.subs({"n": 100}), digits=20)
    assert float(symline.family(line).limit) == pytest.approx(float(far), rel=1e-12)
    assert far < 0.39


def test_a_size_at_which_it_divides_by_zero_says_so():
    found = symline.family(Line("1/2", "n"), quantity="1/prob(n1 == 3)")
    assert found.at(3) == Fraction(7, 2)
    with pytest.raises(InputError, match="divides by zero at n = 2"):
        found.at(2)


def cautious(room, sender, receiver):
    moves = (sender > 0) & (receiver + 2 <= room)
    return sender - moves, receiver + moves


@pytest.mark.parametrize(
    ("line", "text", "error", "words"),
    [
        (Line("1/2", "n", blocking=Rule("mine", cautious)), "wip", InputError, "rule 'mine'"),
        (Line("1/2", "n", burst=1), "capacity", InputError, "same from every start"),
        (Line("1/2", "n,1"), "upper_bound", InputError, "several would be free"),
        (Line("1/2", "n"), "mean(1/(1 + n1))", InputError, "needs a number for n"),
        (Line("1/2", "n"), "prob(n1 > 40)", LimitError, "at most 30 occupancies"),
        (Line("1/2", "n"), "mean(n1**13)", LimitError, "power of at most 12"),
        (Line("1/2", "4,n", burst=3), "capacity", LimitError, "40 states"),
    ],
)
def test_refusals(line, text, error, words):
    with pytest.raises(error, match=words):
        symline.family(line, quantity=text)


def test_the_limit_alone_needs_no_recurrence(monkeypatch):
    monkeypatch.delattr(sequences, "generating_functions")
    found = symline.family(Line("e", "3,n"))
    assert found.limit.value.equals(sympy.sympify("3*(1 - e)/(3 + e)"))
    with pytest.raises(NameError):
        _ = found.recurrence
