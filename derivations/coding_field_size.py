import sympy
from page import say, show, table, title

import symline

title("Two-hop coding against the field size")
say("""
    Without feedback, the relay sends random combinations over a field of size $q$. With equal
    erasures $e$ and one slot, the rate of innovative packets is
    """)
q, e = sympy.symbols("q e")
single = symline.coded_capacity(symline.Line("e", [1]))
show("C_q", single)

say("""
    That is the capacity with feedback, for links that also lose the share $1/q$ of packets whose
    coefficient is zero. So the rate tends to the capacity, as Theorem 5 says.
    """)
feedback = symline.capacity(symline.Line("e", [1])).value
assert sympy.cancel(single.value - feedback.subs(e, e + (1 - e) / q)) == 0

say("With more slots the loss still falls as $1/q$. For erasures (1/4, 1/2):")
rows = []
for size in (1, 2, 3):
    line = symline.Line("1/4,1/2", [size])
    coded, capacity = symline.coded_capacity(line).value, symline.capacity(line).value
    assert sympy.limit(coded, q, sympy.oo) == capacity
    rates = [symline.coded_capacity(line, field=field, digits=4).text for field in (2, 16, 256)]
    rows.append((size, *rates, capacity, sympy.limit(q * (capacity - coded), q, sympy.oo) / q))
table(["buffer", "$q = 2$", "$q = 16$", "$q = 256$", "with feedback", "loss for large $q$"], rows)
