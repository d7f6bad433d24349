"""Lines with any rules, through line files, sweeps and `check`."""

import json
import random
from pathlib import Path

import pytest
import sympy
from rule_oracle import long_run, random_line

import symline
from symline import InputError, Line, Link

STORED = Path(__file__).parent.parent / "stored"
COXIAN = Link.service([1, 0], [[-2, "0.2"], [0, -2]])
STORED_LINE = Line(
    rates=["a", COXIAN, 1],
    buffers=[2, 3],
    blocking="after,drop,before",
    failure="1/10,-,-",
    repair=1,
    fails="always",
    servers="1,1,2",
)
LINES = [
    *(random_line(random.Random(seed)) for seed in range(100, 108)),
    STORED_LINE.subs({"a": 1}),
    Line([Link.channel([["0.9", "0.1"], ["0.5", "0.5"]], erasures=[0, 1]), "1/3"], [2]),
    Line(gilbert="0.1,0.5,0,0.9", buffers=2, failure=0.1, repair=0.5),
]


def true(**keywords):
    return long_run(Line(**keywords))["capacity"]


def test_a_line_comes_back_from_its_file(tmp_path):
    for line in [
        *LINES,
        Line(success="p,1-2*x", buffers="n"),
        Line(rates="a", step="t", buffers=1),
    ]:
        line.save(tmp_path / "line.json", force=True)
        assert Line.from_json(tmp_path / "line.json") == line
        assert Line(line_file=json.loads(json.dumps(line.to_json()))) == line
    assert Line.from_json(STORED / "line-1.json") == STORED_LINE


def test_options_take_the_place_of_the_files(cli, tmp_path):
    LINES[-3].save(path := tmp_path / "line.json")
    found = cli(f"capacity --line-file {path} -m 1,2 --servers 1 --json --digits 12").json
    changed = LINES[-3].keywords | {"buffers": "1,2", "servers": 1}
    assert float(found["capacity"]) == pytest.approx(true(**changed))
    LINES[-2].save(path, force=True)
    assert cli(f"allocate --line-file {path} --total 3 --method exact --json").json["buffers"] == [
        3
    ]
    assert cli(f"prove --line-file {path} 'capacity(2) > capacity(1)'").status == 0


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "as JSON"),
        ("[" * 100_000, "nested"),
        ('{"erasures": 0.5, "buffers": 1}', "symline-line-1"),
        ('{"format": "symline-line-2"}', "this version reads"),
        ('{@, "buffers": 1, "buffers": 2}', "twice"),
        ('{@, "buffers": 1, "line_file": "other"}', "the field 'line_file'"),
        ('{@, "buffers": true}', "whole number"),
        ('{@, "buffers": 1, "erasures": NaN}', "erasure of link 1"),
        ('{@, "buffers": 1, "erasures": "exit(1)"}', "erasure of link 1"),
        ('{@, "buffers": 1, "rates": [{"quiet": [[-1]], "moving": [[1]]}]}', "and runs"),
        (
            '{@, "buffers": 1, "rates": [{"quiet": [[-1]], "moving": [[3]], "runs": "always"}]}',
            "adds",
        ),
    ],
    ids=range(11),
)
def test_bad_files_are_refused(cli, tmp_path, text, reason):
    (tmp_path / "x.json").write_text(text.replace("@", '"format": "symline-line-1"'))
    outcome = cli(f"capacity --line-file {tmp_path / 'x.json'}")
    assert outcome.status == 2 and reason in outcome.err


def test_a_file_keeps_every_digit_and_every_symbol(tmp_path):
    digits = "0.1000000000000000000000001"
    (tmp_path / "x").write_text(
        f'{{"format": "symline-line-1", "erasures": {digits}, "buffers": 1}}'
    )
    assert Line.from_json(tmp_path / "x") == Line(digits, 1)
    with pytest.raises(InputError, match="single words"):
        Line([sympy.Symbol("a*b")], 1).to_json()


@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_a_sweep_keeps_the_rules(tmp_path, suffix):
    found = symline.sweep(LINES, path := tmp_path / f"x.{suffix}", workers=1)
    expected = [long_run(line)["capacity"] for line in LINES]
    assert [float(row["capacity"]) for row in found] == pytest.approx(expected)
    assert symline.check(path, workers=1).counts == {"agrees": len(LINES), "differs": 0, "error": 0}


def test_a_stored_sweep_of_rules_opens_and_resumes(tmp_path):
    whole, axes = (STORED / "sweep-3.csv").read_bytes(), {"failure": "0,0.1", "c": "1:2"}
    rules = {"failure": "failure,-", "repair": 1, "servers": "1,c", "blocking": "drop"}
    lines = symline.grid(axes, rates="1,0.5", buffers=2, **rules)
    (tmp_path / "x.csv").write_bytes(whole[:-30])
    found = symline.sweep(lines, tmp_path / "x.csv", resume=True)
    assert found.resumed == 3 and (tmp_path / "x.csv").read_bytes() == whole
    assert symline.check(tmp_path / "x.csv").passed and symline.check(found.to_pandas()).passed


def test_a_grid_varies_words_and_the_symbols_of_a_file():
    words = symline.grid({"u": "sequential,parallel"}, erasures=0.5, buffers=1, update="u")
    assert [x.update.name for x in words] == ["sequential", "parallel"]
    own = Line(rates=[1, Link.service([1, 0], [["-a", "a"], [0, -2]])], buffers="n")
    lines = symline.grid({"a": "1,3", "n": [2]}, line_file=own.to_json())
    assert list(lines) == [own.subs({"a": a, "n": 2}) for a in (1, 3)]
    # A name of the grid is no option unless the line uses it as one.
    named = symline.sweep(symline.grid({"servers": "2,3"}, rates="1,servers", buffers=2))
    assert [row["servers"] for row in named] == [2, 3] and symline.check(named.to_pandas()).passed


BASE = {"rates": "1,2,1", "buffers": "2,2"}
FAILING = {"failure": "0.1,-,0.2", "repair": 0.5}


@pytest.mark.parametrize(
    ("row", "defaults", "meant"),
    [
        (BASE, {"blocking": "after"}, {"blocking": "after"}),
        (BASE | {"blocking": "drop"}, {"blocking": "after"}, {"blocking": "drop"}),
        (BASE | {"blocking2": "drop"}, {"blocking": "after"}, {"blocking": "after,drop,after"}),
        (BASE | {"blocking": "BAS, ..."}, {}, {"blocking": "after"}),
        ({"buffers": "2 2"}, {"rates": "1,2,1", "servers": "2,1,..."}, {"servers": "2,1,1"}),
        ({"x": 1}, {"rates": "x,2*x,x", "buffers": 2}, {}),
        ({"rates": 1, "buffers": 2}, {"hops": 3}, {"rates": 1}),
        (BASE, {"hops": 5, "repair": 1, "fails": "always"}, {}),
        (BASE | {"failure": "", "repair": 1, "update": "2020-01-01", "fails": 7}, {}, {}),
        (BASE | {"failure": "0.1 - 0.2"}, {"repair": 0.5}, FAILING),
        (BASE | {"failure": "f, -, 2*f", "f": 0.1, "Repair rate": 0.5}, {}, FAILING),
        (BASE | {"failure1": 0.1, "failure3": 0.2, "repair": 0.5}, {}, FAILING),
        (BASE | FAILING | {"fails": "always"}, {}, FAILING | {"fails": "always"}),
        (BASE | {"servers2": 2}, {}, {"servers": "1,2,1"}),
        (BASE | {"update": "Parallel"}, {"step": 0.25}, {"update": "parallel", "step": 0.25}),
        ({"m": "2 2"}, {"line_file": Line(**BASE, servers=2).to_json()}, {"servers": 2}),
    ],
)
def test_columns_and_defaults(row, defaults, meant):
    found = symline.check([row | {"capacity": true(**(BASE | meant))}], **defaults)
    assert found.passed, found
    assert not {"x", "f"} & set(found.ignored_columns)


def test_defaults_on_the_command_line(cli, tmp_path):
    value = true(**BASE, blocking="after")
    (tmp_path / "x.csv").write_text(f"A title\nm1,m2,throughput\n2,2,{value}\n")
    assert cli(f"check {tmp_path / 'x.csv'} --rates 1,2,1 --blocking after").status == 0
    assert cli(f"check {tmp_path / 'x.csv'} --rates 1,2,1").status == 1
    assert "no failure" in symline.check([BASE | {"repair": 1, "capacity": 1}]).rows[0].message


SLOTTED = {"erasures": "0.1,0.2,0.3", "buffers": "1,2"}


@pytest.mark.parametrize(
    ("line", "mistake", "hint"),
    [
        (BASE | FAILING, {"fails": "always"}, "failures that also strike while idle"),
        (SLOTTED | FAILING | {"fails": "always"}, {"fails": "working"}, "only while working"),
        (SLOTTED | FAILING, {"update": "parallel"}, "the parallel update"),
        (SLOTTED | {"update": "parallel"}, {"update": "sequential"}, "the sequential update"),
        (SLOTTED | {"blocking": "drop"}, {"blocking": "before"}, "before service"),
        (BASE | {"blocking": "after"}, {"blocking": "drop"}, "dropped"),
        (BASE | {"servers": 2}, {"rates": "2,4,2", "servers": 1}, "one fast server"),
        (BASE | {"servers": 2}, {"buffers": 4}, "packets in service"),
    ],
)
def test_hints_name_the_rule(line, mistake, hint):
    [row] = symline.check([line | {"capacity": true(**(line | mistake))}]).rows
    assert row.status == "differs" and hint in row.hint


def test_a_hint_names_littles_law_where_packets_are_dropped():
    line = BASE | {"blocking": "drop"}
    found = long_run(Line(**line))
    [row] = symline.check([line | {"mean_delay": found["held"] / found["capacity"]}]).rows
    assert row.status == "differs" and "Little's law" in row.hint
