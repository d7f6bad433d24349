"""Delimited text: CSV and its relatives.

The header's known names decide the separator. Sniffing by regularity cannot, because a cell may
hold a list that is parted by another one.
"""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterator

from symline.base.errors import InputError
from symline.tables.cells import PLUS_MINUS
from symline.tables.headed import COMMENT, Cells, headed_records
from symline.tables.levels import is_statistics
from symline.tables.markdown import has_markdown_table, markdown_records
from symline.tables.records import MAX_LINE, Record, Vocabulary

_HEADER_WITHIN = 100
_LINES_IN_A_CELL = 1000


def delimited_records(lines: Iterator[str], columns: Vocabulary) -> Iterator[Record]:
    head = list(itertools.islice(lines, _HEADER_WITHIN))
    if not "".join(head).strip():
        raise InputError("the file is empty, so there is nothing to check")
    if has_markdown_table(head, columns):
        return markdown_records(itertools.chain(head, lines), columns)
    for skipped, line in enumerate(head):
        # NumPy writes its header as a comment.
        line, below = line.lstrip("#% "), head[skipped + 1 :]
        scores = {mark: columns.header_score(split_row([line], mark) or []) for mark in "\t;,| "}
        # A title may mention the columns; spaces count as separators only if nothing else does.
        mark = max(scores, key=scores.__getitem__)
        if scores[mark] and (mark != " " or _spaced_table(line, below)):
            has_levels = skipped > 1 and is_statistics(split_row([head[skipped - 1]], mark) or [])
            above = head[skipped - 2 : skipped] if has_levels else []
            rest = itertools.chain(above, [line], below, lines)
            return headed_records(_rows(rest, mark, skipped - len(above)), columns)
    raise InputError(columns.no_header)


def _spaced_table(header: str, following: list[str]) -> bool:
    first = next((line for line in following if line.strip()), "")
    numbers = re.match(r"\s*[\d.\"\[]|\S+( +[\d.]\S*){3}", first)
    return not re.search("[,;\t]", header) and bool(numbers)


def split_row(lines: list[str], mark: str) -> list[str] | None:
    """The cells of one row; None if a quotation mark is left open."""
    lines = [line.strip(" \n") + "\n" for line in lines] if mark == " " else lines
    # Across lines, a stray quotation mark could pair with any later one, so be strict there.
    reader = csv.reader([*lines, ""], delimiter=mark, skipinitialspace=True, strict=len(lines) > 1)
    usual = csv.field_size_limit(MAX_LINE)
    try:
        cells = next(reader, [])
    except csv.Error:
        return None
    finally:
        csv.field_size_limit(usual)
    return cells if reader.line_num == len(lines) else None


def _rows(lines: Iterator[str], mark: str, skipped: int) -> Iterator[Cells]:
    """A quoted cell may span lines, but a stray quotation mark spoils only its own."""
    number, waiting = skipped, deque[str]()
    while line := waiting.popleft() if waiting else next(lines, ""):
        number += 1
        place, cells = f"line {number}", split_row([line], mark)
        if cells is None and not COMMENT.match(line):
            waiting.extend(itertools.islice(lines, _LINES_IN_A_CELL - len(waiting)))
            cells, taken = _continued(line, list(waiting), mark)
            number += len([waiting.popleft() for _ in range(taken)])
        if cells is not None:
            r_name = re.match(rf'"\d+"{re.escape(mark)}(.*{re.escape(mark)})?\d', line)
            yield Cells(place, _rejoined(cells, mark), r_name=bool(r_name))
        elif not COMMENT.match(line) or re.search(rf"{re.escape(mark)}\d", line):
            yield Cells(place, problem="a quotation mark is never closed")


def _continued(line: str, later: list[str], mark: str) -> tuple[list[str] | None, int]:
    """The cells of a row that goes on below, and how many more lines it takes."""
    closings = (count for count, x in enumerate(later, 1) if '"' in x.replace('""', ""))
    for count in itertools.islice(closings, 20):
        if (cells := split_row([line, *later[:count]], mark)) is not None:
            return cells, count
    return None, 0


def _rejoined(cells: list[str], mark: str) -> list[str]:
    """A bracketed list that nobody quoted is still one cell, and so is 0.4 ± 0.1 among spaces."""
    joined: list[str] = []
    for cell in cells:
        if joined and mark == " " and _goes_on(joined[-1], cell):
            joined[-1] += f" {cell}"
        elif joined and re.fullmatch(r"\s*[\[({][-+\d\s.,;/eE*^`…]*", joined[-1]):
            joined[-1] += f"{mark} {cell}"
        else:
            joined.append(cell)
    return joined


def _goes_on(left: str, right: str) -> bool:
    return bool(re.search(f"(?:{PLUS_MINUS})$", left) or re.match(PLUS_MINUS, right))
