"""Powers b^n with b > 0 and a free whole n, which are no rational functions.

Each becomes a new positive unknown u, in three branches: b < 1 and u ≤ b^first; b > 1 and
u ≥ b^first; b = 1 and u = 1. These allow every true power, so a proof for all such u is a proof for
all n. Where the bases are related, as a, b and a/b are, so are their powers.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from flint import fmpz

from symline.algebra.ratio import Ratio, factor
from symline.base.errors import LimitError
from symline.proofs.arithmetic import power
from symline.proofs.domain import Domain
from symline.proofs.setting import Difference, Setting

LIST_THEM = "Try a list of values for each whole number, as with --for n=1:6."
_SPARE_ORDERS = 2
"""The law of one relay divides by (1 − ρ)², and so loses two orders of a series in 1 − ρ."""


@dataclass(frozen=True)
class _Power:
    base: Ratio
    n: sympy.Symbol
    helper: sympy.Symbol | None
    """None if it is the product of the `parts`."""
    parts: tuple[tuple["_Power", int], ...]
    is_one: bool
    """Whether the base is 1 in this branch."""


class Powers:
    """Those of one evaluation."""

    def __init__(self, setting: Setting, domain: Domain) -> None:
        self._setting, self._domain = setting, domain
        self._helpers = (x for x in setting.symbols if x not in domain.ranges)
        self._known: dict[tuple[Ratio, sympy.Symbol], _Power] = {}
        self._independent: list[_Power] = []
        self.derivatives = 0
        """How many will be taken of the term that is being evaluated."""

    def __bool__(self) -> bool:
        return bool(self._known)

    @property
    def bases_at_one(self) -> list[Ratio]:
        return [x.base for x in self._known.values() if x.is_one]

    def of(self, base: Ratio, n: sympy.Symbol) -> Ratio:
        if base == self._lift(1):
            return base
        if (base, n) not in self._known:
            self._known[base, n] = self._new(base, n)
        return self._value(self._known[base, n])

    def slope(self, x: Ratio, symbol: sympy.Symbol) -> Ratio:
        """The derivative, in which an unknown changes as its power does."""
        found = x.diff(symbol)
        for own in self._known.values():
            if own.helper is not None and (inner := x.diff(own.helper)):
                rise = self.slope(own.base, symbol) / own.base
                found += inner * self._lift(own.n * own.helper) * rise
        return found

    def _lift(self, expression: sympy.Expr | int) -> Ratio:
        found: Ratio = self._setting.lift(expression)
        return found

    def _value(self, x: _Power) -> Ratio:
        one = self._lift(1)
        if x.is_one:
            # A derivative leaves the place where b = 1, so it needs the binomial series there.
            orders = range(1, self.derivatives + _SPARE_ORDERS + 1) if self.derivatives else ()
            binomials = (sympy.expand_func(sympy.binomial(x.n, k)) for k in orders)
            return sum(
                (self._lift(c) * (x.base - one) ** k for k, c in enumerate(binomials, 1)), one
            )
        return self._product(x.parts) if x.helper is None else self._lift(x.helper)

    def _product(self, parts: tuple[tuple[_Power, int], ...]) -> Ratio:
        return math.prod((power(self._value(x), k) for x, k in parts), start=self._lift(1))

    def _new(self, base: Ratio, n: sympy.Symbol) -> _Power:
        values, setting, one = self._domain.ranges[n], self._setting, self._lift(1)
        if not values.has_low or (helper := next(self._helpers, None)) is None:
            raise LimitError(f"a power with the exponent {n} has no formula here.\n{LIST_THEM}")
        root, parts = _relation(base, [x for x in self._independent if x.n == n])
        u = self._product(parts) if root == 1 else self._lift(helper)
        first, branch = power(base, int(values.low)), setting.choose(3)
        setting.conditions += [
            [Difference(one - base, ">"), Difference(first - u, ">=")],
            [Difference(base - one, ">"), Difference(u - first, ">=")],
            [Difference(base - one, "==")],
        ][branch]
        if branch < 2:
            # Bernoulli's inequality, for the exponents n and −n, ties u to n.
            rise = self._lift(n) * (base - one)
            setting.facts += [
                Difference(u - one - rise, ">="),
                Difference(one - u * (one - rise), ">" if values.low > 0 else ">="),
                Difference(base - u * (base - rise), ">="),
            ]
        found = _Power(base, n, None if root == 1 else helper, parts, is_one=branch == 2)
        if not root:
            self._independent.append(found)
        elif root > 1 or found.is_one:
            own = one if found.is_one else power(u, root)
            setting.conditions.append(Difference(own - self._product(parts), "=="))
        return found


def _factors(base: Ratio) -> Counter[str]:
    """With their exponents. A large whole number may stay in one piece, which only hides ties."""
    found = Counter[str]()
    for side, sign in ((base.numerator, 1), (base.denominator, -1)):
        content, parts = factor(side)
        for x, k in (*parts, *fmpz(abs(content)).factor_smooth(16)):
            found[str(x)] += sign * int(k)
    return found


def _relation(base: Ratio, others: list[_Power]) -> tuple[int, tuple[tuple[_Power, int], ...]]:
    """The least r for which base^r is a product of the other bases, and that product; or 0."""
    if not (others and base):
        return 0, ()
    columns = [_factors(x) for x in (*(x.base for x in others), base)]
    rows = [[x[name] for x in columns] for name in sorted(set().union(*columns))]
    ties: Iterator[sympy.Matrix] = (x for x in sympy.Matrix(rows).nullspace() if x[-1])
    if (tie := next(ties, None)) is None:
        return 0, ()
    shares = [-x / tie[-1] for x in tie[:-1]]
    root = math.lcm(*(x.q for x in shares))
    return root, tuple((x, int(k * root)) for x, k in zip(others, shares, strict=True) if k)
