"""Writing a proof as a certificate. docs/claims.md gives the format."""

from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpz_mpoly

from symline.algebra.decimals import long_integers
from symline.algebra.ranges import Range
from symline.base.errors import InputError, quoted
from symline.base.grammar import Node, operation_of
from symline.chain.rules import build_chain
from symline.model.line import Line
from symline.proofs.certificates import checker
from symline.proofs.signs import stored_terms
from symline.proofs.statement import Statement, is_measure
from symline.proofs.verdicts import Point, Step
from symline.quantities.named import NAMED, OF_THE_PAPER
from symline.solvers.solve import whole_law


@dataclass(frozen=True)
class Argument:
    """What a proof must remember to write its certificate."""

    statement: Statement
    line: Line | None
    ranges: tuple[tuple[sympy.Symbol, Range], ...]
    steps: tuple[Step, ...] | None
    measures: tuple[tuple[str, tuple[int, ...]], ...]
    """Those that were solved for, each with its buffers."""
    is_narrowed: bool = False
    """Whether SymPy assumptions, such as even=True, said more than the ranges do."""
    example: Point | None = None
    """Values that meet the assumptions."""

    @long_integers()
    def certificate(self) -> dict[str, Any]:
        if obstacle := self._obstacle():
            raise InputError(f"the claim is proved, but it has no certificate: {obstacle}")
        found = self._stored()
        if any(is_measure(x) and operation_of(x) not in OF_THE_PAPER for x in self.statement.terms):
            # Which queries the checker can follow is best told by the checker.
            try:
                checker.check(found)
            except (checker.Invalid, checker.Unreadable) as reason:
                raise InputError(
                    "the claim is proved, but it has no certificate: the checker follows only "
                    f"functions of the state on buffers whose states are listed ({reason})"
                ) from None
        return found

    def _stored(self) -> dict[str, Any]:
        return {
            "format": "symline-certificate",
            "version": 2,
            "claim": self.statement.claim.source,
            "assumptions": [x.source for x in self.statement.assumptions],
            "symbols": [x.name for x, _ in self.ranges],
            "ranges": [str(values) for _, values in self.ranges],
            "example": self.example and [str(self.example[x]) for x, _ in self.ranges],
            "line": self.line and _stored_line(self.line),
            "chains": self._chains(self.line) if self.line else [],
            "relations": list(self.steps or ()),
        }

    def _obstacle(self) -> str | None:
        if self.line and not self.line.is_memoryless:
            return "the checker knows only memoryless links with blocking before service"
        if self.statement.own_links:
            return "the checker knows only one line's links"
        if self.is_narrowed:
            return "the checker cannot read assumptions such as even or prime"
        for symbol, _ in self.ranges:
            if not (symbol.name.isidentifier() and symbol.name[0] != "_"):
                return f"the checker cannot read the name {quoted(symbol.name)}"
        named = (x.operation for x in self.statement.terms if isinstance(x, Node) and is_measure(x))
        for name in (*named, *(name for name, _ in self.measures if name in NAMED)):
            if not checker.is_measure(name):
                return f"the checker cannot compute {name}"
        if self.statement.powers and any(r.whole and not r.is_listed for _, r in self.ranges):
            return "the checker cannot follow a power whose exponent has no last value"
        if self.steps is None:
            return (
                "the proof rests on Z3, a family, a theorem, the derivative of a power or a "
                "division by zero, which the checker cannot follow"
            )
        return None

    def _chains(self, line: Line) -> list[dict[str, Any]]:
        chains = {}
        for name, buffers in self.measures:
            sized = line.with_buffers(buffers)
            sized = NAMED[name].measured_on(sized) if name in NAMED else sized
            chains[sized.all_drop, sized.buffers] = sized
        return [
            {"dropping": dropping, "buffers": list(buffers), "weights": self._weights(x)}
            for (dropping, buffers), x in chains.items()
        ]

    def _weights(self, line: Line) -> list[Any]:
        """In proportion to the stationary law, as polynomials in all the claim's symbols."""
        own = line.symbols

        def stored(weight: fmpz_mpoly | int) -> list[Any]:
            terms: list[Any] = stored_terms(weight) if own else [[[], str(weight)]] * bool(weight)
            return [
                [[powers[own.index(x)] if x in own else 0 for x, _ in self.ranges], c]
                for powers, c in terms
            ]

        return list(map(stored, whole_law(build_chain(line))))


def _stored_line(line: Line) -> dict[str, Any]:
    buffers = [size if isinstance(size, int) else size.name for size in line.sizes]
    if not line.continuous and line.step is None:
        return {"erasures": list(map(str, line.erasures)), "buffers": buffers}
    step = None if line.step is None else str(line.step)
    return {"rates": list(map(str, line.rates)), "step": step, "buffers": buffers}
