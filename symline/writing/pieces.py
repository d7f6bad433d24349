"""A formula as pieces of LaTeX, between which a line may break.

Sums and products break. A fraction or a root cannot, so a part of one that is too wide gets a name,
and an equation of its own.
"""

import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import chain, count
from typing import NamedTuple

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set

from symline.algebra.contents import Raw, content_of
from symline.algebra.expressions import count_terms
from symline.algebra.ratio import Ratio
from symline.base.pacing import Pace, require_writing
from symline.writing.blocks import Prose
from symline.writing.collected import collected
from symline.writing.escapes import latex_math, latex_name
from symline.writing.widths import math_width

_SHORT = 60
"""A formula with more terms fits on no line."""
_SECONDS_EACH = 1.5e-4
_DIGITS = 5
_GREEK = "|".join(sorted(greek_letters_set - {"omicron"}))
_SCRIPT = r"(\{[A-Za-z\d,]+\}|[A-Za-z\d]+)"
_TYPESET = re.compile(
    rf"[^\W_]\w*|([A-Za-z]+|\\({_GREEK}|varepsilon))(_{_SCRIPT})?(\^({_SCRIPT}|\*))?"
)
"""The names that SymPy may typeset: words, and the likes of p_{12} and \\mu_1^*."""


class Piece(NamedTuple):
    latex: str
    depth: int = 0
    """How deep in brackets a break before this piece would be."""
    joint: str = ""
    """Such a break's sign: none before a term, "times" before a factor, or "digits"."""


def joined(pieces: Iterable[Piece]) -> str:
    return "".join(x.latex if x.joint == "digits" else f" {x.latex}" for x in pieces).strip()


def width_of(pieces: Iterable[Piece]) -> float:
    return sum(math_width(x.latex) for x in pieces)


class _Printer(LatexPrinter):  # type: ignore[misc]
    """SymPy's LaTeX, with names in place of some parts."""

    def __init__(self, names: dict[sympy.Basic, str]) -> None:
        super().__init__()
        self._names = names

    def _print(self, part: object, **options: object) -> str:
        name = self._names.get(part) if isinstance(part, sympy.Expr) else None
        return name or str(super()._print(part, **options))

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        """z_ must not look like z, so underscores at the end become primes."""
        stem = symbol.name.rstrip("_")
        if not _TYPESET.fullmatch(symbol.name):
            return latex_name(symbol.name)
        if stem == symbol.name:
            return str(super()._print_Symbol(symbol, style))
        primes = "'" * (len(symbol.name) - len(stem))
        return f"{{{self.doprint(sympy.Symbol(stem))}{primes}}}"


@lru_cache(maxsize=4096)
def latex_of(expression: sympy.Basic) -> str:
    """On one line."""
    return latex_math(_Printer({}).doprint(expression))


def sentence(text: str, *parts: sympy.Expr) -> Prose:
    """With a formula in place of each {}, for both text and LaTeX."""
    return Prose(text.format(*parts), text.format(*(f"${latex_of(x)}$" for x in parts)))


class Cutter:
    """Cuts the formulas of one page, on which no name is used twice."""

    def __init__(self) -> None:
        self.waiting: deque[tuple[str, list[Piece]]] = deque()
        """Names that have been used, and are yet to be defined."""
        self._taken: set[str] = set()
        self._names: dict[str, str] = {}
        self._counts = Counter[str]()
        self._room, self._pace = 0.0, Pace(0)

    def cut(self, body: Raw, room: float) -> list[Piece]:
        """No piece is wider than `room`, and a formula that fits is one piece."""
        self._room = room
        if isinstance(body, Decimal):
            return _decimal(body, room)
        content = content_of(body, None)
        self.reserve(content.symbols)
        terms = body.terms if isinstance(body, Ratio) else count_terms(content.to_sympy())
        require_writing(terms, _SECONDS_EACH)
        if terms <= _SHORT and math_width(whole := latex_of(content.factored())) <= room:
            return [Piece(whole)]
        expression = collected(body) if isinstance(body, Ratio) else content.to_sympy()
        self._pace = Pace(count_terms(expression))
        return self._pieces(expression, 0)

    def reserve(self, symbols: Iterable[sympy.Symbol]) -> None:
        self._taken |= set(map(latex_of, symbols))

    def name(self, pieces: list[Piece], letter: str) -> str:
        """The same pieces always get the same name."""
        key = joined(pieces)
        if key not in self._names:
            # The first numerator and denominator need no number.
            numbered = (f"{letter}_{{{k}}}" for k in count(self._counts[letter] + 1))
            plain = [letter] if letter in "ND" else []
            name = next(x for x in chain(plain, numbered) if x not in self._taken)
            self._counts[letter] += 1
            self._taken.add(name)
            self._names[key] = name
            self.waiting.append((name, pieces))
        return self._names[key]

    def _unbroken(self, pieces: list[Piece], room: float, letter: str) -> str:
        fits = len(pieces) < 20 * _SHORT and width_of(pieces) <= max(room, 20)
        return joined(pieces) if fits else self.name(pieces, letter)

    def _pieces(self, part: sympy.Basic, depth: int) -> list[Piece]:
        if part.is_Add:
            return self._sum(part.args, depth)
        if part.is_Mul or part.is_Pow or part.is_Rational:
            return self._sum([part], depth)
        if part.is_Relational:
            sign = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}.get(part.rel_op)
            right = _prefixed(f"{sign or part.rel_op} ", self._pieces(part.rhs, depth), depth)
            return self._pieces(part.lhs, depth) + right
        return [Piece(self._function(part, self._left(depth)))]

    def _left(self, depth: int) -> float:
        """The room for one piece, after a sign and the brackets around it."""
        return self._room - 16 - 13 * depth

    def _sum(self, terms: Sequence[sympy.Expr], depth: int) -> list[Piece]:
        pieces: list[Piece] = []
        for term in _by_rising_powers(terms):
            self._pace.step()
            number, factors = term.as_coeff_mul()
            sign = "- " if number < 0 else "+ " if pieces else ""
            pieces += _prefixed(sign, self._term(abs(number), factors, depth), depth)
        return pieces

    def _term(
        self, number: sympy.Rational, factors: Sequence[sympy.Expr], depth: int
    ) -> list[Piece]:
        below = [x for x in factors if x.is_Pow and x.exp.is_Rational and x.exp < 0]
        if not below and number.q == 1:
            return self._product(number.p, factors, depth)
        top = self._alone(number.p, [x for x in factors if x not in below])
        inverses = [x.base if x.exp == -1 else sympy.Pow(x.base, -x.exp) for x in below]
        bottom, room = self._alone(number.q, inverses), self._left(depth)
        above, under = self._unbroken(top, room, "N"), self._unbroken(bottom, room, "D")
        return [Piece(rf"\frac{{{above}}}{{{under}}}")]

    def _alone(self, number: int, factors: Sequence[sympy.Expr]) -> list[Piece]:
        """Above or below a fraction's bar, where a lone sum needs no brackets."""
        if number == 1 and len(factors) == 1 and factors[0].is_Add:
            return self._sum(factors[0].args, 0)
        return self._product(number, factors, 0)

    def _product(self, number: int, factors: Sequence[sympy.Expr], depth: int) -> list[Piece]:
        pieces = _digits(str(number), self._left(depth)) if number != 1 or not factors else []
        for factor in sorted(factors, key=_simplest_first):
            own = self._factor(factor, depth)
            dot = r"\cdot " if pieces and own[0].latex[0].isdigit() else ""
            # A break is worst inside a monomial.
            pieces += _prefixed(dot, own, depth + (1 if len(own) > 1 else 3), "times")
        return pieces

    def _factor(self, factor: sympy.Expr, depth: int) -> list[Piece]:
        base, exponent = (factor.base, factor.exp) if factor.is_Pow else (factor, sympy.S.One)
        if base.is_Symbol and exponent.is_Integer:
            return [Piece(latex_of(factor))]
        if exponent == sympy.S.Half:
            inside = self._unbroken(self._pieces(base, 0), self._left(depth) - 11, "R")
            return [Piece(rf"\sqrt{{{inside}}}")]
        if factor.is_Function and not factor.is_Piecewise:
            return [Piece(self._function(factor, self._left(depth)))]
        pieces = self._pieces(base, depth + 1)
        pieces = pieces if base.is_Symbol and "^" not in base.name else _bracketed(pieces)
        if exponent != 1:
            power = self._unbroken(self._pieces(exponent, 0), 25, "E")
            pieces[-1] = pieces[-1]._replace(latex=f"{pieces[-1].latex}^{{{power}}}")
        return pieces

    def _function(self, whole: sympy.Basic, room: float) -> str:
        """Anything else, such as a minimum or cases: its widest parts get names until it fits."""
        names: dict[sympy.Basic, str] = {}
        parts, latex = sorted(_operands(whole), key=lambda x: len(latex_of(x))), latex_of(whole)
        while math_width(latex) > room and parts:
            part = parts.pop()
            names[part] = self.name(self._pieces(part, 0), "A")
            latex = latex_math(_Printer(names).doprint(whole))
        return latex


def _operands(whole: sympy.Basic) -> Iterable[sympy.Expr]:
    for part in whole.args:
        yield from [part] if isinstance(part, sympy.Expr) and part.args else _operands(part)


def _powers(term: sympy.Expr) -> dict[str, int]:
    pairs = (x.args if x.is_Pow else (x, sympy.S.One) for x in sympy.Mul.make_args(term))
    return {x.name: k.p for x, k in pairs if x.is_Symbol and k.is_Integer}


def _by_rising_powers(terms: Sequence[sympy.Expr]) -> list[sympy.Expr]:
    powers = [_powers(term) for term in terms]
    names = sorted(set().union(*powers))
    order = sorted(range(len(terms)), key=lambda i: [powers[i].get(x, 0) for x in names])
    return [terms[i] for i in order]


def _simplest_first(factor: sympy.Expr) -> tuple[int, str]:
    base = factor.base if factor.is_Pow else factor
    if base.is_Symbol:
        return 0, base.name
    return 1 + count_terms(base), latex_of(base) if count_terms(base) < 4 else ""


def _prefixed(prefix: str, pieces: list[Piece], depth: int, joint: str = "") -> list[Piece]:
    return [Piece(prefix + pieces[0].latex, depth, joint), *pieces[1:]]


def _bracketed(pieces: list[Piece]) -> list[Piece]:
    """With brackets of a fixed size, since those that adapt cannot span lines."""
    tall, nested = (any(mark in x.latex for x in pieces) for mark in (r"\frac", "("))
    left, right = (r"\Bigl", r"\Bigr") if tall else (r"\bigl", r"\bigr") if nested else ("", "")
    pieces = [pieces[0]._replace(latex=f"{left}({pieces[0].latex}"), *pieces[1:]]
    return [*pieces[:-1], pieces[-1]._replace(latex=f"{pieces[-1].latex}{right})")]


def _digits(digits: str, room: float) -> list[Piece]:
    if math_width(digits) <= room:
        return [Piece(digits)]
    groups = re.findall(f".{{1,{_DIGITS}}}", digits)
    return [Piece(groups[0]), *(Piece(x, 9, "digits") for x in groups[1:])]


def _decimal(number: Decimal, room: float) -> list[Piece]:
    digits, _, exponent = str(number).partition("E")
    scale = [Piece(rf"\cdot 10^{{{int(exponent)}}}", 9)] if exponent else []
    return _digits(digits, room) + scale
