"""Intervals and warnings. Replicas are independent, so correlation in time needs no model."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from symline.model.links import Link
from symline.simulation.batch import Counts, Reals
from symline.simulation.replicas import Run

FEW_PACKETS = 1000
_FEW_VISITS = 100
_MIXING_TIMES = 40
_DRIFT_SIGMAS = 5


def half_width(samples: Reals) -> float:
    """Of Student's 95 % interval for the mean."""
    return float(half_widths(samples))


def half_widths(rows: Reals) -> Reals:
    from scipy.special import stdtrit

    count = rows.shape[-1]
    return np.asarray(stdtrit(count - 1, 0.975) * rows.std(axis=-1, ddof=1) / math.sqrt(count))


def rate_per_step(run: Run) -> tuple[float, float]:
    delivered = run.tally.stored[-1]
    # An event that was never seen may still happen three times in a run.
    floor = 3 / (run.length * len(delivered))
    return float(delivered.mean() / run.length), max(half_width(delivered / run.length), floor)


def mean_wait(run: Run) -> tuple[float, float] | None:
    """A ratio of means, with its interval by the delta method."""
    delivered, waited = run.tally.stored[-1], run.tally.waited
    if not delivered.any():
        return None
    mean = waited.sum() / delivered.sum()
    return float(mean), half_width(waited - mean * delivered) / float(delivered.mean())


def stuck_relays(run: Run, resting: Sequence[int | None]) -> list[int]:
    """Those that were only ever seen at one level, though it is not one at which they can rest."""
    seen = (np.flatnonzero(levels).tolist() for levels in run.tally.levels)
    pairs = enumerate(zip(seen, resting, strict=True))
    return [relay for relay, (levels, rest) in pairs if len(levels) == 1 and levels != [rest]]


def warnings(
    run: Run, delivers: bool, links: Sequence[Link] = (), stuck: Sequence[int] = ()
) -> Iterator[str]:
    delivered = int(run.tally.stored[-1].sum())
    if delivers and delivered < FEW_PACKETS:
        yield f"Only {delivered} packets were delivered: too few to trust the interval."
    for number, (link, entered) in enumerate(zip(links, run.tally.entered, strict=False), 1):
        if delivers and link.phases > 1 and (fewest := entered[: link.phases].min()) < _FEW_VISITS:
            yield (
                f"Link {number} entered one of its phases only {fewest} times, so the run has not "
                "mixed and the results may be biased. Use more epochs."
            )
            return
    if stuck:
        yield (
            f"Relay {stuck[0] + 1} could move but was never seen to, so the run has not mixed: "
            "the occupancies and the delay may be far off. Use more epochs."
        )
        return
    for relay, levels in enumerate(run.tally.levels):
        if (
            _is_drifting(run, relay)
            or _mixing_share(levels, run.tally.held[relay]) > 1 / _MIXING_TIMES
        ):
            yield (
                f"The run is too short for this line's mixing time: relay {relay + 1} had not "
                "settled, so the results may be biased. Use more epochs."
            )
            return


def _mixing_share(levels: Counts, held: Counts) -> float:
    """Correlation time over run length: half the variance that survives averaging a replica."""
    law, sizes = levels / levels.sum(), np.arange(len(levels))
    variance = law @ (sizes - law @ sizes) ** 2
    averages = held * len(held) / levels.sum()
    return float(averages.var(ddof=1) / variance / 2) if variance else 0.0


def _is_drifting(run: Run, relay: int) -> bool:
    change = run.last[relay] - run.first[relay]
    return bool(abs(change.mean()) * math.sqrt(len(change)) > _DRIFT_SIGMAS * change.std(ddof=1))
