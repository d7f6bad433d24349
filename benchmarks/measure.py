"""Times one call in a process of its own, on one core."""

import importlib
import json
import os
import re
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

_REPEAT_SECONDS = 4
_LONGEST_REPEATED = 12
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Timing:
    cold: float
    """From starting Python to the first answer, with compiled code already cached on disk."""
    warm: float
    """The best later call; or the first, where that is too long to repeat."""
    megabytes: float = 0
    answer: str | None = None
    """None if the call was stopped; its times are then lower bounds."""


def _pin():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def _run(arguments, patience):
    options = {
        "cwd": Path(__file__).parents[1],
        "env": os.environ | _ONE_THREAD,
        "preexec_fn": _pin,
    }
    return subprocess.run(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        timeout=patience,
        check=True,
        **options,
    )


def measure(function, *arguments, patience=None):
    """`function` is module:name, in this folder."""
    try:
        output = _run(
            ["-m", "benchmarks.measure", function, json.dumps(arguments), str(time.time())],
            patience,
        )
    except subprocess.TimeoutExpired:
        return Timing(patience, patience)
    return Timing(*json.loads(output.stdout.splitlines()[-1]))


def measure_process(*arguments):
    """The best of several whole runs of Python."""
    times = []
    for _ in range(9):
        start = time.perf_counter()
        _run(arguments, None)
        times.append(time.perf_counter() - start)
    return min(times)


def _peak_megabytes():
    """On Linux, `ru_maxrss` starts at the size of the parent; this figure starts afresh."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # macOS counts bytes.


def _work(function, arguments, launched):
    module, name = function.split(":")
    call, times, cold = getattr(importlib.import_module(f"benchmarks.{module}"), name), [], None
    # A second call must fit well within any patience, or a peer that finished would seem stopped.
    while len(times) < 8 and (
        sum(times) < _REPEAT_SECONDS or (len(times) == 1 and times[0] < _LONGEST_REPEATED)
    ):
        start = time.perf_counter()
        answer = call(*json.loads(arguments))
        times.append(time.perf_counter() - start)
        if cold is None:
            cold, memory = time.time() - float(launched), _peak_megabytes()
    sys.set_int_max_str_digits(0)
    print(json.dumps([cold, min(times), memory, str(answer() if callable(answer) else answer)]))


if __name__ == "__main__":
    _work(*sys.argv[1:])
