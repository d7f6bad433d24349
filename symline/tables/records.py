"""One row of a user's file, what a reader needs to be told, and the limits on such files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Protocol

from symline.base.errors import LimitError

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
    """Each column's name and the text under it."""
    problem: str | None = None
    guessed: bool = False
    """The file is not in Unicode and nobody named its encoding, so its words may be garbled."""


class Vocabulary(Protocol):
    """What the caller expects in a table. It lets a reader find the header and the layout."""

    @property
    def no_header(self) -> str:
        """The message for a table without one."""

    def header_score(self, names: Sequence[str]) -> int:
        """Higher for a likelier header, and 0 for names that cannot be one."""

    def needs(self, name: str) -> bool:
        """Whether the column holds numbers that the caller reads."""

    def is_single(self, name: str) -> bool:
        """Whether a cell of the column is one number, and never a list."""

    def fits(self, record: Record) -> bool:
        """Whether a row makes sense."""

    def passed_over(self, part: str) -> None:
        """Hear of a sheet or a table that was not read, for want of a header."""


def require_within(size: int, most: int, what: str) -> None:
    if size > most:
        raise LimitError(f"{what} is over {most // 10**6:,} MB; split it into smaller CSV files")


def read_lines(text: IO[str]) -> Iterator[str]:
    while line := text.readline(MAX_LINE + 1):
        if len(line.removesuffix("\n")) > MAX_LINE:
            raise LimitError(f"a line of the file is over {MAX_LINE:,} characters")
        yield line.lstrip("\ufeff").replace("\x1a", "").replace("\0", "\ufffd")
