"""What `family` returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from operator import truediv
from typing import Any

import sympy

from symline.algebra.numbers import Exact
from symline.algebra.ratio import Ratio
from symline.base.budget import Cost, Deadline, current_limits, limits, require
from symline.base.errors import InputError
from symline.base.parameters import Count, read_count
from symline.base.progress import report_progress
from symline.measures.families.transfer_form import (
    TransferForm,
    entries_table,
    first_terms_tables,
    form_blocks,
    transfer_of,
)
from symline.solvers.family.polynomials import composed
from symline.values.results import Block, Facts, Json, Result, Table
from symline.values.value import Value, as_ratio
from symline.writing.blocks import Cell, Formula, Printable, Style
from symline.writing.pieces import sentence

_LONGEST_SHOWN = 2000
_SHORT_RECURRENCE = 12


@dataclass(frozen=True)
class Recurrence:
    """Both a_n and b_n obey s_n = c_1·s_(n−1) + c_2·s_(n−2) + … after their first terms.

    Attributes
    ----------
    coefficients
        c_1, c_2, … Their number is the order.
    first_terms
        The pairs (a_n, b_n) for n = 1, 2, …, as far as the recurrence needs them.

    Examples
    --------
    >>> family(Line("1/2", "n")).recurrence.coefficients
    (2 (exact), -1 (exact))
    """

    coefficients: tuple[Value, ...]
    first_terms: tuple[tuple[Value, Value], ...]


@dataclass(frozen=True, repr=False)
class Family(Result):
    """A quantity for every size n ≥ 1 of one buffer, as the quotient a_n/b_n of two sequences.

    Each part is worked out when it is first asked for, within the limits of the call to `family`.

    Attributes
    ----------
    quantity
        Its name.
    size, variable
        The symbols n and z.
    numerator, denominator
        The generating functions Σ a_n·z^n and Σ b_n·z^n. They and `recurrence` are None where
        they are too long to write out. A note then says so, and `transfer` or `formula` takes
        their place.
    recurrence
        The same two sequences, by their recurrence and first terms.
    closed_form
        A formula in n, or None if none with square roots alone was found.
    limit
        As n grows. None if no explicit form was found.
    approach
        "geometric" or "1/n"; "linear" for a delay that grows without end; "depends" if the
        symbols decide; "unknown" for other quantities, and for lines outside the paper's model.
    rate
        The capacity's gap to its limit is within constant factors of rate**n, for large n. It
        is 1 where the two sides balance, and only an upper bound if a link is perfect. It is
        exact or certified, or else None.
    rate_polynomial
        A polynomial in x that has the rate as its largest root between 0 and 1. If the
        approach depends on the symbols, that holds where the links before the buffer are slower.
        None outside the paper's model.
    notes
        Remarks that you should read before you use the result.
    kind
        "exact", as the sequences are. The rate and the limit have kinds of their own.
    transfer
        With numbers for the links, the same quotient from the powers of one small matrix.
        None with symbols, and where there is a `formula`.
    formula, means
        For arithmetic on several means, such as a variance: the quantity in symbols, and by each
        symbol's name the family of the mean that it stands for. Else None.

    Examples
    --------
    >>> family(Line("1/2", "n")).at(2)
    2/5 (exact)
    """

    quantity: str
    size: sympy.Symbol
    variable: sympy.Symbol
    numerator: Value | None
    denominator: Value | None
    recurrence: Recurrence | None
    closed_form: Value | None
    limit: Value | None
    approach: str
    rate: Value | None
    rate_polynomial: Value | None
    notes: tuple[str, ...]
    kind: str = "exact"
    # A plain default would be an attribute of the class, and hide `__getattr__`.
    transfer: TransferForm | None = field(default_factory=lambda: None)
    formula: Value | None = None
    means: dict[str, "Family"] | None = None
    _rate_label: str = "rate of the capacity"

    @classmethod
    def on_demand(cls, source: object, **known: object) -> "Family":
        """The fields that are not known yet are the attributes of `source`."""
        found = object.__new__(cls)
        vars(found).update(known, _source=(source, current_limits()))
        return found

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dataclass_fields__ or "_source" not in vars(self):
            raise AttributeError(f"'Family' object has no attribute {name!r}")
        source, allowed = vars(self)["_source"]
        with limits(seconds=allowed.seconds, gigabytes=allowed.gigabytes):
            return vars(self).setdefault(name, getattr(source, name))

    def __getstate__(self) -> dict[str, Any]:
        return {x.name: getattr(self, x.name) for x in fields(self)}

    def at(self, size: Count) -> Value:
        """The exact value for one size.

        Parameters
        ----------
        size
            A whole number from 1.

        Returns
        -------
        Value

        Raises
        ------
        InputError
            If the quantity divides by zero at this size.
        LimitError
            If the size is so large that the exact value is past the limits.

        Examples
        --------
        >>> from symline import Line, family
        >>> family(Line("e", "n")).at(3)
        (3 - 3*e)/(e + 3) (exact)
        """
        size = read_count(size, "the size")
        try:
            return Value.exact(self._at(size)).named(self.quantity)
        except ZeroDivisionError:
            raise InputError(f"the {self._name} divides by zero at {self.size} = {size}") from None

    def _at(self, size: int) -> Exact:
        job = f"the exact {self._name} at this size"
        instead = "symline capacity or symline delay, with numbers for the links and the size"
        if self.formula is not None and self.means is not None:
            known = {sympy.Symbol(name): x.at(size) for name, x in self.means.items()}
            return _with_values(self.formula, {self.size: Value.exact(size), **known})
        if self.transfer is not None:
            transfer = transfer_of(self.transfer)
            require(transfer.cost_at(size), job, instead)
            return truediv(*transfer.at(size))
        assert self.recurrence and self.numerator is not None and self.denominator is not None
        both = dict.fromkeys((*self.numerator.symbols, *self.denominator.symbols))
        symbols = tuple(x for x in both if x != self.variable)
        steps = [as_ratio(x, symbols).numerator for x in self.recurrence.coefficients]
        pairs = [[as_ratio(x, symbols).numerator for x in p] for p in self.recurrence.first_terms]
        work = len(steps) * float(min(size, 10**12)) ** (2 + len(symbols))
        require(Cost(1e-10 * work), job, instead)
        deadline, last = Deadline(job, instead), pairs[:size]
        for done in range(len(last), size):
            deadline.check()
            report_progress("terms of the recurrence", done, size)
            recent = last[-len(steps) :]
            sums = [sum(c * p[i] for c, p in zip(steps, recent[::-1], strict=True)) for i in (0, 1)]
            last = [*recent, sums]
        return Ratio.reduced(last[-1][0], last[-1][1], symbols)

    @property
    def _name(self) -> str:
        return self.quantity.replace("_", " ")

    def blocks(self) -> Iterator[Block]:
        n, z = self.size, self.variable
        a, b = (sympy.Function(name)(n) for name in "ab")
        source = (
            "the determinants that are defined below"
            if self.recurrence is None
            else "the coefficients of {} in the numerator and in the denominator"
        )
        name = self._name.replace("{", "{{").replace("}", "}}")
        claim = f"For every {{}} from 1, the {name} is"
        if self.recurrence is None and self.transfer is None:
            yield sentence(f"{claim} the formula below, in means that are families themselves.", n)
        else:
            yield sentence(f"{claim} {{}}/{{}}, where these are {source}.", n, a, b, z**n)
        facts = {
            "formula": self.formula,
            "numerator": self.numerator,
            "denominator": self.denominator,
            **self._closed_form_facts(),
            "limit": self.limit,
            self._rate_label: self.rate,
            "rate polynomial": None if _is_exact(self.rate) else self.rate_polynomial,
        }
        shown: dict[str, Cell] = {
            name if x.kind == "exact" else f"{name} ({x.kind})": _Abridged(x)
            for name, x in facts.items()
            if x is not None
        }
        meanings = {f"where {x} =": mean.quantity for x, mean in (self.means or {}).items()}
        formula = {"formula": shown["formula"], **meanings} if meanings else {}
        yield Facts(formula | shown | {"kind": self.kind})
        yield from self.notes
        if self.limit is None and self.approach != "unknown":
            yield sentence(
                "Where it is finite, the limit is that of numerator/denominator as {} tends to the "
                "denominator's pole that is nearest to zero.",
                z,
            )
        if self.recurrence is not None:
            yield from self._recurrence_blocks(self.recurrence)
        elif self.transfer is not None:
            yield from form_blocks(self.transfer, n, z)
        else:
            yield from (block for mean in (self.means or {}).values() for block in mean.blocks())

    def tables(self) -> Iterator[Table]:
        if self.recurrence is None and self.transfer is not None:
            yield entries_table(self.transfer)
            yield from first_terms_tables(self.transfer, self.size)
        else:
            yield from super().tables()

    def _closed_form_facts(self) -> dict[str, Value]:
        """With names for the square roots and the bases of powers, which stand in it repeatedly."""
        if self.closed_form is None:
            return {}
        whole = self.closed_form.value
        names: dict[sympy.Expr, sympy.Symbol] = {}
        powers = sorted(whole.atoms(sympy.Pow), key=sympy.default_sort_key)
        taken = {x.name for x in (*whole.free_symbols, self.variable)}
        for letter, parts in (
            ("r", [x.base for x in powers if x.exp == self.size and not x.base.is_Atom]),
            ("q", [x for x in powers if x.exp == sympy.S.Half and x.free_symbols]),
        ):
            fresh = (x for x in sympy.numbered_symbols(letter, start=1) if x.name not in taken)
            names |= dict(zip(parts, fresh, strict=False))
        roots = {old: new for old, new in names.items() if old.is_Pow and old.exp.is_Rational}
        where = {
            f"where {new} =": x if x in roots else x.xreplace(roots) for x, new in names.items()
        }
        facts = {self._name: whole.xreplace(names)} | where
        return {label: Value.exact(x) for label, x in facts.items()}

    def _recurrence_blocks(self, recurrence: Recurrence) -> Iterator[Block]:
        n, order = self.size, len(recurrence.coefficients)
        c, term, j = (
            sympy.Function("c"),
            sympy.Function("s"),
            sympy.Symbol("k" if n.name == "j" else "j"),
        )
        yield sentence(
            f"From {{}} = {len(recurrence.first_terms) + 1} on, both sequences obey one "
            f"recurrence: {{}} is the sum of {{}} for {{}} from 1 to {order}.",
            *(n, term(n), c(j) * term(n - j), j),
        )
        width = 200 if order <= _SHORT_RECURRENCE else 30
        rows = [(i, _Abridged(x, width)) for i, x in enumerate(recurrence.coefficients, 1)]
        yield Table((j.name, f"c({j})"), rows)
        terms = enumerate(recurrence.first_terms, 1)
        yield Table(
            (str(n), f"a({n})", f"b({n})"),
            [(size, _Abridged(a, width), _Abridged(b, width)) for size, (a, b) in terms],
        )

    def to_json(self) -> dict[str, Json]:
        """A limit or a rate that is only certified comes with its proved interval."""
        inexact = {name: getattr(self, name) for name in ("limit", "rate")}
        ends = {
            name: [x.to_json()["lower"], x.to_json()["upper"]]
            for name, x in inexact.items()
            if x is not None and not _is_exact(x)
        }
        return super().to_json() | ({"enclosures": ends} if ends else {})


def _with_values(formula: Value, values: dict[sympy.Symbol, Value]) -> Ratio:
    every = dict.fromkeys(x for value in (formula, *values.values()) for x in value.symbols)
    symbols = tuple(x for x in every if x not in values)
    whole, given = as_ratio(formula, (*symbols, *values)), values.values()
    top, bottom = (
        composed(side, [as_ratio(x, symbols) for x in given], lambda x: Ratio(x, x**0, symbols))
        for side in (whole.numerator, whole.denominator)
    )
    return top / bottom


def _is_exact(value: Value | None) -> bool:
    return value is not None and value.kind == "exact"


@dataclass(frozen=True)
class _Abridged(Printable):
    """A formula with few terms can still have coefficients of hundreds of digits."""

    value: Value
    width: int = _LONGEST_SHOWN

    @property
    def is_long(self) -> bool:
        return self.value.is_long or len(self.value.cell(Style())) > self.width

    def cell(self, style: Style) -> str:
        if self.value.is_long or not (style.abridged and self.is_long):
            return self.value.cell(style)
        if isinstance(self.value.raw, sympy.Expr):
            return f"({len(self.value.text):,} characters)"
        return self.value.content.summary()

    def formula(self) -> Formula:
        return self.value.formula()
