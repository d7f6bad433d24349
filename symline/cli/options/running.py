"""The options that say where a job runs, and what it may cost."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from symline.base.budget import Limits
from symline.cli.options.common import text_option


@dataclass(frozen=True)
class ParallelOptions:
    workers: Annotated[
        int | None, text_option("--workers", metavar="N", help="Local cores to use. Default: all.")
    ] = None
    scheduler: Annotated[
        str | None,
        text_option(
            "--scheduler", metavar="ADDRESS", help="Run on Dask (needs the extra 'cluster')."
        ),
    ] = None

    @contextmanager
    def keywords(self) -> Iterator[dict[str, Any]]:
        from symline.workers.cluster import cluster

        with cluster(self.scheduler) as executor:
            yield {"workers": self.workers, "executor": executor}


@dataclass(frozen=True)
class ExplainOptions:
    explain: Annotated[
        bool, Option("--explain", help="Show the routes to the answer, and why one was taken.")
    ] = False


@dataclass(frozen=True)
class LimitOptions:
    max_seconds: Annotated[
        float,
        Option(
            "--max-seconds", metavar="S", help="The time limit; in check and sweep, for each value."
        ),
    ] = Limits.seconds
    max_gigabytes: Annotated[
        float, Option("--max-gigabytes", metavar="G", help="Refuse a job that needs more memory.")
    ] = Limits.gigabytes
