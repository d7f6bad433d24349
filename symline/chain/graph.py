"""The state graph, and what its shape says about the chain."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import networkx as nx

from symline.chain.matrices import listed, state_label, transition_entries
from symline.chain.model import Chain, State
from symline.chain.rules import build_chain
from symline.model.line import Line, takes_line
from symline.values.results import Block, Facts, Result, Table


@takes_line
def state_graph(line: Line, *, chain: str = "emc") -> nx.DiGraph:
    """The chain as a directed graph.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    chain : {"emc", "amc"}
        The exact chain, or the one in which a full relay drops packets.

    Returns
    -------
    networkx.DiGraph
        Its nodes are the states of `matrix`. An edge has an exact `probability`, or a `rate`.

    Examples
    --------
    >>> state_graph(Line("1/2", [1]))[(1,)][(0,)]
    {'probability': 1/4}
    """
    return chain_graph(build_chain(line, chain))


def chain_graph(chain: Chain) -> nx.DiGraph:
    entries, states = transition_entries(chain), listed(chain)
    graph = nx.DiGraph()
    graph.add_nodes_from(states)
    graph.add_weighted_edges_from(
        (
            (states[i], states[j], entry)
            for (i, j), entry in entries.items()
            if i != j or not chain.continuous
        ),
        weight="rate" if chain.continuous else "probability",
    )
    return graph


@dataclass(frozen=True, repr=False)
class Structure(Result):
    """Exact facts about the state graph, from `structure`.

    Symbols stand for values strictly inside their range.

    Attributes
    ----------
    irreducible
        Whether every state leads to every other.
    recurrent_classes
        The closed sets of states that lead to one another.
    periods
        One for each recurrent class; 1 in continuous time.

    Examples
    --------
    >>> found = structure(Line("1/2", [1, 1]))
    >>> found.irreducible, found.periods
    (True, (1,))
    """

    irreducible: bool
    recurrent_classes: tuple[tuple[State, ...], ...]
    periods: tuple[int, ...]

    @property
    def period(self) -> int:
        """The longest of the periods."""
        return max(self.periods)

    def blocks(self) -> Iterator[Block]:
        yield Facts({"irreducible": self.irreducible, "period": self.period, "kind": "exact"})
        rows = [(len(c), state_label(c[0]), state_label(c[-1])) for c in self.recurrent_classes]
        yield Table(("states", "first", "last"), rows, "Recurrent classes")


@takes_line
def structure(line: Line, *, chain: str = "emc") -> Structure:
    """Irreducibility, recurrent classes and their periods.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    chain : {"emc", "amc"}
        The exact chain, or the one in which a full relay drops packets.

    Returns
    -------
    Structure

    Examples
    --------
    >>> structure(Line(erasures=0, buffers=[2])).recurrent_classes
    (((1,),), ((2,),))
    """
    return graph_structure(state_graph(line, chain=chain), continuous=line.continuous)


def graph_structure(graph: nx.DiGraph, *, continuous: bool = False) -> Structure:
    in_order = {state: i for i, state in enumerate(graph)}.__getitem__
    classes = [tuple(sorted(c, key=in_order)) for c in nx.attracting_components(graph)]
    classes.sort(key=lambda states: in_order(states[0]))
    periods = [1 if continuous else _period(graph.subgraph(states)) for states in classes]
    return Structure(len(classes[0]) == len(graph), tuple(classes), tuple(periods))


def _period(graph: nx.DiGraph) -> int:
    """The gcd of all cycle lengths in a strongly connected graph."""
    depth = nx.single_source_shortest_path_length(graph, next(iter(graph)))
    return math.gcd(*(depth[u] + 1 - depth[v] for u, v in graph.edges))
