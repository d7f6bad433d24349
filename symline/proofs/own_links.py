"""The line of a measure that has its own links, as in capacity(2,1; e3,e2,e1)."""

from functools import lru_cache
from typing import Any

from symline.algebra.ratio import Symbols
from symline.base.errors import InputError
from symline.base.grammar import Term, written
from symline.model.line import Line


def _has_rates(line: Line) -> bool:
    return line.continuous or line.step is not None


@lru_cache(maxsize=64)
def with_links(line: Line, links: tuple[Term, ...], symbols: Symbols) -> Line:
    """With unit buffers. The options of the given line carry over, so its links must share them."""
    if line.gilbert or line.own_links:
        raise InputError(
            "a measure's own links are erasures or rates, but this line's links are matrices or "
            "Gilbert channels"
        )
    options: dict[str, Any] = line.keywords | {"blocking": line.rules[:-1]}
    for name in ("erasures", "success", "rates", "buffers"):
        options.pop(name, None)
    for name, value in options.items():
        if isinstance(value, list | tuple):
            if len(set(value)) > 1:
                raise InputError(
                    f"a measure's own links share the line's --{name}, so that must be the same "
                    "for every link"
                )
            options[name] = value[0]
    options["rates" if _has_rates(line) else "erasures"] = list(map(written, links))
    found = Line(**options, buffers=1, hops=len(links))
    # The user's own SymPy symbols may carry assumptions.
    renamed = {x: y for x in found.symbols for y in symbols if x.name == y.name and x != y}
    return found.subs(renamed) if renamed else found


def links_note(line: Line) -> str:
    form = "rates" if _has_rates(line) else "erasure probabilities"
    return f"After a semicolon stand the {form} of a measure's own links."
