"""The user's own claims."""

import json
import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path
from typing import Any

import sympy

from symline.core.budget import Cost, require
from symline.core.errors import InputError, LimitError, quoted
from symline.core.files import write_new
from symline.core.line import Line
from symline.core.progress import report_progress
from symline.core.ratio import Ratio, Symbols
from symline.core.results import Block, Facts, Result
from symline.measures.throughput import MEASURES
from symline.proofs.decide import Difference, Setting, decide
from symline.proofs.grammar import Node, divides_by_names, from_sympy, names_in, parse
from symline.proofs.signs import SignProof
from symline.proofs.verdicts import Point, Verdict, describe, require_cube

_MOST_SYMBOLS = 20
_MOST_TERMS = 3_000_000
_MOST_BITS = 10_000_000
_MOST_DEGREE = 3000


@dataclass(frozen=True, repr=False)
class Proof(Result):
    claim: str
    verdict: Verdict
    evidence: str
    witness: Point | None
    """If refuted: values of the symbols at which the claim fails."""
    _line: Line | None
    _symbols: Symbols
    _proofs: tuple[Any, ...]

    def blocks(self) -> Iterator[Block]:
        witness = {"witness": describe(self.witness)} if self.witness else {}
        yield Facts({"claim": self.claim, "verdict": self.verdict, **witness})
        yield self.evidence[0].upper() + self.evidence[1:] + "."

    def certificate(self) -> dict[str, Any]:
        """The proof as JSON data, in the format of docs/formats.md."""
        if self.verdict != "proved" or not self._proofs:
            raise InputError("only a proved claim that has symbols has a certificate")
        return {
            "format": "symline-certificate",
            "version": 1,
            "claim": self.claim,
            "line": self._line and repr(self._line),
            "symbols": [x.name for x in self._symbols],
            "relations": [
                {"relation": relation, "numerator": _stored(top), "denominator": _stored(bottom)}
                for relation, top, bottom in self._proofs
            ],
        }

    def save(self, path: str | Path, *, force: bool = False) -> None:
        write_new(path, json.dumps(self.certificate()) + "\n", force=force)


def _stored(proof: SignProof) -> dict[str, Any]:
    def terms(polynomial: Any) -> list[Any]:
        return [[list(map(int, powers)), str(c)] for powers, c in polynomial.terms()]

    factors = [
        {"terms": terms(f.polynomial), "power": f.power, "tree": f.tree} for f in proof.factors
    ]
    return {"terms": terms(proof.polynomial), "constant": str(proof.constant), "factors": factors}


def prove(claim: Any, line: Line | None = None) -> Proof:
    """Decide a claim for all values of its symbols strictly between 0 and 1.

    The claim is text, or a SymPy relation between rational functions. With a line it may name
    capacity, lower_bound, upper_bound, mean_delay and the line's symbols.

    >>> prove("capacity <= 1 - e1", Line(buffers=[2, 2])).verdict
    'proved'
    """
    known = [x.name for x in line.symbols] if line else []
    relations = parse(claim, known) if isinstance(claim, str) else from_sympy(claim)
    sides = Node("+", tuple(side for x in relations for side in (x.left, x.right)))
    symbols = _symbols(line, list(dict.fromkeys(names_in(sides))))
    by_name = {x.name: x for x in symbols}

    def differences(setting: Setting) -> list[Difference]:
        @cache
        def named(name: str) -> Any:
            if name in by_name:
                return setting.lift(by_name[name])
            return setting.of(MEASURES[name](setting.line, setting.accuracy))

        def value(node: Any) -> Any:
            if not isinstance(node, Node):
                return named(node) if isinstance(node, str) else setting.lift(node)
            if node.operation == "^":
                return _power(value(node.operands[0]), node.operands[1], setting.lift(1))
            combine = operator.add if node.operation == "+" else operator.mul
            return reduce(lambda a, b: _guarded(combine, a, b), map(value, node.operands))

        found = []
        for x in relations:
            small, large = (x.left, x.right) if "<" in x.sign else (x.right, x.left)
            amount = _guarded(operator.sub, value(large), value(small))
            found.append(Difference(amount, x.sign.replace("<", ">")))
        return found

    try:
        finding = decide(line, differences, symbols)
    except ZeroDivisionError:
        raise InputError("the claim divides by something that is always zero") from None
    evidence = finding.evidence
    if finding.verdict == "proved" and symbols and divides_by_names(sides):
        evidence = f"wherever it does not divide by zero, {evidence}"
    text = " ".join(claim.split()) if isinstance(claim, str) else _text(claim)
    return Proof(text, finding.verdict, evidence, finding.witness, line, symbols, finding.proofs)


def _text(claim: sympy.Basic) -> str:
    parts = claim.args if isinstance(claim, sympy.And) else [claim]
    return " and ".join(f"{x.lhs} {x.rel_op} {x.rhs}" for x in parts)


def _symbols(line: Line | None, names: list[str]) -> Symbols:
    others = [name for name in names if name not in MEASURES]
    if line is None:
        if len(others) > _MOST_SYMBOLS:
            raise LimitError(f"the claim has {len(others)} symbols; the most is {_MOST_SYMBOLS}")
        return tuple(map(sympy.Symbol, others))
    require_cube(line)
    known = [x.name for x in line.symbols]
    for name in known:
        if name in MEASURES:
            raise InputError(f"{name} names a measure, so it cannot be a symbol of the line too")
    for name in others:
        if name not in known:
            raise InputError(
                f"the claim names {quoted(name)}; it may name {', '.join([*MEASURES, *known][:12])}"
            )
    return line.symbols


def _power(base: Any, exponent: int, one: Any) -> Any:
    result = one
    for bit in bin(abs(exponent))[2:]:
        result = _guarded(operator.mul, result, result)
        result = _guarded(operator.mul, result, base) if bit == "1" else result
    return one / result if exponent < 0 else result


def _guarded(combine: Any, a: Any, b: Any) -> Any:
    """Refuse before a short claim, such as nested powers, grows beyond all use."""
    if isinstance(a, Ratio):
        parts = [(x.numerator, x.denominator) for x in (a, b)]
        degrees = [map(max, top.degrees(), bottom.degrees()) for top, bottom in parts]
        counts = [int(m + n + 1) for m, n in zip(*degrees, strict=True)]
        terms = min(math.prod(counts), a.terms * b.terms)
        bits = sum(max(c.bit_length() for x in pair for c in x.coeffs()) for pair in parts)
        require(Cost(2e-8 * terms * bits), "multiplying the claim out", "lower powers")
        report_progress("terms of the claim", terms)
        too_large = terms > _MOST_TERMS or max(counts) > _MOST_DEGREE
    else:
        bits, too_large = (
            sum(end.height_bits() for x in (a, b) for end in (x.lower, x.upper)),
            False,
        )
    if too_large or bits > _MOST_BITS:
        raise LimitError("the claim grows too large when multiplied out")
    return combine(a, b)


@dataclass(frozen=True, repr=False)
class CertificateCheck(Result):
    valid: bool
    message: str

    def blocks(self) -> Iterator[Block]:
        yield self.message
