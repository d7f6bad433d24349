"""Everything that is one number for a line, by the name that users write."""

from collections.abc import Iterable
from typing import TypeAlias

from symline.base.errors import InputError, quoted
from symline.base.parameters import read_choice, read_list
from symline.estimates.estimate import NAMES, estimate
from symline.measures.quantity import Quantity, Shortcut
from symline.measures.throughput import CAPACITY, LOWER_BOUND, MEAN_DELAY, UPPER_BOUND
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

QuantityLike: TypeAlias = str | Quantity


def _always(line: Line) -> bool:
    return True


def _by_iteration(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    return estimate(line, method=quantity.name, digits=accuracy.digits).capacity


def _estimate(method: str, has_proved_digits: bool) -> Quantity:
    return Quantity(
        method,
        means=None,
        title=NAMES[method],
        shortcuts=(Shortcut("the estimate's fixed point", _always, _by_iteration),),
        time_power=-1,
        rises_with_links=True,
        stands_for=CAPACITY,
        in_estimate=CAPACITY.in_estimate,
        has_proved_digits=has_proved_digits,
    )


RBIE = _estimate("rbie", has_proved_digits=True)
DBIE = _estimate("dbie", has_proved_digits=False)

QUANTITIES = {x.name: x for x in (CAPACITY, LOWER_BOUND, UPPER_BOUND, MEAN_DELAY, RBIE, DBIE)}


def register(quantity: Quantity) -> None:
    """Add to the list, so that claims and the headers of tables can name the quantity."""
    name = quantity.name
    if not (name.isidentifier() and name.islower()):
        raise InputError(f"a listed quantity's name is one lower-case word, not {quoted(name)}")
    if QUANTITIES.setdefault(name, quantity) != quantity:
        raise InputError(f"another quantity is named {name} already")


def read_quantity(given: QuantityLike, what: str = "the quantity") -> Quantity:
    """Every public function reads its quantities here."""
    if isinstance(given, Quantity):
        return given
    return QUANTITIES[read_choice(given, what, QUANTITIES)]


def read_quantities(given: QuantityLike | Iterable[QuantityLike]) -> tuple[Quantity, ...]:
    """Each once, in order."""
    found: dict[str, Quantity] = {}
    for item in read_list(given, "the quantities"):
        quantity = read_quantity(item, "a quantity")
        if found.setdefault(quantity.name, quantity) != quantity:
            raise InputError(f"two different quantities are both named {quoted(quantity.name)}")
    return tuple(found.values())
