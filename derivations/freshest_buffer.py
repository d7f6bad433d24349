import itertools

import sympy
from page import say, show, table, title

import symline

a, b, c = sympy.symbols("a b c")


def mean_age(rates, *sizes):
    return symline.compute(symline.Line(rates=rates, buffers=sizes), "mean(age)").value


def closed_form(size):
    weights = [a**n for n in range(size + 1)]
    return 1 + (1 + 1 / a + sum(n * x for n, x in enumerate(weights))) / sum(weights)


title("The buffer size that keeps data freshest")
say(r"""
    A small buffer turns updates away, and in a large one they grow stale. Take two hops in
    continuous time, with rates $a$ and 1 and $m$ slots. The relay holds $n$ packets with a chance
    in proportion to $a^n$.

    The age has [the same law](../docs/time_proofs.md) as the time until the next packet to be
    admitted is delivered.
    If $n < m$, its service starts once it has arrived and the $n$ others have left, which takes
    $n + (1 + a)^{-n}/a$ on average. If $n = m$, one service comes first, and then the case $m - 1$.
    Add its own service and sum over $n$. The geometric terms collapse, and the mean age is

    $$
    A_m = 1 + \frac{1 + 1/a + \sum_{n \le m} n a^n}{\sum_{n \le m} a^n} .
    $$

    This agrees with symline's formula for each $m$ up to 8. The first two are
    """)
assert all(sympy.cancel(mean_age([a, 1], m) - closed_form(m)) == 0 for m in range(1, 9))
for m in (1, 2):
    show(f"A_{m}", sympy.factor(closed_form(m)))

say(r"""
    One more slot adds $(m + 1) a^{m+1}$ above the line and $a^{m+1}$ below it. So $A_{m+1}$ lies
    between $A_m$ and $m + 2$, and the slot helps just when $A_m > m + 2$. Once that fails, it fails
    for all larger sizes. **The freshest size is the least $m$ with $A_m \le m + 2$.**

    Each size is the best from the rate below up to that of the row above. So one slot is best from
    $a = (\sqrt 5 - 1)/2$ on, and a slow source wants about $1/a - 1$ slots.
    """)
rows = []
for m in range(1, 6):
    roots = sympy.real_roots(sympy.numer(sympy.cancel(closed_form(m) - m - 2)))
    [edge] = (x for x in roots if x > 0)
    rows.append((m, f"{float(edge):.4f}"))
    assert m > 1 or sympy.simplify(edge - (sympy.sqrt(5) - 1) / 2) == 0
    for side, best in ((1, m), (-1, m + 1)):
        rate = sympy.Rational(rows[-1][1]) + sympy.Rational(side, 1000)
        assert min(range(1, 9), key=lambda size: mean_age([rate, 1], size)) == best
table(("Slots", "Least rate $a$"), rows)

say("On three hops, with rates $a$, $b$ and $c$ and unit buffers, the mean age is")
show("A", sympy.factor(mean_age([a, b, c], 1, 1)))
say("With $b = c = 1$, these are the best of all sizes up to 8, by exact comparison:")
rows = []
for rate in map(sympy.Rational, ("1/3", "1/2", "1", "2")):
    ages = {x: mean_age([rate, 1, 1], *x) for x in itertools.product(range(1, 9), repeat=2)}
    best = min(ages, key=ages.get)
    rows.append((rate, str(best), f"{float(ages[best]):.4f}", f"{float(ages[1, 1]):.4f}"))
table(("$a$", "Buffers", "Mean age", "With unit buffers"), rows)
