"""Buffer allocation (Section V-A)."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.base.budget import OutOfTime, share_of_limit
from symline.base.errors import ConvergenceError, InputError, LimitError
from symline.base.parameters import Count, Number, Parameters, read_choice, read_count, read_number
from symline.base.progress import outer_task
from symline.design import conditions, goals, search
from symline.design.scores import SCORED, Buffers, Scorer
from symline.estimates.estimate import NAMES, estimate
from symline.latency.mean import mean_delay
from symline.measures.relays import occupancy
from symline.measures.throughput import capacity
from symline.model.line import Line
from symline.proofs.statement import ClaimLike
from symline.values.results import Block, Facts, Json, Result, Table
from symline.values.value import Kind, Value, as_fmpq, likely_interval

_LONG = 10**12
"""Past so many states, a third digit of the occupancies can take longer than the search."""
_LOPSIDED = 10
_TRUE_DIGITS = 8
_SHARE = 15
"""Solving the true line, beside an estimate's answer, may take this fraction of the time limit."""
IGNORED_SIZES = "The buffer sizes given with the line were ignored: allocation chooses its own."


@dataclass(frozen=True, repr=False)
class Allocation(Result):
    """Buffer sizes from `allocate`, with their performance by `method` and on the true line.

    Attributes
    ----------
    buffers
        The size chosen for each relay.
    capacity, mean_delay
        As computed by `method`, so they are estimates unless that is "exact".
    optimal
        True only if no other allocation is better by `method`, and that is proved.
    labels
        For each relay: "congested" if it blocks over ten times as often as it is empty, "starved"
        if the reverse holds, and else "balanced".
    method
        "rbie", "dbie" or "exact".
    kind
        "exact", "certified" or "approximate", as in `Value`.
    true_capacity, true_mean_delay
        Of the true line with these buffers. None, with a note, if it is past the limits.
    meets_target
        Whether the true capacity is at least the one asked for, as surely as `true_capacity` is
        known. None if that does not tell.
    notes
        Remarks that you should read before you use the result.
    required
        The quantities in any conditions, under their texts, with these buffers.

    Examples
    --------
    >>> found = allocate([0.3, 0.5, 0.4], total=6)
    >>> found.buffers, found.optimal
    ((3, 3), True)
    """

    buffers: Buffers
    capacity: Value
    mean_delay: Value
    optimal: bool
    labels: tuple[str, ...]
    method: str
    kind: Kind
    true_capacity: Value | None = None
    true_mean_delay: Value | None = None
    meets_target: bool | None = None
    notes: tuple[str, ...] = ()
    required: dict[str, Value] | None = field(default=None, hash=False)

    def blocks(self) -> Iterator[Block]:
        by = f" by {NAMES[self.method]}" if self.method in NAMES else ""
        rows = {f"capacity{by}": self.capacity, f"mean delay{by}": self.mean_delay}
        truth = {"true capacity": self.true_capacity, "true mean delay": self.true_mean_delay}
        rows |= {name: x for name, x in truth.items() if by and x is not None}
        rows |= {x: y for x, y in (self.required or {}).items() if x.replace("_", " ") not in rows}
        yield Facts({"buffers": ",".join(map(str, self.buffers))})
        yield Table(("quantity", "value", "kind"), [(name, x, x.kind) for name, x in rows.items()])
        relays = list(zip(itertools.count(1), self.buffers, self.labels))
        yield Table(("relay", "slots", "state"), relays)
        yield _standing(self.optimal, self.method, self.required is not None)
        yield from self.notes

    def to_json(self) -> dict[str, Json]:
        truth = {"true_capacity": self.true_capacity, "true_mean_delay": self.true_mean_delay}
        truth |= self.required or {}
        details = {name: x.named("value").to_json() for name, x in truth.items() if x is not None}
        return super().to_json() | {"details": details}


@dataclass(frozen=True)
class FrontPoint:
    buffers: Buffers
    capacity: Value
    mean_delay: Value


@dataclass(frozen=True, repr=False)
class ParetoFront(Result):
    """The allocations that no other beats in both capacity and mean delay.

    Attributes
    ----------
    points
        By rising delay. Each has `buffers`, `capacity` and `mean_delay`.
    optimal
        True only if the front is proved complete by `method`.
    method
        "rbie", "dbie" or "exact".
    kind
        "exact", "certified" or "approximate", as in `Value`.

    Examples
    --------
    >>> pareto_front([0.5, 0.5], total=3).points[-1].buffers
    (3,)
    """

    points: tuple[FrontPoint, ...]
    optimal: bool
    method: str
    kind: Kind

    def blocks(self) -> Iterator[Block]:
        rows = [(",".join(map(str, x.buffers)), x.capacity, x.mean_delay) for x in self.points]
        yield Table(("buffers", "capacity", "mean delay"), rows)
        yield Facts({"kind": self.kind})
        yield _standing(self.optimal, self.method)


def _standing(optimal: bool, method: str, has_condition: bool = False) -> str:
    rival = "allocation that meets the condition" if has_condition else "allocation"
    found = f"No other {rival} is better" if optimal else "This is the best that the search found"
    if method == "exact":
        return f"{found} on the true line{'; that is proved' if optimal else ', with no proof'}."
    proof = (
        "That is proved for the estimate, not for the true line" if optimal else "It has no proof"
    )
    return f"{found} according to the estimate {NAMES[method]}. {proof}."


def allocate(
    line: Line | Parameters,
    *,
    total: Count | None = None,
    min_capacity: Number | None = None,
    method: str | None = None,
    require: ClaimLike | Iterable[ClaimLike] = (),
) -> Allocation:
    """Choose the buffer sizes for a line's links.

    With `total` alone: the most capacity from that many slots. With `min_capacity` alone: the
    fewest slots that reach it. With both: the least mean delay that reaches it within the total.

    Parameters
    ----------
    line : Line or list
        A line, whose own buffer sizes are ignored, or the erasure probabilities of its links.
    total : int, optional
        The most slots in all the buffers together.
    min_capacity : number, optional
        The capacity to reach.
    method : {"rbie", "dbie", "exact"}
        What scores an allocation: one of the paper's two estimates, or the true line. The
        estimates are quick, but too hopeful on long lines. By default "rbie", or with a condition
        "exact".
    require : str, SymPy relation or list of them
        Conditions on any quantities of the true line, such as "prob(delay > 40) <= 0.01". Only
        allocations that are proved to meet them count. With no other goal: the fewest slots.

    Returns
    -------
    Allocation
        It also holds the true capacity and delay, and says whether they meet the target.

    Raises
    ------
    InputError
        If the goal is out of reach, or an estimate is asked of links with memory.
    LimitError
        If, with a condition, there are too many allocations to try.

    Examples
    --------
    >>> found = allocate([0.3, 0.5, 0.5, 0.2], total=30)
    >>> found.buffers, found.true_capacity
    ((5, 21, 4), 0.48731291 (certified))
    """
    is_list = isinstance(require, Iterable) and not isinstance(require, str)
    required = list(require) if is_list else [] if require is None else [require]
    if required and method in NAMES:
        raise InputError("a condition is judged on the true line, so it takes no estimate")
    usual = "exact" if required else "rbie"
    scorer = _scorer(line, usual if method is None else method)
    if total is None and min_capacity is None and not required:
        raise InputError("give a total of slots (--total), a capacity (--min-capacity), or both")
    slots = None if total is None else _read_total(scorer, total)
    target = None if min_capacity is None else _read_target(min_capacity)
    if required:
        sizes, proved, values = conditions.reach(scorer, required, slots, target)
        rate, wait = scorer.measures(sizes, goals.DIGITS)
    else:
        with outer_task(SCORED):
            (sizes, proved, rate, wait), values = goals.reach(scorer, slots, target), None
    chosen, notes = (
        scorer.line.with_buffers(sizes),
        [IGNORED_SIZES] * (max(scorer.line.buffers) > 1),
    )
    true_rate, true_wait = (rate, wait) if scorer.method == "exact" else _truth(chosen, notes)
    meets = None
    if target is not None and true_rate is not None:
        meets = bool(required) or _meets(true_rate, target, notes)
    labels = _labels(chosen, scorer.method)
    truth = true_rate, true_wait, meets, tuple(notes), values
    return Allocation(sizes, rate, wait, proved, labels, scorer.method, rate.kind, *truth)


def pareto_front(line: Line | Parameters, *, total: Count, method: str = "rbie") -> ParetoFront:
    """The trade between capacity and mean delay over allocations of at most `total` slots.

    Parameters
    ----------
    line, total, method
        As for `allocate`.

    Returns
    -------
    ParetoFront

    Examples
    --------
    >>> [point.buffers for point in pareto_front([0.5, 0.5], total=3).points]
    [(1,), (2,), (3,)]
    """
    scorer = _scorer(line, method)
    with outer_task(SCORED):
        scores, proved = search.front(scorer, _read_total(scorer, total))
    points = [FrontPoint(x.buffers, *scorer.measures(x.buffers, goals.DIGITS)) for x in scores]
    return ParetoFront(tuple(points), proved, scorer.method, points[0].capacity.kind)


def _scorer(line: Line | Parameters, method: str) -> Scorer:
    line = line if isinstance(line, Line) else Line.of_links(erasures=line)
    line.require_numbers("allocation")
    line.require_named_rules("allocation")
    line.require_lossless("allocation")
    line.require_deliveries()
    if any(0 < x < 1e-100 for p in line.speeds for x in (p, 1 - p)):
        raise LimitError("allocation needs probabilities of at least 1e-100, or 0")
    method = read_choice(method, "the method", ["exact", *NAMES])
    if method in NAMES:
        advice = ".\nUse --method exact, which compares allocations on the true line."
        line.require_memoryless(f"the estimate {NAMES[method]}", advice)
    return Scorer(line, method)


def _read_total(scorer: Scorer, total: Count) -> int:
    return read_count(total, "the total of slots", least=scorer.relays, most=goals.MAX_SLOTS)


def _read_target(min_capacity: Number) -> fmpq:
    target = to_fmpq(read_number(min_capacity, "the least capacity"))
    if target < 0:
        raise InputError(f"the least capacity is {min_capacity}; it cannot be negative")
    return target


def _truth(line: Line, notes: list[str]) -> list[Value | None]:
    found: list[Value | None] = []
    for name, measure in (("capacity", capacity), ("mean delay", mean_delay)):
        try:
            with share_of_limit(_SHARE):
                found.append(measure(line, digits=_TRUE_DIGITS, approximate=True))
        except OutOfTime:
            raise
        except (LimitError, ConvergenceError) as error:
            found.append(None)
            notes.append(f"The true {name} is not known: {error.cause}.")
    return found


def _meets(rate: Value, target: fmpq, notes: list[str]) -> bool | None:
    known = likely_interval(rate)
    if known.lower >= target:
        return True
    if known.upper >= target:
        notes.append("The true capacity is too close to the target to tell whether it is met.")
        return None
    notes.append(
        f"The true line misses the target: it carries only {rate.text}. To allocate by the true "
        "line, use --method exact."
    )
    return False


def _labels(line: Line, method: str) -> tuple[str, ...]:
    found = (
        occupancy(line, digits=2 if line.state_count > _LONG else 3, approximate=True)
        if method == "exact"
        else estimate(line, method=method, digits=6)
    )
    pairs = zip(map(as_fmpq, found.blocking), map(as_fmpq, found.starvation[1:]), strict=False)
    return tuple(
        "congested"
        if full > _LOPSIDED * empty
        else "starved"
        if empty > _LOPSIDED * full
        else "balanced"
        for full, empty in pairs
    )
