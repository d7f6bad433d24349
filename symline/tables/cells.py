"""Numbers as people write them, read exactly, and never through a float."""

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from types import EllipsisType
from typing import SupportsFloat, TypeAlias

import mpmath

from symline.base.errors import InputError
from symline.base.parameters import MAX_DIGITS, read_number

MARKS = POINT, COMMA = ".", ","
"""The two decimal marks."""
PLUS_MINUS = r"±|\+/-|\+-"

Item: TypeAlias = Fraction | EllipsisType
"""Of a list, in which dots repeat the number before them."""

_RECENT_CELLS = 512
"""A cell is read several times, as each question about its row comes up."""
_NOT_FINITE = re.compile(
    r"[+-]?(nan|indeterminate|-?nan\(\w*\)|inf|infinity|1\.#(inf|ind|qnan)0*|#(num|div/0|value)!)"
)
_GROUPED = {POINT: r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", COMMA: r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}
_SPACE_GROUPED = r"[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?"
_SPELLINGS = {
    r"(?:np\.\w+|decimal|mpf)\('?([^()\[\]']*)'?\)": r"\1",
    r"fraction\((-?\d+), ?(\d+)\)": r"\1/\2",
    r"(?<=\d)//(?=\d)": "/",  # Julia
    r"(?<=[\d.])f(?=-?\d)": "e",  # Julia's single precision
    r"(?<=[\d.`])\*\^": "e",  # Mathematica
}
_PRECISION = re.compile(r"(?<=[\d.])(`+)(\d{0,5})(?:\.\d*)?")
"""Mathematica's 0.25`20. has 20 good digits, whatever it shows."""
_SCALE = r"(?P<scale>e[+-]?\d+| ?%)?"
_IN_BRACKETS = rf"(?P<value>[+-]?[\d.,][^()]*)\((?P<error>[^()]+)\){_SCALE}"
_WITH_ERROR = (
    rf"\(?(?>(?P<value>[^()]+?)(?:{PLUS_MINUS}))(?P<error>[^()]+)(?:\){_SCALE})?",
    _IN_BRACKETS,
)
_MISSING = re.compile(r"(?i)|na|<na>|#?n/a|null|none|missing(\[.*\])?|nothing")


@dataclass(frozen=True)
class Written:
    text: str
    value: Fraction | None
    """None for NaN and the infinities."""
    unit: Fraction | None = None
    """Of the last decimal place shown; None for a fraction, which claims to be exact."""
    digits: int = 0
    """Significant digits shown."""
    standard_error: Fraction | None = None
    """If the cell itself gives one."""

    @classmethod
    def of_float(cls, number: float) -> "Written":
        return cls.of_number(number)

    @classmethod
    def of_number(cls, number: SupportsFloat) -> "Written":
        """A result in memory: nobody rounded it for display, and we keep all that it has."""
        nearest = float(number)
        if not math.isfinite(nearest):
            return cls(repr(nearest), None)
        if hasattr(number, "_mpf_"):
            exact = Fraction(*map(int, mpmath.libmp.to_rational(number._mpf_)))
        elif isinstance(number, numbers.Rational):
            exact = Fraction(int(number.numerator), int(number.denominator))
        else:
            exact = Fraction(number if isinstance(number, Decimal) else nearest)
        return cls(repr(nearest), exact, None, 17)


@lru_cache(maxsize=_RECENT_CELLS)
def _cleaned(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/")
    text = "".join(x for x in text if unicodedata.category(x) != "Cf").strip().lower()
    for spelling, plain in _SPELLINGS.items():
        text = re.sub(spelling, plain, text)
    # Spreadsheets keep a number as text behind ' or inside ="…".
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", lambda found: found[1] or found[2] or "", text)


def is_missing(text: str) -> bool:
    """Whether a cell is empty, or says so as R, Julia, pandas or a database does."""
    return bool(_MISSING.fullmatch(text))


@lru_cache(maxsize=_RECENT_CELLS)
def read_as(text: str, mark: str) -> Written | None:
    """The number under one decimal mark, or None if it is no number that way."""
    plain = _cleaned(text)
    precision, plain = _PRECISION.search(plain), _PRECISION.sub("", plain)
    if _NOT_FINITE.fullmatch(plain):
        return Written(text, None)
    scale = Fraction(1, 100) if plain.endswith("%") else 1
    plain = plain.removesuffix("%").strip()
    if re.fullmatch(_SPACE_GROUPED, plain):
        plain = re.sub("[ '’]", "", plain)
    other = COMMA if mark == POINT else POINT
    if re.fullmatch(_GROUPED[mark], plain):
        plain = plain.replace(other, "")
    if other in plain:
        return None
    plain = re.sub(r"(?<=[\d.])d(?=[+-]?\d+$)", "e", plain.replace(COMMA, POINT))
    # Fortran leaves the letter out to make room for an exponent of three digits.
    plain = re.sub(r"^([+-]?\d*\.\d+)(?=[+-]\d{3}$)", r"\1e", plain)
    try:
        value = read_number(plain, "a cell", most_digits=MAX_DIGITS) * scale
    except InputError:
        return None
    if "/" in plain:
        return Written(text, value)
    number = Decimal(plain)
    if precision and precision[1] == "`" and int(precision[2] or 0):
        number = Context(prec=int(precision[2])).plus(number)
        value = Fraction(number) * scale
    _, digits, exponent = number.as_tuple()
    if not value and re.search(r"e[+-]?0+$", plain):
        return Written(text, value)  # In this notation, nothing but zero prints as 0.000e+00.
    return Written(text, value, Fraction(10) ** int(exponent) * scale, len(digits) if value else 0)


@lru_cache(maxsize=_RECENT_CELLS)
def read_result_as(text: str, mark: str) -> Written | None:
    """The same, but it may have its standard error: 0.401 ± 0.002, 0.401(2) or 0.401 (0.002)."""
    plain = _cleaned(text).replace("â±", "±")  # UTF-8 that was once saved as Western.
    found = next(filter(None, (re.fullmatch(form, plain) for form in _WITH_ERROR)), None)
    if found is None:
        return read_as(text, mark)
    scale, error_text = (found["scale"] or "").strip(), found["error"].strip()
    value, error = (read_as(x + scale, mark) for x in (found["value"].strip(), error_text))
    # In 0.4 ± 1%, the percentage may be of the value, or both numbers may be percentages.
    if not value or not error or ("%" in error_text and "%" not in found["value"]):
        return None
    size = error.value
    if found.re.pattern == _IN_BRACKETS and error_text.isdigit():
        size = value.unit and int(error_text) * value.unit
    if value.value is not None and (size is None or size < 0):
        return None
    return replace(value, text=text, standard_error=size)


def read_list_as(text: str, mark: str) -> list[Item] | None:
    """Numbers apart by spaces, semicolons or bars; and by commas, where those are not decimal."""
    items = read_gappy_list_as(text, mark) or [None]
    values: list[Item] = [x for x in items if x is not None]
    return values if len(values) == len(items) else None


def read_gappy_list_as(text: str, mark: str) -> list[Item | None] | None:
    """The same, with None for each item that is a dash, NaN or missing."""
    values: list[Item | None] = []
    for item in _items(text, mark):
        if item == "...":
            values.append(...)
        elif item == "-" or is_missing(item):
            values.append(None)
        elif "inf" not in item and (number := read_as(item, mark)):
            values.append(number.value)
        else:
            return None
    return values


def is_abridged(text: str) -> bool:
    """Whether a list's dots hide items, as when NumPy or pandas prints a long one."""
    return bool(re.search(r"[\[(]([^\s,;]+ +){3}\.{3}( +[^\s,;]+){3} *[\])]$|^[\[(].*\.{3}$", text))


def _items(text: str, mark: str) -> list[str]:
    opening = r"^(?:[a-z][\w.]*(?:\{\w+\}(?=\[))?)?[\[({]+"
    plain = re.sub(rf"{opening}|[\])}}]+$", "", _cleaned(text)).strip()
    plain = re.sub(r"\s*/\s*", "/", re.sub(r"\s+%", "%", re.sub("['\"]", "", plain)))
    commas = "," if mark == POINT else r",(?=\s)"
    return re.split(rf"\s*(?:[;|]|{commas})\s*|\s+", plain.rstrip(";,"))
