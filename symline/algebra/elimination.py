"""Sparse Gaussian elimination and back substitution, in any exact number system."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from symline.algebra.numbers import N

Key = TypeVar("Key")


def eliminated(
    equations: Iterable[Mapping[Key, N]], unknowns: Sequence[Key], zero: N
) -> dict[Key, dict[Key, N]]:
    """Each unknown as a combination of those that come after it, and of the other keys.

    An equation says that Σ coefficient·x[key] = 0. They must be independent, and each is solved
    for the first of the `unknowns` that is left in it.
    """
    found: dict[Key, dict[Key, N]] = {}
    for equation in equations:
        row = dict(equation)
        for earlier, combination in found.items():
            if factor := row.pop(earlier, None):
                for key, weight in combination.items():
                    row[key] = row[key] + factor * weight if key in row else factor * weight
        unknown = next(key for key in unknowns if row.get(key))
        divisor = zero - row.pop(unknown)
        found[unknown] = {key: weight / divisor for key, weight in row.items()}
    return found


def back_substituted(
    combinations: dict[Key, dict[Key, N]], known: Mapping[Key, N], zero: N
) -> dict[Key, N]:
    """The values of the eliminated unknowns, together with the `known` values of the other keys."""
    values = dict(known)
    for unknown, combination in reversed(combinations.items()):
        values[unknown] = sum((weight * values[key] for key, weight in combination.items()), zero)
    return values
