"""The best value within reach: exact or certified where the chain is small, else simulated."""

from dataclasses import dataclass
from functools import cache

from symline.core.line import Line
from symline.core.value import Value
from symline.measures.throughput import MEASURES, widened
from symline.simulation.simulate import Simulation, simulate
from symline.solvers.accuracy import Accuracy

DIGITS = 8
_MOST_STATES = 300_000
_EPOCHS = {"emc": 10**8, "amc": 10**7}
_SEED = 1


@dataclass(frozen=True)
class Measurement:
    value: Value
    half_width: float = 0
    """Of the 95 % interval, if simulated."""


@cache
def simulated(line: Line, chain: str = "emc") -> Simulation:
    return simulate(line, chain=chain, seed=_SEED, epochs=_EPOCHS[chain])


@cache
def measure(line: Line, quantity: str = "capacity") -> Measurement:
    solved = widened(line) if quantity == "upper_bound" else line
    if solved.state_count <= _MOST_STATES:
        return Measurement(MEASURES[quantity](line, Accuracy(digits=DIGITS)))
    run = simulated(solved, "amc" if quantity.endswith("bound") else "emc")
    value, interval = run.capacity, run.interval
    if quantity == "mean_delay" and run.mean_delay and run.mean_delay_interval:
        value, interval = run.mean_delay, run.mean_delay_interval
    return Measurement(value, (float(interval[1]) - float(interval[0])) / 2)
