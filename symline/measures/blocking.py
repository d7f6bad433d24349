"""How often a link is blocked or starved, as weighted events, so that nothing is subtracted."""

from dataclasses import dataclass

import numpy as np
import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.errors import InputError, LimitError
from symline.measures.means import AtRelay, InPhase, Mean, by_phase
from symline.model.line import Line
from symline.model.rules import DROP

_MOST_TERMS = 4096
_NEVER, _ALWAYS = Mean(()), Mean.of([])


@dataclass(frozen=True)
class Starvation:
    """Gives the chance that a link's sender is empty. Links count from 0."""

    link: int

    def __call__(self, line: Line) -> list[Mean]:
        _require_link(self.link, line)
        return [Mean.of([AtRelay(self.link - 1, stop=1)]) if self.link else _NEVER]


@dataclass(frozen=True)
class Blocking:
    """Gives the two means whose `share` is a link's blocking probability.

    A channel counts its packets; a service counts the time of its servers.
    """

    link: int

    def __call__(self, line: Line) -> list[Mean]:
        link = self.link
        _require_link(link, line)
        line.require_named_rules("a blocking probability")
        if link == line.hops - 1:
            return [_NEVER, _ALWAYS]
        own = line.links[link]
        if station := line.stations.get(link):
            counts, holding = range(1, station.servers + 1), station.arrangements[:, -1]
        else:
            counts, holding = range(1, 2), 1 * (np.arange(line.phase_counts[link]) >= own.phases)
        # Both count servers, as sums of the events "at least k".
        loaded = Mean.of(*([AtRelay(link - 1, start=k)] for k in counts))
        tries = loaded if link else Mean.of([], weight=len(counts))
        if link in line.holding:
            held = (tuple(np.flatnonzero(holding >= k).tolist()) for k in counts)
            return [Mean.of(*([InPhase(link, phases)] for phases in held)), tries]
        if own.phases > 1 and own.runs == "always":
            tries = _product(tries, by_phase(link, own.sending))
        return [_stays_full(line, link, tries), tries]


@dataclass(frozen=True)
class UpAndStarved:
    """Gives the starvation of production-line books: the machine is up, and its buffer empty."""

    link: int

    def __call__(self, line: Line) -> list[Mean]:
        return [_up(self.link, line) * Starvation(self.link)(line)[0]]


@dataclass(frozen=True)
class UpAndBlocked:
    """Gives their blockage: the machine is up and finds no room, whether it is starved or not."""

    link: int

    def __call__(self, line: Line) -> list[Mean]:
        up = _up(self.link, line)
        if self.link in (*line.holding, line.hops - 1):
            return Blocking(self.link)(line)[:1]
        line.require_named_rules("a blockage")
        return [_stays_full(line, self.link, up)]


def _up(link: int, line: Line) -> Mean:
    """A Bernoulli machine is up when it succeeds, and a service that never fails always is."""
    _require_link(link, line)
    has_memory = line.links[link].phases > 1 and not (line.continuous and line.erlang)
    if has_memory or line.failure or line.servers or line.own_links:
        raise InputError(
            "books differ on blockage and starvation where links have memory, failures or several "
            "servers.\nTry --column, to say what is meant: blocking1, starvation2, prob(n1 == m1)."
        )
    return _ALWAYS if line.continuous else Mean.of([], weight=line.speeds[link])


def share(means: list[N], lift: NumberSystem[N], /) -> N:
    """A link that never tries is never blocked."""
    blocked, tries = means
    return blocked / tries if tries else lift(sympy.S.Zero)


def _require_link(link: int, line: Line) -> None:
    if not 0 <= link < line.hops:
        raise InputError(f"there is no link {link + 1}; the line has {line.hops}")


def _stays_full(line: Line, link: int, so_far: Mean) -> Mean:
    """The event `so_far`, and that the link's receiver is still full at the link's turn.

    In the sequential update, that is so if the relays from it to some j are all full, the links
    between them succeed but wait, and the link after j erases.
    """
    found, rules = _NEVER, line.rules
    for relay in range(link, line.hops - 1):
        so_far = _product(so_far, Mean.of([AtRelay(relay, start=-1)]))
        if line.continuous or not line.update.frees_room:
            return so_far
        sending = line.links[relay + 1].sending
        found += _product(so_far, by_phase(relay + 1, [1 - x for x in sending]))
        if rules[relay + 1] == DROP:
            break
        so_far = _product(so_far, by_phase(relay + 1, sending))
    return found


def _product(left: Mean, right: Mean) -> Mean:
    if len(left.terms) * len(right.terms) > _MOST_TERMS:
        raise LimitError(
            f"a blocking probability on this line is a sum of over {_MOST_TERMS:,} events, one for "
            "each combination of the later links' phases.\nTry a shorter line, or symline simulate."
        )
    return left * right
