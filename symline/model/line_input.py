"""Reading the arguments of a `Line` into its fields."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import sympy

from symline.base.errors import InputError, LimitError, quoted
from symline.base.parameters import (
    Count,
    Parameter,
    read_choice,
    read_count,
    read_list,
    read_parameter,
)
from symline.model.line_file import FORMS, RULE_OPTIONS, link_from
from symline.model.link_names import (
    gilbert_link,
    list_gilberts,
    read_burst,
    read_erlang,
    read_gilbert,
)
from symline.model.links import Link
from symline.model.machines import FAILS, read_chance
from symline.model.rules import NAMED_RULES, NAMED_UPDATES, SEQUENTIAL, WAIT, Rule, Update
from symline.model.stations import MAX_SERVERS
from symline.model.weights import always_negative, is_blank, read_probability, read_rate

MAX_HOPS = 10_000
MAX_BUFFER = 10**9

Fields = dict[str, Any]
Links: TypeAlias = Parameter | Link | Iterable[Parameter | Link]
"""One value, a sequence of them, or comma-separated text. A `Link` can stand for a value."""
Rules: TypeAlias = str | Rule | Iterable[str | Rule]
Size: TypeAlias = int | sympy.Symbol


def listed(values: Any, name: str) -> list[Any]:
    """An argument of `Line` as a list, with one item for each link or a single one for all."""
    return list_gilberts(values) if name == "gilbert" else read_list(values, name)


def is_dots(item: object) -> bool:
    return item is ... or (isinstance(item, str) and item.strip() in ("...", "…"))


def fixed_length(items: Sequence[object]) -> int:
    """The length of a list, or 0 if it stretches to fit the line."""
    return 0 if len(items) == 1 or any(map(is_dots, items)) else len(items)


def read_line(keywords: Mapping[str, Any]) -> Fields:
    """The fields of a line, from those of its keywords that are set."""
    # Some lists are read twice, which an iterator would not stand.
    kept: Fields = {name: list(x) if isinstance(x, Iterator) else x for name, x in keywords.items()}
    given: Callable[[str], Any] = kept.get
    forms, options = {name: given(name) for name in FORMS}, map(given, RULE_OPTIONS)
    fields = read_links(forms, given("buffers"), given("step"), given("hops"), options)
    fields |= read_options(fields, given("burst"), given("erlang"))
    hops, continuous = len(fields["speeds"]), fields["continuous"]
    fields |= read_rules(hops, continuous, given("blocking"), given("update"))
    fields |= read_machines(fields, given("failure"), given("repair"), given("fails"))
    return fields | read_servers(fields, given("servers"))


def read_links(
    forms: Mapping[str, object],
    buffers: object,
    step: Parameter | None,
    hops: Count | None,
    options: Iterable[object] = (),
) -> Fields:
    """`forms` has the ways to give the links, by name, of which at most one may be used. Where
    neither they nor the buffers fix the number of links, the lists of other `options` may."""
    given = [name for name, values in forms.items() if values is not None]
    if len(given) > 1:
        raise InputError(f"give only one of {' and '.join(given)}")
    if buffers is None:
        raise InputError(
            "the buffers are missing: give a size for each relay, as -m 5,5 or buffers=[5, 5]"
        )
    if step is not None and given != ["rates"]:
        raise InputError("a step discretises rates; give the rates too")

    form = next(iter(given), "erasures")
    links, sizes = listed(forms[form], form) if given else None, read_list(buffers, "buffers")
    links = links and list(map(link_from, links))
    lists = (read_list(x, "an option of the links") for x in options)
    count = _count_hops(links, sizes, hops, lists)
    links = _spread(links or [f"e{i + 1}" for i in range(count)], count, form)
    sizes = _spread(sizes, count - 1, "buffers")
    _require_fit(form, len(links), len(sizes), count)
    tau = None if step is None else _read_step(step)
    fields: Fields = {"continuous": form == "rates" and step is None, "step": tau}
    if form == "gilbert":
        channels = [read_gilbert(x, i) for i, x in enumerate(links, 1)]
        speeds = [gilbert_link(channel).speed for channel in channels]
        fields["gilbert"] = _repeated(channels, count)
    else:
        speeds = [_read_speed(form, x, i, tau) for i, x in enumerate(links, 1)]
        own = [x if isinstance(x, Link) and x.phases > 1 else None for x in links]
        fields |= {"own_links": _repeated(own, count)} if any(own) else {}
    sizes = [_read_size(x, i) for i, x in enumerate(sizes, 1)]
    return fields | {"speeds": _repeated(speeds, count), "sizes": _repeated(sizes, count - 1)}


def read_options(fields: Fields, burst: object, erlang: object) -> Fields:
    """The further fields that these options set. A memoryless setting sets none."""
    speeds, continuous = fields["speeds"], fields["continuous"]
    has_rates, found = continuous or fields["step"] is not None, Fields()
    if burst is not None:
        if has_rates or "gilbert" in fields:
            raise InputError(f"burst is {quoted(burst)}; it goes with erasures only")
        lengths = _read_each(read_burst, burst, "burst", speeds)
        found |= _option("burst", lengths, None, fields)
    if erlang is not None:
        if not has_rates:
            raise InputError(f"erlang is {quoted(erlang)}; service phases need rates")
        counts = _read_each(partial(read_erlang, continuous=continuous), erlang, "erlang", speeds)
        found |= _option("erlang", counts, 1, fields)
    return found


def read_machines(fields: Fields, failure: object, repair: object, fails: object) -> Fields:
    """A link that never fails has None in each of the three fields."""
    if failure is None:
        for name, value in (("repair", repair), ("fails", fails)):
            if value is not None:
                raise InputError(f"{name} is {quoted(value)}, but no failure is given")
        return {}
    given = {"failure": failure, "repair": repair, "fails": FAILS[0] if fails is None else fails}
    lists = (for_each_link(x, name, len(fields["speeds"])) for name, x in given.items())
    clock = fields["step"], fields["continuous"]
    machines: list[tuple[object, ...]] = []
    for i, (failing, mending, when) in enumerate(zip(*lists, strict=True), 1):
        down = read_chance(failing, f"the failure of link {i}", *clock)
        up = read_chance(mending, f"the repair of link {i}", *clock)
        when = FAILS[0] if is_blank(when) else read_choice(when, f"fails for link {i}", FAILS)
        if down and not up:
            raise InputError(
                f"link {i} fails, so it needs a positive repair, or it would stay down for good"
            )
        machines.append((down, up, when) if down else (None, None, None))
    columns = dict(zip(given, zip(*machines, strict=True), strict=True))
    return columns if any(columns["failure"]) else {}


def read_servers(fields: Fields, servers: object) -> Fields:
    if servers is None:
        return {}
    counts = tuple(
        1 if is_blank(x) else read_count(x, f"the number of servers of link {i}", most=MAX_SERVERS)
        for i, x in enumerate(for_each_link(servers, "servers", len(fields["speeds"])), 1)
    )
    if max(counts) == 1:
        return {}
    if not fields["continuous"]:
        raise InputError(
            f"servers is {quoted(servers)}, which needs continuous time, since a link carries at "
            "most one packet in an epoch: give rates and no step"
        )
    return {"servers": counts}


def _read_each(
    read: Callable[..., object], values: object, name: str, speeds: Sequence[sympy.Expr]
) -> tuple[object, ...]:
    """An option of every link. A value that is repeated on equal links is read once."""
    pairs = list(zip(for_each_link(values, name, len(speeds)), speeds, strict=True))
    found: list[object] = []
    for i, (value, speed) in enumerate(pairs):
        same = i and value is pairs[i - 1][0] and speed is pairs[i - 1][1]
        found.append(found[-1] if same else read(value, speed, i + 1))
    return tuple(found)


def _option(name: str, values: tuple[object, ...], plain: object, fields: Fields) -> Fields:
    for i, own in enumerate(fields.get("own_links", ())):
        if own and values[i] != plain:
            raise InputError(f"link {i + 1} has matrices of its own, so its {name} must be {plain}")
    return {name: values} if any(value != plain for value in values) else {}


def _count_hops(
    links: Sequence[object] | None,
    sizes: Sequence[object],
    hops: Count | None,
    options: Iterable[Sequence[object]],
) -> int:
    if links == [] or not sizes:
        raise InputError("an empty list was given; a line has at least two links and one relay")
    if any(isinstance(item, str) and not item.strip() for item in (*(links or ()), *sizes)):
        raise InputError("a list has an empty entry; look for a stray comma")
    if hops is not None:
        count = read_count(hops, "the number of hops", least=2, most=MAX_HOPS)
    elif fixed_length(links or ()):
        count = fixed_length(links or ())
    elif not fixed_length(sizes) and (longest := max(map(fixed_length, options), default=0)):
        count = longest
    elif fixed_length(sizes) or not any(map(is_dots, (*(links or ()), *sizes))):
        count = len(sizes) + 1
    else:
        raise InputError("a list has '...', but no other fixes the number of links; set hops")
    if count > MAX_HOPS:
        raise LimitError(f"the line has {count:,} hops; the most symline takes is {MAX_HOPS:,}")
    return count


def _spread(items: list[Any], count: int, name: str) -> list[Any]:
    """With the value before a `...` repeated until there are `count` items."""
    places = [i for i, item in enumerate(items) if is_dots(item)]
    if not places:
        return items
    if len(places) > 1 or places == [0]:
        raise InputError(
            f"'...' repeats the value before it, so {name} may have one, and not first"
        )
    before, after = items[: places[0]], items[places[0] + 1 :]
    return before + before[-1:] * (count - len(before) - len(after)) + after


def _require_fit(form: str, links: int, sizes: int, hops: int) -> None:
    if links not in (1, hops):
        raise InputError(f"{hops} hops need {hops} values for {form}, but got {links}")
    if sizes not in (1, hops - 1):
        raise InputError(
            f"{hops} links need one buffer size for each of {hops - 1} relays, but got {sizes}"
        )


def _repeated(values: list[Any], count: int) -> tuple[Any, ...]:
    return tuple(values * count if len(values) == 1 else values)


def for_each_link(values: object, name: str, hops: int) -> tuple[Any, ...]:
    items = _repeated(_spread(read_list(values, name), hops, name), hops)
    if len(items) != hops:
        raise InputError(f"{hops} hops need 1 or {hops} values for {name}, but got {len(items)}")
    return items


def _read_step(value: Parameter) -> sympy.Expr:
    step = read_parameter(value, "the step")
    if not (step.is_Symbol or (step.is_number and step > 0)):
        raise InputError(f"the step is {quoted(value)}; it must be positive or a symbol")
    return step


def _read_speed(
    form: str, value: Parameter | Link, link: int, step: sympy.Expr | None
) -> sympy.Expr:
    if isinstance(value, Link):
        if step is not None:
            raise InputError(f"link {link} has matrices of its own, which a step cannot discretise")
        if value.continuous != (form == "rates"):
            has, place = ("rates", "rates") if value.continuous else ("probabilities", "erasures")
            raise InputError(f"the matrices of link {link} hold {has}; list it among the {place}")
        return value.speed
    noun = {"erasures": "erasure", "success": "success probability", "rates": "rate"}[form]
    what = f"the {noun} of link {link}"
    if form != "rates":
        number = read_probability(value, what)
        return 1 - number if form == "erasures" else number
    rate = read_rate(value, what)
    if step is None:
        return rate
    speed = sympy.expand(rate * step)
    if always_negative(1 - speed):
        raise InputError(f"{what} is {quoted(value)}; times the step it must be at most 1")
    return speed


def read_rules(hops: int, continuous: bool, blocking: object, update: object) -> Fields:
    """The rules and the order of update, which must suit one another and the kind of time."""
    order = SEQUENTIAL if update is None else _read_update(update, continuous)
    if blocking is None:
        return {"given_rules": None, "update": order}
    given = for_each_link(blocking, "blocking", hops)
    rules = [_read_rule(rule, link, continuous) for link, rule in enumerate(given, 1)]
    rules[-1] = WAIT  # The destination is never full.
    if not order.frees_room:
        _require_one_packet(rules, "the parallel update")
    if any(rule.holds for rule in rules):
        _require_one_packet(rules, "blocking after service")
    all_wait = all(rule == WAIT for rule in rules)
    return {"given_rules": None if all_wait else tuple(rules), "update": order}


def _read_update(value: object, continuous: bool) -> Update:
    name = value.name if isinstance(value, Update) else value
    update = NAMED_UPDATES[read_choice(name, "the update", NAMED_UPDATES)]
    if continuous and update != SEQUENTIAL:
        raise InputError(f"the update is {quoted(name)}, which needs discrete time: give a step")
    return update


def _read_rule(value: object, link: int, continuous: bool) -> Rule:
    what = f"the blocking rule of link {link}"
    value = WAIT if is_blank(value) else value
    rule = value if isinstance(value, Rule) else NAMED_RULES[read_choice(value, what, NAMED_RULES)]
    if NAMED_RULES.get(rule.name, rule) != rule:
        raise InputError(f"{what} is a new one, so it cannot be named {quoted(rule.name)}")
    if rule.holds and not continuous:
        raise InputError(
            f"the blocking rule is {quoted(rule.name)}, which needs continuous time: give rates "
            "and no step"
        )
    return rule


def _require_one_packet(rules: Sequence[Rule], job: str) -> None:
    """Else two links could claim the same packet."""
    for link, rule in enumerate(rules, 1):
        if not rule.one_packet:
            raise InputError(
                f"{job} needs rules that touch only the packet being sent, but the rule "
                f"{quoted(rule.name)} of link {link} does not promise one_packet"
            )


def _read_size(value: Parameter, relay: int) -> Size:
    what = f"the buffer of relay {relay}"
    size = None
    with suppress(InputError):  # The count's own message names the rule.
        size = read_parameter(value, what)
    if isinstance(size, sympy.Symbol):
        return size
    if size == 0:
        raise InputError(
            f"{what} is {quoted(value)}; it must be at least 1, since a size counts the packet in "
            "service.\nIf your sizes count only the waiting places, add 1 to each."
        )
    return read_count(value, what, most=MAX_BUFFER)
