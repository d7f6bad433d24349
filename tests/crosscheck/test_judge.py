"""No wrong value agrees and no right one differs, however near the call."""

import io
from fractions import Fraction

import oracle
import pytest
from flint import fmpq
from stand_in import capacity_by

import symline
from symline import Value, testing
from symline.algebra.interval import Interval
from symline.quantities.named import QUANTITIES


def judged(row, header="erasures,buffers,capacity,stderr", **options):
    [outcome] = symline.check(io.StringIO(f"{header}\n{row}\n"), **options).rows
    return outcome


@pytest.mark.parametrize(
    ("row", "status"),
    [
        ("0.5 0.5 0.5,5 5,0,0.0001", "differs"),
        ("0.5 0.5 0.5,5 5,0.0,0", "differs"),
        ("0.5 0.5 0.5,5 5,0,0.1", "differs"),
        ("0.25 0.25,3,1,0", "differs"),
        # The capacity is 3/11 from here on.
        ("0.5 0.5 0.5,1 1,0.3,1e-6", "differs"),
        ("0.5 0.5 0.5,1 1,0.3,0.001", "differs"),
        ("0.5 0.5 0.5,1 1,0.3,0", "differs"),
        ("0.5 0.5 0.5,1 1,0.2,0.01", "differs"),
        ("0.5 0.5 0.5,1 1,0.2729,1e-6", "differs"),
        ("0.5 0.5 0.5,1 1,0.2727,1e-6", "agrees"),
        ("0.5 0.5 0.5,1 1,0.273,0.000", "agrees"),
        ("0.5 0.5 0.5,1 1,0.28,0.001", "agrees"),
        ("0.5 0.5 0.5,1 1,0.3,0.02", "agrees"),
    ],
)
def test_a_dead_simulator_differs_and_a_live_one_agrees(row, status):
    assert judged(row).status == status


@pytest.mark.parametrize(
    ("row", "rtol", "status"),
    [
        # Two equal links carry m/(2m + 1).
        ("0.5 0.5,64,64/129", 0, "agrees"),
        (f"0.5 0.5,64,{Fraction(64, 129) + Fraction(1, 10**600)}", 0, "differs"),
        # These fall short of 1/2 by about 1e-96, and of 0.25 by 1e-287.
        ("0.5 0.1,100,0.4999", "1e-9", "agrees"),
        ("0.75 0.1,200,0.2499", "1e-9", "agrees"),
        ("0.5 0.1,100,1/2", 0, "differs"),
        ("0.5 0.1,100,0.4998", "1e-9", "differs"),
        # A perfect second link leaves exactly 1/2, which does not cut to 0.4999.
        ("0.5 0,100,0.4999", "1e-9", "differs"),
        # Exactly at the tolerance, and a hair past it.
        ("0.5 0.5,64,704/1290", "0.1", "agrees"),
        (f"0.5 0.5,64,{Fraction(704, 1290) + Fraction(1, 10**40)}", "0.1", "differs"),
    ],
    ids=range(9),
)
def test_the_reference_is_sharpened_until_it_decides(row, rtol, status):
    outcome = judged(row, rtol=rtol)
    assert outcome.status == status and "no finer" not in (outcome.message or "")


def test_an_estimate_is_sharpened_too_but_has_no_exact_value():
    header = "erasures,buffers,rbie"
    assert "shows only 4" in judged("0.5 0.1,100,0.4999", header).message
    tie = judged("0.5 0.5,2,2/5", header, rtol=0)
    assert tie.status == "agrees" and "no finer than the reference is known" in tie.message


def with_rough_capacity(monkeypatch, radius):
    likely = Interval.around(fmpq(3, 11), fmpq(*Fraction(radius).as_integer_ratio()))
    monkeypatch.setitem(QUANTITIES, "capacity", capacity_by(lambda *_: Value.settled(likely, 8)))


def test_an_approximate_reference_judges_no_finer_than_it_is_known(monkeypatch):
    with_rough_capacity(monkeypatch, "2e-6")
    near, far = (judged(f"0.5 0.5 0.5,1 1,{x}") for x in ("0.272728500000", "0.272747272727"))
    assert (near.status, near.kind, near.digits) == ("agrees", "approximate", 4)
    assert "known, which is to 4 digits" in near.message
    assert far.status == "differs" and "approximate, with an error probably below" in far.message


def test_a_reference_with_no_digits_judges_nothing(monkeypatch):
    with_rough_capacity(monkeypatch, "0.05")
    outcome = judged("0.5 0.5 0.5,1 1,0.25000")
    assert outcome.status == "error" and outcome.over_limit and "too rough" in outcome.message


@pytest.mark.parametrize(
    ("erasures", "digits"), [("1/3 1/7 0.3", 8), ("1/3 2/3 0.3", 3), ("0.4172346127 0.2 0.3", 7)]
)
def test_links_rounded_for_printing_are_named(erasures, digits):
    true = [Fraction(x) for x in erasures.split()]
    printed = " ".join(f"{float(x):.{digits}f}" for x in true)
    value = float(oracle.capacity(true, [1, 2]))
    outcome = judged(f"{printed},1 2,{value}")
    assert outcome.status == "differs" and f"rounded to {digits} digits" in outcome.hint
    assert judged(f"{printed},1 2,{value * (1 + 10 ** (1 - digits))}").hint is None


def simulator(shift):
    def run(erasures, buffers):
        return float(symline.capacity(symline.Line(erasures, buffers), digits=6)) + shift, 0.001

    return run


def test_a_function_may_return_its_standard_error():
    right = testing.check_function(simulator(0.002))
    assert right.passed and right.checked == len(testing.ORDINARY_LINES) and "hard" in str(right)
    wrong = testing.check_function(simulator(0.009), lines=testing.ORDINARY_LINES[:2])
    assert "9.0 standard errors away" in str(wrong) and len(wrong.to_pandas()) == 2
    broken = testing.check_function(lambda e, m: (0.4, float("nan")), lines=testing.HARD_LINES[:1])
    assert "the standard error is nan" in str(broken)


def test_an_exact_function_is_not_rounded_to_a_float():
    def exact(erasures, buffers):
        return oracle.capacity([Fraction(x) for x in erasures], buffers)

    assert testing.check_function(exact, lines=testing.ORDINARY_LINES[:3], rtol=0).passed


def test_the_outcomes_are_a_table(cli, tmp_path):
    (tmp_path / "r.csv").write_text("label,e1,e2,m1,capacity\n=a_b,0.5,0.5,2,0.45\n")
    frame = symline.check(tmp_path / "r.csv").to_pandas()
    assert (frame.label[0], frame.status[0], frame.reference[0]) == ("=a_b", "differs", 0.4)
    found = cli(f"check {tmp_path}/r.csv --table csv")
    assert found.status == 1 and "1,'=a_b,capacity,differs,0.45,2/5,exact" in found.out


@pytest.mark.parametrize("zero", ["0.000000e+00", "0.000000000000000000e+00", "0.0000D+000"])
def test_a_zero_with_an_exponent_was_not_rounded(zero):
    assert judged(f"0.99999999999999999999 0.5,2,{zero}").status == "differs"
    assert judged(f"1 0.5,2,{zero}").status == "agrees"


def test_weak_agreement_is_called_weak():
    assert "which its rounding explains" in judged("0.5 0.5 0.5,1 1,0.28,0.001").message
    assert "0 would agree too" in judged("0.5 0.5,2,7,10").message
    line = {"erasures": [0.5, 0.1], "buffers": [1]}
    assert not symline.check([line | {"capacity": 0.474}]).notes
    found = symline.check([line | {"capacity": 0.5}, line | {"capacity": 0.474}])
    assert found.passed and "fewer than two digits, which says little: 1." in found.notes[0]


def test_a_function_that_returns_an_interval_does_not_pass():
    found = testing.check_function(lambda e, m: (0.9, 0.95), lines=testing.ORDINARY_LINES[:2])
    assert len(found.failures) == 2 and "return (value, standard error)" in str(found)


@pytest.mark.parametrize("read", [Fraction, lambda x: Fraction(str(x))], ids=["binary", "decimal"])
def test_a_function_may_read_its_floats_either_way(read):
    def function(erasures, buffers):
        exact = [read(x) for x in erasures]
        erasures.clear()
        return oracle.capacity(exact, buffers)

    lines = [symline.Line([1 - 1e-12, 1 - 2e-12], [2])]
    assert testing.check_function(function, lines=lines).passed
    assert not testing.check_function(lambda e, m: function(e, m) * 1.00001, lines=lines).passed


def test_a_link_setting_is_not_dropped_in_silence():
    assert (
        judged("1 1 1,1 1,after (type 1),0.5", "rates,buffers,blocking,capacity").status == "error"
    )
    assert judged("1/4,3,5,171/280", "erasures,buffers,mean_burst,capacity").status == "agrees"


def test_the_rows_of_a_sweep_agree_whatever_its_grid_is_called():
    lines = symline.grid({"n": "1:2", "p": [0.25]}, erasures="p", buffers="n", hops=3)
    assert symline.check(list(symline.sweep(lines))).counts["agrees"] == 2
