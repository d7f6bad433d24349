import pickle
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

from symline import InputError, LimitError, Line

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
        ({"erasures": "0.5,0.5,0.5", "buffers": 1}, "--hops 3"),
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
