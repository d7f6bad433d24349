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
from symline.base.grammar import Node, Query, Relation, Term, names_in, with_values
from symline.measures.families.free_buffer import fits_levels, has_levels
from symline.measures.families.one_relay import ratio_of, relay_law
from symline.measures.means import observables
from symline.measures.quantity import Quantity
from symline.measures.state_functions import size_of
from symline.model.line import Line
from symline.proofs.arithmetic import MOST_BITS, guarded, power
from symline.proofs.domain import Domain
from symline.proofs.setting import Difference, Setting, Uncovered, constant_of
from symline.proofs.statement import quantity_of
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, as_ratio

Measure: TypeAlias = Callable[[Quantity, Line, Accuracy], Value]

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
        if quantity := self.quantity_of(term):
            own = [self.value(x) for x in term.operands] if isinstance(term, Node) else []
            return self.measured(quantity, own or list(map(self.lift, self.setting.line.sizes)))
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
        assert term.operation == "abs"
        return self.largest([values[0], -values[0]])

    def quantity_of(self, term: Term) -> Quantity | None:
        """Within a query, each symbol must have a value, or be one of the line's."""
        if not isinstance(term, Query):
            return quantity_of(term)
        line = self.setting.line
        known: dict[str, Term] = {x.name: value for x, value in self.setting.values.items()}
        if line.buffer_symbol is not None:
            known[line.buffer_symbol.name] = size_of(line.sizes.index(line.buffer_symbol))
        for name in names_in(*term.operands):
            if name in self._by_name and name not in (*known, *map(str, line.symbols)):
                raise LimitError(f"{term.text} has no formula in {name}.\n{_LIST}")
        return quantity_of(with_values(term, known))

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

    def measured(self, quantity: Quantity, sizes: Sequence[Ratio]) -> Ratio:
        forms = [self._linear(size, "a buffer size") for size in sizes]
        if quantity.is_estimate:
            raise LimitError(
                f"{quantity.name} is the solution of equations, not a formula.\n"
                "Try numbers for the links."
            )
        if not any(slopes for _, slopes in forms):
            line = self.sized([offset for offset, _ in forms])
            return as_ratio(self.measure(quantity, line, Accuracy()), self.setting.symbols)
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
        if not has_closed_form(quantity, self.setting.line):
            raise LimitError("no formula covers every buffer size on this line (list them: --for)")
        return self.on_two_hops(quantity, sizes[0])

    def sized(self, sizes: Sequence[int]) -> Line:
        line = self.setting.line
        return line if tuple(sizes) == line.sizes else line.with_buffers(sizes)

    def on_two_hops(self, quantity: Quantity, n: Ratio) -> Ratio:
        line, one = quantity.line_for(_with_any_size(self.setting.line)), self.lift(1)
        rho = ratio_of(line, self.lift)
        top = self.raised(rho, n)
        is_even = rho == one or one in (x for (base, _), x in self._powers.items() if base == rho)
        law = relay_law(line, n, None if is_even else top, self.lift)
        return law.value(quantity, line, self.lift)


def _with_any_size(line: Line) -> Line:
    return line.with_buffers([line.fresh_symbol("size_of_the_buffer")])


def has_closed_form(quantity: Quantity, line: Line) -> bool:
    """Whether `Terms.on_two_hops` applies."""
    certain = (0,) if line.continuous else (0, 1)
    if quantity.means is None or line.hops != 2 or any(x in certain for x in line.speeds):
        return False
    free = _with_any_size(line)
    try:
        measured = quantity.line_for(free)
        means = quantity.means_on(measured)
    except InputError:  # It needs a number for the size, or has no meaning on this line.
        return False
    same = (measured.speeds, measured.sizes) == (free.speeds, free.sizes)
    if not same or any(w.has(free.buffer_symbol) for mean in means for w, _ in mean.terms):
        return False
    return has_levels(measured) and fits_levels(observables(means), measured)
