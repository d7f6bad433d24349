"""Opening a file as people save it, and choosing its reader. Every cell stays text."""

import codecs
import io
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from symline.core.errors import InputError, quoted
from symline.tables.columns import Columns
from symline.tables.delimited import delimited_records, workbook_records
from symline.tables.json_rows import json_records, uncommented
from symline.tables.records import (
    MAX_BYTES,
    Record,
    read_lines,
    require_within,
)

_BLOCK = 1 << 16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_records(source: Any, columns: Columns, encoding: str | None = None) -> Iterator[Record]:
    """From a path, "-" for standard input, or a binary file. The content decides the format."""
    with _seekable(source) as file:
        start = file.read(8)
        file.seek(0)
        if start.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("this is an old or protected Excel file; save it as xlsx or CSV")
        if start.startswith(b"PK\x03\x04"):
            yield from workbook_records(file, columns)
            return
        name = encoding or _encoding(file)
        try:
            text = io.TextIOWrapper(file, name, errors="replace")
        except LookupError:
            raise InputError(f"there is no text encoding {quoted(name)}") from None
        first = uncommented(text.read(_BLOCK)).lstrip()
        text.seek(0)
        is_json = re.match(r'\{\s*["}]|\[\s*[\[{\]]', first)
        yield from (
            json_records(text, columns) if is_json else delimited_records(read_lines(text), columns)
        )


@contextmanager
def _seekable(source: Any) -> Iterator[IO[bytes]]:
    if isinstance(source, str | Path) and source != "-":
        try:
            stream: IO[bytes] = Path(source).open("rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"cannot read {quoted(str(source), 200)}: {reason}") from None
        with stream:
            if Path(source).is_file():
                require_within(Path(source).stat().st_size, MAX_BYTES, "the file")
                yield stream
            else:
                with _seekable(stream) as copy:
                    yield copy
        return
    stream = sys.stdin.buffer if source == "-" else source
    with tempfile.TemporaryFile() as copy:
        while block := stream.read(_BLOCK):
            require_within(copy.tell(), MAX_BYTES, "the input")
            copy.write(block.encode() if isinstance(block, str) else block)
        copy.seek(0)
        yield copy


def _encoding(file: IO[bytes]) -> str:
    """Numbers are ASCII in every code page, so a wrong guess among those changes no value."""
    start = file.read(_BLOCK)
    file.seek(0)
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "utf-8-sig" if start.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"
