"""Released names that symline no longer uses in that form. `_moved.py` hands them out."""

import random
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import sympy

from symline.algebra.ratio import Symbols
from symline.base.budget import Cost, magnitude, require
from symline.base.errors import InputError, import_extra
from symline.base.grammar import Node, Relation, Term, names_in, parts_of
from symline.chain.exact import ScaledChain
from symline.chain.model import Chain
from symline.chain.rules import build_chain
from symline.codegen import program
from symline.codegen.code import quantity_code
from symline.latency.delay import law_of
from symline.latency.law import DelayLaw, tabulate
from symline.latency.mean import MEAN_DELAY
from symline.latency.routes import transform
from symline.latency.times import DELAY, DELAY_WITH_SOURCE, Time
from symline.measures.evaluate import evaluate, evaluate_on
from symline.measures.throughput import CAPACITY, widened
from symline.model.line import Line
from symline.paper.measurements import DIGITS, true_value
from symline.plots import charts, check_target, plot
from symline.plots.pages import save
from symline.plots.results import sweep_charts
from symline.proofs.statement import Clause
from symline.proofs.verdicts import Point
from symline.quantities.named import OF_THE_PAPER, QUANTITIES
from symline.quantities.simulate import simulate
from symline.simulation.simulate import Simulation
from symline.solvers.accuracy import Accuracy
from symline.solvers.passage.enclosed import Effort
from symline.solvers.passage.laws import ExactLaw, exact_law_cost
from symline.solvers.refinement.long_vectors import LongVector
from symline.solvers.solve import whole_law
from symline.sweeps.results import Sweep
from symline.values.results import Result
from symline.values.value import Value

Lift = Callable[[sympy.Expr], Any]
Wide = LongVector

_MOST_CERTIFIED_STATES = 300_000
_MOST_IN_LEGEND = 10


def compute(quantity: str, line: Line, accuracy: Accuracy) -> Value:
    return evaluate(QUANTITIES[quantity], line, accuracy)


MEASURES = {name: partial(evaluate, x) for name, x in OF_THE_PAPER.items() if not x.is_estimate}
lower_bound, upper_bound = MEASURES["lower_bound"], MEASURES["upper_bound"]


def throughput(line: Line, chain_name: str, accuracy: Accuracy) -> Value:
    return evaluate(CAPACITY, line.for_chain(chain_name), accuracy).named("throughput")


def throughput_on(chain: Chain, line: Line, accuracy: Accuracy) -> Value:
    return evaluate_on(chain, [CAPACITY], line, accuracy, is_own=False)[0].named("throughput")


def delay_on(chain: Chain, line: Line, accuracy: Accuracy) -> Value:
    return evaluate_on(chain, [MEAN_DELAY], line, accuracy, is_own=False)[0]


def simultaneous_chain(line: Line) -> Chain:
    return build_chain(line.with_update("parallel"))


def as_fraction(value: Value) -> Fraction:
    raw: Any = value.raw
    return Fraction(int(raw.p), int(raw.q)) if value.kind == "exact" else Fraction(raw)


def require_room(chain: Chain, bytes_per_state: float) -> None:
    """Refuse before building anything with an entry for each state."""
    cost = Cost(memory=bytes_per_state * magnitude(chain.size))
    require(cost, f"a line of {chain}", "a smaller line, symline estimate or symline simulate")


def safe_names(symbols: Sequence[sympy.Symbol]) -> dict[sympy.Symbol, sympy.Symbol]:
    return {x: sympy.Symbol(name) for x, name in program.safe_names(symbols).items()}


def function_code(value: Value, line: Line, language: str) -> str:
    """The code is written from the line, so any other value must be refused."""
    if value.name not in MEASURES or value != MEASURES[value.name](line, Accuracy(exact=True)):
        raise InputError("the value must be an exact measure of this line, such as its capacity")
    return quantity_code(line, QUANTITIES[value.name], language)[0]


@dataclass(frozen=True)
class Measurement:
    value: Value
    half_width: float = 0
    """The estimated error, if the value is approximate."""


@cache
def measure(line: Line, quantity: str = "capacity") -> Measurement:
    solved = widened(line) if quantity == "upper_bound" else line
    if solved.state_count <= _MOST_CERTIFIED_STATES:
        return Measurement(MEASURES[quantity](line, Accuracy(digits=DIGITS)))
    value = true_value(line, quantity)
    return Measurement(value, float(value.error or 0))


@cache
def simulated(line: Line, chain: str = "emc") -> Simulation:
    return simulate(line, chain=chain, seed=1, epochs=10**8 if chain == "emc" else 10**7)


@contextmanager
def figure(
    path: str | Path, rows: int = 1, size: tuple[float, float] = (6.4, 4.2)
) -> Iterator[Any]:
    """Axes to draw on, saved when the block ends."""
    check_target(path)
    page = import_extra("matplotlib.figure", "plot").Figure(figsize=size, layout="constrained")
    yield page.subplots(rows)
    for axes in page.axes:
        axes.grid(alpha=0.25)
        labels = axes.get_legend_handles_labels()[1]
        if 0 < len(labels) <= _MOST_IN_LEGEND and not axes.get_legend():
            axes.legend(fontsize="small")
    save(page.axes[0], path, dpi=130)


def draw(result: Result, axes: Any) -> None:
    """All on one pair of axes, even a sweep of several quantities."""
    if not isinstance(result, Sweep):
        plot(result, ax=axes)
        return
    panels = sweep_charts(result, None)
    curves = [
        replace(curve, settings={"": panel.y_name, **curve.settings})
        for panel in panels
        for curve in panel.curves
    ]
    charts.draw([replace(panels[0], curves=curves, y_name=", ".join(result.quantities))], [axes])


def from_sympy(claim: sympy.Basic) -> list[Relation]:
    """A SymPy relation, or an And of them."""
    return list(Clause.read(claim, (), "the claim").relations)


def divides_by_names(node: Term) -> bool:
    powers = (x.operands for x in parts_of(node) if isinstance(x, Node) and x.operation == "^")
    return any(
        names_in(base) and (not isinstance(power, sympy.Rational) or power < 0)
        for base, power in powers
    )


def sample_points(symbols: Symbols, count: int) -> list[Point]:
    """The centre, seeded points with ever finer coordinates, and the two far corners."""
    seeded, points = random.Random(0), [dict.fromkeys(symbols, sympy.S.Half)]
    for k in range(1, count - 2):
        steps = 10 ** (1 + 3 * k // count)
        picks = (
            seeded.choice([1, steps - 1, *seeded.choices(range(1, steps), k=2)]) for _ in symbols
        )
        points.append({x: sympy.Rational(n, steps) for x, n in zip(symbols, picks, strict=True)})
    corners = (dict.fromkeys(symbols, sympy.Rational(n, 1000)) for n in (1, 999))
    return [*points[: count - 2], *corners]


def require_cube(line: Line) -> None:
    """Refuse a line whose symbols are not each a link's probability."""
    if line.buffer_symbol is not None:
        raise InputError(f"a claim needs a number for the buffer, not {line.buffer_symbol}")
    for link, speed in enumerate(line.speeds, 1):
        plain = speed.is_Symbol or (1 - speed).is_Symbol
        if not speed.is_number and (line.continuous or line.step is not None or not plain):
            raise InputError(
                f"symbols in claims range from 0 to 1, so link {link} needs a number, "
                "or one symbol as its erasure or success probability"
            )


FLOAT_DIGITS = 10


@dataclass(frozen=True)
class Drain:
    """A line with its source switched off. `with_source`, one packet still waits there."""

    line: Line
    with_source: bool

    @property
    def time(self) -> Time:
        return DELAY_WITH_SOURCE if self.with_source else DELAY

    @property
    def running(self) -> Chain:
        return build_chain(self.line)

    @property
    def chain(self) -> Chain:
        links = self.line.links if self.with_source else self.line.links[1:]
        chain = build_chain(Line([1, *links], [*[1] * self.with_source, *self.line.buffers]))
        return replace(chain, moves=chain.moves[:-1], symbols=self.line.symbols)

    def start(self, law: Any, step: Callable[[Chain], Callable[[Any], Any]]) -> Any:
        """For memoryless links: the states just after a packet is stored."""
        self.line.require_memoryless("Drain.start")
        others = replace(self.running, moves=self.running.moves[:-1])
        stored = np.roll(step(others)(law).reshape(-1, self.running.shape[0]), 1, axis=1)
        stored[:, 0] = 0
        return np.stack([0 * stored, stored] if self.with_source else [stored], axis=-1).ravel()

    def exact_start(self) -> Any:
        return self.start(whole_law(self.running), lambda chain: ScaledChain.of(chain).step)


def exact_delay(drain: Drain, upto: int | None, label: Callable[[Any], Value]) -> DelayLaw:
    law = ExactLaw(drain.time.passage(drain.line))
    mean, variance = law.moments(2)
    later = partial(transform, drain.time, drain.line)
    return tabulate("exact", (mean, variance), law.epochs(), upto, label, later)


def exact_delay_cost(drain: Drain, epochs: float) -> Cost:
    return exact_law_cost(drain.time.passage(drain.line), 2, epochs)


def float_delay(drain: Drain, upto: int | None, digits: int) -> DelayLaw:
    return law_of(drain.time, drain.line, Accuracy(digits=digits), upto)


def float_delay_cost(drain: Drain, epochs: float) -> Cost:
    return Effort(drain.time.passage(drain.line), FLOAT_DIGITS, 2, epochs).cost


def _transform(line: Line, with_source: bool) -> Value:
    """Stored delay laws call this for their generating function."""
    return transform(Drain(line, with_source).time, line)
