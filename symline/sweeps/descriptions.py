"""A line as exact text, which a file can hold and any worker can build the line from."""

import json
from collections.abc import Iterable
from typing import Any

import sympy
from flint import fmpq

from symline.algebra.decimals import Exact, decimal_text, rounded, to_fmpq
from symline.crosscheck.columns import RULE_COLUMNS
from symline.model.line import Line
from symline.model.line_file import as_json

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
    given = line.keywords
    order = ("erasures", "rates", "gilbert", "step", "buffers", "burst", "erlang", "blocking")
    return {name: _as_json(given[name]) for name in (*order, *RULE_COLUMNS) if name in given}


def line_fields(line: Line) -> Fields:
    """Of a row, in which a list of links that has matrices is JSON inside one cell."""
    return {
        name: json.dumps(x) if isinstance(x, list) and dict in map(type, x) else x
        for name, x in line_keywords(line).items()
    }


def _as_json(item: object) -> object:
    if isinstance(item, list | tuple):
        return [_as_json(part) for part in item]
    if isinstance(item, sympy.Expr):
        return number_text(item)
    return "-" if item is None else as_json(item)


def cell_text(item: object) -> str:
    """Spaces part a list, and semicolons a list of lists."""
    if isinstance(item, str) or not isinstance(item, Iterable):
        return str(item)
    parts = list(item)
    return ("; " if isinstance(parts[0], list) else " ").join(map(cell_text, parts))
