"""The chain of a line: one move for each link, by that link's rule, the last link first."""

from collections.abc import Callable, Sequence
from functools import partial

from symline.chain.model import Chain, Choice, Indices, Move
from symline.chain.parallel import in_parallel
from symline.chain.phased import Place
from symline.chain.recurrence import count_states, has_one_class, is_irreducible
from symline.chain.servers import Pool
from symline.model.line import Line
from symline.model.rules import RULES as RULES
from symline.model.rules import LinkRule as LinkRule
from symline.model.rules import Rule


def build_chain(line: Line, name: str = "emc") -> Chain:
    """The chain of the line, or of `Line.for_chain`, in the line's own kind of time.

    The coordinates are the relays' occupancies. A link with phases has one more, between those of
    its sender and its receiver.
    """
    line, plain = line.for_chain(name), line.is_memoryless
    shape: list[int] = []
    moves: list[Move | Choice] = []
    places: dict[int, Place] = {}
    links = zip(line.rules, line.phase_counts, (*line.buffers, None), strict=True)
    for i, (rule, phases, room) in enumerate(links):
        has_sender = i > 0
        first = len(shape) - 1 if has_sender else 0
        if phases > 1:
            shape.append(phases)
        if room is not None:
            shape.append(room + 1)
        axes = range(first, len(shape))
        if station := line.stations.get(i):
            place: Place = Pool(station.link, axes, has_sender, room, rule, station)
        elif phases > 1:
            place = Place(line.links[i], axes, has_sender, room, rule)
        else:
            moves.append(Move(line.speeds[i], axes, crossing(rule, has_sender, room)))
            continue
        moves.append(place.move())
        if phases > 1:
            places[i] = place
    phased, irreducible = places.values(), is_irreducible(line)
    chain = Chain(
        tuple(shape),
        tuple(moves[::-1]),
        line.continuous,
        line.symbols,
        irreducible=irreducible,
        one_class=irreducible or has_one_class(line),
        settling=tuple(place.release() for place in reversed(phased) if place.rule.holds),
        phases=tuple(place.axis for place in phased),
        starts=tuple((0,) if isinstance(x, Pool) else x.link.first_phases for x in phased),
        most_visited=count_states(line, places),
        links=tuple(place.link for place in phased),
        stations=tuple((x.axis, x.station) for x in phased if isinstance(x, Pool)),
        plain=plain,
    )
    return chain if line.update.frees_room else in_parallel(chain, line)


def crossing(rule: Rule, has_sender: bool, room: int | None) -> Callable[..., Sequence[Indices]]:
    """What a success does to the one or two relays at a link's ends. The last link has no room."""
    if room is None:
        return _deliver
    if has_sender:
        return partial(rule.cross, room)
    if rule.eager and rule.one_packet:
        return partial(_admit, room)
    return partial(_from_source, rule, room)


def _from_source(rule: Rule, room: int, first: Indices) -> tuple[Indices]:
    return (rule.cross(room, 0 * first + 1, first)[1],)


def _admit(room: int, first: Indices) -> tuple[Indices]:
    return (first + (first < room),)


def _deliver(last: Indices) -> tuple[Indices]:
    return (last - (last > 0),)
