"""Deciding relations among a line's measures: by formulas where in reach, else at exact points."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symline.core.budget import share_of_limit
from symline.core.decimals import to_fmpq, to_rational
from symline.core.errors import InputError, LimitError
from symline.core.interval import Interval
from symline.core.line import Line
from symline.core.progress import report_progress
from symline.core.ratio import Ratio, Symbols
from symline.core.value import Value, as_interval, as_ratio
from symline.proofs.signs import SignSearch
from symline.proofs.verdicts import Finding, Point, describe, weakest
from symline.solvers.accuracy import Accuracy

FORMULA_SHARE = 10
"""A formula is in reach if it takes no more than this fraction of the time limit."""
_POINT_DIGITS = 20
_SEARCHED_POINTS = 300
_CLOSE_DIGITS = 60


@dataclass(frozen=True)
class Setting:
    """Where a claim is evaluated: over all the `symbols` at once, or at one `point`."""

    whole: Line | None
    symbols: Symbols
    point: Point | None = None
    accuracy: Accuracy = Accuracy()  # noqa: RUF009

    @property
    def line(self) -> Line:
        if self.whole is None:
            raise InputError("a claim about a measure needs a line: give the buffers (-m)")
        return (
            self.whole.subs({x: self.point[x] for x in self.whole.symbols})
            if self.point
            else self.whole
        )

    @property
    def keywords(self) -> dict[str, Any]:
        return self.accuracy.keywords

    def lift(self, expression: Any) -> Any:
        """A parameter as a Ratio, or at a point as an Interval."""
        if self.point is None:
            return Ratio.from_sympy(expression, self.symbols)
        return Interval.around(to_fmpq(sympy.S(expression).xreplace(self.point)))

    def of(self, value: Value) -> Any:
        return as_ratio(value, self.symbols) if self.point is None else as_interval(value)


@dataclass(frozen=True)
class Difference:
    """The claim that `amount` is > 0, >= 0, == 0 or != 0."""

    amount: Any
    relation: str


Claim = Callable[[Setting], Sequence[Difference]]


def decide(line: Line | None, claim: Claim, symbols: Symbols | None = None) -> Finding:
    """For all values of the symbols, by default the line's, strictly between 0 and 1."""
    symbols = (line.symbols if line else ()) if symbols is None else symbols
    if not symbols:
        return _at_point(line, claim, {}, Accuracy())
    try:
        with share_of_limit(FORMULA_SHARE):
            differences = claim(Setting(line, symbols))
            return _until_refuted(_by_signs(line, claim, difference) for difference in differences)
    except LimitError as error:
        reason = error.cause
    states = line.state_count if line else 1
    count = 60 if states <= 50 else 15 if states <= 3000 else 6

    def at_points() -> Iterator[Finding]:
        for done, point in enumerate(sample_points(symbols, count)):
            report_progress("points", done, count)
            yield _at_point(line, claim, point, Accuracy(digits=_POINT_DIGITS))

    if (found := _until_refuted(at_points())).verdict in ("refuted", "undecided"):
        return found
    return Finding("checked", f"it holds at {count} rational points; no proof, as {reason}")


def _until_refuted(findings: Iterable[Finding]) -> Finding:
    """A refutation is final, so no later part may run into a limit and hide it."""
    seen = []
    for finding in findings:
        if finding.verdict == "refuted":
            return finding
        seen.append(finding)
    return weakest(seen)


def sample_points(symbols: Symbols, count: int) -> list[Point]:
    """The centre, the two far corners, and seeded points with ever finer coordinates."""
    draw, points = random.Random(0), [dict.fromkeys(symbols, sympy.S.Half)]
    for k in range(1, count):
        steps = 10 ** (1 + 3 * k // count)
        picks = (draw.choice([1, steps - 1, *draw.choices(range(1, steps), k=2)]) for _ in symbols)
        points.append({x: sympy.Rational(n, steps) for x, n in zip(symbols, picks, strict=True)})
    return [*points[: count - 2], *_far_corners(symbols, 3)]


def _far_corners(symbols: Symbols, closeness: int) -> list[Point]:
    near = sympy.Rational(1, 10**closeness)
    return [dict.fromkeys(symbols, x) for x in (near, 1 - near)]


def _holds(amount: Interval, relation: str) -> bool | None:
    """None where the interval cannot tell."""
    signs = {(x > 0) - (x < 0) for x in (amount.lower, amount.upper)}
    signs |= {0} if len(signs) > 1 else set()
    allowed = {">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}[relation]
    return True if signs <= allowed else None if signs & allowed else False


def _at_point(line: Line | None, claim: Claim, point: Point, first: Accuracy) -> Finding:
    where = f"at {describe(point)}" if point else "for these numbers"
    for accuracy in (first, Accuracy(digits=_CLOSE_DIGITS)):
        try:
            differences = claim(Setting(line, tuple(point), point, accuracy))
        except ZeroDivisionError:
            return Finding("undecided", f"it divides by zero, or by what may be zero, {where}")
        answers = [_holds(x.amount, x.relation) for x in differences]
        if False in answers:
            amount = differences[answers.index(False)].amount
            gap = Value.approximate(abs(amount.lower + amount.upper) / 2, 3).text
            sides = f"differ by {gap}" if amount else "are equal"
            return Finding("refuted", f"it fails {where}, where the sides {sides}", point)
        open_ones = [x for x, answer in zip(differences, answers, strict=True) if answer is None]
        if not open_ones:
            exact = all(x.amount.lower == x.amount.upper for x in differences)
            means = "exact arithmetic" if exact else "certified enclosures"
            return Finding("proved", f"it holds {where}, by {means}")
        if all(x.relation == "==" for x in open_ones):
            return Finding("checked", f"{where}, certified enclosures of the two sides overlap")
    return Finding("undecided", f"{where}, {_CLOSE_DIGITS} digits do not tell the sides apart")


def _by_signs(line: Line | None, claim: Claim, difference: Difference) -> Finding:
    ratio, relation, search = difference.amount, difference.relation, SignSearch()
    cube = f"for all {', '.join(map(str, ratio.symbols))} in (0, 1)"
    if relation != "==" or not ratio:
        proofs = search.of_ratio(ratio, strict=relation in (">", "!="))
        if proofs and (relation == "!=" or proofs[0].constant * proofs[1].constant >= 0):
            means = "a sign certificate" if ratio else "an identity of rational functions"
            return Finding("proved", f"it holds {cube}, by {means}", proofs=((relation, *proofs),))
    suspects = (dict(zip(ratio.symbols, map(to_rational, x), strict=True)) for x in search.suspects)
    count = max(10, min(_SEARCHED_POINTS, 3_000_000 // ratio.terms))
    corners = (x for closeness in (10, 40, 160) for x in _far_corners(ratio.symbols, closeness))
    for point in [*sample_points(ratio.symbols, count), *suspects, *corners]:
        try:
            value = ratio.at([to_fmpq(x) for x in point.values()])
        except ZeroDivisionError:
            continue
        # The witness is confirmed by solving the line at that point, without the formula.
        fails = not _holds(Interval.around(value), relation)
        if fails and (found := _at_point(line, claim, point, Accuracy())).verdict == "refuted":
            return found
    return Finding("undecided", f"no sign certificate was found, nor a failure at {count} points")
