import math

import sympy
from page import say, show, table, title

import symline
from symline import Line

HOPS = (8, 12, 16, 20, 24, 32)
DBIE_HOPS = (30, 45, 60)
SIZES = (1, 2, 5)
R = sympy.Rational


def limit(values, powers, hops=HOPS):
    """c₀ of the curve c₀ + Σ c/h^power through the last points."""
    points = list(zip(hops, values, strict=True))[-1 - len(powers) :]
    system = sympy.Matrix([[1, *(sympy.Float(h, 30) ** -k for k in powers)] for h, _ in points])
    return system.solve(sympy.Matrix([R(value.text) for _, value in points]))[0]


def limits(values):
    """From a fit in whole powers of 1/h, with one power fewer, and with half powers too."""
    return [limit(values, x) for x in ((1, 2, 3, 4), (1, 2, 3), (1, R(3, 2), 2, R(5, 2)))]


def lines(size):
    return [Line("1/4", size, hops=hops) for hops in HOPS]


title("The capacity of an endless line: a conjecture")
say("""
    Let every link erase a quarter of its packets, and let every relay hold $m$. A longer line never
    carries more, so the capacity $C(h)$ has a limit as the number of hops $h$ grows. These values
    are approximate, from tensor trains, except where a proof is as quick.
    """)
true = {m: [symline.capacity(x, digits=8, approximate=True) for x in lines(m)] for m in SIZES}
table(
    ["$h$", *(f"$m = {m}$" for m in SIZES)],
    [[h, *(f"{true[m][i]:.6f}" for m in SIZES)] for i, h in enumerate(HOPS)],
)

say("""
    We fit $C(h) = C(\\infty) + c_1/h + \\dots + c_4/h^4$ through the last five. Nothing proves that
    form, so we also fit one power fewer, and the powers $1, 3/2, 2, 5/2$, and report the largest
    change as the spread. For $m = 1$ the limit is known (see [unit buffers](unit_buffers.md)):
    """)
known = symline.long_line_capacity(Line("1/4", [1]))
show(r"\frac{1 - \sqrt\varepsilon}{1 + \sqrt\varepsilon}", known)
fits = {m: limits(true[m]) for m in SIZES}
spread = {m: max(abs(x - fits[m][0]) for x in fits[m]) for m in SIZES}
assert abs(fits[1][0] - known.value) < spread[1] < 1e-3

say("""
    The fit finds it, within its spread.

    Now compare the paper's two estimates, the rate-based (RbIE) and the distribution-based (DbIE).
    On an endless line RbIE makes every occupancy equally
    likely, so its limit solves $C = p\\,(1 - (1 - C)/(m + 1))^2$ with $p = 3/4$. DbIE's limit is
    fitted at 30, 45 and 60 hops, with the powers 2 and 3, as it settles sooner. That fit is good to
    about 0.0003, so the two estimates may well share their limit.
    """)
c, rows = sympy.Symbol("c"), []
for m in SIZES:
    rbie = min(sympy.solve(c - R(3, 4) * (1 - (1 - c) / (m + 1)) ** 2, c))
    far = symline.estimate(Line("1/4", m, hops=300), digits=6).capacity
    assert 0 < float(far) - rbie < 1e-4
    estimates = [symline.estimate(Line("1/4", m, hops=h), method="dbie") for h in DBIE_HOPS]
    dbie = limit([x.capacity for x in estimates], (2, 3), DBIE_HOPS)
    best = fits[m][0]
    others = (f"{x:.4f} ({100 * (x / best - 1):+.1f} %)" for x in (float(rbie), float(dbie)))
    rows.append(
        [
            m,
            f"{best:.4f}",
            f"below {math.ceil(spread[m] * 1e4) / 1e4:.4f}",
            *(x.replace("-0.0 ", "+0.0 ") for x in others),
        ]
    )
table(["$m$", "conjectured $C(\\infty)$", "spread", "RbIE's limit", "DbIE's limit"], rows)

say("""
    So the error of both estimates does not vanish on long lines. It tends to a few per cent for
    $m = 2$ and $m = 5$, where both are too high.
    """)
