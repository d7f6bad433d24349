"""Single options that several commands share."""

from typing import Annotated

from typer import Option


def text_option(*names: str, metavar: str, help: str) -> object:
    return Option(*names, metavar=metavar, help=help, show_default=False)


Digits = Annotated[
    int | None, text_option("--digits", metavar="N", help="The number of significant digits.")
]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]
Form = Annotated[
    str | None,
    text_option(
        "--form",
        metavar="NAME",
        help="The variables of a formula: erasure, success, odds or shortest.",
    ),
]
ChainName = Annotated[
    str,
    Option(
        "--chain",
        metavar="emc|amc",
        help="The exact Markov chain (emc), or the approximate one (amc), in which a full "
        "relay drops packets.",
    ),
]
METHOD = Option(
    "--method",
    metavar="exact|rbie|dbie",
    help="The true line, or the paper's rate-based or distribution-based estimate.",
)
Method = Annotated[str, METHOD]
