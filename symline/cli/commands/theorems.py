"""Commands that ask "is this true?"."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import symline
from symline.base.errors import InputError, quoted
from symline.base.files import refuse_existing
from symline.cli.app import command
from symline.cli.options.common import Force
from symline.cli.options.line import LineOptions
from symline.cli.options.output import OutputOptions


@command(
    "symline verify -m 2,2",
    "symline verify lemma-1 ergodic -m 3,3",
    "symline verify --all-buffers --hops 8",
)
def verify(
    line: LineOptions,
    output: OutputOptions,
    claims: Annotated[
        list[str] | None, Argument(metavar="[CLAIM]...", help="Such as theorem-1. Default: all.")
    ] = None,
    all_buffers: Annotated[
        bool,
        Option("--all-buffers", help="Prove Theorems 1 and 2 and monotonicity for every size."),
    ] = False,
    certificate: Annotated[
        Path | None,
        Option("--certificate", metavar="FILE", help="Save those proofs as SMT-LIB."),
    ] = None,
    force: Force = False,
) -> int:
    """Check the paper's claims on a line, or for all buffer sizes."""
    if certificate is not None:
        if not all_buffers:
            raise InputError("verify writes a certificate only with --all-buffers")
        refuse_existing(certificate, force)
    if not all_buffers:
        found = symline.verify(line.build_if_given(), claims)
    elif line == LineOptions(hops=line.hops):
        found = symline.verify(None, claims, all_buffers=True, hops=line.hops)
    else:
        found = symline.verify(line.build_links(), claims, all_buffers=True)
    if certificate is not None and found.passed:
        found.save(certificate, force=force)
    output.show(found)
    return 0 if found.passed else 1


@command(
    'symline prove "capacity <= 1 - e1" -m 2,2',
    'symline prove "capacity(1,2) >= capacity(2,1)" --assume "e1 <= e3"',
    'symline prove "capacity(n+1) > capacity(n)" -e e',
    'symline prove "x*(1 - x) <= 1/4"',
)
def prove(
    claim: Annotated[str, Argument(metavar="CLAIM", help="An equality or inequality, in quotes.")],
    line: LineOptions,
    output: OutputOptions,
    assume: Annotated[
        list[str] | None,
        Option("--assume", metavar="CONDITION", help='Such as "e1 <= e3". Repeatable.'),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        Option(
            "--for",
            metavar="NAME=RANGE",
            help='A range: n=1:6, n=2:, "x=(0,1/2]", or whole, positive, probability or real. '
            "Repeatable.",
        ),
    ] = None,
    certificate: Annotated[
        Path | None, Option("--certificate", metavar="FILE", help="Save the proof as JSON.")
    ] = None,
    force: Force = False,
) -> int:
    """Prove or refute a claim for all values of its symbols.

    It may use any quantity of compute, symbols, numbers, + - * / **, min, max, abs and diff(term,
    symbol). A named quantity may have its own buffers, as in capacity(1,2), and its own links, as
    in capacity(2,1; e3,e2,e1). Erasures lie in (0, 1), rates are positive, and a symbol in a buffer
    is any whole number from 1. Put -- before a claim that begins with a minus sign.
    """
    from symline.base.grammar import ON_LINKS
    from symline.proofs.prove import relays_in

    if certificate is not None:
        refuse_existing(certificate, force)
    if line.success is not None and any(ON_LINKS in x for x in (claim, *(assume or ()))):
        raise InputError("a measure's own links are erasures, so give the line's by -e, not by -p")
    if (
        line.buffers is None
        and line.line_file is None
        and (relays := relays_in(claim, assume or ()))
    ):
        line = _with_relays(line, relays)
    found = symline.prove(claim, line.build_if_given(), assume=assume or (), ranges=_named(ranges))
    output.show(found)
    if certificate is not None and found.verdict == "proved":
        found.save(certificate, force=force)
    return 0 if found.verdict in ("proved", "checked") else 1


def _with_relays(line: LineOptions, relays: int) -> LineOptions:
    """The claim gives each measure its own buffers, so any sizes will do here."""
    return replace(line, buffers="1", hops=line.hops or str(relays + 1))


def _named(ranges: list[str] | None) -> dict[str, str]:
    found = {}
    for item in ranges or ():
        name, equals, values = (part.strip() for part in item.partition("="))
        if not equals or name in found:
            raise InputError(f"--for is {quoted(item)}; give each symbol once, as in n=1:6")
        found[name] = values
    return found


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
