"""Extreme lines through every command, and arbitrary text through every parser."""

import io
import random
import re
from fractions import Fraction

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import symline
from symline import Line, SymlineError
from symline.chain import rules
from symline.proofs import signs
from symline.solvers.refinement import equations

ENDS = ["0", "0", "1", "1e-30", "1e-400", "0." + "9" * 30, "1e-9", "0.5", "0.5", "0.3", "1/3"]
RATES = ["0", "1", "1", "1e-30", "1e30", "2.5", "a"]
COMMANDS = [
    *("capacity", "capacity --digits 25", "capacity --form shortest", "mean-delay", "bounds"),
    *("stationary", "stationary --chain amc --digits 8", "occupancy", "matrix --blocks", "report"),
    *("estimate --upto 2", "estimate --method dbie", "estimate --iterations 2 --method dbie"),
    *(
        "delay --upto 4",
        "delay --method rbie --upto 4 --with-source",
        "delay --method dbie",
        "delay",
    ),
    *(
        "allocate --total 6",
        "allocate --total 5 --pareto --method exact",
        "allocate --min-capacity 0.2",
    ),
    *(
        "simulate --epochs 2000",
        "simulate --epochs 500 --field 4",
        "simulate --epochs 500 --chain amc",
    ),
    *("coded-capacity", "two-hops", "series --order 2", "series --at 1 --order 1", "sensitivity"),
    *("transient --epochs 3", "delivery-variance", "export --format c", "export --format prism"),
    *("export --format mtx", "export --form odds", "prove capacity<=1", "verify --max-seconds 3"),
]


def extreme_line(draw):
    buffers = draw.choice([[1], [2], [5], [1, 1], [2, 1], [2, 3], [1, 2, 1], ["n"]])
    option = draw.choice(["-e", "-e", "-e", "-p", "--rates"])
    pool = RATES if option == "--rates" else ENDS + ["x", "y"] * draw.randint(0, 1)
    links = [draw.choice(pool) for _ in range(len(buffers) + 1)]
    step = draw.choice(["", "--step 1e-31", "--step t"]) if option == "--rates" else ""
    return f"{option} {','.join(links)} -m {','.join(map(str, buffers))} {step}"


@pytest.mark.parametrize("command", COMMANDS)
def test_extreme_lines_get_an_answer_or_a_refusal(cli, command):
    draw = random.Random(command)
    for _ in range(4 if "verify" in command else 10):
        limit = "" if "--max-seconds" in command else "--max-seconds 5"
        for form in ("--json", ""):
            found = cli(f"{command} {(line := extreme_line(draw))} {limit} {form}")
            assert found.status in (0, 1, 2, 3), line
            if found.status > 1:
                assert found.err.splitlines()[-1].startswith(("symline: ", "Try", "This")), line
            elif form:
                assert found.json and not re.search(r"\b(nan|zoo)\b", found.out), line


@pytest.mark.parametrize("seed", range(40))
def test_extreme_lines_have_right_digits(seed):
    draw = random.Random(seed)
    buffers = draw.choice(
        [[30], [7, 8], [3, 4, 3], [20, 22]] if seed % 8 == 0 else [[30], [7, 8], [3, 4, 3]]
    )
    erasures = [Fraction(draw.choice(ENDS[:4] + ENDS[5:])) for _ in range(len(buffers) + 1)]
    line = Line(erasures, buffers)
    truth = (
        oracle.capacity(erasures, buffers)
        if line.state_count < 100
        else oracle.exact(symline.capacity(line, exact=True))
    )
    found = symline.capacity(line, digits=20)
    assert oracle.encloses(found, truth) and abs(Fraction(found.text) - truth) <= truth / 10**19


def refuses_or_returns(call, *arguments, **keywords):
    try:
        with symline.limits(seconds=2):
            return call(*arguments, **keywords)
    except SymlineError as error:
        assert 1 <= len(str(error).splitlines()) <= 2
        return None


def pieces(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=14).map("".join)


@given(
    pieces("0", "1", "5", ".", "/", "e", "-", ",", " ", "x", "nan"),
    pieces("1", "2", ",", ".", "0", "n"),
)
@settings(max_examples=300)
def test_any_text_as_a_line(links, buffers):
    line = refuses_or_returns(Line, links, buffers)
    assert line is None or all(0 <= e <= 1 for e in line.erasures if e.is_number)


@given(pieces("e1", "capacity", "1", "0", ".5", "+", "-", "*", "/", "**", "(", ")", "<", "=", "e9"))
@settings(max_examples=300)
def test_any_text_as_a_claim(text):
    found = refuses_or_returns(symline.prove, f"{text} <= 1", Line(buffers=[1]))
    assert found is None or (found.verdict == "refuted") == (found.witness is not None)


HEADS = [
    "",
    "erasures,buffers,capacity\n",
    "e1;e2;m1;rbie;se\n",
    '{"erasures": [0.5, 0.5], "buffers": 1, "PR": ',
]


@given(
    st.sampled_from(HEADS),
    pieces("0.5", "0,5", "1", " ", ",", ";", '"', "\n", "[", "]", "}", "%", "e9", "-"),
    st.binary(max_size=3),
)
@settings(max_examples=400)
def test_any_text_as_a_file(head, text, junk):
    found = refuses_or_returns(symline.check, io.BytesIO((head + text).encode() + junk))
    for row in found.rows if found else ():
        assert (row.status == "error") == (row.reference is None)


@given(pieces("1", "2", "0.1", ":", ",", "-", "/", "e9"))
def test_any_text_as_a_grid(text):
    found = refuses_or_returns(symline.grid, {"x": text}, erasures="x", buffers=1)
    assert found is None or next(iter(found)).is_numeric


@given(
    st.binary(max_size=30)
    | pieces(
        '{"format": "symline-certificate", "version": 1, ',
        '"symbols": [], ',
        '"relations": ',
        "[",
        "]",
        "{",
        "}",
    ).map(str.encode)
)
def test_any_bytes_as_a_certificate(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "certificate.json"
    path.write_bytes(data)
    found = refuses_or_returns(symline.check_certificate, path)
    assert found is None or not found.valid


def test_the_oracle_notices_a_broken_update_rule(monkeypatch):
    erasures = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 4)]
    monkeypatch.setattr(rules, "_admit", lambda room, first: (first + (first < room - 1),))
    assert oracle.exact(symline.capacity(Line(erasures, [2, 2]))) != oracle.capacity(
        erasures, [2, 2]
    )


def test_the_oracle_notices_a_certificate_that_claims_too_much(monkeypatch):
    line, size = Line("1/2", [2000]), equations._Refinement.residual_size
    monkeypatch.setattr("symline.measures.shortcuts._LONG_BUFFER", 10**4)  # No doubling instead.
    monkeypatch.setattr(
        equations._Refinement, "residual_size", property(lambda x: size.fget(x) / 10**60)
    )
    assert not oracle.encloses(symline.capacity(line, digits=30), Fraction(2000, 4001))


def test_the_checker_notices_a_wrong_verdict(monkeypatch, tmp_path):
    monkeypatch.setattr(signs, "_common_sign", lambda array: 1)
    symline.prove("x > 1/2").save(tmp_path / "proof.json")
    assert not symline.check_certificate(tmp_path / "proof.json").valid
