"""A rational function as code: written out if it is short, and else as two tables."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import sympy

from symline.core.budget import Deadline
from symline.core.odds import Coefficients
from symline.core.progress import report_progress
from symline.core.ranges import UNIT, Range
from symline.core.ratio import Ratio
from symline.core.scaled import OddsForm
from symline.formulas.program import Program, literal, product

_SHORT = 100
_LEAST_DIGITS, _LEAST_REST_DIGITS = 100, 20
"""Short code takes x as at least 1e-100. No double makes 1 − x positive but below 1e-20."""
_MOST_DIGITS = 290

Odds = list[tuple[str, str]]


def ratio_code(
    program: Program, name: str, ratio: Ratio, variables: Sequence[tuple[sympy.Expr, Range]]
) -> str:
    """Add the statements to the program, and return the expression for the result.

    `variables` gives each of the ratio's symbols in the program's arguments, with its range.
    """
    ranges = [r for _, r in variables]
    form = OddsForm.of(ratio, ranges)
    program.subtracts |= form.subtracts
    odds = [
        (
            program.parameter(x - r.low),
            program.parameter(sympy.S.One if r.high is None else r.high - x),
        )
        for x, r in variables
    ]
    sides = (form.top, form.bottom)
    if set(ranges) == {UNIT} and not form.subtracts and all(map(_is_short_and_safe, sides)):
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


def _is_short_and_safe(side: Coefficients) -> bool:
    """Whether the terms c·x^k·(1 − x)^(d − k) are few, and one of them is always large enough.

    Each x is either at most ½ or at least ½. In every such corner of the cube, some term is to
    stay far above the least double, so that those which underflow do not matter.
    """
    if side.size > _SHORT or side.ndim > 6 or sum(side.shape) > 40 or side.max() >= 2**53:
        return False
    rising = np.argwhere(side)
    falling = np.array(side.shape) - 1 - rising
    digits = np.stack([_LEAST_DIGITS * rising, _LEAST_REST_DIGITS * falling])
    return all(
        digits[corner, :, range(side.ndim)].sum(axis=0).min() <= _MOST_DIGITS
        for corner in itertools.product((0, 1), repeat=side.ndim)
    )


def _written_out(program: Program, side: Coefficients, odds: Odds) -> str:
    """The factors common to all terms come first, so that an exact zero stays one."""
    rising = np.argwhere(side)
    powers = np.hstack([rising, np.array(side.shape) - 1 - rising])
    bases = [pair[0] for pair in odds] + [pair[1] for pair in odds]
    common = powers.min(axis=0)
    powers -= common
    for j in np.flatnonzero(powers.any(axis=0)) if _can_vanish(powers) else ():
        least = _LEAST_DIGITS if j < side.ndim else _LEAST_REST_DIGITS
        bases[j] = program.let(f"max({bases[j]}, 1e-{least})")
    terms = [
        product([literal(c), *map(program.power, bases, row)])
        for c, row in zip(side[np.nonzero(side)], powers.tolist(), strict=True)
    ]
    exact = (pair[k] for k in (0, 1) for pair in odds)
    return program.let(product([*map(program.power, exact, common.tolist()), program.sum(terms)]))


def _can_vanish(powers: Coefficients) -> bool:
    """Whether some corner of the cube has no term of its own."""
    count = powers.shape[1] // 2
    absent = powers.reshape(-1, 2, count) == 0
    return not all(
        absent[:, corner, range(count)].all(axis=1).any()
        for corner in itertools.product((0, 1), repeat=count)
    )
