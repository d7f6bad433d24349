"""The general simulator with feedback: it carries each packet's time stamp from relay to relay."""

import numpy as np

from symline.base.compiled import compiled
from symline.simulation.batch import REPLICAS, Counts, Reals, Tally
from symline.simulation.equations import epoch


@compiled
def run_packets(
    random: np.random.Generator,
    speeds: Reals,
    m: Counts,
    rules: tuple[bool, bool, bool],
    bin_width: float,
    occupancy: Counts,
    queues: Reals,
    heads: Counts,
    chosen: Counts,
    times: Reals,
    steps: int,
    tally: Tally,
) -> None:
    """A step is an epoch, or in continuous time one firing of one link's exponential clock.

    `times` holds each replica's time and its last departure.
    """
    continuous, dropping, random_order = rules
    hops, longest = len(speeds), len(tally.delays) - 1
    x, sent, stored = np.zeros((3, hops), np.int64)
    cumulative = np.cumsum(speeds)
    for lane in range(REPLICAS):
        n, queue, head = occupancy[:, lane].copy(), queues[lane], heads[lane]
        now, last = times[lane]
        for _ in range(steps):
            for i in range(hops - 1):
                tally.levels[i, n[i]] += 1
                tally.held[i, lane] += n[i]
                if random_order and n[i] > 0 and not chosen[lane, i]:
                    pick = (head[i] + int(random.random() * n[i])) % m[i]
                    queue[i, head[i]], queue[i, pick] = queue[i, pick], queue[i, head[i]]
                    chosen[lane, i] = 1
            if continuous:
                now += random.exponential() / cumulative[-1]
                x[:] = 0
                x[
                    min(
                        np.searchsorted(cumulative, random.random() * cumulative[-1], "right"),
                        hops - 1,
                    )
                ] = 1
            else:
                now += 1
                for i in range(hops):
                    x[i] = random.random() < speeds[i]
            for i in range(hops):
                tally.offered[i, lane] += x[i] == 1 and (i == 0 or n[i - 1] > 0)
            epoch(n, x, m, dropping, sent, stored)
            for i in range(hops - 1, -1, -1):
                stamp = now
                if i > 0 and sent[i]:
                    stamp, chosen[lane, i - 1] = queue[i - 1, head[i - 1]], 0
                    head[i - 1] = (head[i - 1] + 1) % m[i - 1]
                tally.stored[i, lane] += stored[i]
                if stored[i] and i < hops - 1:
                    queue[i, (head[i] + n[i] - 1) % m[i]] = stamp
                elif stored[i]:
                    tally.waited[lane] += now - stamp
                    tally.delays[int(min((now - stamp) / bin_width, longest))] += 1
                    tally.gaps[int(min((now - last) / bin_width, longest))] += 1
                    last = now
        times[lane, 0], times[lane, 1] = now, last
        for i in range(hops - 1):
            occupancy[i, lane] = n[i]
