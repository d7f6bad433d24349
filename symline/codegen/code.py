"""A line's quantity as a function in Python, C, MATLAB or Julia."""

import textwrap
from collections.abc import Iterator

import sympy

from symline.algebra.ranges import Range
from symline.algebra.ratio import Ratio
from symline.codegen.family_code import level_code, two_hop_capacity
from symline.codegen.languages import LANGUAGES
from symline.codegen.program import Program, literal, product, renamings
from symline.codegen.ratio_code import ratio_code
from symline.measures.families.free_buffer import is_perfect
from symline.measures.throughput import MEASURES
from symline.model.line import Line
from symline.model.ranges import symbol_ranges
from symline.solvers.accuracy import Accuracy

SUBTRACTS = (
    "Some steps of this code subtract, so it may lose digits, above all where a probability is "
    "near 0 or 1. To avoid that, give each link a number or a symbol, and any step a number."
)
_SAFE = "Nothing in it cancels, so expect 12 correct digits or more."
_LONG_BUFFER = "Past a size of 1,000, one may be lost for each further factor of 10."
_RIGID = "Where no link is random, the delay may depend on the start, and this may give a limit."
_COMMENT_WIDTH = 96


def quantity_code(line: Line, quantity: str, language: str) -> tuple[str, tuple[str, ...]]:
    """The text of the function, and any warning about its accuracy."""
    program, ranges = Program(LANGUAGES[language], line.all_symbols), symbol_ranges(line)
    result = _result(program, line, quantity, ranges)
    varies = bool(line.all_symbols)
    program.conclude(result, list(_exceptions(program, line, quantity, ranges)) if varies else [])

    domain = [r.inequality(program.names[x]) for x, r in ranges.items()]
    promise = [SUBTRACTS if program.subtracts else _SAFE]
    if line.buffer_symbol is not None:
        domain.append(f"{program.names[line.buffer_symbol]} = 1, 2, ...")
        promise += [_LONG_BUFFER] * (not program.subtracts)
    notes = [f"The {quantity.replace('_', ' ')} of a line network, written by symline."]
    if varies:
        notes += [f"It gives NaN unless {' and '.join(domain)}."]
        notes += [
            " ".join(promise),
            "A positive probability or rate should lie between 1e-100 and 1e100.",
        ]
        if quantity == "mean_delay" and not (line.is_memoryless or line.continuous):
            notes.append(_RIGID)
    comments = [
        f"{program.language.comment} {part}\n"
        for note in (*notes, *renamings(program.names))
        for part in textwrap.wrap(note, _COMMENT_WIDTH)
    ]
    arguments = list(program.names.values())
    source = program.language.source(quantity, arguments, program.body, program.above)
    return f"{''.join(comments)}{source}\n", (SUBTRACTS,) * program.subtracts


def _result(program: Program, line: Line, quantity: str, ranges: dict[sympy.Symbol, Range]) -> str:
    if 0 in line.speeds or not line.is_memoryless or is_perfect(line):
        return _formula(program, line, quantity, ranges, {})
    if line.buffer_symbol is not None:
        if line.hops == 2 and quantity != "mean_delay":
            return two_hop_capacity(program, line)
        if quantity != "upper_bound":
            return level_code(program, line, quantity)
    if line.epoch.is_Symbol and len(line.symbols) >= max(2, len(set(line.speeds))):
        return _in_probabilities(program, line, quantity)
    return _formula(program, line, quantity, ranges, {})


def _formula(
    program: Program,
    line: Line,
    quantity: str,
    ranges: dict[sympy.Symbol, Range],
    meanings: dict[sympy.Symbol, sympy.Expr],
) -> str:
    """`meanings` gives, in the function's arguments, those symbols that are not among them."""
    value = MEASURES[quantity](line, Accuracy(exact=True))
    if not isinstance(ratio := value.raw, Ratio):
        return literal(value.value)
    variables = [(meanings.get(x, x), ranges[x]) for x in ratio.symbols]
    ends_known = line.is_memoryless and line.epoch.is_number and "bound" not in quantity
    return ratio_code(program, quantity, ratio, variables, ends_known and not meanings)


def _in_probabilities(program: Program, line: Line, quantity: str) -> str:
    """In rates and a symbolic step the terms have both signs, but in their products they do not."""
    symbols = {x: sympy.Symbol(f"p{line.speeds.index(x)}") for x in line.speeds}
    plain = Line(success=[symbols[x] for x in line.speeds], buffers=line.sizes)
    meanings = {new: old for old, new in symbols.items()}
    per_epoch = program.let(_formula(program, plain, quantity, symbol_ranges(plain), meanings))
    return f"{per_epoch} {'*' if quantity == 'mean_delay' else '/'} {program.parameter(line.step)}"


def _exceptions(
    program: Program, line: Line, quantity: str, ranges: dict[sympy.Symbol, Range]
) -> Iterator[tuple[str, str]]:
    """Conditions under which the general result holds, each with the result where it does not.

    With every link perfect, or one dead, the long run depends on the start, and a formula is 0/0.
    """
    free, delay = line.buffer_symbol is not None, quantity == "mean_delay"
    if delay or program.divides_by_zero or (free and line.hops > 2):
        yield from _perfect_links(program, line, delay)
        # A channel with memory has a quotient for its mean. Its numerator may have either sign.
        tops = (x if x.is_polynomial() else sympy.numer(sympy.cancel(x)) for x in line.speeds)
        if speeds := [program.parameter(x) for x in dict.fromkeys(tops) if x.free_symbols]:
            alive = " & ".join(f"({x if line.is_memoryless else f'abs({x})'} > 0)" for x in speeds)
            yield alive, "Inf" if delay else "0.0"
    inside = [f"({literal(r.low)} <= {program.names[x]})" for x, r in ranges.items()]
    inside += [
        f"({program.names[x]} <= {literal(r.high)})" for x, r in ranges.items() if r.has_high
    ]
    if free:
        size = program.names[line.buffer_symbol]
        inside += [f"({size} >= 1)", f"({size} <= floor({size}))"]
    yield " & ".join(inside), "NaN"


def _perfect_links(program: Program, line: Line, delay: bool) -> Iterator[tuple[str, str]]:
    """If no link ever loses a packet, one is delivered in each epoch, and none waits."""
    if line.continuous or not line.only_channels:
        return
    # A channel with memory has a quotient for its mean. Its numerator may have either sign.
    shares = (e if e.is_polynomial() else sympy.numer(sympy.cancel(e)) for e in line.erasures)
    misses = [x for x in dict.fromkeys(shares) if x != 0]
    if misses and all(x.free_symbols for x in misses):
        lossy = " | ".join(f"(abs({program.parameter(x)}) > 0)" for x in misses)
        epochs, step = literal(line.hops - 1), program.parameter(line.epoch)
        yield lossy, product([epochs, step]) if delay else f"1.0 / {step}"
