"""A chain's drift and its rewards as trains, built exactly and rounded once at the end."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import TypeVar

import numpy as np
from flint import fmpq

from symline.algebra.decimals import to_double, to_fmpq
from symline.chain.floats import Floats
from symline.chain.local import LocalMatrix
from symline.chain.model import Chain, Choice, Move, Reward, State
from symline.solvers.train.counters import counting_cores
from symline.solvers.train.trains import Train

Entry = tuple[State, State, fmpq]
"""Of a move's local matrix: from, to, and the probability or the rate."""

Key = TypeVar("Key")
Other = TypeVar("Other")

_ONE = fmpq(1)


def local_entries(chain: Chain, matrix: LocalMatrix) -> tuple[Entry, ...]:
    """Of a move's stochastic matrix or, if it races, of its generator."""
    shape = chain.shape[matrix.axes.start : matrix.axes.stop]
    states = [state[::-1] for state in np.ndindex(shape[::-1])]
    found: dict[tuple[int, int], fmpq] = defaultdict(fmpq)
    if matrix.continuous:
        found.update({(i, i): -to_fmpq(matrix.total) for i in range(matrix.size)})
    for weight, sources, distance in matrix.diagonals:
        exact = to_fmpq(weight)
        for source in sources.tolist():
            found[source, source + distance] += exact
    return tuple((states[i], states[j], x) for (i, j), x in found.items() if x)


@dataclass(frozen=True)
class _Core:
    """An exact core, by its non-zero entries [left, from, to, right]."""

    entries: dict[tuple[int, int, int, int], fmpq]
    left: int = 1
    right: int = 1

    @classmethod
    def diagonal(cls, values: Iterable[int | fmpq]) -> "_Core":
        return cls({(0, i, i, 0): fmpq(x) for i, x in enumerate(values) if x})

    def __matmul__(self, other: "_Core") -> "_Core":
        onward = defaultdict(list)
        for (c, j, k, d), y in other.entries.items():
            onward[j].append((c, k, d, y))
        found: dict[tuple[int, int, int, int], fmpq] = defaultdict(fmpq)
        for (a, i, j, b), x in self.entries.items():
            for c, k, d, y in onward[j]:
                found[a * other.left + c, i, k, b * other.right + d] += x * y
        return _Core(dict(found), self.left * other.left, self.right * other.right)

    def rounded(self, size: int) -> Floats:
        array = np.zeros((self.left, size, size, self.right))
        for index, weight in self.entries.items():
            array[index] = to_double(weight)
        return array

    def rounded_diagonal(self, size: int) -> Floats:
        array = np.zeros((self.left, size, self.right))
        for (a, i, _, b), weight in self.entries.items():
            array[a, i, b] = to_double(weight)
        return array


_Term = tuple[int, Sequence[_Core]]
"""An operator on neighbouring coordinates: the first of them, and a core for each."""


@dataclass(frozen=True)
class Drift:
    """G/pace = matrix − shift·I. Every entry of a core is the double nearest to the exact one.

    Where jumps Q are followed by settling moves U, the matrix is (Q/pace + I)·U. On settled states
    that gives the generator, and no other state is ever visited.
    """

    matrix: Train
    shift: int
    pace: fmpq
    """In continuous time the fastest rate, so that the equations have entries near 1."""

    @classmethod
    def of(cls, chain: Chain) -> "Drift":
        if not chain.continuous:
            cores = _multiplied(_terms(chain, chain.matrices, _ONE), chain.shape)
            return cls(_rounded(cores, chain.shape), 1, _ONE)
        pace = pace_of(chain)
        staying = [(0, [_Core.diagonal([1] * chain.shape[0])])] * bool(chain.settling)
        jumps = _added([*_terms(chain, chain.matrices, pace), *staying], chain.shape)
        settling = _terms(chain, chain.settling_matrices, _ONE)
        cores = _multiplied([(0, jumps), *settling], chain.shape)
        return cls(_rounded(cores, chain.shape), len(staying), pace)


def pace_of(chain: Chain) -> fmpq:
    return to_fmpq(max(matrix.total for matrix in chain.matrices))


def drift_slope(chain: Chain, move: int, tangent: Move | Choice) -> Train | None:
    """The derivative of G, where `tangent` has those of one move's weights. None for zero."""
    changed = _terms(chain, [chain.tabulate(tangent, continuous=True)], _ONE)
    if chain.continuous:
        before, after = [], _terms(chain, chain.settling_matrices, _ONE)
    else:
        parts = chain.matrices[:move], chain.matrices[move + 1 :]
        before, after = (_terms(chain, part, _ONE) for part in parts)
    cores = _multiplied([*before, *changed, *after], chain.shape)
    return _rounded(cores, chain.shape) if changed else None


def _terms(chain: Chain, matrices: Sequence[LocalMatrix], divisor: fmpq) -> list[_Term]:
    tables = ((matrix.axes, local_entries(chain, matrix)) for matrix in matrices)
    return [(axes.start, _split(x, len(axes), divisor)) for axes, x in tables if x]


def reward_operator(chain: Chain, reward: Reward) -> Train:
    """The diagonal operator that multiplies by the reward."""
    return _rounded(_reward_cores(chain, reward), chain.shape)


def reward_train(chain: Chain, reward: Reward) -> Train:
    pairs = zip(_reward_cores(chain, reward), chain.shape, strict=True)
    return [core.rounded_diagonal(size) for core, size in pairs]


def _reward_cores(chain: Chain, reward: Reward) -> list[_Core]:
    terms: list[_Term] = []
    for factors in reward.terms(chain):
        axes = range(min(factors, default=0), max(factors, default=0) + 1)
        values = [factors[k].tolist() if k in factors else [1] * chain.shape[k] for k in axes]
        terms.append((axes.start, [_Core.diagonal(x) for x in values]))
    cores = _added(terms, chain.shape)
    if reward.of_sum is None:
        return cores
    counter = (
        _Core({(a, i, i, b): fmpq(x) for (a, i, b), x in entries.items()}, left, right)
        for entries, left, right in counting_cores(reward.of_sum, chain.shape)
    )
    return [a @ b for a, b in zip(cores, counter, strict=True)]


def _rounded(cores: Sequence[_Core], shape: Sequence[int]) -> Train:
    return [core.rounded(size) for core, size in zip(cores, shape, strict=True)]


def _multiplied(terms: Sequence[_Term], shape: Sequence[int]) -> list[_Core]:
    """One operator after the other."""
    factors = [[_Core.diagonal([1] * size)] for size in shape]
    for first, cores in terms:
        for axis, core in enumerate(cores, first):
            factors[axis].append(core)
    return [reduce(_Core.__matmul__, each) for each in factors]


def _added(terms: Sequence[_Term], shape: Sequence[int]) -> list[_Core]:
    """The sum. Between two coordinates, a term has not begun, is under way, or is done."""
    last = len(shape)
    ways: list[dict[Hashable, int]] = [{} for _ in range(last + 1)]
    found: list[dict[tuple[int, int, int, int], fmpq]] = [defaultdict(fmpq) for _ in shape]

    def add(axis: int, before: Hashable, i: int, j: int, after: Hashable, weight: fmpq) -> None:
        a, b = (ways[k].setdefault(x, len(ways[k])) for k, x in ((axis, before), (axis + 1, after)))
        found[axis][a, i, j, b] += weight

    for number, (first, cores) in enumerate(terms):
        for axis, core in enumerate(cores, first):
            for (a, i, j, b), weight in core.entries.items():
                before = "not begun" if axis == first else (number, a)
                add(axis, before, i, j, "done" if core is cores[-1] else (number, b), weight)
    waiting = range(max(first for first, _ in terms))
    finished = range(min(first + len(cores) for first, cores in terms), last)
    for way, axes in (("not begun", waiting), ("done", finished)):
        for axis in axes:
            for i in range(shape[axis]):
                add(axis, way, i, i, way, _ONE)
    ranks = [max(1, len(x)) for x in ways]
    return [_Core(dict(x), ranks[k], ranks[k + 1]) for k, x in enumerate(found)]


@lru_cache(maxsize=64)
def _split(entries: tuple[Entry, ...], count: int, divisor: fmpq) -> list[_Core]:
    """A local matrix as a train, one coordinate at a time.

    Seen as a table of this coordinate's change against that of the others, it has few different
    rows, or few different columns. Those are the rank, and no arithmetic is needed.
    """
    rest = {(0, source, target): weight / divisor for source, target, weight in entries}
    cores, rank = [], 1
    for _ in range(count - 1):
        rows: dict[tuple[int, int, int], dict[tuple[State, State], fmpq]] = defaultdict(dict)
        columns: dict[tuple[State, State], dict[tuple[int, int, int], fmpq]] = defaultdict(dict)
        for (a, source, target), weight in rest.items():
            here, there = (a, source[0], target[0]), (source[1:], target[1:])
            rows[here][there] = columns[there][here] = weight
        by_row, by_column = _equal_groups(rows), _equal_groups(columns)
        if len(by_row) <= len(by_column):
            parts = [(dict.fromkeys(keys, _ONE), rows[keys[0]]) for keys in by_row]
        else:
            parts = [(columns[keys[0]], dict.fromkeys(keys, _ONE)) for keys in by_column]
        core = {(a, i, j, b): x for b, (own, _) in enumerate(parts) for (a, i, j), x in own.items()}
        rest = {(b, *key): x for b, (_, other) in enumerate(parts) for key, x in other.items()}
        cores.append(_Core(core, rank, len(parts)))
        rank = len(parts)
    return [*cores, _Core({(a, i, j, 0): x for (a, (i,), (j,)), x in rest.items()}, rank)]


def _equal_groups(lines: Mapping[Key, Mapping[Other, fmpq]]) -> list[list[Key]]:
    groups = defaultdict(list)
    for key, line in lines.items():
        groups[frozenset(line.items())].append(key)
    return list(groups.values())
