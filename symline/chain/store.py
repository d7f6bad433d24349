"""A line's chain with a finite store of packets in place of its endless source."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from symline.chain.model import Chain, Choice, Indices, Move
from symline.model.line import Line


def with_store(chain: Chain, line: Line, packets: int) -> Chain:
    """From the line's own chain. The store is a new first coordinate. It loses a packet whenever
    the first relay gains one, and once it is empty the first link stops."""
    source = line.hops - 1
    release = len(chain.settling) - 1 if 0 in line.holding else None
    return Chain(
        (packets + 1, *chain.shape),
        tuple(_all_shifted(move, k == source) for k, move in enumerate(chain.moves)),
        chain.continuous,
        settling=tuple(_shifted(move, k == release) for k, move in enumerate(chain.settling)),
        phases=tuple(axis + 1 for axis in chain.phases),
    )


def _all_shifted(move: Move | Choice, is_source: bool) -> Move | Choice:
    branches = tuple(_shifted(branch, is_source) for branch in move.branches)
    return Choice(branches) if isinstance(move, Choice) else branches[0]


def _shifted(move: Move, is_source: bool) -> Move:
    if is_source:
        return Move(move.weight, range(move.axes.stop + 1), partial(_from_store, move.rule))
    return replace(move, axes=range(move.axes.start + 1, move.axes.stop + 1))


def _from_store(
    rule: Callable[..., Sequence[Indices]], store: Indices, *before: Indices
) -> list[Indices]:
    after = [np.where(store > 0, x, y) for x, y in zip(rule(*before), before, strict=True)]
    return [store - (after[-1] != before[-1]), *after]
