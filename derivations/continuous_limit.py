import sympy
from page import say, show, title

import symline

title("The continuous limit")
say(r"""
    Let each of three links succeed with probability $\tau$ in an epoch of length $\tau$, with
    buffers (2, 2). The throughput for each unit of time is
    """)
stepped = symline.Line(rates=1, step="tau", buffers=[2, 2])
show(r"C(\tau)", symline.capacity(stepped))

say(
    "Its limit is the capacity of the continuous-time line, as Theorem 6 says, with an error of "
    "first order:"
)
expansion = symline.series(stepped, at=0, order=1)
show(r"C(\tau)", expansion.value + sympy.O(sympy.Symbol("tau") ** 2))
limit = symline.capacity(symline.Line(rates=1, buffers=[2, 2])).value
assert expansion.coefficients[0].value == limit == sympy.Rational(26, 45)

say("""
    That is blocking before service: a link does not work while its receiver is full. Under blocking
    after service, which the paper names, a link finishes its packet and then holds it. With unit
    buffers and any rates, the limit is
    """)
general = symline.Line(rates="a,b,c", buffers=[1, 1])
show("C", symline.capacity(general))
assert symline.verify(symline.Line(buffers=[1, 1]), "theorem-6")["theorem-6"].verdict == "proved"
