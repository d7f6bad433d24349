"""Closed forms that spare solving the chain, each with the condition under which it holds."""

from collections.abc import Callable
from dataclasses import dataclass

from symline.chain.rules import build_chain
from symline.core.line import Line
from symline.core.value import Value
from symline.measures.two_hops import LONGEST_BUFFER, two_hops
from symline.measures.uniform import is_uniform, uniform_capacity
from symline.solvers.accuracy import Accuracy


@dataclass(frozen=True)
class Shortcut:
    holds: Callable[[Line, str], bool]
    """Given the line and the name of its chain."""
    answer: Callable[[Line, Accuracy], Value]


def has_long_single_buffer(line: Line) -> bool:
    return line.hops == 2 and line.buffers[0] > LONGEST_BUFFER


def _is_long_and_even(line: Line, chain_name: str) -> bool:
    even = has_long_single_buffer(line) and line.speeds[0] == line.speeds[1]
    return even and build_chain(line).irreducible


def _from_two_hop_formula(line: Line, accuracy: Accuracy) -> Value:
    n = line.fresh_symbol("n")
    formula = two_hops(line.with_buffers([n])).capacity.value
    return accuracy.label(build_chain(line).lift(formula.subs(n, line.buffers[0])))


THROUGHPUT = (
    Shortcut(lambda line, _: 0 in line.speeds, lambda _, accuracy: accuracy.label(0)),
    Shortcut(
        lambda line, _: line.buffer_symbol is not None, lambda line, _: two_hops(line).capacity
    ),
    Shortcut(
        lambda line, chain_name: chain_name == "emc" and is_uniform(line),
        lambda line, accuracy: accuracy.label(uniform_capacity(line)),
    ),
    Shortcut(_is_long_and_even, _from_two_hop_formula),
)
"""In order: a dead link; a symbol for a buffer; unit buffers and equal links; two equal links."""

MEAN_DELAY = (
    Shortcut(
        lambda line, _: line.buffer_symbol is not None, lambda line, _: two_hops(line).mean_delay
    ),
)


def first_answer(
    shortcuts: tuple[Shortcut, ...], line: Line, chain_name: str, accuracy: Accuracy
) -> Value | None:
    """The answer of the first shortcut that holds, if any does."""
    return next((x.answer(line, accuracy) for x in shortcuts if x.holds(line, chain_name)), None)
