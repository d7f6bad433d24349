"""A user's claim and its assumptions, read from text or from SymPy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from symline.algebra.ratio import Symbols
from symline.base.errors import InputError, quoted
from symline.base.grammar import Node, Relation, Term, names_in, parse, parts_of, written
from symline.base.parameters import read_number
from symline.measures.quantity import Quantity
from symline.quantities.named import QUANTITIES

ClaimLike: TypeAlias = str | sympy.Basic
"""Text, a SymPy relation, or a SymPy And of relations."""

_OPERATIONS = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^"}
_OPERATIONS |= {sympy.Min: "min", sympy.Max: "max", sympy.Abs: "abs"}


@dataclass(frozen=True)
class Clause:
    """Relations that all hold."""

    relations: tuple[Relation, ...]
    text: str
    """As the user would recognise it."""
    source: str
    """As the grammar reads it."""
    symbols: Symbols = ()
    """The user's own SymPy symbols."""

    @classmethod
    def read(cls, given: ClaimLike, known: Sequence[str], what: str) -> "Clause":
        if isinstance(given, str):
            text = " ".join(given.split())
            return cls(tuple(parse(given, known, QUANTITIES, what)), text, text)
        parts = given.args if isinstance(given, sympy.And) else [given]
        if not all(isinstance(x, sympy.core.relational.Relational) for x in parts):
            raise InputError(
                f"{what} is {quoted(given)}; it must be text or a SymPy relation "
                "(for an equality, sympy.Eq(a, b, evaluate=False))"
            )
        relations = tuple(Relation(_term(x.lhs), x.rel_op, _term(x.rhs)) for x in parts)
        return cls(
            relations,
            " and ".join(f"{x.lhs} {x.rel_op} {x.rhs}" for x in parts),
            " and ".join(f"{written(x.left)} {x.sign} {written(x.right)}" for x in relations),
            tuple(sorted(given.free_symbols, key=str)),
        )

    @property
    def sides(self) -> list[Term]:
        return [side for x in self.relations for side in (x.left, x.right)]

    @property
    def is_plain(self) -> bool:
        """Whether it is about rational functions of the symbols alone."""
        return not any(
            is_measure(x) or has_free_exponent(x) or operation_of(x) not in ("", "+", "*", "^")
            for x in parts_of(*self.sides)
        )


def _term(x: sympy.Basic) -> Term:
    if x.is_Symbol:
        return str(x.name)
    if x.is_Rational or x.is_Float:
        return x if x.is_Rational else sympy.Rational(read_number(x, "a number in the claim"))
    if isinstance(x, sympy.Derivative):
        term = _term(x.expr)
        for symbol in x.variables:
            term = Node("diff", (term, _term(symbol)))
        return term
    measure = isinstance(x, AppliedUndef) and x.name in QUANTITIES
    if not (measure or type(x) in _OPERATIONS) or (x.is_Pow and x.exp.is_number and x.exp % 1):
        raise InputError(f"the claim holds {quoted(x)}, which is not a rational function")
    return Node(x.name if measure else _OPERATIONS[type(x)], tuple(map(_term, x.args)))


def operation_of(term: Term) -> str:
    return term.operation if isinstance(term, Node) else ""


def quantity_of(term: Term) -> Quantity | None:
    """The quantity that a term names, with or without buffer sizes."""
    name = term if isinstance(term, str) else operation_of(term)
    return QUANTITIES.get(name)


def is_measure(term: Term) -> bool:
    return quantity_of(term) is not None


def has_free_exponent(term: Term) -> bool:
    return isinstance(term, Node) and term.operation == "^" and bool(names_in(term.operands[1]))


@dataclass(frozen=True)
class Statement:
    claim: Clause
    assumptions: tuple[Clause, ...]

    @classmethod
    def read(
        cls, claim: ClaimLike, assume: ClaimLike | Iterable[ClaimLike], known: Sequence[str] = ()
    ) -> "Statement":
        many = isinstance(assume, Iterable) and not isinstance(assume, str)
        given = list(assume) if many else [] if assume is None else [assume]
        # SymPy turns a relation that the symbols' own assumptions settle into `true`.
        assumptions = (Clause.read(x, known, "an assumption") for x in given if x is not sympy.true)
        return cls(Clause.read(claim, known, "the claim"), tuple(assumptions))

    @cached_property
    def terms(self) -> list[Term]:
        return list(parts_of(*(side for x in (self.claim, *self.assumptions) for side in x.sides)))

    @property
    def nodes(self) -> list[Node]:
        return [x for x in self.terms if isinstance(x, Node)]

    @property
    def symbols(self) -> Symbols:
        own = {x for clause in (self.claim, *self.assumptions) for x in clause.symbols}
        by_name = {x.name: x for x in own}
        if len(by_name) < len(own):
            twice = next(x for x in own if by_name[x.name] != x)
            raise InputError(f"two different symbols are both named {quoted(twice.name)}")
        names = dict.fromkeys(x for x in self.terms if isinstance(x, str) and not is_measure(x))
        return tuple(by_name.get(name, sympy.Symbol(name)) for name in names)

    @property
    def sizes(self) -> list[str]:
        """The names that stand in buffer sizes."""
        return names_in(*(size for x in self.nodes if is_measure(x) for size in x.operands))

    @property
    def powers(self) -> list[Node]:
        return list(dict.fromkeys(filter(has_free_exponent, self.nodes)))

    @property
    def relays(self) -> int | None:
        """Their number, if the statement has measures and gives each its own buffer sizes."""
        measures = list(filter(is_measure, self.terms))
        counts = [len(x.operands) for x in measures if isinstance(x, Node)]
        return counts[0] if counts and len(counts) == len(measures) else None

    @property
    def divides_by_names(self) -> bool:
        powers = (x.operands for x in self.nodes if x.operation == "^")
        return any(
            any(map(is_measure, parts_of(base))) or names_in(base)
            for base, power in powers
            if not (isinstance(power, sympy.Rational) and power >= 0)
        )
