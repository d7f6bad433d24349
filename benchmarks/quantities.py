"""Any mean or probability, beside the capacity of the same line and beside SciPy."""

from fractions import Fraction

import symline
from benchmarks.measure import measure
from benchmarks.tables import compare, heading, row, seconds
from symline.solvers.plan import only_routes

ASKED = ("wip", "prob(n1 == 0)", "mean(n1*n2)")
BY_MATRIX_PRODUCT = Fraction("0.006353974036022503")
ROUTES = (
    ("One symbol, m = (3, 3, 3)", "formulas", "e", [3] * 3, {}),
    ("Exact fraction, 1,296 states", "fractions", "1/4", [5] * 4, {"exact": True}),
    ("12 certified digits, 279,936 states", "refinement", "1/4", [5] * 7, {"digits": 12}),
    (
        "6 approximate digits, 20 hops",
        "trains",
        "1/4",
        [5] * 19,
        {"digits": 6, "approximate": True},
    ),
)


def computed(text, route, erasure, buffers, accuracy):
    with only_routes(route):
        found = symline.compute(symline.Line(erasure, buffers), text, **accuracy)
    assert found.digits == accuracy.get("digits")
    return lambda: found.text


def far_covariance():
    line = symline.Line(rates="1/3,1,...,1/2", hops=31, buffers=1)
    found = symline.compute(line, "cov(n25, n28)", digits=5, approximate=True)
    assert abs(Fraction(found.text) - BY_MATRIX_PRODUCT) <= Fraction(found.error)
    return found.text


def total_variance():
    line = symline.Line("1/4", 5, hops=50)
    return symline.compute(line, "var(total)", digits=4, approximate=True).text


def quantities():
    heading(f"| Job | `capacity` | {' | '.join(f'`{x}`' for x in ASKED)} |")
    for job, *how in ROUTES:
        base, *others = (measure("quantities:computed", x, *how).warm for x in ("capacity", *ASKED))
        row(job, seconds(base), *(f"× {x / base:.2f}" for x in others))
    heading()
    ours = measure("quantities:computed", "wip", *ROUTES[2][1:])
    peer = measure("peers:scipy_wip", [5] * 7)
    compare("`wip`, 12 certified digits, 279,936 states", ours, "SciPy", peer, 1e-10)
    heading("| Job | Time | Answer |")
    for job, function in (
        ("`cov(n25, n28)`, exclusion process on 30 sites", "far_covariance"),
        ("`var(total)`, 50 hops, m = 5", "total_variance"),
    ):
        found = measure(f"quantities:{function}")
        row(job, seconds(found.warm), found.answer)
