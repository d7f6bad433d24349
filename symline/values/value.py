"""One computed number or formula, labelled with how far it can be trusted."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import sympy

from symline.algebra.contents import DEFAULT_DIGITS as DEFAULT_DIGITS
from symline.algebra.decimals import decimal_length, decimal_text, formatted, long_integers, rounded
from symline.algebra.interval import Interval
from symline.base.errors import InputError, LimitError
from symline.base.parameters import read_count
from symline.values.arithmetic import Arithmetic
from symline.values.exact_arithmetic import as_ratio as as_ratio
from symline.values.labelled import Kind as Kind
from symline.values.labelled import as_fmpq as as_fmpq
from symline.values.labelled import largest_error
from symline.values.labelled import likely_interval as likely_interval
from symline.values.labelled import weakest_kind as weakest_kind
from symline.values.results import Block, Facts, Json, Result, Style, Table
from symline.values.substitution import (
    Name,
    Replacement,
    Replacements,
    derivative,
    substituted,
    symbol_named,
)
from symline.writing.blocks import Cell, Formula, Printable
from symline.writing.pieces import Cutter, joined
from symline.writing.text import ABRIDGED

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

_LONGEST_LINE = 1000


@dataclass(frozen=True, repr=False, eq=False)
class Value(Arithmetic, Printable, Result):
    """A number or a formula, which says how far it can be trusted.

    Arithmetic keeps the weakest kind and carries the enclosures along. A comparison that they do
    not decide raises `UndecidedError`. No format shows more digits than the value has.

    Attributes
    ----------
    kind : str
        "exact" for a fraction or a formula; "certified" if the truth is proved to lie from `lower`
        to `upper`; "approximate" if nothing is proved about the true quantity.
    value : sympy.Expr
        The same in SymPy.
    text : str
        The same as a string that loses nothing.
    digits : int or None
        The significant digits of a value that is not exact.
    error : Decimal or None
        For an approximate value, an estimate that should exceed its error, where there is one.
    lower, upper
        Exact rationals on either side of the truth; None for an approximate value.
    name
        The quantity's name, which labels it when it is printed.
    notes
        Remarks, such as that the stationary law is not unique.
    raw, enclosure, likely
        The internal forms of the number and its intervals. Use the attributes above instead.

    Examples
    --------
    >>> from symline import Line, capacity
    >>> x = capacity(Line("1/2", [1]))
    >>> 1 - x, x < 0.5, round(x, 3)
    (2/3 (exact), True, 0.333)
    >>> 3 * capacity(Line("1/2", [1, 1]), digits=4)
    0.8182 (certified)
    """

    def named(self, name: str, notes: Iterable[str] = ()) -> "Value":
        """The same value under another label, with any further notes."""
        return replace(self, name=name, notes=(*self.notes, *notes))

    def subs(self, old: Name | Replacements, new: Replacement | None = None) -> "Value":
        """The formula with numbers or other formulas in place of symbols, exactly.

        Parameters
        ----------
        old
            A symbol or its name; or a mapping, or a list of pairs, from those to new values.
        new
            The value for a single symbol. A float is read as its shortest decimal.

        Returns
        -------
        Value

        Raises
        ------
        InputError
            If the formula has no such symbol, or divides by zero there.

        Examples
        --------
        >>> from symline import Line, capacity
        >>> capacity(Line("e", [1])).subs("e", 0.5)
        1/3 (exact)
        """
        if isinstance(old, str | sympy.Basic):
            if new is None:
                raise InputError(f"give the value to put in place of {old}")
            old = [(old, new)]
        pairs = list(old.items() if isinstance(old, Mapping) else old)
        return Value.exact(substituted(self.raw, pairs)).named(self.name) if self.symbols else self

    def diff(self, *symbols: Name | int) -> "Value":
        """The formula's derivative.

        Parameters
        ----------
        *symbols
            Symbols or their names, each followed by an order if that is not 1. A formula in one
            symbol needs none.

        Returns
        -------
        Value

        Raises
        ------
        InputError
            If the formula has no such symbol.

        Examples
        --------
        >>> from symline import Line, capacity
        >>> capacity(Line("e", [1])).diff("e")
        -2/(e + 1)**2 (exact)
        """
        if self.kind == "exact" and not self.symbols:
            return Value.exact(0)
        if not symbols and len(self.symbols) != 1:
            raise InputError("name the symbol by which to differentiate")
        steps: list[sympy.Symbol] = []
        for item in symbols or self.symbols:
            if isinstance(item, int) and steps:
                steps[-1:] = steps[-1:] * read_count(item, "the order", least=0, most=1000)
            else:
                steps.append(symbol_named(item, self.symbols))
        return Value.exact(derivative(self.raw, steps))

    def __call__(
        self, *numbers: "ArrayLike", **named: "ArrayLike"
    ) -> "float | NDArray[np.float64]":
        """The formula in floats, with no digits lost to cancellation or overflow.

        Parameters
        ----------
        *numbers, **named
            A number or an array for each symbol: in the order of `symbols`, or by name.

        Returns
        -------
        float or numpy.ndarray
            Where the formula is 0/0, as at equal links, its limit; at a pole, infinite or NaN.

        Raises
        ------
        InputError
            If a symbol has no number, or two.

        Examples
        --------
        >>> from symline import Line, capacity
        >>> capacity(Line("e", [1]))([0, 0.25, 1])
        array([1. , 0.6, 0. ])
        """
        from symline.values.calling import called

        return called(self, numbers, named)

    @property
    def is_long(self) -> bool:
        """Whether a page shows only a summary of it, unless asked for all."""
        return self.content.is_long

    @long_integers()
    def cell(self, style: Style) -> str:
        """The value alone, as it stands in a table."""
        if self.digits == 0:
            return f"0 +- {decimal_text(largest_error(self))}"
        if self.is_long and style.abridged:
            return self.content.summary()
        if style.latex and self.kind == "exact":
            return style.math(self._latex())
        return self.content.readable()

    def formula(self) -> Formula:
        """The value as a page of LaTeX takes it."""
        return Formula(self.raw, margin=largest_error(self) if self.digits == 0 else None)

    @long_integers()
    def _latex(self, printer: object = None) -> str:
        """On one line. `sympy.latex` calls this."""
        return joined(Cutter().cut(self.raw, float("inf")))

    def _sympy_(self) -> sympy.Expr:
        return self.value

    def blocks(self) -> Iterator[Block]:
        facts: dict[str, Cell] = {self.name.replace("_", " "): self}
        number = self.content.number
        if self.kind == "exact" and number is not None and number.q != 1:
            if self.is_long:
                facts["denominator"] = f"{decimal_length(number.q):,} digits"
            else:
                facts["decimal"] = self.content.summary()
        facts["kind"] = self.kind
        if self.ends:
            facts["lower"], facts["upper"] = map(decimal_text, self.ends)
        if self.error is not None:
            facts["error"] = f"probably below {decimal_text(self.error)}"
        yield Facts(facts)
        yield from self.notes

    def tables(self) -> Iterator[Table]:
        yield Table((self.name.replace("_", " "), "kind"), [(self, self.kind)])

    def to_json(self) -> dict[str, Json]:
        fields: dict[str, Json] = {self.name: self.text, "kind": self.kind}
        if self.ends:
            fields["lower"], fields["upper"] = map(decimal_text, self.ends)
        if self.error is not None:
            fields["error"] = decimal_text(self.error)
        return fields | ({"notes": list(self.notes)} if self.notes else {})

    def json_field(self) -> str:
        return self.text

    def __format__(self, spec: str) -> str:
        """Such as f"{value:.30f}", which never passes through a float, and never pads."""
        if not spec:
            return str(self)
        if self._is_infinite:
            return format(float(self), spec)
        if not self.digits:
            return self.content.format(spec)
        # Rounding the digits shown once more could turn 0.134999… into 0.14.
        known, digits = likely_interval(self), self.digits
        low, finer, high = (
            rounded(x, digits + DEFAULT_DIGITS) for x in (known.lower, known.middle, known.upper)
        )
        undecided = formatted(low, spec, digits) != formatted(high, spec, digits)
        if undecided and self.kind == "certified":  # Then no shorter form is proved.
            spec = re.sub(r"\.\d+", f".{digits + abs(finer.adjusted())}", spec)
        return formatted(finer, spec, digits)

    def __repr__(self) -> str:
        return f"{self.cell(Style())} ({self.kind})"

    def __str__(self) -> str:
        """One line, notes included, since a table's writer calls this for each cell."""
        short = self.is_long and bool(self.symbols or len(self.text) > _LONGEST_LINE)
        remarks = [*self.notes, ABRIDGED] if short else self.notes
        return " ".join([f"{self.cell(Style(abridged=short))} ({self.kind})", *remarks])


Values = tuple[Value, ...]


def enclosures(result: object, *names: str) -> dict[str, Json]:
    """For the JSON of a certified result: the named fields, with [lower, upper] for each value.

    For an approximate result, each value's estimated error.
    """

    def doubt(item: Value | Iterable[Value] | None) -> Json:
        if not isinstance(item, Value):
            return None if item is None else [doubt(part) for part in item]
        if heading == "errors":
            return decimal_text(largest_error(item))
        return [decimal_text(end) for end in item.ends] if item.ends else [item.text] * 2

    heading = {"approximate": "errors", "certified": "enclosures"}.get(getattr(result, "kind", ""))
    return {heading: {name: doubt(getattr(result, name)) for name in names}} if heading else {}


def as_interval(value: Value) -> Interval:
    """An exact or certified number as its enclosure."""
    if value.kind == "approximate":
        raise LimitError("only an approximate value is within the limits, and it proves nothing")
    return likely_interval(value)
