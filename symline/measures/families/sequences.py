"""The sequences whose quotient is a quantity, for every size of one buffer."""

import math
from dataclasses import dataclass
from functools import cached_property

from symline.algebra.decimals import to_fmpq
from symline.algebra.numbers import N, NumberSystem
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.base.budget import Cost, describe_count, magnitude, require
from symline.base.errors import InputError, LimitError
from symline.chain.rules import build_chain
from symline.measures.families.free_buffer import (
    IN_SIZE,
    has_levels,
    is_perfect,
    level_width,
    levels_of,
    with_size,
)
from symline.measures.families.in_means import InMeans, Quotient
from symline.measures.means import ONE, Mean, delivery_rate, observables, reward_of
from symline.measures.quantity import Quantity, quotient
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.family.classes import has_one_class
from symline.solvers.family.expansion import expanded, expansion_cost
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.family.polynomials import Coefficients, composed
from symline.solvers.family.recurrence import (
    Sequences,
    Spectrum,
    arithmetic_cost,
    generating_cost,
    generating_functions,
    require_generating,
    shortest,
)
from symline.solvers.family.recurrent import Recurrent, together
from symline.solvers.family.steps import Steps
from symline.solvers.family.transfer import Transfer, transfer_cost
from symline.solvers.solve import solve
from symline.values.value import as_ratio

_MOST_STATES = 36
"""Beside the free buffer."""
_MOST_GRID_POINTS = 400
"""The same, before the states that cannot be reached are left out."""


@dataclass(frozen=True)
class InSize:
    """A quantity on the line that it measures, whose free buffer has `extra` slots more than n.

    The sequences here begin at the least size at which the levels have their pattern. The sizes
    before that are `early`.
    """

    line: Line
    quantity: Quantity
    extra: int = 0

    @classmethod
    def of(cls, quantity: Quantity, line: Line) -> "InSize":
        if quantity.for_any_size is None:
            return cls(quantity.line_for(line), quantity)
        quantity.requires(line)
        measured, extra = quantity.for_any_size(line)
        return cls(measured, quantity, extra)

    def __post_init__(self) -> None:
        line = self.line
        if line.buffer_symbol is None:
            raise InputError("a family needs a symbol for one buffer size, as in -m 1,n")
        if 0 in line.speeds:
            link = line.speeds.index(0) + 1
            raise InputError(f"link {link} never delivers, so the capacity is 0 for every size")
        if is_perfect(line):
            raise InputError("every link is perfect, so the buffer sizes make no difference")

    @cached_property
    def form(self) -> InMeans:
        return InMeans.of(self.quantity, self.line)

    @cached_property
    def levels(self) -> Levels:
        line = self.line
        _require_width(level_width(line), _MOST_STATES if has_levels(line) else _MOST_GRID_POINTS)
        found = levels_of(
            line, self.form.observables, least=1 + self.extra, from_start=not line.is_memoryless
        )
        _require_width(found.width, _MOST_STATES)
        if not (line.is_memoryless or has_one_class(found)):
            raise InputError(
                f"{IN_SIZE} needs a long run that is the same from every start, and on this line "
                "it may not be.\nTry a number for the size, or a chance of erasure on every link."
            )
        return found

    @cached_property
    def quotient(self) -> Quotient | None:
        """The quantity as a mean over 1 or over the deliveries, both of which are positive."""
        if (found := self.form.quotient) is None or not any(found.bottom[1:]):
            return found
        flow = delivery_rate(self.line)
        if not set(observables([flow])) <= set(self.form.observables):
            return None
        below = zip(found.bottom, (ONE, *self.form.observables), strict=True)
        symbols, zero = self.line.symbols, polynomial_ring(self.line.symbols).constant(0)
        bottom = Mean(tuple((Ratio(zero + w, zero + 1, symbols).to_sympy(), x) for w, x in below))
        share = InMeans.of(Quantity("share", lambda _: [bottom, flow], quotient), self.line)
        return None if share.degree or found.rewards(self.levels)[1].degree else found

    @cached_property
    def rewards(self) -> list[Reward]:
        """The two of the quotient; or else each observable's, and then 1."""
        whole, *others = self.levels.rewards
        return list(self.quotient.rewards(self.levels)) if self.quotient else [*others, whole]

    @cached_property
    def level_spectrum(self) -> Spectrum:
        return Spectrum.of(self.levels)

    @property
    def spectrum(self) -> Spectrum:
        return self.level_spectrum.for_rewards(self.rewards)

    @cached_property
    def likely_spectrum(self) -> Spectrum:
        """With symbols, even finding the order can take minutes."""
        if not self.line.symbols:
            return self.spectrum
        return Spectrum.of(self.levels.sampled()).for_rewards(self.rewards)

    @property
    def has_transfer(self) -> bool:
        return self.quotient is not None and not self.line.symbols

    def require_steps(self) -> None:
        job = f"the transfer matrix for {self.levels.width} states beside the free buffer"
        require(transfer_cost(self.levels), job, "links with fewer digits, or smaller buffers")

    @cached_property
    def steps(self) -> Steps:
        assert self.quotient
        self.require_steps()
        top, bottom = self.rewards
        return Steps.of(self.levels, top, bottom, to_fmpq(self.quotient.factor.to_sympy()))

    @cached_property
    def upward(self) -> Transfer:
        return Transfer.of(self.steps)

    @cached_property
    def downward(self) -> Transfer:
        return Transfer.of(self.steps.reversed())

    @property
    def transfer(self) -> Transfer:
        """From the end that makes the determinants smaller."""
        self.require_steps()  # First, since it refuses at once what the spectrum would be slow on.
        is_smaller = 2 * self.spectrum.chosen < len(self.spectrum.polynomial)
        return self.upward if is_smaller else self.downward

    @property
    def most_order(self) -> int:
        """A bound on that of `sequences`: the products of so many solutions span a space."""
        degree = self.form.degree
        products = math.comb(self.likely_spectrum.order + degree - 1, degree)
        return products * (1 + self.form.degree_in_size)

    @property
    def cost(self) -> Cost:
        """Of `sequences`."""
        if self.has_transfer:
            return expansion_cost(self.transfer)
        first = generating_cost(self.levels, self.likely_spectrum)
        if self.quotient:
            return first
        order = magnitude(self.most_order)
        size = order * self.levels.width * self.form.degree
        more = arithmetic_cost(self.levels, order * (20 + order / 50), size, 1, kept=10 * order)
        return Cost(first.seconds + more.seconds, max(first.memory, more.memory))

    @cached_property
    def totals(self) -> list[Recurrent]:
        """Sequences for the totals of `form`, in its order."""
        whole, *others = self.levels.rewards
        rewards, one = [*others, whole], polynomial_ring(self.line.symbols).constant(1)
        require_generating(self.levels, self.likely_spectrum)
        spectrum = self.level_spectrum.for_rewards(rewards)
        found = generating_functions(self.levels, spectrum, rewards, [one] * len(rewards))
        *means, time = Recurrent.each_of(found)
        return [time, *means]

    @cached_property
    def sequences(self) -> Sequences:
        """Look at the `cost` first."""
        if self.has_transfer:
            return expanded(self.transfer)
        if self.quotient:
            factors = [self.quotient.factor.numerator, self.quotient.factor.denominator]
            return generating_functions(self.levels, self.spectrum, self.rewards, factors)
        before = polynomial_ring(self.line.symbols).constant(self.levels.least_size - 1)
        values = [Recurrent.linear(before, slope=1), *self.totals]
        top, bottom = (composed(x, values, Recurrent.linear).shortened() for x in self.form.sides)
        if not bottom.roots:
            raise InputError(f"the {self.quantity.label} divides by zero at every large size")
        return shortest(*together([top, bottom]))

    @property
    def early_count(self) -> int:
        return self.levels.least_size - 1 - self.extra

    @cached_property
    def early(self) -> list[Coefficients]:
        """A numerator and a denominator for each of those sizes, by solving its chain."""
        return [self._solved(n + self.extra) for n in range(1, self.early_count + 1)]

    def _solved(self, size: int) -> Coefficients:
        line, ring = with_size(self.line, size), polynomial_ring(self.line.symbols)
        chain, means = build_chain(line), self.quantity.means_on(line)
        needed = observables(means) or [ONE]

        def combine(solved: list[N], lift: NumberSystem[N]) -> list[N]:
            return [self.quantity.value(means, dict(zip(needed, solved, strict=True)), lift)]

        rewards = [reward_of(x, chain, line) for x in needed]
        try:
            [value] = solve(chain, rewards, combine, Accuracy(exact=True))
        except ZeroDivisionError:
            return [ring.constant(0)] * 2
        ratio = as_ratio(value, self.line.symbols)
        return [ratio.numerator, ratio.denominator]


def _require_width(width: int, most: int) -> None:
    if width > most:
        raise LimitError(
            f"there are {describe_count(width)} states beside the free buffer, and a family "
            f"takes at most {_MOST_STATES}.\nTry smaller buffers, or a number for the size."
        )
