"""The options that describe a line."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated

import symline
from symline.cli.options.common import text_option


@dataclass(frozen=True)
class LineOptions:
    buffers: Annotated[
        str | None,
        text_option(
            "-m",
            "--buffers",
            metavar="LIST",
            help="The most packets that each relay can hold, the one in service included: 5,5,5, "
            "or 5 for all.",
        ),
    ] = None
    erasures: Annotated[
        str | None,
        text_option(
            "-e",
            "--erasures",
            metavar="LIST",
            help="The probability that each link loses a packet: decimals, fractions, symbols or "
            "polynomials such as 2*x. Default: e1,e2,...",
        ),
    ] = None
    success: Annotated[
        str | None,
        text_option(
            "-p",
            "--success",
            metavar="LIST",
            help="In place of -e: each link's success probability.",
        ),
    ] = None
    rates: Annotated[
        str | None,
        text_option("--rates", metavar="LIST", help="Link rates of a continuous-time line."),
    ] = None
    step: Annotated[
        str | None,
        text_option(
            "--step",
            metavar="TAU",
            help="With --rates: use discrete time, with epochs of this length.",
        ),
    ] = None
    hops: Annotated[
        str | None,
        text_option(
            "--hops",
            metavar="H",
            help="The number of links. A single value is repeated to fit, and so is the one before "
            "the dots in a,1,...,b.",
        ),
    ] = None
    burst: Annotated[
        str | None,
        text_option(
            "--burst", metavar="LIST", help="With -e: the mean length of a run of erasures."
        ),
    ] = None
    gilbert: Annotated[
        list[str] | None,
        text_option(
            "--gilbert",
            metavar="P,R,EG,EB",
            help="In place of -e: a channel that turns bad with probability P and good with R, and "
            "erases with EG when good and EB when bad. Give it once, or once for each link.",
        ),
    ] = None
    erlang: Annotated[
        str | None,
        text_option(
            "--erlang", metavar="LIST", help="With --rates: the number of phases of a service."
        ),
    ] = None
    blocking: Annotated[
        str | None,
        text_option(
            "--blocking",
            metavar="LIST",
            help="A full relay stops a link 'before' service (default) or, with --rates, 'after'; "
            "or the link may 'drop' the packet.",
        ),
    ] = None
    update: Annotated[
        str | None,
        text_option(
            "--update",
            metavar="ORDER",
            help="'sequential' (default): the links act in turn, last first. 'parallel': all see "
            "the occupancies as the epoch began.",
        ),
    ] = None
    failure: Annotated[
        str | None,
        text_option(
            "--failure",
            metavar="LIST",
            help="The chance in an epoch, or the rate, that a link breaks down. A - leaves it "
            "reliable.",
        ),
    ] = None
    repair: Annotated[
        str | None,
        text_option("--repair", metavar="LIST", help="The chance, or the rate, that it is mended."),
    ] = None
    fails: Annotated[
        str | None,
        text_option(
            "--fails",
            metavar="WHEN",
            help="A link breaks down only while 'working' (default), or 'always'.",
        ),
    ] = None
    servers: Annotated[
        str | None,
        text_option(
            "--servers",
            metavar="LIST",
            help="With --rates, which are then those of one server: each link's servers.",
        ),
    ] = None
    line_file: Annotated[
        str | None,
        text_option(
            "--line-file",
            metavar="FILE",
            help="A line as JSON, which may give links their own matrices. Other options take the "
            "place of the file's.",
        ),
    ] = None

    def build(self) -> "symline.Line":
        return symline.Line(**dataclasses.asdict(self))

    def build_if_given(self) -> "symline.Line | None":
        return None if self == LineOptions() else self.build()

    def build_links(self) -> "symline.Line":
        """For a command that chooses the buffers itself."""
        if self.buffers is not None:
            return self.build()
        return symline.Line.of_links(**{k: v for k, v in vars(self).items() if k != "buffers"})
