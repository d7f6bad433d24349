import sympy
from page import say, show, table, title

import symline

title("Diminishing returns")
say("""
    How much does one more slot add? On [three equal hops](three_hops_free_buffer.md) with buffers
    $(1, n)$, put $b_n = (1 + e) U_{n+1} - 1$. The gap between the capacity and its limit is
    """)
e, n, b, now, last = sympy.symbols("e n b_n U_{n+1} U_n")
family = symline.family(symline.Line("e", "1,n"))
gap = e * (1 - e) / ((1 + e) * b)
show(r"C_\infty - C_n", gap)
capacity = (1 - e) * (now - 1) / ((1 + e) * now - 1)
assert sympy.cancel(family.limit.value - capacity - gap.subs(b, (1 + e) * now - 1)) == 0

say("""
    The recurrence gives Cassini's identity $U_{n+1}^2 - U_n U_{n+2} = e^n$, and with it
    """)
following = (e + 2) * now - e * last
before, here, after = ((1 + e) * x - 1 for x in (last, now, following))
positive = (1 + e) ** 2 * e**n + (1 + e) * (e * now + (1 - e) * last)
show("b_n^2 - b_{n-1} b_{n+1}", positive)
cassini = now**2 - last * following
assert sympy.expand(here**2 - before * after - positive.subs(e**n, cassini)) == 0
assert sympy.expand(following**2 - now * ((e + 2) * following - e * now) - e * cassini) == 0

say(r"""
    This is positive, as $U_n$ is. So the gap is strictly log-convex in $n$, and therefore convex:
    **for every $n$ and every $0 < e < 1$, each slot adds less than the one before it.** The ratio
    of one gap to the previous one rises to the rate $1/\lambda_+$:
    """)
show(r"\lim_{n \to \infty} \frac{C_\infty - C_{n+1}}{C_\infty - C_n}", family.rate)
assert sympy.expand(family.rate.value * (e + 2 + sympy.sqrt(e**2 + 4)) / 2) == 1

say("""
    That lies between 0.38 and 0.5, so each slot closes more than half of the remaining gap.

    Other lines have rates of their own, and the closer their two sides are to balance, the less a
    slot buys. Below, the first two links have erasure probability 1/2 and share one slot, so they
    carry 1/3. The last column is the number of slots that cut a small gap tenfold.
    """)
assert [round(float(family.rate.value.subs(e, x)), 2) for x in (1e-6, 1)] == [0.5, 0.38]
rows = []
for erasure in ("0.3", "0.5", "0.6", "0.65", "2/3", "0.7", "0.8"):
    found = symline.family(symline.Line(["1/2", "1/2", erasure], "1,n"))
    rate = found.rate.value
    slots = "no fixed number" if rate == 1 else f"{float(-1 / sympy.log(rate, 10)):.1f}"
    rows.append((erasure, found.limit.value, f"{float(rate):.4f}", slots))
table(["Last erasure probability", "Limit", "Rate", "Slots"], rows)

say("""
    At 2/3 the sides balance. Two roots of the recurrence then meet, and the gap shrinks only like
    $1/n$: cutting it tenfold takes ten times the buffer.
    """)
