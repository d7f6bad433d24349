"""Claims and expressions as text. A small grammar reads them; Python never evaluates them.

claim   = chain ("and" chain)*
chain   = sum (relation sum)+          relation = <  <=  =  ==  !=  >=  >
sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-")* atom (("**" | "^") ("+" | "-")? atom)?
atom    = number | name | name "(" list ")" | "(" inner ")"
list    = inner ("," inner)*, and for a claim's measure also a second list, of links, after ";"
inner   = sum, and within a query such as prob(...) also a condition:
either  = both ("or" both)*
both    = "not"* sum (relation sum)* ("and" both)?
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from symline.base.errors import InputError, LimitError, quoted
from symline.base.parameters import read_number

MAX_LENGTH = 2000
MAX_DEPTH = 40
"""Of nesting: the parser recurses, and must stay well within Python's stack."""
MAX_EXPONENT = 100

FUNCTIONS = {"min": None, "max": None, "abs": 1, "diff": 2}
"""With the number of arguments, if that is fixed."""
QUERIES = {"mean": 1, "var": 1, "cov": 2, "prob": 1, "quantile": 2, "coded_capacity": 1}
"""With the number of arguments, in which the words for a state or a time have their meaning."""
RELATIONS = ("<", "<=", "==", "!=", ">=", ">")
ON_LINKS = ";"
"""The operation whose operands are a measure, and then the links that it is taken on."""

_WITHIN_QUERIES = {"transfer": 1}
_FROM_SYMPY = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^", sympy.Min: "min", sympy.Max: "max"}
_FROM_SYMPY |= {sympy.Abs: "abs", sympy.And: "and", sympy.Or: "or", sympy.Not: "not"}
_RELATIONS = {"<": "<", "<=": "<=", "≤": "<=", "=": "==", "==": "==", "!=": "!=", "≠": "!="}
_RELATIONS |= {">": ">", ">=": ">=", "≥": ">="}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d_]\w*)"
    r"|\*\*|[<>=!]=|\S"
)


@dataclass(frozen=True)
class Node:
    """An operation on terms: one of + * ^, a function, or a measure with any buffer sizes.

    Within a query it may also be one of the `RELATIONS`, "and", "or" or "not".
    """

    operation: str
    operands: tuple["Term", ...]


@dataclass(frozen=True)
class Query:
    """One of the `QUERIES`. Seen from outside it is a single number, with no parts."""

    operation: str
    operands: tuple["Term", ...]
    text: str = field(compare=False)


Term: TypeAlias = Node | Query | str | sympy.Rational
"""A string is the name of a symbol, or within a query a word such as n1."""


@dataclass(frozen=True)
class Relation:
    left: Term
    sign: str
    right: Term


def parse(
    text: str, symbols: Sequence[str] = (), measures: Collection[str] = (), what: str = "the claim"
) -> list[Relation]:
    """A chain such as a <= b <= c gives one relation for each sign. A symbol hides a measure."""
    parser = _Parser(text, symbols, measures, what)
    parser.takes_links = True
    relations = parser.chain()
    while parser.take("and"):
        relations += parser.chain()
    if parser.tokens:
        raise parser.expected("an operator or a relation such as <=")
    return relations


def parse_term(
    text: str, what: str, symbols: Sequence[str] = (), measures: Collection[str] = ()
) -> Term:
    """One sum, with no relation."""
    parser = _Parser(text, symbols, measures, what)
    term = parser.sum(0)
    if parser.tokens:
        raise parser.expected("an operator")
    return term


def _marked(text: str, place: int) -> str:
    """The line of an error that shows the text around a place."""
    before, after = text[max(0, place - 30) : place], text[place : place + 30]
    return f"This is the place: {' '.join(f'{before} [here] {after}'.split())}"


def place_of(name: str, text: str, in_query: bool) -> str:
    """For the end of an error: where a name first stands, within the queries or outside them."""
    opened, last = list[bool](), ""
    for token in _TOKEN.finditer(text):
        if token[0] == name and any(opened) == in_query:
            return f"\n{_marked(text, token.start())}"
        if token[0] in "()":
            opened = [*opened, last.lower() in QUERIES] if token[0] == "(" else opened[:-1]
        last = token[0]
    return ""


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
        self.symbols, self.in_query, self.takes_links = symbols, False, False
        _refuse_lookalikes(self.tokens, symbols, what)

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in wanted else None

    def error(self, problem: str, place: int) -> InputError:
        return InputError(f"{self.what} {problem}\n{_marked(self.text, place)}")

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

    def inner(self, depth: int) -> Term:
        return self.logic("or", depth) if self.in_query else self.sum(depth)

    def logic(self, word: str, depth: int) -> Term:
        """Conditions joined by "or", or more tightly by "and"."""
        parts: list[Term] = []
        while not parts or self.take(word):
            parts.append(self.logic("and", depth) if word == "or" else self.comparison(depth))
            if len(parts) > 1 or (self.tokens and self.tokens[-1][0] == word):
                self.require_condition(parts[-1])
        return _joined(word, parts)

    def comparison(self, depth: int) -> Term:
        negations = 0
        while self.take("not"):
            negations += 1
        relations, left = list[Term](), self.sum(depth)
        while sign := self.take(*_RELATIONS):
            right = self.sum(depth)
            relations.append(Node(_RELATIONS[sign], (left, right)))
            left = right
        found = _joined("and", relations) if relations else left
        if negations:
            self.require_condition(found)
        return Node("not", (found,)) if negations % 2 else found

    def require_condition(self, term: Term) -> None:
        if not is_condition(term):
            raise self.expected("a relation such as <= to make a condition")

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
            inner = self.inner(depth + 1)
            if not self.take(")"):
                raise self.expected("')' or an operator")
            return inner
        if not (self.tokens and self.tokens[-1].lastgroup):
            raise self.expected("a number, a name or '('")
        token = self.tokens.pop()
        if token["name"] and self.take("("):
            return self.call(token, depth + 1)
        if token["name"] and token[0] in self.measures and token[0] not in self.symbols:
            return Node(token[0], ())
        return token["name"] or sympy.Rational(read_number(token[0], f"a number in {self.what}"))

    def call(self, token: re.Match[str], depth: int) -> Term:
        counts = FUNCTIONS | (QUERIES if self.measures else {})
        counts |= _WITHIN_QUERIES if self.in_query else {}
        name = token[0].lower() if token[0].lower() in counts else token[0]
        if name in _WITHIN_QUERIES and self.measures and not self.in_query:
            raise self.unwanted(token, "which must stand inside mean, var, prob or quantile")
        if name not in counts and name not in self.measures:
            known = ", ".join(dict.fromkeys([*counts, *self.measures]))
            raise self.unwanted(token, f"which is not one of {known}; for a product write *")
        outside, self.in_query = self.in_query, self.in_query or name in QUERIES
        arguments = self.listed(depth)
        may_have_links = self.takes_links and name not in counts and not self.in_query
        links = self.listed(depth) if may_have_links and self.take(ON_LINKS) else []
        self.in_query, closing = outside, self.tokens[-1:]
        if name == "prob":
            self.require_condition(arguments[-1])
        if not self.take(")"):
            raise self.expected("')', a comma or an operator")
        if (count := counts.get(name)) and count != len(arguments):
            raise self.unwanted(
                token, "which takes one argument" if count == 1 else "which takes two"
            )
        if name == "diff" and not isinstance(arguments[1], str):
            raise self.unwanted(token, "whose second argument must be a symbol")
        if name in QUERIES:
            text = " ".join(self.text[token.start() : closing[0].end()].split())
            return Query(name, tuple(arguments), text)
        found = Node(name, tuple(arguments))
        return Node(ON_LINKS, (found, *links)) if links else found

    def listed(self, depth: int) -> list[Term]:
        items = [self.inner(depth)]
        while self.take(","):
            items.append(self.inner(depth))
        return items


def _joined(operation: str, operands: list[Term]) -> Term:
    return Node(operation, tuple(operands)) if len(operands) > 1 else operands[0]


def _signed(negative: bool, term: Term) -> Term:
    if negative and isinstance(term, sympy.Rational):
        return -term
    return Node("*", (sympy.S.NegativeOne, term)) if negative else term


def operation_of(term: Term) -> str:
    return term.operation if isinstance(term, Node) else ""


def is_condition(term: Term) -> bool:
    return operation_of(term) in (*RELATIONS, "and", "or", "not")


def parts_of(*terms: Term) -> Iterator[Term]:
    """The terms, and every term inside them, but not those within a query."""
    for term in terms:
        yield term
        if isinstance(term, Node):
            yield from parts_of(*term.operands)


def names_in(*terms: Term) -> list[str]:
    return list(dict.fromkeys(x for x in parts_of(*terms) if isinstance(x, str)))


def with_values(term: Term, values: Mapping[str, Term]) -> Term:
    """With other terms in place of some names, within queries too."""
    if isinstance(term, Node | Query):
        return replace(term, operands=tuple(with_values(x, values) for x in term.operands))
    return values.get(term, term) if isinstance(term, str) else term


def written(term: Term) -> str:
    """Text that the grammar reads back with the same value and the same order of arguments."""
    if not isinstance(term, Node | Query):
        return (
            str(term) if isinstance(term, str) or (term.is_Integer and term >= 0) else f"({term})"
        )
    operation, operands = term.operation, list(map(written, term.operands))
    if operation == ON_LINKS:
        return f"{operands[0][:-1]}; {', '.join(operands[1:])})"
    if operation == "not":
        return f"(not {operands[0]})"
    if operation in "+*^" or is_condition(term):
        return f"({(operation if operation in '+*^' else f' {operation} ').join(operands)})"
    return f"{operation}({', '.join(operands)})" if operands else operation


def term_of(
    x: sympy.Basic, what: str, measures: Collection[str] = (), symbols: Collection[str] = ()
) -> Term:
    """An undefined function, such as ``sympy.Function("mean")``, stands for ours of that name.

    So does a symbol with the name of a measure, unless it is one of the `symbols`.
    """
    if x.is_Symbol:
        return Node(x.name, ()) if x.name in measures and x.name not in symbols else str(x.name)
    if x.is_Rational or x.is_Float:
        return x if x.is_Rational else sympy.Rational(read_number(x, f"a number in {what}"))
    if isinstance(x, sympy.Derivative):
        term = term_of(x.expr, what, measures, symbols)
        for symbol in x.variables:
            term = Node("diff", (term, term_of(symbol, what)))
        return term
    operation = x.rel_op if x.is_Relational else _FROM_SYMPY.get(type(x))
    if isinstance(x, AppliedUndef) and (x.name in QUERIES | _WITHIN_QUERIES or x.name in measures):
        operation = x.name
    if operation is None or (x.is_Pow and x.exp.is_number and x.exp % 1):
        raise InputError(f"{what} holds {quoted(x)}, which is not a rational function")
    operands = tuple(term_of(y, what, measures, symbols) for y in x.args)
    if operation not in QUERIES:
        return Node(operation, operands)
    if len(operands) != QUERIES[operation] or (operation == "prob" and not is_condition(*operands)):
        raise InputError(f"{what} holds {quoted(x)}, which has the wrong arguments")
    return Query(operation, operands, str(x))
