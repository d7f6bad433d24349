"""The capacity or the mean delay for every size of one buffer at once."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy
from flint import fmpz_mpoly

from symline.core.budget import describe_count
from symline.core.errors import InputError
from symline.core.line import Line, takes_line
from symline.core.parameters import read_choice
from symline.core.ratio import Ratio
from symline.core.value import Value
from symline.measures.family_result import Family, Recurrence, sentence
from symline.measures.free_buffer import DELIVERIES, HELD, TIME, is_perfect, level_width, levels_of
from symline.measures.large_buffer import Sides
from symline.solvers.family.closed_form import closed_form
from symline.solvers.family.levels import Levels, Reward
from symline.solvers.family.polynomials import assembled
from symline.solvers.family.recurrence import (
    Sequences,
    Spectrum,
    generating_cost,
    generating_functions,
)
from symline.solvers.family.surds import as_ratio

REWARDS = {"capacity": (DELIVERIES, TIME), "mean_delay": (HELD, DELIVERIES)}
"""Each quantity is the quotient of two means."""

_ALWAYS_ANSWERED = 16
"""With numbers for the links and at most so many other states, the limit and rate are given."""
_CLOSED_FORM_ORDER = 20
_FIRST_SLOWER = "links before the free buffer are the slower"
_ROOTS_APART = "The closed form is 0/0 where two of its roots meet, as when the sides balance."


@takes_line
def family(line: Line, *, quantity: str = "capacity") -> Family:
    """The capacity or the mean delay for every size n of one buffer, proved for all n.

    The quantity is a_n/b_n, where both sequences obey one linear recurrence.

    Parameters
    ----------
    line
        A line of memoryless links, with a symbol for one buffer size.
    quantity
        "capacity" or "mean_delay".

    Returns
    -------
    Family
        The generating functions, the recurrence, a closed form if square roots suffice, the limit
        as n grows and the rate of approach.

    Raises
    ------
    InputError
        If no buffer is a symbol, a link has memory or is dead, or every link is perfect.
    LimitError
        If the other buffers are too large.

    Examples
    --------
    >>> found = family(Line("1/2", "1,n"))
    >>> found.limit
    1/3 (exact)
    >>> found.at(1)
    3/11 (exact)
    """
    return _Derivation(line, read_choice(quantity, "the quantity", REWARDS)).family()


@lru_cache(maxsize=8)
def formula_in_size(line: Line, quantity: str) -> Value:
    """The closed form alone, or else an error that points to `family`."""
    derivation = _Derivation(line, quantity)
    short = (
        level_width(line) <= _ALWAYS_ANSWERED and derivation.spectrum.order <= _CLOSED_FORM_ORDER
    )
    if short and derivation.closed_form is not None:
        return derivation.closed_form
    raise InputError(
        f"no closed form in {line.buffer_symbol} was found for this line's "
        f"{quantity.replace('_', ' ')}.\nTry symline family, which gives a recurrence, generating "
        "functions and the limit; or symline export, for code that takes the size."
    )


@dataclass(frozen=True)
class _Derivation:
    line: Line
    quantity: str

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

    @cached_property
    def levels(self) -> Levels:
        return levels_of(self.line, "emc")

    @cached_property
    def rewards(self) -> list[Reward]:
        return [self.levels.rewards[i] for i in REWARDS[self.quantity]]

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
    def sequences(self) -> Sequences | None:
        """None if they are too long, on a line whose limit and rate are given all the same."""
        line, levels = self.line, self.levels
        small = not line.symbols and levels.width <= _ALWAYS_ANSWERED
        if small and not generating_cost(levels, self.spectrum).affordable:
            return None
        rate = Ratio.from_sympy(line.rates[-1], line.symbols)
        factors = [
            rate.numerator if i == DELIVERIES else rate.denominator for i in REWARDS[self.quantity]
        ]
        return generating_functions(levels, self.spectrum, self.rewards, factors)

    @cached_property
    def closed_form(self) -> Value | None:
        if self.sequences is None or self.sequences.order > _CLOSED_FORM_ORDER:
            return None
        found = closed_form(self.sequences, self.line.symbols, self.line.buffer_symbol)
        notes = [_ROOTS_APART] * (self.sides.drift is None)
        return None if found is None else Value.exact(found).named(self.quantity, notes)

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
        is_capacity = self.quantity == "capacity"
        rate, rate_polynomial = sides.rate(self.level_spectrum, x)
        return Family(
            quantity=self.quantity,
            size=line.buffer_symbol,
            variable=z,
            numerator=numerator,
            denominator=denominator,
            recurrence=None if sequences is None else _recurrence(sequences, line),
            closed_form=self.closed_form,
            limit=sides.capacity_limit() if is_capacity else sides.delay_limit(sequences),
            approach=self._approach,
            rate=rate,
            rate_polynomial=rate_polynomial,
            notes=tuple(self._notes(rate)),
        )

    @property
    def _approach(self) -> str:
        drift = self.sides.drift
        if drift is None:
            return "depends"
        if self.quantity == "mean_delay" and drift >= 0:
            return "linear"
        return "geometric" if drift else "1/n"

    @property
    def _approach_note(self) -> str:
        """No more than is proved: with a perfect link, the rate only bounds the gap."""
        n, drift = self.line.buffer_symbol, self.sides.drift
        gap, is_delay = "the gap to the limit shrinks", self.quantity == "mean_delay"
        geometric = gap + (" at least as fast as {0} times {1}" if is_delay else " like {1}")
        if self.sides.has_perfect_link:
            geometric = f"{gap} faster than the powers of any number above the rate"
        if is_delay:
            grows = "the delay grows in proportion to {0}"
            outcome = {-1: geometric, 0: grows, 1: grows}
            either = f"Where the {_FIRST_SLOWER}, {geometric}. Elsewhere {grows}."
        else:
            outcome = {-1: geometric, 0: f"{gap} like 1/{{0}}", 1: geometric}
            either = f"Where the two sides balance, {outcome[0]}. Elsewhere {geometric}."
        second_slower = _FIRST_SLOWER.replace("before", "after")
        cause = {-1: _FIRST_SLOWER, 0: "two sides balance", 1: second_slower}
        text = either if drift is None else f"The {cause[drift]}, so {outcome[drift]}."
        return sentence(text, n, sympy.Symbol("rate") ** n)

    def _notes(self, rate: Value | None) -> Iterator[str]:
        yield self._approach_note
        if rate is None:
            rule = "The rate is the rate polynomial's largest root between 0 and 1"
            other = f" where the {_FIRST_SLOWER}, and else the reciprocal of its least root above 1"
            none = " It is 0 if there is no such root." * self.sides.has_perfect_link
            yield rule + ("." if self.sides.drift else f"{other}.") + none
        if self.sequences is None:
            yield (
                f"The recurrence, of order up to {describe_count(self.spectrum.order)}, is past "
                "the limits and is left out. For any one size, however large, "
                f"symline.{self.quantity} gives certified digits; symline export writes code that "
                "takes the size."
            )
        yield from () if self.closed_form is None else self.closed_form.notes


def _recurrence(sequences: Sequences, line: Line) -> Recurrence:
    def value(polynomial: fmpz_mpoly) -> Value:
        return Value.exact(as_ratio(polynomial, line.symbols))

    terms = itertools.islice(sequences.terms(), sequences.first - 1)
    return Recurrence(
        coefficients=tuple(value(-x) for x in sequences.denominator[1:]),
        first_terms=tuple((value(top), value(bottom)) for top, bottom in terms),
    )
