"""What programs and stored files rely on. Entries of interface.json may be added, never removed."""

import importlib
import inspect
import json
import pickle
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from commands import COMMANDS, options_of

import symline
from symline._moved import MOVED

HERE = Path(__file__).parent
PINNED = json.loads((HERE / "interface.json").read_text())
STORED_GRID = symline.grid({"x": "0.1,1/3", "n": "1:2"}, erasures="x,0.5,0.4", buffers="n,2")


def arguments(function):
    """Positional ones in order, then keywords, each with whether it is required."""
    parameters = inspect.signature(function).parameters.values()
    return [
        f"{'*' * (x.kind == x.KEYWORD_ONLY)}{x.name}{'=' * (x.default is not x.empty)}"
        for x in parameters
    ]


def public_functions():
    found = {name: getattr(symline, name) for name in symline.__all__}
    found |= {f"testing.{name}": getattr(symline.testing, name) for name in symline.testing.__all__}
    return {
        name: x
        for name, x in found.items()
        if inspect.isfunction(x) or hasattr(x, "__wrapped__") or x is symline.Line
    }


def fields(data, prefix=""):
    """Paths such as claims.verdict."""
    if isinstance(data, list):
        return fields(data[0], prefix) if data else set()
    if not isinstance(data, dict):
        return set()
    return {
        path for key, x in data.items() for path in (prefix + key, *fields(x, f"{prefix}{key}."))
    }


def test_the_exported_names_are_deliberate():
    assert sorted(symline.__all__) == PINNED["names"] and sorted(PINNED["options"]) == COMMANDS


def test_arguments_keep_working():
    functions = public_functions()
    assert set(functions) == set(PINNED["arguments"])
    for name, pinned in PINNED["arguments"].items():
        assert arguments(functions[name]) == pinned


@pytest.mark.parametrize("name", PINNED["attributes"])
def test_attributes_keep_working(name):
    example = {"Line": symline.Line("1/2", [1]), "Value": symline.Value.exact(1)}[name]
    assert set(PINNED["attributes"][name]) <= set(dir(example))


@pytest.mark.parametrize("name", PINNED["options"])
def test_options_keep_working(name):
    assert set(PINNED["options"][name]) <= {
        x for option in options_of(name) for x in option.opts + option.secondary_opts
    }


@pytest.mark.parametrize("command", PINNED["json"])
def test_json_fields_keep_working(cli, command, tmp_path, monkeypatch):
    shutil.copytree(HERE / "stored", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert set(PINNED["json"][command]) <= fields(cli(f"{command} --json").json)


@pytest.mark.parametrize("name", ["sweep-1.csv", "sweep-1.jsonl"])
def test_stored_sweeps_open_and_resume(tmp_path, name):
    whole = (HERE / "stored" / name).read_bytes()
    assert symline.check(HERE / "stored" / name).counts == {"agrees": 8, "differs": 0, "error": 0}
    (tmp_path / name).write_bytes(whole[:-30])
    assert (
        symline.sweep(STORED_GRID, tmp_path / name, quantities="capacity,rbie", resume=True).resumed
        == 3
    )
    assert (tmp_path / name).read_bytes() == whole


def test_stored_certificates_open():
    assert symline.check_certificate(HERE / "stored/certificate-1.json").valid


def holds_all_of(new, old):
    """Whether JSON data has every field of older data, with the same values."""
    if isinstance(old, dict):
        return all(key in new and holds_all_of(new[key], x) for key, x in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds_all_of, new, old))
    return new == old


def test_stored_pickles_open_whole():
    """The file maps names to (a result, the JSON that it gave), as release 188f33c wrote them."""
    stored = pickle.loads((HERE / "stored/results-1.pickle").read_bytes())
    for name, (result, data) in stored.items():
        assert str(result), name
        assert data is None or holds_all_of(result.to_json(), data), name
    line = stored["line"][0]
    assert line == symline.Line("0.3,0.5,0.4", [2, 1])
    assert symline.capacity(line) == stored["fraction"][0]
    assert stored["matrix"][0].matrix == symline.matrix(line).matrix
    assert list(stored["grid"][0]) == [symline.Line(x, [1]) for x in ("0.1", "0.2")]


def test_the_second_releases_pickles_open_whole_and_without_a_warning():
    """As release acce256 wrote them. A line is stored with its capacity."""
    with warnings.catch_warnings(action="error"):
        stored = pickle.loads((HERE / "stored/results-2.pickle").read_bytes())
    for name, (item, data) in stored.items():
        is_line = isinstance(item, symline.Line)
        assert not is_line or item == symline.Line(**item.keywords), name
        result = symline.capacity(item) if is_line else item
        assert str(result) and (data is None or holds_all_of(result.to_json(), data)), name
    assert stored["line holding"][0].blocking == ("after", "before", "before")
    assert list(stored["grid"][0]) == [symline.Line(x, [1]) for x in ("0.1", "0.2")]


@pytest.mark.parametrize("old", MOVED)
def test_moved_modules_keep_their_old_names(old):
    former, home = (importlib.import_module(f"symline.{x}") for x in (old, MOVED[old]))
    names = [x for x in vars(home) if x[0] != "_" and f"{old}.{x}" not in MOVED]
    assert all(getattr(former, name) is getattr(home, name) for name in names)


def test_an_old_name_warns_and_names_its_successor():
    with pytest.warns(DeprecationWarning, match=r"use symline\.model\.line\.Line"):
        from symline.core.line import Line
    assert Line is symline.Line
    with pytest.warns(DeprecationWarning, match=r"use symline\.plot$"):
        from symline.plots import draw
    assert callable(draw)


def test_the_checker_runs_from_its_old_path():
    script = Path(symline.__path__[0]) / "theorems/checker.py"
    command = [sys.executable, "-I", script, HERE / "stored/certificate-2.json"]
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("Valid")
