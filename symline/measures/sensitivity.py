"""How the capacity answers to each link and to each buffer."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import sympy

from symline.chain.model import Chain, Choice
from symline.chain.recurrence import varies_smoothly
from symline.chain.rules import build_chain
from symline.core.decimals import to_fmpq
from symline.core.interval import Interval
from symline.core.line import Line, takes_line
from symline.core.numbers import FRACTIONS, INTERVALS, Exact, Formulas, N, NumberSystem
from symline.core.parameters import Count
from symline.core.results import Block, Facts, Result, Table
from symline.core.value import (
    DEFAULT_DIGITS,
    Kind,
    Value,
    as_fmpq,
    as_interval,
    as_ratio,
    enclosures,
    weakest_kind,
)
from symline.measures.rewards import deliveries
from symline.measures.throughput import throughput
from symline.solvers.accuracy import Accuracy
from symline.solvers.fraction.means import exact_cost
from symline.solvers.perturbation import certified_slopes, exact_slopes
from symline.solvers.solve import certify

_CHEAP_SECONDS = 0.3


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """What improving each link, or enlarging each buffer, does to the capacity."""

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
    digits: Count | None = None,
    slots: bool = True,
    approximate: bool = False,
) -> Sensitivity:
    """The gradient of the capacity, the bottleneck and, with `slots`, the gain from a slot.

    Each link is varied alone, even where links share a symbol. At ε = 0 or 1 it is one-sided.
    Burst lengths and the numbers of Erlang phases stay fixed. Any other link with memory has all
    its chances of success, or all its rates, scaled in proportion.

    Parameters
    ----------
    line : Line
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    slots : bool
        Also find what one more slot at each relay gains.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Sensitivity

    Raises
    ------
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> sensitivity(Line("1/2", [1])).gradient
    (-4/9 (exact), -4/9 (exact))
    """
    accuracy, chain = Accuracy.read(exact, digits, approximate), build_chain(line)
    accuracy.refuse_digits_of(line.symbols)
    smooth = not line.symbols and _is_smooth(line, chain)
    if not smooth:
        gradient = [accuracy.label(_from_formula(line, link)) for link in range(line.hops)]
    elif exact or exact_cost(chain).seconds <= _CHEAP_SECONDS:
        found = _by_link(line, chain, partial(exact_slopes, chain), FRACTIONS)
        gradient = [accuracy.label(x) for x in found]
    else:
        accuracy = Accuracy(digits=accuracy.digits or DEFAULT_DIGITS)

        def enclose(working: int) -> list[Interval]:
            slopes = partial(certified_slopes, chain, digits=working)
            return _by_link(line, chain, slopes, INTERVALS)

        gradient = certify(enclose, accuracy.digits or DEFAULT_DIGITS, guard=3)
    gains = _slot_gains(line, accuracy, smooth) if slots else []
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


class _Freed(NamedTuple):
    """A line in which one link's speed is `unit` times a `symbol`; at `point` it is the old one."""

    line: Line
    symbol: sympy.Symbol
    point: sympy.Expr
    unit: sympy.Expr


def _freed(line: Line, link: int) -> _Freed:
    own, phased = line.fresh_symbol("w"), line.links[link].phases > 1
    point, unit = (sympy.S.One, line.speeds[link]) if phased else (line.rates[link], line.epoch)
    return _Freed(line.with_speed(link, own * unit), own, point, unit)


def _is_smooth(line: Line, chain: Chain) -> bool:
    """Whether a small change to a link leaves the long-run states as they are."""
    if chain.irreducible or line.is_memoryless:
        return chain.irreducible
    return all(varies_smoothly(line, _freed(line, link).line) for link in range(line.hops))


def _tangent(line: Line, link: int) -> Choice:
    """The link's move, with the weights' derivatives by its speed."""
    freed, own, point, unit = _freed(line, link)
    branches = build_chain(freed).moves[-1 - link].branches
    return Choice(
        tuple(replace(x, weight=x.weight.diff(own).subs(own, point) / unit) for x in branches)
    )


def _by_link(
    line: Line, chain: Chain, slopes: Callable[..., list[N]], lift: NumberSystem[N]
) -> list[N]:
    """`slopes` gives a reward's mean, then its slopes by moves, which run from the last link."""
    flow, links = deliveries(chain, line), reversed(range(line.hops))
    tangents = None if line.is_memoryless else [_tangent(line, link) for link in links]
    columns = zip(*(slopes(reward, tangents=tangents) for reward in flow.rewards), strict=True)
    carried, *by_move = (flow.mean(column, lift) for column in columns)
    found = by_move[::-1]
    # The weights of a delivery grow with the last link's speed, unless that only shifts its phase.
    if not line.burst or line.burst[-1] is None:
        found[-1] += carried / lift(line.speeds[-1])
    return found if line.continuous else [lift(-sympy.S.One) * slope for slope in found]


def _from_formula(line: Line, link: int) -> Exact:
    """Give the link a symbol of its own, differentiate, and put its value back."""
    freed, own, point, unit = _freed(line, link)
    slope = as_ratio(throughput(freed, "emc", Accuracy()), freed.symbols).diff(own)
    symbols = line.symbols or (own,)
    factor = Formulas(symbols)((1 if line.continuous else -1) / unit)
    found = slope.subs({own: point}, symbols) * factor
    return found if line.symbols else found.at([to_fmpq(0)])


def _slot_gains(line: Line, accuracy: Accuracy, smooth: bool) -> list[Value]:
    sizes = line.buffers
    lines = [
        line,
        *(line.with_buffers([*sizes[:i], m + 1, *sizes[i + 1 :]]) for i, m in enumerate(sizes)),
    ]
    # With a perfect link a gain may be exactly zero, which no interval can show.
    if accuracy.digits is None or not smooth:
        values = [throughput(each, "emc", Accuracy(exact=True)) for each in lines]
        base, *larger = (as_ratio(x, line.symbols) if line.symbols else as_fmpq(x) for x in values)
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
