"""The simulator for channels with memory, phase-type service and blocking after service."""

import numpy as np

from symline.base.compiled import compiled
from symline.simulation.batch import REPLICAS, Counts, Reals, Tally
from symline.simulation.links import ALWAYS, LOADED, WORKING, LinkTables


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
def run_phases(
    random: np.random.Generator,
    links: LinkTables,
    m: Counts,
    rules: tuple[bool, bool, bool],
    bin_width: float,
    occupancy: Counts,
    state: tuple[Reals, Counts, Counts, Reals, Counts, Counts],
    steps: int,
    tally: Tally,
) -> None:
    """A step is an epoch, in which the links act from the last to the first, or one link's tick.

    `state` holds, by replica: the packets' time stamps, the head of each queue, whether that
    packet has been chosen, the time and the last departure, each link's phase, and whether it
    holds a finished packet.
    """
    continuous, dropping, random_order = rules
    queues, heads, chosen, times, phases, holding = state
    outcomes, runs, holds, clocks = links.outcomes, links.runs, links.holds, np.cumsum(links.clocks)
    last, longest = len(runs) - 1, len(tally.delays) - 1
    for lane in range(REPLICAS):
        n, queue, head, phase = occupancy[:, lane].copy(), queues[lane], heads[lane], phases[lane]
        now, departure = times[lane]
        for _ in range(steps):
            for i in range(last):
                tally.levels[i, n[i]] += 1
                tally.held[i, lane] += n[i]
                if random_order and n[i] > 0 and not chosen[lane, i]:
                    pick = (head[i] + int(random.random() * n[i])) % m[i]
                    queue[i, head[i]], queue[i, pick] = queue[i, pick], queue[i, head[i]]
                    chosen[lane, i] = 1
            first, final = last, 0
            if continuous:
                now += random.exponential() / clocks[last]
                draw = random.random() * clocks[last]
                while first > 0 and draw < clocks[first - 1]:
                    first -= 1
                final = first
            else:
                now += 1
            for link in range(first, final - 1, -1):
                has_packet = link == 0 or n[link - 1] > 0
                loaded = has_packet and not holding[lane, link]
                full = link < last and n[link] == m[link]
                stopped = full and not dropping and not holds[link]
                moves, after = transition(outcomes, link, phase[link], random.random())
                if link < last and (holds[link] or runs[link] != ALWAYS):
                    # A server's blocking is a share of its time, not of its packets.
                    tally.offered[link, lane] += has_packet
                    tally.stored[link, lane] += loaded and not (full and not holds[link])
                elif moves and loaded:
                    tally.offered[link, lane] += 1
                    tally.stored[link, lane] += not full
                waits = stopped and (runs[link] == WORKING or (runs[link] == LOADED and moves))
                if runs[link] != ALWAYS and (waits or not loaded):
                    continue
                tally.entered[link, after] += after != phase[link]
                phase[link] = after
                if not moves or not loaded or stopped:
                    continue
                if full and holds[link]:
                    holding[lane, link] = 1
                    continue
                # The slot that a packet frees goes at once to the one held for it, and so on back.
                for i in range(link, -1, -1):
                    if i < link and not holding[lane, i]:
                        break
                    stamp, holding[lane, i] = now, 0
                    if i > 0:
                        stamp, chosen[lane, i - 1] = queue[i - 1, head[i - 1]], 0
                        head[i - 1] = (head[i - 1] + 1) % m[i - 1]
                        n[i - 1] -= 1
                    if i == last:
                        tally.waited[lane] += now - stamp
                        tally.delays[int(min((now - stamp) / bin_width, longest))] += 1
                        tally.gaps[int(min((now - departure) / bin_width, longest))] += 1
                        departure = now
                    elif n[i] < m[i]:
                        queue[i, (head[i] + n[i]) % m[i]] = stamp
                        n[i] += 1
        times[lane, 0], times[lane, 1] = now, departure
        for i in range(last):
            occupancy[i, lane] = n[i]
