"""The value of a claim's terms as formulas, with a fork wherever a formula has branches."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import TypeAlias

import sympy

from symline.algebra.ratio import Ratio
from symline.base.errors import InputError, LimitError
from symline.base.grammar import ON_LINKS, Node, Query, Relation, Term, names_in, with_values
from symline.measures.families.free_buffer import fits_levels, has_levels
from symline.measures.families.one_relay import ratio_of, relay_law
from symline.measures.means import observables
from symline.measures.quantity import Quantity
from symline.measures.state_functions import size_of
from symline.model.line import Line
from symline.proofs.arithmetic import MOST_BITS, guarded, power
from symline.proofs.domain import Domain
from symline.proofs.own_links import with_links
from symline.proofs.powers import LIST_THEM, Powers
from symline.proofs.setting import Difference, Setting, Uncovered, constant_of
from symline.proofs.statement import quantity_of
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, as_ratio

Measure: TypeAlias = Callable[[Quantity, Line, Accuracy], Value]


class Terms:
    """Evaluates terms in a setting that has free symbols."""

    most_bits = MOST_BITS
    longest_solved = math.inf
    """On two hops, a longer buffer's measures come from the closed form."""

    def __init__(self, setting: Setting, domain: Domain, measure: Measure) -> None:
        self.setting, self.domain, self.measure = setting, domain, measure
        self._by_name = {x.name: x for x in domain.symbols}
        self._powers, self.divisors = Powers(setting, domain), list[Ratio]()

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
            return self.measured(quantity, self.setting.links, self.sizes_of(term))
        if not isinstance(term, Node):
            return self.lift(self._by_name[term] if isinstance(term, str) else term)
        if term.operation == "diff":
            return self.derivative(term.operands[0], self._by_name[str(term.operands[1])])
        if term.operation == ON_LINKS:
            return self._on_links(term.operands[0], term.operands[1:])
        values = [self.value(x) for x in term.operands]
        match term.operation:
            case "+" | "*":
                combine = operator.add if term.operation == "+" else operator.mul
                return reduce(partial(guarded, combine, most_bits=self.most_bits), values)
            case "^":
                if (exponent := constant_of(values[1])) is None and self.setting.symbols:
                    self.require_positive(values[0])
                elif exponent and exponent.lower < 0:
                    self.divides_by(values[0])
                return self.raised(*values)
            case "max":
                return self.largest(values)
            case "min":
                return -self.largest([-x for x in values])
        assert term.operation == "abs"
        return self.largest([values[0], -values[0]])

    def _on_links(self, measure: Term, links: tuple[Term, ...]) -> Ratio:
        line, quantity = (
            with_links(self.setting.given, links, self.domain.symbols),
            quantity_of(measure),
        )
        assert quantity
        return self.measured(quantity, self.setting.with_values(line), self.sizes_of(measure))

    def sizes_of(self, measure: Term) -> list[Ratio]:
        own = [self.value(x) for x in measure.operands] if isinstance(measure, Node) else []
        return own or list(map(self.lift, self.setting.given.sizes))

    def divides_by(self, divisor: Ratio) -> None:
        self.divisors.append(divisor)

    def hidden_divisions(self) -> list[Difference]:
        """Where a base is 1, the formula may have a value although the claim has none."""
        return [Difference(x, "!=") for x in self.divisors] if self._powers.bases_at_one else []

    def quantity_of(self, term: Term) -> Quantity | None:
        """Within a query, each symbol must have a value, or be one of the line's."""
        if not isinstance(term, Query):
            return quantity_of(term)
        line = self.setting.given
        known: dict[str, Term] = {x.name: value for x, value in self.setting.values.items()}
        if line.buffer_symbol is not None and line.buffer_symbol not in self.setting.values:
            known[line.buffer_symbol.name] = size_of(line.sizes.index(line.buffer_symbol))
        for name in names_in(*term.operands):
            if name in self._by_name and name not in (*known, *map(str, line.symbols)):
                raise LimitError(f"{term.text} has no formula in {name}.\n{LIST_THEM}")
        return quantity_of(with_values(term, known), list(self._by_name))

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
        self._powers.derivatives += 1
        found = self.value(term)
        self._powers.derivatives -= 1
        self.setting.is_checkable &= not self._powers
        return self._powers.slope(found, symbol)

    def require_positive(self, base: Ratio) -> None:
        if self.setting.choose(2):
            self.setting.conditions.append(Difference(-base, ">="))
            raise Uncovered

    def raised(self, base: Ratio, exponent: Ratio) -> Ratio:
        offset, slopes = self._linear(exponent, "an exponent")
        factors = [power(self.free_power(base, n), k) for n, k in slopes.items()]
        return reduce(partial(guarded, operator.mul), factors, power(base, offset, self.most_bits))

    def _linear(self, x: Ratio, what: str) -> tuple[int, dict[sympy.Symbol, int]]:
        """A whole number, and the whole multiples of symbols that are added to it."""
        helpers = [k for k, n in enumerate(x.symbols) if n not in self.domain.ranges]
        has_helper = any(p.degrees()[k] > 0 for p in (x.numerator, x.denominator) for k in helpers)
        if x.denominator != 1 and not has_helper:
            raise InputError(f"{what} is {x.text():.40}; it must be a whole number")
        if has_helper or x.numerator.total_degree() > 1:
            raise LimitError(f"{what} is not linear in its symbols.\n{LIST_THEM}")
        terms = {powers: int(c) for powers, c in x.numerator.terms()}
        offset = terms.pop((0,) * len(x.symbols), 0)
        return offset, {x.symbols[powers.index(1)]: c for powers, c in terms.items()}

    def free_power(self, base: Ratio, n: sympy.Symbol) -> Ratio:
        return self._powers.of(base, n)

    def size_forms(self, sizes: Sequence[Ratio]) -> list[tuple[int, dict[sympy.Symbol, int]]]:
        """Each as a whole number plus multiples of symbols. None may be less than 1."""
        forms = [self._linear(size, "a buffer size") for size in sizes]
        for size, (offset, slopes) in zip(sizes, forms, strict=True):
            ends = [
                k * getattr(self.domain.ranges[n], "low" if k > 0 else "high")
                for n, k in slopes.items()
            ]
            if offset + sum(ends) < 1:
                self.setting.links.with_buffers(1 if slopes else offset)  # A line words it best.
                raise InputError(
                    f"the buffer size {size.text():.40} can be less than 1; "
                    "narrow the range of its symbol, as with --for n=2:"
                )
        return forms

    def measured(self, quantity: Quantity, line: Line, sizes: Sequence[Ratio]) -> Ratio:
        """On the links of that line, with these sizes."""
        forms = self.size_forms(sizes)
        if quantity.is_estimate:
            raise LimitError(
                f"{quantity.name} is the solution of equations, not a formula.\n"
                "Try numbers for the links."
            )
        is_long = forms[0][0] > self.longest_solved and has_closed_form(quantity, line)
        if not (is_long or any(slopes for _, slopes in forms)):
            line = line.with_buffers([offset for offset, _ in forms])
            if (found := self.measure(quantity, line, Accuracy())).kind != "exact":
                raise LimitError(f"only digits of {quantity.name} are known, and no formula")
            return as_ratio(found, self.setting.symbols)
        if not has_closed_form(quantity, line):
            raise LimitError("no formula covers every buffer size on this line (list them: --for)")
        return self.on_two_hops(quantity, line, sizes[0])

    def on_two_hops(self, quantity: Quantity, links: Line, n: Ratio) -> Ratio:
        line, powers = quantity.line_for(_with_any_size(links)), self._powers
        rho = ratio_of(line, self.lift)
        top = self.raised(rho, n)
        is_even = rho == self.lift(1) or (rho in powers.bases_at_one and not powers.derivatives)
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
