"""Before the long run: the way from empty buffers, and the scatter of deliveries."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy
from flint import arb

from symline.algebra.numbers import Exact, N, NumberSystem
from symline.base.budget import Cost, magnitude, require
from symline.base.errors import InputError
from symline.base.parameters import Count, Parameters, read_count, read_list, read_number
from symline.chain.classes import long_run_states
from symline.chain.exact import ScaledChain, Wholes, scalar
from symline.chain.model import Indices
from symline.chain.rules import build_chain
from symline.measures.crossings import delivering, start_law
from symline.measures.rewards import Weighted, deliveries, packets_held
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.formula.means import formula_cost
from symline.solvers.fraction.means import exact_balance, require_exact
from symline.solvers.passage.enclosed import Effort, EnclosedLaw, with_enough_digits
from symline.solvers.passage.model import Passage, run_from
from symline.solvers.passage.poisson import steps_for
from symline.solvers.passage.walks import exact_walk, exact_walk_cost, first_wholes
from symline.solvers.plan import QUICK_SECONDS, Plan, Route
from symline.solvers.solve import whole_law
from symline.values.results import Block, Facts, Json, Result, Table
from symline.values.value import DEFAULT_DIGITS, Kind, Value, enclosures

_USUAL_EPOCHS = 10
_INSTEAD = "a shorter time or a smaller line"
_LOADING_SECONDS = 0.15


@dataclass(frozen=True, repr=False)
class Transient(Result):
    """The way of a line that starts empty, from `transient`.

    Attributes
    ----------
    deliveries
        Entry l is the expected number of packets delivered in the first l epochs, or by time l
        of the `times`.
    mean_occupancy
        Entry l holds the expected number of packets at each relay then.
    kind
        "exact", "certified" or "approximate", as in `Value`.
    times
        In continuous time, the moments.

    Examples
    --------
    >>> transient(Line("1/2", [1]), epochs=1).mean_occupancy[1]
    (1/2 (exact),)
    """

    deliveries: tuple[Value, ...]
    mean_occupancy: tuple[tuple[Value, ...], ...]
    kind: Kind
    times: tuple[sympy.Rational, ...] = ()

    def blocks(self) -> Iterator[Block]:
        relays = [f"relay {i + 1}" for i in range(len(self.mean_occupancy[0]))]
        moments = [moment_text(t) for t in self.times] or range(len(self.deliveries))
        rows = zip(moments, self.deliveries, self.mean_occupancy, strict=True)
        headers = "time" if self.times else "epoch", "delivered", *relays
        yield Table(headers, [(moment, total, *held) for moment, total, held in rows])
        yield Facts({"kind": self.kind})

    def to_json(self) -> dict[str, Json]:
        fields = {name: x for name, x in super().to_json().items() if x}
        proved = self.kind == "certified"
        return fields | (enclosures(self, "deliveries", "mean_occupancy") if proved else {})


def read_moments(times: Parameters) -> list[sympy.Rational]:
    moments = [read_number(x, "a time") for x in read_list(times, "the times")]
    if not moments or min(moments) < 0:
        raise InputError("give one or more times, none of them negative")
    return moments


def moment_text(moment: sympy.Rational) -> str:
    """As a decimal, if it is a short one."""
    short = f"{float(moment):.12g}" if 1e-300 < moment < 1e300 else ""
    return short if short and sympy.Rational(short) == moment else str(moment)


@takes_line
def transient(
    line: Line,
    *,
    epochs: Count | None = None,
    exact: bool = False,
    digits: Count | None = None,
    times: Parameters | None = None,
) -> Transient:
    """Expected deliveries and occupancies from the start: exact where cheap, else certified.

    The buffers start empty. A channel starts in its long-run law, a service at its beginning, and
    a machine up.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    epochs : int, optional
        In discrete time: how many epochs to follow; 10 by default.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    times : list, optional
        In continuous time: the moments at which to look.

    Returns
    -------
    Transient

    Raises
    ------
    InputError
        In continuous time: without `times`, with symbols, or if an exact answer is asked for.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> transient(Line("1/2", [1]), epochs=2).deliveries
    (0 (exact), 0 (exact), 1/4 (exact))
    >>> transient(Line(rates="1,1", buffers=[1]), times=[1], digits=6).mean_occupancy
    ((0.432332 (certified),),)
    """
    accuracy, chain = Accuracy.read(exact, digits), build_chain(line)
    accuracy.refuse_digits_of(line.symbols)
    moments, last = _read_span(line, epochs, times, accuracy)
    require(Cost(memory=8 * magnitude(chain.size)), f"a law over {chain}", "a smaller line")
    run = _Run(line, run_from(chain, start_law(chain, line), line.epoch))
    passage, readings = run.passage, line.hops - 1 + len(run.flow.rewards)
    job = f"following {chain}" if moments else f"{last:,} epochs on {chain}"

    def exactly(form: Accuracy) -> list[list[Value]]:
        walk = exact_walk(passage, first_wholes(passage), run.readings())
        rows = itertools.islice(run.rows(walk, chain.lift), last + 1)
        return [[form.label(x) for x in row] for row in rows]

    def enclosed(law: EnclosedLaw) -> list[list[Value]]:
        rows = run.rows(law.walk(run.readings()), law.lift)
        table = run.at(moments, rows, law) if moments else itertools.islice(rows, last + 1)
        return [[law.label_in_table(x) for x in row] for row in table]

    def routes(asked: Accuracy) -> list[Route[list[list[Value]]]]:
        cost, digits = partial(exact_walk_cost, passage, last, 0, readings), asked.digits
        whole, digits = partial(exactly, Accuracy()), digits or DEFAULT_DIGITS
        if line.symbols:
            return [Route("formulas", "exact", job, cost, whole)]
        steps = steps_for(magnitude(max(moments) / passage.tick), digits) if moments else last
        effort = Effort(passage, asked.digits, 0, steps + 1, readings=readings)
        enclose = partial(with_enough_digits, effort, job, enclosed)
        rounded = partial(exactly, Accuracy(digits=digits))
        fractions = [
            Route("fractions", "exact", f"{job}, exactly,", cost, whole, 2 * QUICK_SECONDS),
            Route("rounded fractions", "certified", job, cost, rounded, _LOADING_SECONDS),
        ]
        enclosures = Route("enclosures", "certified", job, lambda: effort.cost, enclose)
        return [enclosures] if moments else [*fractions, enclosures]

    table = Plan(job, routes, accuracy, _INSTEAD).follow()
    delivered, held = tuple(row[0] for row in table), tuple(tuple(row[1:]) for row in table)
    return Transient(delivered, held, delivered[0].kind, tuple(moments))


def _read_span(
    line: Line, epochs: Count | None, times: Parameters | None, accuracy: Accuracy
) -> tuple[list[sympy.Rational], int]:
    if not line.continuous:
        if times is not None:
            raise InputError("--times is for continuous time; give the last epoch with --epochs")
        epochs = _USUAL_EPOCHS if epochs is None else epochs
        return [], read_count(epochs, "the number of epochs", 0, 10**7)
    if times is None or epochs is not None:
        raise InputError("epochs are for discrete time; name the moments with --times")
    if accuracy.exact or line.symbols:
        raise InputError(
            "in continuous time the transient holds exponentials, so it is given as digits, for a "
            "line of numbers"
        )
    return read_moments(times), 0


@dataclass(frozen=True)
class _Run:
    """A row has the packets delivered so far, and those at each relay."""

    line: Line
    passage: Passage

    @cached_property
    def flow(self) -> Weighted:
        return deliveries(self.passage.chain, self.line)

    def readings(self) -> list[Indices]:
        chain = self.passage.chain
        held = (packets_held(chain, [i]) for i in range(self.line.hops - 1))
        return [np.append(x.vector(chain), 0) for x in (*held, *self.flow.rewards)]

    def rows(self, walk: Iterator[list[N]], lift: NumberSystem[N]) -> Iterator[list[N]]:
        delivered, tick, relays = lift(sympy.S.Zero), lift(self.passage.tick), self.line.hops - 1
        for means in walk:
            yield [delivered, *means[:relays]]
            delivered = delivered + tick * self.flow.mean(means[relays:], lift)

    def at(
        self, moments: list[sympy.Rational], rows: Iterator[list[arb]], law: EnclosedLaw
    ) -> list[list[arb]]:
        """In continuous time. A step delivers at most one packet."""
        line, seen = self.line, list[list[arb]]()

        def term(column: int, step: int) -> arb:
            seen.extend(itertools.islice(rows, max(0, step + 1 - len(seen))))
            return seen[step][column]

        def column(place: int, most: int) -> list[arb]:
            if 0 in line.speeds[: place or None]:
                return [arb(0)] * len(moments)
            mixture = law.mixture(partial(term, place), lambda _: arb(most))
            return [mixture.at(law.lift(t / self.passage.tick)) for t in moments]

        columns = (column(place, most) for place, most in enumerate((1, *line.buffers)))
        return [list(row) for row in zip(*columns, strict=True)]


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
    accuracy, chain = Accuracy.read(False, digits), build_chain(line)
    accuracy.refuse_digits_of(line.symbols)
    if 0 in line.speeds and all(rule.one_packet for rule in line.rules):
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
    (after, sending), scale = delivering(scaled, law), scaled.scales[0]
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
