"""Polynomials in one more variable than a chain's symbols, and their lists of coefficients."""

from collections.abc import Sequence

from flint import fmpz_mpoly, fmpz_mpoly_ctx

Coefficients = list[fmpz_mpoly]
"""Those of the powers 0, 1, 2, … of the last variable, as polynomials in the others."""


def _ring(variables: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(("x", variables), "lex")


def assembled(coefficients: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
    terms = {(*k, power): c for power, x in enumerate(coefficients) for k, c in x.terms()}
    return _ring(coefficients[0].context().nvars() + 1).from_dict(terms)


def coefficients_of(polynomial: fmpz_mpoly) -> Coefficients:
    parts: list[dict[tuple[int, ...], int]] = [{} for _ in range(degree_of(polynomial) + 1)]
    for (*k, power), c in polynomial.terms():
        parts[power][tuple(k)] = c
    return [_ring(polynomial.context().nvars() - 1).from_dict(part) for part in parts]


def degree_of(polynomial: fmpz_mpoly) -> int:
    return int(polynomial.degrees()[-1])
