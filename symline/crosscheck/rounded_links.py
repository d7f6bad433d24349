"""A right value differs if its links were rounded when the file was printed, as NumPy does."""

from fractions import Fraction

from symline.algebra.interval import Interval
from symline.crosscheck.references import Claimed
from symline.measures.evaluate import evaluate
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.values.value import likely_interval

_LIKELY_DIGITS = range(3, 16)
_DIGITS_OF_ANY_NUMBER = 6
"""With fewer, so many wrong values lie within the rounding that only a simple fraction counts."""
_SIMPLE_DENOMINATOR = 100


def rounded_links(claimed: Claimed, quantity: Quantity, line: Line, truth: Interval) -> list[str]:
    """The hint, if some line that prints like this one has the claimed value."""
    if line.gilbert:  # Its speeds are not what was printed.
        return []
    speeds = {i: Fraction(int(x.p), int(x.q)) for i, x in enumerate(line.rates)}
    shown = {i: _shown(x, line) for i, x in speeds.items()}
    units = {i: unit for i, (digits, unit) in shown.items() if digits in _LIKELY_DIGITS}
    digits = max((shown[i][0] for i in units), default=0)
    words = f"links that were rounded to {digits} digits for printing"

    def moved(shifts: dict[int, Fraction]) -> Interval:
        other = line
        for i, shift in shifts.items():
            other = other.with_speed(i, (line.rates[i] + shift) * line.epoch)
        return likely_interval(evaluate(quantity, other, claimed.accuracy_on(line)))

    simple = {i: speeds[i].limit_denominator(_SIMPLE_DENOMINATOR) - speeds[i] for i in units}
    simple = {i: shift for i, shift in simple.items() if 0 < abs(shift) < units[i]}
    if simple and claimed.match(moved(simple)):
        return [words]
    halves = {i: unit / 2 for i, unit in units.items() if shown[i][0] >= _DIGITS_OF_ANY_NUMBER}
    # A quantity that can go either way needs each link moved alone.
    steps = [halves] if quantity.rises_with_links else [{i: half} for i, half in halves.items()]
    reach = sum(abs(moved(step).middle - truth.middle) for step in steps if step)
    return [words] if claimed.may_match(Interval.around(truth.middle, reach)) else []


def _shown(speed: Fraction, line: Line) -> tuple[int, Fraction]:
    """The significant digits of a decimal and the unit of its last; no digits if it is none."""
    places = next((k for k in range(400) if 10**k % speed.denominator == 0), None)
    if places is None:
        return 0, Fraction(0)
    timed = line.continuous or line.step is not None
    typed = speed if timed else min(speed, 1 - speed)
    return len(str(typed * 10**places)), Fraction(1, 10**places)
