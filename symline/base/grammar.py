"""Claims and expressions as text. A small grammar reads them; Python never evaluates them.

claim   = chain ("and" chain)*
chain   = sum (relation sum)+          relation = <  <=  =  ==  !=  >=  >
sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-")* atom (("**" | "^") ("+" | "-")? atom)?
atom    = number | name | name "(" sum ("," sum)* ")" | "(" sum ")"
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy

from symline.base.errors import InputError, LimitError, quoted
from symline.base.parameters import read_number

MAX_LENGTH = 2000
MAX_DEPTH = 40
"""Of nesting: the parser recurses, and must stay well within Python's stack."""
MAX_EXPONENT = 100

FUNCTIONS = {"min": None, "max": None, "abs": 1, "diff": 2}
"""With the number of arguments, if that is fixed."""

_RELATIONS = {"<": "<", "<=": "<=", "≤": "<=", "=": "==", "==": "==", "!=": "!=", "≠": "!="}
_RELATIONS |= {">": ">", ">=": ">=", "≥": ">="}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d_]\w*)"
    r"|\*\*|[<>=!]=|\S"
)


@dataclass(frozen=True)
class Node:
    """An operation on terms: one of + * ^, a function, or a measure with its buffer sizes."""

    operation: str
    operands: tuple["Term", ...]


Term: TypeAlias = Node | str | sympy.Rational
"""A string is the name of a symbol or of a measure."""


@dataclass(frozen=True)
class Relation:
    left: Term
    sign: str
    right: Term


def parse(
    text: str, symbols: Sequence[str] = (), measures: Collection[str] = (), what: str = "the claim"
) -> list[Relation]:
    """A chain such as a <= b <= c gives one relation for each sign."""
    parser = _Parser(text, symbols, measures, what)
    relations = parser.chain()
    while parser.take("and"):
        relations += parser.chain()
    if parser.tokens:
        raise parser.expected("an operator or a relation such as <=")
    return relations


def parse_term(text: str, what: str) -> Term:
    """One sum, with no relation."""
    parser = _Parser(text, (), (), what)
    term = parser.sum(0)
    if parser.tokens:
        raise parser.expected("an operator")
    return term


def _refuse_lookalikes(tokens: list[re.Match[str]], symbols: Sequence[str], what: str) -> None:
    """Otherwise 2e1 would silently be 20, and x² a symbol of its own."""
    names = {*symbols, *(token["name"] for token in tokens if token["name"])}
    for token in tokens:
        if token["name"] and not token[0].isidentifier():
            raise InputError(
                f"{what} has {quoted(token[0])}; write powers with ** and fractions with /"
            )
        exponent = re.search("[eE][0-9]*", token["number"] or "")
        if exponent and exponent[0] in names:
            raise InputError(
                f"{quoted(token[0])} may be a number or a product with {exponent[0]}; "
                "write a product with *, and a power of ten as 10**k"
            )


class _Parser:
    def __init__(
        self, text: str, symbols: Sequence[str], measures: Collection[str], what: str
    ) -> None:
        if len(text) > MAX_LENGTH:
            raise LimitError(f"{what} has {len(text):,} characters; the most is {MAX_LENGTH:,}")
        self.text, self.measures, self.what = text.replace("−", "-"), measures, what
        self.tokens = list(_TOKEN.finditer(self.text))[::-1]
        _refuse_lookalikes(self.tokens, symbols, what)

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in wanted else None

    def error(self, problem: str, place: int) -> InputError:
        """The second line shows the text around the place, with a mark."""
        before, after = self.text[max(0, place - 30) : place], self.text[place : place + 30]
        marked = " ".join(f"{before} [here] {after}".split())
        return InputError(f"{self.what} {problem}\nThis is the place: {marked}")

    def unwanted(self, token: re.Match[str], reason: str) -> InputError:
        problem = f"has {quoted(token[0])} at position {token.start() + 1}, {reason}"
        return self.error(problem, token.start())

    def expected(self, needed: str) -> InputError:
        if not self.tokens:
            return self.error(f"ends where it needs {needed}", len(self.text))
        return self.unwanted(self.tokens[-1], f"where it needs {needed}")

    def chain(self) -> list[Relation]:
        relations, left = [], self.sum(0)
        while sign := self.take(*_RELATIONS):
            right = self.sum(0)
            relations.append(Relation(left, _RELATIONS[sign], right))
            left = right
        if not relations:
            raise self.expected("an operator or a relation such as <=")
        return relations

    def sum(self, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise LimitError(f"{self.what} nests more than {MAX_DEPTH} brackets")
        terms = [self.product(depth)]
        while sign := self.take("+", "-"):
            terms.append(_signed(sign == "-", self.product(depth)))
        return _joined("+", terms)

    def product(self, depth: int) -> Term:
        factors = [self.signed(depth)]
        while sign := self.take("*", "/"):
            factor = self.signed(depth)
            factors.append(factor if sign == "*" else Node("^", (factor, sympy.S.NegativeOne)))
        return _joined("*", factors)

    def signed(self, depth: int) -> Term:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        base = self.atom(depth)
        if self.take("**", "^"):
            base = Node("^", (base, self.exponent(depth)))
        return _signed(negative, base)

    def exponent(self, depth: int) -> Term:
        sign, first = self.take("+", "-"), self.tokens[-1:]
        power = _signed(sign == "-", self.atom(depth))
        if isinstance(power, sympy.Rational) and not power.is_Integer:
            raise self.unwanted(first[0], "where it needs a whole number as the exponent")
        if isinstance(power, sympy.Rational) and abs(power) > MAX_EXPONENT:
            raise LimitError(
                f"{self.what} has the exponent {quoted(power)}; the most is {MAX_EXPONENT}"
            )
        return power

    def atom(self, depth: int) -> Term:
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                raise self.expected("')' or an operator")
            return inner
        if not (self.tokens and self.tokens[-1].lastgroup):
            raise self.expected("a number, a name or '('")
        token = self.tokens.pop()
        if token["name"] and self.take("("):
            return self.call(token, depth + 1)
        return token["name"] or sympy.Rational(read_number(token[0], f"a number in {self.what}"))

    def call(self, token: re.Match[str], depth: int) -> Node:
        name = token[0].lower() if token[0].lower() in FUNCTIONS else token[0]
        if name not in (*FUNCTIONS, *self.measures):
            known = ", ".join([*FUNCTIONS, *self.measures])
            raise self.unwanted(token, f"which is not one of {known}; for a product write *")
        arguments = [self.sum(depth)]
        while self.take(","):
            arguments.append(self.sum(depth))
        if not self.take(")"):
            raise self.expected("')', a comma or an operator")
        if (count := FUNCTIONS.get(name)) and count != len(arguments):
            raise self.unwanted(
                token, "which takes one argument" if count == 1 else "which takes two"
            )
        if name == "diff" and not isinstance(arguments[1], str):
            raise self.unwanted(token, "whose second argument must be a symbol")
        return Node(name, tuple(arguments))


def _joined(operation: str, operands: list[Term]) -> Term:
    return Node(operation, tuple(operands)) if len(operands) > 1 else operands[0]


def _signed(negative: bool, term: Term) -> Term:
    if negative and isinstance(term, sympy.Rational):
        return -term
    return Node("*", (sympy.S.NegativeOne, term)) if negative else term


def parts_of(*terms: Term) -> Iterator[Term]:
    """The terms, and every term inside them."""
    for term in terms:
        yield term
        if isinstance(term, Node):
            yield from parts_of(*term.operands)


def names_in(*terms: Term) -> list[str]:
    return list(dict.fromkeys(x for x in parts_of(*terms) if isinstance(x, str)))


def written(term: Term) -> str:
    """Text that the grammar reads back with the same value and the same order of arguments."""
    if not isinstance(term, Node):
        return (
            str(term) if isinstance(term, str) or (term.is_Integer and term >= 0) else f"({term})"
        )
    operands = map(written, term.operands)
    if term.operation in "+*^":
        return f"({term.operation.join(operands)})"
    return f"{term.operation}({', '.join(operands)})"
