"""The same determinants for a numeric chain, modulo many primes, which is far quicker.

A determinant is Σ reward · principal minor of −G. Each such minor lies between zero and the product
of its diagonal, so the primes needed are known in advance and the result is exact.
"""

import math
from collections.abc import Iterator, Sequence

from flint import fmpz, fmpz_mat, fmpz_mpoly, nmod_mat

from symline.core.budget import Cost, magnitude
from symline.core.progress import report_progress
from symline.core.ratio import evaluate
from symline.solvers.family.levels import HIGHEST, INNER, LOWEST, Levels, Reward

_PRIME_BITS = 60


def bits_of(levels: Levels, count: float) -> float:
    """A bound on the length of the product of the diagonal, with levels 0 to `count`."""
    w = levels.width
    each = [
        sum(math.log2(max(1, -int(evaluate(row[w + i], ())))) for i, row in enumerate(rows))
        for rows in levels.rows
    ]
    return each[LOWEST] + (count - 1) * each[INNER] + each[HIGHEST] + 1


def residue_cost(levels: Levels, count: float) -> Cost:
    bits = bits_of(levels, count)
    each = 3e-5 + 3e-8 * magnitude(levels.width) ** 3 + 1e-10 * bits
    return Cost(count * (1 + bits / _PRIME_BITS) * each, 10 * count * bits)


def numeric_determinants(
    levels: Levels, rewards: Sequence[Reward], count: int
) -> list[list[fmpz_mpoly]]:
    """For n = 1 to `count`, one for each reward. The chain must be irreducible."""
    greatest = max(max(x.at(kind, count)) for x in rewards for kind in range(3))
    total = greatest * levels.width * (count + 1)
    needed = bits_of(levels, count) + total.bit_length() + 1
    blocks = [[_block(levels, kind, side) for side in range(3)] for kind in range(3)]
    found, modulus = [[fmpz(0) for _ in rewards] for _ in range(count)], fmpz(1)
    for prime in (n for n in range(2**_PRIME_BITS - 1, 0, -2) if fmpz(n).is_prime()):
        if modulus.bit_length() > needed:
            break
        report_progress("bits of the first terms", modulus.bit_length(), needed)
        try:
            residues = list(_residues(blocks, rewards, count, prime))
        except ZeroDivisionError:
            continue  # The prime divides a minor, and none of these minors is zero.
        inverse = pow(int(modulus % prime), -1, prime)
        for known, new in zip(found, residues, strict=True):
            for j, residue in enumerate(new):
                known[j] += modulus * ((residue - known[j]) % prime * inverse % prime)
        modulus *= prime
    ring = levels.rows[INNER][0][0].context()
    return [[ring.constant(x) for x in row] for row in found]


def _block(levels: Levels, kind: int, side: int) -> fmpz_mat:
    w = levels.width
    return fmpz_mat(
        [[-evaluate(x, ()).p for x in row[side * w :][:w]] for row in levels.rows[kind]]
    )


def _residues(
    whole_blocks: list[list[fmpz_mat]], rewards: Sequence[Reward], count: int, prime: int
) -> Iterator[list[int]]:
    """Block elimination from the lowest level up, closed at each level by the highest one."""
    blocks = [[nmod_mat(x, prime) for x in row] for row in whole_blocks]
    w, columns = blocks[INNER][0].nrows(), range(len(rewards))

    def table(rows: list[list[int]]) -> nmod_mat:
        return nmod_mat(rows, prime)

    earned = [table([x.at(kind, 0) for x in rewards]).transpose() for kind in range(3)]
    slopes = table([[x.slope for x in rewards]] * w)
    but_last = table([[int(i == j < w - 1) for j in range(w)] for i in range(w)])
    to_last = [table([[0] * (w - 1) + [int(i == j)] for i in columns]) for j in columns]
    (_, own, up), gathered, minor = blocks[LOWEST], earned[LOWEST], 1
    for level in range(1, count + 1):
        inverse, minor = own.inv(), own.det() * minor
        onward, carried, rise = inverse * up, inverse * gathered, slopes * level
        down, own, _ = blocks[HIGHEST]
        closed, last = (own - down * onward) * but_last, earned[HIGHEST] + rise - down * carried
        yield [int((closed + last * pick).det() * minor) for pick in to_last]
        down, own, up = blocks[INNER]
        own, gathered = own - down * onward, earned[INNER] + rise - down * carried
