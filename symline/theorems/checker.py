"""Re-checks a symline certificate with the standard library alone.

Run it as:  python checker.py certificate.json

It takes nothing in a version 2 file on trust. It

1. builds each Markov chain from the paper's equations, checks that the stored weights balance it
   and that only one law does, and forms the measures from them;
2. reads the claim, the assumptions and the ranges, and multiplies the claim out;
3. follows the stored steps, which map the unit cube onto the values in question and prove the
   sign of the claim's formula on that cube, wherever the claim does not divide by zero.

A version 1 file holds only the last part. docs/proofs.md gives both formats.
"""

import decimal
import itertools
import json
import math
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from pathlib import Path
from typing import Any

FORMAT, VERSION = "symline-certificate", 2
MAX_BYTES, MAX_DEGREE, MAX_ENTRIES, MAX_BITS, MAX_CASES = 300_000_000, 3000, 2e7, 2e7, 1e6
RELATIONS = {"<": ">", ">": ">", "=": "==", "==": "==", "!=": "!=", "≠": "!="}
RELATIONS |= dict.fromkeys(("<=", ">=", "≤", "≥"), ">=")
SIGNS = {">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}
OPPOSITE = {">": ">=", ">=": ">", "==": "!=", "!=": "=="}
MEASURES = ("capacity", "lower_bound", "upper_bound", "mean_delay")

Json = Any
Polynomial = dict[tuple[int, ...], int]
State = tuple[int, ...]


class Unreadable(Exception):
    """The file is not a certificate that this checker knows, or it is too large to check."""


class Invalid(Exception):
    """The certificate does not prove what it says."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def limit(amount: float, most: float) -> None:
    if amount > most:
        raise Unreadable("the certificate is too large for this checker")


# Polynomials with integer coefficients, and their quotients.


def read(terms: Json, count: int) -> Polynomial:
    polynomial = {tuple(powers): int(str(c)) for powers, c in terms}
    whole = all(type(k) is int and 0 <= k <= MAX_DEGREE for powers in polynomial for k in powers)
    need(whole and all(len(powers) == count for powers in polynomial), "a term has bad exponents")
    need(len(polynomial) == len(terms) and all(polynomial.values()), "a term is repeated or zero")
    return polynomial


def plus(parts: Iterable[Polynomial]) -> Polynomial:
    total: dict[tuple[int, ...], int] = defaultdict(int)
    for part in parts:
        for powers, c in part.items():
            total[powers] += c
    return {powers: c for powers, c in total.items() if c}


def scaled(a: Polynomial, factor: int) -> Polynomial:
    return {powers: c * factor for powers, c in a.items() if factor}


def degrees(a: Polynomial) -> list[int]:
    return [max(column) for column in zip(*a, strict=True)]


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    if not (a and b):
        return {}
    shape = [m + n + 1 for m, n in zip(degrees(a), degrees(b), strict=True)]
    bits = sum(max(map(abs, x.values())).bit_length() for x in (a, b)) + len(a).bit_length()
    pairs, entries = len(a) * len(b), math.prod(shape)
    limit(max(min(pairs, entries) / MAX_ENTRIES, bits / MAX_BITS), 1)
    limit(min(pairs, entries) * bits, 200 * MAX_BITS)
    if pairs > 5 * entries:
        return packed_product(a, b, shape, width=bits // 3 + 2)
    return plus({tuple(map(int.__add__, i, j)): x * y for j, y in b.items()} for i, x in a.items())


def packed_product(a: Polynomial, b: Polynomial, shape: list[int], width: int) -> Polynomial:
    """Write the coefficients side by side as one long number, which `decimal` multiplies fast."""
    places = list(itertools.product(*map(range, shape)))
    exact = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, traps=[decimal.Inexact])
    # Adding 500…0 to every coefficient keeps it positive and of one length.
    half = 5 * 10 ** (width - 1)
    offset = decimal.Decimal(str(half) * len(places))

    def packed(x: Polynomial) -> decimal.Decimal:
        digits = "".join(str(half + x.get(powers, 0)) for powers in reversed(places))
        return exact.subtract(decimal.Decimal(digits), offset)

    digits = str(exact.add(exact.multiply(packed(a), packed(b)), offset))
    found = (int(digits[i : i + width]) - half for i in range(0, len(digits), width))
    return {powers: c for powers, c in zip(reversed(places), found, strict=True) if c}


def derivative(a: Polynomial, axis: int) -> Polynomial:
    return {(*k[:axis], k[axis] - 1, *k[axis + 1 :]): c * k[axis] for k, c in a.items() if k[axis]}


def powers_of(a: Polynomial, axis: int) -> dict[int, Polynomial]:
    """The coefficient of each power of one variable."""
    parts: dict[int, Polynomial] = defaultdict(dict)
    for powers, c in a.items():
        parts[powers[axis]][(*powers[:axis], 0, *powers[axis + 1 :])] = c
    return parts


@dataclass(frozen=True)
class Quotient:
    """A rational function, not in lowest terms."""

    top: Polynomial
    bottom: Polynomial

    @classmethod
    def number(cls, value: Fraction | int, count: int) -> "Quotient":
        one: Polynomial = {(0,) * count: 1}
        return cls(scaled(one, value.numerator), scaled(one, value.denominator))

    @classmethod
    def variable(cls, axis: int, count: int) -> "Quotient":
        return cls({tuple(int(i == axis) for i in range(count)): 1}, {(0,) * count: 1})

    def like(self, value: Fraction | int) -> "Quotient":
        return Quotient.number(value, len(next(iter(self.bottom))))

    def __add__(self, other: "Quotient") -> "Quotient":
        if self.bottom == other.bottom:
            return Quotient(plus([self.top, other.top]), self.bottom)
        top = plus([times(self.top, other.bottom), times(other.top, self.bottom)])
        return Quotient(top, times(self.bottom, other.bottom))

    def __neg__(self) -> "Quotient":
        return Quotient(scaled(self.top, -1), self.bottom)

    def __sub__(self, other: "Quotient") -> "Quotient":
        return self + -other

    def __mul__(self, other: "Quotient") -> "Quotient":
        return Quotient(times(self.top, other.top), times(self.bottom, other.bottom))

    def __truediv__(self, other: "Quotient") -> "Quotient":
        need(other.top, "it divides by zero")
        if self.bottom == other.bottom:
            return Quotient(self.top, other.top)
        return self * Quotient(other.bottom, other.top)

    def __pow__(self, power: int) -> "Quotient":
        result = self.like(1)
        for bit in bin(abs(power))[2:]:
            result = result * result * self if bit == "1" else result * result
        return self.like(1) / result if power < 0 else result

    def equals(self, other: "Quotient") -> bool:
        defined = bool(self.bottom and other.bottom)
        return defined and times(self.top, other.bottom) == times(other.top, self.bottom)

    def constant(self) -> Fraction | None:
        need(self.bottom, "it divides by zero")
        powers, c = next(iter(self.bottom.items()))
        own = self.top.get(powers, 0)
        return Fraction(own, c) if scaled(self.top, c) == scaled(self.bottom, own) else None

    def whole(self) -> int:
        value = self.constant()
        if value is None or value.denominator != 1:
            raise Invalid("an exponent or a buffer size is not a whole number")
        return int(value)

    def diff(self, axis: int) -> "Quotient":
        top, bottom = derivative(self.top, axis), derivative(self.bottom, axis)
        slope = plus([times(top, self.bottom), scaled(times(self.top, bottom), -1)])
        return Quotient(slope, times(self.bottom, self.bottom))

    def substituted(self, axis: int, image: "Quotient") -> "Quotient":
        """If the denominator then vanishes throughout, the result equals nothing."""
        parts = [powers_of(x, axis) for x in (self.top, self.bottom)]
        if image == Quotient.variable(axis, len(next(iter(image.bottom)))):
            return self
        totals: list[Polynomial] = [{}, {}]
        scale = image.like(1).top
        for k in range(max([0, *parts[0], *parts[1]]), -1, -1):
            totals = [
                plus([times(total, image.top), times(part.get(k, {}), scale)])
                for total, part in zip(totals, parts, strict=True)
            ]
            scale = times(scale, image.bottom)
        if self.bottom and not any(totals):
            # Both have the factor x − image, which l'Hôpital's rule cancels.
            slopes = Quotient(derivative(self.top, axis), derivative(self.bottom, axis))
            return slopes.substituted(axis, image)
        return Quotient(*totals)


Statement = tuple[Quotient, str]
"""A function, and its relation to zero."""


def settled(statement: Statement) -> bool | None:
    """Whether it holds, if the function is a constant."""
    value = statement[0].constant()
    return None if value is None else (value > 0) - (value < 0) in SIGNS[statement[1]]


# Signs on the open unit cube.


@cache
def image_of_power(k: int, degree: int, how: str) -> dict[int, int]:
    if how == "odds":  # x = t/(1 + t)
        return {k + j: math.comb(degree - k, j) for j in range(degree - k + 1)}
    if how == "below":  # t/(2 + t), which is below 1
        return {k + j: math.comb(degree - k, j) << degree - k - j for j in range(degree - k + 1)}
    if how == "at":  # 1
        return {0: 1}
    return {j: math.comb(k, j) << j for j in range(k + 1)}  # 1 + 2t, which is above 1


def substitute(polynomial: Polynomial, axis: int, degree: int, how: str) -> Polynomial:
    """Replace one variable, clearing a positive factor. Each new variable t ranges over t > 0."""
    result: dict[tuple[int, ...], int] = defaultdict(int)
    for powers, c in polynomial.items():
        before, after = powers[:axis], powers[axis + 1 :]
        for j, weight in image_of_power(powers[axis], degree, how).items():
            result[(*before, j, *after)] += c * weight
    return result


def check_tree(polynomial: Polynomial, degrees: list[int], tree: Json, strict: bool) -> None:
    if not tree:
        need(all(c >= 0 for c in polynomial.values()), "a box has a negative coefficient")
        need(any(polynomial.values()) or not strict, "a factor vanishes on a box")
        return
    axis, *branches = tree
    need(type(axis) is int and 0 <= axis < len(degrees), "a box is split along no axis")
    for how, branch in zip(("below", "at", "above"), branches, strict=True):
        kept = [0 if how == "at" and i == axis else d for i, d in enumerate(degrees)]
        check_tree(substitute(polynomial, axis, degrees[axis], how), kept, branch, strict)


def sign(proof: Json, count: int, strict: bool) -> int:
    """The polynomial times this sign is positive if `strict`, and else not negative."""
    constant, stated = int(str(proof["constant"])), read(proof["terms"], count)
    product = {(0,) * count: constant} if constant else {}
    for factor in proof["factors"]:
        part, power = read(factor["terms"], count), factor["power"]
        need(type(power) is int and 0 < power <= MAX_DEGREE and part, "a factor is malformed")
        shape = degrees(part)
        limit(math.prod(d + 1 for d in shape), MAX_ENTRIES)
        for _ in range(power):
            product = times(product, part)
        if factor["tree"] is None:
            need(power % 2 == 0 and not strict, "a factor has no proof of its sign")
            continue
        for axis, degree in enumerate(shape):
            part = substitute(part, axis, degree, "odds")
        check_tree(part, shape, factor["tree"], strict)
    need(product == stated, "the factors do not multiply to the polynomial")
    return (constant > 0) - (constant < 0)


def check_signs(step: Json, count: int) -> None:
    allowed = SIGNS[step["relation"]]
    top = sign(step["numerator"], count, strict=0 not in allowed)
    bottom = sign(step["denominator"], count, strict=False)
    need(bottom != 0 and top * bottom in allowed, "the signs do not give the relation")


def follow(steps: Iterator[Json], goal: Statement, conditions: list[Statement], count: int) -> None:
    """Check that the next steps prove the goal on the cube, wherever the conditions hold."""
    step: Json = next(steps, None)
    need(step is not None, "a part of the claim has no proof")
    rule = step.get("rule", "sign")
    if rule == "given":
        alike = (x for x, relation in conditions if SIGNS[relation] <= SIGNS[goal[1]])
        return need(any(goal[0].equals(x) for x in alike), "the claim is not among the conditions")
    relation = step["relation"]
    stored = Quotient(*(read(step[x]["terms"], count) for x in ("numerator", "denominator")))

    def is_condition(function: Quotient, relation: str) -> bool:
        return any(own == relation and function.equals(x) for x, own in conditions)

    if rule == "sign":
        need(relation == goal[1], "a stored relation is not the claim's")
        need(stored.equals(goal[0]), "a stored formula is not the difference of the claim's sides")
        return check_signs(step, count)
    if rule == "empty":
        need(is_condition(-stored, OPPOSITE[relation]), "a step uses a condition that is not given")
        return check_signs(step, count)
    need(rule == "split" and relation != "!=", "a step has an unknown rule")
    need(is_condition(stored, relation), "a step uses a condition that is not given")
    for image in sides_of_root(step, stored, count):
        moved = [(x.substituted(step["axis"], image), own) for x, own in (goal, *conditions)]
        follow(steps, moved[0], moved[1:], count)
    return None


def sides_of_root(step: Json, condition: Quotient, count: int) -> list[Quotient]:
    """For a condition that is linear in x: maps of x in (0, 1) that cover where it holds."""
    axis, relation = step["axis"], step["relation"]
    need(type(axis) is int and 0 <= axis < count, "a condition is solved for no variable")
    parts = powers_of(condition.top, axis)
    need(max(parts, default=0) == 1, "a condition is not linear in its variable")
    need(parts[1] == read(step["slope"]["terms"], count), "a condition has another slope")
    rising = sign(step["slope"], count, True) * sign(step["denominator"], count, True) > 0
    root, x = Quotient(scaled(parts.get(0, {}), -1), parts[1]), Quotient.variable(axis, count)
    side = root * (x.like(1) - x) + x if rising else root * x
    return [side] * (relation != "==") + [root] * (relation != ">")


# The line and its chains.


def epoch(n: State, x: State, m: State, dropping: bool) -> State:
    """The paper's equations for Y_i and n_i, where x[i] = 1 if link i delivers."""
    last = len(m)
    sent, stored = [0] * (last + 1), [0] * (last + 1)
    for i in range(last, -1, -1):
        offered = x[i] == 1 and (i == 0 or n[i - 1] > 0)
        stored[i] = offered and (i == last or m[i] - n[i] + sent[i + 1] > 0)
        sent[i] = offered if dropping else stored[i]
    return tuple(n[i] + stored[i] - sent[i + 1] for i in range(last))


def reach(start: State, neighbours: Callable[[State], Iterable[State]]) -> set[State]:
    seen, fresh = {start}, {start}
    while fresh := {after for state in fresh for after in neighbours(state)} - seen:
        seen |= fresh
    return seen


class Line:
    """A line of memoryless links, with the stationary laws that the certificate gives."""

    def __init__(self, data: Json, value: Callable[[str], Quotient]) -> None:
        fields = {"erasures", "buffers"} if "erasures" in data else {"rates", "step", "buffers"}
        need(set(data) == fields, "the line has unknown fields")
        one, step = value("1"), data.get("step")
        self.continuous = "rates" in data and step is None
        epoch_length = one if step is None else value(step)
        self.rates = [value(x) for x in data.get("rates", ())]
        self.rates += [one - value(x) for x in data.get("erasures", ())]
        self.speeds = [rate * epoch_length for rate in self.rates]
        self.buffers = [str(size) for size in data["buffers"]]
        need(len(self.rates) == len(self.buffers) + 1 > 1, "the links do not fit the buffers")
        spare = [] if self.continuous else [one - p for p in self.speeds]
        positive = [*self.rates, epoch_length, *spare]
        possible = all(settled((x, ">=")) is not False for x in positive)
        need(possible and epoch_length.top, "a link has an impossible value")
        self.conditions = [x for x in positive if x.constant() is None]
        """A claim speaks only of values that keep these positive."""
        self.is_lossy = all(x.top for x in positive)
        self.means: dict[tuple[bool, State], tuple[Quotient, Quotient]] = {}
        """For each chain: the chance that the last relay is busy, and the packets held."""

    def outcomes(self) -> dict[State, Polynomial]:
        """Which links deliver, with the probability or rate, all over one denominator."""
        hops, found = len(self.speeds), {}
        alone = [tuple(int(i == j) for j in range(hops)) for i in range(hops)]
        for x in alone if self.continuous else itertools.product((0, 1), repeat=hops):
            factors = [
                p.top if acts else p.bottom if self.continuous else (p.like(1) - p).top
                for p, acts in zip(self.speeds, x, strict=True)
            ]
            if chance := reduce(times, factors):
                found[x] = chance
        return found

    def add_chain(self, data: Json, named: int, count: int) -> None:
        m, dropping = tuple(data["buffers"]), data["dropping"]
        sizes = len(m) == len(self.buffers) and all(type(k) is int and k > 0 for k in m)
        need(sizes and type(dropping) is bool, "a chain does not fit the line")
        need(len(data["weights"]) == math.prod(k + 1 for k in m), "a state has no weight")
        limit(len(data["weights"]) * 2 ** len(m), MAX_ENTRIES)
        states = [n[::-1] for n in itertools.product(*(range(k + 1) for k in m[::-1]))]
        weights = {
            n: {powers + (0,) * (count - named): c for powers, c in read(terms, named).items()}
            for n, terms in zip(states, data["weights"], strict=True)
        }
        outcomes = self.outcomes()
        targets = {n: [epoch(n, x, m, dropping) for x in outcomes] for n in states}
        flows: dict[State, dict[State, list[Polynomial]]] = {n: defaultdict(list) for n in states}
        for n in states:
            for after, chance in zip(targets[n], outcomes.values(), strict=True):
                flows[after][n].append(chance)
                flows[n][n].append(scaled(chance, -1))
        for n in states:
            net = plus(times(plus(x), weights[source]) for source, x in flows[n].items())
            need(not net, f"the weights do not balance the chain at the state {n}")
        # If all that can follow the empty line leads to one state, no other weights balance.
        held, total = [n for n in states if weights[n]], plus(weights.values())
        need(total, "the weights sum to zero")
        possible = reach(states[0], targets.__getitem__)
        unique = set(held) <= possible <= reach(held[0], flows.__getitem__)
        need(unique, "the weights may not be the long run from empty buffers")
        busy = plus(weights[n] for n in held if n[-1] > 0)
        packets = plus(scaled(weights[n], sum(n)) for n in held)
        self.means[dropping, m] = Quotient(busy, total), Quotient(packets, total)


# Claims and ranges, as text.

TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\*\*|[<>=!]=|\S")
Term = Any
"""A Fraction, a name, or a tuple of an operation and its operands."""


class Reader:
    def __init__(self, text: str) -> None:
        self.tokens = TOKEN.findall(text.replace("−", "-"))[::-1]

    def take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def all(self, found: Term) -> Term:
        need(not self.tokens, "a formula is malformed")
        return found

    def relations(self) -> list[tuple[Term, str, Term]]:
        found, left = [], self.sum()
        while relation := self.take(*RELATIONS):
            found.append((left, relation, left := self.sum()))
        need(found, "a claim or an assumption has no relation")
        return found + self.relations() if self.take("and") else found

    def sum(self) -> Term:
        terms = [self.product()]
        while operation := self.take("+", "-"):
            terms.append(self.product() if operation == "+" else ("-", self.product()))
        return ("+", *terms)

    def product(self) -> Term:
        factors = [self.signed()]
        while operation := self.take("*", "/"):
            factors.append(self.signed() if operation == "*" else ("/", self.signed()))
        return ("*", *factors)

    def signed(self) -> Term:
        negative = False
        while operation := self.take("+", "-"):
            negative ^= operation == "-"
        term = self.atom()
        if self.take("**", "^"):
            term = ("^", term, ("-", self.atom()) if self.take("+", "-") == "-" else self.atom())
        return ("-", term) if negative else term

    def atom(self) -> Term:
        need(self.tokens, "a formula is malformed")
        if (token := self.tokens.pop())[0] in "0123456789.":
            limit(abs(int(token.lower().partition("e")[2] or 0)), MAX_DEGREE)
            return Fraction(token)
        need(token == "(" or token.isidentifier(), "a formula is malformed")
        if token != "(" and not self.take("("):
            return token
        inner = [self.sum()]
        while token != "(" and self.take(","):
            inner.append(self.sum())
        need(self.take(")"), "a formula is malformed")
        return inner[0] if token == "(" else (token, *inner)


@dataclass(frozen=True)
class Range:
    low: Fraction | None
    high: Fraction | None
    ends: tuple[Fraction, ...] = ()
    """Those that belong to it."""
    whole: bool = False

    @classmethod
    def read(cls, text: str) -> "Range":
        if match := re.fullmatch(r"(-?[0-9]+)?:(-?[0-9]+)?", text):
            low, high = (None if x is None else Fraction(x) for x in match.groups())
            ends = [low, high]
        elif match := re.fullmatch(r"([(\[])(-oo|[-0-9/]+), (oo|[-0-9/]+)([)\]])", text):
            low, high = (None if "oo" in x else Fraction(x) for x in match.groups()[1:3])
            ends = [low if match[1] == "[" else None, high if match[4] == "]" else None]
        else:
            raise Invalid("a range is malformed")
        need(low is None or high is None or low < high or ends == [high, low], "a range is empty")
        return cls(low, high, tuple(x for x in ends if x is not None), ":" in text)

    def values(self) -> range | None:
        if not self.whole or self.low is None or self.high is None:
            return None
        limit(self.high - self.low, MAX_CASES)  # type: ignore[arg-type]
        return range(int(self.low), int(self.high) + 1)

    def pieces(self, t: Quotient) -> list[Quotient]:
        """Maps of t in (0, 1) that cover it, with all that lies between its whole numbers."""
        low, high, odds = self.low, self.high, t / (t.like(1) - t)
        if self.values() is not None:
            return [t]
        if low is None:
            inside = [odds, -odds, t.like(0)] if high is None else [t.like(high) - odds]
        elif low == high:
            return [t.like(low)]
        else:
            inside = [t.like(low) + (odds if high is None else t.like(high - low) * t)]
        return inside + [t.like(end) for end in self.ends]


@dataclass
class Branch:
    """Evaluates terms for one case of the listed symbols, and one choice at each fork."""

    names: list[str]
    ranges: list[Range]
    """For the named symbols, and then for unknowns that stand for powers."""
    line: Line | None
    case: dict[int, int]
    choices: Sequence[int]

    def __post_init__(self) -> None:
        self.forks: list[tuple[int, int]] = []
        self.conditions: list[Statement] = []
        self.powers: dict[int, Quotient] = {}
        self.divides = False
        self.one = Quotient.number(1, len(self.ranges))

    def choose(self, count: int) -> int:
        chosen = self.choices[len(self.forks)] if len(self.forks) < len(self.choices) else 0
        self.forks.append((chosen, count))
        return chosen

    def next_choices(self) -> list[int] | None:
        """As an odometer counts."""
        forks = list(self.forks)
        while forks and forks[-1][0] + 1 == forks[-1][1]:
            forks.pop()
        return [chosen for chosen, _ in forks[:-1]] + [forks[-1][0] + 1] if forks else None

    def in_case(self, x: Quotient) -> Quotient:
        for axis, value in self.case.items():
            x = x.substituted(axis, self.one.like(value))
        need(x.bottom, "it divides by zero")
        return x

    def statement(self, left: Term, relation: str, right: Term) -> Statement:
        a, b = self.value(left), self.value(right)
        return b - a if relation[0] in "<≤" else a - b, RELATIONS[relation]

    def axis(self, name: Term) -> int:
        while isinstance(name, tuple) and len(name) == 2 and name[0] in "+*":
            name = name[1]
        need(name in self.names, "a formula names an unknown symbol")
        return self.names.index(name)

    def value(self, term: Term) -> Quotient:
        if isinstance(term, Fraction):
            return self.one.like(term)
        if term in MEASURES:
            sizes = map(Reader, self.line.buffers) if self.line else ()
            return self.measure(term, [self.value(x.all(x.atom())) for x in sizes])
        if isinstance(term, str):
            return self.in_case(Quotient.variable(self.axis(term), len(self.ranges)))
        forks, operation = len(self.forks), term[0]
        values = [self.value(x) for x in term[1:]]
        match operation.lower(), values:
            case "+", _:
                return reduce(Quotient.__add__, values)
            case "*", _:
                return reduce(Quotient.__mul__, values)
            case "-", [x]:
                return -x
            case "/", [x]:
                return self.raised(x, -1)
            case "^", [x, power]:
                return self.raised(x, power.whole())
            case "max", _:
                return self.largest(values)
            case "min", _:
                return -self.largest([-x for x in values])
            case "abs", [x]:
                return self.largest([x, -x])
            case "diff", [x, _]:
                axis = self.axis(term[2])
                smooth = forks == len(self.forks) and not self.powers
                need(smooth and not self.ranges[axis].whole, "a derivative may not exist")
                return x.diff(axis)
        need(operation in MEASURES, "a formula has an unknown function")
        return self.measure(operation, values)

    def raised(self, x: Quotient, power: int) -> Quotient:
        self.divides |= power < 0 and x.constant() is None
        return self.one / x if power == -1 else x**power

    def largest(self, values: list[Quotient]) -> Quotient:
        if len(self.case) == len(self.ranges):
            return reduce(lambda a, b: a if settled((a - b, ">=")) else b, values)
        chosen = self.choose(len(values))
        for i, x in enumerate(values):
            if i != chosen:
                self.conditions.append((values[chosen] - x, ">" if i < chosen else ">="))
        return values[chosen]

    def measure(self, name: str, sizes: list[Quotient]) -> Quotient:
        line = self.line
        if line is None or len(sizes) != len(line.buffers):
            raise Invalid("a measure does not fit the line")
        means = None
        if all(size.constant() is not None for size in sizes):
            m = [size.whole() for size in sizes]
            need(min(m) > 0, "a buffer size is below 1")
            widened = itertools.accumulate(m) if name == "upper_bound" else m
            means = line.means.get((name.endswith("bound"), tuple(widened)))
        if means is None:
            need(len(sizes) == 1 and line.is_lossy, "a measure's chain has no weights")
            means = self.two_hops(line, sizes[0])
        busy, held = map(self.in_case, means)
        rate = self.in_case(line.rates[-1])
        return held / busy / rate if name == "mean_delay" else rate * busy

    def two_hops(self, line: Line, n: Quotient) -> tuple[Quotient, Quotient]:
        """One relay is a birth-death chain: the weight is ε_2 for 0 packets, and ρ^k for k."""
        one, (p1, p2) = self.one, map(self.in_case, line.speeds)
        e1, e2 = (one, one) if line.continuous else (one - p1, one - p2)
        rho = p1 * e2 / (e1 * p2)
        slopes = {axis: k for axis in range(len(self.names)) if (k := n.diff(axis).whole())}
        offset, top = n, one
        for axis, k in slopes.items():
            first = self.ranges[axis].low
            need(self.ranges[axis].whole and first is not None and k > 0, "a buffer size is unfit")
            offset = offset.substituted(axis, one.like(0))
            top = top * self.power(rho, axis) ** k
        least = offset.whole() + sum(k * (self.ranges[i].low or 0) for i, k in slopes.items())
        need(least >= 1, "a buffer size is below 1")
        top = top * rho ** offset.whole()
        if rho.equals(one) or one in self.powers.values():
            busy, held = n, n * (n + one) * one.like(Fraction(1, 2))
        else:
            busy = rho * (one - top) / (one - rho)
            held = (busy - n * rho * top) / (one - rho)
        return busy / (e2 + busy), held / (e2 + busy)

    def power(self, rho: Quotient, axis: int) -> Quotient:
        """ρ^n as a positive unknown, with all that is known of it on each side of ρ = 1."""
        if rho.equals(self.one):
            return self.one
        if axis not in self.powers:
            u = Quotient.variable(len(self.names) + len(self.powers), len(self.ranges))
            first, side = rho ** int(self.ranges[axis].low or 0), self.choose(3)
            self.conditions += [
                [(self.one - rho, ">"), (first - u, ">=")],
                [(rho - self.one, ">"), (u - first, ">=")],
                [(rho - self.one, "==")],
            ][side]
            self.powers[axis] = self.one if side == 2 else u
        return self.powers[axis]


# Whole certificates.


def branches(certificate: Json) -> Iterator[tuple[Branch, list[Statement]]]:
    """Every case and branch that the assumptions may admit, with what is claimed in it."""
    names, data = list(certificate["symbols"]), certificate["line"]
    ranges = [Range.read(x) for x in certificate["ranges"]]
    distinct = len({*names, *MEASURES}) == len(names) + len(MEASURES)
    need(distinct and len(names) == len(ranges), "the symbols do not fit the ranges")
    if data is not None and len(data["buffers"]) == 1:
        ranges += [Range(Fraction(0), None) for x in ranges if x.whole and x.values() is None]

    def relations(text: str) -> Term:
        return (reader := Reader(text)).all(reader.relations())

    def parameter(text: str) -> Quotient:
        plain = Branch(names, ranges, None, {}, ())
        value = plain.value((reader := Reader(text)).all(reader.sum()))
        need(not plain.forks, "a link is not a rational function")
        return value

    line = None
    if data is not None:
        line = Line(data, parameter)
        for chain in certificate["chains"]:
            line.add_chain(chain, len(names), len(ranges))
    claim = relations(certificate["claim"])
    assumed = [x for text in certificate["assumptions"] for x in relations(text)]
    listed = {axis: values for axis, x in enumerate(ranges) if (values := x.values()) is not None}
    limit(math.prod(map(len, listed.values())), MAX_CASES)
    for case in itertools.product(*listed.values()):
        choices: list[int] | None = []
        while choices is not None:
            branch = Branch(names, ranges, line, dict(zip(listed, case, strict=True)), choices)
            required = [(branch.in_case(x), ">") for x in line.conditions] if line else []
            for condition in itertools.chain(required, (branch.statement(*x) for x in assumed)):
                if settled(condition) is False:
                    break
                branch.conditions.append(condition)
            else:
                yield branch, [branch.statement(*x) for x in claim]
            choices = branch.next_choices()


def check_version_2(certificate: Json) -> str:
    steps, checked, divides = iter(certificate["relations"]), False, False
    for branch, goals in branches(certificate):
        count, checked, divides = len(branch.ranges), True, divides or branch.divides
        if len(branch.case) == count:
            need(all(map(settled, goals)), "the claim is false")
            continue
        pieces = [x.pieces(Quotient.variable(i, count)) for i, x in enumerate(branch.ranges)]
        for goal, images in itertools.product(goals, itertools.product(*pieces)):
            moved = [goal, *branch.conditions]
            for axis, image in enumerate(images):
                moved = [(x.substituted(axis, image), relation) for x, relation in moved]
            follow(steps, moved[0], moved[1:], count)
    need(checked, "nothing meets the assumptions")
    need(next(steps, None) is None, "there are more steps than the claim needs")
    provisos = [*line_provisos(certificate), *["it does not divide by zero"] * divides]
    wherever = f", wherever {' and '.join(provisos)}" * bool(provisos)
    return f"Valid. The certificate proves {described(certificate)}{wherever}."


def line_provisos(certificate: Json) -> list[str]:
    """What the proof may assume of the links, unless the ranges plainly ensure it."""
    line = certificate["line"] or {}
    ranges = dict(zip(certificate["symbols"], certificate["ranges"], strict=True))
    if "erasures" in line:
        values, enough, words = line["erasures"], "(0, 1)", "erasure is in (0, 1)"
    elif line.get("step") is None:
        values, enough, words = line.get("rates", ()), "(0, oo)", "rate is positive"
    else:
        values, enough = [*line["rates"], line["step"]], ""
        words = "rate or step is positive with rate*step < 1"
    plain = all(re.fullmatch("[0-9/]+", x) or ranges.get(x) == enough for x in values)
    return [] if plain else [f"each varying {words}"]


def described(certificate: Json) -> str:
    names: dict[str, list[str]] = defaultdict(list)
    for name, values in zip(certificate["symbols"], certificate["ranges"], strict=True):
        names[values].append(name)
    scope = " and ".join(described_range(", ".join(x), values) for values, x in names.items())
    text = shortened(certificate["claim"]) + f" for all {scope}" * bool(scope)
    if assumptions := certificate["assumptions"]:
        text += f" with {' and '.join(map(shortened, assumptions))}"
    if line := certificate["line"]:
        parts = (
            f"{k} {', '.join(map(str, x)) if isinstance(x, list) else x}"
            for k, x in line.items()
            if x is not None
        )
        text += f", on the line with {' and '.join(parts)}"
    return text


def described_range(names: str, text: str) -> str:
    low, whole, high = text.partition(":")
    ends = f" from {low}" * bool(low) + f" up to {high}" * bool(high)
    return f"whole {names}{ends}" if whole else f"{names} in {text}"


def shortened(text: str) -> str:
    return f"'{text}'" if len(text) <= 200 else f"'{text[:100]} ... {text[-50:]}'"


def check_version_1(certificate: Json) -> str:
    need("ranges" not in certificate, "it has the fields of version 2")
    claimed = [RELATIONS[x] for x in re.findall("[<>=!]=|[<>=≤≥≠]", certificate["claim"])]
    stored = [item["relation"] for item in certificate["relations"]]
    need(stored and stored == claimed, "the stored relations are not those of the claim")
    for item in certificate["relations"]:
        check_signs(item, len(certificate["symbols"]))
    return (
        "Valid, with a caveat. This version 1 file proves the signs of the formulas stored in it, "
        "for all symbols in (0, 1). That they are the formulas of the claim "
        f"{shortened(certificate['claim'])} is taken on trust. Prove the claim again "
        "to get a certificate that needs no trust."
    )


def check(certificate: Json) -> str:
    """A sentence that says what the certificate proves. Raises Invalid if it does not."""
    return (check_version_1 if certificate.get("version", 1) == 1 else check_version_2)(certificate)


def check_file(path: str | Path) -> tuple[bool, str]:
    """Whether the certificate is valid, and a sentence that says what it proves or why not."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES)
        if content.startswith((b";", b"(")):
            raise Unreadable("the file is SMT-LIB; give it to an SMT solver, which must say unsat")
        certificate = json.loads(content)
        if certificate["format"] != FORMAT or certificate["version"] not in (1, VERSION):
            raise Unreadable(f"the file is not a {FORMAT} of version 1 or {VERSION}")
        return True, check(certificate).encode("unicode_escape").decode()
    except Invalid as reason:
        return False, f"Invalid: {reason}."
    except (
        OSError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError
    ) as error:  # fmt: skip
        raise Unreadable(f"the file is not a readable certificate ({error!r:.80})") from None


if __name__ == "__main__":
    sys.set_int_max_str_digits(0)
    try:
        if len(sys.argv) != 2:
            raise Unreadable("usage: python checker.py certificate.json")
        valid, message = check_file(sys.argv[1])
    except Unreadable as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    print(message)
    sys.exit(0 if valid else 1)
