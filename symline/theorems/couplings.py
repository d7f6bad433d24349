"""Two chains under one channel, for all buffer sizes at once.

A *coupling* says that one chain stays ahead of another: at each relay and at the destination, or
in the packets that have got at least as far as each relay. The two start level, so it is enough
that no single link, acting alone, can break the order. That is a question of linear integer
arithmetic, with the buffer sizes and the occupancies as unknowns. No probability enters, so the
answer holds for every channel, in discrete and in continuous time.

A link changes only its sender and its receiver. So any line looks to it like a short one in which
whole stretches of relays, perhaps empty, are merged: one behind the relay whose order is in
question, one from there to the sender, and one beyond the receiver. A proof on those short lines
is a proof for every number of hops.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from symline.chain import rules
from symline.measures import throughput
from symline.model.line import Line
from symline.model.rules import WAIT, Rule
from symline.proofs.integers import Script, Unknown, every

Counts = list[Any]
"""The packets at each relay and then at the destination, as NumPy integers or as unknowns."""


@dataclass(frozen=True)
class Side:
    name: str
    rule: Rule = WAIT
    buffers: Literal["same", "summed", "larger"] = "same"
    better_links: bool = False
    """Its links deliver whenever the other side's do, and perhaps more often."""

    def sizes(self, m: Counts, extra: Counts) -> Counts:
        if self.buffers == "larger":
            return [size + more for size, more in zip(m, extra, strict=True)]
        return list(itertools.accumulate(m)) if self.buffers == "summed" else m

    def crossed(self, link: int, held: Counts, sizes: Counts) -> Counts:
        """After the link, counted from 0, has acted by the chain's own rule."""
        if link == len(sizes):
            [left] = rules.crossing(self.rule, True, None)(held[-2])
            return [*held[:-2], left, held[-1] + (held[-2] - left)]
        first, cross = max(link - 1, 0), rules.crossing(self.rule, link > 0, sizes[link])
        return [*held[:first], *cross(*held[first : link + 1]), *held[link + 1 :]]

    def is_the_chains_rule(self) -> bool:
        """Whether a chain that is really built has just these moves, and these buffers."""
        line = Line(buffers=[2, 1, 3], blocking=self.rule)
        summed = list(throughput.widened(line).buffers)
        if self.buffers == "summed" and summed != self.sizes(list(line.buffers), []):
            return False
        chain, sizes = rules.build_chain(line), list(line.buffers)
        states = np.array(chain.states())
        own = {
            speed: np.transpose(self.crossed(link, [*states.T, 0], sizes)[:-1]).tolist()
            for link, speed in enumerate(line.speeds)
        }
        moves = zip(chain.moves, chain.successors(), strict=False)
        built = {move.branches[0].weight: states[targets].tolist() for move, targets in moves}
        return built == own and len(chain.branches) == line.hops


@dataclass(frozen=True)
class Coupling:
    ahead: Side
    behind: Side
    at_each_relay: bool = False

    def order(self, ahead: Counts, behind: Counts) -> list[Any]:
        """What the induction keeps. The first entry is about the destination."""
        counted = iter if self.at_each_relay else itertools.accumulate
        return [a >= b for a, b in zip(counted(ahead[::-1]), counted(behind[::-1]), strict=True)]

    def promise(self, ahead: Counts, behind: Counts) -> list[Any]:
        """What the theorem says."""
        return self.order(ahead, behind)[: None if self.at_each_relay else 1]

    def failure(self, script: Script, step: "Step", tag: str = "") -> Unknown:
        """That the link breaks the order, or overfills a buffer. `tag` ends the unknowns' names."""
        merged, link, sides = step.merged, step.link, (self.ahead, self.behind)

        def unknowns(name: str, count: int) -> Counts:
            return [script.unknown(f"{name}{i}{tag}") for i in range(1, count + 1)]

        m, extra = unknowns("m", len(merged)), unknowns("extra", len(merged))
        sizes = [side.sizes(m, extra) for side in sides]
        before = [unknowns(name, len(merged) + 1) for name in ("ahead", "behind")]
        acts, also = (script.unknown(x + tag, is_truth=True) for x in ("delivers", "delivers_too"))
        after = [
            list(map((acts | also if x.better_links else acts).pick, x.crossed(link, n, size), n))
            for x, n, size in zip(sides, before, sizes, strict=True)
        ]

        def invariant(states: list[Counts]) -> Iterator[Unknown]:
            yield from self.order(*states)
            for side, held, rooms in zip(sides, states, sizes, strict=True):
                for n, room, is_stretch in zip(held, rooms, merged, strict=False):
                    # The summed buffers of a stretch hold more than the last of them does.
                    unbounded = is_stretch and side.buffers == "summed"
                    yield n >= 0 if unbounded else (n >= 0) & (n <= room)

        given = [size >= 1 - is_stretch for size, is_stretch in zip(m, merged, strict=True)]
        given += [more >= 0 for more in extra]
        return every([*given, *invariant(before), ~every(invariant(after))])


@dataclass(frozen=True)
class Step:
    """One link acts on a line, of whose relays some stand for whole stretches."""

    name: str
    merged: tuple[bool, ...]
    link: int


def steps(hops: int | None) -> Iterator[Step]:
    """Each kind of link on any line, and then each link of a line of so many hops."""
    yield Step("the first link of any line", (False, True), 0)
    yield Step("an inner link of any line", (True, True, False, False, True), 3)
    yield Step("the last link of any line", (True, True, False), 3)
    if hops:
        yield from (Step(f"link {i + 1} of {hops}", (False,) * (hops - 1), i) for i in range(hops))
