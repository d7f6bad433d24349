"""The names that release 188f33c defined, imported from their old modules and called as then."""

import importlib
import io
import json
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import sympy
from flint import fmpq

import symline
from symline import InputError, LimitError, Line
from symline.chain.model import Reward
from symline.chain.rules import build_chain
from symline.solvers.solve import Accuracy

STORED = Path(__file__).parent / "stored"
NAMES = json.loads((STORED / "names-1.json").read_text())
GONE = {"symline.formulas.code": ["Language"]}

# With two links that lose half, one slot is full 2/3 of the time, and the capacity is 1/3.
LINE = Line("1/2", [1])
CHAIN = build_chain(LINE)
BUSY = Reward.where(CHAIN, {0: slice(1, None)})
x, y = sympy.symbols("x y")


def old(name):
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(f"symline.{module}"), attribute)


@pytest.mark.parametrize("name", NAMES)
def test_every_name_imports(name):
    module = importlib.import_module(name)
    assert [x for x in NAMES[name] if not hasattr(module, x)] == GONE.get(name, [])


def test_old_names_load_only_when_asked_for():
    script = """
import sys, symline.plots, symline.solvers.fraction
assert not hasattr(symline.plots, "nothing") and "symline._adapters" not in sys.modules
from symline.solvers.fraction import *
assert exact_means
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(symline.__path__[0]).parent)


def test_solvers():
    assert old("solvers.fraction.exact_means")(CHAIN, [BUSY]) == [fmpq(2, 3)]
    symbolic = build_chain(Line("x", [1]))
    (formula,) = old("solvers.formula.formula_means")(symbolic, [BUSY])
    assert formula.at([fmpq(1, 4)]) == fmpq(4, 5)  # 1/(1 + x)
    mean = old("solvers.certified.certified_means")(CHAIN, [BUSY], 20)[0]
    assert mean.lower <= fmpq(2, 3) <= mean.upper < mean.lower + fmpq(1, 10**19)
    assert old("solvers.certified.float_law")(CHAIN) == pytest.approx([1 / 3, 2 / 3])
    wide = old("solvers.wide.Wide").from_integers(np.array([10**30, -1], dtype=object))
    assert (wide * 3).total() == 3 * 10**30 - 3
    assert pickle.loads(b"csymline.solvers.wide\nWide\n.") is type(wide)


def test_chains():
    assert list(Reward().vector(CHAIN)) == [1, 1]
    assert list(Reward.where(CHAIN, {0: -1}).vector(CHAIN)) == [0, 1]
    assert [list(local.targets) for local in CHAIN.maps] == [[0, 0], [1, 1]]
    assert list(old("chain.classes.recurrent_classes")(CHAIN).reached) == [0, 1]
    old("measures.rewards.require_room")(CHAIN, 8)
    with pytest.raises(LimitError):
        old("measures.rewards.require_room")(CHAIN, 1e15)
    drain = old("latency.draining.Drain")(LINE, False)
    assert list(drain.start(np.array([1, 2]), lambda chain: lambda law: law)) == [0, 1]


def test_references():
    value = old("crosscheck.references.compute")("capacity", LINE, Accuracy(exact=True))
    assert old("crosscheck.references.as_fraction")(value) == Fraction(1, 3)
    written = old("crosscheck.cells.Written").of_float(float(np.float32(1 / 3)))
    claimed = old("crosscheck.references.Claimed")(written, Fraction(1, 10**9))
    assert claimed.accuracy.digits == 22 and claimed.match(Fraction(1, 3)) is None
    assert claimed.match(written.value) == "tolerance"
    assert "single" in old("crosscheck.hints.hint")(claimed, "capacity", LINE, Fraction(1, 3))


def test_lines_of_a_sweep():
    keywords = {"erasures": ["0.5", "0.5"], "buffers": [1]}
    assert old("crosscheck.grids.line_keywords")(LINE) == keywords
    assert list(old("crosscheck.grids.entries_of")([LINE], None)) == [
        {"label": "", "line": keywords}
    ]
    lines = symline.grid({"n": "1:2"}, erasures=0.5, buffers="n")
    for entries in (lines.entries(), old("crosscheck.grids.entries_of")(lines, None)):
        assert [entry["label"] for entry in entries] == ["n=1", "n=2"]


def test_readers_take_plain_columns():
    columns, book, file = old("crosscheck.columns.Columns")(), openpyxl.Workbook(), io.BytesIO()
    book.active.append(["e", "m"])
    book.active.append([0.5, 1])
    book.save(file)
    for reader, source in {
        "tables.workbook_records": file,
        "tables.delimited_records": iter(["e,m\n", "0.5,1\n"]),
        "json_rows.json_records": io.StringIO('[{"e": 0.5, "m": 1}]'),
        "files.read_records": io.BytesIO(b"e;m\n0.5;1\n"),
    }.items():
        (record,) = old(f"crosscheck.{reader}")(source, columns=columns)
        assert record.cells == (("e", "0.5"), ("m", "1"))
    with pytest.raises(InputError, match="no header"):
        list(old("crosscheck.tables.delimited_records")(iter(["a,b\n"]), columns))


def test_code():
    long = sympy.Symbol("lambda")
    names = old("formulas.code.safe_names")([x, long])
    assert names == {x: x, long: sympy.Symbol("arg_2")}
    assert old("formulas.code.renamings")(names) == ["arg_2 stands for 'lambda'."]
    line, scope = Line("x", [1]), {}
    exec(old("formulas.code.function_code")(symline.capacity(line), line, "python"), scope)  # noqa: S102
    assert scope["capacity"](0.25) == pytest.approx(0.6)


def test_code_is_refused_for_the_value_of_another_line():
    with pytest.raises(InputError, match="of this line"):
        old("formulas.code.function_code")(symline.capacity(Line("x", [2])), Line("x", [1]), "c")


def test_claims():
    (relation,) = old("theorems.grammar.from_sympy")(1 / x > y)
    (parsed,) = old("theorems.grammar.parse")("1/x > y/2")
    for each in (relation, parsed):
        divides = map(old("theorems.grammar.divides_by_names"), (each.left, each.right))
        assert each.sign == ">" and list(divides) == [True, False]
    points = [p[x] for p in old("theorems.decide.sample_points")((x,), 5)]
    assert points[0] * 2 == 1 and [1000 * p for p in points[3:]] == [1, 999]
    old("theorems.verdicts.require_cube")(Line("x", [1]))
    with pytest.raises(InputError, match="link 1 needs"):
        old("theorems.verdicts.require_cube")(Line(rates="x,1", buffers=[1]))
    assert old("theorems.queues.alpha_as_printed")(Line("1/2", [2])).verdict == "refuted"


@pytest.mark.parametrize(("amount", "verdict"), [(x - x**2, "proved"), (x**2 - x, "refuted")])
def test_deciding_over_bare_symbols(amount, verdict):
    def claim(setting):
        assert setting.point is None or 0 < setting.point[x] < 1
        return [old("theorems.decide.Difference")(setting.lift(amount), ">")]

    assert old("theorems.decide.decide")(None, claim, symbols=(x,)).verdict == verdict


def test_certificates():
    assert old("theorems.prove.check_certificate")(STORED / "certificate-1.json").valid
    stored = json.loads((STORED / "certificate-1.json").read_text())
    fresh = symline.prove("x*x < x").certificate()
    assert fresh["version"] == old("theorems.checker.VERSION")
    for certificate in (stored, fresh):
        old("theorems.checker.check")(certificate)
        with pytest.raises(old("theorems.checker.Invalid")):
            old("theorems.checker.check")(certificate | {"claim": "x*x == x"})


def test_pictures(tmp_path):
    with old("plots.figure")(tmp_path / "a.png", rows=2) as (top, bottom):
        old("plots.draw")(symline.occupancy(LINE), top)
        lines = symline.grid({"n": "1:2"}, erasures=0.5, buffers="n")
        table = symline.sweep(lines, tmp_path / "t.csv", quantities="capacity,rbie")
        old("plots.draw")(table, bottom)
    assert old("plots.floats")(top.lines[0].get_ydata()) == pytest.approx([1 / 3, 2 / 3])
    assert len({curve.get_label() for curve in bottom.lines}) == 2
    assert list(bottom.lines[0].get_ydata()) == pytest.approx([1 / 3, 2 / 5])
    old("paper.figures.three_hop_states")(tmp_path / "b.png")
    assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in ("a.png", "b.png"))


def test_measurements():
    found = old("paper.measurements.measure")(LINE)
    assert isinstance(found, old("paper.measurements.Measurement"))
    assert (found.value.text, found.half_width) == ("0.33333333", 0)


def test_options(capsys):
    assert old("cli.options.LineOptions")("1", "1/2").build() == LINE
    assert old("cli.options.AccuracyOptions")(True).keywords == {"exact": True, "digits": None}
    old("cli.options.FormulaOutputOptions")(False, False, True).show(symline.capacity(LINE))
    assert r"\frac{1}{3}" in capsys.readouterr().out
    with old("core.parallel.cluster")(None) as executor:
        assert executor is None
