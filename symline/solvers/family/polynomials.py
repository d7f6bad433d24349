"""Polynomials in one more variable than a chain's symbols, and their lists of coefficients."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeVar

from flint import fmpz_mpoly, fmpz_mpoly_ctx

Coefficients = list[fmpz_mpoly]
"""Those of the powers 0, 1, 2, … of the last variable, as polynomials in the others."""
Element = TypeVar("Element")


def _ring(variables: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(("x", variables), "lex")


def assembled(coefficients: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    terms = {(*k, power): c for power, x in enumerate(coefficients) for k, c in x.terms()}
    return _ring(coefficients[0].context().nvars() + 1).from_dict(terms)


def coefficients_of(polynomial: fmpz_mpoly) -> Coefficients:
    """Zero has one coefficient."""
    count = max(degree_of(polynomial), 0) + 1
    parts: list[dict[tuple[int, ...], int]] = [{} for _ in range(count)]
    for (*k, power), c in polynomial.terms():
        parts[power][tuple(k)] = c
    return [_ring(polynomial.context().nvars() - 1).from_dict(part) for part in parts]


def degree_of(polynomial: fmpz_mpoly) -> int:
    return int(polynomial.degrees()[-1])


def in_reciprocal(top: fmpz_mpoly, bottom: fmpz_mpoly) -> tuple[Coefficients, Coefficients]:
    """The same quotient in lowest terms, in the reciprocal of its variable."""
    common = top.gcd(bottom)
    sides = coefficients_of(top / common), coefficients_of(bottom / common)
    above, below = ([0 * x[0]] * (max(map(len, sides)) - len(x)) + x[::-1] for x in sides)
    return above, below


def composed(
    polynomial: fmpz_mpoly, values: Sequence[Element], lift: Callable[[fmpz_mpoly], Element]
) -> Element:
    """With values for its last variables. `lift` takes a polynomial in the others."""
    own = polynomial.context().nvars() - len(values)
    groups: dict[tuple[int, ...], dict[tuple[int, ...], int]] = {}
    for powers, c in polynomial.terms():
        groups.setdefault(powers[own:], {})[powers[:own]] = c
    products = []
    for powers, coefficient in groups.items():
        factors = [x for x, k in zip(values, powers, strict=True) for _ in range(k)]
        products.append(reduce(operator.mul, [*factors, lift(_ring(own).from_dict(coefficient))]))
    return reduce(operator.add, products or [lift(_ring(own).constant(0))])
