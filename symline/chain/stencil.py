"""The compiled inner loop of the matrix-free operator."""

import numpy as np
from numpy.typing import NDArray

from symline.base.compiled import compiled_plain


@compiled_plain
def apply_stencil(
    source: NDArray[np.float64],
    target: NDArray[np.float64],
    margin: int,
    coefficients: NDArray[np.float64],
    offsets: NDArray[np.int64],
    run: int,
) -> None:
    """target[j] = Σ_d coefficients[d, (j // run) % period] · source[j + offsets[d]].

    The first two diagonals share a pass, since most moves have no more.
    """
    period, end = coefficients.shape[1], len(source) - margin
    second = min(1, len(offsets) - 1)
    length = period if run == 1 else run
    phase = 0
    for start in range(margin, end, length):
        count = min(length, end - start)
        out, here = target[start : start + count], source[start:]
        there = source[start + offsets[second] :]
        if run == 1:
            own, other = coefficients[0], coefficients[second]
            for j in range(count):
                out[j] = own[j] * here[j] + second * other[j] * there[j]
        else:
            stay, go = coefficients[0, phase], second * coefficients[second, phase]
            for j in range(count):
                out[j] = stay * here[j] + go * there[j]
        for d in range(2, len(offsets)):
            there = source[start + offsets[d] :]
            if run == 1:
                for j in range(count):
                    out[j] += coefficients[d, j] * there[j]
            elif coefficients[d, phase] != 0:
                for j in range(count):
                    out[j] += coefficients[d, phase] * there[j]
        phase = phase + 1 if phase + 1 < period else 0
