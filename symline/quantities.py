"""Everything that is one number for a line, by the name that users write."""

from collections.abc import Callable
from functools import partial

from symline.estimates.estimate import NAMES, estimate
from symline.measures.throughput import MEASURES
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value


def _estimated(method: str, line: Line, accuracy: Accuracy) -> Value:
    return estimate(line, method=method, digits=accuracy.digits).capacity


QUANTITIES: dict[str, Callable[[Line, Accuracy], Value]] = {
    **MEASURES,
    **{method: partial(_estimated, method) for method in NAMES},
}
"""The measures of the true line, then the paper's estimates of its capacity."""
