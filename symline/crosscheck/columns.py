"""What a column's name means."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from symline.core.errors import InputError, quoted

QUANTITIES = ("capacity", "lower_bound", "upper_bound", "rbie", "dbie", "mean_delay")
LINKS = ("erasures", "success", "rates")

_NAMES = {
    "erasures": "erasures erasure e eps epsilon ε",
    "success": "success p",
    "rates": "rates rate lambda λ",
    "buffers": "buffers buffer m n",
    "step": "step tau τ",
    "hops": "hops h",
    "capacity": "capacity throughput pr productionrate",
    "lower_bound": "lowerbound",
    "upper_bound": "upperbound",
    "rbie": "rbie",
    "dbie": "dbie",
    "mean_delay": "meandelay",
    "stderr": "stderr se stderror standarderror sem",
    "label": "label name id case",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_ERROR_NAMES = "|".join(_NAMES["stderr"].split())


@dataclass(frozen=True)
class Column:
    role: str
    number: int | None = None
    """Of the link or relay, in a numbered column."""
    of: str | None = None
    """The quantity that a standard error belongs to, if the name says."""


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _meaning(key: str) -> Column | None:
    if key in _ROLES:
        return Column(_ROLES[key])
    # Saved in the Greek code page and read in the Western one, ε is å.
    numbered = re.fullmatch(r"(\D+)([0-9]{1,5})", key.replace("å", "ε"))
    if numbered and _ROLES.get(numbered[1]) in (*LINKS, "buffers"):
        return Column(_ROLES[numbered[1]], int(numbered[2]))
    error = re.fullmatch(f"(.+?)(?:{_ERROR_NAMES})|(?:{_ERROR_NAMES})(.+)", key)
    if error and (quantity := _ROLES.get(error[1] or error[2])) in QUANTITIES:
        return Column("stderr", of=quantity)
    return None


class Columns:
    """Names in any letter case and punctuation. `renamed` maps other names to known ones."""

    def __init__(self, renamed: Mapping[str, str] | None = None) -> None:
        self._renamed = {}
        for theirs, ours in (renamed or {}).items():
            if _meaning(_key(ours)) is None and _key(ours) != "ignore":
                known = ", ".join(_NAMES)
                raise InputError(
                    f"a column cannot become {quoted(ours)}; use {known}, e1, m1 or ignore"
                )
            self._renamed[_key(theirs)] = _key(ours)

    def __getitem__(self, name: str) -> Column | None:
        key = _key(name)
        return _meaning(self._renamed.get(key, key))

    def header_score(self, names: list[str]) -> int:
        """How many names are known, or 0 if they could not describe a line."""
        roles = [column.role for name in names if len(name) < 200 and (column := self[name])]
        return len(roles) if "buffers" in roles and set(roles) & set(LINKS) else 0
