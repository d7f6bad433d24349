"""Shares of the time limit, and how a verdict says that one was too small."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symline.base.budget import OutOfTime, OverBudget, share_of_limit
from symline.base.errors import SymlineError

_parts = ContextVar("parts", default=1)


@contextmanager
def share(parts: int) -> Iterator[None]:
    """A block that may take 1/parts of the time limit for each solve."""
    token = _parts.set(_parts.get() * parts)
    try:
        with share_of_limit(parts):
            yield
    finally:
        _parts.reset(token)


def more_time(parts: int = 1) -> str:
    """Advice for work that ran out of the present share, or of 1/parts of it."""
    parts *= _parts.get()
    portion = f", of which this step gets 1/{parts}" if parts > 1 else ""
    return f"raise --max-seconds (in Python, symline.limits){portion}"


def explained(error: SymlineError, parts: int = 1) -> str:
    """The cause and the advice as one clause, for an error that came out of `share(parts)`."""
    if isinstance(error, OverBudget) and error.args[2] == "seconds":
        return f"{error.cause}; {more_time(parts)}; or try {error.args[1]}"
    if isinstance(error, OutOfTime):
        return f"{error.cause}; {more_time(parts)}"
    advice = (x[0].lower() + x[1:].rstrip(".") for x in str(error).splitlines()[1:] if x)
    return "; ".join([error.cause, *advice])
