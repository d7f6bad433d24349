"""Numbers as people write them, read exactly, and never through a float."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from symline.core.errors import InputError
from symline.core.parameters import read_number

POINT, COMMA = ".", ","
"""The two decimal marks."""

_NOT_FINITE = re.compile(
    r"[+-]?(nan|-?nan\(\w*\)|inf|infinity|1\.#(inf|ind|qnan)0*|#(num|div/0|value)!)"
)
_GROUPED = {POINT: r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", COMMA: r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"}
_SPACE_GROUPED = r"[1-9]\d{0,2}([ '’]\d{3})+([.,]\d*)?"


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
        """A result in memory: nobody rounded it for display."""
        return cls(repr(number), Fraction(number) if math.isfinite(number) else None, None, 17)


def _cleaned(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/")
    text = "".join(x for x in text if unicodedata.category(x) != "Cf").strip().lower()
    text = re.sub(r"np\.\w+\(([^()\[\]]*)\)", r"\1", text)
    # Spreadsheets keep a number as text behind ' or inside ="…".
    return re.sub(r"""^="(.*)"$|^'(.*?)'?$""", lambda found: found[1] or found[2] or "", text)


def read_as(text: str, mark: str) -> Written | None:
    """The number under one decimal mark, or None if it is no number that way."""
    plain = _cleaned(text)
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
    try:
        value = read_number(plain, "a cell") * scale
    except InputError:
        return None
    if "/" in plain:
        return Written(text, value)
    _, digits, exponent = Decimal(plain).as_tuple()
    return Written(text, value, Fraction(10) ** int(exponent) * scale, len(digits) if value else 0)


def read_list_as(text: str, mark: str) -> list[Fraction] | None:
    """Numbers apart by spaces, semicolons or bars; and by commas, where those are not decimal."""
    plain = re.sub(r"^[a-z.]*[\[({]+|[\])}]+$", "", _cleaned(text)).strip()
    plain = re.sub(r"\s*/\s*", "/", re.sub(r"\s+%", "%", re.sub("['\"]", "", plain)))
    commas = "," if mark == POINT else r",(?=\s)"
    parts = [
        read_as(x, mark) for x in re.split(rf"\s*(?:[;|]|{commas})\s*|\s+", plain.rstrip(";,"))
    ]
    values = [part.value for part in parts if part and part.value is not None]
    return values if len(values) == len(parts) else None
