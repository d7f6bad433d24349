"""Claims as text. A small grammar reads them; Python never evaluates them.

claim   = sum (relation sum)+          relation = <  <=  =  ==  !=  >=  >
sum     = product (("+" | "-") product)*
product = signed (("*" | "/") signed)*
signed  = ("+" | "-")* atom (("**" | "^") whole number)?
atom    = number | name | "(" sum ")"
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symline.core.errors import InputError, LimitError, quoted
from symline.core.parameters import read_number

MAX_LENGTH = 2000
MAX_DEPTH = 40
MAX_EXPONENT = 100

_RELATIONS = {"<": "<", "<=": "<=", "≤": "<=", "=": "==", "==": "==", "!=": "!=", "≠": "!="}
_RELATIONS |= {">": ">", ">=": ">=", "≥": ">="}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d_]\w*)"
    r"|\*\*|[<>=!]=|\S"
)


@dataclass(frozen=True)
class Node:
    """An operation, one of + * ^, on nodes, names and rationals. An exponent is an int."""

    operation: str
    operands: tuple[Any, ...]


@dataclass(frozen=True)
class Relation:
    left: Any
    sign: str
    right: Any


def parse(text: str, symbols: Sequence[str] = ()) -> list[Relation]:
    """A chain such as a <= b <= c gives one relation for each sign."""
    if len(text) > MAX_LENGTH:
        raise LimitError(f"the claim has {len(text):,} characters; the most is {MAX_LENGTH:,}")
    parser = _Parser(text.replace("−", "-"))
    _refuse_lookalikes(parser.tokens, symbols)
    relations, left = [], parser.sum(0)
    while sign := parser.take(*_RELATIONS):
        right = parser.sum(0)
        relations.append(Relation(left, _RELATIONS[sign], right))
        left = right
    if parser.tokens or not relations:
        raise parser.expected("an operator or a relation such as <=")
    return relations


def _refuse_lookalikes(tokens: list[re.Match[str]], symbols: Sequence[str]) -> None:
    """Otherwise 2e1 would silently be 20, and x² a symbol of its own."""
    names = {*symbols, *(token["name"] for token in tokens if token["name"])}
    for token in tokens:
        if token["name"] and not token[0].isidentifier():
            raise InputError(
                f"the claim has {quoted(token[0])}; write powers with ** and fractions with /"
            )
        exponent = re.search("[eE][0-9]*", token["number"] or "")
        if exponent and exponent[0] in names:
            raise InputError(
                f"{quoted(token[0])} may be a number or a product with {exponent[0]}; "
                "write a product with *, and a power of ten as 10**k"
            )


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = list(_TOKEN.finditer(text))[::-1]

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop()[0] if self.tokens and self.tokens[-1][0] in wanted else None

    def expected(self, what: str) -> InputError:
        if not self.tokens:
            return InputError(f"the claim ends where it needs {what}")
        token = self.tokens[-1]
        return InputError(
            f"the claim has {quoted(token[0])} at position {token.start() + 1}, where it needs "
            f"{what}"
        )

    def sum(self, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise LimitError(f"the claim nests more than {MAX_DEPTH} brackets")
        terms = [self.product(depth)]
        while sign := self.take("+", "-"):
            terms.append(_signed(sign == "-", self.product(depth)))
        return Node("+", tuple(terms))

    def product(self, depth: int) -> Any:
        factors = [self.signed(depth)]
        while sign := self.take("*", "/"):
            factors.append(Node("^", (self.signed(depth), 1 if sign == "*" else -1)))
        return Node("*", tuple(factors))

    def signed(self, depth: int) -> Any:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        base = self.atom(depth)
        return _signed(
            negative, Node("^", (base, self.exponent())) if self.take("**", "^") else base
        )

    def exponent(self) -> int:
        bracket, sign = self.take("("), self.take("+", "-")
        if not (self.tokens and self.tokens[-1]["number"] and self.tokens[-1][0].isdigit()):
            raise self.expected("a whole number as the exponent")
        power = _bounded(int(self.tokens.pop()[0]))
        if bracket and not self.take(")"):
            raise self.expected("')' after a whole exponent")
        return -power if sign == "-" else power

    def atom(self, depth: int) -> Any:
        if self.take("("):
            inner = self.sum(depth + 1)
            if not self.take(")"):
                raise self.expected("')' or an operator")
            return inner
        if not (self.tokens and self.tokens[-1].lastgroup):
            raise self.expected("a number, a name or '('")
        token = self.tokens.pop()
        if token["name"] and self.take("("):
            raise InputError(
                f"claims have no functions such as {quoted(token[0])}; for a product write *"
            )
        return token["name"] or sympy.Rational(read_number(token[0], "a number in the claim"))


def _signed(negative: bool, node: Any) -> Any:
    return Node("*", (sympy.S.NegativeOne, node)) if negative else node


def _bounded(power: int) -> int:
    if abs(power) > MAX_EXPONENT:
        raise LimitError(f"the claim has the exponent {quoted(power)}; the most is {MAX_EXPONENT}")
    return power


def from_sympy(claim: Any) -> list[Relation]:
    """A SymPy relation between rational functions, or an And of them."""
    if isinstance(claim, sympy.And):
        return [relation for part in claim.args for relation in from_sympy(part)]
    if not isinstance(claim, sympy.core.relational.Relational):
        raise InputError(
            f"the claim is {quoted(claim)}; it must be text or a SymPy relation "
            "(for an equality, sympy.Eq(a, b, evaluate=False))"
        )
    return [Relation(_node(claim.lhs), claim.rel_op, _node(claim.rhs))]


def _node(expression: sympy.Expr) -> Any:
    if expression.is_Symbol:
        return expression.name
    if expression.is_Rational:
        return expression
    if expression.is_Float:
        return sympy.Rational(read_number(expression, "a number in the claim"))
    if expression.is_Pow and expression.exp.is_Integer:
        return Node("^", (_node(expression.base), int(expression.exp)))
    if expression.is_Add or expression.is_Mul:
        return Node("+" if expression.is_Add else "*", tuple(map(_node, expression.args)))
    raise InputError(f"the claim holds {quoted(expression)}, which is not a rational function")


def names_in(node: Any) -> list[str]:
    if isinstance(node, Node):
        return [name for operand in node.operands for name in names_in(operand)]
    return [node] if isinstance(node, str) else []


def divides_by_names(node: Any) -> bool:
    if not isinstance(node, Node):
        return False
    divides = node.operation == "^" and node.operands[1] < 0 and bool(names_in(node))
    return divides or any(map(divides_by_names, node.operands))
