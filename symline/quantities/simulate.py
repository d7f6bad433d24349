"""Simulating a line, and estimating any quantity from what the run saw."""

import math
import operator
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from symline.algebra.decimals import to_fmpq
from symline.algebra.numbers import FRACTIONS
from symline.base.errors import InputError
from symline.base.parameters import Count, Number
from symline.measures.means import AtRelay, InPhase, Observable, Tabled, observables
from symline.measures.quantity import Quantity
from symline.model.line import Line, takes_line
from symline.quantities.arithmetic import value_from_parts
from symline.quantities.language import QuantityLike, parts_in, read_quantities
from symline.simulation.batch import Counts, Reals
from symline.simulation.observed import WITH_OWN_INTERVAL, Observed, jackknife
from symline.simulation.simulate import Simulation, model_of, run_model, with_interval
from symline.simulation.statistics import FEW_PACKETS
from symline.simulation.stopwatch import Stopwatch
from symline.values.value import Value

_Estimator = Callable[[Observed], float]

_FEWEST_TIMES = 100
"""Fewer leave a replica only those transfers that were short enough to end."""


@takes_line
def simulate(
    line: Line,
    *,
    epochs: Count | None = None,
    seed: int | None = None,
    chain: str = "emc",
    field: Count | None = None,
    service: str = "fcfs",
    half_width: Number | None = None,
    warm_up: Count | None = None,
    quantity: QuantityLike | Iterable[QuantityLike] = (),
    workers: int | None = None,
    executor: Executor | None = None,
) -> Simulation:
    """Simulate a line with feedback, or with `field` by random linear coding over GF(field).

    Parameters
    ----------
    line
        A line with numbers for its links, which may have memory.
    epochs
        How many to count, shared among independent replicas: 1e7, or 1e6 with `field`.
    seed
        It gives the same result on any number of `workers` and on any `executor`.
    chain
        "emc", the exact chain, or "amc", in which a packet that finds no room is dropped.
    field
        The size of the field for coding, which needs no feedback.
    service
        The order in which a relay sends its packets: "fcfs" or "random".
    half_width
        Run again, for longer, until the capacity's interval is this narrow.
    warm_up
        The epochs that each replica discards.
    quantity
        One or more further quantities to estimate, as `compute` takes them.
    workers, executor
        How many threads to use, or another place to run the replicas.

    Returns
    -------
    Simulation

    Raises
    ------
    InputError
        If the line has symbols, or the options do not go together.
    LimitError
        If the run would take past the limits.

    Examples
    --------
    >>> low, high = simulate(Line("1/2", [1]), epochs=1e5, seed=1).interval
    >>> low < 1 / 3 < high
    True
    """
    model, watched = model_of(line, chain, field, service), list[Observable | Stopwatch]()
    asked = read_quantities(quantity, list(map(str, line.all_symbols)))
    estimators = {x.name: _estimator(x, line, watched) for x in asked}
    stopwatches = tuple(x for x in watched if isinstance(x, Stopwatch))
    if stopwatches and field is not None:
        raise InputError("with coding, the simulation measures no times")
    watch = tuple(_OnStates(x, line.buffers) for x in _of_states(watched))
    model = replace(model, watch=watch, stopwatches=stopwatches)
    found, run = run_model(model, epochs, seed, half_width, warm_up, workers, executor)
    if not asked:
        return found
    seen, values, intervals, warnings = Observed.of(model, run), {}, {}, list(found.warnings)
    fewest = min(map(seen.entries, stopwatches), default=FEW_PACKETS)
    if fewest < _FEWEST_TIMES:
        raise InputError(f"this run measured a time only {fewest} times.\nTry more epochs.")
    if fewest < FEW_PACKETS:
        warnings.append(f"A time was measured only {fewest} times: too few to trust the interval.")
    for name, estimator in estimators.items():
        try:
            (value, low, high), is_seldom = _with_interval(estimator, seen)
        except ZeroDivisionError:
            raise InputError(
                f"in this run {name} divides by zero.\nTry more epochs, if that is by chance."
            ) from None
        values[name], intervals[name] = value.named(name), (low, high)
        if is_seldom:
            warnings.append(
                f"Most replicas saw the same {name}, so its interval cannot be trusted: "
                "it is constant, or it rests on rare events."
            )
    return replace(found, values=values, intervals=intervals, warnings=tuple(warnings))


@dataclass(frozen=True)
class _Bracketed:
    """An estimator that brings its own interval, as `Observed.quantile` does."""

    estimator: Callable[[Observed], tuple[float, float, float, bool]]


def _with_interval(
    estimator: _Estimator | _Bracketed, seen: Observed
) -> tuple[tuple[Value, ...], bool]:
    if isinstance(estimator, _Bracketed):
        middle, low, high, is_seldom = estimator.estimator(seen)
        return with_interval(middle, max(middle - low, high - middle), low, high), is_seldom
    mean, width, is_seldom = jackknife(estimator, seen)
    return with_interval(mean, width, -math.inf, math.inf), is_seldom


def _of_states(watched: list[Observable | Stopwatch]) -> list[Observable]:
    return [x for x in watched if not isinstance(x, Stopwatch)]


def _part(quantity: Quantity, line: Line, watched: list[Observable | Stopwatch]) -> _Estimator:
    if isinstance(found := _estimator(quantity, line, watched), _Bracketed):
        raise InputError(f"a simulation gives {quantity.name} alone, and no arithmetic on it")
    return found


def _estimator(
    quantity: Quantity, line: Line, watched: list[Observable | Stopwatch]
) -> _Estimator | _Bracketed:
    """It adds to `watched` the functions of the state, and the times, that the run must look at."""
    if how := quantity.in_simulation:
        if quantity.means and not any(x.holds(line) for x in quantity.shortcuts):
            quantity.means_on(line)  # This refuses a link that the line has not.
        method, *arguments = how(line) if callable(how) else how
        watched += [x for x in arguments if isinstance(x, Stopwatch) and x not in watched]
        estimator = operator.methodcaller(method, *arguments)
        return _Bracketed(estimator) if method in WITH_OWN_INTERVAL else estimator
    if (term := quantity.term) is not None and (parts := parts_in(quantity)):
        own = {x: _part(part, line, watched) for x, part in parts}
        return lambda seen: float(
            value_from_parts(term, {x: Value.exact(to_fmpq(f(seen))) for x, f in own.items()})
        )
    means = quantity.means_on(line) if quantity.means and quantity.line_for(line) == line else None
    needed = observables(means or ())
    if means is None or any(isinstance(x, InPhase) for each in needed for y in each for x in y):
        raise InputError(
            f"a simulation of this line does not see {quantity.name}.\nTry symline compute."
        )
    watched += [x for x in needed if x not in watched]

    def estimate(seen: Observed) -> float:
        expected = {x: to_fmpq(seen.mean(_of_states(watched).index(x))) for x in needed}
        return float(quantity.value(means, expected, FRACTIONS))

    return estimate


@dataclass(frozen=True)
class _OnStates:
    observable: Observable
    sizes: tuple[int, ...]

    def __call__(self, occupancy: Counts) -> Reals:
        one = np.ones(occupancy.shape[1])
        products = (
            math.prod((self._factor(x, occupancy) for x in product), start=one)
            for product in self.observable
        )
        return np.asarray(sum(products, 0 * one))

    def _factor(self, factor: AtRelay | InPhase | Tabled, occupancy: Counts) -> Reals:
        if isinstance(factor, Tabled):
            place = sum(np.frombuffer(x, np.int64)[occupancy[relay]] for relay, x in factor.parts)
            return np.asarray(np.frombuffer(factor.values, np.int64)[place], dtype=float)
        assert isinstance(factor, AtRelay)
        start, stop, _ = slice(factor.start, factor.stop).indices(self.sizes[factor.relay] + 1)
        n = occupancy[factor.relay].astype(float)
        return np.asarray(((start <= n) & (n < stop)) * n**factor.power)
