"""Power series with exact coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import sympy

from symline.algebra.decimals import to_rational
from symline.algebra.numbers import FRACTIONS, Formulas
from symline.algebra.ratio import Ratio, powers_of
from symline.base.budget import Cost, Deadline, advising
from symline.base.errors import InputError, quoted
from symline.base.parameters import Count, Number, read_count, read_number
from symline.chain.recurrence import varies_smoothly
from symline.chain.rules import build_chain
from symline.measures.evaluate import as_quotient, has_shortcut
from symline.measures.means import observables, reward_of
from symline.measures.quantity import Quantity
from symline.model.line import Line, takes_line
from symline.quantities.language import QuantityLike, quantity_on
from symline.solvers.accuracy import Accuracy
from symline.solvers.formula.means import formula_cost
from symline.solvers.perturbation import mean_series, series_cost
from symline.solvers.plan import Plan, Route
from symline.values.results import Block, Facts, Result, Table
from symline.values.value import Value

MAX_ORDER = 1000


@dataclass(frozen=True, repr=False)
class Series(Result):
    """The first terms of a quantity's Taylor series in one symbol, from `series`.

    Attributes
    ----------
    quantity
        The name of what was expanded.
    symbol, at
        The variable, and the point about which it is expanded.
    coefficients
        Of (symbol − at)^0, ^1, … With other symbols, they hold away from their own poles.
    kind
        Always "exact".
    notes
        Remarks that you should read before you use the result.

    Examples
    --------
    >>> series(Line("e", [1]), order=2).coefficients
    (1 (exact), -2 (exact), 2 (exact))
    """

    quantity: str
    symbol: sympy.Symbol
    at: sympy.Rational
    coefficients: tuple[Value, ...]
    kind: str = "exact"
    notes: tuple[str, ...] = ()

    @property
    def value(self) -> sympy.Expr:
        """The series as a polynomial, without its remainder."""
        return sum(c.value * (self.symbol - self.at) ** k for k, c in enumerate(self.coefficients))

    def blocks(self) -> Iterator[Block]:
        is_word = self.quantity.isidentifier()
        named = f"The {self.quantity.replace('_', ' ')}" if is_word else self.quantity
        title = f"{named} in powers of {self.symbol - self.at}"
        yield Table(("power", "coefficient"), list(enumerate(self.coefficients)), title)
        yield Facts({"kind": self.kind})
        yield from self.notes


@takes_line
def series(
    line: Line,
    *,
    symbol: str | sympy.Symbol | None = None,
    at: Number = 0,
    order: Count = 4,
    quantity: QuantityLike = "capacity",
) -> Series:
    """Expand a quantity as a power series in one symbol, about any point of its range.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    symbol : str or sympy.Symbol, optional
        The variable of the series. It may be left out if the line has only one symbol.
    at : number
        The value of the symbol about which to expand.
    order : int
        The highest power.
    quantity : str, SymPy expression or function
        What to expand, as in `compute`; any but an estimate.

    Returns
    -------
    Series

    Raises
    ------
    InputError
        If the point is outside the symbol's range, or the quantity has a pole there.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> series(Line("e", [1]), order=2).value
    2*e**2 - 2*e + 1
    """
    chosen, notes = quantity_on(line, quantity)
    chosen.require_formula("a series")
    variable, order = _read_symbol(line, symbol), read_count(order, "the order", 0, MAX_ORDER)
    point = sympy.Rational(read_number(at, "the point"))
    # This also refuses a point outside the symbol's range. A step of 0 is a limit, not a line.
    base = None if variable == line.step and point == 0 else line.subs({variable: point})
    formula = _plan(chosen, line, base, variable, point, order).follow()
    found = _expand(formula, variable, order, f"the {chosen.label} at {variable} = {point}")
    return Series(chosen.name, variable, point, tuple(map(Value.exact, found)), notes=notes)


def _read_symbol(line: Line, symbol: str | sympy.Symbol | None) -> sympy.Symbol:
    if line.buffer_symbol is not None:
        raise InputError(f"a series needs a number for the buffer, not {line.buffer_symbol}")
    names = {x.name: x for x in line.symbols}
    if symbol is None and len(names) == 1:
        return line.symbols[0]
    if not names:
        raise InputError("a series needs a line with a symbol, such as -e x,0.5,0.5")
    if str(symbol) not in names:
        problem = (
            "say which symbol (--in)" if symbol is None else f"there is no {quoted(str(symbol))}"
        )
        raise InputError(f"{problem}: the line has {', '.join(names)}")
    return names[str(symbol)]


def _plan(
    quantity: Quantity,
    line: Line,
    base: Line | None,
    variable: sympy.Symbol,
    point: sympy.Rational,
    order: int,
) -> Plan[Ratio]:
    """For a formula in variable − point that is right to this order. `base` is the line there."""
    measured, there = quantity.line_for(line), base and quantity.measured_on(base)
    inside = f"the {quantity.label} in one symbol, about a point inside its range"
    smaller, chain = f"{inside}, or a smaller line", build_chain(measured)

    def by_formula() -> Ratio:
        with advising(smaller):
            formula = as_quotient(quantity, line, "a series")
        return formula.subs({variable: variable + point}, formula.symbols)

    def by_terms() -> Ratio:
        found = _by_perturbation(quantity, measured, variable, point, order)
        return by_formula() if found is None else found

    whole = Cost() if has_shortcut(quantity, measured) else formula_cost(chain)
    routes = [Route("formulas", "exact", f"a formula for {chain}", lambda: whole, by_formula)]
    # At the ends of a range the chain falls apart, and only the formula knows how.
    is_numeric = there is not None and not there.symbols and line.epoch.is_number
    if there and is_numeric and whole.seconds and varies_smoothly(there, measured):
        job = f"a series of order {order} on {chain}"
        terms = partial(series_cost, build_chain(there), order)
        routes.append(Route("perturbation", "exact", job, terms, by_terms))
    advice = "a lower order, or a smaller line" if len(routes) > 1 else smaller
    return Plan(f"a series on {chain}", lambda _: routes, Accuracy(exact=True), advice)


def _by_perturbation(
    quantity: Quantity, line: Line, variable: sympy.Symbol, point: sympy.Rational, order: int
) -> Ratio | None:
    """None if a divisor is 0 at the point."""
    base, shifted = (line.subs({variable: x}) for x in (point, variable + point))
    chain, lift = build_chain(shifted), Formulas(shifted.symbols)
    means = quantity.means_on(shifted)
    terms = {
        x: list(mean_series(build_chain(base), chain, reward_of(x, chain, shifted), order))
        for x in observables(means)
    }
    try:
        at_point = {x: own[0] for x, own in terms.items()}
        quantity.value(means, at_point, lambda weight: FRACTIONS(weight.subs(variable, 0)))
    except ZeroDivisionError:
        return None
    expected = {
        x: sum((lift(to_rational(c) * variable**k) for k, c in enumerate(own)), lift(0))
        for x, own in terms.items()
    }
    return quantity.value(means, expected, lift)


def _expand(formula: Ratio, variable: sympy.Symbol, order: int, what: str) -> list[Ratio]:
    index, zero = formula.symbols.index(variable), formula.numerator * 0
    top, bottom = (
        {k: Ratio(part, zero + 1, formula.symbols) for k, part in powers_of(x, index).items()}
        for x in (formula.numerator, formula.denominator)
    )
    if 0 not in bottom:
        raise InputError(f"there is no power series: {what} has a pole of order {min(bottom)}")
    found: list[Ratio] = []
    deadline = Deadline("the series", "a lower order")
    for k in range(order + 1):
        deadline.check()
        rest = top.get(k, Ratio(zero, zero + 1, formula.symbols))
        for j in range(1, k + 1):
            rest = rest - bottom[j] * found[k - j] if j in bottom else rest
        found.append(rest / bottom[0])
    return found
