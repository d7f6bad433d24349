"""Closed forms that spare solving the chain, each with the condition under which it holds."""

from symline.chain.rules import build_chain
from symline.measures.families.free_buffer import (
    by_doubling,
    fits_levels,
    has_levels,
    is_perfect,
)
from symline.measures.families.one_relay import LONGEST_BUFFER, OneRelay
from symline.measures.means import observables
from symline.measures.quantity import Quantity, Shortcut
from symline.measures.uniform import is_uniform, uniform_capacity
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

_LONG_BUFFER = 100
"""Below this size, doubling is not worth costing."""


def has_long_single_buffer(line: Line) -> bool:
    return line.hops == 2 and has_levels(line) and line.buffers[0] > LONGEST_BUFFER


def _has_dead_link(line: Line) -> bool:
    return 0 in line.speeds and all(rule.one_packet for rule in line.rules)


def _zero(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    return accuracy.label(0)


def _by_narayana(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    return accuracy.label(uniform_capacity(line))


def _is_long_and_even(line: Line) -> bool:
    long = line.buffer_symbol is None and has_long_single_buffer(line)
    return long and line.speeds[0] == line.speeds[1] and build_chain(line).irreducible


def _from_two_hop_formula(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    n = line.fresh_symbol("n")
    formula = OneRelay.of(line.with_buffers([n])).value(quantity).value
    return accuracy.label(build_chain(line).lift(formula.subs(n, line.buffers[0])))


FOR_THROUGHPUTS = (
    Shortcut("a dead link", _has_dead_link, _zero),
    Shortcut("unit buffers and equal links", is_uniform, _by_narayana),
    Shortcut("two equal links", _is_long_and_even, _from_two_hop_formula),
)


def _has_free_buffer(line: Line) -> bool:
    return line.buffer_symbol is not None


def _in_size(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    plain = has_levels(line) and fits_levels(observables(quantity.means_on(line)), line)
    if plain and line.hops == 2:
        return OneRelay.of(line).value(quantity)
    in_epochs, power = quantity.on_perfect_links, quantity.time_power
    if is_perfect(line) and in_epochs and power is not None:
        return Value.exact(in_epochs(line) * line.epoch**power)
    # Few jobs need these many modules.
    from symline.measures.families.family import formula_in_size

    return formula_in_size(line, quantity)


def _has_long_buffer(line: Line) -> bool:
    return has_levels(line) and line.is_numeric and max(line.buffers) >= _LONG_BUFFER


FOR_ANY_QUANTITY = (
    Shortcut("a formula in the buffer's size", _has_free_buffer, _in_size),
    Shortcut("doubling along one long buffer", _has_long_buffer, by_doubling),
)
