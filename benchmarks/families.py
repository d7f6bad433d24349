"""Families near their limits, each checked against the fixed-size solver."""

import time

import symline
from symline import Line

LINES = [
    Line("e", "2,n"),
    Line("e", "1,n,1"),
    Line(buffers="1,n"),
    Line("0.3,0.5,0.4", "3,n"),
    Line("0.3,0.5,0.4", "5,n"),
    Line("0.3,0.5,0.4,0.2,0.35,0.45", "1,1,n,1,1"),
]


def families() -> None:
    print("| Line | Order | CPU seconds | Agrees at n |\n| --- | --- | --- | --- |")
    for line in LINES:
        start = time.process_time()
        found = symline.family(line)
        seconds = time.process_time() - start
        size = len(found.recurrence.first_terms) + 20
        point = {x: f"1/{k}" for k, x in enumerate(line.symbols, 2)}
        truth = symline.capacity(line.subs({**point, "n": size}), exact=True)
        if found.at(size).subs(point) != truth:
            raise ArithmeticError(f"the family of {line} is wrong at n = {size}")
        print(f"| `{line}` | {len(found.recurrence.coefficients)} | {seconds:.2g} | {size} |")


if __name__ == "__main__":
    families()
