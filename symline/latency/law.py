"""A delay law as users see it, and the table that every method fills."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from symline.core.budget import Deadline
from symline.core.errors import InputError
from symline.core.parameters import read_number
from symline.core.progress import report_progress
from symline.core.results import Block, Facts, Result, Table, jsonable
from symline.core.value import Kind, Value, enclosures

TAIL = Fraction(1, 10**6)
"""Unless told how far to go, the table ends where less than this is left."""
LEVELS = ("0.5", "0.9", "0.99", "0.999")
INSTEAD = "a shorter table (--upto) or a smaller line"

Epochs = Iterator[tuple[Any, Any]]
"""For each epoch from 0: the probability of that delay, and of a longer one."""


@dataclass(frozen=True, repr=False)
class DelayLaw(Result):
    """First come, first served. Tables count epochs; mean and variance use the line's time."""

    method: str
    mean: Value
    variance: Value
    pmf: tuple[Value, ...]
    cdf: tuple[Value, ...]
    tail: Value
    """The probability of a delay beyond the table."""
    kind: Kind
    _cdf: tuple[Any, ...]
    """Unrounded, to settle quantiles; empty for formulas."""
    _generating_function: Callable[[], Value] | None = None

    def quantile(self, level: Any) -> int:
        """The fewest epochs within which a packet arrives with at least this probability."""
        wanted = read_number(level, "the level")
        if not 0 < wanted < 1:
            raise InputError(f"the level is {wanted}; it must lie between 0 and 1")
        for epochs, chance in enumerate(self._cdf):
            if self._reaches(chance, wanted):
                return epochs
        raise InputError(f"the quantile {level} needs a numeric line and a longer table (upto)")

    def _reaches(self, chance: Any, level: Fraction) -> bool:
        """Rounding must not decide an exact tie, so inexact sums get a little room."""
        if self.kind == "approximate":
            level -= level / 10 ** ((self.mean.digits or 0) + 3)
        return bool(chance * level.denominator >= level.numerator)

    @property
    def quantiles(self) -> dict[str, int]:
        """The usual ones, as far as the table reaches."""
        reached = (x for x in LEVELS if self._cdf and self._reaches(self._cdf[-1], Fraction(x)))
        return {x: self.quantile(x) for x in reached}

    @cached_property
    def generating_function(self) -> Value:
        """Σ pmf[k]·z^k as a rational function; z gains underscores if the line uses that name."""
        if self._generating_function is None:
            raise InputError("the generating function needs method='exact' and exact=True")
        return self._generating_function()

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Any] = {"mean": self.mean, "variance": self.variance}
        facts |= {f"{level} quantile": f"{k} epochs" for level, k in self.quantiles.items()}
        if not self._cdf:
            facts["generating function"] = self.generating_function
        yield Facts(facts | {"tail left out": self.tail, "kind": self.kind})
        rows = list(zip(range(len(self.pmf)), self.pmf, self.cdf, strict=True))
        yield Table(("epochs", "pmf", "cdf"), rows)
        if self.method != "exact":
            yield "The digits are those of the estimate, not of the true line."
        elif self.kind == "approximate":
            yield "Computed from the full chain in floating point; --exact insists on fractions."

    def to_json(self) -> dict[str, Any]:
        fields = super().to_json() | {"quantiles": self.quantiles}
        if not self._cdf:
            fields["generating_function"] = jsonable(self.generating_function)
        names = ("mean", "variance", "pmf", "cdf", "tail")
        return fields | (enclosures(self, *names) if self.kind == "certified" else {})


def tabulate(
    method: str,
    moments: tuple[Any, Any],
    epochs: Epochs,
    upto: int | None,
    label: Callable[[Any], Value],
    generating_function: Callable[[], Value] | None = None,
) -> DelayLaw:
    deadline = Deadline("the delay law", INSTEAD)
    pmf: list[Any] = []
    cdf: list[Any] = []
    for k, (chance, tail) in enumerate(epochs):
        deadline.check()
        report_progress("epochs of the delay law", k, upto)
        pmf.append(chance)
        cdf.append(cdf[-1] + chance if cdf else chance)
        if k == upto or (upto is None and tail * TAIL.denominator < 1):
            break
    mean, variance = map(label, moments)
    tables = tuple(map(label, pmf)), tuple(map(label, cdf))
    numbers = () if hasattr(tail, "symbols") else tuple(cdf)
    return DelayLaw(
        method, mean, variance, *tables, label(tail), mean.kind, numbers, generating_function
    )
