"""A capacity whose value a test dictates."""

from dataclasses import replace

from symline.measures.quantity import Shortcut
from symline.measures.throughput import CAPACITY


def capacity_by(function):
    """`function` takes the line and the accuracy."""
    shortcut = Shortcut("a stand-in", lambda line: True, lambda _, *rest: function(*rest))
    return replace(CAPACITY, shortcuts=(shortcut,))
