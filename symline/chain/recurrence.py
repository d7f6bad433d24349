"""What the description of a line says about its long run, without a search.

Each condition is sufficient, not necessary; where it fails, `classes` searches the state graph.
They are for rules that promise what the argument uses. Only `is_irreducible` needs the sequential
update.
"""

from collections.abc import Mapping

import sympy

from symline.chain.phased import Place
from symline.model.line import Line
from symline.model.links import Link


def is_irreducible(line: Line) -> bool:
    """Any link can act alone, so the line can be emptied and then filled to any state.

    With phases: every channel can send or not at will, and then take any phase.
    """
    if line.holding or not _is_eager(line):
        return False
    if not line.has_phases:
        return not any(_is_certain(speed, line) for speed in set(line.speeds))
    return all(link.runs == "always" and _is_free(link) for link in set(line.links))


def _is_eager(line: Line) -> bool:
    return all(rule.eager for rule in line.given_rules or ())


def _is_certain(speed: sympy.Expr, line: Line) -> bool:
    return speed in ((0,) if line.continuous else (0, 1))


def varies_smoothly(base: Line, varied: Line) -> bool:
    """Whether `varied`, which is `base` at one value of its symbol, has its long-run states."""
    if base.phase_counts != varied.phase_counts:
        return False
    zeros = ([x == 0 for link in line.links for x in link.entries] for line in (base, varied))
    everywhere = base.update.frees_room and is_irreducible(base)
    return everywhere or (0 not in base.speeds and next(zeros) == next(zeros))


def _is_free(link: Link) -> bool:
    phases = range(link.phases)
    if link.continuous:
        return link.speed != 0 and all(link.quiet[i][j] != 0 for i in phases for j in phases)
    mixes = all(link.quiet[i][j] != 0 or link.moving[i][j] != 0 for i in phases for j in phases)
    return mixes and all(any(0 not in row for row in x) for x in (link.quiet, link.moving))


def has_one_class(line: Line) -> bool:
    """From any state the line can reach one and the same.

    Without phases: if a lossy link keeps failing, the relays after it drain, and those before it
    fill if they lose nothing.

    With phases: the source sends a packet and then rests in one phase. The line drains, and that
    last packet leaves each service in a known phase. The channels then go to any phases, which in
    discrete time they can reach together since none is periodic.
    """
    if 0 in line.speeds or not _is_eager(line):
        return False
    if not (line.has_phases or line.holding):
        stoppable = line.speeds if line.given_rules is None else line.speeds[:1]
        return not all(_is_certain(speed, line) for speed in stoppable)
    source, others = line.links[0], set(line.links[1:])
    if not all(x.runs == "always" or _forgets(x) for x in others):
        return False
    if line.continuous:
        return True
    rests = any(source.quiet[i][i] != 0 for i in range(source.phases))
    return rests and all(x.runs != "always" or _can_stay(x) for x in others)


def _can_stay(link: Link) -> bool:
    return any(link.quiet[i][i] != 0 or link.moving[i][i] != 0 for i in range(link.phases))


def _forgets(link: Link) -> bool:
    """Whether there is a phase in which the next packet can leave it to stay, from every phase."""
    phases = range(link.phases)
    for target in link.after_moving:
        if link.idle and not link.continuous and link.idle[target][target] == 0:
            continue
        leading = [i for i in phases if link.moving[i][target] != 0]
        for j in leading:
            leading += [i for i in phases if link.quiet[i][j] != 0 and i not in leading]
        if len(leading) == link.phases:
            return True
    return False


def count_states(line: Line, places: Mapping[int, Place]) -> int | None:
    """A bound on the long-run states, link by link, by whether the relay before is empty."""
    if not places or not all(rule.eager and rule.one_packet for rule in line.rules):
        return None
    empty, loaded = 0, 1
    for i, size in enumerate((*line.buffers, None)):
        with_room, when_full = (
            empty * places[i].visits(False, full) + loaded * places[i].visits(True, full)
            if i in places
            else empty + loaded
            for full in (False, True)
        )
        empty, loaded = with_room, 0 if size is None else (size - 1) * with_room + when_full
    return empty
