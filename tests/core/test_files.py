"""No writer replaces a link or a pipe, or loses an old file when the disk is full."""

import os
import stat
import subprocess
import sys

import pytest

from symline.base.files import write_new

resource = pytest.importorskip("resource")

WRITERS = {
    "c": "export -m 1,1 --format c --force -o",
    "json": "prove 'capacity < 1 - e1' -m 1 --force --certificate",
    "svg": "occupancy -e 1/2 -m 1 --plot",
    "png": "delay -e 1/2 -m 1 --plot",
}
SWEEP = "sweep -e x -m 1 --grid x=0.1,0.2 --force -o"


@pytest.mark.parametrize(("suffix", "command"), [*WRITERS.items(), ("csv", SWEEP)])
def test_a_link_is_followed(cli, tmp_path, suffix, command):
    target, link = tmp_path / "target", tmp_path / f"link.{suffix}"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target.name)
    assert cli(f"{command} {link}").status == 0
    assert link.is_symlink() and len(target.read_bytes()) > 100
    assert stat.S_IMODE(target.stat().st_mode) == 0o640
    assert set(tmp_path.iterdir()) == {target, link}


@pytest.mark.parametrize("suffix", ["c", "json", "svg"])
def test_a_pipe_is_written_to(cli, tmp_path, suffix):
    os.mkfifo(pipe := tmp_path / f"pipe.{suffix}")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert cli(f"{WRITERS[suffix]} {pipe}").status == 0
        assert pipe.is_fifo() and len(reader.read()) > 100


def test_a_sweep_refuses_a_pipe(cli, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    assert "no ordinary file" in cli(f"{SWEEP} {pipe}").err and pipe.is_fifo()


@pytest.mark.parametrize(("suffix", "command"), WRITERS.items())
def test_a_full_disk_leaves_the_old_file(cli, tmp_path, suffix, command):
    path = tmp_path / f"old.{suffix}"
    cli(f"{command} {path}")
    old, limit = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limit[1]))
    try:
        outcome = cli(f"{command} {path}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert outcome.status and f"{path}: File too large" in outcome.err
    assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]


def test_standard_output_stays_the_file_that_the_shell_opened(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    script = "from symline.base.files import *; write_new('/dev/stdout', 'after', force=True)"
    with log.open("a") as output:
        subprocess.run([sys.executable, "-c", script], stdout=output, check=True)
    assert log.read_text() == "before\nafter"


def test_a_name_may_be_as_long_as_the_disk_allows(tmp_path):
    write_new(path := tmp_path / ("x" * 250), "text")
    assert path.read_text() == "text"
