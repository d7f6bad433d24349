"""Corrections from the explicit matrix, by sparse LU in the order of nested dissection."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from symline.base.budget import Cost, magnitude, require_address_space
from symline.chain.classes import long_run_states
from symline.chain.floats import Floats, flows_among, sparse_cost
from symline.chain.model import Chain, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class JumpChain:
    """The explicit matrix, each row over its chance of leaving, which removes stiffness."""

    def __init__(self, chain: Chain) -> None:
        from scipy import sparse

        flows = flows_among(chain, long_run_states(chain))
        self.leave = flows.sum(axis=1)
        self.slowest = float(self.leave.min())
        self.extra_bits = math.ceil(math.log2(float(self.leave.max()) / self.slowest))
        self.jumps = sparse.diags_array(1 / self.leave) @ flows
        self.holding = self.slowest / self.leave

    @cached_property
    def system(self) -> "csr_array":
        from scipy import sparse

        return sparse.eye_array(len(self.leave), format="csr") - self.jumps


class Factored(JumpChain):
    """The unknown g takes the place of v at the state that is eliminated last."""

    def __init__(self, chain: Chain) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        super().__init__(chain)
        order = np.argsort(_dissection(chain.shape)[long_run_states(chain)], kind="stable")
        self._order, self._undo = order, np.argsort(order)
        columns = [self.system[order][:, order[:-1]], sparse.csc_array(self.holding[order, None])]
        options = {"permc_spec": "NATURAL", "diag_pivot_thresh": 0.01}
        require_address_space()
        self._factors = splu(sparse.hstack(columns, format="csc"), **options)

    def poisson(self, reward: Floats, tolerance: float) -> tuple[Floats, float]:
        values = self._factors.solve((reward / self.leave)[self._order])
        gain, values[-1] = values[-1] * self.slowest, 0
        return values[self._undo], gain

    def balance(self, source: Floats, total: float, tolerance: float) -> Floats:
        right = np.append(source[self._order[:-1]], total * self.slowest)
        return np.asarray(self._factors.solve(right, "T")[self._undo] / self.leave)


def _dissection(shape: tuple[int, ...]) -> Indices:
    """Sort keys for nested dissection: halve the longest side, and put the cutting plane last."""
    keys, cut = np.zeros(shape, dtype=np.int64), np.zeros(shape, dtype=bool)
    places = np.indices(shape, sparse=True)
    lows, highs = [x * 0 for x in places], [x * 0 + n for x, n in zip(places, shape, strict=True)]
    sides = list(shape)
    while max(sides) > 2:
        axis = sides.index(max(sides))
        place, middle = places[axis], (lows[axis] + highs[axis]) // 2
        # One more digit in base 3: 0 below the plane, 1 above it, and 2 on it.
        digit = np.select([place < middle, place > middle], [0, 1], 2)
        keys = 3 * keys + np.where(cut, 0, digit)
        cut = cut | (place == middle)
        lows[axis] = np.where(place > middle, middle + 1, lows[axis])
        highs[axis] = np.where(place < middle, middle, highs[axis])
        sides[axis] //= 2
    return keys.ravel(order="F")


def factor_cost(chain: Chain) -> tuple[Cost, float]:
    """The cost of the factors, and the seconds for each solve: every cutting plane fills in."""
    sides = [magnitude(chain.shape[axis]) for axis in chain.relays]
    entries = work = 0.0
    boxes, size = 1.0, magnitude(chain.visited)
    phases = max(1.0, size / math.prod(sides))
    cuts = [0] * len(sides)
    while size < 1e12 and max(sides) > 1:
        axis = sides.index(max(sides))
        plane = math.prod(sides) / sides[axis]
        rim = sum(min(k, 1.7) * math.prod(sides) / x for k, x in zip(cuts, sides, strict=True))
        entries += boxes * plane * (plane + 2 * rim)
        work += boxes * plane * (plane**2 / 3 + plane * rim + rim**2)
        boxes, sides[axis], cuts[axis] = 2 * boxes, (sides[axis] - 1) / 2, cuts[axis] + 1
    entries = size * chain.row_entries + (entries * phases**2 or size**2)
    seconds = 2e-8 * entries + 2e-10 * work * phases**3 + sparse_cost(chain).seconds
    return Cost(seconds, 20 * entries + 400 * size), 1.3e-9 * entries + 5e-5
