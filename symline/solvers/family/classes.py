"""The closed classes of a chain of levels, for every number of levels at once.

Removing a state, and joining what led to it with where it led, keeps the closed classes. A state
that leads nowhere else is the last of such a class. Once the levels below some level are removed,
all that is left of them is a graph on its phases. There are only so many such graphs, so from one
inner level to the next they must come round again, and then every size has been seen.
"""

from collections.abc import Iterator
from typing import NamedTuple

from symline.solvers.family.levels import Levels, Rows

_CLASS = -1
"""Stands for every closed class that has been removed."""


class _Lower(NamedTuple):
    """What remains of the lowest levels."""

    leads: tuple[frozenset[int], ...]
    """From each phase of the highest of them: to its own phases, and then the next level's."""
    classes: int
    """The closed classes among the levels that were removed, counted up to 2."""

    def under(self, rows: Rows) -> "_Lower":
        """Put a level on top, and remove the one below it."""
        width, classes = len(rows), self.classes
        graph = [*map(set, self.leads), *({j for j, x in enumerate(row) if x} for row in rows)]
        for state in range(width):
            onward = graph[state] - {state}
            classes += not onward
            for leads in graph[state + 1 :]:
                if state in leads:
                    leads.remove(state)
                    leads |= onward or {_CLASS}
        moved = (frozenset(j if j == _CLASS else j - width for j in x) for x in graph[width:])
        return _Lower(tuple(moved), min(classes, 2))


def _lower_parts(levels: Levels) -> Iterator[_Lower]:
    """With no inner level, with one, with two, and so on while they differ."""
    part, seen = _Lower((frozenset([_CLASS]),) * levels.width, 0), set()
    for rows in levels.rows[: levels.inner]:
        part = part.under(rows)
    while part not in seen:
        seen.add(part)
        yield part
        part = part.under(levels.repeating)


def has_one_class(levels: Levels) -> bool:
    nothing: Rows = [[]] * levels.width
    for part in _lower_parts(levels):
        for rows in (*levels.rows[levels.inner + 1 :], nothing):
            part = part.under(rows)
        if part.classes != 1:
            return False
    return True


def leaves_both_ends(levels: Levels) -> bool:
    """Whether no closed class stays within a fixed distance of an end."""
    return not any(x.classes for side in (levels, levels.mirrored()) for x in _lower_parts(side))
