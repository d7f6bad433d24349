"""The chains of a line. Links act in turn, last first: the paper's transmit-first mode."""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy

from symline.chain.model import Chain, Indices, Move
from symline.core.line import Line
from symline.core.parameters import read_choice

LinkRule = Callable[[int, Indices, Indices], tuple[Indices, Indices]]


def _wait_if_full(room: int, sender: Indices, receiver: Indices) -> tuple[Indices, Indices]:
    moved = (sender > 0) & (receiver < room)
    return sender - moved, receiver + moved


def _drop_if_full(room: int, sender: Indices, receiver: Indices) -> tuple[Indices, Indices]:
    sent = sender > 0
    return sender - sent, receiver + (sent & (receiver < room))


def _admit(room: int, first: Indices) -> tuple[Indices]:
    return (first + (first < room),)


def _deliver(last: Indices) -> tuple[Indices]:
    return (last - (last > 0),)


RULES: dict[str, LinkRule] = {"emc": _wait_if_full, "amc": _drop_if_full}


def build_chain(line: Line, name: str = "emc") -> Chain:
    """The exact chain (EMC) or the dropping chain (AMC), in the line's own kind of time."""
    rule = RULES[read_choice(name, "the chain", RULES)]
    buffers, speeds, relays = line.buffers, line.speeds, line.hops - 1
    moves = (
        Move(speeds[0], range(1), partial(_admit, buffers[0])),
        *(
            Move(speeds[i], range(i - 1, i + 1), partial(rule, buffers[i]))
            for i in range(1, relays)
        ),
        Move(speeds[-1], range(relays - 1, relays), _deliver),
    )
    # If any link can act alone, the line can be emptied and then filled to any state.
    certain = (0,) if line.continuous else (0, 1)
    irreducible = not any(speed in certain for speed in speeds)
    shape = tuple(size + 1 for size in buffers)
    return Chain(shape, moves[::-1], line.continuous, line.symbols, irreducible)


def simultaneous_chain(line: Line) -> Chain:
    """Another convention: a relay that begins an epoch full cannot receive in it, even if it sends.

    Until the epoch ends, such a relay is marked by the occupancy m + 1.
    """
    buffers, speeds, relays = line.buffers, line.success, line.hops - 1

    def sent(size: int, held: Indices) -> Indices:
        return np.where(held == size, size + 1, held - (held > 0))

    def cross(
        sizes: tuple[int, ...], sender: Indices, receiver: Indices
    ) -> tuple[Indices, Indices]:
        moved = (sender > 0) & (receiver < sizes[1])
        return np.where(moved, sent(sizes[0], sender), sender), receiver + moved

    def unmark(size: int, held: Indices) -> tuple[Indices]:
        return (np.where(held > size, size - 1, held),)

    moves = (
        Move(speeds[-1], range(relays - 1, relays), lambda held: (sent(buffers[-1], held),)),
        *(
            Move(speeds[i], range(i - 1, i + 1), partial(cross, buffers[i - 1 : i + 1]))
            for i in range(relays - 1, 0, -1)
        ),
        Move(speeds[0], range(1), partial(_admit, buffers[0])),
        *(Move(sympy.S.One, range(i, i + 1), partial(unmark, buffers[i])) for i in range(relays)),
    )
    return Chain(tuple(size + 2 for size in buffers), moves, symbols=line.symbols)
