"""A quantity: one number for a line, as arithmetic on some long-run means."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol

import sympy

from symline.algebra.numbers import N, NumberSystem
from symline.base.errors import InputError, quoted
from symline.base.grammar import Term
from symline.measures.means import Mean, Observable, delivery_rate
from symline.model.line import Line
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value


class Arithmetic(Protocol):
    """From the means to the quantity, by + − * / alone. `lift` brings in a constant.

    A parameter of the line belongs in a mean's weight, where gradients and exported code see it.
    """

    def __call__(self, means: list[N], lift: NumberSystem[N], /) -> N: ...


def the_mean(means: list[N], lift: NumberSystem[N], /) -> N:
    [mean] = means
    return mean


def quotient(means: list[N], lift: NumberSystem[N], /) -> N:
    top, bottom = means
    return top / bottom


def deliveries_alone(line: Line) -> list[Mean]:
    return [delivery_rate(line)]


def _any_line(line: Line) -> None:
    pass


def _same_line(line: Line) -> Line:
    return line


@dataclass(frozen=True)
class Shortcut:
    """A way round solving the chain. Both functions get the line that is measured."""

    name: str
    holds: Callable[[Line], bool]
    answer: Callable[["Quantity", Line, Accuracy], Value | None]
    """None if solving the chain is the better way to this accuracy after all."""


def always(line: Line) -> bool:
    return True


@dataclass(frozen=True, repr=False)
class Quantity:
    """One number for a line. Whatever takes a quantity's name takes such an object too.

    Only the first two or three fields are needed. The rest are facts that allow more, or quicker,
    answers; leave out any that you cannot prove. To send a quantity to other processes, define
    its functions at the top level of a module.

    Attributes
    ----------
    name
        As users write it.
    means
        Gives the long-run means that are needed of the measured line. None for a quantity that
        is no such arithmetic, and has only shortcuts.
    arithmetic
        ``arithmetic(means, lift)`` gives the quantity, in any number system.
    mean_count
        How many means it has on every line. Without it, a text that does arithmetic on a quantity
        of several means is computed part by part, and has no gradient or family.
    term
        What it was read from, if from the language.
    title, letter
        How sentences and headings name it, if not by its name.
    unit
        Such as "probability". A picture puts quantities in the same unit into one panel.
    headers
        What other people's tables call it.
    requires
        Raises an `InputError` for a line on which the quantity has no meaning.
    measured_on
        Gives the line whose means are taken, if that is another.
    for_any_size
        If that line has more slots than a symbol for a size says: gives it with the bare symbol,
        and the number of further slots.
    shortcuts
        Its own closed forms. They are tried in order, before those that serve every quantity.
    too_large
        A cause and a further remedy, to add to a refusal past the limits.
    time_power
        1 for a time, −1 for a rate, 0 for a count or a probability.
    rises_with_links
        Whether a faster link never lowers it.
    grows_with_buffer
        Whether it is the packets held over a rate, and so grows with a buffer that tends to fill.
    on_perfect_links, on_dead_link
        Its value in epochs where no link ever loses a packet, and where one never delivers.
    is_estimate
        Whether it is the solution of some equations that stand in for the chain.
    stands_for
        The quantity that it bounds or estimates.
    side
        1 if it is proved never to be below that quantity, and −1 if never above.
    in_estimate
        The field of an `Estimate` that estimates it.
    in_simulation
        The method of a run's `Observed` that measures it, and that method's arguments; or a
        function that gives them for a line. Without this, a simulation looks at the occupancies
        that its means are about.
    has_proved_digits
        False if not even the digits that it shows are proved.
    mistakes
        What other codes compute in its place, each with its description, for the hints of `check`.

    Examples
    --------
    >>> from symline.measures.means import AtRelay, Mean
    >>> first = Quantity("first_queue", lambda line: [Mean.of([AtRelay(0, power=1)])])
    >>> series(Line("e", [1]), quantity=first, order=2).value
    e**2 - e + 1
    """

    name: str
    means: Callable[[Line], Sequence[Mean]] | None
    arithmetic: Arithmetic = the_mean
    _: KW_ONLY
    mean_count: int | None = None
    term: Term | None = None
    title: str = ""
    letter: str = ""
    unit: str = ""
    headers: tuple[str, ...] = ()
    requires: Callable[[Line], None] = _any_line
    measured_on: Callable[[Line], Line] = _same_line
    for_any_size: Callable[[Line], tuple[Line, int]] | None = None
    shortcuts: tuple[Shortcut, ...] = ()
    too_large: tuple[str, str] | None = None
    time_power: int | None = None
    rises_with_links: bool = False
    grows_with_buffer: bool = False
    on_perfect_links: Callable[[Line], int] | None = None
    on_dead_link: sympy.Expr | None = None
    is_estimate: bool = False
    stands_for: "Quantity | None" = None
    side: int = 0
    in_estimate: str | None = None
    in_simulation: tuple[Any, ...] | Callable[[Line], tuple[Any, ...]] = ()
    has_proved_digits: bool = True
    mistakes: tuple[tuple[str, Callable[[Line, Accuracy], list[Value]]], ...] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name and self.label.isprintable()):
            raise InputError(f"a quantity's name must be one line of text, not {quoted(self.name)}")

    def __repr__(self) -> str:
        return f"<Quantity {self.name}>"

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return self.title or self.name.replace("_", " ")

    @property
    def is_throughput(self) -> bool:
        """Whether it is the rate of deliveries of the measured line."""
        return self.means is deliveries_alone and self.arithmetic is the_mean

    @property
    def own_means(self) -> int | None:
        """How many means of the user's own line it is arithmetic on, if that is known."""
        if self.means is None or self.measured_on is not _same_line:
            return None
        return 1 if self.arithmetic is the_mean else self.mean_count

    def line_for(self, line: Line) -> Line:
        """The line that is measured, once the user's line has met the requirements."""
        self.requires(line)
        return self.measured_on(line)

    def require_formula(self, job: str) -> None:
        if self.is_estimate:
            raise InputError(
                f"{job} needs a quantity of the chain, but {self.name} is an estimate: "
                "the solution of equations, and not a formula"
            )

    def require_means(self, job: str) -> None:
        self.require_formula(job)
        if self.means is None:
            raise InputError(
                f"{job} needs + - * / on long-run means of one line, and {self.name} is more "
                "than that.\nTry symline compute, with symbols if you want a formula."
            )

    def means_on(self, measured: Line) -> Sequence[Mean]:
        self.require_means("this")
        assert self.means is not None
        return self.means(measured)

    def value(
        self, means: Sequence[Mean], expected: dict[Observable, N], lift: NumberSystem[N]
    ) -> N:
        """From what `means_on` gave, and the expected values of their observables."""
        return self.arithmetic([mean.value(expected, lift) for mean in means], lift)
