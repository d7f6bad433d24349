"""Markdown tables, among any prose."""

import itertools
import re
from collections.abc import Iterator, Sequence

from symline.tables.headed import Cells, headed_records
from symline.tables.records import Record, Vocabulary

_BAR = re.compile(r"(?<!\\)\|")
_RULE = re.compile(r"(?=.*[-=])(?=.*[|+])[\s>|:+=-]+")
_NUMBER = re.compile(r"\|[^\w|]*\d")
_MATHEMATICS = {
    r"\\[dt]?frac\{(\d+)\}\{(\d+)\}": r"\1/\2",
    r" ?\\(?:times|cdot)\s*10\^\{?([-+]?\d+)\}?": r"e\1",
    r"\\(?:var)?epsilon": "ε",
    r"\\pm": "±",
}


def has_markdown_table(lines: Sequence[str], columns: Vocabulary) -> bool:
    pairs = itertools.pairwise(lines)
    return any(_RULE.fullmatch(rule) and columns.header_score(_cells(x)) for x, rule in pairs)


def markdown_records(lines: Iterator[str], columns: Vocabulary) -> Iterator[Record]:
    """Each table stands under its own header, so one on another subject lends no rows."""
    for start, table in itertools.groupby(_rows(lines), lambda row: row[0]):
        rows = (cells for _, cells in table)
        yield from headed_records(rows, columns, f"the table at line {start}")


def _rows(lines: Iterator[str]) -> Iterator[tuple[int, Cells]]:
    """Each row, after the number of the line at which its table starts."""
    start, after_prose = 0, True
    for number, (line, below) in enumerate(itertools.pairwise(itertools.chain(lines, [""])), 1):
        if _BAR.search(line) and not _RULE.fullmatch(line):
            # Below a row of numbers, dashes are a row of blanks or a mere divider.
            is_header = _RULE.fullmatch(below) and (after_prose or not _NUMBER.search(line))
            start = number if is_header or not start else start
            yield start, Cells(f"line {number}", _cells(line))
            after_prose = False
        elif not _RULE.fullmatch(line):
            after_prose = True


def _cells(line: str) -> list[str]:
    inner = re.sub(r"^\||(?<!\\)\|$", "", line.lstrip("> \t").rstrip())
    return [_plain(cell.strip()) for cell in _BAR.split(inner)]


def _plain(cell: str) -> str:
    """Without emphasis and escapes, and with a number in LaTeX as it would be typed."""
    cell = re.sub(r"^([*_]{0,3})([`$]?)(.+)\2\1$", r"\3", cell).strip()
    for spelling, plain in _MATHEMATICS.items():
        cell = re.sub(spelling, plain, cell)
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", cell)
