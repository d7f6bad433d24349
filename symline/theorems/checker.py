"""Re-checks a symline certificate with the standard library alone.

Run it as:  python checker.py certificate.json

For each stored relation it proves that numerator/denominator is > 0, >= 0, == 0 or != 0 at every
point of the open unit cube at which the denominator is not zero.

It takes one thing on trust: that numerator/denominator is the larger side of the claim minus the
smaller. Of the claim's text it reads only the relation signs, and it does not derive the line's
formulas again.
"""

import json
import math
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

FORMAT, VERSION = "symline-certificate", 1
MAX_BYTES, MAX_DEGREE, MAX_ENTRIES = 300_000_000, 3000, 20_000_000
RELATIONS = {"<": ">", ">": ">", "=": "==", "==": "==", "!=": "!=", "≠": "!="}
RELATIONS |= dict.fromkeys(("<=", ">=", "≤", "≥"), ">=")

Polynomial = dict[tuple[int, ...], int]


class Unreadable(Exception):
    """The file is not a certificate that this checker knows."""


class Invalid(Exception):
    """The certificate does not prove what it says."""


def need(condition: bool, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def read(terms: Any, count: int) -> Polynomial:
    polynomial = {tuple(powers): int(str(c)) for powers, c in terms}
    whole = all(type(k) is int and 0 <= k <= MAX_DEGREE for powers in polynomial for k in powers)
    need(whole and all(len(powers) == count for powers in polynomial), "a term has bad exponents")
    need(len(polynomial) == len(terms) and all(polynomial.values()), "a term is repeated or zero")
    return polynomial


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    product: Counter[tuple[int, ...]] = Counter()
    for i, x in a.items():
        for j, y in b.items():
            product[tuple(map(int.__add__, i, j))] += x * y
    return {powers: c for powers, c in product.items() if c}


def substitute(polynomial: Polynomial, axis: int, degree: int, how: str) -> Polynomial:
    """Replace one variable, clearing a positive factor. Each new variable t ranges over t > 0."""
    result: Counter[tuple[int, ...]] = Counter()
    for powers, c in polynomial.items():
        k = powers[axis]
        if how == "odds":  # x = t/(1 + t)
            image = {k + j: math.comb(degree - k, j) for j in range(degree - k + 1)}
        elif how == "below":  # t/(2 + t), which is below 1
            image = {
                k + j: math.comb(degree - k, j) << degree - k - j for j in range(degree - k + 1)
            }
        elif how == "at":  # 1
            image = {0: 1}
        else:  # 1 + 2t, which is above 1
            image = {j: math.comb(k, j) << j for j in range(k + 1)}
        for j, weight in image.items():
            result[(*powers[:axis], j, *powers[axis + 1 :])] += c * weight
    return dict(result)


def check_tree(polynomial: Polynomial, degrees: list[int], tree: Any, strict: bool) -> None:
    if not tree:
        need(all(c >= 0 for c in polynomial.values()), "a box has a negative coefficient")
        need(any(polynomial.values()) or not strict, "a factor vanishes on a box")
        return
    axis, *branches = tree
    need(type(axis) is int and 0 <= axis < len(degrees), "a box is split along no axis")
    for how, branch in zip(("below", "at", "above"), branches, strict=True):
        kept = [0 if how == "at" and i == axis else d for i, d in enumerate(degrees)]
        check_tree(substitute(polynomial, axis, degrees[axis], how), kept, branch, strict)


def sign(proof: Any, count: int, strict: bool) -> int:
    """The polynomial times this sign is positive if `strict`, and else not negative."""
    constant, stated = int(str(proof["constant"])), read(proof["terms"], count)
    product = {(0,) * count: constant} if constant else {}
    for factor in proof["factors"]:
        part, power = read(factor["terms"], count), factor["power"]
        need(type(power) is int and 0 < power <= MAX_DEGREE and bool(part), "a factor is malformed")
        degrees = [max(powers[axis] for powers in part) for axis in range(count)]
        need(
            math.prod(power * d + 1 for d in degrees) <= MAX_ENTRIES or len(part) == 1, "too large"
        )
        for _ in range(power):
            product = times(product, part)
        if factor["tree"] is None:
            need(power % 2 == 0 and not strict, "a factor has no proof of its sign")
            continue
        for axis, degree in enumerate(degrees):
            part = substitute(part, axis, degree, "odds")
        check_tree(part, degrees, factor["tree"], strict)
    need(product == stated, "the factors do not multiply to the polynomial")
    return (constant > 0) - (constant < 0)


def check(certificate: Any) -> None:
    count = len(certificate["symbols"])
    claimed = [RELATIONS[x] for x in re.findall("[<>=!]=|[<>=≤≥≠]", certificate["claim"])]
    stored = [item["relation"] for item in certificate["relations"]]
    need(bool(stored) and stored == claimed, "the stored relations are not those of the claim")
    for item in certificate["relations"]:
        allowed = {">": (1,), ">=": (0, 1), "==": (0,), "!=": (-1, 1)}[item["relation"]]
        top = sign(item["numerator"], count, strict=0 not in allowed)
        bottom = sign(item["denominator"], count, strict=False)
        need(bottom != 0 and top * bottom in allowed, "the signs do not give the relation")


def check_file(path: str | Path) -> tuple[bool, str]:
    try:
        with Path(path).open("rb") as file:
            certificate = json.loads(file.read(MAX_BYTES))
        if (certificate["format"], certificate["version"]) != (FORMAT, VERSION):
            raise Unreadable(f"the file is not a {FORMAT} of version {VERSION}")
        check(certificate)
        claim = ascii(certificate["claim"])
    except Invalid as reason:
        return False, f"Invalid: {reason}."
    except (OSError, ValueError, TypeError, KeyError, RecursionError) as error:
        raise Unreadable(f"the file is not a readable certificate ({error!r:.80})") from None
    return True, f"Valid, trusting that the stored polynomials are those of {claim}."


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    try:
        if len(sys.argv) != 2:
            raise Unreadable("usage: python checker.py certificate.json")
        valid, message = check_file(sys.argv[1])
    except Unreadable as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(message)
    sys.exit(0 if valid else 1)
