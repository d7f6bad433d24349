"""Opening a table as people save it, and choosing its reader. Every cell stays text."""

import importlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeAlias, Union, cast

from symline.base.errors import InputError, quoted
from symline.tables.delimited import delimited_records
from symline.tables.encodings import WESTERN, encoding_of
from symline.tables.frames import frame_records, mapping_records
from symline.tables.json_rows import json_records, uncommented
from symline.tables.records import MAX_BYTES, Record, Vocabulary, read_lines, require_within
from symline.tables.workbooks import workbook_records

if TYPE_CHECKING:
    import pandas

Source: TypeAlias = Union[
    str, os.PathLike[str], IO[bytes], IO[str], "pandas.DataFrame", Iterable[Mapping[str, object]]
]
"""A path, "-" for standard input, an open file, a DataFrame, or a dictionary for each row."""

_BLOCK = 1 << 16
_PACKED = {rb"\x1f\x8b": "gzip", rb"BZh\d1AY": "bz2", rb"\xfd7zXZ": "lzma"}
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or protected Excel file; save it as xlsx or CSV",
    rb"PAR1[\x15\0]": "a Parquet file; save it as CSV, or give pandas.read_parquet(...) to symline",
    rb"ARROW1|FEA1\0": "a Feather (Arrow) file; save the table as CSV",
    rb"\x93NUMPY": "a NumPy .npy file; save the table as CSV, with a header",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB .mat file; save the table as CSV with writetable",
    rb"\x89HDF": "an HDF5 file; save the table as CSV",
    rb"RDX\d\n|X\n\0\0": "an R data file; save the table as CSV with write.csv",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code; save the table as CSV",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it first",
}


def read_records(
    source: Source, columns: Vocabulary, encoding: str | None = None
) -> Iterator[Record]:
    """The rows of a table. The content of a file decides its format."""
    if isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        with _opened(source) as stream, _unpacked(stream) as file:
            is_text = isinstance(source, io.TextIOBase)
            yield from _file_records(file, columns, "utf-8" if is_text else encoding)
    elif hasattr(source, "iloc") and hasattr(source, "columns"):
        yield from frame_records(source)
    elif isinstance(source, Iterable) and not isinstance(source, bytes | Mapping):
        yield from mapping_records(source)
    else:
        raise InputError(
            f"the table is a {type(source).__name__}; it must be a path, an open file, a DataFrame "
            "or a list of dictionaries"
        )


def _file_records(file: IO[bytes], columns: Vocabulary, given: str | None) -> Iterator[Record]:
    start = _start(file)
    for magic, what in _UNREAD.items():
        if re.match(magic, start):
            raise InputError(f"this is {what}")
    if start.startswith(b"PK\x03\x04"):
        yield from workbook_records(file, columns)
        return
    name = given or encoding_of(start)
    try:
        text = io.TextIOWrapper(file, name, errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"there is no text encoding {quoted(name)}") from None
    wrong = f"the file is not in the encoding {quoted(name)}; leave out --encoding, or give another"
    try:
        first = uncommented(text.read(_BLOCK)).lstrip()
        if given and start and not re.search(r"[0-9]", first) and re.search(rb"[0-9]", start):
            raise InputError(wrong)
        text.seek(0)
        is_json = re.match(r'\{\s*["}]|\[\s*[\[{\]]', first)
        for record in (
            json_records(text, columns) if is_json else delimited_records(read_lines(text), columns)
        ):
            yield replace(record, guessed=True) if name == WESTERN and not given else record
    except InputError as error:
        if name == WESTERN and not given:
            raise InputError(f"{error}\nThe file is not in Unicode; --encoding may help.") from None
        raise
    except UnicodeError:
        raise InputError(wrong) from None


def _start(file: IO[bytes]) -> bytes:
    start = file.read(_BLOCK)
    file.seek(0)
    return start


@contextmanager
def _opened(source: object) -> Iterator[IO[bytes]]:
    """As a file that can be read twice."""
    if source == "-" or not isinstance(source, str | os.PathLike):
        with _copied(sys.stdin.buffer if source == "-" else cast(IO[bytes], source)) as copy:
            yield copy
        return
    try:
        stream = Path(source).open("rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"cannot read {quoted(str(source), 200)}: {reason}") from None
    with stream:
        if Path(source).is_file():
            require_within(Path(source).stat().st_size, MAX_BYTES, "the file")
            yield stream
        else:
            with _copied(stream) as copy:
                yield copy


@contextmanager
def _unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    start = _start(file)
    packer = next((name for magic, name in _PACKED.items() if re.match(magic, start)), None)
    if packer is None:
        yield file
        return
    with importlib.import_module(packer).open(file) as stream, _copied(stream) as copy:
        yield copy


@contextmanager
def _copied(stream: IO[bytes] | IO[str]) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy:
        while block := _next_block(stream):
            require_within(copy.tell(), MAX_BYTES, "the input")
            copy.write(block.encode(errors="replace") if isinstance(block, str) else block)
        copy.seek(0)
        yield copy


def _next_block(stream: IO[bytes] | IO[str]) -> bytes | str:
    try:
        return stream.read(_BLOCK)
    except MemoryError:
        raise
    except Exception as error:  # Each decompressor and each decoder has errors of its own.
        raise InputError(f"the input is damaged or cut short ({quoted(error, 80)})") from None
