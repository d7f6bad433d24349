"""The parts of a table that were not read. The user hears of them all."""

import re
from collections.abc import Iterator

from symline.base.errors import quoted
from symline.crosscheck.columns import MEMORY, UNNAMED, WITH_POLYNOMIALS, Columns
from symline.tables.cells import is_missing
from symline.tables.records import Record

_MOST_IGNORED, _MOST_QUOTED = 100, 8
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_LIKE_A_PARAMETER = re.compile(
    r"(?i)[^\W\d_]{1,6}[\W_]{0,2}\d{1,2}\W?|r|mu|μ|µ|(.*[\W_])?"
    r"(fail(ure)?s?|repairs?|mt[tb][fr]|servers?|machines|service|breakdowns?|update|scv)([\W_].*)?"
)
"""A short name with a number, as in r1 or mu_2, or a word for an option under another name."""
_LIKE_AN_UNCERTAINTY = re.compile(
    r"(?i)(.*[\W_])?(ci\d*|conf(idence)?|std|stdev|stddev|sd|sigma|err|uncertainty|half[\W_]?width"
    r"|hw|[lu]cl)([\W_].*)?|\s*(±|\+/?-)\s*"
)


class Unread:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._names: dict[str, None] = {}
        self._symbols: set[str] = set()
        self._in_defaults = _WORD.findall(str(list(columns.defaults.values())))
        self._filled: set[str] = set()
        self._left_blank: dict[str, None] = {}

    def take_in(self, record: Record) -> Record:
        cells, words = self._columns.named(record), set(self._in_defaults)
        for name, text in cells:
            if (column := self._columns.of_cell(name, text)) is None:
                is_blank = not name or (UNNAMED.fullmatch(name) and is_missing(text))
                if not is_blank and len(self._names) < _MOST_IGNORED:
                    self._names[name] = None
                continue
            if column.role in WITH_POLYNOMIALS:
                words.update(_WORD.findall(text))
            if column.role in (*MEMORY, "step", "update") and column.number is None:
                if text:
                    self._filled.add(name)
                elif name in self._filled:
                    self._left_blank[name] = None
        for word in words:
            alike = {x for x in self._names if x.casefold() == word.casefold()}
            self._symbols |= alike & {word} or alike
        return record

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(name for name in self._names if name not in self._symbols)

    def doubts(self) -> Iterator[str]:
        """Reasons to think that the table means other lines than those that were solved."""
        unknown = (x for x in self.columns if not (self._columns.is_mapped(x) or self._columns[x]))
        if names := [quoted(x) for x in unknown if _LIKE_A_PARAMETER.fullmatch(x)]:
            yield (
                f"Some ignored columns look like part of the line: {_listed(names)}. "
                "Each line was solved without them, so it may not be the one that the table means."
            )
        # This is what becomes of merged cells in an export.
        if names := list(map(quoted, self._left_blank)):
            yield (
                f"A blank under {_listed(names)} was read as the default, not as the cell above."
            )

    @property
    def uncertainties(self) -> str | None:
        unmapped = (x for x in self.columns if not self._columns.is_mapped(x))
        if not (names := [quoted(x) for x in unmapped if _LIKE_AN_UNCERTAINTY.fullmatch(x)]):
            return None
        return (
            f"No allowance was made for {_listed(names)}. A simulated value needs its standard "
            "error under stderr, or half the width of its 95% interval under ci95."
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
