"""Brute force for links with memory, from the rules in words, sharing no code with symline.

A link is (quiet, moving, runs, holds). A state is (occupancies, phases, which links hold).
"""

import random
from collections import defaultdict
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple

from flint import fmpq, fmpq_mat


class Process(NamedTuple):
    quiet: list
    moving: list
    runs: str = "always"
    holds: bool = False

    def transitions(self, phase):
        """(next phase, whether it moves a packet, weight); a generator's diagonal is left out."""
        for carries, matrix in enumerate((self.quiet, self.moving)):
            yield from ((j, carries, x) for j, x in enumerate(matrix[phase]) if x > 0)


def gilbert(to_bad, to_good, *erasures):
    turns = [[1 - to_bad, to_bad], [to_good, 1 - to_good]]
    quiet = [[e * x for x in row] for e, row in zip(erasures, turns, strict=True)]
    return Process(
        quiet, [[(1 - e) * x for x in row] for e, row in zip(erasures, turns, strict=True)]
    )


def random_process(draw, continuous):
    count = draw.choice([1, 2, 2, 3])
    quiet, moving = (
        [[Fraction(draw.choice([0, 0, 1, 2, 5])) for _ in range(count)] for _ in range(count)]
        for _ in range(2)
    )
    for i in range(count):
        quiet[i][(i + 1) % count] += 1
        moving[-1][0] += 1
    for i in range(count):
        total = sum(quiet[i]) + sum(moving[i])
        if continuous:
            quiet[i][i] -= total
        else:
            quiet[i], moving[i] = ([x / total for x in row] for row in (quiet[i], moving[i]))
    runs = draw.choice(["always", "working", "loaded"])
    return Process(quiet, moving, runs, continuous and draw.random() < 0.5)


class Model:
    def __init__(self, links, buffers, continuous, drops=False):
        self.links, self.buffers, self.continuous, self.drops = links, buffers, continuous, drops
        self.hops = len(links)

    @classmethod
    def random(cls, seed, continuous, most_states=60):
        draw = random.Random(seed)
        while True:
            buffers = [draw.randint(1, 2) for _ in range(draw.choice([1, 2, 2, 3]))]
            links = [random_process(draw, continuous) for _ in range(len(buffers) + 1)]
            size = prod(m + 1 for m in buffers) * prod(len(x.quiet) for x in links)
            if size <= most_states and any(len(x.quiet) > 1 for x in links):
                return cls(links, buffers, continuous)

    def has_room(self, held, i):
        return i == self.hops - 1 or held[i] < self.buffers[i]

    def send(self, held, i):
        if i:
            held[i - 1] -= 1
        if i < self.hops - 1 and self.has_room(held, i):
            held[i] += 1

    def act(self, state, i, source=True):
        """(state, whether a packet left the sender, weight) for each transition of link i."""
        link = self.links[i]
        loaded = state[0][i - 1] > 0 if i else source
        able = loaded and not state[2][i]
        able = able and (link.holds or self.drops or self.has_room(state[0], i))
        for after, carries, weight in link.transitions(state[1][i]):
            held, phases, holding = map(list, state)
            quietly = link.runs == "loaded" and loaded and not carries and not holding[i]
            if able or quietly or link.runs == "always":
                phases[i] = after
            sent = bool(able and carries and (self.drops or self.has_room(held, i)))
            if able and carries and not sent:
                holding[i] = True
            if sent:
                self.send(held, i)
                for j in reversed(range(i)):
                    if not holding[j]:
                        break
                    holding[j] = False
                    self.send(held, j)
            yield (tuple(held), tuple(phases), tuple(holding)), sent, weight

    def row(self, state, source=True):
        """{(next state, the links that sent): weight}."""
        found = defaultdict(Fraction, {} if self.continuous else {(state, ()): 1})
        for i in reversed(range(self.hops)):
            before = {(state, ()): 1} if self.continuous else found
            found = found if self.continuous else defaultdict(Fraction)
            for (now, senders), chance in before.items():
                for after, sent, weight in self.act(now, i, source):
                    found[after, senders + (i,) * sent] += chance * weight
        return found

    def empty(self, phases):
        return (0,) * (self.hops - 1), tuple(phases), (False,) * self.hops

    def law(self):
        states, rows = [self.empty([0] * self.hops)], {}
        for state in states:
            rows[state] = self.row(state)
            states += {after for after, _ in rows[state]} - set(states)
        self.rows = rows
        return stationary({s: [(t, x) for (t, _), x in row.items()] for s, row in rows.items()})

    def flow(self, law, link):
        return sum(
            p * x for s, p in law.items() for (_, by), x in self.rows[s].items() if link in by
        )

    def advance(self, masses, source=True):
        """{(state, the links that sent): mass} after one epoch."""
        found = defaultdict(Fraction)
        for state, mass in masses.items():
            for key, chance in self.row(state, source).items():
                found[key] += mass * chance
        return found

    def channel_start(self):
        """Empty buffers, each phase in its long-run law."""
        laws = [
            stationary(
                {i: [(j, x) for j, _, x in link.transitions(i)] for i in range(len(link.quiet))}
            )
            for link in self.links
        ]
        return {
            self.empty(phases): prod(law[j] for law, j in zip(laws, phases, strict=True))
            for phases in product(*laws)
        }


def stationary(rows):
    index = {state: i for i, state in enumerate(rows)}
    system = fmpq_mat(len(rows), len(rows))
    for state, row in rows.items():
        for after, weight in row:
            system[index[after], index[state]] += fmpq(*weight.as_integer_ratio())
            system[index[state], index[state]] -= fmpq(*weight.as_integer_ratio())
    for i in range(len(rows)):
        system[0, i] = 1
    law = system.solve(fmpq_mat(len(rows), 1, [1] + [0] * (len(rows) - 1))).entries()
    return {state: Fraction(int(x.p), int(x.q)) for state, x in zip(rows, law, strict=True)}
