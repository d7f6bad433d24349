"""The ways a call can fail, each with the exit status of the command line."""

import importlib
from types import ModuleType

from symline.base.flags import with_keywords


class SymlineError(Exception):
    """Base of every error that symline raises on purpose.

    Examples
    --------
    >>> try:
    ...     mean_delay(Line("1/2,1", [1]))
    ... except SymlineError as error:
    ...     print(error.cause)
    link 2 never delivers, so no packet has a finite delay
    """

    exit_status = 2

    def __str__(self) -> str:
        return with_keywords(self._message())

    def _message(self) -> str:
        return super().__str__()

    @property
    def cause(self) -> str:
        """The message without its advice, to quote inside another sentence."""
        return self._message().splitlines()[0].rstrip(".")


class InputError(SymlineError, ValueError):
    """The input breaks a rule; the message names the value and the rule.

    Examples
    --------
    >>> Line(erasures=2, buffers=[1])
    Traceback (most recent call last):
    symline.base.errors.InputError: the erasure of link 1 is 2; a probability lies between 0 and 1
    """


class LimitError(SymlineError):
    """The job is past a limit; the message says what would work instead.

    Examples
    --------
    >>> try:
    ...     capacity(Line("1/4", 5, hops=30), exact=True)
    ... except LimitError:
    ...     print("too large for a fraction")
    too large for a fraction
    """

    exit_status = 3


class MachineError(LimitError):
    """A worker, a cluster or the machine failed; the same job may well work on another try."""


class ConvergenceError(SymlineError):
    """An iteration fell short of the accuracy asked for; the message says how far it got.

    Examples
    --------
    >>> issubclass(ConvergenceError, SymlineError), ConvergenceError.exit_status
    (True, 3)
    """

    exit_status = 3


class UndecidedError(SymlineError, ArithmeticError):
    """The digits at hand do not decide a comparison, or whether a divisor is zero.

    Examples
    --------
    >>> x = estimate(Line("1/2", [1]), digits=3).capacity
    >>> try:
    ...     x < 0.3333
    ... except UndecidedError:
    ...     print("more digits are needed")
    more digits are needed
    """

    exit_status = 3


def digit_count(digits: int) -> str:
    return "1 digit" if digits == 1 else f"{digits} digits"


def quoted(value: object, width: int = 40) -> str:
    """A user's value as it appears in a message: short and on one line."""
    try:
        text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    except ValueError:  # Python refuses to print very long integers.
        return "a very long number"
    return text if len(text) <= width else text[: width - 3] + "..."


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SymlineError(
            f"this needs {module.partition('.')[0]}, from the extra '{extra}': "
            f'run pip install ".[{extra}]" in the symline folder'
        ) from error
