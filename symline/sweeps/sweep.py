"""Reference tables, computed row by row and safe to interrupt."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import sympy

from symline.algebra.decimals import decimal_text
from symline.base.budget import OutOfTime, check_total_time
from symline.base.errors import (
    ConvergenceError,
    InputError,
    LimitError,
    MachineError,
    SymlineError,
    quoted,
)
from symline.base.files import refuse_existing
from symline.base.grammar import Term
from symline.base.parameters import Count, read_number
from symline.base.progress import outer_task, report_progress
from symline.measures.evaluate import evaluate, evaluate_all
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.quantities.language import (
    QuantityLike,
    at_values,
    hidden_terms,
    items_of,
    quantity_with,
    read_quantities,
    symbols_of,
)
from symline.quantities.named import NAMED
from symline.solvers.accuracy import APPROXIMATE_DIGITS, Accuracy
from symline.sweeps.descriptions import Fields, line_fields
from symline.sweeps.grids import Grid
from symline.sweeps.plans import Entry, Lines, Plan, planned
from symline.sweeps.results import Sweep as Sweep
from symline.sweeps.sweep_file import SUFFIXES, SweepFile, column_of, require_free_columns
from symline.values.value import DEFAULT_DIGITS, Value
from symline.workers.parallel import ordered_map, read_workers

_MOST_IN_MEMORY = 10**6
_FEW_ROWS = 20

Compute = Callable[[Accuracy, Iterable[Entry]], Iterator[Fields]]


def sweep(
    lines: Lines,
    path: str | os.PathLike[str] | None = None,
    *,
    quantities: QuantityLike | Iterable[QuantityLike] = "capacity",
    digits: Count | None = None,
    resume: bool = False,
    force: bool = False,
    columns: Mapping[str, str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    encoding: str | None = None,
    approximate: bool = False,
) -> Sweep:
    """Tabulate quantities over many lines, in memory or into a file that `check` reads back.

    Parameters
    ----------
    lines : grid, iterable of Line, or table
        A `grid`, any lines, or a table of lines in any form that `check` reads.
    path : path, optional
        A .csv or .jsonl file, written row by row. Without one, the result keeps the rows.
    quantities : str, Quantity or a list of them, optional
        Any of `compute`, such as "capacity,wip,prob(n1 == 0)". They may use the grid's names.
    digits : int, optional
        So many certified digits. By default 15 where the limits allow, and else as `approximate`.
    resume : bool, optional
        Finish an interrupted file of the same sweep.
    force : bool, optional
        Replace a file that exists.
    columns, encoding : optional
        For a table of lines, as in `check`.
    workers : int, optional
        The number of local processes; by default, one for each core.
    executor : concurrent.futures.Executor, optional
        Runs the rows in place of the local processes.
    approximate : bool, optional
        The quickest way to `digits` (by default 8) that are probably right, with their error.

    Returns
    -------
    Sweep
        It yields a dictionary for each row, and has `to_pandas`. A row that cannot be computed
        has a message under "error".

    Raises
    ------
    InputError
        If the file exists or belongs to another sweep, or the lines cannot be read.
    LimitError
        If a worker dies. The rows so far stay in the file.

    Examples
    --------
    >>> from symline import grid
    >>> found = sweep(grid({"n": "1:2"}, erasures=0.5, buffers="n"), digits=4)
    >>> [(row["n"], row["capacity"]) for row in found]
    [(1, 0.3333 (certified)), (2, 0.4000 (certified))]
    """
    accuracy, workers = Accuracy.read(False, digits, approximate), read_workers(workers)
    wanted, notes = _read_wanted(quantities, lines.names if isinstance(lines, Grid) else ())
    names = tuple(x.name for x in wanted)
    _check_target(path, lines, resume, force)

    def compute(accuracy: Accuracy, entries: Iterable[Entry]) -> Iterator[Fields]:
        return ordered_map(partial(_row, wanted, accuracy), entries, executor, workers)

    with planned(lines, columns, encoding) as plan:
        if not (plan.total and wanted):
            raise InputError("the sweep has no lines or no quantities")
        found = Sweep(None if path is None else str(path), names, plan.total, 0, 0, plan.grid)
        require_free_columns(names, found.grid_columns)
        found = replace(found, notes=plan.notes + notes)
        accuracy = replace(accuracy, in_bulk=plan.total > _FEW_ROWS)
        if path is not None:
            mode = "w+b" if force else "a+b" if resume else "x+b"
            return _into_file(found, plan, accuracy, compute, mode)
        if plan.total > _MOST_IN_MEMORY:
            raise LimitError(f"the sweep has over {_MOST_IN_MEMORY:,} rows; give it a file (-o)")
        kept = tuple(row for _, row in _counted(compute(accuracy, plan.entries()), 0, plan.total))
        return replace(found, failed=sum("error" in row for row in kept), _kept=kept)


def names_used(quantities: str, names: Sequence[str]) -> list[str]:
    """Those of a grid's names that stand inside the quantities."""
    return [name for x in _read_wanted(quantities, names)[0] for name in symbols_of(x)]


def _read_wanted(
    given: QuantityLike | Iterable[QuantityLike], names: Sequence[str]
) -> tuple[tuple[Quantity, ...], tuple[str, ...]]:
    """With any notes. Inside a text, a name of the grid stands for its value."""
    wanted = read_quantities([quantity_with(names, x)[0] for x in items_of(given)])
    for quantity in wanted:
        if unknown := [x for x in symbols_of(quantity) if x not in names]:
            raise InputError(
                f"{quoted(unknown[0])} is neither a quantity nor a name of the grid.\n"
                f"Try {', '.join(NAMED)}, mean(n1), prob(n1 == 0), or arithmetic on these."
            )
    return wanted, hidden_terms(names, (x.term for x in wanted if x.term is not None))


def _check_target(
    path: str | os.PathLike[str] | None, lines: Lines, resume: bool, force: bool
) -> None:
    if resume and force:
        raise InputError("give --resume or --force, not both")
    if path is None:
        if resume:
            raise InputError("only a sweep into a file can be resumed; give the file (-o)")
        return
    path = Path(path)
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"the file {quoted(str(path), 200)} must end in .csv or .jsonl")
    if path.exists() and not path.is_file():
        raise InputError(f"{quoted(str(path), 200)} is no ordinary file, as a sweep's must be")
    refuse_existing(path, force or resume, ", or --resume to finish it")
    both_exist = isinstance(lines, str | os.PathLike) and path.exists() and Path(lines).exists()
    if both_exist and path.samefile(str(lines)):
        raise InputError("the output would replace the file of lines; choose another name")


def _into_file(found: Sweep, plan: Plan, accuracy: Accuracy, compute: Compute, mode: str) -> Sweep:
    table = SweepFile(Path(str(found.path)), found.quantities, plan, accuracy)
    with table.opened(mode) as file:
        done, failed = table.recover(file)
        rows = compute(table.accuracy, itertools.islice(plan.entries(), done, None))
        try:
            for number, fields in _counted(rows, done, plan.total):
                table.append(file, number, fields)
                failed += "error" in fields
        except MachineError as error:
            raise MachineError(
                f"{error}.\nThe rows so far are safe; go on with --resume."
            ) from None
        os.fsync(file.fileno())
    return replace(found, resumed=done, failed=failed)


def _counted(rows: Iterator[Fields], done: int, total: int) -> Iterator[tuple[int, Fields]]:
    with outer_task("rows", total):
        report_progress("rows", done, total)
        for number, fields in enumerate(rows, done + 1):
            check_total_time()  # Or the row would be kept as one that cannot be computed.
            yield number, fields
            report_progress("rows", number, total)


def _row(quantities: Sequence[Quantity], accuracy: Accuracy, entry: Entry) -> Fields:
    point = {column_of(name, entry["line"]): x for name, x in entry.get("point", {}).items()}
    fields, problems = {"label": entry["label"], **point}, []
    try:
        if "error" in entry:
            raise InputError(entry["error"])
        line = Line(**entry["line"])
        fields |= line_fields(line)
    except SymlineError as error:
        return fields | {"error": str(error)}
    numbers = {name: x for name, x in entry.get("point", {}).items() if not x.isalpha()}
    values = {name: sympy.Rational(read_number(x, name)) for name, x in numbers.items()}
    shared = _from_one_solve(quantities, values, line, accuracy)
    for quantity in quantities:
        name = quantity.name
        try:
            value = shared[name] if shared else _value(at_values(quantity, values), line, accuracy)
        except SymlineError as error:
            problems.append(f"{name}: {error}")
            continue
        fields |= {name: value.text, f"{name}_kind": value.kind}
        if value.error is not None:
            fields[f"{name}_error"] = decimal_text(value.error)
    return fields | ({"error": " ".join(problems)} if problems else {})


def _from_one_solve(
    quantities: Sequence[Quantity], values: Mapping[str, Term], line: Line, accuracy: Accuracy
) -> dict[str, Value]:
    """Empty unless all are proved, as then each says for itself what stands in its way."""
    if len(quantities) > 1 and not accuracy.approximate:
        with suppress(SymlineError):
            here = [at_values(x, values) for x in quantities]
            found = evaluate_all(here, line, _proved(accuracy))
            return {x.name: value for x, value in zip(quantities, found, strict=True)}
        check_total_time()
    return {}


def _proved(accuracy: Accuracy) -> Accuracy:
    return Accuracy(digits=accuracy.digits or DEFAULT_DIGITS, in_bulk=accuracy.in_bulk)


def _value(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    """Always a decimal, since a column of fractions is of little use."""
    if not accuracy.or_approximate:
        return evaluate(quantity, line, accuracy)
    try:
        return evaluate(quantity, line, _proved(accuracy))
    except OutOfTime:
        raise
    except (LimitError, ConvergenceError):
        return evaluate(quantity, line, Accuracy(digits=APPROXIMATE_DIGITS, approximate=True))
