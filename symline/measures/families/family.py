"""A quantity for every size of one buffer at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy
from flint import fmpz_mpoly

from symline.algebra.decimals import to_fmpq
from symline.algebra.ratio import Ratio
from symline.base.budget import describe_count, require
from symline.base.errors import InputError, LimitError
from symline.measures.families.approach import approach, approach_note, rate_note
from symline.measures.families.family_result import Family, Recurrence
from symline.measures.families.free_buffer import Quotient, is_perfect, level_width, levels_of
from symline.measures.families.large_buffer import Sides
from symline.measures.families.singular import divisors, singular_notes
from symline.measures.families.transfer_form import form_of
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.solvers.family.closed_form import closed_form
from symline.solvers.family.expansion import expanded, expansion_cost
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.family.polynomials import assembled
from symline.solvers.family.recurrence import (
    Sequences,
    Spectrum,
    describe_recurrence,
    generating_functions,
    require_generating,
)
from symline.solvers.family.steps import Steps
from symline.solvers.family.surds import as_ratio
from symline.solvers.family.transfer import Transfer, transfer_cost
from symline.solvers.solve import certify
from symline.values.value import DEFAULT_DIGITS, Value

_MOST_STATES = 36
"""Beside the free buffer."""
_PATIENCE = 120
"""The most seconds that go into writing a numeric recurrence out, unless it is asked for."""
_CLOSED_FORM_ORDER = 20
_CLOSED_FORM_STATES = 16
"""Past this order, or so many states beside the buffer, no closed form is sought."""
_ROOTS_APART = "The closed form is 0/0 where two of its roots meet, as when the sides balance."


@lru_cache(maxsize=8)
def formula_in_size(line: Line, quantity: Quantity) -> Value:
    """The closed form alone, or else an error that points to `family`."""
    derivation = Derivation(line, quantity)
    short = (
        level_width(line) <= _CLOSED_FORM_STATES and derivation.spectrum.order <= _CLOSED_FORM_ORDER
    )
    if short and derivation.closed_form is not None:
        return derivation.closed_form
    raise InputError(
        f"no closed form in {line.buffer_symbol} was found for this line's "
        f"{quantity.label}.\nTry symline family, which gives a recurrence, generating "
        "functions and the limit; or symline export, for code that takes the size."
    )


@dataclass(frozen=True)
class Derivation:
    """The steps to a `Family`, on the line that the quantity measures."""

    line: Line
    quantity: Quantity
    expand: bool | None = True

    def __post_init__(self) -> None:
        line = self.line
        line.require_memoryless("a formula for any buffer size")
        if line.buffer_symbol is None:
            raise InputError("a family needs a symbol for one buffer size, as in -m 1,n")
        if 0 in line.speeds:
            link = line.speeds.index(0) + 1
            raise InputError(f"link {link} never delivers, so the capacity is 0 for every size")
        if is_perfect(line):
            raise InputError("every link is perfect, so the buffer sizes make no difference")
        if self.expand not in (None, True, False):
            raise InputError("expand must be True, False or None")
        if line.symbols and self.expand is False:
            raise InputError(
                "--no-expand gives a transfer matrix, which needs numbers for the links"
            )

    @cached_property
    def levels(self) -> Levels:
        if (width := level_width(self.line)) > _MOST_STATES:
            raise LimitError(
                f"there are {describe_count(width)} states beside the free buffer, and a family "
                f"takes at most {_MOST_STATES}.\nTry smaller buffers, or a number for the size."
            )
        return levels_of(self.line, self.quotient.observables)

    @cached_property
    def quotient(self) -> Quotient:
        return Quotient.of(self.quantity, self.line)

    @cached_property
    def rewards(self) -> list[Reward]:
        return list(self.quotient.rewards(self.levels))

    @cached_property
    def level_spectrum(self) -> Spectrum:
        return Spectrum.of(self.levels)

    @property
    def spectrum(self) -> Spectrum:
        return self.level_spectrum.for_rewards(self.rewards)

    @cached_property
    def sides(self) -> Sides:
        return Sides(self.line)

    @cached_property
    def steps(self) -> Steps:
        job = f"the transfer matrix for {self.levels.width} states beside the free buffer"
        require(transfer_cost(self.levels), job, "links with fewer digits, or smaller buffers")
        top, bottom = self.rewards
        return Steps.of(self.levels, top, bottom, to_fmpq(self.quotient.factor.to_sympy()))

    @cached_property
    def upward(self) -> Transfer:
        return Transfer.of(self.steps)

    @cached_property
    def transfer(self) -> Transfer:
        """From the end that makes the determinants smaller."""
        steps = self.steps  # First, since it refuses at once what the spectrum would be slow on.
        is_smaller = 2 * self.spectrum.chosen < len(self.spectrum.polynomial)
        return self.upward if is_smaller else Transfer.of(steps.reversed())

    @cached_property
    def sequences(self) -> Sequences | None:
        """None if the transfer matrix stands for them."""
        if self.line.symbols:
            # With symbols, even finding the order can take minutes.
            sample = Spectrum.of(self.levels.sampled()).for_rewards(self.rewards)
            require_generating(self.levels, sample)
            factors = [self.quotient.factor.numerator, self.quotient.factor.denominator]
            return generating_functions(self.levels, self.spectrum, self.rewards, factors)
        cost = expansion_cost(self.transfer)
        quick = cost.affordable and cost.seconds <= _PATIENCE
        if not (quick if self.expand is None else self.expand):
            return None
        require(cost, describe_recurrence(self.spectrum), "--no-expand, for the transfer matrix")
        return expanded(self.transfer)

    @property
    def short_sequences(self) -> Sequences | None:
        found = self.sequences
        return found if found and found.order <= _CLOSED_FORM_ORDER else None

    @cached_property
    def limit(self) -> Value | None:
        if self.quantity.is_throughput:
            return self.sides.capacity_limit()
        if not self.quantity.grows_with_buffer:
            return None
        # A short recurrence may give the limit exactly.
        if self.line.symbols or self.sides.drift != -1 or self.short_sequences:
            return self.sides.delay_limit(self.sequences)
        return certify(lambda digits: [self.upward.limit(digits)], DEFAULT_DIGITS, guard=3)[0]

    @cached_property
    def closed_form(self) -> Value | None:
        if (sequences := self.short_sequences) is None:
            return None
        found = closed_form(sequences, self.line.symbols, self.line.buffer_symbol)
        if found is None:
            return None
        formula, zeros = found
        notes = [_ROOTS_APART] * (self.sides.drift is None)
        notes += singular_notes("closed form", [*zeros, *divisors(formula, self.line)], self.line)
        return Value.exact(formula).named(self.quantity.name, notes)

    def family(self) -> Family:
        line, sequences, sides = self.line, self.sequences, self.sides
        z, x = line.fresh_symbol("z"), line.fresh_symbol("x")
        numerator = denominator = None
        if sequences is not None:
            shared, symbols = assembled(sequences.denominator), (*line.symbols, z)
            numerator, denominator = (
                Value.exact(Ratio.reduced(assembled(own), shared, symbols))
                for own in sequences.numerators
            )
        rate, rate_polynomial = sides.rate(self.level_spectrum, x)
        return Family(
            quantity=self.quantity.name,
            size=line.buffer_symbol,
            variable=z,
            numerator=numerator,
            denominator=denominator,
            recurrence=None if sequences is None else _recurrence(sequences, line),
            closed_form=self.closed_form,
            limit=self.limit,
            approach=approach(sides, self.quantity),
            rate=rate,
            rate_polynomial=rate_polynomial,
            notes=tuple(self._notes(rate)),
            transfer=None if line.symbols else form_of(self.transfer),
            _rate_label="rate" if self.quantity.is_throughput else "rate of the capacity",
        )

    def _notes(self, rate: Value | None) -> Iterator[str]:
        yield approach_note(self.sides, self.quantity)
        if rate is None:
            yield rate_note(self.sides)
        if self.sequences is None:
            yield (
                "A transfer matrix stands for the generating functions and the recurrence, whose "
                f"order is up to {describe_count(self.spectrum.order)}. "
                + (
                    "Use --expand to write them out."
                    if expansion_cost(self.transfer).affordable
                    else "Writing them out is past the limits."
                )
            )
        elif not (self.line.symbols or self.short_sequences):
            rows = self.transfer.matrix.nrows()
            yield f"--no-expand shows the same family by a transfer matrix of {rows} rows."
        if not self.quantity.is_throughput and _can_be_perfect(self.line):
            yield (
                "This holds while some link is lossy. "
                f"With none, the {self.quantity.label} depends on the start."
            )
        yield from () if self.closed_form is None else self.closed_form.notes
        for name, value in (("limit", self.limit), ("rate", rate)):
            # A root of a quadratic is 0/0 where the leading coefficient vanishes.
            if value is not None and self.line.symbols and _has_square_root(value.value):
                yield from singular_notes(name, divisors(value.value, self.line), self.line)


def _has_square_root(formula: sympy.Expr) -> bool:
    return any(not x.exp.is_Integer for x in formula.atoms(sympy.Pow))


def _can_be_perfect(line: Line) -> bool:
    return not line.continuous and all(x == 1 or x.free_symbols for x in line.speeds)


def _recurrence(sequences: Sequences, line: Line) -> Recurrence:
    def value(polynomial: fmpz_mpoly) -> Value:
        return Value.exact(as_ratio(polynomial, line.symbols))

    terms = sequences.terms[: sequences.first - 1]
    return Recurrence(
        coefficients=tuple(value(-x) for x in sequences.denominator[1:]),
        first_terms=tuple((value(top), value(bottom)) for top, bottom in terms),
    )
