"""Bounds on the capacity that hold at any length, and cost next to nothing.

*Above.* Keep two links, make all the others instantaneous, and pool the buffers between the two. By
induction on the packets, none crosses either link later than before, so this line of two hops
carries at least as much. That needs links that gain nothing by waiting: channels, and services that
run only while they work. Where packets are dropped, all that is used is that a delivered packet has
crossed every link.

*Below.* Each packet is delivered no later than if it had set out when the last one arrived. With
memoryless links, the line also carries at least as much as unit buffers with the slowest link
everywhere. Both need packets that wait, and services whose lengths do not depend on their starts.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.numbers import INTERVALS
from symline.base.budget import OverBudget
from symline.base.errors import ConvergenceError
from symline.chain.rules import build_chain
from symline.measures.rewards import Weighted, deliveries
from symline.measures.uniform import uniform_capacity
from symline.model.line import Line
from symline.model.links import Link
from symline.solvers.certified.means import certified_means
from symline.solvers.known import Known

_DIGITS = 12
_MOST_PAIRS = 12
_MOST_STATES = 3000
"""Of a pooled line. A larger one would hardly improve on its slower link."""


def known_capacity(line: Line, flow: Weighted, waits: bool) -> Known:
    """For a solve whose last means are those of the flow's rewards."""
    return Known(
        "capacity",
        lambda means: flow.mean(means[-len(flow.rewards) :], INTERVALS),
        lambda: capacity_bounds(line, waits),
        flow.rewards,
    )


def capacity_bounds(line: Line, waits: bool) -> Interval:
    """For a numeric line whose links all deliver. `waits` is its `all_block`."""
    upper, lower = to_fmpq(line.most_speed), fmpq(0)
    if waits:
        for pair in _pairs(line):
            with suppress(ConvergenceError, OverBudget):  # The other bounds still hold.
                upper = min(upper, _pooled(pair))
        if all(link.phases == 1 or link.runs == "working" for link in line.links):
            lower = 1 / sum(1 / to_fmpq(link.speed) for link in line.links)
        if line.is_memoryless:
            slowest = _line_of(line, [min(line.speeds)] * line.hops, 1)
            lower = max(lower, to_fmpq(uniform_capacity(slowest)))
    return Interval(lower, upper) / Interval.around(to_fmpq(line.epoch))


def _pairs(line: Line) -> Iterator[Line]:
    """The slowest link with each of a few partners: those that no nearer one plainly beats."""
    fit = [i for i, link in enumerate(line.links) if link.runs in ("always", "working")]
    speeds = [link.speed for link in line.links]
    slowest = min(fit, key=speeds.__getitem__, default=0)
    for side in ([i for i in fit if i > slowest], [i for i in reversed(fit) if i < slowest]):
        speed, seen, partners = sympy.oo, set(), []
        for i in side:
            link = line.links[i]
            if link not in seen and (link.phases > 1 or link.speed < speed):
                partners.append(i)
            speed = min(speed, link.speed)
            seen.add(link)
        for i in sorted(partners, key=speeds.__getitem__)[: _MOST_PAIRS // 2]:
            first, last = sorted((i, slowest))
            links = [line.links[first], line.links[last]]
            pair = _line_of(line, links, sum(line.buffers[first:last]))
            if first in line.holding:
                pair = pair.with_blocking(["after", "before"])
            if pair.state_count <= _MOST_STATES:
                yield pair


def _line_of(line: Line, links: Sequence[Link | sympy.Expr], size: int) -> Line:
    """In the same kind of time, but counting epochs."""
    return Line(rates=links, buffers=size) if line.continuous else Line(success=links, buffers=size)


def _pooled(pair: Line) -> fmpq:
    chain = build_chain(pair)
    flow = deliveries(chain, pair)
    return flow.mean(certified_means(chain, flow.rewards, _DIGITS), INTERVALS).upper
