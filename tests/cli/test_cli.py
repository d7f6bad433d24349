"""What every command has in common."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from commands import COMMANDS, options_of

import symline

SYMLINE = [sys.executable, "-m", "symline"]
SLOW_EXAMPLES = ("reproduce", "results.xlsx")


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_help_is_narrow_plain_and_has_an_example(cli, name):
    found = cli(f"{name} --help")
    assert found.status == 0 and f"Example:\n    symline {name}" in found.out
    assert found.out.isascii() and max(map(len, found.out.splitlines())) <= 80


@pytest.mark.parametrize("name", COMMANDS)
def test_examples_in_the_help_run_and_fit_a_terminal(cli, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results.csv").write_text("erasures,buffers,capacity\n0.5 0.5,2,0.4\n")
    shutil.copy("results.csv", "lines.csv")
    symline.prove("x > 0").save("proof.json")
    for example in re.findall(r"^    symline (.*)", cli(f"{name} --help").out, re.MULTILINE):
        if not any(slow in example for slow in SLOW_EXAMPLES):
            found = cli(example)
            assert found.status == 0 and found.out.isascii()
            # A formula or a line of code is never broken, so that it can be copied.
            assert all(
                len(x) <= 80 for x in found.out.splitlines() if "*" not in x and name != "export"
            )


def test_an_option_takes_the_same_kind_of_value_everywhere():
    seen = {}
    for name in COMMANDS:
        for option in options_of(name):
            assert seen.setdefault(option.opts[-1], (option.opts, option.is_flag)) == (
                option.opts,
                option.is_flag,
            )


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("capacity -e 1.2 -m 1", 2),
        ("capacity -e 0.5", 2),
        ("capacity -e 0.5 -m 1 --digits x", 2),
        ("capacity -e 0.5 -m 1 --digits 3 --exact", 2),
        ("capacity --no-such-option", 2),
        ("no-such-command", 2),
        ("check no-such-file.csv", 2),
        ("delay -e 0.5 -m 1 --plot a.doc", 2),
        ("export -m 1 -o no-such-folder/f.tex", 2),
        ("capacity --hops 40 -e 1/4 -m 5 --exact", 3),
        ("capacity -m 9,9,9", 3),
        ("capacity -e 1e-999999999 -m 1", 3),
        ("capacity -e 0.5 -m 1 --digits 99999999", 3),
    ],
)
def test_errors_are_one_or_two_lines_on_standard_error(cli, arguments, status):
    found = cli(f"{arguments} --json")
    assert (found.status, found.out) == (status, "") and 1 <= len(found.err.splitlines()) <= 2


def test_verdicts_set_the_exit_status(cli):
    assert cli("verify flow-identity-as-printed -m 1,1").status == 0
    assert cli("verify ergodic -e 0 -m 2").status == cli("prove 'capacity > 1/2' -m 1").status == 1


def test_a_missing_extra_names_itself(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[plot]"' in cli("delay -e 0.5 -m 1 --plot a.png").err
    assert 'pip install ".[cluster]"' in cli("simulate -e 0.5 -m 1 --scheduler x").err


def test_a_pipe_that_closes_early_is_silent():
    arguments = shlex.split("stationary -e 0.3 -m 20,20 --exact --full")
    with subprocess.Popen(
        [*SYMLINE, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


def test_an_ascii_terminal_without_colour():
    plain = os.environ | {"PYTHONIOENCODING": "ascii", "NO_COLOR": "1"}
    found = subprocess.run(
        [*SYMLINE, "capacity", "-e", "ε", "-m", "1"], capture_output=True, env=plain
    )
    assert found.returncode == 0 and rb"\u03b5" in found.stdout and b"\x1b" not in found.stdout


def test_long_work_shows_progress_and_ctrl_c_is_clean():
    arguments = shlex.split("simulate -e 0.3 -m 5,5 --epochs 5e10")
    # A suite run in the background would pass on its deafness to Ctrl-C.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*SYMLINE, *arguments], preexec_fn=listen, **pipes) as process:
        assert b"epochs" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate() == (b"", b"symline: interrupted\n")
    assert process.returncode == 130


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        ("--help", "sympy numpy"),
        ("capacity -e 0.5,0.4,0.3 -m 2,2", "numba scipy networkx"),
        ("capacity -m 2,2", "numba"),
    ],
)
def test_small_jobs_load_no_heavy_library(arguments, unused):
    script = f"import sys, symline.cli; symline.cli.run({arguments.split()}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not set(unused.split()) & set(loaded.stdout.splitlines()[-1].split())


def test_compiled_code_runs_where_nothing_can_be_cached(tmp_path):
    # Files stand where the cache folders would go, which stops even the superuser.
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(symline.__file__).parent, tmp_path / "symline", ignore=ignored)
    for blocked in (tmp_path / "symline/chain/__pycache__", tmp_path / "home"):
        blocked.touch()
    homeless = {"HOME": str(tmp_path / "home"), "PYTHONDONTWRITEBYTECODE": "1"}
    arguments = shlex.split("capacity --hops 7 -e 1/4 -m 5 --digits 4")
    found = subprocess.run(
        [*SYMLINE, *arguments], cwd=tmp_path, env=homeless, capture_output=True, text=True
    )
    assert "0.6756" in found.stdout and not list(tmp_path.rglob("*.nbi"))


def test_help_lists_every_command_under_a_task_with_its_whole_summary(cli):
    text = cli("--help").out
    assert sorted(re.findall(r"^  (\w[\w-]+)  ", text, re.MULTILINE)) == COMMANDS
    assert "Design a line:\n  sensitivity" in text and "..." not in text.partition("\n")[2]


@pytest.mark.parametrize(("typed", "offered"), [("cap", "capacity"), ("check --rt", "--rtol")])
def test_a_shell_can_complete_commands_and_options(typed, offered):
    words = {"COMP_WORDS": f"symline {typed}", "COMP_CWORD": str(len(typed.split()))}
    asked = os.environ | words | {"_SYMLINE_COMPLETE": "complete_bash"}
    found = subprocess.run(SYMLINE, env=asked, capture_output=True, text=True, check=True)
    assert found.stdout.split() == [offered]
