import csv
import os
import resource
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import oracle
import pytest

import symline
from symline import InputError, Line
from symline.workers import parallel

ALL = "capacity,lower_bound,upper_bound,rbie,dbie,mean_delay"
SMALL = symline.grid({"x": "0.1:0.3:0.1,1/3", "n": "1:2"}, erasures="x,0.5,0.4", buffers="n,2")
LONG = "sweep -e x,0.5,0.4 -m 3,3 --grid x=0.001:0.6:0.001 --quantities capacity,mean_delay"


def command(text):
    return [sys.executable, "-m", "symline", *text.split()]


def wait_for_rows(path, count):
    deadline = time.monotonic() + 120
    while not (path.exists() and path.read_bytes().count(b"\n") > count):
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "whole.csv"
    subprocess.run(command(f"{LONG} -o {path}"), check=True)
    return path.read_bytes()


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_a_sweep_checks_clean_against_itself(tmp_path, name):
    found = symline.sweep(SMALL, tmp_path / name, quantities=ALL, digits=30)
    checked = symline.check(tmp_path / name, rtol="1e-29")
    assert (found.rows, found.failed, checked.passed, len(checked.rows)) == (8, 0, True, 48)
    symline.plot(found, tmp_path / "t.png")


def test_values_are_right_and_timed_lines_read_back(tmp_path):
    lines = [*SMALL, Line(rates="1,2.5", buffers=2), Line(rates="1,2", step="1/3", buffers=2)]
    symline.sweep(iter(lines), tmp_path / "t.csv", digits=25)
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    truth = oracle.capacity([Fraction(1, 3), Fraction(1, 2), Fraction(2, 5)], [2, 2])
    assert (
        rows[7]["erasures"] == "1/3 0.5 0.4" and abs(Fraction(rows[7]["capacity"]) - truth) < 1e-25
    )
    assert symline.check(tmp_path / "t.csv").passed


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_resume_from_any_tear(tmp_path, name):
    path = tmp_path / name
    symline.sweep(SMALL, path)
    whole = path.read_bytes()
    for cut in [*range(0, len(whole), 37), len(whole) - 1, len(whole)]:
        path.write_bytes(whole[:cut])
        symline.sweep(SMALL, path, resume=True)
        assert path.read_bytes() == whole


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_other_files_are_never_touched(tmp_path, name):
    path = tmp_path / name
    symline.sweep(SMALL, path)
    for content in (path.read_bytes(), b"my only copy"):
        path.write_bytes(content)
        with pytest.raises(InputError, match="--force"):
            symline.sweep(SMALL, path)
        with pytest.raises(InputError, match="different sweep"):
            symline.sweep(SMALL, path, digits=16, resume=True)
        assert path.read_bytes() == content
    assert symline.sweep(SMALL, path, force=True).resumed == 0 and symline.check(path).passed


def test_a_kill_loses_and_doubles_nothing(tmp_path, finished):
    path = tmp_path / "t.csv"
    with subprocess.Popen(command(f"{LONG} -o {path}")) as process:
        wait_for_rows(path, 200)
        process.kill()
    subprocess.run(command(f"{LONG} -o {path} --resume"), check=True)
    assert path.read_bytes() == finished


def test_a_full_disk_says_so_and_resumes(tmp_path, finished):
    def fill_up():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    path = tmp_path / "t.csv"
    stopped = subprocess.run(
        command(f"{LONG} -o {path}"), preexec_fn=fill_up, capture_output=True, text=True
    )
    assert (
        stopped.returncode == 2
        and "--resume" in stopped.stderr
        and path.read_bytes().endswith(b"\n")
    )
    subprocess.run(command(f"{LONG} -o {path} --resume"), check=True)
    assert path.read_bytes() == finished


def test_copied_text_stays_text_and_bad_rows_are_kept(tmp_path):
    (tmp_path / "in.csv").write_text(
        "name,e1,e2,m1\n=SUM(A1),0.5,0.5,1\n-1,0.5,2,1\nplain,0.5,0.5,2\n"
    )
    found = symline.sweep(tmp_path / "in.csv", tmp_path / "t.csv")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [row["label"] for row in rows] == ["'=SUM(A1)", "'-1", "plain"]
    assert found.failed == 1 and "between 0 and 1" in rows[1]["error"]
    assert symline.sweep(tmp_path / "in.csv", tmp_path / "t.csv", resume=True).failed == 1


def test_work_in_hand_is_bounded():
    taken = []
    with ThreadPoolExecutor(2) as pool:
        items = (taken.append(k) or k for k in range(10**9))
        for answer in parallel.ordered_map(abs, items, pool):
            assert len(taken) - answer <= parallel._IN_FLIGHT * parallel._MOST_PER_TASK + 1
            if answer == 50_000:
                break


def test_a_cluster_that_loses_a_worker_gives_the_same_files(tmp_path, finished, cli):
    from distributed import LocalCluster

    path, local = tmp_path / "t.csv", {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        victim = cluster.workers[0].process.process
        killer = threading.Thread(
            target=lambda: (wait_for_rows(path, 100), os.kill(victim.pid, signal.SIGKILL))
        )
        killer.start()
        where = f"--scheduler {cluster.scheduler_address}"
        assert cli(f"{LONG} -o {path} {where}").status == 0
        killer.join()
        assert path.read_bytes() == finished and not victim.is_alive()
        assert cli(f"check {path} --json {where}").json["counts"]["agrees"] == 1200
        simulation = "simulate -e 0.3 -m 2,2 --seed 1 --epochs 1e5 --json"
        assert cli(f"{simulation} {where}").json == cli(simulation).json
        cluster.wait_for_workers(2)  # Closing fails while the lost worker is being replaced.


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, cli):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        found = cli(
            f"{LONG} -o {tmp_path}/t.csv --scheduler tcp://127.0.0.1:{unused.getsockname()[1]}"
        )
    assert found.status == 2 and "no Dask scheduler answers" in found.err
    assert not (tmp_path / "t.csv").exists()
