"""The closed forms of a two-hop line, in which the buffer size may be a symbol."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy

from symline.measures.families.one_relay import LONGEST_BUFFER as LONGEST_BUFFER
from symline.measures.families.one_relay import OneRelay, misses
from symline.measures.throughput import BY_LITTLES_LAW, CAPACITY
from symline.model.line import Line, takes_line
from symline.values.results import Block, Facts, Result
from symline.values.value import Value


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
    relay, k = OneRelay.of(line), line.fresh_symbol("k")
    law, ratio, e2 = relay.law, relay.ratio, misses(line)[1]
    capacity = relay.value(CAPACITY)
    if relay.has_perfect_link:
        holding = law.busy * sympy.KroneckerDelta(k, law.held / law.busy)
    else:
        holding = ratio**k * relay.formula((1 - law.busy) / e2).value
    return TwoHops(
        ratio=Value.exact(ratio),
        empty=relay.formula(1 - law.busy),
        holding=Value.exact(holding),
        index=k,
        blocking=relay.formula(law.full * e2),
        capacity=capacity,
        mean_delay=relay.value(BY_LITTLES_LAW),
        limit=Value.exact(capacity.value if relay.has_perfect_link else sympy.Min(*line.rates)),
        notes=relay.notes,
    )
