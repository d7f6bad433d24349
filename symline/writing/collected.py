"""Shorter ways to write a rational function: collected by powers, and with names for repeats."""

from collections import Counter
from collections.abc import Iterator

import sympy
from flint import fmpz_mpoly

from symline.algebra.expressions import count_terms, plain_text, to_sympy
from symline.algebra.ratio import Ratio, factor, powers_of
from symline.base.pacing import Pace

_DEFINITION = 30
"""What the line that defines a name costs, in characters, beyond the thing named."""


def collected(ratio: Ratio) -> sympy.Expr:
    """Factored, with each factor collected by powers of one symbol, and so on in the others."""
    pace, symbols = Pace(ratio.terms, seconds_each=1e-4), ratio.symbols
    order = sorted(range(len(symbols)), key=lambda i: symbols[i].name)

    def product(polynomial: fmpz_mpoly) -> list[sympy.Expr]:
        content, factors = factor(polynomial)
        return [content, *(by_powers(part) ** power for part, power in factors)]

    def by_powers(polynomial: fmpz_mpoly) -> sympy.Expr:
        degrees = polynomial.degrees()
        first, *others = [i for i in order if degrees[i] > 0]
        if not others or len(polynomial) <= 3:
            pace.step(len(polynomial))
            return to_sympy(polynomial, symbols)
        parts = powers_of(polynomial, first).items()
        return sympy.Add(*(sympy.Mul(symbols[first] ** k, *product(part)) for k, part in parts))

    top, bottom = product(ratio.numerator), product(ratio.denominator)
    return sympy.Mul(*top, *(sympy.Pow(part, -1) for part in bottom))


def with_names(
    expression: sympy.Expr, names: Iterator[sympy.Symbol]
) -> tuple[dict[sympy.Symbol, sympy.Expr], sympy.Expr]:
    """Definitions and the expression that uses them. Each name makes the whole shorter."""
    uses, waiting = Counter[sympy.Expr](), [expression]
    while waiting:
        part = waiting.pop()
        uses[part] += 1
        # What stands inside a repeated part counts once, since that part may get a name itself.
        waiting += part.args if uses[part] == 1 else ()

    pace, name = Pace(count_terms(expression), seconds_each=1e-4), next(names)
    definitions: dict[sympy.Symbol, sympy.Expr] = {}
    done: dict[sympy.Expr, sympy.Expr] = {}

    def rewritten(part: sympy.Expr) -> sympy.Expr:
        nonlocal name
        if part.args and part not in done:
            pace.step(len(part.args) * part.is_Add)
            inner = tuple(map(rewritten, part.args))
            done[part] = body = part if inner == part.args else part.func(*inner)
            if uses[part] > 1 and body.is_Add and count_terms(body) > 2:
                length = len(plain_text(body))
                if uses[part] * (length - len(name.name)) > length + _DEFINITION:
                    definitions[name], done[part], name = body, name, next(names)
        return done.get(part, part)

    return definitions, rewritten(expression)
