"""The mean delay of a delivered packet, under any rule."""

from dataclasses import replace

from symline.base.parameters import Count
from symline.latency.routes import Needs, answer
from symline.latency.times import DELAY
from symline.measures.evaluate import evaluate
from symline.measures.quantity import Quantity, Shortcut
from symline.measures.throughput import BY_LITTLES_LAW, held_and_delivered
from symline.model.line import Line, takes_line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value


def _loses_packets(line: Line) -> bool:
    return not line.is_lossless


def _by_passage(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
    return answer(DELAY, line, Needs(1), accuracy, lambda law: law.label(law.moments(1)[-1]))


def _held_over_delivered(line: Line, accuracy: Accuracy) -> list[Value]:
    return [evaluate(replace(BY_LITTLES_LAW, means=held_and_delivered), line, accuracy)]


def _on_dropping_chain(line: Line, accuracy: Accuracy) -> list[Value]:
    return _held_over_delivered(line.for_chain("amc"), accuracy)


MEAN_DELAY = replace(
    BY_LITTLES_LAW,
    shortcuts=(Shortcut("a first passage", _loses_packets, _by_passage),),
    mistakes=(
        ("Little's law, which also counts the packets that are dropped", _held_over_delivered),
        ("the dropping chain (AMC)", _on_dropping_chain),
    ),
)


@takes_line
def mean_delay(
    line: Line, *, exact: bool = False, digits: Count | None = None, approximate: bool = False
) -> Value:
    """The mean time from storage at the first relay to delivery.

    It is the packets held over the capacity, by Little's law. Where links drop packets, it is the
    mean over those that are delivered, from a first passage.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    exact : bool
        Insist on an exact answer.
    digits : int, optional
        Insist on so many significant digits, each of them proved.
    approximate : bool
        Take the quickest way to the digits, with an estimate of the error in place of a proof.

    Returns
    -------
    Value
        In epochs, or in the rates' unit of time.

    Raises
    ------
    InputError
        If a link never delivers.
    LimitError
        If the job is past the limits on time or memory.

    Examples
    --------
    >>> mean_delay(Line(erasures="1/2", buffers=[1, 1]))
    14/3 (exact)
    """
    return evaluate(MEAN_DELAY, line, Accuracy.read(exact, digits, approximate))
