"""Test your own function for this model against symline, from any test suite."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symline.core.errors import InputError
from symline.core.line import Line
from symline.core.parameters import read_choice
from symline.core.results import Block, Facts, Result
from symline.crosscheck.check import DEFAULT_RTOL, read_rtol
from symline.crosscheck.judge import CheckedValue, judge
from symline.crosscheck.references import Claimed
from symline.quantities import QUANTITIES
from symline.tables.cells import Written

__all__ = ["HARD_LINES", "ORDINARY_LINES", "assert_agrees", "check_function"]

ORDINARY_LINES = (
    Line([0.3, 0.45], [1]),
    Line([0.6, 0.15], [3]),
    Line([0.2, 0.45, 0.35], [1, 1]),
    Line([0.4, 0.1, 0.3], [2, 1]),
    Line([0.15, 0.55, 0.25], [2, 4]),
    Line([0.2, 0.3, 0.4, 0.55], [1, 2, 1]),
    Line([0.35, 0.1, 0.45, 0.2], [3, 2, 4]),
    Line([0.1, 0.25, 0.05, 0.3, 0.2], [2, 1, 3, 2]),
)
HARD_LINES = (
    # Equal and nearly equal links.
    Line(0.5, [2]),
    Line(0.25, [2, 3]),
    Line([0.3, 0.1 + 0.2], [4]),
    Line([0.4, 0.4 + 1e-7, 0.4 - 1e-7], [2, 2]),
    Line([0.5, 0.4999, 0.4998, 0.4], [5, 5, 5]),
    # Tiny probabilities.
    Line([1e-12, 3e-12], [2]),
    Line([1 - 1e-12, 1 - 2e-12], [2]),
    Line([0.5, 1 - 1e-10, 0.25], [2, 3]),
    # Long buffers.
    Line([0.9, 0.1], [40]),
    Line([0.1, 0.9], [200]),
    Line([0.5, 0.501], [400]),
    Line([0.3, 0.31, 0.29], [20, 25]),
)

Function = Callable[[list[float], list[int]], Any]


@dataclass(frozen=True)
class Failure:
    line: Line
    outcome: CheckedValue


@dataclass(frozen=True, repr=False)
class FunctionCheck(Result):
    checked: int
    failures: tuple[Failure, ...]
    """The line with the fewest states comes first."""

    @property
    def passed(self) -> bool:
        return not self.failures

    def blocks(self) -> Iterator[Block]:
        yield f"{len(self.failures)} of {self.checked} lines fail."
        for failure in self.failures[:1]:
            x, line = failure.outcome, failure.line
            erasures = [float(erasure) for erasure in line.erasures]
            facts = {
                "smallest failing": f"erasures={erasures}, buffers={list(line.buffers)}",
                "result": x.value,
                "expected": x.reference and float(x.reference),
                "correct digits": x.digits,
                "problem": x.message,
                "probably": x.hint,
            }
            yield Facts({name: fact for name, fact in facts.items() if fact is not None})


def check_function(
    function: Function,
    *,
    quantity: str = "capacity",
    lines: Iterable[Line] = (*ORDINARY_LINES, *HARD_LINES),
    rtol: Any = DEFAULT_RTOL,
) -> FunctionCheck:
    """Call function(erasures, buffers) with floats and ints, and judge each result.

    The reference is for exactly the floats passed, so that their rounding is nobody's error.
    """
    quantity, tolerance = read_choice(quantity, "the quantity", QUANTITIES), read_rtol(rtol)
    ordered, failures = sorted(lines, key=lambda line: line.state_count), []
    if not ordered:
        raise InputError("there are no lines to check")
    for row, line in enumerate(ordered, 1):
        line.require_numbers("a test")
        erasures = [float(erasure) for erasure in line.erasures]
        passed = Line([Fraction(erasure) for erasure in erasures], line.buffers)
        try:
            written = Written.of_number(function(erasures, list(line.buffers)))
        except Exception as error:
            outcome = CheckedValue(row, quantity, "error", message=f"it raised {error!r}")
        else:
            outcome = judge(row, quantity, passed, Claimed(written, tolerance))
        if outcome.status != "agrees":
            failures.append(Failure(line, outcome))
    return FunctionCheck(len(ordered), tuple(failures))


def assert_agrees(function: Function, **options: Any) -> None:
    """Like `check_function`, but raise AssertionError, naming the smallest failing line."""
    __tracebackhide__ = True
    found = check_function(function, **options)
    if not found.passed:
        raise AssertionError(str(found))
