"""The model: a line of h lossy links with a finite buffer at each of its h − 1 relays."""

import functools
import inspect
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import sympy

from symline.core.errors import InputError, LimitError, quoted
from symline.core.parameters import read_count, read_list, read_parameter

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

MAX_HOPS = 10_000
MAX_BUFFER = 10**9


@dataclass(frozen=True, init=False, repr=False)
class Line:
    """A validated line network.

    Describe the links by one of `erasures` (ε_i), `success` (1 − ε_i) or `rates` (λ_i, continuous
    time); with none, the erasures are the symbols e1, e2, … With `step` (τ), the rates become
    ε_i = 1 − λ_i·τ, and throughputs and mean delays stay in the rates' unit of time. A single
    value is repeated to fit `hops` or the other list.

    >>> Line(erasures="1/4", buffers=[5, 5])
    Line(erasures=['1/4', '1/4', '1/4'], buffers=[5, 5])
    """

    speeds: tuple[sympy.Expr, ...]
    """Each link's success probability p_i, or its rate λ_i in continuous time."""
    sizes: tuple[Any, ...]
    """The buffer sizes as given: whole numbers, or a symbol for one of them."""
    continuous: bool
    step: sympy.Expr | None

    def __init__(
        self,
        erasures: Any = None,
        buffers: Any = None,
        *,
        success: Any = None,
        rates: Any = None,
        step: Any = None,
        hops: Any = None,
    ) -> None:
        given = {"erasures": erasures, "success": success, "rates": rates}
        given = {name: values for name, values in given.items() if values is not None}
        if len(given) > 1:
            raise InputError(f"give only one of {' and '.join(given)}")
        if buffers is None:
            raise InputError("the buffers are missing: give one size for each relay (-m 5,5)")
        if step is not None and rates is None:
            raise InputError("a step discretises rates; give the rates too")

        form = next(iter(given), "erasures")
        links = read_list(given[form], form) if given else None
        sizes = read_list(buffers, "buffers")
        hops = _count_hops(form, links, sizes, hops)
        links = _repeated(links, hops) if links else [f"e{i + 1}" for i in range(hops)]
        step = None if step is None else _read_step(step)
        speeds = [_read_speed(form, value, i + 1, step) for i, value in enumerate(links)]
        sizes = [_read_size(size, i + 1) for i, size in enumerate(_repeated(sizes, hops - 1))]

        object.__setattr__(self, "speeds", tuple(speeds))
        object.__setattr__(self, "sizes", tuple(sizes))
        object.__setattr__(self, "continuous", form == "rates" and step is None)
        object.__setattr__(self, "step", step)
        self._check_symbols()

    @classmethod
    def of_links(cls, *, hops: Any = None, **links: Any) -> "Line":
        """A line with unit buffers, where only the links matter."""
        lists = [links.get(name) for name in ("erasures", "success", "rates")]
        count = max((len(read_list(x, "the links")) for x in lists if x is not None), default=0)
        if hops is None and count < 2:
            raise InputError("give at least two links, or one value and --hops")
        return cls(buffers=1, hops=count if hops is None else hops, **links)

    def _check_symbols(self) -> None:
        if (free := sum(not isinstance(size, int) for size in self.sizes)) > 1:
            raise InputError(f"{free} buffer sizes are symbols; all but one must be whole numbers")
        for name, count in Counter(symbol.name for symbol in self.symbols).items():
            if count > 1:
                raise InputError(f"two different symbols are both named {quoted(name)}")
        if self.buffer_symbol is not None and self.buffer_symbol.name in map(str, self.symbols):
            raise InputError(f"{self.buffer_symbol} cannot name both a buffer and a link")

    @property
    def hops(self) -> int:
        return len(self.speeds)

    @property
    def buffer_symbol(self) -> sympy.Symbol | None:
        return next((size for size in self.sizes if not isinstance(size, int)), None)

    @property
    def buffers(self) -> tuple[int, ...]:
        """The sizes m_i as whole numbers."""
        if self.buffer_symbol is not None:
            raise InputError(
                f"the buffer size is the symbol {self.buffer_symbol}; this needs a number"
            )
        return self.sizes

    @property
    def success(self) -> tuple[sympy.Expr, ...]:
        """The probabilities p_i = 1 − ε_i."""
        if self.continuous:
            raise InputError("this needs a line in discrete time; give the rates a step (--step)")
        return self.speeds

    @property
    def erasures(self) -> tuple[sympy.Expr, ...]:
        return tuple(1 - p for p in self.success)

    @property
    def epoch(self) -> sympy.Expr:
        """The length of an epoch: the step, or 1."""
        return sympy.Integer(1) if self.step is None else self.step

    @property
    def rates(self) -> tuple[sympy.Expr, ...]:
        """What each link can carry in a unit of time."""
        return tuple(speed / self.epoch for speed in self.speeds)

    @property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the links and the step, in order of appearance."""
        found = (sorted(x.free_symbols, key=str) for x in (*self.speeds, self.epoch))
        return tuple(dict.fromkeys(symbol for group in found for symbol in group))

    @property
    def all_symbols(self) -> tuple[sympy.Symbol, ...]:
        """Those, and the buffer's."""
        return self.symbols if self.buffer_symbol is None else (*self.symbols, self.buffer_symbol)

    @property
    def is_numeric(self) -> bool:
        return not self.all_symbols

    def fresh_symbol(self, name: str) -> sympy.Symbol:
        """A symbol that the line does not use: the name, with underscores if need be."""
        while name in map(str, self.all_symbols):
            name += "_"
        return sympy.Symbol(name)

    @property
    def state_count(self) -> int:
        return math.prod(size + 1 for size in self.buffers)

    def require_numbers(self, job: str) -> None:
        if not self.is_numeric:
            raise InputError(f"{job} needs numbers, but {self.all_symbols[0]} is a symbol")

    def require_deliveries(self) -> None:
        if 0 in self.speeds:
            link = self.speeds.index(0) + 1
            raise InputError(f"link {link} never delivers, so no packet has a finite delay")

    def with_buffers(self, buffers: Any) -> "Line":
        return self._rebuilt(self.rates, buffers, self.step)

    def with_speed(self, link: int, speed: Any) -> "Line":
        """The line with one link's success probability, or rate, replaced. Links count from 0."""
        rates = [*self.rates[:link], speed / self.epoch, *self.rates[link + 1 :]]
        return self._rebuilt(rates, self.sizes, self.step)

    def reversed(self) -> "Line":
        return self._rebuilt(self.rates[::-1], self.sizes[::-1], self.step)

    def subs(self, values: Mapping[Any, Any]) -> "Line":
        """The line with symbols, or their names, replaced by values."""
        known = {str(x): x for x in self.all_symbols}
        for key in values:
            if str(key) not in known:
                raise InputError(f"the line has no symbol {quoted(str(key))}")
        exact = {known[str(key)]: read_parameter(x, str(key)) for key, x in values.items()}
        return self._rebuilt(
            [rate.xreplace(exact) for rate in self.rates],
            [exact.get(size, size) for size in self.sizes],
            None if self.step is None else self.step.xreplace(exact),
        )

    def _rebuilt(self, rates: Any, buffers: Any, step: sympy.Expr | None) -> "Line":
        if self.continuous or step is not None:
            rates = [sympy.cancel(rate) for rate in rates]
            return Line(rates=rates, buffers=buffers, step=step, hops=self.hops)
        return Line(success=rates, buffers=buffers, hops=self.hops)

    def _links(self) -> tuple[str, tuple[sympy.Expr, ...]]:
        if self.continuous or self.step is not None:
            return "rates", self.rates
        if any(p.is_Symbol for p in self.speeds):
            return "success", self.speeds
        return "erasures", self.erasures

    def __repr__(self) -> str:
        form, values = self._links()
        sizes = [size if isinstance(size, int) else str(size) for size in self.sizes]
        step = "" if self.step is None else f", step='{self.step}'"
        return f"Line({form}={[str(x) for x in values]}, buffers={sizes}{step})"

    def _repr_latex_(self) -> str:
        form, values = self._links()
        letter = {"erasures": r"\varepsilon", "success": "p", "rates": r"\lambda"}[form]
        links, sizes = (", ".join(map(sympy.latex, items)) for items in (values, self.sizes))
        step = "" if self.step is None else rf",\quad \tau = {sympy.latex(self.step)}"
        return rf"${letter} = \left({links}\right),\quad m = \left({sizes}\right){step}$"


def takes_line(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Make a public function refuse anything but a `Line` for its argument `line`."""
    parameters = inspect.signature(function).parameters
    place, default = list(parameters).index("line"), parameters["line"].default

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        line = arguments[place] if place < len(arguments) else keywords.get("line", default)
        if not (isinstance(line, Line) or line is default):
            raise InputError(
                f"{function.__name__} needs a Line, such as Line(erasures=0.25, buffers=[5, 5]), "
                f"but got the {type(line).__name__} {quoted(line)}"
            )
        return function(*arguments, **keywords)

    return checked


def _count_hops(form: str, links: list[Any] | None, sizes: list[Any], hops: Any) -> int:
    if links == [] or not sizes:
        raise InputError("an empty list was given; a line has at least two links and one relay")
    if any(isinstance(item, str) and not item.strip() for item in (*(links or ()), *sizes)):
        raise InputError("a list has an empty entry; look for a stray comma")
    link_count = len(links) if links else 1
    if hops is not None:
        count = read_count(hops, "the number of hops", least=2, most=MAX_HOPS)
    else:
        count = link_count if link_count > 1 else len(sizes) + 1
    if count > MAX_HOPS:
        raise LimitError(f"the line has {count:,} hops; the most symline takes is {MAX_HOPS:,}")
    if link_count not in (1, count):
        raise InputError(f"{count} hops need {count} values for {form}, but got {link_count}")
    # Several links and one buffer is more often a forgotten size than a wish to repeat it.
    if len(sizes) != count - 1 and (hops is None or len(sizes) > 1):
        raise InputError(
            f"{count} links need one buffer size for each of {count - 1} relays, but got "
            f"{len(sizes)}" + (f" (to repeat it, give --hops {count})" if len(sizes) == 1 else "")
        )
    return count


def _repeated(values: list[Any], count: int) -> list[Any]:
    return values * count if len(values) == 1 else values


def _read_step(value: Any) -> sympy.Expr:
    step = read_parameter(value, "the step")
    if not (step.is_Symbol or (step.is_number and step > 0)):
        raise InputError(f"the step is {quoted(value)}; it must be positive or a symbol")
    return step


def _read_speed(form: str, value: Any, link: int, step: sympy.Expr | None) -> sympy.Expr:
    noun = {"erasures": "erasure", "success": "success probability", "rates": "rate"}[form]
    what = f"the {noun} of link {link}"
    number = read_parameter(value, what)
    if form != "rates":
        if number.is_number and not 0 <= number <= 1:
            raise InputError(f"{what} is {quoted(value)}; a probability lies between 0 and 1")
        return 1 - number if form == "erasures" else number
    if number.is_number and number < 0:
        raise InputError(f"{what} is {quoted(value)}; a rate cannot be negative")
    if step is None:
        return number
    speed = sympy.expand(number * step)
    if speed.is_number and speed > 1:
        raise InputError(f"{what} is {quoted(value)}; times the step it must be at most 1")
    return speed


def _read_size(value: Any, relay: int) -> Any:
    what = f"the buffer of relay {relay}"
    if (size := _as_symbol(value, what)) is not None:
        return size
    return read_count(value, what, most=MAX_BUFFER)


def _as_symbol(value: Any, what: str) -> sympy.Symbol | None:
    try:
        size = read_parameter(value, what)
    except InputError:
        return None
    return size if size.is_Symbol else None
