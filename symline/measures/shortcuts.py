"""Closed forms that spare solving the chain, each with the condition under which it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from symline.base.errors import InputError
from symline.chain.rules import build_chain
from symline.measures.families.family import formula_in_size
from symline.measures.families.free_buffer import by_doubling, is_perfect
from symline.measures.families.two_hops import LONGEST_BUFFER, two_hops
from symline.measures.uniform import is_uniform, uniform_capacity
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

_LONG = 100


@dataclass(frozen=True)
class Shortcut:
    holds: Callable[[Line, str], bool]
    """Given the line and the name of its chain."""
    answer: Callable[[Line, str, Accuracy], Value | None]
    """None if solving the chain is the better way to this accuracy after all."""


def has_long_single_buffer(line: Line) -> bool:
    return line.hops == 2 and line.buffers[0] > LONGEST_BUFFER


def _is_long_and_even(line: Line, chain_name: str) -> bool:
    even = has_long_single_buffer(line) and line.speeds[0] == line.speeds[1]
    return even and build_chain(line).irreducible


def _from_two_hop_formula(line: Line, chain_name: str, accuracy: Accuracy) -> Value:
    n = line.fresh_symbol("n")
    formula = two_hops(line.with_buffers([n])).capacity.value
    return accuracy.label(build_chain(line).lift(formula.subs(n, line.buffers[0])))


def _has_free_buffer(line: Line, chain_name: str) -> bool:
    return line.buffer_symbol is not None


def _has_long_buffer(line: Line, chain_name: str) -> bool:
    return not line.symbols and max(line.buffers) >= _LONG


def bounds_need_size(line: Line) -> InputError:
    size = line.buffer_symbol
    return InputError(
        f"the bounds are formulas in {size} only on two hops, and this line has {line.hops}.\n"
        f"Try a number for {size}; or symline family, for the capacity itself at every size."
    )


def _in_size(quantity: str, line: Line, chain_name: str, accuracy: Accuracy) -> Value:
    if line.hops == 2:
        return two_hops(line).capacity if quantity == "capacity" else two_hops(line).mean_delay
    if is_perfect(line):
        return Value.exact(
            1 / line.epoch if quantity == "capacity" else (line.hops - 1) * line.epoch
        )
    if chain_name != "emc":
        raise bounds_need_size(line)
    return formula_in_size(line, quantity)


THROUGHPUT = (
    Shortcut(lambda line, _: 0 in line.speeds, lambda line, _, accuracy: accuracy.label(0)),
    Shortcut(_has_free_buffer, partial(_in_size, "capacity")),
    Shortcut(
        lambda line, chain_name: chain_name == "emc" and is_uniform(line),
        lambda line, _, accuracy: accuracy.label(uniform_capacity(line)),
    ),
    Shortcut(_is_long_and_even, _from_two_hop_formula),
    Shortcut(_has_long_buffer, partial(by_doubling, "capacity")),
)
"""In order: a dead link; a symbol for a buffer; unit buffers and equal links; two equal links;
one buffer much longer than the rest."""

MEAN_DELAY = (
    Shortcut(_has_free_buffer, partial(_in_size, "mean_delay")),
    Shortcut(_has_long_buffer, partial(by_doubling, "mean_delay")),
)


def first_answer(
    shortcuts: tuple[Shortcut, ...], line: Line, chain_name: str, accuracy: Accuracy
) -> Value | None:
    """The answer of the first shortcut that holds and gives one."""
    answers = (x.answer(line, chain_name, accuracy) for x in shortcuts if x.holds(line, chain_name))
    return next((x for x in answers if x is not None), None)
