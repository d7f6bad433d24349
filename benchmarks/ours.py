"""symline's side of each job, through its public calls."""

import io
import random

import symline
from benchmarks.peers import POINT


def formula(buffers, common):
    """With its conversion to SymPy, which a Python user waits for at `.value`."""
    from flint import fmpq
    from sympy.core.cache import clear_cache

    line = symline.Line("e1" if common else None, buffers)
    found = symline.capacity(line)
    clear_cache()
    assert found.value.free_symbols
    point = [fmpq(*x.as_integer_ratio()) for x in POINT[: len(line.symbols)]]
    return lambda: found.raw.at(point)


def fraction(buffers):
    return symline.capacity(symline.Line("1/4", buffers), exact=True).text


def digits(buffers, count):
    return symline.capacity(symline.Line("1/4", buffers), digits=count).text


def estimate(method, hops, size, count, as_printed=False):
    line = symline.Line("1/4", size, hops=hops)
    return symline.estimate(line, method=method, digits=count, as_printed=as_printed).capacity.text


def simulate(epochs, hops, size, success):
    line = symline.Line(success=success, buffers=size, hops=hops)
    return symline.simulate(line, epochs=epochs, seed=1, workers=1).capacity.text


def allocate(relays, total):
    draw = random.Random(1)
    found = symline.allocate([draw.randint(20, 40) / 100 for _ in range(relays + 1)], total=total)
    assert found.optimal
    return found.capacity.text


def check(rows):
    """Two-hop lines, whose capacity has a closed form."""
    draw, lines = random.Random(1), ["e1,e2,m1,capacity"]
    for _ in range(rows):
        e1, e2, size = draw.randint(1, 49) / 100, draw.randint(51, 99) / 100, draw.randint(1, 8)
        power = ((1 - e1) * e2 / (e1 * (1 - e2))) ** size
        lines.append(
            f"{e1},{e2},{size},{(1 - e1) * (1 - e2) * (1 - power) / (1 - e2 - (1 - e1) * power)}"
        )
    found = symline.check(io.StringIO("\n".join(lines)), on_row=lambda row: None)
    assert found.passed
    return found.counts["agrees"]


def bandwidth_share(buffers):
    """The link operator's bytes for each second, over those of a plain copy of the same vector."""
    import timeit

    import numpy as np

    from symline.chain.floats import Stepper
    from symline.chain.rules import build_chain

    chain = build_chain(symline.Line("1/4", buffers))
    step, vector, target = Stepper(chain), np.ones(chain.size), np.ones(chain.size)
    stepping = min(timeit.repeat(lambda: step(vector, 4), number=1, repeat=5))
    copying = min(timeit.repeat(lambda: np.copyto(target, vector), number=1, repeat=10))
    passes = 4 * len(chain.moves) + 1
    rate, share = 16 * chain.size * passes / stepping / 1e9, passes * copying / stepping
    return f"{rate:.1f} GB/s, {share:.0%} of what a copy does"
