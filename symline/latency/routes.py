"""The ways to a time's law, as the routes of a plan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import sympy

from symline.base.budget import magnitude, require
from symline.base.errors import InputError
from symline.latency.long import by_trains
from symline.latency.times import Time
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.solvers.passage.enclosed import Effort, with_enough_digits
from symline.solvers.passage.laws import ExactLaw, Law, exact_law_cost
from symline.solvers.passage.model import Passage, pace
from symline.solvers.passage.poisson import steps_for
from symline.solvers.plan import QUICK_SECONDS, Plan, Route
from symline.values.value import DEFAULT_DIGITS, Value

Answer = TypeVar("Answer")

_LOADING_SECONDS = 0.15
_PER_DECADE = 2.3


@dataclass(frozen=True)
class Needs:
    """What will be asked of a law, so that each route can judge its cost."""

    order: int = 0
    """Of the moments."""
    until: sympy.Expr | None = None
    """The latest time whose chances are asked for, in the line's unit."""
    decades: float | None = None
    """Or: chances are asked for until the tail is 10^−decades."""

    @property
    def has_chances(self) -> bool:
        return self.until is not None or self.decades is not None


def answer(
    time: Time, line: Line, needs: Needs, accuracy: Accuracy, ask: Callable[[Law], Answer]
) -> Answer:
    """`ask` may be called again with a better law, and must keep nothing of the last."""
    passage, job = time.passage(line), f"the law of the {time.name}"
    accuracy.refuse_digits_of(line.symbols)
    is_rational = not (line.continuous and needs.has_chances)
    if not is_rational and (line.symbols or accuracy.exact):
        raise InputError(
            f"in continuous time the chances of the {time.name} hold exponentials, so they are "
            "given as digits, for a line of numbers.\nTry its moments or its Laplace transform."
        )
    typical, fade = (0.0, 0.0) if line.symbols else _in_steps(time, line, passage)

    def steps(digits: int) -> float:
        last = 0.0 if needs.until is None else magnitude(max(needs.until / passage.tick, 1))
        last = last if needs.decades is None else max(last, typical + fade * needs.decades)
        return steps_for(last, digits) if line.continuous and last else last

    def exactly(form: Accuracy) -> Answer:
        return ask(ExactLaw(passage, form.label))

    def routes(asked: Accuracy) -> list[Route[Answer]]:
        digits, size = asked.digits or DEFAULT_DIGITS, f"{job} on {passage.chain}"
        cost = partial(exact_law_cost, passage, needs.order, steps(digits))
        if line.symbols:
            return [Route("formulas", "exact", size, cost, partial(exactly, asked))]
        effort = Effort(passage, asked.digits, needs.order, steps(digits), fade, typical)
        enclose = partial(with_enough_digits, effort, job, ask)
        found = [Route("enclosures", "certified", size, lambda: effort.cost, enclose)]
        if is_rational:
            whole, rounded = (partial(exactly, x) for x in (Accuracy(), Accuracy(digits=digits)))
            found[:0] = [
                Route("fractions", "exact", f"{size}, exactly,", cost, whole, 2 * QUICK_SECONDS),
                Route("rounded fractions", "certified", size, cost, rounded, _LOADING_SECONDS),
            ]
        return [*found, by_trains(time, line, passage, asked, ask)]

    return Plan(job, routes, accuracy, _instead(time, line, needs, accuracy)).follow()


def _in_steps(time: Time, line: Line, passage: Passage) -> tuple[float, float]:
    steps = magnitude(pace(passage.chain)) if passage.chain.size < 1e12 else 1.0
    mean, decay = time.usual_length(line)
    return mean * steps, _PER_DECADE * decay * steps


def _instead(time: Time, line: Line, needs: Needs, accuracy: Accuracy) -> str:
    if line.symbols:
        return "numbers for the links, fewer symbols or smaller buffers"
    is_estimated = line.is_memoryless and not (line.continuous or accuracy.exact)
    ways = ["--method rbie"] if is_estimated and time.start == "admission" and needs.order else []
    ways += ["a shorter time"] if needs.until else []
    ways += ["its mean and variance alone"] if needs.has_chances and time.packets > 1 else []
    return ", ".join([*ways, "a smaller line or symline simulate"])


def transform(time: Time, line: Line) -> Value:
    """The generating function of the epochs, or in continuous time the Laplace transform."""
    passage = time.passage(line)
    name, letter = ("laplace_transform", "s") if line.continuous else ("generating_function", "z")
    job = f"the transform of the {time.name} on {passage.chain}"
    cost = exact_law_cost(passage, order=1, steps=0, variables=1)
    require(cost, job, "a smaller line")
    return Value.exact(ExactLaw(passage).transform(line.fresh_symbol(letter))).named(name)
