"""The numbers that the paper prints, beside what its stated parameters give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from symline.algebra.decimals import decimal_text
from symline.design.allocation import allocate
from symline.estimates.estimate import NAMES, Estimate, estimate
from symline.latency.delay import delay
from symline.model.line import Line
from symline.paper.measurements import DIGITS, true_delay, true_value
from symline.values.value import Value

FOUR_HOPS = Line("0.5,0.4999,0.4998,0.4", [5, 5, 5])
CONTINUOUS = Line(rates="10,3,2.99", buffers=[3, 3])
STEPPED = Line(rates="10,3,2.99", step="0.001", buffers=[3, 3])
DESIGN = Line("0.3,0.5,0.5,0.2", [20, 20, 20])
HOP_COUNTS = range(2, 11)
DELAY_SIZES = 5, 10, 15


@dataclass(frozen=True)
class Comparison:
    quantity: str
    printed: str
    computed: str
    kind: str
    """exact, certified or approximate."""
    reproduced: bool


@dataclass(frozen=True)
class Tail:
    """The chance of a delay of more than so many epochs on eight hops, and its two estimates."""

    buffer: int
    epochs: int
    true: Value
    rbie: Value
    dbie: Value
    kind: str
    error: str | None
    """Of the true chance, if that is approximate."""


def eight_hops(size: int) -> Line:
    return Line("1/4", size, hops=8)


def _compare(quantity: str, printed: str, value: Value) -> Comparison:
    """Reproduced if the printed digits are the computed value, rounded or cut."""
    unit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    excess = abs(float(value)) - abs(float(printed))
    reproduced = -unit / 2 <= excess < unit and float(value) * float(printed) > 0
    return Comparison(quantity, printed, value.text, value.kind, reproduced)


def _each(quantity: str, printed: str, found: Sequence[Value]) -> Iterator[Comparison]:
    for i, (text, value) in enumerate(zip(printed.split(), found, strict=False), 1):
        yield _compare(f"{quantity} {i}", text, value)


def _estimate(line: Line, method: str = "rbie") -> Estimate:
    return estimate(line, method=method, digits=DIGITS)


def _delay(line: Line, method: str) -> Value:
    found = _estimate(line, method).mean_delay
    assert found is not None
    return found


def _percent(fraction: float) -> Value:
    return Value.approximate(100 * fraction, 4)


def _below(quantity: str, limit: str, fraction: float) -> Comparison:
    return Comparison(
        quantity,
        f"< {limit}",
        _percent(fraction).text,
        "approximate",
        100 * fraction < float(limit),
    )


def _four_hops() -> Iterator[Comparison]:
    rbie, dbie = _estimate(FOUR_HOPS), _estimate(FOUR_HOPS, "dbie")
    yield from _each("4 hops: RbIE rate", "0.5 0.46797 0.43958 0.43484", rbie.rates)
    yield from _each("4 hops: RbIE blocking", "0.13031 0.07078 0.01076", rbie.blocking)
    yield _compare("4 hops: RbIE capacity", "0.43484", rbie.capacity)
    yield _compare("4 hops: capacity*", "0.43501", true_value(FOUR_HOPS))
    weights = estimate(FOUR_HOPS, method="dbie", digits=9).mixture or ()
    yield from _each("4 hops: DbIE weight", "138240.92 -275765.59 137525.64 0.03", weights)
    yield from _each("4 hops: DbIE blocking", "0.12983 0.070006 0.010406", dbie.blocking)
    yield _compare("4 hops: DbIE capacity", "0.435089", dbie.capacity)


def _results() -> Iterator[Comparison]:
    lines = [Line(erasure, 5, hops=hops) for erasure in ("1/4", "1/2") for hops in HOP_COUNTS]
    for method, name in NAMES.items():
        ratios = (float(_estimate(x, method).capacity) / float(true_value(x)) for x in lines)
        yield _below(f"2-10 hops: {name} error, %", "1", max(abs(x - 1) for x in ratios))
    for erasure, printed in (("0.1", "3.85"), ("0.5", "16.1")):
        loss = 1 - float(true_value(Line(erasure, 5, hops=5))) / (1 - float(erasure))
        yield _compare(f"5 hops, e={erasure}: loss*, %", printed, _percent(loss))
    for size, true, estimated in (
        (5, "30.22", "30.09"),
        (10, "55.18", "55.22"),
        (15, "81.29", "81.68"),
    ):
        yield _compare(
            f"8 hops, m={size}: delay*", true, true_value(eight_hops(size), "mean_delay")
        )
        yield _compare(f"8 hops, m={size}: DbIE delay", estimated, _delay(eight_hops(size), "dbie"))
    yield _compare("rates: capacity", "2.2467", true_value(CONTINUOUS))
    yield _compare("rates: DbIE capacity", "2.2447", _estimate(STEPPED, "dbie").capacity)
    yield _compare("rates: RbIE capacity", "2.2413", _estimate(STEPPED).capacity)


def _design() -> Iterator[Comparison]:
    ten, fifteen = (_estimate(eight_hops(size)).capacity for size in (10, 15))
    yield _compare("8 hops, m=10: RbIE capacity", "0.7135", ten)
    yield _compare("8 hops, m=15: RbIE capacity", "0.7254", fifteen)
    yield _below("m=10 to 15: capacity gain, %", "1.5", (float(fifteen) - float(ten)) / 0.75)
    short, long = (float(true_value(eight_hops(size), "mean_delay")) for size in (10, 15))
    yield _compare("m=10 to 15: delay gain*, %", "47", _percent(long / short - 1))
    for name, printed, found in (
        ("30 slots: most capacity", "5,21,4", allocate(DESIGN, total=30)),
        ("30 slots: least delay", "4,20,6", allocate(DESIGN, total=30, min_capacity="0.485")),
        ("60 slots: most capacity", "27,20,13", allocate("0.51,0.50,0.49,0.48", total=60)),
    ):
        sizes = ",".join(map(str, found.buffers))
        yield Comparison(
            name, printed, sizes, "exact" if found.optimal else "approximate", sizes == printed
        )
    for sizes, values in (
        ("5,21,4", "0.4871 32.24 0.4871 32.17"),
        ("4,20,6", "0.4851 28.46 0.4858 28.33"),
    ):
        line, texts = DESIGN.with_buffers(sizes), values.split()
        yield _compare(f"m={sizes}: RbIE capacity", texts[0], _estimate(line).capacity)
        yield _compare(f"m={sizes}: RbIE delay", texts[1], _delay(line, "rbie"))
        yield _compare(f"m={sizes}: capacity*", texts[2], true_value(line))
        yield _compare(f"m={sizes}: delay*", texts[3], true_value(line, "mean_delay"))


def tails() -> Iterator[Tail]:
    """Where the true tail first falls to about 1e-2 and 1e-4. The paper does not look so far."""
    for size in DELAY_SIZES:
        line = eight_hops(size)
        true = true_delay(line).tails
        laws = [delay(line, method=method, upto=len(true), digits=4) for method in ("rbie", "dbie")]
        for chance in (1e-2, 1e-4):
            epochs = next(k for k, x in enumerate(true) if float(x) <= chance)
            found, (rbie, dbie) = true[epochs], (x.tails[epochs] for x in laws)
            error = None if found.error is None else decimal_text(found.error)
            yield Tail(size, epochs, found, rbie, dbie, found.kind, error)


def comparisons() -> Iterator[Comparison]:
    """A star marks what the paper took from its own simulations."""
    yield from _four_hops()
    yield from _results()
    yield from _design()
