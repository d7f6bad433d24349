import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from symline import InputError, LimitError, Line, Link

TENTH = sympy.Rational(1, 10)


@pytest.mark.parametrize(
    "value",
    [
        *("0.1", " 1/10 ", "1e-1", ".1", "0.2/2", 0.1, Fraction(1, 10), Decimal("0.1"), TENTH),
        *(np.float64(0.1), np.float32(0.1), mpmath.mpf("0.1"), sympy.Float("0.1", 40)),
        np.array(0.1),
    ],
    ids=repr,
)
def test_every_spelling_of_a_tenth_is_exact(value):
    assert Line(value, [1]).erasures == (TENTH, TENTH)


def test_descriptions_of_one_line_agree():
    line = Line("1/4", "5,5")
    assert line == Line(success=[0.75] * 3, buffers=np.array([5, 5]))
    assert line == Line("0.25", "5.0", hops=3) == pickle.loads(pickle.dumps(line))
    assert Line(rates="3,6", step="1/8", buffers=1).erasures == (sympy.S(5) / 8, sympy.S(1) / 4)


def test_symbols_can_be_shared_mixed_and_replaced():
    line = Line("x,1/2,x", [1, 2])
    assert line.symbols == (sympy.Symbol("x"),)
    assert line.subs({"x": "0.1"}) == Line("0.1,0.5,0.1", [1, 2])
    assert line.reversed() == Line("x,1/2,x", [2, 1])
    assert [str(x) for x in Line(buffers=[1, 1]).symbols] == ["e1", "e2", "e3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"erasures": "0.5,1.2", "buffers": 1}, r"link 2 is '1.2'.*between 0 and 1"),
        ({"erasures": [0.5, float("nan")], "buffers": 1}, "link 2 is nan"),
        ({"erasures": "nan", "buffers": 1}, "'nan'"),
        ({"erasures": "1/0", "buffers": 1}, "divides by zero"),
        ({"erasures": "__import__('os')", "buffers": 1}, "must be a decimal"),
        ({"erasures": True, "buffers": 1}, "is True"),
        ({"erasures": sympy.sqrt(sympy.Symbol("x")), "buffers": 1}, "polynomial"),
        ({"erasures": {0.1, 0.2}, "buffers": 1}, "list in order"),
        ({"erasures": "0.5", "buffers": "1,0"}, "relay 2 is '0'.*at least 1"),
        ({"erasures": "0.5", "buffers": [2.5]}, "is 2.5.*whole"),
        ({"erasures": "0.5,0.5", "buffers": "1,1"}, "2 links need.*got 2"),
        ({"erasures": "0.5,0.5,0.5,0.5", "buffers": "1,1"}, "3 relays, but got 2"),
        ({"erasures": "0.5,0.5", "buffers": 1, "hops": 3}, "3 hops need 3"),
        ({"erasures": "0.5", "success": "0.5", "buffers": 1}, "only one"),
        ({"rates": "3,1", "step": "0.5", "buffers": 1}, "at most 1"),
        ({"rates": "-1", "buffers": 1}, "negative"),
        ({"erasures": "0.5"}, "buffers are missing"),
    ],
)
def test_bad_input_names_the_value_and_the_rule(arguments, message):
    with pytest.raises(InputError, match=message):
        Line(**arguments)


@pytest.mark.parametrize("value", ["1e-999999999", "0." + "1" * 5000, mpmath.mpf("1e-999999999")])
def test_endless_numbers_are_refused(value):
    with pytest.raises(LimitError, match="1000 digits"):
        Line(value, [1])


X, Y = sympy.symbols("x y")
COXIAN = Link.service([1, 0], [[-2, "0.2"], [0, -2]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"erasures": 2 + X}, "is x \\+ 2; a probability.*no value of x"),
        ({"erasures": X**2 - X + 2}, "a probability"),
        ({"success": -1 - X * Y}, "a probability"),
        ({"rates": -1 - X}, "cannot be negative"),
        ({"rates": 3 + X, "step": "1/2"}, "at most 1"),
        ({"erasures": "1/4", "burst": "0.5"}, "burst length of link 1 is '0.5'.*at least 1"),
        ({"erasures": "0.1,0.9", "burst": 5}, r"link 2 is 5.*at least e/\(1 - e\) = 9"),
        ({"erasures": 1, "burst": 5}, "never ends"),
        ({"erasures": "1/4", "burst": "2,3,4"}, "2 hops need 1 or 2 values for burst"),
        ({"rates": 1, "burst": 5}, "burst is 5.*erasures"),
        ({"erasures": "1/4", "erlang": 2}, "erlang is 2.*need rates"),
        ({"rates": 1, "erlang": "1.5"}, "Erlang phases of link 1 is '1.5'.*whole"),
        ({"rates": 1, "step": "1/2", "erlang": 3}, "is 3.*at most 1"),
        ({"rates": 1, "blocking": "during"}, "'during'.*before, after"),
        ({"erasures": "1/4", "blocking": "after"}, "continuous time"),
        ({"gilbert": "0.1,0.2,0.3"}, "four values"),
        ({"gilbert": "0.1,0.2,0,1.5"}, "EB in the Gilbert channel of link 1 is '1.5'"),
        ({"gilbert": "0,0,0,1"}, "never changes"),
        ({"gilbert": "0.1,0.2,0,1", "erasures": "1/4"}, "only one of"),
        ({"erasures": [COXIAN, "1/4"]}, "link 1 hold rates"),
        ({"rates": [COXIAN, 1], "erlang": 2}, "link 1 has matrices of its own"),
    ],
)
def test_impossible_links_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Line(buffers=[1], **arguments)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Link([["0.5"]], [["0.4"]]), "row 1 of quiet \\+ moving adds up to 9/10"),
        (lambda: Link([["1.5"]], [["-0.5"]]), "weight -1/2; a probability cannot be negative"),
        (lambda: Link([[0, 1], [1]], [[0]]), "row 2 of quiet must have 2 entries"),
        (lambda: Link([[0, 0], [0, 1]], [[1, 0], [0, 0]]), "never changes"),
        (lambda: Link([[0]], [[1]], runs="often"), "runs is 'often'"),
        (lambda: Link.channel([[1, 1], [0, 1]], erasures=[0, 1]), "row 1 of the transitions"),
        (lambda: Link.channel([[2, -1], [1, 0]], erasures=[0, 1]), "cannot be negative"),
        (lambda: Link.service([1, 1], [[-1, 1], [0, -1]]), "start adds up to 2"),
        (lambda: Link.service([1], [["0.5"]]), "row 1 of the transitions adds up to 1/2"),
    ],
)
def test_impossible_matrices_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("erasure", [2 * X, X - 2, 1 + X, X + Y, 2 + sympy.Symbol("x", real=True)])
def test_a_polynomial_that_can_be_a_probability_is_taken(erasure):
    assert Line(erasure, [1]).erasures == (erasure, erasure)


def test_memoryless_settings_give_the_plain_line():
    plain = Line("1/4", [2])
    assert Line("1/4", [2], burst="4/3") == plain == Line([Link([["1/4"]], [["3/4"]])], [2])
    assert Line(rates=1, buffers=[2], erlang=1, blocking="before,after") == Line(rates=1, buffers=2)
    for channel in ("0.3,0.2,1/4,1/4", "1/4,3/4,0,1", "0,0.1,1/4,1", "0,0,1/4,1/4"):
        line = Line(gilbert=channel, buffers=[2])
        assert line.is_memoryless and line.speeds == plain.speeds and line.state_count == 3


@pytest.mark.parametrize(
    "line",
    [
        Line("1/4,x,1/3", [2, 1], burst="L,2,-"),
        Line(gilbert=["x,1/2,0,1", "1/9,1/2,0,x"], buffers=[2]),
        Line(rates=["x", COXIAN, 2], buffers=[2, 1], erlang="3,1,2", blocking="after,before,after"),
        Line(rates="1,x", step="1/8", buffers=[2], erlang=2),
    ],
    ids=range(4),
)
def test_changes_keep_the_links(line):
    assert line == Line(**line.keywords) == pickle.loads(pickle.dumps(line))
    assert line.reversed().reversed() == line and line.reversed().links == line.links[::-1]
    assert line.with_buffers(7).links == line.links
    point = line.subs(dict.fromkeys(line.symbols, "1/5") | ({"L": 3} if line.burst else {}))
    assert point.is_numeric and point.phase_counts == line.phase_counts
    assert tuple(link.speed for link in point.links) == point.speeds == point.memoryless().speeds
    assert point.with_speed(1, 5 * TENTH).links[1].speed == 5 * TENTH


def test_the_options_reach_the_command_line(cli):
    for options, capacity in {
        "-e 1/4 --burst 5 -m 3": "171/280",
        "--gilbert 0.03,0.14,0,1 --gilbert 0.03,0.14,0,1 -m 5": "26383/36703",
        "--rates 1 --erlang 2 --blocking after -m 1,1": "1347976/2104869",
    }.items():
        assert cli(f"capacity {options} --json").json["capacity"] == capacity
