"""Allocation under a condition, against a plain search with the brute-force laws."""

import itertools
from functools import cache

import pytest
import time_oracle
from rule_oracle import long_run

from symline import InputError, LimitError, Line, allocate

LINKS = {"discrete": {"erasures": "0.3,0.5,0.4"}, "continuous": {"rates": "0.9,0.6,0.8"}}
TOTAL = 7


@cache
def table(clock):
    """Each allocation's capacity, mean delay and chance of a delay past 10."""
    found = {}
    for sizes in itertools.product(range(1, TOTAL), repeat=2):
        if sum(sizes) <= TOTAL:
            law = time_oracle.delay(line := Line(**LINKS[clock], buffers=sizes))
            found[sizes] = long_run(line)["capacity"], law.moments()[0], law.tail(10)
    return found


@pytest.mark.parametrize("clock", LINKS)
def test_each_goal_is_that_of_a_plain_search(clock):
    rows, line = table(clock), Line(**LINKS[clock], buffers=[1, 1])
    allowed = [x for x, (_, _, tail) in rows.items() if tail <= 0.12]
    carrying = [x for x in allowed if rows[x][0] >= 0.44]
    assert max(rows, key=rows.get) not in allowed and len(carrying) > 1
    for goal, expected in (
        ({"total": TOTAL}, max(allowed, key=rows.get)),
        ({"total": TOTAL, "min_capacity": 0.44}, min(carrying, key=lambda x: rows[x][1])),
        ({"min_capacity": 0.44}, min(carrying, key=lambda x: (sum(x), -rows[x][0]))),
    ):
        found = allocate(line, require="prob(delay > 10) <= 0.12", **goal)
        assert (found.buffers, found.optimal, found.method) == (expected, True, "exact")
        assert float(found.required["prob(delay > 10)"]) == pytest.approx(rows[expected][2])


def test_a_bound_that_is_met_exactly_is_decided():
    """With even links of 1/2, buffers of 2 and 3 give mean delays of 3 and 4."""
    for sign, size in (("<=", 3), ("<", 2)):
        found = allocate([0.5, 0.5], total=6, require=[f"mean(delay) {sign} 4", "m1 > 1"])
        assert (found.buffers, found.optimal) == ((size,), True)


def test_what_cannot_be_decided_leaves_the_answer_unproved():
    """With one slot, the delay and the wait for the first packet are both exponential."""
    line = Line(rates="1,1", buffers=[1])
    found = allocate(line, require="prob(delay > 1) * 2 >= prob(transfer(1) > 1)")
    assert (found.buffers, found.optimal) == ((2,), False)


def test_the_command(cli):
    found = cli('allocate -e 0.3,0.5 --total 8 --require "quantile(delay, 0.9) <= 8"')
    assert "quantile(delay, 0.9)" in found.out and "meets the condition" in found.out


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"total": 3, "require": "mean(age) < 1"}, InputError, "no allocation of up to 3"),
        ({"total": 3, "require": "wip < x"}, InputError, "neither a quantity"),
        ({"total": 3, "require": "rbie > 0"}, InputError, "true line"),
        ({"total": 3, "require": "wip"}, InputError, "the condition"),
        ({"total": 3, "require": "wip < 9", "method": "rbie"}, InputError, "no estimate"),
        ({"total": 900, "require": "wip < 9"}, LimitError, "every allocation"),
        ({"min_capacity": 0.6, "require": "wip < 9"}, InputError, "min-cut"),
    ],
)
def test_refusals(options, error, words):
    with pytest.raises(error, match=words):
        allocate([0.3, 0.5, 0.4], **options)
