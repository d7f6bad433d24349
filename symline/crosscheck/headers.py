"""What other fields call our quantities, and the conventions that go with those names."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import sympy

from symline.base.errors import SymlineError
from symline.base.grammar import Query, parts_of
from symline.latency.mean import MEAN_DELAY
from symline.measures.blocking import UpAndBlocked, UpAndStarved
from symline.measures.means import Mean, packets
from symline.measures.quantity import Quantity
from symline.measures.throughput import CAPACITY
from symline.model.line import Line
from symline.quantities.language import read_quantity, symbols_of
from symline.quantities.named import NAMED, WIP

_OF_THE_BOOKS = (
    "BL and ST are read as in production-line books: the chance that the machine is up, and "
    "blocked or starved."
)
_OF_OCCUPANCY = (
    "blocking1 and starvation2 are read as in symline occupancy: the share of a link's tries that "
    "are blocked, and the chance that its sender is empty, whether the link is up or not."
)
_OF_THE_DELAY = "A delay or sojourn time is read as the mean from the first relay to delivery."
_OF_THE_DENSITY = "The density is read as the mean number of packets at a relay, over all relays."
_FULL_WIDTH = {0xFEE0 + code: code for code in range(ord("!"), ord("~") + 1)}
"""As East Asian keyboards type them. Unicode's own folding would also turn n1² into n12."""
_TIMES = "delay sojourn sojourntime latency leadtime flowtime responsetime residencetime"


@dataclass(frozen=True)
class Reading:
    quantity: Quantity
    convention: str = ""
    """Where the name could mean something else: a sentence that says what it was taken for."""


def _per_relay(line: Line) -> list[Mean]:
    return [Mean.of([], weight=sympy.Rational(1, line.hops - 1)) * packets(line)]


_DENSITY = Quantity("density", _per_relay, time_power=0)
_READINGS = {
    **dict.fromkeys(("current", "th", "capacity", "throughput", "pr"), Reading(CAPACITY)),
    **dict.fromkeys(("workinprocess", "workinprogress", "totalwip"), Reading(WIP)),
    **dict.fromkeys(_TIMES.split(), Reading(MEAN_DELAY, _OF_THE_DELAY)),
    "density": Reading(_DENSITY, _OF_THE_DENSITY),
    "codedcapacity": Reading(read_quantity("coded_capacity")),
}


def _of_the_books(kind: str, link: int) -> Quantity:
    means = UpAndBlocked if kind == "BL" else UpAndStarved
    return Quantity(f"{kind}{link}", means(link - 1), title=f"{kind}{link}", time_power=0)


def by_key(key: str) -> Reading | None:
    """From a header in lower case and without punctuation."""
    plain = re.sub("^(mean|average|avg)|(mean|average|avg)$", "", key)
    if found := _READINGS.get(plain) or (plain == WIP.name and Reading(WIP)):
        return found
    if not (numbered := re.fullmatch(r"([a-z]+)([0-9]{1,5})", plain)):
        return None
    word, number = numbered[1], int(numbered[2])
    if word in ("wip", "density", "occupancy"):
        return Reading(read_quantity(f"mean(n{number})")) if number else None
    if word in ("bl", "blockage", "st"):
        return Reading(_of_the_books(word[:2].upper(), number), _OF_THE_BOOKS)
    if word in ("blocking", "starvation"):
        return Reading(NAMED[f"{word}{number}"], _OF_OCCUPANCY)
    return None


@lru_cache(maxsize=4096)
def as_written(header: str) -> Quantity | None:
    """The quantity, if a header is a text of the language, as prob(n1 == 0) is."""
    text = header.translate(_FULL_WIDTH).strip().removeprefix("'")
    if not re.search(r"[-+*/^(]", text) or len(text) > 1000:
        return None
    with suppress(SymlineError):
        quantity = read_quantity(text)
        parts = [] if quantity.term is None else list(parts_of(quantity.term))
        if any(isinstance(x, Query) for x in parts):
            return quantity
        # In "capacity (sim)" or "capacity/hour", the other word is no symbol.
        if set(re.findall(r"\w+", text)) & set(NAMED) or re.search("blocking|starvation", text):
            return quantity if parts and ("*" in text or not symbols_of(quantity)) else None
    return None


def rivals(quantity: Quantity) -> Iterator[tuple[str, Quantity]]:
    """What another convention means by the same name, each with its description."""
    if link := re.fullmatch(r"(BL|ST|blocking|starvation)([0-9]+)", quantity.name):
        blocks, number = link[1] in ("BL", "blocking"), int(link[2])
        ours = NAMED[f"{'blocking' if blocks else 'starvation'}{number}"]
        books = _of_the_books("BL" if blocks else "ST", number)
        if quantity == books:
            yield f"{ours.name}, as symline occupancy defines it", ours
        else:
            yield f"{books.name} of production-line books, where the machine must be up too", books
        if blocks:
            yield (
                "the chance that the receiver is full",
                read_quantity(f"prob(n{number} == m{number})"),
            )
    if quantity == WIP:
        yield "a count that includes the packet at the source", read_quantity("wip + 1")
        yield "the mean for one relay", _DENSITY
    if quantity == MEAN_DELAY:
        yield "a delay that includes the time at the source", read_quantity("(wip + 1)/capacity")
