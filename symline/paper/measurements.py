"""True values for the paper's lines: certified where that is quick, and else from tensor trains."""

from functools import cache

from symline.latency.delay import delay
from symline.latency.law import DelayLaw
from symline.measures.evaluate import evaluate
from symline.model.line import Line
from symline.quantities.language import read_quantity
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

DIGITS = 8
_TRUE_DIGITS = 6
_LAW_DIGITS = 5


@cache
def true_value(line: Line, quantity: str = "capacity") -> Value:
    return evaluate(read_quantity(quantity), line, Accuracy(digits=_TRUE_DIGITS, approximate=True))


@cache
def true_delay(line: Line) -> DelayLaw:
    return delay(line, digits=_LAW_DIGITS, approximate=True)
