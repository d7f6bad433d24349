"""The simulators behind one face: make a batch, and advance it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symline.model.line import Line
from symline.simulation.batch import REPLICAS, Batch, Counts, Reals, Tally
from symline.simulation.links import LinkTables
from symline.simulation.stopwatch import Journal, Stopwatch

_MOST_BINS = 2**18
_BINS_PER_GAP = 20
_LOOK_EVERY, _LOOK_SECONDS = 32, 1e-4
_JOURNAL_ROOM = 2**15

Watched = Callable[[Counts], Reals]
"""A function of the state: from the occupancies by relay and look, its value at each look."""


@dataclass(frozen=True)
class Model:
    """Any line of memoryless links, with feedback."""

    line: Line
    dropping: bool = False
    random_order: bool = False
    watch: tuple[Watched, ...] = ()
    stopwatches: tuple[Stopwatch, ...] = ()

    @cached_property
    def rows(self) -> dict[Stopwatch, slice]:
        """Where each stopwatch keeps its tally."""
        ends = itertools.accumulate(x.rows for x in self.stopwatches)
        return {x: slice(end - x.rows, end) for x, end in zip(self.stopwatches, ends, strict=True)}

    @cached_property
    def _copies(self) -> dict[int, "Timed"]:
        rules = self.line, self.dropping, self.random_order
        return {x.packets: Timed(*rules, packets=x.packets) for x in self.stopwatches}

    @cached_property
    def buffers(self) -> Counts:
        return np.array(self.line.buffers, dtype=np.int64)

    @cached_property
    def speeds(self) -> Reals:
        return np.array([float(x * self.line.epoch) for x in self.line.limits])

    @property
    def step_time(self) -> float:
        """The mean length of a step, in the line's unit of time."""
        return 1 / self.speeds.sum() if self.line.continuous else float(self.line.epoch)

    @cached_property
    def links(self) -> LinkTables:
        return LinkTables.of(self.line)

    @property
    def most_throughput(self) -> float:
        return float(self.line.most_speed / self.line.epoch)

    @property
    def resting_levels(self) -> list[int | None]:
        """For each relay, the occupancy at which it ends up for good; None if it keeps moving."""
        line, speeds = self.line, [link.speed for link in self.line.links]
        perfect = [speed == 1 and not line.continuous for speed in speeds]
        drops = [self.dropping or rule == "drop" for rule in line.blocking[:-1]] + [True]
        levels: list[int | None] = []
        for relay, size in enumerate(line.buffers, 1):
            # A jam backs up through the links that wait.
            ahead = slice(relay, drops.index(True, relay) + 1)
            if 0 in speeds[:relay]:
                levels.append(0)
            elif 0 in speeds[ahead]:
                levels.append(size)
            elif all(perfect[: ahead.stop]):
                levels.append(1)
            else:
                levels.append(size if all(perfect[:relay]) and line.update.frees_room else None)
        return levels

    @property
    def _slowest(self) -> float:
        return float(self.speeds[self.speeds > 0].min(initial=self.speeds.max() or 1))

    @property
    def bin_width(self) -> float:
        """Of the histograms: an epoch, or a fraction of the slowest link's mean time."""
        return 1 / (_BINS_PER_GAP * self._slowest) if self.line.continuous else 1.0

    @property
    def bins(self) -> int:
        longest = 40 * (int(self.buffers.sum()) + 10) / self._slowest
        return math.ceil(min(longest / self.bin_width, _MOST_BINS))

    @property
    def step_seconds(self) -> float:
        return 1.5e-8 * self.line.hops

    @property
    def seconds(self) -> float:
        """Of one step of one replica, with its share of the looks and of the copies."""
        looks = bool(self.watch) * _LOOK_SECONDS / (_LOOK_EVERY * REPLICAS)
        return self.step_seconds + looks + sum(x.seconds for x in self._copies.values())

    @property
    def batch_bytes(self) -> float:
        queues = 8.0 * (2 * REPLICAS + 1) * len(self.buffers) * int(self.buffers.max())
        timed = 8 * REPLICAS * sum(x.rows for x in self.stopwatches)
        return (queues + 16 * self.bins) * (1 + len(self._copies)) + timed

    def new_batch(self, seed: np.random.SeedSequence) -> Batch:
        random = np.random.Generator(np.random.SFC64(seed))
        occupancy = np.zeros((len(self.buffers), REPLICAS), dtype=np.int64)
        copies = {k: x.new_batch(seed.spawn(1)[0]) for k, x in self._copies.items()}
        return Batch(random, occupancy, self._new_state(random), self.new_tally(), copies=copies)

    def new_tally(self) -> Tally:
        phases = max(link.phases for link in self.line.links)
        timed = sum(x.rows for x in self.stopwatches)
        return Tally.empty(self.buffers, self.bins, phases, len(self.watch), timed)

    def advance(self, batch: Batch, steps: int) -> Batch:
        looks, end = [], batch.clock + steps
        while left := end - batch.clock:
            # The gaps are random, lest the looks keep step with a periodic line.
            gap = int(batch.random.integers(1, 2 * _LOOK_EVERY)) if self.watch else left
            self._run(batch, min(gap, left))
            batch.clock += min(gap, left)
            looks.append(batch.occupancy.copy())
        batch.tally.watched[0] += len(looks)
        for sums, function in zip(batch.tally.watched[1:], self.watch, strict=True):
            sums += function(np.hstack(looks)).reshape(-1, REPLICAS).sum(axis=0)
        for packets, copy in self._copies.items():
            own = {x: batch.tally.timed[at] for x, at in self.rows.items() if x.packets == packets}
            copy.time(batch.copies[packets], steps, own)
        return batch

    def _new_state(self, random: np.random.Generator) -> tuple[Counts | Reals, ...]:
        shape = (REPLICAS, len(self.buffers))
        queues = np.zeros((*shape, int(self.buffers.max())))
        return queues, np.zeros(shape, np.int64), np.zeros(shape, np.int64), np.zeros((REPLICAS, 2))

    def _run(self, batch: Batch, steps: int) -> None:
        from symline.simulation.packets import run_packets

        rules = self.line.continuous, self.dropping, self.random_order
        queues, heads, chosen, times = batch.state
        run_packets(
            *(batch.random, self.speeds, self.buffers, rules, self.bin_width, batch.occupancy),
            *(queues, heads, chosen, times, steps, batch.tally),
        )


@dataclass(frozen=True)
class Lockstep(Model):
    """The exact chain in discrete time, first come first served."""

    @property
    def step_seconds(self) -> float:
        return 1.2e-9 * (self.line.hops + 3)

    def _new_state(self, random: np.random.Generator) -> tuple[Counts | Reals, ...]:
        ring = 1 << (int(self.buffers.sum()) + 64).bit_length()
        return np.zeros((REPLICAS, ring), np.int64), np.zeros((REPLICAS, 3), np.int64)

    def _run(self, batch: Batch, steps: int) -> None:
        from symline.simulation.lockstep import run_lockstep

        thresholds = np.array([(p.p << 63) // p.q for p in self.line.success], dtype=np.uint64)
        stamps, marks = batch.state
        run_lockstep(
            *(batch.random, thresholds, self.buffers, batch.occupancy, stamps, marks),
            *(batch.clock, steps, batch.tally),
        )


@dataclass(frozen=True)
class Phased(Model):
    """Links with phases, or any rules but those of the paper's two chains."""

    @property
    def step_time(self) -> float:
        return float(1 / self.links.clocks.sum() if self.line.continuous else self.line.epoch)

    @property
    def step_seconds(self) -> float:
        draws = 1 if self.line.continuous else self.line.hops
        entries = len(self.links.start[0]) + int(self.links.servers.max()) - 1
        return 4e-9 * self.line.hops + draws * (2.5e-8 + 1e-9 * entries)

    def _new_state(self, random: np.random.Generator) -> tuple[Counts | Reals, ...]:
        phases = self.links.first_phases(random, REPLICAS)
        by_server = np.repeat(phases[:, :, None], self.links.servers.max(), axis=2)
        return *super()._new_state(random), by_server, np.zeros_like(phases)

    def _run(self, batch: Batch, steps: int, journal: Journal | None = None) -> None:
        from symline.simulation.phases import run_phases

        parallel = not self.line.update.frees_room
        rules = self.line.continuous, self.dropping, self.random_order, parallel
        queues, heads, chosen, times, phases, holding = batch.state[:6]
        run_phases(
            *(batch.random, self.links, self.buffers, rules, self.bin_width, batch.occupancy),
            *((queues, heads, chosen, times, phases, holding), steps, batch.tally),
            journal or Journal.empty(),
        )


@dataclass(frozen=True)
class Timed(Phased):
    """A copy of the line for stopwatches to look at. It starts afresh after each transfer."""

    packets: int = 0

    def _new_state(self, random: np.random.Generator) -> tuple[Counts | Reals, ...]:
        return *super()._new_state(random), np.zeros((REPLICAS, 2)), np.zeros((REPLICAS, 2))

    def time(self, batch: Batch, steps: int, tallies: dict[Stopwatch, Reals]) -> None:
        *_, transfers, latest = batch.state
        for done in range(0, steps, _JOURNAL_ROOM):
            length = min(_JOURNAL_ROOM, steps - done)
            self._run(batch, length, journal := Journal.empty(length, self.packets, transfers))
            for lane in np.flatnonzero(journal.counts):
                entries = journal.entries[lane, : journal.counts[lane]]
                for stopwatch, tally in tallies.items():
                    tally[:, lane] += stopwatch.read(entries, latest[lane], self.line.continuous)
                latest[lane] = np.maximum(latest[lane], entries.max(axis=0))


@dataclass(frozen=True)
class Coded(Model):
    """No feedback: random linear coding over GF(`field`)."""

    field: int = 2

    @property
    def _shape(self) -> tuple[int, int]:
        slots = int(self.buffers.sum())
        return slots, slots + max(slots, 8)

    @property
    def step_seconds(self) -> float:
        return 4e-7 + 8e-9 * math.prod(self._shape)

    @property
    def batch_bytes(self) -> float:
        return 8.0 * (REPLICAS + 1) * math.prod(self._shape) + super().batch_bytes

    def _new_state(self, random: np.random.Generator) -> tuple[Counts | Reals, ...]:
        return np.zeros((REPLICAS, *self._shape), np.int64), self.links.first_phases(
            random, REPLICAS
        )

    def _run(self, batch: Batch, steps: int) -> None:
        from symline.simulation.coding import run_coding
        from symline.simulation.fields import field_of

        (buffers, phases), field = batch.state, field_of(self.field)
        line = self.links.outcomes, self.buffers, field
        run_coding(batch.random, *line, batch.occupancy, buffers, phases, steps, batch.tally)
