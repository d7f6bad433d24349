"""From a function of the state, in the grammar's terms, to its long-run mean.

The term is multiplied out into products of factors that each look at one relay. Such a sum needs
no list of the states, nor a number for a buffer's size. What cannot be multiplied out, such as
n1 > n2 or 1/(1 + total), stays whole and goes into a table.
"""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.base.errors import InputError, LimitError
from symline.base.grammar import MAX_EXPONENT, RELATIONS, Node, Query, Term, place_of
from symline.measures.means import AtRelay, Mean, Product
from symline.measures.tabulated import States, Sum, tabulated
from symline.model.line import Line

MOST_DEGREE = 1000

_WORD = re.compile(r"([nm])(0|[1-9][0-9]{0,8})|total")
_FEW_PRODUCTS, _MOST_PRODUCTS = 100, 20_000
"""Past the first, a function of one sum is quicker as a table. Past the second, any function is."""
_LARGEST_VALUE, _MOST_BITS = 2**20, 8000
"""Larger values of a product go in a table, which can split them, up to so many bits."""
_OPPOSITE = dict(zip(RELATIONS, (">=", ">", "!=", "==", "<", "<="), strict=True))
_MIRRORED = dict(zip(RELATIONS, (">", ">=", "==", "!=", "<=", "<"), strict=True))
_OPERATIONS: dict[str, Any] = {"+": operator.add, "*": operator.mul}
_OPERATIONS |= {"min": np.minimum, "and": np.minimum, "max": np.maximum, "or": np.maximum}
_OPERATIONS |= {"<": np.less, "<=": np.less_equal, "==": np.equal}
_OPERATIONS |= {">": np.greater, ">=": np.greater_equal, "!=": np.not_equal}
_OTHER_OPERATIONS = ("^", "abs", "not", "relay", "size")


class _Monomial(NamedTuple):
    powers: tuple[tuple[int, int], ...] = ()
    """Pairs of a relay and the power of its occupancy."""
    ranges: frozenset[AtRelay] = frozenset()
    whole: tuple[Node, ...] = ()
    """The factors for a table."""

    def times(self, other: "_Monomial") -> "_Monomial":
        powers = dict(self.powers)
        powers |= {relay: powers.get(relay, 0) + k for relay, k in other.powers}
        joined = tuple(sorted(powers.items()))
        return _Monomial(joined, self.ranges | other.ranges, self.whole + other.whole)

    @property
    def product(self) -> Product:
        ranges = sorted(self.ranges, key=lambda x: (x.relay, x.start, str(x.stop)))
        return (*(AtRelay(relay, power) for relay, power in self.powers), *ranges)


_Polynomial: TypeAlias = dict[_Monomial, sympy.Expr]
_UNIT = _Monomial()


def is_state_word(name: str) -> bool:
    """Whether it is n1, n2, …, m1, m2, … or total."""
    return bool(_WORD.fullmatch(name))


def size_of(relay: int) -> Node:
    """As m1, m2, … from 0, but no symbol can hide it."""
    return Node("size", (sympy.Integer(relay),))


def mean_of(function: Term, line: Line, text: str) -> Mean:
    """The line's own symbols hide the words for a state. Errors quote the text."""
    return _Expansion(line, text).mean(function)


def _added(polynomials: Iterable[_Polynomial]) -> _Polynomial:
    found: _Polynomial = {}
    for monomial, weight in itertools.chain.from_iterable(x.items() for x in polynomials):
        found[monomial] = found[monomial] + weight if monomial in found else weight
    return {monomial: weight for monomial, weight in found.items() if weight != 0}


def _constant(value: sympy.Expr | int) -> _Polynomial:
    return _added([{_UNIT: sympy.S(value)}])


def _value_of(polynomial: _Polynomial) -> sympy.Expr | None:
    """None if it depends on the state."""
    return polynomial.get(_UNIT, sympy.S.Zero) if set(polynomial) <= {_UNIT} else None


def _coefficients(polynomial: _Polynomial) -> dict[int, sympy.Expr] | None:
    """Of each relay's occupancy, if it is linear in them."""
    varying = [x for x in polynomial if x != _UNIT]
    if any(x.ranges or x.whole or [k for _, k in x.powers] != [1] for x in varying):
        return None
    return {x.powers[0][0]: polynomial[x] for x in varying}


def _degree(term: tuple[_Monomial, sympy.Expr]) -> int:
    """Roughly, in the occupancies and the symbols."""
    monomial, weight = term
    powers = (abs(int(x.exp)) for x in weight.atoms(sympy.Pow))
    return sum(k for _, k in monomial.powers) + sum(powers)


def _negated(condition: Term) -> Term:
    """By De Morgan's laws, because 1 − x would lose the digits of a small probability."""
    assert isinstance(condition, Node)
    if condition.operation == "not":
        return condition.operands[0]
    if condition.operation in RELATIONS:
        return Node(_OPPOSITE[condition.operation], condition.operands)
    other = "or" if condition.operation == "and" else "and"
    return Node(other, tuple(map(_negated, condition.operands)))


def _difference(left: Term, right: Term) -> Term:
    return Node("+", (left, Node("*", (sympy.S.NegativeOne, right))))


class _Expansion:
    def __init__(self, line: Line, text: str) -> None:
        self.line, self.text = line, text
        self.symbols = {x.name: x for x in line.all_symbols}
        self._expanded: dict[Term, _Polynomial] = {}

    def mean(self, function: Term) -> Mean:
        groups: dict[tuple[tuple[Node, ...], sympy.Expr], list[Product]] = {}
        for monomial, weight in self.expanded(function).items():
            if self._is_large(monomial):
                factors = (self._power(relay, k) for relay, k in monomial.powers)
                monomial = _Monomial((), monomial.ranges, (*monomial.whole, *factors))
            groups.setdefault((monomial.whole, weight), []).append(monomial.product)
        tables = {whole: self._table(whole) for whole in dict.fromkeys(x for x, _ in groups)}
        found = Mean(())
        for (whole, weight), products in groups.items():
            # A constant stays apart, so that it is never solved for.
            for some in ([x for x in products if x], [x for x in products if not x]):
                found += Mean.of(*some, weight=weight) * tables[whole] if some else Mean(())
        return found

    def _is_large(self, monomial: _Monomial) -> bool:
        sizes = [(self.line.sizes[relay], k) for relay, k in monomial.powers]
        if not all(isinstance(size, int) for size, _ in sizes):
            return False
        room = math.log2(_LARGEST_VALUE) + (0 if monomial.whole else 27)
        return sum(k * math.log2(size) for size, k in sizes) > room

    @staticmethod
    def _power(relay: int, power: int) -> Node:
        return Node("^", (Node("relay", (sympy.Integer(relay),)), sympy.Integer(power)))

    def expanded(self, term: Term) -> _Polynomial:
        if term not in self._expanded:
            self._expanded[term] = self._expand(term)
        return self._expanded[term]

    def _expand(self, term: Term) -> _Polynomial:
        if isinstance(term, str):
            return self._named(term)
        if not isinstance(term, Node | Query):
            return _constant(term)
        operation, operands = term.operation, term.operands
        if isinstance(term, Query) or operation not in (*_OPERATIONS, *_OTHER_OPERATIONS):
            raise self._error(operation, "which is no function of the state; keep it outside")
        found = None
        match operation:
            case "relay":
                found = {_Monomial(((int(str(operands[0])), 1),)): sympy.S.One}
            case "size":
                found = _constant(self.line.sizes[int(str(operands[0]))])
            case "+":
                found = _added(map(self.expanded, operands))
            case "*" | "and":
                found = self._multiplied(term, operands)
            case "^":
                found = self._raised(term, *operands)
            case "not":
                found = self.expanded(_negated(operands[0]))
            case "or":
                cases = ((*map(_negated, operands[:i]), x) for i, x in enumerate(operands))
                found = _added(self.expanded(Node("and", case)) for case in cases)
            case _ if operation in RELATIONS:
                found = self._on_one_relay(operation, self.expanded(_difference(*operands)))
        if found is not None and len(found) <= _MOST_PRODUCTS:
            return found
        if any(map(self._sums, self._arguments(term))):
            return {_Monomial(whole=(term,)): sympy.S.One}
        [value] = self._operate(term, {})
        return _constant(sympy.Rational(int(value.p), int(value.q)))

    def _named(self, name: str) -> _Polynomial:
        if name in self.symbols:
            return _constant(self.symbols[name])
        relays = range(self.line.hops - 1)
        if not (word := _WORD.fullmatch(name)):
            words = "n1, n2, ..., m1, m2, ..., total"
            raise self._error(name, f"which is none of {words} or the line's symbols")
        if word[1] and int(word[2]) - 1 not in relays:
            count = f"{len(relays)} relay{'s' * (len(relays) > 1)}"
            raise self._error(name, f"but the line has {count}, counted from 1")
        if word[1] == "m":
            return _constant(self.line.sizes[int(word[2]) - 1])
        named = [int(word[2]) - 1] if word[1] else relays
        return {_Monomial(((relay, 1),)): sympy.S.One for relay in named}

    def _multiplied(self, term: Node, factors: Iterable[Term]) -> _Polynomial | None:
        found = _constant(1)
        for factor in map(self.expanded, factors):
            count = len(found) * len(factor)
            is_long = min(len(found), len(factor)) > 1 and count > _FEW_PRODUCTS
            if count > _MOST_PRODUCTS or (is_long and self._is_of_one_sum(term)):
                return None
            pairs = itertools.product(found.items(), factor.items())
            found = _added({x.times(y): a * b} for (x, a), (y, b) in pairs)
        return found

    def _is_of_one_sum(self, term: Node) -> bool:
        try:
            return len({x for part in term.operands for x in self._sums(part)}) == 1
        except InputError:  # It has symbols.
            return False

    def _raised(self, term: Node, base: Term, exponent: Term) -> _Polynomial | None:
        power, value = _value_of(self.expanded(exponent)), _value_of(self.expanded(base))
        if power is None or not power.is_Integer or abs(power) > MAX_EXPONENT:
            return None
        if abs(power) * max(map(_degree, self.expanded(base).items()), default=0) > MOST_DEGREE:
            raise LimitError(f"{self.text} has a degree past {MOST_DEGREE:,}.\nTry lower powers.")
        if value is not None and value.free_symbols:
            return _constant(value**power)
        return self._multiplied(term, [base] * power) if power >= 0 and value is None else None

    def _on_one_relay(self, relation: str, difference: _Polynomial) -> _Polynomial | None:
        """The condition as ranges, if it sets one occupancy against a number or its buffer."""
        coefficients = _coefficients(difference) or {}
        fixed = [relay for relay in coefficients if isinstance(self.line.sizes[relay], int)]
        if 0 < len(fixed) < len(coefficients):
            return self._by_cases(relation, difference, fixed)
        if len(coefficients) != 1:
            return None
        [(relay, slope)] = coefficients.items()
        size, bar = self.line.sizes[relay], -difference.get(_UNIT, sympy.S.Zero) / slope
        from_top = not bar.is_Rational or (isinstance(size, int) and 2 * bar > size)
        bar = sympy.expand(bar - size) if from_top else bar
        if not (slope.is_Rational and bar.is_Rational):
            return None

        def cut(level: int) -> int | None:
            """Where a slice begins that holds this level and those above; None past the top."""
            return (level - 1 if level <= 0 else None) if from_top else max(level, 0)

        first, after = cut(-(-bar.p // bar.q)), cut(bar.p // bar.q + 1)
        below, equal, above = (0, first), (first, after), (after, None)
        spans: dict[str, list[tuple[int | None, int | None]]]
        spans = {"<": [below], "<=": [(0, after)], "==": [equal], "!=": [below, above]}
        spans |= {">=": [(first, None)], ">": [above]}
        ranges = (
            [AtRelay(relay, 0, start, stop)] if (start, stop) != (0, None) else []
            for start, stop in spans[relation if slope > 0 else _MIRRORED[relation]]
            if start is not None and start != stop
        )
        return _added({_Monomial(ranges=frozenset(x)): sympy.S.One} for x in ranges)

    def _by_cases(
        self, relation: str, difference: _Polynomial, fixed: list[int]
    ) -> _Polynomial | None:
        """A buffer of any size has no table, so take each state of the others in turn."""
        ranges = [range(self.line.sizes[relay] + 1) for relay in fixed]
        if math.prod(map(len, ranges)) > _FEW_PRODUCTS:
            return None
        rest, found = dict(difference), []
        slopes = [rest.pop(_Monomial(((relay, 1),))) for relay in fixed]
        for held in itertools.product(*ranges):
            shifted = _added([rest, _constant(sum(map(operator.mul, slopes, held)))])
            if (own := self._on_one_relay(relation, shifted)) is None:
                return None
            case = (AtRelay(relay, 0, k, k + 1) for relay, k in zip(fixed, held, strict=True))
            here = _Monomial(ranges=frozenset(case))
            found.append({x.times(here): weight for x, weight in own.items()})
        return _added(found)

    @staticmethod
    def _arguments(term: Node) -> tuple[Term, ...]:
        """Those that fix its value. For a relation, that is the difference of its sides."""
        return (_difference(*term.operands),) if term.operation in RELATIONS else term.operands

    def _linear(self, term: Term) -> tuple[dict[int, sympy.Expr], sympy.Expr] | None:
        polynomial = self.expanded(term)
        if (coefficients := _coefficients(polynomial)) is None:
            return None
        for x in (*polynomial.values(), *(self.line.sizes[relay] for relay in coefficients)):
            for symbol in sympy.S(x).free_symbols:
                raise InputError(
                    f"{self.text} is worked out state by state, so it needs a number for {symbol}"
                )
        return coefficients, polynomial.get(_UNIT, sympy.S.Zero)

    def _sums(self, term: Term) -> list[Sum]:
        """The sums of occupancies that it depends on, each in lowest terms."""
        if (linear := self._linear(term)) is None:
            assert isinstance(term, Node)
            return [x for part in self._arguments(term) for x in self._sums(part)]
        if not (coefficients := sorted(linear[0].items())):
            return []
        unit = sympy.gcd([c for _, c in coefficients] * 2) * sympy.sign(coefficients[0][1])
        return [tuple((relay, int(c / unit)) for relay, c in coefficients)]

    def _table(self, factors: tuple[Node, ...]) -> Mean:
        if not factors:
            return Mean.of([])
        sums = {x for factor in factors for x in self._sums(factor)}

        def function(states: States) -> Any:
            return reduce(operator.mul, (self._operate(x, states) for x in factors))

        sizes = [size if isinstance(size, int) else 0 for size in self.line.sizes]
        return tabulated(self.text, function, sums, sizes)

    def _values(self, term: Term, states: States) -> Any:
        """An array of fractions: one for each state, or one for all."""
        if (linear := self._linear(term)) is None:
            assert isinstance(term, Node)
            return self._operate(term, states)
        parts = (states[i].astype(object) * _boxed(to_fmpq(c)) for i, c in linear[0].items())
        return sum(parts, _boxed(to_fmpq(linear[1])))

    def _operate(self, term: Node, states: States) -> Any:
        values = [self._values(x, states) for x in self._arguments(term)]
        match term.operation:
            case "abs":
                return abs(values[0])
            case "not":
                return 1 - values[0]
            case "^":
                return self._powers(np.broadcast(*values), states)
            case operation if operation in RELATIONS:
                holds = _OPERATIONS[operation](values[0], 0)
                return np.where(holds, _boxed(fmpq(1)), _boxed(fmpq(0)))
        return reduce(_OPERATIONS[term.operation], values)

    def _powers(self, pairs: np.broadcast, states: States) -> Any:
        found = np.empty(pairs.size, dtype=object)
        for i, (base, exponent) in enumerate(pairs):
            if exponent.q != 1 or (exponent < 0 and not base):
                problem = "divides by zero" if exponent.q == 1 else "has a fractional exponent"
                raise InputError(f"{self.text} {problem}{_where(states, i)}")
            if abs(exponent) * (base.height_bits() - 1) > _MOST_BITS:
                raise LimitError(f"the values of {self.text} are too long.\nTry lower powers.")
            found[i] = base ** int(exponent.p if abs(base) != 1 else exponent.p % 2)
        return found

    def _error(self, name: str, reason: str) -> InputError:
        return InputError(f"{self.text} has {name}, {reason}{place_of(name, self.text, True)}")


def _boxed(number: fmpq) -> Any:
    return np.array([number], dtype=object)


def _where(states: Mapping[int, Any], i: int) -> str:
    levels = [f"n{relay + 1} = {x[i]}" for relay, x in states.items()]
    return f" in the state with {', '.join(levels[:6])}{', ...' * (len(levels) > 6)}" * bool(levels)
