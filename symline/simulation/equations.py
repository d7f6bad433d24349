"""The paper's equations for one epoch, compiled."""

import numpy as np

from symline.base.compiled import compiled
from symline.simulation.batch import Counts


@compiled
def epoch(n: Counts, x: Counts, m: Counts, dropping: bool, sent: Counts, stored: Counts) -> None:
    """Equations (1) and (2), or with `dropping` those of the AMC. x[i] = 1 means delivered.

    `sent` receives Y_i: a packet leaves the sender. `stored` tells whether it also finds room.
    """
    last = len(x) - 1
    for i in range(last, -1, -1):
        offered = x[i] == 1 and (i == 0 or n[i - 1] > 0)
        stored[i] = offered and (i == last or m[i] - n[i] + sent[i + 1] > 0)
        sent[i] = offered if dropping else stored[i]
    for i in range(last):
        n[i] += stored[i] - sent[i + 1]


@compiled
def follow(channel: Counts, m: Counts, dropping: bool, path: Counts, crossings: Counts) -> None:
    """Fill in the path from its first row, and the running count of packets stored by each link."""
    sent, stored = np.zeros(channel.shape[1], np.int64), np.zeros(channel.shape[1], np.int64)
    for time in range(len(channel)):
        for i in range(len(m)):
            path[time + 1, i] = path[time, i]
        epoch(path[time + 1], channel[time], m, dropping, sent, stored)
        for i in range(len(stored)):
            crossings[time + 1, i] = crossings[time, i] + stored[i]
