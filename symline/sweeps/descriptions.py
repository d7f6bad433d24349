"""A line as exact text, which a file can hold and any worker can build the line from."""

from collections.abc import Iterable
from typing import Any

import sympy
from flint import fmpq

from symline.algebra.decimals import Exact, decimal_text, rounded, to_fmpq
from symline.base.errors import InputError
from symline.model.line import Line

Fields = dict[str, Any]
"""JSON: the keywords of a `Line`, or a row of a sweep."""


def number_text(number: Exact) -> str:
    """A decimal where that is exact, else a fraction."""
    exact = to_fmpq(number)
    if exact.q == 1 or 10 ** exact.q.bit_length() % exact.q:
        return str(exact)
    digits = len(str(exact.p)) + exact.q.bit_length()
    mantissa, mark, exponent = decimal_text(rounded(fmpq(exact), digits)).partition("e")
    return mantissa.rstrip("0").rstrip(".") + mark + exponent


def line_keywords(line: Line) -> Fields:
    line.require_numbers("a sweep")
    line.require_blocking("a sweep")
    if line.failure:
        raise InputError("a sweep assumes links that never fail")
    if line.own_links:
        raise InputError(
            "a sweep has no column for a link's own matrices; describe the links by burst, "
            "gilbert or erlang, or call capacity in a loop"
        )
    given = line.keywords
    order = ("erasures", "rates", "gilbert", "step", "buffers", "burst", "erlang", "blocking")
    return {name: _as_json(given[name]) for name in order if name in given}


def _as_json(item: object) -> object:
    if isinstance(item, list | tuple):
        return [_as_json(part) for part in item]
    return "-" if item is None else number_text(item) if isinstance(item, sympy.Expr) else item


def cell_text(item: object) -> str:
    """Spaces part a list, and semicolons a list of lists."""
    if isinstance(item, str) or not isinstance(item, Iterable):
        return str(item)
    parts = list(item)
    return ("; " if isinstance(parts[0], list) else " ").join(map(cell_text, parts))
