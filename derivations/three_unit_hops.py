import sympy
from page import say, show, title, with_successes

import symline

title("Three hops with unit buffers")
line = symline.Line(buffers=[1, 1])
say("""
    Link $i$ erases with probability $e_i$, and $p_i = 1 - e_i$. A state lists the packets at the
    two relays. In the order 00, 10, 01, 11, the transition matrix is
    """)
show("P", with_successes(symline.matrix(line).matrix))

say("The capacity is shortest in the odds $x_i = e_i/(1 - e_i)$, where nothing is subtracted:")
capacity = symline.capacity(line)
odds = symline.readable(capacity, line, form="odds")
show("C", odds)
assert sympy.cancel(odds.value.subs(odds.variables) - capacity.value) == 0

say("It is symmetric in $x_1$ and $x_3$: reversing the line keeps the capacity. For equal links,")
x1, x3 = sympy.symbols("x1 x3")
assert sympy.cancel(odds.value - odds.value.xreplace({x1: x3, x3: x1})) == 0
equal = symline.capacity(symline.Line("e", [1, 1]))
show("C", equal)

say("""
    At $e = 1/2$ that is 3/11. The paper's flow identity would give $p_2 \\Pr[10] = 2/11$: it leaves
    out the full relay that sends, and so makes room, in the same epoch.
    """)
law = symline.stationary(symline.Line("1/2", [1, 1])).probabilities
assert (equal.value.subs("e", sympy.S.Half), law[1].value / 2) == (sympy.S(3) / 11, sympy.S(2) / 11)
