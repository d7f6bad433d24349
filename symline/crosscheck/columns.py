"""What a column's name means."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from symline.base.errors import InputError, quoted
from symline.crosscheck.headers import Reading, as_written, by_key
from symline.measures.quantity import Quantity
from symline.quantities.language import QuantityLike, read_quantity
from symline.quantities.named import OF_THE_PAPER, QUANTITIES
from symline.tables.cells import MARKS, is_missing, read_as
from symline.tables.records import Record

LINKS = ("erasures", "success", "rates", "gilbert")
MEMORY = ("burst", "erlang", "blocking", "failure", "repair", "fails", "servers")
"""The options that have a setting for each link."""
IN_WORDS = ("blocking", "fails", "update")
WITH_DASHES = ("burst", "failure", "repair")
LISTS = (*LINKS, "buffers", *MEMORY)
WITH_POLYNOMIALS = (*LINKS, *WITH_DASHES)
OPTIONS = ("step", "hops", "gilbert", "update", *MEMORY)
SWEEP_COLUMNS = ("label", "erasures", "rates", "step", "buffers", "gilbert", *MEMORY[:3])
"""Those that a sweep writes under these very names, beside its quantities."""
RULE_COLUMNS = ("update", *MEMORY[3:])
"""Likewise, but only if its lines use them."""
GRID_POINT = "grid_point"
"""In a grid's table, such as "e=0.1 n=2". It tells which columns hold the grid's values."""
RULE_WORDS = "after|before|b[ab]s|drop|working|always|parallel|sequential"
UNNAMED = re.compile(r"(unnamed column |Unnamed: |\.\.\.)\d+")
"""What we, pandas and R call a column whose header is blank."""

_NAMES = {
    "erasures": "erasures erasure e eps epsilon ε",
    "success": "success p",
    "rates": "rates rate lambda λ",
    "gilbert": "gilbert gilbertelliott",
    "burst": "burst bursts burstlength burstlen meanburst meanburstlength",
    "erlang": "erlang erlangphases",
    "blocking": "blocking blockingrule",
    "update": "update",
    "failure": "failure failurerate failureprobability",
    "repair": "repair repairrate repairprobability",
    "fails": "fails",
    "servers": "servers",
    "buffers": "buffers buffer m n",
    "step": "step tau τ",
    "hops": "hops h",
    "stderr": "stderr se stderror standarderror sem",
    "ci95": "ci95 95ci ci95halfwidth halfwidth95 hw95",
    "label": "label name id case",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_ERRORS = {name: role for name, role in _ROLES.items() if role in ("stderr", "ci95")}
_HALF_WIDTH = "ci95 is read as half the width of a 95% interval, which is 1.96 standard errors."
_MOST_NAMES = 4096
_PAGES = ("utf-8", "cp1253", "cp932", "gbk", "cp949", "big5")


@dataclass(frozen=True)
class Column:
    role: str
    number: int | None = None
    """Of the link or relay, in a numbered column."""
    of: str | None = None
    """The quantity that a standard error or a half-width belongs to, if the name says."""
    quantity: Quantity | None = None
    """For a column of results, whose role is then the name of this quantity."""
    advisory: bool = False
    """Whether it is only one more of the table's columns, on which nobody asked for a verdict."""
    convention: str = ""
    """What it was taken for, where its name leaves room for doubt."""

    @property
    def is_single(self) -> bool:
        """Whether its cells hold one number each."""
        return self.quantity is not None or self.number is not None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


@lru_cache(maxsize=4096)
def _keys(name: str) -> list[str]:
    """A file in an unknown code page is read as Western, which garbles a name such as ε1."""
    raw = name.encode("cp1252", errors="ignore")
    garbled = not name.isascii() and len(raw) == len(name)
    return [
        _key(x)
        for x in (name, *(raw.decode(page, "backslashreplace") for page in _PAGES if garbled))
    ]


@lru_cache(maxsize=4096)
def _meaning(key: str) -> Column | None:
    if key in _ROLES:
        return Column(_ROLES[key])
    numbered = re.fullmatch(r"(\D+)([0-9]{1,5})", key)
    if numbered and _ROLES.get(numbered[1]) in (*LINKS, *MEMORY, "buffers"):
        return Column(_ROLES[numbered[1]], int(numbered[2]))
    return None


def _by_header(quantities: Iterable[Quantity]) -> dict[str, Quantity]:
    return {_key(name): x for x in quantities for name in (x.name, *x.headers)}


def _results(reading: Reading, advisory: bool) -> Column:
    quantity = reading.quantity
    return Column(quantity.name, None, None, quantity, advisory, reading.convention)


def _noted(column: Column) -> Column:
    return replace(column, convention=_HALF_WIDTH) if column.role == "ci95" else column


@lru_cache(maxsize=4096)
def _bare_error(name: str) -> str | None:
    """Such as "se", also where pandas has numbered a repeated name as "se.1"."""
    bare = re.sub(r"\.\d+$", "", name)
    return bare if _key(bare) in _ERRORS else None


def _without_error(name: str) -> Iterator[tuple[str, str]]:
    """Each way in which a name is another with "se" or "ci95" before or after it, and that role."""
    for error, role in _ERRORS.items():
        word = r"[\W_]*".join(error)
        for pattern in (rf"(?i)(.*?[^\s_])[\s_]*[(\[]?{word}[)\]]?", rf"(?i){word}[\s_]*(.+)"):
            if found := re.fullmatch(pattern, name.strip()):
                yield found[1], role


class Columns:
    """Names in any letter case and punctuation. `renamed` maps other names to known ones.

    `defaults` are keywords of `Line`, which stand in for columns or cells that are missing.
    """

    def __init__(
        self,
        renamed: Mapping[str, QuantityLike] | None = None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        self.defaults = dict(defaults or {})
        self.headless_parts: list[str] = []
        self._listed = _by_header(QUANTITIES.values())
        self._as_typed: dict[str, Column | None] = {}
        self._renamed: dict[str, Column | None] = {}
        self._as_typed = {theirs: self._target(ours) for theirs, ours in (renamed or {}).items()}
        self._renamed = {_key(theirs): ours for theirs, ours in self._as_typed.items()}
        self._found: dict[str, Column | None] = {}
        self._seen = set(self.defaults)

    @property
    def no_header(self) -> str:
        links = "the links (erasures, success, rates, or e1, e2, ...)"
        buffers = "the buffers (buffers, or m1, m2, ...)"
        lacking = f"both {links} and {buffers}"
        if ("buffers" in self._seen) == self._seen.isdisjoint(LINKS):
            lacking = links if "buffers" in self._seen else buffers
        return f"no header names {lacking}; map other names with --column THEIRS=OURS"

    def _target(self, ours: QuantityLike) -> Column | None:
        if isinstance(ours, str) and _key(ours) == "ignore":
            return None
        if isinstance(ours, str) and (column := self._known(ours)):
            return replace(column, advisory=False)
        if isinstance(ours, str) and re.fullmatch(r"[\w ]*", ours):
            known = ", ".join([*_NAMES, *QUANTITIES])
            raise InputError(
                f"a column cannot become {quoted(ours)}; use {known}, e1, m1, a quantity such as "
                "prob(n1 == 0), or ignore"
            )
        quantity = read_quantity(ours)
        if quantity.name in _NAMES:
            raise InputError(f"{quantity.name} describes a line, so it cannot name a quantity too")
        return _results(Reading(quantity), advisory=False)

    def _known(self, name: str) -> Column | None:
        if found := self._plain(name):
            return found
        for rest, role in _without_error(name) if len(name) < 200 else ():
            column = self._mapped(rest) if self.is_mapped(rest) else self._plain(rest)
            if column := column and self._as_number(rest, column):
                return _noted(Column(role, of=column.role))
        return None

    def _plain(self, name: str) -> Column | None:
        """A text is matched as written, but it takes no name that means something without it."""
        keys, text = _keys(name), as_written(name)
        for key in () if text and name.lstrip("' ").startswith("-") else keys:
            if column := _meaning(key):
                return _noted(column)
            if key in self._listed and self._listed[key].name in OF_THE_PAPER:
                return _results(Reading(self._listed[key]), advisory=False)
        listed = text or self._listed.get(keys[0])
        reading = Reading(listed) if listed else by_key(keys[0])
        return _results(reading, advisory=True) if reading else None

    def _as_number(self, name: str, column: Column) -> Column | None:
        """The result that a column holds, if its cell is a number."""
        if column.role == "blocking" and column.number is not None:
            reading = by_key(f"blocking{column.number}")
            return _results(reading, advisory=not self.is_mapped(name)) if reading else None
        return column if column.quantity else None

    def __getitem__(self, name: str) -> Column | None:
        if name not in self._found:
            if len(self._found) > _MOST_NAMES:
                self._found.clear()
            self._found[name] = self._mapped(name) if self.is_mapped(name) else self._known(name)
        return self._found[name]

    def _mapped(self, name: str) -> Column | None:
        if name in self._as_typed:
            return self._as_typed[name]
        return next(self._renamed[key] for key in _keys(name) if key in self._renamed)

    def is_mapped(self, name: str) -> bool:
        """Punctuation tells texts apart: prob(n1 < 2) is not prob(n1 > 2)."""
        if name in self._as_typed:
            return True
        return any(key in self._renamed for key in _keys(name)) and not as_written(name)

    def named(self, record: Record) -> list[tuple[str, str]]:
        """The cells, with a name for each column that lacks one."""
        cells = [
            (name if name.strip() or self.is_mapped("") else f"unnamed column {place}", text)
            for place, (name, text) in enumerate(record.cells, 1)
        ]
        return self._with_errors_owned(cells)

    def _with_errors_owned(self, cells: list[tuple[str, str]]) -> list[tuple[str, str]]:
        """In "PR, se, WIP, se", each se is named after the column before it."""
        errors = {
            i: bare
            for i, (name, _) in enumerate(cells)
            if (bare := _bare_error(name)) and not self.is_mapped(name)
        }
        if len(set(errors.values())) == len(errors):
            return cells
        owners = {i: max((k for k in range(i) if k not in errors), default=i) for i in errors}
        first = cells[min(owners.values())][0]
        is_result = (column := self[first]) and self._as_number(first, column)
        if not is_result or len({(owners[i], x) for i, x in errors.items()}) < len(errors):
            return cells
        return [
            (f"{cells[owners[i]][0]} {errors[i]}" if i in errors else name, text)
            for i, (name, text) in enumerate(cells)
        ]

    def passed_over(self, part: str) -> None:
        self.headless_parts.append(part)

    def of_cell(self, name: str, text: str) -> Column | None:
        """A number under "blocking1" is a probability, and no option that is a word takes one."""
        column = self[name]
        if column and column.role in IN_WORDS and not re.search(f"(?i){RULE_WORDS}", text):
            return self._as_number(name, column) if re.search(r"\d", text) else column
        if column and column.role == "ci95" and not (is_missing(text) or self.is_mapped(name)):
            is_width = "-" not in text[:1] and any(read_as(text, x) for x in MARKS)
            return column if is_width else None
        return column

    def header_score(self, names: Sequence[str]) -> int:
        """How many names are known, or 0 if they could not describe a line."""
        roles = [column.role for name in names if len(name) < 200 and (column := self[name])]
        given = {*roles, *self.defaults}
        self._seen |= given
        return len(roles) if "buffers" in given and given & set(LINKS) else 0

    def needs(self, name: str) -> bool:
        return (column := self[name]) is not None and not (
            column.advisory or column.role in ("label", "ci95")
        )

    def fits(self, record: Record) -> bool:
        """The names alone rule out no row."""
        return True

    def is_single(self, name: str) -> bool:
        column = self[name]
        return column is not None and column.is_single
