"""How a family approaches its limit, in words that claim no more than is proved."""

import sympy

from symline.measures.families.large_buffer import Sides
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.writing.pieces import sentence

_FIRST_SLOWER = "links before the free buffer are the slower"


def is_known(line: Line, quantity: Quantity) -> bool:
    return line.is_memoryless and (quantity.is_throughput or quantity.grows_with_buffer)


def approach(sides: Sides, quantity: Quantity) -> str:
    if sides.drift is None:
        return "depends"
    if quantity.grows_with_buffer and sides.drift >= 0:
        return "linear"
    return "geometric" if sides.drift else "1/n"


def approach_note(sides: Sides, quantity: Quantity) -> str:
    """With a perfect link, the rate only bounds the gap."""
    n, drift = sides.line.buffer_symbol, sides.drift
    gap, can_grow = "the gap to the limit shrinks", quantity.grows_with_buffer
    geometric = gap + (" at least as fast as {0} times {1}" if can_grow else " like {1}")
    if sides.has_perfect_link:
        geometric = f"{gap} faster than the powers of any number above the rate"
    if can_grow:
        subject = quantity.label.replace("{", "{{").replace("}", "}}")
        grows = f"the {subject} grows in proportion to {{0}}"
        outcome = {-1: geometric, 0: grows, 1: grows}
        either = f"Where the {_FIRST_SLOWER}, {geometric}. Elsewhere {grows}."
    else:
        outcome = {-1: geometric, 0: f"{gap} like 1/{{0}}", 1: geometric}
        either = f"Where the two sides balance, {outcome[0]}. Elsewhere {geometric}."
    second_slower = _FIRST_SLOWER.replace("before", "after")
    cause = {-1: _FIRST_SLOWER, 0: "two sides balance", 1: second_slower}
    text = either if drift is None else f"The {cause[drift]}, so {outcome[drift]}."
    return sentence(text, n, sympy.Symbol("rate") ** n)


def rate_note(sides: Sides) -> str:
    """For a rate that is given only by its polynomial."""
    rule = "The rate is the rate polynomial's largest root between 0 and 1"
    other = f" where the {_FIRST_SLOWER}, and else the reciprocal of its least root above 1"
    none = " It is 0 if there is no such root." if sides.has_perfect_link else ""
    return rule + ("." if sides.drift else f"{other}.") + none
