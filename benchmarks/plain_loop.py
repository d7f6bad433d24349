"""A plain Numba simulator, with one call of the generator for each link."""

import numba
import numpy as np


@numba.njit(cache=True)
def numba_line(epochs, hops, size, success):
    held, delivered = np.zeros(hops - 1, np.int64), 0
    for _ in range(epochs):
        for i in range(hops - 1, -1, -1):
            if (
                np.random.random() < success
                and (i == 0 or held[i - 1] > 0)
                and (i == hops - 1 or held[i] < size)
            ):
                if i > 0:
                    held[i - 1] -= 1
                if i < hops - 1:
                    held[i] += 1
                else:
                    delivered += 1
    return delivered / epochs
