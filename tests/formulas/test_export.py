import ctypes
import io
import itertools
import re
import subprocess

import networkx as nx
import numpy as np
import pytest
import sympy
from link_oracle import Model
from scipy.io import mmread

import symline
from symline import InputError, Line, Link
from symline.measures.evaluate import evaluate
from symline.quantities.named import QUANTITIES
from symline.solvers.accuracy import Accuracy

ENDS = (1e-13, 0.3, 1 - 1e-13)
CASES = [
    (Line(buffers=[2, 2]), "capacity"),
    (Line("lambda,E,I", [1, 2]), "mean_delay"),
    (Line("e", [5, 5]), "capacity"),
    (Line(success="double,0.123,t_1", buffers=[2, 1]), "lower_bound"),
    (Line(rates="a,b,1", buffers=[2, 2]), "capacity"),
]


def python_function(line, quantity, folder):
    scope = {}
    exec(symline.export(line, format="python", quantity=quantity).text, scope)  # noqa: S102
    return scope[quantity]


def c_function(line, quantity, folder):
    (folder / "f.c").write_text(symline.export(line, format="c", quantity=quantity).text)
    flags = ["-std=c99", "-pedantic", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "-o", folder / "f.so", folder / "f.c", "-lm"], check=True)
    function = getattr(ctypes.CDLL(folder / "f.so"), quantity)
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * len(line.all_symbols)
    return function


@pytest.mark.parametrize("build", [python_function, c_function])
@pytest.mark.parametrize(("line", "quantity"), CASES, ids=repr)
def test_code_keeps_its_accuracy_at_the_ends(tmp_path, build, line, quantity):
    function = build(line, quantity, tmp_path)
    for point in itertools.product(ENDS, repeat=len(line.symbols)):
        numeric = line.subs(dict(zip(line.symbols, map(sympy.Rational, point), strict=True)))
        truth = evaluate(QUANTITIES[quantity], numeric, Accuracy(exact=True))
        assert function(*point) == pytest.approx(float(truth), rel=1e-14, abs=0)
    assert "Nothing in it cancels" in symline.export(line, format="c", quantity=quantity).text


@pytest.mark.parametrize("build", [python_function, c_function])
def test_code_for_any_buffer_and_for_numbers(tmp_path_factory, build):
    truth = float(symline.capacity(Line("0.3,0.5", [4])))
    assert build(Line(buffers="n"), "capacity", tmp_path_factory.mktemp("a"))(
        0.3, 0.5, 4
    ) == pytest.approx(truth)
    assert build(Line("0.3,0.5", [4]), "capacity", tmp_path_factory.mktemp("b"))() == pytest.approx(
        truth
    )


def test_python_takes_arrays(tmp_path):
    assert python_function(Line("e", [1]), "capacity", tmp_path)(np.array([0, 0.5])).tolist() == [
        1,
        1 / 3,
    ]


@pytest.mark.parametrize("language", ["matlab", "julia"])
def test_matlab_and_julia_hold_the_same_arithmetic(language):
    line, scope = Line("end,e2,pi", [2, 1]), {"arg_1": 0.5, "e2": 0.25, "arg_3": 0.125}
    text = symline.export(line, format=language).text.replace("return", "result =")
    for name, expression in re.findall(r"^    (?!at )(\w+) = (.*?);?$", text, re.MULTILINE):
        scope[name] = sympy.sympify(re.sub(r"\.([*/^])", r"\1", expression)).subs(scope)
    assert float(scope["result"]) == pytest.approx(
        float(symline.capacity(Line("1/2,1/4,1/8", [2, 1])))
    )


def test_latex():
    assert (
        symline.export(Line("lambda", [1]), format="latex").text
        == "\\frac{1 - \\lambda}{\\lambda + 1}\n"
    )
    assert symline.export(Line("e", [1]), format="latex", form="odds").text.startswith(
        "% x = e/(1 - e)\n"
    )


def test_matrix_and_graph_files_read_back():
    line = Line("1/2,1/3,1/4", [2, 1])
    read = mmread(io.StringIO(symline.export(line, format="mtx").text))
    assert (read.toarray() == symline.matrix(line).sparse().toarray()).all()
    graph, truth = (
        nx.parse_graphml(symline.export(line, format="graphml").text),
        symline.state_graph(line),
    )
    assert graph["(1,0)"]["(0,1)"]["probability"] == str(truth[1, 0][0, 1]["probability"]) == "1/3"
    assert (
        symline.export(line, format="dot").text.count("->") == len(graph.edges) == len(truth.edges)
    )


def storm_capacity(text, constants, folder):
    stormpy = pytest.importorskip("stormpy", reason="needs the extra 'bench'")
    (folder / "m.prism").write_text(text)
    program = stormpy.parse_prism_program(str(folder / "m.prism"), prism_compatibility=True)
    if constants:
        settings = ",".join(f"{name}={value}" for name, value in constants.items())
        program, _ = stormpy.instantiate_constants(program, settings)
    [wanted] = stormpy.parse_properties('R{"deliveries"}=? [ S ]', program)
    model = stormpy.build_model[stormpy.Rational](program, [wanted])
    return str(stormpy.model_checking(model, wanted)[model.initial_states[0]]).split()[0]


@pytest.mark.parametrize("chain", ["emc", "amc"])
@pytest.mark.parametrize(
    "links",
    [{"erasures": "1/2,1/3,0,0.2"}, {"erasures": "E,1/3,I,E"}, {"rates": "1,2,3,1.5"}],
    ids=str,
)
def test_storm_gets_the_same_capacity(tmp_path, links, chain):
    line = Line(**links, buffers=[2, 1, 2])
    text, constants = symline.export(line, format="prism", chain=chain).text, {}
    if line.symbols:
        line, constants = line.subs({"E": "1/5", "I": "2/5"}), {"arg_1": "1/5", "arg_2": "2/5"}
    truth = symline.capacity(line) if chain == "emc" else symline.bounds(line).lower_bound
    assert storm_capacity(text, constants, tmp_path) == truth.text


@pytest.mark.parametrize("build", [python_function, c_function])
def test_code_for_any_buffer_is_accurate_everywhere(tmp_path, build):
    function = build(Line(buffers="n"), "capacity", tmp_path)
    for e1, e2, size in itertools.product(*[(0, 0.1 + 0.2, *ENDS, 1)] * 2, (1, 5, 60)):
        truth = symline.capacity(Line([sympy.Rational(e1), sympy.Rational(e2)], [size]), digits=17)
        assert function(e1, e2, size) == pytest.approx(float(truth), rel=1e-14, abs=0)
    for language in ("matlab", "julia"):
        assert "expm1(" in symline.export(Line(buffers="n"), format=language).text


X = sympy.Symbol("x")


@pytest.mark.parametrize(
    ("line", "constants"),
    [
        (Line("1e-10,0.5", [2]), {}),
        (Line("1e-20,1/3", [2]), {}),
        (Line("1/30000000001,0.123456789012345678901", [2]), {}),
        (Line(rates="1e30,123456789012/7", buffers=[2]), {}),
        (Line(rates=[1, X + 1], buffers=[1], step="t"), {"x": "1/2", "t": "1/4"}),
        (Line([X**2 / 10**20, (1 - X) ** 2], [2]), {"x": "1/3"}),
    ],
    ids=repr,
)
def test_storm_reads_long_numbers_and_expressions_exactly(tmp_path, line, constants):
    text = symline.export(line, format="prism").text
    assert all(int(x) < 2**31 for x in re.findall(r"(?<![\w.])\d+(?![\d.])", text))
    assert storm_capacity(text, constants, tmp_path) == symline.capacity(line.subs(constants)).text


def test_dot_keeps_names_as_they_were_typed():
    assert '[label="1 - ε"]' in symline.export(Line("ε", [1]), format="dot").text
    odd = sympy.Symbol('a"\\N&lt;')
    assert r'"a\"\\N&amp;lt;"' in symline.export(Line([odd, 0], [1]), format="dot").text


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_storm_confirms_lines_with_memory(tmp_path, seed, continuous):
    model = Model.random(seed, continuous)
    links = [Link(x.quiet, x.moving, x.runs) for x in model.links]
    rules = ["after" if x.holds else "before" for x in model.links]
    line = (
        Line(rates=links, buffers=model.buffers, blocking=rules)
        if continuous
        else Line(links, model.buffers)
    )
    chain = "amc" if seed % 3 == 0 and not line.holding else "emc"
    text = symline.export(line, format="prism", chain=chain).text
    assert (
        storm_capacity(text, {}, tmp_path)
        == symline.capacity(line.for_chain(chain), exact=True).text
    )


@pytest.mark.parametrize(
    ("line", "constants"),
    [
        (Line("e", [2, 1], burst="L"), {"e": "1/4", "L": "5/2"}),
        (Line(rates="2,3,1,2", buffers=[1, 1, 2], erlang="1,2,1,2", blocking="after"), {}),
        (Line("1/3", "1,n"), {"n": 4}),
    ],
    ids=repr,
)
def test_storm_confirms_the_named_kinds_of_link_and_a_free_buffer(tmp_path, line, constants):
    text = symline.export(line, format="prism").text
    renamed = {{"L": "arg_2"}.get(name, name): x for name, x in constants.items()}
    assert storm_capacity(text, renamed, tmp_path) == symline.capacity(line.subs(constants)).text


@pytest.mark.parametrize(
    "line",
    [Line("1/4", "n", burst=3), Line(rates="1,2", buffers="n", blocking="after")],
    ids=repr,
)
def test_no_closed_form_takes_a_line_with_memory_for_one_without(line):
    unit = line.with_buffers([1])
    for call in (
        lambda: symline.two_hops(line),
        lambda: symline.long_line_capacity(unit),
        lambda: symline.export(line, format="c"),
        lambda: symline.export(line, format="python", quantity="mean_delay"),
    ):
        with pytest.raises(InputError, match="memoryless"):
            call()
    graph = nx.parse_graphml(symline.export(unit, format="graphml").text)
    assert len(graph) == mmread(io.StringIO(symline.export(unit, format="mtx").text)).shape[0] > 2
