"""Tables as LaTeX, Markdown, CSV and data frames."""

import csv
import io
import sys
from dataclasses import dataclass

import pytest

import symline
from symline import InputError, Line, Result
from symline.values.results import Table

LINE = Line("1/2", [1, 1])


@dataclass(frozen=True, repr=False)
class Labels(Result):
    labels: tuple

    def blocks(self):
        yield Table(("label", "n"), [(label, -1) for label in self.labels])


@pytest.mark.parametrize(
    "command",
    [
        "occupancy -e 1/2 -m 1,1",
        "stationary -m 1",
        "matrix -m 1,1",
        "report -e 1/2 -m 1,1",
        "delay -e 0.9 -m 1",
        "estimate -e 1/2 -m 1,1",
        "series -e e -m 1",
        "sensitivity -e 1/2 -m 1",
        "transient -e 1/2 -m 1",
        "allocate -e 1/2,1/3,1/4 --total 4",
        "simulate -e 1/2 -m 1 --epochs 1e4 --seed 1",
        "bounds -e 1/2 -m 1",
        "capacity -e 1/2 -m 1",
    ],
)
def test_every_format_has_every_row(cli, command):
    rows = list(csv.reader(io.StringIO(cli(f"{command} --table csv").out)))
    assert len(rows) > 1 and len(set(map(len, rows))) == 1 and "..." not in rows[-6:][0]
    markdown = cli(f"{command} --table markdown --part 1").out.splitlines()
    assert sum(line.startswith("| ") for line in markdown) == len(rows) + 1
    latex = cli(f"{command} --table latex --part 1 --width 60cm").out.splitlines()
    assert sum(line.endswith(r" \\") and "&=" not in line for line in latex) == len(rows)


def test_csv_is_one_table_and_says_what_it_leaves_out(cli):
    found = cli("occupancy -e 1/2 -m 1 --table csv")
    assert found.out == "relay,packets,probability,kind\n1,0,1/3,exact\n1,1,2/3,exact\n"
    assert "table 1 of 3" in found.err
    assert cli("occupancy -e 1/2 -m 1 --table csv --part 2").out.startswith("link,blocking")
    assert "Warning" in cli("simulate -e 1e-9 -m 5 --epochs 1e4 --table csv").err


@pytest.mark.parametrize(
    "options",
    [
        "--table xml",
        "--table csv --json",
        "--part 1",
        "--table csv --part 4",
        "--table csv --width 9cm",
    ],
)
def test_bad_options(cli, options):
    found = cli(f"occupancy -e 1/2 -m 1 {options}")
    assert (found.status, found.out) == (2, "")


def test_labels_stay_text():
    result = Labels(("a|b\n*c*", "=1+1", r"5% & \x_1", "[x]", "-2"))
    assert r"| a\|b \*c\* | -1 |" in result.to_table("markdown")
    assert r"5\% \& \textbackslash{}x\_1 & " in result.to_table("latex")
    assert "\n{[}x{]} & " in result.to_table("latex")
    assert result.to_table("csv").splitlines()[2::3] == ["'=1+1,-1", "-2,-1"]
    assert result.to_pandas()["label"].tolist() == list(result.labels)


def test_data_frames():
    frame = symline.occupancy(LINE).to_pandas(part=2)
    assert frame["blocking"].tolist() == [5 / 11, 1 / 4, 0] and frame.attrs["kind"] == "exact"
    assert symline.occupancy(LINE).to_pandas(part=2, exact=True)["blocking"][0].text == "5/11"
    assert (
        symline.occupancy(Line("e", [1])).to_pandas()["probability"][0].subs("e", 0.5).text == "1/3"
    )
    assert symline.bounds(LINE).to_pandas()["lower bound"].dtype == float
    with pytest.raises(InputError, match="no table"):
        symline.export(LINE, format="prism").to_pandas()


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert symline.occupancy(LINE).to_table("csv")
    with pytest.raises(symline.SymlineError, match="needs pandas"):
        symline.occupancy(LINE).to_pandas()


def test_a_wide_sweep_stays_a_table(cli):
    quantities = ["capacity", "lower_bound", "upper_bound", "mean_delay", "rbie", "dbie"]
    command = "sweep -e x,0.5,0.4 -m 1,1 --grid x=0.01:0.3:0.01 --workers 1"
    header, *rows = cli(f"{command} --quantities {','.join(quantities)}").out.splitlines()
    assert len(header) > 80 and header.split()[1::2] == quantities
    assert [len(row.split()) for row in rows] == [13] * 30
