"""Limits hold, Ctrl-C is prompt, and no fault ends in a traceback or in the status of a verdict."""

import errno
import os
import signal
import subprocess
import sys
import textwrap
import time
from functools import partial

import pytest

import symline
from symline.base.budget import Deadline
from symline.base.progress import outer_task, report_progress

# One step in C that holds the interpreter for minutes, as a solve inside FLINT does.
STUCK = (
    "print(os.getpid(), file=sys.stderr, flush=True); "
    "flint.fmpz_mat([[pow(3, i * j + 1, 2**61 - 1) for i in range(400)] for j in range(400)]).inv()"
)


def command_that(body, *options):
    """The real command line, with one more command."""
    script = f"""
        import os, signal, sys, flint
        from symline.cli import main
        from symline.cli.app import command

        @command("symline trial")
        def trial():
            {body}

        main()
    """
    return subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(script), "trial", *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    )


def test_ctrl_c_stops_a_command_inside_flint():
    with command_that(STUCK) as process:
        process.stderr.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=5) == ("", "symline: interrupted\n")
    assert process.returncode == 130


def test_the_time_limit_stops_a_command_inside_flint():
    with command_that(STUCK, "--max-seconds", "0.1") as process:
        assert "ran past the limit of 0.1 s" in process.communicate(timeout=10)[1]
    assert process.returncode == 3


def test_killing_a_command_ends_its_work():
    with command_that(STUCK) as process:
        process.stderr.readline()
        process.kill()
        # The pipes close only when the child has ended too.
        assert process.communicate(timeout=5) == ("", "")


@pytest.mark.parametrize("crash", ["os._exit(1)", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_a_crash_in_c_is_a_short_error(crash):
    with command_that(crash) as process:
        [message] = process.communicate()[1].splitlines()
    assert process.returncode == 3 and "the computation died" in message


def test_a_crash_in_python_is_a_short_error():
    with command_that("raise EOFError('Ran out of input')") as process:
        first, _advice = process.communicate()[1].splitlines()
    assert process.returncode == 3 and first == "symline: an unexpected EOFError: Ran out of input"


def unloadable_library():
    error = OSError("Could not find/load shared object file 'libllvmlite.so'")
    error.__context__ = OSError("libllvmlite.so: failed to map segment from shared object")
    return error


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (unloadable_library(), "out of memory"),
        (RuntimeError("can't start new thread"), "out of memory"),
        (OSError(errno.ENOMEM, os.strerror(errno.ENOMEM)), "out of memory"),
        (OSError(errno.ENOSPC, "No space left on device", "t.csv"), "t.csv: No space"),
    ],
)
def test_faults_of_the_machine_have_status_3(cli, monkeypatch, error, words):
    def broken(*_, **__):
        raise error

    monkeypatch.setattr(symline, "capacity", broken)
    found = cli("capacity -e 0.5 -m 1")
    assert found.status == 3 and words in found.err and len(found.err.splitlines()) <= 2


def test_many_quick_solves_share_one_limit(cli, monkeypatch):
    def many_solves(*_, **__):
        for _ in range(1000):
            time.sleep(0.005)
            Deadline("one solve", "another").check()

    monkeypatch.setattr(symline, "capacity", many_solves)
    found = cli("capacity -e 0.5 -m 1 --max-seconds 0.05")
    assert found.status == 3 and "ran past the limit of 0.05 s" in found.err


def test_in_python_only_the_total_limits_a_block():
    with symline.limits(seconds=0.01):
        time.sleep(0.02)
        report_progress("steps", 1)
    with symline.limits(total_seconds=0.01), symline.limits(total_seconds=100):
        time.sleep(0.02)
        with pytest.raises(symline.LimitError, match=r"limit of 0\.01 s"):
            report_progress("steps", 1)


def test_progress_keeps_the_outer_task_in_view(capsys, monkeypatch):
    clock = iter(range(0, 10**4, 20))
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    with symline.show_progress():
        with outer_task("rows", 5):
            report_progress("digits", 3, 14)
            report_progress("rows", 2, 5)
            report_progress("digits", 0, 14)
        report_progress("digits", 1)
    assert capsys.readouterr().err.splitlines() == [
        "rows: 0 of 5; digits: 3 of 14",
        "rows: 2 of 5",
        "rows: 2 of 5; digits: 0 of 14",
        "digits: 1",
    ]


def test_a_damaged_or_unwritable_cache_means_compiling_anew(tmp_path, monkeypatch):
    from numba.core.caching import IndexDataCacheFile

    from symline.base.compiled import compiled

    (tmp_path / "kernel.py").write_text("def double(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    from kernel import double

    assert compiled(double)(2) == 4
    for pattern in ("*.nbi", "*.nbc"):
        [cached] = tmp_path.rglob(pattern)
        cached.write_bytes(b"")
        assert compiled(double)(3) == 6
        mended = compiled(double)
        assert mended(4) == 8 and mended.stats.cache_hits

    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full_disk)
    assert compiled(double)(0.5) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_an_lu_short_of_address_space_does_not_hang():
    import resource

    command = "capacity -e .5,.4,.3,.2 -m 20,20,20 --digits 10 --max-seconds 60"
    found = subprocess.run(
        [sys.executable, "-m", "symline", *command.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (307_200_000,) * 2),
    )
    assert found.returncode == 3 and "out of memory" in found.stderr
