"""Seeded lines whose true values are known without a tensor train. Most should mislead one."""

import math
import random
from fractions import Fraction

from symline import Line, Link

MOST_STATES = 20_000


def _buffers(draw, sizes, most):
    """As many relays as the full-vector solver takes in about a second."""
    found = []
    while math.prod(m + 1 for m in found) * (max(sizes) + 1) <= most:
        found.append(draw.choice(sizes))
    return found


def _erasures(draw, count, low, high):
    return [draw.randint(low, high) / 100 for _ in range(count)]


def even(draw, most):
    buffers = _buffers(draw, [draw.randint(2, 5)], most)
    if draw.random() < 0.25:
        return Line(rates=draw.randint(1, 30) / 10, buffers=buffers)
    return Line(draw.randint(5, 90) / 100, buffers)


def uneven(draw, most):
    buffers = _buffers(draw, draw.choice([[1, 2], [1, 1, 2, 3], [1, 2, 4, 8]]), most)
    links = _erasures(draw, len(buffers) + 1, 5, 70)
    return Line(rates=links, buffers=buffers) if draw.random() < 0.25 else Line(links, buffers)


def one_bottleneck(draw, most):
    buffers = _buffers(draw, [draw.randint(1, 4)], most)
    erasures = _erasures(draw, 1, 5, 30) * (len(buffers) + 1)
    erasures[draw.randrange(len(erasures))] = draw.randint(40, 95) / 100
    return Line(erasures, buffers)


def two_far_apart(draw, most):
    buffers, slow = _buffers(draw, [draw.randint(1, 3)], most), draw.randint(50, 80)
    inner = _erasures(draw, 1, 5, 25) * (len(buffers) - 1)
    return Line([slow / 100, *inner, (slow + draw.choice([0, 0, 1, -2])) / 100], buffers)


def nearly_perfect(draw, most):
    buffers, power = _buffers(draw, [2, 3], most // 10), draw.randint(2, 6)
    return Line([f"{draw.randint(1, 3)}e-{power}" for _ in range(len(buffers) + 1)], buffers)


def long_buffers(draw, most):
    buffers = _buffers(draw, [10, 15, 25, 40], 2 * most)
    return Line(_erasures(draw, len(buffers) + 1, 25, draw.choice([25, 28, 45])), buffers)


def unit_buffers(draw, most):
    """The Narayana formula gives the capacity, at any length."""
    return Line(draw.randint(5, 90) / 100, 1, hops=draw.randint(20, 100))


def _between(draw, low, high):
    """Evenly in the logarithm, to two digits."""
    return Fraction(f"{low * (high / low) ** draw.random():.2g}")


def _rival(draw, speed):
    """A second bottleneck: as slow, nearly so, or slow enough for a jam to reach it only rarely."""
    return speed * draw.choice([1, 1, Fraction(21, 20), Fraction(5, 4), Fraction(3, 2), 2])


def bottlenecks_anywhere(draw, most):
    buffers = _buffers(draw, draw.choice([[1], [2], [1, 2, 3], [5]]), most)
    fast, slow = _between(draw, 0.5, 0.99), _between(draw, 1e-4, 0.2)
    speeds = [fast] * (len(buffers) + 1)
    for link in draw.sample(range(len(speeds)), draw.choice([2, 2, 3])):
        speeds[link] = _rival(draw, slow)
    return Line(**{draw.choice(["rates", "success"]): speeds}, buffers=buffers)


def rates_far_apart(draw, most):
    buffers, ratio = _buffers(draw, [1, 2, 3, 4], most), 10 ** draw.randint(2, 6)
    rates = [draw.choice([1, _between(draw, 1, 2), _between(draw, 1, ratio)]) for _ in buffers]
    rates.insert(draw.randint(0, len(rates)), ratio)
    return Line(rates=rates, buffers=buffers)


def rare_outages(draw, most):
    buffers = _buffers(draw, draw.choice([[1, 2], [3], [4, 6], [8, 20]]), most // 4)
    erasures, bursts = _erasures(draw, len(buffers) + 1, 5, 15), [None] * (len(buffers) + 1)
    slow, *bursty = draw.sample(range(len(erasures)), draw.choice([2, 2, 3]))
    erasures[slow] = draw.randint(30, 80) / 100
    for link in bursty:
        erasures[link], bursts[link] = _between(draw, 1e-6, 0.02), _between(draw, 5, 3000)
    if min(erasures[link] / bursts[link] for link in bursty) < 2e-7:
        return rare_outages(draw, most)
    return Line(erasures, buffers, burst=bursts)


def rare_breakdowns(draw, most):
    """A machine that stops, or a slow one that races, once in a long while."""
    buffers = _buffers(draw, draw.choice([[1, 2], [3], [4, 6], [8, 15]]), most // 2)
    rates = [_between(draw, 1, 8) for _ in range(len(buffers) + 1)]
    link, runs = draw.randrange(len(rates)), draw.choice(["always", "working", "loaded"])
    usual, rare = draw.choice([(rates[link], 0), (rates[link], 0), (Fraction(1, 4), 20)])
    back = _between(draw, 1e-3, 0.3)
    away = max(back * _between(draw, 1e-5, 1e-2), Fraction(3, 10**6))
    quiet = [[-usual - away, away], [back, -rare - back]]
    rates[link] = Link(quiet, [[usual, 0], [0, rare]], runs=runs)
    return Line(rates=rates, buffers=buffers)


def services(draw, most):
    """Erlang phases and blocking after service, among rates up to a hundred apart."""
    buffers = _buffers(draw, [1, 2, 3], math.isqrt(8 * most))
    links = range(len(buffers) + 1)
    return Line(
        rates=[draw.choice([1, _between(draw, 1, 1.5), _between(draw, 1, 100)]) for _ in links],
        buffers=buffers,
        erlang=[draw.choice([1, 1, 1, 2, 3]) for _ in links],
        blocking=[*(draw.choice(["before", "after"]) for _ in buffers), "before"],
    )


def channels(draw, most):
    """Gilbert channels, whose phases may be brief or very long."""
    buffers = _buffers(draw, [1, 2, 4], round((4 * most) ** 0.55))

    def channel():
        flips = _between(draw, 1e-5, 0.3), _between(draw, 1e-3, 0.5)
        return [*flips, *_erasures(draw, 1, 0, 30), *_erasures(draw, 1, 50, 100)]

    return Line(gilbert=[channel() for _ in range(len(buffers) + 1)], buffers=buffers)


def _exclusion(draw, most, entry, leaving):
    sites = draw.randint(12, 2 * math.isqrt(most) // 7 + 12)
    return Line(rates=[entry, *[1] * (sites - 1), leaving], buffers=[1] * sites)


def exclusion_one_end(draw, most):
    """The phases of low and of high density."""
    slow = _between(draw, 1e-5, 0.45)
    ends = [slow, slow * _between(draw, 1.1, draw.choice([3, 30]))]
    return _exclusion(draw, most, *draw.sample(ends, 2))


def exclusion_both_ends(draw, most):
    """Where those two phases coexist, or nearly."""
    slow = _between(draw, 1e-4, 0.45)
    ends = [slow, slow * draw.choice([1, 1, Fraction(101, 100), Fraction(21, 20)])]
    return _exclusion(draw, most, *draw.sample(ends, 2))


def exclusion_greatest_current(draw, most):
    return _exclusion(draw, most, _between(draw, 0.5, 100), _between(draw, 0.5, 100))


KINDS = (
    *(even, uneven, one_bottleneck, two_far_apart, nearly_perfect, long_buffers, unit_buffers),
    *(bottlenecks_anywhere, rates_far_apart, rare_outages, rare_breakdowns, services, channels),
    *(exclusion_one_end, exclusion_both_ends, exclusion_greatest_current),
)
_MILD = 7
_ORDER = KINDS + KINDS[_MILD:]


def known_line(seed, most=MOST_STATES):
    """The kinds that are meant to mislead come twice as often."""
    kind = _ORDER[seed % len(_ORDER)]
    return kind.__name__.replace("_", " "), kind(random.Random(seed), most)
