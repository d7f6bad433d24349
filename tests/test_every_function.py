"""No public function answers for a line with memory as if it had none, or takes a non-line."""

import inspect

import pytest

import symline
from symline import InputError, Line

LINES = {
    "bursty": Line("1/4", [1], burst=5),
    "bursty, three hops": Line("1/4,1/3,1/5", [1, 2], burst=[5, None, 3]),
    "after service": Line(rates="1,2,3", buffers=[1, 2], blocking="after"),
}
ARGUMENTS = {
    "allocate": {"total": 5},
    "coupled_run": {"epochs": 200, "seed": 1},
    "delay": {"upto": 4},
    "export": {"format": "prism"},
    "pareto_front": {"total": 4},
    "readable": {"value": symline.Value.exact(1)},
    "simulate": {"epochs": 2000, "seed": 1},
    "transfer": {"packets": 2},
    "transient": {"epochs": 4},
    "verify": {"claims": ["ergodic"]},
    "prove": {"claim": "capacity < 0"},
}
FUNCTIONS = [
    name
    for name in symline.__all__
    if inspect.isfunction(x := getattr(symline, name)) and "line" in inspect.signature(x).parameters
]


def call(name, line):
    if name == "series" and isinstance(line, Line):
        line = line.with_speed(0, line.speeds[0] + line.fresh_symbol("x"))
    if name == "family" and isinstance(line, Line):
        line = line.with_buffers([*line.buffers[:-1], "n"])
    if name == "compute":
        return str(symline.compute(line, "wip"))
    found = getattr(symline, name)(line=line, **ARGUMENTS.get(name, {}))
    return list(found) if name == "state_graph" else str(found)


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"readable"}))
def test_memory_changes_the_answer_or_is_refused(name, kind):
    line = LINES[kind]
    try:
        found = call(name, line)
    except InputError as refusal:
        assert any(word in str(refusal) for word in ("memory", "after service", "discrete time"))
    else:
        assert found != call(name, line.memoryless().with_blocking("before"))


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"allocate", "pareto_front"}))
def test_anything_but_a_line_is_refused(name):
    """The two that choose buffers also take a list of erasures."""
    with pytest.raises(InputError, match=f"{name} needs a Line.*but got"):
        call(name, [0.5, 0.5])
