"""From what a user gives as a quantity to a `Quantity`: a name, a text, SymPy or a function."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import sympy

from symline.base.errors import InputError, quoted
from symline.base.grammar import (
    Node,
    Query,
    Term,
    is_condition,
    names_in,
    operation_of,
    parse_term,
    parts_of,
    place_of,
    term_of,
    with_values,
    written,
)
from symline.base.parameters import read_list, split_outside_brackets
from symline.measures.means import Mean
from symline.measures.quantity import Quantity, Shortcut, always
from symline.measures.state_functions import is_state_word, mean_of
from symline.model.line import Line
from symline.quantities.arithmetic import Parts, combined
from symline.quantities.functions import of_function
from symline.quantities.named import NAMED
from symline.quantities.queries import is_inner_word, of_query, symbols_in
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

QuantityLike: TypeAlias = str | Quantity | sympy.Basic | Callable[..., Any]
"""A text, a `Quantity`, a SymPy expression, or a function of the occupancies."""

_ALIASES = {"coded_capacity": "coded_capacity(q)"}


def read_quantity(
    given: QuantityLike, what: str = "the quantity", symbols: Sequence[str] = ()
) -> Quantity:
    """Every public function reads its quantities here. The symbols hide terms of their names."""
    if isinstance(given, Quantity):
        return given
    if isinstance(given, sympy.Basic):
        return of_term(_from_sympy(given, what, symbols), str(given), symbols)
    if callable(given):
        return of_function(given)
    if not isinstance(given, str):
        raise InputError(f"{what} is {quoted(given)}; give a text such as 'wip' or 'prob(n1 == 0)'")
    text = " ".join(given.split())
    name = text.lower().replace("-", "_")
    if name in NAMED and text not in symbols:
        return NAMED[name]
    return of_term(parse_term(_ALIASES.get(name, given), what, symbols, NAMED), text, symbols)


def quantity_on(line: Line, given: QuantityLike) -> tuple[Quantity, tuple[str, ...]]:
    return quantity_with([x.name for x in line.all_symbols], given)


def quantity_with(names: Sequence[str], given: QuantityLike) -> tuple[Quantity, tuple[str, ...]]:
    """With any notes. The names are symbols, unless the text is a quantity's name alone."""
    is_name = isinstance(given, str) and given.strip() in NAMED
    symbols = [] if is_name else names
    found = read_quantity(given, symbols=symbols)
    return found, hidden_terms(symbols, [] if found.term is None else [found.term])


def read_quantities(
    given: QuantityLike | Iterable[QuantityLike], symbols: Sequence[str] = ()
) -> tuple[Quantity, ...]:
    """Each once, in order."""
    found: dict[str, Quantity] = {}
    for item in items_of(given):
        quantity = read_quantity(item, "a quantity", symbols)
        if found.setdefault(quantity.name, quantity) != quantity:
            raise InputError(f"two different quantities are both named {quoted(quantity.name)}")
    return tuple(found.values())


def items_of(given: Any) -> list[Any]:
    """Of a list, in which a text may name several quantities, with commas between them."""
    items = [given] if isinstance(given, str) else read_list(given, "the quantities")
    return [y for x in items for y in (split_outside_brackets(x) if isinstance(x, str) else [x])]


def of_term(term: Term, text: str, symbols: Sequence[str] = ()) -> Quantity:
    """The text becomes its name."""
    found = of_query(term, symbols) if isinstance(term, Query) else _named(term)
    if found is None:
        found = combined(text, term, _parts(term, text, symbols))
    return found if found == NAMED.get(text) else replace(found, name=text, term=term)


def parts_in(quantity: Quantity) -> Parts:
    """The quantities that it is arithmetic on, if it was written so."""
    term = quantity.term
    is_arithmetic = isinstance(term, Node) and term.operation not in NAMED
    return _parts(term, quantity.name, names_in(term)) if is_arithmetic and term else ()


def symbols_of(quantity: Quantity) -> list[str]:
    """The names in its text that a line, or `at_values`, must give a meaning to."""
    parts = [] if quantity.term is None else list(parts_of(quantity.term))
    inner = (name for x in parts if isinstance(x, Query) for name in symbols_in(x))
    return list(dict.fromkeys([*(x for x in names_in(*parts) if not is_state_word(x)), *inner]))


def at_values(quantity: Quantity, values: Mapping[str, Term]) -> Quantity:
    """With numbers for symbols in its text, as at one point of a sweep. It keeps its name."""
    if quantity.term is None or (term := with_values(quantity.term, values)) == quantity.term:
        return quantity
    return of_term(term, quantity.name)


def hidden_terms(symbols: Iterable[str], terms: Iterable[Term]) -> tuple[str, ...]:
    """A note for each of these symbols that stands where a term of its name could."""
    parts = list(parts_of(*terms))
    inner = {name for x in parts if isinstance(x, Query) for name in names_in(*x.operands)}
    return tuple(
        f"Here {name} is the symbol of that name, and not symline's own term {name}."
        for name in symbols
        if (name in NAMED and name in (*parts, *inner)) or (is_inner_word(name) and name in inner)
    )


def _from_sympy(given: sympy.Basic, what: str, symbols: Sequence[str]) -> Term:
    """A function of the state stands for its mean, and a condition for its probability."""
    term = term_of(given, what, NAMED, symbols)
    if is_condition(term):
        return Query("prob", (term,), str(given))
    if any(_needs_query(name) and name not in symbols for name in names_in(term)):
        return Query("mean", (term,), str(given))
    return term


def _needs_query(name: str) -> bool:
    """A buffer's size is the same in every state, so it may stand anywhere."""
    return is_inner_word(name) and not name.startswith("m")


def _leaves(term: Term) -> Iterable[Term]:
    if isinstance(term, Node) and term.operation not in NAMED:
        return (leaf for operand in term.operands for leaf in _leaves(operand))
    return [] if isinstance(term, sympy.Rational) else [term]


def _parts(term: Term, text: str, symbols: Sequence[str]) -> Parts:
    return tuple((x, _part(x, text, symbols)) for x in dict.fromkeys(_leaves(term)))


def _part(term: Term, text: str, symbols: Sequence[str]) -> Quantity:
    if not isinstance(term, str):
        return of_term(term, term.text if isinstance(term, Query) else written(term), symbols)
    if _needs_query(term) and term not in symbols:
        raise InputError(
            f"{text} has {term} outside mean, var, cov or prob; it varies, so write mean({term})"
            + place_of(term, text, in_query=False)
        )
    parameter = _Parameter(term, text)
    return Quantity(term, parameter.means, shortcuts=(Shortcut("a parameter", always, parameter),))


def _known_as(name: str) -> str | None:
    """Our name for what a table may call throughput or PR."""
    names = {x.casefold(): ours for ours in NAMED for x in NAMED[ours].headers}
    return names.get(name.casefold())


@dataclass(frozen=True)
class _Parameter:
    """Arithmetic on the line's symbols and buffer sizes."""

    term: Term
    text: str

    def on(self, line: Line) -> sympy.Expr:
        own = [x.name for x in line.all_symbols]
        for name in names_in(self.term):
            if name not in own and (_needs_query(name) or not is_state_word(name)):
                offered = ", ".join([*NAMED, "mean(n1)", "prob(n1 == 0)", *own[:5]])
                meant = _known_as(name) or f"{offered}, or arithmetic on these"
                raise InputError(
                    f"{quoted(name)} is neither a quantity nor a symbol of the line.\nTry {meant}."
                )
        return sympy.Add(*(weight for weight, _ in mean_of(self.term, line, self.text).terms))

    def means(self, line: Line) -> list[Mean]:
        return [Mean.of([], weight=self.on(line))]

    def __call__(self, quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
        return accuracy.label(self.on(line))


@dataclass(frozen=True)
class _WithSizes:
    quantity: Quantity
    sizes: tuple[_Parameter, ...]

    def __call__(self, line: Line) -> Line:
        if len(self.sizes) != line.hops - 1:
            raise InputError(
                f"{self.quantity.name}(...) has {len(self.sizes)} buffer sizes, but a line of "
                f"{line.hops} links needs {line.hops - 1}"
            )
        return self.quantity.line_for(line.with_buffers([x.on(line) for x in self.sizes]))


def _named(term: Term) -> Quantity | None:
    """A named quantity, with any buffer sizes of its own."""
    if not isinstance(term, Node) or (found := NAMED.get(operation_of(term))) is None:
        return None
    if not term.operands:
        return found
    sized = _WithSizes(found, tuple(_Parameter(x, written(term)) for x in term.operands))
    own = Quantity(written(term), found.means, found.arithmetic, title=written(term))
    facts = ("shortcuts", "time_power", "is_estimate", "has_proved_digits")
    return replace(own, measured_on=sized, **{x: getattr(found, x) for x in facts})
