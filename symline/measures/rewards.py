"""The rewards that measures are built from."""

import numpy as np

from symline.chain.classes import recurrent_classes
from symline.chain.matrices import state_label
from symline.chain.model import Chain, Reward
from symline.core.budget import Cost, magnitude, require

NOT_EMPTY = slice(1, None)
_NAMED_CLASSES = 4


def last_relay_busy(chain: Chain) -> Reward:
    return Reward.where(chain, {len(chain.shape) - 1: NOT_EMPTY})


def packets_held(chain: Chain) -> Reward:
    require_room(chain, 8)
    return Reward(weight=sum(np.indices(chain.shape, sparse=True)))


def require_room(chain: Chain, bytes_per_state: float) -> None:
    """Refuse before building anything with an entry for each state."""
    cost = Cost(memory=bytes_per_state * magnitude(chain.size))
    require(cost, f"a line of {chain}", "a smaller line, symline estimate or symline simulate")


def uniqueness_notes(chain: Chain) -> tuple[str, ...]:
    """A warning where the stationary law is not unique."""
    if chain.irreducible or len(classes := recurrent_classes(chain).all) == 1:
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
