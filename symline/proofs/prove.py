"""The user's own claims."""

import itertools
import textwrap
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache, partial

import sympy

from symline.algebra.decimals import long_integers
from symline.algebra.ranges import Range
from symline.base.budget import advising
from symline.base.errors import InputError, LimitError, quoted
from symline.base.grammar import Node, Term, names_in, operation_of, parts_of, place_of
from symline.measures.evaluate import evaluate
from symline.measures.quantity import Quantity
from symline.model.line import Line, takes_line
from symline.proofs.certificates.writer import Argument
from symline.proofs.conjecture import Conjecture
from symline.proofs.decide import Beyond, decide
from symline.proofs.domain import Domain, domain_of
from symline.proofs.every_size import ByFamilies
from symline.proofs.known import ByTheorems, LimitTerms
from symline.proofs.own_links import links_note, with_links
from symline.proofs.ranges import RangeLike, read_range
from symline.proofs.results import CertificateCheck as CertificateCheck  # Old pickles look here.
from symline.proofs.results import Proof as Proof
from symline.proofs.setting import Setting
from symline.proofs.statement import (
    ClaimLike,
    Clause,
    Statement,
    is_measure,
    quantity_of,
)
from symline.proofs.terms import Measure, Terms
from symline.quantities.language import hidden_terms
from symline.quantities.named import NAMED, OF_THE_PAPER
from symline.quantities.queries import is_inner_word
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

_MOST_SYMBOLS = 20
_SHORT_ASSUMPTION = 200
_MOST_OFFERED = 18
"""The names that an error lists."""


@takes_line
@long_integers()
def prove(
    claim: ClaimLike,
    line: Line | None = None,
    *,
    assume: ClaimLike | Iterable[ClaimLike] = (),
    ranges: Mapping[str | sympy.Symbol, RangeLike] | None = None,
) -> Proof:
    """Prove or refute a claim for all values of its symbols.

    Parameters
    ----------
    claim : str or SymPy relation
        Equalities or inequalities in symbols and in any quantities that `compute` takes, such as
        capacity, wip or prob(n1 == 0), with ``+ - * / **``, min, max, abs and diff.
        ``capacity(1, 2)`` is the measure with those buffers on the same links, and
        ``capacity(2, 1; e3, e2, e1)`` has its own erasures, or rates, too.
    line : Line, optional
        The line whose measures are meant, or that a formula came from. It gives its symbols their
        ranges: erasures (0, 1), rates (0, ∞), buffers 1, 2, …
    assume : str, SymPy relation or a list of them
        Conditions under which the claim is made, such as "e1 <= e3".
    ranges : mapping, optional
        Ranges by symbol: "1:6" or ``range(1, 7)`` for whole numbers, "(0, 1/2]" for an interval,
        or "whole", "positive", "probability" or "real". SymPy assumptions count as well. Any
        other symbol lies in (0, 1), unless it looks like a buffer size or a rate.

    Returns
    -------
    Proof
        The verdict, its scope and evidence, and a witness if the claim is refuted.

    Raises
    ------
    InputError
        If the claim is malformed, a symbol's range is in doubt, or nothing meets the assumptions.
    LimitError
        If the claim cannot be evaluated within the limits, even at single points.

    Examples
    --------
    >>> prove("capacity <= 1 - e1", Line(buffers=[2, 2])).verdict
    'proved'
    >>> prove("capacity(1,2) >= capacity(2,1)", assume="e1 <= e3").verdict
    'proved'
    >>> prove("capacity(n) <= capacity(1)", Line("e", "n")).witness
    {e: 1/2, n: 2}
    """
    assume = list(assume) if isinstance(assume, Iterator) else assume
    stated = _read_ranges(ranges)
    declared = [*(map(str, line.all_symbols) if line else ()), *stated]
    statement = Statement.read(claim, assume, list(dict.fromkeys(declared)))
    if line is None and statement.relays:
        return prove(claim, Line(buffers=[1] * statement.relays), assume=assume, ranges=ranges)
    _check_names(statement, line, stated)
    line, more_lines = _lines(statement, line, stated)
    exponents = names_in(*(x.operands[1] for x in statement.powers))
    domain = domain_of(line, statement.symbols, stated, statement.sizes, exponents, more_lines)
    _check_functions(statement, line, domain)
    solved: dict[tuple[str, tuple[int, ...]], None] = {}

    @cache
    def measure(quantity: Quantity, line: Line, accuracy: Accuracy) -> Value:
        solved[quantity.name, line.buffers] = None
        with advising("a smaller line"):
            return evaluate(quantity, line, accuracy)

    try:
        domain, later = _assuming(domain, statement.assumptions, measure)
        asked = Conjecture(statement, line, domain, tuple(later), measure)
        beyond = Beyond(
            (ByTheorems(asked), ByFamilies(asked)),
            partial(asked.at_point, kind=LimitTerms),
            statement.divides_by_names,
        )
        finding = decide(line, asked, domain, asked.helpers, beyond)
    except ZeroDivisionError:
        raise InputError("the claim divides by something that is always zero") from None
    evidence, argument = finding.evidence, None
    if finding.verdict == "proved":
        own = tuple(domain.ranges.items())
        argument = Argument(
            statement, line, own, finding.steps, tuple(solved), domain.is_narrowed, finding.example
        )
        if domain.free and statement.divides_by_names:
            evidence = f"wherever it does not divide by zero, {evidence}"
    text = statement.claim.text
    notes = hidden_terms(map(str, statement.symbols), statement.terms)
    notes += (links_note(line),) if line and more_lines else ()
    return Proof(
        text, finding.verdict, evidence, finding.witness, str(domain), argument, notes=notes
    )


def relays_in(claim: ClaimLike, assume: ClaimLike | Iterable[ClaimLike] = ()) -> int | None:
    """The number of relays, if the claim gives each measure its own buffer sizes."""
    return Statement.read(claim, assume).relays


def _read_ranges(ranges: Mapping[str | sympy.Symbol, RangeLike] | None) -> dict[str, Range]:
    if not isinstance(ranges, Mapping | None):
        raise InputError(f"the ranges are {quoted(ranges)}; give them as in {{'n': '1:6'}}")
    return {str(name): read_range(given, str(name)) for name, given in (ranges or {}).items()}


def _check_names(statement: Statement, line: Line | None, stated: dict[str, Range]) -> None:
    own = [x.name for x in line.all_symbols] if line else []
    names = [x.name for x in statement.symbols]
    if len(extra := set(names) - set(own)) > _MOST_SYMBOLS:
        raise LimitError(
            f"the claim has {len(extra)} symbols; the most is {_MOST_SYMBOLS}.\n"
            "Try numbers for some of them."
        )
    if taken := [name for name in (*own, *names) if name in OF_THE_PAPER]:
        raise InputError(f"{taken[0]} names a measure, so it cannot be a symbol too")
    bare = (x.operation for x in statement.nodes if is_measure(x) and not x.operands)
    if line is None and (newer := [name for name in bare if name not in OF_THE_PAPER]):
        raise InputError(
            f"{newer[0]} is a quantity, and no longer a free symbol, so the claim needs a line.\n"
            f"Try the buffers (-m); or for a symbol of that name, --for {newer[0]}=probability."
        )
    if unused := set(stated) - {*names, *own}:
        raise InputError(
            f"a range is given for {quoted(min(unused))}, which the claim does not name"
        )
    declared = (x.name for x in statement.symbols if x.is_extended_real)
    for i, link in itertools.chain(*(enumerate(x, 1) for x in statement.own_links)):
        if any(map(is_measure, parts_of(link))):
            raise InputError(f"a measure's own link {i} must be a polynomial, not another measure")
    in_links = names_in(*itertools.chain(*statement.own_links))
    unknown = extra - {*stated, *statement.sizes, *declared, *in_links}
    for name in filter(is_inner_word, sorted(unknown) if line else ()):
        raise InputError(
            f"the claim has {name} outside mean, var, cov or prob; write mean({name})"
            + place_of(name, statement.claim.source, in_query=False)
        )
    if line and unknown:
        offered = ", ".join([*NAMED, *own][:_MOST_OFFERED])
        raise InputError(
            f"the claim names {quoted(min(unknown))}; it may name {offered}, "
            "or a symbol with a stated range (--for)"
        )


def _lines(
    statement: Statement, line: Line | None, stated: Collection[str]
) -> tuple[Line | None, list[Line]]:
    """The claim's line, and those of its measures. Links that it never speaks of are left out."""
    if line is None or not statement.own_links:
        return line, []
    symbols = (*statement.symbols, *line.symbols)
    own = [with_links(line, links, symbols) for links in statement.own_links]
    named = {*stated, *map(str, statement.symbols)} - {x.name for x in own[0].symbols}
    is_used = not statement.measures[0][1] or any(x.name in named for x in line.all_symbols)
    return line if is_used else own[0], own


def _check_functions(statement: Statement, line: Line | None, domain: Domain) -> None:
    names = [x.name for x in domain.symbols]
    for quantity in filter(None, (quantity_of(x, names) for x in statement.terms)):
        if line and quantity.is_estimate:
            line.require_memoryless(quantity.label)
    real = [x.name for x, values in domain.ranges.items() if not values.whole]
    for term, links in statement.measures if line else ():
        hops = len(links) or (line.hops if line else 0)
        if isinstance(term, Node) and len(term.operands) not in (0, hops - 1):
            raise InputError(
                f"{term.operation}(...) has {len(term.operands)} buffer sizes, but a line of "
                f"{hops} links needs {hops - 1}"
            )
    for node in statement.nodes:
        if any(map(is_measure, _whole_parts(node))):
            raise InputError("a buffer size or an exponent must be a whole number, not a measure")
        if node.operation == "diff":
            _check_derivative(node, real, names)


def _whole_parts(node: Node) -> Iterable[Term]:
    """The parts of its buffer sizes, or of its exponent."""
    if is_measure(node):
        return parts_of(*node.operands)
    return parts_of(node.operands[1]) if node.operation == "^" else ()


def _check_derivative(node: Node, real: list[str], names: list[str]) -> None:
    if node.operands[1] not in real:
        raise InputError(f"diff needs a symbol that varies continuously, not {node.operands[1]}")
    inner = list(parts_of(*node.operands))
    rough = {"min", "max", "abs"} & set(map(operation_of, inner))
    rough |= {x.name for x in (quantity_of(y, names) for y in inner) if x and x.is_estimate}
    if rough:
        raise InputError(f"diff cannot be taken of {min(rough)}")


def _assuming(
    domain: Domain, assumptions: Iterable[Clause], measure: Measure
) -> tuple[Domain, list[Clause]]:
    """Plain conditions join the domain. The others are returned, to be evaluated with the claim."""
    later = []
    for clause in assumptions:
        conditions = []
        if clause.is_plain and domain.symbols:
            terms = Terms(Setting(None, domain.symbols), domain, measure)
            conditions = [terms.difference(x) for x in clause.relations]
        else:
            later.append(clause)
        domain = domain.assuming(conditions, textwrap.shorten(clause.text, _SHORT_ASSUMPTION))
    return domain, later
