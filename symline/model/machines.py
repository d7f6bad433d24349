"""Machines that break down and are mended, as links with a second copy of each phase."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import sympy

from symline.base.errors import InputError, LimitError, quoted
from symline.base.parameters import Parameter
from symline.model.links import Link
from symline.model.phases import MAX_PHASES, Matrix, closed_class, square, tidy
from symline.model.weights import always_negative, is_blank, read_probability, read_rate

FAILS = ("working", "always")


@dataclass(frozen=True, init=False, repr=False)
class Machine(Link):
    """A link that fails. Its phases are those of the sound link while up, and then while down.

    In discrete time it first fails or is mended, and then, if it is up, acts as the sound link
    does. While it is down a service is paused, but a channel goes on changing. It starts up.
    """

    sound: Link
    failure: sympy.Expr
    repair: sympy.Expr
    fails: str

    @cached_property
    def speed(self) -> sympy.Expr:
        return tidy(self.sound.speed * self.repair / (self.failure + self.repair))

    @cached_property
    def start(self) -> tuple[sympy.Expr, ...]:
        return (*self.sound.start, *[sympy.S.Zero] * self.sound.phases)

    @property
    def start_phases(self) -> tuple[int, ...]:
        up = self.sound.start_phases
        return (*up, *(x + self.sound.phases for x in up)) if self.fails == "always" else up

    @property
    def first_phases(self) -> tuple[int, ...]:
        return self.sound.first_phases

    def subs(self, values: Any) -> Link:
        failure, repair = (x.xreplace(values) for x in (self.failure, self.repair))
        return machine(self.sound.subs(values), failure, repair, self.fails)

    def scaled(self, factor: sympy.Expr) -> Link:
        return machine(self.sound.scaled(factor), self.failure, self.repair, self.fails)

    def __repr__(self) -> str:
        return f"<{self.sound!r}, failure {self.failure} ({self.fails}), repair {self.repair}>"


@lru_cache(maxsize=256)
def machine(sound: Link, failure: sympy.Expr, repair: sympy.Expr, fails: str) -> Link:
    """The sound link itself, where failures would change nothing."""
    if failure == 0 or sound.speed == 0:
        return sound
    if repair == 0:
        raise InputError("a machine that fails needs a positive repair, or it stays down for good")
    if sound.runs == "loaded" or isinstance(sound, Machine):
        raise InputError("a link that runs while 'loaded', or fails already, cannot take a failure")
    if 2 * sound.phases > MAX_PHASES:
        raise LimitError(f"failures double a link's phases; the most symline takes is {MAX_PHASES}")
    quiet, moving = sympy.Matrix(sound.quiet), sympy.Matrix(sound.moving)
    never, stays = sympy.zeros(sound.phases), sympy.eye(sound.phases)
    paused = never if sound.continuous else stays
    resting = quiet + moving if sound.runs == "always" else paused

    def with_health(failing: sympy.Expr, up: sympy.Matrix, down: sympy.Matrix) -> Matrix:
        changes = sympy.Matrix([[-failing, failing], [repair, -repair]])
        flips, acts = sympy.kronecker_product(changes, stays), sympy.diag(up, down)
        return square((acts + (flips if sound.continuous else flips * acts)).tolist())

    unsent = square(sympy.diag(moving, never).tolist())
    runs = fails if sound.phases == 1 or sound.runs == fails else "partly"
    link = object.__new__(Machine)
    vars(link).update(
        quiet=with_health(failure, quiet, resting),
        moving=unsent if sound.continuous else with_health(failure, moving, never),
        runs=runs,
        continuous=sound.continuous,
        sound=sound,
        failure=failure,
        repair=repair,
        fails=fails,
    )
    if runs != "always":
        # A memoryless link counts as a channel, whose one phase rests whatever it does.
        vars(link)["idle"] = with_health(failure * int(fails == "always"), resting, resting)
    closed_class(link.quiet, link.moving)
    return link


def read_chance(
    value: Parameter | None, what: str, step: sympy.Expr | None, continuous: bool
) -> sympy.Expr | None:
    """A failure or a repair: a rate where the links have rates. None for a "-"."""
    if is_blank(value):
        return None
    if not continuous and step is None:
        return read_probability(value, what)
    rate = read_rate(value, what)
    if step is not None and always_negative(sympy.expand(1 - rate * step)):
        raise InputError(f"{what} is {quoted(value)}; times the step it must be at most 1")
    return rate
