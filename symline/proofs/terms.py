"""The value of a claim's terms as formulas, with a fork wherever a formula has branches.

A power b^n with b > 0 and a free whole n is no rational function. It becomes a new positive
unknown u, in three branches: b < 1 and u ≤ b^first; b > 1 and u ≥ b^first; b = 1 and u = 1. These
allow every true power, so a proof for all such u is a proof for all n.
"""

import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import TypeAlias

import sympy

from symline.algebra.ratio import Ratio
from symline.base.errors import InputError, LimitError
from symline.base.grammar import Node, Relation, Term
from symline.measures.throughput import MEASURES
from symline.model.line import Line
from symline.proofs.arithmetic import MOST_BITS, guarded, power
from symline.proofs.domain import Domain
from symline.proofs.setting import Difference, Setting, Uncovered, constant_of
from symline.proofs.statement import is_measure
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, as_ratio

Measure: TypeAlias = Callable[[str, Line, Accuracy], Value]

_LIST = "Try a list of values for each whole number, as with --for n=1:6."


class Terms:
    """Evaluates terms in a setting that has free symbols."""

    most_bits = MOST_BITS

    def __init__(self, setting: Setting, domain: Domain, measure: Measure) -> None:
        self.setting, self.domain, self.measure = setting, domain, measure
        self._by_name = {x.name: x for x in domain.symbols}
        self._helpers = (x for x in setting.symbols if x not in domain.ranges)
        self._powers: dict[tuple[Ratio, sympy.Symbol], Ratio] = {}

    def lift(self, expression: sympy.Expr | int) -> Ratio:
        found: Ratio = self.setting.lift(expression)
        return found

    def difference(self, x: Relation) -> Difference:
        left, right = self.value(x.left), self.value(x.right)
        large, small = (right, left) if "<" in x.sign else (left, right)
        return self.compared(large, x.sign.replace("<", ">"), small)

    def compared(self, large: Ratio, relation: str, small: Ratio) -> Difference:
        return Difference(guarded(operator.sub, large, small, self.most_bits), relation)

    def value(self, term: Term) -> Ratio:
        if isinstance(term, str) and is_measure(term):
            return self.measured(term, [self.lift(x) for x in self.setting.line.sizes])
        if not isinstance(term, Node):
            return self.lift(self._by_name[term] if isinstance(term, str) else term)
        if term.operation == "diff":
            return self.derivative(term.operands[0], self._by_name[str(term.operands[1])])
        values = [self.value(x) for x in term.operands]
        match term.operation:
            case "+" | "*":
                combine = operator.add if term.operation == "+" else operator.mul
                return reduce(partial(guarded, combine, most_bits=self.most_bits), values)
            case "^":
                if constant_of(values[1]) is None and self.setting.symbols:
                    self._require_positive(values[0])
                return self.raised(*values)
            case "max":
                return self.largest(values)
            case "min":
                return -self.largest([-x for x in values])
            case "abs":
                return self.largest([values[0], -values[0]])
        return self.measured(term.operation, values)

    def largest(self, values: Sequence[Ratio]) -> Ratio:
        """In each branch, another value is the first of the largest."""
        chosen = self.setting.choose(len(values))
        self.setting.conditions += [
            self.compared(values[chosen], ">" if i < chosen else ">=", x)
            for i, x in enumerate(values)
            if i != chosen
        ]
        return values[chosen]

    def derivative(self, term: Term, symbol: sympy.Symbol) -> Ratio:
        known = len(self._powers)
        found = self.value(term)
        if known or self._powers:
            raise LimitError(f"a derivative beside a free exponent has no formula here.\n{_LIST}")
        return found.diff(symbol)

    def _require_positive(self, base: Ratio) -> None:
        if self.setting.choose(2):
            self.setting.conditions.append(Difference(-base, ">="))
            raise Uncovered

    def raised(self, base: Ratio, exponent: Ratio) -> Ratio:
        offset, slopes = self._linear(exponent, "an exponent")
        factors = [power(self._free_power(base, n), k) for n, k in slopes.items()]
        return reduce(partial(guarded, operator.mul), factors, power(base, offset, self.most_bits))

    def _linear(self, x: Ratio, what: str) -> tuple[int, dict[sympy.Symbol, int]]:
        """A whole number, and the whole multiples of symbols that are added to it."""
        if x.denominator != 1:
            raise InputError(f"{what} is {x.text():.40}; it must be a whole number")
        helpers = (k for k, n in enumerate(x.symbols) if n not in self.domain.ranges)
        if x.numerator.total_degree() > 1 or any(x.numerator.degrees()[k] > 0 for k in helpers):
            raise LimitError(f"{what} is not linear in its symbols.\n{_LIST}")
        terms = {powers: int(c) for powers, c in x.numerator.terms()}
        offset = terms.pop((0,) * len(x.symbols), 0)
        return offset, {x.symbols[powers.index(1)]: c for powers, c in terms.items()}

    def _free_power(self, base: Ratio, n: sympy.Symbol) -> Ratio:
        one, values = self.lift(1), self.domain.ranges[n]
        if base == one or (base, n) in self._powers:
            return self._powers.get((base, n), one)
        if not values.has_low or (helper := next(self._helpers, None)) is None:
            raise LimitError(f"a power with the exponent {n} has no formula here.\n{_LIST}")
        u, first = self.lift(helper), power(base, int(values.low))
        branch = self.setting.choose(3)
        self.setting.conditions += [
            [Difference(one - base, ">"), Difference(first - u, ">=")],
            [Difference(base - one, ">"), Difference(u - first, ">=")],
            [Difference(base - one, "==")],
        ][branch]
        if branch < 2:
            # Bernoulli's inequality for b and for 1/b ties u to n.
            rise = self.lift(n) * (base - one)
            self.setting.facts += [
                Difference(u - one - rise, ">="),
                Difference(base - u * (base - rise), ">="),
            ]
        return self._powers.setdefault((base, n), one if branch == 2 else u)

    def measured(self, name: str, sizes: Sequence[Ratio]) -> Ratio:
        forms = [self._linear(size, "a buffer size") for size in sizes]
        if name not in MEASURES:
            raise LimitError(
                f"{name} is the solution of equations, not a formula.\nTry numbers for the links."
            )
        if not any(slopes for _, slopes in forms):
            line = self.sized([offset for offset, _ in forms])
            return as_ratio(self.measure(name, line, Accuracy()), self.setting.symbols)
        for size, (offset, slopes) in zip(sizes, forms, strict=True):
            ends = [
                k * getattr(self.domain.ranges[n], "low" if k > 0 else "high")
                for n, k in slopes.items()
            ]
            if offset + sum(ends) < 1:
                raise InputError(
                    f"the buffer size {size.text():.40} can be less than 1; "
                    "narrow the range of its symbol, as with --for n=2:"
                )
        if not has_closed_form(name, self.setting.line):
            raise LimitError("no formula covers every buffer size on this line (list them: --for)")
        return self.on_two_hops(name, sizes[0])

    def sized(self, sizes: Sequence[int]) -> Line:
        line = self.setting.line
        return line if tuple(sizes) == line.sizes else line.with_buffers(sizes)

    def on_two_hops(self, name: str, n: Ratio) -> Ratio:
        """The empty relay has the weight ε_2, and one with k packets ρ^k. Nothing is dropped."""
        line, one = self.setting.line, self.lift(1)
        p1, p2 = map(self.lift, line.speeds)
        e1, e2 = (one, one) if line.continuous else (one - p1, one - p2)
        rho = p1 * e2 / (e1 * p2)
        top = self.raised(rho, n)
        if rho == one or one in (x for (base, _), x in self._powers.items() if base == rho):
            busy, held = n, n * (n + one) / self.lift(2)
        else:
            busy = rho * (one - top) / (one - rho)
            held = (busy - n * rho * top) / (one - rho)
        flow = self.lift(line.rates[1]) * busy
        return held / flow if name == "mean_delay" else flow / (e2 + busy)


def has_closed_form(name: str, line: Line) -> bool:
    """Whether `Terms.on_two_hops` applies."""
    certain = (0,) if line.continuous else (0, 1)
    known = name in ("capacity", "lower_bound", "upper_bound", "mean_delay")
    lossy = not any(speed in certain for speed in line.speeds)
    return known and line.hops == 2 and line.is_memoryless and lossy
