"""A rational function as code: written out if it is short, and else as two tables."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from symline.algebra.odds import Coefficients
from symline.algebra.ranges import UNIT, Range
from symline.algebra.ratio import Ratio
from symline.algebra.scaled import OddsForm
from symline.base.budget import Deadline
from symline.base.progress import report_progress
from symline.codegen.program import Program, literal, product

_SHORT = 100
_LEAST_DIGITS, _LEAST_REST_DIGITS = 100, 16
"""A positive x is taken to be at least 1e-100. No double makes 1 − x positive but below 1e-16."""
_MOST_DIGITS = 290

Odds = list[tuple[str, str]]


def ratio_code(
    program: Program,
    name: str,
    ratio: Ratio,
    variables: Sequence[tuple[sympy.Expr, Range]],
    ends_known: bool,
) -> str:
    """Add the statements to the program, and return the expression for the result.

    `variables` gives each of the ratio's symbols in the program's arguments, with its range.
    `ends_known` says that the caller will supply the result wherever the denominator is zero.
    """
    ranges = [r for _, r in variables]
    form = OddsForm.of(ratio, ranges)
    program.subtracts |= form.subtracts
    odds = [
        (
            program.parameter(x - r.low),
            program.parameter(r.high - x if r.has_high else sympy.S.One),
        )
        for x, r in variables
    ]
    sides = (form.top, form.bottom)
    if set(ranges) == {UNIT} and not form.subtracts and all(map(_is_short, sides)):
        top, bottom = map(_depths, sides)
        in_range = all(x <= _MOST_DIGITS or x == np.inf for x in top + bottom)
        if in_range and (ends_known or np.inf not in bottom):
            program.divides_by_zero = np.inf in bottom
            return " / ".join(_written_out(program, side, odds) for side in sides)

    language, names = program.language, (f"{name}_top", f"{name}_bottom")
    program.above.append(language.kernel("quotient"))
    for label, table in zip(names, form.tables, strict=True):
        program.above.append(language.table(label, list(_rows(table.tolist())), table.shape[1]))
    lengths = list(zip(names, map(len, form.tables), strict=True))
    return program.call(*language.quotient(lengths, odds))


def _rows(table: list[list[float]]) -> Iterator[str]:
    deadline = Deadline("writing out the formula", "fewer symbols or smaller buffers")
    for done, (mantissa, *powers) in enumerate(table):
        if done % 1000 == 0:
            deadline.check()
            report_progress("terms written", done, len(table))
        yield ", ".join([repr(mantissa), *(f"{k:.0f}" for k in powers)])


def _is_short(side: Coefficients) -> bool:
    return side.size <= _SHORT and side.ndim <= 5 and sum(side.shape) <= 40 and side.max() < 2**53


def _depths(side: Coefficients) -> list[float]:
    """How many decimal orders below 1 the largest term c·x^k·(1 − x)^(d − k) can be.

    There is one entry for each way in which every x is 0, at most ½, at least ½, or 1, and it is
    infinite if all terms are zero there. While the largest term is far above the least double,
    those that underflow do not matter.
    """
    rising = np.argwhere(side)
    falling = np.array(side.shape) - 1 - rising
    at_0, at_1 = (np.where(powers, np.inf, 0) for powers in (rising, falling))
    depths = np.stack([at_0, _LEAST_DIGITS * rising, _LEAST_REST_DIGITS * falling, at_1])
    return [
        depths[places, :, range(side.ndim)].sum(axis=0).min()
        for places in itertools.product(range(4), repeat=side.ndim)
    ]


def _written_out(program: Program, side: Coefficients, odds: Odds) -> str:
    rising = np.argwhere(side)
    powers = np.hstack([rising, np.array(side.shape) - 1 - rising])
    bases = [pair[k] for k in (0, 1) for pair in odds]
    terms = [
        product([literal(c), *map(program.power, bases, row)])
        for c, row in zip(side[np.nonzero(side)], powers.tolist(), strict=True)
    ]
    return program.sum(terms)
