"""Text from bytes. Numbers are ASCII in every code page, so a wrong guess can garble only words."""

import codecs
import re

from symline.base.errors import quoted

WESTERN = "cp1252"
"""The guess for a file that is not in Unicode."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1251", "cp1250", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1254"]
_NOT_WESTERN = r"[^\x00-\x7f]{3}|\b[^\x00-\x7f]{2}\b|[^\x00-\x7fÀ-ÖØ-öø-ÿœŒ€°±µ×–—‘’“”«»\xa0]"
"""Western words have an accent here and there; other scripts, misread, have nothing else."""


def encoding_of(start: bytes) -> str:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return WESTERN
    return "utf-8-sig"


def garbled_label(label: str, guessed: bool) -> str | None:
    """What to tell the user, if the label seems to have been read in the wrong encoding."""
    if "\ufffd" in label:
        likely = []
    elif guessed and re.search(_NOT_WESTERN, label):
        from charset_normalizer import from_bytes

        # A label is too short for any detector to be sure, so its guesses are only advice.
        found = from_bytes(label.encode(WESTERN), cp_isolation=_CODE_PAGES)
        possible = {name for x in found for name in x.could_be_from_charset}
        likely = [name for name in _CODE_PAGES if name in possible][:4]
    else:
        return None
    return (
        f"the label {quoted(label)} looks garbled; name the file's encoding with --encoding, such "
        f"as {', '.join(likely or [WESTERN, 'cp1251', 'cp932'])}"
    )
