"""Intervals with exact rational ends, so that no step rounds."""

from dataclasses import dataclass

from flint import fmpq


class UnsettledDivisor(ZeroDivisionError):
    """The divisor's interval holds zero, but a narrower one might not."""


@dataclass(frozen=True, slots=True)
class Interval:
    """All numbers from `lower` to `upper`."""

    lower: fmpq
    upper: fmpq

    @classmethod
    def around(cls, centre: fmpq, radius: fmpq | int = 0) -> "Interval":
        return cls(centre - radius, centre + radius)

    @property
    def middle(self) -> fmpq:
        return (self.lower + self.upper) / 2

    @property
    def radius(self) -> fmpq:
        return (self.upper - self.lower) / 2

    def __abs__(self) -> "Interval":
        return Interval(max(self.lower, -self.upper, fmpq(0)), max(-self.lower, self.upper))

    def meets(self, other: "Interval") -> bool:
        return bool(self.lower <= other.upper and other.lower <= self.upper)

    def has_digits(self, digits: int) -> bool:
        """Whether the width is at most 10^−digits of every number inside."""
        least = max(self.lower, -self.upper, 0)
        return bool((self.upper - self.lower) * 10**digits <= least)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.lower + other.lower, self.upper + other.upper)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.lower - other.upper, self.upper - other.lower)

    def __mul__(self, other: "Interval") -> "Interval":
        ends = [a * b for a in (self.lower, self.upper) for b in (other.lower, other.upper)]
        return Interval(min(ends), max(ends))

    def __truediv__(self, other: "Interval") -> "Interval":
        if other.lower <= 0 <= other.upper:
            raise (UnsettledDivisor if other else ZeroDivisionError)(
                "the divisor's interval holds zero"
            )
        return self * Interval(1 / other.upper, 1 / other.lower)

    def __bool__(self) -> bool:
        """False only for an exact zero."""
        return bool(self.lower or self.upper)
