"""Lines with bursts, service phases or blocking after service are never taken as plain ones."""

import io
import json
from fractions import Fraction

import pytest

import symline
from symline import InputError, Line, testing

BURSTY = Line("1/4", [2], burst=[None, "5/2"])
CHANNELS = Line(gilbert=["0.1,0.2,0,1", "0.1,0.3,0.05,0.9"], buffers=[1])
TANDEM = Line(rates="1,2,3", buffers=[1, 1], erlang="1,2,1", blocking="before,after,before")


def outcome(names, cells, value="1/2"):
    [row] = symline.check(io.StringIO(f"{names},capacity\n{cells},{value}\n")).rows
    return row


@pytest.mark.parametrize(
    ("line", "names", "cells"),
    [
        (BURSTY, "erasures,buffers,burst", "0.25,2,- 2.5"),
        (BURSTY, "erasures,buffers,Burst length", '0.25,2,"[None, 2.5]"'),
        (BURSTY, "erasures,buffers,burst1,burst2,erlang", "0.25,2,,2.5,NA"),
        (BURSTY, "e0,e1,m0,burst0,burst1", "0.25,0.25,2,NaN,5/2"),
        (Line("1/4", [2], burst=2.5), "e1,e2,m1,burst", '"0,25","0,25",2,"2,5"'),
        (CHANNELS, "gilbert,buffers", "0.1 0.2 0 1; 0.1 0.3 0.05 0.9,1"),
        (CHANNELS, "gilbert,buffers", '"[(0.1, 0.2, 0, 1), (0.1, 0.3, 0.05, 0.9)]",1'),
        (CHANNELS, "gilbert1,gilbert2,m1", '"0.1,0.2,0,1","0.1,0.3,0.05,0.9",1'),
        (TANDEM, "rates,buffers,erlang,blocking", "1 2 3,1 1,1 2 1,BBS BAS BBS"),
        (TANDEM, "rates,buffers,erlang2,blocking2", "1 2 3,1 1,2,After service"),
        # This column is a result of the other code, and no rule.
        (Line(rates="1,2", buffers=1), "rates,buffers,blocking", "1 2,1,0.3333"),
    ],
    ids=range(11),
)
def test_columns_for_the_options_of_a_link(line, names, cells):
    assert outcome(names, cells).reference == symline.capacity(line)


def test_null_in_json_and_none_in_python_leave_a_link_memoryless():
    rows = [{"erasures": 0.25, "buffers": 2, "burst": [None, 2.5], "capacity": 0.5}]
    for table in (rows, io.StringIO(json.dumps(rows))):
        assert symline.check(table).rows[0].reference == symline.capacity(BURSTY)


@pytest.mark.parametrize(
    ("names", "cells", "words"),
    [
        ("erasures,buffers,burst", "0.25,2,0.5", "at least 1 epoch"),
        ("erasures,buffers,burst", "0.25,2,long", "not a list of numbers"),
        ("erasures,buffers,burst3", "0.25,2,5", "'burst3'"),
        ("erasures,buffers,erlang", "0.25,2,2", "need rates"),
        ("gilbert,buffers", "0.1 0.2 0,1", "four numbers"),
        ("rates,buffers,blocking", "1 2,1,sometimes", "before, after"),
    ],
)
def test_a_bad_option_names_its_rule(names, cells, words):
    found = outcome(names, cells)
    assert found.status == "error" and words in found.message


@pytest.mark.parametrize(
    ("names", "cells", "value", "hint"),
    [
        # Two equal memoryless links carry m·p/(m + ε); an M/M/1/K queue at load 1, K/(K + 1).
        ("erasures,buffers,burst", "0.25,2,5", Fraction(2, 3), "links taken as memoryless"),
        ("rates,buffers,erlang", "1 1,2,3", Fraction(2, 3), "links taken as memoryless"),
        ("rates,buffers,blocking", "1 1,2,after", Fraction(2, 3), "blocking rule: before"),
        ("rates,buffers", "1 1,2", Fraction(3, 4), "the other blocking rule: after"),
        # With a memoryless line, these would be "swapped" and "each one larger".
        ("erasures,buffers,burst", "0.25,2,5", Fraction(2, 11), None),
        ("erasures,buffers,burst", "0.25,2,5", Fraction(9, 13), None),
    ],
)
def test_hints_for_links_with_memory(names, cells, value, hint):
    found = outcome(names, cells, value)
    assert found.status == "differs" and "bIE" not in (found.hint or "")
    assert hint in found.hint if hint else found.hint is None


def test_the_old_hints_keep_the_memory():
    swapped = symline.capacity(Line("3/4", [2], burst=5)).text
    assert outcome("erasures,buffers,burst", "0.25,2,5", swapped).hint == (
        "success and erasure swapped"
    )


def test_a_function_of_erasures_is_not_tested_on_a_bursty_line():
    with pytest.raises(InputError, match="memoryless"):
        testing.check_function(lambda e, m: 0.5, lines=[BURSTY])
