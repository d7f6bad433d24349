"""Everything that is one number for a line, by the name that users write."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from symline.base.errors import InputError, quoted
from symline.estimates.estimate import NAMES, estimate
from symline.latency.mean import MEAN_DELAY
from symline.measures.blocking import Blocking, Starvation, share
from symline.measures.means import Mean, packets
from symline.measures.over_time import delivery_variance
from symline.measures.quantity import Quantity, Shortcut, always
from symline.measures.throughput import CAPACITY, LOWER_BOUND, UPPER_BOUND
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value


@dataclass(frozen=True)
class _ByIteration:
    method: str

    def __call__(self, quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
        return estimate(line, method=self.method, digits=accuracy.digits).capacity


def _estimate(method: str, has_proved_digits: bool) -> Quantity:
    return Quantity(
        method,
        means=None,
        title=NAMES[method],
        shortcuts=(Shortcut("the estimate's fixed point", always, _ByIteration(method)),),
        time_power=-1,
        rises_with_links=True,
        is_estimate=True,
        stands_for=CAPACITY,
        in_estimate=CAPACITY.in_estimate,
        has_proved_digits=has_proved_digits,
    )


def _all_packets(line: Line) -> list[Mean]:
    return [packets(line)]


def _by_poisson_equation(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    return delivery_variance(line, digits=accuracy.digits)


RBIE = _estimate("rbie", has_proved_digits=True)
DBIE = _estimate("dbie", has_proved_digits=False)
WIP = Quantity("wip", _all_packets, title="work in process", unit="packets", time_power=0)
DELIVERY_VARIANCE = Quantity(
    "delivery_variance",
    means=None,
    shortcuts=(Shortcut("the chain's Poisson equation", always, _by_poisson_equation),),
    time_power=-1,
)

OF_THE_PAPER = {x.name: x for x in (CAPACITY, LOWER_BOUND, UPPER_BOUND, MEAN_DELAY, RBIE, DBIE)}
QUANTITIES = OF_THE_PAPER | {x.name: x for x in (WIP, DELIVERY_VARIANCE)}

_OF_A_LINK = re.compile(r"(blocking|starvation)(0|[1-9][0-9]{0,8})")


class _Named(Mapping[str, Quantity]):
    """`QUANTITIES`, and those with a link's number in their name. It lists the first link's."""

    def __getitem__(self, name: str) -> Quantity:
        if name in QUANTITIES or not (found := _OF_A_LINK.fullmatch(name)):
            return QUANTITIES[name]
        link = int(found[2]) - 1
        title = f"{found[1]} probability of link {link + 1}"
        chance: dict[str, Any] = {"title": title, "unit": "probability", "time_power": 0}
        if found[1] == "blocking":
            facts: dict[str, Any] = {"mean_count": 2, "in_simulation": ("blocking", link)}
            return Quantity(name, Blocking(link), share, **chance, **facts)
        return Quantity(name, Starvation(link), **chance)

    def __iter__(self) -> Iterator[str]:
        return iter([*QUANTITIES, "blocking1", "starvation1"])

    def __len__(self) -> int:
        return len(list(iter(self)))


NAMED = _Named()


def register(quantity: Quantity) -> None:
    """Add to the list, so that claims and the headers of tables can name the quantity."""
    name = quantity.name
    if not (name.isidentifier() and name.islower()):
        raise InputError(f"a listed quantity's name is one lower-case word, not {quoted(name)}")
    if NAMED.get(name, quantity) != quantity:
        raise InputError(f"another quantity is named {name} already")
    QUANTITIES[name] = quantity
