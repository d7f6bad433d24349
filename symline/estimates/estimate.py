"""The public face of RbIE and DbIE."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

from symline.core.budget import Cost, require
from symline.core.errors import InputError
from symline.core.line import Line
from symline.core.parameters import read_choice, read_count, read_digits
from symline.core.results import Block, Facts, Result, Table, jsonable
from symline.core.value import DEFAULT_DIGITS, Value, Values
from symline.estimates.gaps import GUARD_DIGITS, GapLaw
from symline.estimates.relay import Links, Real, Solution
from symline.estimates.solve import MAX_ITERATIONS, METHODS, fixed_point, iterates, until_settled

NAMES = {"rbie": "RbIE", "dbie": "DbIE"}
_MOST_WEIGHTS = 20
_MOST_LISTED = 20_000


@dataclass(frozen=True, repr=False)
class Iterate(Result):
    """Round l of the printed algorithm: the rates r[l], and the blocking p_b[l + 1] they give."""

    iteration: int
    rates: Values
    blocking: Values

    def blocks(self) -> Iterator[Block]:
        rows = list(zip(itertools.count(1), self.rates, self.blocking))
        yield Table(("link", "rate", "blocking"), rows, f"Iteration {self.iteration}")


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """The digits are those of the estimate, not of the true capacity."""

    method: str
    capacity: Value
    mean_delay: Value | None
    """None if a link never delivers."""
    rates: Values
    """r_i: arrivals at the end of each link, blocked or not."""
    blocking: Values
    relay_delays: Values
    """Each relay's share of the mean delay."""
    iterations: int
    trace: tuple[Iterate, ...]
    """Every round of the printed algorithm, if that was used."""
    gaps: tuple[GapLaw, ...]
    """The gap law at each link that packets reach. The last is that of the departures."""
    gap_pmf: Values
    """The law of the epochs between departures from the line, as far as was asked."""
    _call: Callable[[], "Estimate"]
    _solution: Callable[[int], Solution]
    _digits: int
    kind: str = "approximate"

    @property
    def _found(self) -> Solution:
        return self._solution(self._digits + GUARD_DIGITS)

    @cached_property
    def occupancy(self) -> tuple[Values, ...]:
        """For each relay, the probabilities of holding 0, 1, …, m_i packets."""
        relays = self._found.relays
        count = sum(relay.size for relay in relays)
        require(Cost(3e-5 * count, 400 * count), "listing every occupancy", "smaller buffers")
        return tuple(_values(relay.occupancy(), self._digits) for relay in relays)

    @property
    def starvation(self) -> Values:
        """For each link, the chance that its sender is empty."""
        return _values([0, *(relay.empty for relay in self._found.relays)], self._digits)

    @property
    def mixture(self) -> Values | None:
        """DbIE's last gap law as the paper's weights on G(ε_1), …, G(ε_h), if those differ."""
        return self.gaps[-1].mixture if self.method == "dbie" and self.mean_delay else None

    @property
    def _listed_mixture(self) -> Values | None:
        """On a long line it takes further solves, with many more digits."""
        return self.mixture if len(self.rates) <= _MOST_WEIGHTS else None

    def blocks(self) -> Iterator[Block]:
        for step in self.trace:
            yield from step.blocks()
        facts = {"capacity": self.capacity, "mean delay": self.mean_delay or "infinite"}
        yield Facts({**facts, "iterations": self.iterations, "kind": self.kind})
        delays = [*self.relay_delays, *[None] * len(self.rates)]
        rows = list(zip(itertools.count(1), self.rates, self.blocking, delays))
        yield Table(("link", "rate", "blocking", "delay at receiver"), rows)
        if self._listed_mixture:
            weights = list(zip(self.gaps[-1].erasures, self._listed_mixture, strict=True))
            yield Table(("erasure", "weight"), weights, "Time between departures, as a mixture")
        if self.gap_pmf:
            yield Table(
                ("epochs", "probability"), list(enumerate(self.gap_pmf)), "Time between departures"
            )
        source = f"iteration {self.iterations} of " if self.trace else ""
        yield f"The digits are those of {source}{NAMES[self.method]}, not of the true line."

    def to_json(self) -> dict[str, Any]:
        listed = sum(relay.size for relay in self._found.relays) <= _MOST_LISTED
        more = {"starvation": self.starvation, "occupancy": self.occupancy if listed else None}
        return super().to_json() | dict(jsonable(more | {"mixture": self._listed_mixture}))

    def __reduce__(self) -> tuple[Any, ...]:
        """Private mpmath numbers cannot be pickled, so the other side computes them again."""
        return self._call, ()


def _values(numbers: Sequence[Real], digits: int) -> Values:
    return tuple(Value.approximate(x, digits) for x in numbers)


def estimate(
    line: Line,
    *,
    method: str = "rbie",
    digits: int | None = None,
    as_printed: bool = False,
    iterations: int | None = None,
    gaps_upto: int | None = None,
) -> Estimate:
    """The rate-based (RbIE) or distribution-based (DbIE) estimate, to `digits` of its own.

    `as_printed` runs the paper's Algorithm 1 or 2 and keeps the trace: to the fixed point, or for
    just so many `iterations`. `gaps_upto` tabulates the time between departures.

    >>> estimate(Line("0.5,0.4999,0.4998,0.4", [5, 5, 5]), digits=5).capacity
    0.43484 (approximate)
    """
    method, links = read_choice(method, "the method", METHODS), Links.of(line)
    digits = DEFAULT_DIGITS if digits is None else read_digits(digits)
    options = {"as_printed": as_printed, "iterations": iterations, "gaps_upto": gaps_upto}
    call = partial(estimate, line, method=method, digits=digits, **options)  # type: ignore[arg-type]
    epoch = line.epoch.p, line.epoch.q

    def per_time(rates: Sequence[Real]) -> Values:
        return _values([rate * epoch[1] / epoch[0] for rate in rates], digits)

    def rounds(wanted: int) -> Iterator[Solution]:
        if 0 in links.success:
            raise InputError("the printed algorithms need every erasure below 1")
        if iterations is None:
            return until_settled(links, method, wanted)
        most = read_count(iterations, "the number of iterations", most=MAX_ITERATIONS)
        return itertools.islice(iterates(links, method, wanted), most)

    traces: list[list[Iterate]] = []

    @cache
    def solution(wanted: int) -> Solution:
        if not as_printed and iterations is None:
            return fixed_point(links, method, wanted)
        traces.append([])
        for found in rounds(wanted):
            blocking = _values(found.blocking, digits)
            traces[-1].append(Iterate(found.iterations, per_time(found.rates), blocking))
            kept = 500 * line.hops * found.iterations
            require(Cost(memory=kept), "the trace", "fewer --iterations")
        return found

    def gap_law(link: int) -> GapLaw:
        distinct = method == "rbie" or len(set(links.erasures[: link + 1])) > link
        return GapLaw(lambda wanted: solution(wanted).gaps[link], digits, distinct)

    found = solution(digits + GUARD_DIGITS)
    flowing = bool(found.rates[-1])
    delays = [relay.mean_delay * epoch[0] / epoch[1] for relay in found.relays if flowing]
    gaps = tuple(map(gap_law, range(len(found.gaps))))
    if gaps_upto is not None:
        line.require_deliveries()
    rates = per_time(found.rates)
    return Estimate(
        method=method,
        capacity=rates[-1].named("capacity"),
        mean_delay=Value.approximate(sum(delays), digits).named("mean_delay") if flowing else None,
        rates=rates,
        blocking=_values(found.blocking, digits),
        relay_delays=_values(delays, digits),
        iterations=found.iterations,
        trace=tuple(traces[0]) if traces else (),
        gaps=gaps,
        gap_pmf=() if gaps_upto is None else gaps[-1].pmf(gaps_upto),
        _call=call,
        _solution=solution,
        _digits=digits,
    )
