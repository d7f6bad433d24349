"""Claims about the shape of the chain. They need no closed form, so they reach far.

Every non-zero entry of the matrix is a sum of products of p_i and ε_i, and so is positive while
those lie strictly between 0 and 1. The zero pattern therefore speaks for all such values.
"""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache

import networkx as nx
import numpy as np
import sympy

from symline.base.budget import Cost, magnitude, require
from symline.base.progress import report_progress
from symline.chain.graph import graph_structure, state_graph
from symline.chain.matrices import Level, matrix, state_label
from symline.chain.model import Chain, Indices
from symline.chain.rules import build_chain
from symline.model.line import Line
from symline.model.rules import DROP, WAIT
from symline.proofs.decide import decide
from symline.proofs.domain import domain_of
from symline.proofs.sampling import sample_points
from symline.proofs.setting import Difference
from symline.proofs.verdicts import Finding, Verdict, describe

_WIDEST_PATTERN = 24


@lru_cache(maxsize=1)
def levels_of(line: Line) -> Sequence[Level]:
    """The four parts of Lemma 1 share them, during one call of `verify`."""
    return matrix(line).levels


def _finding(line: Line, holds: bool, evidence: str, detail: str = "") -> Finding:
    """A fact about the zero pattern holds, or fails, at every point alike."""
    verdict: Verdict = "proved" if holds else "refuted"
    domain = domain_of(line)
    point = None if holds else next(iter(sample_points(domain, 1)), None)
    scope = f"for instance at {describe(point)}" if point else str(domain)
    return Finding(verdict, f"{evidence}, {scope}", point, detail)


def _pattern(name: str, block: sympy.Matrix) -> str:
    cell = math.ceil(block.rows / _WIDEST_PATTERN)
    marks = {(i // cell, j // cell) for i, j in block.todok()}
    side = range(math.ceil(block.rows / cell))
    rows = [" ".join("x" if (i, j) in marks else "." for j in side) for i in side]
    return "\n".join(
        [name + (f" (each mark is {cell} x {cell} entries)" if cell > 1 else ""), *rows]
    )


def lemma_1a(line: Line) -> Finding:
    inner = levels_of(line)[1:-1]
    differences = {
        entry
        for level in inner[1:]
        for name in ("down", "within", "up")
        if getattr(level, name) != getattr(inner[0], name)
        for entry in (getattr(level, name) - getattr(inner[0], name)).todok().values()
    }
    if differences:
        return decide(
            line,
            lambda at: [Difference(at.lift(x), "==", "two levels' entries") for x in differences],
        )
    if len(inner) < 2:
        return _finding(line, True, "there are no two interior levels to differ")
    return _finding(line, True, f"the {len(inner)} interior levels agree entry by entry")


def lemma_1b(line: Line) -> Finding:
    blocks = {x.occupancy: x.down for x in levels_of(line) if x.down is not None}
    for level, block in blocks.items():
        if any(i > j for i, j in block.todok()):
            return _finding(line, False, f"Gamma-[{level}] has an entry below its diagonal")
    diagonals = {k: Counter(block[i, i] for i in range(block.rows)) for k, block in blocks.items()}
    floor, size = line.success[-1] * math.prod(line.erasures[:-1]), blocks[1].rows
    entries = {entry for diagonal in diagonals.values() for entry in diagonal}
    found = decide(
        line,
        lambda at: [
            *(Difference(at.lift(x), ">", "a diagonal entry and zero") for x in entries),
            *(
                Difference(at.lift(x - floor), ">=", "a diagonal entry and its bound")
                for x in entries
            ),
        ],
    )

    def product(factors: dict[sympy.Expr, int]) -> str:
        if line.symbols:
            return str(sympy.Mul(*(x**k for x, k in factors.items())))
        return " * ".join(f"({x})**{k}" for x, k in factors.items())

    shown = dict.fromkeys((1, len(blocks)))
    detail = [_pattern("Gamma-[1]", blocks[1])]
    detail += [f"det Gamma-[{k}] = {product(diagonals[k])}" for k in shown]
    detail += [f"the paper's bound: det >= {product({floor: size})}"]
    found = found.saying(f"they are upper triangular, and no diagonal entry is 0 or below {floor}")
    return dataclasses.replace(found, detail="\n".join(detail))


def lemma_1c(line: Line) -> Finding:
    if line.hops == 2:
        return Finding("not-applicable", "it is stated for more than two hops")
    blocks = {x.occupancy: x.up for x in levels_of(line) if x.up is not None}
    for level, block in blocks.items():
        if any(i < j for i, j in block.todok()):
            return _finding(line, False, f"Gamma+[{level}] has an entry above its diagonal")
        if all(block[i, i] != 0 for i in range(block.rows)):
            return _finding(
                line, False, f"Gamma+[{level}] is triangular with no zero on its diagonal"
            )
    evidence = "they are lower triangular, with a zero on the diagonal"
    return _finding(line, True, evidence, _pattern("Gamma+[0]", blocks[0]))


def lemma_1d(line: Line) -> Finding:
    """I − Ω is regular just when every state of the level has a path out of it."""
    levels = levels_of(line)
    for level in levels:
        exits = [i for x in (level.down, level.up) if x is not None for i, _ in x.todok()]
        graph = nx.DiGraph([*level.within.todok(), *((i, "out") for i in exits)])
        graph.add_node("out")
        if len(nx.ancestors(graph, "out")) < level.within.rows:
            return _finding(line, False, f"some states can never leave level {level.occupancy}")
    evidence = "every state has a path out of its level, so Omega has spectral radius below 1"
    return _finding(line, True, evidence, _pattern("Omega[1]", levels[1].within))


def ergodic(line: Line) -> Finding:
    graph = state_graph(line)
    found, count = graph_structure(graph, continuous=line.continuous), len(graph)
    if not found.irreducible:
        size = len(found.recurrent_classes[0])
        return _finding(line, False, f"a closed class holds only {size} of the {count:,} states")
    evidence = f"the graph of {count:,} states is strongly connected, with period {found.period}"
    return _finding(line, found.period == 1, evidence)


def row_entries(line: Line) -> Finding:
    most = max(degree for _, degree in state_graph(line).out_degree)
    bound = min(3 ** (line.hops - 1), line.state_count)
    return _finding(line, most <= bound, f"the fullest row has {most} entries against {bound}")


def _outcomes(chain: Chain) -> Iterator[tuple[list[int], Indices]]:
    """For each outcome of the channels, where every state goes."""
    successors = chain.successors()
    for outcome in np.ndindex(*[2] * len(successors)):
        after = np.arange(chain.size)
        for delivers, targets in zip(outcome, successors, strict=True):
            after = targets[after] if delivers else after
        yield list(outcome[::-1]), after


def theorem_1(line: Line) -> Finding:
    """The induction step: order between the chains survives every epoch."""
    pairs = math.prod((m + 1) * (m + 2) // 2 for m in line.buffers)
    work = magnitude(pairs * 2**line.hops * line.hops)
    require(
        Cost(4e-9 * work, 60 * magnitude(pairs)), "checking every pair of states", "a smaller line"
    )
    # Every outcome of the channels is tried, so their memory does not matter.
    exact, dropping = (build_chain(Line(buffers=line.buffers, blocking=x)) for x in (WAIT, DROP))
    high = low = np.zeros(1, dtype=np.int64)
    for size in exact.shape[::-1]:
        more, fewer = np.tril_indices(size)
        high, low = (size * high[:, None] + more).ravel(), (size * low[:, None] + fewer).ravel()
    states = np.array(exact.states(), dtype=np.int32).T
    both = zip(_outcomes(exact), _outcomes(dropping), strict=True)
    for done, ((outcome, upper), (_, lower)) in enumerate(both):
        report_progress("patterns of erasures checked", done, 2**line.hops)
        for held in states:
            if (broken := np.flatnonzero(held[upper][high] < held[lower][low])).size:
                start = (state_label(exact.state(x[broken[0]])) for x in (high, low))
                return _finding(
                    line,
                    False,
                    f"from {' and '.join(start)} the outcome {outcome} breaks the order",
                )
    evidence = (
        f"all {pairs:,} ordered pairs of states stay in order under all {2**line.hops} channel "
        "outcomes"
    )
    return Finding("proved", f"{evidence}, so it holds at every epoch, whatever the channels do")
