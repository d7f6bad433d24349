"""An adversary for the errors of approximate answers: hard lines whose truth is known."""

import math
from collections import defaultdict
from contextlib import contextmanager
from fractions import Fraction
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import symline
from benchmarks import exclusion
from benchmarks.known_lines import MOST_STATES, known_line
from benchmarks.tables import heading, row
from symline.solvers.plan import only_routes

LINES = 500
SECONDS = 20
"""The time limit for each answer."""
_STEP = Fraction(1, 10**40)


@contextmanager
def unproved():
    """Even where a proof would be quicker. Only estimated costs count, and not the clock."""
    with (
        only_routes("trains"),
        patch("symline.base.budget.Deadline.check", lambda _: None),
    ):
        yield


def _occupancies(line, **accuracy):
    found = symline.occupancy(line, **accuracy)
    return [x for law in found.occupancy for x in law] + list(found.blocking)


QUESTIONS = {
    "capacity": lambda line, **how: [symline.capacity(line, **how)],
    "mean delay": lambda line, **how: [symline.mean_delay(line, **how)],
    "occupancy": _occupancies,
    "gradient": lambda line, **how: list(symline.sensitivity(line, slots=False, **how).gradient),
    "with drops": lambda line, **how: _occupancies(line, chain="amc", **how),
}


def _exclusion_truth(line, question):
    """None stands for a value that the matrix product does not give."""
    sites, (entry, *_, leaving) = line.hops - 1, map(Fraction, line.rates)
    flow = exclusion.current(sites, entry, leaving)
    if question == "capacity":
        return [flow]
    if question == "gradient":
        ends = (entry + _STEP, leaving), (entry, leaving + _STEP)
        first, last = ((exclusion.current(sites, *x) - flow) / _STEP for x in ends)
        return [first, *[None] * (sites - 1), last]
    densities = exclusion.densities(sites, entry, leaving)
    if question == "mean delay":
        return [sum(densities) / flow]
    return [p for x in densities for p in (1 - x, x)] + [None] * line.hops


class Trial(NamedTuple):
    kind: str
    question: str
    digits: int | None
    """None for a refusal."""
    worst: float
    """The true error over the stated one."""


def trial(seed, most=MOST_STATES, seconds=SECONDS):
    """One question of one line, for 4 to 10 digits. Half of the questions are the capacity."""
    kind, line = known_line(seed, most)
    turn = seed + seed // 25 * 3
    question = "capacity" if turn % 2 or kind == "unit buffers" else [*QUESTIONS][1:][turn // 2 % 4]
    if question == "with drops" and (kind.startswith("exclusion") or not line.only_channels):
        question = "occupancy"
    if kind.startswith("exclusion"):
        truth = _exclusion_truth(line, question)
    else:
        truth = [Fraction(x.text) for x in QUESTIONS[question](line, digits=18)]
    try:
        with unproved(), symline.limits(seconds=seconds):
            asked = line.with_speed(0, line.speeds[0] + _STEP) if kind == "unit buffers" else line
            found = QUESTIONS[question](asked, digits=4 + seed % 7, approximate=True)
    except (symline.ConvergenceError, symline.LimitError):
        return Trial(kind, question, None, 0)
    assert {x.kind for x in found} == {"approximate"}
    gaps = [(abs(Fraction(x.text) - y), x.error) for x, y in zip(found, truth, strict=True) if y]
    worst = max(gap / Fraction(error) if error else math.inf * bool(gap) for gap, error in gaps)
    return Trial(kind, question, max(x.digits for x in found), float(worst))


def long_line_errors():
    tabulate([trial(seed) for seed in range(LINES)])


def tabulate(trials):
    for title, group in (("Kind of line", lambda x: x.kind), ("Question", lambda x: x.question)):
        groups = defaultdict(list)
        for x in trials:
            groups[group(x)].append(x)
        heading(f"| {title} | Answered | Median digits | Refused | Missed |")
        for name, found in [*groups.items(), ("all", trials)]:
            digits = [x.digits for x in found if x.digits is not None]
            missed = sum(x.worst > 1 for x in found)
            row(name, len(digits), f"{median(digits or [0]):g}", len(found) - len(digits), missed)
