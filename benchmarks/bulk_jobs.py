"""Jobs on many small lines, by symline and by the unproved NumPy script that one would write."""

import csv
import itertools
import math
from pathlib import Path

import numpy as np


def check(path):
    import symline

    return symline.check(path, workers=1, on_row=lambda row: None).counts["agrees"]


def allocate(success, total):
    import symline

    line = symline.Line.of_links(success=success)
    return symline.allocate(line, total=total, method="exact").capacity.text


def _law(drift):
    """At this size a dense solve is quicker than making a sparse matrix."""
    drift[:, 0] = 1
    return np.linalg.solve(drift.T, np.arange(len(drift)) == 0)


def after_service(rates, buffers):
    """Three links. A state has two occupancies, and whether links 1 and 2 hold a packet."""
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
    drift = np.zeros((len(states),) * 2)
    np.add.at(drift, tuple(places), weights)
    law = _law(drift)
    return float(rates[2] * sum(p for p, state in zip(law, states, strict=True) if state[1]))


def plain_check(path):
    agreeing = 0
    for row in csv.DictReader(Path(path).read_text().splitlines()):
        rates, buffers = (list(map(float, row[x].split())) for x in ("rates", "buffers"))
        agreeing += abs(float(row["capacity"]) / after_service(rates, buffers) - 1) < 1e-9
    return agreeing


def _bernoulli_line(success, buffers):
    shape = [m + 1 for m in buffers]
    held = np.array(np.unravel_index(np.arange(math.prod(shape)), shape))
    matrix = identity = np.eye(math.prod(shape))
    for i, chance in enumerate(success):
        has_packet = held[i - 1] > 0 if i else True
        has_room = held[i] < buffers[i] if i < len(buffers) else True
        change = np.array([(k == i) - (k == i - 1) for k in range(len(buffers))])
        after = np.ravel_multi_index(held + np.outer(change, has_packet & has_room), shape)
        matrix = (1 - chance) * matrix + chance * matrix[after]
    return float(success[-1] * _law(matrix - identity)[held[-1] > 0].sum())


def plain_allocate(success, total):
    cuts = itertools.combinations(range(1, total), len(success) - 2)
    return max(_bernoulli_line(success, np.diff([0, *x, total])) for x in cuts)
