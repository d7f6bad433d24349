"""A line's chain in the formats of other tools."""

import io
from collections.abc import Callable

import networkx as nx
import sympy

from symline.algebra.ratio import sympify_text
from symline.chain.graph import state_graph
from symline.chain.matrices import matrix, state_label
from symline.codegen.prism import prism
from symline.model.line import Line


def matrix_market(line: Line, chain: str) -> str:
    from scipy.io import mmwrite

    file = io.BytesIO()
    comment = " Written by symline. Row = from; the first relay counts fastest."
    mmwrite(file, matrix(line, chain=chain).sparse(), comment=comment, symmetry="general")
    return file.getvalue().decode()


def _labelled_graph(line: Line, chain: str, write: Callable[[sympy.Expr], str]) -> nx.DiGraph:
    graph = nx.relabel_nodes(state_graph(line, chain=chain), state_label)
    for _, _, data in graph.edges(data=True):
        data.update({key: write(weight) for key, weight in data.items()})
    return graph


def graphml(line: Line, chain: str) -> str:
    return "\n".join(nx.generate_graphml(_labelled_graph(line, chain, sympify_text))) + "\n"


def dot(line: Line, chain: str) -> str:
    """In UTF-8, which is Graphviz's default. Labels are for reading, so names stay as typed."""
    edges = [
        f'  "{source}" -> "{target}" [label={_dot_string(*data.values())}];'
        for source, target, data in _labelled_graph(line, chain, str).edges(data=True)
    ]
    return "\n".join(["digraph line {", *edges, "}"]) + "\n"


def _dot_string(text: str) -> str:
    """Graphviz reads backslashes and HTML entities inside a label."""
    escapes = {"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n"}
    return '"' + "".join(escapes.get(letter, letter) for letter in text) + '"'


WRITERS = {"prism": prism, "mtx": matrix_market, "graphml": graphml, "dot": dot}
