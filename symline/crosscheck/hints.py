"""What a code probably computed instead. A hint is given only where it reproduces the value."""

import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

from symline.algebra.decimals import to_fmpq
from symline.algebra.interval import Interval
from symline.base.budget import share_of_limit
from symline.base.errors import SymlineError
from symline.crosscheck.headers import rivals
from symline.crosscheck.references import Claimed
from symline.crosscheck.rounded_links import rounded_links
from symline.estimates.estimate import NAMES, estimate
from symline.measures.evaluate import evaluate
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.quantities.language import QuantityLike, read_quantity
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value, likely_interval

_SHARE = 60
"""Each variant may take this fraction of the time limit."""
_TELLING = Fraction(1, 100)
"""A value that is known less well than this would match too many variants."""
_SINGLE_DIGITS = 9
"""So many digits tell any two 32-bit floats apart."""

Variant = tuple[str, Callable[[], list[Value]]]


def hint(
    claimed: Claimed, quantity: QuantityLike, line: Line, truth: Interval | Fraction
) -> str | None:
    """Every variant that matches, if the value is sharp enough for a match to mean something."""
    quantity = read_quantity(quantity)
    truth = truth if isinstance(truth, Interval) else Interval.around(to_fmpq(truth))
    value, unit = abs(claimed.written.value or Fraction(0)), claimed.written.unit
    if (
        not value
        or max(unit or 0, claimed.standard_error or 0, claimed.rtol * value) > _TELLING * value
    ):
        return None
    found = (
        ["single precision"]
        if _is_single(claimed, Fraction(int(truth.middle.p), int(truth.middle.q)))
        else []
    )
    with share_of_limit(_SHARE):
        for name, values in _variants(claimed, quantity, line):
            try:
                if any(_reproduces(likely_interval(x), claimed, truth) for x in values()):
                    found.append(name)
            except SymlineError:  # The variant is too large, or is no line at all.
                continue
        with suppress(SymlineError):
            found = found or rounded_links(claimed, quantity, line, truth)
    return "; or ".join(dict.fromkeys(found)) or None


def _reproduces(variant: Interval, claimed: Claimed, truth: Interval) -> bool:
    """A variant that is itself only roughly known would explain anything."""
    sharp = 10 * variant.radius < abs(variant.middle - truth.middle)
    return sharp and claimed.may_match(variant)


def _variants(claimed: Claimed, quantity: Quantity, line: Line) -> Iterator[Variant]:
    accuracy, sizes = claimed.accuracy_on(line), line.buffers

    def on(other: Callable[[], Line]) -> Callable[[], list[Value]]:
        return lambda: [evaluate(quantity, other(), accuracy)]

    if "erasures" in (given := line.keywords):
        swapped = given | {"erasures": None, "success": given["erasures"]}
        yield "success and erasure swapped", on(lambda: Line(**swapped))
    if any(link.phases > 1 for link in line.links):
        yield "links taken as memoryless", on(line.memoryless)
    for name, changes in _other_rules(line):
        yield name, on(partial(_changed, line, changes))
    yield (
        "buffers off by one: each one larger",
        on(lambda: line.with_buffers([m + 1 for m in sizes])),
    )
    yield (
        "buffers off by one: each one smaller",
        on(lambda: line.with_buffers([m - 1 for m in sizes])),
    )
    if sizes != sizes[::-1]:
        yield "the buffers in reverse order", on(lambda: line.with_buffers(sizes[::-1]))
    if quantity.stands_for is None and not quantity.is_estimate:
        yield "the dropping chain (AMC)", on(lambda: line.for_chain("amc"))
        if line.update.frees_room and not line.continuous:
            yield (
                "the parallel update: a full relay unable to receive in the epoch in which it "
                "sends",
                on(lambda: line.with_update("parallel")),
            )
    if quantity.in_estimate and line.is_memoryless:
        meant = quantity.label if quantity.is_estimate else "the exact value"
        for method, name in NAMES.items():
            if name != meant:
                values = partial(_estimated, quantity.in_estimate, line, method, accuracy.digits)
                yield f"{name} in place of {meant}", values
    for name, mistaken in quantity.mistakes:
        yield name, partial(mistaken, line, accuracy)
    for name, rival in rivals(quantity):
        yield name, partial(_value, rival, line, accuracy)
    if exact := quantity.stands_for:
        yield f"the exact {exact.label}", partial(_value, exact, line, accuracy)


def _value(quantity: Quantity, line: Line, accuracy: Accuracy) -> list[Value]:
    return [evaluate(quantity, line, accuracy)]


def _changed(line: Line, changes: dict[str, Any]) -> Line:
    return Line(**(line.keywords | changes))


def _other_rules(line: Line) -> Iterator[tuple[str, dict[str, Any]]]:
    """Conventions that another code may have, each with the keywords that state it."""
    for rule in ("before", "after") if line.continuous else ("before",):
        if set(line.blocking[:-1]) != {rule}:
            yield f"the other blocking rule: {rule} service", {"blocking": rule}
    if line.holding:
        yield "packets dropped at a full relay", {"blocking": "drop"}
    if not line.update.frees_room:
        yield "the sequential update", {"update": "sequential"}
    if line.failure and line.repair and line.fails:
        if "working" in line.fails:
            yield "failures that also strike while idle", {"fails": "always"}
        if "always" in line.fails:
            yield "failures that strike only while working", {"fails": "working"}
        yield "failure and repair swapped", {"failure": line.repair, "repair": line.failure}
        yield "links that never fail", {"failure": 0}
    if line.servers:
        yield "one server for each link", {"servers": 1}
        sizes = [m + c for m, c in zip(line.buffers, line.servers[1:], strict=True)]
        yield "buffers that do not count the packets in service", {"buffers": sizes}
    if line.servers and not line.own_links:
        each = list(zip(line.rates, line.servers, strict=True))
        yield "rates that a link's servers share", {"rates": [x / c for x, c in each]}
        fast = {"rates": [x * c for x, c in each], "servers": 1}
        yield "one fast server in place of several", fast


def _estimated(field: str, line: Line, method: str, digits: int | None) -> list[Value]:
    found = getattr(estimate(line, method=method, digits=digits), field)
    return [] if found is None else [found]


def _is_single(claimed: Claimed, truth: Fraction) -> bool:
    """The value is the reference rounded to 32 bits, or visibly a 32-bit float a little off it."""
    value, written = claimed.written.value or 0, claimed.written
    if not 1e-37 < min(value, truth) <= max(value, truth) < 1e38:
        return False
    own, best = (
        Fraction(struct.unpack("f", struct.pack("f", float(x)))[0]) for x in (value, truth)
    )
    unit = max(written.unit or 0, value / 2**52)
    # With few digits, any decimal is close to some 32-bit float.
    reach = 0.0
    if written.digits > _SINGLE_DIGITS:
        reach = 1e-4
    elif written.digits >= _SINGLE_DIGITS - 2:
        reach = 5e-7
    return abs(value - best) <= unit / 2 or (
        abs(value - own) <= unit / 2 and abs(own / truth - 1) <= reach
    )
