"""LaTeX that says what the formula says, fits its width, and compiles."""

import re
import shutil
import subprocess
from fractions import Fraction
from functools import cache

import pytest
import sympy

import symline
from symline import InputError, LimitError, Line, Value
from symline.formulas.readable import formula_latex
from symline.values.results import Facts, Table, Verbatim
from symline.writing.blocks import Prose
from symline.writing.latex import LatexPage
from symline.writing.widths import math_width, read_width

HOSTILE = (
    r"50% & $x_1$ #2 {a} ~^ \input{x} \end{verbatim} <|> ε≥Γ é Жук [b] --" + " x" * 3 + "y" * 99
)
POINT = {"e1": Fraction(2, 7), "e2": Fraction(3, 11), "e3": Fraction(5, 13), "e4": Fraction(1, 17)}


@cache
def formula(*buffers):
    return symline.capacity(Line(buffers=buffers))


def equations(latex):
    """Each displayed equation as Python, by its name, with no use of the code that wrote it."""
    rows = re.findall(r"\\begin\{align\w*\*?\}\n(.*?)\n\\end", latex, re.DOTALL)
    text = " \\\\\n".join(rows).replace("\\backslash \\\\\n&\\quad ", "")
    text = text.replace(" \\\\\n&\\quad", "").replace(" \\\\\n&=", " &=")
    text = re.sub(r"\\text\{where \}|\\(left|right|[bB]ig[lr])", "", text)
    text = re.sub(r"_\{(\d+)\}", r"\1", re.sub(r"&?\\text\{([\w ]+)\}", r"\1", text))
    text = text.replace(r"\frac", "1*").replace("}{", "}/{").replace("^", "**")
    text = re.sub(r"\\times|\\cdot", "*", text).replace("{", "(").replace("}", ")")
    pairs = (row.split(" &= ") for row in text.split(" \\\\\n"))
    products = ((k, re.sub(r"(?<=[\w)]) +(?=[\w(])", "*", x)) for k, x in pairs)
    return {k: re.sub(r"(?<![\w.])\d+(?![\d.])", r"F(\g<0>)", x) for k, x in products}


def evaluated(latex, name, point):
    found = equations(latex)

    class Scope(dict):
        def __missing__(self, key):
            return eval(found[key], {}, self)  # noqa: S307

    return Scope(point, F=Fraction)[name]


def widest_row(latex):
    rows = [row.split("&") for row in re.findall(r"^(.*&(?:=|\\quad).*?)(?: \\\\)?$", latex, re.M)]
    return max(math_width(row[0]) for row in rows) + max(math_width(row[1]) for row in rows)


@pytest.mark.parametrize("width", [345, 160])
@pytest.mark.parametrize("buffers", [(1, 2), (2, 2), (1, 1, 1)], ids=str)
def test_a_broken_formula_is_the_same_formula_and_fits(buffers, width):
    value, line = formula(*buffers), Line(buffers=buffers)
    truth = symline.capacity(Line(list(POINT.values())[: line.hops], buffers))
    shapes = [value, symline.readable(value, line), symline.readable(value, line, named=True)]
    for latex in (x.render(latex=True, width=width) for x in shapes):
        assert evaluated(latex, "capacity", POINT) == truth
        assert widest_row(latex) <= width
    assert evaluated(formula_latex(value, line, width=width), "capacity", POINT) == truth


def test_long_numbers_and_any_expression_break_too():
    fraction = symline.capacity(Line("0.31,0.47,0.23", [6, 6]), exact=True)
    latex = fraction.render(latex=True)
    assert evaluated(latex, "capacity", {}) == fraction and widest_row(latex) <= 345
    x, n = sympy.symbols("x n")
    long = sum(k * x**k for k in range(1, 25))
    minus = sympy.Mul(-1, long, evaluate=False)
    tangle = sympy.Add(minus, (1 - x / long) ** n / (3 * (2 - x) ** 2), -(2**n), evaluate=False)
    latex = Value.exact(tangle).render(latex=True, width=200)
    point = {x: Fraction(2, 3), n: 3}
    assert evaluated(latex, "value", {"x": point[x], "n": 3}) == tangle.subs(point)
    assert widest_row(latex) <= 200


def test_a_sentence_may_hold_mathematics():
    assert LatexPage(345).render([Prose("z**n", "$z^n$"), "$z$"]).split("\n\n") == [
        r"\noindent $z^n$",
        r"\noindent \$z\$",
    ]


def test_terms_are_collected_by_powers():
    assert (
        len(re.findall(r"e_\{1\}\^\{2\}", equations_text := formula(2, 2).render(latex=True))) == 2
    )
    assert len(equations_text) < len(sympy.latex(formula(2, 2).factored))


@pytest.mark.parametrize("buffers", [(1, 1), (1, 2), (2, 2), (1, 1, 1)], ids=str)
def test_a_name_is_given_only_where_it_makes_the_whole_shorter(buffers):
    line = Line(buffers=buffers)
    plain, named = (symline.readable(formula(*buffers), line, named=x) for x in (False, True))
    assert len(named.render(full=True)) <= len(plain.render(full=True))
    whole = " ".join(map(str, [named.value, *named.subexpressions.values()]))
    for name, part in named.subexpressions.items():
        uses = len(re.findall(rf"\b{name}\b", whole))
        assert (uses - 1) * len(str(part)) > (uses + 1) * len(name.name)
    assert named.subexpressions or buffers != (2, 2)


def test_widths_are_those_of_tex():
    # Measured by pdflatex with \settowidth.
    measured = {"x_{1}^{2} + 3": 27.42, r"\frac{1 - e}{e + 1}": 24.28, "1234567890": 50}
    assert all(0 <= math_width(latex) - truth + 0.01 < 2 for latex, truth in measured.items())
    assert read_width("25.4cm") == pytest.approx(read_width("10in"))
    for width in ("wide", "1pt", -300, float("nan"), r"3in\x"):
        with pytest.raises(InputError, match="the width"):
            read_width(width)


def test_writing_a_formula_out_has_a_cost():
    value = formula(3, 3)
    with symline.limits(seconds=0.005):
        for options in ({"latex": True}, {"full": True}):
            with pytest.raises(LimitError, match="writing out"):
                value.render(**options)
        assert "terms" in value.render()


def test_writing_a_formula_out_has_a_deadline_and_progress(capsys):
    with symline.show_progress(after=0):
        formula(3, 3).render(latex=True)
    assert "terms written" in capsys.readouterr().err
    with symline.limits(total_seconds=1e-9), pytest.raises(LimitError, match="ran past"):
        formula(3, 3).render(latex=True)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("width", [345, 229])
def test_pages_compile_with_no_overfull_line(width, tmp_path):
    results = [
        *(formula(*buffers) for buffers in [(1, 2), (2, 2), (1, 1, 1)]),
        symline.readable(formula(2, 2), Line(buffers=[2, 2]), named=True),
        symline.matrix(Line(buffers=[2, 2]), blocks=True),
        symline.family(Line("e", [1, "n"])),
        symline.family(Line(buffers=[1, "n"])),
        *(symline.family(Line("1/2", sizes), expand=False) for sizes in ("2,n", "1,1,1,1,n")),
        symline.two_hops(Line(buffers=["n"])),
        symline.report(Line("1/2,1/3,1/4", [2, 2])),
        symline.occupancy(Line("ε,é_1,Γ", [1, 1])),
        symline.capacity(Line("0.31,0.47,0.23", [3, 3]), digits=200),
        symline.transient(Line("0.3", 1, hops=6), epochs=50, digits=15),
    ]
    text = [
        HOSTILE,
        Facts({HOSTILE: HOSTILE}),
        Verbatim(HOSTILE),
        Table([HOSTILE, "b"], [[HOSTILE] * 2]),
    ]
    page = LatexPage(width)
    body = page.render([*(block for result in results for block in result.blocks()), *text])
    (tmp_path / "page.tex").write_text(page.document(body), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0 and "Overfull" not in run.stdout, run.stdout


def test_the_command_line_writes_nothing_but_latex(cli):
    assert cli("capacity -m 1,2 --standalone").out.startswith(r"\documentclass")
    assert widest_row(cli("capacity -m 1,2 --latex --width 6cm").out) <= read_width("6cm")
    assert r"\begin{tabular}" in cli("report -e 1/2 -m 1 --latex").out
    assert (
        cli("capacity -m 1 --width 8cm").status
        == cli("capacity -m 1 --latex --width 1").status
        == 2
    )
