"""Tensor trains: the targets, the growth of their cost, and the honesty of their errors."""

import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import symline
from benchmarks import exclusion
from benchmarks.errors import unproved
from benchmarks.measure import measure
from benchmarks.tables import compare, heading, row, seconds

JOBS = "| Job | Time | Peak memory | Answer |"
HARD_LINES = (
    {"rates": "0.0001,1,...,0.0002", "hops": 31, "buffers": 1},
    {"rates": "0.001,1,...,0.001", "hops": 31, "buffers": 1},
    {"rates": "1,1000,...,1", "hops": 12, "buffers": 5},
    {"erasures": "0.95,0.1,...,0.95", "hops": 30, "buffers": 5},
    {"erasures": "0.001,0.1,...,0.5", "burst": "1000,-,...", "hops": 5, "buffers": 20},
    {"erasures": "0.001,0.1,...,0.5", "burst": "300,-,...", "hops": 12, "buffers": 10},
    {"rates": "1,20,20,1.2,1.2,20,1,1.2", "blocking": "after", "buffers": 6},
    {"rates": "1,1.1,1,1000,1,1,1.1,1,1,1", "buffers": 6},
)
EXCLUSION_PHASES = {
    "greatest current": ("2", "3"),
    "low density": ("0.3", "1"),
    "high density": ("2", "0.2"),
    "both densities": ("0.3", "0.3"),
    "critical": ("0.5", "1"),
}


def capacity(hops, size, digits, approximate, burst=None):
    line = symline.Line("1/4", size, hops=hops, burst=burst)
    found = symline.capacity(line, digits=digits, approximate=approximate)
    assert found.digits == digits
    return found.text


def by_trains(hops, size, digits):
    with unproved():
        return capacity(hops, size, digits, True)


def upper_bound(digits, approximate):
    from symline.measures.evaluate import evaluate
    from symline.measures.throughput import UPPER_BOUND
    from symline.solvers.accuracy import Accuracy

    line = symline.Line("1/4", 5, hops=8)
    return evaluate(UPPER_BOUND, line, Accuracy.read(False, digits, approximate)).text


def full_vector(hops, size, digits):
    from symline.chain.rules import build_chain
    from symline.measures.rewards import last_relay_busy
    from symline.solvers.certified.means import certified_means

    chain = build_chain(symline.Line("1/4", size, hops=hops))
    [busy] = certified_means(chain, [last_relay_busy(chain)], digits + 3)
    return f"{float(busy.lower * 3 / 4):.{digits}f}"


def fewest_slots(hops):
    links = symline.Line("1/4", 1, hops=hops)
    found = symline.allocate(links, min_capacity="0.65", method="exact")
    assert found.meets_target
    return f"{sum(found.buffers)} slots carry {found.capacity.text}"


def _job(name, function, *arguments):
    found = measure(f"long_lines:{function}", *arguments)
    row(name, seconds(found.warm), f"{found.megabytes:,.0f} MB", found.answer)


def long_lines():
    heading()
    ours, peer = (
        measure("long_lines:capacity", 50, 5, 8, True),
        measure("ours:simulate", 5 * 10**8, 50, 5, 0.75),
    )
    compare("50 hops, m = 5, 8 approximate digits", ours, "simulating 5·10^8 epochs", peer, 2e-4)
    peer = measure("long_lines:full_vector", 8, 10, 10)
    ours = measure("long_lines:capacity", 8, 10, 10, True)
    compare("8 hops, m = 10, 10 approximate digits", ours, "the full vector", peer, 2e-10)
    ours = measure("long_lines:capacity", 8, 10, 8, False)
    compare("The same, 8 certified digits", ours, "the full vector", peer, 1e-8)
    print(
        f"\nPeak memory of the last row: {ours.megabytes:,.0f} MB against {peer.megabytes:,.0f} MB."
    )
    heading(JOBS)
    _job("100 hops, m = 5, 7 approximate digits", "capacity", 100, 5, 7, True)
    for hops, size, digits in ((12, 5, 7), (8, 15, 7), (16, 5, 5), (20, 5, 4)):
        _job(
            f"{hops} hops, m = {size}, {digits} certified digits",
            "capacity",
            hops,
            size,
            digits,
            False,
        )
    _job("Upper bound, 8 hops, m = 5, 10 approximate digits", "upper_bound", 10, True)
    _job("The same, 3 certified digits", "upper_bound", 3, False)
    _job("20 hops, m = 5, bursts of 5, 6 approximate digits", "capacity", 20, 5, 6, True, 5)
    _job("Fewest slots for 0.65 on 30 hops, by the true line", "fewest_slots", 30)


def exclusion_error(entry, leaving, hops):
    line = symline.Line(rates=f"{entry},1,...,{leaving}", buffers=1, hops=hops)
    try:
        with symline.limits(seconds=240):
            found = symline.capacity(line, digits=4, approximate=True)
    except (symline.ConvergenceError, symline.LimitError):
        return "refused"
    miss = abs(Fraction(found.text) - exclusion.current(hops - 1, *map(Fraction, (entry, leaving))))
    way = "extrapolated" if "Extrapolated" in str(found.notes) else "solved"
    return f"{found.text} ± {found.error}, {way}; off by {float(miss):.2g}"


def even_lines():
    """From 120 hops the capacity is extrapolated. The exclusion process tests each phase."""
    heading("| Job | Time | Over 50 hops to 8 digits | Answer |")
    for hops, digits in ((50, 8), (200, 5), (1000, 4)):
        found = measure("long_lines:capacity", hops, 5, digits, True)
        if hops == 50:
            base = found.warm
        job = f"{hops:,} hops, m = 5, {digits} approximate digits"
        row(job, seconds(found.warm), f"{found.warm / base:.1f}", found.answer)
    heading(JOBS)
    for phase, ends in EXCLUSION_PHASES.items():
        _job(f"Exclusion, 300 hops, {phase}", "exclusion_error", *ends, 300)


def hard_capacity(keywords):
    found = symline.capacity(symline.Line(**keywords), approximate=True)
    return f"{found.text} ± {found.error}" if found.error else f"{found.text}, {found.kind}"


def hard_lines():
    """Those on which the trains fail, with the default limits."""
    heading(JOBS)
    for keywords in HARD_LINES:
        name = " ".join(f"--{key} {value}" for key, value in keywords.items())
        _job(f"`{name}`", "hard_capacity", keywords)


def long_line_growth():
    heading(JOBS)
    for hops, size in [(h, 5) for h in (10, 20, 50, 100)] + [(10, m) for m in (10, 20, 50)]:
        _job(f"6 approximate digits, {hops} hops, m = {size}", "by_trains", hops, size, 6)


def endless_line():
    """The one derivation that is too slow for the tests."""
    script = Path(__file__).parents[1] / "derivations/endless_line.py"
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    if printed.stdout != script.with_suffix(".md").read_text():
        sys.exit("derivations/endless_line.md is not what its script prints")
    print("\nThe stored page is what the script prints.")
