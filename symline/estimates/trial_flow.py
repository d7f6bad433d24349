"""RbIE as one equation in one unknown, with bounds that allow for rounding.

Let u = 1 − C. A relay of size m whose queue falls q times as readily as it rises blocks with
probability u·x and is empty with probability u·y, where

    x = 1/(1 + q + … + q^m),    y = q^m·x.

Flow across link i, p_i·(1 − u·y)·(1 − u·x) = C, ties its sender's y to its receiver's x:

    x + y − u·x·y = room_i = (p_i − C)/(p_i·u).

So a trial C fixes every relay in turn from the source, where y = 0, and the mirror image does the
same from the destination. Lowering C raises every x found this way, because x rises with `room`
and u and falls with y, while y falls as x rises. That monotony makes the solution unique, and lets
two trial values enclose it.

The functions use arithmetic alone, so they run on floats, on mpmath floats, and compiled. `unit` is
the relative rounding error, and below `tiny` numbers may underflow. With `side` = 1 every rounding
is pushed toward a larger x, with −1 toward a smaller, and with 0 neither.
"""

import math

from symline.estimates.relay import Real

FLOAT_UNIT = 2.0**-53
"""The unit roundoff of a double."""
FLOAT_TINY = 1e-280
"""Well above 1e-308, where doubles start to lose digits to underflow."""


def geometric_sum(q: Real, count: int) -> tuple[Real, Real]:
    """1 + q + … + q^(count − 1), and q^count, without subtraction."""
    total, power, bit = 0 * q, 0 * q + 1, 1
    while 2 * bit <= count:
        bit *= 2
    while bit:
        total, power = total + total * power, power * power
        if count & bit:
            total, power = total + power, power * q
        bit //= 2
    return total, power


def solve_ratio(target: Real, size: int, guess: Real, unit: Real) -> Real:
    """q with q + … + q^size = target, by Newton's method on the logarithms, which are convex."""
    if 0 < guess < math.inf and 0.25 < guess * geometric_sum(guess, size)[0] / target < 4:
        q = guess
    else:
        q = target / (1 + target) if target < size else target ** (1 / size)
    for _ in range(200):
        total, power = geometric_sum(q, size)
        near_one = abs(q - 1) * size < 1e4 * unit**0.5
        slope = (size + 1) / 2 if near_one else (size * power / total - 1) / (q - 1)
        step = (target / (q * total)) ** (1 / (slope + 0 * q))
        q = q * step
        if size * (step - 1) ** 2 < unit:
            break
    return q


def next_relay(
    y: Real, room: Real, u: Real, size: int, guess: Real, side: int, unit: Real, tiny: Real
) -> tuple[Real, Real]:
    """The receiver's q and y, given the sender's y. Out of range, x is held at 0 or 1."""
    nudge = 1 + 16 * side * unit
    top, bottom = room * nudge - y, 1 - u * y * nudge
    if top <= 0 or (top < tiny and side <= 0):
        return math.inf, 0 * y + 1
    top = max(top, tiny) * nudge
    if top >= bottom:
        return 0 * y, 0 * y
    target = (bottom - top) / top
    q = solve_ratio(target, size, guess, unit)
    # A sum of `size` powers is off by under (2·size + 64) roundings, and `target` by two more.
    slack = side * (8 * size + 256) * unit
    total, power = geometric_sum(q, size)
    push = 2 * abs(slack)
    while side * (q * total * (1 + slack) - target) > 0:
        q, push = q / (1 + push) if side > 0 else q * (1 + push), 2 * push
        total, power = geometric_sum(q, size)
    return q, min(max(power / (total + power) * (1 - slack) - side * tiny, 0 * y), 0 * y + 1)


def link_room(gap: Real, success: Real, deficit: Real, u: Real) -> Real:
    """With C = p_min − deficit and gap = p_i − p_min, tiny deficits keep their digits."""
    return (gap + deficit) / (success * u)


def link_need(x: Real, y: Real, u: Real) -> Real:
    """The room that a link needs. Its subtraction takes at most half away."""
    return x + y - u * x * y
