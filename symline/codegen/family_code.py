"""Code for a line whose buffer size is an argument."""

import numpy as np
import sympy
from flint import fmpz_mpoly

from symline.algebra.odds import dense, in_odds
from symline.base.budget import describe_count
from symline.base.errors import LimitError
from symline.codegen.program import Program, literal, product
from symline.measures.families.free_buffer import DELIVERIES, HELD, TIME, level_width, levels_of
from symline.model.line import Line
from symline.solvers.family.levels import Levels

MOST_PHASES = 64
"""The C keeps its matrices on the stack, and these then stay under a megabyte."""


def two_hop_capacity(program: Program, line: Line) -> str:
    """slow·S/(ε + S·slow/fast), where S sums n powers of a ratio that is at most 1.

    The usual closed form is 0/0 for equal links, and overflows for long buffers.
    """
    let, (first, second) = program.let, _weights(program, line.speeds)
    slow, fast = let(f"min({first}, {second})"), let(f"max(max({first}, {second}), 1e-300)")
    miss = "1.0"
    if not line.continuous:
        miss = let("max(max({}, {}), 1e-300)".format(*_weights(program, line.erasures)))
    gap = program.parameter(sympy.expand(line.speeds[0] - line.speeds[1]))
    fall = let(f"min(max(abs({gap}) / {fast} / {miss}, 1e-300), {1 - 2**-53!r})")
    total = let(f"-expm1({program.names[line.buffer_symbol]} * log1p(-{fall})) / {fall}")
    share = let(f"{total} / ({miss} + {slow} / {fast} * {total})")
    return f"{slow} * {share}" + ("" if line.step is None else f" / {program.parameter(line.step)}")


def level_code(program: Program, line: Line, quantity: str) -> str:
    """The chain's repeating blocks as a matrix, and a call of the kernel that solves it."""
    if (width := level_width(line)) > MOST_PHASES:
        raise LimitError(
            f"the other buffers have {describe_count(width)} states, and code with the size as an "
            f"argument takes at most {MOST_PHASES}.\nTry smaller buffers, or a number for the size."
        )
    generic = Line(
        **{"rates" if line.continuous else "success": sympy.symbols(f"p:{line.hops}")},
        buffers=line.sizes,
    )
    levels = levels_of(generic, "amc" if quantity == "lower_bound" else "emc")
    speeds = _weights(program, line.speeds)
    misses = None if line.continuous else _weights(program, line.erasures)
    if misses and quantity == "lower_bound":
        # Perfect links can split the dropping chain into classes, all with the same throughput.
        misses = [program.let(f"max({x}, 1e-100)") for x in misses]
    entries = [
        (kind * width + i, j, _flow(program, entry, speeds, misses))
        for kind, rows in enumerate(levels.rows)
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
        if entry != 0 and j != width + i
    ]
    rewards = (HELD, DELIVERIES) if quantity == "mean_delay" else (DELIVERIES, TIME)
    rest = [program.names[line.buffer_symbol], *map(str, rewards)]
    program.above.append(program.language.kernel("levels"))
    mean = program.call(*program.language.levels(width, sorted(entries + _rewards(levels)), rest))
    rate = speeds[-1]
    if line.step is not None:
        rate = program.let(f"{rate} / {program.parameter(line.step)}")
    return f"{mean} {'/' if quantity == 'mean_delay' else '*'} {rate}"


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


def _rewards(levels: Levels) -> list[tuple[int, int, str]]:
    return [
        (kind * levels.width + i, 3 * levels.width + column, literal(value))
        for column, reward in enumerate(levels.rewards)
        for kind, values in enumerate(reward.values)
        for i, value in enumerate(values)
        if value
    ]
