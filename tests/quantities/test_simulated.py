"""The simulator's intervals for any quantity, against the exact values."""

import json

import pytest

from symline import InputError, Line, compute, simulate

TEXTS = ["wip", "var(total)", "cov(n1, n2)", "prob(n1 > n2)", "blocking1", "starvation2"]
TEXTS += ["capacity - wip/20", "max(mean_delay, m1)", "mean(1/(1 + total))"]


@pytest.mark.parametrize(
    "line",
    [
        Line("1/2,1/3,1/4", [2, 2]),
        Line(rates="1,2,3/2", buffers=[2, 1]),
        Line("1/2,1/3,1/4", [2, 2], burst=3),
        Line(rates="1,2,3/2", buffers=[2, 1], blocking="after"),
    ],
)
def test_intervals_hold_the_truth_as_often_as_they_say(line):
    truths, misses = compute(line, TEXTS), []
    for seed in range(3):
        run = simulate(line, epochs=1e5, seed=seed, quantity=TEXTS)
        for text in TEXTS:
            reach = float(run.values[text].error)
            misses.append(abs(float(run.values[text]) - float(truths[text])) / reach)
            assert reach < 0.06 * (1 + abs(float(truths[text])))
    assert max(misses) < 2 and 0.15 < sum(misses) / len(misses) < 0.6


def test_the_command_gives_each_text_its_interval(cli):
    found = json.loads(
        cli('simulate -e 1/2 -m 1 --epochs 1e5 --seed 1 --quantity "wip,var(n1)" --json').out
    )
    low, high = map(float, found["intervals"]["var(n1)"])
    assert list(found["values"]) == ["wip", "var(n1)"] and low < 2 / 9 < high


def test_an_event_never_seen_is_not_called_impossible():
    run = simulate(Line("9/10,1/10", [9]), epochs=1e5, seed=1, quantity="prob(n1 == m1)")
    assert float(run.intervals["prob(n1 == m1)"][1]) > 0 and "rare events" in run.warnings[-1]


@pytest.mark.parametrize("text", ["upper_bound", "rbie", "capacity(1,1)", "blocking7"])
def test_what_a_run_cannot_see_is_refused(text):
    with pytest.raises(InputError, match=r"does not see|no link 7"):
        simulate(Line("1/2", [2, 2]), epochs=1e3, quantity=text)
