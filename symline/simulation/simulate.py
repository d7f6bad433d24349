"""Simulation, with an interval that can be trusted."""

import math
import secrets
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING

import numpy as np

from symline.algebra.decimals import rounded, to_fmpq
from symline.base.errors import InputError, LimitError
from symline.base.parameters import Count, Number, read_choice, read_count, read_number
from symline.model.line import Line
from symline.simulation import statistics
from symline.simulation.batch import Counts, Reals
from symline.simulation.models import Coded, Lockstep, Model, Phased
from symline.simulation.replicas import Run, run_replicas
from symline.values.results import Block, Facts, Result, Table
from symline.values.value import Value, as_fmpq
from symline.workers.parallel import read_workers
from symline.writing.blocks import Cell

DEFAULT_EPOCHS = 10**7
_CODED_EPOCHS = 10**6
_MOST_EPOCHS = 10**15


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """What a simulation measured. Without feedback, the fields on delay and blocking are None.

    Attributes
    ----------
    capacity, mean_delay : Value
        The delay is that of delivered packets. Each one's `error` is the reach of its interval.
    interval, mean_delay_interval : pair of Value
        95 % confidence intervals, cut to what is possible.
    occupancy : tuple of arrays
        Each relay's law; without feedback, that of its innovative packets η_i.
    blocking : array
        For each link, the share of the packets that crossed it and found no room. For a service, or
        with blocking after service: the share of its time with a packet in which it is stopped.
    delay_pmf, gap_pmf : array
        Entry k is the share of the delays, or of the gaps between departures, from k up to k + 1
        times `bin_width`. Rare long ones may be left out.
    seed : int
        It repeats the run.
    epochs, replicas, warm_up : int
        The epochs counted in all replicas together (in continuous time, the events), and those
        discarded at the start of each.
    warnings : tuple of str
        Reasons to distrust the run.
    bin_width
        The length of time that one entry of those two arrays covers.
    kind
        Always "approximate".
    values, intervals : dict or None
        For each quantity that was asked for, under its text: its estimate, and its 95 % interval.

    Examples
    --------
    >>> run = simulate(Line("1/2", [1]), epochs=1e5, seed=1)
    >>> round(run.capacity, 1), run.warnings
    (0.3, ())
    """

    capacity: Value
    interval: tuple[Value, Value]
    mean_delay: Value | None
    mean_delay_interval: tuple[Value, Value] | None
    occupancy: tuple[Reals, ...]
    blocking: Reals | None
    delay_pmf: Reals | None
    gap_pmf: Reals | None
    bin_width: float
    seed: int
    epochs: int
    replicas: int
    warm_up: int
    warnings: tuple[str, ...]
    kind: str = "approximate"
    values: dict[str, Value] | None = None
    intervals: dict[str, tuple[Value, Value]] | None = None

    def _estimates(self) -> Iterator[tuple[str, Value, Value, Value]]:
        yield "capacity", self.capacity, *self.interval
        if self.mean_delay is not None and self.mean_delay_interval:
            yield "mean delay", self.mean_delay, *self.mean_delay_interval
        for text, ends in (self.intervals or {}).items():
            yield text, (self.values or {})[text], *ends

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Cell] = {
            name: f"{value.text}  (95%: {low.text} to {high.text})"
            for name, value, low, high in self._estimates()
        }
        facts["epochs"] = f"{self.epochs:,} in {self.replicas} replicas"
        yield Facts(facts | {"seed": self.seed, "kind": self.kind})
        relays = self._relays()
        yield Table(relays.headers, [(i, *(f"{x:.4g}" for x in row)) for i, *row in relays.rows])
        yield from (f"Warning: {text}" for text in self.warnings)

    def tables(self) -> Iterator[Table]:
        yield self._relays()
        yield Table(("quantity", "estimate", "95% from", "95% to"), list(self._estimates()))

    def _relays(self) -> Table:
        columns = {
            "mean held": [law @ np.arange(len(law)) for law in self.occupancy],
            "empty": [law[0] for law in self.occupancy],
            "full": [law[-1] for law in self.occupancy],
        }
        if self.blocking is not None:
            columns["blocking"] = list(self.blocking[:-1])
        rows = enumerate(zip(*columns.values(), strict=True), 1)
        return Table(
            ("relay", *columns), [(i, *(float(f"{x:.4g}") for x in row)) for i, row in rows]
        )


def read_seed(seed: Count | None) -> int:
    return secrets.randbits(32) if seed is None else read_count(seed, "the seed", least=0)


def run_model(
    model: Model,
    epochs: Count | None,
    seed: Count | None,
    half_width: Number | None,
    warm_up: Count | None,
    workers: int | None,
    executor: Executor | None,
) -> tuple[Simulation, Run]:
    """The arguments are those of `symline.simulate`."""
    chosen, default = read_seed(seed), _CODED_EPOCHS if isinstance(model, Coded) else DEFAULT_EPOCHS
    epochs = default if epochs is None else epochs
    steps = read_count(epochs, "the number of epochs", most=_MOST_EPOCHS)
    warm_up = None if warm_up is None else read_count(warm_up, "the warm-up", 0, _MOST_EPOCHS)
    wanted = None if half_width is None else read_number(half_width, "the half-width")
    if wanted is not None and wanted <= 0:
        raise InputError(f"the half-width is {half_width}; it must be positive")

    seeds = np.random.SeedSequence(chosen)
    with nullcontext(executor) if executor else ThreadPoolExecutor(read_workers(workers)) as pool:
        while True:
            run = run_replicas(model, steps, warm_up, seeds, pool)
            width = statistics.rate_per_step(run)[1] / model.step_time
            if wanted is None or width <= wanted:
                return _summary(model, run, chosen), run
            # Each run starts afresh, with length to spare, so that stopping hardly biases it.
            steps = math.ceil(steps * 1.6 * min(width / max(float(wanted), 1e-300), 1e12) ** 2)


def model_of(line: Line, chain: str, field: Count | None, service: str) -> Model:
    line.require_numbers("a simulation")
    dropping = read_choice(chain, "the chain", ("emc", "amc")) == "amc"
    line.require_named_rules("the simulator")
    dropping = dropping or line.all_drop
    random_order = read_choice(service, "the service", ("fcfs", "random")) == "random"
    if any(x and not 1e-100 < x < 1e100 for x in (*line.speeds, line.epoch)):
        raise LimitError("a simulation needs probabilities and rates from 1e-100 to 1e100, or 0")
    if line.continuous and not any(line.speeds):
        raise InputError("every rate is 0, so nothing ever happens")
    if field is not None:
        from symline.simulation.fields import field_of

        if dropping or random_order or line.continuous:
            raise InputError("coding needs discrete time, and takes neither a chain nor a service")
        line.require_channels("coding")
        return Coded(line, field=field_of(read_count(field, "the field size", least=2)).size)
    if dropping and "after" in line.blocking:
        raise InputError("the dropping chain blocks nothing, so it has no blocking after service")
    if not line.is_memoryless:
        return Phased(line, dropping, random_order)
    if dropping or random_order or line.continuous:
        return Model(line, dropping, random_order)
    return Lockstep(line)


def _summary(model: Model, run: Run, seed: int) -> Simulation:
    tally, feedback = run.tally, not isinstance(model, Coded)
    replicas, unit = tally.stored.shape[1], float(model.line.epoch)
    stuck = statistics.stuck_relays(run, model.resting_levels) if feedback else []
    mean, width = (x / model.step_time for x in statistics.rate_per_step(run))
    rate, *interval = with_interval(mean, width, 0, model.most_throughput)
    wait = statistics.mean_wait(run) if feedback else None
    delay, *ends = _delay(model, run, *wait, stuck, float(interval[0])) if wait else (None,)
    offered = tally.offered.sum(axis=1)
    blocked = offered - tally.stored.sum(axis=1)
    laws = zip(tally.levels, model.buffers, strict=True)
    return Simulation(
        capacity=rate.named("capacity"),
        interval=(interval[0], interval[1]),
        mean_delay=delay,
        mean_delay_interval=(ends[0], ends[1]) if ends else None,
        occupancy=tuple(levels[: size + 1] / levels.sum() for levels, size in laws),
        blocking=blocked / np.maximum(offered, 1) if feedback else None,
        delay_pmf=_shares(tally.delays) if wait else None,
        gap_pmf=_shares(tally.gaps) if wait else None,
        bin_width=model.bin_width * unit,
        seed=seed,
        epochs=run.length * replicas,
        replicas=replicas,
        warm_up=run.warm_up,
        warnings=tuple(statistics.warnings(run, all(model.line.speeds), model.line.links, stuck)),
    )


def _delay(
    model: Model, run: Run, mean: float, width: float, stuck: list[int], rate: float
) -> tuple[Value, ...]:
    """If every packet took equally long, the spread says nothing, and other limits stand in."""
    line, unit = model.line, float(model.line.epoch)
    least = 0 if line.continuous else float((line.hops - 1) * line.epoch)
    most = math.inf
    if not width and stuck and rate:
        # By Little's law, no mean delay exceeds the slots over the throughput.
        most = float(f"{sum(line.buffers) / rate * 1.01:.3g}")
        width = most / unit
    elif not width and any(link.speed != 1 for link in line.links):
        width = 3 * mean / run.tally.stored[-1].sum()
    return with_interval(mean * unit, width * unit, least, most)


def with_interval(mean: float, width: float, least: float, most: float) -> tuple[Value, ...]:
    """A mean and its interval inside what is possible, to three digits beyond those settled."""
    mean = min(max(mean, least), most)
    digits = 3 + max(0, math.ceil(math.log10(abs(mean) / width))) if mean and width else 6

    def shown(number: float) -> Value:
        """With more digits, if rounding would pass a limit or cut off an interval's end there."""
        number = min(max(number, least), most)
        for count in range(min(digits, 17), 18):
            found = Value.approximate(to_fmpq(number), count)
            if float(found) == number or (least < number < most and least <= float(found) <= most):
                break
        return found

    middle, low, high = map(shown, (mean, mean - width, mean + width))
    reach = max(as_fmpq(high) - as_fmpq(middle), as_fmpq(middle) - as_fmpq(low))
    return replace(middle, error=rounded(reach, 2, ROUND_CEILING)), low, high


def _shares(histogram: Counts) -> Reals:
    return np.asarray(np.trim_zeros(histogram[:-1], "b") / histogram.sum())
