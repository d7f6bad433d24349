"""Commands that check other codes, and write tables for them."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import symline
from symline.base.errors import InputError, LimitError, quoted
from symline.base.progress import clear_progress
from symline.cli.app import command
from symline.cli.options.common import Digits, Force
from symline.cli.options.line import LineOptions
from symline.cli.options.output import OutputOptions, PlotOptions
from symline.cli.options.running import ParallelOptions

if TYPE_CHECKING:
    from symline.crosscheck.judge import CheckedValue

Renamed = Annotated[
    list[str] | None,
    Option("--column", metavar="THEIRS=OURS", help="Say what a column holds. Repeatable."),
]
Encoding = Annotated[
    str | None,
    Option("--encoding", metavar="NAME", help="Of a table that is not in Unicode: cp1251."),
]


def _pairs(items: list[str] | None, option: str) -> dict[str, str]:
    from symline.base.parameters import split_outside_brackets

    pairs = {}
    for item in items or []:
        is_balanced = item.count("(") == item.count(")")
        *parts, value = split_outside_brackets(item, "=") if is_balanced else item.split("=")
        name = "=".join(parts)
        if not parts or name in pairs:
            raise InputError(f"{option} got {quoted(item)}; it takes NAME=VALUE, each name once")
        pairs[name] = value
    return pairs


@command(
    "symline check results.csv",
    "symline check results.csv --update sequential",
    "symline check results.xlsx --column rate=capacity",
    by_row=True,
)
def check(
    file: Annotated[str, Argument(metavar="FILE", help="CSV, TSV, Markdown, JSON, xlsx, or -.")],
    line: LineOptions,
    output: OutputOptions,
    parallel: ParallelOptions,
    rtol: Annotated[str, Option("--rtol", metavar="R", help="The relative tolerance.")] = "1e-9",
    column: Renamed = None,
    encoding: Encoding = None,
) -> int:
    """Judge another code's results, and explain any that differ.

    The options that describe a line are defaults, for the rows that lack them.
    """
    from symline.crosscheck.check import HEADING, describe
    from symline.values.results import jsonable

    printed, streamed = 0, output.table is None and not output.standalone

    def show(row: "CheckedValue") -> None:
        nonlocal printed
        clear_progress()
        if output.as_json:
            print(", " if printed else '{"rows": [', json.dumps(jsonable(row)), sep="", end="")
        else:
            print(describe(row) if printed else f"{HEADING}\n{describe(row)}")
        printed += 1

    try:
        with parallel.keywords() as where:
            names = _pairs(column, "--column")
            found = symline.check(
                file,
                rtol=rtol,
                columns=names,
                encoding=encoding,
                on_row=show if streamed else None,
                **where,
                **vars(line),
            )
    except (symline.SymlineError, KeyboardInterrupt):
        if printed and output.as_json:
            print('], "incomplete": true}')
        raise
    if not streamed:
        output.show(found)
        return found.exit_status
    clear_progress()
    rest = {name: field for name, field in found.to_json().items() if name != "rows"}
    print("], " + json.dumps(rest)[1:] if output.as_json else f"\n{found}")
    return found.exit_status


@command(
    "symline sweep -e x,0.5,0.4 -m n,n --grid x=0.1:0.9:0.1 --grid n=1,5 -o t.csv",
    "symline sweep -e 0.25 -m 2,3 --burst L --grid L=2,5,20 --digits 6",
    "symline sweep --lines lines.csv --quantities capacity,rbie -o table.jsonl",
    by_row=True,
)
def sweep(
    line: LineOptions,
    output: OutputOptions,
    picture: PlotOptions,
    parallel: ParallelOptions,
    file: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="A .csv or .jsonl file. Default: print."),
    ] = None,
    grid: Annotated[
        list[str] | None,
        Option("--grid", metavar="NAME=VALUES", help="A list, or first:last:step. Repeatable."),
    ] = None,
    lines: Annotated[
        str | None, Option("--lines", metavar="FILE", help="Lines from a table, as check reads it.")
    ] = None,
    column: Renamed = None,
    encoding: Encoding = None,
    quantities: Annotated[
        str,
        Option(
            "--quantities",
            metavar="LIST",
            help='Any of compute, such as "capacity,wip,prob(n1 == 0)".',
        ),
    ] = "capacity",
    digits: Digits = None,
    approximate: Annotated[
        bool, Option("--approximate", help="Quicker digits with an estimated error, not a proof.")
    ] = False,
    resume: Annotated[bool, Option("--resume", help="Finish an interrupted file.")] = False,
    force: Force = False,
    x_axis: Annotated[
        str | None,
        Option("--x-axis", metavar="NAME", help="With --plot: a name of the grid, or a quantity."),
    ] = None,
) -> None:
    """Tabulate reference values over many lines."""
    from symline.base.parameters import split_outside_brackets
    from symline.sweeps.sweep import names_used

    if lines is not None and (grid or line != LineOptions()):
        raise InputError("give the lines by --lines or by a description, not both")
    axes = _pairs(grid, "--grid")
    if x_axis is not None and picture.plot is None:
        raise InputError("--x-axis is for a picture; add --plot FILE")
    if x_axis not in (None, "row", *axes, *map(str.strip, split_outside_brackets(quantities))):
        raise InputError(f"--x-axis is {quoted(x_axis)}; give a name of the grid, or a quantity")
    free = names_used(quantities, list(axes))
    with parallel.keywords() as where:
        found = symline.sweep(
            symline.grid(axes, free=free, **vars(line)) if lines is None else lines,
            file,
            quantities=quantities,
            digits=digits,
            resume=resume,
            force=force,
            columns=_pairs(column, "--column"),
            encoding=encoding,
            approximate=approximate,
            **where,
        )
    if picture.plot is not None:
        symline.plot(found, picture.plot, x=x_axis)
    output.show(found)
    if found.failed:
        raise LimitError(f"rows that lack a value: {found.failed:,}; each says why")
