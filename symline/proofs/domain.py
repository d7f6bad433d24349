"""The values of the symbols that a claim speaks of.

A symbol's range comes from its place in the line, from its SymPy assumptions, and from what the
user states. Only a symbol about which none of these says anything is taken for a probability.
"""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import sympy
from sympy.core.assumptions import check_assumptions

from symline.algebra.ranges import Range, whole_numbers
from symline.algebra.ratio import Ratio, Symbols
from symline.base.errors import InputError, LimitError
from symline.model.line import Line
from symline.proofs.ranges import (
    BUFFER_SIZES,
    POSITIVE,
    PROBABILITY,
    REAL,
    assumed_range,
    solved_range,
)
from symline.proofs.regions import RegionSearch, cover
from symline.proofs.setting import Difference
from symline.proofs.verdicts import Point

MOST_CASES = 10_000

_NARROWING = ["prime", "composite", "even", "odd", "transcendental", "irrational", "rational"]
_NARROWING += ["algebraic", "noninteger", "nonzero"]
_LIKE_A_BUFFER = re.compile(r"[nmkjNMKB](_?[0-9]+|_\w+)?|(?i:.*(buf|size|slot).*)")
_LIKE_A_RATE = re.compile(r"([lLλμ]|(?i:lam|lamb?da|mu))(_?[0-9]+|_\w+)?|(?i:.*(rate|burst).*)")


@dataclass(frozen=True)
class Domain:
    ranges: dict[sympy.Symbol, Range]
    conditions: tuple[Difference, ...] = ()
    """Formulas in the symbols that must hold as well."""
    provisos: tuple[str, ...] = ()
    """All the conditions in words, with those that only the claim can evaluate."""
    declared: Symbols = ()
    """Symbols with SymPy assumptions, such as even=True, which a witness must meet."""

    @property
    def symbols(self) -> Symbols:
        return tuple(self.ranges)

    @property
    def is_narrowed(self) -> bool:
        """Whether SymPy assumptions say more than the ranges do."""
        return any(map(_beyond_a_range, self.declared))

    @property
    def free(self) -> Symbols:
        """The symbols with infinitely many values."""
        return tuple(x for x, values in self.ranges.items() if not values.is_listed)

    @property
    def endless(self) -> Symbols:
        """The whole numbers among those."""
        return tuple(x for x in self.free if self.ranges[x].whole)

    def cases(self) -> list[Point]:
        """Every choice of values for the other symbols."""
        listed = {x: r for x, r in self.ranges.items() if r.is_listed}
        if math.prod(r.high - r.low + 1 for r in listed.values()) > MOST_CASES:
            raise LimitError(f"the ranges list more than {MOST_CASES:,} cases; shorten them")
        values = [sympy.Range(r.low, r.high + 1) for r in listed.values()]
        return [dict(zip(listed, case, strict=True)) for case in itertools.product(*values)]

    def narrowed(self, case: Point) -> dict[sympy.Symbol, Range]:
        """The ranges, with one value for each symbol of the case."""
        return self.ranges | {x: whole_numbers(value, value) for x, value in case.items()}

    def __contains__(self, point: Point) -> bool:
        by_name = {x.name: value for x, value in point.items()}
        return (
            all(point[x] in values for x, values in self.ranges.items())
            and all(check_assumptions(by_name[x.name], against=x) for x in self.declared)
            and all(condition.holds_at(point) for condition in self.conditions)
        )

    def assuming(self, conditions: Sequence[Difference], proviso: str) -> "Domain":
        """A bound on a whole number narrows its range, so that n >= 2 admits capacity(n - 1)."""
        ranges = dict(self.ranges)
        for x in conditions:
            solved = x.amount.terms <= 3 and solved_range(x.amount.to_sympy(), x.relation)
            if solved and ranges[solved[0]].whole:
                ranges[solved[0]] &= solved[1]
        if any(values.is_empty for values in ranges.values()):
            raise self.contradiction()
        return Domain(
            ranges, (*self.conditions, *conditions), (*self.provisos, proviso), self.declared
        )

    def contradiction(self) -> InputError:
        return InputError(
            f"no values meet the assumptions, so there is nothing to prove{self._among()}"
        )

    def _among(self) -> str:
        return f"; the ranges are {self._ranges()} (state others with --for)" if self.ranges else ""

    def _ranges(self) -> str:
        names: dict[Range, list[str]] = {}
        for symbol, values in self.ranges.items():
            names.setdefault(values, []).append(symbol.name)
        return " and ".join(values.describe(", ".join(x)) for values, x in names.items())

    def __str__(self) -> str:
        provisos = f" with {' and '.join(self.provisos)}" if self.provisos else ""
        return f"for all {self._ranges()}{provisos}" if self.ranges else "for these numbers"


def domain_of(
    line: Line | None,
    others: Sequence[sympy.Symbol] = (),
    stated: Mapping[str, Range] | None = None,
    sizes: Collection[str] = (),
    exponents: Collection[str] = (),
    more_lines: Sequence[Line] = (),
) -> Domain:
    """For the line's symbols and `others`. `sizes` and `exponents` name those that stand there."""
    lines = [line, *more_lines] if line else []
    own, stated = line.all_symbols if line else (), stated or {}
    symbols = (*own, *(x for x in others if x.name not in map(str, own)))
    declared = tuple(x for x in (*own, *others) if assumed_range(x))
    required = list(dict.fromkeys(x for each in lines for x in _requirements(each)))
    bounds = list(filter(None, (solved_range(x, ">") for x in required)))
    ranges = {}
    for symbol in symbols:
        name = symbol.name
        allowed = [values for x, values in bounds if x == symbol]
        home = next((x for x in lines if symbol in x.symbols), line)
        if home and symbol in home.symbols and (name in sizes or symbol in lines[0].sizes):
            raise InputError(f"{name} cannot name both a buffer and a link")
        if (line and symbol == line.buffer_symbol) or (name in sizes and name not in stated):
            allowed.append(BUFFER_SIZES)
        said = [assumed_range(x) or REAL for x in declared if x.name == name]
        if name in stated:
            if stated[name].is_listed and symbol in _burst_symbols(line):
                # Each listed length is solved by itself, so the shortest possible may be one.
                allowed = [replace(x, has_low=x.low.is_finite) for x in allowed]
            if (limit := _common(allowed)) & stated[name] != stated[name]:
                raise InputError(
                    f"the line needs {limit.describe(name)}, so {name} cannot range over "
                    f"{stated[name]}"
                )
            said.append(stated[name])
        found = _common([*allowed, *said] or [_default(symbol, home, symbols, exponents)])
        if found.is_empty:
            raise InputError(f"no value of {name} suits both the line and what is said of {name}")
        if not found.whole and name in (*sizes, *exponents):
            raise InputError(f"{name} is a buffer size or an exponent, so it needs whole numbers")
        ranges[symbol] = found
    provisos = tuple(dict.fromkeys(filter(None, map(_beyond_a_range, declared))))
    return _with_requirements(Domain(ranges, (), provisos, declared), required)


def _beyond_a_range(symbol: sympy.Symbol) -> str:
    """What SymPy's assumptions say that no range does, such as "n even"."""
    facts, words = symbol.assumptions0, []
    ranged = ("real", "integer", "positive", "negative", "nonnegative", "nonpositive")
    said = {key: True for key in ranged if facts.get(key)}
    for holds, key in itertools.product((True, False), _NARROWING):
        if facts.get(key) == holds and key not in sympy.Symbol("x", **said).assumptions0:
            said[key] = holds
            words.append(key if holds else f"not {key}")
    return f"{symbol.name} {' and '.join(words)}" if words else ""


def _common(ranges: Sequence[Range]) -> Range:
    return ranges[0] & _common(ranges[1:]) if ranges else REAL


def _requirements(line: Line) -> list[sympy.Expr]:
    """What must be positive, so that every line of the domain has the same possible moves."""
    found = [line.epoch]
    for i, speed in enumerate(line.speeds):
        if line.own_links and (own := line.own_links[i]):
            stays = own.continuous
            found += [x for row in own.moving for x in row]
            found += [
                x
                for j, row in enumerate(own.quiet)
                for k, x in enumerate(row)
                if j != k or not stays
            ]
        elif line.gilbert:
            found += [y for x in line.gilbert[i] for y in (x, 1 - x)]
        else:
            phases = line.erlang[i] if line.erlang else 1
            found.append(line.rates[i])
            if not line.continuous:
                found.append(1 - phases * speed)
        if line.burst and (length := line.burst[i]) is not None:
            found += [length - 1, length * speed - (1 - speed)]
    for weight in filter(None, (*(line.failure or ()), *(line.repair or ()))):
        found += [weight] if line.continuous else [weight, 1 - weight * line.epoch]
    return list(dict.fromkeys(x for x in found if sympy.expand(x).free_symbols))


def _burst_symbols(line: Line | None) -> set[sympy.Symbol]:
    lengths = line.burst or () if line else ()
    return {x for length in lengths if length is not None for x in length.free_symbols}


def _default(
    symbol: sympy.Symbol, line: Line | None, symbols: Symbols, exponents: Collection[str]
) -> Range:
    if line and symbol in line.symbols:
        unbounded = line.continuous or line.step is not None or symbol in _burst_symbols(line)
        return POSITIVE if unbounded else PROBABILITY
    name = symbol.name
    # Beside a, the letter b is just the next one.
    lone_b = re.fullmatch("b_?[0-9]*", name) and not any(x.name[0] == "a" for x in symbols)
    if name in exponents or lone_b or _LIKE_A_BUFFER.fullmatch(name):
        kind, likely = "a buffer size", "whole"
    elif _LIKE_A_RATE.fullmatch(name):
        kind, likely = "a rate or a length", "positive"
    else:
        return PROBABILITY
    raise InputError(
        f"{name} looks like {kind}, so it is not taken to lie in (0, 1).\nGive the line that it "
        f"comes from, or state its range: --for {name}={likely} or --for {name}=probability "
        f"(in Python, ranges={{{name!r}: {likely!r}}})."
    )


def _with_requirements(domain: Domain, required: Sequence[sympy.Expr]) -> Domain:
    """Keep as conditions those that the ranges do not already ensure."""
    for amount in required:
        if solved_range(amount, ">"):
            continue
        condition = Difference(Ratio.from_sympy(amount, domain.symbols), ">")
        if not all(RegionSearch().prove(x) for x in cover(domain.ranges, (), condition)):
            conditions, provisos = domain.conditions, domain.provisos
            domain = replace(
                domain, conditions=(*conditions, condition), provisos=(*provisos, _in_words(amount))
            )
    return domain


def _in_words(positive: sympy.Expr) -> str:
    """As a*t < 1, rather than -a*t + 1 > 0."""
    terms = sympy.Add.make_args(positive)
    small = sympy.Add(*(-x for x in terms if x.could_extract_minus_sign()))
    return f"{small} < {positive + small}"
