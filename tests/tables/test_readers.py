"""What other tools really save is read rightly, or refused by name; never misread in silence."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
from fractions import Fraction

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import symline
from symline import InputError, LimitError, Line

# By the two-hop formula, erasures 1/2 and 3/4 with three slots carry 13/53.
RIGHT = "0.245283018867925"
HEADER, ROW = "e1,e2,m1,capacity\n", f"0.5,0.75,3,{RIGHT}\n"
PLAIN = (HEADER + ROW).encode()
# Rates 2 and 3 with two slots are an M/M/1/2 queue, which carries 30/19.
R_HEADER, R_ROW = '"rate1"\t"rate2"\t"m1"\t"capacity"\t"mean_delay"\n', "2\t3\t2\t1.57894736842105"


def check(data, **options):
    return symline.check(io.BytesIO(data if isinstance(data, bytes) else data.encode()), **options)


def references(found):
    assert found.passed, found
    return [Fraction(x.reference.text) for x in found.rows]


@pytest.mark.parametrize(
    "text",
    [
        f'{R_HEADER}"1"\t{R_ROW}\t\n',
        f'{R_HEADER}"7"\t{R_ROW}\tNA\n',
        f"{R_HEADER}first\t{R_ROW}\tNA\n".replace('"', "").replace("\t", " "),
        f'"",{R_HEADER}"1",{R_ROW},NA\n'.replace("\t", ","),
        # A separator at the end of the row is no row name.
        f"rate1,rate2,m1,capacity\n{R_ROW},\n".replace("\t", ","),
        f"id,rate1,rate2,m1,capacity\n1,{R_ROW},\n".replace("\t", ","),
    ],
    ids=range(6),
)
def test_row_names_as_r_writes_them(text):
    assert references(check(text)) == [Fraction(30, 19)]


def test_a_first_cell_that_may_be_a_row_name_is_not_guessed():
    [row] = check(f"{R_HEADER}1\t{R_ROW}\t\n".replace('"', "")).rows
    assert row.status == "error" and "row name" in row.message


@pytest.mark.parametrize(
    "data",
    [
        f"e1,e2,m1,step,capacity,mean_delay,rbie\n0.5,0.75,3,NaN,{RIGHT},NA,missing",
        f"{HEADER}1//2,3//4,3,13//53",
        f'erasures,buffers,capacity\n"Rational{{Int64}}[1//2, 3//4]",[3],{RIGHT}',
        f'erasures,buffers,capacity\n"Float32[0.5f0, 7.5f-1]",[3],{RIGHT}',
        f"erasures,buffers,capacity\n\"[Fraction(1, 2), Decimal('0.75')]\",[3],{RIGHT}",
        'erasures,buffers,capacity\n"{1/2, 3/4}",{3},0.24528301886792452830188679245283`20.',
        "erasures,buffers,capacity\n{5.*^-1, 0.75`},{3},2.4528333`5.*^-1",
        f'{HEADER}{ROW}# run 2, 5 seeds\n% 3, 4, 5, 6\n# a note,"open\n#{ROW}',
        f"label,{HEADER}#1,{ROW}# run 2, 5 seeds\n",
        f"note,{HEADER}{'x' * 200_000},{ROW}",
        *(packer.compress(PLAIN) for packer in (gzip, bz2, lzma)),
        f'[["e1", "e2", "m1", "capacity"], [0.5, 0.75, 3, {RIGHT}]]',
        f'{{"buffers": [3], "runs": [{{"erasures": [0.5, 0.75], "capacity": {RIGHT}}}]}}',
    ],
    ids=range(15),
)
def test_other_tools_spellings(data):
    limit = csv.field_size_limit()
    assert references(check(data)) == [Fraction(13, 53)] and csv.field_size_limit() == limit


def test_fortran_drops_the_letter_of_a_long_exponent():
    rows = "".join(f"0.1000000D-119,0.5,2,0.1000000-{k}\n" for k in (119, 118))
    assert [x.status for x in check("p1,p2,m1,capacity\n" + rows).rows] == ["agrees", "differs"]


def test_a_skipped_result_is_counted():
    assert "skipped: 1." in str(check(f"e1,e2,m1,capacity,rbie\n0.5,0.75,3,{RIGHT},NA"))


def test_quotation_marks_in_labels():
    labels = ["a", '5" pipe', 'two\nlines "q"\nthree', "\n".join("abc" * 20)]
    cells = ['"a"', '5" pipe', '"two\nlines ""q""\nthree"', f'"{labels[3]}"']
    found = check(f"label,{HEADER}" + "".join(f"{cell},{ROW}" for cell in cells))
    assert found.passed and [x.label for x in found.rows] == labels
    stray = check(f'label,{HEADER}"open,{ROW}b,{ROW}"c",{ROW}')
    assert [x.status for x in stray.rows] == ["error", "agrees", "agrees"]


FRAME = pd.DataFrame(
    {"erasures": [[0.5, 0.75], [0.5, 0.5]], "buffers": [[3], [2]], "capacity": [13 / 53, 0.4]},
    index=[7, 3],
)


@pytest.mark.parametrize("orient", ["split", "records", "index", "columns", "table"])
@pytest.mark.parametrize("indent", [0, 2])
def test_every_layout_of_pandas(orient, indent):
    found = check(FRAME.to_json(orient=orient, indent=indent))
    assert references(found) == [Fraction(13, 53), Fraction(2, 5)]


def test_json_columns_are_matched_by_their_keys():
    text = """{"e1": {"a": 0.5, "b": 0.5}, "e2": {"b": 0.5, "a": 0.75}, "m1": {"a": 3, "b": 2},
        "capacity": {"b": 0.4, "a": 0.245}}"""
    assert references(check(text)) == [Fraction(13, 53), Fraction(2, 5)]


def test_rows_that_are_already_in_python():
    both = [Fraction(13, 53), Fraction(2, 5)]
    numbered = pd.DataFrame({"e1": 0.5, "e2": [0.75, 0.5], "m1": [3, 2], "capacity": both})
    arrays = FRAME.assign(erasures=FRAME.erasures.map(np.array), rbie=np.nan)
    for table in (FRAME, FRAME.to_dict("records"), arrays, numbered.set_index("m1")):
        assert references(symline.check(table)) == both
    single = pd.DataFrame({"e1": 0.1, "e2": 0.1, "m1": 1, "capacity": [9 / 11]}, dtype="float32")
    assert symline.check(single, rtol=1e-6).rows[0].reference.text == "9/11"
    line = {"erasures": "1/2 1/2", "buffers": 2}
    values = (symline.capacity(Line(0.5, [2]), digits=30), float("nan"), 0.41)
    found = symline.check(line | {"capacity": x} for x in values)
    assert [x.status for x in found.rows] == ["agrees", "differs", "differs"]


@pytest.mark.parametrize("table", [5, {"e1": [0.5]}, [[0.5, 0.5, 2, 0.4]], []], ids=range(4))
def test_what_is_no_table_says_so(table):
    with pytest.raises(InputError, match=r"dictionar|no rows"):
        symline.check(table)


def workbook(*rows, formats=(), stored=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cell, layout in dict(formats).items():
        book.active[cell].number_format = layout
    book.save(file)
    if stored is None:
        return file.getvalue()
    # A spreadsheet stores the value of each formula beside it.
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(calculated := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", stored, old.read(name)))
    return calculated.getvalue()


NAMES = ["e1", "e2", "m1", "capacity"]


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([NAMES, [0.5, 0.5, 2, 0.4], ["=A2", "=B2", "=C2", "=D2"]], "A3"),
        ([["rate1", "rate2", "m1", "step", "capacity"], [2, 3, 2, "=1/8", 1.7]], "D2"),
        ([["rate1", "rate2", "m1", '="step"', "capacity"], [2, 3, 2, 0.125, 1.7]], "D1"),
    ],
)
@pytest.mark.parametrize("stored", [None, b"</f><v>0</v>"])
def test_a_formula_that_was_never_calculated_is_named(rows, cell, stored):
    found = check(workbook(*rows, stored=stored))
    assert found.exit_status == 2 and f"cell {cell} holds a formula" in found.rows[-1].message


def test_calculated_formulas_and_those_in_other_columns_are_no_trouble():
    assert check(workbook(NAMES, [0.5, 0.5, 2, "=2/5"], stored=b"</f><v>0.4</v>")).passed
    assert check(workbook([*NAMES, "twice"], [0.5, 0.5, 2, 0.4, "=2*D2"])).passed


@pytest.mark.parametrize(
    ("value", "layout", "status"),
    [
        (0.2, "0.0000", "differs"),
        (0.2, "0.00%", "differs"),
        (0.2, "0.000E+00", "differs"),
        (0.2, '#,##0.000 "pkt.";[Red]-0.0', "differs"),
        (0.2, "General", "agrees"),
        (0.2453, "0.0000", "agrees"),
        (0.2499, "0.0", "differs"),
    ],
)
def test_a_cell_has_at_least_the_digits_that_it_shows(value, layout, status):
    [row] = check(
        workbook(NAMES, [0.5, 0.75, 3, value], formats={"D2": layout, "C2": "0.000"})
    ).rows
    assert row.status == status


def saved(write, *arguments, **keywords):
    write(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"PAR1\x15\x04" + bytes(40) + b"PAR1", "Parquet"),
        (saved(np.savez, capacity=[0.4]), r"\.npz"),
        (saved(np.save, [0.4]), r"\.npy"),
        (saved(scipy.io.savemat, {"capacity": 0.4}), r"MATLAB \.mat"),
        (gzip.compress(PLAIN)[:-12], "cut short"),
        (FRAME.to_json(orient="values"), "names no columns"),
    ],
    ids=range(6),
)
def test_other_formats_are_named(data, words):
    with pytest.raises(InputError, match=words):
        check(data)


@pytest.mark.parametrize(
    "encoding", ["utf-16", "utf-32", "utf-16-le", "cp037", "hex", "idna", "no"]
)
def test_a_wrong_encoding_is_named(encoding):
    with pytest.raises(InputError, match=f"encoding '{encoding}'"):
        check(PLAIN, encoding=encoding)


@pytest.mark.parametrize(
    ("label", "encoding"), [("Первый опыт", "cp1251"), ("Łódź", "cp1250"), ("実験", "cp932")]
)
def test_labels_are_never_garbled_in_silence(tmp_path, cli, label, encoding):
    (tmp_path / "in.csv").write_text(f"label,{HEADER}{label},{ROW}", encoding)
    assert "--encoding" in str(symline.check(tmp_path / "in.csv"))
    command = f"sweep --lines {tmp_path}/in.csv -o {tmp_path}/out.csv"
    assert "--encoding" in cli(command).err and not (tmp_path / "out.csv").exists()
    assert cli(f"{command} --encoding {encoding}").status == 0
    assert f",{label}," in (tmp_path / "out.csv").read_text("utf-8")


def test_western_labels_need_no_encoding():
    found = check(f"label,{HEADER}Résultats d'été à Köln,{ROW}".encode("cp1252"))
    assert found.rows[0].label == "Résultats d'été à Köln" and not found.notes


@pytest.mark.parametrize("digits", ["3" * 1001, "7" * 1500])
def test_the_limit_on_digits_is_the_one_stated(digits):
    for erasure in (f"0.{digits}", f"1/{digits}", Fraction(1, int(digits))):
        with pytest.raises(LimitError, match="1000 digits"):
            Line(erasure, [1])
    assert check(f"{HEADER}0.{digits},0.5,1,0.3").rows[0].over_limit
    assert Line(f"0.{digits[:1000]}e-1000", [1]).with_buffers([2]).buffers == (2,)


def test_a_result_may_have_as_many_digits_as_symline_gives():
    value = symline.capacity(Line("0.5,0.75", [3]), digits=5000).text
    assert check(f"{HEADER}0.5,0.75,3,{value}", rtol=0).rows[0].digits == 5000
