"""Rows that are already in Python: a pandas DataFrame, or dictionaries."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from symline.algebra.decimals import long_integers
from symline.base.errors import InputError, quoted
from symline.tables.records import Record


def frame_records(frame: Any) -> Iterator[Record]:
    """The same text that `to_csv` would write, so pandas's NaN is an empty cell."""
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # Column by column, since a whole row would turn single precision into double.
    columns = [zip(x.isna(), x.to_numpy(), strict=True) for _, x in frame.items()]
    names = [" ".join(map(str, x)).strip() if isinstance(x, tuple) else str(x) for x in frame]
    for index, *row in zip(frame.index, *columns, strict=True):
        texts = ("" if missing else _text(value) for missing, value in row)
        cells = tuple(zip(names, texts, strict=True))
        yield Record(f"index {quoted(index)}", cells)


def mapping_records(rows: Iterable[object]) -> Iterator[Record]:
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"item {number} is {quoted(row)}; each row must be a dictionary")
        yield Record(f"item {number}", tuple((str(name), _text(x)) for name, x in row.items()))


@long_integers()
def _text(value: object) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", True):
        return "[" + "; ".join(_text(x) or "None" for x in value) + "]"
    if value is ...:
        return "..."
    return "" if value is None else str(getattr(value, "text", value)).strip()
