"""States that a plain run never reaches, with their chances, by *multilevel splitting*.

Walkers whose states are surprising, to one who knows only each coordinate's own law, are copied
and share their weight, and the others are thinned. That finds the likeliest ways in which many
relays leave their usual levels together, as when a jam backs up. No copying helps with a single
rare jump, so each rare phase also gets walkers of its own, with the weight that its law gives it.
"""

from collections.abc import Callable

import numpy as np

from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices
from symline.solvers.runs.mixing import Sample, rare_phases
from symline.solvers.runs.walks import Walker

RAREST = 1e-13
"""The search spreads its walkers evenly over the logarithms of the chances down to this."""
_WALKERS, _PHASE_WALKERS = 128, 32
_ROUNDS = 96
_ROUNDS_TO_MEET = 48
_KEPT = 3
"""States handed on, for each walker."""


def rare_states(chain: Chain, sample: Sample, tick: Callable[[], None]) -> tuple[Indices, Floats]:
    """Common and rare states alike, each with the share of the time that it stands for."""
    walker = Walker(chain)
    found = [_explored(walker, sample, _WALKERS, None, tick)]
    for axis, phase, chance, _ in rare_phases(chain, sample.times):
        states, weights = _explored(walker, sample, _PHASE_WALKERS, (axis, phase), tick)
        found.append((states, chance * weights))
    return np.concatenate([x for x, _ in found]), np.concatenate([x for _, x in found])


def _explored(
    walker: Walker,
    sample: Sample,
    count: int,
    forced: tuple[int, int] | None,
    tick: Callable[[], None],
) -> tuple[Indices, Floats]:
    """The weights are shares of all the time, or of that in the phase `forced` at the start."""
    axes = np.arange(sample.ends.shape[1])
    seen = np.ones(sample.times.shape[1:])
    np.add.at(seen, (axes, sample.ends), 1)

    def thinned(states: Indices, weights: Floats, kept: int) -> tuple[Indices, Floats]:
        surprises = -np.log(seen[axes, states]).sum(axis=1)
        order = np.argsort(-surprises, kind="stable")
        chosen, shares = _resampled(weights[order], kept, walker.random.random())
        return states[order[chosen]], shares

    states, weights = sample.ends[-count:].copy(), np.full(count, 1 / count)
    if forced:
        states[:, forced[0]] = forced[1]
    picks, shares, unit = [], [], 0.0
    for _ in range(_ROUNDS):
        tick()
        tally = walker.walk(states, 1 + sample.meeting // _ROUNDS_TO_MEET)
        picks.append(tally.picks)
        shares.append(weights * tally.durations)
        unit += weights @ (tally.times[:, forced[0], forced[1]] if forced else tally.durations)
        states, weights = thinned(states, weights, count)
    return thinned(np.concatenate(picks), np.concatenate(shares) / unit, _KEPT * count)


def _resampled(weights: Floats, count: int, offset: float) -> tuple[Indices, Floats]:
    """Systematic resampling. Half of the draws are even in the logarithm of the running sum of the
    weights, which favours the first walkers. The other half spare those that slipped back."""
    gaps = np.diff(np.log(np.cumsum([RAREST * weights.sum(), *weights])))
    chances = (gaps / gaps.sum() + 1 / len(gaps)) / 2
    chosen = np.searchsorted(chances.cumsum()[:-1], (offset + np.arange(count)) / count)
    shares = weights[chosen] / chances[chosen]
    return chosen, shares * weights.sum() / shares.sum()
