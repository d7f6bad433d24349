"""Numbers as people write them, read exactly, and never through a float."""

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import SupportsFloat

import mpmath

from symline.core.errors import InputError
from symline.core.parameters import MAX_DIGITS, read_number

POINT, COMMA = ".", ","
"""The two decimal marks."""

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


def read_list_as(text: str, mark: str) -> list[Fraction] | None:
    """Numbers apart by spaces, semicolons or bars; and by commas, where those are not decimal."""
    parts = [read_as(x, mark) for x in _items(text, mark)]
    values = [part.value for part in parts if part and part.value is not None]
    return values if len(values) == len(parts) else None


def read_gappy_list_as(text: str, mark: str) -> list[Fraction | None] | None:
    """The same, with None for each item that is a dash, NaN or missing."""
    items = ["nan" if x == "-" or is_missing(x) else x for x in _items(text, mark)]
    parts = [read_as(x, mark) for x in items if "inf" not in x]
    values = [part.value for part in parts if part]
    return values if len(values) == len(items) else None


def _items(text: str, mark: str) -> list[str]:
    opening = r"^(?:[a-z][\w.]*(?:\{\w+\}(?=\[))?)?[\[({]+"
    plain = re.sub(rf"{opening}|[\])}}]+$", "", _cleaned(text)).strip()
    plain = re.sub(r"\s*/\s*", "/", re.sub(r"\s+%", "%", re.sub("['\"]", "", plain)))
    commas = "," if mark == POINT else r",(?=\s)"
    return re.split(rf"\s*(?:[;|]|{commas})\s*|\s+", plain.rstrip(";,"))
