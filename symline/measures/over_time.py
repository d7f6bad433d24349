"""Before the long run: the way from empty buffers, and the scatter of deliveries."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from symline.algebra.numbers import Exact, N, NumberSystem, Whole, cleared, whole_bits
from symline.base.budget import Cost, Deadline, magnitude, require
from symline.base.parameters import Count, read_count
from symline.base.progress import report_progress
from symline.chain.classes import long_run_states
from symline.chain.exact import ScaledChain, Wholes, scalar
from symline.chain.floats import Stepper
from symline.chain.model import Chain
from symline.chain.rules import build_chain
from symline.measures.crossings import (
    Masses,
    after_delivery,
    delivery_weights,
    start_law,
    whole_moving,
)
from symline.measures.rewards import deliveries, packets_held
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.formula.means import formula_cost
from symline.solvers.fraction.means import exact_balance, require_exact
from symline.solvers.plan import Plan, Route, before_floats
from symline.solvers.solve import whole_law
from symline.values.results import Block, Facts, Result, Table
from symline.values.value import Kind, Value

_FLOAT_DIGITS = 9
_INSTEAD = "fewer epochs or a smaller line"


@dataclass(frozen=True, repr=False)
class Transient(Result):
    """The first epochs of a line that starts empty, from `transient`.

    Attributes
    ----------
    deliveries
        Entry l is the expected number of packets delivered in the first l epochs.
    mean_occupancy
        Entry l holds the expected number of packets at each relay after l epochs.
    kind
        "exact", "certified" or "approximate", as in `Value`.

    Examples
    --------
    >>> transient(Line("1/2", [1]), epochs=1).mean_occupancy[1]
    (1/2 (exact),)
    """

    deliveries: tuple[Value, ...]
    mean_occupancy: tuple[tuple[Value, ...], ...]
    kind: Kind

    def blocks(self) -> Iterator[Block]:
        relays = [f"relay {i + 1}" for i in range(len(self.mean_occupancy[0]))]
        rows = [(k, total, *self.mean_occupancy[k]) for k, total in enumerate(self.deliveries)]
        yield Table(("epoch", "delivered", *relays), rows)
        yield Facts({"kind": self.kind})


@takes_line
def transient(
    line: Line, *, epochs: Count, exact: bool = False, digits: Count | None = None
) -> Transient:
    """Expected deliveries and occupancies in each of the first `epochs`: exact where cheap.

    The buffers start empty. A channel starts in its long-run law, and a service at its beginning.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    epochs : int
        How many epochs to follow.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.

    Returns
    -------
    Transient

    Raises
    ------
    InputError
        For a line in continuous time.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> transient(Line("1/2", [1]), epochs=2).deliveries
    (0 (exact), 0 (exact), 1/4 (exact))
    """
    accuracy = Accuracy.read(exact, digits)
    line.require_discrete()
    line.require_blocking("the transient law")
    accuracy.refuse_digits_of(line.symbols)
    chain, epochs = build_chain(line), read_count(epochs, "the number of epochs", 0, 10**7)
    size, moves = magnitude(chain.size), len(chain.branches)
    floats = Cost(epochs * moves * (4e-9 * size + 4e-5), 60 * size + 400 * epochs * line.hops)
    require(Cost(memory=8 * size), f"a law over {chain}", "a smaller line")
    scaled, law = ScaledChain.of(chain), start_law(chain, line)
    bits = (epochs + 1) * (line.hops + whole_bits(scaled.scale))
    terms = magnitude((1 + epochs * line.hops // max(1, len(line.symbols))) ** len(line.symbols))
    each = moves * (size * terms * (3e-7 + 1e-10 * bits) + 2e-10 * bits**1.4 + 3e-5)
    cost = Cost(epochs * each, (size + epochs * line.hops) * terms * (100 + bits / 2))

    def exactly() -> list[list[Value]]:
        start = np.zeros(chain.size, dtype=object)
        start[list(law)] = np.fromiter(cleared(list(law.values()), chain.symbols)[0], dtype=object)
        rows = _follow(chain, line, start, epochs, scaled.step, scaled.divide, chain.lift)
        return [[accuracy.label(x) for x in row] for row in rows]

    def roughly() -> list[list[Value]]:
        start = np.bincount(list(law), [float(x) for x in law.values()], chain.size)
        rows = _follow(chain, line, start, epochs, Stepper(chain, left=True), np.divide, float)
        return [[Value.approximate(float(x), _FLOAT_DIGITS) for x in row] for row in rows]

    def routes(asked: Accuracy) -> list[Route[list[list[Value]]]]:
        if line.symbols:
            return [Route("formulas", "exact", exact_job, lambda: cost, exactly)]
        rough = Route("floats", "approximate", job, lambda: floats, roughly)
        return before_floats(exact_job, lambda: cost, exactly, rough, asked)

    job, exact_job = f"{epochs:,} epochs on {chain}", f"{epochs:,} exact epochs on {chain}"
    table = Plan(job, routes, accuracy.or_floats(), _INSTEAD).follow()
    delivered = tuple(row[0] for row in table)
    return Transient(delivered, tuple(tuple(row[1:]) for row in table), delivered[0].kind)


def _follow(
    chain: Chain,
    line: Line,
    masses: Masses,
    epochs: int,
    step: Callable[[Masses], Masses],
    divide: Callable[[Whole, Whole], N],
    lift: NumberSystem[N],
) -> Iterator[list[N]]:
    flow, deadline = deliveries(chain, line), Deadline("the transient", _INSTEAD)
    rewards = [*(packets_held(chain, [i]) for i in range(line.hops - 1)), *flow.rewards]
    delivered, length = divide(0, 1), lift(line.epoch)
    for epoch in range(epochs + 1):
        deadline.check()
        report_progress("epochs followed", epoch, epochs)
        grid, total = masses.reshape(chain.shape, order="F"), masses.sum()
        means = [divide(reward.total(grid), total) for reward in rewards]
        yield [delivered, *means[: line.hops - 1]]
        delivered = delivered + length * flow.mean(means[line.hops - 1 :], lift)
        masses = step(masses)


@takes_line
def delivery_variance(line: Line, *, digits: Count | None = None) -> Value:
    """How fast the variance of the number of deliveries grows: the limit of Var[N(t)]/t.

    Let y solve y·G = π − (the law just after a delivery) with Σy = 0. Then C times the rate of
    deliveries under y sums the covariances between one delivery and all later ones.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    digits : int, optional
        Round the answer to so many significant digits.

    Returns
    -------
    Value

    Raises
    ------
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> delivery_variance(Line("1/2", [1]))
    4/27 (exact)
    """
    line.require_blocking("the variance of the deliveries")
    accuracy, chain = Accuracy.read(False, digits), build_chain(line)
    accuracy.refuse_digits_of(line.symbols)
    if 0 in line.speeds:
        return accuracy.label(0).named("variance")
    if chain.symbols:
        solving = formula_cost(chain, chain.visited)
        require(
            Cost(solving.seconds * magnitude(chain.visited) ** 2),
            f"a formula for {chain}",
            "numbers",
        )
    else:
        require_exact(chain)
    scaled, law = ScaledChain.of(chain), whole_law(chain)
    moving, scale = whole_moving(line.links[-1], chain.symbols)
    sending, after = delivery_weights(chain, moving), after_delivery(chain, law, moving)
    for matrix in chain.settling_matrices:
        after = matrix.maps[0].push(after)
    if not chain.continuous:
        after = ScaledChain.of(dataclasses.replace(chain, moves=chain.moves[1:])).step(after)
    total, weight = law.sum(), after.sum()
    shift = _shift(scaled, after * scalar(total) - law * scalar(weight), sending)
    rate = scaled.divide((law * sending).sum(), total * scale)
    later = rate * shift / scaled.divide(total * weight * scale)
    variance = rate + later + later - (rate - rate if chain.continuous else rate * rate)
    return accuracy.label(variance / chain.lift(line.epoch)).named("variance")


def _shift(scaled: ScaledChain, source: Wholes, sending: Wholes) -> Exact:
    """y·sending, for source + y·G = 0 and Σy = 0."""
    if not scaled.chain.symbols:
        masses, denominator = exact_balance(scaled.chain, source, total=0)
        return scaled.divide((masses * sending).sum(), denominator)
    states, zero = long_run_states(scaled.chain).tolist(), scaled.divide(0)
    rows = [
        {j: scaled.divide(w, scaled.scale) for j, w in row.items()} for row in scaled.flows(states)
    ]
    inflow = [scaled.divide(source[state]) for state in states]
    # Each state's time, and what it sends, grow by what follows it in the states removed.
    times = [[scaled.divide(1), scaled.divide(sending[state])] for state in states]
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
