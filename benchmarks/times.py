"""python -m benchmarks.times sets tails in continuous time against Storm and SciPy.

All rates are 1. Each side builds its own model within its time, and the peers keep their defaults.
"""

import math
import tempfile
from pathlib import Path

from benchmarks.measure import measure
from benchmarks.tables import compare, heading

TRANSFERS = [([5] * 5, 13, 45), ([9] * 3, 100, 140)]
"""The buffers, the packets and the time."""
DELAYS = [([9] * 5, 60), ([46] * 3, 140)]


def certified(buffers, text):
    import symline

    return symline.compute(symline.Line(rates=1, buffers=buffers), text, digits=12).text


def _links(buffers):
    """A generator for each link, the deliveries alone, and the first relay's occupancies."""
    import numpy as np
    from scipy import sparse

    shape = [m + 1 for m in buffers]
    size, strides = math.prod(shape), [0, *np.cumprod([1, *shape[:-1]]), 0]
    held, jumps = [1, *np.unravel_index(np.arange(size), shape, order="F"), -1], []
    for i, room in enumerate([*buffers, 0]):
        at = np.flatnonzero((held[i] > 0) & (held[i + 1] < room))
        arrows = np.ones(len(at)), (at, at + strides[i + 1] - strides[i])
        jumps.append(sparse.csr_array(arrows, (size, size)))
    return [x - sparse.diags_array(x.sum(axis=1)) for x in jumps], jumps[0], jumps[-1]


def scipy_transfer(buffers, packets, time):
    import numpy as np
    from scipy import sparse
    from scipy.sparse.linalg import expm_multiply

    links, _, delivering = _links(buffers)
    counting = sparse.kron(sparse.eye_array(packets), sum(links) - delivering)
    counting += sparse.kron(sparse.eye_array(packets, k=1), delivering)
    start = np.eye(1, counting.shape[0])[0]
    return float(expm_multiply(time * counting.T.tocsr(), start).sum())


def scipy_delay(buffers, time):
    """The long-run law by BiCGSTAB, and then the line drains from just after an admission."""
    import numpy as np
    from scipy.sparse.linalg import LinearOperator, bicgstab, expm_multiply

    links, admitting, _ = _links(buffers)
    drift, size = sum(links).T.tocsr(), admitting.shape[0]
    spread = np.random.default_rng(1).random(size)
    pinned = LinearOperator(drift.shape, lambda x: x.mean() * spread - drift @ x)
    law, failed = bicgstab(pinned, spread, rtol=1e-12)
    assert not failed
    start = law @ admitting
    return float(expm_multiply(time * sum(links[1:]).T.tocsr(), start)[1:].sum() / start.sum())


def storm_transfer(buffers, packets, time):
    import stormpy

    relays = range(1, len(buffers) + 1)
    lines = ["ctmc", "module line", *(f"n{i} : [0..{m}];" for i, m in enumerate(buffers, 1))]
    lines += [f"k : [0..{packets}];", f"[] n1<{buffers[0]} -> 1 : (n1'=n1+1);"]
    lines += [
        f"[] n{i}>0 & n{i + 1}<{buffers[i]} -> 1 : (n{i}'=n{i}-1) & (n{i + 1}'=n{i + 1}+1);"
        for i in relays[:-1]
    ]
    last = f"n{relays[-1]}"
    lines += [f"[] {last}>0 & k<{packets} -> 1 : ({last}'={last}-1) & (k'=k+1);", "endmodule"]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "line.prism").write_text("\n".join(lines))
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    [wanted] = stormpy.parse_properties(f"P=? [ F<={time} k={packets} ]", program)
    built = stormpy.build_model(program, [wanted])
    found = stormpy.model_checking(built, wanted, only_initial_states=True)
    return 1 - float(str(found[built.initial_states[0]]).split()[0])


def times():
    heading()
    for buffers, packets, time in TRANSFERS:
        text = f"prob(transfer({packets}) > {time})"
        job = (
            f"`{text}`, {packets * math.prod(m + 1 for m in buffers):,} states, 12 certified digits"
        )
        ours = measure("times:certified", buffers, text)
        for name, peer, tolerance in (("Storm", "storm", 1e-4), ("SciPy", "scipy", 1e-10)):
            theirs = measure(f"times:{peer}_transfer", buffers, packets, time)
            compare(job, ours, name, theirs, tolerance)
    for buffers, time in DELAYS:
        text = f"prob(delay > {time})"
        job = f"`{text}`, {math.prod(m + 1 for m in buffers):,} states, 12 certified digits"
        ours, theirs = (
            measure("times:certified", buffers, text),
            measure("times:scipy_delay", buffers, time),
        )
        compare(job, ours, "SciPy", theirs, 1e-8)


if __name__ == "__main__":
    times()
