"""A line as JSON: its format's name, and the keywords of `Line` with numbers as exact text."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import sympy

from symline.base.errors import InputError, LimitError, quoted
from symline.model.links import Link
from symline.model.machines import Machine

FORMAT = "symline-line-1"
FORMS = ("erasures", "success", "rates", "gilbert")
"""The ways to give the links, of which a line uses one."""
RULE_OPTIONS = ("blocking", "failure", "repair", "fails", "servers")
KEYWORDS = (*FORMS, "buffers", "step", "hops", "burst", "erlang", "update", *RULE_OPTIONS)

LineFile: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""A file's path, or its JSON already read."""

_MOST_BYTES = 20 * 10**6
_LINK_FIELDS = ("quiet", "moving", "runs")


def as_json(item: object) -> Any:
    """The value of one of `Line`'s keywords."""
    if isinstance(item, list | tuple):
        return [as_json(part) for part in item]
    if isinstance(item, Link) and not isinstance(item, Machine):
        return {name: as_json(getattr(item, name)) for name in _LINK_FIELDS}
    if isinstance(item, sympy.Expr):
        return str(item)
    if item is None or isinstance(item, int | str):
        return item
    raise InputError(f"a file can hold options and matrices, but not {quoted(item)}")


def link_from(item: object) -> object:
    """A `Link` for its fields; anything else stays as it is."""
    if not isinstance(item, Mapping):
        return item
    if set(item) != set(_LINK_FIELDS):
        raise InputError(
            f"a link has the fields quiet, moving and runs, but got {quoted(list(item))}"
        )
    return Link(**item)


def with_file(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords that are set. Those of a `line_file` among them fill in for the others."""
    given = {name: x for name, x in keywords.items() if x is not None}
    if (source := given.pop("line_file", None)) is None:
        return given
    stored = _keywords(source if isinstance(source, Mapping) else _read(source))
    if forms := set(FORMS) & set(given):
        replaced = FORMS if forms == {"rates"} else (*FORMS, "step")
        stored = {name: x for name, x in stored.items() if name not in replaced}
    return stored | given


def parsed(text: str | bytes, what: str) -> Any:
    """JSON, in which a decimal keeps all its digits."""

    def decimal(digits: str) -> float | str:
        return float(digits) if repr(float(digits)) == digits else digits

    def fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError("an object gives one of its fields twice")
        return found

    try:
        return json.loads(text, parse_float=decimal, object_pairs_hook=fields)
    except RecursionError:
        raise InputError(f"{what} is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{what} cannot be read as JSON: {error}") from None


def _read(path: object) -> object:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a line file is a path or a dictionary, not {quoted(path)}")
    what = f"the line file {quoted(os.fspath(path), 200)}"
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{what} cannot be opened: {getattr(error, 'strerror', error)}") from None
    if len(data) > _MOST_BYTES:
        raise LimitError(f"{what} has over {_MOST_BYTES:,} bytes, which is the most")
    return parsed(data, what)


def _keywords(data: object) -> dict[str, Any]:
    name = data.get("format") if isinstance(data, Mapping) else None
    if not isinstance(data, Mapping) or not str(name).startswith("symline-line-"):
        raise InputError(f'a line file is a JSON object with the field "format": "{FORMAT}"')
    if name != FORMAT:
        raise InputError(
            f"the line file has the format {quoted(name)}; this version reads {FORMAT}"
        )
    for key in data:
        if key not in ("format", *KEYWORDS):
            raise InputError(
                f"the line file has the field {quoted(key)}; it may have {', '.join(KEYWORDS)}"
            )
    return {key: x for key, x in data.items() if key != "format" and x is not None}
