"""The chains of a line. Links act in turn, last first: the paper's transmit-first mode."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import sympy

from symline.base.errors import InputError
from symline.base.parameters import read_choice
from symline.chain.model import Chain, Choice, Indices, Move
from symline.chain.phased import Place
from symline.chain.recurrence import count_states, has_one_class, is_irreducible
from symline.model.line import Line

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
    """The exact chain (EMC) or the dropping chain (AMC), in the line's own kind of time.

    The coordinates are the relays' occupancies. A link with phases has one more, between those of
    its sender and its receiver.
    """
    name = read_choice(name, "the chain", RULES)
    if name == "amc" and line.holding:
        raise InputError(
            f"in the dropping chain no link waits, but link {line.holding[0] + 1} blocks after "
            "service"
        )
    if line.is_memoryless:
        return _memoryless_chain(line, name)
    shape: list[int] = []
    moves: list[Move | Choice] = []
    places: dict[int, Place] = {}
    rooms = (*line.buffers, None)
    for i, (link, rule, count) in enumerate(
        zip(line.links, line.blocking, line.phase_counts, strict=True)
    ):
        first = len(shape) - (i > 0)
        shape += [count] * (count > 1)
        shape += [] if (room := rooms[i]) is None else [room + 1]
        axes = range(first, len(shape))
        if count == 1:
            moves.append(Move(link.speed, axes, _plain_rule(line, name, i)))
            continue
        place = Place(link, axes, i > 0, room, holds=rule == "after", drops=name == "amc")
        places[i] = place
        moves.append(place.move())
    phased = places.values()
    return Chain(
        tuple(shape),
        tuple(moves[::-1]),
        line.continuous,
        line.symbols,
        irreducible=is_irreducible(line),
        one_class=has_one_class(line),
        settling=tuple(place.release() for place in reversed(phased) if place.holds),
        phases=tuple(place.axis for place in phased),
        starts=tuple(place.link.start_phases for place in phased),
        most_visited=count_states(line, places),
        links=tuple(place.link for place in phased),
    )


def _memoryless_chain(line: Line, name: str) -> Chain:
    last = line.hops - 1
    moves = [
        Move(speed, range(max(0, i - 1), min(i + 1, last)), _plain_rule(line, name, i))
        for i, speed in enumerate(line.speeds)
    ]
    # If any link can act alone, the line can be emptied and then filled to any state.
    certain = (0,) if line.continuous else (0, 1)
    irreducible = not any(speed in certain for speed in set(line.speeds))
    shape = tuple(size + 1 for size in line.buffers)
    # If a lossy link keeps failing, the relays after it drain, and those before it wait and fill.
    stoppable = line.speeds if name == "emc" else line.speeds[:1]
    one_class = 0 not in line.speeds and any(speed not in certain for speed in stoppable)
    return Chain(shape, tuple(moves[::-1]), line.continuous, line.symbols, irreducible, one_class)


def _plain_rule(line: Line, name: str, link: int) -> Callable[..., Sequence[Indices]]:
    if link == line.hops - 1:
        return _deliver
    return partial(RULES[name] if link else _admit, line.sizes[link])


def simultaneous_chain(line: Line) -> Chain:
    """Another convention: a relay that begins an epoch full cannot receive in it, even if it sends.

    Until the epoch ends, such a relay is marked by the occupancy m + 1.
    """
    line.require_memoryless("the simultaneous update")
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
