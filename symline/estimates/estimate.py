"""The public face of RbIE and DbIE."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

from symline.base.budget import Cost, require
from symline.base.errors import InputError
from symline.base.parameters import Count, read_choice, read_count, read_digits
from symline.estimates.gaps import GUARD_DIGITS, GapLaw
from symline.estimates.relay import Links, Phases, Real, Solution
from symline.estimates.solve import MAX_ITERATIONS, METHODS, fixed_point, iterates, until_settled
from symline.model.line import Line, takes_line
from symline.values.results import Block, Facts, Json, Result, Table, jsonable
from symline.values.value import DEFAULT_DIGITS, Value, Values

NAMES = {"rbie": "RbIE", "dbie": "DbIE"}
_MOST_WEIGHTS = 20
_MOST_LISTED = 20_000


@dataclass(frozen=True)
class _Problem:
    """What was asked, so that it can be solved again where more digits are needed."""

    links: Links
    method: str
    as_printed: bool
    iterations: int | None
    solved: dict[int, Solution] = field(default_factory=dict, compare=False)

    def rounds(self, digits: int) -> Iterator[Solution]:
        """Those of the printed algorithm; none if that is not used."""
        if self.as_printed and 0 in self.links.success:
            raise InputError("the printed algorithms need every erasure below 1")
        rounds: Iterable[Solution] = ()
        if self.iterations is not None:
            rounds = itertools.islice(iterates(self.links, self.method, digits), self.iterations)
        elif self.as_printed:
            rounds = until_settled(self.links, self.method, digits)
        for found in rounds:
            yield found
        if self.as_printed:
            self.solved[digits] = found

    def solution(self, digits: int) -> Solution:
        if digits not in self.solved:
            last = deque(self.rounds(digits), maxlen=1)
            self.solved[digits] = last[0] if last else fixed_point(self.links, self.method, digits)
        return self.solved[digits]

    def __reduce__(self) -> tuple[type["_Problem"], tuple[object, ...]]:
        """A private context's mpmath floats cannot be pickled, so a copy solves again if asked."""
        return _Problem, (self.links, self.method, self.as_printed, self.iterations)


def _gap_phases(problem: _Problem, link: int, digits: int) -> Phases:
    return problem.solution(digits).gaps[link]


@dataclass(frozen=True, repr=False)
class Iterate(Result):
    """One round of the paper's Algorithm 1 or 2.

    Attributes
    ----------
    iteration
        The round's number, l.
    rates
        The arrival rates r[l].
    blocking
        The blocking probabilities p_b[l + 1] that they give.

    Examples
    --------
    >>> estimate(Line("1/2", [1, 1]), iterations=2, digits=3).trace[0].rates
    (0.500 (approximate), 0.333 (approximate), 0.250 (approximate))
    """

    iteration: int
    rates: Values
    blocking: Values

    def blocks(self) -> Iterator[Block]:
        rows = list(zip(itertools.count(1), self.rates, self.blocking))
        yield Table(("link", "rate", "blocking"), rows, f"Iteration {self.iteration}")


@dataclass(frozen=True, repr=False)
class Estimate(Result):
    """RbIE or DbIE at its fixed point. The digits are those of the estimate, not of the true line.

    Attributes
    ----------
    method : str
        "rbie" or "dbie".
    capacity : Value
        The estimate of the long-run throughput.
    mean_delay : Value or None
        None if a link never delivers.
    rates : tuple of Value
        The paper's r_i: arrivals at the end of each link, blocked or not.
    blocking : tuple of Value
        For each link, the chance that an arriving packet finds no room.
    relay_delays : tuple of Value
        Each relay's share of the mean delay.
    iterations : int
        The number of rounds that were run.
    trace : tuple of Iterate
        Every round of the printed algorithm, if that was used.
    gaps : tuple of GapLaw
        The law of the time between packets on each link that they reach.
    gap_pmf : tuple of Value
        The law of the epochs between departures from the line, as far as was asked.
    kind
        Always "approximate".

    Examples
    --------
    >>> estimate(Line("1/2", [1, 1]), digits=3).blocking[0]
    0.464 (approximate)
    """

    method: str
    capacity: Value
    mean_delay: Value | None
    rates: Values
    blocking: Values
    relay_delays: Values
    iterations: int
    trace: tuple[Iterate, ...]
    gaps: tuple[GapLaw, ...]
    gap_pmf: Values
    _problem: _Problem
    _digits: int
    kind: str = "approximate"

    @property
    def _found(self) -> Solution:
        return self._problem.solution(self._digits + GUARD_DIGITS)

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
        name = f"the estimate {NAMES[self.method]}"
        yield f"The digits are those of {source}{name}, not of the true line."

    def to_json(self) -> dict[str, Json]:
        listed = sum(relay.size for relay in self._found.relays) <= _MOST_LISTED
        more = {"starvation": self.starvation, "occupancy": self.occupancy if listed else None}
        return super().to_json() | dict(jsonable(more | {"mixture": self._listed_mixture}))


def _values(numbers: Sequence[Real], digits: int) -> Values:
    return tuple(Value.approximate(x, digits) for x in numbers)


@takes_line
def estimate(
    line: Line,
    *,
    method: str = "rbie",
    digits: Count | None = None,
    as_printed: bool = False,
    iterations: Count | None = None,
    gaps_upto: Count | None = None,
) -> Estimate:
    """The paper's rate-based (RbIE) or distribution-based (DbIE) iterative estimate.

    Both treat each relay as a queue of its own, tied to its neighbours by rates and blocking.

    Parameters
    ----------
    line
        A line with numbers for its links, in discrete time.
    method
        "rbie" or "dbie".
    digits
        Significant digits of the estimate's fixed point; 15 by default.
    as_printed
        Run the paper's Algorithm 1 or 2 to the fixed point, and keep the trace.
    iterations
        Run just so many rounds of that algorithm.
    gaps_upto
        Tabulate the time between departures up to so many epochs.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the line has symbols, is in continuous time, or has links with memory.
    ConvergenceError
        If the iteration does not settle.

    Examples
    --------
    >>> estimate(Line("0.5,0.4999,0.4998,0.4", [5, 5, 5]), digits=5).capacity
    0.43484 (approximate)
    """
    method, links = read_choice(method, "the method", METHODS), Links.of(line)
    shown = DEFAULT_DIGITS if digits is None else read_digits(digits)
    if iterations is not None:
        iterations = read_count(iterations, "the number of iterations", most=MAX_ITERATIONS)
    problem = _Problem(links, method, bool(as_printed or iterations), iterations)
    epoch = line.epoch.p, line.epoch.q

    def per_time(rates: Sequence[Real]) -> Values:
        return _values([rate * epoch[1] / epoch[0] for rate in rates], shown)

    def gap_law(link: int) -> GapLaw:
        distinct = method == "rbie" or len(set(links.erasures[: link + 1])) > link
        return GapLaw(partial(_gap_phases, problem, link), shown, distinct)

    trace = []
    for step in problem.rounds(shown + GUARD_DIGITS):
        trace.append(Iterate(step.iterations, per_time(step.rates), _values(step.blocking, shown)))
        require(Cost(memory=500 * line.hops * len(trace)), "the trace", "fewer --iterations")
    found = problem.solution(shown + GUARD_DIGITS)
    flowing = bool(found.rates[-1])
    delays = [relay.mean_delay * epoch[0] / epoch[1] for relay in found.relays if flowing]
    gaps = tuple(map(gap_law, range(len(found.gaps))))
    if gaps_upto is not None:
        line.require_deliveries()
    rates = per_time(found.rates)
    return Estimate(
        method=method,
        capacity=rates[-1].named("capacity"),
        mean_delay=Value.approximate(sum(delays), shown).named("mean_delay") if flowing else None,
        rates=rates,
        blocking=_values(found.blocking, shown),
        relay_delays=_values(delays, shown),
        iterations=found.iterations,
        trace=tuple(trace),
        gaps=gaps,
        gap_pmf=() if gaps_upto is None else gaps[-1].pmf(gaps_upto),
        _problem=problem,
        _digits=shown,
    )
