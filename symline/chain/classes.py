"""Recurrent classes, found without building the transition matrix."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from symline.chain.model import Chain, Indices
from symline.core.budget import Cost, magnitude, require
from symline.core.errors import InputError


@dataclass(frozen=True)
class Classes:
    reached: Indices
    """The recurrent class in which the chain ends up from state 0."""
    all: list[Indices]


def long_run_states(chain: Chain) -> Indices:
    """The states that the chain keeps visiting when it starts in state 0."""
    return np.arange(chain.size) if chain.irreducible else recurrent_classes(chain).reached


@lru_cache(maxsize=1)
def recurrent_classes(chain: Chain) -> Classes:
    """Search a graph with one layer of states for each move, and so two edges a node."""
    from scipy.sparse import csgraph, csr_array

    size = chain.size
    nodes = magnitude(size * len(chain.moves))
    require(Cost(3e-7 * nodes, 120 * nodes), f"searching {chain}", "a smaller line")
    sources, targets = _edges(chain)
    count = size if chain.continuous else size * len(chain.moves)
    graph = csr_array((np.ones(len(sources)), (sources, targets)), shape=(count, count))
    _, labels = csgraph.connected_components(graph, connection="strong")
    leaky = labels[sources[labels[sources] != labels[targets]]]
    recurrent = np.flatnonzero(~np.isin(labels[:size], leaky))
    ordered = recurrent[np.argsort(labels[recurrent], kind="stable")]
    classes = np.split(ordered, np.flatnonzero(np.diff(labels[ordered])) + 1)
    classes.sort(key=lambda states: int(states[0]))

    seen = np.zeros(count, dtype=bool)
    seen[csgraph.breadth_first_order(graph, 0, return_predecessors=False)] = True
    reached = [states for states in classes if seen[states[0]]]
    if len(reached) > 1:
        raise InputError("the long run of this chain depends on chance: it has several endings")
    return Classes(reached[0], classes)


def _edges(chain: Chain) -> tuple[Indices, Indices]:
    size, layers = chain.size, 1 if chain.continuous else len(chain.moves)
    states = np.arange(size)
    sources, targets = [], []
    for k, (move, moved) in enumerate(zip(chain.moves, chain.successors(), strict=True)):
        can_stay = chain.continuous or move.weight != 1
        for possible, after in ((can_stay, states), (move.weight != 0, moved)):
            if possible:
                sources.append(states + k % layers * size)
                targets.append(after + (k + 1) % layers * size)
    return np.concatenate(sources), np.concatenate(targets)
