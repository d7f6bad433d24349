"""A statement on its line and its domain, ready to be evaluated in any kind of `Terms`."""

from dataclasses import dataclass
from functools import cached_property

import sympy

from symline.algebra.ratio import Symbols
from symline.base.grammar import FUNCTIONS, operation_of
from symline.model.line import Line
from symline.proofs.domain import Domain
from symline.proofs.point_terms import PointTerms
from symline.proofs.setting import Difference, Outside, Setting
from symline.proofs.statement import Clause, Statement, is_measure
from symline.proofs.terms import Measure, Terms


def dummies(count: int) -> Symbols:
    return tuple(sympy.Dummy() for _ in range(count))


@dataclass(frozen=True)
class Conjecture:
    """Called with a setting, it is the `Claim` that `decide` takes."""

    statement: Statement
    line: Line | None
    domain: Domain
    later: tuple[Clause, ...]
    """The assumptions that the domain does not hold."""
    measure: Measure

    def __call__(self, setting: Setting) -> list[Difference]:
        if setting.symbols:
            return self.differences(Terms(setting, self.domain, self.measure))
        return self.at_point(setting, PointTerms)

    def at_point(self, setting: Setting, kind: type[PointTerms]) -> list[Difference]:
        terms = kind(setting, self.domain, self.measure, self.unknowns)
        self.require_defined(terms)
        return self.differences(terms)

    def require_defined(self, terms: Terms) -> None:
        """The domain holds plain conditions in lowest terms, which may hide a division by zero."""
        try:
            for clause in self.statement.assumptions:
                for side in clause.sides if clause.is_plain else ():
                    terms.value(side)
        except ZeroDivisionError:
            raise Outside from None

    def differences(self, terms: Terms) -> list[Difference]:
        for relation in (x for clause in self.later for x in clause.relations):
            terms.setting.assume(terms.difference(relation))
        found = [terms.difference(x) for x in self.statement.claim.relations]
        terms.setting.facts += terms.hidden_divisions()
        return found

    @cached_property
    def unknowns(self) -> Symbols:
        """One for each term that may be known only by an enclosure."""
        terms = self.statement.terms
        return dummies(1 + sum(is_measure(x) or operation_of(x) in FUNCTIONS for x in terms))

    @cached_property
    def helpers(self) -> Symbols:
        """One for each power that a whole number with no last value may raise something to."""
        pairs = {links for _, links in self.statement.measures if len(links) == 2}
        lines = len(pairs) + bool(self.line and self.line.hops == 2)
        return dummies(len(self.domain.endless) * (len(self.statement.powers) + lines))
