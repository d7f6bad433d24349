"""A formula called with floats or arrays."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import sympy
from numpy.typing import ArrayLike, NDArray

from symline.algebra import balls
from symline.algebra.contents import Content, RationalFunction, RoundedNumber
from symline.algebra.decimals import to_rational
from symline.algebra.scaled import evaluate
from symline.base.budget import Deadline
from symline.base.errors import InputError, quoted
from symline.base.parameters import read_number
from symline.values.substitution import symbol_named

Floats = NDArray[np.float64]


def called(
    formula: Content, numbers: Sequence[ArrayLike], named: Mapping[str, ArrayLike]
) -> float | Floats:
    symbols = formula.symbols
    if not symbols and not isinstance(formula, RoundedNumber):
        # Among a line's formulas, a constant such as the last link's blocking is one like the rest.
        shape = np.broadcast(0, *numbers, *named.values()).shape
        constant = np.full(shape, float(formula.to_sympy()))
        return constant if constant.ndim else float(constant)
    given = dict(zip(symbols, numbers, strict=False))
    given |= {symbol_named(name, symbols): x for name, x in named.items()}
    if not len(given) == len(symbols) == len(numbers) + len(named):
        names = ", ".join(map(str, symbols))
        raise InputError(f"give one number or array for each symbol of the formula: ({names})")
    try:
        arrays = np.broadcast_arrays(*(_floats(given[x], x.name) for x in symbols))
    except ValueError as error:
        raise InputError(str(error)) from None
    if isinstance(formula, RationalFunction):
        found = evaluate(formula.ratio, list(arrays))
    else:
        found = _point_by_point(formula.to_sympy(), symbols, arrays)
    return found if found.ndim else float(found)


def _floats(numbers: ArrayLike, name: str) -> Floats:
    array = np.asarray(float(read_number(numbers, name)) if isinstance(numbers, str) else numbers)
    try:
        if array.dtype.kind in "iufO":
            return array.astype(np.float64)
    except TypeError:
        pass
    raise InputError(
        f"{name} is {quoted(numbers)}; it must be real numbers (for symbols, use .subs)"
    )


def _point_by_point(
    expression: sympy.Expr, symbols: Sequence[sympy.Symbol], arrays: Sequence[Floats]
) -> Floats:
    deadline = Deadline("evaluating the formula", "fewer points, or exported code")
    found = np.full(arrays[0].shape if arrays else (), math.nan)
    for index in np.ndindex(found.shape):
        deadline.check()
        point = [float(array[index]) for array in arrays]
        if all(map(math.isfinite, point)):
            exact = dict(zip(symbols, map(to_rational, point), strict=True))
            found[index] = balls.limit_float(expression, exact)
    return found
