"""The fast simulator: the exact chain, first come first served, all replicas in step."""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.extending import intrinsic
from numpy.typing import NDArray

from symline.base.compiled import compiled
from symline.simulation.batch import REPLICAS, Counts, Tally

Words = NDArray[np.int32]
"""For each replica, a bit for each of 32 epochs."""

_WORD = 32
_SAMPLE_EVERY = 8
_ALL = 2**_WORD - 1
_ROW = 5 * REPLICAS


@intrinsic  # type: ignore[untyped-decorator]
def _lowest_bit(context: object, word: types.Integer) -> tuple[object, object]:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: object, arguments: list[ir.Value]
    ) -> ir.Value:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), generate


@compiled
def toss(random: np.random.Generator, threshold: np.uint64, words: Words) -> None:
    """Set each bit of the words with probability threshold/2^63.

    Each bit compares its own uniform number with the probability, binary digit by binary digit,
    so each draw settles half of those still undecided.
    """
    for k in range(len(words)):
        heads = _ALL if threshold >> np.uint64(63) else 0
        undecided, digits = _ALL, np.int64(threshold << np.uint64(1))
        while undecided and digits:
            draw, digit = np.int64(random.random() * 2.0**_WORD), digits >> 63
            heads |= undecided & digit & ~draw
            undecided &= ~(digit ^ draw)
            digits <<= 1
        words[k] = heads


@compiled
def run_lockstep(
    random: np.random.Generator,
    thresholds: NDArray[np.uint64],
    m: Counts,
    occupancy: Counts,
    stamps: Counts,
    marks: Counts,
    clock: int,
    epochs: int,
    tally: Tally,
) -> None:
    """Packets leave in the order stored, so one ring of `stamps` for each replica times them.

    `marks` holds each replica's count of packets stored and delivered, and its last departure.
    """
    hops = len(thresholds)
    # Row i of the table is link i and its sender. One array lets the compiler vectorise freely.
    table = np.zeros((hops + 1, 5, REPLICAS), np.int32)
    flat = table.reshape(-1)
    held, coins, crossed, offers, moved = 0, 1, 2, 3, 4
    sizes = np.full(hops + 1, 2**31 - 1, np.int32)
    sizes[1:hops], table[1:hops, held] = m, occupancy
    for start in range(clock, clock + epochs, _WORD):
        table[0, held], table[hops, held] = _WORD, 0
        for i in range(hops):
            toss(random, thresholds[i], table[i, coins])
            table[i, crossed] = 0
        for time in range(min(_WORD, clock + epochs - start)):
            bit = np.int32(1 << time)
            for i in range(hops - 1, -1, -1):
                link, size = flat[i * _ROW :], sizes[i + 1]
                for lane in range(REPLICAS):
                    # The receiver has already sent, so its occupancy is n_i − Y_(i+1).
                    sender, receiver = link[lane], link[_ROW + lane]
                    offered = (link[coins * REPLICAS + lane] & bit != 0) & (sender > 0)
                    y = offered & (receiver < size)
                    link[lane], link[_ROW + lane] = sender - y, receiver + y
                    link[crossed * REPLICAS + lane] |= bit if y else 0
                    link[offers * REPLICAS + lane] += offered
                    link[moved * REPLICAS + lane] += y
            if time % _SAMPLE_EVERY == 0:
                for i in range(hops - 1):
                    for lane in range(REPLICAS):
                        tally.levels[i, table[i + 1, held, lane]] += 1
                        tally.held[i, lane] += table[i + 1, held, lane]
        _time_packets(table[0, crossed], table[hops - 1, crossed], start, stamps, marks, tally)
    for i in range(hops):
        for lane in range(REPLICAS):
            tally.offered[i, lane] += table[i, offers, lane]
            tally.stored[i, lane] += table[i, moved, lane]
            if i:
                occupancy[i - 1, lane] = table[i, held, lane]


@compiled
def _time_packets(
    entries: Words, exits: Words, start: int, stamps: Counts, marks: Counts, tally: Tally
) -> None:
    delays, gaps = tally.delays, tally.gaps
    ring, longest = stamps.shape[1] - 1, len(delays) - 1
    for lane in range(REPLICAS):
        entered, left, last = marks[lane, 0], marks[lane, 1], marks[lane, 2]
        word, waited = np.int64(entries[lane]) & _ALL, 0
        while word:
            stamps[lane, np.uint64(entered & ring)] = start + _lowest_bit(word)
            entered, word = entered + 1, word & (word - 1)
        word = np.int64(exits[lane]) & _ALL
        while word:
            now = start + _lowest_bit(word)
            delay = now - stamps[lane, np.uint64(left & ring)]
            delays[np.uint64(min(delay, longest))] += 1
            gaps[np.uint64(min(now - last, longest))] += 1
            waited, left, last, word = waited + delay, left + 1, now, word & (word - 1)
        marks[lane, 0], marks[lane, 1], marks[lane, 2] = entered, left, last
        tally.waited[lane] += waited
