"""A line's quantity as a function in Python, C, MATLAB or Julia."""

import keyword
import re
import textwrap
from collections.abc import Iterator

import sympy

from symline.algebra.ranges import Range
from symline.algebra.ratio import Ratio
from symline.base.errors import InputError
from symline.codegen.family_code import level_code, two_hop_capacity
from symline.codegen.languages import LANGUAGES
from symline.codegen.program import Program, literal, product, renamings
from symline.codegen.ratio_code import ratio_code
from symline.measures.evaluate import as_quotient, evaluate
from symline.measures.families.free_buffer import has_levels, is_perfect, require_levels
from symline.measures.quantity import Quantity
from symline.model.line import Line
from symline.model.ranges import symbol_ranges
from symline.model.rules import SEQUENTIAL, WAIT
from symline.solvers.accuracy import Accuracy
from symline.values.value import Value

SUBTRACTS = (
    "Some steps of this code subtract, so it may lose digits, above all where a probability is "
    "near 0 or 1. To avoid that, give each link a number or a symbol, and any step a number."
)
CHANGES_SIGN = (
    "Some steps of this code subtract, so it may lose digits, above all where the quantity is "
    "near 0, or a probability is near 0 or 1."
)
_AT_THE_ENDS = "It may give NaN too where a link is dead or perfect, as the start can then matter."
_RESERVED = """abs auto baremodule begin case catch char classdef const deal default do double
    elseif end enum exp expm1 export extern fabs false float floor fmax fmin function goto inline
    int let level_mean local log log1p long macro main max means min module numpy odds ones
    otherwise parfor persistent pow quote register restrict result scaled_quotient short signed size
    sizeof spmd sqrt static struct sum switch true typedef union unsigned using void volatile
    zeros"""
"""Beside Python's keywords: those of the other languages, and the names that the code uses."""
_SAFE = "Nothing in it cancels, so expect 12 correct digits or more."
_LONG_BUFFER = "Past a size of 1,000, one may be lost for each further factor of 10."
_RIGID = "Where no link is random, the answer may depend on the start, and this may give a limit."
_COMMENT_WIDTH = 96


def quantity_code(line: Line, quantity: Quantity, language: str) -> tuple[str, tuple[str, ...]]:
    """The text of the function, and any warning about its accuracy."""
    program, ranges = Program(LANGUAGES[language], line.all_symbols), symbol_ranges(line)
    result = _result(program, line, quantity, ranges)
    varies = bool(line.all_symbols)
    program.conclude(result, list(_exceptions(program, line, quantity, ranges)) if varies else [])

    domain = [r.inequality(program.names[x]) for x, r in ranges.items()]
    warning = SUBTRACTS if quantity.term is None else CHANGES_SIGN
    promise = [warning if program.subtracts else _SAFE]
    if line.buffer_symbol is not None:
        domain.append(f"{program.names[line.buffer_symbol]} = 1, 2, ...")
        promise += [_LONG_BUFFER] * (not program.subtracts)
    label = ascii(quantity.label)[1:-1]
    label = label if quantity.term is None else f"quantity {label}"
    notes = [f"The {label} of a line network, written by symline."]
    if varies:
        notes += [f"It gives NaN unless {' and '.join(domain)}."]
        if quantity.on_dead_link is None:
            notes.append(_AT_THE_ENDS)
        notes += [
            " ".join(promise),
            "A positive probability or rate should lie between 1e-100 and 1e100.",
        ]
        if not (quantity.is_throughput or line.is_memoryless or line.continuous):
            notes.append(_RIGID)
    comments = [
        f"{program.language.comment} {part}\n"
        for note in (*notes, *renamings(program.names))
        for part in textwrap.wrap(note, _COMMENT_WIDTH)
    ]
    arguments = list(program.names.values())
    source = program.language.source(
        _function_name(quantity), arguments, program.body, program.above
    )
    return f"{''.join(comments)}{source}\n", (warning,) * program.subtracts


def _function_name(quantity: Quantity) -> str:
    """Its own, if that is a word and could not be an argument."""
    is_word = re.fullmatch("[a-z]{2}[a-z0-9_]*", quantity.name)
    is_taken = keyword.iskeyword(quantity.name) or quantity.name in _RESERVED.split()
    return quantity.name if is_word and not is_taken else "quantity"


def _result(
    program: Program, line: Line, quantity: Quantity, ranges: dict[sympy.Symbol, Range]
) -> str:
    measured = quantity.line_for(line)
    if line.buffer_symbol is not None and 0 not in line.speeds:
        require_levels(measured, "code with the size as an argument")
    if 0 in line.speeds or not has_levels(measured) or is_perfect(line):
        return _formula(program, line, quantity, ranges, {})
    if measured.buffer_symbol is not None:
        quantity.require_means("code with a buffer's size as an argument")
        if line.hops == 2 and quantity.is_throughput:
            return two_hop_capacity(program, measured)
        return level_code(program, measured, quantity)
    many_symbols = len(line.symbols) >= max(2, len(set(line.speeds)))
    if line.epoch.is_Symbol and many_symbols and line.all_wait and quantity.time_power is not None:
        return _in_probabilities(program, line, quantity, quantity.time_power)
    return _formula(program, line, quantity, ranges, {})


def _formula(
    program: Program,
    line: Line,
    quantity: Quantity,
    ranges: dict[sympy.Symbol, Range],
    meanings: dict[sympy.Symbol, sympy.Expr],
) -> str:
    """`meanings` gives, in the function's arguments, those symbols that are not among them."""
    if quantity.line_for(line).buffer_symbol is None:
        value = Value.exact(as_quotient(quantity, line, "code"))
    else:
        value = evaluate(quantity, line, Accuracy(exact=True))
    if not isinstance(ratio := value.raw, Ratio):
        if not value.value.is_number:
            raise InputError("with such links there is no code for a free buffer; give its size")
        return literal(value.value)
    if own := [x for x in ratio.symbols if x not in ranges]:
        raise InputError(f"code needs a number for {own[0]}, which is no parameter of a link")
    variables = [(meanings.get(x, x), ranges[x]) for x in ratio.symbols]
    ends_known = quantity.line_for(line).is_memoryless and line.epoch.is_number
    return ratio_code(
        program, _function_name(quantity), ratio, variables, ends_known and not meanings
    )


def _in_probabilities(program: Program, line: Line, quantity: Quantity, time_power: int) -> str:
    """In rates and a symbolic step the terms have both signs, but in their products they do not."""
    symbols = {x: sympy.Symbol(f"p{line.speeds.index(x)}") for x in line.speeds}
    plain = Line(success=[symbols[x] for x in line.speeds], buffers=line.sizes)
    meanings = {new: old for old, new in symbols.items()}
    per_epoch = program.let(_formula(program, plain, quantity, symbol_ranges(plain), meanings))
    return _timed(program, per_epoch, line, time_power)


def _timed(program: Program, in_epochs: str, line: Line, time_power: int) -> str:
    """The same in the line's unit of time."""
    unit = program.power(program.parameter(line.epoch), abs(time_power))
    return f"{in_epochs} / {unit}" if time_power < 0 else product([in_epochs, unit])


def _exceptions(
    program: Program, line: Line, quantity: Quantity, ranges: dict[sympy.Symbol, Range]
) -> Iterator[tuple[str, str]]:
    """Conditions under which the general result holds, each with the result where it does not.

    With every link perfect, or one dead, the long run depends on the start, and a formula is 0/0.
    The result there is what the quantity declares, or else NaN.
    """
    free = line.buffer_symbol is not None
    if not quantity.is_throughput or program.divides_by_zero or (free and line.hops > 2):
        yield from _perfect_links(program, line, quantity)
        # A channel with memory has a quotient for its mean. Its numerator may have either sign.
        tops = (x if x.is_polynomial() else sympy.numer(sympy.cancel(x)) for x in line.speeds)
        if speeds := [program.parameter(x) for x in dict.fromkeys(tops) if x.free_symbols]:
            alive = " & ".join(f"({x if line.is_memoryless else f'abs({x})'} > 0)" for x in speeds)
            yield alive, _declared(quantity.on_dead_link)
    inside = [f"({literal(r.low)} <= {program.names[x]})" for x, r in ranges.items()]
    inside += [
        f"({program.names[x]} <= {literal(r.high)})" for x, r in ranges.items() if r.has_high
    ]
    if free:
        size = program.names[line.buffer_symbol]
        inside += [f"({size} >= 1)", f"({size} <= floor({size}))"]
    yield " & ".join(inside), "NaN"


def _declared(value: sympy.Expr | None) -> str:
    if value is None:
        return "NaN"
    return "Inf" if value == sympy.oo else literal(value)


def _perfect_links(program: Program, line: Line, quantity: Quantity) -> Iterator[tuple[str, str]]:
    """Where packets wait, one lossy link makes the start irrelevant. Else all must be lossy."""
    if (
        line.continuous
        or line.failure
        or not line.with_blocking(WAIT).with_update(SEQUENTIAL).only_channels
    ):
        return
    # A channel with memory has a quotient for its mean. Its numerator may have either sign.
    shares = (e if e.is_polynomial() else sympy.numer(sympy.cancel(e)) for e in line.erasures)
    misses = [x for x in dict.fromkeys(shares) if x != 0]
    in_epochs, power = quantity.on_perfect_links, quantity.time_power
    measured, varying = quantity.line_for(line), [x for x in misses if x.free_symbols]
    one_is_enough = measured.all_wait or (measured.all_drop and quantity.is_throughput)
    one_is_enough &= quantity.means is not None
    if not varying or (one_is_enough and varying != misses):
        return
    lossy = [f"(abs({program.parameter(x)}) > 0)" for x in varying]
    if not one_is_enough:
        yield " & ".join(lossy), "NaN"
    elif in_epochs is None or power is None:
        yield " | ".join(lossy), "NaN"
    else:
        yield " | ".join(lossy), _timed(program, literal(in_epochs(line)), line, power)
