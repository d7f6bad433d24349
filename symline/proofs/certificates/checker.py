"""Re-checks a symline certificate with the standard library alone.

Run it as:  python checker.py certificate.json

It takes nothing on trust. For a version 2 file it

1. builds each Markov chain from the paper's equations, checks that the stored weights balance it
   and that only one law does, and forms the measures from them;
2. reads the claim, the assumptions and the ranges, and multiplies the claim out;
3. follows the stored steps, which map the unit cube onto the values in question and prove the
   sign of the claim's formula on that cube, wherever the claim does not divide by zero;
4. finds values that meet the assumptions, since impossible ones would prove anything.

A version 1 file holds formulas and their signs, but no weights. If its claim names a measure, the
checker solves the chain modulo a random prime at a random point, and compares the formulas there.
docs/claims.md gives both formats.
"""

import ast
import decimal
import itertools
import json
import math
import random
import re
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from pathlib import Path
from typing import Any

FORMAT, VERSION = "symline-certificate", 2
MAX_BYTES, MAX_DEGREE, MAX_ENTRIES, MAX_BITS, MAX_CASES = 300_000_000, 3000, 2e7, 2e7, 1e6
MAX_SEARCHED_TERMS, MAX_ELIMINATIONS, MAX_POWER = 1e6, 2e9, 1e12
FEW_TERMS = 8
RELATIONS = {"<": ">", ">": ">", "=": "==", "==": "==", "!=": "!=", "≠": "!="}
RELATIONS |= dict.fromkeys(("<=", ">=", "≤", "≥"), ">=")
SIGNS = {">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}
OPPOSITE = {">": ">=", ">=": ">", "==": "!=", "!=": "=="}
MEASURES = ("capacity", "lower_bound", "upper_bound", "mean_delay")
"""No symbol may have one of these names. A symbol hides any other term."""
OF_A_LINK, OF_A_STATE = r"(blocking|starvation)([1-9][0-9]*)", r"([nm])([1-9][0-9]*)|total"
QUERIES = ("mean", "var", "cov", "prob")
ANOTHER_FORMULA = "a stored formula is not the difference of the claim's sides"

Json = Any
Polynomial = dict[tuple[int, ...], int]
State = tuple[int, ...]
Point = list[Fraction]


class Unreadable(Exception):
    """The file is not a certificate that this checker knows, or it is too large to check."""


class Invalid(Exception):
    """The certificate does not prove what it says."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def limit(amount: float, most: float) -> None:
    if amount > most:
        raise Unreadable(
            "the certificate is past this checker's fixed limits; "
            "symline prove can decide the claim anew"
        )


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


def evaluated(a: Polynomial, point: Point) -> Fraction:
    return Fraction(sum(c * math.prod(map(pow, point, powers)) for powers, c in a.items()))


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
        for part in filter(None, (self.top, self.bottom)):
            entries = math.prod(abs(power) * d + 1 for d in degrees(part))
            terms = min(entries, math.comb(len(part) + abs(power) - 1, len(part) - 1))
            bits = abs(power) * (sum(map(abs, part.values())) - 1).bit_length()
            limit(terms, MAX_ENTRIES)
            limit(terms * bits, 200 * MAX_BITS)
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

    def at(self, point: Point) -> Fraction:
        return evaluated(self.top, point) / evaluated(self.bottom, point)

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
    return None if value is None else sign_of(value) in SIGNS[statement[1]]


def sign_of(value: Fraction | int) -> int:
    return (value > 0) - (value < 0)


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


def in_odds(polynomial: Polynomial) -> tuple[Polynomial, list[int]]:
    """The whole cube as a box, with the degrees that were cleared."""
    shape = degrees(polynomial)
    limit(math.prod(d + 1 for d in shape), MAX_ENTRIES)
    for axis, degree in enumerate(shape):
        polynomial = substitute(polynomial, axis, degree, "odds")
    return polynomial, shape


def halved(
    box: Polynomial, degrees: list[int], axis: int
) -> Iterator[tuple[Polynomial, list[int]]]:
    for how in ("below", "at", "above"):
        kept = [0 if how == "at" and i == axis else d for i, d in enumerate(degrees)]
        yield substitute(box, axis, degrees[axis], how), kept


def check_tree(polynomial: Polynomial, degrees: list[int], tree: Json, strict: bool) -> None:
    if not tree:
        need(all(c >= 0 for c in polynomial.values()), "a box has a negative coefficient")
        need(any(polynomial.values()) or not strict, "a factor vanishes on a box")
        return
    axis, *branches = tree
    need(type(axis) is int and 0 <= axis < len(degrees), "a box is split along no axis")
    for part, branch in zip(halved(polynomial, degrees, axis), branches, strict=True):
        check_tree(*part, branch, strict)


def is_positive(polynomial: Polynomial, degrees: list[int], depth: int = 24) -> bool:
    """Whether halving the box, with no stored tree to follow, shows that it is."""
    if len(signs := set(map(sign_of, polynomial.values())) - {0}) < 2 or not depth:
        return signs == {1}
    parts = halved(polynomial, degrees, depth % len(degrees))
    return all(is_positive(*part, depth - 1) for part in parts)


def sign(proof: Json, count: int, strict: bool) -> int:
    """The polynomial times this sign is positive if `strict`, and else not negative."""
    constant, stated = int(str(proof["constant"])), read(proof["terms"], count)
    product = {(0,) * count: constant} if constant else {}
    for factor in proof["factors"]:
        part, power = read(factor["terms"], count), factor["power"]
        need(type(power) is int and 0 < power <= MAX_DEGREE and part, "a factor is malformed")
        for _ in range(power):
            product = times(product, part)
        if factor["tree"] is None:
            need(power % 2 == 0 and not strict, "a factor has no proof of its sign")
        else:
            check_tree(*in_odds(part), factor["tree"], strict)
    need(product == stated, "the factors do not multiply to the polynomial")
    return sign_of(constant)


def check_signs(step: Json, count: int) -> None:
    allowed = SIGNS[step["relation"]]
    top = sign(step["numerator"], count, strict=0 not in allowed)
    bottom = sign(step["denominator"], count, strict=False)
    need(bottom != 0 and top * bottom in allowed, "the signs do not give the relation")


def formula_of(step: Json, count: int) -> Quotient:
    return Quotient(*(read(step[x]["terms"], count) for x in ("numerator", "denominator")))


def follow(steps: Iterator[Json], goal: Statement, conditions: list[Statement], count: int) -> bool:
    """Check that the next steps prove the goal on the cube, wherever the conditions hold.

    False if they show that the conditions hold nowhere.
    """
    step: Json = next(steps, None)
    need(step is not None, "a part of the claim has no proof")
    rule = step.get("rule", "sign")
    if rule == "given":
        alike = (x for x, relation in conditions if SIGNS[relation] <= SIGNS[goal[1]])
        need(any(goal[0].equals(x) for x in alike), "the claim is not among the conditions")
        return True
    relation, stored = step["relation"], formula_of(step, count)

    def is_condition(function: Quotient, relation: str) -> bool:
        return any(own == relation and function.equals(x) for x, own in conditions)

    if rule == "sign":
        need(relation == goal[1], "a stored relation is not the claim's")
        need(stored.equals(goal[0]), ANOTHER_FORMULA)
        check_signs(step, count)
        return True
    if rule == "empty":
        need(is_condition(-stored, OPPOSITE[relation]), "a step uses a condition that is not given")
        check_signs(step, count)
        return False
    need(rule == "split" and relation != "!=", "a step has an unknown rule")
    need(is_condition(stored, relation), "a step uses a condition that is not given")
    possible = False
    for image in sides_of_root(step, stored, count):
        moved = [(x.substituted(step["axis"], image), own) for x, own in (goal, *conditions)]
        possible |= follow(steps, moved[0], moved[1:], count)
    return possible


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


def moves(n: State, x: State, m: State, dropping: bool) -> tuple[list[int], list[int]]:
    """The paper's equations for Y_i: what each link sends and stores. x[i] = 1 if it delivers."""
    last = len(m)
    sent, stored = [0] * (last + 1), [0] * (last + 1)
    for i in range(last, -1, -1):
        offered = x[i] == 1 and (i == 0 or n[i - 1] > 0)
        stored[i] = offered and (i == last or m[i] - n[i] + sent[i + 1] > 0)
        sent[i] = offered if dropping else stored[i]
    return sent, stored


def epoch(n: State, x: State, m: State, dropping: bool) -> State:
    sent, stored = moves(n, x, m, dropping)
    return tuple(n[i] + stored[i] - sent[i + 1] for i in range(len(m)))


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
        need(all(type(data[x]) is list for x in fields - {"step"}), "the line is malformed")
        one, step = value("1"), data.get("step")
        self.continuous = "rates" in data and step is None
        epoch_length = one if step is None else value(step)
        self.rates = [value(x) for x in data.get("rates", ())]
        self.rates += [one - value(x) for x in data.get("erasures", ())]
        self.speeds = [rate * epoch_length for rate in self.rates]
        self.buffers = [str(size) for size in data["buffers"]]
        plain = all(re.fullmatch("[1-9][0-9]*", x) or x.isidentifier() for x in self.buffers)
        need(plain, "a buffer size is neither a whole number from 1 nor a name")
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
        self.laws: dict[State, dict[State, Polynomial]] = {}
        """For each list of buffers: the weights of the chain in which packets wait."""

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
        if not dropping:
            self.laws[m] = weights

    def of_link(self, name: str, link: int, m: State) -> Quotient:
        """Its sender is empty; or a packet that crosses it is not stored."""
        need(m in self.laws and link <= len(m), "a measure's chain has no weights")
        law = self.laws[m]
        has_packet = [n for n in law if link == 0 or n[link - 1] > 0]
        if name == "starvation":
            return Quotient(plus(law[n] for n in law.keys() - has_packet), plus(law.values()))
        crossing = {x: chance for x, chance in self.outcomes().items() if x[link]}
        blocked = plus(
            times(chance, plus(law[n] for n in has_packet if not moves(n, x, m, False)[1][link]))
            for x, chance in crossing.items()
        )
        return Quotient(blocked, times(plus(crossing.values()), plus(law[n] for n in has_packet)))


# Claims and ranges, as text.

TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\*\*|[<>=!]=|\S")
Term = Any
"""A Fraction, a name, or a tuple of an operation and its operands."""


class Reader:
    def __init__(self, text: str, odd_names: Sequence[str] = ()) -> None:
        self.odd_names = sorted(odd_names, key=len, reverse=True)
        pattern = "|".join([*map(re.escape, self.odd_names), TOKEN.pattern])
        self.tokens = re.findall(pattern, text.replace("−", "-"))[::-1]
        self.in_query = False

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

    def inner(self) -> Term:
        return self.logic("or") if self.in_query else self.sum()

    def logic(self, word: str) -> Term:
        parts: list[Term] = []
        while not parts or self.take(word):
            parts.append(self.logic("and") if word == "or" else self.comparison())
        return (word, *parts) if len(parts) > 1 else parts[0]

    def comparison(self) -> Term:
        if self.take("not"):
            return ("not", self.comparison())
        found, left = [], self.sum()
        while relation := self.take(*RELATIONS):
            found.append((relation, left, left := self.sum()))
        return ("and", *found) if found else left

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
        if (token := self.tokens.pop()) in self.odd_names:
            return token
        if token[0] in "0123456789.":
            limit(abs(int(token.lower().partition("e")[2] or 0)), MAX_DEGREE)
            return Fraction(token)
        need(token == "(" or token.isidentifier(), "a formula is malformed")
        if token != "(" and not self.take("("):
            return token
        outside, self.in_query = self.in_query, self.in_query or token.lower() in QUERIES
        inner = [self.inner()]
        while token != "(" and self.take(","):
            inner.append(self.inner())
        self.in_query = outside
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

    def __contains__(self, x: Fraction) -> bool:
        inside = (self.low is None or self.low < x) and (self.high is None or x < self.high)
        return x in self.ends or (inside and not (self.whole and x % 1))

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


def is_measure(name: str) -> bool:
    return name in (*MEASURES, "wip") or bool(re.fullmatch(OF_A_LINK, name))


def is_true(operation: str, values: list[Quotient]) -> bool:
    """A condition in one state, where it must not depend on any free symbol."""
    numbers = [x for value in values if (x := value.constant()) is not None]
    need(len(numbers) == len(values), "a condition on a state depends on a symbol")
    if operation in RELATIONS:
        small, large = numbers if operation[0] in "<≤" else numbers[::-1]
        return sign_of(large - small) in SIGNS[RELATIONS[operation]]
    need(set(numbers) <= {0, 1}, "a formula is malformed")
    return {"and": all(numbers), "or": any(numbers), "not": not any(numbers)}[operation]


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
        self.bases: dict[int, Quotient] = {}
        """For each whole number that is an exponent, what it raises."""
        self.divisors: list[Quotient] = []
        self.one = Quotient.number(1, len(self.ranges))
        self.state: dict[str, int] = {}
        """Within a query: the values of n1, m1, total and so on."""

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
        if isinstance(term, str) and term not in self.names:
            if term in self.state:
                return self.one.like(self.state[term])
            if is_measure(term):
                return self.measure(term, self.sizes())
        if isinstance(term, str):
            return self.in_case(Quotient.variable(self.axis(term), len(self.ranges)))
        forks, operation = len(self.forks), term[0]
        if operation.lower() in QUERIES:
            return self.query(operation.lower(), term[1:])
        values = [self.value(x) for x in term[1:]]
        if self.state and operation in (*RELATIONS, "and", "or", "not"):
            return self.one.like(int(is_true(operation, values)))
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
                smooth = forks == len(self.forks) and not (self.powers or self.state)
                need(smooth and not self.ranges[axis].whole, "a derivative may not exist")
                return x.diff(axis)
        need(is_measure(operation), "a formula has an unknown function")
        return self.measure(operation, values)

    def sizes(self) -> list[Quotient]:
        readers = map(Reader, self.line.buffers) if self.line else ()
        return [self.value(x.all(x.atom())) for x in readers]

    def query(self, name: str, functions: Sequence[Term]) -> Quotient:
        need(len(functions) == (2 if name == "cov" else 1), "a formula is malformed")
        first, second = functions[0], functions[-1]
        if name in ("var", "cov"):
            return self.mean(("*", first, second)) - self.mean(first) * self.mean(second)
        return self.mean(("and", first) if name == "prob" else first)

    def mean(self, function: Term) -> Quotient:
        m = tuple(size.whole() for size in self.sizes())
        if self.line is None or self.state or m not in self.line.laws:
            raise Invalid("a measure's chain has no weights")
        law, tops = self.line.laws[m], defaultdict(list)
        for n, weight in law.items():
            self.state = {f"n{i}": k for i, k in enumerate(n, 1)} | {"total": sum(n)}
            self.state |= {f"m{i}": k for i, k in enumerate(m, 1)}
            x = self.value(function)
            x = x if (number := x.constant()) is None else x.like(number)
            tops[tuple(x.bottom.items())].append(times(x.top, weight))
        self.state = {}
        parts = (Quotient(plus(top), dict(bottom)) for bottom, top in tops.items())
        total = Quotient(self.one.top, plus(law.values()))
        return self.in_case(reduce(Quotient.__add__, parts) * total)

    def raised(self, x: Quotient, power: int) -> Quotient:
        if power < 0 and x.constant() is None:
            self.divisors.append(x)
        return self.one / x if power == -1 else x**power

    def largest(self, values: list[Quotient]) -> Quotient:
        if self.state or len(self.case) == len(self.ranges):
            return reduce(lambda a, b: a if is_true(">=", [a, b]) else b, values)
        chosen = self.choose(len(values))
        for i, x in enumerate(values):
            if i != chosen:
                self.conditions.append((values[chosen] - x, ">" if i < chosen else ">="))
        return values[chosen]

    def measure(self, name: str, sizes: list[Quotient]) -> Quotient:
        line = self.line
        if line is None or self.state or len(sizes) != len(line.buffers):
            raise Invalid("a measure does not fit the line")
        if link := re.fullmatch(OF_A_LINK, name):
            found = line.of_link(link[1], int(link[2]) - 1, tuple(x.whole() for x in sizes))
            return self.in_case(found)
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
        if name == "wip":
            return held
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
            self.powers[axis], self.bases[axis] = self.one if side == 2 else u, rho
        return self.powers[axis]


# Values that meet the assumptions.


class Search:
    """Looks for a point of a branch. Only `misses` judges; all else is guesswork."""

    def __init__(self, branch: Branch) -> None:
        self.branch, self.ranges = branch, branch.ranges[: len(branch.names)]
        self.statements = branch.conditions + [(x, "!=") for x in branch.divisors]
        self.terms = 1 + sum(len(x.top) + len(x.bottom) for x, _ in self.statements)
        self.draw, self.roots = random.Random(0), dict[int, Quotient]()

    def misses(self, point: Point) -> list[Fraction | None]:
        """How far off each range and each statement is, or None for one that is met."""
        point = [Fraction(self.branch.case.get(i, x)) for i, x in enumerate(point)]
        found = [None if x in r else Fraction(0) for x, r in zip(point, self.ranges, strict=True)]
        try:
            for axis, base in self.branch.bases.items():
                if abs(point[axis]) > MAX_DEGREE:
                    raise OverflowError
                point.append(base.at(point) ** int(point[axis]))
            values = [(x.at(point), SIGNS[relation]) for x, relation in self.statements]
        except ArithmeticError:
            return [Fraction(1)] * (len(found) + len(self.statements) + 1)
        return found + [None if sign_of(x) in allowed else abs(x) for x, allowed in values]

    def is_met(self, point: Point) -> bool:
        return all(x is None for x in self.misses(point))

    def spread(self, axis: int, places: Iterable[Fraction]) -> list[Fraction]:
        """Values of one symbol, for these places in (0, 1)."""
        if axis in self.branch.case:
            return [Fraction(self.branch.case[axis])]
        own = self.ranges[axis]
        found = [x.at([]) for t in places for x in own.pieces(Quotient.number(t, 0))]
        return [Fraction(round(x)) for x in found] if own.whole else found

    def attempts(self) -> Iterator[bool]:
        """Without end: try some corners, then move to the best point along each axis in turn."""
        axes = range(len(self.ranges))
        free = [i for i in axes if i not in self.branch.case]
        point = [self.spread(i, [Fraction(1, 2)])[0] for i in axes]
        yield self.is_met(point)
        while free:
            for size in range(3, 40):
                place = [[Fraction(self.draw.randrange(1, size), size)] for _ in axes]
                point = [self.draw.choice(self.spread(i, place[i])) for i in axes]
                self.pin(free, ("==", ">=", ">"), Fraction(1, 2**size))
                yield self.is_met(self.pinned(point))
            self.pin(free, ("==",), Fraction(0))
            for axis in self.draw.sample(free, len(free)) * 4:
                misses = yield from self.along(point, axis)
                ranked = {x: [m for m in misses[x] if m is not None] for x in misses}
                point[axis] = min(ranked, key=lambda x: (len(ranked[x]), sum(ranked[x])))

    def pin(self, free: list[int], relations: Sequence[str], slack: Fraction) -> None:
        """Solve such statements, so that they barely hold, for symbols in which they are linear."""
        self.roots = {}
        shuffled = self.draw.sample(self.statements, len(self.statements))
        for x, relation in (s for wanted in relations for s in shuffled if s[1] == wanted):
            if len(x.top) + len(x.bottom) > FEW_TERMS and relation != "==":
                continue
            x -= x.like(slack if relation == ">" else 0)
            for axis, root in self.roots.items():
                x = x.substituted(axis, root)
            if linear := [i for i in free if max(powers_of(x.top, i), default=0) == 1]:
                parts = powers_of(x.top, axis := self.draw.choice(linear))
                self.roots[axis] = Quotient(scaled(parts[0], -1), parts[1])

    def pinned(self, start: Point) -> Point:
        point = list(start)
        with suppress(ZeroDivisionError):
            for axis, root in reversed(self.roots.items()):
                point[axis] = root.at(point)
        return point

    def along(
        self, start: Point, axis: int
    ) -> Generator[bool, None, dict[Fraction, list[Fraction | None]]]:
        """Try values near and far, and close in on each place where a statement changes."""
        tried: dict[Fraction, list[Fraction | None]] = {}
        signs: dict[Fraction, list[int]] = {}

        def attempt(x: Fraction) -> bool:
            point = self.pinned([*start[:axis], x, *start[axis + 1 :]])
            tried[x] = self.misses(point)
            signs[x] = [miss is None for miss in tried[x]]
            signs[x] += [sign_of(evaluated(y.top, point)) for y, _ in self.statements]
            return all(miss is None for miss in tried[x])

        small = [Fraction(1, 4**k) for k in (*range(1, 13), 30, 100)]
        places = [Fraction(1, 2), *small, *(1 - t for t in small)]
        nearby = [start[axis] + k * t for k in (-1, 0, 1) for t in small]
        values = sorted(
            {*self.spread(axis, places), *filter(self.ranges[axis].__contains__, nearby)}
        )
        yield from map(attempt, values)
        gaps = [(a, b, 80) for a, b in itertools.pairwise(values)]
        while gaps:
            a, b, depth = gaps.pop()
            # A simple fraction near the middle hits a rational root in the end.
            simple = ((a + b) / 2).limit_denominator(1 + math.isqrt(int(1 / (b - a))))
            x = simple if a < simple < b else (a + b) / 2
            if depth and signs[a] != signs[b] and x in self.ranges[axis]:
                yield attempt(x)
                gaps += [(a, x, depth - 1), (x, b, depth - 1)]
        return tried


def is_inhabited(searches: list[Search], example: list[str] | None) -> bool:
    """Whether the stored example, or else some point that is found, lies in one of the branches."""
    if example is not None:
        point = [Fraction(*map(int, x.split("/"))) for x in example]
        if any(search.is_met(point) for search in searches):
            return True
    turns, work = deque((x.terms, x.attempts()) for x in searches), 0
    while turns and work < MAX_SEARCHED_TERMS + 1000 * len(searches):
        terms, attempts = turn = turns.popleft()
        if met := next(attempts, None):
            return True
        if met is not None:
            turns.append(turn)
            work += 100 + terms
    return False


# Version 2.


def branches(certificate: Json) -> Iterator[tuple[Branch, list[Statement]]]:
    """Every case and branch that the assumptions may admit, with what is claimed in it."""
    names, data = list(certificate["symbols"]), certificate["line"]
    ranges = [Range.read(x) for x in certificate["ranges"]]
    distinct = len({*names, *MEASURES}) == len(names) + len(MEASURES)
    need(distinct and len(names) == len(ranges), "the symbols do not fit the ranges")
    need(all(map(str.isidentifier, names)), "a symbol's name is malformed")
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
    steps, searches = iter(certificate["relations"]), []
    for branch, goals in branches(certificate):
        count, possible = len(branch.ranges), False
        if len(branch.case) == count:
            need(all(map(settled, goals)), "the claim is false")
            searches.append(Search(branch))
            continue
        pieces = [x.pieces(Quotient.variable(i, count)) for i, x in enumerate(branch.ranges)]
        for goal, images in itertools.product(goals, itertools.product(*pieces)):
            moved = [goal, *branch.conditions]
            for axis, image in enumerate(images):
                moved = [(x.substituted(axis, image), relation) for x, relation in moved]
            possible |= follow(steps, moved[0], moved[1:], count)
        if possible:
            searches.append(Search(branch))
    need(searches, "no values meet the assumptions, so it proves nothing")
    need(next(steps, None) is None, "there are more steps than the claim needs")
    inhabited = is_inhabited(searches, certificate.get("example"))
    need(inhabited, "no values were found that meet the assumptions, so it may prove nothing")
    divides = any(x.branch.divisors for x in searches)
    return verdict(certificate, line_provisos(certificate), divides) + hidden_terms(certificate)


def hidden_terms(certificate: Json) -> str:
    words = set(TOKEN.findall(" ".join([certificate["claim"], *certificate["assumptions"]])))
    asks = not {x.lower() for x in words}.isdisjoint(QUERIES)
    return "".join(
        f" Here {x} is a symbol, and not symline's own term {x}."
        for x in certificate["symbols"]
        if x in words and (is_measure(x) or (asks and re.fullmatch(OF_A_STATE, x)))
    )


def verdict(certificate: Json, provisos: list[str], divides: bool) -> str:
    provisos = [*provisos, "it does not divide by zero"] if divides else provisos
    wherever = f", wherever {' and '.join(provisos)}" if provisos else ""
    # Long runs of blanks could push a part of the claim out of sight.
    return " ".join(f"Valid. The certificate proves {described(certificate)}{wherever}.".split())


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
        names[values].append(name if name.isidentifier() else f'"{name}"')
    scope = " and ".join(described_range(", ".join(x), values) for values, x in names.items())
    text = f"'{certificate['claim']}'" + f" for all {scope}" * bool(scope)
    if assumptions := certificate["assumptions"]:
        text += " with " + " and ".join(f"'{x}'" for x in assumptions)
    if line := certificate["line"]:
        line = line | {"buffers": None} if has_own_buffers(certificate) else line
        parts = (
            f"{k} {', '.join(map(str, x)) if isinstance(x, list) else x}"
            for k, x in line.items()
            if x is not None
        )
        text += f", on the line with {' and '.join(parts)}"
    return text


def has_own_buffers(certificate: Json) -> bool:
    """Whether every measure has its own sizes, so that the line's own play no part."""
    words = TOKEN.findall(" and ".join([certificate["claim"], *certificate["assumptions"]]))
    own = set()
    for word, following in itertools.pairwise([*words, ""]):
        if following == "(" and (is_measure(word) or word.lower() in QUERIES):
            own.add(is_measure(word))
        elif is_measure(word) and word not in certificate["symbols"]:
            own.add(False)
    return own == {True}


def described_range(names: str, text: str) -> str:
    low, whole, high = text.partition(":")
    ends = f" from {low}" * bool(low) + f" up to {high}" * bool(high)
    return f"whole {names}{ends}" if whole else f"{names} in {text}"


# Version 1.


def random_prime() -> int:
    """Of 256 bits. For numbers 4k + 3, this is the test of Miller and Rabin."""
    draw = random.SystemRandom()
    while True:
        p = draw.getrandbits(256) | 1 << 255 | 3
        if all(pow(draw.randrange(2, p - 1), p // 2, p) in (1, p - 1) for _ in range(64)):
            return p


class Residues:
    """Formulas at one random point, modulo a random prime that no file can know beforehand.

    Unequal formulas agree there only if the prime divides a coefficient of their difference, or the
    point is a root of it. The limits keep its degree and its bits below 2^140, and there are over
    2^245 primes to draw from, so that has a chance below 1e-30.
    """

    def __init__(self, names: list[str], links: list[tuple[str, bool]], buffers: State) -> None:
        """Each link is a text, and whether that is its erasure rather than its success."""
        self.prime, self.buffers, self.divides = random_prime(), buffers, False
        self.point = [random.SystemRandom().randrange(self.prime) for _ in names]
        self.known = dict(zip(names, self.point, strict=True))
        self.speeds = [self.speed(*link) for link in links]

    def over(self, top: int, bottom: int) -> int:
        need(bottom % self.prime, "it divides by zero")
        return top * pow(bottom, -1, self.prime) % self.prime

    def speed(self, text: str, is_erasure: bool) -> int:
        """Version 1 allowed only links that are possible on the whole cube."""
        if number := re.fullmatch("([0-9]+)(?:/([0-9]+))?", text):
            top, bottom = int(number[1]), int(number[2] or 1)
            need(top <= bottom, "a link has an impossible value")
            value = self.over(top, bottom)
        else:
            name = text.removeprefix("1 - ")
            need(name in self.known, "a link is neither a number nor a symbol")
            value = self.known[name] if name == text else 1 - self.known[name]
        return (1 - value if is_erasure else value) % self.prime

    def polynomial(self, a: Polynomial) -> int:
        primes = [self.prime] * len(self.point)
        return sum(c * math.prod(map(pow, self.point, k, primes)) for k, c in a.items())

    def value(self, term: Term, power: int = 1) -> int:
        """`power` is the product of the exponents around the term."""
        limit(power, MAX_POWER)
        match term:
            case Fraction():
                return self.over(term.numerator, term.denominator)
            case str():
                if term not in self.known:
                    need(term in MEASURES, "a formula names an unknown symbol")
                    self.known[term] = self.measure(term)
                return self.known[term]
            case "+", *terms:
                return sum(self.value(x, power) for x in terms) % self.prime
            case "*", *factors:
                return math.prod(self.value(x, power) for x in factors) % self.prime
            case "-", x:
                return -self.value(x, power)
            case "/", x:
                return self.value(("^", x, Fraction(-1)), power)
            case "^", x, exponent:
                k = Branch([], [], None, {}, ()).value(exponent).whole()
                result = pow(self.value(x, power * abs(k)), abs(k), self.prime)
                self.divides |= k < 0 and bool(names_in(x))
                return self.over(1, result) if k < 0 else result
        raise Invalid("a formula has an unknown function")

    def measure(self, name: str) -> int:
        need(self.speeds, "a measure does not fit the line")
        m, p, hops = self.buffers, self.speeds[-1], len(self.speeds)
        if name != "mean_delay":
            if 0 in self.speeds:
                return 0
            # Version 1 had closed forms for equal links, so such lines may be of any size.
            if len(set(self.speeds)) == 1 and hops == 2:
                return self.over(m[0] * p, m[0] + 1 - p)
            if len(set(self.speeds)) == 1 and set(m) == {1} and name == "capacity":
                return self.over(p * self.narayana(hops - 1, 1 - p), self.narayana(hops, 1 - p))
        m = tuple(itertools.accumulate(m)) if name == "upper_bound" else m
        time, busy, held = self.long_run(self.flows(m, dropping=name.endswith("bound")))
        return self.over(held, p * busy) if name == "mean_delay" else self.over(p * busy, time)

    def narayana(self, h: int, e: int) -> int:
        """The total weight of h − 1 unit buffers, as proved in derivations/unit_buffers.md."""
        terms = [1]
        for k in range(1, h):
            terms.append(self.over(terms[-1] * e * (h - k) * (h - k + 1), k * (k + 1)))
        return sum(terms)

    def flows(self, m: State, dropping: bool) -> dict[State, dict[State, int]]:
        """The chances of the moves among the states that can follow the empty line."""
        options = [[x for x in ((0, 1 - p), (1, p)) if x[1]] for p in self.speeds]
        limit(math.prod(map(len, options)), MAX_CASES)
        outcomes = {
            tuple(acts for acts, _ in x): math.prod(chance for _, chance in x) % self.prime
            for x in itertools.product(*options)
        }
        found: dict[State, dict[State, int]] = {}

        def targets(n: State) -> Iterable[State]:
            limit(len(found) * len(outcomes), MAX_ENTRIES)
            limit(len(found), MAX_CASES)
            found[n] = defaultdict(int)
            for x, chance in outcomes.items():
                found[n][epoch(n, x, m, dropping)] += chance
            return found[n]

        reach((0,) * len(m), targets)
        # With the longest buffer slowest, eliminating the states in turn adds few moves.
        axes = sorted(range(len(m)), key=lambda i: -m[i])
        return {n: found[n] for n in sorted(found, key=lambda n: [n[i] for i in axes])}

    def long_run(self, flows: dict[State, dict[State, int]]) -> list[int]:
        """The epochs, those with a busy last relay, and the packets held, in one cycle.

        Each state in turn hands its moves and its rewards on to the states that lead to it.
        """
        place = {n: i for i, n in enumerate(flows)}
        moves = [{place[after]: x for after, x in row.items()} for row in flows.values()]
        rewards, sources = [[1, int(n[-1] > 0), sum(n)] for n in flows], defaultdict(set)
        for i, row in enumerate(moves):
            for j in row:
                sources[j].add(i)
        closed, work = [], 0
        for k, own in enumerate(rewards):
            if not (row := {j: x % self.prime for j, x in moves[k].items() if j != k}):
                closed.append(own)
                continue
            moves[k], stay = {}, self.over(1, sum(row.values()))
            before = [i for i in sources.pop(k, ()) if i > k]
            limit(work := work + len(before) * len(row), MAX_ELIMINATIONS)
            for i in before:
                share, other = moves[i].pop(k) * stay % self.prime, moves[i]
                other.update({j: other.get(j, 0) + share * x for j, x in row.items()})
                pairs = zip(rewards[i], own, strict=True)
                rewards[i] = [(x + share * y) % self.prime for x, y in pairs]
            for j in row:
                sources[j].update(before)
        need(len(closed) == 1, "the chain has more than one long run")
        return closed[0]


def names_in(term: Term) -> set[str]:
    if isinstance(term, tuple):
        return {name for operand in term[1:] for name in names_in(operand)}
    return {term} if isinstance(term, str) else set()


def line_of_version_1(text: Json) -> dict[str, Any]:
    """The fields of a text such as Line(erasures=['e1', '1/2'], buffers=[1])."""
    need(isinstance(text, str), "its line is not in the form of version 1")
    pattern = r"Line\((erasures|success|rates)=(\[.*\]), buffers=(\[[0-9, ]+\])(?:, step='(.*)')?\)"
    if not (match := re.fullmatch(pattern, text)):
        raise Invalid("the line is malformed")
    form, links, buffers = match[1], ast.literal_eval(match[2]), json.loads(match[3])
    need(len(links) == len(buffers) + 1 and min(buffers) > 0, "the links do not fit the buffers")
    limit(max(buffers), MAX_POWER)
    # Rates had a certificate only if the step was the one symbol, and no link depended on it.
    need(set(links) == {"0"} if form == "rates" else match[4] is None, "the line is malformed")
    return {form: links, "buffers": buffers, "step": match[4]}


def claim_of_version_1(text: str, names: list[str]) -> Term:
    """SymPy's names may hold any character. They count only if the text has no plain reading."""
    with suppress(Invalid):
        return (reader := Reader(text)).all(reader.relations())
    odd = [x for x in names if not x.isidentifier() and not re.fullmatch("[0-9.]*", x)]
    return (reader := Reader(text, odd)).all(reader.relations())


def check_formula(stored: Quotient, goal: Statement, has_decimals: bool) -> None:
    """Version 1 wrote SymPy's floats with 15 digits, so the claim as written needs a new proof."""
    function, relation = goal
    if stored.equals(function):
        return
    a, b = times(stored.top, function.bottom), times(function.top, stored.bottom)
    gap, size = (sum(map(abs, x.values())) for x in (plus([a, scaled(b, -1)]), a))
    need(has_decimals and gap * 10**12 < size, ANOTHER_FORMULA)
    both = times(function.top, function.bottom)
    holds = any(is_positive(*in_odds(scaled(both, k))) for k in SIGNS[relation])
    need(holds, "the claim has rounded numbers, and was not shown to hold for them; prove it again")


def check_version_1(certificate: Json) -> str:
    fields = {"format", "version", "claim", "line", "symbols", "relations"}
    need(set(certificate) <= fields, "it has fields that version 1 does not have")
    text, names, steps = (
        certificate["claim"],
        list(certificate["symbols"]),
        certificate["relations"],
    )
    count, line = len(names), certificate["line"]
    need(len({*names, *MEASURES}) == count + len(MEASURES), "the symbols are not distinct")
    need(not re.search('[<>=≤≥≠"]', "".join(names)), "a symbol's name is malformed")
    # SymPy prints a Dummy with an underscore, which the list of symbols left out.
    words = set(TOKEN.findall(f"{text} {line}"))
    names = [f"_{x}" if f"_{x}" in words - {*names} and x not in words else x for x in names]
    claim = claim_of_version_1(text, names)
    fit = [RELATIONS[x[1]] for x in claim] == [step["relation"] for step in steps]
    need(fit, "the stored relations are not those of the claim")
    line = {} if line is None else line_of_version_1(line)
    links = [
        (x, key == "erasures")
        for key in ("erasures", "success", "rates")
        for x in line.get(key, ())
    ]
    need(line.get("step") in (None, *names), "the line is malformed")
    residues = Residues(names, links, tuple(line.get("buffers", ())))
    branch = Branch(names, [Range.read("(0, 1)")] * count, None, {}, ())
    caveat = ""
    for (left, relation, right), step in zip(claim, steps, strict=True):
        check_signs(step, count)
        stored = formula_of(step, count)
        sides = (right, ("-", left)) if relation[0] in "<≤" else (left, ("-", right))
        # This also refuses the functions, such as max, that version 1 did not have.
        value = residues.value(difference := ("+", *sides))
        if names_in(difference).isdisjoint(MEASURES):
            check_formula(stored, branch.statement(left, relation, right), "." in text)
        else:
            own = residues.over(*map(residues.polynomial, (stored.top, stored.bottom)))
            need(own == value, ANOTHER_FORMULA)
            caveat = (
                " Version 1 stores no weights, so its formulas were compared with the line's at a "
                "random point, where wrong ones agree with a chance below 1e-30."
            )
    scope = {"symbols": names, "ranges": ["(0, 1)"] * count, "assumptions": [], "line": line}
    return verdict(certificate | scope, [], residues.divides) + caveat


# Files.


def unique_fields(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    need(len(fields := dict(pairs)) == len(pairs), "a field is given twice")
    return fields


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
        certificate = json.loads(content, object_pairs_hook=unique_fields)
        if certificate["format"] != FORMAT or certificate["version"] not in (1, VERSION):
            raise Unreadable(f"the file is not a {FORMAT} of version 1 or {VERSION}")
        return True, check(certificate).encode("unicode_escape").decode()
    except Invalid as reason:
        return False, f"Invalid: {reason}."
    except (
        OSError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError,
        RecursionError, SyntaxError,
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
