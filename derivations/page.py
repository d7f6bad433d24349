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


def with_successes(matrix):
    """A transition matrix in e_i and p_i = 1 - e_i, so that it fits the page."""

    def entry(x):
        if not x.free_symbols:
            return x
        e = min(x.free_symbols, key=str)
        lost, sent = (entry(sympy.expand(x.subs(e, outcome))) for outcome in (1, 0))
        return sympy.expand(e * lost + sympy.Symbol(f"p{e.name[1:]}") * sent)

    short = matrix.applyfunc(entry)
    meaning = {f"p{e.name[1:]}": 1 - e for e in matrix.free_symbols}
    assert (short.subs(meaning) - matrix).expand().is_zero_matrix
    return short


def table(headers, rows):
    cells = [[x if isinstance(x, str) else f"${sympy.latex(x)}$" for x in row] for row in rows]
    print(
        "\n"
        + "\n".join(f"| {' | '.join(row)} |" for row in (headers, ["---"] * len(headers), *cells))
    )
