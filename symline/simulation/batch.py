"""A batch of independent replicas: its whole state, and what it has counted."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]
Reals = NDArray[np.float64]

REPLICAS = 16


class Tally(NamedTuple):
    """Fixed in size, however long the run. The last bin of a histogram takes all beyond it."""

    offered: Counts
    """By link and replica: packets that crossed it; for a server, its turns with a packet."""
    stored: Counts
    """By link and replica: those that found room."""
    levels: Counts
    """By relay: how often each occupancy was seen."""
    held: Counts
    """By relay and replica: the sum of the occupancies seen."""
    waited: Reals
    """By replica: the sum of the delays."""
    delays: Counts
    gaps: Counts
    entered: Counts
    """By link and phase: how often the link came to it from another."""
    watched: Reals
    """By replica: the number of looks at its state, and then each watched function's sum."""
    timed: Reals
    """By replica: the rows of each stopwatch in turn."""

    @classmethod
    def empty(
        cls, buffers: Counts, bins: int, phases: int = 1, watched: int = 0, timed: int = 0
    ) -> "Tally":
        def counts(*shape: int) -> Counts:
            return np.zeros(shape, dtype=np.int64)

        relays = len(buffers)
        return cls(
            offered=counts(relays + 1, REPLICAS),
            stored=counts(relays + 1, REPLICAS),
            levels=counts(relays, int(buffers.max()) + 1),
            held=counts(relays, REPLICAS),
            waited=np.zeros(REPLICAS),
            delays=counts(bins),
            gaps=counts(bins),
            entered=counts(relays + 1, phases),
            watched=np.zeros((1 + watched, REPLICAS)),
            timed=np.zeros((timed, REPLICAS)),
        )


@dataclass
class Batch:
    """It can be sent to any worker, advanced there and sent back."""

    random: np.random.Generator
    occupancy: Counts
    """By relay and replica."""
    state: tuple[NDArray[Any], ...]
    """Whatever else the model keeps."""
    tally: Tally
    clock: int = 0
    copies: dict[int, "Batch"] = field(default_factory=dict)
    """The lines that the stopwatches look at, by the packets of their transfers."""
