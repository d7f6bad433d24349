"""Answers without a proof: from tensor trains and, where those settle few digits, from runs."""

import math
from collections.abc import Sequence

from symline.base.budget import OverBudget, current_limits
from symline.base.errors import ConvergenceError
from symline.chain.model import Chain, Reward
from symline.solvers.known import Known
from symline.solvers.progress import SHARP_DIGITS, Answers, Progress
from symline.solvers.runs.averages import by_averages
from symline.solvers.runs.mixing import sample
from symline.solvers.train.approximate import Reader, by_trains
from symline.solvers.train.costs import require_approximate
from symline.values.value import Value

SAMPLE_SHARE = 1 / 5
"""Of the time limit."""


def approximate_means(
    chain: Chain,
    rewards: Sequence[Reward],
    answers: Answers,
    digits: int,
    known: Known | None = None,
    proof_seconds: float = math.inf,
) -> list[Value]:
    """Answers built from the rewards' means, each with as many of the digits as have settled.

    Where a proof is to be had in `proof_seconds`, it is all the digits sooner, or an error.
    """
    require_approximate(chain, len(rewards))
    reader = Reader.of_means(rewards, known.flows if known else ())
    progress = Progress(chain, answers, digits, reader.alike, known, proof_seconds)
    return settle(chain, reader, progress, () if progress.has_rival else rewards)


def settle(
    chain: Chain, reader: Reader, progress: Progress, averaged: Sequence[Reward] = ()
) -> list[Value]:
    """Runs can stand in for the trains if the reader's values are the means of `averaged`."""
    reason = "the tensor trains did not converge"
    try:
        seen = sample(
            chain, min(SAMPLE_SHARE * current_limits().seconds, progress.seconds), progress.tick
        )
    except ConvergenceError as failure:
        return progress.values(failure.cause)
    try:
        try:
            by_trains(chain, reader, seen, progress)
        except ConvergenceError:
            reason = "the tensor trains diverged"
        if averaged and not progress.is_complete and progress.reached < SHARP_DIGITS:
            reason += " and a simulation would take too long"
            by_averages(chain, averaged, seen, progress)
    except OverBudget:
        reason = "the time ran out"
    return progress.values(reason)
