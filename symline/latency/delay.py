"""The whole law of each time: its moments, quantiles, table and transform."""

import itertools
import math
from dataclasses import replace
from functools import partial

import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.base.errors import InputError
from symline.base.parameters import Count, Parameters, read_choice, read_count
from symline.estimates.solve import METHODS
from symline.latency.estimated import estimated_delay
from symline.latency.law import LEVELS, TAIL, DelayLaw, tabulate
from symline.latency.routes import Needs, answer, transform
from symline.latency.times import AGE, DELAY, DELAY_WITH_SOURCE, Time, transfer_of
from symline.measures.over_time import read_moments
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.passage.laws import Law
from symline.values.value import DEFAULT_DIGITS, Value

_SYMBOLIC_EPOCHS = 3
_DECADES = math.log10(TAIL.denominator)
_MOST_USUAL_ROWS = 200


@takes_line
def delay(
    line: Line,
    *,
    method: str = "exact",
    upto: Count | None = None,
    with_source: bool = False,
    exact: bool = False,
    digits: Count | None = None,
    times: Parameters | None = None,
    tails: bool = False,
    approximate: bool = False,
) -> DelayLaw:
    """The law of the time from storage at the first relay to delivery.

    Where packets can be dropped, it is that of a packet which is delivered. A line with symbols
    gives formulas. Unless an option insists, a numeric one gives fractions where that is quick,
    and else 15 certified digits. The same goes for `age` and `transfer`.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    method : {"exact", "rbie", "dbie"}
        "exact" uses the full chain. The others are the estimates of the paper's Section IV.
    upto : int, optional
        The last epoch of the table; by default, where less than a millionth is left.
    with_source : bool
        Add the wait at the source, from when the packet before it is stored.
    exact : bool
        Insist on an exact answer. In continuous time that leaves out the table and the quantiles.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    times : list, optional
        In continuous time: the moments of the table, in place of `upto`.
    tails : bool
        Show the chance of a longer time in the table, and plot that, on a logarithmic axis.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    DelayLaw

    Raises
    ------
    InputError
        If a link never delivers, if packets overtake, or for an estimate of a line with memory.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> delay(Line("1/2", [1, 1]), upto=3).pmf
    (0 (exact), 0 (exact), 1/6 (exact), 5/24 (exact))
    >>> delay(Line(rates="a,b", buffers=[1])).laplace_transform
    b/(b + s) (exact)
    """
    method = read_choice(method, "the method", ["exact", *METHODS])
    accuracy = Accuracy.read(exact, digits, approximate)
    time = DELAY_WITH_SOURCE if with_source else DELAY
    if method == "exact":
        return law_of(time, line, accuracy, upto, times, tails)
    line.require_memoryless(f"the method {method!r}")
    line.require_discrete()
    time.require(line)
    last, _ = _read_rows(line, upto, times)
    if exact:
        raise InputError("an estimate is never exact; use the method 'exact'")
    found = estimated_delay(line, method, last, with_source, accuracy.digits or DEFAULT_DIGITS)
    return replace(found, shows_tails=bool(tails))


@takes_line
def age(
    line: Line,
    *,
    upto: Count | None = None,
    times: Parameters | None = None,
    tails: bool = False,
    exact: bool = False,
    digits: Count | None = None,
    approximate: bool = False,
) -> DelayLaw:
    """The long-run law of the age of information: how old the destination's newest data is.

    The age is the time since the newest delivered packet was stored at the first relay. In
    discrete time it is read at the end of an epoch.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    upto, times, tails, exact, digits, approximate
        As for `delay`.

    Returns
    -------
    DelayLaw

    Raises
    ------
    InputError
        If a link never delivers, or if packets overtake.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> age(Line(rates="1,2", buffers=[2]), exact=True).mean
    23/14 (exact)
    """
    return law_of(AGE, line, Accuracy.read(exact, digits, approximate), upto, times, tails)


@takes_line
def transfer(
    line: Line,
    *,
    packets: Count,
    upto: Count | None = None,
    times: Parameters | None = None,
    tails: bool = False,
    exact: bool = False,
    digits: Count | None = None,
) -> DelayLaw:
    """The law of the time until so many packets have been delivered, from empty buffers.

    A channel starts in its long-run law, a service at its beginning, and a machine up.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    packets : int
        How many must be delivered.
    upto, times, tails, exact, digits
        As for `delay`.

    Returns
    -------
    DelayLaw

    Raises
    ------
    InputError
        If a link never delivers.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> transfer(Line("1/2", [1]), packets=2).mean
    7 (exact)
    """
    return law_of(transfer_of(packets), line, Accuracy.read(exact, digits), upto, times, tails)


def law_of(
    time: Time,
    line: Line,
    accuracy: Accuracy,
    upto: Count | None = None,
    times: Parameters | None = None,
    tails: bool = False,
) -> DelayLaw:
    last, moments = _read_rows(line, upto, times)
    if line.continuous:
        needs = Needs(order=2)
        if moments or not (line.symbols or accuracy.exact):
            needs = Needs(2, max(moments, default=None), 3 if moments else _DECADES)
        found = answer(time, line, needs, accuracy, partial(_in_time, moments, needs.has_chances))
        found = replace(found, _quantile_at=partial(quantile_of, time, line, accuracy))
    else:
        if last is None and line.symbols:
            last = line.hops + _SYMBOLIC_EPOCHS + max(0, time.packets - 1)
        needs = Needs(2, decades=_DECADES) if last is None else Needs(2, last * line.epoch)
        found = answer(time, line, needs, accuracy, partial(_in_epochs, last))
    return replace(
        found,
        name=time.name,
        shows_tails=bool(tails) or line.continuous,
        _generating_function=partial(transform, time, line),
    )


def _read_rows(
    line: Line, upto: Count | None, times: Parameters | None
) -> tuple[int | None, list[sympy.Rational]]:
    if line.continuous and upto is not None:
        raise InputError("--upto is for discrete time; name the moments with --times")
    if times is not None and not line.continuous:
        raise InputError("--times is for continuous time; give the last epoch with --upto")
    last = None if upto is None else read_count(upto, "the last epoch", least=0, most=10**9)
    return last, [] if times is None else read_moments(times)


def _in_epochs(last: int | None, law: Law) -> DelayLaw:
    mean, variance = law.moments(2)
    return tabulate("exact", (mean, variance), law.epochs(), last, law.label, None, law)


def _in_time(moments: list[sympy.Rational], has_table: bool, law: Law) -> DelayLaw:
    mean, variance = map(law.label, law.moments(2))
    if not has_table:
        return DelayLaw("exact", mean, variance, (), (), None, mean.kind, (), continuous=True)
    levels = {level: law.quantile(to_fmpq(sympy.Rational(level))) for level in LEVELS}
    moments = moments or _round_moments(law, levels["0.5"], levels["0.999"])
    cdf = tuple(law.label_in_table(law.between(-sympy.S.One, t)) for t in moments)
    tails = tuple(law.label_in_table(law.between(t, sympy.oo)) for t in moments)
    return DelayLaw(
        *("exact", mean, variance, (), cdf, tails[moments.index(max(moments))], mean.kind, ()),
        tails=tails,
        times=tuple(moments),
        continuous=True,
        _levels=levels,
    )


def _round_moments(law: Law, median: Value, late: Value) -> list[sympy.Rational]:
    """Evenly spaced, until less than `TAIL` is left."""
    last = sympy.Rational(late.text)
    wanted = max((last - sympy.Rational(median.text)) / 10, last / _MOST_USUAL_ROWS)
    power = sympy.Integer(10) ** math.floor(sympy.log(wanted, 10).evalf())
    spacing = next(k * power for k in (1, 2, 5, 10) if 3 * k * power >= 2 * wanted)
    for count in itertools.count(math.floor(last / spacing)):
        if law.between(count * spacing, sympy.oo) * TAIL.denominator < 1:
            break
    return [k * spacing for k in range(count + 1)]


def quantile_of(time: Time, line: Line, accuracy: Accuracy, level: fmpq) -> Value:
    """In the line's unit of time."""
    line.require_numbers("a quantile")
    rest = 1 - level
    decades = max(0.3, (rest.q.bit_length() - rest.p.bit_length() + 1) * math.log10(2))
    return answer(time, line, Needs(decades=decades), accuracy, lambda law: law.quantile(level))
