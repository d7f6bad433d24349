"""Means as averages over long runs: few digits, but on any chain whose runs meet.

Each coordinate's change, less the change that was to be expected, has the mean zero. Taking the
right multiples of these *control variates* from a reward leaves its mean, and removes most of its
noise. Each half of the walkers uses the multiples that suit the other half, so the spread among
the walkers stays a fair measure of the error.
"""

import math
from collections.abc import Sequence

import numpy as np

from symline.base.budget import current_limits
from symline.chain.floats import Floats
from symline.chain.model import Chain, Reward
from symline.solvers.progress import Estimate, Progress
from symline.solvers.runs.mixing import Sample, rare_phases
from symline.solvers.runs.walks import Walker

_WALKERS = 32
_BATCHES = 8
"""For each walker in each stage."""
_GROWTH = 1.5
_USEFUL_DIGITS = 3
_USUAL_SHARE, _LARGEST_SHARE = 1 / 15, 1 / 4
"""Of the time limit: once so many digits have settled, and until then."""
_STANDARD_ERRORS = 5
_UNLUCKY = 7
"""An event that is due so many times in the runs is missed in one case of a thousand."""
_FAINTEST = 1e-3
"""A control that varies less, beside the strongest, rests on too few events to be fitted."""


def by_averages(
    chain: Chain, rewards: Sequence[Reward], sample: Sample, progress: Progress
) -> None:
    """Run on until the answers have their digits, or a share of the time limit is used."""
    walker, states = Walker(chain, rewards), sample.ends[-_WALKERS:].copy()
    # Some of these states are a short walk apart, and they must forget each other.
    walker.walk(states, sample.meeting)
    steps = max(sample.meeting // 8, 100 * len(chain.moves))
    largest = np.array([reward.largest for reward in rewards], dtype=float)
    is_flow = np.array([bool(progress.known and x in progress.known.flows) for x in rewards])
    times, traffic = np.zeros((*states.shape, max(chain.shape))), np.zeros(len(chain.shape))
    earned, durations, controls = [], [], []
    while not progress.is_complete:
        share = _USUAL_SHARE if progress.shown >= _USEFUL_DIGITS else _LARGEST_SHARE
        coming = _BATCHES * _WALKERS * steps * walker.step_seconds
        if walker.seconds + coming > share * current_limits().seconds:
            return
        for _ in range(_BATCHES):
            progress.tick()
            before, tally = states.copy(), walker.walk(states, steps)
            earned.append(tally.earned)
            durations.append(tally.durations)
            controls.append(states - before - walker.expected_changes(tally))
            times += tally.times
            traffic += walker.traffic(tally)
        values, noise = _controlled(np.array(earned), np.array(durations), np.array(controls))
        # What the runs may have missed: an excursion that turns over every slot, or a rare phase.
        packets = traffic[list(chain.relays)].min() / 2
        is_steady = is_flow & (np.mean(np.array(earned) > 0, axis=(0, 1)) > 0.9)
        missed = _UNLUCKY * sum(chain.shape) / packets * np.where(is_steady, abs(values), largest)
        missed += largest * sum(3 * x.chance * x.missed for x in rare_phases(chain, times))
        progress.offer(Estimate(values, _STANDARD_ERRORS * noise + missed, "a long simulation"))
        steps = math.ceil(_GROWTH * steps)


def _controlled(earned: Floats, durations: Floats, controls: Floats) -> tuple[Floats, Floats]:
    """The means and their standard errors. The arrays are indexed [batch, walker, …]."""
    plain = earned.sum(axis=(0, 1)) / durations.sum()
    excess = earned - durations[..., None] * plain
    totals = excess.sum(axis=0)
    halves = slice(0, None, 2), slice(1, None, 2)
    for own, other in (halves, halves[::-1]):
        known, wanted = (x[:, other].reshape(-1, x.shape[-1]) for x in (controls, excess))
        totals[own] -= controls[:, own].sum(axis=0) @ np.linalg.lstsq(known, wanted, _FAINTEST)[0]
    noise = totals.std(axis=0, ddof=1) * math.sqrt(len(totals))
    return plain + totals.sum(axis=0) / durations.sum(), noise / durations.sum()
