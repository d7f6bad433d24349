"""A link is a small Markov process, some of whose transitions move a packet."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias, cast

import sympy

from symline.base.errors import InputError, quoted
from symline.base.parameters import Parameter, Parameters, read_choice, read_list
from symline.model.phases import (
    Matrix,
    check_entries,
    closed_class,
    list_rows,
    phase_law,
    read_matrix,
    read_row,
    square,
    tidy,
)
from symline.model.rounding import mended
from symline.model.weights import read_probability, read_rate

Runs = Literal["always", "working", "loaded", "partly"]
"""Only a `Machine` runs "partly": while it cannot work, some of its transitions go on."""
Rows: TypeAlias = Iterable[Parameters] | sympy.MatrixBase


@dataclass(frozen=True, init=False, repr=False)
class Link:
    """A link with memory, to stand in place of a number in a `Line`'s erasures or rates.

    The link is in one of a few *phases*. Two matrices, indexed [from][to], give its transitions.
    Queueing theory calls them D0 and D1, and the pair a Markovian arrival process. Phases that
    the link leaves for good are dropped, and a link whose phase does not matter keeps only one.

    A row that holds floats may miss its sum by their rounding, as ``[1 - p, p]`` does; one entry
    then takes up the gap. Text and fractions must add up exactly.

    Parameters
    ----------
    quiet : matrix
        The transitions that move no packet.
    moving : matrix
        The transitions that move one. In discrete time each row of `quiet` + `moving` adds up
        to 1. In continuous time the entries are rates, and the diagonal of `quiet` makes each
        row add up to 0.
    runs : {"always", "working", "loaded"}
        When the phase changes. A channel runs "always", and moves nothing when it cannot send. A
        service runs only while "working": its sender has a packet and its receiver has room.
        With "loaded", quiet transitions need only the packet, and moving ones wait for room.

    Raises
    ------
    InputError
        If an entry or a row's sum is impossible, or the phases do not all lead to one closed set.

    Examples
    --------
    A machine of rate 2 that breaks down at rate 1/10 while it works, and is mended at rate 1:

    >>> Link([["-2.1", "0.1"], [1, -1]], [[2, 0], [0, 0]], runs="working").speed
    20/11
    """

    quiet: Matrix
    moving: Matrix
    runs: Runs
    continuous: bool
    idle = cast("Matrix | None", None)
    """A machine's transitions while it cannot work. If there are any, they overrule `runs`."""

    def __init__(self, quiet: Rows, moving: Rows, runs: str = "always") -> None:
        quiet, moving = list_rows(quiet, "quiet"), list_rows(moving, "moving")
        first, second = read_matrix(quiet, "quiet"), read_matrix(moving, "moving")
        if len(first) != len(second):
            raise InputError(f"quiet has {len(first)} rows but moving has {len(second)}")
        given = [a + b for a, b in zip(quiet, moving, strict=True)]
        rows = [a + b for a, b in zip(first, second, strict=True)]
        continuous = tidy(sum(mended(given[0], rows[0], 0))) == 0
        both, half = _adding_up(given, rows, int(not continuous), "quiet + moving"), len(rows)
        first, second = square(x[:half] for x in both), square(x[half:] for x in both)
        when = read_choice(runs, "runs", ("always", "working", "loaded"))
        self._fill(first, second, cast(Runs, when), continuous)

    @classmethod
    def of(cls, quiet: Matrix, moving: Matrix, runs: Runs, continuous: bool) -> "Link":
        """From SymPy entries, quotients too, whose rows are known to have the right sums."""
        link = object.__new__(cls)
        link._fill(quiet, moving, runs, continuous)
        return link

    def _fill(self, quiet: Matrix, moving: Matrix, runs: Runs, continuous: bool) -> None:
        check_entries(quiet, moving, continuous)
        if len(set(_row_sums(moving))) > 1:
            kept = closed_class(quiet, moving)
            quiet, moving = (square((x[i][j] for j in kept) for i in kept) for x in (quiet, moving))
        if (speed := _speed_without_memory(quiet, moving, runs, continuous)) is not None:
            quiet, moving = ((tidy((0 if continuous else 1) - speed),),), ((speed,),)
        runs = runs if len(quiet) > 1 else "always"
        vars(self).update(quiet=quiet, moving=moving, runs=runs, continuous=continuous)

    @classmethod
    def channel(
        cls,
        transitions: Rows,
        *,
        erasures: Parameters | None = None,
        rates: Parameters | None = None,
    ) -> "Link":
        """A channel whose state follows a Markov chain, whatever the line does.

        Parameters
        ----------
        transitions : matrix
            The chain's transition matrix, or with `rates` its generator.
        erasures : list, optional
            The erasure probability in each state, in discrete time.
        rates : list, optional
            The link's rate in each state, in continuous time.

        Examples
        --------
        >>> Link.channel([["0.9", "0.1"], ["0.5", "0.5"]], erasures=[0, 1]).speed
        5/6
        """
        if (erasures is None) == (rates is None):
            raise InputError("a channel needs either erasures or rates, one for each state")
        what = "the transitions"
        given = list_rows(transitions, what)
        chain = _adding_up(given, read_matrix(given, what), int(rates is None), what)
        states = range(len(chain))
        if rates is None:
            lost = read_row(erasures, "the erasures", len(chain), read_probability)
            moving = square(((1 - lost[i]) * x for x in chain[i]) for i in states)
        else:
            speeds = read_row(rates, "the rates", len(chain), read_rate)
            moving = square((speeds[i] * int(i == j) for j in states) for i in states)
        quiet = square((chain[i][j] - moving[i][j] for j in states) for i in states)
        return cls.of(quiet, moving, "always", rates is not None)

    @classmethod
    def service(
        cls, start: Parameters, transitions: Rows, *, continuous: bool = True, runs: str = "working"
    ) -> "Link":
        """A service time of phase type: the time until a small Markov chain is absorbed.

        Parameters
        ----------
        start : list
            The probability that a service begins in each phase.
        transitions : matrix
            The rates among the phases; what a row lacks to add up to 0 is the rate of finishing.
        continuous : bool
            If false they are probabilities, and what a row lacks to 1 is that of finishing.
        runs : {"working", "loaded", "always"}
            As for `Link`.

        Examples
        --------
        A Coxian service: a phase of rate 2, and one time in ten a second one.

        >>> Link.service([1, 0], [[-2, "0.2"], [0, -2]]).speed
        20/11
        """
        given, start = list_rows(transitions, "the transitions"), read_list(start, "the start")
        rows = zip(given, read_matrix(given, "the transitions"), strict=True)
        quiet = square(mended(*row, int(not continuous), at_most=True) for row in rows)
        shares = mended(start, read_row(start, "the start", len(quiet)), 1)
        begin = read_row(shares, "the start", len(quiet), read_probability)
        if (total := tidy(sum(begin))) != 1:
            raise InputError(f"the start adds up to {quoted(total)}; probabilities add up to 1")
        finish = [tidy(int(not continuous) - sum(row)) for row in quiet]
        for i, x in enumerate(finish):
            if x.is_number and x < 0:
                rule = "rates add up to at most 0" if continuous else "a row adds up to at most 1"
                raise InputError(
                    f"row {i + 1} of the transitions adds up to {sum(quiet[i])}; {rule}"
                )
        when = read_choice(runs, "runs", ("always", "working", "loaded"))
        moving = square((x * share for share in begin) for x in finish)
        return cls.of(quiet, moving, cast(Runs, when), bool(continuous))

    @property
    def phases(self) -> int:
        """The number of phases."""
        return len(self.quiet)

    @cached_property
    def sending(self) -> tuple[sympy.Expr, ...]:
        """In each phase, the probability or the rate of moving a packet."""
        return _row_sums(self.moving)

    @cached_property
    def speed(self) -> sympy.Expr:
        """The long-run number of packets in an epoch, or a unit of time, if nothing stops it."""
        return tidy(sum(map(sympy.Mul, self._law, self.sending)))

    @property
    def most_speed(self) -> sympy.Expr:
        """A bound for a numeric link in any line. One that runs on while stopped may gain."""
        return self.speed if self.runs in ("always", "working") else max(self.sending)

    @cached_property
    def _law(self) -> tuple[sympy.Expr, ...]:
        return phase_law(self.quiet, self.moving)

    @cached_property
    def after_moving(self) -> tuple[int, ...]:
        """The phases in which it can be just after it has moved a packet."""
        return tuple(j for j in range(self.phases) if any(row[j] != 0 for row in self.moving))

    @property
    def start_phases(self) -> tuple[int, ...]:
        """The phases in which it can be while it has no packet, or holds a finished one."""
        return tuple(range(self.phases)) if self.runs == "always" else self.after_moving

    @property
    def first_phases(self) -> tuple[int, ...]:
        """The phases in which it can be at time 0."""
        return self.start_phases

    @cached_property
    def start(self) -> tuple[sympy.Expr, ...]:
        """The phase's law at time 0. It is a channel's long-run law, or a service's first."""
        if self.runs == "always":
            return self._law
        columns = zip(*self.moving, strict=True)
        return tuple(tidy(sum(map(sympy.Mul, self._law, x)) / self.speed) for x in columns)

    @property
    def entries(self) -> list[sympy.Expr]:
        return [entry for row in (*self.moving, *self.quiet) for entry in row]

    def subs(self, values: Mapping[sympy.Symbol, sympy.Expr]) -> "Link":
        """The link with symbols replaced by SymPy expressions."""
        quiet, moving = (
            square((x.xreplace(values) for x in row) for row in matrix)
            for matrix in (self.quiet, self.moving)
        )
        return Link.of(quiet, moving, self.runs, self.continuous)

    def scaled(self, factor: sympy.Expr) -> "Link":
        """With `factor` times the speed: all rates are scaled, or in discrete time each success."""
        moving = square((factor * x for x in row) for row in self.moving)
        pairs = (zip(*rows, strict=True) for rows in zip(self.quiet, self.moving, strict=True))
        quiet = square(
            (factor * x if self.continuous else x + (1 - factor) * y for x, y in row)
            for row in pairs
        )
        return Link.of(quiet, moving, self.runs, self.continuous)

    def __repr__(self) -> str:
        quiet, moving = ([[str(x) for x in row] for row in m] for m in (self.quiet, self.moving))
        return f"Link(quiet={quiet}, moving={moving}, runs={self.runs!r})"


def _row_sums(matrix: Matrix) -> tuple[sympy.Expr, ...]:
    return tuple(tidy(sympy.Add(*row)) for row in matrix)


def _adding_up(
    given: Sequence[Sequence[Parameter]],
    rows: Iterable[Sequence[sympy.Expr]],
    wanted: int,
    what: str,
) -> Matrix:
    """The rows, each with exactly the wanted sum."""
    matrix = square(mended(*row, wanted) for row in zip(given, rows, strict=True))
    for row, total in enumerate(_row_sums(matrix), 1):
        if total != wanted:
            raise InputError(
                f"row {row} of {what} adds up to {quoted(total)}; every row must add up to 1 for "
                "probabilities, or to 0 for rates"
            )
    return matrix


def _speed_without_memory(
    quiet: Matrix, moving: Matrix, runs: Runs, continuous: bool
) -> sympy.Expr | None:
    """A link has no memory if all phases send alike, or if each epoch draws its phase afresh."""
    sending = _row_sums(moving)
    if len(set(sending)) == 1:
        return sending[0]
    if continuous or runs == "loaded":
        return None
    law = [tidy(a + b) for a, b in zip(quiet[0], moving[0], strict=True)]
    afresh = all(
        tidy(moving[i][j] - x * share) == 0 and tidy(quiet[i][j] - (1 - x) * share) == 0
        for i, x in enumerate(sending)
        for j, share in enumerate(law)
    )
    return tidy(sum(map(sympy.Mul, law, sending))) if afresh else None
