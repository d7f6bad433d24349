"""Every cell with data is read as its author meant it, or named; by `check` and `sweep` alike."""

import io
import json
from fractions import Fraction
from pathlib import Path

import openpyxl
import oracle
import pandas as pd
import pytest

import symline
from symline import Line

INPUTS = Path(__file__).parent / "inputs"
TENTHS = [Fraction(k, 10) for k in (2, 1, 1)]
TRUTH = oracle.capacity(TENTHS, [2, 2])
RIGHT = f"{float(TRUTH):.9f}"


def opened(table):
    if isinstance(table, str):
        return io.StringIO(table)
    return io.BytesIO(table) if isinstance(table, bytes) else table


def check(table, **options):
    return symline.check(opened(table), **options)


def sweep(table, **options):
    return symline.sweep(opened(table), digits=12, **options)


def assert_read_as(table, *truths, **options):
    found = check(table, **options)
    assert found.passed, found
    assert [Fraction(x.reference.text) for x in found.rows] == list(truths)
    swept = [float(row["capacity"]) for row in sweep(table, **options)]
    assert swept == pytest.approx(truths, rel=1e-11)


def assert_refused(table, cause):
    [judged], [swept] = check(table).rows, sweep(table)
    assert judged.status == "error" and cause in judged.message
    assert swept["capacity"] is None and cause in swept["error"]


def workbook(*rows, merged=(), other=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    if other is not None:
        book.create_sheet("more").append(other)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "table",
    [
        INPUTS / "unnamed_column.csv",
        pd.read_csv(INPUTS / "unnamed_column.csv"),
        pd.read_excel(INPUTS / "merged_header.xlsx"),
        ",erasures,buffers,capacity\n0.25,0.5,1,0.333333",
        "e1,e2,,m1,capacity\n0.5,0.5,0.25,1,0.333333",
        "erasures,buffers,,,capacity\n0.5,1,,2,0.333333",
        "rates,buffers,blocking,,capacity\n1 1 1,1 1,before,after,0.4",
        workbook(["erasures", None, "buffers", "capacity"], [0.5, 0.25, 1, 0.333333]),
    ],
    ids=range(8),
)
def test_an_unnamed_column_that_may_continue_a_list_is_an_error(table):
    assert_refused(table, "may belong with its neighbour")


def test_an_unnamed_column_can_be_hidden_or_mapped():
    third = Fraction(1, 3)
    assert_read_as(INPUTS / "unnamed_column.csv", third, columns={"unnamed column 2": "ignore"})
    table = "e1,,m1,capacity\n0.5,0.25,1,0.428571"
    assert_read_as(table, Fraction(3, 7), columns={"unnamed column 2": "e2"})
    assert check(",e1,e2,m1,capacity\nA,0.5,0.5,2,0.4", columns={"": "label"}).rows[0].label == "A"


def test_other_unnamed_columns_are_listed_if_they_hold_data():
    table = ",erasures,,buffers,,capacity,,\n0,0.5,rough,2,,0.4,0.01,"
    assert_read_as(table, Fraction(2, 5))
    names = tuple(f"unnamed column {k}" for k in (1, 3, 7))
    assert check(table).ignored_columns == names
    assert all(name in sweep(table).notes[0] for name in names)


def test_a_name_over_several_columns_is_a_list():
    assert_read_as(INPUTS / "merged_header.xlsx", Fraction(3, 7))
    header, merged = ["erasures", None, None, "buffers", None, "capacity"], ["A1:C1", "D1:E1"]
    rows = [[0.2, 0.1, 0.1, 2, 2, RIGHT], [0.5, 0.5, None, 2, None, 0.4]]
    assert_read_as(workbook(header, *rows, merged=merged), TRUTH, Fraction(2, 5))
    assert_refused(workbook(header, [0.2, None, 0.1, 2, 2, RIGHT], merged=merged), "2 is empty")
    assert_read_as("e,e,e,m,m,capacity\n0.5,0.5,0.5,1,1,3/11", Fraction(3, 11))


def test_merged_cells_hold_for_all_that_they_cover():
    assert_read_as(INPUTS / "merged_down.xlsx", Fraction(6, 7), Fraction(14, 15))
    rows = [
        ["A title"],
        ["e1", "e2", "m1", "capacity"],
        [0.5, None, 1, "1/3"],
        [None, None, 2, 0.4],
    ]
    assert_read_as(workbook(*rows, merged=["A1:D1", "A3:B4"]), Fraction(1, 3), Fraction(2, 5))
    rows = [["erasures", None, "buffers", "capacity"], ["e1", "e2"], [0.5, 0.25, 1, "3/7"]]
    assert_read_as(workbook(*rows, merged=["A1:B1", "C1:C2", "D1:D2"]), Fraction(3, 7))
    rows = [["e", "m", "capacity"], [0.5, 2, 0.4], [], [0.5, 1, "1/3"]]
    tall = workbook(*rows, merged=["A2:A3", "B2:B3", "C2:C3"])
    assert_read_as(tall, Fraction(2, 5), Fraction(1, 3))


def test_merged_cells_that_an_export_left_blank_are_pointed_out():
    table = pd.read_excel(INPUTS / "merged_down.xlsx")
    for read in (check, sweep):
        assert "A blank under 'blocking' was read as the default" in read(table).notes[0]
    assert not check(table.assign(capacity=[0.857143, 0.857143])).notes


def test_a_merged_result_is_not_its_own_standard_error():
    rows = [["e1", "e2", "m1", "capacity", "se"], [0.5, 0.5, 2, 0.3]]
    assert_refused(workbook(*rows, merged=["D2:E2"]), "one merged cell")
    rows = [["e1", "e2", "m1", "capacity"], [0.5, 0.5, 2, 0.4, 0.01]]
    assert check(workbook(*rows, merged=["D1:E1"])).ignored_columns == ("unnamed column 5",)


def test_a_sheet_without_a_header_is_named():
    rows = [["e1", "e2", "m1", "capacity"], [0.5, 0.5, 2, 0.4]]
    for read in (check, sweep):
        assert "sheet 'more'" in read(workbook(*rows, other=[0.5, 0.5, 2, 0.9])).notes[0]
        assert not read(workbook(*rows, other=[])).notes


def test_columns_that_look_like_part_of_the_line_are_pointed_out(cli, tmp_path):
    (file := tmp_path / "t.csv").write_text(
        "p1,r1,p2,r2,N1,PR,repair time,seed\n0.01,0.1,0.02,0.1,5,0.78,10,1"
    )
    note = "look like part of the line: 'r1', 'r2', 'repair time'. "
    for command in ("check", "sweep --lines"):
        assert note in " ".join(cli(f"{command} {file}").out.split())
        assert note in " ".join(cli(f"{command} {file} --json").json["notes"])
    assert note in sweep(file, path=tmp_path / "out.csv").notes[1]
    assert not check("p1,r1,p2,r2,N1,PR\n0.5,1,0.5,1,2,0.4").notes
    assert not check("p1,p2,N1,PR,seed,cpu time\n0.5,0.5,2,0.45,1,3").notes


@pytest.mark.parametrize(
    "table",
    [
        INPUTS / "markdown_table.md",
        "e1 | e2 | m1 | capacity\n:-- | --: | :-: | -\n0.5 | 0.5 | 2 | 0.4\n",
        "| $\\epsilon_1$ | `e2` | m\\_1 | **PR** |\n|-|-|-|-|\n|.5|$\\frac{1}{2}$|2|**0.4**|",
        "| e1 | e2 | m1 | PR |\n|-|-|-|-|\n| 0.5 | 0.5 | 2 | $4.0 \\times 10^{-1}$ |\n|-|-|-|-|",
        "# Erasures, buffers\n\n> | e | m | PR |\n> |--|--|--|\n> | 0.5 | 2 | 0.4 |\n\nAll well.",
        "+---+---+----+\n| e | m | PR |\n+===+===+====+\n| 0.5 | 2 | 0.4 |\n+---+---+----+\n",
    ],
    ids=range(6),
)
def test_markdown(table):
    assert_read_as(table, Fraction(2, 5))


def test_each_markdown_table_has_its_own_header():
    found = check(
        "| label | e | m | PR |\n|-|-|-|-|\n| a\\|b \\*c | 0.5 | 2 | 0.4 |\n\n"
        "| run | load | cores | time |\n|-|-|-|-|\n| c | 0.5 | 2 | 0.9 |\n\nMore:\n"
        "| m | e | PR |\n|-|-|-|\n| 1 | 0.5 | 1/3 |\n"
    )
    assert [(x.label, x.status) for x in found.rows] == [("a|b *c", "agrees"), (None, "agrees")]
    assert "the table at line 5" in found.notes[0]


@pytest.mark.parametrize(
    "lines",
    [
        symline.grid({"e": "0.1,1/3", "n": "1:2"}, erasures="e,0.5", buffers="n"),
        [Line("0.25", "1,2", burst="3,-,2"), Line(gilbert="0.1,0.5,0,1", buffers=2)],
        [Line(rates="1e-30,2,3", buffers=1, blocking="after", erlang="1,2,1")],
    ],
    ids=range(3),
)
def test_our_own_markdown_is_read_back(lines):
    table = symline.sweep(lines, quantities="capacity,mean_delay")
    text = table.to_table("markdown")
    assert check(text).counts == {"agrees": 2 * len(lines), "differs": 0, "error": 0}
    again = symline.sweep(opened(text))
    assert [x["capacity"].text for x in again] == [x["capacity"].text for x in table]


@pytest.mark.parametrize(
    "form",
    [
        *("0.401 ± 0.00{}", "0.401+/-0.00{}", "0.401 +- {}e-3", "0,401 ± 0,00{}"),
        *("0.401({})", "0.4010({}0)", "0.401 (0.00{})", "4.01({})e-1", "40.1({})%"),
        *("(4.01+/-0.0{})e-01", "40.1% ± 0.{}%", "(40.1 ± 0.{}) %", "(0.401 ± 0.00{})"),
    ],
)
def test_a_value_with_its_standard_error(form):
    for digit, distance in ((2, "0.50"), (5, "0.20")):
        [row] = check(f"e1;e2;m1;capacity\n1/2;1/2;2;{form.format(digit)}").rows
        assert (row.status, row.value) == ("agrees", form.format(digit))
        assert row.message == f"{distance} standard errors away"


def test_standard_errors_in_cells_decide():
    assert_read_as(INPUTS / "plus_minus.csv", Fraction(2, 5))
    assert_read_as("e1 e2 m1 capacity\n0.5 0.5 2 0.401 +/- 0.002", Fraction(2, 5))
    assert check("e1,e2,m1,capacity\n0.5,0.5,2,0.4010(2)").rows[0].status == "differs"
    for cells, cause in {
        "0.401 ± 1%,": "with its standard error",
        "0.401 ± -0.002,": "with its standard error",
        "0.401(2),0.01": "another standard error",
    }.items():
        assert cause in check(f"e1,e2,m1,capacity,se\n0.5,0.5,2,{cells}").rows[0].message


@pytest.mark.parametrize(
    "row",
    [
        {"erasures": "0.2 0.1 0.1", "buffers": 2},
        {"erasures": "0,2 0,1 0,1", "buffers": 2, "capacity": RIGHT.replace(".", ",")},
        {"erasures": "0.2,0.1,...", "buffers": "2 2"},
        {"erasures": "[0.2, 0.1, …, 0.1]", "buffers": "2 ...", "hops": 3},
        {"erasures": [0.2, 0.1, ...], "buffers": [2, 2], "burst": "- ..."},
        {"gilbert": "0.1 0.1 0.2 0.2; 0.1 0.1 0.1 0.1; ...", "buffers": "2 2"},
        {"erasures": "2*x,x,...", "buffers": "2 2", "x": 0.1},
        {"success": "1 - 2*x 1-x 1 - x", "buffers": 2, "X": "10%"},
        {"e1": "2*(x + y)", "e2": "x + y", "e3": "1 - 0.9", "buffers": 2, "x": 0.03, "y": 0.07},
    ],
    ids=range(9),
)
def test_lists_in_cells(row):
    rows = [{"capacity": RIGHT} | row]
    assert_read_as(rows, TRUTH)
    assert_read_as(json.dumps(rows, default=lambda dots: "..."), TRUTH)
    assert check(rows).ignored_columns == ()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"e1": 0.2, "e2": 0.1, "e3": 0.1, "m1": 2, "m2": None}, "but got 1"),
        ({"erasures": "0.2 0.1 0.1", "buffers": "2,0"}, "at least 1"),
        ({"erasures": "2*x, x", "buffers": 2}, "if 'x' is a symbol"),
        ({"erasures": "2*x, x", "buffers": 2, "x": "n/a"}, "column 'x' has 'n/a'"),
        ({"rates": "1,5*x", "buffers": 2, "x": 1, "capacity": "0,4"}, "decimal points"),
        ({"rates": "2024-01-02", "buffers": 2}, "not a list of numbers"),
        ({"e1": "1/2/2024", "e2": 0.5, "buffers": 2}, "not a number"),
        ({"e1": "0.5 +- 0.1", "e2": 0.5, "buffers": 2}, "not a number"),
        ({"erasures": "0.5±0.1", "buffers": 2}, "not a list of numbers"),
        ({"rates": "[1. 2. 3. ... 7. 8. 9.]", "buffers": 1, "hops": 9}, "shortened"),
        ({"rates": "[1, 2, 3, ...", "buffers": 1, "hops": 4}, "shortened"),
    ],
    ids=range(11),
)
def test_cells_that_only_look_like_those_forms(row, cause):
    assert_refused([{"capacity": 0.4} | row], cause)
