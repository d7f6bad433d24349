"""Test your own function for this model against symline, from any test suite."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, SupportsFloat

import sympy

from symline.base.errors import InputError, quoted
from symline.base.parameters import Number
from symline.crosscheck.check import DEFAULT_RTOL, read_rtol
from symline.crosscheck.judge import CheckedValue, judge, outcome_table
from symline.crosscheck.references import Claimed
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.quantities.language import QuantityLike, read_quantity
from symline.tables.cells import Written
from symline.values.results import Block, Facts, Result, Table
from symline.values.value import likely_interval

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

_ALL_LINES = (*ORDINARY_LINES, *HARD_LINES)

Function = Callable[..., SupportsFloat | Sequence[SupportsFloat]]


@dataclass(frozen=True)
class Failure:
    line: Line
    outcome: CheckedValue


@dataclass(frozen=True, repr=False)
class FunctionCheck(Result):
    """What `check_function` found. It has `passed` if the function is right on every line.

    Attributes
    ----------
    checked
        The number of lines that were tried.
    failures
        Each has the `line` and its `outcome`. The line with the fewest states comes first.
    notes
        Remarks that you should read before you use the result.

    Examples
    --------
    >>> found = testing.check_function(lambda erasures, buffers: 0.45, lines=[Line(0.5, [2])])
    >>> found.passed, found.failures[0].outcome.status
    (False, 'differs')
    """

    checked: int
    failures: tuple[Failure, ...]
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.failures

    def blocks(self) -> Iterator[Block]:
        yield f"{len(self.failures)} of {self.checked} lines fail."
        for failure in self.failures[:1]:
            x, line = failure.outcome, failure.line
            facts = {
                "smallest failing": ", ".join(f"{k}={x}" for k, x in _arguments(line).items()),
                "result": x.value,
                "expected": None if x.reference is None else float(x.reference),
                "correct digits": x.digits,
                "problem": x.message,
                "probably": x.hint,
            }
            yield Facts({name: fact for name, fact in facts.items() if fact is not None})
        yield from self.notes

    def tables(self) -> Iterator[Table]:
        """Every failure."""
        table = outcome_table(replace(x.outcome, label=repr(x.line)) for x in self.failures)
        yield replace(table, headers=["line" if x == "label" else x for x in table.headers])


def check_function(
    function: Function,
    *,
    quantity: QuantityLike = "capacity",
    lines: Iterable[Line] = _ALL_LINES,
    rtol: Number = DEFAULT_RTOL,
) -> FunctionCheck:
    """Call ``function(erasures, buffers)`` on many lines, and judge each result.

    The function may take each float for its binary value or for its shortest decimal, so the
    rounding of the erasures is never counted as an error.

    Parameters
    ----------
    function : callable
        Takes a list of floats and a list of ints. It returns a number or, if it simulates, the
        pair (value, standard error), which agrees within four standard errors. Whatever else
        a line has comes by `Line`'s keywords, such as ``burst`` or ``blocking``. So do ``rates``
        or ``gilbert``, in place of the erasures, and then ``buffers`` too.
    quantity : str, SymPy expression or function, optional
        What it computes: any quantity of `compute`, such as "wip" or "prob(n1 == 0)".
    lines : iterable of Line, optional
        Numeric lines. By default `ORDINARY_LINES` and, unless the
        function simulates, `HARD_LINES`, some of which no simulation could measure.
    rtol : number, optional
        The relative tolerance.

    Returns
    -------
    FunctionCheck
        An exception in the function counts as a failure on that line.

    Raises
    ------
    InputError
        If there are no lines, or the function lacks a keyword that one of them needs.

    Examples
    --------
    >>> two_hops = [Line(0.5, [m]) for m in (1, 2, 3)]
    >>> check_function(lambda e, m: m[0] / (2 * m[0] + 1), lines=two_hops)
    0 of 3 lines fail.
    """
    chosen, tolerance = read_quantity(quantity), read_rtol(rtol)
    failures, checked, simulates = [], 0, False
    listed = _by_size(lines)
    for line in listed:
        _require_keywords(function, line)
    for line in listed:
        if simulates and lines is _ALL_LINES and line in HARD_LINES:
            continue
        checked += 1
        try:
            claimed = _claimed(_call(function, line), tolerance)
        except Exception as error:
            outcome = CheckedValue(checked, chosen.name, "error", message=f"it raised {error!r}")
        else:
            simulates |= claimed.standard_error is not None
            outcome = _judged(checked, chosen, line, claimed)
        if outcome.status != "agrees":
            failures.append(Failure(line, outcome))
    left_out = simulates and lines is _ALL_LINES
    note = "The function gives standard errors, so the hard lines were left out."
    return FunctionCheck(checked, tuple(failures), (note,) * left_out)


def _arguments(line: Line, number: Callable[[float], object] = float) -> dict[str, Any]:
    """The keywords that describe the line, with each of its parameters rounded to a float."""

    def rounded(item: object) -> object:
        if isinstance(item, list | tuple):
            return list(map(rounded, item))
        return number(float(item)) if isinstance(item, sympy.Expr) else item

    is_plain = line.is_memoryless and not line.continuous
    given = {"erasures": line.erasures, "buffers": line.buffers} if is_plain else line.keywords
    return {name: rounded(x) for name, x in given.items()}


def _call(function: Callable[..., Any], line: Line) -> Any:
    """Rates go by name, so that no function can take them for erasures."""
    given = _arguments(line)
    first = [given.pop(x) for x in ("erasures", "buffers")] if "erasures" in given else []
    return function(*first, **given)


def _require_keywords(function: Function, line: Line) -> None:
    names = list(_arguments(line))
    if names == ["erasures", "buffers"]:
        return
    try:
        _call(inspect.signature(function).bind, line)
    except ValueError:  # A compiled function may have no signature.
        return
    except TypeError:
        raise InputError(
            f"erasures and buffers describe only a memoryless line in discrete time; for {line!r}, "
            f"the function must take ({', '.join(names)})"
        ) from None


def _judged(number: int, quantity: Quantity, line: Line, claimed: Claimed) -> CheckedValue:
    """A function may take a float for its binary value, or for the decimal that it prints as."""
    decimal = binary = Line(**_arguments(line))
    with suppress(InputError):  # Rounding may take a burst's length past its limit.
        binary = Line(**_arguments(line, Fraction))
    outcome = judge(number, quantity, binary, claimed)
    if outcome.status == "differs" and claimed.match(
        likely_interval(claimed.reference(quantity, decimal))
    ):
        outcome = judge(number, quantity, decimal, claimed)
    if outcome.reference is None or not claimed.is_swamped(likely_interval(outcome.reference)):
        return outcome
    # Such a test could not fail, and the pair may well be the two ends of an interval.
    advice = f"{outcome.message}; return (value, standard error), from a longer run"
    return (
        replace(outcome, status="error", message=advice) if outcome.status == "agrees" else outcome
    )


def _by_size(lines: Iterable[Line]) -> list[Line]:
    listed = [lines] if isinstance(lines, Line) else list(lines)
    if not listed:
        raise InputError("there are no lines to check")
    for line in listed:
        if not isinstance(line, Line):
            raise InputError(f"a test takes Line objects, not {quoted(line)}")
        line.require_numbers("a test")
    return sorted(listed, key=lambda line: line.state_count)


def _claimed(result: Any, rtol: Fraction) -> Claimed:
    is_array = getattr(result, "shape", None) == (2,)
    if not (is_array or isinstance(result, tuple | list)):
        return Claimed(Written.of_number(result), rtol)
    value, error = map(Written.of_number, result)
    if error.value is None or error.value < 0:
        raise InputError(f"the standard error is {error.text}; it must be a number, at least 0")
    return Claimed(value, rtol, error.value)


def assert_agrees(function: Function, **options: Any) -> None:
    """Like `check_function`, as one line of a test.

    Parameters
    ----------
    function : callable
        As in `check_function`.
    **options
        The keywords of `check_function`.

    Raises
    ------
    AssertionError
        If any line fails. It names the smallest, and the likely mistake.

    Examples
    --------
    >>> assert_agrees(lambda e, m: (0.401, 0.002), lines=[Line(0.5, [2])])
    """
    __tracebackhide__ = True
    found = check_function(function, **options)
    if not found.passed:
        raise AssertionError(str(found))
