"""The Markdown tables that the benchmark prints."""

import math
import sys
from fractions import Fraction

COMPARED = "| Job | symline, warm | cold | Peer | warm | cold | Ratio, warm | cold |"


def seconds(value, finished=True):
    return f"{'' if finished else '> '}{value:.{max(0, 1 - math.floor(math.log10(value)))}f} s"


def heading(names=COMPARED):
    print(f"\n{names}\n|" + " --- |" * (names.count("|") - 1))


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def compare(job, ours, name, peer, tolerance=0, scale=1):
    """`scale` is how much more work our side did. A peer that was stopped gives lower bounds."""
    finished = peer.answer is not None
    if finished and abs(Fraction(ours.answer) / Fraction(peer.answer) - 1) > tolerance:
        sys.exit(f"{job}: symline gives {ours.answer}, but {name} gives {peer.answer}")
    ratios = [scale * peer.warm / ours.warm, scale * peer.cold / ours.cold]
    shown = [f"{'' if finished else '> '}{x:,.{int(x < 20)}f}" for x in ratios]
    times = [
        seconds(ours.warm),
        seconds(ours.cold),
        name,
        seconds(peer.warm, finished),
        seconds(peer.cold, finished),
    ]
    row(job, *times, *shown)
