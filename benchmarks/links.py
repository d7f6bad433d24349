"""python -m benchmarks.links times other links and rules against Storm and line-solver."""

import tempfile
from pathlib import Path

import symline
from benchmarks.measure import measure
from benchmarks.tables import COMPARED, compare, heading
from symline.chain.rules import build_chain

FAILING = {"failure": "0.01", "repair": "0.1"}
AGAINST_STORM = {
    "Bursty, 4 hops": {"erasures": "1/4", "buffers": [17] * 3, "burst": 5},
    "Bursty, 5 hops": {"erasures": "1/4", "buffers": [7, 7, 7, 5], "burst": 5},
    "Erlang-3, 4 hops": {"rates": 1, "buffers": [11] * 3, "erlang": 3},
    "Unreliable, 3 machines": {"rates": 1, "buffers": [110] * 2, **FAILING},
    "Unreliable, 4 machines": {"rates": 1, "buffers": [18] * 3, **FAILING},
    "Transfer line": {"erasures": 0, "buffers": [110] * 2, "update": "parallel", **FAILING},
    "Servers, 4 hops": {"rates": "2,1,2/3,2", "buffers": [45] * 3, "servers": "1,2,3,1"},
    "Servers, after service": {
        "rates": "2,1,2/3,2",
        "buffers": [44] * 3,
        "servers": "1,2,3,1",
        "blocking": "drop,after,after,-",
    },
}
AGAINST_LINE_SOLVER = [([6, 7, 7], [15, 15]), ([1, 1, 1, 1], [5, 5, 5])]


def _states(keywords):
    return f"{build_chain(symline.Line(**keywords)).visited:,} states"


def links():
    """Storm's time includes building its model from the exported file, as ours includes ours."""
    for keywords in AGAINST_STORM.values():
        symline.capacity(symline.Line(**keywords), digits=1)  # So that no cold time compiles.
    heading(COMPARED)
    for name, keywords in AGAINST_STORM.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "line.prism"
            path.write_text(symline.export(symline.Line(**keywords), format="prism").text)
            peer = measure("link_jobs:storm", str(path))
        ours = measure("link_jobs:certified", keywords)
        compare(f"{name}, {_states(keywords)}, 12 certified digits", ours, "Storm", peer, 1e-5)
    for rates, buffers in AGAINST_LINE_SOLVER:
        keywords = {"rates": rates, "buffers": buffers, "blocking": "after"}
        ours = measure("link_jobs:certified", keywords)
        peer = measure("link_jobs:line_solver", rates, buffers)
        compare(f"Blocking after service, {_states(keywords)}", ours, "line-solver", peer, 1e-6)


if __name__ == "__main__":
    links()
