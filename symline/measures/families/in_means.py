"""A quantity as a formula in the means that it needs, on a line with a symbol for one size."""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import sympy
from flint import fmpz_mpoly

from symline.algebra.numbers import Formulas, Whole
from symline.algebra.ratio import Ratio, polynomial_ring
from symline.base.errors import InputError
from symline.measures.means import AtRelay, InPhase, Observable, Product, observables
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.solvers.family.levels import Levels, Reward


class Quotient(NamedTuple):
    """factor·E[top]/E[bottom]. Each side has a weight for 1, and then one for each observable."""

    factor: Ratio
    top: list[Whole]
    bottom: list[Whole]

    @property
    def is_numeric(self) -> bool:
        """Whether the weights are."""
        return all(isinstance(x, int) for x in (*self.top, *self.bottom))

    def rewards(self, levels: Levels) -> tuple[Reward, Reward]:
        """The top and the bottom, from `levels_of` with those observables."""
        top, bottom = (Reward.combined(x, levels.rewards) for x in (self.top, self.bottom))
        return top, bottom


@dataclass(frozen=True)
class InMeans:
    """The variables of `ratio` are the line's symbols, the size, and some totals.

    A total is a sum over the states with weights in proportion to their probabilities. The first
    is that of 1, and the others are those of the `observables`. So a mean is a quotient of totals.
    """

    ratio: Ratio
    observables: list[Observable]
    line: Line

    @classmethod
    def of(cls, quantity: Quantity, line: Line) -> "InMeans":
        means = quantity.means_on(line)
        needed = observables(means)
        whole, *totals = (sympy.Dummy() for _ in range(1 + len(needed)))
        lift = Formulas((*line.all_symbols, whole, *totals))
        expected = {x: lift(total / whole) for x, total in zip(needed, totals, strict=True)}
        try:
            return cls(quantity.value(means, expected, lift), needed, line)
        except ZeroDivisionError:
            raise InputError(f"on this line the {quantity.label} divides by zero") from None

    @property
    def sides(self) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        return self.ratio.numerator, self.ratio.denominator

    @property
    def degree(self) -> int:
        """In the totals. It is the same for every term of both sides."""
        return int(sum(self.ratio.denominator.monomial(0)[len(self.line.all_symbols) :]))

    @property
    def degree_in_size(self) -> int:
        return int(max(x.degrees()[len(self.line.symbols)] for x in self.sides))

    @cached_property
    def quotient(self) -> Quotient | None:
        """The same as a quotient of two means, if it is one."""
        if self.degree != 1 or self.degree_in_size:
            return None
        (above, top), (below, bottom) = map(self._weights, self.sides)
        return Quotient(Ratio.reduced(above, below, self.line.symbols), top, bottom)

    def _weights(self, linear: fmpz_mpoly) -> tuple[fmpz_mpoly, list[Whole]]:
        """Their common factor, and what is left of each."""
        own, ring = len(self.line.symbols), polynomial_ring(self.line.symbols)
        weights = [
            ring.from_dict({k[:own]: c for k, c in linear.terms() if k[place]})
            for place in range(own + 1, len(self.ratio.symbols))
        ]
        common = reduce(fmpz_mpoly.gcd, weights, ring.constant(0))
        common *= 1 if next(filter(None, weights)).leading_coefficient() > 0 else -1
        shares = (x / common for x in weights)
        return common, [int(sum(x.coeffs())) if x.is_constant() else x for x in shares]

    def formula(self, names: list[sympy.Symbol]) -> Ratio:
        """With these names for the means."""
        totals = self.ratio.symbols[len(self.line.all_symbols) :]
        means = dict(zip(totals, (1, *names), strict=True))
        return self.ratio.subs(means, (*self.line.all_symbols, *names))


def described(observable: Observable) -> str:
    """Its mean, in the language of quantities as far as that goes."""
    parts = [_described(product) for product in observable]
    if len(parts) == 1 and not parts[0][0]:
        return f"prob({' and '.join(parts[0][1])})"
    products = ("*".join([*powers, *(f"[{x}]" for x in events)]) or "1" for powers, events in parts)
    return f"mean({' + '.join(products)})"


def _described(product: Product) -> tuple[list[str], list[str]]:
    """Its powers and its conditions."""
    powers, events = [], []
    for x in product:
        if isinstance(x, InPhase):
            events.append(f"link {x.link + 1} in phase {' or '.join(map(str, x.phases))}")
        elif isinstance(x, AtRelay):
            name = f"n{x.relay + 1}"
            if x.power:
                powers.append(name if x.power == 1 else f"{name}**{x.power}")
            if x.start:
                events.append(f"{name} >= {_occupancy(x.start, x.relay)}")
            if x.stop is not None:
                events.append(f"{name} < {_occupancy(x.stop, x.relay)}")
        else:
            powers.append("a table")
    return powers, events


def _occupancy(place: int, relay: int) -> str:
    if place >= 0:
        return str(place)
    return f"m{relay + 1}" if place == -1 else f"m{relay + 1} - {-1 - place}"
