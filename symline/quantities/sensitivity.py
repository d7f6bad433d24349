"""How a quantity answers to each link and to each buffer."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import sympy

from symline.algebra.decimals import to_fmpq
from symline.algebra.dual import Dual, Duals
from symline.algebra.interval import Interval
from symline.algebra.numbers import FRACTIONS, INTERVALS, Exact, Formulas, N, NumberSystem
from symline.base.budget import Cost, advising, share_of_limit
from symline.base.errors import InputError
from symline.base.parameters import Count
from symline.base.progress import outer_task, report_progress
from symline.chain.model import Chain, Choice
from symline.chain.recurrence import varies_smoothly
from symline.chain.rules import build_chain
from symline.measures.evaluate import as_quotient, dividing, evaluate, rewards_for
from symline.measures.means import Mean, observables
from symline.measures.quantity import Quantity
from symline.model.line import Line, takes_line
from symline.quantities.language import QuantityLike, quantity_on, symbols_of
from symline.solvers.accuracy import APPROXIMATE_DIGITS, Accuracy
from symline.solvers.perturbation import (
    certified_slopes,
    certified_slopes_cost,
    exact_slopes,
    exact_slopes_cost,
)
from symline.solvers.plan import QUICK_SECONDS, Plan, Route
from symline.solvers.solve import DEEP_GUARD, certify, require_solvable
from symline.solvers.train.costs import can_approximate, instead, settling_cost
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

_GUARD_DIGITS = 3
"""To begin with; `certify` adds more where a difference cancels them."""

_PATIENCE, _HOPELESS_DIGITS = 30, 1000
"""The seconds that fractions may take while a slope could be just tiny; past these digits, any."""

_Gradient = tuple[list[Value], Accuracy]
"""With the accuracy that the slots' gains should have."""


@dataclass(frozen=True, repr=False)
class Sensitivity(Result):
    """What improving each link, or enlarging each buffer, does to a quantity C.

    Attributes
    ----------
    gradient
        ∂C/∂ε_i for each link; in continuous time ∂C/∂λ_i.
    slot_gains
        What one more slot at each relay adds to it.
    bottleneck
        The first link, from 1, whose improvement raises it fastest. None for formulas, and for a
        quantity that a better link can lower.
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
    _has_bottleneck: bool = True

    def blocks(self) -> Iterator[Block]:
        rows = itertools.zip_longest(
            range(1, len(self.gradient) + 1), self.gradient, self.slot_gains
        )
        yield Table(("link", self._heading, "gain from a slot at its receiver"), list(rows))
        links = ", ".join(map(str, self.ties)) + (" (tied)" if len(self.ties) > 1 else "")
        facts = {"bottleneck": links or "depends on the symbols"} if self._has_bottleneck else {}
        yield Facts({**facts, "kind": self.kind})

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
    quantity: QuantityLike = "capacity",
) -> Sensitivity:
    """The gradient of a quantity, the bottleneck and, with `slots`, the gain from a slot.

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
    quantity : str, SymPy expression or function
        What to differentiate, as in `compute`; any but an estimate.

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
    accuracy, (chosen, _) = Accuracy.read(exact, digits, approximate), quantity_on(line, quantity)
    chosen.require_formula("a gradient")
    if shared := [x.name for x in line.symbols if x.name in symbols_of(chosen)]:
        raise InputError(
            f"each link is varied alone, so the quantity cannot name {shared[0]} as well.\n"
            f'Try symline compute "diff({chosen.name}, {shared[0]})".'
        )
    measured = chosen.line_for(line)
    chain = build_chain(measured)
    accuracy.refuse_digits_of(line.symbols)
    if not line.is_memoryless:
        # Varying each such link takes a while, so a refusal comes first.
        require_solvable(chain, 1, accuracy)
    smooth = not line.symbols and chosen.means is not None and _is_smooth(measured, chain)
    if smooth:
        with dividing(chosen):
            solves = 2 + line.hops * slots
            gradient, accuracy = _gradient(_ChainRule(chosen, measured, chain), accuracy, solves)
    else:
        gradient = [accuracy.label(_from_formula(chosen, line, x)) for x in range(line.hops)]
    gains = _slot_gains(chosen, line, accuracy, smooth) if slots else []
    ties = _steepest(line, gradient) if chosen.rises_with_links and not line.symbols else ()
    varied = "rate" if line.continuous else "erasure"
    return Sensitivity(
        tuple(gradient),
        tuple(gains),
        ties[0] if ties else None,
        ties,
        weakest_kind([*gradient, *gains]),
        f"d{_numerator(chosen)}/d {varied}",
        chosen.rises_with_links,
    )


def _numerator(quantity: Quantity) -> str:
    name = quantity.name
    return quantity.letter or (f" {name}" if name.isidentifier() else f"({name})")


class _ChainRule:
    """A link moves each mean in two ways: by the chain's law, and by the mean's own weights."""

    def __init__(self, quantity: Quantity, line: Line, chain: Chain) -> None:
        self.quantity, self.line, self.chain = quantity, line, chain
        self.means = quantity.means_on(line)
        self.by_weights = [self._weight_slopes(link) for link in range(line.hops)]
        needed = observables(itertools.chain(self.means, *self.by_weights))
        rewards, self.known = rewards_for(needed, chain, line)
        self.needed, self.rewards = list(rewards), list(rewards.values())
        self.tangents = _tangents(line)

    def _weight_slopes(self, link: int) -> list[Mean]:
        freed = _freed(self.line, link)
        return [
            Mean(tuple((freed.slope(w), x) for w, x in mean.terms if w.has(freed.symbol)))
            for mean in self.quantity.means_on(freed.line)
        ]

    def gradient(self, slopes: list[list[N]], lift: NumberSystem[N]) -> list[N]:
        """`slopes` has for each reward its mean, then its slopes by links, last link first."""
        expected, *by_link = (
            dict(zip(self.needed, x, strict=True)) for x in zip(*slopes, strict=True)
        )
        sign, found = lift(sympy.S(1 if self.line.continuous else -1)), []
        for moved, by_weights in zip(reversed(by_link), self.by_weights, strict=True):
            duals = {x: Dual(expected[x], moved[x]) for x in self.needed}
            means = [
                mean.value(duals, Duals(lift)) + Dual(lift(sympy.S.Zero), own.value(expected, lift))
                for mean, own in zip(self.means, by_weights, strict=True)
            ]
            found.append(sign * self.quantity.arithmetic(means, Duals(lift)).slope)
        return found


def _gradient(rule: _ChainRule, accuracy: Accuracy, solves: int) -> _Gradient:
    """On a numeric line. `solves` counts those of the slots' gains, which follow the same route."""
    chain, count = rule.chain, len(rule.rewards)
    digits, job = accuracy.digits or DEFAULT_DIGITS, f"slopes on {rule.chain}"

    def by_fractions(form: Accuracy) -> _Gradient:
        slopes = [exact_slopes(chain, x, rule.tangents) for x in rule.rewards]
        return [form.label(x) for x in rule.gradient(slopes, FRACTIONS)], form

    def enclose(working: int) -> list[Interval]:
        if working > digits + DEEP_GUARD and _fractions_pay(chain, working):
            exact = (exact_slopes(chain, x, rule.tangents) for x in rule.rewards)
            slopes = [list(map(Interval.around, x)) for x in exact]
        else:
            slopes = [certified_slopes(chain, x, working, rule.tangents) for x in rule.rewards]
        return rule.gradient(slopes, INTERVALS)

    def by_vectors() -> _Gradient:
        with advising(plan.unproved_advice()):
            return certify(enclose, digits, guard=_GUARD_DIGITS), Accuracy(digits=digits)

    def by_trains(proof_seconds: float = math.inf) -> _Gradient:
        found = _approximate_gradient(rule, accuracy.digits or APPROXIMATE_DIGITS, proof_seconds)
        return found, Accuracy.read(False, accuracy.digits, approximate=True)

    def routes(asked: Accuracy) -> list[Route[_Gradient]]:
        wanted, fractions = asked.digits or DEFAULT_DIGITS, partial(exact_slopes_cost, chain)
        # The limit is for one solve. But where the trains would do, the whole job is weighed.
        has_rival = (asked.approximate or asked.or_approximate) and can_approximate(chain)

        def proving() -> Cost:
            own = certified_slopes_cost(chain, wanted + _GUARD_DIGITS)
            return replace(own, seconds=own.seconds * (solves / 2 if has_rival else 1))

        def settling() -> Cost:
            return settling_cost(chain, count, wanted)

        exact = partial(by_fractions, Accuracy())
        rounded = partial(by_fractions, Accuracy(digits=wanted))
        quick = QUICK_SECONDS * len(chain.moves)
        return [
            Route("fractions", "exact", f"exact {job}", fractions, exact, quick),
            Route("rounded fractions", "certified", job, fractions, rounded, quick),
            Route("refinement", "certified", job, proving, by_vectors),
            Route("trains", "approximate", job, settling, by_trains, hurry=by_trains),
        ]

    plan = Plan(job, routes, accuracy, instead(chain))
    return plan.follow()


def _fractions_pay(chain: Chain, digits: int) -> bool:
    """A slope that is zero, as by symmetry, has no digits. Only fractions can show it."""
    exact = exact_slopes_cost(chain)
    return exact.affordable and (digits > _HOPELESS_DIGITS or exact.seconds < _PATIENCE)


class _Freed(NamedTuple):
    """A line in which one link's speed is `unit` times a `symbol`; at `point` it is the old one."""

    line: Line
    symbol: sympy.Symbol
    point: sympy.Expr
    unit: sympy.Expr

    def slope(self, weight: sympy.Expr) -> sympy.Expr:
        """The derivative by the link's speed."""
        return weight.diff(self.symbol).subs(self.symbol, self.point) / self.unit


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
    freed = _freed(line, link)
    branches = build_chain(freed.line).moves[line.hops - 1 - link].branches
    return Choice(tuple(replace(x, weight=freed.slope(x.weight)) for x in branches))


def _tangents(line: Line) -> list[Choice] | None:
    return None if line.is_memoryless else [_tangent(line, x) for x in reversed(range(line.hops))]


def _approximate_gradient(rule: _ChainRule, digits: int, proof_seconds: float) -> list[Value]:
    from symline.solvers.progress import Progress
    from symline.solvers.train.operators import pace_of
    from symline.solvers.train.slopes import slope_reader
    from symline.solvers.unproved import settle

    chain, width = rule.chain, rule.line.hops + 1
    unit = Interval.around(pace_of(chain))

    def answers(found: list[Interval]) -> list[Interval]:
        rows = (found[k : k + width] for k in range(0, len(found), width))
        slopes = [[mean, *(x / unit for x in rest)] for mean, *rest in rows]
        return rule.gradient(slopes, INTERVALS)

    known = rule.known
    if known is not None:
        read = known.read
        known = replace(known, read=lambda found: read(found[::width]))
    reader = slope_reader(chain, rule.rewards, rule.tangents)
    return settle(
        chain, reader, Progress(chain, answers, digits, reader.alike, known, proof_seconds)
    )


def _from_formula(quantity: Quantity, line: Line, link: int) -> Exact:
    """Give the link a symbol of its own, differentiate, and put its value back."""
    freed, own, point, unit = _freed(line, link)
    try:
        formula = as_quotient(quantity, freed, "a gradient")
    except InputError:
        evaluate(quantity, line, Accuracy())  # Any fault of the quantity itself comes first.
        raise InputError(
            f"a gradient needs a quotient of polynomials in each link, and {quantity.name} is "
            "none.\nTry its parts, or symline sweep."
        ) from None
    if own_symbols := [x for x in formula.symbols if x not in freed.symbols]:
        raise InputError(f"a gradient needs a number for {own_symbols[0]} in {quantity.name}")
    symbols = line.symbols or (own,)
    # The paper's throughputs are continuous. Others may jump where the start matters.
    if not (quantity.is_throughput and (line.all_block or line.all_drop)):
        here = as_ratio(evaluate(quantity, line, Accuracy(exact=True)), symbols)
        with dividing(quantity):
            if formula.subs({own: point}, symbols) != here:
                raise InputError(f"the {quantity.label} jumps as link {link + 1} changes")
    factor = Formulas(symbols)((1 if line.continuous else -1) / unit)
    found = formula.diff(own).subs({own: point}, symbols) * factor
    return found if line.symbols else found.at([to_fmpq(0)])


def _slot_gains(quantity: Quantity, line: Line, accuracy: Accuracy, smooth: bool) -> list[Value]:
    sizes = line.buffers
    lines = [
        line,
        *(line.with_buffers([*sizes[:i], m + 1, *sizes[i + 1 :]]) for i, m in enumerate(sizes)),
    ]
    if accuracy.approximate and smooth:
        return _approximate_gains(quantity, lines, accuracy)
    # With a perfect link a gain may be exactly zero, which no interval can show.
    if accuracy.digits is None or not smooth:
        values = [evaluate(quantity, each, Accuracy(exact=True)) for each in lines]
        base, *larger = (as_ratio(x, line.symbols) if line.symbols else as_fmpq(x) for x in values)
        return [accuracy.label(x - base) for x in larger]

    digits = accuracy.digits

    def enclose(working: int) -> list[Interval]:
        base, *larger = (as_interval(_sharply(quantity, x, digits, working)) for x in lines)
        return [x - base for x in larger]

    return certify(enclose, digits, guard=_GUARD_DIGITS)


def _sharply(quantity: Quantity, line: Line, digits: int, working: int) -> Value:
    """Values that still cancel may do so exactly."""
    if working > digits + DEEP_GUARD and _fractions_pay(build_chain(line), working):
        return evaluate(quantity, line, Accuracy(exact=True))
    return evaluate(quantity, line, Accuracy(digits=working))


def _approximate_gains(quantity: Quantity, lines: list[Line], accuracy: Accuracy) -> list[Value]:
    digits, found = accuracy.digits or APPROXIMATE_DIGITS, []
    with outer_task("extra slots tried", len(lines)), share_of_limit(len(lines) / 2):
        for done, line in enumerate(lines):
            report_progress("extra slots tried", done, len(lines))
            found.append(likely_interval(evaluate(quantity, line, accuracy)))
    return [Value.settled(x - found[0], digits) for x in found[1:]]


def _steepest(line: Line, gradient: list[Value]) -> tuple[int, ...]:
    if 0 in line.speeds:
        return tuple(link for link, speed in enumerate(line.speeds, 1) if speed == 0)
    sign = Interval.around(to_fmpq(1 if line.continuous else -1))
    gains = [sign * likely_interval(slope) for slope in gradient]
    surely = max(gain.lower for gain in gains)
    return tuple(link for link, gain in enumerate(gains, 1) if gain.upper >= surely)
