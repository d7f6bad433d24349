"""The birth–death chain of a line of two hops, in closed form.

With ρ = p_1·ε_2/(ε_1·p_2), the empty relay has the weight ε_1, and one with k packets has
ρ^(k−1)·p_1/p_2. In continuous time both ε are 1. `relay_law` says so once, for formulas and proofs;
exported code shares its `busy_chance`.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Generic, NamedTuple

import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.algebra.ratio import Ratio
from symline.base.errors import InputError
from symline.chain.matrices import matrix
from symline.measures.families.free_buffer import level_rewards, require_levels
from symline.measures.families.singular import divisors, singular_notes
from symline.measures.means import observables
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.values.value import Value

LONGEST_BUFFER = 10_000


class RelayLaw(NamedTuple, Generic[N]):
    """The chances that the relay is not empty and that it is full, and its mean occupancy."""

    busy: N
    full: N
    held: N

    def value(self, quantity: Quantity, line: Line, lift: NumberSystem[N]) -> N:
        means, expected = quantity.means_on(line), {}
        needed = observables(means)
        for observable, reward in zip(needed, level_rewards(needed, line), strict=True):
            [empty], [inner], [full] = reward.values
            parts = (self.busy, inner - empty), (self.full, full - inner), (self.held, reward.slope)
            terms = (lift(sympy.S(weight)) * x for x, weight in parts if weight)
            expected[observable] = sum(terms, lift(sympy.S(empty)))
        return quantity.value(means, expected, lift)


def busy_chance(first: N, second: N, miss: N, powers: N) -> N:
    """From p_1, p_2, ε_1 and the sum 1 + ρ + … + ρ^(m−1), with no subtraction."""
    weight = first / second * powers
    return weight / (miss + weight)


def ratio_of(line: Line, lift: NumberSystem[N]) -> N:
    """ρ: how much more readily the occupancy rises than falls."""
    p1, p2, e1, e2 = map(lift, (*line.speeds, *misses(line)))
    return p1 * e2 / (e1 * p2)


def misses(line: Line) -> tuple[sympy.Expr, ...]:
    return (sympy.S.One, sympy.S.One) if line.continuous else line.erasures


def relay_law(line: Line, size: N, power: N | None, lift: NumberSystem[N]) -> RelayLaw[N]:
    """For links that are neither dead nor perfect. `power` is ρ^size, or None if ρ is 1."""
    one, ratio = lift(sympy.S.One), ratio_of(line, lift)
    first, second, miss, last_miss = map(lift, (*line.speeds, *misses(line)))
    if power is None:
        # The links are equal. Certificates hold the formula in the second one's symbols.
        first, miss = second, last_miss
        powers, last, moments = size, one, size * (size + one) / (one + one)
    else:
        powers, last = (one - power) / (one - ratio), power / ratio
        moments = (powers - size * power) / (one - ratio)
    busy = busy_chance(first, second, miss, powers)
    each = busy / powers
    return RelayLaw(busy, each * last, each * moments)


_POWER, _SIZE = sympy.Dummy("power"), sympy.Dummy("size")


@dataclass(frozen=True)
class OneRelay:
    """The law of a two-hop line's relay in SymPy, with stand-ins for ρ^size and the size."""

    line: Line
    ratio: sympy.Expr
    law: RelayLaw[sympy.Expr]

    @staticmethod
    @lru_cache(maxsize=8)
    def of(line: Line) -> "OneRelay":
        require_levels(line, "the two-hop formula")
        if line.hops != 2:
            raise InputError(
                f"these formulas are for 2 hops, not {line.hops}.\n"
                "Try symline family, with a symbol for one buffer size."
            )
        line.require_deliveries()
        n = sympy.S(line.sizes[0])
        if n.is_number and n > LONGEST_BUFFER:
            raise InputError(f"a buffer of {n} makes these formulas too long; use a symbol")
        if line.continuous or 1 not in line.speeds:
            ratio = _tidy(ratio_of(line, sympy.S), line)
            law = relay_law(line, _SIZE, None if ratio == 1 else _POWER, sympy.S)
            _check(line, ratio, law)
            return OneRelay(line, ratio, law)
        # A perfect last link leaves at most one packet; else a perfect first link fills the relay.
        p1, p2 = line.speeds
        if p2 == 1:
            return OneRelay(line, sympy.S.Zero, RelayLaw(p1, p1 * sympy.KroneckerDelta(n, 1), p1))
        return OneRelay(line, sympy.oo, RelayLaw(p1, p1, p1 * n))

    @property
    def has_perfect_link(self) -> bool:
        return self.ratio in (0, sympy.oo)

    @property
    def notes(self) -> tuple[str, ...]:
        if self.has_perfect_link:
            return ()
        unequal = self.ratio != 1 and not self.ratio.is_number
        equal = ["For equal links this is 0/0: give both the same symbol."] if unequal else []
        return (*equal, *singular_notes("formula", divisors(self.ratio, self.line), self.line))

    def formula(self, expression: sympy.Expr) -> Value:
        """For an expression in the parts of `law`."""
        if self.has_perfect_link:
            return Value.exact(expression)
        n = sympy.S(self.line.sizes[0])
        tidy = _tidy(expression.subs(n, _SIZE) if n.is_Symbol else expression, self.line)
        return Value.exact(tidy.subs({_POWER: self.ratio**n, _SIZE: n}))

    def value(self, quantity: Quantity) -> Value:
        found = self.law.value(quantity, self.line, sympy.S)
        if found.has(sympy.zoo, sympy.nan):
            raise InputError(f"on this line the {quantity.label} divides by zero")
        return self.formula(found).named(quantity.name, self.notes)


def _tidy(expression: sympy.Expr, line: Line) -> sympy.Expr:
    return Ratio.from_sympy(expression, (*line.symbols, _POWER, _SIZE)).factored()


def _check(line: Line, ratio: sympy.Expr, law: RelayLaw[sympy.Expr]) -> None:
    """The weights balance every kind of level, and the law follows by induction on the size."""
    e2, moves = misses(line)[1], matrix(line.with_buffers([4])).matrix
    drift = moves if line.continuous else moves - sympy.eye(5)
    residuals = list(sympy.Matrix([[1, *(ratio**j / e2 for j in range(1, 5))]]) * drift)
    # With weight 1 on the empty state, k packets have the weight ρ^k/ε_2.
    total, top = 1 / (1 - law.busy), (1 if ratio == 1 else _POWER) / e2
    residuals.append(law.full * total - top)
    added = top * ratio
    for whole, start, term in ((total, 1, added), (law.held * total, 0, (_SIZE + 1) * added)):
        whole = _tidy(whole, line)
        grown = whole.xreplace({_POWER: _POWER * ratio, _SIZE: _SIZE + 1})
        residuals += [whole.xreplace({_POWER: 1, _SIZE: 0}) - start, grown - whole - term]
    if any(_tidy(residual, line) != 0 for residual in residuals):
        raise ArithmeticError("the two-hop formulas fail the balance equations")
