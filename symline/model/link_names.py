"""The links that have names: memoryless, bursty, Gilbert–Elliott and Erlang."""

from collections.abc import Iterable
from functools import lru_cache

import sympy

from symline.base.errors import InputError, quoted
from symline.base.parameters import (
    Count,
    Parameter,
    Parameters,
    read_count,
    read_list,
)
from symline.model.links import Link
from symline.model.phases import MAX_PHASES, square, tidy
from symline.model.polynomial_text import read_polynomial
from symline.model.weights import always_negative, is_blank, read_probability

Gilbert = tuple[sympy.Expr, ...]
"""P, R, EG, EB: good turns bad, bad turns good, and the erasure probability in each."""

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_GILBERT_PARTS = ("P", "R", "EG", "EB")


@lru_cache(maxsize=256)
def memoryless_link(speed: sympy.Expr, continuous: bool) -> Link:
    return Link.of((((0 if continuous else 1) - speed,),), ((speed,),), "always", continuous)


@lru_cache(maxsize=256)
def gilbert_link(parameters: Gilbert) -> Link:
    """Phase 0 is good and phase 1 bad. The outcome depends on the phase before it changes."""
    to_bad, to_good, *erasures = parameters
    rows = list(zip(erasures, ((1 - to_bad, to_bad), (to_good, 1 - to_good)), strict=True))
    quiet = square((erasure * x for x in row) for erasure, row in rows)
    moving = square(((1 - erasure) * x for x in row) for erasure, row in rows)
    return Link.of(quiet, moving, "always", continuous=False)


@lru_cache(maxsize=256)
def burst_link(success: sympy.Expr, length: sympy.Expr) -> Link:
    return gilbert_link(((1 - success) / (length * success), 1 / length, _ZERO, _ONE))


@lru_cache(maxsize=256)
def erlang_link(speed: sympy.Expr, count: int, continuous: bool) -> Link:
    each, phases = tidy(count * speed), range(count)
    stay = tidy((0 if continuous else 1) - each)
    quiet = tuple(tuple({i: stay, i + 1: each}.get(j, _ZERO) for j in phases) for i in phases)
    moving = (*[(_ZERO,) * count] * (count - 1), (each, *[_ZERO] * (count - 1)))
    return Link.of(quiet, moving, "working", continuous)


def read_burst(value: Parameter | None, speed: sympy.Expr, link: int) -> sympy.Expr | None:
    """The mean length of a run of erasures; None for that of a memoryless link."""
    if is_blank(value):
        return None
    what = f"the burst length of link {link}"
    length = read_polynomial(value, what)
    if always_negative(length - 1):
        raise InputError(f"{what} is {quoted(value)}; a run of erasures lasts at least 1 epoch")
    if speed == 0:
        raise InputError(f"{what} is {quoted(value)}, but with erasure 1 a run never ends")
    if speed.is_number and always_negative(length - (least := (1 - speed) / speed)):
        raise InputError(
            f"{what} is {quoted(value)}; with erasure {quoted(1 - speed)} it must be at least "
            f"e/(1 - e) = {quoted(least)}, since a good epoch lies between any two runs"
        )
    return None if tidy(length * speed) == 1 else length


def read_erlang(value: Count | None, speed: sympy.Expr, link: int, continuous: bool) -> int:
    what = f"the number of Erlang phases of link {link}"
    count = 1 if is_blank(value) else read_count(value, what, most=MAX_PHASES)
    if not continuous and always_negative(1 - count * speed):
        raise InputError(f"{what} is {count}; times the rate and the step it must be at most 1")
    return count


def list_gilberts(values: Parameters | Iterable[Parameters]) -> list[Parameters]:
    """One item for each link given. In text, semicolons part the links."""
    if isinstance(values, str):
        return list(values.split(";"))
    items = read_list(values, "gilbert")
    return [items] if items and all(len(read_list(x, "gilbert")) == 1 for x in items) else items


def read_gilbert(values: Parameters, link: int) -> Gilbert:
    items, what = read_list(values, "gilbert"), f"the Gilbert channel of link {link}"
    if len(items) != len(_GILBERT_PARTS):
        raise InputError(f"{what} is {quoted(values)}; it must be the four values P,R,EG,EB")
    parts = zip(items, _GILBERT_PARTS, strict=True)
    found = tuple(read_probability(item, f"{name} in {what}") for item, name in parts)
    if found[0] == found[1] == 0 and found[2] != found[3]:
        raise InputError(
            f"{what} has P = R = 0, so it never changes, and stays as it starts; P or R must be "
            "positive.\nFor a link that is always good or always bad, give its erasure instead."
        )
    return found
