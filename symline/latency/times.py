"""Delay, age and transfer time, each as a first passage of the line's chain.

A packet never slows those ahead of it. So each time is "admit K more packets, then drain":

| Time | Start | K |
| --- | --- | --- |
| delay | just after an admission | 0, or 1 with the wait at the source |
| age | the long run | 1; in discrete time, less one epoch |
| transfer of K packets | empty buffers | K |

The age exceeds t just when nothing admitted in the last t has been delivered. A transfer is found
by counting deliveries, which is the same, and stays right where packets are lost or overtake.
What a move does to the packets is read off the chain, from the coordinates that it changes.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from symline.base.errors import InputError, quoted
from symline.base.parameters import Count, read_count
from symline.chain.model import Chain, Indices
from symline.chain.rules import build_chain
from symline.measures.crossings import start_law
from symline.model.line import Line
from symline.model.links import Link
from symline.model.rules import NAMED_RULES
from symline.solvers.passage.model import (
    Arrows,
    Listing,
    Passage,
    Stage,
    arrows_by_move,
    pace,
    staged,
)

MOST_PACKETS = 10**15
_LONGEST = 1e30


@dataclass(frozen=True)
class Time:
    name: str
    start: Literal["admission", "long run", "empty"]
    packets: int
    """How many more are admitted."""

    def require_finite(self, line: Line) -> None:
        if 0 in line.speeds and self.start != "admission":
            link = line.speeds.index(0) + 1
            raise InputError(f"link {link} never delivers, so the {self.name} is infinite")
        line.require_deliveries()

    def require(self, line: Line) -> None:
        """Refuse a line on which this time has no meaning, or is not this passage."""
        self.require_finite(line)
        if (size := line.buffer_symbol) is not None:
            advice = "\nTry symline family --quantity mean_delay, for the mean delay at every size."
            raise InputError(
                f"the law of the {self.name} needs a number for the buffer size {size}."
                + (advice if line.is_lossless else "")
            )
        if self.start == "empty":
            return
        assumption = f"the law of the {self.name} assumes that no packet affects those ahead of it"
        for link, station in line.stations.items():
            if link and station.servers > 1:
                mean = "symline mean-delay, or " if line.is_lossless else ""
                raise InputError(
                    f"{assumption}, but on link {link + 1} packets overtake, as it has several "
                    f"servers.\nTry {mean}symline simulate."
                )
        for link, rule in enumerate(line.rules, 1):
            if rule not in NAMED_RULES.values():
                raise InputError(f"{assumption}, but link {link} has the rule {quoted(rule.name)}")

    def passage(self, line: Line) -> Passage:
        self.require(line)
        moves = _Moves(line, self)
        chain, loses = moves.chain, any(not rule.lossless for rule in line.rules[1:])
        bounded = all(rule in NAMED_RULES.values() for rule in line.rules)
        # A packet that is dropped leaves room for the next, so the line can come round again.
        phases = math.prod(line.phase_counts)
        circling = max(phases, chain.visited // (line.buffers[-1] + 1)) if loses else phases
        first, count, copies, cycle = None, 1, 1 + self.packets, phases
        if self.start == "empty":
            lister, first = moves.counting_deliveries, start_law(chain, line)
            count, copies, cycle = self.packets, 1, circling
        elif self.start == "long run" and loses:
            lister, copies, cycle = moves.counting_old_packets, 1 + sum(line.buffers), circling
        else:
            lister = moves.draining
        return Passage(
            chain,
            first,
            lister,
            line.epoch / pace(chain),
            copies,
            count,
            loses=loses and self.start == "admission",
            longest=moves.longest if bounded else None,
            cycle=cycle,
        )

    def usual_length(self, line: Line) -> tuple[float, float]:
        """For costs, in the chain's time: about the mean, and what makes the tail e times smaller.

        The buffers before the slowest link tend to be full, and those after it empty.
        """
        gaps = [float(min(1 / x / line.epoch, _LONGEST)) for x in line.limits]
        waits = [float(min(longest_wait(x), _LONGEST)) for x in line.links]
        slowest = max(reversed(range(line.hops)), key=gaps.__getitem__)
        ahead = 0 if self.start == "empty" else 0.7 * sum(line.buffers[:slowest])
        first = 0 if self.packets else 1
        mean = (ahead + 1.3 * self.packets) * gaps[slowest] + 1.5 * sum(gaps[first:])
        return mean, max(waits[first:]) + math.sqrt(mean * gaps[slowest]) / 4


DELAY = Time("delay", "admission", 0)
DELAY_WITH_SOURCE = Time("delay", "admission", 1)
AGE = Time("age", "long run", 1)


def transfer_of(packets: Count) -> Time:
    return Time("transfer time", "empty", read_count(packets, "the packets", most=MOST_PACKETS))


def longest_wait(link: Link) -> sympy.Expr:
    """The mean time until a link that can work sends a packet, from its worst phase."""
    if link.phases == 1:
        return 1 / link.speed
    leaving = int(not link.continuous) * sympy.eye(link.phases) - sympy.Matrix(link.quiet)
    return max(leaving.LUsolve(sympy.ones(link.phases, 1)))


@dataclass(frozen=True)
class _Moves:
    """The chain's arrows, and what each does to the packets. Links and relays count from 0."""

    line: Line
    time: Time

    @cached_property
    def chain(self) -> Chain:
        return build_chain(self.line)

    def longest(self) -> sympy.Expr:
        """In steps. The foremost packet is never stopped, and so crosses each link in its time."""
        packets = sum(self.line.buffers) + self.time.packets
        return packets * sum(map(longest_wait, self.line.links)) * pace(self.chain)

    def counting_deliveries(self) -> Listing:
        last, *others = arrows_by_move(self.chain)
        ending = [y for x in last for y in _counting(x, self._sends(x, self.line.hops - 1))]
        return Listing([], staged(self.chain, [ending, *others]))

    def draining(self) -> Listing:
        """While a packet is still to be admitted, the chain runs as it is; then a copy drains."""
        chain, by_move = self.chain, arrows_by_move(self.chain)
        offset, source = chain.size * self.time.packets, self.line.hops - 1
        admitted, waiting = self._by_admission(by_move)
        admitting = 0 if chain.continuous else source
        step = [[_shifted(x, offset, offset) for x in stage] for stage in self._drain(by_move)]
        if self.time.packets:
            step = [[*x, *y] for x, y in zip(step, waiting, strict=True)]
            step[admitting] += [self._switched_off(x, offset) for x in admitted]
        if self.time.start == "long run":
            return Listing([] if chain.continuous else step, step)
        stored = admitted if self.time.packets else [self._switched_off(x, 0) for x in admitted]
        return Listing([*waiting[:admitting], stored, *waiting[admitting + 1 :]], step)

    def _by_admission(self, by_move: list[list[Arrows]]) -> tuple[list[Arrows], list[Stage]]:
        """The arrows that store a packet at the first relay, and the stages without them.

        A source that holds a finished packet stores it as soon as any jump has made room.
        """
        chain, source = self.chain, self.line.hops - 1
        settled, admitted, others = chain.settled(), [], list[list[Arrows]]()
        for move, stage in enumerate(by_move):
            others.append([])
            for x in stage:
                stores = np.zeros(len(x.sources), dtype=bool)
                if move == source or 0 in self.line.holding:
                    alone = settled[self._at_rest(x.sources if move == source else x.targets)]
                    stores = self._value(settled[x.targets], 0) != self._value(alone, 0)
                admitted.append(x._replace(targets=settled[x.targets]).where(stores))
                others[-1].append(x.where(~stores))
        return admitted, staged(chain, others)

    def _drain(self, by_move: list[list[Arrows]]) -> list[Stage]:
        """With the source off. It ends when the last packet is delivered, unless that is lost."""
        chain, hops = self.chain, self.line.hops
        found: list[list[Arrows]] = []
        for move, stage in enumerate(by_move):
            link = hops - 1 - move
            if link == 0:
                resting = np.arange(0, chain.size, self.line.phase_counts[0])
                weight = chain.matrices[move].total / pace(chain)
                found.append([Arrows(weight, resting, resting)])
                continue
            arrows = [x.where(x.sources == self._at_rest(x.sources)) for x in stage]
            if link == hops - 1:
                arrows = [y for x in arrows for y in _counting(x, self._empties(x, link))]
            elif link > 0 and not self.line.rules[link].lossless:
                arrows = [x.where(~self._empties(x, link)) for x in arrows]
            found.append(arrows)
        return staged(chain, found)

    def counting_old_packets(self) -> Listing:
        """The age where packets are lost: the source stays on, until a new packet is delivered.

        Copy c of the chain has c packets left of those that it began with. They are the foremost.
        """
        chain, hops, step = self.chain, self.line.hops, list[list[Arrows]]()
        settled = chain.settled()
        for move, stage in enumerate(arrows_by_move(chain)):
            link = hops - 1 - move
            step.append([])
            for x in stage:
                leaves = self._removes(x, link) if link > 0 else np.zeros(len(x.sources), bool)
                held, ahead = self._held(x.sources, 0), self._held(x.sources, max(link, 0))
                x = x._replace(targets=settled[x.targets])
                for old in range(sum(self.line.buffers) + 1):
                    offset = old * chain.size
                    left = offset - chain.size * (leaves & (ahead < old))
                    ends = leaves & (old == 0) & (link == hops - 1)
                    step[-1] += _counting(_shifted(x, offset, left), ends, held >= old)
        step = [[x for stage in step for x in stage]] if chain.continuous else step
        states = np.arange(chain.size)
        counting = [Arrows(sympy.S.One, states, states + chain.size * self._held(states, 0))]
        return Listing([counting, *([] if chain.continuous else step)], step)

    def _value(self, states: Indices, relay: int) -> Indices:
        axis = self.chain.relays[relay]
        return states // math.prod(self.chain.shape[:axis]) % self.chain.shape[axis]

    def _held(self, states: Indices, first: int) -> Indices:
        """The packets from this relay on. A marked value m + k stands for m − k."""
        found = np.zeros_like(states)
        for relay, size in list(enumerate(self.line.buffers))[first:]:
            found += size - abs(size - self._value(states, relay))
        return found

    def _sends(self, arrows: Arrows, link: int) -> NDArray[np.bool_]:
        """Whether an arrow of this link takes a packet from its sender."""
        before, after = (self._value(x, link - 1) for x in (arrows.sources, arrows.targets))
        return np.asarray(before != after)

    def _removes(self, arrows: Arrows, link: int) -> NDArray[np.bool_]:
        """Whether that packet leaves the line: delivered, or dropped."""
        sends = self._sends(arrows, link)
        return sends if link == self.line.hops - 1 else sends & ~self._sends(arrows, link + 1)

    def _empties(self, arrows: Arrows, link: int) -> NDArray[np.bool_]:
        """Whether it was the hindmost packet."""
        behind = self._held(arrows.sources, 0) - self._held(arrows.sources, link)
        return np.asarray(self._removes(arrows, link) & (behind == 1))

    def _at_rest(self, states: Indices) -> Indices:
        """With the source in its phase 0, in which it holds no packet. That is the first axis."""
        return states - states % self.line.phase_counts[0]

    def _switched_off(self, arrows: Arrows, offset: int) -> Arrows:
        return arrows._replace(targets=self._at_rest(arrows.targets) + offset)


def _shifted(arrows: Arrows, sources: int, targets: int | Indices) -> Arrows:
    return arrows._replace(sources=arrows.sources + sources, targets=arrows.targets + targets)


def _counting(
    arrows: Arrows, counted: NDArray[np.bool_], kept: NDArray[np.bool_] | bool = True
) -> list[Arrows]:
    return [arrows.where(kept & ~counted), arrows.where(kept & counted)._replace(counted=True)]
