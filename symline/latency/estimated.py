"""Section IV: the delay as a sum of independent waits, one at each relay."""

from collections.abc import Sequence

from symline.base.budget import Cost, require
from symline.estimates.gaps import GUARD_DIGITS
from symline.estimates.relay import Links, Real, Relay
from symline.estimates.solve import fixed_point
from symline.latency.law import INSTEAD, KEPT_DIGITS, DelayLaw, Epochs, tabulate
from symline.model.line import Line
from symline.values.value import Value


def estimated_delay(
    line: Line, method: str, upto: int | None, with_source: bool, digits: int
) -> DelayLaw:
    found = fixed_point(
        Links.of(line), method, max(digits + GUARD_DIGITS, KEPT_DIGITS) + GUARD_DIGITS
    )
    relays = list(found.relays)
    if with_source:
        relays.insert(0, _source(found.relays[0], found.rates[0], found.gaps[0].stay[0]))
    mean = sum(relay.mean_delay for relay in relays)
    variance = sum(relay.delay_variance for relay in relays)
    length = float(min(mean + 8 * variance**0.5, 1e30)) if upto is None else upto
    work = length * (10 + sum(relay.size for relay in relays)) * (1 + (digits / 400) ** 1.6)
    require(Cost(8e-6 * work, 1500 * length), "the delay law", INSTEAD)
    epoch = mean**0 * line.epoch.p / line.epoch.q
    moments = mean * epoch, variance * epoch**2
    return tabulate(method, moments, _epochs(relays), upto, lambda x: Value.approximate(x, digits))


def _source(first: Relay, rate: Real, erasure: Real) -> Relay:
    """The wait at the source is G(ε′_1): that of a relay with room for one packet."""
    zero, miss = 0 * rate, erasure + rate * first.blocking
    return Relay(1, zero, first.throughput, miss, zero, zero + 1, lambda: [zero + 1], zero, zero)


def _epochs(relays: Sequence[Relay]) -> Epochs:
    """Follow the packet: masses[j][k] is the chance that it is at relay j with k packets ahead."""
    laws = [list(relay.ahead()) for relay in relays]
    zero = 0 * relays[0].service
    masses = [laws[0], *([zero] * len(law) for law in laws[1:])]
    delivered = zero
    while True:
        yield delivered, sum(map(sum, masses))
        delivered = zero
        for j, (relay, law) in enumerate(zip(relays, laws, strict=True)):
            served = [mass * relay.service for mass in masses[j]]
            rows = zip(masses[j], [*served[1:], zero], law, strict=True)
            masses[j] = [mass * relay.miss + moved + delivered * new for mass, moved, new in rows]
            delivered = served[0]
