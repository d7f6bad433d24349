import sympy
from page import say, show, title

import symline

title("Two hops, any buffer size")
say("""
    One relay is a birth-death chain. It gains a packet with probability $p_1 e_2$ and loses one
    with probability $e_1 p_2$, where $p = 1 - e$; from empty it gains with probability $p_1$.
    So its law is geometric from one packet on, with the ratio
    """)
e1, e2, e, n = sympy.symbols("e1 e2 e n")
family = symline.two_hops(symline.Line(buffers="n"))
rho = family.ratio.value
show(r"\rho", rho)

say("The last link delivers whenever the relay is busy and the packet is not erased:")
p1, p2, r = sympy.symbols(r"p_1 p_2 \rho")
short = p1 * p2 * (1 - r**n) / (p2 - p1 * r**n)
show("C", short)
for size in range(1, 5):
    chain = symline.capacity(symline.Line(buffers=[size])).value
    assert sympy.cancel(short.subs({p1: 1 - e1, p2: 1 - e2, r: rho, n: size}) - chain) == 0
    assert sympy.cancel(family.capacity.value.subs(n, size) - chain) == 0

say(r"For equal links $\rho = 1$, and the law is flat from one packet on:")
equal = symline.two_hops(symline.Line("e", "n"))
show("C", equal.capacity)
show("D", equal.mean_delay)
assert sympy.cancel(equal.capacity.value - (1 - e) * n / (n + e)) == 0

say(
    "As the buffer grows the capacity tends to the min-cut, while the mean delay $D$ grows "
    "without end."
)
show(r"\lim_{n \to \infty} C", family.limit)
assert sympy.limit(equal.capacity.value, n, sympy.oo) == equal.limit.value
