"""What mean(...), var(...), cov(...), prob(...) and the other queries ask of a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.errors import InputError
from symline.base.grammar import Node, Query, Term, names_in, parts_of
from symline.measures.coding import coded_capacity
from symline.measures.means import Mean
from symline.measures.quantity import Quantity, Shortcut, always, the_mean
from symline.measures.state_functions import is_state_word, mean_of
from symline.model.line import Line
from symline.quantities.times import TIMES, is_time, of_time
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value


def of_query(query: Query, symbols: Sequence[str] = ()) -> Quantity:
    """The symbols hide times of their names."""
    if query.operation == "coded_capacity":
        return _coded(query)
    timed = (is_time(x) and x not in symbols for x in parts_of(*query.operands))
    if query.operation == "quantile" or any(timed):
        return of_time(query)
    functions, arithmetic = query.operands, the_mean
    if query.operation in ("var", "cov"):
        pair = (functions[0], functions[-1])
        functions, arithmetic = (Node("*", pair), *pair), _covariance
    time_power = None if symbols_in(query) else 0
    return Quantity(
        query.text,
        _MeansOf(functions, query.text),
        arithmetic,
        mean_count=len(functions),
        title=query.text,
        unit=_unit(query),
        time_power=time_power,
    )


def _unit(query: Query) -> str:
    first = query.operands[0]
    if query.operation == "mean" and isinstance(first, str) and is_state_word(first):
        return "packets"
    return "probability" if query.operation == "prob" else ""


def is_inner_word(name: str) -> bool:
    """Whether it has a meaning of its own within a query, as n1 and delay have."""
    return is_state_word(name) or name in TIMES


def symbols_in(query: Query) -> list[str]:
    return [name for name in names_in(*query.operands) if not is_inner_word(name)]


@dataclass(frozen=True)
class _MeansOf:
    functions: tuple[Term, ...]
    text: str

    def __call__(self, line: Line) -> list[Mean]:
        found = {x: mean_of(x, line, self.text) for x in dict.fromkeys(self.functions)}
        return [found[x] for x in self.functions]


def _covariance(means: list[N], lift: NumberSystem[N], /) -> N:
    product, first, second = means
    return product - first * second


@dataclass(frozen=True)
class _CodedRate:
    field: str | sympy.Rational

    def __call__(self, quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
        found = coded_capacity(line, field=self.field, digits=accuracy.digits)
        if accuracy.exact and found.kind != "exact":
            raise InputError(f"{quantity.name} is too slow as a fraction.\nTry digits.")
        return found


def _coded(query: Query) -> Quantity:
    [field] = query.operands
    if isinstance(field, Node | Query):
        raise InputError(f"{query.text} needs the size of the field, as a number or a symbol")
    shortcut = Shortcut("the chain of the relays' ranks", always, _CodedRate(field))
    return Quantity(
        query.text, None, title=query.text, shortcuts=(shortcut,), unit="capacity", time_power=-1
    )
