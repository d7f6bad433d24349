"""Brute force from the paper's equations for Y_i, sharing no code with symline."""

import itertools
import json
import math
import random
from fractions import Fraction
from pathlib import Path

from flint import fmpq, fmpq_mat

VALUES = json.loads(Path(__file__).with_name("values.json").read_text())


def states(buffers):
    return [s[::-1] for s in itertools.product(*(range(m + 1) for m in reversed(buffers)))]


def outcomes(erasures):
    for x in itertools.product((0, 1), repeat=len(erasures)):
        chance = math.prod(1 - e if hit else e for hit, e in zip(x, erasures, strict=True))
        if chance != 0:
            yield x, chance


def epoch(n, x, buffers, chain="emc"):
    """The next state, and which links had a packet stored or delivered."""
    h = len(x)
    sent, stored = [0] * (h + 1), [0] * h
    for i in reversed(range(h)):
        offered = int(x[i] and (i == 0 or n[i - 1] > 0))
        stored[i] = int(offered and (i == h - 1 or buffers[i] - n[i] + sent[i + 1] > 0))
        sent[i] = stored[i] if chain == "emc" else offered
    return tuple(n[i] + stored[i] - sent[i + 1] for i in range(h - 1)), stored


def matrix(erasures, buffers, chain="emc"):
    index = {s: i for i, s in enumerate(states(buffers))}
    rows = [[0] * len(index) for _ in index]
    for state, i in index.items():
        for x, chance in outcomes(erasures):
            rows[i][index[epoch(state, x, buffers, chain)[0]]] += chance
    return rows


def law(erasures, buffers, chain="emc"):
    """The long-run law from empty buffers, by state."""
    rows, everything = matrix(erasures, buffers, chain), states(buffers)
    reached = [0]
    for i in reached:
        reached += [j for j, chance in enumerate(rows[i]) if chance and j not in reached]
    size = len(reached)
    system = [[Fraction(rows[i][j]) - (i == j) for i in reached] for j in reached]
    system[0] = [Fraction(1)] * size
    entries = [fmpq(x.numerator, x.denominator) for row in system for x in row]
    solution = fmpq_mat(size, size, entries).solve(fmpq_mat(size, 1, [1] + [0] * (size - 1)))
    found = dict.fromkeys(everything, Fraction(0))
    for i, x in zip(reached, solution.entries(), strict=True):
        found[everything[i]] = Fraction(int(x.p), int(x.q))
    return found


def flow(erasures, buffers, link, chain="emc"):
    """Packets stored or delivered across a link, in an epoch."""
    return sum(
        p * chance * epoch(state, x, buffers, chain)[1][link]
        for state, p in law(erasures, buffers, chain).items()
        for x, chance in outcomes(erasures)
    )


def capacity(erasures, buffers, chain="emc"):
    return flow(erasures, buffers, -1, chain)


def random_line(seed, most_states=40, degenerate=False):
    draw = random.Random(seed)
    while True:
        buffers = [draw.randint(1, 4) for _ in range(draw.randint(1, 3))]
        if math.prod(m + 1 for m in buffers) <= most_states:
            break
    erasures = [Fraction(draw.randint(1, 19), 20) for _ in range(len(buffers) + 1)]
    if degenerate:
        erasures = [Fraction(draw.choice([0, 0, 0, 1, e, e, e])) for e in erasures]
    return erasures, buffers


def exact(value):
    """A symline Value, or a SymPy or FLINT rational, as a Fraction."""
    number = getattr(value, "value", value)
    return Fraction(int(number.p), int(number.q))


def encloses(value, truth):
    return value.kind == "certified" and exact(value.lower) <= truth <= exact(value.upper)


def agrees(value, text, units=1):
    """Whether a Value is within so many units in the last place of a printed decimal."""
    places = len(text.partition(".")[2])
    return abs(Fraction(value.text) - Fraction(text)) <= Fraction(units, 10**places)
