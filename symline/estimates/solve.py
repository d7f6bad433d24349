"""Either estimate at its fixed point, or step by step as the paper prints it."""

import dataclasses
from collections.abc import Iterator
from itertools import count

from symline.base.budget import Deadline
from symline.base.errors import ConvergenceError
from symline.base.progress import report_progress
from symline.estimates import dbie, rbie
from symline.estimates.relay import Links, Phases, Real, Relay, Solution, precision

METHODS = {"rbie": rbie, "dbie": dbie}
MAX_ITERATIONS = 100_000


def fixed_point(links: Links, method: str, digits: int) -> Solution:
    if 0 in links.success or not any(links.erasures):
        return _without_chance(links.rounded(precision(digits)))
    return (rbie.solve if method == "rbie" else dbie.solve)(links, digits)


def iterates(links: Links, method: str, digits: int) -> Iterator[Solution]:
    """Algorithm 1 or 2, from no blocking. Round l gives r[l] and p_b[l + 1]."""
    context = precision(digits + 10 + 2 * links.extreme_digits + len(str(max(links.buffers))))
    near, blocking = links.rounded(context), [context.zero] * len(links.success)
    deadline = Deadline("the printed iteration", "the default algorithm")
    for number in count(1):
        deadline.check()
        report_progress("iterations of the estimate", number)
        found = METHODS[method].sweep(near, blocking)
        blocking = found.blocking
        yield dataclasses.replace(found, iterations=number)


def until_settled(links: Links, method: str, digits: int) -> Iterator[Solution]:
    """The iterates until they reach the fixed point. A small step alone would prove nothing."""
    goal = fixed_point(links, method, digits + 2)
    targets = [*goal.blocking, *goal.rates, *(relay.empty for relay in goal.relays)]
    for found in iterates(links, method, digits):
        yield found
        reached = [*found.blocking, *found.rates, *(relay.empty for relay in found.relays)]
        error = max(abs(x - y) / (y or 1) for x, y in zip(reached, targets, strict=True))
        if error * 10**digits < 1:
            return
        if found.iterations == MAX_ITERATIONS:
            raise ConvergenceError(
                f"after {MAX_ITERATIONS:,} iterations the relative error is still "
                f"{float(error):.1e}; the default algorithm is faster"
            )


def _without_chance(links: Links) -> Solution:
    """From empty buffers: perfect links pass one packet along, and a dead link backs them up."""
    zero = 0 * links.success[0]
    one, hops = zero + 1, len(links.success)
    dead = links.success.index(0) if 0 in links.success else None
    relays = []
    for i, size in enumerate(links.buffers):
        full = dead is not None and i < dead
        empty = one if dead is not None and not full else zero
        service, place = zero if full else links.success[i + 1], size - 1 if full else 0

        def ahead(size: int = size, place: int = place) -> list[Real]:
            return [one if k == place else zero for k in range(size)]

        blocking = one if full else zero
        relays.append(
            Relay(size, blocking, service, 1 - service, empty, 1 - empty, ahead, place + zero, zero)
        )
    rates = [links.success[i] if dead is None or i < dead else zero for i in range(hops)]
    return Solution(relays, [Phases((one,), (1 - rate,), (rate,)) for rate in rates if rate], rates)
