"""Advice names the command line's flags. A reader in Python is told the keywords for them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_FLAG_OR_QUOTATION = re.compile(r"(?<![\w-])(?:'[^']*'|\"[^\"]*\"|(--[a-z][a-z-]*|-[em])(?![\w-]))")
_SWITCHES = "all-buffers approximate exact expand force full named resume standalone"
_KEYWORDS = {
    **{f"--{name}": f"{name.replace('-', '_')}=True" for name in _SWITCHES.split()},
    "--column": "columns=",
    "--for": "ranges=",
    "--in": "symbol=",
    "--no-expand": "expand=False",
    "-e": "erasures=",
    "-m": "buffers=",
    "--json": ".to_json()",
    "--latex": ".render(latex=True)",
    "--table": ".to_table()",
    "--max-seconds": "symline.limits",
    "--max-gigabytes": "symline.limits",
}
"""Any other flag takes a value, and is the keyword of the same name."""

_flags_apply = ContextVar("flags_apply", default=False)


def flags_apply() -> bool:
    return _flags_apply.get()


@contextmanager
def reading_flags(wanted: bool = True) -> Iterator[None]:
    """A block whose messages are read at the command line."""
    token = _flags_apply.set(wanted)
    try:
        yield
    finally:
        _flags_apply.reset(token)


def with_keywords(message: str) -> str:
    """Outside the command line, add the keywords for flags that the message does not explain."""
    flags = [] if flags_apply() else filter(None, _FLAG_OR_QUOTATION.findall(message))
    keywords = {flag: _KEYWORDS.get(flag, f"{flag[2:].replace('-', '_')}=") for flag in flags}
    pairs = [f"{flag} is {word}" for flag, word in keywords.items() if word not in message]
    return f"{message} (In Python, {'; '.join(pairs)})" if pairs else message
