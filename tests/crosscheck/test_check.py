import io
import json
import struct
from fractions import Fraction

import openpyxl
import oracle
import pytest

import symline
from symline import InputError, LimitError, Line, testing

ERASURES, BUFFERS = [Fraction(1, 5), Fraction(3, 10), Fraction(2, 5)], [2, 3]
TRUTH = oracle.capacity(ERASURES, BUFFERS)
RIGHT = f"{float(TRUTH):.12f}"
COMMAS = RIGHT.replace(".", ",")


def check(text, **options):
    return symline.check(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **options)


def one(value, **options):
    [row] = check(f"erasures,buffers,capacity\n0.2 0.3 0.4,2 3,{value}\n", **options).rows
    return row


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.create_sheet("data", 0).append(row) if row is rows[0] else book["data"].append(row)
    book.save(file)
    return file.getvalue()


PLAIN = f"ε1,ε2,ε3,m1,m2,capacity\n0.2,0.3,0.4,2,3,{RIGHT}\n"
SPELLINGS = [
    *(
        PLAIN.encode(x)
        for x in (
            "utf-8",
            "utf-8-sig",
            "utf-16",
            "utf-16-be",
            "utf-16-le",
            "utf-32",
            "cp1253",
            "cp932",
        )
    ),
    *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n,,,\n")),
    *(PLAIN.replace(",", mark) for mark in ("\t", ";", " , ", "   ", "|")),
    PLAIN.replace(",", ";").replace(".", ","),
    "Résultats: erasures and buffers\n\n".encode("cp1252") + PLAIN.replace("ε", "EPS_").encode(),
    "sep=,\n# a comment\n" + PLAIN.upper().replace("Ε", "Epsilon "),
    "# " + PLAIN,
    f"e1,e2,e3,e4,m1,m2,m3,capacity\n0.2,0.3,0.4,NaN,2,3,NaN,{RIGHT}",
    f'erasures,buffers,capacity\n"[np.float64(0.2), np.float64(0.3), 0.4]",2 3,np.float64({RIGHT})',
    f'{{"erasures": [[0.2, 0.3, 0.4]], "buffers": [[2, 3]], "capacity": [{RIGHT}]}}',
    f'{{"erasures": {{"0": "0.2 0.3 0.4"}}, "buffers": {{"0": [2, 3]}}, "PR": {{"0": {RIGHT}}}}}',
    f"```csv\n{PLAIN}```\n",
    PLAIN.encode() + b"# \xff\n",
    f'// saved by hand\n{{"erasures": [0.2, 0.3, 0.4], "buffers": [2, 3], "capacity": {RIGHT}}}',
    f"p1,p2,p3,p4,N1,N2,N3,PR\n80%,7.0D-1,6E-1,,2.0,3,,{RIGHT}",
    f'Erasures,Buffers,Throughput\n"[0.2, 0.3, 0.4]","[2, 3]",{RIGHT}',
    f"erasures,buffers,capacity\n[0.2, 0.3, 0.4],[2, 3],{RIGHT}",
    f"erasures,buffers,capacity\n1/5;3/10;2/5,2;3,{TRUTH}",
    f"erasures;buffers;capacity\n0,2 0,3 0,4;2,0 3,0;{COMMAS}",
    f'erasures,buffers,capacity,note\n"0,2; 0,3; 0,4","2,3","{COMMAS}","two\nlines"',
    f"success\tbuffers\tcapacity\n0.8,0.7,0.6\t2,3\t{RIGHT}",
    f'[{{"erasures": [0.2, 0.3, 0.4], "buffers": [2, 3], "capacity": {RIGHT}}}]',
    f'{{"rows": [{{"erasures": ["1/5", 0.3, 0.4], "buffers": "2 3", "capacity": "{RIGHT}"}}]}}',
    f'\n{{"e1": 0.2, "e2": 0.3, "e3": 0.4, "m1": 2, "m2": 3, "m3": null, "capacity": {RIGHT}}}\n\n',
    workbook(
        ["A title"], [], ["erasures", "m1", "m2", "capacity"], ["0.2 0.3 0.4", 2, 3.0, float(RIGHT)]
    ),
]


@pytest.mark.parametrize("text", SPELLINGS, ids=range(len(SPELLINGS)))
def test_files_as_people_save_them(text):
    [row] = check(text).rows
    assert (row.row, row.quantity, row.status) == (1, "capacity", "agrees")
    assert oracle.exact(row.reference) == TRUTH and row.digits >= 11


def test_every_quantity_against_independent_values():
    case, estimates = oracle.VALUES["exact"][2], oracle.VALUES["estimates"][:2]
    rows = [{k: case[k] for k in case if k != "delay_pmf"}]
    rows += [
        {"erasures": x["erasures"], "buffers": x["buffers"], x["method"]: x["capacity"]}
        for x in estimates
    ]
    found = check(json.dumps(rows), rtol="1e-28")
    assert found.passed and found.counts["agrees"] == 6


@pytest.mark.parametrize(
    ("value", "status", "digits"),
    [
        (f"{float(TRUTH):.3f}", "agrees", 3),
        (RIGHT[:7], "agrees", 5),
        (RIGHT[:7] + "000", "differs", 4),
        (f"{float(TRUTH) + 0.002:.3f}", "differs", 2),
        (f"{float(TRUTH) * (1 + 5e-10):.15f}", "agrees", 9),
        (f"{float(TRUTH) * (1 + 5e-9):.15f}", "differs", 8),
        ("0", "differs", 0),
        ("1", "differs", 0),
        ("NaN", "differs", 0),
        ("-Inf", "differs", 0),
        ("=1+1", "error", None),
    ],
)
def test_agreement_and_correct_digits(value, status, digits):
    assert (one(value).status, one(value).digits) == (status, digits)


def test_few_digits_are_pointed_out_and_decimals_never_pass_through_floats():
    assert "only 2 digits" in one(RIGHT[:4]).message
    digits = str(TRUTH.numerator * 10**40 // TRUTH.denominator)
    assert one(f"0.{digits}", rtol=0).status == "agrees"
    assert one(f"0.{int(digits) + 7}", rtol="1e-45").status == "differs"


def test_standard_errors_judge_simulated_values():
    rows = "".join(
        f"0.2 0.3 0.4,2 3,{float(TRUTH) + shift:.6f},0.001\n" for shift in (0.002, 0.009)
    )
    assert [x.status for x in check("erasures,buffers,capacity,std err\n" + rows).rows] == [
        "agrees",
        "differs",
    ]


def misprinted_flow():
    law = oracle.law(ERASURES, BUFFERS)
    return (1 - ERASURES[1]) * sum(p for (a, b), p in law.items() if a > 0 and b < BUFFERS[1])


def simultaneous(monkeypatch):
    def epoch(n, x, buffers, chain):
        y = [
            x[i] and (i == 0 or n[i - 1] > 0) and (i == len(n) or n[i] < buffers[i])
            for i in range(len(x))
        ]
        return tuple(held + y[i] - y[i + 1] for i, held in enumerate(n)), y

    monkeypatch.setattr(oracle, "epoch", epoch)
    return oracle.capacity(ERASURES, BUFFERS)


MISTAKES = {
    "success and erasure swapped": lambda _: oracle.capacity([1 - e for e in ERASURES], BUFFERS),
    "each one larger": lambda _: oracle.capacity(ERASURES, [3, 4]),
    "each one smaller": lambda _: oracle.capacity(ERASURES, [1, 2]),
    "reverse order": lambda _: oracle.capacity(ERASURES, [3, 2]),
    "dropping chain": lambda _: oracle.capacity(ERASURES, BUFFERS, "amc"),
    "RbIE": lambda _: symline.estimate(Line(ERASURES, BUFFERS)).capacity,
    "DbIE": lambda _: symline.estimate(Line(ERASURES, BUFFERS), method="dbie").capacity,
    "misprinted flow": lambda _: misprinted_flow(),
    "unable to receive": simultaneous,
    "single precision": lambda _: struct.unpack("f", struct.pack("f", float(TRUTH) + 2e-7))[0],
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_each_wrong_convention_is_named(monkeypatch, mistake):
    row = one(repr(float(MISTAKES[mistake](monkeypatch))))
    assert row.status == "differs" and mistake in row.hint and "; or" not in row.hint


@pytest.mark.parametrize("value", ["0.123456789", repr(float(TRUTH) + 1.234e-7), "0.3"])
def test_no_hint_without_a_match(value):
    assert one(value).status == "differs" and one(value).hint is None


def test_bad_rows_are_reported_and_the_rest_still_run():
    found = check(
        "erasures;buffers;mean_delay;author\n"
        "0.5 1.2;1;2\n"
        "1/2 1/2;1;2,000\n"
        "0,1;1;2\n"
        '"0.5 0.5;1;2\n'
        "0.5 0.5;1;2;me;too\n"
        "0.5;" + "999999 " * 30 + ";2\n"
        "0.5 0.5;1;\n"
        "0.5 0.5;1;2\n"
    )
    assert [x.status for x in found.rows] == ["error"] * 7 + ["agrees"]
    causes = [
        "between 0 and 1",
        "'mean_delay' has '2,000'",
        "part a list",
        "never closed",
        "5 cells",
        "needs about",
        "nothing",
    ]
    for number, (row, cause) in enumerate(zip(found.rows, causes, strict=False), 1):
        assert cause in row.message and f"row {number} (line {number + 1})" in row.message
    assert found.ignored_columns == ("author",) and found.exit_status == 2


def test_other_names_can_be_mapped():
    text = f"loss,size,rate\n0.2 0.3 0.4,2 3,{RIGHT}"
    with pytest.raises(InputError, match="--column"):
        check(text)
    assert check(text, columns={"Loss": "erasures", "size": "buffers", "rate": "capacity"}).passed


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("", InputError),
        ("erasures,buffers,capacity\n", InputError),
        ("[]", InputError),
        ('[{"erasures": ', InputError),
        (b"PK\x03\x04 not a workbook", InputError),
        ("[" * 10**5, LimitError),
        ("a" * 2 * 10**6, LimitError),
    ],
    ids=range(7),
)
def test_nothing_to_check_is_an_error(text, error):
    with pytest.raises(error):
        check(text)


def test_the_command_streams_one_json_object(cli, tmp_path):
    (tmp_path / "r.csv").write_text(PLAIN + "0.2,0.3,0.4,2,3,0.25\n")
    found = cli(f"check {tmp_path}/r.csv --json")
    assert found.status == 1 and found.json == symline.check(tmp_path / "r.csv").to_json()
    assert found.json["rows"][0]["reference"] == str(TRUTH)


def test_a_right_function_passes_every_built_in_line():
    testing.assert_agrees(lambda e, m: symline.capacity(Line(list(map(Fraction, e)), m), digits=17))


def test_a_wrong_function_gets_its_smallest_line_and_hint():
    def dropping(erasures, buffers):
        return oracle.capacity(list(map(Fraction, erasures)), buffers, "amc")

    with pytest.raises(AssertionError, match=r"(?s)buffers=\[1, 1\].*dropping chain"):
        testing.assert_agrees(dropping, lines=testing.ORDINARY_LINES)
    assert "ZeroDivisionError" in str(testing.check_function(lambda e, m: 1 / 0))


def test_digits_are_never_overstated():
    assert one(str(TRUTH * (1 + Fraction("1.000001e-6")))).digits == 5
