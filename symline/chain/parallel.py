"""The parallel update, as local moves that are made in turn.

The links still act last first, so each finds its sender as the epoch began. Its receiver may have
sent a packet since. Such a relay takes a *marked* value beyond its size m, which remembers both
occupancies: m + k stands for m − k now, and one more at the start. The epoch ends by clearing the
marks, so no marked value is ever a state of the line.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import sympy

from symline.chain.model import Chain, Choice, Indices, Move
from symline.model.line import Line


@dataclass(frozen=True)
class _Relay:
    size: int
    marks: int
    """So many of the highest occupancies are remembered. The link before treats the rest alike."""

    def now(self, value: Indices) -> Indices:
        return np.where(value > self.size, 2 * self.size - value, value)

    def at_start(self, value: Indices) -> Indices:
        return self.now(value) + (value > self.size)

    def after_sending(self, held: Indices) -> Indices:
        return np.where(held > self.size - self.marks, 2 * self.size + 1 - held, held - 1)

    def cleared(self, value: Indices) -> tuple[Indices]:
        return (self.now(value),)


def in_parallel(chain: Chain, line: Line) -> Chain:
    """From the chain with the line's rules and the sequential update."""
    relays = [
        _Relay(size, marks=1 if rule.eager else size)
        for size, rule in zip(line.buffers, line.rules, strict=False)
    ]
    shape, clearing = list(chain.shape), []
    for axis, relay in zip(chain.relays, relays, strict=True):
        shape[axis] += relay.marks
        clearing.append(Move(sympy.S.One, range(axis, axis + 1), relay.cleared))
    senders, receivers = [None, *relays], [*relays, None]
    moves = map(_marking, chain.moves, senders[::-1], receivers[::-1])
    return replace(
        chain,
        shape=tuple(shape),
        moves=(*moves, *clearing),
        marked=True,
        irreducible=False,
        most_visited=chain.visited,
        sizes=line.buffers,
    )


def _marking(move: Move | Choice, sender: _Relay | None, receiver: _Relay | None) -> Move | Choice:
    branches = [replace(x, rule=partial(_act, x.rule, sender, receiver)) for x in move.branches]
    return Choice(tuple(branches)) if isinstance(move, Choice) else branches[0]


def _act(
    rule: Callable[..., Sequence[Indices]],
    sender: _Relay | None,
    receiver: _Relay | None,
    *values: Indices,
) -> list[Indices]:
    """Show the rule the start of the epoch, and apply the changes that it makes."""
    seen = list(values)
    if sender:
        seen[0] = sender.now(values[0])
    if receiver:
        seen[-1] = receiver.at_start(values[-1])
    after = list(rule(*seen))
    if sender:
        after[0] = np.where(after[0] < seen[0], sender.after_sending(seen[0]), values[0])
    if receiver:
        after[-1] = np.where(after[-1] > seen[-1], receiver.now(values[-1]) + 1, values[-1])
    return after
