"""Tensor trains: the targets, the growth of their cost, and the honesty of their errors."""

import subprocess
import sys
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import symline
from benchmarks.known_lines import known_line
from benchmarks.measure import measure
from benchmarks.tables import compare, heading, row, seconds

JOBS = "| Job | Time | Peak memory | Answer |"
KNOWN_LINES = 210


def capacity(hops, size, digits, approximate, burst=None):
    line = symline.Line("1/4", size, hops=hops, burst=burst)
    found = symline.capacity(line, digits=digits, approximate=approximate)
    assert found.digits == digits
    return found.text


def by_trains(hops, size, digits):
    return trains_alone(symline.Line("1/4", size, hops=hops), "capacity", digits).text


def upper_bound(digits, approximate):
    from symline.measures import throughput
    from symline.solvers.accuracy import Accuracy

    line = symline.Line("1/4", 5, hops=8)
    return throughput.upper_bound(line, Accuracy.read(False, digits, approximate)).text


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


def trains_alone(line, quantity, digits):
    """Even where the front end would find a proof quicker."""
    from symline.chain.rules import build_chain
    from symline.core.numbers import INTERVALS
    from symline.measures.rewards import deliveries, packets_held
    from symline.solvers.train.approximate import approximate_means

    chain = build_chain(line)
    flow, held = deliveries(chain, line), [packets_held(chain)] * (quantity == "mean_delay")

    def answers(means):
        rate = flow.mean(means[len(held) :], INTERVALS)
        return [means[0] / rate if held else rate]

    return approximate_means(chain, [*held, *flow.rewards], answers, digits)[0]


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
    for hops, size, digits in ((100, 5, 7), (200, 5, 5)):
        _job(
            f"{hops} hops, m = {size}, {digits} approximate digits",
            "capacity",
            hops,
            size,
            digits,
            True,
        )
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


def long_line_growth():
    heading(JOBS)
    for hops, size in [(h, 5) for h in (10, 20, 50, 100)] + [(10, m) for m in (10, 20, 50)]:
        _job(f"6 approximate digits, {hops} hops, m = {size}", "by_trains", hops, size, 6)


def long_line_errors():
    """Asked for 4 to 10 digits in turn. The truth is certified, or from the Narayana formula."""
    shares, short = defaultdict(list), defaultdict(int)
    for seed in range(KNOWN_LINES):
        (kind, line), digits = known_line(seed), 4 + seed // 7 % 7
        for quantity in ("capacity", "mean_delay")[: 1 if kind == "unit buffers" else 2]:
            truth, found = (
                getattr(symline, quantity)(line, digits=15),
                trains_alone(line, quantity, digits),
            )
            shares[kind].append(
                abs(Fraction(found.text) - Fraction(truth.text)) / Fraction(found.error)
            )
            short[kind] += found.digits < digits
    heading("| Kind of line | Answers | With fewer digits than asked | True error above `error` |")
    for kind, found in shares.items():
        row(kind, len(found), short[kind], sum(share > 1 for share in found))


def endless_line():
    """The one derivation that is too slow for the tests."""
    script = Path(__file__).parents[1] / "derivations/endless_line.py"
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    if printed.stdout != script.with_suffix(".md").read_text():
        sys.exit("derivations/endless_line.md is not what its script prints")
    print("\nThe stored page is what the script prints.")
