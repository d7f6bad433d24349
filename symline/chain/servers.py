"""The moves of a link with several servers.

With k servers in a phase, each of its transitions has k times its rate. That takes one branch for
each binary digit of k, so a hundred servers need seven.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy

from symline.chain.model import Choice, Indices, Move
from symline.chain.phased import Place
from symline.model.stations import Station


@dataclass(frozen=True)
class Pool(Place):
    """A station in its line. With a single arrangement it has no axis of its own."""

    station: Station

    def move(self) -> Choice:
        link, phases = self.link, range(self.link.phases)
        kinds = (link.moving, True, True), (link.quiet, False, True), (link.idle, False, False)
        branches = tuple(
            Move(2**bit * rates[i][j], self.axes, partial(self._act, bit, i, j, carries, working))
            for rates, carries, working in kinds
            if rates
            for i in phases
            for j in phases
            if rates[i][j] != 0 and (carries or i != j)
            for bit in range(self.station.servers.bit_length())
        )
        return Choice(branches or (Move(sympy.S.Zero, self.axes, _stay),))

    def _act(
        self, bit: int, before: int, after: int, carries: bool, working: bool, *values: Indices
    ) -> tuple[Indices, ...]:
        sender, phase, receiver = self._unpack(values)
        station = self.station
        count = station.arrangements[phase, before]
        if before == station.rest:
            busy = np.minimum(sender, station.servers) if self.has_sender else station.servers
            count = np.maximum(busy - station.arrangements.sum(axis=1)[phase], 0)
        kept, held = self.rule.cross(self.room or 1, sender, receiver)
        works = sender > 0 if station.holds else (kept != sender) | (held != receiver)
        acts = (works == working) & (count >> bit & 1 == 1)
        if carries and station.holds:
            after, carries = self.link.phases, False
        sends = acts & carries
        phase = np.where(acts, self._one_server(before, after)[phase], phase)
        return self._pack(np.where(sends, kept, sender), phase, np.where(sends, held, receiver))

    def _release(self, *values: Indices) -> tuple[Indices, ...]:
        """A jump frees at most one slot of each relay, so one packet is enough."""
        sender, phase, receiver = self._unpack(values)
        freed = (phase >= self.station.unheld) & (receiver < (self.room or 1))
        sent = freed & (sender > 0)
        phase = np.where(freed, self._one_server(self.link.phases, self.station.rest)[phase], phase)
        return self._pack(sender - sent, phase, receiver + sent)

    def _one_server(self, before: int, after: int) -> Indices:
        """For each arrangement, the one in which a server has changed its phase, if one can."""
        changed = self.station.arrangements.copy()
        numbers = {row.tobytes(): k for k, row in enumerate(changed)}
        changed[:, before] -= 1
        changed[:, after] += 1
        changed[:, self.station.rest] = 0
        return np.array([numbers.get(row.tobytes(), k) for k, row in enumerate(changed)])

    def _unpack(self, coordinates: tuple[Indices, ...]) -> tuple[Indices, Indices, Indices]:
        if self.station.phases == 1:
            at = int(self.has_sender)
            coordinates = (*coordinates[:at], 0 * coordinates[0], *coordinates[at:])
        return super()._unpack(coordinates)

    def _pack(self, sender: Indices, phase: Indices, receiver: Indices) -> tuple[Indices, ...]:
        packed, at = super()._pack(sender, phase, receiver), int(self.has_sender)
        return packed if self.station.phases > 1 else (*packed[:at], *packed[at + 1 :])

    def visits(self, loaded: bool, full: bool) -> int:
        if not loaded:
            return 1
        return self.station.phases if full else self.station.unheld


def _stay(*values: Indices) -> tuple[Indices, ...]:
    return values
