"""The time between packets on a link, and the map Υ of Theorem 4."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from symline.base.budget import Cost, require
from symline.base.errors import ConvergenceError, InputError
from symline.base.parameters import Count, Number, Parameters, read_count, read_list, read_number
from symline.estimates.queue import solve_queue
from symline.estimates.relay import Phases, Real
from symline.values.results import Block, Facts, Json, Result, Table
from symline.values.value import Value

GUARD_DIGITS = 8
_CANCELLED_DIGITS = 200


@dataclass(frozen=True, repr=False)
class GapLaw(Result):
    """Epochs between arrivals at the end of a link, as a phase-type law.

    A gap begins in phase j with probability start[j], and then spends a geometric time, with
    parameter erasures[k], in each phase k from j on.

    Examples
    --------
    >>> estimate(Line("1/2", [1]), method="dbie", digits=4).gaps[-1].mean
    3.000 (approximate)
    """

    _phases: Callable[[int], Phases]
    """The law, right to so many digits."""
    _digits: int
    _distinct: bool

    @property
    def _law(self) -> Phases:
        return self._phases(self._digits + GUARD_DIGITS)

    def _values(self, numbers: Sequence[Real]) -> tuple[Value, ...]:
        return tuple(Value.approximate(x, self._digits) for x in numbers)

    @property
    def start(self) -> tuple[Value, ...]:
        """The probability that a gap begins in each phase."""
        return self._values(self._law.start)

    @property
    def erasures(self) -> tuple[Value, ...]:
        """For each phase, the probability of staying in it for another epoch."""
        return self._values(self._law.stay)

    @property
    def mean(self) -> Value:
        """The mean gap, in epochs."""
        return Value.approximate(self._law.mean, self._digits)

    def pmf(self, upto: Count) -> tuple[Value, ...]:
        """The probabilities of gaps of 0, 1, …, `upto` epochs."""
        law, upto = self._law, read_count(upto, "the longest gap", least=0, most=10**9)
        require(
            Cost(2e-5 * upto * (len(law.start) + 1), 500 * upto), "this gap law", "fewer epochs"
        )
        masses, chances = list(law.start), [0 * law.start[0]]
        for _ in range(upto):
            left = [mass * leave for mass, leave in zip(masses, law.leave, strict=True)]
            kept = zip(masses, law.stay, [0, *left], strict=False)
            masses = [mass * stay + entered for mass, stay, entered in kept]
            chances.append(left[-1])
        return self._values(chances)

    @cached_property
    def mixture(self) -> tuple[Value, ...] | None:
        """The paper's weight on each G(ε_j); None unless the erasures are distinct."""
        if not self._distinct:
            return None
        # More digits tell nearly equal erasures apart, and outrun the cancellation they cause.
        for extra in (GUARD_DIGITS * 3**k for k in range(9)):
            law = self._phases(self._digits + extra + GUARD_DIGITS)
            closest = min((b - a for a, b in pairwise(sorted(law.stay))), default=1)
            if closest * 10**extra < 1:
                continue
            terms = _mixture_terms(law)
            # The weight of a perfect link is often zero by the law's structure.
            if 0 in law.stay and extra > _CANCELLED_DIGITS:
                own = terms[law.stay.index(0)]
                if abs(sum(own)) * 10**extra < sum(map(abs, own)):
                    own[:] = [0]
            if all(sum(map(abs, t)) <= abs(sum(t)) * closest * 10**extra for t in terms):
                return self._values([sum(t) for t in terms])
        raise ConvergenceError("the mixture's weights cancel beyond 50,000 digits")

    def blocks(self) -> Iterator[Block]:
        yield Table(("erasure", "start"), list(zip(self.erasures, self.start, strict=True)))
        yield Facts({"mean": self.mean, "kind": "approximate"})

    def to_json(self) -> dict[str, Json]:
        fields = {"erasures": self.erasures, "start": self.start}
        return {k: [x.text for x in v] for k, v in fields.items()} | {"mean": self.mean.text}


def _mixture_terms(law: Phases) -> list[list[Real]]:
    """Partial fractions: G(λ)⊗G(μ) puts the weight (1 − λ)/(μ − λ) on G(μ)."""
    terms = []
    for own, erasure in enumerate(law.stay):
        product, parts = erasure**0, []
        for j in reversed(range(len(law.stay))):
            if j != own:
                product = product * law.leave[j] / (erasure - law.stay[j])
            if j <= own:
                parts.append(law.start[j] * product)
        terms.append(parts)
    return terms


@dataclass(frozen=True, repr=False)
class Upsilon(Result):
    """The paper's map Υ = (1 − α)·I + α·Σ idle_weights[l]·G(ζ_l), from `upsilon`.

    Attributes
    ----------
    alpha
        The probability α that a departure leaves the relay empty.
    idle_weights
        The law of the time for which it then stays empty, as weights on the geometric laws G(ζ_l).
    output_weights
        The law Υ ⊗ G(ζ_N) of the gaps between departures, as weights on G(ζ_1), …, G(ζ_N).
    blocking
        The chance that an arriving packet finds the relay full.
    kind
        Always "exact".

    Examples
    --------
    >>> upsilon([1], ["1/2"], 3, "3/4", 0).alpha
    1/26 (exact)
    """

    alpha: Value
    idle_weights: tuple[Value, ...]
    output_weights: tuple[Value, ...]
    blocking: Value
    kind: str = "exact"

    def blocks(self) -> Iterator[Block]:
        yield Facts({"alpha": self.alpha, "blocking": self.blocking, "kind": self.kind})
        rows = zip((*self.idle_weights, None), self.output_weights, strict=True)
        yield Table(("idle weight", "output weight"), list(rows))


def upsilon(
    weights: Parameters,
    erasures: Parameters,
    buffer: Count,
    service_erasure: Number,
    blocking: Number,
) -> Upsilon:
    """The map Υ of Theorem 4, exactly, with the two corrections of docs/errata.md.

    It turns the law of the gaps between a relay's arrivals into that between its departures.

    Parameters
    ----------
    weights, erasures
        Arriving gaps have the law Σ weights[l]·G(erasures[l]), where G is the geometric law.
    buffer
        The relay's size.
    service_erasure
        The erasure probability ζ_N of the relay's outgoing link.
    blocking
        The probability q that the receiver blocks a packet.

    Returns
    -------
    Upsilon

    Raises
    ------
    InputError
        If the weights make no probability law, or two erasures are equal.

    Examples
    --------
    >>> upsilon([1], ["1/2"], 3, "3/4", 0).blocking
    27/53 (exact)
    """
    start = [read_number(x, "a weight") for x in read_list(weights, "the weights")]
    stay = [_below_one(x, "an erasure") for x in read_list(erasures, "the erasures")]
    last, refused = (
        _below_one(service_erasure, "the service erasure"),
        _below_one(blocking, "blocking"),
    )
    size = read_count(buffer, "the buffer", most=1000)
    if len(start) != len(stay) or sum(start) != 1:
        raise InputError("there must be one weight for each erasure, and they must sum to 1")
    if len({*stay, last}) <= len(stay):
        raise InputError("a mixture needs distinct erasures; symline.estimate takes equal ones")
    service = (1 - last) * (1 - refused)
    gap = Phases(tuple(start), tuple(stay), tuple(1 - x for x in stay), linked=False)
    try:
        queue = solve_queue(gap, size, service, 1 - service)
        idle = [x * (1 - refused) / queue.accepted for x in queue.idle]
    except ZeroDivisionError:
        raise InputError("the weights do not make a probability law") from None
    alpha = sum(idle)
    output = [x * (1 - last) / (erasure - last) for x, erasure in zip(idle, stay, strict=True)]
    return Upsilon(
        Value.exact(alpha),
        tuple(Value.exact(x / alpha if alpha else x) for x in idle),
        tuple(map(Value.exact, (*output, 1 - sum(output)))),
        Value.exact(queue.blocking),
    )


def _below_one(value: Number, what: str) -> Fraction:
    number = read_number(value, what)
    if not 0 <= number < 1:
        raise InputError(f"{what} is {number}; it must be at least 0 and below 1")
    return number
