"""Questions for an SMT solver, written as SMT-LIB text so that any solver can be asked again."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any, Literal

import sympy
from flint import fmpz_mpoly

from symline.algebra.ranges import Range
from symline.base.budget import check_total_time, current_limits
from symline.proofs.setting import Difference
from symline.proofs.verdicts import Point

_BRIEF_SECONDS = 3
_POLL_SECONDS = 0.05
"""Short enough that Ctrl-C seems to act at once."""
_MOST_TERMS = 300
_MOST_DEGREE = 40


@dataclass(frozen=True)
class Answer:
    status: Literal["sat", "unsat", "unknown"]
    values: dict[str, sympy.Rational]
    """If satisfiable: the unknowns by name, an irrational one rounded, and truth as 1 or 0."""


def ask(script: str, seconds: float) -> Answer:
    """Whether the script's assertions can all hold, by Z3.

    Z3's own handler loses some presses of Ctrl-C, and its Python wrappers swallow or garble others.
    So all of Z3 stays in other threads, which no KeyboardInterrupt reaches.
    """
    milliseconds = int(1000 * min(seconds, current_limits().seconds, 1e6)) + 1
    outcomes, unwanted = SimpleQueue[Answer | Exception](), Event()

    def work() -> None:
        try:
            outcomes.put(_supervised(script, milliseconds, unwanted))
        except Exception as error:
            outcomes.put(error)

    try:
        Thread(target=work, name="symline-z3").start()
        while True:
            check_total_time()
            try:
                outcome = outcomes.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            if isinstance(outcome, Exception):
                raise outcome
            return outcome
    finally:
        unwanted.set()


def _supervised(script: str, milliseconds: int, unwanted: Event) -> Answer:
    import z3

    context = z3.Context()
    with ThreadPoolExecutor(1, "symline-z3") as pool:
        job = pool.submit(_solved, script, milliseconds, context)
        while not wait([job], _POLL_SECONDS).done:
            # Again and again, since Z3 forgets a request that comes before its search starts.
            if unwanted.is_set():
                context.interrupt()
    return job.result()


def _solved(script: str, milliseconds: int, context: Any) -> Answer:
    import z3

    solver = z3.Solver(ctx=context)
    solver.set(timeout=milliseconds, ctrl_c=False)
    solver.from_string(script)
    status = solver.check()
    if status != z3.sat:
        return Answer("unsat" if status == z3.unsat else "unknown", {})
    model, values = solver.model(), {}
    for unknown in (x for x in model.decls() if x.arity() == 0):
        value = model[unknown]
        value = value.approx(40) if z3.is_algebraic_value(value) else value
        if z3.is_bool(value):
            values[unknown.name()] = sympy.Integer(int(z3.is_true(value)))
        elif z3.is_int_value(value) or z3.is_rational_value(value):
            values[unknown.name()] = sympy.Rational(value.as_string())
    return Answer("sat", values)


def applied(operation: str, operands: Iterable[object], neutral: str = "") -> str:
    """(operation a b …), where no operands give `neutral` and a single one stands alone."""
    items = list(map(str, operands))
    if len(items) > 1:
        return f"({operation} {' '.join(items)})"
    return items[0] if items else neutral


def numeral(number: int) -> str:
    return str(number) if number >= 0 else f"(- {-number})"


def find_point(
    ranges: Mapping[sympy.Symbol, Range], statements: Sequence[Difference]
) -> tuple[str, Point | None]:
    """Ask, briefly, for values at which all the formulas hold. Large ones are not even tried."""
    polynomials = [p for x in statements for p in (x.amount.numerator, x.amount.denominator)]
    if any(len(p) > _MOST_TERMS or p.total_degree() > _MOST_DEGREE for p in polynomials):
        return "unknown", None
    names = [f"x{i}" for i in range(len(ranges))]
    facts = [x for name, r in zip(names, ranges.values(), strict=True) for x in _ends(name, r)]
    facts += [_statement(x, names) for x in statements]
    script = "".join(f"(declare-const {name} Real)" for name in names)
    script += "".join(f"(assert {fact})" for fact in facts)
    answer = ask(script, _BRIEF_SECONDS)
    # Real arithmetic is decidable, so whole numbers come in only where they matter.
    whole = [name for name, r in zip(names, ranges.values(), strict=True) if r.whole]
    if any(not answer.values.get(name, sympy.S.One).is_Integer for name in whole):
        answer = ask(script + "".join(f"(assert (is_int {x}))" for x in whole), _BRIEF_SECONDS)
    if answer.status != "sat":
        return answer.status, None
    values = (answer.values.get(name, sympy.S.Zero) for name in names)
    return "sat", dict(zip(ranges, values, strict=True))


def _ends(name: str, values: Range) -> Iterable[str]:
    for sign, end, closed in (
        (">", values.low, values.has_low),
        ("<", values.high, values.has_high),
    ):
        if end.is_finite:
            yield f"({sign}{'=' if closed else ''} (* {end.q} {name}) {numeral(end.p)})"


def _statement(x: Difference, names: Sequence[str]) -> str:
    top, bottom = (_polynomial(p, names) for p in (x.amount.numerator, x.amount.denominator))
    if x.relation in ("==", "!="):
        return f"(and (distinct {bottom} 0) ({'=' if x.relation == '==' else 'distinct'} {top} 0))"
    same = f"(and (> {bottom} 0) ({x.relation} {top} 0))"
    return f"(or {same} (and (< {bottom} 0) ({x.relation} 0 {top})))"


def _polynomial(polynomial: fmpz_mpoly, names: Sequence[str]) -> str:
    terms = (
        [numeral(c), *(name for name, k in zip(names, powers, strict=True) for _ in range(k))]
        for powers, c in polynomial.terms()
    )
    return applied("+", (applied("*", factors) for factors in terms), "0")
