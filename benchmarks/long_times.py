"""Delay and age by tensor trains: the targets, and an adversary for their errors."""

import math
import time
from fractions import Fraction

import numpy as np

import symline
from benchmarks.errors import Trial, tabulate, unproved
from benchmarks.known_lines import known_line
from benchmarks.measure import measure
from benchmarks.tables import heading, row, seconds

LINES = 100
_RUNS, _EPOCHS = 16, 10**7
_LATE = 122


def asked(text, hops, digits):
    line = symline.Line("1/4", 5, hops=hops)
    found = symline.compute(line, text, digits=digits, approximate=True)
    return f"{found.text} ± {found.error}"


def simulation_needs():
    """The seconds until two standard errors are half a unit in the last digit that is asked for."""
    line, found = symline.Line("1/4", 5, hops=20), []
    symline.simulate(line, epochs=10**4)
    start = time.perf_counter()
    for seed in range(_RUNS):
        shares = np.asarray(symline.simulate(line, epochs=_EPOCHS, seed=seed, workers=1).delay_pmf)
        delays = np.arange(len(shares))
        found.append([shares @ delays**2 - (shares @ delays) ** 2, shares[_LATE + 1 :].sum()])
    each = (time.perf_counter() - start) / _RUNS
    return each * (2 * np.std(found, axis=0, ddof=1) / [0.005, 0.05e-6]) ** 2


def long_times():
    heading("| Job | Time | Peak memory | Answer | The simulator would need |")
    rivals = map(seconds, simulation_needs())
    for text, hops, digits in (
        ("var(delay)", 20, 4),
        (f"prob(delay > {_LATE})", 20, 2),
        ("var(delay)", 50, 3),
        ("quantile(delay, 0.99)", 50, 3),
    ):
        found = measure("long_times:asked", text, hops, digits)
        job = f"`{text}`, {hops} hops, m = 5, {digits} digits"
        row(job, seconds(found.warm), f"{found.megabytes:,.0f} MB", found.answer, next(rivals, ""))


def worst_miss(found, truth):
    """The largest true error over the stated one, in two laws with the same rows."""
    pairs = [(found.mean, truth.mean), (found.variance, truth.variance)]
    for column in ("pmf", "cdf", "tails"):
        pairs += zip(getattr(found, column), getattr(truth, column), strict=True)
    if found.continuous:
        pairs += [(x, truth.quantiles[level]) for level, x in found.quantiles.items()]
    elif not found.quantiles.items() <= truth.quantiles.items():
        return math.inf
    gaps = ((abs(Fraction(x.text) - Fraction(y.text)), Fraction(x.error)) for x, y in pairs)
    return float(max(gap / error if error else math.inf * bool(gap) for gap, error in gaps))


def trial(seed, most=8000, limit=60):
    """The whole law of one time on one line, for 2 to 5 digits. None if its truth is too slow."""
    kind, line = known_line(seed, most)
    if line.hops > 13:
        ends = line.speeds[0], line.speeds[-1]
        speeds = [ends[0], *line.speeds[1:12], ends[1]]
        line = symline.Line(**{"rates" if line.continuous else "success": speeds}, buffers=1)
    law = symline.delay if seed % 3 else symline.age
    try:
        with symline.limits(seconds=limit / 6):
            truth = law(line, digits=14)
    except symline.LimitError:
        return None
    rows = {"times": truth.times} if line.continuous else {"upto": len(truth.pmf) - 1}
    try:
        with unproved(), symline.limits(seconds=limit):
            found = law(line, digits=2 + seed % 4, approximate=True, **rows)
    except (symline.ConvergenceError, symline.LimitError):
        return Trial(kind, law.__name__, None, 0)
    return Trial(kind, law.__name__, found.variance.digits, worst_miss(found, truth))


def long_time_errors():
    tabulate(list(filter(None, map(trial, range(LINES)))))
