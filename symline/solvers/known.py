"""What is proved about an answer before any solve."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import cached_property

from symline.algebra.decimals import decimal_text, rounded
from symline.algebra.interval import Interval
from symline.chain.model import Reward

_SHOWN_DIGITS = 6


@dataclass(frozen=True)
class Known:
    """Proved bounds on a function of the rewards' means. Only an unproved answer needs them."""

    name: str
    read: Callable[[list[Interval]], Interval]
    prove: Callable[[], Interval]
    flows: tuple[Reward, ...] = ()
    """The rewards that count packets, so that no stay in a slow state can earn much of them."""

    @cached_property
    def bounds(self) -> Interval:
        return self.prove()

    def allows(self, means: list[Interval]) -> bool:
        return self.bounds.meets(self.read(means))

    def __str__(self) -> str:
        lower, upper = (
            decimal_text(rounded(end, _SHOWN_DIGITS, way))
            for end, way in ((self.bounds.lower, ROUND_FLOOR), (self.bounds.upper, ROUND_CEILING))
        )
        extent = f"lie from {lower} to {upper}" if self.bounds.lower else f"be at most {upper}"
        return f"the {self.name} is proved to {extent}"
