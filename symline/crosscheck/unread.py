"""The parts of a table that were not read. The user hears of them all."""

import re

from symline.core.errors import quoted
from symline.crosscheck.columns import UNNAMED, WITH_POLYNOMIALS, Columns
from symline.tables.cells import is_missing
from symline.tables.records import Record

_MOST_IGNORED, _MOST_QUOTED = 100, 8
_LIKE_A_PARAMETER = re.compile(
    r"(?i)[^\W\d_]{1,6}[\W_]{0,2}\d{1,2}\W?|r|mu|μ|µ|(.*[\W_])?"
    r"(fail(ure)?s?|repairs?|mt[tb][fr]|servers?|machines|service|breakdowns?|update|scv)([\W_].*)?"
)
"""A short name with a number, as in r1 or mu_2, or a word for what symline's links lack."""


class Unread:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._names: dict[str, None] = {}
        self._symbols: set[str] = set()

    def take_in(self, record: Record) -> Record:
        cells, words = self._columns.named(record), set()
        for name, text in cells:
            if (column := self._columns.of_cell(name, text)) is None:
                is_blank = not name or (UNNAMED.fullmatch(name) and is_missing(text))
                if not is_blank and len(self._names) < _MOST_IGNORED:
                    self._names[name] = None
            elif column.role in WITH_POLYNOMIALS:
                words.update(re.findall(r"(?<![\w.])[^\W\d]\w*", text))
        self._symbols |= words & self._names.keys()
        return record

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name for name in self._names if name not in self._symbols)

    @property
    def lookalikes(self) -> str | None:
        """A warning, if some columns seem to describe another model than the one solved."""
        unknown = (x for x in self.columns if not (self._columns.is_mapped(x) or self._columns[x]))
        names = [x for x in unknown if _LIKE_A_PARAMETER.fullmatch(x)]
        if not names:
            return None
        listed = _listed(list(map(quoted, names)))
        return (
            f"Some ignored columns look like part of the line: {listed}. "
            "Each line was solved without them, so it may not be the one that the table means."
        )

    @property
    def parts(self) -> str | None:
        if not (parts := self._columns.headless_parts):
            return None
        return f"Not read, for want of a header with links and buffers: {_listed(parts)}."


def ignored_text(names: tuple[str, ...]) -> str:
    return "Ignored columns: " + ", ".join(map(repr, names)) + "."


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_QUOTED
    return ", ".join(items[:_MOST_QUOTED]) + (f" and {more:,} more" if more > 0 else "")
