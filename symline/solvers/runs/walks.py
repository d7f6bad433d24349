"""Walks along the *jump chain*, which skips the time in which nothing changes.

A step is one jump, or one epoch. Where the likeliest epoch would change nothing, it is the next
epoch that takes another course. Each state counts for its mean *hold*, the time until that step.
So a packet costs about one step for each link, however far apart the links' speeds are.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symline.algebra.decimals import to_double
from symline.base.compiled import compiled
from symline.chain.floats import Floats
from symline.chain.model import Chain, Indices, Reward, State
from symline.solvers.train.costs import step_seconds
from symline.solvers.train.operators import local_entries


class _Moves(NamedTuple):
    """A *row* is a move in one of its local states. Its outcome 0 is the likeliest, or staying."""

    shape: Indices
    spans: Indices
    """For each move, and then each settling move: its first axis, its end, and its first row."""
    chances: Floats
    """For each row, the running sums of the chances or the rates of outcomes 1, 2, …"""
    hazards: Floats
    """Their sum; in discrete time, minus the logarithm of the chance of outcome 0."""
    changes: Indices
    """[row, outcome, axis of the move]"""
    moves: int
    racing: bool


class _Products(NamedTuple):
    """The rewards' terms. Term t has the factors from ends[t] to ends[t + 1]."""

    owners: Indices
    ends: Indices
    axes: Indices
    factors: Floats
    summed: Indices
    """The rewards that have a function of a sum, each with its parts [axis, level] and values."""
    parts: Indices
    values: Floats


class Tally(NamedTuple):
    """What each walker met in one stretch."""

    times: Floats
    """[walker, axis, level]"""
    earned: Floats
    """[walker, reward]"""
    turns: Floats
    """[walker, row]: how often, or for how long, that row had its turn."""
    picks: Indices
    """[walker, axis]: its state at a moment drawn evenly from the stretch."""

    @property
    def durations(self) -> Floats:
        """How long each walker's stretch lasted."""
        return np.asarray(self.times[:, 0].sum(axis=1))


class Walker:
    """Moves any number of states along one chain, and adds up what they earn on the way."""

    def __init__(self, chain: Chain, rewards: Sequence[Reward] = ()) -> None:
        self.chain, self.random, self.seconds = chain, np.random.default_rng(0), 0.0
        self._moves, weights = _tabulated(chain)
        self._drifts, self._paces = (
            np.einsum("ro,rok->rk", weights, x)
            for x in (self._moves.changes, abs(self._moves.changes))
        )
        self._rewards, self._products = len(rewards), _listed(chain, rewards)
        lookups = len(self._products.owners) + len(self._products.summed) * len(chain.shape)
        self.step_seconds = step_seconds(chain) + 3e-9 * lookups

    def walk(self, states: Indices, steps: int) -> Tally:
        """Each row of `states` takes so many steps, in place."""
        count, shape = len(states), self.chain.shape
        sides = (len(shape), max(shape)), (self._rewards,), (len(self._drifts),)
        times, earned, turns = (np.zeros((count, *side)) for side in sides)
        tally = Tally(times, earned, turns, states.copy())
        _walk(self.random, self._moves, self._products, states, steps, tally)
        self.seconds += self.step_seconds * count * steps
        return tally

    def expected_changes(self, tally: Tally) -> Floats:
        """[walker, axis]. The true change less this is a martingale, so its mean is zero."""
        return self._by_axis(tally.turns, self._drifts)

    def traffic(self, tally: Tally) -> Floats:
        """For each axis, the distance that all the walkers together were expected to move it."""
        return np.asarray(self._by_axis(tally.turns.sum(axis=0, keepdims=True), self._paces)[0])

    def _by_axis(self, turns: Floats, by_row: Floats) -> Floats:
        found, spans = np.zeros((len(turns), len(self.chain.shape))), self._moves.spans.tolist()
        ends = [*(row for _, _, row in spans[1:]), None]
        for (first, stop, row), end in zip(spans, ends, strict=True):
            found[:, first:stop] += turns[:, row:end] @ by_row[row:end, : stop - first]
        return found


def _tabulated(chain: Chain) -> tuple[_Moves, Floats]:
    """With the chance or the rate of each row's outcomes."""
    spans, rows = [], list[list[tuple[float, State]]]()
    for matrix in (*chain.matrices, *chain.settling_matrices):
        axes = matrix.axes
        spans.append((axes.start, axes.stop, len(rows)))
        local = {x: [(0.0, (0,) * len(x))] for x in np.ndindex(chain.shape[axes.start : axes.stop])}
        for source, target, weight in local_entries(chain, matrix):
            if weight > 0:
                change = tuple(b - a for a, b in zip(source, target, strict=True))
                local[source].append((to_double(weight), change))
        rows += (x if matrix.continuous else sorted(x, reverse=True) for x in local.values())
    most, width = max(2, *map(len, rows)), max(stop - first for first, stop, _ in spans)
    weights, changes = np.zeros((len(rows), most)), np.zeros((len(rows), most, width), np.int64)
    for row, outcomes in enumerate(rows):
        weights[row, : len(outcomes)] = [weight for weight, _ in outcomes]
        changes[row, : len(outcomes), : len(outcomes[0][1])] = [change for _, change in outcomes]
    chances = weights[:, 1:].cumsum(axis=1)
    hazards = chances[:, -1].copy() if chain.continuous else -np.log1p(-chances[:, -1])
    tables = np.array(chain.shape), np.array(spans), chances, hazards, changes
    return _Moves(*tables, len(chain.moves), chain.continuous), weights


def _listed(chain: Chain, rewards: Sequence[Reward]) -> _Products:
    terms = [(owner, x) for owner, reward in enumerate(rewards) for x in reward.terms(chain)]
    pairs = [pair for _, term in terms for pair in term.items()]
    factors = np.zeros((len(pairs), max(chain.shape)))
    for row, (_, values) in zip(factors, pairs, strict=True):
        row[: len(values)] = values
    sums = {owner: reward.of_sum for owner, reward in enumerate(rewards) if reward.of_sum}
    parts = np.zeros((len(sums), len(chain.shape), max(chain.shape)), dtype=np.int64)
    tables = np.zeros((len(sums), max((len(x.values) for x in sums.values()), default=0)))
    for part, table, function in zip(parts, tables, sums.values(), strict=True):
        table[: len(function.values)] = function.values
        for axis, steps in function.parts.items():
            part[axis, : len(steps)] = steps
    return _Products(
        np.array([owner for owner, _ in terms], dtype=np.int64),
        np.cumsum([0, *(len(term) for _, term in terms)]),
        np.array([axis for axis, _ in pairs], dtype=np.int64),
        factors,
        np.array(list(sums), dtype=np.int64),
        parts,
        tables,
    )


@compiled
def _walk(
    random: np.random.Generator,
    table: _Moves,
    products: _Products,
    states: Indices,
    steps: int,
    tally: Tally,
) -> None:
    """One function, because Numba would count references to every array that it passed on."""
    shape, spans, chances, hazards, changes, moves, racing = table
    owners, ends, axes, factors, summed, parts, values = products
    outer = np.ones(tally.earned.shape[1])
    times, earned, turns, picks = tally
    rows, state, kept = np.zeros(moves, np.uint64), np.zeros_like(shape), np.zeros_like(shape)
    index = np.uint64  # Unsigned indices spare a test for negative ones.

    def row_of(move: int) -> np.uint64:
        local = 0
        for axis in range(spans[move, 0], spans[move, 1]):
            local = local * shape[index(axis)] + state[index(axis)]
        return index(spans[move, 2] + local)

    def make(move: int, row: np.uint64, outcome: int) -> None:
        for k in range(spans[move, 1] - spans[move, 0]):
            state[index(spans[move, 0] + k)] += changes[row, index(outcome), k]

    def drawn(row: np.uint64) -> int:
        outcome = 1
        if chances[row, 0] < chances[row, -1]:
            draw = random.random() * chances[row, -1]
            while draw > chances[row, outcome - 1]:
                outcome += 1
        return outcome

    def earn(walker: int, hold: float) -> None:
        for axis in range(len(shape)):
            times[walker, axis, index(state[axis])] += hold
        for k in range(len(summed)):
            place = 0
            for axis in range(len(shape)):
                place += parts[k, axis, index(state[axis])]
            outer[summed[k]] = values[k, place]
        for term in range(len(owners)):
            value = hold * outer[index(owners[term])]
            for k in range(ends[term], ends[term + 1]):
                value *= factors[index(k), index(state[index(axes[index(k)])])]
                if not value:
                    break
            earned[walker, index(owners[term])] += value

    def idle_hazard() -> float:
        """Of leaving the likeliest epoch; infinite unless that is likely and changes nothing."""
        total = 0.0
        for axis in range(len(shape)):
            kept[axis] = state[axis]
        for move in range(moves):
            rows[move] = row_of(move)
            total += hazards[rows[move]]
            if total > 0.5:
                total = math.inf
                break
            make(move, rows[move], 0)
        for axis in range(len(shape)):
            total = total if state[axis] == kept[axis] else math.inf
            state[axis] = kept[axis]
        return total

    for walker in range(len(states)):
        state[:] = states[walker]
        clock = due = 0.0
        for _ in range(steps):
            if racing:
                total = 0.0
                for move in range(moves):
                    rows[move] = row_of(move)
                    total += hazards[rows[move]]
            else:
                total = idle_hazard()
            hold = 1 / total if racing else -1 / math.expm1(-total)
            clock += hold
            if clock > due:  # Reservoir sampling, with one draw for each change of mind.
                due = clock / random.random()
                for axis in range(len(shape)):
                    picks[walker, axis] = state[axis]
            earn(walker, hold)
            if total < math.inf:
                for move in range(moves):
                    turns[walker, rows[move]] += hold if racing else hold - 1
            if racing:
                draw = random.random() * total
                for move in range(moves):
                    draw -= hazards[rows[move]]
                    if draw < 0:
                        make(move, rows[move], drawn(rows[move]))
                        break
                for move in range(moves, len(spans)):
                    row = row_of(move)
                    turns[walker, row] += 1
                    make(move, row, 0)
                continue
            draw = -math.log1p(-random.random() / hold)
            for move in range(moves):
                row, outcome = row_of(move), 0
                turns[walker, row] += 1
                draw -= hazards[row]
                if draw < 0:
                    outcome, draw = drawn(row), random.standard_exponential()
                make(move, row, outcome)
        states[walker] = state
