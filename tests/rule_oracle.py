"""Brute force for failures, servers, drops and the parallel update, from the manual's words alone.

Every server has a state of its own: (its phase, whether it is up, whether it holds a packet). The
servers of a link take the packets of its sender in order, and a free one comes last in the list.
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np

from symline import Line


class Rules:
    def __init__(self, line):
        self.line, self.sizes, none = line, (*line.buffers, math.inf), [None] * line.hops
        self.links, self.servers = line.sound_links, line.servers or [1] * line.hops
        self.failure, self.repair = (
            [float((x or 0) * line.epoch) for x in values or none]
            for values in (line.failure, line.repair)
        )
        self.always = [x == "always" for x in line.fails or none]
        self.drops = [x == "drop" for x in line.blocking]
        self.holds = [x == "after" for x in line.blocking]

    def start(self):
        each = zip(self.links, self.servers, strict=True)
        return (0,) * len(self.line.buffers), tuple(
            ((x.start_phases[0], True, False),) * c for x, c in each
        )

    def flip(self, i, up, works):
        return self.failure[i] * (works or self.always[i]) if up else self.repair[i]

    def acts(self, i, phase, up, works):
        """(weight, next phase, whether a packet is sent) of the sound link."""
        link = self.links[i]
        if link.runs == "always" or (up and works):
            for sends, matrix in ((False, link.quiet), (up and works, link.moving)):
                yield from ((float(x), j, sends) for j, x in enumerate(matrix[phase]) if x > 0)
        elif not self.line.continuous:
            yield 1.0, phase, False

    def epoch(self, state):
        """(chance, next state, tally), where the tally says what happened at each link."""
        start, outcomes = state[0], [(1.0, list(state[0]), [], {})]
        for i in reversed(range(self.line.hops)):
            [(phase, was_up, _)], last, later = state[1][i], i == len(start), []
            for chance, held, servers, tally in outcomes:
                seen = start if self.line.update.name == "parallel" else held
                loaded, full = i == 0 or seen[i - 1] > 0, not last and seen[i] == self.sizes[i]
                works = loaded and (self.drops[i] or not full)
                flip = self.flip(i, was_up, works)
                for up, p in ((was_up, 1 - flip), (not was_up, flip)):
                    for q, after, sends in self.acts(i, phase, up, works) if p else ():
                        now = list(held)
                        if sends and i:
                            now[i - 1] -= 1
                        if sends and not (last or full):
                            now[i] += 1
                        counts = tally | {("sent", i): sends, ("stopped", i): loaded and full}
                        counts["lost", i] = sends and full
                        later.append(
                            (chance * p * q, now, [((after, up, False),), *servers], counts)
                        )
            outcomes = later
        return [(p, (tuple(held), tuple(servers)), tally) for p, held, servers, tally in outcomes]

    def jumps(self, state):
        held, servers = state
        for i, own in enumerate(servers):
            full = i < len(held) and held[i] == self.sizes[i]
            for k, (phase, up, holding) in enumerate(own):
                loaded = (i == 0 or k < held[i - 1]) and not holding
                works = loaded and (self.drops[i] or self.holds[i] or not full)
                options = [
                    (x, (j, up, holding), sends) for x, j, sends in self.acts(i, phase, up, works)
                ]
                options.append((self.flip(i, up, works), (phase, not up, holding), False))
                for rate, server, sends in options:
                    now, new = list(held), [list(x) for x in servers]
                    new[i][k] = (*server[:2], True) if sends else server
                    if sends and not (full and self.holds[i]):
                        self.leave(now, new, i)
                    tally = {("sent", i): sends, ("lost", i): sends and full and self.drops[i]}
                    if rate:
                        yield rate, (tuple(now), tuple(map(tuple, new))), tally

    def leave(self, held, servers, i):
        """A finished packet leaves link i, and its slot goes to one that is held before it."""
        k = [x[2] for x in servers[i]].index(True)
        servers[i].append((*servers[i].pop(k)[:2], False))
        if i < len(held) and held[i] < self.sizes[i]:
            held[i] += 1
        if i:
            held[i - 1] -= 1
            if any(x[2] for x in servers[i - 1]):
                self.leave(held, servers, i - 1)


@cache
def long_run(line):
    """The capacity and its variance, the packets held, and the relays' laws and blocking."""
    rules = Rules(line)
    states, index, rows = [rules.start()], {rules.start(): 0}, []
    for state in states:
        rows.append(list((rules.jumps if line.continuous else rules.epoch)(state)))
        for _, after, _ in rows[-1]:
            if index.setdefault(after, len(states)) == len(states):
                states.append(after)
    drift, delivering = np.zeros((2, len(states), len(states)))
    for k, row in enumerate(rows):
        for weight, after, tally in row:
            delivering[k, index[after]] += weight * tally.get(("sent", line.hops - 1), 0)
            drift[k, index[after]] += weight
            drift[k, k] -= weight
    law = np.linalg.solve(
        np.column_stack([np.ones(len(states)), drift[:, 1:]]).T, np.eye(len(states))[0]
    )
    flow = law @ delivering.sum(axis=1)
    later = law @ delivering @ np.linalg.solve(law - drift, delivering.sum(axis=1) - flow)
    rates = defaultdict(float)
    for chance, row in zip(law, rows, strict=True):
        for weight, _, tally in row:
            for event, happens in tally.items():
                rates[event] += chance * weight * happens
    held = np.array([x for x, _ in states])
    return {
        "capacity": rates["sent", line.hops - 1] / float(line.epoch),
        "law": dict(zip(states, law, strict=True)),
        "variance": (flow + 2 * later - (0 if line.continuous else flow**2)) / float(line.epoch),
        "held": law @ held.sum(axis=1),
        "occupancy": [
            np.bincount(x, law, m + 1) for x, m in zip(held.T, line.buffers, strict=True)
        ],
        "blocking": [_blocking(rules, i, states, law, rows) for i in range(line.hops - 1)] + [0],
    }


def _blocking(rules, i, states, law, rows):
    """A channel counts its packets, and any other link the time of its servers."""
    line, stopped, loaded = rules.line, 0, 0
    by_packet = line.links[i].runs == "always" and not rules.holds[i]
    for (held, servers), chance, row in zip(states, law, rows, strict=True):
        for k, (phase, up, holding) in enumerate(servers[i]):
            if not line.continuous:
                flip = rules.flip(i, up, True)
                up = 1 - flip if up else flip
            weight = chance * (up * float(rules.links[i].sending[phase]) if by_packet else 1)
            if weight and (i == 0 or k < held[i - 1]):
                loaded += weight
                if line.continuous:
                    stopped += weight * (holding if rules.holds[i] else held[i] == rules.sizes[i])
                else:
                    stopped += weight * sum(p * tally["stopped", i] for p, _, tally in row)
    return stopped / loaded


def random_line(random):
    """A small line that mixes all the options which go together."""
    hops, clock = random.choice([2, 3, 3]), random.choice(["epochs", "step", "rates", "rates"])

    def each(*values):
        return [random.choice(values) for _ in range(hops)]

    chances = [Fraction(k, 10) for k in (1, 2, 3, 5)]
    given = {"buffers": each(1, 2, 2, 3)[1:], "fails": each("working", "always")}
    given |= {"failure": each(None, None, None, *chances), "repair": each(*chances)}
    if clock == "rates":
        servers = [random.choice([1, 2, 3]) if x == "working" else 1 for x in given["fails"]]
        given |= {"rates": each(1, 2, "1/2"), "blocking": each("before", "after", "drop")}
        plain = zip(servers, given["failure"], strict=True)
        given["erlang"] = [1 if c > 2 or (c > 1 and f) else random.choice([1, 2]) for c, f in plain]
        return Line(
            **given,
            servers=[min(c, 2) if f else c for c, f in zip(servers, given["failure"], strict=True)],
        )
    given |= {
        "blocking": each("before", "drop"),
        "update": random.choice(["sequential", "parallel"]),
    }
    if clock == "step":
        return Line(**given, rates=each(1, 2, "1/2"), step="1/5", erlang=each(1, 1, 2))
    erasures = [random.choice(chances), *each(0, *chances)[1:]]
    return Line(
        erasures, **given, burst=[random.choice([None, None, 3]) if x else None for x in erasures]
    )
