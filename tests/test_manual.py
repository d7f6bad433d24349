"""Every example in the README, the docs, examples/ and derivations/ runs, and tells the truth."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shutil
from pathlib import Path

import pytest
from commands import COMMANDS

import symline
from symline.theorems.claims import CLAIMS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MODULES = [
    x.name for x in pkgutil.walk_packages(symline.__path__, "symline.") if "__main__" not in x.name
]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def name_of(path):
    return path.name


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_page(page, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    transcript = "".join(blocks(page, "console"))
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", transcript, re.MULTILINE):
        found = cli(command.removeprefix("symline "))
        printed = found.out if found.status < 2 else found.err
        assert doctest.OutputChecker().check_output(expected, printed, doctest.ELLIPSIS), printed
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner().run(examples).failed == 0
    for link in re.findall(r"\]\(([\w./]+)(?:#[\w-]+)?\)", page.read_text()):
        assert (page.parent / link).exists()


def test_docstrings():
    """A public name's examples may rely on `from symline import *`, and on nothing else."""
    public = {name: getattr(symline, name) for name in symline.__all__}
    runner = doctest.DocTestRunner()
    for module in map(importlib.import_module, MODULES):
        for examples in doctest.DocTestFinder().find(module):
            name = examples.name.removeprefix(f"{module.__name__}.").partition(".")[0]
            if name in public and public[name] is getattr(module, name):
                examples.globs = dict(public)
            runner.run(examples)
    assert runner.failures == 0 < runner.tries


def test_the_manual_names_every_command_function_and_claim():
    reference, api, paper = (
        (ROOT / "docs" / f"{name}.md").read_text() for name in ("reference", "api", "paper")
    )
    assert [name for name in COMMANDS if not re.search(rf"\n\| `{name}[` ]", reference)] == []
    assert [name for name in symline.__all__ if not re.search(rf"`{name}[`.]", api)] == []
    assert all(f'"{name}"' in paper for name in CLAIMS if name not in ("lemma-1b", "lemma-1c"))


@pytest.mark.parametrize(
    "script",
    # The benchmark checks endless_line, which takes half a minute.
    sorted(x for x in ROOT.glob("derivations/*.py") if x.stem not in ("page", "endless_line")),
    ids=name_of,
)
def test_stored_derivation_is_what_its_script_prints(script, capsys, monkeypatch):
    monkeypatch.syspath_prepend(script.parent)
    runpy.run_path(script)
    assert capsys.readouterr().out == script.with_suffix(".md").read_text()


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=name_of)
def test_example_passes_its_own_assertions(script, capsys):
    runpy.run_path(script)
    assert capsys.readouterr().out


def test_notebook_renders_as_stored():
    import nbformat
    from nbclient import NotebookClient

    def shown(notebook):
        return [output["data"] for cell in notebook.cells for output in cell.get("outputs", [])]

    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    stored = shown(notebook)
    assert shown(NotebookClient(notebook).execute()) == stored
    assert all({"text/latex", "text/markdown"} & set(data) for data in stored)
