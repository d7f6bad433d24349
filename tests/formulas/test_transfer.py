"""A family's transfer matrix, read as its page says, against brute force and the other solvers."""

import csv
import io
import itertools
import json
import pickle
from fractions import Fraction

import flint
import oracle
import pytest
import sympy

import symline
from symline import InputError, LimitError, Line

MEASURES = {"capacity": symline.capacity, "mean_delay": symline.mean_delay}
SIXTEEN_STATES = [
    Line("0.5,0.4,0.3", "15,n"),
    Line("0.3", "n,15"),
    Line("0.5,0.4,0.3,0.2", "3,3,n"),
    Line("1/2", "3,n,3"),
    Line("0.3,0.5,0.4,0.2,0.3,0.1", "1,1,1,1,n"),
    Line("0,0.5,0,0.25,0", "1,3,n,1"),
    Line(rates="1,2,3,2", buffers="n,1,7"),
    Line(rates="3,4,1,2", buffers="7,n,1", step="1/4"),
]


def from_json(transfer, size):
    """What a script does that has read only the manual."""
    if size <= len(transfer["first_terms"]):
        top, bottom = map(flint.fmpq, transfer["first_terms"][size - 1])
        return top / bottom
    left, matrix, right = (
        flint.fmpq_mat([list(map(flint.fmpq, row)) for row in transfer[name]])
        for name in ("left", "matrix", "right")
    )
    *rows, last_but_one, last = (left * matrix ** (size - 1) * right).tolist()
    return flint.fmpq_mat([*rows, last_but_one]).det() / flint.fmpq_mat([*rows, last]).det()


@pytest.mark.parametrize("quantity", MEASURES)
@pytest.mark.parametrize("line", SIXTEEN_STATES, ids=repr)
def test_sixteen_states_agree_with_the_fixed_size_solver(line, quantity):
    found = symline.family(line, quantity=quantity, expand=False)
    transfer = json.loads(json.dumps(found.to_json()))["transfer"]
    assert len(transfer["matrix"]) <= 34
    for size in (1, 2, 3, 4, 9):
        truth = MEASURES[quantity](line.subs({"n": size}), exact=True)
        assert str(from_json(transfer, size)) == found.at(size).text == truth.text
    far = MEASURES[quantity](line.subs({"n": 150}), digits=40)
    assert far.lower <= found.at(150).value <= far.upper


@pytest.mark.parametrize("seed", range(10))
def test_random_lines_agree_with_brute_force(seed):
    erasures, buffers = oracle.random_line(seed, most_states=12)
    free = seed % len(buffers)
    erasures[seed % len(erasures)] *= seed % 3 > 0
    found = symline.family(Line(erasures, [*buffers[:free], "n", *buffers[free + 1 :]]))
    for buffers[free] in (1, 2, 5):
        assert found.at(buffers[free]) == oracle.capacity(erasures, buffers)


@pytest.mark.parametrize(
    "line",
    [
        *(SIXTEEN_STATES[i] for i in (0, 2, 4, 5, 6)),
        Line("1/2", "1,1,1,n,1"),
        Line("1/2,0,0", "2,n"),
        Line("0.5,0.3,0.3,0.4999", "3,n,3"),
    ],
    ids=repr,
)
def test_the_certified_limit_of_the_delay_is_that_of_a_billion_slots(line):
    limit = symline.family(line, quantity="mean_delay", expand=False).limit
    far = symline.mean_delay(line.subs({"n": 10**9}), digits=30)
    assert limit.kind == "certified"
    assert limit.lower <= far.upper and far.lower <= limit.upper


def minors(matrix, size):
    rows, columns = (list(itertools.combinations(range(x), size)) for x in matrix.shape)
    return sympy.Matrix([[matrix[list(i), list(j)].det() for j in columns] for i in rows])


def test_the_printed_generating_functions_have_the_capacity_as_their_quotient():
    found = symline.family(Line("1/2,1/3,1/4", "1,n"), expand=False)
    assert "first two entries of z*C(L)*(-z*C(M) + I)**(-1)*C(R)" in " ".join(str(found).split())
    form, z = found.transfer, found.variable
    left, matrix, right = (minors(x, 2) for x in (form.left, form.matrix, form.right))
    both = z * left * (sympy.eye(matrix.rows) - z * matrix).LUsolve(right)
    top, bottom = (sympy.series(sympy.cancel(x), z, n=5).coeff(z, 4) for x in both[:2])
    assert top / bottom == oracle.capacity([Fraction(1, k) for k in (2, 3, 4)], [1, 4])


def test_by_default_only_a_quick_recurrence_is_written_out():
    short, long = (symline.family(Line("0.3", sizes)) for sizes in ("3,n", "15,n"))
    assert short.recurrence is not None and short.transfer is not None
    assert long.numerator is long.denominator is long.recurrence is None
    assert "up to 300,540,195. Writing them out is past the limits" in long.notes[-1]
    assert "Use --expand" in symline.family(Line("0.3", "3,n"), expand=False).notes[-1]
    assert "transfer matrix of 8 rows" in short.notes[-1]
    assert "matrix=<32 by 32>" in repr(long.transfer)
    assert symline.family(Line("e", "1,n")).transfer is None


def test_refusals():
    with pytest.raises(LimitError, match=r"(?s)order up to 2,042,975.*--no-expand"):
        symline.family(Line("0.3", "3,3,n"), expand=True)
    with pytest.raises(LimitError, match="transfer matrix for 36 states"):
        symline.family(Line(sympy.Rational(1, 3**200), "35,n"))
    with pytest.raises(LimitError, match="needs about"):
        symline.family(Line("0.3", "3,3,n")).at(10**9)
    with pytest.raises(InputError, match="numbers for the links"):
        symline.family(Line("e", "1,n"), expand=False)
    with pytest.raises(InputError, match="expand must be"):
        symline.family(Line("0.3", "1,n"), expand="no")


def test_the_command_its_table_and_the_pickle(cli):
    command = "family -e 1/2 -m 1,1,1,M --no-expand"
    page, transfer = " ".join(cli(command).out.split()), cli(f"{command} --json").json["transfer"]
    assert "Y(M) = Q*Y(M - 1)" in page and "factor P is 4 by 11" in page
    assert (len(transfer["left"]), len(transfer["left"][0])) == (4, 11)
    assert Fraction(str(from_json(transfer, 3))) == oracle.capacity(
        [Fraction(1, 2)] * 5, [1] * 3 + [3]
    )
    rows = list(csv.DictReader(io.StringIO(cli(f"{command} --table csv").out)))
    assert {(x["matrix"], int(x["row"]), int(x["column"])): x["entry"] for x in rows} == {
        (name, i, j): entry
        for name in ("left", "matrix", "right")
        for i, row in enumerate(transfer[name], 1)
        for j, entry in enumerate(row, 1)
    }
    found = symline.family(SIXTEEN_STATES[4], expand=False)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found and copy.at(7) == found.at(7)


def test_writing_a_recurrence_out_leaves_the_length_of_flint_series_alone():
    before = flint.ctx.cap
    assert len(symline.family(Line("0.3", "3,n")).recurrence.coefficients) > before
    assert flint.ctx.cap == before
