"""Limits on time and memory, checked against an estimate before a job starts."""

import math
import mmap
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from symline.base.errors import InputError, LimitError, quoted

GIGABYTE = 1e9
_BLAS_BYTES = 128 * 2**20


@dataclass(frozen=True)
class Limits:
    """What one solve may cost."""

    seconds: float = 900
    gigabytes: float = 8


@dataclass(frozen=True)
class Cost:
    """An estimate, in seconds on the machine of docs/performance.md and in bytes."""

    seconds: float = 0
    memory: float = 0

    @property
    def affordable(self) -> bool:
        allowed = current_limits()
        return self.seconds <= allowed.seconds and self.memory <= allowed.gigabytes * GIGABYTE


_limits: ContextVar[Limits | None] = ContextVar("limits", default=None)
_total: ContextVar[tuple[float, float]] = ContextVar("total", default=(math.inf, math.inf))
"""When the time for a whole block runs out, and how many seconds it had."""


def current_limits() -> Limits:
    return _limits.get() or Limits()


@contextmanager
def limits(
    *,
    seconds: float | None = None,
    gigabytes: float | None = None,
    total_seconds: float | None = None,
) -> Iterator[None]:
    """Raise or lower the limits on time and memory inside a ``with`` block.

    Parameters
    ----------
    seconds : float, optional
        The most that one solve may take; 900 at first. A solve that is estimated to take longer
        is refused before it starts.
    gigabytes : float, optional
        The most memory that one solve may need; 8 at first.
    total_seconds : float, optional
        The most that the whole block may take; no limit at first. The clock is read between the
        steps of a computation, so one long step can overrun it.

    Raises
    ------
    InputError
        If a limit is not a positive number.

    Examples
    --------
    >>> import symline
    >>> with symline.limits(seconds=3600, gigabytes=20):
    ...     symline.capacity(symline.Line("1/2", [1, 1]))
    3/11 (exact)
    """
    for name, value in (("seconds", seconds), ("gigabytes", gigabytes), ("seconds", total_seconds)):
        if value is not None and not (isinstance(value, int | float) and value > 0):
            raise InputError(f"the limit in {name} is {quoted(value)}; it must be positive")
    old, total = current_limits(), total_seconds or math.inf
    each = _limits.set(Limits(seconds or old.seconds, gigabytes or old.gigabytes))
    whole = _total.set(min(_total.get(), (time.monotonic() + total, total)))
    try:
        yield
    finally:
        _total.reset(whole)
        _limits.reset(each)


class OutOfTime(LimitError):
    """The time for a whole command is used up, so no cheaper route is worth trying."""

    def _message(self) -> str:
        return (
            f"the work ran past the limit of {self.args[0]:g} s.\nTry a smaller job; or raise "
            "--max-seconds (in Python, symline.limits)."
        )


def check_total_time() -> None:
    """Every `Deadline.check` and every report of progress calls this."""
    end, seconds = _total.get()
    if time.monotonic() > end:
        raise OutOfTime(seconds)


def require_address_space() -> None:
    """Raise MemoryError before a BLAS call that would wait for ever for its work space."""
    try:
        mmap.mmap(-1, _BLAS_BYTES).close()
    except OSError:
        raise MemoryError from None


def share_of_limit(parts: float) -> AbstractContextManager[None]:
    """For one job among many: a block that may take 1/parts of the time limit for each solve."""
    return limits(seconds=current_limits().seconds / parts)


def magnitude(count: float) -> float:
    """A count as a float for cost estimates, capped so that its powers stay finite."""
    return float(min(count, 1e40))


def describe_count(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"about 1e{math.log10(count):.0f}"


class OverBudget(LimitError):
    def __init__(self, problem: str, instead: str, unit: str) -> None:
        super().__init__(problem, instead, unit)

    def _message(self) -> str:
        problem, instead, unit = self.args
        return f"{problem}.\nTry {instead}; or raise --max-{unit} (in Python, symline.limits)."

    def advising(self, instead: str, context: str = "") -> "OverBudget":
        problem, _, unit = self.args
        return OverBudget(context + problem, instead, unit)


def require(cost: Cost, job: str, instead: str) -> None:
    """Refuse a job past the limits. `instead` completes the sentence "Try ..."."""
    allowed = current_limits()
    if cost.memory > allowed.gigabytes * GIGABYTE:
        need = f"{_roughly(cost.memory / GIGABYTE)} GB (limit {allowed.gigabytes:g})"
        raise OverBudget(f"{job} needs about {need}", instead, "gigabytes")
    if not cost.affordable:
        need = f"{_roughly(cost.seconds)} s (limit {allowed.seconds:g})"
        raise OverBudget(f"{job} needs about {need}", instead, "seconds")


@contextmanager
def advising(instead: str, context: str = "") -> Iterator[None]:
    """Give a solver's refusal the advice, and the context, that only its caller knows."""
    try:
        yield
    except OverBudget as refusal:
        raise refusal.advising(instead, context) from None


def _roughly(amount: float) -> str:
    return f"{float(f'{amount:.3g}'):,g}" if amount < 1e6 else f"{amount:.0e}"


class Deadline:
    """The backstop for loops whose length no estimate can know."""

    def __init__(self, job: str, instead: str) -> None:
        self._job, self._instead = job, instead
        self._allowed = current_limits().seconds
        self._start = time.monotonic()

    def check(self) -> None:
        if time.monotonic() - self._start > self._allowed:
            problem = f"{self._job} ran past the limit of {self._allowed:g} s"
            raise OverBudget(problem, self._instead, "seconds")
        check_total_time()
