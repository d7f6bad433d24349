"""Before the long run: the way from empty buffers, and the scatter of deliveries."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symline.chain.classes import long_run_states
from symline.chain.exact import ScaledChain, scalar
from symline.chain.floats import Stepper
from symline.chain.model import Chain
from symline.chain.rules import build_chain
from symline.core.budget import Cost, Deadline, magnitude, require
from symline.core.line import Line
from symline.core.parameters import read_count
from symline.core.progress import report_progress
from symline.core.results import Block, Facts, Result, Table
from symline.core.value import Kind, Value
from symline.measures.rewards import last_relay_busy
from symline.solvers.accuracy import Accuracy
from symline.solvers.formula.means import formula_cost
from symline.solvers.fraction.means import exact_balance, require_exact
from symline.solvers.solve import whole_law

_CHEAP_SECONDS = 2
_FLOAT_DIGITS = 9
_INSTEAD = "fewer epochs or a smaller line"


@dataclass(frozen=True, repr=False)
class Transient(Result):
    """Entry l is for the moment after l epochs, from empty buffers."""

    deliveries: tuple[Value, ...]
    """The expected number of packets delivered so far."""
    mean_occupancy: tuple[tuple[Value, ...], ...]
    """The expected number at each relay."""
    kind: Kind

    def blocks(self) -> Iterator[Block]:
        relays = [f"relay {i + 1}" for i in range(len(self.mean_occupancy[0]))]
        rows = [(k, total, *self.mean_occupancy[k]) for k, total in enumerate(self.deliveries)]
        yield Table(("epoch", "delivered", *relays), rows)
        yield Facts({"kind": self.kind})


def transient(
    line: Line, *, epochs: int, exact: bool = False, digits: int | None = None
) -> Transient:
    """Expected deliveries and occupancies in each of the first `epochs`: exact where cheap.

    >>> transient(Line("1/2", [1]), epochs=2).deliveries
    (0 (exact), 0 (exact), 1/4 (exact))
    """
    accuracy, last = Accuracy.read(exact, digits), line.success[-1]
    accuracy.refuse_digits_of(line.symbols)
    chain, epochs = build_chain(line), read_count(epochs, "the number of epochs", 0, 10**7)
    scaled, size = ScaledChain.of(chain), magnitude(chain.size)
    bits = (epochs + 1) * (line.hops + scaled.scale.bit_length())
    terms = magnitude((1 + epochs * line.hops // max(1, len(line.symbols))) ** len(line.symbols))
    each = line.hops * (size * terms * (3e-7 + 1e-10 * bits) + 2e-10 * bits**1.4 + 3e-5)
    cost = Cost(epochs * each, (size + epochs * line.hops) * terms * (100 + bits / 2))
    if line.symbols or exact or digits is not None or cost.seconds <= _CHEAP_SECONDS:
        require(cost, f"{epochs:,} exact epochs on {chain}", _INSTEAD)
        start = np.zeros(chain.size, dtype=object)
        rows = _follow(chain, start, epochs, scaled.step, scaled.divide, chain.lift(last))
        table = [[accuracy.label(x) for x in row] for row in rows]
    else:
        floats = Cost(
            epochs * line.hops * (4e-9 * size + 4e-5), 60 * size + 400 * epochs * line.hops
        )
        require(floats, f"{epochs:,} epochs on {chain}", _INSTEAD)
        rows = _follow(
            chain, np.zeros(chain.size), epochs, Stepper(chain, left=True), np.divide, float(last)
        )
        table = [[Value.approximate(float(x), _FLOAT_DIGITS) for x in row] for row in rows]
    deliveries = tuple(row[0] for row in table)
    return Transient(deliveries, tuple(tuple(row[1:]) for row in table), deliveries[0].kind)


def _follow(
    chain: Chain,
    masses: NDArray[Any],
    epochs: int,
    step: Callable[[Any], Any],
    divide: Callable[[Any, Any], Any],
    success: Any,
) -> Iterator[list[Any]]:
    masses[0], delivered = 1, divide(0, 1)
    levels, deadline = np.indices(chain.shape, sparse=True), Deadline("the transient", _INSTEAD)
    for epoch in range(epochs + 1):
        deadline.check()
        report_progress("epochs", epoch, epochs)
        grid, total = masses.reshape(chain.shape, order="F"), masses.sum()
        yield [delivered, *(divide((grid * level).sum(), total) for level in levels)]
        delivered = delivered + success * divide(last_relay_busy(chain).total(grid), total)
        masses = step(masses)


def delivery_variance(line: Line, *, digits: int | None = None) -> Value:
    """The limit of Var[deliveries by time t]/t, exactly; `digits` rounds it.

    Let y solve y·G = π − (the law just after a delivery) with Σy = 0. Then C·p_h·Pr_y[last relay
    busy] sums the covariances between one delivery and all later ones.

    >>> delivery_variance(Line("1/2", [1]))
    4/27 (exact)
    """
    accuracy, chain = Accuracy.read(False, digits), build_chain(line)
    accuracy.refuse_digits_of(line.symbols)
    if 0 in line.speeds:
        return accuracy.label(0).named("variance")
    if chain.symbols:
        solving = formula_cost(chain, chain.size)
        require(
            Cost(solving.seconds * magnitude(chain.size) ** 2), f"a formula for {chain}", "numbers"
        )
    else:
        require_exact(chain)
    scaled, law, busy = (
        ScaledChain.of(chain),
        whole_law(chain),
        last_relay_busy(chain).vector(chain),
    )
    after = chain.matrices[0].maps[0].push(law * busy)
    if not chain.continuous:
        rest = ScaledChain.of(dataclasses.replace(chain, moves=chain.moves[1:]))
        after = rest.step(after)
    total, weight = law.sum(), after.sum()
    shift = _busy_shift(scaled, after * scalar(total) - law * scalar(weight), busy)
    success = chain.lift(line.speeds[-1])
    rate = success * scaled.divide((law * busy).sum(), total)
    later = rate * success * shift / scaled.divide(total * weight)
    variance = rate + later + later - (rate - rate if chain.continuous else rate * rate)
    return accuracy.label(variance / chain.lift(line.epoch)).named("variance")


def _busy_shift(scaled: ScaledChain, source: NDArray[Any], busy: NDArray[Any]) -> Any:
    """y·busy, for source + y·G = 0 and Σy = 0."""
    if not scaled.chain.symbols:
        masses, denominator = exact_balance(scaled.chain, source, total=0)
        return scaled.divide((masses * busy).sum(), denominator)
    states, zero = long_run_states(scaled.chain).tolist(), scaled.divide(0)
    rows = [
        {j: scaled.divide(w, scaled.scale) for j, w in row.items()} for row in scaled.flows(states)
    ]
    inflow = [scaled.divide(source[state]) for state in states]
    # Each state's time, and busy time, grows by what follows it in the states removed.
    times = [[scaled.divide(1), scaled.divide(int(busy[state]))] for state in states]
    spent = [zero, zero]
    for k in range(len(states) - 1, 0, -1):
        leave = sum(rows[k].values(), zero)
        onward = {j: weight / leave for j, weight in rows[k].items()}
        visit = [time / leave for time in times[k]]
        spent = [x + inflow[k] * time for x, time in zip(spent, visit, strict=True)]
        for j, share in onward.items():
            inflow[j] += inflow[k] * share
        for i in range(k):
            if enter := rows[i].pop(k, None):
                times[i] = [x + enter * time for x, time in zip(times[i], visit, strict=True)]
                for j in onward.keys() - {i}:
                    rows[i][j] = rows[i].get(j, zero) + enter * onward[j]
    return spent[1] - spent[0] * times[0][1] / times[0][0]
