"""What a caller asks of an answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.errors import InputError
from symline.base.parameters import Count, read_digits
from symline.values.value import Value

APPROXIMATE_DIGITS = 8


@dataclass(frozen=True)
class Accuracy:
    """An exact answer, so many digits, or neither. Unless it says otherwise, a proof is needed."""

    exact: bool = False
    digits: int | None = None
    approximate: bool = False
    """The quickest way to the digits, with an estimate of the error in place of a proof."""
    or_approximate: bool = False
    """The same, but only where a proof is past the limits."""
    in_bulk: bool = False
    """One of many solves, which share the time that it takes to load a library."""
    options: tuple[str, ...] = field(default=(), compare=False)
    """Which of "digits" and "approximate" the user could ask for. A refusal advises no other."""

    @classmethod
    def read(cls, exact: bool, digits: Count | None, approximate: bool | None = None) -> "Accuracy":
        """From a user's arguments. `approximate` is None for a function that has no such option."""
        if exact and (digits is not None or approximate):
            other = "an approximate one" if approximate else "digits"
            raise InputError(f"ask for an exact answer or for {other}, not both")
        count = None if digits is None else read_digits(digits)
        options = ("digits",) if approximate is None else ("digits", "approximate")
        if approximate:
            return cls(digits=count or APPROXIMATE_DIGITS, approximate=True, options=options)
        free = not (exact or count or approximate is None)
        return cls(bool(exact), count, or_approximate=free, options=options)

    @property
    def keywords(self) -> dict[str, Any]:
        """For a public function that takes `exact` and `digits`."""
        return {"exact": self.exact, "digits": self.digits}

    def label(self, number: Any) -> Value:
        """An answer known exactly, in the form asked for."""
        if self.digits is None:
            return Value.exact(number)
        return Value.certified(Interval.around(to_fmpq(number)), self.digits)

    def refuse_digits_of(self, symbols: Sequence[sympy.Symbol]) -> None:
        if self.digits is not None and symbols:
            raise InputError(f"digits need numbers, but {symbols[0]} is a symbol")
