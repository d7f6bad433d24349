from math import comb

import sympy
from page import say, show, table, title

import symline


def densities(line, **accuracy):
    return list(symline.compute(line, [f"mean(n{k})" for k in range(1, line.hops)], **accuracy))


title("The density profile of the exclusion process")
say(r"""
    Particles enter at the rate $a$, hop on at the rate 1, and leave at the rate $b$. A site holds
    one at most. The density $\rho_k$ at site $k$ is the quantity `mean(nk)`. On two sites:
    """)
a, b = sympy.symbols("a b")
pair = symline.Line(rates="a,1,b", buffers=1)
first, second = densities(pair)
show(r"\rho_1", first)
show(r"\rho_2", second)

say(r"""
    A hole is a particle that moves the other way. So $\rho_1(a, b) = 1 - \rho_2(b, a)$. The two
    sites are correlated, except on the line $a + b = 1$:
    """)
assert sympy.cancel(first.value - 1 + second.value.subs({a: b, b: a}, simultaneous=True)) == 0
covariance = symline.compute(pair, "cov(n1, n2)")
show(r"\operatorname{cov}(n_1, n_2)", covariance)
assert sympy.cancel(covariance.value.subs(b, 1 - a)) == 0

say(r"""
    With $a = b = 1$ the profile on $N$ sites is known in closed form. The script checks it against
    exact fractions, at every site for $N \le 8$:
    """)
say(r"""
    $$
    \rho_k = \frac12 + \frac{N - 2k + 1}{4 (2N + 1)}
    \binom{2k}{k} \binom{2N - 2k + 2}{N - k + 1} \Big/ \binom{2N}{N}
    $$
    """)
for sites in range(1, 9):
    for site, found in enumerate(densities(symline.Line(rates=1, buffers=[1] * sites)), 1):
        rest = sites - site + 1
        ratio = sympy.Rational(comb(2 * site, site) * comb(2 * rest, rest), comb(2 * sites, sites))
        assert found.value == sympy.S.Half + ratio * (rest - site) / (4 * (2 * sites + 1))

say("""
    That formula comes from a matrix product, which needs one particle at most on a site. symline
    does not. Here are six sites that hold up to m particles, with every rate 1. Each entry is
    $\\rho_k / m$, in certified digits.
    """)
rows = []
for size in range(1, 5):
    line = symline.Line(rates=1, buffers=[size] * 6)
    shares = symline.compute(line, [f"mean(n{site}/m{site})" for site in range(1, 7)], digits=5)
    assert shares.kind == "certified" and abs(float(shares[0]) + float(shares[5]) - 1) < 1e-4
    rows.append([size, *(x.text for x in shares)])
table(["m", *(f"site {site}" for site in range(1, 7))], rows)
say("So on six sites the profile flattens a little as the sites grow, but keeps its slope.")
