"""How the capacity answers to each link and to each buffer."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sympy

from symline.chain.rules import build_chain
from symline.core.decimals import to_fmpq
from symline.core.interval import Interval
from symline.core.line import Line, takes_line
from symline.core.results import Block, Facts, Result, Table
from symline.core.value import (
    DEFAULT_DIGITS,
    Kind,
    Value,
    as_interval,
    as_ratio,
    enclosures,
    weakest_kind,
)
from symline.measures.rewards import last_relay_busy
from symline.measures.throughput import throughput
from symline.solvers.accuracy import Accuracy
from symline.solvers.fraction.means import exact_cost
from symline.solvers.perturbation import certified_slopes, exact_slopes
from symline.solvers.solve import certify

_CHEAP_SECONDS = 0.3


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    gradient: tuple[Value, ...]
    """∂C/∂ε_i for each link; in continuous time ∂C/∂λ_i."""
    slot_gains: tuple[Value, ...]
    """What one more slot at each relay adds to the capacity."""
    bottleneck: int | None
    """The first link, from 1, whose improvement raises the capacity fastest; None for formulas."""
    ties: tuple[int, ...]
    """All links that do so: exactly, or as far as the certified digits can tell."""
    kind: Kind
    _heading: str

    def blocks(self) -> Iterator[Block]:
        rows = itertools.zip_longest(
            range(1, len(self.gradient) + 1), self.gradient, self.slot_gains
        )
        yield Table(("link", self._heading, "gain from a slot at its receiver"), list(rows))
        links = ", ".join(map(str, self.ties)) + (" (tied)" if len(self.ties) > 1 else "")
        yield Facts({"bottleneck": links or "depends on the symbols", "kind": self.kind})

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | enclosures(self, "gradient", "slot_gains")


@takes_line
def sensitivity(
    line: Line,
    *,
    exact: bool = False,
    digits: int | None = None,
    slots: bool = True,
    approximate: bool = False,
) -> Sensitivity:
    """The gradient of the capacity, the bottleneck and, with `slots`, the gain from a slot.

    Each link is varied alone, even where links share a symbol. At ε = 0 or 1 it is one-sided.

    >>> sensitivity(Line("1/2", [1])).gradient
    (-4/9 (exact), -4/9 (exact))
    """
    accuracy, chain = Accuracy.read(exact, digits, approximate), build_chain(line)
    accuracy.refuse_digits_of(line.symbols)
    if line.symbols or not chain.irreducible:
        gradient = [accuracy.label(_from_formula(line, link)) for link in range(line.hops)]
    elif exact or exact_cost(chain).seconds <= _CHEAP_SECONDS:
        slopes = exact_slopes(chain, last_relay_busy(chain))
        gradient = [accuracy.label(x) for x in _by_link(line, slopes, to_fmpq)]
    else:
        accuracy = Accuracy(digits=accuracy.digits or DEFAULT_DIGITS)

        def enclose(working: int) -> list[Interval]:
            slopes = certified_slopes(chain, last_relay_busy(chain), working)
            return _by_link(line, slopes, lambda x: Interval.around(to_fmpq(x)))

        gradient = certify(enclose, accuracy.digits or DEFAULT_DIGITS, guard=3)
    gains = _slot_gains(line, accuracy, chain.irreducible) if slots else []
    ties = () if line.symbols else _steepest(line, gradient)
    kind = weakest_kind([*gradient, *gains])
    return Sensitivity(
        tuple(gradient),
        tuple(gains),
        ties[0] if ties else None,
        ties,
        kind,
        "dC/d rate" if line.continuous else "dC/d erasure",
    )


def _by_link(line: Line, slopes: list[Any], lift: Any) -> list[Any]:
    """From the slopes of Pr[last relay busy], by moves, which run from the last link back."""
    busy, *by_move = slopes
    found = [lift(line.rates[-1]) * slope for slope in by_move[::-1]]
    found[-1] += busy / lift(line.epoch)
    return found if line.continuous else [lift(-1) * slope for slope in found]


def _from_formula(line: Line, link: int) -> Any:
    """Give the link a symbol of its own, differentiate, and put its value back."""
    own = line.fresh_symbol("w")
    freed = line.with_speed(link, own * line.epoch)
    slope = as_ratio(throughput(freed, "emc", Accuracy()), freed.symbols).diff(own)
    symbols = line.symbols or (own,)
    found = slope.subs({own: line.rates[link]}, symbols)
    factor = sympy.S.One if line.continuous else -1 / line.epoch
    return Value.exact(found * as_ratio(Value.exact(factor), symbols)).raw


def _slot_gains(line: Line, accuracy: Accuracy, irreducible: bool) -> list[Value]:
    sizes = line.buffers
    lines = [
        line,
        *(line.with_buffers([*sizes[:i], m + 1, *sizes[i + 1 :]]) for i, m in enumerate(sizes)),
    ]
    # With a perfect link a gain may be exactly zero, which no interval can show.
    if accuracy.digits is None or not irreducible:
        values = [throughput(each, "emc", Accuracy(exact=True)) for each in lines]
        base, *larger = (as_ratio(x, line.symbols) if line.symbols else x.raw for x in values)
        return [accuracy.label(x - base) for x in larger]

    def enclose(working: int) -> list[Interval]:
        base, *larger = (as_interval(throughput(x, "emc", Accuracy(digits=working))) for x in lines)
        return [x - base for x in larger]

    return certify(enclose, accuracy.digits, guard=3)


def _steepest(line: Line, gradient: list[Value]) -> tuple[int, ...]:
    if 0 in line.speeds:
        return tuple(link for link, speed in enumerate(line.speeds, 1) if speed == 0)
    sign = Interval.around(to_fmpq(1 if line.continuous else -1))
    gains = [sign * as_interval(slope) for slope in gradient]
    surely = max(gain.lower for gain in gains)
    return tuple(link for link, gain in enumerate(gains, 1) if gain.upper >= surely)
