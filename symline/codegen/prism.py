"""A line as a PRISM model, written from the links' description and not from symline's chain."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from symline.base.budget import Cost, require
from symline.base.errors import LimitError
from symline.codegen.prism_terms import Term
from symline.codegen.program import renamings, safe_names
from symline.model.line import Line
from symline.model.rules import Rule

_MOST_OUTCOMES = 2**14
_MOST_MEGABYTES = 100
_JOB, _INSTEAD = "the PRISM model", "fewer hops or phases"


@dataclass(frozen=True)
class _Transition:
    """One entry of a link's matrices. Links and relays count from 1, and phases from 0."""

    link: int
    before: int
    after: int
    moves: bool
    name: str
    weight: sympy.Expr
    idle: int | None = None
    """For a machine: its next phase if it cannot work. `after` then counts only if it can."""

    @property
    def changes_phase(self) -> bool:
        return self.after != self.before or self.idle not in (None, self.before)


def prism(line: Line, chain: str) -> str:
    """The capacity is the property R{"deliveries"}=? [ S ]."""
    line = line.for_chain(chain)
    if line.has_phases or line.holding:
        # Even listing the transitions is slow with many phases, and each phase has at least one.
        _require_room(line, [(1, link.phases) for link in line.links])
    transitions = [list(_transitions(line, link)) for link in range(1, line.hops + 1)]
    _require_room(line, [(sum(x.moves for x in own), len(own)) for own in transitions])
    names = safe_names(line.all_symbols)
    model = _Model(line, [names.get(size, size) for size in line.sizes])
    lines = ['// Written by symline. The capacity is R{"deliveries"}=? [ S ].']
    lines += [f"// {note}" for note in renamings(names)]
    lines += ["ctmc" if line.continuous else "dtmc", ""]
    lines += [
        f"const {'int' if x == line.buffer_symbol else 'double'} {name};"
        for x, name in names.items()
    ]
    lines += [
        f"const double {x.name} = {_expression(x.weight, names)};"
        for x in itertools.chain(*transitions)
    ]
    lines += ["", "module line", *model.variables(), *model.commands(transitions), "endmodule"]
    lines += ["", 'rewards "deliveries"']
    for phase, sending in enumerate(line.links[-1].sending):
        rate = _expression(sending / line.epoch, names)
        busy = _all(f"held_{line.hops - 1} > 0", model.in_phase(line.hops, phase))
        lines.append(f"  {busy} : {model.for_each_server(line.hops, phase, rate)};")
    return "\n".join([*lines, "endrewards"]) + "\n"


def _require_room(line: Line, counts: list[tuple[int, int]]) -> None:
    """For each link, the transitions that move a packet, and all of them.

    A move's condition repeats those of all the links that make room for it.
    """
    outcomes = 1 if line.continuous else math.prod(total for _, total in counts)
    if outcomes > _MOST_OUTCOMES:
        raise LimitError(
            f"a PRISM model lists every outcome of an epoch, and takes at most {_MOST_OUTCOMES:,}: "
            "as many as 14 memoryless links have, or 7 bursty ones.\nTry fewer hops, or rates."
        )
    size, run = 0.0, 0.0
    if line.continuous:
        for (moving, total), rule in zip(counts, line.rules, strict=True):
            size += 200 * total + moving * (25 * run**2 + 150 * run)
            run = run + 1 if rule.holds else 0
    else:
        for moving, total in reversed(counts):
            run = (run + 1) * moving / total
            size += outcomes * (50 + 70 * run)
    if size > 1e6 * _MOST_MEGABYTES:
        fewer = "links that block after service" if line.holding else "hops or phases"
        raise LimitError(
            f"{_JOB} would take about {size / 1e6:,.0f} MB, and the most is {_MOST_MEGABYTES}.\n"
            f"This limit is fixed: try fewer {fewer}."
        )
    entries = sum(link.phases**2 for link in line.links)
    require(Cost(2e-8 * size + 3e-7 * entries, 4 * size), _JOB, _INSTEAD)


def _transitions(line: Line, link: int) -> Iterator[_Transition]:
    """With rates, a machine's idle transitions race the others. Else each pair is an outcome."""
    own, working = line.links[link - 1], list(_working_transitions(line, link))
    # One server that fails only at work can go on working until it is mended and has sent.
    is_plain = not line.servers and all(rule.eager and rule.one_packet for rule in line.rules)
    if own.idle is None or (own.runs == "working" and is_plain):
        yield from working
        return
    idle = [(i, j, x) for i, row in enumerate(own.idle) for j, x in enumerate(row) if x != 0]
    if line.continuous:
        yield from (replace(x, idle=x.before) for x in working)
        for i, j, rate in idle:
            if i != j:
                yield _Transition(link, i, i, False, f"idle_{link}_{i}_{j}", rate, idle=j)
        return
    for x, (i, j, chance) in itertools.product(working, idle):
        if i == x.before:
            yield replace(x, name=f"{x.name}_idle_{j}", weight=x.weight * chance, idle=j)


def _working_transitions(line: Line, link: int) -> Iterator[_Transition]:
    own = line.links[link - 1]
    for moves, matrix in ((True, own.moving), (False, own.quiet)):
        for i, j in itertools.product(range(own.phases), repeat=2):
            if matrix[i][j] == 0 or (line.continuous and not moves and i == j):
                continue
            name = f"{'moving' if moves else 'quiet'}_{link}_{i}_{j}"
            if own.phases == 1:
                name = f"{'speed' if moves else 'loss'}_{link}"
            yield _Transition(link, i, j, moves, name, matrix[i][j])


def _all(*conditions: str) -> str:
    """An empty text stands for a condition that always holds."""
    return " & ".join(filter(None, conditions))


@dataclass(frozen=True)
class _Model:
    line: Line
    sizes: list[str | int]

    def variables(self) -> Iterator[str]:
        for i, size in enumerate(self.sizes, 1):
            yield f"  held_{i} : [0..{size}] init 0;"
        for i, link in enumerate(self.line.links, 1):
            station = self.line.stations.get(i - 1)
            servers = station.servers if station else 1
            if station:
                yield from (f"  {x} : [0..{servers}] init 0;" for x in self._counts(i).values())
            elif link.phases > 1:
                yield f"  phase_{i} : [0..{link.phases - 1}] init {link.start_phases[0]};"
            if self._holds(i):
                yield f"  waiting_{i} : [0..{servers}] init 0;"

    def in_phase(self, link: int, phase: int) -> str:
        if link - 1 in self.line.stations:
            return f"{self._servers_in(link, phase)}>0"
        return f"phase_{link}={phase}" if self.line.links[link - 1].phases > 1 else ""

    def for_each_server(self, link: int, phase: int, rate: str) -> str:
        is_station = link - 1 in self.line.stations
        return f"({self._servers_in(link, phase)})*({rate})" if is_station else rate

    def _counts(self, link: int) -> dict[int, str]:
        """The variables of a station: its servers in each phase but that in which they begin."""
        station = self.line.stations[link - 1]
        return {x: f"servers_{link}_{x}" for x in range(station.link.phases) if x != station.rest}

    def _servers_in(self, link: int, phase: int) -> str:
        counts, servers = self._counts(link), self.line.stations[link - 1].servers
        loaded = f"min(held_{link - 1},{servers})" if link > 1 else str(servers)
        waiting = [f"waiting_{link}"] if self._holds(link) else []
        return counts.get(phase) or "-".join([loaded, *counts.values(), *waiting])

    @cached_property
    def _rules(self) -> tuple[Rule, ...]:
        return self.line.rules

    def _holds(self, link: int) -> bool:
        """Whether the link keeps a packet that it has served until there is room."""
        return self._rules[link - 1].holds

    def commands(self, transitions: list[list[_Transition]]) -> Iterator[str]:
        """With rates, one for each transition. Else one for each combination of phases."""
        if self.line.continuous:
            for x in itertools.chain(*transitions):
                guard = self.in_phase(x.link, x.before) or "true"
                rate = self.for_each_server(x.link, x.before, x.name)
                yield f"  [] {guard} -> {rate} : {self._update((x,))};"
            return
        for phases in itertools.product(*(range(link.phases) for link in self.line.links)):
            guard = _all(*(self.in_phase(i, phase) for i, phase in enumerate(phases, 1))) or "true"
            options = (
                [x for x in own if x.before == phase]
                for own, phase in zip(transitions, phases, strict=True)
            )
            branches = (
                f"{'*'.join(x.name for x in outcome)} : {self._update(outcome)}"
                for outcome in itertools.product(*options)
            )
            yield f"  [] {guard} ->\n      " + "\n    + ".join(branches) + ";"

    def _update(self, outcome: tuple[_Transition, ...]) -> str:
        """Each link's rule in turn, the last link first, for one outcome of the links."""
        left: dict[int, Term] = {}  # By link: what its sender loses, and what its receiver gains.
        gained: dict[int, Term] = {}
        nothing, changes = Term.of(0), []
        for x in reversed(outcome):
            i = x.link
            if not (x.moves or x.changes_phase):
                continue
            ready = self._sender(i) > 0
            freed = left.get(i + 1, nothing) if self.line.update.frees_room else nothing
            loss, gain = self._crossing(i, freed)
            works = loss.nonzero() | gain.nonzero()
            if self._holds(i):
                waiting = Term.of(f"waiting_{i}")
                if i - 1 not in self.line.stations:  # Else the command's guard has found a server.
                    ready &= waiting == 0
                loss = gain = works & (waiting == 0)
                if x.moves:
                    changes.append(f"(waiting_{i}'={waiting + (ready & ~works)})")
                works = ready
            if x.moves:
                left[i], gained[i] = loss, gain
            changes += self._phase_change(x, ready, works)
        # Room at a relay frees the whole run of waiting links before it.
        for i in range(outcome[0].link - 1, 0, -1):
            if not (self._holds(i) and i + 1 in left):
                break
            waiting = Term.of(f"waiting_{i}")
            left[i] = gained[i] = left[i + 1].nonzero() & (waiting > 0)
            changes.append(f"(waiting_{i}'={waiting - left[i]})")
        held = [
            f"(held_{i}'={Term.of(f'held_{i}') + gained.get(i, 0) - left.get(i + 1, 0)})"
            for i in sorted({*gained, *(i - 1 for i in left)} - {0, self.line.hops})
        ]
        return _all(*held, *changes) or "true"

    def _sender(self, link: int) -> Term:
        return Term.of(f"held_{link - 1}" if link > 1 else 1)

    def _crossing(self, link: int, freed: Term) -> tuple[Term, Term]:
        """What a success takes from the sender, and gives to a receiver that has lost `freed`."""
        sender, room, receiver = self._sender(link), Term.of(1), Term.of(0)
        if link < self.line.hops:
            room, receiver = Term.of(self.sizes[link - 1]), Term.of(f"held_{link}") - freed
        kept, held = self._rules[link - 1].cross(room, sender, receiver)
        return sender - kept, held - receiver

    def _phase_change(self, x: _Transition, ready: Term, works: Term) -> list[str]:
        if not x.changes_phase:
            return []
        otherwise = x.before if x.idle is None else x.idle
        if x.link - 1 in self.line.stations:
            after, acts = (x.after, works) if x.after != x.before else (otherwise, ~works)
            counts = self._counts(x.link)
            return [
                f"({counts[phase]}'={Term.of(counts[phase]) + acts * sign})"
                for phase, sign in ((x.before, -1), (after, 1))
                if phase in counts
            ]
        runs = self.line.links[x.link - 1].runs
        if runs == "always":
            return [f"(phase_{x.link}'={x.after})"]
        active = ready | works if runs == "loaded" and not x.moves else works
        return [f"(phase_{x.link}'=({active.condition} ? {x.after} : {otherwise}))"]


def _expression(expression: sympy.Expr, names: dict[sympy.Symbol, str]) -> str:
    """A rational function in + - * / alone, since PRISM has no operator for powers."""
    if expression.is_Rational:
        return _number(int(expression.p), int(expression.q))
    if expression.is_Symbol:
        return names[expression]

    def part(x: sympy.Expr) -> str:
        text = _expression(x, names)
        return text if re.fullmatch(r"\w+", text) else f"({text})"

    top, bottom = sympy.fraction(sympy.together(expression))
    if bottom.free_symbols:
        return f"{part(top)}/{part(bottom)}"
    if expression.is_Pow:
        return "*".join([part(expression.base)] * int(expression.exp))
    if expression.is_Mul:
        return "*".join(map(part, expression.args))
    text = ""
    for term in expression.args:
        negative = term.could_extract_minus_sign()
        text += (" - " if negative else " + ") + _expression(-term if negative else term, names)
    return text.removeprefix(" + ").strip()


def _number(top: int, bottom: int) -> str:
    """Exactly. PRISM's integers have 32 bits, so longer ones are written as reals near 1."""
    if max(abs(top), bottom) < 2**31:
        return str(top) if bottom == 1 else f"{top}/{bottom}"
    shift = len(str(bottom)) - 1
    above, below = (_real(x, shift) for x in (top, bottom))
    return above if bottom == 10**shift else f"{above}/{below}"


def _real(whole: int, shift: int) -> str:
    """whole·10^−shift, with one digit before the point."""
    digits = str(abs(whole))
    power, sign = len(digits) - 1 - shift, "-" * (whole < 0)
    return f"{sign}{digits[0]}.{digits[1:].rstrip('0') or 0}" + (f"e{power}" if power else "")
