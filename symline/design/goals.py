"""The three goals of an allocation: most capacity, fewest slots and least delay."""

import bisect
from collections.abc import Callable
from functools import cache, partial

from flint import fmpq

from symline.algebra.decimals import decimal_text, rounded, to_double, to_fmpq
from symline.base.errors import InputError, LimitError
from symline.design import search
from symline.design.scores import Buffers, Scorer
from symline.latency.mean import mean_delay
from symline.measures.throughput import capacity
from symline.values.value import Value, likely_interval

MAX_SLOTS = 10_000
DIGITS = 10


def reach(
    scorer: Scorer, total: int | None, target: fmpq | None
) -> tuple[Buffers, bool, Value, Value]:
    """The buffers, whether they are proved best, and their capacity and delay by the score."""
    allowed = fmpq(0) if target is None else deficit_for(scorer, target, total)
    may_be_long = scorer.method == "exact" and scorer.relays > 2
    if may_be_long and scorer.is_long(total or _guessed_total(scorer, allowed)):
        sizes, rate = _on_long_line(scorer, total, target)
        return sizes, False, rate, mean_delay(scorer.line.with_buffers(sizes), approximate=True)
    if total is None:
        found = _fewest_slots(scorer, allowed)
    elif target is None:
        found = search.most_capacity(scorer, total)
    else:
        found = _least_delay(scorer, total, allowed)
    return found.best.buffers, found.proved, *scorer.measures(found.best.buffers, DIGITS)


def deficit_for(scorer: Scorer, target: fmpq, total: int | None) -> fmpq:
    allowed = scorer.slowest - target * to_fmpq(scorer.line.epoch)
    if total is None:
        _require_below_min_cut(scorer, allowed)
    return allowed


def _require_below_min_cut(scorer: Scorer, allowed: fmpq) -> None:
    line = scorer.line
    lossy = [link for link in line.links if link.speed != 1 or line.continuous]
    if allowed < 0 or (allowed == 0 and len(lossy) > 1):
        min_cut = decimal_text(rounded(scorer.slowest / to_fmpq(line.epoch), DIGITS))
        if allowed == 0 and not (line.is_memoryless or line.continuous):
            # Links that keep a fixed rhythm can reach it, but a search for that might never end.
            raise InputError(
                f"that capacity is the min-cut, {min_cut}, which most lines only approach.\n"
                "Try a lower target, or --total."
            )
        raise InputError(
            f"that capacity is out of reach: the best at most approaches the min-cut, {min_cut}"
        )


def _guessed_total(scorer: Scorer, allowed: fmpq) -> int:
    """RbIE's fewest slots, or the most where it needs more. Links with memory often need twice."""
    from symline.design.dynamic_programming import is_possible

    guide = scorer.guide
    deficit = max(to_double(allowed * guide.slowest / scorer.slowest), 1e-270)
    total = _first(lambda slots: is_possible(*guide.speeds, slots, deficit), scorer.relays - 1)
    return total if scorer.line.is_memoryless else 2 * total


def _on_long_line(scorer: Scorer, total: int | None, target: fmpq | None) -> tuple[Buffers, Value]:
    from symline.design import long_lines

    true_line = long_lines.TrueLine(scorer.line, with_delay=False)
    start = cache(lambda slots: search.most_capacity(scorer.guide, slots).best.buffers)

    def rated(sizes: Buffers) -> tuple[Buffers, Value]:
        return sizes, capacity(scorer.line.with_buffers(sizes), approximate=True)

    def carries(aim: float, slots: int) -> bool:
        return true_line.score(start(slots)).capacity > aim

    if total is not None and target is None:
        return rated(true_line.improved(start(total), long_lines.most_capacity(total)).buffers)
    assert target is not None
    aim, most = to_double(target), total or MAX_SLOTS
    # The search's scores are rough, so its answer is checked, and if need be it aims higher.
    while True:
        slots = _first(partial(carries, aim), scorer.relays - 1, most)
        if slots > MAX_SLOTS:
            raise _too_many_slots()
        if total is None:
            best = true_line.improved(start(slots), long_lines.fewest_slots(aim))
        else:
            timed = long_lines.TrueLine(scorer.line, with_delay=True)
            enough = true_line.score(start(min(slots, total)))
            quickest = _quickest_by_guide(
                scorer.guide, total, enough.buffers, enough.capacity - aim
            )
            best = timed.improved(quickest, long_lines.least_delay(total, aim))
            if best.capacity <= aim:
                best = timed.improved(enough.buffers, long_lines.least_delay(total, aim))
        sizes, rate = rated(best.buffers)
        if (miss := target - likely_interval(rate).lower) <= 0:
            return sizes, rate
        if total is not None and best.capacity <= aim:
            raise _out_of_reach(total, sizes, rate, proved=False)
        aim = max(aim, best.capacity) + to_double(miss)


def _quickest_by_guide(guide: Scorer, total: int, sizes: Buffers, spare: float) -> Buffers:
    """RbIE's least delay, if it may lose the `spare` capacity that these buffers truly have."""
    allowed = guide.fine(sizes).deficit.upper + to_fmpq(max(spare, 0)) * to_fmpq(guide.line.epoch)
    return search.least_delay(guide, total, allowed, sizes).best.buffers


def _too_many_slots() -> LimitError:
    return LimitError(f"that capacity needs more than {MAX_SLOTS:,} slots, which is the most")


def _out_of_reach(total: int, sizes: Buffers, rate: Value, proved: bool) -> InputError:
    return InputError(
        f"that capacity is out of reach with {total} slots: the best "
        f"{'possible' if proved else 'found'} is {rate.text}, "
        f"with buffers {','.join(map(str, sizes))}"
    )


def _least_delay(scorer: Scorer, total: int, allowed: fmpq) -> search.Found:
    highest = search.most_capacity(scorer, total)
    if not highest.best.reaches(allowed):
        rate, _ = scorer.measures(highest.best.buffers, DIGITS)
        raise _out_of_reach(total, highest.best.buffers, rate, highest.proved)
    return search.least_delay(scorer, total, allowed, highest.best.buffers)


def _fewest_slots(scorer: Scorer, allowed: fmpq) -> search.Found:
    best = cache(lambda total: search.most_capacity(scorer, total))
    hopeless = scorer.relays - 1
    if scorer.method == "rbie":
        from symline.design.dynamic_programming import is_possible

        deficit = max(to_double(allowed) * (1 + 1e-12), 1e-270)
        hopeless = _first(lambda total: is_possible(*scorer.speeds, total, deficit), hopeless) - 1
    total = _first(lambda total: best(total).best.reaches(allowed), hopeless)
    if total > MAX_SLOTS:
        raise _too_many_slots()
    reached, fewer_fail = (
        best(total).best.deficit.upper <= allowed,
        total - 1 == hopeless or best(total - 1).proved,
    )
    return search.Found(best(total).best, reached and fewer_fail and scorer.provable)


def _first(enough: Callable[[int], bool], short: int, most: int = MAX_SLOTS) -> int:
    """The least total above `short` that is enough, or one more than the most."""
    step = 1
    while short < most and not enough(min(short + step, most)):
        short, step = min(short + step, most), 2 * step
    totals = range(short + 1, min(short + step, most))
    return short + 1 + bisect.bisect_left(totals, True, key=enough)
