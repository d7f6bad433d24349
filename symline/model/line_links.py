"""The part of a `Line` that says what kind of links it has."""

from dataclasses import dataclass
from functools import cached_property

import sympy

from symline.base.errors import InputError
from symline.model import link_names
from symline.model.link_names import Gilbert
from symline.model.links import Link


@dataclass(frozen=True, init=False, repr=False)
class LineLinks:
    """The links as they were given. An option that is not in use is None."""

    speeds: tuple[sympy.Expr, ...]
    """Each link's long-run success probability p_i, or its rate λ_i in continuous time."""
    continuous: bool
    burst: tuple[sympy.Expr | None, ...] | None = None
    gilbert: tuple[Gilbert, ...] | None = None
    erlang: tuple[int, ...] | None = None
    own_links: tuple[Link | None, ...] | None = None
    """The links with memory that were given as matrices."""
    holding: tuple[int, ...] = ()
    """The links that block after service, counted from 0."""

    @property
    def hops(self) -> int:
        """The number of links."""
        return len(self.speeds)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Every link as matrices, whichever way it was given."""
        return tuple(map(self._link, range(self.hops)))

    def _link(self, i: int) -> Link:
        if self.own_links and (own := self.own_links[i]):
            return own
        if self.gilbert:
            return link_names.gilbert_link(self.gilbert[i])
        if self.burst and (length := self.burst[i]) is not None:
            return link_names.burst_link(self.speeds[i], length)
        if self.erlang and self.erlang[i] > 1:
            return link_names.erlang_link(self.speeds[i], self.erlang[i], self.continuous)
        return link_names.memoryless_link(self.speeds[i], self.continuous)

    @property
    def blocking(self) -> tuple[str, ...]:
        """For each link, "before" or "after" service."""
        holding = set(self.holding)
        return tuple("after" if i in holding else "before" for i in range(self.hops))

    @cached_property
    def is_memoryless(self) -> bool:
        """Whether no link has phases and none blocks after service, as in the paper's model."""
        plain = not (self.burst or self.gilbert or self.erlang or self.own_links)
        return not self.holding and (plain or all(link.phases == 1 for link in self.links))

    @property
    def only_channels(self) -> bool:
        """Whether every link's outcomes are the same whatever the buffers hold."""
        return self.is_memoryless or not (self.holding or self._services)

    @property
    def _services(self) -> list[int]:
        return [i for i, link in enumerate(self.links) if link.runs != "always"]

    def require_memoryless(self, job: str) -> None:
        if not self.is_memoryless:
            phased = [i for i, link in enumerate(self.links) if link.phases > 1]
            rule = "memoryless links and blocking before service"
            raise InputError(f"{job} assumes {rule}, but {self._exception(phased)}")

    def require_channels(self, job: str) -> None:
        if not self.only_channels:
            rule = "links whose outcomes do not depend on the buffers"
            raise InputError(f"{job} assumes {rule}, but {self._exception(self._services)}")

    def _exception(self, phased: list[int]) -> str:
        if not phased:
            return f"link {self.holding[0] + 1} blocks after service"
        link = self.links[phased[0]]
        kind = "channel with memory" if link.runs == "always" else "service"
        return f"link {phased[0] + 1} is a {kind}, of {link.phases} phases"

    @property
    def phase_counts(self) -> list[int]:
        """For each link, its phases and those in which it can hold a finished packet."""
        rules = zip(self.links, self.blocking, strict=True)
        return [x.phases + (rule == "after") * len(x.start_phases) for x, rule in rules]
