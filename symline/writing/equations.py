"""Equations broken into lines of a given width."""

from collections.abc import Iterator, Sequence

from symline.writing.blocks import Formula
from symline.writing.pieces import Cutter, Piece, joined, latex_of
from symline.writing.widths import math_width

_EQUALS, _TIMES, _CONTINUED, _NAME = 14, 12.3, 5, 24
"""Widths in points: of =, × and the mark on a broken number, and the least kept for a label."""
_FULL_ENOUGH = 0.6
"""A line may end this early to break at a better place."""
_KEPT_TOGETHER = 12
"""Rows of a display that may not be split over two pages."""
_MOST_ROWS = 200
"""TeX holds a whole alignment in memory, so a longer one is set in parts."""


def room_beside(label: str, width: float) -> float:
    """What is left for the right-hand sides. A wide label gets a row of its own."""
    left = math_width(label)
    return width - _EQUALS - max(_NAME, left if left <= width / 4 else 0)


def cut_formula(cutter: Cutter, formula: Formula, room: float) -> list[Piece]:
    """The formula's own pieces. Its definitions are left waiting in the cutter."""
    cutter.reserve(formula.definitions)
    pieces = cutter.cut(formula.body, room)
    if formula.margin is not None:
        pieces = [*pieces, Piece(rf"\pm {joined(cutter.cut(formula.margin, room))}")]
    for name, meaning in formula.definitions.items():
        cutter.waiting.append((latex_of(name), cutter.cut(meaning, room)))
    return pieces


def equation_rows(label: str, pieces: Sequence[Piece], room: float, width: float) -> Iterator[str]:
    """Rows of an alignment at the equals sign. Without a label, there is no sign."""
    first, *rest = broken(pieces, room)
    if math_width(label) > width - room - _EQUALS + 0.01:
        yield f"&{label}"
        yield f"&= {first}"
    else:
        yield f"{label} &= {first}" if label else f"&{first}"
    yield from (rf"&\quad {line}" for line in rest)


def waiting_rows(cutter: Cutter, room: float, width: float) -> Iterator[str]:
    """The equations that define the names used so far."""
    while cutter.waiting:
        yield from equation_rows(*cutter.waiting.popleft(), room, width)


def broken(pieces: Sequence[Piece], room: float) -> Iterator[str]:
    """Full lines, each ended at the shallowest break near its end."""
    widths, start = [math_width(x.latex) for x in pieces], 0
    while start < len(pieces):
        times = start > 0 and pieces[start].joint == "times"
        used, end = widths[start] + (_TIMES if times else 0), start + 1
        breaks: list[tuple[bool, int, int]] = []
        while end < len(pieces):
            mark = _CONTINUED if pieces[end].joint == "digits" else 0
            if used + mark <= room or not breaks:
                breaks.append((used < _FULL_ENOUGH * room, pieces[end].depth, -end))
            used += widths[end]
            if used > room:
                early = [x for x in breaks if x[0]]
                end = -(min(breaks) if len(early) < len(breaks) else early[-1])[2]
                break
            end += 1
        line = joined(pieces[start:end])
        line = r"\times " + line.removeprefix(r"\cdot ") if times else line
        inside_number = end < len(pieces) and pieces[end].joint == "digits"
        yield line + r"\backslash" if inside_number else line
        start = end


def displayed(rows: Sequence[str]) -> str:
    """As a display that may run over several pages."""
    parts = (" \\\\\n".join(rows[i : i + _MOST_ROWS]) for i in range(0, len(rows), _MOST_ROWS))
    text = "\n".join(f"\\begin{{align*}}\n{part}\n\\end{{align*}}" for part in parts)
    return text if len(rows) <= _KEPT_TOGETHER else f"{{\\allowdisplaybreaks\n{text}}}"
