import sympy
from page import say, show, table, title

import symline

title("Three hops with one buffer of any size")
say("""
    Take three equal links with erasure probability $e$, one slot at the first relay and $n$ at the
    second. For every $n$, as [the manual](../docs/family_proofs.md) proves, the capacity is
    $a_n / b_n$ with the generating functions
    """)
e, n, z, u = sympy.symbols("e n z U_{n+1}")
line = symline.Line("e", "1,n")
family = symline.family(line)
show(r"\sum_n a_n z^n", family.numerator)
show(r"\sum_n b_n z^n", family.denominator)

say(r"""
    Let $U_0 = 0$, $U_1 = 1$ and $U_{k+1} = (e + 2) U_k - e U_{k-1}$. Then
    $\sum_n U_{n+1} z^n = 1/(1 - (e + 2) z + e z^2)$, and partial fractions give
    """)
lucas, ones = 1 / (1 - (e + 2) * z + e * z**2), 1 / (1 - z)
assert sympy.cancel(family.numerator.value - (1 - e) * (lucas - ones)) == 0
assert sympy.cancel(family.denominator.value - ((1 + e) * lucas - ones - e)) == 0
capacity = (1 - e) * (u - 1) / ((1 + e) * u - 1)
show("C_n", capacity)

say(r"""
    In closed form $U_k = (\lambda_+^k - \lambda_-^k)/(\lambda_+ - \lambda_-)$, with
    $\lambda_\pm = (e + 2 \pm \sqrt{e^2 + 4})/2$. The first capacities, each checked against the
    chain of that size, are
    """)
terms = [sympy.S.Zero, sympy.S.One]
while len(terms) < 22:
    terms.append(sympy.expand((e + 2) * terms[-1] - e * terms[-2]))
for size in (1, 2, 3, 20):
    chain = symline.capacity(line.subs({"n": size})).value
    assert sympy.cancel(capacity.subs(u, terms[size + 1]) - chain) == 0
table(["$n$", "$C_n$"], [(size, family.at(size).factored) for size in (1, 2, 3)])

say("""
    As $n$ grows, the last link stops mattering, and the capacity tends to that of the first two
    hops. The mean delay has a limit too, because those hops are slower than the last link.
    """)
show(r"\lim_{n \to \infty} C_n", family.limit)
assert family.limit == symline.capacity(symline.Line("e", [1]))
show(r"\lim_{n \to \infty} D_n", symline.family(line, quantity="mean_delay").limit)

say("""
    With the buffers in the other order, $(n, 1)$, the capacity has the same generating functions.
    But the long buffer now stands before the bottleneck and fills, so the delay grows without end.
    """)
mirror = line.reversed()
assert symline.family(mirror).recurrence == family.recurrence
assert symline.family(mirror, quantity="mean_delay").limit.value == sympy.oo
