"""Proving the sign of a rational function on the open unit cube, by Bernstein subdivision."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq, fmpq_poly, fmpz, fmpz_mpoly

from symline.algebra.odds import Coefficients, dense, in_odds, upper_half
from symline.algebra.ratio import Ratio, evaluate, factor, powers_of
from symline.base.budget import Deadline
from symline.base.progress import report_progress

_MOST_BOXES = 3000
_MOST_WORK = 1e8
"""Boxes times the additions needed to halve one. Past either limit, the search gives up."""
_MOST_TERMS_TO_FACTOR = 20_000

Tree = list[Any]
"""Empty where the coefficients in odds settle a box; else [axis, below, at, above] its middle."""


@dataclass(frozen=True)
class Factor:
    polynomial: fmpz_mpoly
    power: int
    tree: Tree | None
    """The proof that it is positive, or non-negative; None for a square, which needs none."""


@dataclass(frozen=True)
class SignProof:
    """A polynomial is constant·Π factor^power, so it has the sign of the constant."""

    polynomial: fmpz_mpoly
    constant: int
    factors: tuple[Factor, ...]

    @property
    def sign(self) -> int:
        return 0 if not self.constant else 1 if self.constant > 0 else -1

    def stored(self) -> dict[str, Any]:
        """As a certificate holds it."""
        factors = [
            {"terms": stored_terms(f.polynomial), "power": f.power, "tree": f.tree}
            for f in self.factors
        ]
        terms = stored_terms(self.polynomial)
        return {"terms": terms, "constant": str(fmpz(self.constant)), "factors": factors}


def stored_terms(polynomial: fmpz_mpoly) -> list[list[list[int] | str]]:
    return [[list(map(int, powers)), str(c)] for powers, c in polynomial.terms()]


class SignSearch:
    """Looks for proofs, and notes the points at which it saw trouble."""

    def __init__(self) -> None:
        self.suspects: list[list[fmpq]] = []
        self._deadline = Deadline("the search for a proof", "a smaller line")

    def of_ratio(self, ratio: Ratio, strict: bool) -> tuple[SignProof, SignProof] | None:
        """Wherever a ratio is defined its denominator is not zero, so that need not be strict."""
        top = self.of_polynomial(ratio.numerator, strict)
        bottom = top and self.of_polynomial(ratio.denominator, strict=False)
        return (top, bottom) if top and bottom else None

    def of_polynomial(self, polynomial: fmpz_mpoly, strict: bool) -> SignProof | None:
        if polynomial == 0:
            return None if strict else SignProof(polynomial, 0, ())
        if sign := _common_sign(_odds(polynomial)):
            return SignProof(polynomial, sign, (Factor(polynomial * sign, 1, []),))
        small = len(polynomial) <= _MOST_TERMS_TO_FACTOR
        constant, parts = factor(polynomial) if small else (1, [(polynomial, 1)])
        factors = []
        for part, power in parts:
            if power % 2 == 0 and not strict:
                factors.append(Factor(part, power, None))
                continue
            array = _odds(part)
            # The sum of the coefficients has the sign of the value at the centre.
            sign = -1 if array.sum() < 0 else 1
            if (tree := self._subdivide(array * sign, strict)) is None:
                self.suspects += _rational_zeros(part)
                return None
            constant *= sign**power
            factors.append(Factor(part * sign, power, tree))
        return SignProof(polynomial, constant, tuple(factors))

    def _subdivide(self, array: Coefficients, strict: bool) -> Tree | None:
        root: Tree = []
        boxes = deque([(array, root, [(fmpq(0), fmpq(1))] * array.ndim)])
        most = min(_MOST_BOXES, _MOST_WORK / (array.size * max(array.shape)))
        done = 0
        while boxes:
            self._deadline.check()
            report_progress("parts of the ranges searched for a proof", done := done + 1)
            array, tree, box = boxes.popleft()
            if (array >= 0).all() and (array.any() or not strict):
                continue
            if array.sum() < (1 if strict else 0):
                self.suspects += [[(low + high) / 2 for low, high in box], *_near_corners(box)]
                return None
            if (most := most - 1) < 0:
                self.suspects += _near_corners(box)
                return None
            axis = _best_axis(array, box)
            (low, high), parts = box[axis], _halves(array, axis)
            middle = (low + high) / 2
            tree += [axis, [], [], []]
            ranges = ((low, middle), (middle, middle), (middle, high))
            for part, branch, side in zip(parts, tree[1:], ranges, strict=True):
                boxes.append((part, branch, [*box[:axis], side, *box[axis + 1 :]]))
        return root


def _odds(polynomial: fmpz_mpoly) -> Coefficients:
    array = dense(polynomial)
    return in_odds(array, range(array.ndim))


def _common_sign(array: Coefficients) -> int:
    return 1 if (array >= 0).all() else -1 if (array <= 0).all() else 0


def _halves(array: Coefficients, axis: int) -> Iterator[Coefficients]:
    """Two open halves, and the plane between them, so that strict signs cover every point."""
    yield np.flip(upper_half(np.flip(array, axis), axis), axis)
    yield array.sum(axis, keepdims=True)
    yield upper_half(array, axis)


def _best_axis(array: Coefficients, box: list[tuple[fmpq, fmpq]]) -> int:
    """The longest side along which the signs differ."""
    negative = array < 0
    mixed = [(negative.any(axis) & ~negative.all(axis)).any() for axis in range(array.ndim)]
    return max(range(array.ndim), key=lambda axis: (mixed[axis], box[axis][1] - box[axis][0]))


def _near_corners(box: list[tuple[fmpq, fmpq]]) -> list[list[fmpq]]:
    inset = [(low + (high - low) / 1024, high - (high - low) / 1024) for low, high in box]
    corners = range(min(2 ** len(box), 64))
    return [[ends[corner >> axis & 1] for axis, ends in enumerate(inset)] for corner in corners]


def _rational_zeros(polynomial: fmpz_mpoly) -> Iterator[list[fmpq]]:
    """On the lines through the centre of the cube, along each axis."""
    centre = [fmpq(1, 2)] * polynomial.context().nvars()
    for axis in range(len(centre)):
        parts = {k: evaluate(part, centre) for k, part in powers_of(polynomial, axis).items()}
        section = fmpq_poly([parts.get(k, 0) for k in range(max(parts) + 1)])
        roots = [root for root, _ in section.roots() if 0 < root < 1] if section != 0 else []
        yield from ([*centre[:axis], root, *centre[axis + 1 :]] for root in roots)
