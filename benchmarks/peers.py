"""What a researcher would write without symline, each by the best method that we know of.

Every function builds its own model and returns a capacity. A formula is returned as a function
that gives its value at `POINT`, so that checking it is not timed.
"""

import itertools
import math
import tempfile
from fractions import Fraction
from pathlib import Path

POINT = [Fraction(2, 7), Fraction(3, 5), Fraction(1, 9), Fraction(4, 11)]


def _transitions(buffers, weights):
    """(from, to, weight) for every state and channel outcome; weights are (erased, delivered)."""
    states = [s[::-1] for s in itertools.product(*(range(m + 1) for m in reversed(buffers)))]
    index = {state: i for i, state in enumerate(states)}
    for outcome in itertools.product((0, 1), repeat=len(weights)):
        weight = math.prod(pair[hit] for pair, hit in zip(weights, outcome, strict=True))
        for state in states:
            held = [1, *state, -1]
            for i in reversed(range(len(weights))):
                if outcome[i] and held[i] and (i == len(buffers) or held[i + 1] < buffers[i]):
                    held[i], held[i + 1] = held[i] - 1, held[i + 1] + 1
            yield index[state], index[tuple(held[1:-1])], weight


def sympy_formula(buffers, common, method):
    """Fraction-free over the polynomial ring, by "nullspace" or "charpoly"; one cancellation."""
    from sympy import ZZ, symbols
    from sympy.polys.matrices import DomainMatrix

    ring = ZZ[symbols("e1:2" if common else f"e1:{len(buffers) + 2}")]
    erasures = ring.gens * (len(buffers) + 1 if common else 1)
    size = math.prod(m + 1 for m in buffers)
    rows = [[-ring.one if i == j else ring.zero for i in range(size)] for j in range(size)]
    for i, j, weight in _transitions(buffers, [(e, 1 - e) for e in erasures]):
        rows[j][i] += weight
    if method == "nullspace":
        [law] = DomainMatrix(rows[:-1], (size - 1, size), ring).to_sparse().nullspace().to_list()
    else:
        system = DomainMatrix([*rows[:-1], [ring.one] * size], (size, size), ring)
        right = DomainMatrix([[ring.zero]] * (size - 1) + [[ring.one]], (size, 1), ring)
        law = system.solve_den(right, method=method)[0].to_list_flat()
    busy = sum(law[size // (buffers[-1] + 1) :], ring.zero)
    top, bottom = (busy * (1 - erasures[-1])).cancel(sum(law, ring.zero))

    def at(polynomial):
        return sum(int(c) * math.prod(map(pow, POINT, k)) for k, c in polynomial.terms())

    return lambda: at(top) / at(bottom)


def storm_formula(model):
    """Storm's default parametric solver, which beats its state elimination here."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "line.prism").write_text(model)
        program = stormpy.parse_prism_program(str(Path(folder) / "line.prism"))
    [wanted] = stormpy.parse_properties('R{"deliveries"}=? [ S ]', program)
    built = stormpy.build_model[stormpy.RationalFunction](program, [wanted])
    formula = stormpy.model_checking(built, wanted, only_initial_states=True)
    names = sorted(built.collect_all_parameters(), key=str)
    point = [stormpy.numbers.RationalFunctionCoefficient(str(x)) for x in POINT]
    return lambda: str(
        formula[built.initial_states[0]].evaluate(dict(zip(names, point, strict=False)))
    )


def flint_fraction(buffers):
    """A dense solve over the integers, at ε = 1/4."""
    from flint import fmpz_mat

    size, hops = math.prod(m + 1 for m in buffers), len(buffers) + 1
    system = fmpz_mat(size, size)
    for i, j, weight in _transitions(buffers, [(1, 3)] * hops):
        system[j, i] += weight
    for i in range(size):
        system[i, i] -= 4**hops
        system[0, i] = 1
    law = system.solve(fmpz_mat(size, 1, [1] + [0] * (size - 1))).entries()
    return 3 * (1 - sum(law[: size // (buffers[-1] + 1)])) / 4


def _scipy_law(buffers):
    """The sparse matrix as a product of one matrix for each link, then ARPACK, at ε = 1/4."""
    import numpy as np
    from scipy import sparse
    from scipy.sparse.linalg import eigs

    shape = [m + 1 for m in buffers]
    size, strides = math.prod(shape), [0, *np.cumprod([1, *shape[:-1]]), 0]
    index = np.arange(size, dtype=np.int32)
    held = [1, *np.unravel_index(index, shape, order="F"), -1]
    identity = matrix = sparse.eye_array(size, format="csr")
    for i in reversed(range(len(buffers) + 1)):
        moves = (held[i] > 0) & (held[i + 1] < [*buffers, 0][i])
        after = (index + moves * (strides[i + 1] - strides[i])).astype(np.int32)
        link = sparse.csr_array(
            (np.ones(size), after, np.arange(size + 1, dtype=np.int32)), (size, size)
        )
        matrix = matrix @ (0.25 * identity + 0.75 * link)
    law = eigs(matrix.T, k=1, tol=1e-13, v0=np.ones(size))[1][:, 0].real
    return law / law.sum(), held[1:-1]


def scipy_digits(buffers):
    law, held = _scipy_law(buffers)
    return float(0.75 * law[held[-1] > 0].sum())


def scipy_wip(buffers):
    law, held = _scipy_law(buffers)
    return float(law @ sum(held))


def simpy_line(epochs, hops, size, success):
    """One process for each link. Later links wake a moment earlier, as the model demands."""
    import random

    import simpy

    world, draw = simpy.Environment(), random.Random(1).random
    held = [math.inf, *[0] * hops]

    def link(i):
        yield world.timeout((hops - i) / (hops + 1))
        while True:
            if draw() < success and held[i] and (i == hops - 1 or held[i + 1] < size):
                held[i], held[i + 1] = held[i] - 1, held[i + 1] + 1
            yield world.timeout(1)

    for i in range(hops):
        world.process(link(i))
    world.run(epochs)
    return held[-1] / epochs
