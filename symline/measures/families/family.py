"""A quantity for every size of one buffer at once: the parts of a `Family`, each on demand."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy
from flint import fmpz_mpoly

from symline.algebra.ratio import Ratio, evaluate
from symline.base.budget import describe_count, require
from symline.base.errors import InputError
from symline.measures.families.approach import approach, approach_note, is_known, rate_note
from symline.measures.families.family_result import Family, Recurrence
from symline.measures.families.free_buffer import IN_SIZE, level_width, with_size
from symline.measures.families.in_means import described
from symline.measures.families.large_buffer import Sides, least_of_sides
from symline.measures.families.sequences import InSize
from symline.measures.families.singular import divisors, singular_notes
from symline.measures.families.transfer_form import TransferForm, form_of
from symline.measures.means import InPhase, Mean, Observable
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.solvers.family.closed_form import closed_form
from symline.solvers.family.dominance import limit_of
from symline.solvers.family.polynomials import assembled, composed
from symline.solvers.family.recurrence import INSTEAD, Sequences
from symline.solvers.family.recurrent import Recurrent
from symline.solvers.family.surds import as_ratio
from symline.solvers.family.transfer import Transfer
from symline.solvers.solve import certify
from symline.values.value import DEFAULT_DIGITS, Value

_PATIENCE, _PATIENCE_FOR_PRODUCTS = 120, 5
"""The most seconds that go into writing out a recurrence that something else can stand for."""
_CLOSED_FORM_ORDER = 20
_CLOSED_FORM_STATES = 16
"""Past this order, or so many states beside the buffer, no closed form is sought."""
_LIMIT_ORDER = 200
"""Past this order, neither a limit nor a closed form is sought among the recurrence's roots."""
_ROOTS_APART = "The closed form is 0/0 where two of its roots meet, as when the sides balance."


@lru_cache(maxsize=8)
def formula_in_size(line: Line, quantity: Quantity) -> Value:
    """The closed form alone, on the measured line, or else an error that points to `family`."""
    source = InSize(line, quantity)
    if level_width(line) <= _CLOSED_FORM_STATES and source.spectrum.order <= _CLOSED_FORM_ORDER:
        derivation = Derivation(source, expand=True if source.quotient else None)
        if derivation.closed_form is not None:
            return derivation.closed_form
    raise InputError(
        f"no closed form in {line.buffer_symbol} was found for this line's "
        f"{quantity.label}.\nTry symline family, which gives a recurrence, generating "
        "functions and the limit; or symline export, for code that takes the size."
    )


@dataclass(frozen=True)
class Derivation:
    """It has an attribute for each field of the `Family` that takes work."""

    source: InSize
    expand: bool | None = None

    def __post_init__(self) -> None:
        if self.expand not in (None, True, False):
            raise InputError("expand must be True, False or None")
        if self.line.symbols and self.expand is False and self.source.quotient:
            raise InputError(
                "--no-expand gives a transfer matrix, which needs numbers for the links"
            )

    @property
    def line(self) -> Line:
        return self.source.line

    @property
    def quantity(self) -> Quantity:
        return self.source.quantity

    def family(self) -> Family:
        """What is past the limits is refused now, and not when it is first looked at."""
        source, is_throughput = self.source, self.quantity.is_throughput
        if source.has_transfer:
            source.require_steps()
        if self._must_expand:
            job = f"a recurrence of order up to {describe_count(source.most_order)}"
            other = "transfer matrix" if source.quotient else "formula in the means"
            is_only_form = self.line.symbols and source.quotient
            require(source.cost, job, INSTEAD if is_only_form else f"--no-expand, for the {other}")
        return Family.on_demand(
            self,
            quantity=self.quantity.name,
            size=self.line.buffer_symbol,
            variable=self.line.fresh_symbol("z"),
            formula=Value.exact(source.form.formula(list(self._means))) if self._means else None,
            means={x.name: mean.family() for x, mean in self._means.items()} or None,
            _rate_label="rate" if is_throughput else "rate of the capacity",
        )

    @cached_property
    def _means(self) -> dict[sympy.Symbol, "Derivation"]:
        """Those that the quantity is arithmetic on, unless it is just a quotient."""
        source, line = self.source, self.line
        if source.quotient:
            return {}
        needed = source.form.observables
        by_phase = any(isinstance(x, InPhase) for each in needed for own in each for x in own)
        if by_phase and with_size(line, 1).phase_counts != line.phase_counts:
            raise InputError(
                f"{IN_SIZE} cannot follow the {self.quantity.label} where small sizes leave some "
                "servers without a slot.\nTry one mean at a time, or a number for the size."
            )
        expand = None if line.symbols or self.expand else self.expand
        return {
            line.fresh_symbol(f"x{k}"): Derivation(replace(source, quantity=_mean_of(x)), expand)
            for k, x in enumerate(needed, 1)
        }

    @property
    def _must_expand(self) -> bool:
        return bool(self.expand or not (self.source.has_transfer or self._means))

    @cached_property
    def _expands(self) -> bool:
        if self._must_expand or self.expand is False:
            return self._must_expand
        cost = self.source.cost
        patience = _PATIENCE if self.source.quotient else _PATIENCE_FOR_PRODUCTS
        return cost.affordable and cost.seconds <= patience

    @cached_property
    def _sequences(self) -> Sequences | None:
        """None if the transfer matrix or the means stand for them."""
        return self.source.sequences.after(self.source.early) if self._expands else None

    def _late(self, most_order: int) -> Sequences | None:
        """Without the early sizes, and only if they are so short."""
        if not self._expands or (self.source.quotient and self.source.most_order > _LIMIT_ORDER):
            return None
        return self.source.sequences if self.source.sequences.order <= most_order else None

    def _generating(self, index: int) -> Value | None:
        if (found := self._sequences) is None:
            return None
        symbols = (*self.line.symbols, self.line.fresh_symbol("z"))
        sides = assembled(found.numerators[index]), assembled(found.denominator)
        return Value.exact(Ratio.reduced(*sides, symbols))

    @property
    def numerator(self) -> Value | None:
        return self._generating(0)

    @property
    def denominator(self) -> Value | None:
        return self._generating(1)

    @property
    def recurrence(self) -> Recurrence | None:
        def value(polynomial: fmpz_mpoly) -> Value:
            return Value.exact(as_ratio(polynomial, self.line.symbols))

        if (found := self._sequences) is None:
            return None
        return Recurrence(
            coefficients=tuple(value(-x) for x in found.denominator[1:]),
            first_terms=tuple((value(a), value(b)) for a, b in found.terms[: found.first - 1]),
        )

    @property
    def transfer(self) -> TransferForm | None:
        if not self.source.has_transfer:
            return None
        early = [(evaluate(a, ()), evaluate(b, ())) for a, b in self.source.early]
        return form_of(self.source.transfer.after(early))

    @cached_property
    def closed_form(self) -> Value | None:
        line, sequences = self.line, self._late(_CLOSED_FORM_ORDER) and self._sequences
        found = sequences and closed_form(sequences, line.symbols, line.buffer_symbol)
        if not found:
            parts = self._from_means([x.closed_form for x in self._means.values()])
            notes = [y for x in self._means.values() if parts is not None for y in x.closed_notes]
            return None if parts is None else parts.named(self.quantity.name, dict.fromkeys(notes))
        formula, zeros = found
        has_powers = any(x.exp.has(line.buffer_symbol) for x in formula.atoms(sympy.Pow))
        may_balance = (
            self._sides.drift is None if line.is_memoryless else line.symbols and has_powers
        )
        notes = [_ROOTS_APART] if may_balance else []
        notes += singular_notes("closed form", [*zeros, *divisors(formula, line)], line)
        return Value.exact(formula).named(self.quantity.name, notes)

    @property
    def closed_notes(self) -> tuple[str, ...]:
        return () if self.closed_form is None else self.closed_form.notes

    def _from_means(self, values: list[Value | None]) -> Value | None:
        """The formula at these values, if all are known and it divides by none of them."""
        known = [x for x in values if x is not None]
        if not values or len(known) < len(values):
            return None
        formula, own = self.source.form.formula(list(self._means)), self.line.all_symbols
        if any(formula.denominator.degrees()[len(own) :]):
            return None

        def lift(x: fmpz_mpoly) -> Value:
            return Value.exact(as_ratio(x, own))

        return composed(formula.numerator, known, lift) / composed(formula.denominator, known, lift)

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self.line)

    @cached_property
    def limit(self) -> Value | None:
        source, line, is_throughput = self.source, self.line, self.quantity.is_throughput
        if is_known(line, self.quantity):
            return self._sides.capacity_limit() if is_throughput else self._delay_limit()
        if is_throughput and source.quotient:
            found = least_of_sides(source.levels, source.rewards[0], source.quotient.factor, line)
            if found is not None:
                return found
        if not line.symbols and (sequences := self._late(_LIMIT_ORDER)):
            return limit_of(*Recurrent.each_of(sequences))
        if source.quotient:
            return self._mean_limit()
        limits = [x.limit for x in self._means.values()]
        if source.form.degree_in_size or any(x is None or x.value.is_infinite for x in limits):
            return None
        return self._from_means(limits)

    def _delay_limit(self) -> Value | None:
        if self._sides.drift is not None and self._sides.drift >= 0:
            return Value.exact(sympy.oo)
        if self.line.symbols:
            return self._sides.delay_limit(self.source.sequences)
        # A short recurrence may give the limit exactly.
        if short := self._late(_CLOSED_FORM_ORDER):
            return self._sides.delay_limit(short)
        return _certified_limit(self.source.upward)

    def _mean_limit(self) -> Value | None:
        source = self.source
        if source.has_transfer:
            found = next((x for x in (source.upward, source.downward) if x.has_limit), None)
            return None if found is None else _certified_limit(found)
        # The law settles near one end, and the reward must stay put as that end does.
        drift = self._sides.drift if self.line.is_memoryless else None
        if not drift or (drift > 0 and source.rewards[0].degree):
            return None
        return self._sides.settled(source.sequences)

    @property
    def approach(self) -> str:
        known = is_known(self.line, self.quantity)
        return approach(self._sides, self.quantity) if known else "unknown"

    @cached_property
    def _rates(self) -> tuple[Value | None, Value | None]:
        if not self.line.is_memoryless:
            return None, None
        return self._sides.rate(self.source.level_spectrum, self.line.fresh_symbol("x"))

    @property
    def rate(self) -> Value | None:
        return self._rates[0]

    @property
    def rate_polynomial(self) -> Value | None:
        return self._rates[1]

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._limit_notes(), *self._form_notes(), *self._singular_notes())

    def _limit_notes(self) -> Iterator[str]:
        if is_known(self.line, self.quantity):
            yield approach_note(self._sides, self.quantity)
        elif self.limit is None:
            yield f"The limit of the {self.quantity.label} was not found."
        if self.rate is None and self.rate_polynomial is not None:
            yield rate_note(self._sides)

    def _form_notes(self) -> Iterator[str]:
        source = self.source
        if not self._expands:
            other = "A transfer matrix" if source.quotient else "The formula"
            can = source.cost.affordable
            yield (
                f"{other} stands for the generating functions and the recurrence, whose order is "
                f"up to {describe_count(source.most_order)}. "
                + (
                    "Use --expand to write them out."
                    if can
                    else "Writing them out is past the limits."
                )
            )
        elif source.has_transfer and not self._late(_CLOSED_FORM_ORDER):
            rows = source.transfer.matrix.nrows()
            yield f"--no-expand shows the same family by a transfer matrix of {rows} rows."

    def _singular_notes(self) -> Iterator[str]:
        line = self.line
        if line.symbols and not line.is_memoryless:
            yield "This holds while no chance or rate that has a symbol is at an end of its range."
        elif not self.quantity.is_throughput and _can_be_perfect(line):
            yield (
                "This holds while some link is lossy. "
                f"With none, the {self.quantity.label} depends on the start."
            )
        yield from self.closed_notes
        for name, value in (("limit", self.limit), ("rate", self.rate)):
            # A root of a quadratic is 0/0 where the leading coefficient vanishes.
            if value is not None and line.symbols and _has_square_root(value.value):
                yield from singular_notes(name, divisors(value.value, line), line)


def _certified_limit(transfer: Transfer) -> Value:
    return certify(lambda digits: [transfer.limit(digits)], DEFAULT_DIGITS, guard=3)[0]


def _mean_of(observable: Observable) -> Quantity:
    return Quantity(described(observable), lambda _: [Mean.of(*observable)])


def _has_square_root(formula: sympy.Expr) -> bool:
    return any(not x.exp.is_Integer for x in formula.atoms(sympy.Pow))


def _can_be_perfect(line: Line) -> bool:
    return (
        line.is_memoryless
        and not line.continuous
        and all(x == 1 or x.free_symbols for x in line.speeds)
    )
