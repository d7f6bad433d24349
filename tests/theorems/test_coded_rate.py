import oracle
import pytest
import sympy

import symline
from symline import InputError, Line


@pytest.mark.parametrize("case", oracle.VALUES["coded_simulated"], ids=lambda case: case["field"])
def test_three_hops_against_a_separate_simulation(case):
    found = symline.coded_capacity(Line(case["erasures"], case["buffers"]), field=case["field"])
    assert found.kind == "exact" and float(found) == pytest.approx(
        float(case["capacity"]), abs=6e-4
    )


@pytest.mark.parametrize(
    ("erasures", "buffers", "field"),
    [("0.2,0.5,0.3", [3, 1], 2), ("0.1,0.2,0.6", [1, 3], 3), ("0,0,0", [3, 2], 4)],
)
def test_three_hops_against_the_coded_simulator(erasures, buffers, field):
    line = Line(erasures, buffers)
    low, high = map(float, symline.simulate(line, field=field, seed=1, epochs=400_000).interval)
    exact = float(symline.coded_capacity(line, field=field))
    assert abs(exact - (low + high) / 2) <= high - low < 0.005


@pytest.mark.parametrize("line", [Line(buffers=[1, 1]), Line("e", [2, 2])], ids=str)
def test_the_formula_has_the_numbers_and_the_limit(line):
    q, formula = sympy.Symbol("q"), symline.coded_capacity(line).value
    point = {x: sympy.Rational(1, 3 + i) for i, x in enumerate(line.symbols)}
    assert formula.subs(point | {q: 5}) == symline.coded_capacity(line.subs(point), field=5).value
    top, bottom = (sympy.Poly(x, q) for x in sympy.fraction(formula))
    assert top.degree() == bottom.degree()
    assert sympy.cancel(top.LC() / bottom.LC() - symline.capacity(line).value) == 0


@pytest.mark.parametrize("line", [Line("1/2", [1, 1, 1]), Line("1/4", [2], burst=5)], ids=str)
def test_other_lines_are_refused(line):
    with pytest.raises(InputError, match="coded rate"):
        symline.coded_capacity(line, field=2)
