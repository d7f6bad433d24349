"""The tandem network of the PRISM benchmarks: a Coxian server, then an exponential one.

Customers arrive at rate 4c, and are lost if the first queue is full. Each queue has room for c.
The first server's phase has rate 2, and one time in ten a second such phase follows.
"""

import symline

ROOM = 5


def customers(runs):
    """The long-run mean number in both queues, by Little's law."""
    coxian = symline.Link.service([1, 0], [[-2, "0.2"], [0, -2]], runs=runs)
    line = symline.Line(rates=[4 * ROOM, coxian, 4], buffers=[ROOM, ROOM])
    return symline.capacity(line, exact=True) * symline.mean_delay(line, exact=True)


# In PRISM's model the server may enter its second phase while the next queue is full.
advancing, frozen = customers("loaded"), customers("working")
print(f"With the phase advancing while blocked, as in PRISM: {advancing:.8f} customers")
print(f"With the server frozen while blocked:                {frozen:.8f} customers")
assert f"{advancing:.5f}" == "5.67925" != f"{frozen:.5f}"
