"""Limits and interrupts in proofs."""

import itertools
import re
import signal
import sys
import threading

import pytest

import symline
from symline import LimitError, Line
from symline.proofs import arithmetic, smt


def test_a_verdict_short_of_time_says_how_to_get_more():
    line = Line(rates="a,b,c", buffers=[2, 2], blocking="after")
    with symline.limits(seconds=0.5):
        evidence = symline.verify(line, "reversal")["reversal"].evidence
    assert "(limit 0.005); raise --max-seconds" in evidence and "gets 1/100" in evidence
    needed = float(re.search(r"needs about ([\d.]+) s", evidence)[1])
    with symline.limits(seconds=max(101 * needed, 300)):
        assert "limit" not in symline.verify(line, "reversal")["reversal"].evidence


def test_each_share_is_named():
    found = symline.verify(Line("1/2", [30] * 6), "theorem-1")["theorem-1"]
    assert found.verdict == "undecided" and "raise --max-gigabytes" in found.evidence
    with symline.limits(seconds=1e-3):
        found = symline.verify(Line("1/2", [9] * 3), "theorem-1")["theorem-1"]
    assert "raise --max-seconds" in found.evidence and "gets 1/10;" in found.evidence
    with symline.limits(seconds=20):
        evidence = symline.prove("capacity < 1 - e1", Line(buffers=[10, 10])).evidence
    assert "(limit 2); raise --max-seconds" in evidence and "gets 1/10;" in evidence


@pytest.mark.parametrize(
    ("claim", "line"),
    [
        ("((((e1+e2+1)**100)**100)**100) > 0", None),
        ("((((e1+e2+1)**100)**100)**100) > 0", Line(buffers=[1])),
        ("((x**100)**100)**100 > 0", None),
        ("(((capacity + 1)**100)**100)**100 > 0", Line("e", [1])),
        ("2**(9**(9**9)) > x", None),
        ("(((2**100)**100)**100)**100 > 0", None),
    ],
)
def test_nested_powers_are_refused_before_they_grow(claim, line, monkeypatch):
    guarded = arithmetic.guarded

    def small(combine, a, b, *limit):
        assert a.terms < 6000 and arithmetic.bits_of(a) < 1_100_000
        return guarded(combine, a, b, *limit)

    monkeypatch.setattr(arithmetic, "guarded", small)
    with pytest.raises(LimitError, match="try lower powers"):
        symline.prove(claim, line)


def test_moderate_powers_are_still_proved():
    assert symline.prove("((x + 1)**20)**20 > 1").verdict == "proved"
    assert symline.prove("((2**100)**100)**100 > 0").verdict == "proved"


def pigeons(holes):
    """One pigeon too many, which takes a solver ages to see."""
    birds, places = range(holes + 1), range(holes)
    script = [f"(declare-const p{i}_{j} Bool)" for i in birds for j in places]
    script += [f"(assert (or {' '.join(f'p{i}_{j}' for j in places)}))" for i in birds]
    pairs = itertools.product(itertools.combinations(birds, 2), places)
    return "".join(script + [f"(assert (not (and p{a}_{j} p{b}_{j})))" for (a, b), j in pairs])


def z3_has_stopped():
    threads = [x for x in threading.enumerate() if x.name.startswith("symline-z3")]
    for thread in threads:
        thread.join(120)
    return not any(thread.is_alive() for thread in threads)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
@pytest.mark.parametrize("delay", [0.01, 0.1, 0.5])
def test_pythons_handler_gets_every_interrupt_and_z3_stops(delay):
    class Pressed(BaseException):
        pass

    def handler(*_):
        raise Pressed

    script, before = pigeons(25), signal.signal(signal.SIGINT, handler)
    main = threading.main_thread().ident
    try:
        with pytest.raises(Pressed):
            threading.Timer(delay, signal.pthread_kill, (main, signal.SIGINT)).start()
            smt.ask(script, 900)
    finally:
        signal.signal(signal.SIGINT, before)
    assert z3_has_stopped()
    assert smt.ask(pigeons(3), 60).status == "unsat"


def test_the_total_time_stops_z3():
    with pytest.raises(LimitError, match="ran past"), symline.limits(total_seconds=0.2):
        smt.ask(pigeons(25), 900)
    assert z3_has_stopped()
