"""Commands that ask "is this true?"."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import symline
from symline.cli.app import command
from symline.cli.options.common import Force
from symline.cli.options.line import LineOptions
from symline.cli.options.output import OutputOptions
from symline.core.files import refuse_existing


@command("symline verify -m 2,2", "symline verify lemma-1 ergodic -m 3,3")
def verify(
    line: LineOptions,
    output: OutputOptions,
    claims: Annotated[
        list[str] | None, Argument(metavar="[CLAIM]...", help="Such as theorem-1. Default: all.")
    ] = None,
) -> int:
    """Check the paper's claims on a line, or on a small family."""
    found = symline.verify(line.build_if_given(), claims)
    output.show(found)
    return 0 if found.passed else 1


@command('symline prove "capacity <= 1 - e1" -m 2,2', 'symline prove "x*(1 - x) <= 1/4"')
def prove(
    claim: Annotated[str, Argument(metavar="CLAIM", help="An equality or inequality, in quotes.")],
    line: LineOptions,
    output: OutputOptions,
    certificate: Annotated[
        Path | None, Option("--certificate", metavar="FILE", help="Save the proof as JSON.")
    ] = None,
    force: Force = False,
) -> int:
    """Prove or refute a claim for all symbols between 0 and 1.

    It may use capacity, lower_bound, upper_bound, mean_delay, the line's symbols, numbers,
    + - * / ** and brackets. Put -- before a claim that begins with a minus sign.
    """
    if certificate is not None:
        refuse_existing(certificate, force)
    found = symline.prove(claim, line.build_if_given())
    if certificate is not None and found.verdict == "proved":
        found.save(certificate, force=force)
    output.show(found)
    return 0 if found.verdict in ("proved", "checked") else 1


@command("symline check-certificate proof.json")
def check_certificate(
    file: Annotated[Path, Argument(metavar="FILE", help="From symline prove --certificate.")],
    output: OutputOptions,
) -> int:
    """Re-check a saved proof."""
    found = symline.check_certificate(file)
    output.show(found)
    return 0 if found.valid else 1


@command("symline reproduce -o figures", "symline reproduce --no-figures")
def reproduce(
    output: OutputOptions,
    folder: Annotated[
        Path, Option("-o", "--output", metavar="FOLDER", help="Where the figures go.")
    ] = Path("figures"),
    figures: Annotated[bool, Option(help="Draw the figures (needs the extra 'plot').")] = True,
    force: Force = False,
) -> None:
    """Recompute the paper's numbers and draw its figures."""
    output.show(symline.reproduce(folder if figures else None, force=force))
