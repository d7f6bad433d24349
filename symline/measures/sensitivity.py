"""How the capacity answers to each link and to each buffer."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import sympy

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.numbers import FRACTIONS, INTERVALS, Exact, Formulas, N, NumberSystem
from symline.base.budget import Cost, advising, share_of_limit
from symline.base.errors import ConvergenceError
from symline.base.parameters import Count
from symline.base.progress import outer_task, report_progress
from symline.chain.model import Chain, Choice
from symline.chain.recurrence import varies_smoothly
from symline.chain.rules import build_chain
from symline.measures.proved_bounds import known_capacity
from symline.measures.rewards import deliveries
from symline.measures.throughput import throughput
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import APPROXIMATE_DIGITS, Accuracy
from symline.solvers.certified.means import certified_cost
from symline.solvers.fraction.means import exact_cost
from symline.solvers.perturbation import certified_slopes, exact_slopes
from symline.solvers.solve import certify, require_solvable
from symline.solvers.train.costs import approximate_cost, can_approximate, require_approximate
from symline.values.results import Block, Facts, Result, Table
from symline.values.value import (
    DEFAULT_DIGITS,
    Kind,
    Value,
    as_fmpq,
    as_interval,
    as_ratio,
    enclosures,
    likely_interval,
    weakest_kind,
)

_CHEAP_SECONDS = 0.3
_QUICK_SECONDS = 10


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """What improving each link, or enlarging each buffer, does to the capacity.

    Attributes
    ----------
    gradient
        ∂C/∂ε_i for each link; in continuous time ∂C/∂λ_i.
    slot_gains
        What one more slot at each relay adds to the capacity.
    bottleneck
        The first link, from 1, whose improvement raises the capacity fastest; None for formulas.
    ties
        All links that do so: exactly, or as far as the digits can tell.
    kind
        "exact", "certified" or "approximate", as in `Value`.

    Examples
    --------
    >>> sensitivity(Line("1/2,1/4", [1])).bottleneck
    1
    """

    gradient: tuple[Value, ...]
    slot_gains: tuple[Value, ...]
    bottleneck: int | None
    ties: tuple[int, ...]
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
        The links and the buffer sizes.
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
    if not line.is_memoryless:
        # Varying each such link takes a while, so a refusal comes first.
        require_solvable(chain, 1, accuracy)
    smooth = not line.symbols and _is_smooth(line, chain)
    if not smooth:
        gradient = [accuracy.label(_from_formula(line, link)) for link in range(line.hops)]
    elif exact or exact_cost(chain).seconds <= _CHEAP_SECONDS:
        slopes = [exact_slopes(chain, x, _tangents(line)) for x in deliveries(chain, line).rewards]
        gradient = [accuracy.label(x) for x in _by_link(line, chain, slopes, FRACTIONS)]
        accuracy = replace(accuracy, approximate=False)
    elif unproved_gradient := _unproved_gradient(line, chain, accuracy, 2 + line.hops * slots):
        accuracy, gradient = Accuracy.read(False, digits, approximate=True), unproved_gradient
    else:
        accuracy = Accuracy(digits=accuracy.digits or DEFAULT_DIGITS)
        unproved = "--approximate, or " if approximate_cost(chain, 1).affordable else ""
        with advising(f"{unproved}a smaller line"):
            gradient = _certified_gradient(line, chain, accuracy.digits or DEFAULT_DIGITS)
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


def _tangents(line: Line) -> list[Choice] | None:
    return None if line.is_memoryless else [_tangent(line, x) for x in reversed(range(line.hops))]


def _unproved_gradient(line: Line, chain: Chain, accuracy: Accuracy, solves: int) -> list[Value]:
    """Empty if so many certified solves are quick, or affordable where the trains fall short."""
    if not ((accuracy.approximate or accuracy.or_approximate) and can_approximate(chain)):
        return []
    each = certified_cost(chain, 3, accuracy.digits or DEFAULT_DIGITS)
    proof, digits = Cost(solves * each.seconds, 2 * each.memory), accuracy.digits
    if not proof.affordable:
        return _approximate_gradient(line, chain, digits or APPROXIMATE_DIGITS, math.inf)
    if accuracy.approximate and proof.seconds > _QUICK_SECONDS:
        with suppress(ConvergenceError):
            return _approximate_gradient(line, chain, digits or APPROXIMATE_DIGITS, proof.seconds)
    return []


def _certified_gradient(line: Line, chain: Chain, digits: int) -> list[Value]:
    rewards, tangents = deliveries(chain, line).rewards, _tangents(line)

    def enclose(working: int) -> list[Interval]:
        slopes = [certified_slopes(chain, x, working, tangents) for x in rewards]
        return _by_link(line, chain, slopes, INTERVALS)

    return certify(enclose, digits, guard=3)


def _approximate_gradient(
    line: Line, chain: Chain, digits: int, proof_seconds: float
) -> list[Value]:
    from symline.solvers.progress import Progress
    from symline.solvers.train.operators import pace_of
    from symline.solvers.train.slopes import slope_reader
    from symline.solvers.unproved import settle

    flow, width, unit = deliveries(chain, line), line.hops + 1, Interval.around(pace_of(chain))
    require_approximate(chain, len(flow.rewards))

    def answers(found: list[Interval]) -> list[Interval]:
        rows = (found[k : k + width] for k in range(0, len(found), width))
        slopes = [[mean, *(x / unit for x in rest)] for mean, *rest in rows]
        return _by_link(line, chain, slopes, INTERVALS)

    known = known_capacity(line, flow, waits=True)
    known = replace(known, read=lambda found: flow.mean(found[::width], INTERVALS))
    reader = slope_reader(chain, flow.rewards, _tangents(line))
    return settle(
        chain, reader, Progress(chain, answers, digits, reader.alike, known, proof_seconds)
    )


def _by_link(line: Line, chain: Chain, slopes: list[list[N]], lift: NumberSystem[N]) -> list[N]:
    """`slopes` has for each reward its mean, then its slopes by moves, last link first."""
    flow, columns = deliveries(chain, line), zip(*slopes, strict=True)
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
    if accuracy.approximate and smooth:
        return _approximate_gains(lines, accuracy)
    # With a perfect link a gain may be exactly zero, which no interval can show.
    if accuracy.digits is None or not smooth:
        values = [throughput(each, "emc", Accuracy(exact=True)) for each in lines]
        base, *larger = (as_ratio(x, line.symbols) if line.symbols else as_fmpq(x) for x in values)
        return [accuracy.label(x - base) for x in larger]

    def enclose(working: int) -> list[Interval]:
        base, *larger = (as_interval(throughput(x, "emc", Accuracy(digits=working))) for x in lines)
        return [x - base for x in larger]

    return certify(enclose, accuracy.digits, guard=3)


def _approximate_gains(lines: list[Line], accuracy: Accuracy) -> list[Value]:
    digits, found = accuracy.digits or APPROXIMATE_DIGITS, []
    with outer_task("extra slots tried", len(lines)), share_of_limit(len(lines) / 2):
        for done, line in enumerate(lines):
            report_progress("extra slots tried", done, len(lines))
            found.append(likely_interval(throughput(line, "emc", accuracy)))
    return [Value.settled(x - found[0], digits) for x in found[1:]]


def _steepest(line: Line, gradient: list[Value]) -> tuple[int, ...]:
    if 0 in line.speeds:
        return tuple(link for link, speed in enumerate(line.speeds, 1) if speed == 0)
    sign = Interval.around(to_fmpq(1 if line.continuous else -1))
    gains = [sign * likely_interval(slope) for slope in gradient]
    surely = max(gain.lower for gain in gains)
    return tuple(link for link, gain in enumerate(gains, 1) if gain.upper >= surely)
