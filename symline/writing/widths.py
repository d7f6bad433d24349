"""How wide LaTeX will set a formula or a text, in points of 10 pt Computer Modern.

The figures err on the wide side, so that what is said to fit does.
"""

import re
import string
from collections.abc import Iterator
from functools import lru_cache

from symline.base.errors import InputError, quoted

ARTICLE = 345.0
"""The text width of LaTeX's article class."""

_NARROWEST, _WIDEST = 140, 5000
_UNITS = {"pt": 1, "": 1, "in": 72.27, "cm": 72.27 / 2.54, "mm": 72.27 / 25.4}
_SCRIPT = 0.84
"""The width of a subscript or a superscript, as a share of the same at full size."""
_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}|\\[a-zA-Z]+|\\.|\S")


def _table(widths: dict[float, str]) -> dict[str, float]:
    return {token: width for width, tokens in widths.items() for token in tokens.split()}


_MATH = _table(
    {
        0: r"\displaystyle \limits \text \mathrm \mathit \mathtt \mathbf \mathbb \mathcal",
        2.8: r". | ! ' \, \:",
        3.7: r"i l t \  \operatorname",
        3.9: "( ) [ ]",
        4.9: "b c e j o q r s ,",
        5.0: " ".join(string.digits) + r" / \backslash",
        5.4: "a d g p v y z",
        6.0: r"f h k n u x \varepsilon \epsilon \lambda \rho \tau",
        7.5: r"w \cdot \alpha \beta \gamma \delta \mu \nu \pi \sigma \theta \phi \psi \omega \zeta",
        8.8: r"m \Gamma \Omega",
        10: r"\quad \infty",
        11: r"M W \sqrt",
        12.3: r"+ - \times \pm \wedge \vee",
        13.4: r"= < > \le \ge \leq \geq \neq \to",
    }
)
_TEXT = _table(
    {
        2.8: "i l . , : ; ' ! [ ] |",
        4.0: "f j r s t I ( ) -",
        4.5: "c e z",
        5.0: " ".join(string.digits) + " a g o / * ?",
        5.6: "b d h k n p q u v x y",
        8.4: "m w % & # + = < > @ " + " ".join(set(string.ascii_uppercase) - set("IMW")),
    }
) | {" ": 4.5}


def read_width(width: str | float | None) -> float:
    """A length such as "8.5cm", "3.4in" or "240pt", in points. A bare number is in points."""
    if width is None:
        return ARTICLE
    parts = re.fullmatch(r"(\d+\.?\d*|\.\d+) *(pt|in|cm|mm|)", str(width).strip(), re.ASCII)
    points = float(parts[1]) * _UNITS[parts[2]] if parts else 0
    if not _NARROWEST <= points <= _WIDEST:
        raise InputError(
            f"the width is {quoted(width)}; it must be a length such as 8.5cm, 3.4in or 240pt, "
            f"from {_NARROWEST}pt to {_WIDEST}pt"
        )
    return points


def text_width(text: str) -> float:
    """Of plain text, before it is escaped."""
    return sum(_TEXT.get(x, 10.3 if x.isascii() or x < "\u0180" else 45) for x in text)


@lru_cache(maxsize=4096)
def math_width(latex: str) -> float:
    """Of a formula in display style."""
    bracket = 10.5 if r"\frac" in latex or r"\begin" in latex else 7.7 if "^" in latex else 5.6
    return _Ruler(iter(_TOKEN.findall(latex)), bracket).group()


class _Ruler:
    def __init__(self, tokens: Iterator[str], bracket: float) -> None:
        self._tokens, self._bracket = tokens, bracket

    def group(self) -> float:
        """Up to a closing brace or the end of an array, whose widest cells set its columns."""
        columns: dict[int, float] = {}
        column, width, script = 0, 0.0, 0.0
        for token in self._tokens:
            if token == "}" or token.startswith(r"\end"):
                break
            if token in ("&", r"\\"):
                columns[column] = max(columns.get(column, 0), width)
                column, width, script = column + 1 if token == "&" else 0, 0, 0
            elif token in ("^", "_"):
                # A subscript and a superscript stand one above the other.
                own = _SCRIPT * self._next() + 0.5
                width, script = width + max(0, own - script), own
            else:
                width, script = width + self._one(token), 0
        columns[column] = max(columns.get(column, 0), width)
        return sum(columns.values()) + 10 * (len(columns) - 1)

    def _next(self) -> float:
        return self._one(next(self._tokens, "."))

    def _one(self, token: str) -> float:
        if token == "{":
            return self.group()
        if token == r"\frac":
            return max(self._next(), self._next()) + 2.4
        if token in (r"\left", r"\right"):
            return max(self._bracket, self._next())
        if token in (r"\bigl", r"\bigr", r"\Bigl", r"\Bigr"):
            return self._next() + 2.2
        if token.startswith(r"\begin"):
            return self.group() + (22 if "cases" in token else 0)
        if token in _MATH:
            return _MATH[token]
        # A name such as \min or \kappa, or a capital.
        return max(16, 5.6 * len(token)) if token[0] == "\\" else 9.4 if token.isascii() else 45
