"""The mean of any function of the occupancies, from a table of its values.

If the function looks only at a few sums of occupancies, such as the total, the table has an entry
for each value of those sums, and so stays small on a long line.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import sympy
from flint import fmpq

from symline.base.budget import Cost, describe_count, magnitude, require
from symline.base.errors import LimitError
from symline.chain.local import Indices
from symline.measures.means import Mean, Tabled

Sum: TypeAlias = tuple[tuple[int, int], ...]
"""Pairs of a relay and a whole coefficient of its occupancy."""
States: TypeAlias = Mapping[int, Indices]
"""For each of some relays, its occupancy in each of some states."""

_LIMB_BITS = 40
"""Of a table's values. That leaves room in 64 bits for the factors that multiply it."""
_MOST_LIMBS = 200
_ENTRY = Cost(seconds=5e-6, memory=200)
"""Evaluating a short function in fractions, and what that holds at once."""


def tabulated(
    name: str,
    function: Callable[[States], Iterable[fmpq]],
    sums: Collection[Sum],
    sizes: Sequence[int],
) -> Mean:
    """`function` must have one value on all the states in which the sums have the same values."""
    relays = sorted({relay for each in sums for relay, _ in each})
    alone: list[Sum] = [((relay, 1),) for relay in relays]
    basis = min(sorted(sums), alone, key=lambda x: math.prod(_count(each, sizes) for each in x))
    entries = math.prod(_count(each, sizes) for each in basis)
    steps = magnitude(entries) * (max(sizes[i] + 1 for i in relays) if basis != alone else 1)
    require(
        Cost(_ENTRY.seconds * magnitude(entries), (_ENTRY.memory + 16 * len(relays)) * steps),
        f"listing {describe_count(entries)} cases of {name}",
        "a function of fewer relays, or of one sum such as total",
    )
    parts = _numbering(basis, sizes)
    places, states = _witnesses(parts)
    values = list(function(states))
    scale = math.lcm(*{int(x.q) for x in values})
    if scale.bit_length() + max(x.p.bit_length() for x in values) > _LIMB_BITS * _MOST_LIMBS:
        raise LimitError(f"the values of {name} are too long.\nTry a simpler function.")
    whole = np.array([int(x.p) * (scale // int(x.q)) for x in values], dtype=object)
    stored, found = tuple((relay, x.tobytes()) for relay, x in parts.items()), Mean(())
    # The solvers take small whole numbers that are not negative.
    for sign in (1, -1):
        rest, weight = np.maximum(sign * whole, 0), sympy.Rational(sign, scale)
        while rest.any():
            table = np.zeros(entries, dtype=np.int64)
            table[places] = rest % 2**_LIMB_BITS
            if table.any():
                found += Mean.of([Tabled(stored, table.tobytes())], weight=weight)
            rest, weight = rest >> _LIMB_BITS, weight * 2**_LIMB_BITS
    return found


def _count(each: Sum, sizes: Sequence[int]) -> int:
    return 1 + sum(abs(coefficient) * sizes[relay] for relay, coefficient in each)


def _numbering(basis: Iterable[Sum], sizes: Sequence[int]) -> dict[int, Indices]:
    """Each relay's share of a number whose digits are the sums, each counted from its least."""
    parts, stride = dict[int, Indices](), 1
    for each in basis:
        for relay, coefficient in each:
            own = coefficient * np.arange(sizes[relay] + 1, dtype=np.int64)
            parts[relay] = parts.get(relay, 0) + stride * (own - own.min())
        stride *= _count(each, sizes)
    return dict(sorted(parts.items()))


def _witnesses(parts: Mapping[int, Indices]) -> tuple[Indices, States]:
    """The numbers that some state has, and one such state for each."""
    places, states = np.zeros(1, dtype=np.int64), dict[int, Indices]()
    for relay, own in parts.items():
        places, first = np.unique(np.add.outer(places, own), return_index=True)
        earlier, level = np.divmod(first, len(own))
        states = {i: x[earlier] for i, x in states.items()} | {relay: level}
    return places, states
