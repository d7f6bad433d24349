import sympy
from page import say, show, title, with_successes

import symline

title("The paper's example: buffers (2, 2)")
say("""
    Group the nine states into levels by the occupancy of the last relay. From the middle level the
    chain goes down, stays or goes up by these blocks, whose rows and columns count the first
    relay's packets. Link $i$ erases with probability $e_i$, and $p_i = 1 - e_i$.
    """)
line = symline.Line(buffers=[2, 2])
level = symline.matrix(line).levels[1]
show(r"\Gamma^-", with_successes(level.down))
show(r"\Omega", with_successes(level.within))
show(r"\Gamma^+", with_successes(level.up))

say(r"$\Gamma^-$ is upper triangular and invertible; $\Gamma^+$ is lower triangular and singular.")
show(r"\det \Gamma^-", sympy.prod(level.down.diagonal()))
assert level.down.is_upper and level.up.is_lower and level.up[0, 0] == 0
assert {claim.verdict for claim in symline.verify(line, "lemma-1").claims} == {"proved"}

say(r"""
    The recursion $\pi_i = H_i \pi_0$ holds with the blocks transposed. At
    $e = (1/2, 1/3, 1/4)$:
    """)
numeric = line.subs({"e1": "1/2", "e2": "1/3", "e3": "1/4"})
law = sympy.Matrix([x.value for x in symline.stationary(numeric).probabilities])
steps = symline.level_matrices(numeric)
show("H_1", steps[1])
assert all(step * law[:3, :] == law[3 * i : 3 * i + 3, :] for i, step in enumerate(steps))

say("With three symbols the capacity has a denominator of 136 terms. With one it is short:")
assert len(sympy.denom(symline.capacity(line).value).args) == 136
show("C", symline.capacity(symline.Line("e", [2, 2])))
