"""Buffer allocation (Section V-A)."""

import bisect
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from flint import fmpq

from symline.core.decimals import decimal_text, rounded, to_double, to_fmpq
from symline.core.errors import InputError, LimitError
from symline.core.line import Line
from symline.core.parameters import read_choice, read_count, read_number
from symline.core.results import Block, Facts, Result, Table
from symline.core.value import Kind, Value
from symline.design import search
from symline.design.scores import Buffers, Scorer
from symline.estimates.estimate import estimate
from symline.estimates.solve import METHODS
from symline.measures.relays import occupancy

MAX_SLOTS = 10_000
_LOPSIDED = 10
_DIGITS = 10


@dataclass(frozen=True, repr=False)
class Allocation(Result):
    buffers: Buffers
    capacity: Value
    mean_delay: Value
    optimal: bool
    """True only if proved best for the score `method`; else it is the best found."""
    labels: tuple[str, ...]
    """A relay is congested if it blocks over ten times as often as it is empty, starved if the
    reverse holds, and else balanced."""
    method: str
    kind: Kind

    def blocks(self) -> Iterator[Block]:
        sizes = ",".join(map(str, self.buffers))
        facts = {"buffers": sizes, "capacity": self.capacity, "mean delay": self.mean_delay}
        yield Facts({**facts, "kind": self.kind})
        rows = list(zip(itertools.count(1), self.buffers, self.labels))
        yield Table(("relay", "slots", "state"), rows)
        yield _standing(self.optimal, self.method)


@dataclass(frozen=True)
class FrontPoint:
    buffers: Buffers
    capacity: Value
    mean_delay: Value


@dataclass(frozen=True, repr=False)
class ParetoFront(Result):
    """Allocations that no other beats in both capacity and mean delay, by rising delay."""

    points: tuple[FrontPoint, ...]
    optimal: bool
    method: str
    kind: Kind

    def blocks(self) -> Iterator[Block]:
        rows = [(",".join(map(str, x.buffers)), x.capacity, x.mean_delay) for x in self.points]
        yield Table(("buffers", "capacity", "mean delay"), rows)
        yield Facts({"kind": self.kind})
        yield _standing(self.optimal, self.method)


def _standing(optimal: bool, method: str) -> str:
    score = "the exact chain" if method == "exact" else f"the score {method}"
    return f"Proved optimal for {score}." if optimal else f"The best found for {score}; not proved."


def allocate(
    line: Any, *, total: int | None = None, min_capacity: Any = None, method: str = "rbie"
) -> Allocation:
    """Choose the buffers for a line's links, given as a `Line` or as erasures.

    With `total`: the most capacity from that many slots. With `min_capacity`: the fewest slots that
    reach it. With both: the least mean delay that reaches it within the total.

    >>> allocate([0.3, 0.5, 0.5, 0.2], total=30).buffers
    (5, 21, 4)
    """
    scorer = _scorer(line, method)
    if min_capacity is None:
        if total is None:
            raise InputError(
                "give a total of slots (--total), a capacity (--min-capacity), or both"
            )
        found = search.most_capacity(scorer, _read_total(scorer, total))
    else:
        target = to_fmpq(read_number(min_capacity, "the least capacity"))
        if target < 0:
            raise InputError(f"the least capacity is {min_capacity}; it cannot be negative")
        allowed = scorer.slowest - target * to_fmpq(scorer.line.epoch)
        if total is None:
            found = _fewest_slots(scorer, allowed)
        else:
            found = _least_delay(scorer, _read_total(scorer, total), allowed)
    sizes = found.best.buffers
    rate, wait = scorer.measures(sizes, _DIGITS)
    return Allocation(
        sizes, rate, wait, found.proved, _labels(scorer, sizes), scorer.method, rate.kind
    )


def pareto_front(line: Any, *, total: int, method: str = "rbie") -> ParetoFront:
    """The trade between capacity and mean delay over allocations of at most `total` slots."""
    scorer = _scorer(line, method)
    scores, proved = search.front(scorer, _read_total(scorer, total))
    points = tuple(FrontPoint(x.buffers, *scorer.measures(x.buffers, _DIGITS)) for x in scores)
    return ParetoFront(points, proved, scorer.method, points[0].capacity.kind)


def _scorer(line: Any, method: str) -> Scorer:
    line = line if isinstance(line, Line) else Line.of_links(erasures=line)
    line.require_numbers("allocation")
    line.require_deliveries()
    if any(0 < x < 1e-100 for p in line.speeds for x in (p, 1 - p)):
        raise LimitError("allocation needs probabilities of at least 1e-100, or 0")
    return Scorer(line, read_choice(method, "the method", ["exact", *METHODS]))


def _read_total(scorer: Scorer, total: Any) -> int:
    return read_count(total, "the total of slots", least=scorer.relays, most=MAX_SLOTS)


def _least_delay(scorer: Scorer, total: int, allowed: fmpq) -> search.Found:
    highest = search.most_capacity(scorer, total)
    if not highest.best.reaches(allowed):
        rate, _ = scorer.measures(highest.best.buffers, _DIGITS)
        raise InputError(
            f"that capacity is out of reach with {total} slots: the best "
            f"{'possible' if highest.proved else 'found'} is {rate.text}, "
            f"with buffers {','.join(map(str, highest.best.buffers))}"
        )
    return search.least_delay(scorer, total, allowed, highest.best.buffers)


def _fewest_slots(scorer: Scorer, allowed: fmpq) -> search.Found:
    lossy = [p for p in scorer.line.speeds if p != 1 or scorer.line.continuous]
    if allowed < 0 or (allowed == 0 and len(lossy) > 1):
        min_cut = decimal_text(rounded(to_fmpq(min(scorer.line.rates)), _DIGITS))
        raise InputError(
            f"that capacity is out of reach: the best at most approaches the min-cut, {min_cut}"
        )
    best = cache(lambda total: search.most_capacity(scorer, total))
    hopeless = scorer.relays - 1
    if scorer.method == "rbie":
        from symline.design.dynamic_programming import is_possible

        deficit = max(to_double(allowed) * (1 + 1e-12), 1e-270)
        hopeless = _first(lambda total: is_possible(*scorer.speeds, total, deficit), hopeless) - 1
    total = _first(lambda total: best(total).best.reaches(allowed), hopeless)
    if total > MAX_SLOTS:
        raise LimitError(f"that capacity needs more than {MAX_SLOTS:,} slots, which is the most")
    reached, fewer_fail = (
        best(total).best.deficit.upper <= allowed,
        total - 1 == hopeless or best(total - 1).proved,
    )
    return search.Found(best(total).best, reached and fewer_fail and scorer.provable)


def _first(enough: Callable[[int], bool], short: int) -> int:
    """The least total above `short` that is enough, or one more than MAX_SLOTS."""
    step = 1
    while short < MAX_SLOTS and not enough(min(short + step, MAX_SLOTS)):
        short, step = min(short + step, MAX_SLOTS), 2 * step
    totals = range(short + 1, min(short + step, MAX_SLOTS))
    return short + 1 + bisect.bisect_left(totals, True, key=enough)


def _labels(scorer: Scorer, sizes: Buffers) -> tuple[str, ...]:
    line = scorer.line.with_buffers(sizes)
    exact = scorer.method == "exact"
    found = occupancy(line, digits=6) if exact else estimate(line, method=scorer.method, digits=6)
    pairs = zip(found.blocking, found.starvation[1:], strict=False)
    return tuple(
        "congested"
        if full.raw > _LOPSIDED * empty.raw
        else "starved"
        if empty.raw > _LOPSIDED * full.raw
        else "balanced"
        for full, empty in pairs
    )
