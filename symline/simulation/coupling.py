"""Several chains driven by one channel realisation, as in Theorems 1 and 2."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from symline.base.budget import Cost, require
from symline.base.errors import InputError
from symline.base.parameters import Count, Parameters, read_choice, read_count, read_list
from symline.model.line import Line, takes_line
from symline.simulation.batch import Counts
from symline.simulation.links import LinkTables
from symline.simulation.simulate import read_seed
from symline.values.results import Block, Result, Table

CHAINS = ("emc", "amc", "upper")
"""The exact chain, the dropping chain, and the dropping chain with Theorem 2's buffers."""


@dataclass(frozen=True, repr=False, eq=False)
class CoupledRun(Result):
    """The paths of several chains under the same erasures, from `coupled_run`.

    Attributes
    ----------
    channel
        By epoch and link: 1 where the link delivers.
    paths
        For each chain: the occupancies before epoch 0, 1, …, by relay.
    delivered
        For each chain: the packets at the destination by then.
    delays
        In the exact chain: the delay of each packet that entered and left, in order.
    seed
        It repeats a channel that was drawn.

    Examples
    --------
    >>> coupled_run(Line(buffers=[1]), channel=[[1, 0], [0, 1]]).paths["emc"].tolist()
    [[0], [1], [0]]
    """

    channel: Counts
    paths: dict[str, Counts]
    delivered: dict[str, Counts]
    delays: Counts | None
    seed: int | None

    def blocks(self) -> Iterator[Block]:
        rows = [
            (k, self.delivered[k][-1], tuple(path[-1].tolist())) for k, path in self.paths.items()
        ]
        yield Table(
            ("chain", "delivered", "last state"), rows, f"After {len(self.channel):,} epochs"
        )


@takes_line
def coupled_run(
    line: Line,
    *,
    chains: Sequence[str] = CHAINS,
    channel: ArrayLike | None = None,
    epochs: Count = 1000,
    seed: int | None = None,
    start: Parameters | None = None,
) -> CoupledRun:
    """The paths of several chains that see the same erasures, as in Theorems 1 and 2.

    Parameters
    ----------
    line
        A line in discrete time, whose links are memoryless or channels.
    chains
        Any of "emc" (the exact chain), "amc" (the chain that drops packets) and "upper" (that
        chain with the larger buffers of Theorem 2).
    channel
        A row for each epoch, with 1 for each link that delivers. By default it is drawn.
    epochs, seed
        The length and the seed of a drawn channel.
    start
        Each relay's occupancy at the start; empty by default.

    Returns
    -------
    CoupledRun

    Raises
    ------
    InputError
        If the channel or the start does not fit the line.

    Examples
    --------
    >>> coupled_run(Line(buffers=[1]), channel=[[1, 1], [1, 0], [0, 1]]).delays.tolist()
    [2]
    """
    from symline.simulation.equations import follow

    line.require_channels("a coupled run")
    names = [read_choice(name, "a chain", CHAINS) for name in read_list(chains, "the chains")]
    if channel is None:
        line.require_numbers("drawing a channel")
        epochs, seed = read_count(epochs, "the number of epochs", most=10**12), read_seed(seed)
        require(
            Cost(memory=16.0 * epochs * line.hops * (1 + len(names))), "these paths", "fewer epochs"
        )
        channel = _drawn_channel(line, epochs, np.random.default_rng(seed))
    channel, buffers = _read_channel(channel, line.hops), np.array(line.buffers, dtype=np.int64)
    first = [0] * len(buffers) if start is None else read_list(start, "the start")
    first = [read_count(n, "an occupancy", least=0) for n in first]
    if len(first) != len(buffers) or any(map(int.__gt__, first, line.buffers)):
        raise InputError(f"the start {first} does not fit the buffers {list(line.buffers)}")

    paths, delivered, delays = {}, {}, None
    for name in names:
        path = np.zeros((len(channel) + 1, len(buffers)), dtype=np.int64)
        crossings = np.zeros((len(channel) + 1, line.hops), dtype=np.int64)
        path[0] = first
        follow(
            channel,
            buffers.cumsum() if name == "upper" else buffers,
            name != "emc",
            path,
            crossings,
        )
        paths[name], delivered[name] = path, crossings[:, -1].copy()
        if name == "emc":
            entries, exits = (np.flatnonzero(np.diff(crossings[:, i])) for i in (0, -1))
            exits = exits[sum(first) :]
            delays = exits - entries[: len(exits)]
    return CoupledRun(channel, paths, delivered, delays, seed)


def _drawn_channel(line: Line, epochs: int, random: np.random.Generator) -> Counts:
    success, draws = [float(p) for p in line.success], random.random((epochs, line.hops))
    channel = (draws < success).astype(np.int64)
    if not line.is_memoryless:
        from symline.simulation.phases import follow_channels

        links = LinkTables.of(line)
        follow_channels(links.outcomes, links.first_phases(random, 1)[0], draws, channel)
    return channel


def _read_channel(channel: ArrayLike, hops: int) -> Counts:
    table = (
        np.array(channel, dtype=object)
        if isinstance(channel, list | tuple)
        else np.asarray(channel)
    )
    if table.ndim != 2 or table.shape[1] != hops or not ((table == 0) | (table == 1)).all():
        raise InputError(f"the channel must have a row of {hops} zeros and ones for each epoch")
    return np.ascontiguousarray(table, dtype=np.int64)
