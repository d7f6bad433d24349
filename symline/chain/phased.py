"""The moves of a link that has phases, or that blocks after service.

A link that blocks after service has a second copy of some phases, in which it holds a finished
packet. Finishing only enters that copy. The packet leaves by a settling move, and these are made
from the last link back, so that one departure frees a whole run of waiting links.
"""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy

from symline.chain.model import Choice, Indices, Move
from symline.model.links import Link
from symline.model.rules import DROP, HOLD, WAIT, Rule

Transitions = dict[int, tuple[int, bool]]
"""For some phases: the next phase, and whether that transition moves a packet. The numbers after
the link's own phases stand for those phases while it cannot work, if it has an `idle` matrix."""


@dataclass(frozen=True)
class Place:
    """A link in its line. Its axes are its sender, its phase and its receiver, where they exist."""

    link: Link
    axes: range
    has_sender: bool
    room: int | None
    """The size of its receiver; None for the destination."""
    rule: Rule

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases stored two flags in place of the rule."""
        holds, drops = state.pop("holds", False), state.pop("drops", False)
        vars(self).update({"rule": HOLD if holds else DROP if drops else WAIT} | state)

    @property
    def axis(self) -> int:
        """That of the phase."""
        return self.axes.start + 1 if self.has_sender else self.axes.start

    def move(self) -> Choice:
        rule = self._finish if self.rule.holds else self._send
        return Choice(
            tuple(
                Move(weight, self.axes, partial(rule, transitions))
                for weight, transitions in _branches(self.link)
            )
        )

    def release(self) -> Move:
        return Move(sympy.S.One, self.axes, self._release)

    def _send(self, transitions: Transitions, *coordinates: Indices) -> tuple[Indices, ...]:
        sender, phase, receiver = self._unpack(coordinates)
        kept, held = self.rule.cross(self.room or 1, sender, receiver)
        runs = (kept != sender) | (held != receiver)
        after, carries = self._look_up(transitions, phase, runs)
        if self.link.runs == "loaded":
            runs |= (sender > 0) & ~carries
        phase = after if self._never_stops else np.where(runs, after, phase)
        return self._pack(np.where(carries, kept, sender), phase, np.where(carries, held, receiver))

    def _finish(self, transitions: Transitions, *coordinates: Indices) -> tuple[Indices, ...]:
        sender, phase, receiver = self._unpack(coordinates)
        held = phase >= self.link.phases
        works = (sender > 0) & ~held
        after, carries = self._look_up(transitions, self._unheld(phase), works)
        copy = self.link.phases + np.searchsorted(self.link.start_phases, after)
        after = np.where(held | works & carries, copy, after)
        return self._pack(sender, np.where(works | self._never_stops, after, phase), receiver)

    @property
    def _never_stops(self) -> bool:
        return self.link.runs == "always" or self.link.idle is not None

    def visits(self, loaded: bool, full: bool) -> int:
        """A bound on its long-run phases. A service that cannot run is where a packet left it."""
        link, rule = self.link, self.rule
        waits = rule.lossless and not rule.holds
        stopped = not loaded or (full and link.runs != "loaded" and waits)
        held = len(link.start_phases) if rule.holds and loaded and full else 0
        return held + (len(link.start_phases) if stopped else link.phases)

    def _release(self, *coordinates: Indices) -> tuple[Indices, ...]:
        sender, phase, receiver = self._unpack(coordinates)
        freed = (phase >= self.link.phases) & (receiver < (self.room or 1))
        sent = freed & (sender > 0)
        phase = np.where(freed, self._unheld(phase), phase)
        return self._pack(sender - sent, phase, receiver + sent)

    def _unheld(self, phase: Indices) -> Indices:
        return np.array([*range(self.link.phases), *self.link.start_phases])[phase]

    def _look_up(
        self, transitions: Transitions, phase: Indices, works: Any
    ) -> tuple[Indices, Indices]:
        count = self.link.phases
        rows = [transitions.get(i, (i % count, False)) for i in range(2 * count)]
        row = phase if self.link.idle is None else phase + count * ~works
        after, carries = (np.array(column)[row] for column in zip(*rows, strict=True))
        return after, carries

    def _unpack(self, coordinates: tuple[Indices, ...]) -> tuple[Indices, Indices, Indices]:
        """The source always has a packet, and the destination is always empty."""
        phase = coordinates[1 if self.has_sender else 0]
        sender = coordinates[0] if self.has_sender else np.ones_like(phase)
        return sender, phase, np.zeros_like(phase) if self.room is None else coordinates[-1]

    def _pack(self, sender: Indices, phase: Indices, receiver: Indices) -> tuple[Indices, ...]:
        before = (sender,) if self.has_sender else ()
        return (*before, phase) if self.room is None else (*before, phase, receiver)


@lru_cache(maxsize=256)
def _branches(link: Link) -> list[tuple[sympy.Expr, Transitions]]:
    """Transitions of equal weight from different phases share a branch, to keep them few."""
    found: list[tuple[sympy.Expr, Transitions]] = []
    for carries, matrix in ((True, link.moving), (False, link.quiet + (link.idle or ()))):
        for i, row in enumerate(matrix):
            for j, weight in enumerate(row):
                if weight != 0 and (carries or i % link.phases != j):
                    shared = [x for other, x in found if other == weight and i not in x]
                    if not shared:
                        found.append((weight, {}))
                    (shared[0] if shared else found[-1][1])[i] = (j, carries)
    # A link that never acts still needs its move.
    return found or [(sympy.S.Zero, {})]
