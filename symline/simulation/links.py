"""Links with phases, as tables from which to draw their transitions."""

from typing import NamedTuple

import numpy as np

from symline.base.errors import LimitError
from symline.model.line import Line
from symline.simulation.batch import Counts, Reals

ALWAYS, WORKING, LOADED, MACHINE = range(4)
_RUNS = {"always": ALWAYS, "working": WORKING, "loaded": LOADED}


class LinkTables(NamedTuple):
    """Each array has a row for each link. Links with fewer phases than others are padded."""

    outcomes: Reals
    """By phase, cumulative: the chance of moving a packet and entering each phase, then that of
    entering each phase quietly. With the chance that is left, nothing happens."""
    clocks: Reals
    """How often the link draws an outcome: once an epoch, or for each of its servers at the rate
    of its busiest phase."""
    start: Reals
    """The phase's law at time 0, cumulative."""
    runs: Counts
    holds: Counts
    """1 for blocking after service."""
    drops: Counts
    servers: Counts
    idle: Reals
    """The same as `outcomes`, for a machine while it cannot work."""

    @classmethod
    def of(cls, line: Line) -> "LinkTables":
        size = max(link.phases for link in line.links)
        weights, start = np.zeros((2, line.hops, size, 2, size)), np.zeros((line.hops, size))
        for i, link in enumerate(line.links):
            if any(x and not 1e-100 < abs(x) < 1e100 for x in link.entries):
                raise LimitError(f"a simulation needs link {i + 1}'s entries from 1e-100 to 1e100")
            own, changes = link.phases, 1 - np.eye(link.phases)
            weights[0, i, :own, 0, :own] = np.array(link.moving, dtype=float)
            weights[0, i, :own, 1, :own] = np.array(link.quiet, dtype=float) * changes
            weights[1, i, :own, 1, :own] = np.array(link.idle or 0, dtype=float) * changes
            start[i, :own] = np.array(link.start, dtype=float)
        totals = weights.reshape(2, line.hops, size, -1).cumsum(axis=3)
        clocks = totals.max(axis=(0, 2, 3)) if line.continuous else np.ones(line.hops)
        outcomes, idle = totals / np.where(clocks, clocks, 1)[:, None, None]
        servers = np.ones(line.hops, dtype=np.int64)
        servers[list(line.stations)] = [x.servers for x in line.stations.values()]
        return cls(
            outcomes=outcomes,
            clocks=clocks * servers,
            start=start.cumsum(axis=1) / start.sum(axis=1, keepdims=True),
            runs=np.array([MACHINE if x.idle else _RUNS[x.runs] for x in line.links], np.int64),
            holds=np.array([rule == "after" for rule in line.blocking], dtype=np.int64),
            drops=np.array([rule == "drop" for rule in line.blocking], dtype=np.int64),
            servers=servers,
            idle=idle,
        )

    def first_phases(self, random: np.random.Generator, replicas: int) -> Counts:
        """By replica and link. Where no link has phases, no random number is used."""
        shape = (replicas, len(self.start), 1)
        draws = random.random(shape) if self.start.shape[1] > 1 else np.zeros(shape)
        return np.asarray((draws >= self.start[:, :-1]).sum(axis=2), dtype=np.int64)
