"""One call for the delay law, by any method."""

from functools import partial

from symline.base.budget import advising, require
from symline.base.errors import InputError
from symline.base.parameters import Count, read_choice, read_count
from symline.estimates.solve import METHODS
from symline.latency.draining import (
    FLOAT_DIGITS,
    Drain,
    exact_delay,
    exact_delay_cost,
    float_delay,
    float_delay_cost,
)
from symline.latency.estimated import estimated_delay
from symline.latency.law import INSTEAD, DelayLaw
from symline.measures.throughput import mean_delay
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.solvers.plan import Plan, Route, before_floats
from symline.values.value import DEFAULT_DIGITS

_LONGEST = 1e30
_TAIL = 14
"""A geometric tail falls to a millionth in so many times its mean."""
_SYMBOLIC_EPOCHS = 3


@takes_line
def delay(
    line: Line,
    *,
    method: str = "exact",
    upto: Count | None = None,
    with_source: bool = False,
    exact: bool = False,
    digits: Count | None = None,
) -> DelayLaw:
    """The law of the time from storage at the first relay to delivery.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    method : {"exact", "rbie", "dbie"}
        "exact" uses the full chain: formulas for symbols, fractions where cheap, and else floats,
        unless `exact` or `digits` insists. The others are the estimates of the paper's Section IV.
    upto : int, optional
        The last epoch of the table; by default, where less than a millionth is left.
    with_source : bool
        Add the wait at the source, from when the packet before it is stored.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.

    Returns
    -------
    DelayLaw

    Raises
    ------
    InputError
        In continuous time, if a link never delivers, or for an estimate of a line with memory.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> delay(Line("1/2", [1, 1]), upto=3).pmf
    (0 (exact), 0 (exact), 1/6 (exact), 5/24 (exact))
    """
    method = read_choice(method, "the method", ["exact", *METHODS])
    accuracy = Accuracy.read(exact, digits)
    upto = None if upto is None else read_count(upto, "the last epoch", least=0, most=10**9)
    line.require_blocking("the law of the delay")
    line.require_deliveries()
    if (size := line.buffer_symbol) is not None:
        raise InputError(
            f"the law of the delay needs a number for the buffer size {size}.\n"
            "Try symline family --quantity mean_delay, for the mean at every size."
        )
    if method != "exact":
        line.require_memoryless(f"the method {method!r}")
        if exact:
            raise InputError("an estimate is never exact; use the method 'exact'")
        return estimated_delay(line, method, upto, with_source, accuracy.digits or DEFAULT_DIGITS)

    line.require_discrete()
    accuracy.refuse_digits_of(line.symbols)
    return _plan(line, Drain(line, bool(with_source)), upto, accuracy.or_floats()).follow()


def _plan(line: Line, drain: Drain, upto: int | None, accuracy: Accuracy) -> Plan[DelayLaw]:
    job, instead = "the delay law", INSTEAD
    if line.symbols:
        typical: float = line.hops + _SYMBOLIC_EPOCHS
        upto = int(typical) if upto is None else upto
    else:
        estimated = "--method rbie, " if line.is_memoryless and not accuracy.exact else ""
        with advising(f"{estimated}a smaller line or symline simulate"):
            require(float_delay_cost(drain, 1), job, "")
            typical, instead = _usual_length(line), estimated + INSTEAD
    exactly = partial(exact_delay_cost, drain, typical if upto is None else upto)
    roughly = partial(float_delay_cost, drain, max(typical, upto or 0))

    def routes(asked: Accuracy) -> list[Route[DelayLaw]]:
        run = partial(exact_delay, drain, upto, asked.label)
        if line.symbols:
            return [Route("formulas", "exact", job, exactly, run)]
        floats = Route(
            "floats", "approximate", job, roughly, partial(float_delay, drain, upto, FLOAT_DIGITS)
        )
        return before_floats(f"{job} in exact arithmetic", exactly, run, floats, asked)

    return Plan(job, routes, accuracy, instead)


def _usual_length(line: Line) -> float:
    """In epochs. No tail outlasts the slowest link, or its longest silent phase, by much."""
    changes = (1 - link.quiet[i][i] for link in line.links for i in range(link.phases))
    slowest = float(min(1 / min(*line.success, *changes), _LONGEST))
    return float(min(mean_delay(line, digits=2).value / line.epoch, _LONGEST)) + _TAIL * slowest
