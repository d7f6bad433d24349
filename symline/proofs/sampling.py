"""Seeded rational points at which to try a claim."""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence

import sympy
from flint import fmpq

from symline.algebra.ratio import Symbols
from symline.proofs.domain import Domain
from symline.proofs.regions import Region, RegionSearch, cover
from symline.proofs.verdicts import Point

SMALL_STEPS = (0, 1, 2, 3, 4, 5, 7, 11, 19, 39)
"""How far from its first value a whole number with no last value is tried."""
ALL_STEPS = (*SMALL_STEPS, 99, 299, *(10**k - 1 for k in (3, 4, 6, 9, 12, 18, 30, 60, 200)))
_RAY_STARTS = 3


def sample_points(domain: Domain, count: int, case: Point | None = None) -> list[Point]:
    """Up to `count` distinct points of the domain, with the values of `case`, or of the first."""
    return list(drawn_points(domain, count, case or domain.cases()[0], SMALL_STEPS))


def drawn_points(domain: Domain, count: int, case: Point, steps: Sequence[int]) -> Iterator[Point]:
    """The same one at a time, with these steps for whole numbers."""
    if not domain.free:
        return iter([case] if case in domain else [])
    regions = regions_of(domain, case)
    cube = _cube_points(len(domain.symbols), count)
    drawn = (point for x in cube for region in regions for point in region.points(x))
    points = distinct(_with_whole_numbers(domain, drawn, steps))
    return itertools.islice((x for x in points if x in domain), count)


def regions_of(domain: Domain, case: Point) -> list[Region]:
    """They are none only if no point meets the conditions."""
    search = RegionSearch()
    covering = cover(domain.narrowed(case), domain.conditions)
    return [part for region in covering for part in search.parts(region)]


def far_points(domain: Domain, case: Point) -> Iterator[Point]:
    """Very near the corners, where an asymptotic claim gives way."""
    size = len(domain.symbols)
    corners = [(0,) * size, (1,) * size, *itertools.product((0, 1), repeat=min(size, 4))]
    for region in regions_of(domain, case):
        for near, corner in itertools.product((10, 40, 160), dict.fromkeys(corners)):
            ends = itertools.islice(itertools.cycle(corner), size)
            yield from region.points([abs(end - fmpq(1, 10**near)) for end in ends])


def rays(domain: Domain, case: Point) -> list[Iterator[Point]]:
    """Past the small steps, with doubling ones: for all whole numbers at once, and for each.

    A last ray keeps the sizes small, and takes the other symbols towards their ends.
    """
    if not (found := _rays(domain, case, [2**k - 1 for k in range(6, 31)])):
        return []
    ends = distinct(_with_whole_numbers(domain, far_points(domain, case), (0,)))
    return [*found, (x for x in ends if x in domain)]


def huge_points(domain: Domain, case: Point) -> Iterator[Point]:
    """Along the same rays, far beyond any line that can be solved."""
    return itertools.chain(*_rays(domain, case, [10**k - 1 for k in (*range(2, 13), 20, 50, 200)]))


def _rays(domain: Domain, case: Point, steps: Sequence[int]) -> list[Iterator[Point]]:
    growing = tuple(x for x in domain.endless if domain.ranges[x].has_low)

    def ray(start: Point, moved: Symbols) -> Iterator[Point]:
        for step in steps:
            # An assumption may want the size even, or odd.
            ends = (start | {x: start[x] + step + k for x in moved} for k in range(2))
            yield from itertools.islice((x for x in ends if x in domain), 1)

    if not growing:
        return []
    starts = list(drawn_points(domain, _RAY_STARTS, case, (0,))) or sample_points(domain, 1, case)
    directions = dict.fromkeys([growing, *((x,) for x in growing)])
    return [ray(start, moved) for moved in directions for start in starts]


def rounded_points(domain: Domain, point: Point) -> Iterator[Point]:
    """The points of the domain beside one whose whole numbers may be fractions."""
    options = [
        dict.fromkeys((sympy.floor(point[x]), sympy.ceiling(point[x]))) if r.whole else [point[x]]
        for x, r in domain.ranges.items()
    ]
    for values in itertools.islice(itertools.product(*options), 16):
        if (near := dict(zip(domain.symbols, values, strict=True))) in domain:
            yield near


def distinct(points: Iterable[Point]) -> Iterator[Point]:
    seen = set()
    for point in points:
        if (key := tuple(point.values())) not in seen:
            seen.add(key)
            yield point


def _cube_points(size: int, count: int) -> Iterator[list[fmpq]]:
    """The centre, points with ever finer coordinates, extreme ones, and then some to spare."""
    draw, centre = random.Random(0), [fmpq(1, 2)] * size
    ends = itertools.product((fmpq(99, 100), fmpq(1, 100)), range(size))
    extreme = [[*centre[:axis], end, *centre[axis + 1 :]] for end, axis in ends][: count // 3]
    extreme += [[fmpq(n, 1000)] * size for n in (1, 999)]
    yield centre
    for k in range(1, 5 * count + 50):
        if k == max(count - len(extreme), 1):
            yield from extreme
        steps = 10 ** min(3, 1 + 3 * k // max(count, 20))
        picks = (
            draw.choice([1, steps - 1, *draw.choices(range(1, steps), k=2)]) for _ in range(size)
        )
        yield [fmpq(n, steps) for n in picks]


def _with_whole_numbers(
    domain: Domain, points: Iterable[Point], steps: Sequence[int]
) -> Iterator[Point]:
    """The first point meets every step; later ones get steps at random."""
    endless = {x: domain.ranges[x] for x in domain.endless}
    draw = random.Random(0)

    def moved(point: Point, step: int | None) -> Point:
        found = dict(point)
        for x, values in endless.items():
            start = values.low if values.has_low else values.high if values.has_high else 0
            distance = draw.choice(steps) if step is None else step
            found[x] = sympy.Integer(start + (distance if point[x] >= start else -distance))
        return found

    for index, point in enumerate(points):
        if endless and index == 0:
            yield from (moved(point, step) for step in steps)
        else:
            yield moved(point, None)
