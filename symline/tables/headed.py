"""Rows of cells under a header, from text or from a sheet."""

import itertools
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field, replace

from symline.base.errors import quoted
from symline.tables.levels import fills_gaps, is_statistics, joined
from symline.tables.records import Record, Vocabulary

COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
"""Not a spreadsheet's #N/A or #DIV/0!, which are cells."""

_NUMBERS = re.compile(r"\d(?!.*[^\W\d_]{2})")
"""A cell that no header has. A name such as "95% CI" has a word."""
_ROWS_SAMPLED = 20
_MAY_BE_NAMED = (
    "it has one cell more than the header, so its first cell may be a row name, as R writes; "
    "name that column, or remove the separator at the end"
)


@dataclass(frozen=True)
class Cells:
    """A row before it has a header."""

    place: str
    texts: Sequence[str] = ()
    problem: str | None = None
    unreadable: dict[int, str] = field(default_factory=dict)
    """What is wrong with single cells, by position. It matters only in a column that is needed."""
    r_name: bool = False
    """The first cell is a whole number in quotes among bare ones, as R writes a row's name."""
    merged: Container[int] = ()
    """The positions that only repeat the cell to their left, with which they are merged."""


def headed_records(
    rows: Iterator[Cells], vocabulary: Vocabulary, part: str = "the file"
) -> Iterator[Record]:
    """The rows below the first header. A later header, as in joined files, takes its place."""
    header: Sequence[str] = ()
    count = 0

    def section(row: Cells) -> tuple[int, Sequence[str]]:
        nonlocal count, header
        if not any(map(_NUMBERS.match, row.texts)) and vocabulary.header_score(row.texts):
            count, header = count + 1, row.texts
        return count, header

    trimmed = (replace(row, texts=[text.strip() for text in row.texts]) for row in rows)
    has_text = False
    for (_, names), block in itertools.groupby(_with_levels_joined(trimmed), section):
        if names:
            yield from _under_header(block, vocabulary)
        else:
            has_text = any(any(row.texts) for row in block)
    if has_text and not header:
        vocabulary.passed_over(part)


def _with_levels_joined(rows: Iterator[Cells]) -> Iterator[Cells]:
    """PR above mean and sem becomes "PR mean" and "PR sem"."""
    held, has_levels = next(rows, None), False
    if held is None:
        return
    for row in rows:
        goes_on = is_statistics(row.texts) or (has_levels and fills_gaps(held.texts, row.texts))
        has_levels = goes_on and not any(map(_NUMBERS.match, [*held.texts, *row.texts]))
        if has_levels:
            held = replace(held, texts=joined(held.texts, row.texts), merged=())
        else:
            yield held
            held = row
    yield held


def _under_header(rows: Iterator[Cells], vocabulary: Vocabulary) -> Iterator[Record]:
    top = next(rows)
    # A list's name may span its items, but the name of one number belongs to the first column.
    names = [
        "" if i in top.merged and vocabulary.is_single(name) else name
        for i, name in enumerate(top.texts)
    ]
    data = (
        row
        for row in rows
        if row.problem
        or ((any(row.texts) or row.unreadable) and not _is_comment(row, names, vocabulary))
    )
    sample = list(itertools.islice(data, _ROWS_SAMPLED))
    named = _have_row_names([row for row in sample if not row.problem], names, vocabulary)
    for row in itertools.chain(sample, data):
        if problem := next(iter(top.unreadable.values()), None):
            yield Record(row.place, problem=problem)
        elif named is None and not any(row.texts[len(names) :]):
            yield Record(row.place, problem=_MAY_BE_NAMED)
        else:
            yield _record(row, ["", *names] if named else names, vocabulary)


def _record(row: Cells, names: Sequence[str], vocabulary: Vocabulary) -> Record:
    problems = (
        x for i, x in row.unreadable.items() if i < len(names) and vocabulary.needs(names[i])
    )
    if problem := row.problem or next(problems, None):
        return Record(row.place, problem=problem)
    for i, (left, name) in enumerate(itertools.pairwise(names), 1):
        shared = left == name or (vocabulary.is_single(left) and vocabulary.is_single(name))
        if i in row.merged and row.texts[i] and vocabulary.needs(name) and not shared:
            problem = f"one merged cell lies under {quoted(left)} and {quoted(name)}; unmerge it"
            return Record(row.place, problem=problem)
    if any(row.texts[len(names) :]):
        problem = (
            f"it has {len(row.texts)} cells under {len(names)} names; quote cells that hold the "
            "separator, and name every column"
        )
        return Record(row.place, problem=problem)
    cells = itertools.zip_longest(names, row.texts[: len(names)], fillvalue="")
    return Record(row.place, tuple(cells))


def _is_comment(row: Cells, names: Sequence[str], vocabulary: Vocabulary) -> bool:
    """A first column of labels may hold #1, and that row has numbers in their places."""
    if not COMMENT.match(row.texts[0]):
        return False
    needed = [x for name, x in zip(names, row.texts, strict=False) if vocabulary.needs(name)]
    numbers = sum(bool(re.match(r"[\[({]?[\d.][^a-cf-z]*$|\S*\(\d", text)) for text in needed)
    return vocabulary.needs(names[0]) or numbers < (1 if len(row.texts) == len(names) else 2)


def _have_row_names(rows: list[Cells], names: Sequence[str], vocabulary: Vocabulary) -> bool | None:
    """R leaves the first column out of the header. None if the rows make sense either way."""
    firsts = {row.texts[0] for row in rows}
    if len(firsts) < len(rows) or any(len(row.texts) != len(names) + 1 for row in rows):
        return False
    if any(re.fullmatch(r"|[\d\s]*[.,/][\d\s.,/]*|\d+\s[\d\s]*", text) for text in firsts):
        return False

    def fit(header: Sequence[str]) -> int:
        pairs = (tuple(zip(header, row.texts, strict=False)) for row in rows)
        return sum(vocabulary.fits(Record("", cells)) for cells in pairs)

    shifted, plain = fit(["", *names]), fit(names)
    if not shifted or all(row.r_name for row in rows):
        return bool(shifted)
    return None if plain == shifted else shifted > plain
