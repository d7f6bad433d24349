"""Running batches of replicas on an executor. The plan never depends on the number of workers."""

import copy
import math
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass

import numpy as np

from symline.base.budget import Cost, require
from symline.base.progress import report_progress
from symline.simulation.batch import REPLICAS, Batch, Counts, Tally
from symline.simulation.models import Model

_SLICE_SECONDS = 0.25
_BATCH_SECONDS = 2
_MOST_BATCHES = 64
_WARM_UP_SHARE = 8


@dataclass(frozen=True)
class Run:
    tally: Tally
    """All batches together, with the replicas side by side."""
    first: Counts
    last: Counts
    """Each relay's occupancy in each replica, as counting began and ended."""
    length: int
    """Steps counted in each replica."""
    warm_up: int


def run_replicas(
    model: Model, steps: int, warm_up: int | None, seeds: np.random.SeedSequence, executor: Executor
) -> Run:
    count = min(_MOST_BATCHES, 2 * math.ceil(steps * model.seconds / (2 * _BATCH_SECONDS)))
    length = -(-steps // (count * REPLICAS))
    warm_up = length // _WARM_UP_SHARE + 64 if warm_up is None else warm_up
    total = (length + warm_up) * count * REPLICAS
    cost = Cost(total * model.seconds, 2 * count * model.batch_bytes)
    require(Cost(memory=cost.memory), "simulating this line", "smaller buffers")
    require(cost, f"simulating {total:,} epochs", "fewer --epochs or a wider --half-width")

    batches = [model.new_batch(seed) for seed in seeds.spawn(count)]
    batches = _advance(model, batches, warm_up, executor, "epochs of warm-up")
    first = np.hstack([batch.occupancy for batch in batches])
    for batch in batches:
        batch.tally = model.new_tally()
    batches = _advance(model, batches, warm_up + length, executor, "epochs simulated")
    last = np.hstack([batch.occupancy for batch in batches])
    return Run(_merged([batch.tally for batch in batches]), first, last, length, warm_up)


def _advance(
    model: Model, batches: list[Batch], until: int, executor: Executor, task: str
) -> list[Batch]:
    """In short slices, so that progress shows, Ctrl-C works and a lost worker costs little."""
    most = 32 * math.ceil(_SLICE_SECONDS / (32 * REPLICAS * model.seconds))
    start, running = batches[0].clock, dict[Future[Batch], int]()

    def submit(index: int) -> None:
        if steps := min(most, until - batches[index].clock):
            running[executor.submit(_slice, model, batches[index], steps)] = index

    try:
        for index in range(len(batches)):
            submit(index)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index = running.pop(future)
                batches[index] = future.result()
                submit(index)
            done = sum(batch.clock - start for batch in batches)
            report_progress(task, done * REPLICAS, (until - start) * len(batches) * REPLICAS)
    finally:
        for future in running:
            future.cancel()
    return batches


def _slice(model: Model, batch: Batch, steps: int) -> Batch:
    # A cluster may run a task twice, or hand over arrays that cannot be written.
    return model.advance(copy.deepcopy(batch), steps)


def _merged(tallies: list[Tally]) -> Tally:
    by_replica = ("offered", "stored", "held", "waited", "watched", "timed")
    parts = zip(Tally._fields, zip(*tallies, strict=True), strict=True)
    return Tally._make(np.hstack(x) if name in by_replica else sum(x) for name, x in parts)
