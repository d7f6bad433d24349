"""The rate-based estimate (Section III-C1): every relay is a birth-death chain."""

import math
from collections.abc import Sequence
from functools import partial

from symline.estimates.enclosure import enclose_fixed_point, inverse
from symline.estimates.relay import Links, Phases, Real, Relay, Solution, precision, real
from symline.estimates.trial_flow import geometric_sum


def sweep(links: Links, blocking: Sequence[Real]) -> Solution:
    """One round of Algorithm 2: rates from the source on, under the last round's blocking."""
    rate, idle = links.success[0], links.erasures[0]
    relays, arrivals = [], [(rate, idle)]
    for i, size in enumerate(links.buffers, 1):
        service = links.success[i] * (1 - blocking[i])
        miss = links.erasures[i] + links.success[i] * blocking[i]
        relay = _birth_death(size, rate, idle, service, miss)
        rate = links.success[i] * relay.busy
        idle = links.erasures[i] + links.success[i] * relay.empty
        relays.append(relay)
        arrivals.append((rate, idle))
    return _solution(relays, arrivals, 1)


def _solution(relays: list[Relay], arrivals: list[tuple[Real, Real]], iterations: int) -> Solution:
    gaps = [Phases((rate**0,), (idle,), (rate,)) for rate, idle in arrivals]
    return Solution(relays, gaps, [rate for rate, _ in arrivals], iterations)


def _birth_death(size: int, rate: Real, idle: Real, service: Real, miss: Real) -> Relay:
    """The paper's α is rate·miss and its β is idle·service."""
    up, down = rate * miss, idle * service
    rising = up > down
    ratio = down / up if rising else up / down if up else up
    total, _ = geometric_sum(ratio, size)
    far = ratio ** (size - 1)
    empty, busy = down * (far if rising else 1), rate * total
    whole = empty + busy
    blocking = miss * rate * (1 if rising else far) / whole
    mean, variance = _geometric_moments(ratio, size)
    mean = size - 1 - mean if rising else mean
    ahead = partial(_geometric_law, ratio, size, rising)
    return Relay(size, blocking, service, miss, empty / whole, busy / whole, ahead, mean, variance)


def _geometric_law(ratio: Real, size: int, rising: bool) -> list[Real]:
    law = [1 / geometric_sum(ratio, size)[0]]
    while len(law) < size:
        law.append(law[-1] * ratio)
    return law[::-1] if rising else law


def _geometric_moments(ratio: Real, size: int) -> tuple[Real, Real]:
    """Mean and variance of k < size with weight ratio^k, by doubling the range."""
    total = first = second = 0 * ratio
    power, n = ratio**0, 0
    for bit in bin(size)[2:]:
        second += power * (second + 2 * n * first + n * n * total)
        first += power * (first + n * total)
        total, power, n = total + power * total, power * power, 2 * n
        if bit == "1":
            total, first, second = total + power, first + n * power, second + n * n * power
            power, n = power * ratio, n + 1
    return first / total, second / total - (first / total) ** 2


def solve(links: Links, digits: int) -> Solution:
    """The fixed point. Relative errors are proved to be below 10^−digits."""
    # Every result is a ratio of sums of positive terms, of degree at most 2m + 4 in a relay's q.
    digits += 2 + len(str(max(links.buffers)))
    lossy = [i for i, erasure in enumerate(links.erasures) if erasure]
    first, last = lossy[0], lossy[-1]
    ratios: list[Real] = []
    deficit, passes = 0, 1
    if first < last:
        inner = slice(first, last + 1)
        core = Links(links.success[inner], links.erasures[inner], links.buffers[first:last])
        deficit, ratios, passes = enclose_fixed_point(core, digits)
    context = precision(digits + 5)
    # Perfect links keep the relays full before the first lossy link, and short after the last.
    ratios = [0] * first + ratios + [math.inf] * (len(links.buffers) - last)
    flow = real(context, min(links.success)) - deficit
    u = real(context, max(links.erasures)) + deficit
    relays, arrivals = [], []
    for size, q in zip(links.buffers, map(context.mpf, ratios), strict=True):
        ratio = min(q, inverse(q))
        total, power = geometric_sum(ratio, size)
        spare = [u * ratio * total / (total + power), u * total / (total + power)]
        unblocked, unstarved = spare if q <= 1 else spare[::-1]
        arrival = (flow / (flow + unblocked), unblocked / (flow + unblocked))
        service = (flow / (flow + unstarved), unstarved / (flow + unstarved))
        relays.append(_birth_death(size, *arrival, *service))
        arrivals.append(arrival)
    return _solution(relays, [*arrivals, (flow, u)], passes)
