"""Unknown integers that record what is done with them, as SMT-LIB.

A rule that is written for arrays of integers runs on these unchanged, so a solver can be asked
about the very code that builds a chain.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn

from symline.proofs.smt import applied, numeral


@dataclass(frozen=True, eq=False)
class Unknown:
    """An integer or a truth value. As in NumPy, a truth counts as 1 or 0 in arithmetic."""

    text: str
    is_truth: bool = False

    @classmethod
    def of(cls, x: "Unknown | int") -> "Unknown":
        return x if isinstance(x, Unknown) else cls(numeral(int(x)))

    @property
    def number(self) -> str:
        return f"(ite {self.text} 1 0)" if self.is_truth else self.text

    @staticmethod
    def _binary(
        operation: str, gives_truth: bool
    ) -> Callable[["Unknown", "Unknown | int"], "Unknown"]:
        return lambda a, b: Unknown(f"({operation} {a.number} {Unknown.of(b).number})", gives_truth)

    __add__, __sub__ = _binary("+", False), _binary("-", False)
    __lt__, __le__ = _binary("<", True), _binary("<=", True)
    __gt__, __ge__ = _binary(">", True), _binary(">=", True)
    __eq__, __ne__ = _binary("=", True), _binary("distinct", True)  # type: ignore[assignment]

    def __radd__(self, other: int) -> "Unknown":
        return self if other == 0 and not self.is_truth else Unknown.of(other) + self

    def __rsub__(self, other: int) -> "Unknown":
        return Unknown.of(other) - self

    def __mul__(self, other: "Unknown | int") -> "Unknown":
        other = Unknown.of(other)
        if self.is_truth or other.is_truth:
            return self.pick(other, 0) if self.is_truth else other.pick(self, 0)
        return Unknown(f"(* {self.text} {other.text})")

    __rmul__ = __mul__

    def __and__(self, other: "Unknown") -> "Unknown":
        return every([self, other])

    def __or__(self, other: "Unknown") -> "Unknown":
        return some([self, other])

    def __invert__(self) -> "Unknown":
        return Unknown(f"(not {_truth(self)})", True)

    def __bool__(self) -> NoReturn:
        raise TypeError("an unknown cannot decide which way the code goes")

    def pick(self, then: "Unknown | int", otherwise: "Unknown | int") -> "Unknown":
        """One of two integers, as this is true or false."""
        a, b = Unknown.of(then), Unknown.of(otherwise)
        return a if a is b else Unknown(f"(ite {_truth(self)} {a.number} {b.number})")


def _truth(x: Unknown) -> str:
    if not x.is_truth:
        raise TypeError("an integer stands where a truth value is needed")
    return x.text


def every(truths: Iterable[Unknown]) -> Unknown:
    return Unknown(applied("and", map(_truth, truths), "true"), True)


def some(truths: Iterable[Unknown]) -> Unknown:
    return Unknown(applied("or", map(_truth, truths), "false"), True)


class Script:
    """An SMT-LIB script in linear integer arithmetic, with one question at its end."""

    def __init__(self) -> None:
        self._declared: dict[str, str] = {}
        self._body: list[str] = []

    def unknown(self, name: str, is_truth: bool = False) -> Unknown:
        self._declared[name] = f"(declare-const {name} {'Bool' if is_truth else 'Int'})"
        return Unknown(name, is_truth)

    def define(self, name: str, value: Unknown, comment: str) -> Unknown:
        self._body += [f"; {comment}", f"(define-fun {name} () Bool {_truth(value)})"]
        return Unknown(name, True)

    def require(self, truth: Unknown) -> None:
        self._body.append(f"(assert {_truth(truth)})")

    def text(self, heading: str = "") -> str:
        comments = [f"; {row}" for row in heading.splitlines()]
        rows = [*comments, "(set-logic QF_LIA)", *self._declared.values(), *self._body]
        return "\n".join([*rows, "(check-sat)", ""])
