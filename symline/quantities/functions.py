"""The mean of a plain Python function of the occupancies."""

import inspect
import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.base.budget import Deadline
from symline.base.errors import InputError, quoted
from symline.base.parameters import read_number
from symline.measures.means import Mean
from symline.measures.quantity import Quantity
from symline.measures.tabulated import States, tabulated
from symline.model.line import Line
from symline.values.value import Value


def of_function(function: Callable[..., Any]) -> Quantity:
    """It takes one argument for each relay, or one tuple of them all."""
    name = getattr(function, "__name__", "")
    name = name if name.isidentifier() else "function"
    return Quantity(name, _MeanOf(function, name), time_power=0)


@dataclass(frozen=True)
class _MeanOf:
    function: Callable[..., Any]
    name: str

    def __call__(self, line: Line) -> list[Mean]:
        relays = range(line.hops - 1)
        call = self._with_tuple(len(relays))

        def values(states: States) -> Iterator[fmpq]:
            deadline = Deadline(f"calling {self.name} on every state", "a text for the quantity")
            for state in zip(*(states[i].tolist() for i in relays), strict=True):
                deadline.check()
                try:
                    yield self._exactly(call(state), state)
                except ZeroDivisionError:
                    raise InputError(f"{self.name} divides by zero in the state {state}") from None

        return [tabulated(self.name, values, [((i, 1),) for i in relays], line.buffers)]

    def _with_tuple(self, relays: int) -> Callable[[tuple[int, ...]], Any]:
        function = self.function

        def spread(state: tuple[int, ...]) -> Any:
            return function(*state)

        try:
            signature = inspect.signature(function)
        except ValueError:  # Such as max.
            return function
        if _takes(signature, relays):
            return spread if relays > 1 or not _needs_sequence(function) else function
        if _takes(signature, 1) and next(iter(signature.parameters)) != "n1":
            return function
        raise InputError(
            f"{self.name}{signature} must take the occupancies of all {relays} relays, "
            "one by one or as one tuple"
        )

    def _exactly(self, value: Any, state: tuple[int, ...]) -> fmpq:
        value = bool(value) if isinstance(value, np.bool_) else value
        if isinstance(value, numbers.Rational):
            return fmpq(int(value.numerator), int(value.denominator))
        what = f"the value of {self.name} in the state {state}"
        number = read_number(value, what)
        if (Value.exact(1) * value).kind != "exact":
            raise InputError(
                f"{what} is {quoted(value)}, which looks rounded; the mean would not be exact.\n"
                "Try a Fraction, or round the value to at most 12 digits."
            )
        return to_fmpq(number)


def _takes(signature: inspect.Signature, count: int) -> bool:
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _needs_sequence(function: Callable[..., Any]) -> bool:
    """With one relay, the signature cannot tell an occupancy from a tuple of one."""
    try:
        function(1)
    except (TypeError, ZeroDivisionError) as error:
        return isinstance(error, TypeError)
    return False
