"""Every combination of values for the names in a line's description."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

from symline.base.errors import InputError, LimitError, quoted
from symline.base.parameters import Parameters, read_list, read_number
from symline.base.progress import report_progress
from symline.model.line import Line
from symline.model.line_file import as_json, link_from, with_file
from symline.model.line_input import is_dots, listed
from symline.model.links import Link
from symline.model.machines import FAILS
from symline.model.polynomial_text import number_at, read_polynomial
from symline.model.rules import NAMED_RULES, NAMED_UPDATES
from symline.sweeps.descriptions import Fields, number_text

MAX_ROWS = 10**8
_MAX_VALUES = 10**6
_RULES = (*NAMED_RULES, *NAMED_UPDATES, *FAILS)
_MARKS = ("-", "...")
_SINGLE = ("step", "hops", "update")


@dataclass(frozen=True)
class Grid:
    """What `grid` returns. It yields its lines in order, with the last name varying fastest."""

    _description: dict[str, list[Any]]
    """Each item is text, or the fields of a link with text in its matrices."""
    _axes: dict[str, Sequence[str]]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._axes)

    @property
    def described(self) -> tuple[str, ...]:
        """The keywords of `Line` that it sets."""
        return tuple(self._description)

    @property
    def identity(self) -> object:
        """JSON that differs for any other grid."""
        return [self._description, list(self._axes.items())]

    def points(self) -> Iterator[dict[str, str]]:
        for values in itertools.product(*self._axes.values()):
            yield dict(zip(self._axes, values, strict=True))

    def keywords(self, point: Mapping[str, str]) -> Fields:
        """Those of the line at one point."""
        lists = _each_part(self._description, lambda part: _at(part, point))
        return {key: ",".join(x) if key in _SINGLE else x for key, x in lists.items()}

    def entries(self) -> Iterator[Fields]:
        for point in self.points():
            label = " ".join(f"{name}={x}" for name, x in point.items())
            yield {"label": label, "point": point, "line": self.keywords(point)}

    def __len__(self) -> int:
        return math.prod(map(len, self._axes.values()))

    def __iter__(self) -> Iterator[Line]:
        return (Line(**self.keywords(point)) for point in self.points())


def grid(
    values: Mapping[str, Parameters],
    *,
    free: Iterable[str] = (),
    **description: Parameters | Iterable[Parameters] | None,
) -> Grid:
    """Lines for a sweep: every combination of values for the names in one description.

    Parameters
    ----------
    values : dict
        For each name, a list of numbers or the text "first:last:step", which includes both ends.
    free : list of str, optional
        Names that the line need not use, as they are for a quantity such as "prob(total <= k)".
    **description
        The keywords of `Line`, in which those names stand for numbers, also inside a polynomial
        such as "2*x", or for words such as a blocking rule.

    Returns
    -------
    Grid
        An iterable of lines, in which the last name varies fastest.

    Raises
    ------
    InputError
        If a name has no values or is not used, or the first point is no valid line.
    LimitError
        If the grid has more than 10^8 points.

    Examples
    --------
    >>> len(grid({"x": "0.1:0.5:0.1", "n": [1, 2]}, erasures="x,0.5", buffers="n"))
    10
    """
    axes = {str(name).strip(): _axis(str(name), given) for name, given in values.items()}
    if math.prod(map(len, axes.values())) > MAX_ROWS:
        raise LimitError(f"the grid has more than {MAX_ROWS:,} points")
    lists = {
        key: [_item(x, key, axes) for x in listed(given, key)]
        for key, given in with_file(description).items()
    }
    used = set(read_list(free, "the free names"))

    def noted(part: str) -> str:
        used.update([part] if part in axes else map(str, _formula(part).free_symbols))
        return part

    _each_part(lists, noted)
    for name in axes:
        if name not in used:
            raise InputError(
                f"the grid varies {quoted(name)}, but the line does not use that name.\n"
                "If a quantity does, name it in grid(..., free=...)."
            )
    found = Grid(lists, axes)
    next(iter(found)).require_numbers("a sweep")
    return found


def _each_part(item: Any, change: Callable[[str], str]) -> Any:
    """Some of a description, with a change to each number, name or word in it."""
    if isinstance(item, dict):
        return {key: x if key == "runs" else _each_part(x, change) for key, x in item.items()}
    if isinstance(item, list):
        return [_each_part(x, change) for x in item]
    return ",".join(map(change, item.split(",")))


def _item(value: object, key: str, names: Collection[str]) -> Any:
    """One link's part of the description. That of a Gilbert channel is itself a list."""
    if isinstance(link := link_from(value), Link):
        return _each_part(as_json(link), lambda entry: _part(entry, key, names))
    parts = read_list(value, key) if key == "gilbert" else ["-" if value is None else value]
    return ",".join(_part(x, key, names) for x in parts)


def _part(value: object, key: str, names: Collection[str]) -> str:
    text, what = "..." if is_dots(value) else str(value).strip(), f"a value for {key}"
    if text in names or text in _MARKS:
        return text
    if text.lower() in _RULES:
        return text.lower()
    polynomial = read_polynomial(value, what)
    if unknown := sorted({x.name for x in polynomial.free_symbols} - set(names)):
        raise InputError(
            f"{what} is {quoted(value)}; it must be a number or a name in the grid, which has no "
            f"{quoted(unknown[0])}"
        )
    return number_text(polynomial) if polynomial.is_number else str(polynomial)


@lru_cache(maxsize=1024)
def _formula(part: str) -> sympy.Expr:
    return sympy.S.Zero if part in (*_MARKS, *_RULES) else read_polynomial(part, "a value")


def _at(part: str, point: Mapping[str, str]) -> str:
    if part in point:
        return point[part]
    formula = _formula(part)
    return part if formula.is_number else number_text(number_at(formula, point))


def _text(value: object, what: str) -> str:
    if (word := str(value).strip().lower()) in _RULES:
        return word
    return number_text(read_number(value, f"a value for {what}", "a number or a name in the grid"))


def _axis(name: str, given: object) -> Sequence[str]:
    values = []
    for item in read_list(given, f"the values of {name}"):
        if not (isinstance(item, str) and ":" in item):
            values.append(_text(item, name))
            continue
        first, last, step, *rest = [
            *(read_number(x, f"the range of {name}") for x in item.split(":")),
            Fraction(1),
        ]
        if len(rest) > 1 or step <= 0 or last < first:
            raise InputError(
                f"the range {quoted(item)} must be first:last or first:last:step, rising"
            )
        count = (last - first) // step + 1
        if len(values) + count - 1 > _MAX_VALUES:
            raise LimitError(f"{name} takes more than {_MAX_VALUES:,} values")
        for k in range(count):
            values.append(number_text(first + k * step))
            report_progress(f"values of {name}", k, count)
    if not values:
        raise InputError(f"{name} takes no values")
    return values
