"""The simulator for links with phases, and for every named rule."""

import numpy as np

from symline.base.compiled import compiled
from symline.simulation.batch import REPLICAS, Counts, Reals, Tally
from symline.simulation.links import ALWAYS, LOADED, MACHINE, WORKING, LinkTables
from symline.simulation.stopwatch import Journal


@compiled
def transition(outcomes: Reals, link: int, phase: int, draw: float) -> tuple[bool, int]:
    """Whether the link would move a packet, and its next phase."""
    size = outcomes.shape[1]
    for k in range(2 * size):
        if draw < outcomes[link, phase, k]:
            return k < size, k if k < size else k - size
    return False, phase


@compiled
def follow_channels(outcomes: Reals, phases: Counts, draws: Reals, channel: Counts) -> None:
    """Fill in, for each epoch, which links deliver."""
    for time in range(len(draws)):
        for i in range(len(phases)):
            channel[time, i], phases[i] = transition(outcomes, i, phases[i], draws[time, i])


@compiled
def _enter(journal: Journal, lane: int, now: float, stamp: float) -> bool:
    """A delivery. Returns whether it ends a transfer."""
    if journal.packets:
        journal.transfers[lane, 1] += 1
        if journal.transfers[lane, 1] < journal.packets:
            return False
        stamp = journal.transfers[lane, 0]
        journal.transfers[lane, 0], journal.transfers[lane, 1] = now, 0
    entry = journal.entries[lane, journal.counts[lane]]
    entry[0], entry[1] = now, stamp
    journal.counts[lane] += 1
    return journal.packets > 0


@compiled
def run_phases(
    random: np.random.Generator,
    links: LinkTables,
    m: Counts,
    rules: tuple[bool, bool, bool, bool],
    bin_width: float,
    occupancy: Counts,
    state: tuple[Reals, Counts, Counts, Reals, Counts, Counts],
    steps: int,
    tally: Tally,
    journal: Journal,
) -> None:
    """A step is an epoch, in which the links act from the last to the first, or one link's tick.

    `state` holds, by replica: the packets' time stamps, the head of each queue, how many packets
    there have been chosen, the time and the last departure, each server's phase, and how many
    finished packets each link holds. Server k has the k-th packet; the finished ones come first.
    """
    continuous, dropping, random_order, parallel = rules
    queues, heads, chosen, times, phases, holding = state
    outcomes, runs, holds, clocks = links.outcomes, links.runs, links.holds, np.cumsum(links.clocks)
    idle, drops, servers = links.idle, links.drops, links.servers
    last, longest = len(runs) - 1, len(tally.delays) - 1
    for lane in range(REPLICAS):
        n, queue, head, phase = occupancy[:, lane].copy(), queues[lane], heads[lane], phases[lane]
        now, departure = times[lane]
        for _ in range(steps):
            for i in range(last):
                tally.levels[i, n[i]] += 1
                tally.held[i, lane] += n[i]
                while random_order and chosen[lane, i] < min(n[i], servers[i + 1]):
                    free, waiting = (head[i] + chosen[lane, i]) % m[i], n[i] - chosen[lane, i]
                    pick = (free + int(random.random() * waiting)) % m[i]
                    queue[i, free], queue[i, pick] = queue[i, pick], queue[i, free]
                    chosen[lane, i] += 1
            first, final, just_sent, is_over = last, 0, -1, False
            if continuous:
                now += random.exponential() / clocks[last]
                draw = random.random() * clocks[last]
                while first > 0 and draw < clocks[first - 1]:
                    first -= 1
                final = first
            else:
                now += 1
            for link in range(first, final - 1, -1):
                k = int(random.random() * servers[link]) if servers[link] > 1 else 0
                has_packet = link == 0 or n[link - 1] > k
                loaded = has_packet and k >= holding[lane, link]
                full = link < last and n[link] + (parallel and just_sent == link + 1) == m[link]
                stopped = full and not (dropping or drops[link] or holds[link])
                if runs[link] == MACHINE and (stopped or not loaded):
                    moves, after = transition(idle, link, phase[link, k], random.random())
                else:
                    moves, after = transition(outcomes, link, phase[link, k], random.random())
                if link < last and (holds[link] or runs[link] != ALWAYS):
                    # A server's blocking is a share of its time, not of its packets.
                    tally.offered[link, lane] += has_packet
                    tally.stored[link, lane] += loaded and not (full and not holds[link])
                elif moves and loaded:
                    tally.offered[link, lane] += 1
                    tally.stored[link, lane] += not full
                waits = stopped and (runs[link] == WORKING or (runs[link] == LOADED and moves))
                if runs[link] != ALWAYS and runs[link] != MACHINE and (waits or not loaded):
                    continue
                tally.entered[link, after] += after != phase[link, k]
                phase[link, k] = after
                if not moves or not loaded or stopped:
                    continue
                done = holding[lane, link]
                phase[link, k], phase[link, done] = phase[link, done], after
                if link > 0 and k != done:
                    own, at, size = queue[link - 1], head[link - 1], m[link - 1]
                    a, b = (at + k) % size, (at + done) % size
                    own[a], own[b] = own[b], own[a]
                holding[lane, link] += 1
                if full and holds[link]:
                    continue
                just_sent = link
                # The slot that a packet frees goes at once to the one held for it, and so on back.
                for i in range(link, -1, -1):
                    if not holding[lane, i]:
                        break
                    holding[lane, i] -= 1
                    for j in range(servers[i] - 1):
                        phase[i, j], phase[i, j + 1] = phase[i, j + 1], phase[i, j]
                    stamp = now
                    if i > 0:
                        stamp = queue[i - 1, head[i - 1]]
                        chosen[lane, i - 1] = max(chosen[lane, i - 1] - 1, 0)
                        head[i - 1] = (head[i - 1] + 1) % m[i - 1]
                        n[i - 1] -= 1
                    if i == last:
                        tally.waited[lane] += now - stamp
                        tally.delays[int(min((now - stamp) / bin_width, longest))] += 1
                        tally.gaps[int(min((now - departure) / bin_width, longest))] += 1
                        departure = now
                        if journal.entries.shape[1]:
                            is_over = _enter(journal, lane, now, stamp)
                    elif i < link or not full:
                        queue[i, (head[i] + n[i]) % m[i]] = stamp
                        n[i] += 1
            if is_over:
                n[:], holding[lane], chosen[lane] = 0, 0, 0
                for i in range(last + 1):
                    phase[i] = np.searchsorted(links.start[i, :-1], random.random(), "right")
        times[lane, 0], times[lane, 1] = now, departure
        for i in range(last):
            occupancy[i, lane] = n[i]
