"""What is built on the chain, and the shortcuts past it, on lines with failures or servers."""

import itertools
from fractions import Fraction

import pytest
from rule_oracle import long_run

import symline
from symline import InputError, Line
from symline.algebra.numbers import INTERVALS
from symline.chain.rules import build_chain
from symline.measures.proved_bounds import known_capacity
from symline.measures.rewards import deliveries
from symline.solvers.unproved import approximate_means

SLOTTED, RATES = {"erasures": "1/4,0,1/3", "buffers": "2,1"}, {"rates": "1,2,1", "buffers": "2,2"}
FAILING = {"failure": "1/10,1/5,-", "repair": "1/2"}
LINES = {
    "working": Line(**SLOTTED, **FAILING),
    "always": Line(**SLOTTED, **FAILING, fails="always"),
    "transfer line": Line(0, "2,1", failure="1/10,1/5,1/4", repair="1/2", update="parallel"),
    "bursty": Line(**SLOTTED, **FAILING, burst="3,-,-"),
    "holding": Line(**RATES, **FAILING, blocking="after", fails="always,working,-"),
    "servers": Line(**RATES, servers="2,1,2"),
    "servers holding": Line(**RATES, servers=2, blocking="after", erlang="1,1,2"),
    "servers dropping": Line(**RATES, servers=2, blocking="before,drop,-", **FAILING),
}
every_line = pytest.mark.parametrize("line", LINES.values(), ids=LINES)


def true(line):
    return long_run(line)["capacity"]


def with_last(line, value):
    form = "rates" if line.continuous else "erasures"
    return Line(**(line.keywords | {form: [*line.keywords[form][:-1], value]}))


@every_line
def test_slopes_series_and_code(line):
    at, tiny = Fraction(1, 3), Fraction(1, 10**5)
    slope = (true(with_last(line, at + tiny)) - true(with_last(line, at - tiny))) / (2 * tiny)
    found = symline.sensitivity(with_last(line, at), digits=8)
    assert float(found.gradient[-1]) == pytest.approx(slope, abs=1e-7)
    larger = with_last(line, at).with_buffers([line.buffers[0], line.buffers[1] + 1])
    gain = true(larger) - true(with_last(line, at))
    assert float(found.slot_gains[-1]) == pytest.approx(gain, abs=1e-7)
    terms = symline.series(with_last(line, "x"), at=at, order=1).coefficients
    assert float(terms[1]) == pytest.approx(slope, abs=1e-7)


def test_code_does_not_take_a_machine_for_a_perfect_link():
    free, scope = Line("e", 1, failure="1/10", repair="1/2", fails="always"), {}
    exec(symline.export(free, format="python", quantity="mean_delay").text, scope)  # noqa: S102
    found = long_run(free.subs({"e": 0}))
    assert scope["mean_delay"](0.0) == pytest.approx(found["held"] / found["capacity"])


@every_line
def test_a_reports_bounds_hold(line):
    values = {name: float(x) for name, x in symline.report(line).values.items()}
    assert values["capacity"] == pytest.approx(true(line)) and not {"rbie", "dbie"} & set(values)
    assert values.get("lower_bound", 0) <= true(line) <= values.get("upper_bound", 9)
    assert ("lower_bound" in values) == (line == LINES["always"])
    each = [c * x.speed for c, x in zip(line.servers or [1] * 3, line.links, strict=True)]
    assert true(line) < values["min_cut"] == float(min(each))


@every_line
def test_no_theorem_is_put_to_a_line_that_it_does_not_cover(line):
    claims = ["theorem-1", "theorem-2", "reversal", "monotone", "flow-identity", "norm-bound"]
    verdicts = [x.verdict for x in symline.verify(line, claims=claims).claims]
    assert "refuted" not in verdicts and verdicts[-2:] == ["not-applicable"] * 2
    assert (verdicts[1] == "not-applicable") == (line != LINES["always"])


@pytest.mark.parametrize("name", ["working", "transfer line", "servers"])
def test_allocation_finds_the_best(name):
    line = LINES[name]
    sizes = [x for x in itertools.product(range(1, 4), repeat=2) if sum(x) <= 4]
    best = max(sizes, key=lambda x: true(line.with_buffers(x)))
    found = symline.allocate(line, total=4, method="exact")
    assert found.buffers == best and found.optimal
    with pytest.raises(InputError, match="the min-cut, "):
        symline.allocate(line, min_capacity=min(line.limits), method="exact")
    with pytest.raises(InputError, match=" assumes "):
        symline.allocate(line, total=4, method="rbie")


LONGER = {"buffers": 2, "hops": 5}


@pytest.mark.parametrize(
    "line",
    [
        Line("1/4", **LONGER, failure="1/10,-,1/20,-,1/10", repair="1/2"),
        Line(0, **LONGER, failure="1/10", repair="1/2", update="parallel"),
        Line("1/4", **LONGER, blocking="before,drop,before,drop,-"),
        Line(rates=1, **LONGER, failure="1/10", repair=1, fails="always", blocking="drop"),
        Line(rates=1, **LONGER, servers="1,2,2,1,2", blocking="before,after,before,drop,-"),
    ],
    ids=["failures", "transfer line", "drops", "failures while idle", "servers"],
)
def test_trains_agree_with_full_vectors(line):
    chain = build_chain(line)
    flow = deliveries(chain, line)
    known = known_capacity(line, flow, line.all_block)
    [found] = approximate_means(chain, flow.rewards, lambda x: [flow.mean(x, INTERVALS)], 6, known)
    assert abs(float(found) - float(symline.capacity(line, digits=12))) <= found.error < 1e-5


def test_trains_find_the_current_of_the_parallel_exclusion_process():
    """With (1 − α)(1 − β) = 1 − p, it is α(p − α)/(p − α²) at any length."""
    line = Line(success="1/4,3/4,...,2/3", buffers=1, hops=30, update="parallel")
    found = symline.capacity(line, digits=6, approximate=True)
    assert abs(float(found) - 2 / 11) <= found.error < 1e-5


def test_slopes_under_the_parallel_update_need_no_formula():
    line, tiny = Line("1/2,1/3,1/4,1/3", 6, update="parallel"), Fraction(1, 10**9)
    ends = [symline.capacity(with_last(line, Fraction(1, 3) + x), digits=25) for x in (tiny, -tiny)]
    with symline.limits(seconds=10):
        found = symline.sensitivity(line, digits=8, slots=False).gradient[-1]
    assert float(found) == pytest.approx(float((ends[0] - ends[1]) / (2 * tiny)), rel=1e-7)


@pytest.mark.parametrize("rule", [{"update": "parallel"}, {"blocking": "before,drop,before,..."}])
def test_a_refusal_advises_no_estimate_that_would_refuse_too(rule):
    with pytest.raises(symline.LimitError) as refusal:
        symline.capacity(Line("1/4", 10**4, hops=9, **rule), digits=10)
    assert "estimate" not in str(refusal.value)
