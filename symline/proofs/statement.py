"""A user's claim and its assumptions, read from text or from SymPy."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import sympy

from symline.algebra.ratio import Symbols
from symline.base.errors import InputError, quoted
from symline.base.grammar import (
    ON_LINKS,
    Node,
    Query,
    Relation,
    Term,
    is_condition,
    names_in,
    operation_of,
    parse,
    parts_of,
    term_of,
    written,
)
from symline.measures.quantity import Quantity
from symline.quantities.named import NAMED, OF_THE_PAPER
from symline.quantities.queries import is_inner_word, of_query

ClaimLike: TypeAlias = str | sympy.Basic
"""Text, a SymPy relation, or a SymPy And of relations."""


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
            return cls(tuple(parse(given, known, NAMED, what)), text, text)
        parts = given.args if isinstance(given, sympy.And) else [given]
        if not all(isinstance(x, sympy.core.relational.Relational) for x in parts):
            raise InputError(
                f"{what} is {quoted(given)}; it must be text or a SymPy relation "
                "(for an equality, sympy.Eq(a, b, evaluate=False))"
            )
        own = [*known, *(x.name for x in given.free_symbols if x.is_extended_real)]
        sides = [[term_of(side, what, NAMED, own) for side in x.args] for x in parts]
        if any(map(is_condition, parts_of(*itertools.chain(*sides)))):
            raise InputError(f"{what} has a condition outside prob(...)")
        relations = tuple(Relation(a, x.rel_op, b) for x, (a, b) in zip(parts, sides, strict=True))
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


def quantity_of(term: Term, symbols: Sequence[str] = ()) -> Quantity | None:
    """The quantity that a term names, with or without buffer sizes. Symbols hide times."""
    return of_query(term, symbols) if isinstance(term, Query) else NAMED.get(operation_of(term))


def is_measure(term: Term) -> bool:
    return isinstance(term, Query) or operation_of(term) in NAMED


def has_free_exponent(term: Term) -> bool:
    return isinstance(term, Node) and term.operation == "^" and bool(names_in(term.operands[1]))


@dataclass(frozen=True)
class Statement:
    claim: Clause
    assumptions: tuple[Clause, ...]
    declared: tuple[str, ...] = ()
    """The names that are symbols wherever they stand."""

    @classmethod
    def read(
        cls, claim: ClaimLike, assume: ClaimLike | Iterable[ClaimLike], known: Sequence[str] = ()
    ) -> "Statement":
        many = isinstance(assume, Iterable) and not isinstance(assume, str)
        given = list(assume) if many else [] if assume is None else [assume]
        # SymPy turns a relation that the symbols' own assumptions settle into `true`.
        assumptions = (Clause.read(x, known, "an assumption") for x in given if x is not sympy.true)
        found = cls(Clause.read(claim, known, "the claim"), tuple(assumptions), tuple(known))
        sizes = parts_of(*(size for x in found.nodes if is_measure(x) for size in x.operands))
        # To stand for a buffer's size declares a name too.
        bare = {x.operation for x in sizes if isinstance(x, Node) and not x.operands}
        more = sorted(bare - {*known, *OF_THE_PAPER})
        return cls.read(claim, given, [*known, *more]) if more else found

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
        inner = names_in(*(y for x in self.terms if isinstance(x, Query) for y in x.operands))
        inner = [name for name in inner if name in self.declared or not is_inner_word(name)]
        names = dict.fromkeys([*names_in(*self.terms), *inner])
        return tuple(by_name.get(name, sympy.Symbol(name)) for name in names)

    @property
    def sizes(self) -> list[str]:
        """The names that stand in buffer sizes."""
        return names_in(*(size for x in self.nodes if is_measure(x) for size in x.operands))

    @cached_property
    def measures(self) -> list[tuple[Term, tuple[Term, ...]]]:
        """Each with its own links, if it has any."""
        own = [(x.operands[0], x.operands[1:]) for x in self.nodes if x.operation == ON_LINKS]
        plain = Counter(filter(is_measure, self.terms)) - Counter(x for x, _ in own)
        return [*((x, ()) for x in plain), *own]

    @property
    def own_links(self) -> list[tuple[Term, ...]]:
        return list(dict.fromkeys(links for _, links in self.measures if links))

    @property
    def powers(self) -> list[Node]:
        return list(dict.fromkeys(filter(has_free_exponent, self.nodes)))

    @property
    def relays(self) -> int | None:
        """Their number, if the statement has measures and gives each its own buffer sizes."""
        counts = [len(x.operands) if isinstance(x, Node) else 0 for x, _ in self.measures]
        if not (counts and all(counts)):
            return None
        return max(counts) if self.measures[0][1] else counts[0]

    @property
    def divides_by_names(self) -> bool:
        powers = (x.operands for x in self.nodes if x.operation == "^")
        return any(
            any(map(is_measure, parts_of(base))) or names_in(base)
            for base, power in powers
            if not (isinstance(power, sympy.Rational) and power >= 0)
        )
