"""Jobs on many small lines, by symline and by the unproved SciPy script that one would write."""

import csv
import itertools
from pathlib import Path


def check(path):
    import symline

    return symline.check(path, workers=1, on_row=lambda row: None).counts["agrees"]


def allocate(success, total):
    import symline

    line = symline.Line.of_links(success=success)
    return symline.allocate(line, total=total, method="exact").capacity.text


def _law(drift):
    import numpy as np
    from scipy.sparse.linalg import spsolve

    law = np.append(1, spsolve(drift[1:, 1:].T.tocsc(), -drift[[0], 1:].toarray().ravel()))
    return law / law.sum()


def after_service(rates, buffers):
    """Three links. A state has two occupancies, and whether links 1 and 2 hold a packet."""
    from scipy import sparse

    states, index, entries = [(0, 0, 0, 0)], {(0, 0, 0, 0): 0}, []
    for i, (a, b, first, second) in enumerate(states):
        ends = {}
        if not first:
            ends[0] = (a + 1, b, 0, second) if a < buffers[0] else (a, b, 1, second)
        if a and not second:
            ends[1] = (a - 1 + first, b + 1, 0, 0) if b < buffers[1] else (a, b, first, 1)
        if b:
            ends[2] = (a - 1 + first, b, 0, 0) if second else (a, b - 1, first, 0)
        for link, end in ends.items():
            if index.setdefault(end, len(states)) == len(states):
                states.append(end)
            entries += [(rates[link], i, index[end]), (-rates[link], i, i)]
    weights, *places = zip(*entries, strict=True)
    law = _law(sparse.csr_array((weights, places)))
    return float(rates[2] * sum(p for p, state in zip(law, states, strict=True) if state[1]))


def scipy_check(path):
    agreeing = 0
    for row in csv.DictReader(Path(path).read_text().splitlines()):
        rates, buffers = (list(map(float, row[x].split())) for x in ("rates", "buffers"))
        agreeing += abs(float(row["capacity"]) / after_service(rates, buffers) - 1) < 1e-9
    return agreeing


def scipy_allocate(success, total):
    from scipy import sparse

    from benchmarks.peers import epoch_matrix

    def capacity(cuts):
        matrix, held = epoch_matrix([b - a for a, b in itertools.pairwise(cuts)], success)
        law = _law(matrix - sparse.eye_array(matrix.shape[0]))
        return float(success[-1] * law[held[-1] > 0].sum())

    every = itertools.combinations(range(1, total), len(success) - 2)
    return max(capacity((0, *cuts, total)) for cuts in every)
