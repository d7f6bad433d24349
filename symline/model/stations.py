"""A link with several equal servers, in continuous time.

The servers take the sender's first packets. Nothing tells them apart, so a station's phase is an
*arrangement*: how many servers are in each phase of the service, and how many hold a finished
packet. A server without a packet rests in the one phase in which a service begins. That phase is
not counted, since the sender's occupancy tells how many servers are busy in it.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symline.base.errors import InputError, LimitError
from symline.model.links import Link
from symline.model.phases import phase_law

MAX_SERVERS = 1000
_MOST_ARRANGEMENTS = 10_000


@dataclass(frozen=True)
class Station:
    link: Link
    """One server."""
    servers: int
    """As many as can be busy at once."""
    holds: bool

    def check(self, number: int) -> None:
        link = self.link
        if link.phases > 1 and (link.runs != "working" or len(link.start_phases) > 1):
            raise InputError(
                f"link {number} has several servers, whose phases would differ while they are "
                "idle, so it would matter which of them gets a packet.\n"
                "They must fail or change only while working, and begin in one phase."
            )
        if self.phases > _MOST_ARRANGEMENTS:
            raise LimitError(
                f"the servers of link {number} can be in over {_MOST_ARRANGEMENTS:,} combinations "
                "of phases.\nThis limit is fixed: try fewer servers or phases."
            )

    @property
    def rest(self) -> int:
        return self.link.start_phases[0]

    @property
    def phases(self) -> int:
        """The number of arrangements."""
        return math.comb(self.servers + self.link.phases - 1 + self.holds, self.servers)

    @property
    def unheld(self) -> int:
        """So many arrangements, the first ones, hold no finished packet."""
        return math.comb(self.servers + self.link.phases - 1, self.servers)

    @cached_property
    def arrangements(self) -> NDArray[np.int64]:
        """[arrangement, phase], with 0 for the resting phase, and a last column for those held."""
        held = self.link.phases
        places = [self.rest, *(x for x in range(held + self.holds) if x != self.rest)]
        picks = itertools.combinations_with_replacement(places, self.servers)
        counts = np.array([np.bincount(x, minlength=held + 1) for x in picks])
        counts[:, self.rest] = 0
        return counts[np.argsort(counts[:, held], kind="stable")]

    @property
    def law(self) -> tuple[float, ...]:
        """Of the arrangements, while every server is busy and nothing stops them."""
        from scipy.stats import multinomial

        counts = self.arrangements[: self.unheld, :-1].copy()
        counts[:, self.rest] = self.servers - counts.sum(axis=1)
        each = list(map(float, phase_law(self.link.quiet, self.link.moving)))
        return tuple(multinomial.pmf(counts, self.servers, each).tolist())
