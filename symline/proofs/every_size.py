"""A claim for every value of one whole number n, by the families of its measures.

Each measure is a quotient of recurrent sequences in n, and so are n itself and any power b^n. So
each comparison in the claim asks for the sign of a polynomial in such sequences, which is settled
from some n on. The sizes before that are decided one by one. docs/all_sizes.md has the argument.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import sympy
from flint import fmpz_mpoly

from symline.algebra.quotients import OpenRange
from symline.algebra.ranges import whole_numbers
from symline.algebra.ratio import Ratio, Symbols, factor, polynomial_ring
from symline.base.budget import Cost, check_total_time, describe_count, magnitude, require
from symline.base.errors import ConvergenceError, InputError, LimitError
from symline.base.grammar import Term
from symline.base.progress import report_progress
from symline.measures.families.sequences import InSize
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.proofs import sampling
from symline.proofs.conjecture import Conjecture, dummies
from symline.proofs.decide import decide
from symline.proofs.points import at_point
from symline.proofs.setting import Difference, Outside, Setting, constant_of
from symline.proofs.terms import Terms
from symline.proofs.verdicts import Finding, Point, describe
from symline.solvers.family.dominance import Tail, tail_of
from symline.solvers.family.polynomials import composed
from symline.solvers.family.recurrent import Conjugates, Recurrent
from symline.solvers.family.uniform_tail import splitting_cost, uniform_tail

_INSTEAD = "a list of sizes (--for n=1:6)"
_MOST_SHIFT, _MOST_STRIDE = 300, 12
_MOST_SIZES = 5000
"""That are decided one by one."""
_SAMPLED_LINES = 3
_SHORT_ORDER = 60
"""With a symbol, a polynomial is made one sequence only if that has at most this order."""

_Families: TypeAlias = dict[tuple[Quantity, Line], list[Recurrent]]


def _no_proof(reason: str) -> LimitError:
    return LimitError(f"{reason}.\nTry {_INSTEAD}.")


class _TailTerms(Terms):
    """Evaluates terms for all large n at once. An unknown stands for a sequence in k = n − origin.

    Every comparison comes out as a constant, which is right for n from `first` on.
    """

    def __init__(self, claim: Conjecture, values: Point, families: _Families) -> None:
        domain, statement = claim.domain, claim.statement
        [self.n] = domain.endless
        self.reals: Symbols = tuple(x for x in domain.free if x not in (self.n, *values))
        unknowns = dummies(2 * len(statement.terms))
        setting = Setting(claim.line, (*self.reals, self.n, *unknowns), values)
        super().__init__(setting, domain, claim.measure)
        self.first = int(domain.ranges[self.n].low)
        self._origin, self._families = min(self.first - 1, _MOST_SHIFT // 2), families
        self._ring = polynomial_ring(self.reals)
        self._sequences = [Recurrent.linear(self._ring.constant(self._origin), slope=1)]
        self._quotients: dict[object, Ratio] = {}
        self._signs: dict[str, int] = {}

    def compared(self, large: Ratio, relation: str, small: Ratio) -> Difference:
        amount = super().compared(large, relation, small).amount
        return Difference(self.lift(self.sign(amount)), relation)

    def largest(self, values: Sequence[Ratio]) -> Ratio:
        best, *others = values
        for x in others:
            best = x if self.sign(x - best) > 0 else best
        return best

    def derivative(self, term: Term, symbol: sympy.Symbol) -> Ratio:
        raise _no_proof("a family gives no derivatives")

    def require_positive(self, base: Ratio) -> None:
        """A sequence of powers may have any base."""

    def divides_by(self, divisor: Ratio) -> None:
        if not self.sign(divisor):
            raise _no_proof(f"the claim divides by zero at every large {self.n}")

    def free_power(self, base: Ratio, n: sympy.Symbol) -> Ratio:
        sides = base.numerator, base.denominator
        if any(d > 0 for x in sides for d in x.degrees()[len(self.reals) :]):
            raise _no_proof(f"the base of a power depends on {n}")
        self.divides_by(base)
        powers = [Recurrent.power(self._kept(x, [])) for x in sides]
        return self._quotient(base, powers) * super().raised(base, self.lift(self._origin))

    def measured(self, quantity: Quantity, line: Line, sizes: Sequence[Ratio]) -> Ratio:
        forms = self.size_forms(sizes)
        if self.n in line.symbols:
            raise _no_proof(f"{self.n} stands in a link")
        if not (free := [(offset, slopes[self.n]) for offset, slopes in forms if slopes]):
            return super().measured(quantity, line, sizes)
        if len(free) > 1:
            raise _no_proof(f"no formula covers every {self.n} in several buffers at once")
        [(offset, stride)], size = free, line.fresh_symbol("size")
        offset += stride * self._origin
        if not (1 <= stride + offset <= _MOST_SHIFT and stride <= _MOST_STRIDE):
            raise _no_proof(f"a buffer's size is too far from {self.n} for a family")
        line = line.with_buffers([size if slopes else fixed for fixed, slopes in forms])
        shifted = [x.along(stride, offset) for x in self._family(quantity, line)]
        return self._quotient((quantity, line, stride, offset), shifted)

    def _family(self, quantity: Quantity, line: Line) -> list[Recurrent]:
        """The two sequences of its quotient, by the size, and in the claim's real symbols."""
        if (quantity, line) not in self._families:
            try:
                source = InSize.of(quantity, line)
                require(source.cost, f"the family of the {quantity.label}", _INSTEAD)
                _require_order(source.most_order, line.symbols)
                found = Recurrent.each_of(source.sequences.after(source.early))
            except InputError as error:
                raise _no_proof(error.cause) from None
            self._families[quantity, line] = found
        found = self._families[quantity, line]
        return found if line.symbols == self.reals else [x.in_ring(self._ring) for x in found]

    def _quotient(self, key: object, sequences: list[Recurrent]) -> Ratio:
        if key not in self._quotients:
            top, bottom = self.setting.symbols[len(self.reals) + len(self._sequences) :][:2]
            self._sequences += sequences
            self.divides_by(self.lift(bottom))
            self._quotients[key] = self.lift(top / bottom)
        return self._quotients[key]

    def _kept(self, polynomial: fmpz_mpoly, used: Sequence[int]) -> fmpz_mpoly:
        """In the real symbols and the sequences with these indices."""
        places = [*range(len(self.reals)), *(len(self.reals) + i for i in used)]
        ring = polynomial_ring(tuple(self.setting.symbols[i] for i in places))
        return ring.from_dict({tuple(k[i] for i in places): c for k, c in polynomial.terms()})

    def sign(self, x: Ratio) -> int:
        if (constant := constant_of(x)) is not None:
            return int(constant.lower > 0) - int(constant.lower < 0)
        signs: list[int] = []
        for content, parts in map(factor, (x.numerator, x.denominator)):
            signs += [1 if content > 0 else -1, *(self._sign_of(part) ** k for part, k in parts)]
        return math.prod(signs)

    def _sign_of(self, polynomial: fmpz_mpoly) -> int:
        if (key := str(polynomial)) not in self._signs:
            degrees = polynomial.degrees()[len(self.reals) :]
            used = [i for i, d in enumerate(degrees) if d > 0] or [0]
            sequences = [self._sequences[i] for i in used]
            if (tail := self._tail(self._kept(polynomial, used), sequences)) is None:
                raise _no_proof(f"the families do not settle a sign for large {self.n}")
            self.first = max(self.first, self._origin + tail.first)
            self._signs[key] = tail.sign
        return self._signs[key]

    def _tail(self, polynomial: fmpz_mpoly, sequences: list[Recurrent]) -> Tail | None:
        order = _most_order(polynomial, sequences)
        if not self.reals:
            _require_order(order, self.reals)
            return tail_of(composed(polynomial, sequences, Recurrent.linear).shortened())
        values = OpenRange.inside(self.domain.ranges[self.reals[0]])
        found = uniform_tail(polynomial, sequences, values)
        if found is None and order <= _SHORT_ORDER:
            # Leading terms that cancel only in the limit do so exactly within one sequence.
            whole = composed(polynomial, sequences, Recurrent.linear).shortened()
            return uniform_tail(polynomial_ring(dummies(2)).gen(1), [whole], values)
        return found


def _most_order(polynomial: fmpz_mpoly, sequences: list[Recurrent]) -> int:
    """Roughly that of the polynomial's own recurrence: the number of products of roots."""
    counts = {}
    for powers, _ in polynomial.terms():
        kinds = Counter[frozenset[Conjugates]]()
        for x, k in zip(sequences, powers[-len(sequences) :], strict=True):
            kinds[frozenset(x.roots)] += int(k)
        degrees = ((sum(x.degree for x in roots), k) for roots, k in kinds.items() if k)
        counts[frozenset(kinds.items())] = math.prod(math.comb(d + k - 1, k) for d, k in degrees)
    return max(counts.values())


def _require_order(order: int, symbols: Symbols) -> None:
    cost = splitting_cost(order) if symbols else Cost(2e-8 * magnitude(order) ** 3)
    require(cost, f"a recurrence of order up to {describe_count(order)}", _INSTEAD)


@dataclass(frozen=True)
class ByFamilies:
    """A `Method`, for one whole number with a first value and no last."""

    claim: Conjecture
    _families: _Families = field(default_factory=dict)

    @cached_property
    def _reals(self) -> Symbols:
        return tuple(x for x in self.claim.domain.free if x not in self.claim.domain.endless)

    def __call__(self, case: Point) -> Finding | None:
        domain = self.claim.domain
        if len(domain.endless) != 1 or not domain.ranges[domain.endless[0]].has_low:
            return None
        if not self._reals:
            return self._for_all_sizes(case)
        # Numbers are far quicker, and show a failure that only a very large size has.
        for values in self._sampled_lines(case):
            with suppress(LimitError):
                if (found := self._for_all_sizes(values)).verdict == "refuted":
                    return found
            check_total_time()
        x, *others = self._reals
        if others or not (values_of_x := domain.ranges[x]).low.is_finite:
            raise _no_proof("a proof for every size takes at most one symbol for the links")
        ends = [end for end in (values_of_x.low, values_of_x.high) if end in values_of_x]
        inside = [] if values_of_x.low == values_of_x.high else [case]
        for values in [*(case | {x: end} for end in ends), *inside]:
            if (found := self._for_all_sizes(values)).verdict == "refuted":
                return found
        return found

    def _sampled_lines(self, case: Point) -> Iterator[Point]:
        """Some from within the ranges, and some from near their ends."""
        domain = self.claim.domain
        inside = sampling.sample_points(domain, 4 * _SAMPLED_LINES, case)
        for points, count in ((inside, _SAMPLED_LINES), (sampling.far_points(domain, case), 2)):
            lines = (case | {x: point[x] for x in self._reals} for point in points)
            yield from itertools.islice(sampling.distinct(lines), count)

    def _for_all_sizes(self, values: Point) -> Finding:
        """Proved or refuted, or else an error that says why neither."""
        terms = _TailTerms(self.claim, values, self._families)
        try:
            self.claim.require_defined(terms)
            holds = all(x.holds for x in self.claim.differences(terms))
        except Outside:
            holds = True
        except ZeroDivisionError:
            raise _no_proof(f"the claim divides by zero at {describe(values)}") from None
        n, first, low = terms.n, terms.first, int(self.claim.domain.ranges[terms.n].low)
        if not holds:
            # A small witness is easier to check.
            at_low = self._at_size(values | {n: sympy.Integer(low)}) if first > low else None
            if at_low and at_low.verdict == "refuted":
                return at_low
            return self._witness(values, n, first)
        if first - low > _MOST_SIZES:
            raise _no_proof(f"the claim is settled only for {n} from {describe_count(first)}")
        for size in range(low, first):
            report_progress("small sizes decided", size - low, first - low)
            found = self._at_size(values | {n: sympy.Integer(size)})
            if found and found.verdict == "refuted":
                return found
            if found and found.verdict != "proved":
                raise _no_proof(f"the claim is not settled for {n} = {size}")
        early = f" from {n} = {first} on, and each size before that by itself" * (first > low)
        return Finding("proved", f"the dominant roots of its recurrences{early}")

    def _at_size(self, values: Point) -> Finding | None:
        """None outside the assumptions."""
        claim, domain = self.claim, self.claim.domain
        if len(values) < len(domain.symbols):
            fixed = {x: whole_numbers(value, value) for x, value in values.items()}
            own = replace(domain, ranges=domain.ranges | fixed, provisos=())
            return decide(claim.line, claim, own, claim.helpers)
        point = {x: values[x] for x in domain.symbols}
        trial = at_point(claim.line, claim, point) if point in domain else None
        return trial.finding if trial else None

    def _witness(self, values: Point, n: sympy.Symbol, first: int) -> Finding:
        """The claim fails from `first` on. The chain itself confirms that, where it can."""
        domain = self.claim.domain
        drawn = sampling.sample_points(domain, 1, values) if self._reals else [{}]
        sizes = (*range(first, first + 50), *(max(first, 1) << k for k in range(1, 200)))
        near = (own | values | {n: sympy.Integer(size)} for own in drawn for size in sizes)
        points = ({x: own[x] for x in domain.symbols} for own in near)
        if (point := next((x for x in points if x in domain), None)) is None:
            raise _no_proof(f"no large {n} was found that meets the assumptions")
        try:
            trial = at_point(self.claim.line, self.claim, point)
        except (LimitError, ConvergenceError):
            pass
        else:
            if trial is None:
                raise _no_proof(f"an assumption divides by zero at {describe(point)}")
            if trial.finding.verdict == "proved":
                raise ArithmeticError(f"a family and the chain disagree at {describe(point)}")
            if trial.finding.verdict == "refuted":
                return trial.finding
        evidence = f"it fails at {describe(point)}, by the dominant roots of its recurrences"
        return Finding("refuted", evidence, point)
