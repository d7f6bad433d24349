"""What a column's name means."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from symline.base.errors import InputError, quoted
from symline.measures.quantity import Quantity
from symline.quantities.language import QuantityLike, read_quantity
from symline.quantities.named import QUANTITIES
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
    "label": "label name id case",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_PAGES = ("utf-8", "cp1253", "cp932", "gbk", "cp949", "big5")


@dataclass(frozen=True)
class Column:
    role: str
    number: int | None = None
    """Of the link or relay, in a numbered column."""
    of: str | None = None
    """The quantity that a standard error belongs to, if the name says."""
    quantity: Quantity | None = None
    """For a column of results, whose role is then the name of this quantity."""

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


def _result_columns(quantities: Iterable[Quantity]) -> dict[str, Column]:
    """By their keys: the columns of these quantities, and those of their standard errors."""
    found = {}
    for quantity in quantities:
        for key in map(_key, (quantity.name, *quantity.headers)):
            found[key] = Column(quantity.name, quantity=quantity)
            for error in _NAMES["stderr"].split():
                found[key + error] = found[error + key] = Column("stderr", of=quantity.name)
    return found


class Columns:
    """Names in any letter case and punctuation. `renamed` maps other names to known ones.

    `defaults` are keywords of `Line`, which stand in for columns or cells that are missing.
    """

    no_header = (
        "no header names both the links (erasures, success, rates, or e1, e2, ...) and the buffers "
        "(buffers, or m1, m2, ...); map other names with --column THEIRS=OURS"
    )

    def __init__(
        self,
        renamed: Mapping[str, QuantityLike] | None = None,
        defaults: Mapping[str, Any] | None = None,
    ) -> None:
        self.defaults = dict(defaults or {})
        self.headless_parts: list[str] = []
        self._results = _result_columns(QUANTITIES.values())
        self._renamed: dict[str, Column | None] = {}
        for theirs, ours in (renamed or {}).items():
            self._renamed[_key(theirs)] = self._target(ours)

    def _target(self, ours: QuantityLike) -> Column | None:
        if not isinstance(ours, str):
            ours = read_quantity(ours)
            if ours.name in _NAMES:
                raise InputError(f"{ours.name} describes a line, so it cannot name a quantity too")
            return Column(ours.name, quantity=ours)
        column = self._known(_key(ours))
        if column is None and _key(ours) != "ignore":
            known = ", ".join([*_NAMES, *QUANTITIES])
            raise InputError(
                f"a column cannot become {quoted(ours)}; use {known}, e1, m1 or ignore"
            )
        return column

    def _known(self, key: str) -> Column | None:
        return _meaning(key) or self._results.get(key)

    def __getitem__(self, name: str) -> Column | None:
        found = (self._renamed.get(key, self._known(key)) for key in _keys(name))
        return next(filter(None, found), None)

    def is_mapped(self, name: str) -> bool:
        return any(key in self._renamed for key in _keys(name))

    def named(self, record: Record) -> list[tuple[str, str]]:
        """The cells, with a name for each column that lacks one."""
        return [
            (name if name.strip() or self.is_mapped("") else f"unnamed column {place}", text)
            for place, (name, text) in enumerate(record.cells, 1)
        ]

    def passed_over(self, part: str) -> None:
        self.headless_parts.append(part)

    def of_cell(self, name: str, text: str) -> Column | None:
        """A number under "blocking" is a blocking probability, and not the rule; and so for
        the other options that are words."""
        column = self[name]
        if column and column.role in IN_WORDS and not re.search(f"(?i){RULE_WORDS}", text):
            return None if re.search(r"\d", text) else column
        return column

    def header_score(self, names: Sequence[str]) -> int:
        """How many names are known, or 0 if they could not describe a line."""
        roles = [column.role for name in names if len(name) < 200 and (column := self[name])]
        given = {*roles, *self.defaults}
        return len(roles) if "buffers" in given and given & set(LINKS) else 0

    def needs(self, name: str) -> bool:
        return (column := self[name]) is not None and column.role != "label"

    def fits(self, record: Record) -> bool:
        """The names alone rule out no row."""
        return True

    def is_single(self, name: str) -> bool:
        column = self[name]
        return column is not None and column.is_single
