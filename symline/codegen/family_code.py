"""Code for a line whose buffer size is an argument."""

import numpy as np
import sympy
from flint import fmpz_mpoly

from symline.algebra.odds import dense, in_odds
from symline.base.budget import describe_count
from symline.base.errors import InputError, LimitError
from symline.codegen.program import Double, Program, literal, product
from symline.measures.families.free_buffer import fits_levels, level_width, levels_of
from symline.measures.families.in_means import InMeans
from symline.measures.families.one_relay import busy_chance
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.solvers.family.levels import Reward

MOST_PHASES = 64
"""The C keeps its matrices on the stack, and these then stay under a megabyte."""


def two_hop_capacity(program: Program, line: Line) -> str:
    """With the slower link first, which changes nothing but makes the ratio at most 1.

    The usual sum of its powers is 0/0 for equal links, so `expm1` gives it.
    """
    let, (first, second) = program.let, _weights(program, line.speeds)
    slow, fast = let(f"min({first}, {second})"), let(f"max(max({first}, {second}), 1e-300)")
    miss = "1.0"
    if not line.continuous:
        miss = let("max(max({}, {}), 1e-300)".format(*_weights(program, line.erasures)))
    gap = program.parameter(sympy.expand(line.speeds[0] - line.speeds[1]))
    fall = let(f"min(max(abs({gap}) / {fast} / {miss}, 1e-300), {1 - 2**-53!r})")
    total = let(f"-expm1({program.names[line.buffer_symbol]} * log1p(-{fall})) / {fall}")
    busy = busy_chance(*(Double(program, x) for x in (slow, fast, miss, total))).text
    return f"{fast} * {busy}" + ("" if line.step is None else f" / {program.parameter(line.step)}")


def level_code(program: Program, line: Line, quantity: Quantity) -> str:
    """The chain's repeating blocks as a matrix, and a call of the kernel that solves it."""
    if (width := level_width(line)) > MOST_PHASES:
        raise LimitError(
            f"the other buffers have {describe_count(width)} states, and code with the size as an "
            f"argument takes at most {MOST_PHASES}.\nTry smaller buffers, or a number for the size."
        )
    if line.all_drop and not (quantity.is_throughput or line.continuous) and line.speeds[0] == 1:
        raise InputError(
            f"with a perfect first link and drops, the {quantity.label} may depend on the start.\n"
            "Try a number for the size."
        )
    generic = Line(
        **{"rates" if line.continuous else "success": sympy.symbols(f"p:{line.hops}")},
        buffers=line.sizes,
    )
    form = InMeans.of(quantity, line)
    quotient = form.quotient
    if not (quotient and quotient.is_numeric and fits_levels(form.observables, line)):
        raise InputError(
            "code with the size as an argument needs a quotient of two means that count that "
            f"buffer's packets, or ask whether it is empty or full; {quantity.name} is none.\n"
            "Try a number for the size, or symline family."
        )
    levels = levels_of(generic.for_chain("amc") if line.all_drop else generic, form.observables)
    speeds = _weights(program, line.speeds)
    misses = None if line.continuous else _weights(program, line.erasures)
    if misses and line.all_drop and quantity.is_throughput:
        # Perfect links can split the dropping chain into classes, all with the same throughput.
        misses = [program.let(f"max({x}, 1e-100)") for x in misses]
    entries = [
        (kind * width + i, j, _flow(program, entry, speeds, misses))
        for kind, rows in enumerate(levels.rows)
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
        if entry != 0 and j != width + i
    ]
    top, bottom = quotient.rewards(levels)
    columns, above, below = _columns(levels.rewards[0], top, bottom)
    program.subtracts |= any(x.slope < 0 or np.min(x.values) < 0 for x in (top, bottom))
    rest = [program.names[line.buffer_symbol], str(above), str(below)]
    program.above.append(program.language.kernel("levels"))
    earned = _rewards(columns, width)
    mean = program.call(*program.language.levels(width, sorted(entries + earned), rest))
    factor = quotient.factor.to_sympy() * (top.slope or 1) / (bottom.slope or 1)
    return _scaled(program, mean, factor)


def _columns(time: Reward, top: Reward, bottom: Reward) -> tuple[list[Reward], int, int]:
    """The kernel's rewards, of which only the third may have a slope; and where these two are."""
    if top.slope and bottom.slope:
        raise InputError(
            "code with the size as an argument cannot count that buffer's packets both above and "
            "below the line.\nTry a number for the size."
        )
    if top.slope:
        return [time, bottom, top], 2, 1
    if bottom.slope:
        return [time, top, bottom], 1, 2
    return [bottom, top], 1, 0


def _scaled(program: Program, mean: str, factor: sympy.Expr) -> str:
    above, below = sympy.fraction(sympy.cancel(factor))
    if below.is_number:
        return product([mean, program.parameter(sympy.expand(above / below))])
    if above.is_number:
        return f"{mean} / {program.parameter(sympy.expand(below / above))}"
    return f"{mean} * {program.let(f'{program.parameter(above)} / {program.parameter(below)}')}"


def _weights(program: Program, parameters: tuple[sympy.Expr, ...]) -> list[str]:
    return [program.parameter(x) for x in parameters]


def _flow(program: Program, entry: fmpz_mpoly, speeds: list[str], misses: list[str] | None) -> str:
    """A probability as a sum over the outcomes of the links that matter, or a sum of rates."""
    array = dense(entry)
    links = np.flatnonzero(np.array(array.shape) > 1).tolist()
    array = array if misses is None else in_odds(array, links)
    idle = misses or ["1.0"] * len(speeds)
    return program.sum(
        [
            product([literal(array[tuple(k)]), *((speeds if k[i] else idle)[i] for i in links)])
            for k in np.argwhere(array).tolist()
        ]
    )


def _rewards(columns: list[Reward], width: int) -> list[tuple[int, int, str]]:
    return [
        (kind * width + i, 3 * width + column, literal(sympy.Rational(value, reward.slope or 1)))
        for column, reward in enumerate(columns)
        for kind, values in enumerate(reward.values)
        for i, value in enumerate(values)
        if value
    ]
