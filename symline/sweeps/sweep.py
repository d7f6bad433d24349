"""Reference tables, written row by row and safe to interrupt."""

import hashlib
import itertools
import json
import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from symline.core.errors import InputError, SymlineError, quoted
from symline.core.files import refuse_existing
from symline.core.line import Line
from symline.core.parallel import ordered_map, read_workers
from symline.core.parameters import read_choice, read_digits, read_list
from symline.core.progress import report_progress
from symline.core.results import Block, Facts, Result
from symline.core.value import DEFAULT_DIGITS
from symline.quantities import QUANTITIES
from symline.solvers.accuracy import Accuracy
from symline.sweeps.grids import entries_of, line_keywords
from symline.sweeps.sweep_file import FORMAT, SUFFIXES, SweepFile


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    path: str
    quantities: tuple[str, ...]
    rows: int
    resumed: int
    """Rows that were already there."""
    failed: int
    """Rows with a message in their `error` field."""

    def blocks(self) -> Iterator[Block]:
        yield Facts(
            {
                "file": self.path,
                "rows": self.rows,
                "already there": self.resumed,
                "failed": self.failed,
            }
        )


def sweep(
    lines: Any,
    path: str | Path,
    *,
    quantities: Any = "capacity",
    digits: int | None = None,
    resume: bool = False,
    force: bool = False,
    columns: Mapping[str, str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    encoding: str | None = None,
) -> Sweep:
    """Tabulate quantities into a .csv or .jsonl file that `check` reads back.

    `lines` is a `grid`, any iterable of `Line`s, or the path of a table of lines. `resume` finishes
    an interrupted file of the same sweep, and only `force` replaces a file.
    """
    path, digits = Path(path), DEFAULT_DIGITS if digits is None else read_digits(digits)
    wanted = [
        read_choice(x, "a quantity", QUANTITIES) for x in read_list(quantities, "the quantities")
    ]
    wanted, workers = list(dict.fromkeys(wanted)), read_workers(workers)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"the file {quoted(str(path), 200)} must end in .csv or .jsonl")
    if resume and force:
        raise InputError("give --resume or --force, not both")
    refuse_existing(path, force or resume, ", or --resume to finish it")
    if (
        isinstance(lines, str | Path)
        and path.exists()
        and Path(lines).exists()
        and path.samefile(lines)
    ):
        raise InputError("the output would replace the file of lines; choose another name")

    # The plan goes to disk first: that gives its fingerprint and its length in constant memory.
    with tempfile.TemporaryFile() as plan:
        digest, total = hashlib.sha256(json.dumps([FORMAT, wanted, digits]).encode()), 0
        for entry in entries_of(lines, columns, encoding):
            # Messages may be reworded from one release to the next; the fingerprint may not.
            digest.update(json.dumps([entry["label"], entry.get("line")], sort_keys=True).encode())
            plan.write(json.dumps(entry).encode() + b"\n")
            total += 1
        if not (total and wanted):
            raise InputError("the sweep has no lines or no quantities")
        plan.seek(0)
        # A letter in front keeps a spreadsheet from reading the fingerprint as a number.
        table = SweepFile(path, wanted, "s" + digest.hexdigest()[:15])
        with table.opened("a+b" if resume or force else "x+b") as file:
            if force:
                file.truncate(0)
            done, failed = table.recover(file)
            rest = itertools.islice(plan, done, None)
            rows = ordered_map(partial(_row, wanted, digits), rest, executor, workers)
            for number, fields in enumerate(rows, done + 1):
                table.append(file, number, fields)
                failed += "error" in fields
                report_progress("rows", number, total)
            os.fsync(file.fileno())
    return Sweep(str(path), tuple(wanted), total, done, failed)


def _row(quantities: Sequence[str], digits: int, planned: bytes) -> dict[str, Any]:
    entry = json.loads(planned)
    fields, problems = {"label": entry["label"]}, []
    try:
        if "error" in entry:
            raise InputError(entry["error"])
        line = Line(**entry["line"])
        fields |= line_keywords(line)
    except SymlineError as error:
        return fields | {"error": str(error)}
    for quantity in quantities:
        try:
            value = QUANTITIES[quantity](line, Accuracy(digits=digits))
            fields |= {quantity: value.text, f"{quantity}_kind": value.kind}
        except SymlineError as error:
            problems.append(f"{quantity}: {error}")
    return fields | ({"error": " ".join(problems)} if problems else {})
