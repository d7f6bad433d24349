"""Other fields' headers, on the two-machine Bernoulli line, whose closed forms are classic."""

import io
from fractions import Fraction

import pytest
import rule_oracle

import symline
from symline import InputError, Line, testing

P1, P2, SIZE = Fraction(9, 10), Fraction(4, 5), 3


def empty(first, second):
    """The books' Q: the chance that the buffer is empty."""
    ratio = first * (1 - second) / (second * (1 - first))
    return (1 - first) * (1 - ratio) / (1 - first / second * ratio**SIZE)


RATE, WIP = Fraction(4788, 6049), Fraction(14895, 6049)
BL1, ST2 = P1 * empty(P2, P1), P2 * empty(P1, P2)


def checked(cells, **options):
    text = ",".join(f'"{x}"' for x in ["p1", "p2", "N1", *cells])
    values = (x if isinstance(x, str) else f"{float(x):.12g}" for x in cells.values())
    row = ",".join(f'"{x}"' for x in ["0.9", "0.8", SIZE, *values])
    return symline.check(io.StringIO(f"{text}\n{row}\n"), **options)


@pytest.mark.parametrize(
    ("header", "truth", "note"),
    [
        *((x, WIP, None) for x in ("WIP", "avg. WIP", "Work in process", "WIP_1", "mean(total)")),
        ("current", RATE, None),
        ("density", WIP, "over all relays"),
        *((x, WIP / RATE, "first relay") for x in ("delay", "Sojourn time", "mean_sojourn")),
        *((x, BL1, "books") for x in ("BL1", "blockage_1")),
        ("ST2", ST2, "books"),
        ("blocking1", BL1 / P1, "occupancy"),
        ("starvation2", ST2 / P2, "occupancy"),
        ("prob(n1 == 0)", ST2 / P2, None),
        ("prob\uff08n1 == 0\uff09", ST2 / P2, None),
        ("capacity - wip/20", RATE - WIP / 20, None),
    ],
)
def test_a_usual_header_is_known_and_its_convention_is_stated(header, truth, note):
    found = checked({header: truth})
    assert found.counts["agrees"] == 1 and found.passed
    assert [note in x for x in found.notes] == [True] * bool(note)
    assert checked({header: truth * Fraction(1001, 1000)}).exit_status == 1


@pytest.mark.parametrize(
    ("header", "value", "hint"),
    [
        ("BL1", BL1 / P1, "blocking1, as symline occupancy"),
        ("starvation2", ST2, "ST2 of production-line books"),
        ("WIP", WIP + 1, "packet at the source"),
        ("delay", (WIP + 1) / RATE, "time at the source"),
    ],
)
def test_the_other_convention_differs_and_is_named(header, value, hint):
    [row] = checked({header: value}).rows
    assert row.status == "differs" and hint in row.hint


def test_the_books_blockage_and_starvation_conserve_the_flow():
    """On any Bernoulli line, PR = p1 - BL1 = p3 - ST3."""
    rate = rule_oracle.long_run(Line(success="0.9,0.7,0.8", buffers=[2, 3]))["capacity"]
    row = {"success": "0.9 0.7 0.8", "buffers": "2 3", "BL1": 0.9 - rate, "ST3": 0.8 - rate}
    assert symline.check([row]).counts["agrees"] == 2


def test_a_book_s_header_is_refused_where_books_differ():
    [row] = checked({"failure": "0.1", "repair": "0.3", "BL1": BL1}).rows
    assert row.status == "error" and "books differ" in row.message


def test_a_column_beside_the_capacity_counts_only_when_it_is_named():
    for wrong, status in ((WIP * 2, 1), ("lots", 2)):
        found = checked({"PR": RATE, "WIP": wrong})
        assert found.passed and found.rows[1].advisory and "exit status" in found.notes[-1]
        assert checked({"PR": RATE, "WIP": wrong}, columns={"WIP": "wip"}).exit_status == status
    assert checked({"PR": RATE / 2, "WIP": WIP}).exit_status == 1


def test_words_under_blocking1_are_the_rule():
    found = checked({"blocking1": "before", "blocking2": "before", "PR": RATE})
    assert found.passed and len(found.rows) == 1


def test_a_half_width_is_1_96_standard_errors_of_its_own_column():
    def statuses(errors, name, **cells):
        cells |= {"WIP": WIP + errors * Fraction(1, 100), name: "0.0196"}
        return [x.status for x in checked(cells).rows]

    assert statuses(Fraction("3.9"), "ci95") == ["agrees"]
    assert statuses(Fraction("4.1"), "ci95") == ["differs"]
    assert statuses(3, "WIP_ci95", PR=RATE + Fraction(1, 100)) == ["differs", "agrees"]
    assert statuses(3, "ci95", PR=RATE + Fraction(1, 100)) == ["agrees", "differs"]


@pytest.mark.parametrize("text", ["-1", "[0.79, 0.80]"])
def test_what_is_no_half_width_is_listed_as_ignored(text):
    found = checked({"PR": RATE, "ci95": text})
    assert found.passed and found.ignored_columns == ("ci95",)


NEAR = f"0.9,0.8,3,{float(RATE) + 0.003:.9f},0.00196,{float(WIP) + 0.03:.9f},0.0196"
"""Each value is three of its own standard errors from the truth."""


def outcomes(source):
    found = symline.check(io.StringIO(source) if isinstance(source, str) else source)
    return [(x.quantity, x.status) for x in found.rows]


@pytest.mark.parametrize(
    "header",
    [
        "PR,ci95,WIP,ci95",
        "PR,ci95,WIP,ci95.1",
        "PR,95% CI,WIP,95% CI",
        "PR_mean,PR_ci95,WIP_mean,WIP_ci95",
        "Mean throughput,Throughput 95% CI,WIP (avg),WIP 95% CI",
    ],
)
def test_each_simulated_value_gets_its_own_interval(header):
    text = f"p1,p2,N1,{header}\n{NEAR}\n"
    assert outcomes(text) == [("capacity", "agrees"), ("wip", "agrees")]
    assert outcomes(text.replace("0.0196", "0.0098"))[1] == ("wip", "differs")
    assert outcomes(text.replace("0.00196", "0.00098"))[0] == ("capacity", "differs")


def test_an_error_that_names_its_result_comes_before_one_that_does_not():
    assert outcomes(f"p1,p2,N1,parts per hour,ci95,WIP,WIP_ci95\n{NEAR}\n") == [("wip", "agrees")]


@pytest.mark.parametrize("header", ["PR,WIP,se,se", "se,PR,se,WIP"])
def test_a_repeated_error_with_no_clear_owner_is_not_guessed(header):
    assert ("capacity", "error") in outcomes(f"p1,p2,N1,{header}\n0.9,0.8,3,0.1,0.2,0.3,0.4\n")


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("form", ["frame", "csv", "xlsx"])
def test_means_and_errors_of_grouped_runs_as_pandas_saves_them(form, flat, tmp_path):
    pandas = pytest.importorskip("pandas")
    runs = pandas.DataFrame(
        {"p1": 0.9, "p2": 0.8, "N1": size, "PR": float(RATE) + x / 1000, "WIP": float(WIP) + x / 99}
        for size in (SIZE, SIZE + 9)
        for x in (2, 4)
    )
    table = runs.groupby(["p1", "p2", "N1"]).agg(["mean", "std", "sem"])
    table, path = table.reset_index() if flat else table, tmp_path / f"runs.{form}"
    if form != "frame":
        (table.to_csv if form == "csv" else table.to_excel)(path)
    assert outcomes(table if form == "frame" else path) == [
        (name, status) for status in ("agrees", "differs") for name in ("capacity", "wip")
    ]


@pytest.mark.parametrize("name", ["ci_low", "PR std", "CI", "±"])
def test_a_note_names_an_uncertainty_that_was_not_used(name):
    assert any(name in x for x in checked({"PR": "0.7901", name: "0.01"}).notes)
    assert not checked({"PR": RATE, name: "0.01"}).notes


@pytest.mark.parametrize(
    ("header", "lacking"), [("p1,p2,B1", "the buffers"), ("a,b,N1", "the links"), ("a,b,c", "both")]
)
def test_a_refusal_says_which_part_of_the_header_is_lacking(header, lacking):
    with pytest.raises(InputError, match=f"no header names {lacking}"):
        outcomes(f"{header},PR\n0.9,0.8,3,0.79\n")


def test_texts_that_differ_only_in_punctuation_are_told_apart(cli, tmp_path):
    idle = ST2 / P2
    (tmp_path / "t.csv").write_text(
        f"p1,p2,N1,idle,prob(n1 < 1),prob(n1 >= 1)\n0.9,0.8,3,{idle},{idle},{1 - idle}\n"
    )
    found = cli(f"check {tmp_path}/t.csv --column 'idle=prob(n1 == 0)' --json")
    assert found.status == 0 and found.json["counts"]["agrees"] == 3


LINES = [
    Line("1/4,1/3", [2], burst=[None, "5/2"]),
    Line("0.1,0.2", [2], failure="0.01,-", repair=0.1, update="parallel"),
    Line(rates="1,2,3", buffers=[1, 1], erlang="1,2,1", blocking="after"),
]


def test_a_function_gets_what_a_line_with_memory_has():
    def held(erasures=None, buffers=None, **options):
        return rule_oracle.long_run(Line(erasures, buffers, **options))["held"]

    def forgetful(erasures, buffers, burst):
        return held(erasures, buffers)

    testing.assert_agrees(held, quantity="wip", lines=LINES)
    found = testing.check_function(forgetful, quantity="wip", lines=LINES[:1])
    assert "burst=[None, 2.5]" in " ".join(str(found).split())
    assert "memoryless" in found.failures[0].outcome.hint


def test_rates_are_never_passed_as_erasures():
    lines = [Line(rates="1,2", buffers=[1])]
    with pytest.raises(InputError, match=r"must take \(rates, buffers\)"):
        testing.check_function(lambda erasures, buffers: 2 / 3, lines=lines)
    testing.assert_agrees(lambda rates, buffers: 1 / sum(1 / x for x in rates), lines=lines)
