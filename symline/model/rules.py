"""What a link does about a full receiver, and the order in which an epoch's links act.

A rule is one function, from the receiver's size and the two occupancies to the occupancies after
the link has succeeded. It is written with + - * & | ~ and comparisons alone, where a truth counts
as 1 or 0. So it runs unchanged on NumPy arrays, which give the chain; on the unknowns of
`proofs.integers`, which give Z3 its questions; and on the text of a PRISM model.
"""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from symline.base.errors import InputError, quoted

LinkRule = Callable[[Any, Any, Any], tuple[Any, Any]]
"""(room, sender, receiver) → (sender, receiver), where `room` is the receiver's size."""

_LARGEST_TRIED = 4
"""A new rule is tried on buffers up to this size: enough for empty, full and two levels between."""


@dataclass(frozen=True, repr=False)
class Rule:
    """A link's rule for a full receiver, to give to `Line` as its `blocking`.

    The source counts as a sender with one packet. The last link needs no rule, since the
    destination is never full. Each property is a promise for all sizes, which spares work or
    allows more; it is tried on small buffers only. Leaving one out is always safe.

    Parameters
    ----------
    name : str
        For messages.
    cross : callable
        ``cross(room, sender, receiver)`` gives the two occupancies after the link has succeeded.
        Use only ``+ - * & | ~`` and comparisons. A service works only while this would change
        something. To be pickled, it must be a function at the top of a module.
    eager : bool
        One packet crosses whenever there is one and there is room, and an empty sender does
        nothing. Then the recurrent states are often known without a search.
    lossless : bool
        No packet is lost, so Little's law gives the mean delay.
    one_packet : bool
        Only the packet that is being sent can move or be lost. The parallel update needs this.
    holds : bool
        The link serves a packet even when there is no room, and then holds it until there is.
        It needs the other three properties.

    Raises
    ------
    InputError
        If, on small buffers, an occupancy leaves its range or a promise is broken.

    Examples
    --------
    >>> def cross(room, sender, receiver):
    ...     moves = (sender > 0) & (receiver + 2 <= room)
    ...     return sender - moves, receiver + moves
    >>> Rule("two free slots", cross, lossless=True, one_packet=True)
    <Rule 'two free slots'>
    """

    name: str
    cross: LinkRule
    _: KW_ONLY
    eager: bool = False
    lossless: bool = False
    one_packet: bool = False
    holds: bool = False

    def __post_init__(self) -> None:
        if self.holds and not (self.eager and self.lossless and self.one_packet):
            raise InputError("a rule that holds packets must be eager, lossless and one_packet")
        for room in range(1, _LARGEST_TRIED + 1):
            self._try_on(room)

    def _try_on(self, room: int) -> None:
        sender, receiver = np.indices((_LARGEST_TRIED + 1, room + 1))
        kept, held = self.cross(room, sender, receiver)
        left, gained = sender - kept, held - receiver
        promises = {"keep the occupancies in range": (kept >= 0) & (held >= 0) & (held <= room)}
        if self.eager:
            is_free = (sender == 0) | (receiver < room)
            promises["be eager"] = ~is_free | (left == (sender > 0)) & (gained == left)
        if self.lossless:
            promises["be lossless"] = gained == left
        if self.one_packet:
            promises["touch one packet only"] = (gained >= 0) & (gained <= left) & (left <= 1)
        for promise, is_kept in promises.items():
            if not np.all(is_kept):
                sending, receiving = np.argwhere(~is_kept)[0]
                raise InputError(
                    f"the rule {quoted(self.name)} must {promise}, but fails when the sender has "
                    f"{sending} and the receiver {receiving} of {room}"
                )

    def __repr__(self) -> str:
        return f"<Rule {self.name!r}>"


def _wait_if_full(room: Any, sender: Any, receiver: Any) -> tuple[Any, Any]:
    moved = (sender > 0) & (receiver < room)
    return sender - moved, receiver + moved


def _drop_if_full(room: Any, sender: Any, receiver: Any) -> tuple[Any, Any]:
    sent = sender > 0
    return sender - sent, receiver + (sent & (receiver < room))


WAIT = Rule("before", _wait_if_full, eager=True, lossless=True, one_packet=True)
"""Blocking before service, or communication blocking: the paper's exact chain (EMC)."""
HOLD = Rule("after", _wait_if_full, eager=True, lossless=True, one_packet=True, holds=True)
"""Blocking after service, or manufacturing blocking."""
DROP = Rule("drop", _drop_if_full, eager=True, one_packet=True)
"""A loss system: the paper's approximate chain (AMC)."""

NAMED_RULES = {rule.name: rule for rule in (WAIT, HOLD, DROP)}

RULES: dict[str, LinkRule] = {"emc": WAIT.cross, "amc": DROP.cross}
"""What a `chain` argument may name. See `Line.for_chain`."""


@dataclass(frozen=True)
class Update:
    """The order of update in discrete time. In neither can a packet cross two links at once."""

    name: str
    frees_room: bool
    """Whether a packet that leaves a relay makes room for another in the same epoch."""


SEQUENTIAL = Update("sequential", frees_room=True)
"""The links act in turn, last first: the paper's transmit-first mode."""
PARALLEL = Update("parallel", frees_room=False)
"""Every link sees the occupancies as they were when the epoch began."""

NAMED_UPDATES = {update.name: update for update in (SEQUENTIAL, PARALLEL)}
