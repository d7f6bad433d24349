from fractions import Fraction

import symline
from symline.paper import figures, measurements


def test_reproduce_tells_what_holds_from_what_does_not(tmp_path, monkeypatch):
    monkeypatch.setattr(measurements, "_TRUE_DIGITS", 2)
    monkeypatch.setattr(measurements, "_LAW_DIGITS", 2)
    # Two points of each curve are enough here; the longer lines take a minute.
    curves = figures._capacities
    monkeypatch.setattr(figures, "_capacities", lambda places, lines: curves(places[:2], lines[:2]))
    found = symline.reproduce(tmp_path)
    numbers = {x.quantity: x for x in found.numbers}
    assert all(
        x.reproduced for name, x in numbers.items() if "4 hops: RbIE" in name or "slots" in name
    )
    for name, value in (
        ("4 hops: DbIE capacity", "0.43508499"),
        ("8 hops, m=10: RbIE capacity", "0.714414"),
    ):
        assert (
            not numbers[name].reproduced
            and abs(Fraction(numbers[name].computed) - Fraction(value)) < 1e-6
        )
    assert [x.buffer for x in found.tails] == [5, 5, 10, 10, 15, 15]
    assert all(float(x.rbie) > 1.3 * float(x.true) > 0 for x in found.tails[::2])
    assert len(list(tmp_path.glob("*.png"))) == len(found.figures) == 9
