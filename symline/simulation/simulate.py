"""Simulation, with an interval that can be trusted."""

import math
import secrets
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from symline.core.errors import InputError, LimitError
from symline.core.line import Line
from symline.core.parallel import read_workers
from symline.core.parameters import read_choice, read_count, read_number
from symline.core.results import Block, Facts, Result, Table
from symline.core.value import Value
from symline.simulation import statistics
from symline.simulation.batch import Counts, Reals
from symline.simulation.models import Coded, Lockstep, Model
from symline.simulation.replicas import Run, run_replicas

DEFAULT_EPOCHS = 10**7
_CODED_EPOCHS = 10**6
_MOST_EPOCHS = 10**15


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    capacity: Value
    interval: tuple[Value, Value]
    """A 95 % confidence interval for the capacity."""
    mean_delay: Value | None
    """Of delivered packets. None, like the other delay fields, without feedback."""
    mean_delay_interval: tuple[Value, Value] | None
    occupancy: tuple[Reals, ...]
    """Each relay's law; without feedback, that of its innovative packets η_i."""
    blocking: Reals | None
    delay_pmf: Reals | None
    gap_pmf: Reals | None
    """Entry k is the share from k up to k + 1 times `bin_width`. Rare long ones may be left out."""
    bin_width: float
    seed: int
    epochs: int
    """Counted, in all replicas together; in continuous time, events."""
    replicas: int
    warm_up: int
    """Discarded at the start of each replica."""
    warnings: tuple[str, ...]
    kind: str = "approximate"

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Any] = {"capacity": _with_interval(self.capacity, self.interval)}
        if self.mean_delay and self.mean_delay_interval:
            facts["mean delay"] = _with_interval(self.mean_delay, self.mean_delay_interval)
        facts["epochs"] = f"{self.epochs:,} in {self.replicas} replicas"
        yield Facts(facts | {"seed": self.seed, "kind": self.kind})
        rows = [
            (i + 1, *(f"{x:.4g}" for x in (law @ np.arange(len(law)), law[0], law[-1])))
            for i, law in enumerate(self.occupancy)
        ]
        headers = ["relay", "mean held", "empty", "full"]
        if self.blocking is not None:
            headers.append("blocking")
            rows = [(*row, f"{x:.4g}") for row, x in zip(rows, self.blocking, strict=False)]
        yield Table(headers, rows)
        yield from (f"Warning: {text}" for text in self.warnings)


def _with_interval(value: Value, interval: tuple[Value, Value]) -> str:
    return f"{value.text}  (95%: {interval[0].text} to {interval[1].text})"


def read_seed(seed: Any) -> int:
    return secrets.randbits(32) if seed is None else read_count(seed, "the seed", least=0)


def simulate(
    line: Line,
    *,
    epochs: int | None = None,
    seed: int | None = None,
    chain: str = "emc",
    field: int | None = None,
    service: str = "fcfs",
    half_width: Any = None,
    warm_up: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Simulation:
    """Simulate a line with feedback, or with `field` by random linear coding over GF(field).

    `epochs` are shared among independent replicas, after `warm_up` in each. With `half_width`,
    longer runs follow until the interval is that narrow. `service` is "fcfs" or "random".
    A seed gives the same result on any number of `workers` and on any `executor`.
    """
    model, seed = _model(line, chain, field, service), read_seed(seed)
    epochs = (_CODED_EPOCHS if field else DEFAULT_EPOCHS) if epochs is None else epochs
    steps = read_count(epochs, "the number of epochs", most=_MOST_EPOCHS)
    warm_up = None if warm_up is None else read_count(warm_up, "the warm-up", 0, _MOST_EPOCHS)
    wanted = None if half_width is None else read_number(half_width, "the half-width")
    if wanted is not None and wanted <= 0:
        raise InputError(f"the half-width is {half_width}; it must be positive")

    seeds = np.random.SeedSequence(seed)
    with nullcontext(executor) if executor else ThreadPoolExecutor(read_workers(workers)) as pool:
        while True:
            run = run_replicas(model, steps, warm_up, seeds, pool)
            width = statistics.rate_per_step(run)[1] / model.step_time
            if wanted is None or width <= wanted:
                return _summary(model, run, seed)
            # Each run starts afresh, with length to spare, so that stopping hardly biases it.
            steps = math.ceil(steps * 1.6 * min(width / max(float(wanted), 1e-300), 1e12) ** 2)


def _model(line: Line, chain: str, field: Any, service: str) -> Model:
    line.require_numbers("a simulation")
    dropping = read_choice(chain, "the chain", ("emc", "amc")) == "amc"
    random_order = read_choice(service, "the service", ("fcfs", "random")) == "random"
    if any(x and not 1e-100 < x < 1e100 for x in (*line.speeds, line.epoch)):
        raise LimitError("a simulation needs probabilities and rates from 1e-100 to 1e100, or 0")
    if line.continuous and not any(line.speeds):
        raise InputError("every rate is 0, so nothing ever happens")
    if field is not None:
        from symline.simulation.fields import field_of

        if dropping or random_order or line.continuous:
            raise InputError("coding needs discrete time, and takes neither a chain nor a service")
        return Coded(line, field=field_of(read_count(field, "the field size", least=2)).size)
    if dropping or random_order or line.continuous:
        return Model(line, dropping, random_order)
    return Lockstep(line)


def _summary(model: Model, run: Run, seed: int) -> Simulation:
    tally, feedback = run.tally, not isinstance(model, Coded)
    replicas, unit = tally.stored.shape[1], float(model.line.epoch)
    rate, *interval = _estimate(*(x / model.step_time for x in statistics.rate_per_step(run)))
    wait = statistics.mean_wait(run) if feedback else None
    delay, *ends = _estimate(wait[0] * unit, wait[1] * unit) if wait else (None,)
    blocked = tally.offered - tally.stored.sum(axis=1)
    laws = zip(tally.levels, model.buffers, strict=True)
    return Simulation(
        capacity=rate.named("capacity"),
        interval=(interval[0], interval[1]),
        mean_delay=delay,
        mean_delay_interval=(ends[0], ends[1]) if ends else None,
        occupancy=tuple(levels[: size + 1] / levels.sum() for levels, size in laws),
        blocking=blocked / np.maximum(tally.offered, 1) if feedback else None,
        delay_pmf=_shares(tally.delays) if wait else None,
        gap_pmf=_shares(tally.gaps) if wait else None,
        bin_width=model.bin_width * unit,
        seed=seed,
        epochs=run.length * replicas,
        replicas=replicas,
        warm_up=run.warm_up,
        warnings=tuple(statistics.warnings(run, delivers=all(model.line.speeds))),
    )


def _estimate(mean: float, width: float) -> tuple[Value, ...]:
    """A mean and its interval, to three digits beyond those that the interval settles."""
    digits = 3 + max(0, math.ceil(math.log10(mean / width))) if mean and width else 6
    return tuple(
        Value.approximate(float(x), digits) for x in (mean, max(mean - width, 0), mean + width)
    )


def _shares(histogram: Counts) -> Reals:
    return np.asarray(np.trim_zeros(histogram[:-1], "b") / histogram.sum())
