"""Users' text stays text in every format."""

import re
import unicodedata

import sympy

_LATEX = {
    **{x: rf"\{x}" for x in "&%$#_{}"},
    # After a row's \\, LaTeX would take these for options.
    **{x: f"{{{x}}}" for x in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r'\texttt{"}',
    "`": r"\`{}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "≠": r"$\ne$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "−": "$-$",
    "→": r"$\to$",
    "⁺": "$^+$",
    "⁻": "$^-$",
    "√": r"$\surd$",
    "…": r"\dots{}",
}
_MATH = {
    **{x: rf"\{x}" for x in "&%$#_{} "},
    "\\": r"\backslash ",
    "^": r"\wedge ",
    "~": r"\sim ",
    "|": r"\vert ",
    "*": r"\ast ",
    "`": r"\grave{}",
}
_GREEK = "Α-ΡΣ-Ωα-ω"


def latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(x, x) for x in _one_line(text))
    return re.sub(f"[{_GREEK}]", lambda x: f"${_greek(x)}$", re.sub("-(?=-)", "-{}", escaped))


def latex_math(latex: str) -> str:
    """pdflatex takes neither Greek nor accented letters in formulas as they are typed."""
    return re.sub(r"[^\x00-\x7f]+", r"\\text{\g<0>}", re.sub(f"[{_GREEK}]", _greek, latex))


def latex_name(name: str) -> str:
    """Any name, upright in a formula. Braces keep its signs from being Markdown or HTML."""
    signs = re.sub(r"[ -/:-@\[-`{-~]", lambda x: _MATH.get(x[0], f"{{{x[0]}}}"), _one_line(name))
    return rf"\mathrm{{{signs}}}"


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_|<>$\[\]~]|&(?=#?\w+;))", r"\\\1", _one_line(text))


def csv_text(text: str) -> str:
    """A spreadsheet would run =1+1 as a formula, but not behind a '."""
    text = re.sub(r";(?=\s*[\"=+\-@])", ";'", _one_line(text))
    is_number = re.fullmatch(r"[-+][\d.]+(e[-+]?\d+)?", text)
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) and not is_number else text


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", text)


def _greek(letter: re.Match[str]) -> str:
    name = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return f"{{{sympy.latex(sympy.Symbol(name.title() if letter[0].isupper() else name))}}}"
