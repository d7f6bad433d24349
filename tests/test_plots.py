import csv

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import symline
from symline import InputError, Line, Value
from symline.paper.drawing import Curve, Panel, Panels, Point, write


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    plt.close("all")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def equal_links(e, n):
    return n * (1 - e) / (n + e)


@pytest.fixture(scope="module")
def table():
    lines = symline.grid({"e": "1/2,1/4,1/3", "n": "1:9"}, erasures="e", buffers="n")
    return symline.sweep(lines, quantities="capacity,lower_bound,mean_delay", digits=8)


def test_plot_draws_on_given_axes_or_returns_its_own(tmp_path):
    law, mine = symline.delay(Line("1/2", [1]), upto=3), Figure().subplots()
    assert symline.plot(law, ax=mine) is mine and not plt.get_fignums()
    assert list(mine.lines[0].get_ydata()) == [0, 0.5, 0.25, 0.125]
    assert all(tick == round(tick) for tick in mine.get_xticks())
    assert symline.plot(law, tmp_path / "a.pdf") is None and not plt.get_fignums()
    assert b"/Type3" not in (tmp_path / "a.pdf").read_bytes()
    assert symline.plot(law).figure is plt.gcf()


def test_a_formula_in_one_symbol_is_a_curve():
    [curve] = symline.plot(symline.capacity(Line("e", [2]))).lines
    x, y = map(np.array, curve.get_data())
    assert 0 < x[0] < 0.01 < 0.99 < x[-1] < 1 and y == pytest.approx(equal_links(x, 2))
    [sizes] = symline.plot(symline.capacity(Line("1/2", "n"))).lines
    assert list(sizes.get_xdata()) == list(range(1, 21)) and sizes.get_ydata()[1] == 0.4


def test_a_formula_in_two_symbols_is_a_family():
    formula = symline.capacity(Line("e", "n"))
    axes = symline.plot(formula, x="n", over={"n": (2, 4), "e": ["1/4", 0.5]})
    assert legend(axes) == ["e = 0.25", "e = 0.5"] and axes.get_xlabel() == "n"
    assert axes.lines[1].get_ydata() == pytest.approx(equal_links(0.5, np.arange(2, 5)))
    three = symline.capacity(Line(buffers=[1, 1]))
    assert symline.plot(three, over={"e3": 0.5}).get_title() == "e3 = 0.5"


def test_a_sweep_has_a_panel_for_each_unit(table):
    panels = symline.plot(table)
    assert [axes.get_ylabel() for axes in panels] == ["capacity", "mean delay"]
    assert legend(panels[0]) == ["capacity", "lower bound"] and len(panels[0].lines) == 18
    assert panels[0].figure.axes[-1].get_ylabel() == "n"  # The colour bar.
    assert list(panels[0].lines[1].get_xdata()) == [1 / 4, 1 / 3, 1 / 2]
    assert panels[0].lines[1].get_ydata()[2] == 0.4


def test_a_sweep_takes_any_x_axis(table):
    first, *_ = symline.plot(table, x="n", ax=Figure().subplots(1, 3))
    assert legend(first) == ["e = 0.5", "e = 0.25", "e = 0.333333"]
    assert first.lines[0].get_ydata() == pytest.approx(equal_links(0.5, np.arange(1, 10)))
    assert symline.plot(table, x="mean_delay").get_xlabel() == "mean delay"


def test_many_relays_give_a_profile():
    found = symline.occupancy(Line(rates=1, buffers=1, hops=7))
    [profile] = symline.plot(found).lines
    assert profile.get_ydata() == pytest.approx([float(x) for x in found.mean_occupancy])
    # Derrida, Evans, Hakim and Pasquier: the last density is the current, (L + 2)/(4L + 2).
    assert found.mean_occupancy[-1] == Value.exact(8) / 26 and found.total == 3


def test_a_front_names_its_points_and_greek_is_typeset():
    front = symline.pareto_front([0.5, 0.4, 0.5], total=4, method="exact")
    names = {x.get_text(): x.xy[1] for x in symline.plot(front).texts}
    assert names["2,2"] == pytest.approx(111 / 284)
    axes = symline.plot(symline.capacity(Line(rates="alpha,lambda2", buffers=1)))
    assert axes.get_xlabel() == "α" and legend(axes)[0] == "λ₂ = 0.1"


def test_a_label_is_only_text(tmp_path):
    rows = [{"label": x, "erasures": 0.5, "buffers": 1} for x in (r"$\broken{$", "e=0.1 n=2")]
    axes = symline.plot(symline.sweep(rows))
    axes.figure.canvas.draw()
    assert axes.get_xlabel() == "label" and len(axes.lines) == 1


def test_the_command_chooses_the_x_axis(cli, tmp_path):
    command = f"sweep -e x -m n --grid x=0.1,0.2 --grid n=1,2 --plot {tmp_path}/a.svg --x-axis"
    assert cli(f"{command} y").status == 2 and not (tmp_path / "a.svg").exists()
    assert cli(f"{command} n").status == 0 and "x = 0.2" in (tmp_path / "a.svg").read_text()


def test_what_cannot_be_drawn_says_why(table):
    formula = symline.capacity(Line(buffers=[1, 1]))
    for result, options, words in [
        (formula, {}, "can vary two symbols"),
        (formula, {"x": "y"}, "no symbol 'y'"),
        (Value.exact(1), {}, "one number"),
        (table, {"x": "y"}, "must be one of e, n"),
        (table, {"ax": Figure().subplots()}, "2 panels, but ax has 1"),
        ("capacity", {}, "no picture for a str"),
    ]:
        with pytest.raises(InputError, match=words):
            symline.plot(result, **options)


def test_a_figure_of_the_paper_marks_what_was_simulated(tmp_path):
    points = [Point(1, Value.exact(1) / 3), Point(2, 0.4, simulated=True)]
    figure = Panels([Panel("ε = 0.5", "m", "capacity", [Curve("true", points, 0, marker="o")])])
    simulated, computed = figure.draw().lines
    assert computed.get_markerfacecolor() != simulated.get_markerfacecolor() == "none"
    write(figure, tmp_path / "f")
    assert sorted(x.name for x in tmp_path.iterdir()) == ["f.csv", "f.pdf", "f.png"]
    rows = csv.DictReader((tmp_path / "f.csv").read_text("utf-8").splitlines())
    assert [(x["x"], x["y"], x["kind"], x["error"]) for x in rows] == [
        ("1", "1/3", "exact", ""),
        ("2", "0.4", "simulated", ""),
    ]
