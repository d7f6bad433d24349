"""Typesets a derivation. Each script prints Markdown; store it with `python x.py > x.md`."""

import inspect

import sympy


def title(text):
    print(f"# {text}")


def say(text):
    print("\n" + inspect.cleandoc(text))


def show(name, value):
    """An equation: LaTeX on the left, and anything that SymPy can typeset on the right."""
    formula = getattr(value, "factored", getattr(value, "value", value))
    print(f"\n$$\n{name} = {sympy.latex(formula)}\n$$")


def table(headers, rows):
    cells = [[x if isinstance(x, str) else f"${sympy.latex(x)}$" for x in row] for row in rows]
    print(
        "\n"
        + "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *cells))
    )
