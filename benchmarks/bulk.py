"""python -m benchmarks bulk times jobs that solve many small lines."""

import random
import tempfile
from pathlib import Path

from benchmarks.bulk_jobs import after_service
from benchmarks.measure import measure
from benchmarks.tables import COMPARED, compare, heading

ROWS, SLOTS = 3000, 20


def table():
    draw, rows = random.Random(1), ["rates,buffers,blocking,capacity"]
    for _ in range(ROWS):
        rates, first = [draw.randint(50, 200) / 100 for _ in range(3)], draw.randrange(1, SLOTS)
        capacity = after_service(rates, (first, SLOTS - first))
        rows.append(f"{' '.join(map(str, rates))},{first} {SLOTS - first},after,{capacity:.12g}")
    return "\n".join(rows)


def bulk():
    heading(COMPARED)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        path.write_text(table())
        ours, peer = (measure(f"bulk_jobs:{x}", str(path)) for x in ("check", "plain_check"))
    compare(f"Check {ROWS:,} lines, {SLOTS} slots, blocking after service", ours, "NumPy", peer)
    line = [0.9, 0.85, 0.8, 0.85, 0.9], 12
    ours, peer = (measure(f"bulk_jobs:{x}", *line) for x in ("allocate", "plain_allocate"))
    compare("Allocate 12 slots to 4 relays, on the true line", ours, "NumPy", peer, 1e-7)
