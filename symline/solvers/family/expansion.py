"""The generating functions of a chain without symbols, written out from its transfer matrix.

By the Cauchy–Binet formula, the two determinants obey the recurrence whose characteristic roots are
products of the matrix's eigenvalues, one for each row. That of the last row is always 1.
"""

from collections.abc import Iterator
from functools import reduce

from flint import fmpq_poly, fmpz

from symline.algebra.ratio import polynomial_ring
from symline.base.budget import Cost, magnitude
from symline.solvers.family.recurrence import Sequences, Spectrum, first_terms, shortest
from symline.solvers.family.transfer import Pair, Transfer


def _whole_polynomial(transfer: Transfer) -> list[fmpz]:
    return list((transfer.polynomial // fmpq_poly([-1, 1])).numer().coeffs())


def spectrum_of(transfer: Transfer, sign: int = 1) -> Spectrum:
    polynomial = [polynomial_ring(()).constant(x * sign) for x in _whole_polynomial(transfer)]
    return Spectrum(polynomial, transfer.size - 1, len(transfer.early) + 1)


def expansion_cost(transfer: Transfer) -> Cost:
    order, k = magnitude(spectrum_of(transfer).order), transfer.size
    bits = order * max(x.bit_length() for x in _whole_polynomial(transfer))
    return Cost(1.8e-9 * k * order * bits**1.3, 6 * order * bits)


def expanded(transfer: Transfer) -> Sequences:
    """Each level multiplies the terms by a number that keeps them whole, and of one sign."""
    sign = 1 if transfer.at(1)[1] * transfer.at(2)[1] > 0 else -1
    growth = sign * _whole_polynomial(transfer)[-1]
    spectrum = spectrum_of(transfer, sign if transfer.size % 2 else -sign)

    def scaled() -> Iterator[Pair]:
        for n, (top, bottom) in enumerate(transfer.terms()):
            yield top * growth**n, bottom * growth**n

    terms = first_terms(spectrum, scaled())
    scale = reduce(fmpz.lcm, (x.q for pair in terms for x in pair))
    constant = polynomial_ring(()).constant
    whole = [[constant((x * scale).p) for x in pair] for pair in terms]
    return shortest(spectrum.denominator(), spectrum.start, whole)
