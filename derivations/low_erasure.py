import sympy
from page import say, show, table, title

import symline

title("Nearly perfect links")
say("""
    With every erasure equal to a small $e$, a line loses $e$ to any one link, and more to the
    waiting of links for each other. The series at $e = 0$ show how buffers cut that second loss.
    """)
e = sympy.Symbol("e")
rows, slopes = [], {}
for hops in (2, 3, 4):
    for size in (1, 2, 3):
        found = symline.series(symline.Line("e", size, hops=hops), at=0, order=2)
        slopes[hops, size] = -found.coefficients[1].value
        rows.append((hops, size, sympy.series(found.value, e, 0, 3).removeO() + sympy.O(e**3)))
table(["hops", "buffer", "capacity"], rows)

say("With unit buffers any erasure stalls the whole line, so the loss is $h e$. On two hops it is")
assert all(slopes[hops, 1] == hops for hops in (2, 3, 4))
n = sympy.Symbol("n")
slope = sympy.factor(-symline.capacity(symline.Line("e", "n")).value.diff(e).subs(e, 0))
show(r"-\left.\frac{dC}{de}\right|_{e=0}", slope)
assert all(slopes[2, size] == slope.subs(n, size) for size in (1, 2, 3))

say("If only one link of three is lossy, buffers no longer matter:")
lone = symline.series(symline.Line("0,e,0", [2, 2]), at=0, order=3).value
show("C", lone)
assert lone == 1 - e
