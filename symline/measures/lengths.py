"""The throughput of a very long line that is even between its ends, from shorter ones like it."""

from collections.abc import Iterator
from contextlib import suppress

from symline.algebra.interval import Interval
from symline.base.budget import OverBudget, current_limits, limits
from symline.base.errors import ConvergenceError
from symline.base.progress import outer_task, report_progress
from symline.chain.rules import build_chain
from symline.measures.evaluate import evaluate_on
from symline.measures.proved_bounds import capacity_bounds
from symline.measures.quantity import Quantity, Shortcut
from symline.model.line import Line
from symline.model.rules import NAMED_RULES
from symline.solvers.accuracy import APPROXIMATE_DIGITS, Accuracy
from symline.solvers.extrapolation import FEWEST_POINTS, extrapolated
from symline.solvers.train.costs import can_approximate
from symline.values.value import Value, likely_interval

LENGTHS = 8, 11, 14, 18, 24, 32, 42, 56
_FEWEST_HOPS = 120
_GUARD_DIGITS, _MOST_DIGITS, _LEAST_DIGITS = 4, 9, 6
"""Of the shorter lines, whose errors the fit makes some hundred times larger."""
_TASK = "shorter lines"


def shortened(line: Line, hops: int) -> Line:
    """With the same links at both ends."""
    cut = line.hops - hops
    keywords = line.keywords
    for name, x in keywords.items():
        keywords[name] = [x[0], *x[1 + cut :]] if isinstance(x, list) else x
    return Line(**keywords)


def _is_long_and_even(line: Line) -> bool:
    """Phases may be rare, and their cost then grows with the length in ways that no fit sees."""
    if line.hops < _FEWEST_HOPS or not line.is_numeric or line.has_phases or line.stations:
        return False
    inner = line.speeds[1:-1], line.rules[1:-1], line.buffers
    is_named = all(rule in NAMED_RULES.values() for rule in set(line.rules))
    return line.is_lossless and is_named and all(len(set(x)) == 1 for x in inner)


def _by_shorter_lines(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value | None:
    """The line itself is solved too, where that may settle more digits."""
    if not (accuracy.approximate or accuracy.or_approximate):
        return None
    digits = accuracy.digits or APPROXIMATE_DIGITS
    found = _extrapolate(quantity, line, digits)
    if found is None or (found.digits or 0) >= min(digits, 7 if line.hops < 200 else 4):
        return found
    with suppress(ConvergenceError, OverBudget):
        [direct] = evaluate_on(build_chain(line), [quantity], line, accuracy)
        ours, theirs = likely_interval(found), likely_interval(direct)
        if theirs.radius <= ours.radius or not ours.meets(theirs):
            return direct
    return found


def _extrapolate(quantity: Quantity, line: Line, digits: int) -> Value | None:
    points: dict[int, Interval] = {}
    # A slower end may be a bottleneck that only a longer line reveals.
    found, has_one_scale = None, min(line.speeds) == line.speeds[1]
    with outer_task(_TASK, len(LENGTHS)):
        for hops, value in _shorter(quantity, line, min(digits + _GUARD_DIGITS, _MOST_DIGITS)):
            points[hops] = likely_interval(value)
            report_progress(_TASK, len(points), len(LENGTHS))
            if len(points) >= FEWEST_POINTS:
                found = Value.settled(extrapolated(points, line.hops, has_one_scale), digits)
                if found.digits == digits:
                    break
    if found is None or not found.digits:
        return None
    if not capacity_bounds(line, line.all_block).meets(likely_interval(found)):
        return None
    note = f"Extrapolated in 1/h from the same line with {min(points)} to {max(points)} hops."
    if found.digits < digits:
        note += f" Fewer than the {digits} digits asked for settled."
    return found.named(quantity.name, [note])


def _shorter(quantity: Quantity, line: Line, digits: int) -> Iterator[tuple[int, Value]]:
    """Until one is too hard. They share the time limit."""
    accuracy = Accuracy(digits=digits, approximate=True)
    for hops in LENGTHS:
        short = shortened(line, hops)
        if not can_approximate(chain := build_chain(short)):
            return
        try:
            with limits(seconds=current_limits().seconds / len(LENGTHS)):
                [value] = evaluate_on(chain, [quantity], short, accuracy)
        except (ConvergenceError, OverBudget):
            return
        if (value.digits or 0) < min(digits, _LEAST_DIGITS):
            return
        yield hops, value


BY_SHORTER_LINES = Shortcut("shorter lines", _is_long_and_even, _by_shorter_lines)
