"""Random linear coding without feedback (Section III-D), on real coefficient vectors.

Every buffer slot holds a vector, taken modulo what the destination already has. A packet is then
innovative just when its vector is not zero, and the slots span at most Σm_i dimensions. Each fresh
packet of the source takes an unused coordinate, and `_compact` frees coordinates again.
"""

import numpy as np

from symline.base.compiled import compiled
from symline.simulation.batch import REPLICAS, Counts, Reals, Tally
from symline.simulation.fields import Field, add_multiple, minus_inverse, multiply
from symline.simulation.phases import transition


@compiled
def _clear(field: Field, rows: Counts, vector: Counts) -> int:
    """Take the rows modulo a vector, by clearing its first coordinate; −1 if it is zero."""
    for column in range(len(vector)):
        if vector[column]:
            scale = minus_inverse(field, vector[column])
            for row in rows:
                add_multiple(field, row, multiply(field, row[column], scale), vector)
            return column
    return -1


@compiled
def _compact(field: Field, slots: Counts, starts: Counts, innovative: Counts) -> None:
    """Keep only pivot coordinates, which loses nothing, and count each relay's η_i."""
    rest, pivots = slots.copy(), np.zeros(slots.shape[1], np.bool_)
    for relay in range(len(innovative) - 1, -1, -1):
        innovative[relay] = 0
        for slot in range(starts[relay + 1] - 1, starts[relay] - 1, -1):
            column = _clear(field, rest[:slot], rest[slot])
            if column >= 0:
                pivots[column] = True
                innovative[relay] += 1
    for row in slots:
        kept = 0
        for column in range(len(row)):
            value, row[column] = row[column], 0
            if pivots[column]:
                row[kept], kept = value, kept + 1


@compiled
def run_coding(
    random: np.random.Generator,
    outcomes: Reals,
    m: Counts,
    field: Field,
    occupancy: Counts,
    buffers: Counts,
    phases: Counts,
    epochs: int,
    tally: Tally,
) -> None:
    hops, (total, width) = len(outcomes), buffers.shape[1:]
    starts = np.zeros(hops, np.int64)
    starts[1:] = np.cumsum(m)
    packet, innovative = np.zeros(width, np.int64), np.zeros(hops - 1, np.int64)
    for lane in range(REPLICAS):
        slots = buffers[lane]
        for time in range(epochs):
            fresh = total + time % (width - total)
            # Last link first, so that every relay sends before it receives.
            for i in range(hops - 1, -1, -1):
                delivers, after = transition(outcomes, i, phases[lane, i], random.random())
                tally.entered[i, after] += after != phases[lane, i]
                phases[lane, i] = after
                if not delivers:
                    continue
                packet[:] = 0
                if i == 0:
                    packet[fresh] = 1
                else:
                    for slot in range(starts[i - 1], starts[i]):
                        add_multiple(field, packet, int(random.random() * field.size), slots[slot])
                if i == hops - 1:
                    tally.stored[i, lane] += _clear(field, slots, packet) >= 0
                else:
                    for slot in range(starts[i], starts[i + 1]):
                        add_multiple(field, slots[slot], int(random.random() * field.size), packet)
            if fresh == width - 1 or time == epochs - 1:
                _compact(field, slots, starts, innovative)
                for i in range(hops - 1):
                    tally.levels[i, innovative[i]] += 1
                    tally.held[i, lane] += innovative[i]
                    occupancy[i, lane] = innovative[i]
