"""A delay law as users see it, and the table that every method fills."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import fmpq

from symline.algebra.decimals import rounded, to_fmpq
from symline.algebra.ratio import Ratio
from symline.base.budget import Deadline
from symline.base.errors import InputError
from symline.base.parameters import Number, read_number
from symline.base.progress import report_progress
from symline.values.results import Block, Facts, Json, Result, Table, jsonable
from symline.values.value import Kind, Value, enclosures
from symline.writing.blocks import Cell

TAIL = Fraction(1, 10**6)
"""Unless told how far to go, the table ends where less than this is left."""
LEVELS = ("0.5", "0.9", "0.99", "0.999")
INSTEAD = "a shorter table (--upto) or a smaller line"

KEPT_DIGITS = 25
"""An estimate's quantiles rest on so many digits, however few are shown."""
_FLOAT_DIGITS = 13
_SMALLEST_FLOAT = fmpq(1, 10**290)

Chance = Any
"""A fraction, a rational function, a float or an mpmath float: one table takes them all."""
Epochs = Iterator[tuple[Chance, Chance]]
"""For each epoch from 0: the probability of that delay, and of a longer one."""


@dataclass(frozen=True, repr=False)
class DelayLaw(Result):
    """The law of a packet's delay when packets are served first come, first served.

    Attributes
    ----------
    method : str
        "exact", "rbie" or "dbie".
    mean, variance : Value
        In the line's unit of time.
    pmf, cdf : tuple of Value
        Entry k is the probability of a delay of k epochs, and of at most k epochs.
    tail : Value
        The probability of a delay beyond the table.
    kind : str
        "exact", "certified" or "approximate".

    Examples
    --------
    >>> law = delay(Line("1/2", [1, 1]))
    >>> law.mean, law.quantile(0.9)
    (14/3 (exact), 8)
    """

    method: str
    mean: Value
    variance: Value
    pmf: tuple[Value, ...]
    cdf: tuple[Value, ...]
    tail: Value
    kind: Kind
    _cdf: tuple[fmpq | Decimal | float, ...]
    """To settle quantiles, whatever the digits shown; empty for formulas."""
    _generating_function: Callable[[], Value] | None = field(default=None, compare=False)
    _tails: tuple[Decimal | float, ...] = ()
    """Where sums are rounded: 1 − cdf, found without the subtraction."""

    def quantile(self, level: Number) -> int:
        """The fewest epochs within which a packet arrives with at least this probability.

        Parameters
        ----------
        level
            A probability strictly between 0 and 1.

        Returns
        -------
        int
            It does not depend on the digits that the table shows.

        Raises
        ------
        InputError
            If the table ends too soon, or holds formulas.

        Examples
        --------
        >>> from symline import Line, delay
        >>> delay(Line("1/2", [1])).quantile(0.99)
        7
        """
        wanted = to_fmpq(read_number(level, "the level"))
        if not 0 < wanted < 1:
            raise InputError(f"the level is {wanted}; it must lie between 0 and 1")
        if self._in_floats and min(wanted, 1 - wanted) < _SMALLEST_FLOAT:
            raise InputError("floats cannot tell so extreme a level from 0 or 1; use exact=True")
        if (epochs := self._quantile(wanted)) == len(self._cdf):
            raise InputError(f"the quantile {level} needs a numeric line and a longer table (upto)")
        return epochs

    @property
    def _in_floats(self) -> bool:
        return bool(self._cdf) and isinstance(self._cdf[0], float)

    def _quantile(self, level: fmpq) -> int:
        """Rounding must not decide an exact tie, so rounded sums get room for their own error."""
        digits = _FLOAT_DIGITS if self._in_floats else KEPT_DIGITS - 2
        room = fmpq(1, 10**digits) if self.kind == "approximate" else 0

        def reaches(epochs: int) -> bool:
            if self._tails and 2 * level > 1:
                return bool(to_fmpq(self._tails[epochs]) <= (1 - level) * (1 + room))
            return bool(to_fmpq(self._cdf[epochs]) >= level * (1 - room))

        return bisect_left(range(len(self._cdf)), True, key=reaches)

    @property
    def quantiles(self) -> dict[str, int]:
        """The usual ones, as far as the table reaches."""
        found = {level: self._quantile(to_fmpq(Fraction(level))) for level in LEVELS}
        return {level: epochs for level, epochs in found.items() if epochs < len(self._cdf)}

    @cached_property
    def generating_function(self) -> Value:
        """Σ pmf[k]·z^k as a rational function; z gains underscores if the line uses that name."""
        if self._generating_function is None:
            raise InputError("the generating function needs method='exact' and exact=True")
        return self._generating_function()

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Cell] = {"mean": self.mean, "variance": self.variance}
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

    def to_json(self) -> dict[str, Json]:
        fields = super().to_json() | {"quantiles": self.quantiles}
        if not self._cdf:
            fields["generating_function"] = jsonable(self.generating_function)
        names = ("mean", "variance", "pmf", "cdf", "tail")
        return fields | (enclosures(self, *names) if self.kind == "certified" else {})


def tabulate(
    method: str,
    moments: tuple[Chance, Chance],
    epochs: Epochs,
    upto: int | None,
    label: Callable[[Chance], Value],
    generating_function: Callable[[], Value] | None = None,
) -> DelayLaw:
    deadline = Deadline("the delay law", INSTEAD)
    pmf: list[Chance] = []
    cdf: list[Chance] = []
    tails: list[Chance] = []
    for k, (chance, tail) in enumerate(epochs):
        deadline.check()
        report_progress("epochs of the delay law", k, upto)
        pmf.append(chance)
        cdf.append(cdf[-1] + chance if cdf else chance)
        tails.append(tail)
        if k == upto or (upto is None and tail * TAIL.denominator < 1):
            break
    mean, variance = map(label, moments)
    tables = tuple(map(label, pmf)), tuple(map(label, cdf))
    sums = () if isinstance(tail, Ratio) else tuple(map(_kept, cdf))
    left = tuple(map(_kept, tails)) if mean.kind == "approximate" else ()
    return DelayLaw(
        method, mean, variance, *tables, label(tail), mean.kind, sums, generating_function, left
    )


def _kept(chance: Chance) -> Chance:
    """A private context's mpmath floats cannot be pickled."""
    return rounded(to_fmpq(chance), KEPT_DIGITS) if hasattr(chance, "_mpf_") else chance
