"""Seeded lines of seven kinds whose true values are known without a tensor train."""

import math
import random

from symline import Line

MOST_STATES = 120_000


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


KINDS = (even, uneven, one_bottleneck, two_far_apart, nearly_perfect, long_buffers, unit_buffers)


def known_line(seed, most=MOST_STATES):
    kind = KINDS[seed % len(KINDS)]
    return kind.__name__.replace("_", " "), kind(random.Random(seed), most)
