"""The three times by brute force: the source stays on, and each packet is followed.

Nothing here drains a line, and the age comes from the past: from how long ago the newest delivered
packet was stored.
"""

from collections import defaultdict
from functools import cache

import numpy as np
from rule_oracle import Rules, long_run
from scipy.linalg import expm


def transitions(line):
    """From a state: (weight, next state, packets stored, links that lose or deliver one)."""
    rules, last = Rules(line), line.hops - 1

    @cache
    def leaving(state):
        found = []
        for weight, after, tally in (rules.jumps if line.continuous else rules.epoch)(state):
            gone = [i for i in range(1, last) if tally.get(("lost", i))]
            gone += [last] * bool(tally.get(("sent", last)))
            stored = sum(after[0]) - sum(state[0]) + len(gone)
            found.append((weight, after, stored, gone))
        return found

    return leaving


def rank_after(rank, held, gone):
    """The place in the line, from the front, of a packet; "lost" or "delivered" if it leaves."""
    heads = {sum(held[link:]) + 1: link for link in gone}
    if rank in heads:
        return "delivered" if heads[rank] == len(held) else "lost"
    return rank - sum(head < rank for head in heads)


class PhaseType:
    """The time until `moves` gives "delivered", given that it does."""

    def __init__(self, line, start, moves):
        states, index, entries = list(start), {x: k for k, x in enumerate(start)}, []
        for k, state in enumerate(states):
            for weight, after in moves(state):
                if after not in ("lost", "delivered") and after not in index:
                    index[after] = len(states)
                    states.append(after)
                entries.append((k, after, weight))
        self.line, self.drift, ending = line, np.zeros((len(states),) * 2), np.zeros(len(states))
        for k, after, weight in entries:
            self.drift[k, k] -= weight
            if after == "delivered":
                ending[k] += weight
            elif after != "lost":
                self.drift[k, index[after]] += weight
        self.ends = np.linalg.solve(-self.drift, ending)
        self.start = np.array([start.get(x, 0) for x in states])
        self.start /= self.start @ self.ends

    def moments(self):
        first = np.linalg.solve(-self.drift, self.ends)
        mean, second = self.start @ first, self.start @ np.linalg.solve(-self.drift, first)
        variance = 2 * second - mean**2 - (0 if self.line.continuous else mean)
        return mean * float(self.line.epoch), variance * float(self.line.epoch) ** 2

    def tail(self, time):
        if self.line.continuous:
            return self.start @ expm(self.drift * time) @ self.ends
        step = np.eye(len(self.start)) + self.drift
        return self.start @ np.linalg.matrix_power(step, time) @ self.ends


def delay(line):
    leaving, start = transitions(line), defaultdict(float)
    for state, chance in long_run(line)["law"].items():
        for weight, after, stored, _ in leaving(state):
            if stored:
                start[after, sum(after[0])] += chance * weight

    def moves(marked):
        for weight, after, _, gone in leaving(marked[0]):
            rank = rank_after(marked[1], marked[0][0], gone)
            yield weight, rank if isinstance(rank, str) else (after, rank)

    return PhaseType(line, start, moves)


def transfer(line, packets):
    """Each link must have one phase to start in, or be a channel."""
    leaving, (held, servers) = transitions(line), Rules(line).start()
    start = {(): 1.0}
    for link, own in zip(line.sound_links, servers, strict=True):
        phases = [(((k, True, False),) * len(own), float(x)) for k, x in enumerate(link.start) if x]
        start = {(*known, new): p * q for known, p in start.items() for new, q in phases}

    def moves(marked):
        for weight, after, _, gone in leaving(marked[0]):
            left = marked[1] - (line.hops - 1 in gone)
            yield weight, (after, left) if left else "delivered"

    return PhaseType(line, {((held, x), packets): p for x, p in start.items()}, moves)


def mean_age(line):
    """As in a stochastic hybrid system: E[age of each packet; state] obeys linear equations.

    Place 0 is the destination's newest packet, and the rest count from the front of the line.
    """
    leaving, law = transitions(line), long_run(line)["law"]
    places = {x: k for k, x in enumerate((s, r) for s in law for r in range(sum(s[0]) + 1))}
    drift, growth = np.zeros((len(places),) * 2), np.zeros(len(places))
    for (state, rank), k in places.items():
        for weight, after, _, gone in leaving(state):
            drift[k, k] -= weight
            new = rank_after(rank, state[0], gone) if rank else 0
            if new != "lost" and (rank or line.hops - 1 not in gone):
                to = places[after, 0 if new == "delivered" else new]
                drift[k, to] += weight
                growth[to] += 0 if line.continuous else law[state] * weight
        growth[k] += law[state] if line.continuous else 0
    ages = np.linalg.solve(-drift.T, growth)
    return sum(ages[k] for (_, rank), k in places.items() if not rank) * float(line.epoch)
