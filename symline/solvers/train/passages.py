"""A passage from the long run of a long chain, by trains of rising rank.

Read `fronts` for the small system that stands for the draining chain, `focus` for its bases,
`tails` for the rounds that improve them, and `likely` for the errors.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from symline.base.budget import Cost, OverBudget, current_limits
from symline.base.errors import ConvergenceError
from symline.chain.model import Chain
from symline.solvers.passage.laws import Law
from symline.solvers.passage.model import Passage
from symline.solvers.progress import SHARP_DIGITS, Estimate, Progress
from symline.solvers.runs.mixing import rare_phases, sample
from symline.solvers.train.approximate import GROWTH, allowed_work, is_promising
from symline.solvers.train.costs import FIRST_RANKS, passage_cost, ranks, stage_cost
from symline.solvers.train.doubts import Judge
from symline.solvers.train.equations import sweeping
from symline.solvers.train.likely import LikelyLaw, Suspicions
from symline.solvers.train.solution import GuidedSolution
from symline.solvers.train.tails import NEGLIGIBLE, Tails
from symline.solvers.unproved import SAMPLE_SHARE

Answer = TypeVar("Answer")

_LEAST_RANK = 13
"""Of a law that is worth draining."""
_MOST_MISPLACED = 0.1
_TINY = 1e-9
"""A chance that is known to be below this is an answer, though it has no digit."""


@dataclass(frozen=True)
class LongPassage:
    """From the long run of the passage's chain, so many packets leave the store of `draining`, and
    then the line. `at_once`, the clock starts as the first of them is admitted."""

    passage: Passage
    draining: Chain
    packets: int
    at_once: bool
    little: Callable[[int], tuple[float, float]]
    """The mean delay by Little's law to about so many digits, and its error."""
    wait: float
    """The longest that one link can be expected to hold a packet up."""

    def settle(
        self, ask: Callable[[Law], Answer], digits: int, proof_seconds: float = math.inf
    ) -> Answer:
        """Raise the rank until what is asked has its digits, or plainly will not in the time."""
        chain = self.passage.chain
        progress = Progress(chain, list, digits, False, None, proof_seconds)
        reason, answers = "the tensor trains did not converge", []
        reached: list[float] = []
        before, least = 0.0, passage_cost(chain).seconds
        try:
            for law, method, work in self.stages(progress):
                found = [ask(law)] if law else []
                estimate = _estimate(law, method) if law else None
                reached.append(progress.offer(estimate) if estimate else 0)
                if reached[-1] >= min(max(reached), progress.reached):
                    answers += found
                if law and estimate and (law.is_complete or estimate.is_sharp):
                    break
                coming, before = GROWTH * (work() - before), work()
                # No simulation stands in here, so each of the first few digits is worth the time.
                is_early = reached[-1] >= 1 and progress.shown < SHARP_DIGITS
                if is_early and before + coming < allowed_work(progress):
                    continue
                if not is_promising(reached, progress, before, coming, least):
                    break
        except (ConvergenceError, OverBudget) as failure:
            reason = failure.cause.removesuffix(f" on a chain of {chain}")
        progress.values(reason)
        return answers[-1]

    def stages(
        self, progress: Progress
    ) -> Iterator[tuple[LikelyLaw | None, str, Callable[[], float]]]:
        """Each rank's law, if it has one, with the method and the work so far."""
        chain, tick, little = self.passage.chain, progress.tick, cache(self.little)
        seen = sample(chain, min(SAMPLE_SHARE * current_limits().seconds, progress.seconds), tick)
        if any(rare_phases(chain, seen.times)):
            raise ConvergenceError("a link has a phase too rare to be seen, which may set the tail")
        laws, judge = seen.laws(chain), Judge(chain, seen, tick)
        tails = Tails(self.draining, self.packets, self.at_once, laws, tick)
        with sweeping(chain):
            solution = GuidedSolution(chain, laws)
        for rank in ranks():
            if not Cost(memory=stage_cost(chain, rank).memory).affordable:
                return
            with sweeping(chain):
                solution.refine(rank, tick)
                if rank >= _LEAST_RANK:
                    tails.stages.append((solution.law, rank))
                if len(tails.stages) < FIRST_RANKS:
                    continue
                doubts = judge.doubts(solution)
            law, method = None, f"tensor trains up to rank {rank}"
            if readings := tails.readings(0, -1) if doubts.law < _MOST_MISPLACED else []:
                mean, error = little(_for_little(progress))
                miss = max(abs(x.stay - mean) for x in readings) + error
                # Admissions may favour the unresolved states, but only so far.
                bias = float(solution.drift.pace) / readings[-1].flow if self.at_once else 1
                doubted = Suspicions(bias * doubts.unseen + 10 * NEGLIGIBLE, miss, self.wait)
                note = f"Fewer than the {progress.digits} digits asked for settled, with {method}."
                law = LikelyLaw(self.passage, tails, doubted, progress.digits, note)
            yield law, method, lambda: solution.seconds + tails.seconds


def _for_little(progress: Progress) -> int:
    """Three digits more than may settle next, in few steps, since each step is a solve."""
    return 3 + min(progress.digits, max(4, 2 + 2 * math.floor(progress.reached / 2)))


def _estimate(law: LikelyLaw, method: str) -> Estimate:
    values, errors = np.array([(float(x.middle), float(x.radius)) for x in law.asked]).T
    return Estimate(values, errors, method, bool(np.all(values + errors < _TINY)))
