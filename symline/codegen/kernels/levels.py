"""The long-run means of a line with one buffer of any size, in doubles and without subtraction.

Exported Python carries the functions below as they stand. The idea is that of
`symline.solvers.family.doubling`; states are removed as by Grassmann, Taksar and Heyman.
"""

import numpy


def level_mean(flows: numpy.ndarray, size: float, above: int, below: int) -> float:
    """The long-run ratio of two rewards, on a chain with the levels 0 to `size`.

    `flows` has a row for each state of the lowest level, of an inner one, and of the highest. Its
    columns are the flows to the level below, to the same level and to the level above, and then
    three rewards. The last gains the first at each level, as the packets held gain the time.
    A stretch of levels is kept as the flows between its two ends, with the rewards on the way.
    """
    if not 1 <= size < 2**53 or size % 1:
        return numpy.nan
    width, size = len(flows) // 3, int(size)
    whole, length = level_step(flows, 0, 2 if size == 1 else 1), 1
    whole[:width, :width] = flows[:width, width : 2 * width]
    whole[:width, -3:] = flows[:width, -3:]
    inner, span = level_step(flows, 1, 1), 1
    while span <= size - 2:
        if (size - 2) & span:
            whole, length = level_join(whole, inner, length), length + span
        inner, span = level_join(inner, inner, span), 2 * span
    if size > 1:
        whole = level_join(whole, level_step(flows, 1, 2), length)
    for _ in range(2 * width - 1):
        numpy.fill_diagonal(whole, 0)
        level_bypass(whole, int(whole[:, :-3].sum(axis=1).argmax()))
    return float(whole[:, above - 3].sum() / whole[:, below - 3].sum())


def level_step(flows: numpy.ndarray, lower: int, upper: int) -> numpy.ndarray:
    """The stretch of two levels of these kinds. Only the upper one brings its own rewards."""
    width = len(flows) // 3
    step = numpy.zeros((2 * width, 2 * width + 3))
    step[:width, width:-3] = flows[lower * width : (lower + 1) * width, 2 * width : -3]
    step[width:, :-3] = flows[upper * width : (upper + 1) * width, : 2 * width]
    step[width:, -3:] = flows[upper * width : (upper + 1) * width, -3:]
    step[width:, -1] += step[width:, -3]
    return step


def level_join(lower: numpy.ndarray, upper: numpy.ndarray, length: int) -> numpy.ndarray:
    """Put one stretch on top of another of this length, and remove the level that they share."""
    width = len(lower) // 2
    both = numpy.zeros((3 * width, 3 * width + 3))
    both[width:, width:] = upper
    both[:, -1] += length * both[:, -3]
    both[: 2 * width, : 2 * width] += lower[:, :-3]
    both[: 2 * width, -3:] += lower[:, -3:]
    for state in range(width, 2 * width):
        level_bypass(both, state)
    shared = slice(width, 2 * width)
    return numpy.delete(numpy.delete(both, shared, axis=0), shared, axis=1)


def level_bypass(table: numpy.ndarray, state: int) -> None:
    """Send each flow into a state on to where that state leads."""
    table[state, state] = 0
    table += numpy.outer(table[:, state], table[state] / table[state, :-3].sum())
    table[state, :] = table[:, state] = 0
