"""A symbol's name stays text in LaTeX, in Markdown and in pictures."""

import re
import shutil
import subprocess
from functools import cache

import pytest
import sympy
from matplotlib import rc_context
from matplotlib.figure import Figure

import symline
from symline import Line
from symline.writing.blocks import Style, Verbatim
from symline.writing.latex import LatexPage
from symline.writing.pieces import latex_of
from symline.writing.text import TextPage

NAMES = ["loss%", "$x$", "a&b#c", r"\input{x}", "}{", "<b>|`*[a](b) ~", "_x", "a_{1}_{2}", "é^^5c"]


@cache
def results(name):
    x = sympy.Symbol(name)
    line = Line([x, "1/2"], [1])
    capacity = symline.capacity(line)
    return [
        capacity,
        symline.capacity(Line([x, "b", "c"], [2, 3])),
        symline.readable(capacity, line, form="odds"),
        symline.matrix(line),
        symline.stationary(line),
        symline.delay(line, upto=2),
        symline.series(line, order=2),
        symline.sensitivity(line),
        symline.report(line),
        symline.two_hops(Line([x, "1/2"], "n")),
        symline.family(Line([x, x, x], [1, "n"])),
        symline.verify(line, claims=["reversal"]),
    ]


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("loss%", r"\mathrm{loss\%}"),
        ("$x$", r"\mathrm{\$x\$}"),
        ("e1", "e_{1}"),
        ("p_{12}", "p_{12}"),
        (r"\mu_1", r"\mu_{1}"),
    ],
)
def test_only_a_plain_name_is_typeset(name, latex):
    line = Line([sympy.Symbol(name), "1/2"], [1])
    assert latex_of(sympy.Symbol(name)) == latex
    assert latex in symline.export(line, format="latex").text and latex in line._repr_latex_()


@pytest.mark.parametrize("name", [*NAMES[:4], NAMES[5]])
def test_no_page_has_the_name_as_it_was_typed(name):
    for result in results(name):
        assert name not in result.render(latex=True)
        page = re.sub("```.*?```", "", result._repr_markdown_(), flags=re.S)
        parts = re.split(r"(?<!\\)\$", page)
        assert len(parts) % 2 and not any(name in formula for formula in parts[1::2]), page
        assert "$x$" not in page and "<b>" not in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_pages_compile(tmp_path):
    page = LatexPage(345)
    blocks = [block for name in NAMES for result in results(name) for block in result.blocks()]
    (tmp_path / "page.tex").write_text(page.document(page.render(blocks)), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "-draftmode", "page.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-3000:]


def test_a_name_cannot_end_a_block_of_code():
    page = TextPage(Style(latex=True, markdown=True)).render([Verbatim("a\n```\nb")])
    assert page == "````\na\n```\nb\n````"


@pytest.mark.parametrize("name", NAMES)
def test_a_picture_shows_the_name(name):
    formula = symline.capacity(Line([sympy.Symbol(name), "y"], [1]))
    across, family = (symline.plot(formula, ax=Figure().subplots(), x=x) for x in (name, "y"))
    for axes in (across, family):
        axes.figure.draw_without_rendering()
    labels = [across.xaxis.label, *family.get_legend().texts]
    assert len(labels) == 6 and all(name in x.get_text().replace(r"\$", "$") for x in labels)


def test_a_picture_that_tex_sets_has_escaped_labels():
    formula = symline.capacity(Line(sympy.Symbol("loss%"), [1]))
    with rc_context({"text.usetex": True}):
        assert symline.plot(formula, ax=Figure().subplots()).get_xlabel() == r"loss\%"
