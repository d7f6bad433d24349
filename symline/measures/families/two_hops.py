"""The closed forms of a two-hop line, in which the buffer size may be a symbol."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy

from symline.algebra.ratio import Ratio
from symline.base.errors import InputError
from symline.chain.matrices import matrix
from symline.measures.families.singular import divisors, singular_notes
from symline.model.line import Line, takes_line
from symline.values.results import Block, Facts, Result
from symline.values.value import Value

LONGEST_BUFFER = 10_000


@dataclass(frozen=True, repr=False)
class TwoHops(Result):
    """The long-run law of one relay, and what follows from it.

    Attributes
    ----------
    ratio
        ρ: how much more readily the occupancy rises than falls.
    empty, holding, index
        The probability of holding no packet, and that of holding `index`, from 1 to the size.
    blocking
        The probability that a packet which reaches the relay finds no room.
    capacity, mean_delay
        As from `capacity` and `mean_delay`.
    limit
        Of the capacity, as the buffer grows without end.
    notes
        Remarks that you should read before you use the result.
    kind
        Always "exact".

    Examples
    --------
    >>> two_hops(Line("e", "n")).capacity
    n*(1 - e)/(e + n) (exact)
    """

    ratio: Value
    empty: Value
    holding: Value
    index: sympy.Symbol
    blocking: Value
    capacity: Value
    mean_delay: Value
    limit: Value
    notes: tuple[str, ...]
    kind: str = "exact"

    def blocks(self) -> Iterator[Block]:
        ratio, rho = self.ratio.value, sympy.Symbol("rho")
        law = {"Pr[0]": self.empty, f"Pr[{self.index}]": self.holding}
        facts = {
            name: x.value
            for name, x in (
                law | {"capacity": self.capacity, "mean delay": self.mean_delay}
            ).items()
        }
        if ratio.free_symbols and rho.name not in map(str, self.holding.value.free_symbols):
            powers = {
                x: rho**x.exp for y in facts.values() for x in y.atoms(sympy.Pow) if x.base == ratio
            }
            facts = {"rho": ratio} | {name: x.xreplace(powers) for name, x in facts.items()}
        yield Facts({**facts, "large-buffer limit": self.limit, "kind": self.kind})
        yield from self.notes


@takes_line
@lru_cache(maxsize=8)
def two_hops(line: Line) -> TwoHops:
    """The formulas of a line with one relay, whose buffer size may be a symbol.

    Each is checked against the chain's balance equations.

    Parameters
    ----------
    line
        Two memoryless links.

    Returns
    -------
    TwoHops

    Raises
    ------
    InputError
        If the line has more hops, a link has memory or is dead, or the size is over 10,000.

    Examples
    --------
    >>> two_hops(Line("1/2", "n")).capacity
    n/(2*n + 1) (exact)
    """
    line.require_memoryless("the two-hop formula")
    if line.hops != 2:
        raise InputError(
            f"these formulas are for 2 hops, not {line.hops}.\n"
            "Try symline family, with a symbol for one buffer size."
        )
    line.require_deliveries()
    n, k = sympy.S(line.sizes[0]), line.fresh_symbol("k")
    if n.is_number and n > LONGEST_BUFFER:
        raise InputError(f"a buffer of {n} makes these formulas too long; use a symbol")
    if not line.continuous and 1 in line.speeds:
        return _with_perfect_link(line, n, k)
    p1, p2 = line.speeds
    e1, e2 = (1, 1) if line.continuous else line.erasures
    power, level = sympy.Dummy(), sympy.Dummy()

    def tidy(expression: sympy.Expr) -> sympy.Expr:
        return Ratio.from_sympy(expression, (*line.symbols, power, level)).factored()

    ratio = tidy(p1 * e2 / (e1 * p2))
    # With weight 1 on the empty state, k packets have weight ρ^k/ε_2. `power` stands for ρ^size.
    if ratio == 1:
        total, held = 1 + level / e2, level * (level + 1) / (2 * e2)
    else:
        total = 1 + ratio * (1 - power) / ((1 - ratio) * e2)
        held = ratio * (1 - power - level * power * (1 - ratio)) / ((1 - ratio) ** 2 * e2)
    _check(line, ratio, e2, (total, held), power, level)

    def formula(expression: sympy.Expr) -> Value:
        return Value.exact(tidy(expression).subs({power: ratio**n, level: n}))

    flow = line.rates[1] * (1 - 1 / total)
    unequal = ratio != 1 and not ratio.is_number
    equal = ["For equal links this is 0/0: give both the same symbol."] if unequal else []
    notes = (*equal, *singular_notes("formula", divisors(ratio, line), line))
    return TwoHops(
        ratio=Value.exact(ratio),
        empty=formula(1 / total),
        holding=Value.exact(ratio**k * formula(1 / (e2 * total)).value),
        index=k,
        blocking=formula((1 if ratio == 1 else power) / total),
        capacity=formula(flow).named("capacity", notes),
        mean_delay=formula(held / total / flow).named("mean_delay", notes),
        limit=Value.exact(sympy.Min(*line.rates)),
        notes=notes,
    )


def _with_perfect_link(line: Line, n: sympy.Expr, k: sympy.Symbol) -> TwoHops:
    """A perfect last link leaves at most one packet; else a perfect first link fills the relay."""
    p1, p2 = line.success
    place, flow = sympy.S.One if p2 == 1 else n, p1 * p2 / line.epoch
    return TwoHops(
        ratio=Value.exact(0 if p2 == 1 else sympy.oo),
        empty=Value.exact(1 - p1),
        holding=Value.exact(p1 * sympy.KroneckerDelta(k, place)),
        index=k,
        blocking=Value.exact(1 - p2),
        capacity=Value.exact(flow).named("capacity"),
        mean_delay=Value.exact(p1 * place / flow).named("mean_delay"),
        limit=Value.exact(flow),
        notes=(),
    )


def _check(
    line: Line,
    ratio: sympy.Expr,
    e2: sympy.Expr,
    sums: tuple[sympy.Expr, sympy.Expr],
    power: sympy.Symbol,
    level: sympy.Symbol,
) -> None:
    """The weights balance every kind of level, and the sums hold by induction on the size."""
    moves = matrix(line.with_buffers([4])).matrix
    drift = moves if line.continuous else moves - sympy.eye(5)
    residuals = list(sympy.Matrix([[1, *(ratio**j / e2 for j in range(1, 5))]]) * drift)
    added = (1 if ratio == 1 else power) * ratio / e2
    for total, start, term in zip(sums, (1, 0), (added, (level + 1) * added), strict=True):
        grown = total.xreplace({power: power * ratio, level: level + 1})
        residuals += [total.xreplace({power: 1, level: 0}) - start, grown - total - term]
    if any(sympy.cancel(residual) != 0 for residual in residuals):
        raise ArithmeticError("the two-hop formulas fail the balance equations")
