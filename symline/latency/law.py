"""The law of a time as users see it, and the table that every method fills."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from flint import arb, fmpq

from symline.algebra.balls import as_enclosure
from symline.algebra.decimals import decimal_text, rounded, to_fmpq
from symline.algebra.interval import Interval
from symline.algebra.ratio import Ratio
from symline.base.budget import Deadline
from symline.base.errors import InputError, UndecidedError
from symline.base.parameters import Number, read_number
from symline.base.progress import report_progress
from symline.measures.over_time import moment_text
from symline.solvers.passage.laws import Chance, Law
from symline.solvers.passage.laws import Epochs as Epochs
from symline.values.results import Block, Facts, Json, Result, Table, jsonable
from symline.values.value import Kind, Value, doubts, enclosures
from symline.writing.blocks import Cell

TAIL = Fraction(1, 10**6)
"""Unless told how far to go, the table ends where less than this is left."""
LEVELS = ("0.5", "0.9", "0.99", "0.999")
INSTEAD = "a shorter table (--upto) or a smaller line"

KEPT_DIGITS = 25
"""An estimate's quantiles rest on so many digits, however few are shown."""
_FLOAT_DIGITS = 13
_SMALLEST_FLOAT = fmpq(1, 10**290)


@dataclass(frozen=True, repr=False)
class DelayLaw(Result):
    """The law of a time, from `delay`, `age` or `transfer`.

    Attributes
    ----------
    method : str
        "exact", "rbie" or "dbie".
    mean, variance : Value
        In the line's unit of time.
    pmf, cdf, tails : tuple of Value
        Entry k is the probability of k epochs, of at most k, and of more. In continuous time
        `pmf` is empty, and the other two have an entry for each of the `times`.
    tail : Value or None
        The probability of a time beyond the table, if there is a table.
    kind : str
        "exact", "certified" or "approximate".
    name : str
        "delay", "age" or "transfer time".
    times : tuple of sympy.Rational
        In continuous time, the moments of the table.
    continuous : bool
        Whether time is continuous.
    shows_tails : bool
        Whether the printed table and the plot show the `tails`.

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
    tail: Value | None
    kind: Kind
    _cdf: tuple[fmpq | Decimal | float | Interval, ...]
    """To settle quantiles, whatever the digits shown; empty for formulas."""
    _generating_function: Callable[[], Value] | None = field(default=None, compare=False)
    _tails: tuple[Decimal | float | Interval, ...] = field(default=(), compare=False)
    """Where sums are rounded: 1 − cdf, found without the subtraction."""
    tails: tuple[Value, ...] = field(default=(), compare=False)
    name: str = "delay"
    times: tuple[sympy.Rational, ...] = ()
    continuous: bool = False
    shows_tails: bool = False
    _levels: dict[str, Value] | None = None
    """In continuous time, the usual quantiles; and the way to any other."""
    _quantile_at: Callable[[fmpq], Value] | None = field(default=None, compare=False)

    def quantile(self, level: Number) -> Any:
        """The least time that is enough with at least this probability.

        Parameters
        ----------
        level
            A probability strictly between 0 and 1.

        Returns
        -------
        int or Value
            A number of epochs, which does not depend on the digits that the table shows. In
            continuous time, a certified `Value`.

        Raises
        ------
        InputError
            If the table ends too soon, or holds formulas.
        UndecidedError
            If a certified chance cannot be told from the level.

        Examples
        --------
        >>> from symline import Line, delay
        >>> delay(Line("1/2", [1])).quantile(0.99)
        7
        """
        wanted = read_level(level)
        if self._quantile_at:
            return self._quantile_at(wanted).named("quantile")
        if self._in_floats and min(wanted, 1 - wanted) < _SMALLEST_FLOAT:
            raise InputError("floats cannot tell so extreme a level from 0 or 1; use exact=True")
        if (epochs := self._quantile(wanted)) is None:
            raise UndecidedError(f"a chance cannot be told from the level {level}; use exact=True")
        if epochs == len(self._cdf):
            raise InputError(f"the quantile {level} needs a numeric line and a longer table (upto)")
        return epochs

    @property
    def _in_floats(self) -> bool:
        return bool(self._cdf) and isinstance(self._cdf[0], float)

    def _quantile(self, level: fmpq) -> int | None:
        """Rounding must not decide an exact tie, so rounded sums get room for their own error."""
        digits = _FLOAT_DIGITS if self._in_floats else KEPT_DIGITS - 2
        room = fmpq(1, 10**digits) if self.kind == "approximate" else 0

        def reaches(epochs: int, end: str) -> bool:
            """By the lower or the upper end of an enclosure."""
            if self._tails and 2 * level > 1:
                left = _interval(self._tails[epochs])
                margin = Interval.around((1 - level) * (1 + room)) - left
            else:
                margin = _interval(self._cdf[epochs]) - Interval.around(level * (1 - room))
            return bool(getattr(margin, end) >= 0)

        rows = range(len(self._cdf))
        found = bisect_left(rows, True, key=lambda k: reaches(k, "lower"))
        return None if found and reaches(found - 1, "upper") else found

    @property
    def quantiles(self) -> dict[str, Any]:
        """The usual ones, as far as the table reaches and decides them."""
        if self.continuous:
            return dict(self._levels or {})
        found = {level: self._quantile(to_fmpq(Fraction(level))) for level in LEVELS}
        return {level: k for level, k in found.items() if k is not None and k < len(self._cdf)}

    @cached_property
    def generating_function(self) -> Value:
        """Σ pmf[k]·z^k as a rational function; z gains underscores if the line uses that name."""
        if self.continuous:
            raise InputError("a law in continuous time has a laplace_transform instead")
        if self._generating_function is None:
            raise InputError("the generating function needs method='exact'")
        return self._generating_function()

    @cached_property
    def laplace_transform(self) -> Value:
        """In continuous time, E[exp(−s·T)] as a rational function; s may gain underscores too."""
        if not (self.continuous and self._generating_function):
            raise InputError("a law in discrete time has a generating_function instead")
        return self._generating_function()

    def _transform(self) -> Value | None:
        """It is shown where there are no quantiles."""
        if self._cdf or self._levels:
            return None
        return self.laplace_transform if self.continuous else self.generating_function

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Cell] = {"mean": self.mean, "variance": self.variance}
        for level, x in self.quantiles.items():
            facts[f"{level} quantile"] = x if self.continuous else f"{x} epochs"
        if (transform := self._transform()) is not None:
            facts["Laplace transform" if self.continuous else "generating function"] = transform
        if self.tail is not None and not self.continuous:
            facts["tail left out"] = self.tail
        facts["kind"] = self.kind
        for name, x in (("mean", self.mean), ("variance", self.variance)):
            if x.error is not None:
                facts[f"error of the {name}"] = f"probably below {decimal_text(x.error)}"
        yield Facts(facts)
        columns: dict[str, Any] = {"epochs": range(len(self.pmf)), "pmf": self.pmf}
        if self.continuous:
            columns = {"time": [moment_text(t) for t in self.times]}
        columns |= {"cdf": self.cdf} | ({"tail": self.tails} if self.shows_tails else {})
        if self.cdf:
            yield Table(tuple(columns), list(zip(*columns.values(), strict=True)))
        yield from dict.fromkeys(self.mean.notes + self.variance.notes)
        if self.method != "exact":
            yield "The digits are those of the estimate, not of the true line."

    def to_json(self) -> dict[str, Json]:
        fields = super().to_json() | {"quantiles": jsonable(self.quantiles)}
        del fields["shows_tails"], fields["continuous"]
        if not self.continuous:
            del fields["times"]
        if (transform := self._transform()) is not None:
            fields[transform.name] = jsonable(transform)
        if self.kind != "certified" and self.mean.error is None:
            return fields
        fields |= enclosures(self, "mean", "variance", "pmf", "cdf", "tail", "tails")
        for heading, found in doubts(self.kind, self._levels or {}).items():
            fields[heading] |= {"quantiles": found} if found else {}
        return fields


def read_level(level: Number) -> fmpq:
    wanted = to_fmpq(read_number(level, "the level"))
    if not 0 < wanted < 1:
        raise InputError(f"the level is {wanted}; it must lie between 0 and 1")
    return wanted


def tabulate(
    method: str,
    moments: tuple[Chance, Chance],
    epochs: Epochs,
    upto: int | None,
    label: Callable[[Chance], Value],
    generating_function: Callable[[], Value] | None = None,
    law: Law | None = None,
) -> DelayLaw:
    """With a `law`, its own label serves the rows."""
    deadline, in_table = Deadline("the table", INSTEAD), law.label_in_table if law else label
    pmf: list[Chance] = []
    cdf: list[Chance] = []
    tails: list[Chance] = []
    for k, (chance, tail) in enumerate(epochs):
        deadline.check()
        report_progress("epochs of the table", k, upto)
        pmf.append(chance)
        if not cdf:
            cdf.append(chance)
        else:
            cdf.append(law.cumulated(cdf[-1], chance, tail) if law else cdf[-1] + chance)
        tails.append(tail)
        if k == upto or (upto is None and not tail * TAIL.denominator >= 1):
            break
    mean, variance = map(label, moments)
    chances, sums, left = (tuple(map(in_table, column)) for column in (pmf, cdf, tails))
    kept = () if isinstance(tail, Ratio) else tuple(map(_kept, cdf))
    rest = () if isinstance(tail, Ratio | fmpq) else tuple(map(_kept, tails))
    shown = method, mean, variance, chances, sums, left[-1], mean.kind
    return DelayLaw(*shown, kept, generating_function, rest, left)


def _interval(chance: Chance) -> Interval:
    return chance if isinstance(chance, Interval) else Interval.around(to_fmpq(chance))


def _kept(chance: Chance) -> Chance:
    """Neither balls nor a private context's mpmath floats can be pickled."""
    if isinstance(chance, arb):
        return as_enclosure(chance)
    return rounded(to_fmpq(chance), KEPT_DIGITS) if hasattr(chance, "_mpf_") else chance
