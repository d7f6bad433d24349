"""Every piece of advice is read from its refusal and followed, and must get further."""

import dataclasses
import inspect
import re
from contextlib import suppress
from pathlib import Path

import pytest
from commands import COMMANDS, options_of

import symline
from symline import InputError, LimitError, Line
from symline.base import progress
from symline.base.flags import with_keywords
from symline.cli.options.line import LineOptions

SMALL = "--max-gigabytes 0.02"
REFUSALS = [
    "delivery-variance --rates 1 -m 1 --hops 31 --digits 4",
    f"delivery-variance -e 1/4 -m 5 --hops 5 {SMALL}",
    "stationary --rates 1 -m 1 --hops 31 --digits 4",
    "stationary --rates 1 -m 1 --hops 31 --exact",
    "stationary -e 1/4 -m 1 --hops 31",
    "stationary -e 1/4 -m 1 --hops 31 --burst 3",
    f"stationary -e 1/4 -m 5 --hops 6 --exact {SMALL}",
    "capacity -e 1/4 -m 5 --hops 8 --exact",
    "capacity -e 1/4 -m 5 --hops 16 --digits 12",
    "capacity -e 1/4 -m 2 --hops 30 --exact",
    "capacity --rates 1 -m 2 --hops 30 --digits 12",
    "capacity -e 1/3,1/2 -m 1e9 --exact",
    "capacity --rates 2,3 -m 1e9 --exact",
    "capacity -e 1/4 -m 1e8,1e8 --digits 5",
    "capacity -e e -m 9,9,9",
    "capacity -e e -m 2,n",
    "mean-delay --rates 1,2,3 -m 1e9,1e9",
    "mean-delay -e 1/4 -m 1 --hops 50 --digits 12",
    "bounds -e 1/4 -m 1 --hops 14 --exact",
    "bounds -e 1/2 -m 1,n",
    "occupancy -e 1/4 -m 1 --hops 40 --digits 9",
    "occupancy -e 1/2 -m 1,n",
    "sensitivity -e 1/4 -m 1 --hops 40 --exact",
    "sensitivity -e 1/4 -m 1 --hops 40 --digits 5",
    f"sensitivity --rates {'1,' * 13}1e9 -m 5 --hops 14 --digits 5",
    "delay --rates 1 -m 1,1 --method rbie",
    "transfer --packets 5 -e 1/4 -m 5 --hops 31",
    "delay -e 1/4 -m 5 --hops 31 --exact",
    "delay -e 1/4 -m 1 --hops 31 --burst 3 --blocking drop",
    "delay -e 1/4 -m 5 --hops 6 --exact --max-seconds 30",
    "delay -e 1/2 -m 1,n",
    "transient -e 1/4 -m 5 --hops 31",
    "transient --rates 1 -m 1,1 --erlang 2",
    "estimate --rates 1 -m 1,1",
    "matrix -e 1/4 -m 5 --hops 31",
    "export -e 1/4 -m 5 --hops 31",
    "series -e e -m 5 --hops 31",
    "simulate -e 1/2 -m 1e8 --epochs 1e4",
    "simulate -e 1/2 -m 1 --epochs 1e15",
    "two-hops -e 1/2 -m 1,1",
    "capacity --rates 1,2,3 --blocking after -m 0,0",
]

LINE_FLAGS = {"-e", "-m", "-p", *(f"--{x.name}" for x in dataclasses.fields(LineOptions))}
UNSET = object()

# Each phrase of advice, and the options that following it changes. None marks a switch.
WAYS = {
    r"--digits (\d+) in place of --exact": lambda n: {"--digits": n, "--exact": UNSET},
    r"--approximate in place of --exact": lambda: {"--approximate": None, "--exact": UNSET},
    r"leaving out --exact(?: and --digits)?": lambda: {"--exact": UNSET, "--digits": UNSET},
    r"--approximate": lambda: {"--approximate": None},
    r"symline family, with a symbol for one buffer": lambda: {"command": "family", "-m": "1,n"},
    r"add 1 to each": lambda: {"-m": "1,1"},
    r"symline ([a-z-]+)(?: (--\S+) (\w+))?": lambda name, *x: {"command": name, x[0]: x[1]},
    r"(--digits|--method|-m) (\w+)": lambda flag, value: {flag: value},
    r"a step \(--step\)": lambda: {"--step": "1/4"},
    r"a shorter table \(--upto\)": lambda: {"--upto": "3"},
    r"the moments with --times": lambda: {"--times": "1,2"},
    r"fewer --epochs": lambda: {"--epochs": "1000"},
    r"a wider --half-width": lambda: {"--half-width": "0.1", "--epochs": UNSET},
    r"a number for n": lambda: {"-m": "1,2"},
    r"a smaller line|smaller buffers": lambda: {"-m": "1", "--hops": "3", "shorten": None},
}


class Started(BaseException):
    """The work got under way, and would take longer than a test may."""


@pytest.fixture
def stop_once_started(monkeypatch):
    def update(self, task, done, total):
        if task not in self.outer:
            raise Started

    return lambda: monkeypatch.setattr(progress._Display, "update", update)


def followed(command, changes):
    name, rest = command.split(" ", 1)
    options = {flag: value or None for flag, value in re.findall(r"(-\S+)(?: ([^-\s]+))?", rest)}
    changes = {flag: value for flag, value in changes.items() if flag}
    if "command" in changes:
        name = changes.pop("command")
        options = {flag: value for flag, value in options.items() if flag in LINE_FLAGS}
    if changes.pop("shorten", UNSET) is None:
        options = {flag: value and value.split(",")[0] for flag, value in options.items()}
    kept = {flag: value for flag, value in (options | changes).items() if value is not UNSET}
    return " ".join([name, *(f"{flag} {value or ''}" for flag, value in kept.items())])


def ways_out(message):
    """The changes that the message advises, but for raising a limit."""
    advice = re.sub(r"raise --max-\w+ \(in Python, symline.limits\)", "", message)
    advice, ways = advice.removeprefix("symline: "), []
    for phrase, change in WAYS.items():
        ways += [change(*match.groups()) for match in re.finditer(phrase, advice)]
        advice = re.sub(phrase, "", advice)
    assert not re.search(r"\s--?[a-z]|symline ", advice), f"nothing follows: {advice}"
    return ways


@pytest.mark.parametrize("command", REFUSALS)
def test_advice_that_is_followed_gets_further(command, cli, stop_once_started):
    refusal = cli(command)
    assert refusal.status in (2, 3) and "(In Python," not in refusal.err
    ways = ways_out(refusal.err)
    assert ways
    stop_once_started()
    for changes in ways:
        try:
            outcome = cli(further := followed(command, changes))
        except Started:
            continue
        assert outcome.status == 0, f"{refusal.err}$ {further}\n{outcome.err}"


@pytest.mark.parametrize(
    "command",
    [
        f"stationary -e 1/4 -m 5 --hops 6 --exact {SMALL}",
        f"delivery-variance -e 1/4 -m 5 --hops 5 {SMALL}",
        "capacity -e e -m 9,9,9",
    ],
)
def test_the_limit_that_is_named_is_the_one_to_raise(command, cli, stop_once_started):
    message = cli(command).err
    need, flag = re.search(r"needs about ([\d,.]+).*raise (--max-\w+)", message, re.S).groups()
    stop_once_started()
    with suppress(Started):
        raised = followed(command, {flag: str(2 * float(need.replace(",", "")))})
        assert cli(raised).status == 0


def test_a_claim_that_lacked_time_is_proved_with_the_time_that_is_advised(cli):
    command = "verify reversal --rates a,b,c,d --blocking after -m 1,2,1"
    words = " ".join(cli(command).out.split())
    pattern = r"needs about ([\d.]+) s .* raise (--max-seconds).* gets 1/(\d+)"
    need, flag, parts = re.search(pattern, words).groups()
    assert "reversal: proved" in cli(f"{command} {flag} {2 * float(need) * int(parts)}").out


def test_python_users_are_told_the_keywords():
    line, any_size = Line("1/4", 5, hops=16), Line("1/2", "1,n")
    with pytest.raises(LimitError, match="--digits is digits=; --approximate is approximate=True"):
        symline.capacity(line, digits=12)
    with pytest.raises(InputError, match="--step is step=") as refusal:
        symline.estimate(Line(rates=1, buffers=[1]))
    assert "Python" not in refusal.value.cause
    with pytest.raises(InputError, match=r"buffers=\[5, 5\]$"):
        Line("1/4")
    with symline.limits(seconds=5):
        unproved = symline.prove("capacity(n,n) < capacity(n+1,n+1)", any_size)
    assert "--for is ranges=" in " ".join(str(unproved).split())
    assert with_keywords("there is no file '--force'") == "there is no file '--force'"


def test_every_flag_of_the_library_has_the_keyword_that_is_named_for_it():
    takers = [getattr(symline, name) for name in symline.__all__ if name.islower()]
    takers = [*filter(inspect.isfunction, takers), Line, symline.Result.render]
    keywords = {name for taker in takers for name in inspect.signature(taker).parameters}
    flags = {flag for name in COMMANDS for option in options_of(name) for flag in option.opts}
    files = [x for x in Path(symline.__file__).parent.rglob("*.py") if "cli" not in x.parts]
    used = flags & {flag for x in files for flag in re.findall(r"--[a-z-]+", x.read_text("utf-8"))}
    named = {word for flag in used for word in re.findall(r" is (\w+)=", with_keywords(flag))}
    assert len(named) > 15 and named - keywords <= {"certificate"}
