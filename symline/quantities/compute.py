"""Any quantities of a line, from one solve."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, overload

from symline.base.errors import InputError
from symline.base.parameters import Count
from symline.measures.evaluate import evaluate_all
from symline.measures.quantity import Quantity
from symline.model.line import Line, takes_line
from symline.quantities.language import QuantityLike, hidden_terms, items_of, read_quantity
from symline.solvers.accuracy import Accuracy
from symline.values.results import Block, Facts, Result
from symline.values.value import Kind, Value, doubts, weakest_kind


@dataclass(frozen=True, repr=False)
class Computed(Result):
    """Several quantities of one line, from `compute`. Index it by a text or by a position.

    Attributes
    ----------
    values
        Each quantity's `Value`, under its text.
    kind
        The weakest of their kinds: "exact", "certified" or "approximate", as in `Value`.
    notes
        Remarks that you should read before you use the result.

    Examples
    --------
    >>> found = compute(Line("1/2", [1]), "wip", "var(n1)")
    >>> found["wip"], found[1]
    (2/3 (exact), 2/9 (exact))
    """

    values: dict[str, Value]
    kind: Kind
    notes: tuple[str, ...]

    def __getitem__(self, key: str | int) -> Value:
        return list(self)[key] if isinstance(key, int) else self.values[key]

    def __iter__(self) -> Iterator[Value]:
        return iter(self.values.values())

    def __len__(self) -> int:
        return len(self.values)

    def blocks(self) -> Iterator[Block]:
        yield Facts(self.values)
        kinds = {x.kind for x in self}
        if len(kinds) == 1:
            yield Facts({"kind": self.kind})
        else:
            yield Facts({f"kind of {text}": x.kind for text, x in self.values.items()})
        yield from self.notes

    def to_json(self) -> dict[str, Any]:
        found = super().to_json()
        if not self.notes:
            del found["notes"]
        if len({x.kind for x in self}) > 1:
            found["kinds"] = {text: x.kind for text, x in self.values.items()}
        return found | doubts(self.kind, self.values)


@overload
def compute(
    line: Line,
    quantity: QuantityLike,
    /,
    *,
    exact: bool = ...,
    digits: Count | None = ...,
    approximate: bool = ...,
) -> Value: ...
@overload
def compute(
    line: Line,
    *quantities: QuantityLike | Iterable[QuantityLike],
    exact: bool = ...,
    digits: Count | None = ...,
    approximate: bool = ...,
) -> Computed: ...
@takes_line
def compute(
    line: Line,
    *quantities: QuantityLike | Iterable[QuantityLike],
    exact: bool = False,
    digits: Count | None = None,
    approximate: bool = False,
) -> Value | Computed:
    """Any long-run quantities of a line: as formulas, fractions or digits, like the capacity.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    *quantities : str, SymPy expression or function, or a list of them
        A text such as "wip", "prob(n1 == 0)", "cov(n1, n2)" or "capacity - wip/20". A SymPy
        expression in n1, n2, … stands for its mean, and so does a function that takes the
        occupancies, one by one or as a tuple.
    exact : bool
        Insist on exact answers.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Value or Computed
        A `Value` for one quantity; a `Computed` for several, or for a list.

    Raises
    ------
    InputError
        If a quantity is malformed, or has no meaning on this line.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> line = Line("1/2,1/3,1/4", [2, 2])
    >>> compute(line, "wip")
    2653924/1558189 (exact)
    >>> compute(line, lambda n1, n2: n1 > n2)
    597345/1558189 (exact)
    """
    accuracy, symbols = Accuracy.read(exact, digits, approximate), list(map(str, line.all_symbols))
    given = [x for each in quantities for x in items_of(each)]
    if not given:
        raise InputError("name a quantity to compute, such as 'wip' or 'prob(n1 == 0)'")
    asked: dict[str, Quantity] = {}
    for item in given:
        quantity = read_quantity(item, "the quantity", symbols)
        key = item.strip() if isinstance(item, str) else quantity.name
        # Two lambdas have the same name.
        asked[key if asked.get(key, quantity) == quantity else f"{key} {len(asked) + 1}"] = quantity
    found = evaluate_all(list(asked.values()), line, accuracy)
    hidden = hidden_terms(symbols, (x.term for x in asked.values() if x.term is not None))
    if len(given) == len(quantities) == 1 and not _is_list(quantities[0]):
        return found[0].named(found[0].name, hidden)
    notes = tuple(dict.fromkeys([*(note for x in found for note in x.notes), *hidden]))
    return Computed(dict(zip(asked, found, strict=True)), weakest_kind(found), notes)


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str)
