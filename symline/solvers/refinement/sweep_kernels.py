"""The compiled loops of a Gauss–Seidel sweep, on a matrix J in CSR form with no diagonal."""

import numpy as np
from numpy.typing import NDArray

from symline.base.compiled import compiled_plain
from symline.chain.floats import Floats

Unsigned = NDArray[np.uint32]


@compiled_plain
def pull_sweep(starts: Unsigned, columns: Unsigned, weights: Floats, x: Floats, b: Floats) -> None:
    """x ← b + J·x in place, from the last state to the first. An empty `b` is zero."""
    for i in range(len(x) - 1, -1, -1):
        total = b[i] if len(b) else 0.0
        for k in range(starts[i], starts[i + 1]):
            total += weights[k] * x[columns[k]]
        x[i] = total


@compiled_plain
def push_sweep(starts: Unsigned, columns: Unsigned, weights: Floats, z: Floats, y: Floats) -> None:
    """The transpose: from the first state on, each hands on its mass in z, and notes it in y."""
    for i in range(len(z)):
        mass = y[i] = z[i]
        z[i] = 0
        for k in range(starts[i], starts[i + 1]):
            z[columns[k]] += mass * weights[k]
