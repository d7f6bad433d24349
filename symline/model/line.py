"""The model: a line of h lossy links with a finite buffer at each of its h − 1 relays."""

import functools
import inspect
import json
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ParamSpec, TypeVar

import sympy

from symline.base.errors import InputError, quoted
from symline.base.files import write_new
from symline.base.parameters import Count, Parameter, Parameters, read_choice
from symline.model import line_input, link_names
from symline.model.line_file import FORMAT, LineFile, as_json, with_file
from symline.model.line_input import MAX_BUFFER as MAX_BUFFER
from symline.model.line_input import MAX_HOPS as MAX_HOPS
from symline.model.line_input import Links, Rules, Size
from symline.model.link_names import Gilbert
from symline.model.links import Link
from symline.model.machines import machine
from symline.model.polynomial_text import read_polynomial
from symline.model.rules import DROP, HOLD, NAMED_RULES, RULES, SEQUENTIAL, WAIT, Rule, Update
from symline.model.stations import Station

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


@dataclass(frozen=True, init=False, repr=False, kw_only=True)
class Line:
    """A line network: its links, and the buffer size of each relay between them.

    Describe the links by one of `erasures`, `success`, `rates` and `gilbert`; with none, the
    erasures are the symbols e1, e2, … Each list may be comma-separated text. A single value is
    repeated to fit, and so is the value before a ``...``. A link's parameter may be a symbol or a
    polynomial in symbols, such as "1 - 2*x".

    Parameters
    ----------
    erasures : list, optional
        Each link's erasure probability ε_i, or a `Link` with matrices of its own.
    buffers : list
        The size m_i of each relay, which counts the packet in service.
    success : list, optional
        The same as `erasures`, as 1 − ε_i.
    rates : list, optional
        Each link's rate λ_i in continuous time, or a `Link`.
    step : number, optional
        Turns the rates into ε_i = 1 − λ_i·τ. Throughputs and mean delays keep the rates' unit.
    hops : int, optional
        The number of links, to which single values are repeated.
    burst : list, optional
        The mean length of a run of erasures, whose long-run share stays ε_i. None or "-" leaves
        a link memoryless.
    gilbert : list, optional
        "P,R,EG,EB" for all links, or one such for each. Good turns bad with probability P and
        bad turns good with R; the erasure probability is EG when good and EB when bad.
    erlang : list, optional
        With `rates`: the number of equal phases of a service, whose mean stays 1/λ_i.
    blocking : list of {"before", "after", "drop"} or Rule, optional
        What a link does about a full receiver. It waits for room before it serves a packet; or,
        with `rates`, serves it and then holds it in its sender's buffer; or loses it.
    update : {"sequential", "parallel"}, optional
        In discrete time: the links act in turn, last first, or all see the occupancies as they
        were when the epoch began.
    failure, repair : list, optional
        A link breaks down and is mended, with these chances in an epoch or at these rates. Its
        erasure or rate is then that while it is up. None or "-" leaves a link reliable.
    fails : list of {"working", "always"}, optional
        Whether a link fails only while it could work on a packet, or at any time.
    servers : list, optional
        In continuous time: the number of servers of each link. The rate, the phases and the
        failures are then those of one server, and the buffer counts the packets in service.
    line_file : path or dict, optional
        A line from `save` or `to_json`. Any other argument takes the place of the file's.

    Raises
    ------
    InputError
        If a value breaks its rule, or the lists do not fit one another.

    Examples
    --------
    >>> Line(erasures="1/4", buffers=[5, 5])
    Line(erasures=['1/4', '1/4', '1/4'], buffers=[5, 5])
    >>> Line(rates="2*a,1,...,b", buffers=3, hops=4)
    Line(rates=['2*a', '1', '1', 'b'], buffers=[3, 3, 3])
    >>> Line(rates="1,2", buffers=[2], erlang="1,3", blocking="after").is_memoryless
    False
    """

    speeds: tuple[sympy.Expr, ...]
    """Each link's long-run success probability p_i, or its rate λ_i in continuous time. That is
    for one server that never fails; `limits` has what a link can carry."""
    continuous: bool
    burst: tuple[sympy.Expr | None, ...] | None = None
    gilbert: tuple[Gilbert, ...] | None = None
    erlang: tuple[int, ...] | None = None
    own_links: tuple[Link | None, ...] | None = None
    """The links with memory that were given as matrices."""
    given_rules: tuple[Rule, ...] | None = None
    """None if every link waits. Read `rules` instead."""
    update: Update = SEQUENTIAL
    failure: tuple[sympy.Expr | None, ...] | None = None
    repair: tuple[sympy.Expr | None, ...] | None = None
    fails: tuple[str | None, ...] | None = None
    servers: tuple[int, ...] | None = None
    """None if every link has one."""
    sizes: tuple[Size, ...]
    """The buffer sizes as given: whole numbers, or a symbol for one of them."""
    step: sympy.Expr | None

    def __init__(
        self,
        erasures: Links | None = None,
        buffers: Parameters | None = None,
        *,
        success: Links | None = None,
        rates: Links | None = None,
        step: Parameter | None = None,
        hops: Count | None = None,
        burst: Parameter | Iterable[Parameter | None] | None = None,
        gilbert: Parameters | Iterable[Parameters] | None = None,
        erlang: Count | Iterable[Count | None] | None = None,
        blocking: Rules | None = None,
        update: str | Update | None = None,
        failure: Parameter | Iterable[Parameter | None] | None = None,
        repair: Parameter | Iterable[Parameter | None] | None = None,
        fails: str | Iterable[str | None] | None = None,
        servers: Count | Iterable[Count | None] | None = None,
        line_file: LineFile | None = None,
    ) -> None:
        given = with_file({name: x for name, x in locals().items() if name != "self"})
        vars(self).update(line_input.read_line(given))
        self._check_symbols()
        self._check_links()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases stored the links that hold, in place of the rules."""
        vars(self).update(state)
        if self.holding and not self.given_rules:
            rules = (HOLD if i in self.holding else WAIT for i in range(self.hops))
            vars(self).update(given_rules=tuple(rules))

    @classmethod
    def of_links(cls, *, hops: Count | None = None, **links: Any) -> "Line":
        """A line with unit buffers, where only the links matter. It takes `Line`'s keywords."""
        links = with_file(links | {"hops": hops})
        single: dict[str, Any] = {x: links.pop(x) for x in ("step", "update", "hops") if x in links}
        lists = {name: line_input.listed(x, name) for name, x in links.items() if name != "buffers"}
        count = max(map(line_input.fixed_length, lists.values()), default=0)
        if "hops" not in single and not count:
            raise InputError("the number of links is open; list every link, or set hops")
        links = {"buffers": 1, "hops": count, **single, **lists}
        return cls(**links)

    @classmethod
    def from_json(cls, data: LineFile) -> "Line":
        """The line of a dictionary from `to_json`, or of the file at a path."""
        return cls(line_file=data)

    def to_json(self) -> dict[str, Any]:
        """The whole line, for `from_json`. Symbols keep their names, but not their assumptions.

        Examples
        --------
        >>> Line("1/2", [3]).to_json()
        {'format': 'symline-line-1', 'erasures': ['1/2', '1/2'], 'buffers': [3]}
        """
        data = {"format": FORMAT} | {name: as_json(x) for name, x in self.keywords.items()}
        if set(map(str, self.from_json(data).all_symbols)) != set(map(str, self.all_symbols)):
            raise InputError("a file can hold only symbols whose names are single words")
        return data

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write `to_json` into a file, which replaces another only with `force`."""
        fields = (f"  {json.dumps(name)}: {json.dumps(x)}" for name, x in self.to_json().items())
        write_new(path, "{\n" + ",\n".join(fields) + "\n}\n", force=force)

    def _check_symbols(self) -> None:
        if (free := sum(not isinstance(size, int) for size in self.sizes)) > 1:
            raise InputError(f"{free} buffer sizes are symbols; all but one must be whole numbers")
        for name, count in Counter(symbol.name for symbol in self.symbols).items():
            if count > 1:
                raise InputError(f"two different symbols are both named {quoted(name)}")
        if self.buffer_symbol is not None and self.buffer_symbol.name in map(str, self.symbols):
            raise InputError(f"{self.buffer_symbol} cannot name both a buffer and a link")

    def _check_links(self) -> None:
        if self.failure:
            _ = self.links  # Making a machine checks it.
        for i, station in self.stations.items():
            station.check(i + 1)
            if not all(rule.one_packet for rule in self.rules):
                raise InputError("several servers need rules that promise one_packet")

    @property
    def hops(self) -> int:
        """The number of links."""
        return len(self.speeds)

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """Every link as matrices, whichever way it was given; of several servers, just one."""
        if not (self.failure and self.repair and self.fails):
            return self.sound_links
        each = zip(self.sound_links, self.failure, self.repair, self.fails, strict=True)
        return tuple(
            machine(link, down * self.epoch, up * self.epoch, when) if down and up else link
            for link, down, up, when in each
        )

    @cached_property
    def sound_links(self) -> tuple[Link, ...]:
        """The same without their failures."""
        return tuple(map(self._link, range(self.hops)))

    @cached_property
    def stations(self) -> dict[int, Station]:
        """The links with several servers, counted from 0. None has more than its sender's slots."""
        found, rules = {}, self.rules
        for i, count in enumerate(self.servers or ()):
            if count > 1:
                size = self.sizes[i - 1] if i else None
                busy = min(count, size) if isinstance(size, int) else count
                found[i] = Station(self.links[i], busy, rules[i].holds)
        return found

    @property
    def most_speed(self) -> sympy.Expr:
        """For a numeric line: a bound on what it carries in an epoch, whatever its buffers are."""
        counts = self.servers or (1,) * self.hops
        return min(c * x.most_speed for c, x in zip(counts, self.links, strict=True))

    @property
    def gains_by_waiting(self) -> bool:
        """Whether some link might work better for having been kept waiting."""
        mixed = self.failure and any(link.runs == "partly" for link in self.links)
        return bool(self.own_links or mixed)

    @property
    def limits(self) -> tuple[sympy.Expr, ...]:
        """What each link carries in a unit of time if it is never starved and never blocked."""
        if not (self.failure or self.servers):
            return self.rates
        counts = self.servers or (1,) * self.hops
        return tuple(c * x.speed / self.epoch for c, x in zip(counts, self.links, strict=True))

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
    def rules(self) -> tuple[Rule, ...]:
        """Each link's rule for a full receiver. The last link never meets one, so it has WAIT."""
        return self.given_rules or (WAIT,) * self.hops

    @property
    def blocking(self) -> tuple[str, ...]:
        """The names of the rules, such as "before" or "after" service."""
        return tuple(rule.name for rule in self.rules)

    @cached_property
    def holding(self) -> tuple[int, ...]:
        """The links that block after service, counted from 0."""
        return tuple(i for i, rule in enumerate(self.given_rules or ()) if rule.holds)

    @property
    def phase_counts(self) -> list[int]:
        """For each link, its phases and those in which it can hold a finished packet."""
        if not (self.has_phases or self.holding):
            return [1] * self.hops
        return [
            self.stations[i].phases
            if i in self.stations
            else link.phases + (len(link.start_phases) if rule.holds else 0)
            for i, (link, rule) in enumerate(zip(self.links, self.rules, strict=True))
        ]

    @property
    def has_phases(self) -> bool:
        """Whether some link has memory of its own, whatever the rules are."""
        may_have = self.burst or self.gilbert or self.erlang or self.own_links or self.failure
        return bool(may_have) and self._most_phases > 1

    @cached_property
    def _most_phases(self) -> int:
        return max(link.phases for link in self.links)

    @property
    def _in_turn(self) -> bool:
        """Whether the update is sequential, and every link has one server."""
        return self.update.frees_room and not self.servers

    @property
    def all_wait(self) -> bool:
        """Whether single servers wait before service, in the sequential order, as in the paper."""
        return self.given_rules is None and self._in_turn

    @property
    def all_drop(self) -> bool:
        """Whether single servers drop at every full relay, in the sequential order."""
        return self._in_turn and all(rule == DROP for rule in self.rules[:-1])

    @property
    def all_block(self) -> bool:
        """Whether single servers block, before or after service, in the sequential order."""
        return self._in_turn and all(x in (WAIT, HOLD) for x in self.given_rules or ())

    @property
    def is_lossless(self) -> bool:
        """Whether the rules promise to lose no stored packet, as Little's law needs."""
        first, *others = self.given_rules or (WAIT,)
        return (first.lossless or first.one_packet) and all(rule.lossless for rule in others)

    @property
    def is_memoryless(self) -> bool:
        """Whether this is the paper's model: no link has phases, and all wait."""
        return self.all_wait and not self.has_phases

    @property
    def only_channels(self) -> bool:
        """Whether all links wait, and their outcomes are the same whatever the buffers hold."""
        return self.all_wait and not (self.has_phases and self._services)

    @property
    def _services(self) -> list[int]:
        return [i for i, link in enumerate(self.links) if link.runs != "always"]

    @property
    def buffer_symbol(self) -> sympy.Symbol | None:
        """The symbol that stands for a buffer size, if there is one."""
        return next((size for size in self.sizes if not isinstance(size, int)), None)

    @property
    def buffers(self) -> tuple[int, ...]:
        """The sizes m_i as whole numbers."""
        if self.buffer_symbol is not None:
            raise InputError(
                f"the buffer size is the symbol {self.buffer_symbol}; this needs a number"
            )
        return self.sizes

    @property
    def success(self) -> tuple[sympy.Expr, ...]:
        """The probabilities p_i = 1 − ε_i."""
        self.require_discrete()
        return self.speeds

    @property
    def erasures(self) -> tuple[sympy.Expr, ...]:
        """The erasure probabilities ε_i."""
        return tuple(1 - p for p in self.success)

    @property
    def epoch(self) -> sympy.Expr:
        """The length of an epoch, which is the step, or else 1."""
        return sympy.Integer(1) if self.step is None else self.step

    @property
    def rates(self) -> tuple[sympy.Expr, ...]:
        """The same as `speeds`, in a unit of time."""
        return self.speeds if self.step is None else tuple(x / self.step for x in self.speeds)

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the links and the step, in order of appearance."""
        given = [x for parts in self.gilbert for x in parts] if self.gilbert else self.speeds
        options = (*(self.burst or ()), *(self.failure or ()), *(self.repair or ()))
        lengths = (x for x in options if x is not None)
        entries = (x for link in self.own_links or () if link for x in link.entries)
        found = (sorted(x.free_symbols, key=str) for x in (*given, *lengths, *entries, self.epoch))
        return tuple(dict.fromkeys(symbol for group in found for symbol in group))

    @property
    def all_symbols(self) -> tuple[sympy.Symbol, ...]:
        """The same as `symbols`, with a buffer's symbol too."""
        return self.symbols if self.buffer_symbol is None else (*self.symbols, self.buffer_symbol)

    @property
    def is_numeric(self) -> bool:
        return not self.all_symbols

    def fresh_symbol(self, name: str) -> sympy.Symbol:
        """A symbol that the line does not use: the name, with underscores if need be."""
        while name in map(str, self.all_symbols):
            name += "_"
        return sympy.Symbol(name)

    @property
    def state_count(self) -> int:
        """The number of occupancy vectors, times that of the links' phases if they have any."""
        return math.prod(size + 1 for size in self.buffers) * math.prod(self.phase_counts)

    def require_blocking(self, job: str) -> None:
        """Refuse unless `all_block`."""
        if not self.all_block:
            rule = "single servers that wait for room and act in turn"
            raise InputError(f"{job} assumes {rule}, but {self._other_rule(WAIT, HOLD)}")

    def require_named_rules(self, job: str) -> None:
        named = NAMED_RULES.values()
        if any(rule not in named for rule in self.given_rules or ()):
            rule = "links that wait, hold or drop"
            raise InputError(f"{job} assumes {rule}, but {self._other_rule(*named)}")

    def require_lossless(self, job: str) -> None:
        if not self.is_lossless:
            lossless = (rule for rule in self.rules if rule.lossless)
            raise InputError(
                f"{job} assumes that no packet is lost, but {self._other_rule(*lossless)}"
            )

    def require_memoryless(self, job: str, advice: str = "") -> None:
        if not self.is_memoryless:
            phased = [i for i, link in enumerate(self.links) if link.phases > 1]
            rule = "memoryless links and blocking before service"
            raise InputError(f"{job} assumes {rule}, but {self._other_link(phased)}{advice}")

    def require_channels(self, job: str) -> None:
        if not self.only_channels:
            self.require_blocking(job)
            rule = "links whose outcomes do not depend on the buffers"
            raise InputError(f"{job} assumes {rule}, but {self._other_link(self._services)}")

    def _other_link(self, phased: list[int]) -> str:
        """In words: the first of these links, or else what differs from the paper's rules."""
        if not phased:
            return self._other_rule(WAIT)
        link = self.links[phased[0]]
        if self.failure and self.failure[phased[0]]:
            return f"link {phased[0] + 1} breaks down"
        kind = "channel with memory" if link.runs == "always" else "service"
        return f"link {phased[0] + 1} is a {kind}, of {link.phases} phases"

    def _other_rule(self, *allowed: Rule) -> str:
        """In words: the first link with another rule, or else its servers or the update."""
        for link, rule in enumerate(self.rules, 1):
            if rule not in allowed:
                does = "blocks after service" if rule.holds else f"has the rule {quoted(rule.name)}"
                return f"link {link} {does}"
        for i in self.stations:
            return f"link {i + 1} has several servers"
        return f"the update is {self.update.name}"

    def require_numbers(self, job: str) -> None:
        if not self.is_numeric:
            raise InputError(f"{job} needs numbers, but {self.all_symbols[0]} is a symbol")

    def require_discrete(self) -> None:
        if self.continuous:
            stepless = self.holding or self.own_links or self.servers
            advice = "" if stepless else "; give the rates a step (--step)"
            raise InputError(f"this needs a line in discrete time{advice}")

    def require_deliveries(self) -> None:
        if 0 in self.speeds:
            link = self.speeds.index(0) + 1
            raise InputError(f"link {link} never delivers, so no packet has a finite delay")

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments that make this line, so that ``Line(**line.keywords) == line``."""
        found: dict[str, Any] = {self._form: self._values, "buffers": list(self.sizes)}
        options = {name: getattr(self, name) for name in ("burst", "erlang", "failure", "repair")}
        options["fails"] = self.fails if "always" in (self.fails or ()) else None
        found |= {name: list(values) for name, values in options.items() if values}
        return found | self._rule_keywords | ({} if self.step is None else {"step": self.step})

    @property
    def _rule_keywords(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if self.given_rules:
            found["blocking"] = [x.name if x.name in NAMED_RULES else x for x in self.given_rules]
        if self.update != SEQUENTIAL:
            found["update"] = self.update.name
        if self.servers:
            found["servers"] = list(self.servers)
        return found

    @property
    def _form(self) -> str:
        if self.continuous or self.step is not None:
            return "rates"
        if self.gilbert:
            return "gilbert"
        return "success" if any(p.is_Symbol for p in self.speeds) else "erasures"

    @property
    def _values(self) -> list[sympy.Expr | Link | Gilbert]:
        if self.gilbert:
            return list(self.gilbert)
        values = getattr(self, self._form)
        values = values if self.step is None else map(sympy.cancel, values)
        own = self.own_links or [None] * self.hops
        return [link or value for link, value in zip(own, values, strict=True)]

    def _changed(self, **changes: Any) -> "Line":
        return Line(**(self.keywords | changes), hops=self.hops)

    def with_buffers(self, buffers: Parameters) -> "Line":
        """The same links with other buffer sizes."""
        return self._changed(buffers=buffers)

    def with_blocking(self, blocking: Rules) -> "Line":
        """The same line with another rule for a full receiver, or one for each link."""
        return self._with_rules(blocking, self.update)

    def with_update(self, update: str | Update) -> "Line":
        """The same line with another order of update, "sequential" or "parallel"."""
        return self._with_rules(self.rules, update)

    def _with_rules(self, blocking: Rules, update: str | Update) -> "Line":
        line = self._copy(**line_input.read_rules(self.hops, self.continuous, blocking, update))
        line._check_links()
        return line

    def _copy(self, **changes: Any) -> "Line":
        """With fields that are known to be valid, which spares reading the links again."""
        line = object.__new__(Line)
        vars(line).update({x: getattr(self, x) for x in self.__dataclass_fields__} | changes)
        return line

    def for_chain(self, name: str) -> "Line":
        """The line that a `chain` argument means: this one for "emc", and for "amc" one that drops.

        Any other entry of `RULES` becomes the rule of the links between relays.
        """
        name = read_choice(name, "the chain", RULES)
        if name == "emc":
            return self
        if name != "amc":
            return self.with_blocking([WAIT, *[Rule(name, RULES[name])] * (self.hops - 1)])
        if self.holding:
            raise InputError(
                f"in the dropping chain no link waits, but link {self.holding[0] + 1} blocks after "
                "service"
            )
        return self._copy(given_rules=(DROP,) * (self.hops - 1) + (WAIT,))

    def with_speed(self, link: int, speed: sympy.Expr) -> "Line":
        """The line with one link's success probability, or rate, replaced. Links count from 0.

        Burst lengths, Erlang phases and failures stay. Any other link with memory is
        `Link.scaled`.
        """
        form = "erasures" if self.gilbert else self._form
        values: list[object] = list(self.sound_links if self.gilbert else self._values)
        if isinstance(own := values[link], Link) and own.phases > 1:
            values[link] = own.scaled(speed / own.speed)
        else:
            values[link] = 1 - speed if form == "erasures" else sympy.cancel(speed / self.epoch)
        return self._changed(**{"gilbert": None, form: values})

    def memoryless(self) -> "Line":
        """The line whose links have no phases, but the same long-run speeds and rules."""
        speeds = [link.speed for link in self.links] if self.failure else self.speeds
        if self._form != "rates":
            return Line(success=speeds, buffers=self.sizes, **self._rule_keywords)
        rates = [speed / self.epoch for speed in speeds]
        return Line(rates=rates, buffers=self.sizes, step=self.step, **self._rule_keywords)

    def reversed(self) -> "Line":
        """The links and the relays in the opposite order. A relay keeps its blocking rule."""
        lists = {name: x[::-1] for name, x in self.keywords.items() if isinstance(x, list)}
        return self._changed(**(lists | {"blocking": [*self.rules[-2::-1], WAIT]}))

    def subs(self, values: Mapping[Any, Parameter]) -> "Line":
        """The line with symbols, or their names, replaced by values."""
        known = {str(x): x for x in self.all_symbols}
        for key in values:
            if str(key) not in known:
                raise InputError(f"the line has no symbol {quoted(str(key))}")
        exact = {known[str(key)]: read_polynomial(x, str(key)) for key, x in values.items()}

        def replaced(item: Any) -> object:
            if isinstance(item, list | tuple):
                return [replaced(part) for part in item]
            if isinstance(item, Link):
                return item.subs(exact)
            return item.xreplace(exact) if isinstance(item, sympy.Expr) else item

        return self._changed(**{name: replaced(x) for name, x in self.keywords.items()})

    def __repr__(self) -> str:
        def plain(item: object) -> object:
            if isinstance(item, list | tuple):
                return [plain(part) for part in item]
            return str(item) if isinstance(item, sympy.Basic) else item

        return f"Line({', '.join(f'{name}={plain(x)!r}' for name, x in self.keywords.items())})"

    def _repr_latex_(self) -> str | None:
        from symline.writing.pieces import latex_of

        if self.gilbert or not self.is_memoryless:
            return None
        letter = {"erasures": r"\varepsilon", "success": "p", "rates": r"\lambda"}[self._form]
        links, sizes = (", ".join(map(latex_of, x)) for x in (self._values, self.sizes))
        step = "" if self.step is None else rf",\quad \tau = {latex_of(self.step)}"
        return rf"${letter} = \left({links}\right),\quad m = \left({sizes}\right){step}$"


def takes_line(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make a public function refuse anything but a `Line` for its argument `line`."""
    parameters = inspect.signature(function).parameters
    place, default = list(parameters).index("line"), parameters["line"].default

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        line = arguments[place] if place < len(arguments) else keywords.get("line", default)
        if not (isinstance(line, Line) or line is default):
            raise InputError(
                f"{function.__name__} needs a Line, such as Line(erasures=0.25, buffers=[5, 5]), "
                f"but got the {type(line).__name__} {quoted(line)}"
            )
        return function(*arguments, **keywords)

    return checked
