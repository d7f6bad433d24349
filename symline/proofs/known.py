"""Claims that follow from what is proved for all buffers. docs/all_sizes.md has the proofs.

The capacities and bounds in a claim become unknowns, the theorems say which of them is the larger,
and Z3 is asked whether the claim follows from that alone.
"""

import operator
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio
from symline.base.errors import LimitError
from symline.base.grammar import Term
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.proofs.conjecture import Conjecture
from symline.proofs.decide import follows
from symline.proofs.point_terms import PointTerms
from symline.proofs.ranges import POSITIVE
from symline.proofs.setting import Difference, Setting
from symline.proofs.smt import find_point
from symline.proofs.terms import Terms
from symline.proofs.verdicts import Finding, Point, listed

_BUFFERS = "monotony in the buffers"
_LINKS = "monotony in the links"
_LOWER, _UPPER = "Theorem 1", "Theorem 2"
_REVERSAL = "the symmetry under reversal"
_STRETCH = "the bound that any stretch of the line gives"
_POSITIVE = "the positive capacity of links that deliver"
_THEOREMS = (_REVERSAL, _STRETCH, _POSITIVE, _LINKS, _BUFFERS, _LOWER, _UPPER)
_MOST_TERMS = 12
_LARGE = 100


def _is_capacity(quantity: Quantity | None) -> bool:
    return quantity is not None and quantity.is_throughput and quantity.own_means == 1


class _Flow(NamedTuple):
    """A capacity, or with a `side` one of its bounds."""

    side: int
    line: Line
    sizes: tuple[Ratio, ...]


class _KnownTerms(Terms):
    """Evaluates terms with an unknown for each flow, and adds what some theorems say of them."""

    def __init__(self, setting: Setting, claim: Conjecture, theorems: Collection[str]) -> None:
        super().__init__(setting, claim.domain, claim.measure)
        self._theorems, self._unknowns = theorems, iter(claim.unknowns)
        self._flows: dict[_Flow, Ratio] = {}
        self._ranges = claim.domain.narrowed(setting.values)
        self._ranges |= dict.fromkeys(claim.unknowns, POSITIVE)

    def derivative(self, term: Term, symbol: object) -> Ratio:
        raise LimitError("the theorems say nothing of derivatives")

    def free_power(self, base: Ratio, n: object) -> Ratio:
        raise LimitError("the theorems say nothing of powers")

    def measured(self, quantity: Quantity, line: Line, sizes: Sequence[Ratio]) -> Ratio:
        is_flow = _is_capacity(quantity.stands_for if quantity.side else quantity)
        if not (is_flow and line.only_channels) or len(self._flows) == _MOST_TERMS:
            raise LimitError("the theorems are about the capacity of channels")
        self.size_forms(sizes)
        if (flow := _Flow(quantity.side, line, tuple(sizes))) not in self._flows:
            # An unknown is positive, and a flow may be zero.
            value = self.lift(next(self._unknowns) - 1)
            self.setting.facts += self._facts(flow, value)
            self._flows[flow] = value
        return self._flows[flow]

    def _facts(self, flow: _Flow, value: Ratio) -> Iterator[Difference]:
        line, theorems = flow.line, self._theorems
        delivers = _POSITIVE in theorems and line.is_memoryless and 0 not in line.speeds
        yield Difference(value, ">" if delivers else ">=")
        if _STRETCH in theorems and line.is_memoryless:
            yield from (Difference(self.lift(x) - value, ">=") for x in line.rates)
        for other, its in self._flows.items():
            if self._carries_more(flow, other):
                yield Difference(value - its, ">=")
            if self._carries_more(other, flow):
                yield Difference(its - value, ">=")

    def _carries_more(self, large: _Flow, small: _Flow) -> bool:
        """Whether the first line, or its mirror image, is as good as some stretch of the second."""
        hops, spare = large.line.hops, small.line.hops - large.line.hops
        needed = {_UPPER: large.side, _LOWER: small.side, _STRETCH: spare}
        if large.side < 0 or small.side > 0 or spare < 0:
            return False
        if any(is_needed and name not in self._theorems for name, is_needed in needed.items()):
            return False
        if not (large.line.is_memoryless and small.line.is_memoryless):
            return large.line == small.line and self._no_less(large.sizes, small.sizes, _BUFFERS)
        better, worse = ([self.lift(x) for x in own.line.rates] for own in (large, small))
        return any(
            self._no_less(large.sizes[::way], small.sizes[i : i + hops - 1], _BUFFERS)
            and self._no_less(better[::way], worse[i : i + hops], _LINKS)
            for way in ((1, -1) if _REVERSAL in self._theorems else (1,))
            for i in range(spare + 1)
        )

    def _no_less(self, large: Sequence[Ratio], small: Sequence[Ratio], theorem: str) -> bool:
        """Place by place. Without the theorem, they must be the same."""
        gaps = filter(None, map(operator.sub, large, small))
        return all(theorem in self._theorems and self._holds(Difference(x, ">=")) for x in gaps)

    def _holds(self, x: Difference) -> bool:
        if x.holds is not None:
            return x.holds
        return find_point(self._ranges, [*self.setting.conditions, x.negated()])[0] == "unsat"


@dataclass(frozen=True)
class ByTheorems:
    """A `Method`. It names only the theorems that it cannot do without."""

    claim: Conjecture

    def __call__(self, case: Point) -> Finding | None:
        if not (self.claim.statement.measures and self._follows(case, used := list(_THEOREMS))):
            return None
        for name in _THEOREMS:
            fewer = [x for x in used if x != name]
            used = fewer if self._follows(case, fewer) else used
        return Finding("proved", listed(used) or "algebra, whatever the capacities are")

    def _follows(self, case: Point, theorems: Collection[str]) -> bool:
        claim = self.claim

        def differences(setting: Setting) -> list[Difference]:
            return claim.differences(_KnownTerms(setting, claim, theorems))

        return follows(claim.line, differences, claim.domain, claim.unknowns, case)


class LimitTerms(PointTerms):
    """Evaluates terms at a point where some buffers are too large to solve for.

    A memoryless line carries at most the speed p of its slowest link, and at least
    p·(1 − (2 + ln m)/m), where m is its smallest buffer.
    """

    def measured(self, quantity: Quantity, line: Line, sizes: Sequence[Ratio]) -> Ratio:
        forms = self.size_forms(sizes)
        if max(size for size, _ in forms) < _LARGE:
            return super().measured(quantity, line, sizes)
        if not (_is_capacity(quantity) and line.is_memoryless):
            raise LimitError("the limit is known only for the capacity of memoryless links")
        least, slowest = min(size for size, _ in forms), to_fmpq(min(line.rates))
        loss = min(fmpq(2 + least.bit_length(), least), fmpq(1))
        return self.known_as((line, tuple(sizes)), Interval(slowest * (1 - loss), slowest))
