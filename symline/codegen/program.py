"""The body of an exported function, built one statement at a time."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import sympy

from symline.algebra.decimals import to_double, to_fmpq
from symline.algebra.ranges import slope_and_root
from symline.codegen.languages import Language

_TERMS_IN_A_LINE = 4


def safe_names(symbols: Sequence[sympy.Symbol]) -> dict[sympy.Symbol, str]:
    """A lower-case letter with digits is a plain name in every language; the rest are replaced."""
    return {
        x: x.name if re.fullmatch("[a-z][0-9]{0,9}", x.name) else f"arg_{i}"
        for i, x in enumerate(symbols, 1)
    }


def renamings(names: dict[sympy.Symbol, str]) -> list[str]:
    return [f"{new} stands for {old.name!a}." for old, new in names.items() if str(new) != old.name]


def literal(number: sympy.Rational | int) -> str:
    """The nearest double."""
    return repr(to_double(to_fmpq(number))).replace("inf", "Inf")


def product(factors: Iterable[str]) -> str:
    return " * ".join(x for x in factors if x != "1.0") or "1.0"


class Program:
    """Statements in one language. Methods take and return expressions as text."""

    def __init__(self, language: Language, symbols: Sequence[sympy.Symbol]) -> None:
        self.language, self.names = language, safe_names(symbols)
        self.body: list[str] = []
        self.above: list[str] = []
        self.subtracts = False
        """Whether some step takes the difference of two rounded numbers."""
        self.divides_by_zero = False
        """Whether it does so at some end of the arguments' ranges."""
        self._known: dict[str, str] = {}

    def _spelt(self, text: str) -> str:
        for plain, own in self.language.spellings.items():
            text = text.replace(plain, own)
        return text

    def let(self, expression: str) -> str:
        """A name for the expression, unless it is a name or a number already."""
        if re.fullmatch(r"[\w.]+", expression):
            return expression
        if expression not in self._known:
            name = self._known[expression] = f"t_{len(self._known) + 1}"
            self.body.append(self.language.assignment.format(name, self._spelt(expression)))
        return self._known[expression]

    def call(self, statements: list[str], expression: str) -> str:
        self.body += statements
        return expression

    def conclude(self, result: str, exceptions: Iterable[tuple[str, str]]) -> None:
        """Set the result, and replace it wherever one of the conditions does not hold."""
        self.body.append(self.language.last_assignment.format(self._spelt(result)))
        self.body += [self._spelt(self.language.otherwise.format(*pair)) for pair in exceptions]

    def power(self, base: str, exponent: int) -> str:
        result = "1.0"
        for _ in range(exponent):
            result = self.let(product([result, base]))
        return result

    def sum(self, terms: Sequence[str]) -> str:
        total: list[str] = []
        for first in range(0, len(terms), _TERMS_IN_A_LINE):
            total = [self.let(" + ".join([*total, *terms[first : first + _TERMS_IN_A_LINE]]))]
        return total[0] if total else "0.0"

    def parameter(self, expression: sympy.Expr) -> str:
        """A polynomial in the arguments. If linear in just one, it is accurate even near zero."""
        if expression.is_number:
            return self.let(literal(expression))
        if found := slope_and_root(expression):
            return self._linear(self.names[expression.free_symbols.pop()], *found)
        symbols = [x for x in self.names if x in expression.free_symbols]
        terms = sympy.Poly(expression, *symbols).terms()
        exact = len(terms) == 2 and all(sum(k) == abs(c) == 1 for k, c in terms)
        self.subtracts |= any(c < 0 for _, c in terms) and not exact
        bases = [self.names[x] for x in symbols]
        return self.sum([product([literal(c), *map(self.power, bases, k)]) for k, c in terms])

    def _linear(self, x: str, slope: sympy.Rational, root: sympy.Rational) -> str:
        """slope·(x − root), with the root as the sum of two doubles."""
        near = to_double(to_fmpq(root))
        tail = root - sympy.Rational(near) if math.isfinite(near) else 0
        text = f"{x} - {literal(root)}" if slope > 0 else f"{literal(root)} - {x}"
        if tail:
            text = f"({text}) + {literal(-tail if slope > 0 else tail)}"
        text = x if slope > 0 and root == 0 else text.replace("- -", "+ ").replace("+ -", "- ")
        return self.let(product([literal(abs(slope)), self.let(text)]))


@dataclass(frozen=True)
class Double:
    """A number of the program. Arithmetic on it writes statements."""

    program: Program
    text: str

    def _with(self, sign: str, other: "Double") -> "Double":
        return Double(self.program, self.program.let(f"{self.text} {sign} {other.text}"))

    def __add__(self, other: "Double") -> "Double":
        return self._with("+", other)

    def __sub__(self, other: "Double") -> "Double":
        self.program.subtracts = True
        return self._with("-", other)

    def __mul__(self, other: "Double") -> "Double":
        return self._with("*", other)

    def __truediv__(self, other: "Double") -> "Double":
        return self._with("/", other)

    def __bool__(self) -> bool:
        return self.text != "0.0"
