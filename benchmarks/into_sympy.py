"""How long a formula takes to reach SymPy, beside SymPy's own constructors."""

import time

import sympy
from sympy.core.cache import clear_cache

import symline


def by_constructors(ratio):
    def polynomial(part):
        degrees = zip(ratio.symbols, part.degrees(), strict=True)
        powers = [[x**k for k in range(degree + 1)] for x, degree in degrees]
        return sympy.Add(
            *(
                sympy.Mul(int(c), *(row[k] for row, k in zip(powers, exponents, strict=True) if k))
                for exponents, c in part.terms()
            )
        )

    return polynomial(ratio.numerator) / polynomial(ratio.denominator)


def timed(function, *arguments):
    clear_cache()
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def into_sympy():
    print("\n| All symbols | Terms | Finding it | Into SymPy | By SymPy's constructors | Ratio |")
    print("|" + " --- |" * 6)
    symline.capacity(symline.Line(buffers=[3, 2]))
    buffers = (2, 2, 2)
    line = symline.Line(buffers=buffers)
    found, solving = min((timed(symline.capacity, line) for _ in range(2)), key=lambda x: x[1])
    ours, quick = timed(found.raw.to_sympy)
    theirs, slow = timed(by_constructors, found.raw)
    if ours != theirs:
        raise SystemExit(f"m = {buffers}: the two expressions differ")
    times = " | ".join(f"{x:.2g} s" for x in (solving, quick, slow))
    print(f"| m = {buffers} | {found.raw.terms:,} | {times} | {slow / quick:.1f} |")
