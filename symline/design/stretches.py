"""A proved upper bound on the capacity of a line of any length.

Cut a stretch out of a line, give its first link an endless supply and its last an endless store,
and no packet crosses any of its links later than before. So its capacity is at least the line's.
"""

from decimal import ROUND_CEILING
from typing import Any

from symline.algebra.decimals import rounded, to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import OutOfTime
from symline.base.errors import SymlineError
from symline.design.scores import memoryless_guide
from symline.estimates.estimate import estimate
from symline.measures.throughput import capacity
from symline.model.line import Line
from symline.values.value import Value, as_interval

_DIGITS = 4
_STATE_COUNTS = (10**10, 10**7, 10**4)
_CANDIDATES = 40


def stretch_bound(line: Line) -> Value | None:
    """From the stretch that looks slowest among the longest that can be certified, if any can."""
    if not (line.is_numeric and line.all_block) or line.gains_by_waiting or 0 in line.speeds:
        return None
    for most in _STATE_COUNTS:
        try:
            if (links := _slowest_stretch(line, most)) is None:
                return None
            top = as_interval(capacity(_stretch(line, links), digits=_DIGITS)).upper
        except OutOfTime:
            raise
        except SymlineError:  # A shorter stretch may do.
            continue
        bound = Interval.around(to_fmpq(rounded(top, _DIGITS, ROUND_CEILING)))
        note = (
            f"links {links.start + 1} to {links.stop} alone carry no more than this, so neither "
            "does the line."
        )
        return Value.certified(bound, _DIGITS).named("stretch_bound", [note])
    return None


def _stretch(line: Line, links: range) -> Line:
    lists = {name: x for name, x in line.keywords.items() if isinstance(x, list)}
    cut: dict[str, Any] = {
        name: x[links.start : links.stop - (name == "buffers")] for name, x in lists.items()
    }
    if "blocking" in cut:
        cut["blocking"][-1] = "before"
    return Line(**(line.keywords | cut))


def _slowest_stretch(line: Line, most_states: int) -> range | None:
    phases, slowest = line.phase_counts, line.limits.index(min(line.limits))
    nearest = sorted(range(line.hops - 1), key=lambda first: abs(slowest - 3 - first))
    found = {}
    for first in nearest[:_CANDIDATES]:
        stop, states = first + 1, phases[first]
        while stop < line.hops:
            states *= (line.buffers[stop - 1] + 1) * phases[stop]
            if states > most_states:
                break
            stop += 1
        if stop > first + 1:
            found[_stretch(line, range(first, stop))] = range(first, stop)

    def guess(stretch: Line) -> float:
        return float(estimate(memoryless_guide(stretch), digits=6).capacity)

    return found[min(found, key=guess)] if found else None
