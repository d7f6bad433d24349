"""A sweep's rows: in memory, in both versions of its file, and for links with memory."""

import csv
import io
import json
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from flint import fmpq
from stand_in import capacity_by

import symline
from symline import InputError, LimitError, Line, Value
from symline.algebra.interval import Interval
from symline.quantities.named import QUANTITIES
from symline.sweeps.plans import planned

STORED = Path(__file__).parents[1] / "stored"
EQUAL_LINKS = symline.grid({"x": "1/2,1/3", "n": "1:3"}, erasures="x", buffers="n")
FIRST_GRID = symline.grid({"x": "0.1,1/3", "n": "1:2"}, erasures="x,0.5,0.4", buffers="n,2")
SECOND_GRID = symline.grid(
    {"p": "0.1,1/3", "burst": "2,20"}, erasures="p,0.25", buffers=2, burst="burst,-"
)


def equal_links(x, n):
    """Two equal links carry n·p/(n + ε)."""
    return n * (1 - x) / (n + x)


def rows_of(path):
    lines = path.read_text().splitlines()
    return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))


@pytest.mark.parametrize("name", [None, "t.csv", "t.jsonl"])
def test_a_sweep_returns_its_rows(tmp_path, name):
    found = symline.sweep(EQUAL_LINKS, name and tmp_path / name)
    assert len(list(tmp_path.iterdir())) == bool(name) and len(found) == found.rows == 6
    last = list(found)[-1]
    assert (last["row"], last["n"], last["erasures"], last["error"]) == (6, 3, "1/3 1/3", None)
    assert last["capacity"].lower <= Fraction(3, 5) <= last["capacity"].upper
    frame = found.to_pandas()
    assert list(frame) == ["x", "n", "capacity", "erasures", "buffers", "grid_point"]
    assert frame.attrs["kind"] == "certified"
    assert list(frame.capacity) == pytest.approx(list(equal_links(frame.x, frame.n)), rel=1e-14)


def test_the_command_prints_the_rows_without_a_file(cli):
    command = "sweep -e 1/2 -m n --grid n=1,2 --digits 3"
    assert cli(command).out == "n  capacity\n1  0.333\n2  0.400\n\nkind  certified\n"
    assert cli(f"{command} --table csv").out.splitlines()[1] == "1,0.333,0.5 0.5,1,n=1,certified"
    assert [x["capacity"] for x in cli(f"{command} --json").json["records"]] == ["0.333", "0.400"]
    assert "capacity_kind" in cli(f"{command} --quantities capacity,rbie").out
    assert cli(f"{command} --resume").status == 2
    failing = cli("sweep -e x -m 1 --grid x=0.5,2")
    assert failing.status == 3 and "a probability lies" in failing.out


@pytest.mark.parametrize(
    ("values", "description"),
    [
        ({"x": "0.1,1/3", "n": 1}, {"erasures": "x,0.5,0.4", "buffers": "n,2"}),
        # By themselves, the columns e and n would describe a line of two hops.
        ({"e": "0.1,1/3", "n": 1}, {"erasures": "e,0.5,0.4", "buffers": "n,2"}),
        ({"p": "0.1,1/3"}, {"erasures": "p,0.25", "buffers": 2, "burst": [None, 3]}),
        ({"h": "2,3"}, {"rates": 1, "step": "1/3", "buffers": 1, "hops": "h"}),
        ({"r": "before,after"}, {"rates": "1,2", "buffers": 1, "erlang": 2, "blocking": "r"}),
        ({"p": "0.1,0.2"}, {"gilbert": ["p,0.2,0,1", "0.1,0.3,0.05,0.9"], "buffers": 1}),
    ],
)
def test_check_reads_the_table_of_a_grid(values, description):
    found = symline.sweep(symline.grid(values, **description))
    frame = found.to_pandas()
    for table in (frame, io.StringIO(found.to_table("csv"))):
        assert symline.check(table).counts == {"agrees": 2, "differs": 0, "error": 0}
    frame.loc[0, "capacity"] += 0.001
    assert symline.check(frame).counts == {"agrees": 1, "differs": 1, "error": 0}


def test_check_allows_for_the_error_that_a_grid_table_states():
    frame = symline.sweep(EQUAL_LINKS).to_pandas()
    frame["capacity"] += 1.23456e-6
    assert symline.check(frame).counts["differs"] == 6
    assert symline.check(frame.assign(**{"capacity error": 2e-6})).counts["agrees"] == 6


def test_lines_may_come_from_a_table_in_python():
    frame = pd.DataFrame({"name": ["a", "b"], "e1": 0.5, "e2": 0.5, "m1": [1, 2]})
    for table in (frame, frame.to_dict("records"), io.StringIO(frame.to_csv())):
        found = symline.sweep(table, digits=2)
        assert [(x["label"], x["capacity"].text) for x in found] == [("a", "0.33"), ("b", "0.40")]


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_a_grid_name_gets_a_column_that_check_does_not_mistake(tmp_path, name):
    # To `check`, these would be a success probability, a buffer, the hops and a result.
    values = {"p": "0.1,1/3", "n": 0.5, "h": 2, "rbie": 1}
    lines = symline.grid(values, erasures="p,n,n", buffers="h,rbie")
    symline.sweep(lines, tmp_path / name)
    row = rows_of(tmp_path / name)[1]
    assert [row[x] for x in ("p", "n", "h", "grid_rbie")] == ["1/3", "0.5", "2", "1"]
    assert symline.check(tmp_path / name).counts == {"agrees": 2, "differs": 0, "error": 0}


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
@pytest.mark.parametrize(
    ("version", "lines", "quantities"),
    [(1, FIRST_GRID, "capacity,rbie"), (2, SECOND_GRID, "capacity,mean_delay")],
)
def test_stored_files_open_and_resume_in_their_own_version(
    tmp_path, suffix, version, lines, quantities
):
    stored, path = STORED / f"sweep-{version}.{suffix}", tmp_path / f"t.{suffix}"
    assert symline.check(stored).counts == {"agrees": 8, "differs": 0, "error": 0}
    whole = stored.read_bytes()
    for cut in (30, whole.index(b"\n") + 1, whole.index(b"\n") + 9, len(whole) - 30):
        path.write_bytes(whole[:cut])
        found = symline.sweep(lines, path, quantities=quantities, resume=True)
        assert path.read_bytes() == whole
    assert list(found.to_pandas().iloc[:, 0]) == [0.1, 0.1, 1 / 3, 1 / 3]
    with pytest.raises(InputError, match="different sweep"):
        symline.sweep(lines, path, quantities=quantities, resume=True, approximate=True)


def test_links_with_memory_never_go_into_a_file_of_version_1(tmp_path):
    header = (STORED / "sweep-1.csv").read_text().splitlines(keepends=True)[0]
    (tmp_path / "t.csv").write_text(header)
    with pytest.raises(InputError, match="different sweep"):
        symline.sweep(SECOND_GRID, tmp_path / "t.csv", quantities="capacity,rbie", resume=True)


@pytest.mark.parametrize("name", ["t.csv", "t.jsonl"])
def test_every_option_of_a_link_is_written_and_read_back(tmp_path, name):
    lines = [
        Line("1/4", [2], burst=[None, 5]),
        Line(gilbert=["0.1,0.2,0,1", "0.1,0.3,0.05,0.9"], buffers=[1]),
        Line(rates="1,2,3", buffers=[1, 1], erlang="1,2,1", blocking="before,after,before"),
    ]
    first = symline.sweep(lines, tmp_path / name, quantities="capacity,rbie", digits=10)
    for line, row in zip(lines, first, strict=True):
        assert row["capacity"].text == symline.capacity(line, digits=10).text
        assert row["rbie"] is None and "rbie:" in row["error"]
    assert [x.reference for x in symline.check(tmp_path / name).rows] == [
        symline.capacity(line) for line in lines
    ]


def test_a_grid_varies_the_options_of_a_link():
    rules = symline.grid({"r": "before,after"}, rates="1,1", buffers=1, blocking="r")
    # An M/M/1/K queue at load 1 carries K/(K + 1), and a held packet is one more place.
    assert [x["capacity"].text for x in symline.sweep(rules, digits=3)] == ["0.500", "0.667"]
    channels = symline.grid({"r": "0.2,0.4"}, gilbert=["0.1,r,0,1"], buffers=2)
    assert list(channels) == [Line(gilbert=f"0.1,{r},0,1", buffers=2) for r in (0.2, 0.4)]


def test_what_cannot_be_certified_is_approximate_and_has_its_error(tmp_path, monkeypatch):
    def only_roughly(line, accuracy):
        if not accuracy.approximate:
            raise LimitError("too large")
        return Value.settled(Interval.around(fmpq(400_009, 10**6), fmpq(1, 10**5)), 8)

    with monkeypatch.context() as patch:
        patch.setitem(QUANTITIES, "capacity", capacity_by(only_roughly))
        [row] = symline.sweep(Line(0.5, [2]), tmp_path / "t.csv")
        assert symline.sweep(Line(0.5, [2]), digits=8).failed == 1
        assert symline.sweep(Line(0.5, [2]), digits=8, approximate=True).failed == 0
    [stored] = rows_of(tmp_path / "t.csv")
    assert stored["capacity_kind"] == row["capacity"].kind == "approximate"
    assert Fraction(stored["capacity_error"]) == row["capacity"].error >= Fraction(1, 10**5)
    # `check` allows a sweep the error that it stated, and no more.
    text = (tmp_path / "t.csv").read_text()
    for value, status in (("0.400009", "agrees"), ("0.400090", "differs")):
        edited = text.replace(f",{stored['capacity']},", f",{value},")
        assert symline.check(io.StringIO(edited)).rows[0].status == status


def test_a_huge_grid_starts_at_once():
    values = dict.fromkeys("abcd", "1:100")
    with planned(symline.grid(values, rates="a,b,c,d", buffers="1,1,1"), None, None) as plan:
        assert plan.total == 10**8 and plan.fingerprint([], by_entries=False)
        assert next(plan.entries())["label"] == "a=1 b=1 c=1 d=1"


def test_a_long_line_is_swept_and_checked_with_its_error(tmp_path):
    # A separate tensor-train code gives 0.6618017274.
    [row] = symline.sweep(Line("1/4", 5, hops=20), tmp_path / "t.csv", digits=4, approximate=True)
    value = row["capacity"]
    assert value.kind == "approximate" and abs(float(value) - 0.6618017274) <= value.error < 1e-4
    [outcome] = symline.check(tmp_path / "t.csv").rows
    assert outcome.status == "agrees" and "the reference is approximate" in outcome.message
