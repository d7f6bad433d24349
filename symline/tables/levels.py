"""A header on several rows, as pandas writes after `groupby(...).agg(["mean", "sem"])`."""

import itertools
from collections.abc import Sequence

_STATISTICS = frozenset(
    ["mean", "sem", "se", "std", "var", "count", "size", "min", "max", "median", "ci95"]
)


def is_statistics(texts: Sequence[str]) -> bool:
    """Whether a row only says which statistic of the name above it each column holds."""
    return "mean" in texts and all(x in _STATISTICS for x in texts if x)


def fills_gaps(names: Sequence[str], texts: Sequence[str]) -> bool:
    """Whether a row names just the columns that have no name yet, which hold the groups."""
    pairs = itertools.zip_longest(names, texts, fillvalue="")
    return all(bool(name) != bool(text) for name, text in pairs)


def joined(above: Sequence[str], below: Sequence[str]) -> list[str]:
    return [" ".join(x).strip() for x in itertools.zip_longest(above, below, fillvalue="")]
