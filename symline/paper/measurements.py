"""True values for the paper's lines, and simulations of the laws that no solver reaches."""

from functools import cache

from symline.measures.evaluate import evaluate
from symline.model.line import Line
from symline.quantities.language import read_quantity
from symline.quantities.simulate import simulate
from symline.simulation.simulate import Simulation
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

DIGITS = 8
_TRUE_DIGITS = 6
_EPOCHS = 10**8
_SEED = 1


@cache
def simulated(line: Line, chain: str = "emc") -> Simulation:
    epochs = _EPOCHS if chain == "emc" else _EPOCHS // 10
    return simulate(line, chain=chain, seed=_SEED, epochs=epochs)


@cache
def true_value(line: Line, quantity: str = "capacity") -> Value:
    """Certified where that is quick, and else from tensor trains."""
    return evaluate(read_quantity(quantity), line, Accuracy(digits=_TRUE_DIGITS, approximate=True))
