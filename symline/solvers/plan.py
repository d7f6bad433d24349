"""The routes that could answer a request. Choice, refusal, advice and explanation all read them.

The request's `Accuracy` admits some kinds of answer. Of the admitted routes, the first that is
quick is taken at once. Otherwise proofs come first, the cheapest leading, and approximate routes
last; `--approximate` reverses that where a proof would be slow. When a route fails, the next takes
over, and each answer says of which kind it is.
"""

import bisect
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic, TypeVar

from symline.base.budget import Cost, OverBudget, require
from symline.base.errors import ConvergenceError
from symline.base.progress import clear_progress
from symline.solvers.accuracy import Accuracy
from symline.values.value import DEFAULT_DIGITS, Kind

Answer = TypeVar("Answer")

QUICK_SECONDS = 1.0
"""About as long as a command takes to start, so nobody would trade a stronger answer for it."""
_MOST_EXPLAINED = 12
_IS_QUICK = "it is quick"


@dataclass(frozen=True)
class Route(Generic[Answer]):
    name: str
    kind: Kind
    job: str
    """What a refusal says would take too long."""
    estimate: Callable[[], Cost]
    """Infinite where the method does not apply."""
    run: Callable[[], Answer]
    quick: float = 0
    """Up to so many seconds, it is tried before any other is costed."""
    hurry: Callable[[float], Answer] | None = None
    """For an approximate route: every digit asked for within so many seconds, or an error."""

    @cached_property
    def cost(self) -> Cost:
        return self.estimate()


@dataclass(frozen=True)
class Plan(Generic[Answer]):
    request: str
    routes_for: Callable[[Accuracy], Sequence[Route[Answer]]]
    """All the routes, with their costs for any accuracy that might be advised."""
    accuracy: Accuracy
    otherwise: str
    """What to try where no option helps."""

    @cached_property
    def routes(self) -> Sequence[Route[Answer]]:
        routes = self.routes_for(self.accuracy)
        return [x for x in routes if x.name in _chosen.get()] or routes

    @cached_property
    def choice(self) -> tuple[list[Route[Answer]], str]:
        """The routes to try, in order, and why the first is first. Empty if none is affordable."""
        for route in filter(self._admits, self.routes):
            if route.quick and route.cost.affordable and route.cost.seconds <= route.quick:
                return [route], _IS_QUICK
        return self._by_cost()

    def _by_cost(self) -> tuple[list[Route[Answer]], str]:
        admitted = filter(self._admits, self.routes)
        affordable = sorted((x for x in admitted if x.cost.affordable), key=_seconds)
        exact, proofs, guesses = ([x for x in affordable if x.kind == kind] for kind in _KINDS)
        if self._needs_exact or (exact and not (proofs or guesses)):
            return exact, "no other kind of answer will do"
        if not proofs:
            return guesses, "no proof is quick" if exact else "no proof is within the limits"
        if guesses and self._prefers_speed(proofs[0], guesses[0]):
            first, reason = guesses[0], "it is the quickest, and an estimated error will do"
            hurried = partial(first.hurry, proofs[0].cost.seconds) if first.hurry else first.run
            return [replace(first, run=hurried), *proofs, *guesses], reason
        return proofs + guesses, "it is the cheapest proof"

    @property
    def _needs_exact(self) -> bool:
        return self.accuracy.exact or all(x.kind == "exact" for x in self.routes)

    def _admits(self, route: Route[Answer]) -> bool:
        if self._needs_exact:
            return route.kind == "exact"
        if route.kind == "approximate":
            return self.accuracy.approximate or self.accuracy.or_approximate
        return route.kind == "certified" or self.accuracy.digits is None

    def _prefers_speed(self, proof: Route[Answer], guess: Route[Answer]) -> bool:
        within_doubles = (self.accuracy.digits or DEFAULT_DIGITS) < DEFAULT_DIGITS
        is_slow = proof.cost.seconds > max(QUICK_SECONDS, guess.cost.seconds)
        return self.accuracy.approximate and within_doubles and is_slow

    @property
    def kind(self) -> Kind | None:
        """Of the answer, if the first route succeeds; None for a refusal."""
        return next((route.kind for route in self.choice[0]), None)

    def require(self) -> None:
        """Refuse a request that no route can afford, in the words of the one that comes nearest."""
        if not self.choice[0]:
            self._explain()
            admitted = [x for x in self.routes if self._admits(x)] or self.routes
            nearest = min(admitted, key=_seconds)
            require(nearest.cost, nearest.job, self.advice())

    def follow(self) -> Answer:
        """If every route fails, the last one says why."""
        self.require()
        self._explain()
        waiting = list(self.choice[0])
        while True:
            route = waiting.pop(0)
            try:
                return route.run()
            except (ConvergenceError, OverBudget) as failure:
                if self.choice[1] == _IS_QUICK and route is self.choice[0][0]:
                    waiting = [x for x in self._by_cost()[0] if x is not route]
                if not waiting:
                    raise
                _tell(f"The route by {route.name} gave up: {failure.cause}.\n")

    def advice(self) -> str:
        """Completes the sentence "Try …", with options whose own plans are within the limits."""
        asked = self.accuracy
        if "digits" not in asked.options or all(x.kind == "exact" for x in self.routes):
            return self.otherwise
        fewer = range(1, DEFAULT_DIGITS + 1 if asked.exact else asked.digits or DEFAULT_DIGITS)
        most = bisect.bisect(fewer, False, key=lambda n: not self._gives(Accuracy(digits=n)))
        if most and asked.exact:
            return f"--digits {most} in place of --exact, or a smaller line"
        unproved = self.unproved_advice()
        if most:
            return f"--digits {most}, about the most that can be certified, or {unproved}"
        stuck = any(x.kind == "approximate" and x.cost.seconds == math.inf for x in self.routes)
        extreme = ", nor approximated with links so extreme" if stuck else ""
        return f"{unproved}, as no digit can be certified{extreme}"

    def unproved_advice(self) -> str:
        asked = self.accuracy
        if asked.approximate or asked.or_approximate or not self._gives(_ANY_KIND):
            return self.otherwise
        if "approximate" in asked.options:
            return "--approximate in place of --exact" if asked.exact else "--approximate"
        return self.otherwise

    def _gives(self, accuracy: Accuracy) -> Kind | None:
        return replace(self, accuracy=accuracy).kind

    def _explain(self) -> None:
        if _told.get() is None:
            return
        taken, reason = self.choice
        rows = [["route", "answer", "seconds", "GB", ""]]
        for route in self.routes:
            amounts = route.cost.seconds, route.cost.memory / 1e9
            shown = (f"{x:.2g}" if route.cost.seconds < math.inf else "-" for x in amounts)
            rows.append([route.name, route.kind, *shown, self._standing(route)])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        verdict = f"Taken: {taken[0].name}, as {reason}." if taken else "None can be taken."
        _tell(f"Routes to {self.request}, with their estimated costs:\n{table}\n{verdict}\n")

    def _standing(self, route: Route[Answer]) -> str:
        if route.cost.seconds == math.inf:
            return "does not apply"
        if not self._admits(route):
            return "not the kind asked for"
        return "" if route.cost.affordable else "past the limits"


_ANY_KIND = Accuracy(or_approximate=True)
_KINDS = ("exact", "certified", "approximate")
_chosen: ContextVar[tuple[str, ...]] = ContextVar("chosen", default=())
_told: ContextVar[set[str] | None] = ContextVar("told", default=None)


def _seconds(route: Route[Answer]) -> float:
    return route.cost.seconds


def _tell(text: str) -> None:
    told = _told.get()
    if told is not None and text not in told and len(told) <= _MOST_EXPLAINED:
        told.add(text)
        clear_progress()
        print(text if len(told) <= _MOST_EXPLAINED else "More follow.\n", file=sys.stderr)


@contextmanager
def only_routes(*names: str) -> Iterator[None]:
    """For tests and benchmarks: a plan that has any of these routes considers no other."""
    token = _chosen.set(names)
    try:
        yield
    finally:
        _chosen.reset(token)


@contextmanager
def explain() -> Iterator[None]:
    """Print on standard error, inside a ``with`` block, how each answer could be found.

    Every route is listed with its kind of answer and its estimated cost. Then one is taken.

    Examples
    --------
    >>> import symline
    >>> with symline.explain():
    ...     symline.capacity(symline.Line("1/2", [1, 1]))
    3/11 (exact)
    """
    token = _told.set(set())
    try:
        yield
        if not _told.get():
            _tell("There was no choice of route.\n")
    finally:
        _told.reset(token)
