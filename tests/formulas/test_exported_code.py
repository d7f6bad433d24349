"""Exported functions are run, and compared with a brute force at the very same doubles."""

import functools
import random

import mpmath
import networkx as nx
import numpy as np
import oracle
import pytest
import sympy
from runners import RUNNERS, in_python

import symline
from symline import Line
from symline.algebra.scaled import evaluate
from symline.codegen import code

x, y = sympy.symbols("x y")
WIDE = mpmath.MPContext()
WIDE.dps = 30


@pytest.fixture(autouse=True)
def each_formula_is_found_once(monkeypatch):
    for name in ("evaluate", "as_quotient"):
        monkeypatch.setattr(code, name, functools.cache(getattr(code, name)))


def run(line, quantity, points, folder):
    return {
        language: runner(
            symline.export(line, format=language, quantity=quantity).text, quantity, points, folder
        )
        for language, runner in RUNNERS.items()
    }


def transitions(line, chain, state):
    if not line.continuous:
        chances = oracle.outcomes([oracle.exact(e) for e in line.erasures])
    else:
        chances = zip(np.eye(line.hops, dtype=int).tolist(), line.rates, strict=True)
    return [(oracle.epoch(state, x, line.buffers, chain)[0], WIDE.convert(w)) for x, w in chances]


def truth(line, quantity, point):
    """By removing the states that an empty line reaches, in 30 digits and with no subtraction."""
    line = line.subs(dict(zip(line.all_symbols, map(sympy.Rational, point), strict=True)))
    if quantity == "upper_bound":
        line = line.with_buffers(np.cumsum(line.buffers))
    chain, graph = "amc" if "bound" in quantity else "emc", nx.DiGraph()
    for state in oracle.states(line.buffers):
        graph.add_node(state, earned=np.array([1, state[-1] > 0, sum(state)], dtype=object))
        for after, weight in transitions(line, chain, state):
            add_flow(graph, state, after, weight)
    reached = graph.subgraph(nx.dfs_preorder_nodes(graph, (0,) * len(line.buffers)))
    [lasting] = nx.attracting_components(reached)
    graph = nx.DiGraph(graph.subgraph(lasting))
    for state in sorted(lasting)[:0:-1]:
        leave = sum(edge["flow"] for edge in graph[state].values())
        for before in graph.predecessors(state):
            share = graph[before][state]["flow"] / leave
            graph.nodes[before]["earned"] += graph.nodes[state]["earned"] * share
            for after, edge in graph[state].items():
                add_flow(graph, before, after, share * edge["flow"])
        graph.remove_node(state)
    time, busy, held = graph.nodes[min(lasting)]["earned"]
    delivered = busy * WIDE.convert(line.rates[-1])
    return float(held / delivered if quantity == "mean_delay" else delivered / time)


def add_flow(graph, source, target, flow):
    if flow and source != target:
        graph.add_edge(source, target, flow=flow + graph[source].get(target, {"flow": 0})["flow"])


def probability(draw, top=1.0):
    small = 10 ** draw.uniform(-15, 0)
    return top * draw.choice([small, 1 - small, draw.random()])


def rate(draw):
    return 10 ** draw.uniform(-9, 9)


def size(draw):
    return draw.choice([1, 2, 3, 4, draw.randint(5, 25), draw.randint(5, 100)])


RANGES = [
    (Line("x,0.01", [199]), "capacity", [probability], [[0.012], [0.01], [0], [1]]),
    (Line("x,0.01", [40]), "mean_delay", [probability], [[0.02], [1e-100]]),
    (Line(rates="a,b", buffers=[60]), "capacity", [rate] * 2, [[1e3, 2e3], [1e-6, 2e-6], [0, 0]]),
    (Line(rates="x,3,2.99", buffers=[4, 4]), "capacity", [rate], [[100], [1e100]]),
    (Line(rates="a,b,c", buffers=[2, 2]), "upper_bound", [rate] * 3, [[1e-100, 1e100, 1]]),
    (Line(buffers=[2, 1]), "mean_delay", [probability] * 3, [[0, 0, 0], [1e-100] * 3]),
    (Line(buffers=[3]), "mean_delay", [probability] * 2, [[0, 1e-100], [1e-100, 0]]),
    (Line(buffers=[2, 1]), "capacity", [probability] * 3, [[0, 0, 0], [1, 0.5, 1], [0, 1e-100, 0]]),
    (Line(success="a,b,c", buffers=[1, 1]), "capacity", [probability] * 3, [[1e-100] * 3]),
    (Line([3 * x, x], [30]), "capacity", [lambda d: probability(d, 1 / 3)], [[1 / 3]]),
    (Line(rates="a,2", buffers=[40], step=0.1), "mean_delay", [lambda d: probability(d, 10)], []),
    (Line(buffers="n"), "mean_delay", [probability] * 2 + [size], [[0.3, 0.3, 300], [0, 0, 5]]),
    (Line(rates="a,b", buffers="n"), "capacity", [rate] * 2 + [size], [[1e100, 1e-100, 300]]),
    (Line(buffers="1,n"), "capacity", [probability] * 3 + [size], [[0, 0, 0, 3], [1, 0, 1, 3]]),
    (Line(buffers="n,2"), "lower_bound", [probability] * 3 + [size], [[0, 0, 0.5, 4]]),
    (Line(rates="a,b,c,1", buffers="1,n,1"), "mean_delay", [rate] * 3 + [size], []),
]


@pytest.mark.parametrize(
    ("line", "quantity", "kinds", "chosen"), RANGES, ids=[f"{c[0]}-{c[1]}" for c in RANGES]
)
def test_code_has_twelve_digits_over_the_whole_range(tmp_path, line, quantity, kinds, chosen):
    draw = random.Random(repr(line))
    points = chosen + [[kind(draw) for kind in kinds] for _ in range(4)]
    wanted = [truth(line, quantity, point) for point in points]
    for language, found in run(line, quantity, points, tmp_path).items():
        assert found == pytest.approx(wanted, rel=1e-12, abs=0), language


def test_integer_arrays_do_not_wrap_around():
    scope = {}
    exec(symline.export(Line(rates="a,b,c", buffers=[3, 3]), format="python").text, scope)  # noqa: S102
    found = scope["capacity"](np.array([[10], [10]]), np.array([20, 20, 20]), 30)
    assert found == pytest.approx(np.full((2, 3), 9.306807873318244), rel=1e-14)


@pytest.mark.parametrize("buffers", ["1,1", "4,4", "1,n", "n"])
def test_no_line_gives_no_number(tmp_path, buffers):
    sizes = [3] * ("n" in buffers)
    points = [[-0.1, *sizes], [1.5, *sizes]] + [[0.5, 2.5], [0, 2.5], [0.5, 0]] * len(sizes)
    for found in run(Line("e", buffers), "capacity", points, tmp_path).values():
        assert np.isnan(found).all()


def test_a_symbolic_step_is_accurate_but_warns_of_its_one_subtraction(tmp_path):
    line, points = Line(rates="a,b", buffers=[60], step="t"), [[3, 0.25, 2.5], [1e6, 1e-9, 2e6]]
    wanted = [truth(line, "mean_delay", point) for point in points]
    for found in run(line, "mean_delay", points, tmp_path).values():
        assert found == pytest.approx(wanted, rel=1e-12)
    assert symline.export(line, format="c").warnings


def test_code_that_subtracts_says_so():
    found = symline.export(Line([x * y, x - y], [2]), format="python")
    assert "may lose digits" in found.warnings[0]
    assert "may lose digits" in found.text
    assert "Nothing in it cancels" not in found.text


@pytest.mark.parametrize(
    ("line", "points"),
    [
        (Line("x,0.01", [99]), [[0.012], [0.01], [1e-300], [1]]),
        (Line(rates="a,b", buffers=[60]), [[1e3, 2e3], [1e-6, 2e-6], [0.5, 1e9]]),
        (Line(rates="a,3", buffers=[40], step="t"), [[2.9, 0.3], [3, 1e-9]]),
        (Line(rates=[x + 1, 2], buffers=[30]), [[-0.999], [5]]),
    ],
    ids=repr,
)
def test_a_formula_is_evaluated_as_accurately_without_exporting_it(line, points):
    found = evaluate(symline.capacity(line).raw, np.transpose(points))
    assert found == pytest.approx([truth(line, "capacity", p) for p in points], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("line", "points"),
    [
        (Line("e", [2], burst=3), [[0.3], [1e-9], [0.749]]),
        (Line("1/4,1/3", [2], burst="L"), [[1], [2.5], [1e9]]),
        (Line(rates="a,b", buffers=[3], erlang="1,2", blocking="after"), [[1e-9, 1e9], [3, 2]]),
    ],
    ids=repr,
)
def test_code_for_links_with_memory(tmp_path, line, points):
    settings = [dict(zip(line.symbols, map(sympy.Rational, x), strict=True)) for x in points]
    wanted = [float(symline.mean_delay(line.subs(x))) for x in settings]
    for found in run(line, "mean_delay", points, tmp_path).values():
        assert found == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    ("line", "point", "rate", "delay"),
    [
        (Line("0", "n"), [3], 1, 1),
        (Line("0", "2,n"), [3], 1, 2),
        (Line("e", [2], burst=5), [0], 1, 1),
        (Line(gilbert="p,r,0,1", buffers=[2]), [0, 0.5], 1, 1),
        (Line(rates="a,b", buffers=[4], step="t"), [2, 0.5, 2], 2, 0.5),
        (Line(rates="2,2,2", buffers="1,n", step="t"), [0.5, 3], 2, 1),
    ],
    ids=repr,
)
def test_on_perfect_links_no_packet_waits(tmp_path, line, point, rate, delay):
    for quantity, wanted in (("capacity", rate), ("mean_delay", delay)):
        (tmp_path / quantity).mkdir()
        for language, found in run(line, quantity, [point], tmp_path / quantity).items():
            assert found == pytest.approx([wanted], rel=1e-12), language


@pytest.mark.parametrize(
    ("line", "point"),
    [
        (Line("a,1/4", [2], burst=[None, 3]), (1.0,)),
        (Line(rates="a,b", buffers=[1], erlang=2), (0.0, 1.0)),
    ],
    ids=str,
)
def test_a_dead_link_beside_memory_gives_an_endless_delay(tmp_path, line, point):
    text = symline.export(line, format="python", quantity="mean_delay").text
    assert list(in_python(text, "mean_delay", [point], tmp_path)) == [np.inf]
