"""Exact substitution in a formula, and its derivatives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import sympy

from symline.algebra.balls import exponent_symbols
from symline.algebra.contents import Raw, content_of
from symline.algebra.decimals import to_fmpq
from symline.algebra.ratio import Ratio, Symbols
from symline.base.errors import InputError, quoted
from symline.base.parameters import Parameter, read_parameter

Name: TypeAlias = str | sympy.Symbol

_LARGEST_SIZE = 200
"""The largest buffer for which a 0/0 is resolved by expanding the formula."""


def symbol_named(name: Name, symbols: Symbols) -> sympy.Symbol:
    for symbol in symbols:
        if symbol.name == str(name):
            return symbol
    known = f"its symbols are {', '.join(map(str, symbols))}" if symbols else "it is a number"
    raise InputError(f"the value has no symbol {quoted(str(name))}; {known}")


def substituted(raw: Raw, pairs: Iterable[tuple[Name, Parameter]]) -> Raw:
    """All at once. A name that the formula lacks is an error, lest a misspelt one pass."""
    content = content_of(raw, None)
    images = {symbol_named(k, content.symbols): _image(x, str(k)) for k, x in pairs}
    if not images:
        return raw
    if isinstance(raw, Ratio) and all(map(_is_polynomial, images.values())):
        found = (sympy.ordered(images.get(x, x).free_symbols) for x in raw.symbols)
        symbols = tuple(dict.fromkeys(x for group in found for x in group))
        try:
            return raw.subs(images, symbols) if symbols else raw.at(_point(images, raw.symbols))
        except ZeroDivisionError:
            raise _undefined(images) from None
    result = content.to_sympy().xreplace(images)
    sizes = {x: images.get(x, x) for x in exponent_symbols(content.to_sympy())}
    if result.has(sympy.nan, sympy.zoo) and sizes and all(x.is_Integer for x in sizes.values()):
        # A formula for any buffer size is 0/0 at equal links, but for one size that cancels.
        fixed = content.to_sympy().xreplace(sizes)
        if fixed.is_rational_function() and max(map(abs, sizes.values())) <= _LARGEST_SIZE:
            return substituted(Ratio.from_sympy(fixed, content.symbols), images.items())
    if result.has(sympy.nan, sympy.zoo):
        raise _undefined(images)
    return result


def derivative(raw: Raw, symbols: Sequence[sympy.Symbol]) -> Raw:
    for symbol in symbols:
        raw = raw.diff(symbol) if isinstance(raw, Ratio) else sympy.diff(raw, symbol)
    return raw


def _image(value: Parameter, name: str) -> sympy.Expr:
    if isinstance(value, sympy.Expr):
        return value.xreplace({x: read_parameter(x, name) for x in value.atoms(sympy.Float)})
    return read_parameter(value, name)


def _is_polynomial(expression: sympy.Expr) -> bool:
    parts = sympy.preorder_traversal(expression)
    return all(
        x.is_Add
        or x.is_Mul
        or x.is_Rational
        or x.is_Symbol
        or (x.is_Pow and x.exp.is_Integer and x.exp > 0)
        for x in parts
    )


def _point(images: Mapping[sympy.Symbol, sympy.Expr], symbols: Symbols) -> list[object]:
    return [to_fmpq(images[x]) for x in symbols]


def _undefined(images: Mapping[sympy.Symbol, sympy.Expr]) -> InputError:
    where = ", ".join(f"{name} = {quoted(x)}" for name, x in images.items())
    return InputError(f"the formula divides by zero at {where}; solve that line itself")
