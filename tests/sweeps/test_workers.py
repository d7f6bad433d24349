"""Workers and clusters that fail give a short error, and the rows so far are kept."""

import multiprocessing
import subprocess
import sys
import textwrap
import threading
from contextlib import contextmanager

import pytest

import symline
from symline.sweeps import sweep_file
from symline.workers import cluster, parallel

GRID = "sweep -e x,0.5 -m 2 --grid x=0.01:0.99:0.01"
LINES = symline.grid({"x": "0.1:0.9:0.1"}, erasures="x,0.5", buffers=2)


@contextmanager
def loopback_cluster(workers):
    import dask
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    # By default Dask lets a task kill three workers first.
    strict = {"allowed_failures": 0}
    small = {"n_workers": workers, "threads_per_worker": 1, "processes": False}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(scheduler_kwargs=strict, **small, **local) as started,
    ):
        yield started


@contextmanager
def worker_process(address, preamble):
    script = textwrap.dedent(preamble) + textwrap.dedent(f"""
        import asyncio, distributed

        async def work():
            local = {{"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}}
            async with distributed.Worker("{address}", nthreads=1, **local) as worker:
                await worker.finished()

        asyncio.run(work())
    """)
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


def fails_and_resumes(cli, caplog, path, address, words):
    found = cli(f"{GRID} -o {path} --scheduler {address}")
    ours = found.err[found.err.index("symline: ") :].splitlines()
    assert found.status == 3 and words in ours[0] and "--resume" in ours[1]
    assert not [x for x in caplog.records if x.name == "distributed.client" and x.exc_info]
    kept = cli(f"{GRID} -o {path} --resume --workers 1 --json").json
    assert (kept["rows"], kept["failed"], path.read_text().count("\n")) == (99, 0, 100)
    return kept["resumed"]


@pytest.mark.parametrize("fault", ["last worker", "scheduler"])
def test_a_cluster_that_stops_half_way(cli, caplog, tmp_path, monkeypatch, fault):
    append = sweep_file.SweepFile.append
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 2)
    monkeypatch.setattr(parallel, "_IN_FLIGHT", 1)
    with loopback_cluster(1) as started:
        victim = started.scheduler if fault == "scheduler" else started.workers[0]

        def append_then_fail(table, file, number, fields):
            append(table, file, number, fields)
            if number == 3:
                started.sync(victim.close)

        monkeypatch.setattr(sweep_file.SweepFile, "append", append_then_fail)
        assert (
            fails_and_resumes(cli, caplog, tmp_path / "t.csv", started.scheduler_address, fault)
            >= 3
        )


KILLED_FOR_MEMORY = """
    import os, signal
    import symline.sweeps.sweep as module
    module.evaluate = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.mark.parametrize(
    ("preamble", "words"),
    [
        (KILLED_FOR_MEMORY, "want of memory"),
        ("import sys; sys.modules['symline'] = None", "symline is not installed on the worker"),
        (
            "import symline; symline.__version__ = '0.1.0'",
            f"has symline 0.1.0, but this is {symline.__version__}",
        ),
        ("import symline; del symline.__version__", "has an older symline"),
    ],
    ids=["killed", "without symline", "another version", "no version"],
)
def test_a_worker_that_cannot_work(cli, caplog, tmp_path, preamble, words):
    with loopback_cluster(0) as started, worker_process(started.scheduler_address, preamble):
        started.wait_for_workers(1, timeout=60)
        fails_and_resumes(cli, caplog, tmp_path / "t.csv", started.scheduler_address, words)


def test_a_script_needs_no_main_guard_where_processes_are_spawned(tmp_path):
    script = """
        import multiprocessing, symline
        from symline.workers import parallel

        multiprocessing.set_start_method("spawn", force=True)
        parallel._ALONE_SECONDS = 0
        print("the script runs")
        lines = symline.grid({"n": "1:2"}, erasures=0.5, buffers="n")
        print(symline.sweep(lines, "t.csv", resume=True, workers=2).rows)
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    found = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert found.stdout == "the script runs\n2\n"
    assert (tmp_path / "t.csv").read_text().count("\n") == 3


def test_a_sweep_inside_a_pool_runs_serially(monkeypatch):
    monkeypatch.setattr(parallel, "_ALONE_SECONDS", 0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(symline.sweep, (LINES,), {"workers": 2}) == symline.sweep(
            LINES, workers=1
        )


def test_windows_gets_at_most_61_workers(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert parallel._process_count(128) == 61


def test_without_the_kernels_help_a_thread_watches_the_parent(monkeypatch):
    from symline.workers import orphans

    parent_ended, exited = threading.Event(), threading.Event()
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(orphans.os, "_exit", lambda _: exited.set())
    orphans.end_with_parent(0, parent_ended.wait)
    assert not exited.wait(0.05)
    parent_ended.set()
    assert exited.wait(10)
