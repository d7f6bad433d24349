import itertools

import sympy
from page import say, show, table, title

import symline

title("Unit buffers and equal links, for any number of hops")
say(r"""
    **Theorem.** With $h$ hops, every buffer of size 1, and every erasure $e = 1 - p < 1$,

    $$
    C = p \frac{N_{h-1}(e)}{N_h(e)}, \qquad
    N_h(e) = \sum_k \frac{1}{h} \binom{h}{k} \binom{h}{k+1} e^k .
    $$

    The proof is by matrix products. The script checks each identity that it rests on.

    ## A product form

    Let $U$ and $L$ raise and lower the index of vectors $v_0, v_1, \dots$, with $U v_k = v_{k+1}$,
    $L v_k = e v_{k-1}$ and $L v_0 = 0$, so that $LU = e$. Let $w$ read off the coefficient of
    $v_0$, so that $wU = 0$. Give an empty relay the matrix $A_0 = e + U$ and a full one
    $A_1 = 1 + L$. We claim that the state $(n_1, \dots, n_{h-1})$ has a stationary probability in
    proportion to $w A_{n_1} \cdots A_{n_{h-1}} v_0$.

    Put $B_0 = A_0 + p$ and $B_1 = A_1 - p$. An epoch lets the links act from last to first.

    1. The last link turns the weights $(A_0 v_0, A_1 v_0)$ of the last relay into
       $(B_0 v_0, B_1 v_0)$, because $A_1 v_0 = v_0$.
    2. An inner link turns the weights $A_a B_b$ of its two relays into $B_a A_b$, because
       $A_1 A_0 = A_0 + e A_1$. So the $B$ moves one relay toward the source.
    3. The first link turns $(w B_0, w B_1)$ back into $(w A_0, w A_1)$, because $w A_0 = e w$.

    After a whole epoch every relay has its $A$ again, so the weights are stationary.
    """)
e = sympy.Symbol("e")
p = 1 - e
up, down = sympy.symbols("U L", commutative=False)
a = [e + up, 1 + down]
b = [a[0] + p, a[1] - p]


def vanishes(*expressions, rule):
    return all(sympy.expand(sympy.expand(x).subs(rule)) == 0 for x in expressions)


assert vanishes(a[0] + p * a[1] - b[0], e * a[1] - b[1], rule={down: 0})
assert vanishes(
    a[0] * b[0] - b[0] * a[0],
    a[1] * b[1] - b[1] * a[1],
    e * a[1] * b[0] - b[1] * a[0],
    a[0] * b[1] + p * a[1] * b[0] - b[0] * a[1],
    rule={down * up: e},
)
assert vanishes(e * b[0] - a[0], b[1] + p * b[0] - a[1], rule={up: 0})

# The whole law of four relays, from the matrices themselves.
shift = sympy.Matrix(5, 5, lambda i, j: int(i == j + 1))
matrices = [e * sympy.eye(5) + shift, sympy.eye(5) + e * shift.T]
law = symline.stationary(symline.Line("e", 1, hops=5))
weights = [sympy.prod(matrices[n] for n in state)[0, 0] for state in law.states]
for weight, chance in zip(weights, law.probabilities, strict=True):
    assert sympy.cancel(weight / sum(weights) - chance.value) == 0

say(r"""
    ## The sum of the weights

    The weights of $n$ relays sum to $Z_n = w (1 + e + U + L)^n v_0$. Since $A_1 v_0 = v_0$, the
    last relay is full with probability $Z_{n-1}/Z_n$, and $C = p Z_{h-2}/Z_{h-1}$.

    $Z_n$ counts paths of $n$ steps from height 0 to height 0 that never go below it, with weight
    $1 + e$ for a level step and $e$ for a step down. Split a path at its first return: then
    $y = \sum_n Z_n z^{n+1}$ satisfies $y = z (1 + y)(1 + e y)$. By Lagrange inversion,
    $Z_{h-1} = \frac{1}{h} [y^{h-1}] (1 + y)^h (1 + e y)^h = N_h(e)$. ∎
    """)


def narayana(h):
    return sum(sympy.binomial(h, k) * sympy.binomial(h, k + 1) * e**k for k in range(h)) / h


z = sympy.Symbol("z")
y = sum(narayana(h) * z**h for h in range(1, 8))
assert all(sympy.expand(y - z * (1 + y) * (1 + e * y)).coeff(z, k) == 0 for k in range(8))

rows = []
for hops in range(2, 6):
    # With the first link under a name of its own, symline solves the chain instead.
    apart = symline.Line(["x", *itertools.repeat("e", hops - 1)], 1, hops=hops)
    solved = symline.capacity(apart).value.subs("x", e)
    assert sympy.cancel(solved - p * narayana(hops - 1) / narayana(hops)) == 0
    rows.append((hops, sympy.expand(narayana(hops)), solved.subs(e, sympy.S.Half)))
table(["$h$", "$N_h(e)$", "$C$ at $e = 1/2$"], rows)

say(r"""
    ## Long lines

    $Z_n$ is the $n$-th moment of the semicircle law from $(1 - \sqrt e)^2$ to $(1 + \sqrt e)^2$,
    which lies on the positive axis. So $Z_n/Z_{n-1}$ rises to the upper end, and the capacity falls
    to
    """)
limit = symline.long_line_capacity(symline.Line("e", [1])).value
show(r"\lim_{h \to \infty} C", limit)
far = symline.capacity(symline.Line("1/4", 1, hops=1000)).value
assert 0 < far - limit.subs(e, sympy.Rational(1, 4)) < sympy.Rational(1, 1000)

say(r"""
    By Theorem 6, equal rates $\lambda$ in continuous time give $\lambda N_{h-1}(1)/N_h(1)$, a ratio
    of Catalan numbers, which tends to $\lambda/4$.
    """)
assert symline.capacity(symline.Line(rates=1, buffers=1, hops=9)).value == sympy.catalan(
    8
) / sympy.catalan(9)
