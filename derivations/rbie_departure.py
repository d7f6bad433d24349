from fractions import Fraction

import sympy
from page import say, show, title

import symline

title("Where RbIE first departs from the truth")
say("""
    RbIE is the paper's rate-based iterative estimate of the capacity.
    It is exact on two hops, so take three, with equal erasures $e$ and unit buffers. A relay fed
    at rate $r$ and served at rate $s$ is a two-hop line, and passes on
    """)
e, r, s, t = sympy.symbols("e r s t")
relay = symline.capacity(symline.Line(success=[r, s], buffers=[1])).value
show("T(r, s)", relay)

say("""
    The line is its own mirror image, so relay 1 is served at the rate $t$ at which relay 2 is fed.
    Across the middle link that means $t^2 = p C$, with $C = T(p, t)$ and $p = 1 - e$. Solving order
    by order from $t = 1$ gives
    """)
flow = relay.subs({r: 1 - e, s: t})
equation, rate = sympy.numer(sympy.together(t**2 - (1 - e) * flow) / t), sympy.S.One
for order in range(1, 5):
    unknown = sympy.Symbol("c")
    residual = sympy.expand(equation.subs(t, rate + unknown * e**order)).coeff(e, order)
    rate += sympy.solve(residual, unknown)[0] * e**order
estimate = sympy.series(flow.subs(t, rate), e, 0, 5)
show(r"C_\text{RbIE}", estimate)
near = symline.estimate(symline.Line("1e-6", [1, 1]), digits=40).capacity
assert abs(Fraction(near.text) - estimate.removeO().subs(e, sympy.Rational(1, 10**6))) < 1e-27

say("The true capacity is")
truth = symline.series(symline.Line("e", [1, 1]), at=0, order=4).value + sympy.O(e**5)
show("C", truth)

say("So the two agree to second order, and RbIE is too low in the third:")
gap = sympy.expand(estimate - truth)
show(r"C_\text{RbIE} - C", gap)
assert [gap.coeff(e, k) for k in range(4)] == [0, 0, 0, -1]
