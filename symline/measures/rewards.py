"""What a line's words mean on its chain: "relay i is busy", "packets held", "a delivery"."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.budget import Cost, require
from symline.chain.classes import recurrent_classes
from symline.chain.matrices import state_label
from symline.chain.model import Chain, Reward
from symline.measures.means import delivery_rate, reward_of
from symline.measures.means import phase_axis as phase_axis
from symline.model.line import Line

NOT_EMPTY = slice(1, None)
_NAMED_CLASSES = 4


@dataclass(frozen=True)
class Weighted:
    """Σ weight · reward, where the weights are any of the line's parameters."""

    weights: tuple[sympy.Expr, ...]
    rewards: tuple[Reward, ...]

    def mean(self, means: Sequence[N], lift: NumberSystem[N]) -> N:
        """From the means of the rewards."""
        parts = (lift(weight) * x for weight, x in zip(self.weights, means, strict=True))
        return sum(parts, lift(sympy.S.Zero))


def last_relay_busy(chain: Chain) -> Reward:
    return Reward({chain.relays[-1]: NOT_EMPTY})


def deliveries(chain: Chain, line: Line) -> Weighted:
    """The rate at which packets reach the destination, in the line's unit of time."""
    terms = delivery_rate(line).terms
    rewards = tuple(reward_of(x, chain, line) for _, x in terms)
    return Weighted(tuple(weight for weight, _ in terms), rewards)


def packets_held(chain: Chain, relays: Sequence[int] | None = None) -> Reward:
    """At the given relays, counted from 0; by default at all of them."""
    axes = chain.relays if relays is None else [chain.relays[i] for i in relays]
    cost = Cost(memory=8.0 * sum(chain.shape[axis] for axis in axes))
    require(cost, f"a line of {chain}", "smaller buffers")
    counts = np.arange(max(chain.shape[axis] for axis in axes))
    return Reward(*({axis: counts[: chain.shape[axis]]} for axis in axes))


def uniqueness_notes(chain: Chain) -> tuple[str, ...]:
    """A warning where the stationary law is not unique."""
    if chain.one_class or len(classes := recurrent_classes(chain).all) == 1:
        return ()
    names = []
    for states in classes[:_NAMED_CLASSES]:
        labels = [state_label(chain.state(s)) for s in states[:3]] + ["..."] * (len(states) > 3)
        names.append("{" + ", ".join(labels) + "}")
    names += ["..."] * (len(classes) > _NAMED_CLASSES)
    return (
        f"The stationary law is not unique: there are {len(classes)} recurrent classes, "
        f"{', '.join(names)}. This is the long run from empty buffers.",
    )
