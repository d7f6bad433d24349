"""Searches over allocations. Each says whether its answer is proved best for the score."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from symline.algebra.decimals import to_double, to_fmpq
from symline.chain.floats import Floats
from symline.design.scores import Buffers, Score, Scorer

_EXHAUSTIVE_SECONDS = 30
_MOST_CLOSE_CALLS = 40


@dataclass(frozen=True)
class Found:
    best: Score
    proved: bool


def most_capacity(scorer: Scorer, total: int) -> Found:
    if scorer.method == "rbie":
        from symline.design.dynamic_programming import allocations_within, least_deficit

        bound = least_deficit(*scorer.speeds, total)
        within = allocations_within(*scorer.speeds, total, bound)
        candidates = list(itertools.islice(within, 5000))
        found = highest(scorer, [*candidates, _even(scorer, total)], next(within, None) is None)
        return Found(found.best, found.proved and found.best.deficit.upper <= to_fmpq(bound))
    # One more slot never lowers the true capacity, so every slot may as well be used.
    if _can_try(scorer, total, math.comb(total - 1, scorer.relays - 1)):
        return highest(scorer, list(compositions(total, scorer.relays)), complete=True)
    start = most_capacity(scorer.guide, total).best.buffers
    return highest(scorer, [_descend(scorer, start, total, lambda rows: rows[:, [1, 3]])], False)


def least_delay(scorer: Scorer, total: int, allowed: fmpq, start: Buffers) -> Found:
    """Among allocations with at most the `allowed` deficit, of which `start` is one."""
    limit = to_double(allowed)
    complete = _can_try(scorer, total, math.comb(total, scorer.relays))
    if complete:
        candidates = up_to(scorer, total)
    else:

        def key(rows: Floats) -> Floats:
            return np.column_stack([np.maximum(rows[:, 1], limit), rows[:, 3]])

        leads = _greedy_path(scorer.guide, total), _priced(scorer.guide, start, total, limit)
        firsts = dict.fromkeys(_least(scorer, [start, *lead], key) for lead in leads)
        furthest = 3 if scorer.method == "rbie" and scorer.relays <= 16 else 2
        candidates = [start, *(_descend(scorer, x, total, key, furthest) for x in firsts)]
    rows = scorer.rough(candidates)
    surely, perhaps = rows[:, 1] < limit * (1 - 1e-15), rows[:, 0] <= limit * (1 + 1e-15)
    close = perhaps & (rows[:, 2] <= rows[surely, 3].min(initial=math.inf))
    scores, few = _close_calls(scorer, candidates, close, rows[:, 2])
    scores.append(scorer.fine(start))
    best = min((x for x in scores if x.reaches(allowed)), key=lambda x: x.delay.upper)
    rivals = [x for x in scores if x.buffers != best.buffers and x.reaches(allowed)]
    beaten = best.deficit.upper <= allowed and all(
        x.delay.lower >= best.delay.upper for x in rivals
    )
    return Found(best, scorer.provable and complete and few and beaten)


def front(scorer: Scorer, total: int) -> tuple[list[Score], bool]:
    """The allocations that no other beats in both capacity and delay, by rising delay."""
    complete = _can_try(scorer, total, math.comb(total, scorer.relays))
    if complete:
        candidates = up_to(scorer, total)
    elif scorer.method == "rbie":
        path = [*_greedy_path(scorer, total), most_capacity(scorer, total).best.buffers]
        candidates = list({x for sizes in path for x in _neighbours(sizes, total, 2)})
    else:
        candidates = [x.buffers for x in front(scorer.guide, total)[0]]
    rows = scorer.rough(candidates)
    order = np.argsort(rows[:, 3])
    best_so_far = np.concatenate([[math.inf], np.minimum.accumulate(rows[order, 1])])
    beaten = best_so_far[np.searchsorted(rows[order, 3], rows[:, 2])] < rows[:, 0]
    scores = [scorer.fine(sizes) for sizes in itertools.compress(candidates, ~beaten)]
    scores.sort(key=lambda x: x.delay.upper)
    kept, decided = [scores[0]], True
    for score in scores[1:]:
        last = kept[-1]
        decided &= last.delay.upper < score.delay.lower
        if score.deficit.upper < last.deficit.lower:
            kept.append(score)
        else:
            decided &= _no_better(scorer, score, last)
    return kept, scorer.provable and complete and decided


def highest(scorer: Scorer, candidates: Sequence[Buffers], complete: bool) -> Found:
    """The most capacity; of those that tie, the least delay."""
    rows = scorer.rough(candidates)
    scores, few = _close_calls(scorer, candidates, rows[:, 0] <= rows[:, 1].min(), rows[:, 3])
    least = min(x.deficit.upper for x in scores)
    best = min((x for x in scores if x.deficit.lower <= least), key=lambda x: x.delay.upper)
    unbeaten = all(_no_better(scorer, rival, best) for rival in scores)
    return Found(best, scorer.provable and complete and few and unbeaten)


def _no_better(scorer: Scorer, rival: Score, best: Score) -> bool:
    """In capacity. On a symmetric line, mirror images have the same."""
    symmetric = scorer.line.speeds == scorer.line.speeds[::-1] and scorer.method != "dbie"
    symmetric &= scorer.line.is_memoryless
    same = rival.buffers in (best.buffers, best.buffers[::-1] if symmetric else None)
    return same or rival.deficit.lower >= best.deficit.upper


def _close_calls(
    scorer: Scorer, candidates: Sequence[Buffers], close: np.ndarray, rank: Floats
) -> tuple[list[Score], bool]:
    """Fine scores for what rough ones cannot separate, and whether that was all of them."""
    chosen = np.flatnonzero(close)
    chosen = chosen[np.argsort(rank[chosen], kind="stable")]
    scores = [scorer.fine(candidates[i]) for i in chosen[:_MOST_CLOSE_CALLS]]
    return scores, len(chosen) <= _MOST_CLOSE_CALLS


def _can_try(scorer: Scorer, total: int, count: int) -> bool:
    return count <= _EXHAUSTIVE_SECONDS / scorer.seconds_each(total)


def compositions(total: int, parts: int) -> Iterator[Buffers]:
    for cuts in itertools.combinations(range(1, total), parts - 1):
        yield tuple(b - a for a, b in itertools.pairwise((0, *cuts, total)))


def up_to(scorer: Scorer, total: int) -> list[Buffers]:
    return [sizes[:-1] for sizes in compositions(total + 1, scorer.relays + 1)]


def _even(scorer: Scorer, total: int) -> Buffers:
    return tuple((total + i) // scorer.relays for i in range(scorer.relays))


def _neighbours(sizes: Buffers, total: int, reach: int) -> list[Buffers]:
    """Itself, and all that differ by one slot at up to `reach` relays."""
    found = [sizes]
    for count in range(1, reach + 1):
        for relays in itertools.combinations(range(len(sizes)), count):
            for signs in itertools.product((1, -1), repeat=count):
                changed = list(sizes)
                for relay, sign in zip(relays, signs, strict=True):
                    changed[relay] += sign
                if abs(sum(signs)) <= 1 and min(changed) > 0 and sum(changed) <= total:
                    found.append(tuple(changed))
    return found


def _least(scorer: Scorer, candidates: list[Buffers], key: Callable[[Floats], Floats]) -> Buffers:
    return candidates[int(np.lexsort(key(scorer.rough(candidates)).T[::-1])[0])]


def _descend(
    scorer: Scorer, start: Buffers, total: int, key: Callable[..., Floats], furthest: int = 2
) -> Buffers:
    """A local optimum, looking further afield only when stuck."""
    reach = 1
    while reach <= furthest:
        best = _least(scorer, _neighbours(start, total, reach), key)
        start, reach = best, reach + 1 if best == start else 1
    return start


def _greedy_path(scorer: Scorer, total: int) -> list[Buffers]:
    """Add one slot at a time, wherever it buys the most capacity for its delay."""
    path = [(1,) * scorer.relays]
    while sum(path[-1]) < total:
        steps = [x for x in _neighbours(path[-1], total, 1) if sum(x) > sum(path[-1])]
        change = scorer.rough(steps) - scorer.rough(path[-1:])
        with np.errstate(invalid="ignore"):
            path.append(
                steps[np.argmin(np.nan_to_num(change[:, 1] / np.maximum(change[:, 3], 1e-9)))]
            )
    return path


def _priced(scorer: Scorer, start: Buffers, total: int, limit: float) -> list[Buffers]:
    """Local optima of delay + price·deficit, with the price bisected toward the limit.

    A search that must stay within the limit gets stuck on it; these move freely across it.
    """
    scale = scorer.rough([start])[0, 3] / max(limit, 1e-250)
    low, high, found = scale / 1e3, scale * 1e3, [start]
    for _ in range(12):
        price = math.sqrt(low) * math.sqrt(high)
        weights = np.array([[price], [1]])
        found.append(
            _descend(scorer, found[-1], total, lambda rows, w=weights: rows[:, [1, 3]] @ w)
        )
        low, high = (low, price) if scorer.rough(found[-1:])[0, 1] <= limit else (price, high)
    return found
