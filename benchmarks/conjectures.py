"""Natural conjectures, each with the verdict that it must get."""

import sys
import time

import symline
from benchmarks.tables import heading, row, seconds
from symline import Line


def concave(shape: str) -> str:
    less, middle, more = (f"capacity({shape.replace('n', x)})" for x in ("n", "n+1", "n+2"))
    return f"2*{middle} > {less} + {more}"


CONJECTURES = [
    ("capacity(n+1,1) > capacity(n,1)", "0.5,0.4,0.3", "proved"),
    (concave("n,2"), "0.5,0.4,0.3", "proved"),
    (concave("2,n"), "0.5,0.5,0.6", "proved"),
    (concave("1,n"), "e,e,e", "proved"),
    (concave("2,n"), "e,e,e", "proved"),
    (concave("1,n,1"), "e,e,e,e", "proved"),
    ("1/3 - capacity(1,n,1) < 1/n", "0.5,0.5,0.5,0.5", "proved"),
    ("capacity(1,n,1) >= capacity(1,1,n)", "e,e,e,e", "proved"),
    ("mean_delay(2,n+1) > mean_delay(2,n)", "e,e,e", "refuted"),
    ("mean_delay(n,1) < 1000", "0.5,0.5,0.5", "refuted"),
    ("capacity(n,n) < 0.495", "0.5,0.5,0.5", "refuted"),
    ("capacity(n+1,n+1) > capacity(n,n)", "0.5,0.5,0.5", "checked"),
    ("diff(capacity(n), a) < 0", "a,b", "proved"),
    ("capacity(n+1,k) >= capacity(n,k)", "a,b,c", "proved"),
    ("capacity(n,k) == capacity(k,n; c,b,a)", "a,b,c", "proved"),
    ("capacity(n,k) <= capacity(n; a,b)", "a,b,c", "proved"),
    ("capacity(2,2; e,e/2,e) > capacity(2,2)", "e/2,e,e", "proved"),
]


def conjectures() -> None:
    symline.capacity(Line("0.3", [30, 30]), digits=20)  # So that no row includes loading Numba.
    heading("| Claim | Erasures | Verdict | CPU time |")
    for claim, erasures, verdict in CONJECTURES:
        start = time.process_time()
        found = symline.prove(claim, Line(erasures, 1))
        if found.verdict != verdict:
            sys.exit(f"{claim} is {found.verdict}: {found.evidence}")
        row(f"`{claim}`", erasures, verdict, seconds(time.process_time() - start))


if __name__ == "__main__":
    conjectures()
