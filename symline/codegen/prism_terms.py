"""Integers and truths that record what is done with them, as PRISM text, for a rule to run on."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from symline.base.errors import LimitError

_LONGEST = 10**7
"""Characters in a condition. A rule that reads its receiver twice doubles them at each link."""


@dataclass(frozen=True, eq=False)
class Term:
    """A sum of texts with whole coefficients, so that what a rule leaves alone cancels."""

    parts: dict[str, int]
    """The text "1" carries the constant."""
    condition: str | None = None
    """Of a truth, which counts as 1 or 0 in arithmetic."""

    @classmethod
    def of(cls, x: "Term | int | str") -> "Term":
        """Text is a variable's name."""
        if isinstance(x, Term):
            return x
        return cls({x: 1}) if isinstance(x, str) else cls({"1": int(x)} if x else {})

    @classmethod
    def truth(cls, condition: str) -> "Term":
        if len(condition) > _LONGEST:
            raise LimitError("the PRISM model of this rule grows too long.\nTry fewer hops.")
        constants = {"true": {"1": 1}, "false": {}}
        return cls(constants.get(condition, {f"({condition} ? 1 : 0)": 1}), condition)

    def __str__(self) -> str:
        def signed(text: str, times: int) -> str:
            if text == "1":
                return f"{times:+}"
            return {1: "+", -1: "-"}.get(times, f"{times:+}*") + text

        return "".join(signed(*part) for part in self.parts.items()).removeprefix("+") or "0"

    @property
    def constant(self) -> int | None:
        return self.parts.get("1", 0) if self.parts.keys() <= {"1"} else None

    def __add__(self, other: "Term | int") -> "Term":
        parts = dict(self.parts)
        for text, times in Term.of(other).parts.items():
            parts[text] = parts.get(text, 0) + times
        return Term({text: times for text, times in parts.items() if times})

    def __mul__(self, other: "Term | int") -> "Term":
        other = Term.of(other)
        if (factor := other.constant) is not None:
            return Term({text: times * factor for text, times in self.parts.items() if factor})
        return other * self if self.constant is not None else Term.of(f"({self})*({other})")

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Term | int") -> "Term":
        return self + Term.of(other) * -1

    def __rsub__(self, other: int) -> "Term":
        return Term.of(other) - self

    @staticmethod
    def _relation(sign: str, holds: Callable[[int, int], bool]) -> Callable[..., "Term"]:
        def compare(a: "Term", b: "Term | int") -> "Term":
            if (gap := (a - b).constant) is not None:
                return Term.truth("true" if holds(gap, 0) else "false")
            return Term.truth(f"{a}{sign}{Term.of(b)}")

        return compare

    __lt__, __le__ = _relation("<", operator.lt), _relation("<=", operator.le)
    __gt__, __ge__ = _relation(">", operator.gt), _relation(">=", operator.ge)
    __eq__, __ne__ = _relation("=", operator.eq), _relation("!=", operator.ne)  # type: ignore[assignment]

    def nonzero(self) -> "Term":
        """The same as != 0, but a truth that was counted comes back as it was."""
        text = next(iter(self.parts), "")
        if len(self.parts) == 1 and text.endswith(" ? 1 : 0)") and ")*(" not in text:
            return Term.truth(text.removeprefix("(").removesuffix(" ? 1 : 0)"))
        return self != 0

    def __and__(self, other: "Term") -> "Term":
        needed = [x for x in dict.fromkeys(map(_condition, (self, other))) if x != "true"]
        return Term.truth("false" if "false" in needed else " & ".join(needed) or "true")

    def __or__(self, other: "Term") -> "Term":
        a, b = _condition(self), _condition(other)
        if a in (b, "true") or b == "false":
            return self
        return other if a == "false" or b == "true" else Term.truth(f"({a} | {b})")

    def __invert__(self) -> "Term":
        text = _condition(self)
        return Term.truth({"true": "false", "false": "true"}.get(text, f"!({text})"))

    def __bool__(self) -> NoReturn:
        raise TypeError("a term of a PRISM model cannot decide which way the code goes")


def _condition(x: Term) -> str:
    if x.condition is None:
        raise TypeError("an integer stands where a truth value is needed")
    return x.condition
