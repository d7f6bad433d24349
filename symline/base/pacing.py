"""Writing a formula out is work too: it has a cost, a deadline and progress."""

from symline.base.budget import Cost, Deadline, require
from symline.base.progress import report_progress

_INSTEAD = "the formula's summary (leave out --full, --latex and --json), or numbers for the links"
_BYTES_EACH = 500
_STRIDE = 256


def require_writing(terms: int, seconds_each: float) -> None:
    """Refuse at once to write out a formula that would take past the limits."""
    if terms > _STRIDE:
        cost = Cost(terms * seconds_each, terms * _BYTES_EACH)
        require(cost, f"writing out {terms:,} terms", _INSTEAD)


class Pace:
    """Counts the terms of one pass over a formula."""

    def __init__(self, terms: int, seconds_each: float = 0) -> None:
        require_writing(terms, seconds_each)
        self._terms, self._done, self._due = terms, 0, _STRIDE
        self._deadline = Deadline("writing the formula out", _INSTEAD)

    def step(self, terms: int = 1) -> None:
        self._done += terms
        if self._done >= self._due:
            self._due = self._done + _STRIDE
            self._deadline.check()
            report_progress("terms written", min(self._done, self._terms), self._terms)
