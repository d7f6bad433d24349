import sympy
from page import say, show, table, title

import symline

title("Two bursty hops, and what a burst costs")
say(r"""
    Both links erase a share $e$ of their epochs, in runs of mean length $L$, and $p = 1 - e$. A
    state is the first link's phase, the relay's occupancy $n$, and the second link's phase. Away
    from the ends, the stationary weights do not depend on $n$: they are those of two independent
    channels. At $n = 0$, $1$ and $m$ they differ. With G for good and B for bad, they are:
    """)
e, length, m, p, k = sympy.symbols("e L m p k")
PAIRS = {"GG": (0, 0), "BG": (1, 0), "GB": (0, 1), "BB": (1, 1)}
LEVELS = {
    "0": (e * p * k / length, e * p * k * (length - 1) / length, e**2 * p, e**2 * p * (length - 1)),
    "1": (p * (length * p**2 - e * p + e / length), e * p * (1 + p - 1 / length), e * p, e**2),
    "2 to m - 1": (p**2, e * p, e * p, e**2),
    "m": (length * p**3, e * p, e * p * k, length * e**2 * p),
}
table(("n", *PAIRS), [(name, *weights) for name, weights in LEVELS.items()])
show("k", 2 * length * p - 1)


def chain_of(size):
    return symline.Line("e", [size], burst="L")


def written_out(formula):
    return formula.subs(k, 2 * length * p - 1).subs(p, 1 - e)


empty, one, flat, full = (
    dict(zip(PAIRS.values(), map(written_out, weights), strict=True)) for weights in LEVELS.values()
)

say("""
    A level's balance equations involve only its neighbours, and the transitions are the same at
    every inner level. So each equation of a longer buffer is one of those for $m = 6$. This script
    checks the weights in the chains from $m = 3$ to $6$, which proves them for every $m \\ge 3$.
    """)
for size in range(3, 7):
    by_level, moves = [empty, one, *[flat] * (size - 2), full], symline.matrix(chain_of(size))
    weights = sympy.Matrix([[by_level[n][a, b] for a, n, b in moves.states]])
    weights, matrix = (
        x.to_DM(domain=sympy.QQ.frac_field(e, length)) for x in (weights, moves.matrix)
    )
    assert (weights * matrix - weights).is_zero_matrix

say("The second link delivers when it is good and the relay is not empty. Summing the levels,")
counted = ((empty, 1), (one, 1), (flat, m - 2), (full, 1))
total = sum(count * sum(level.values()) for level, count in counted)
carried = sum(count * (level[0, 0] + level[1, 0]) for level, count in counted[1:])
short = p - p * e * k / (k + m - p)
show("C", short)
capacity = written_out(short)
assert sympy.cancel(capacity - carried / total) == 0
say("The chains for $m = 1$ and $2$, solved directly, give the same formula.")
for size in (1, 2):
    assert sympy.cancel(capacity.subs(m, size) - symline.capacity(chain_of(size)).value) == 0

say("""
    Memoryless links have $L = 1/p$, so $k = 1$. The capacity depends on $m$ and $k$ only through
    $(m - p)/k$. To carry what memoryless links carry with $m_0$ slots, bursty links therefore need
    """)
plain = sympy.Symbol("m_0")
needed = p + k * (plain - p)
show("m", needed)
memoryless = symline.two_hops(symline.Line("e", "m_0")).capacity.value
assert sympy.cancel(short.subs(m, needed).subs(p, 1 - e) - memoryless) == 0

say("""
    A burst multiplies the buffer by about $2Lp$. With $e = 1/4$, these are the fewest slots that
    carry at least what five slots carry on memoryless links:
    """)
quarter, rows = sympy.Rational(1, 4), []
target = symline.capacity(symline.Line(quarter, [5])).value
for run in (2, 5, 20):
    slots = sympy.ceiling(needed.subs(k, 2 * run * p - 1).subs({plain: 5, p: 1 - quarter}))
    fewer, enough = (symline.Line(quarter, [x], burst=run) for x in (slots - 1, slots))
    assert symline.capacity(fewer, exact=True).value < target
    assert symline.capacity(enough, exact=True).value >= target
    rows.append((run, slots))
table(("L", "m"), rows)
