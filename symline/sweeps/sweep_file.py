"""A sweep's file: one row to a line of text, so that only the last can ever be torn."""

import contextlib
import csv
import io
import json
import os
import re
import sys
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from symline.base.errors import InputError, quoted
from symline.crosscheck.columns import RULE_COLUMNS
from symline.quantities.named import OF_THE_PAPER
from symline.solvers.accuracy import Accuracy
from symline.sweeps.descriptions import Fields, cell_text
from symline.sweeps.plans import Plan
from symline.tables.delimited import split_row
from symline.values.value import DEFAULT_DIGITS

FORMAT = "symline-sweep-2"
"""Of a new file, unless it needs version 3."""
SUFFIXES = (".csv", ".jsonl", ".ndjson")
LINE_COLUMNS = ("erasures", "rates", "step", "buffers", "burst", "gilbert", "erlang", "blocking")

_FIRST_COLUMNS = ("format", "sweep", "row", "label")
_ENDINGS = {1: ("", "_kind"), 2: ("", "_kind", "_error")}
"""Of each quantity's columns, in each version of the format."""
_OWN_COLUMNS = (*_FIRST_COLUMNS, *LINE_COLUMNS, "error", "problem")


def column_of(name: str, described: Collection[str] = ()) -> str:
    """For a name of a grid that has these keywords: itself, unless the file has another use."""
    if name in RULE_COLUMNS and name in described:
        return f"grid_{name}"
    plain = name[:1].isalpha() and name.isidentifier() and not name.startswith("grid_")
    is_taken = name in _OWN_COLUMNS or any(
        name.removesuffix(x) in OF_THE_PAPER for x in _ENDINGS[2]
    )
    return name if plain and not is_taken else f"grid_{name}"


def require_free_columns(quantities: Sequence[str], grid_columns: Sequence[str]) -> None:
    taken = {*_OWN_COLUMNS, *grid_columns}
    for column in (name + ending for name in quantities for ending in _ENDINGS[2]):
        if column in taken:
            raise InputError(f"the sweep has another column {quoted(column)}; rename the quantity")
        taken.add(column)


class SweepFile:
    """Every row begins with the format, the sweep's fingerprint and its own number.

    A file that was begun in version 1 is finished in version 1. Version 3 is version 2 with the
    columns of the rules that its lines use.
    """

    def __init__(
        self, path: Path, quantities: Sequence[str], plan: Plan, accuracy: Accuracy
    ) -> None:
        self.path, self.accuracy = path, accuracy
        self._quantities, self._plan = list(quantities), plan
        self._is_csv = path.suffix.lower() == ".csv"
        self._rules = [name for name in RULE_COLUMNS if name in plan.described]
        self._use_version(3 if self._rules else 2, [accuracy.digits, accuracy.approximate])

    def _use_version(self, version: int, settings: list[object]) -> None:
        self._format = f"symline-sweep-{version}"
        settings = [self._format, self._quantities, *settings]
        self._fingerprint = self._plan.fingerprint(settings, by_entries=version == 1)
        grid = (
            ()
            if self._plan.grid is None
            else [column_of(x, self._rules) for x in self._plan.grid.names]
        )
        lines = LINE_COLUMNS[:4] if version == 1 else (*grid, *LINE_COLUMNS, *self._rules)
        results = [
            name + ending for name in self._quantities for ending in _ENDINGS[min(version, 2)]
        ]
        self._names = [*_FIRST_COLUMNS, *lines, *results, "error"]

    def _adopt_version(self, file: BinaryIO) -> None:
        """Version 1 has only certified digits, and only for memoryless links."""
        file.seek(0)
        start, ours = file.read(1 << 16).rstrip(b"\0"), self._start(int(not self._is_csv))
        if ours.startswith(start[: len(ours)]) or self._format.encode() in start:
            return
        newer = {*LINE_COLUMNS[4:], *RULE_COLUMNS} & set(self._plan.described)
        if not (self.accuracy.approximate or newer):
            self.accuracy = Accuracy(digits=self.accuracy.digits or DEFAULT_DIGITS)
            self._use_version(1, [self.accuracy.digits])

    def _encode(self, number: int, fields: Fields) -> bytes:
        row = {"format": self._format, "sweep": self._fingerprint, "row": number} | fields
        if not self._is_csv:
            return json.dumps({k: x for k, x in row.items() if k in self._names}).encode() + b"\n"
        row |= {name: _as_text(fields.get(name, "")) for name in ("label", "error")}
        return _csv_line([cell_text(row.get(name, "")) for name in self._names])

    def _start(self, number: int) -> bytes:
        """How row `number` begins; row 0 is the header of a CSV file."""
        if not self._is_csv:
            return self._encode(number, {})[:-2] + b","
        if number == 0:
            return _csv_line([_as_header(x) for x in self._names])
        return _csv_line([self._format, self._fingerprint, str(number), ""])[:-1]

    @contextlib.contextmanager
    def opened(self, mode: str) -> Iterator[BinaryIO]:
        """Locked before anything is cut off."""
        with self.path.open(mode.replace("w", "a"), buffering=0) as file:
            if not _locked(file.fileno()):
                raise InputError(f"another sweep is writing {quoted(str(self.path), 200)}")
            if "w" in mode:
                file.truncate(0)
            yield file  # type: ignore[misc]

    def recover(self, file: BinaryIO) -> tuple[int, int]:
        """Count the whole rows and the failed ones, cut off a torn one, and see to the header."""
        self._adopt_version(file)
        number, failed, end = int(not self._is_csv), 0, 0
        file.seek(0)
        reader = io.BufferedReader(file)  # type: ignore[type-var]
        for line in reader:
            start, whole = self._start(number), line.endswith(b"\n")
            # After a power cut, a file may end in zeros.
            if not (line.startswith(start) or (not whole and start.startswith(line.rstrip(b"\0")))):
                raise InputError(
                    f"{quoted(str(self.path), 200)} is from a different sweep, or was edited, so "
                    "it is left as it is; give the same lines, quantities and digits, or another "
                    "file"
                )
            if whole:
                failed += bool(number and self._has_error(line))
                number, end = number + 1, end + len(line)
        reader.detach()
        file.truncate(end)
        file.seek(end)
        if number == 0:
            self._write(file, self._start(0))
        return max(0, number - 1), failed

    def _has_error(self, line: bytes) -> bool:
        return not line.endswith(b",\n") if self._is_csv else b', "error": "' in line

    def append(self, file: BinaryIO, number: int, fields: Fields) -> None:
        self._write(file, self._encode(number, fields))

    def _write(self, file: BinaryIO, data: bytes) -> None:
        end = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
        except OSError as error:
            with contextlib.suppress(OSError):
                file.truncate(end)
            advice = f"{error.strerror}; the rows so far are safe, so go on with --resume"
            raise OSError(error.errno, advice, str(self.path)) from None


def _locked(descriptor: int) -> bool:
    """False if another process holds the lock. Some network file systems have no locks at all."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Windows keeps readers out of a locked range too, so it is one byte, far out.
            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def read_rows(path: Path) -> Iterator[Fields]:
    with path.open(encoding="utf-8", newline="") as file:
        if path.suffix.lower() != ".csv":
            yield from map(json.loads, file)
            return
        rows = (split_row([line], ",") or [] for line in file)
        names = [x.removeprefix("'") for x in next(rows, [])]
        for cells in rows:
            yield {name: x.removeprefix("'") for name, x in zip(names, cells, strict=False)}


def _csv_line(cells: Sequence[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode(errors="replace")


def _as_header(name: str) -> str:
    """A spreadsheet would take -wip for a formula."""
    return f"'{name}" if name[0] in "=+-@" else name


def _as_text(text: str) -> str:
    """A spreadsheet would take =1+1 for a formula and 1/2 for a date, but not behind a '.

    One that splits at semicolons would start a cell after each.
    """
    text = re.sub(r";(?=\s*[\"=+\-@])", ";'", " ".join(text.split()))
    return text if not text or text[0].isalpha() else f"'{text}"
