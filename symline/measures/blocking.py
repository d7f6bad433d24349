"""How often a link is blocked, as weighted events, so that nothing is subtracted."""

from collections.abc import Iterator

import sympy

from symline.base.errors import LimitError
from symline.chain.model import Chain
from symline.measures.rewards import NOT_EMPTY, Term, Weighted, by_phase, phase_axis
from symline.model.line import Line

_MOST_TERMS = 4096


def blocked_share(line: Line, chain: Chain, link: int, waits: bool) -> tuple[Weighted, Weighted]:
    """A numerator and a denominator. A channel counts its packets; a service counts its time."""
    own, holds = line.links[link], link in line.holding
    tries: list[Term] = [(sympy.S.One, {chain.relays[link - 1]: NOT_EMPTY} if link else {})]
    if holds:
        held: Term = (sympy.S.One, {phase_axis(chain, link): slice(own.phases, None)})
        return Weighted.of([held]), Weighted.of(tries)
    if own.phases > 1 and own.runs == "always":
        tries = _product(tries, by_phase(chain, link, own.sending))
    return Weighted.of(_stays_full(line, chain, link, tries, waits)), Weighted.of(tries)


def _stays_full(
    line: Line, chain: Chain, link: int, so_far: list[Term], waits: bool
) -> Iterator[Term]:
    """The event `so_far`, and that the link's receiver is still full at the link's turn.

    Where packets wait, that is so if the relays from it to some j are all full, the links between
    them deliver, and the link after j erases.
    """
    for relay in range(link, line.hops - 1 if waits else link + 1):
        so_far = _product(so_far, [(sympy.S.One, {chain.relays[relay]: line.sizes[relay]})])
        if line.continuous:
            yield from so_far
            return
        sending = line.links[relay + 1].sending
        yield from _product(so_far, by_phase(chain, relay + 1, [1 - x for x in sending]))
        so_far = _product(so_far, by_phase(chain, relay + 1, sending))


def _product(left: list[Term], right: list[Term]) -> list[Term]:
    if len(left) * len(right) > _MOST_TERMS:
        raise LimitError(
            f"a blocking probability on this line is a sum of over {_MOST_TERMS:,} events, one for "
            "each combination of the later links' phases.\nTry a shorter line, or symline simulate."
        )
    return [(a * b, mine | theirs) for a, mine in left for b, theirs in right]
