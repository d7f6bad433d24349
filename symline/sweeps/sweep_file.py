"""A sweep's file: one row to a line of text, so that only the last can ever be torn."""

import contextlib
import csv
import io
import json
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from symline.core.errors import InputError, quoted

FORMAT = "symline-sweep-1"
SUFFIXES = (".csv", ".jsonl", ".ndjson")


class SweepFile:
    """Every row begins with the format, the sweep's fingerprint and its own number."""

    def __init__(self, path: Path, quantities: Sequence[str], fingerprint: str) -> None:
        self.path, self._fingerprint = path, fingerprint
        self._is_csv = path.suffix.lower() == ".csv"
        results = [name for quantity in quantities for name in (quantity, f"{quantity}_kind")]
        self._names = [
            "format",
            "sweep",
            "row",
            "label",
            "erasures",
            "rates",
            "step",
            "buffers",
            *results,
            "error",
        ]

    def _encode(self, number: int, fields: dict[str, Any]) -> bytes:
        row: dict[str, Any] = {"format": FORMAT, "sweep": self._fingerprint, "row": number} | fields
        if not self._is_csv:
            return json.dumps(row).encode() + b"\n"
        cells = [row.get(name, "") for name in self._names]
        cells = [" ".join(map(str, x)) if isinstance(x, list) else x for x in cells]
        for name in ("label", "error"):
            cells[self._names.index(name)] = _as_text(row.get(name, ""))
        return _csv_line(cells)

    def _start(self, number: int) -> bytes:
        """How row `number` begins; row 0 is the header of a CSV file."""
        if not self._is_csv:
            return self._encode(number, {})[:-2] + b","
        return (
            _csv_line([FORMAT, self._fingerprint, number, ""])[:-1]
            if number
            else _csv_line(self._names)
        )

    @contextlib.contextmanager
    def opened(self, mode: str) -> Iterator[BinaryIO]:
        with self.path.open(mode, buffering=0) as file:
            if sys.platform != "win32":
                import fcntl

                try:
                    fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except (BlockingIOError, PermissionError):
                    raise InputError(
                        f"another sweep is writing {quoted(str(self.path), 200)}"
                    ) from None
            yield file  # type: ignore[misc]

    def recover(self, file: BinaryIO) -> tuple[int, int]:
        """Count the whole rows and the failed ones, cut off a torn one, and see to the header."""
        number, failed, end = int(not self._is_csv), 0, 0
        file.seek(0)
        reader = io.BufferedReader(file)  # type: ignore[type-var]
        for line in reader:
            start, whole = self._start(number), line.endswith(b"\n")
            # After a power cut, a file may end in zeros.
            if not (line.startswith(start) or (not whole and start.startswith(line.rstrip(b"\0")))):
                raise InputError(
                    f"{quoted(str(self.path), 200)} is from a different sweep, or was edited, so "
                    "it is "
                    "left as it is; give the same lines, quantities and digits, or another file"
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

    def append(self, file: BinaryIO, number: int, fields: dict[str, Any]) -> None:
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


def read_rows(path: Path) -> Iterator[dict[str, Any]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.DictReader(file) if path.suffix.lower() == ".csv" else map(json.loads, file)


def _csv_line(cells: Sequence[Any]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode(errors="replace")


def _as_text(text: str) -> str:
    """A spreadsheet would take =1+1 for a formula and 1/2 for a date, but not behind a '.

    One that splits at semicolons would start a cell after each.
    """
    text = re.sub(r";(?=\s*[\"=+\-@])", ";'", " ".join(text.split()))
    return text if not text or text[0].isalpha() else f"'{text}"
