from page import say, table, title

import symline
from symline import Line


def decided(claim, line=None, **options):
    found = symline.prove(claim, line, **options)
    witness = ", ".join(f"{x} = {value}" for x, value in (found.witness or {}).items())
    where = f"at {witness}" if witness else found.scope
    return f"`{claim}`", f"{found.verdict} {where}"


def concave(shape):
    less, middle, more = (f"capacity({shape.replace('n', x)})" for x in ("n", "n+1", "n+2"))
    return f"2*{middle} > {less} + {more}"


three, four, from_two = Line("e", [1, 1]), Line("e", [1, 1, 1]), {"ranges": {"n": "2:"}}

title("Conjectures for every buffer size")
say("""
    Each row is one call of [`prove`](../docs/proofs.md), and [the manual](../docs/all_sizes.md) has
    the argument. On equal links, **each further slot adds less than the one before it.**
    [Diminishing returns](diminishing_returns.md) shows the first row by hand. In the second, the
    recurrence has order 10, and there is no closed form.
    """)
rows = [decided(concave(x), three) for x in ("1,n", "2,n")] + [decided(concave("1,n,1"), four)]
table(["Claim", "Verdict"], rows)

say("""
    **Slots do most in the middle, and when they are spread out.** The gap to the limit is below
    1/n. The delay is less tame: a second slot at the last relay lowers it.
    """)
more = [
    decided("capacity(1,n,1) > capacity(1,1,n)", four, **from_two),
    decided("capacity(2,n) > capacity(1,n+1)", three, **from_two),
    decided("2*(1 - e)/(2 + e) - capacity(2,n) < 1/n", three),
    decided("mean_delay(2,n+1) > mean_delay(2,n)", three),
]
table(["Claim", "Verdict"], more)

say("""
    On any links, **reversal changes nothing, and another hop never helps.** With buffers (2, 2),
    the best link belongs in the middle, which is known as the bowl phenomenon.
    """)
last = [
    decided("capacity(n,k; a,b,c) == capacity(k,n; c,b,a)"),
    decided("capacity(n,k; a,b,c) <= capacity(n; a,b)"),
    decided("capacity(2,2; a,b,a) > capacity(2,2; b,a,a)", assume="b < a"),
]
table(["Claim", "Verdict"], last)
assert [x.split()[0] for _, x in rows + more + last] == [
    *["proved"] * 6,
    "refuted",
    *["proved"] * 3,
]
assert symline.mean_delay(Line("1/2", [2, 2])).value < symline.mean_delay(Line("1/2", [2, 1])).value
