"""Delay and age on lines whose states cannot be listed."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from symline.base.budget import Cost
from symline.base.progress import outer_task
from symline.latency.times import Time, longest_wait
from symline.measures.evaluate import evaluate
from symline.measures.throughput import BY_LITTLES_LAW
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.passage.laws import Law
from symline.solvers.passage.model import Passage
from symline.solvers.plan import Route
from symline.solvers.train.costs import passage_cost

if TYPE_CHECKING:
    from symline.solvers.train.passages import LongPassage

Answer = TypeVar("Answer")

USUAL_DIGITS = 4


def by_trains(
    time: Time, line: Line, passage: Passage, accuracy: Accuracy, ask: Callable[[Law], Answer]
) -> Route[Answer]:
    """Little's law judges the trains, so no packet may be lost. A transfer has too many packets."""

    def cost() -> Cost:
        applies = time.start != "empty" and line.is_lossless and not line.stations
        return passage_cost(passage.chain) if applies else Cost(math.inf)

    def run(*proof_seconds: float) -> Answer:
        digits = accuracy.digits or USUAL_DIGITS
        return long_passage(time, line, passage).settle(ask, digits, *proof_seconds)

    job = f"approximating the law of the {time.name} on {passage.chain}"
    return Route("trains", "approximate", job, cost, run, hurry=run)


def long_passage(time: Time, line: Line, passage: Passage) -> "LongPassage":
    from symline.chain.store import with_store
    from symline.solvers.train.passages import LongPassage

    at_once = time.start == "admission"
    packets, wait = time.packets + at_once, float(max(map(longest_wait, line.links)))
    draining = with_store(passage.chain, line, packets)
    return LongPassage(passage, draining, packets, at_once, partial(_little, line), wait)


def _little(line: Line, digits: int) -> tuple[float, float]:
    with outer_task("Little's law"):
        found = evaluate(BY_LITTLES_LAW, line, Accuracy(digits=digits, approximate=True))
    error = float(found) * 10.0 ** (1 - digits) if found.error is None else float(found.error)
    return float(found) / float(line.epoch), error / float(line.epoch)
