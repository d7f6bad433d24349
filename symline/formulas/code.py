"""A formula as a function in Python, C, MATLAB or Julia."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import sympy
from sympy.printing.numpy import NumPyPrinter

from symline.core.line import Line
from symline.core.odds import Coefficients, dense, in_odds, raised
from symline.core.ratio import Ratio, factor
from symline.core.value import Value
from symline.formulas.readable import probability_symbols

_TERMS_IN_A_LINE = 4
_MOST_RAISES = 40
_SAFE = "Nothing in it cancels, so it keeps its relative accuracy near 0 and 1."
_UNSAFE = "Some steps subtract: it may lose digits, or be 0/0, near equal links or near 0 and 1."


@dataclass(frozen=True)
class Language:
    printer: Callable[[sympy.Expr], str]
    comment: str
    head: str
    argument: str
    assignment: str
    tail: str
    imports: tuple[str, ...] = ()


def _calls(larger: str, smaller: str, module: str = "") -> dict[str, Any]:
    names = {"larger": larger, "smaller": smaller, "exp_less_1": f"{module}expm1"}
    return {"user_functions": names | {"log_1_plus": f"{module}log1p"}}


LANGUAGES = {
    "python": Language(
        lambda x: str(NumPyPrinter(_calls("numpy.maximum", "numpy.minimum", "numpy.")).doprint(x)),
        "#",
        "def {}({}):",
        "{}",
        "{} = {}",
        "    return {}",
        ("import numpy", "", ""),
    ),
    "c": Language(
        partial(sympy.ccode, **_calls("fmax", "fmin")),
        "//",
        "double {}({})\n{{",
        "double {}",
        "const double {} = {};",
        "    return {};\n}}",
        ("#include <math.h>",),
    ),
    "matlab": Language(
        partial(sympy.octave_code, **_calls("max", "min")),
        "%",
        "function result = {}({})",
        "{}",
        "{} = {};",
        "    result = {};\nend",
    ),
    "julia": Language(
        partial(sympy.julia_code, **_calls("max", "min")),
        "#",
        "function {}({})",
        "{}",
        "{} = {}",
        "    return {}\nend",
    ),
}


def safe_names(symbols: Sequence[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Symbol]:
    """A lower-case letter with digits is a plain name in every language; the rest are replaced."""
    return {
        x: sympy.Symbol(x.name if re.fullmatch("[a-z][0-9]{0,9}", x.name) else f"arg_{i}")
        for i, x in enumerate(symbols, 1)
    }


def renamings(names: dict[sympy.Symbol, sympy.Symbol]) -> list[str]:
    return [f"{new} stands for {old.name!a}." for old, new in names.items() if new.name != old.name]


def function_code(value: Value, line: Line, language: str) -> str:
    syntax, names, program = LANGUAGES[language], safe_names(line.all_symbols), _Program()
    if isinstance(value.raw, Ratio):
        arguments, in_cube = [names[x] for x in value.raw.symbols], probability_symbols(line)
        axes = [i for i, x in enumerate(value.raw.symbols) if x in in_cube]
        result = program.ratio(value.raw, arguments, axes)
    elif line.buffer_symbol is not None and value.name != "mean_delay":
        result = program.two_hop_capacity(line.subs(names))
    else:
        result, program.subtracts = sympy.N(value.value.xreplace(names), 17), bool(names)
    notes = [f"The {value.name.replace('_', ' ')} of a line network, written by symline."]
    notes += [_UNSAFE if program.subtracts else _SAFE, *renamings(names)]
    signature = ", ".join(syntax.argument.format(x) for x in names.values())
    ending = syntax.tail.format(syntax.printer(result))
    lines = [f"{syntax.comment} {note}" for note in notes]
    lines += syntax.imports if line.buffer_symbol is not None or "pow(" in ending else []
    lines.append(syntax.head.format(value.name, signature or "void" * (language == "c")))
    lines += [
        "    " + syntax.assignment.format(x, syntax.printer(y)) for y, x in program.steps.items()
    ]
    return "\n".join([*lines, ending]) + "\n"


class _Program:
    """Straight-line code for sums of c·x^k·(1 − x)^(d − k), whose terms share one sign."""

    def __init__(self) -> None:
        self.steps: dict[sympy.Expr, sympy.Symbol] = {}
        self.subtracts = False

    def _let(self, expression: sympy.Expr) -> sympy.Expr:
        if expression.is_Atom:
            return expression
        return self.steps.setdefault(expression, sympy.Symbol(f"t_{len(self.steps) + 1}"))

    def _power(self, base: sympy.Expr, exponent: int) -> sympy.Expr:
        result = base if exponent else sympy.S.One
        for _ in range(exponent - 1):
            result = self._let(sympy.Mul(result, base, evaluate=False))
        return result

    def ratio(self, ratio: Ratio, arguments: list[sympy.Symbol], axes: list[int]) -> sympy.Expr:
        scale, sides = sympy.S.One, []
        for polynomial, side in ((ratio.numerator, 1), (ratio.denominator, -1)):
            content, factors = factor(polynomial)
            scale *= sympy.S(content) ** side
            product = sympy.S.One
            for part, power in factors:
                array = self._one_signed(in_odds(dense(part), axes), axes)
                # A power of two keeps the coefficients within the range of doubles, and exact.
                excess = max(0, int(abs(array).max()).bit_length() - 200)
                scale *= sympy.S(2) ** (excess * power * side)
                total = self._sum(self._terms(array, excess, arguments, axes))
                product *= self._power(total, power)
            sides.append(self._let(product))
        return (scale if scale == 1 else sympy.Float(scale, 17)) * sides[0] / sides[1]

    def two_hop_capacity(self, line: Line) -> sympy.Expr:
        """slow·fast·S/(ε·fast + slow·S), where S sums n powers of a ratio that is at most 1.

        The usual closed form is 0/0 for equal links, and overflows for long buffers.
        """
        larger, smaller, expm1, log1p = sympy.symbols(
            "larger smaller exp_less_1 log_1_plus", cls=sympy.Function
        )
        tiny, (first, second) = sympy.Float(1e-300, 17), (sympy.N(x, 17) for x in line.speeds)
        slow, fast = self._let(smaller(first, second)), self._let(larger(first, second))
        miss = 1 if line.continuous else larger(*(sympy.N(x, 17) for x in line.erasures))
        idle, gap = (
            self._let(larger(miss * fast, tiny)),
            sympy.N(line.speeds[0] - line.speeds[1], 17),
        )
        fall = self._let(larger(larger(gap, -gap) / idle, tiny))
        fall = self._let(smaller(fall, sympy.Float(1 - 2**-53, 17)))
        total = self._let(-expm1(line.buffer_symbol * log1p(-fall)) / fall)
        return slow * fast * total / (idle + slow * total) / sympy.N(line.epoch, 17)

    def _one_signed(self, array: Coefficients, axes: list[int]) -> Coefficients:
        attempt = array
        for _ in range(_MOST_RAISES):
            if (attempt >= 0).all() or (attempt <= 0).all():
                return attempt
            if attempt.size > 4 * array.size + 1000:
                break
            for axis in axes:
                attempt = raised(attempt, axis) if array.shape[axis] > 1 else attempt
        self.subtracts = True
        return array

    def _terms(
        self, array: Coefficients, excess: int, arguments: list[sympy.Symbol], axes: list[int]
    ) -> Iterator[sympy.Expr]:
        bases = []
        for axis, (x, count) in enumerate(zip(arguments, array.shape, strict=True)):
            rest = self._let(1 - x) if axis in axes and count > 1 else None
            row = [
                self._power(x, k) * (self._power(rest, count - 1 - k) if rest else 1)
                for k in range(count)
            ]
            bases.append([self._let(entry) for entry in row] if array.size > 2 else row)
        for index in np.argwhere(array).tolist():
            weight = sympy.Rational(array[tuple(index)], 2**excess)
            weight = weight if weight.q == 1 and abs(weight) < 2**31 else sympy.Float(weight, 17)
            yield sympy.Mul(weight, *(row[k] for row, k in zip(bases, index, strict=True)))

    def _sum(self, terms: Iterator[sympy.Expr]) -> sympy.Expr:
        """A few terms at a time: compilers choke on long expressions."""
        total = sympy.S.Zero
        while group := list(itertools.islice(terms, _TERMS_IN_A_LINE)):
            total = self._let(sympy.Add(total, *group))
        return total
