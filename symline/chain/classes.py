"""Recurrent classes, found without building the transition matrix."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from symline.base.budget import Cost, magnitude, require
from symline.base.errors import InputError
from symline.chain.model import Chain, Indices

_SMALL = 5000
"""The most states of a chain whose classes are kept for others like it."""


@dataclass(frozen=True)
class Classes:
    endings: list[Indices]
    """The recurrent classes in which the chain can end up from its start."""
    all: list[Indices]
    reachable: Indices

    @property
    def reached(self) -> Indices:
        """The only ending."""
        if len(self.endings) > 1:
            raise InputError("the long run of this chain depends on chance: it has several endings")
        return self.endings[0]


def long_run_states(chain: Chain) -> Indices:
    """The states that the chain keeps visiting when it starts in state 0."""
    if chain.irreducible:
        return np.arange(chain.size)
    first, *others = recurrent_classes(chain).endings
    if others and chain.phases:
        raise InputError(
            "the long run of this line depends on the phases in which its links start, as when "
            "two channels alternate strictly and so stay in step or out of step.\n"
            "Give their transitions a probability slightly below 1."
        )
    if others:
        raise InputError(
            "the long run of this chain depends on chance: it can end in several closed sets"
        )
    return first


def listed_states(chain: Chain) -> Indices:
    """The states shown to users: without the points of the grid that mean nothing."""
    whole = chain.irreducible or not chain.has_gaps
    return np.arange(chain.size) if whole else recurrent_classes(chain).reachable


@lru_cache(maxsize=1)
def recurrent_classes(chain: Chain) -> Classes:
    """The lines of a table often differ only in their links' speeds, and then share one search."""
    return _search(chain) if chain.size > _SMALL else _search_once(_Graph(chain, _pattern(chain)))


@dataclass(frozen=True)
class _Graph:
    chain: Chain = field(compare=False)
    pattern: Hashable


def _pattern(chain: Chain) -> Hashable:
    """All that `_search` reads: where each move can lead, and in epochs where it can stay."""
    moves = tuple(
        (
            matrix.axes,
            tuple(
                x.targets.tobytes() for w, x in zip(matrix.weights, matrix.maps, strict=True) if w
            ),
            ()
            if chain.continuous
            else tuple(x.tobytes() for _, x, far in matrix.diagonals if not far),
        )
        for matrix in (*chain.matrices, *chain.settling_matrices)
    )
    return chain.shape, chain.continuous, chain.phases, chain.starts, len(chain.moves), moves


@lru_cache(maxsize=128)
def _search_once(graph: _Graph) -> Classes:
    return _search(graph.chain)


def _search(chain: Chain) -> Classes:
    """Search a graph with one layer of states for each move, and so few edges a node."""
    from scipy.sparse import csgraph, csr_array

    size = chain.size
    # A point of a sparse grid costs about half of what an edge does.
    count = len(chain.branches)
    nodes = magnitude(chain.visited * count + size // 2 if chain.is_sparse else size * count)
    require(Cost(3e-7 * nodes, 120 * nodes), f"searching {chain}", "a smaller line")
    root = size if chain.continuous else size * len(chain.moves)
    choices = dict(zip(chain.phases, chain.starts, strict=False))
    corners = np.meshgrid(*(choices.get(axis, (0,)) for axis in range(len(chain.shape))))
    starts = np.ravel_multi_index(corners, chain.shape, order="F").ravel()
    sources, targets = _edges_from(chain, starts) if chain.is_sparse else _edges(chain)
    sources, targets = np.append(sources, [root] * len(starts)), np.append(targets, starts)
    graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(root + 1, root + 1))
    seen = np.zeros(root + 1, dtype=bool)
    seen[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    _, labels = csgraph.connected_components(graph, connection="strong")
    leaky = labels[sources[labels[sources] != labels[targets]]]
    searched = np.flatnonzero(seen[:size]) if chain.is_sparse else np.arange(size)
    recurrent = searched[~np.isin(labels[searched], leaky)]
    ordered = recurrent[np.argsort(labels[recurrent], kind="stable")]
    classes = np.split(ordered, np.flatnonzero(np.diff(labels[ordered])) + 1)
    classes.sort(key=lambda states: int(states[0]))
    endings = [states for states in classes if seen[states[0]]]
    return Classes(endings, classes, np.flatnonzero(seen[:size]))


def _edges_from(chain: Chain, starts: Indices) -> tuple[Indices, Indices]:
    """Only among the states that can be reached, which hold the chain's one class."""
    seen, fresh, edges = np.zeros(chain.size, dtype=bool), starts, []
    while len(fresh):
        seen[fresh] = True
        edges.append(np.hstack([pair for _, *pair in chain.jumps_from(fresh)]))
        targets = edges[-1][1]
        fresh = np.unique(targets[~seen[targets]])
    sources, targets = np.hstack(edges)
    return sources, targets


def _edges(chain: Chain) -> tuple[Indices, Indices]:
    size, layers = chain.size, 1 if chain.continuous else len(chain.moves)
    settled, sources, targets = chain.settled(), [np.arange(0)], [np.arange(0)]
    for k, matrix in enumerate(chain.matrices):
        for _, local, distance in matrix.diagonals:
            if distance or not chain.continuous:
                states = matrix.spread(local, size)
                sources.append(states + k % layers * size)
                targets.append(settled[states + distance * matrix.inner] + (k + 1) % layers * size)
    if chain.settling:
        sources.append(np.arange(size))
        targets.append(settled)
    return np.concatenate(sources), np.concatenate(targets)
