"""The law of a time as a run measures it, from a journal of deliveries.

An entry has the moment of a delivery, and the moment from which it is timed: its packet's storage,
or the start of its transfer. The age follows from the entries by its definition, so it is right
even where packets are lost or overtake.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symline.simulation.batch import REPLICAS, Counts, Reals

ENTRIES, WEIGHT, SUM, SQUARES, TAILS = range(5)
"""The rows of a stopwatch's tally. From `TAILS` on: the weight beyond each of its marks."""

_RESOLUTION = 1e-3
_SHORTEST, _LONGEST = 1e-7, 1e10


class Journal(NamedTuple):
    """Each array has a row for each replica."""

    entries: Reals
    """Pairs of moments. It may have no room at all, and then nothing is entered."""
    counts: Counts
    packets: int
    """Unless 0: the line starts afresh after so many deliveries. Only the last is entered."""
    transfers: Reals
    """When the present one began, and its deliveries so far."""

    @classmethod
    def empty(cls, room: int = 0, packets: int = 0, transfers: Reals | None = None) -> "Journal":
        transfers = np.zeros((REPLICAS, 2)) if transfers is None else transfers
        return cls(np.zeros((REPLICAS, room, 2)), np.zeros(REPLICAS, np.int64), packets, transfers)


@dataclass(frozen=True)
class Stopwatch:
    """It times the delay, unless it is told otherwise. Its times are epochs, or the rates' unit."""

    is_age: bool = False
    packets: int = 0
    """Those of a transfer."""
    marks: tuple[float, ...] = ()

    @property
    def rows(self) -> int:
        return TAILS + len(self.marks)

    def read(self, entries: Reals, before: Reals, continuous: bool) -> Reals:
        """One replica's tally. `before` has its last delivery, and the newest packet's storage."""
        ends, starts = entries.T
        if not self.is_age:
            times = np.sort(ends - starts)
            beyond = len(times) - np.searchsorted(times, self.marks, "right")
            return np.concatenate([[len(times), len(times), times.sum(), times @ times], beyond])
        # Between two deliveries the age climbs from `low`, and stops just short of `high`.
        newest = np.maximum.accumulate(np.append(before[1], starts[:-1]))
        low, high = np.append(before[0], ends[:-1]) - newest, ends - newest
        length, middle = high - low, (low + high - (0 if continuous else 1)) / 2
        spread = (length**2 - (0 if continuous else 1)) / 12
        marks = np.maximum(np.array([0, *self.marks]) + (0 if continuous else 1), low.min())
        marks[0] = low.min()
        weights = _excess(high, marks) - _excess(low, marks)
        moments = length @ middle, length @ (middle**2 + spread)
        return np.concatenate([[len(ends), weights[0], *moments], weights[1:]])


def fine_marks(scale: float, continuous: bool) -> tuple[float, ...]:
    """For quantiles: from far below the scale to far above it, each a thousandth past the last."""
    marks = scale * np.exp(np.arange(np.log(_SHORTEST), np.log(_LONGEST), _RESOLUTION))
    return tuple(
        sorted({0, *(float(f"{x:.4g}") if continuous else x // 1 for x in marks.tolist())})
    )


def _excess(values: Reals, marks: Reals) -> Reals:
    """For each mark: the sum of what the values have beyond it."""
    values = np.sort(values)
    below, sums = np.searchsorted(values, marks), np.append(np.cumsum(values[::-1])[::-1], 0)
    return np.asarray(sums[below] - marks * (len(values) - below))
