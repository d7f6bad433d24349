"""Theorem 4: the law of the gaps that a relay passes on.

The theorem's system is built here as a plain chain on (the gap's component, the occupancy), which
shares nothing with the map Υ. The two are compared on numbers, and then as formulas.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from flint import fmpq

from symline.algebra.decimals import to_fmpq
from symline.algebra.elimination import back_substituted, eliminated
from symline.algebra.ratio import Ratio
from symline.base.budget import current_limits
from symline.base.progress import report_progress
from symline.estimates import gaps
from symline.estimates.relay import Phases, Real
from symline.measures.throughput import capacity
from symline.model.line import Line
from symline.proofs.verdicts import Finding
from symline.values.value import Value

_MOST_SLOTS = 40
_MIXTURES = (
    (["1"], ["1/2"]),
    (["1/3", "2/3"], ["1/5", "7/10"]),
    (["1/2", "1/3", "1/6"], ["1/10", "3/5", "4/5"]),
)
_FORMULA_SHARE = 15
"""An identity is tried only if so many like it would fit in the time limit."""
_IDENTITY_COSTS = {1: (6e-6, 4), 2: (9e-3, 4), 3: (0.5, 7.5)}
"""By the number of phases: the seconds for one slot, and their power of the buffer size."""

State = tuple[int, int]
Moves = dict[State, dict[State, Real]]


@dataclass(frozen=True)
class _Tandem:
    """Gaps with the law Σ weights[l]·G(erasures[l]) feed a relay, whose receiver may refuse."""

    weights: Sequence[Real]
    erasures: Sequence[Real]
    size: int
    last: Real
    refusal: Real

    def solved(self) -> tuple[Real, list[Real]] | None:
        """The blocking, and the first terms of the law of the gaps that the receiver sees.

        None unless that law is a mixture of G(erasures[l]) and G(last), which they then fix.
        """
        states = list(itertools.product(range(self.size + 1), range(len(self.weights))))
        quiet, seen, both = (_no_moves(states) for _ in range(3))
        arrivals, blocked = dict.fromkeys(states, 0), dict.fromkeys(states, 0)
        for state in states:
            (held, phase), sent = state, 1 - self.last
            sends = [(quiet, self.last if held else 1, held)]
            if held:
                sends.append((seen, sent * self.refusal, held))
                sends.append((seen, sent * (1 - self.refusal), held - 1))
            for moves, chance, left in sends:
                arrives = chance * (1 - self.erasures[phase])
                for table in (moves, both):
                    table[state][left, phase] += chance * self.erasures[phase]
                    for following, weight in enumerate(self.weights):
                        table[state][min(left + 1, self.size), following] += arrives * weight
                arrivals[state] += arrives
                if left == self.size:
                    blocked[state] += arrives
        law = _stationary(both)

        def mean(values: dict[State, Real]) -> Real:
            return sum(law[state] * values[state] for state in states)

        # ends[s] is the chance that the next packet is seen after exactly k more quiet epochs.
        ends = rest = _applied(seen, dict.fromkeys(states, 1))
        packets, terms = mean(ends), []
        for root in (*self.erasures, self.last):
            terms.append(mean(_applied(seen, ends)) / packets)
            ends = _applied(quiet, ends)
            rest = {state: x - root * rest[state] for state, x in _applied(quiet, rest).items()}
        return None if any(rest.values()) else (mean(blocked) / mean(arrivals), terms)

    def mapped(self) -> tuple[Real, list[Real]]:
        """The same by Υ ⊗ G(last), with the relay that DbIE uses."""
        service, last = (1 - self.last) * (1 - self.refusal), self.last
        leave = tuple(1 - x for x in self.erasures)
        arrivals = Phases(tuple(self.weights), tuple(self.erasures), leave, linked=False)
        queue = gaps.solve_queue(arrivals, self.size, service, 1 - service)  # type: ignore[attr-defined]
        idle = [x * (1 - self.refusal) / queue.accepted for x in queue.idle]
        mixed = [x * (1 - last) / (z - last) for x, z in zip(idle, self.erasures, strict=True)]
        return queue.blocking, self.terms([*mixed, 1 - sum(mixed)])

    def terms(self, weights: Sequence[Real]) -> list[Real]:
        pairs = list(zip(weights, (*self.erasures, self.last), strict=True))
        return [sum(w * (1 - x) * x**k for w, x in pairs) for k in range(len(pairs))]


def _no_moves(states: Sequence[State]) -> Moves:
    return {state: defaultdict(int) for state in states}


def _applied(moves: Moves, values: dict[State, Real]) -> dict[State, Real]:
    return {
        state: sum(x * values[after] for after, x in row.items()) for state, row in moves.items()
    }


def _stationary(moves: Moves) -> dict[State, Real]:
    """Weights in proportion to the law: the first is 1, and every other state is in balance."""
    balances = _no_moves(list(moves))
    for source, row in moves.items():
        for target, chance in row.items():
            if target != source:
                balances[target][source] += chance
                balances[source][source] -= chance
    *others, first = reversed(moves)
    zero: Real = 0
    combinations = eliminated((balances[state] for state in others), others, zero)
    return back_substituted(combinations, {first: zero + 1}, zero)


@dataclass(frozen=True)
class _Formula:
    """A Ratio that mixes with integers, as the estimates' code expects of its numbers."""

    ratio: Ratio

    @staticmethod
    def _lifted(operation: Callable[[Ratio, Ratio], Any]) -> Callable[["_Formula", Real], Any]:
        def apply(a: "_Formula", b: Real) -> Any:
            own = b.ratio if isinstance(b, _Formula) else Ratio.from_sympy(b, a.ratio.symbols)
            found = operation(a.ratio, own)
            return _Formula(found) if isinstance(found, Ratio) else found

        return apply

    __add__ = __radd__ = _lifted(Ratio.__add__)
    __mul__ = __rmul__ = _lifted(Ratio.__mul__)
    __sub__, __rsub__ = _lifted(Ratio.__sub__), _lifted(lambda a, b: b - a)
    __truediv__, __rtruediv__ = _lifted(Ratio.__truediv__), _lifted(lambda a, b: b / a)
    __eq__ = _lifted(Ratio.__eq__)

    def __pow__(self, power: int) -> "_Formula":
        return _Formula(self.ratio**power)

    def __bool__(self) -> bool:
        return bool(self.ratio)


def _is_identity(size: int, phases: int) -> bool:
    symbols = sympy.symbols(f"x:{2 * phases + 1}")
    last, refusal, *others = (_Formula(Ratio.from_sympy(x, symbols)) for x in symbols)
    weights = others[phases:]
    system = _Tandem([*weights, last**0 - sum(weights)], others[:phases], size, last, refusal)
    return system.solved() == system.mapped()


def _on_numbers(sizes: Sequence[int], as_printed: bool) -> Finding:
    cases = list(itertools.product(_MIXTURES, sizes, ("2/5", "1/7"), ("1/9", "3/4")))
    for (weights, erasures), size, last, refusal in cases:
        # The printed ζ + (1 − ζ)(1 − q) is the right formula with 1 − q for q.
        used = 1 - Fraction(refusal) if as_printed else refusal
        found = gaps.upsilon(weights, erasures, size, last, used)
        system = _Tandem(
            list(map(fmpq, weights)), list(map(fmpq, erasures)), size, fmpq(last), fmpq(refusal)
        )
        blocking, terms = system.solved() or (None, None)
        said = to_fmpq(found.blocking.value)
        if blocking is not None and said != blocking:
            true, mapped = (Value.approximate(x, 5).text for x in (blocking, said))
            evidence = f"the chain's blocking probability is {true}, but the map's is {mapped}"
        elif terms != system.terms([to_fmpq(w.value) for w in found.output_weights]):
            evidence = "the chain's gap law is not the map's"
        else:
            continue
        point = {"m": size, "zeta_N": last, "q": refusal}
        point |= {f"zeta_{i}": x for i, x in enumerate(erasures, 1)}
        point |= {f"p_{i}": x for i, x in enumerate(weights, 1) if len(weights) > 1}
        witness = {sympy.Symbol(name): sympy.Rational(x) for name, x in point.items()}
        return Finding("refuted", evidence, witness, scope=f"m = {size}")
    evidence = (
        f"in {len(cases)} cases, a chain built apart has exactly the same gap law and blocking"
    )
    return Finding("checked", evidence, scope=f"m = {', '.join(map(str, sizes))}; sampled points")


def _theorem_4(line: Line, as_printed: bool) -> Finding:
    sizes = sorted(set(line.buffers))
    sampled = _on_numbers(sorted({min(size, _MOST_SLOTS) for size in sizes}), as_printed)
    allowed = current_limits().seconds / _FORMULA_SHARE
    phases = [
        k for k, (first, power) in _IDENTITY_COSTS.items() if first * sizes[-1] ** power <= allowed
    ]
    if not (sampled.held and phases) or as_printed:
        return sampled
    for done, (size, k) in enumerate(itertools.product(sizes, phases)):
        report_progress("identities of the claim checked", done, len(sizes) * len(phases))
        if not _is_identity(size, k):
            return Finding("undecided", f"the formulas differ for m = {size} and {k} phases")
    most = "one phase" if phases == [1] else f"up to {phases[-1]} phases"
    slots = f"m = {', '.join(map(str, sizes))}"
    evidence = (
        "a chain built apart has the same gap law and blocking as the map, as an identity in the "
        f"weights, the erasures and q, for {slots} and arrivals with {most}"
    )
    return Finding("proved", evidence, scope=f"{slots}; {most}")


def theorem_4(line: Line) -> Finding:
    return _theorem_4(line, as_printed=False)


def theorem_4_as_printed(line: Line) -> Finding:
    return _theorem_4(line, as_printed=True)


def alpha_as_printed(line: Line) -> Finding:
    """With geometric arrivals the idle time has the same law, so flow alone fixes α."""
    erasure, last = sympy.Rational(1, 2), sympy.Rational(1, 4)
    size = min(line.buffers[0], _MOST_SLOTS)
    alpha = gaps.upsilon([1], [erasure], size, last, 0).alpha.value
    gap = 1 / capacity(Line([erasure, last], [size]), exact=True).value
    printed = alpha / (1 - erasure) + (1 - alpha) / (1 - last)
    if printed == gap:
        return Finding("checked", "it gives the true mean gap on one two-hop line")
    witness = dict(
        zip(sympy.symbols("m zeta_1 zeta_N q"), map(sympy.S, (size, erasure, last, 0)), strict=True)
    )
    said, true = (Value.approximate(x, 5).text for x in (printed, gap))
    return Finding(
        "refuted",
        f"it gives the mean gap {said}, but the chain's is {true}",
        witness,
        scope=f"m = {size}",
    )
