"""A line's chain in the formats of other tools."""

import io
import itertools
import re
from collections.abc import Callable, Iterator

import networkx as nx
import sympy

from symline.chain.graph import state_graph
from symline.chain.matrices import matrix, state_label
from symline.core.errors import LimitError
from symline.core.line import Line
from symline.core.ratio import sympify_text
from symline.formulas.program import renamings, safe_names

_MOST_PRISM_HOPS = 14


def prism(line: Line, chain: str) -> str:
    """The capacity is the property R{"deliveries"}=? [ S ]."""
    if line.hops > _MOST_PRISM_HOPS and not line.continuous:
        raise LimitError(f"a PRISM model lists 2^h outcomes, so h is at most {_MOST_PRISM_HOPS}")
    names = safe_names(line.symbols)
    last = line.hops - 1

    def number(x: sympy.Expr) -> str:
        return _prism_expression(x, names)

    lines = ['// Written by symline. The capacity is R{"deliveries"}=? [ S ].']
    lines += [f"// {note}" for note in renamings(names)]
    lines += ["ctmc" if line.continuous else "dtmc", ""]
    lines += [f"const double {name};" for name in names.values()]
    lines += [f"const double speed_{i} = {number(x)};" for i, x in enumerate(line.speeds, 1)]
    if not line.continuous:
        lines += [f"const double loss_{i} = {number(x)};" for i, x in enumerate(line.erasures, 1)]
    lines += ["", "module line"]
    lines += [f"  held_{i} : [0..{size}] init 0;" for i, size in enumerate(line.buffers, 1)]
    lines += _prism_commands(line, dropping=chain == "amc")
    lines += ["endmodule", "", 'rewards "deliveries"']
    lines += [f"  held_{last} > 0 : {number(line.rates[-1])};", "endrewards"]
    return "\n".join(lines) + "\n"


def _prism_expression(expression: sympy.Expr, names: dict[sympy.Symbol, str]) -> str:
    """A rational function in + - * / alone, since PRISM has no operator for powers."""
    if expression.is_Rational:
        return _prism_number(int(expression.p), int(expression.q))
    if expression.is_Symbol:
        return names[expression]

    def part(x: sympy.Expr) -> str:
        text = _prism_expression(x, names)
        return text if re.fullmatch(r"\w+", text) else f"({text})"

    top, bottom = sympy.fraction(sympy.together(expression))
    if bottom.free_symbols:
        return f"{part(top)}/{part(bottom)}"
    if expression.is_Pow:
        return "*".join([part(expression.base)] * int(expression.exp))
    if expression.is_Mul:
        return "*".join(map(part, expression.args))
    text = ""
    for term in expression.args:
        negative = term.could_extract_minus_sign()
        text += (" - " if negative else " + ") + _prism_expression(
            -term if negative else term, names
        )
    return text.removeprefix(" + ").strip()


def _prism_number(top: int, bottom: int) -> str:
    """Exactly. PRISM's integers have 32 bits, so longer ones are written as reals near 1."""
    if max(abs(top), bottom) < 2**31:
        return str(top) if bottom == 1 else f"{top}/{bottom}"
    shift = len(str(bottom)) - 1
    above, below = (_prism_real(x, shift) for x in (top, bottom))
    return above if bottom == 10**shift else f"{above}/{below}"


def _prism_real(whole: int, shift: int) -> str:
    """whole·10^−shift, with one digit before the point."""
    digits = str(abs(whole))
    power, sign = len(digits) - 1 - shift, "-" * (whole < 0)
    return f"{sign}{digits[0]}.{digits[1:].rstrip('0') or 0}" + (f"e{power}" if power else "")


def _prism_commands(line: Line, dropping: bool) -> Iterator[str]:
    links = range(1, line.hops + 1)
    if line.continuous:
        for link in links:
            if line.speeds[link - 1] != 0:
                yield f"  [] true -> speed_{link} : {_update(line, {link}, dropping)};"
        return
    branches = []
    for hits in itertools.product((1, 0), repeat=line.hops):
        if all(p != 1 - hit for p, hit in zip(line.speeds, hits, strict=True)):
            chance = "*".join(f"speed_{i}" if hits[i - 1] else f"loss_{i}" for i in links)
            branches.append(
                f"{chance} : {_update(line, {i for i in links if hits[i - 1]}, dropping)}"
            )
    yield "  [] true ->\n      " + "\n    + ".join(branches) + ";"


def _update(line: Line, delivering: set[int], dropping: bool) -> str:
    """The paper's equations for Y_i, for one outcome of the channels."""
    sent: dict[int, str] = {}
    stored = {}
    for i in sorted(delivering, reverse=True):
        offered = [f"held_{i - 1}>0"] if i > 1 else []
        room = [] if i == line.hops else [f"held_{i}<{line.buffers[i - 1]}"]
        room = [f"({room[0]} | {sent[i + 1]})"] if i + 1 in sent else room
        stored[i] = " & ".join(offered + room)
        sent[i] = " & ".join(offered) if dropping else stored[i]
    changes = []
    for i in range(1, line.hops):
        gain = f"+({stored[i]} ? 1 : 0)" if i in stored else ""
        loss = f"-({sent[i + 1]} ? 1 : 0)" if i + 1 in sent else ""
        changes += [f"(held_{i}'=held_{i}{gain}{loss})"] if gain or loss else []
    return " & ".join(changes) or "true"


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
