"""Proving a sign where ranges and conditions hold, by mapping the unit cube onto those places.

A range is covered by a few images of (0, 1). A condition A·x + B ≥ 0, in which A and B do not
depend on the coordinate x and A keeps one sign, holds on one side of the root h = −B/A. That side
is covered by x → h·x or by x → h + (1 − h)·x, and its edge by x → h. So `e1 <= e3` becomes
e1 = e3·x, and the sign is again wanted on a whole cube. A map may cover more than it must; that
can lose a proof, but never makes a false one.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy
from flint import fmpq, fmpz_mpoly

from symline.algebra.decimals import to_rational
from symline.algebra.ranges import Range
from symline.algebra.ratio import Ratio, powers_of
from symline.base.errors import LimitError
from symline.proofs.setting import SIGNS, Difference
from symline.proofs.signs import SignSearch, stored_terms
from symline.proofs.verdicts import Point, Step

_MOST_REGIONS = 1000


@dataclass(frozen=True)
class Region:
    """An image of the open unit cube. All its formulas are in the cube's coordinates."""

    images: tuple[Ratio, ...]
    """The value of each symbol."""
    conditions: tuple[Difference, ...]
    goal: Difference | None = None

    def substituted(self, axis: int, image: Ratio) -> "Region":
        """Raises ZeroDivisionError if one of the formulas then divides by zero throughout."""

        def moved(x: Difference) -> Difference:
            return replace(x, amount=_substitute(x.amount, axis, image))

        return Region(
            tuple(_substitute(x, axis, image) for x in self.images),
            tuple(map(moved, self.conditions)),
            self.goal and moved(self.goal),
        )

    def points(self, *coordinates: Sequence[fmpq]) -> Iterator[Point]:
        """The images of those points of the cube that have one."""
        for place in coordinates:
            with suppress(ZeroDivisionError):
                values = [to_rational(image.at(place)) for image in self.images]
                yield dict(zip(self.images[0].symbols, values, strict=True))


def _substitute(ratio: Ratio, axis: int, image: Ratio) -> Ratio:
    degree = max(x.degrees()[axis] for x in (ratio.numerator, ratio.denominator))
    if degree <= 0 or image == Ratio.from_sympy(image.symbols[axis], image.symbols):
        return ratio

    def cleared(polynomial: fmpz_mpoly) -> fmpz_mpoly:
        parts, total = powers_of(polynomial, axis), 0 * polynomial
        for k in range(degree, -1, -1):
            total = total * image.numerator + parts.get(k, 0) * image.denominator ** (degree - k)
        return total

    return Ratio.reduced(cleared(ratio.numerator), cleared(ratio.denominator), ratio.symbols)


def cover(
    ranges: Mapping[sympy.Symbol, Range],
    conditions: Sequence[Difference],
    goal: Difference | None = None,
) -> Iterator[Region | None]:
    """Regions that cover the ranges; None for one on which a formula always divides by zero."""
    symbols = tuple(ranges)
    cube = Region(tuple(Ratio.from_sympy(x, symbols) for x in symbols), tuple(conditions), goal)
    for count, images in enumerate(itertools.product(*(r.pieces(x) for x, r in ranges.items()))):
        if count == _MOST_REGIONS:
            raise LimitError(
                f"the ranges fall into more than {_MOST_REGIONS:,} pieces.\n"
                "Try open ranges, which are one piece each, or fewer symbols."
            )
        yield _mapped(cube, {i: Ratio.from_sympy(x, symbols) for i, x in enumerate(images)})


def _mapped(region: Region, images: dict[int, Ratio]) -> Region | None:
    try:
        for axis, image in images.items():
            region = region.substituted(axis, image)
    except ZeroDivisionError:
        return None
    return region


class RegionSearch:
    """Looks for proofs on regions, and notes the points at which it saw trouble."""

    def __init__(self) -> None:
        self.suspects: list[Point] = []
        self._signs = SignSearch()

    def prove(self, region: Region | None) -> list[Step] | None:
        """The steps that show the goal wherever the conditions hold."""
        if region is None or region.goal is None:
            return [{"rule": "undefined"}]
        if step := self.sign(region.goal):
            return [step]
        trouble = list(self._signs.suspects)
        if any(_implies(x, region.goal) for x in region.conditions):
            return [{"rule": "given"}]
        if step := self._contradiction(region):
            return [step]
        if (split := self._split(region)) is None:
            self.suspects += region.points(*trouble)
            return None
        steps = [split[0]]
        for part in split[1]:
            if (found := self.prove(part)) is None:
                return None
            steps += found
        return steps

    def parts(self, region: Region | None) -> Iterator[Region]:
        """Regions that fit the conditions as closely as the maps allow, to draw points from."""
        if region is None or self._contradiction(region):
            return
        if (split := self._split(region)) is None:
            yield region
        else:
            yield from (leaf for part in split[1] for leaf in self.parts(part))

    def sign(self, statement: Difference) -> Step | None:
        """A proof on the whole cube, wherever the formula is defined."""
        ratio, allowed = statement.amount, SIGNS[statement.relation]
        self._signs.suspects.clear()
        if statement.relation == "==" and ratio:
            return None
        proofs = self._signs.of_ratio(ratio, strict=0 not in allowed)
        if proofs is None or proofs[0].sign * proofs[1].sign not in allowed:
            return None
        top, bottom = (proof.stored() for proof in proofs)
        return {"relation": statement.relation, "numerator": top, "denominator": bottom}

    def _contradiction(self, region: Region) -> Step | None:
        steps = (self.sign(x.negated()) for x in region.conditions)
        return next(({"rule": "empty", **step} for step in steps if step), None)

    def _split(self, region: Region) -> tuple[Step, list[Region | None]] | None:
        """Use up the first condition that is linear in a coordinate."""
        for index, condition in enumerate(region.conditions):
            if condition.relation == "!=" or self.sign(condition):
                continue
            axes = [i for i, d in enumerate(condition.amount.numerator.degrees()) if d == 1]
            options = [x for axis in axes if (x := self._cut(condition, axis))]
            if options:
                _, step, images = max(options, key=lambda option: option[0])
                rest = (*region.conditions[:index], *region.conditions[index + 1 :])
                freed = replace(region, conditions=rest)
                return step, [_mapped(freed, {step["axis"]: image}) for image in images]
        return None

    def _cut(self, condition: Difference, axis: int) -> tuple[bool, Step, list[Ratio]] | None:
        """Whether the maps stay inside the cube, the step, and the images of the coordinate."""
        ratio, relation = condition.amount, condition.relation
        parts = powers_of(ratio.numerator, axis)
        slope, below = (self._signs.of_polynomial(x, True) for x in (parts[1], ratio.denominator))
        if slope is None or below is None:
            return None
        root = Ratio.reduced(-parts.get(0, 0 * parts[1]), parts[1], ratio.symbols)
        one, x = (Ratio.from_sympy(y, ratio.symbols) for y in (1, ratio.symbols[axis]))
        side = root + (one - root) * x if slope.sign == below.sign else root * x
        step = {
            "rule": "split",
            "relation": relation,
            "axis": axis,
            "numerator": {"terms": stored_terms(ratio.numerator)},
            "denominator": below.stored(),
            "slope": slope.stored(),
        }
        fits = self.sign(Difference(root * (one - root), ">=")) is not None
        return fits, step, {"==": [root], ">": [side]}.get(relation, [side, root])


def _implies(condition: Difference, goal: Difference) -> bool:
    return condition.amount == goal.amount and SIGNS[condition.relation] <= SIGNS[goal.relation]
