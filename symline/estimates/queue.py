"""The relay of Theorem 4: renewal arrivals, geometric service, and a finite buffer.

With T the matrix of the arrival phases, s the chance of service and R = (I − (1 − s)·T)⁻¹, the
vector start·(s·T·R)^k is the phase of the gap just as the k-th service ends. That replaces the
paper's mixture weights, which cancel catastrophically and do not exist for equal links.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from symline.estimates.relay import Phases, Real


@dataclass(frozen=True)
class Queue:
    blocking: Real
    accepted: Real
    idle: list[Real]
    """For each arrival, the chance that the relay runs empty with the next gap in each phase."""
    fresh: list[Real]
    kept: list[Real]
    """The steps of the recursion, from which `ahead` rebuilds the law."""
    top: Real

    def ahead(self) -> list[Real]:
        """ψ, from π, the law just after an arrival, of which the blocked arrivals leave the top."""
        law, scale = [], 1 / self.accepted
        for fresh, kept in zip(self.fresh[::-1], self.kept[::-1], strict=True):
            law.append(fresh * scale)
            scale = scale * kept
        return [*law, self.top * scale]


def solve_queue(gap: Phases, size: int, service: Real, miss: Real) -> Queue:
    """Balance the crossings of each level, from the full buffer down. Nothing is subtracted."""
    count = len(gap.start)
    inverses = [1 / (service + miss * leave) for leave in gap.leave]
    onward = [leave if gap.linked else 0 * leave for leave in gap.leave]

    def resolve(vector: Sequence[Real]) -> list[Real]:
        """vector·R."""
        result = [vector[0] * inverses[0]]
        for j in range(1, count):
            result.append((vector[j] + miss * onward[j - 1] * result[-1]) * inverses[j])
        return result

    def after_service(resolved: Sequence[Real]) -> list[Real]:
        kept = [x * stay for x, stay in zip(resolved, gap.stay, strict=True)]
        moved = (kept[j] + resolved[j - 1] * onward[j - 1] for j in range(1, count))
        return [service * x for x in (kept[0], *moved)]

    first = resolve(gap.start)
    exits = range(count - 1 if gap.linked else 0, count)
    no_service = miss * sum(first[j] * gap.leave[j] for j in exits)
    some_service = service * sum(first)
    one = service**0
    if np.all(miss == 0):
        # Every packet leaves in the next epoch, so the relay never holds two.
        rest = [0 * one] * (size - 1)
        fresh = [*rest[1:], one][: size - 1]
        return Queue(0 * one, one, after_service(first), fresh, rest, one)

    # Each step rescales the levels found so far to total 1, so that floats cannot overflow.
    full, below = one, 0 * one
    phases = after_service(first)
    fresh, kept = [], []
    for _ in range(size - 1):
        resolved = resolve(phases)
        crossing = service * sum(resolved)
        total = crossing + no_service
        weight, keep = crossing / total, no_service / total
        full, below = full * keep, below * keep + weight
        phases = after_service(
            [keep * x + weight * y for x, y in zip(resolved, first, strict=True)]
        )
        fresh.append(weight)
        kept.append(keep)
    return Queue(full * no_service, below + full * some_service, phases, fresh, kept, some_service)
