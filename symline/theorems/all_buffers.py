"""The claims that are proved for all buffer sizes at once, by Z3."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from symline.base.budget import Cost, current_limits, magnitude, require
from symline.base.progress import report_progress
from symline.model.rules import DROP
from symline.proofs.integers import Script, Unknown, every, some
from symline.proofs.shares import more_time
from symline.proofs.smt import ask
from symline.proofs.verdicts import Finding
from symline.theorems.couplings import Counts, Coupling, Side, steps

_LARGEST_TRIED = 4
_SEARCH_SECONDS = 10

_EXACT, _DROPPING = Side("the exact chain"), Side("the dropping chain", DROP)
_WIDENED = Side("the dropping chain with summed buffers", DROP, "summed")
_IMPROVED = Side("the improved line", buffers="larger", better_links=True)


@dataclass(frozen=True)
class Theorem:
    statement: str
    couplings: tuple[Coupling, ...]
    links: str = "channels"
    """Those for which the whole statement holds. Service that waits for a packet is no channel."""


THEOREMS = {
    "theorem-1": Theorem(
        "Under one channel, no relay holds less in the exact chain than in the dropping chain.",
        (Coupling(_EXACT, _DROPPING, at_each_relay=True),),
    ),
    "theorem-2": Theorem(
        "Under one channel, the exact chain has always delivered at least as much as the dropping "
        "chain, and at most as much as that chain with summed buffers. So lower bound <= capacity "
        "<= upper bound.",
        (Coupling(_EXACT, _DROPPING, at_each_relay=True), Coupling(_WIDENED, _EXACT)),
    ),
    "monotone": Theorem(
        "With larger buffers, or links that deliver whenever the old ones do, a line has always "
        "delivered at least as much. So the capacity does not fall when a buffer grows or a "
        "memoryless link improves.",
        (Coupling(_IMPROVED, Side("the original line")),),
        links="memoryless links",
    ),
}


def require_affordable(hops: int | None) -> None:
    require(Cost(1e-4 * magnitude(hops or 0) ** 3), f"a proof for {hops} hops", "no --hops")


def induction_script(names: Sequence[str], hops: int | None) -> str:
    """SMT-LIB that is unsatisfiable just if every induction step of these theorems holds."""
    script, failures = Script(), list[Unknown]()
    couplings = dict.fromkeys(x for name in names for x in THEOREMS[name].couplings)
    for k, (x, step) in enumerate(itertools.product(couplings, steps(hops)), 1):
        comment = f"{step.name.capitalize()} lets {x.ahead.name} fall behind {x.behind.name}."
        failures.append(script.define(f"failure_{k}", x.failure(script, step, f"_{k}"), comment))
    script.require(some(failures))
    heading = [
        "Induction steps for a line network, written by symline. A solver must answer unsat.",
        *(f"{name}: {THEOREMS[name].statement}" for name in names),
        "Failure k says that the order holds before a link acts, and not after it. In it, m<i>_k",
        "are buffer sizes; ahead<i>_k and behind<i>_k count the packets of two chains at relay i,",
        "or for the last i, at the destination.",
    ]
    return script.text("\n".join(heading))


def for_all_buffers(name: str, hops: int | None) -> Finding:
    couplings = THEOREMS[name].couplings
    if not all(side.is_the_chains_rule() for x in couplings for side in (x.ahead, x.behind)):
        return Finding("undecided", "the chain is not made of the link rules that the proof uses")
    questions = list(itertools.product(couplings, steps(hops)))
    for done, (coupling, step) in enumerate(questions):
        report_progress("steps of the proof", done, len(questions))
        script = Script()
        script.require(coupling.failure(script, step))
        if (status := ask(script.text(), current_limits().seconds).status) == "unknown":
            return Finding("undecided", f"Z3 did not finish in time; {more_time()}")
        if status == "sat":
            return _refutation(couplings, hops)
    lines = f"on {hops} hops and, since one link's step is enough, " if hops else ""
    evidence = (
        f"Z3 shows that no link can break the order, whatever the buffer sizes, {lines}on any "
        "number of hops; so it holds at every epoch, for every channel"
    )
    scope = f"all buffers and {THEOREMS[name].links}, any number of hops"
    return Finding("proved", evidence, scope=scope)


def _refutation(couplings: Sequence[Coupling], hops: int | None) -> Finding:
    """The state that breaks an induction step may never occur, so only a real run refutes."""
    for more, count, coupling in itertools.product(
        (2, 6, 16), [hops] if hops else (2, 3, 4), couplings
    ):
        report_progress("epochs searched for a failure", count + more)
        if found := _failing_run(coupling, count, count + more):
            return found
    return Finding("undecided", "the induction step fails, but no run was found that breaks it")


def _failing_run(coupling: Coupling, hops: int, epochs: int) -> Finding | None:
    script, fresh = Script(), itertools.count()
    m, extra = ([script.unknown(f"{x}{i}") for i in range(1, hops)] for x in ("m", "extra"))
    script.require(every([*(x >= 1 for x in m), *(x >= 0 for x in extra)]))
    script.require(every(x <= _LARGEST_TRIED for x in (*m, *extra)))

    def named(new: Unknown, old: Unknown) -> Unknown:
        if new is old:
            return old
        script.require((name := script.unknown(f"n{next(fresh)}")) == new)
        return name

    def path(side: Side) -> Iterator[Counts]:
        held, sizes = [Unknown.of(0)] * hops, side.sizes(m, extra)
        for epoch in range(epochs):
            for link in reversed(range(hops)):
                acts = some(script.unknown(x, is_truth=True) for x in _channel(side, epoch, link))
                after = map(acts.pick, side.crossed(link, held, sizes), held)
                held = list(map(named, after, held))
            yield held

    kept = map(coupling.promise, path(coupling.ahead), path(coupling.behind))
    script.require(some([~every(x) for x in kept]))
    answer = ask(script.text(), _SEARCH_SECONDS)
    return _replayed(coupling, hops, epochs, answer.values) if answer.status == "sat" else None


def _channel(side: Side, epoch: int, link: int) -> list[str]:
    """The unknowns of which one must be true for the link to deliver."""
    return [f"x{epoch}_{link}", *[f"y{epoch}_{link}"] * side.better_links]


def _replayed(
    coupling: Coupling, hops: int, epochs: int, values: Mapping[str, sympy.Rational]
) -> Finding | None:
    """Run the solver's channel through the rules on plain integers, up to the first failure."""
    m, extra = ([int(values.get(f"{x}{i}", 0)) for i in range(1, hops)] for x in ("m", "extra"))
    sides, states, rows = (coupling.ahead, coupling.behind), [[np.int64(0)] * hops] * 2, []
    for epoch in range(epochs):
        cells = []
        for k, side in enumerate(sides):
            acts = [any(map(values.get, _channel(side, epoch, link))) for link in range(hops)]
            for link in reversed(np.flatnonzero(acts).tolist()):
                states[k] = side.crossed(link, states[k], side.sizes(m, extra))
            cells.append(f"{''.join('01'[x] for x in acts)} -> {tuple(map(int, states[k]))}")
        rows.append(" and ".join(cells))
        if not all(coupling.promise(*states)):
            names = [f"{x.name} (buffers {tuple(x.sizes(m, extra))})" for x in sides]
            witness = {sympy.Symbol(f"m{i}"): sympy.Integer(x) for i, x in enumerate(m, 1)}
            evidence = (
                f"from empty buffers, {names[0]} is behind {names[1]} after {len(rows)} epochs"
            )
            title = "links that deliver -> packets at the relays and at the destination"
            return Finding(
                "refuted", evidence, witness, "\n".join([title, *rows]), scope=f"{hops} hops"
            )
    return None
