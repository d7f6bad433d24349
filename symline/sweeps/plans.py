"""What a sweep will compute: its entries, their number and their fingerprint."""

import hashlib
import itertools
import json
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

from symline.base.errors import InputError, SymlineError, quoted
from symline.base.progress import report_progress
from symline.crosscheck.rows import Layout, Row
from symline.crosscheck.unread import Unread, ignored_text
from symline.model.line import Line
from symline.sweeps.descriptions import Fields, line_keywords
from symline.sweeps.grids import Grid
from symline.tables.encodings import garbled_label
from symline.tables.files import Source, read_records

Lines: TypeAlias = Grid | Line | Iterable[Line] | Source
Entry: TypeAlias = Fields
"""A `label`, a grid's `point`, and either the keywords of a `line` or an `error`."""


@dataclass(frozen=True)
class Plan:
    total: int
    entries: Callable[[], Iterator[Entry]]
    grid: Grid | None = None
    notes: tuple[str, ...] = ()
    """What was not read of a table of lines."""
    described: tuple[str, ...] = ()
    """The keywords of `Line` that some entry has."""

    def fingerprint(self, settings: list[object], by_entries: bool) -> str:
        """A grid's own description serves, unless an older format wants every entry."""
        digest = hashlib.sha256(json.dumps(settings).encode())
        if self.grid is not None and not by_entries:
            digest.update(json.dumps(self.grid.identity, sort_keys=True).encode())
        else:
            for done, entry in enumerate(self.entries()):
                # Messages may be reworded from one release to the next; the fingerprint may not.
                lasting = [entry["label"], entry.get("line")]
                digest.update(json.dumps(lasting, sort_keys=True).encode())
                report_progress("lines planned", done, self.total)
        # A letter in front keeps a spreadsheet from reading the fingerprint as a number.
        return "s" + digest.hexdigest()[:15]


@contextmanager
def planned(
    lines: Lines, columns: Mapping[str, str] | None, encoding: str | None
) -> Iterator[Plan]:
    """Lines that can be read only once go to disk, so that memory does not grow with them."""
    if isinstance(lines, Grid):
        yield Plan(len(lines), lines.entries, lines, described=lines.described)
        return
    with tempfile.TemporaryFile() as spool:
        total, notes, described = 0, list[str](), set[str]()
        for total, entry in enumerate(entries_of(lines, columns, encoding, notes), 1):
            spool.write(json.dumps(entry).encode() + b"\n")
            described.update(entry.get("line", ()))
            report_progress("lines read", total)

        def reread() -> Iterator[Entry]:
            spool.seek(0)
            return map(json.loads, spool)

        yield Plan(total, reread, notes=tuple(notes), described=tuple(described))


def entries_of(
    lines: object,
    columns: Mapping[str, str] | None,
    encoding: str | None = None,
    notes: list[str] | None = None,
) -> Iterator[Entry]:
    """After the last entry of a table, `notes` has gained what was not read of it."""
    notes = [] if notes is None else notes
    if isinstance(lines, Grid):
        yield from lines.entries()
        return
    if isinstance(lines, str | os.PathLike) or hasattr(lines, "read") or hasattr(lines, "iloc"):
        yield from _table_entries(lines, columns, encoding, notes)
        return
    items = iter(lines if isinstance(lines, Iterable) else [lines])
    for item in items:
        if isinstance(item, Mapping):
            yield from _table_entries(itertools.chain([item], items), columns, encoding, notes)
        elif isinstance(item, Line):
            yield {"label": "", "line": line_keywords(item)}
        else:
            raise InputError(f"a sweep takes Line objects, not {quoted(item)}")


def _table_entries(
    table: Source, columns: Mapping[str, str] | None, encoding: str | None, notes: list[str]
) -> Iterator[Entry]:
    layout = Layout(columns)
    unread = Unread(layout)
    for record in map(unread.take_in, read_records(table, layout, encoding)):
        entry: Entry = {"label": ""}
        try:
            row = Row(record, layout)
            entry["label"] = row.label
            entry["line"] = line_keywords(row.line())
        except SymlineError as error:
            entry["error"] = f"{record.place}: {error}"
        if problem := garbled_label(entry["label"], record.guessed):
            raise InputError(problem)
        yield entry
    ignored = ignored_text(unread.columns) if unread.columns else None
    notes += filter(None, (ignored, *unread.doubts(), unread.parts))
