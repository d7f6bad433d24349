"""One row of a user's file, and the limits on such files."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from symline.core.errors import LimitError

MAX_BYTES = 2 * 10**9
MAX_WHOLE_BYTES = 10**8
"""For JSON, and for xlsx once unpacked: unlike the others, they are not read as a stream."""
MAX_LINE = 10**6
MAX_DEPTH = 20


@dataclass(frozen=True)
class Record:
    place: str
    """Where a person finds it in the file."""
    cells: tuple[tuple[str, str], ...] = ()
    problem: str | None = None


def require_within(size: int, most: int, what: str) -> None:
    if size > most:
        raise LimitError(f"{what} is over {most // 10**6:,} MB; split it into smaller CSV files")


def read_lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise LimitError(f"a line of the file is over {MAX_LINE:,} characters")
        yield line.lstrip("\ufeff").replace("\x1a", "").replace("\0", "\ufffd")
