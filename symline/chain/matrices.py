"""The transition matrix and its blocks, in SymPy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from symline.chain.exact import ScaledChain
from symline.chain.floats import sparse_cost, sparse_matrix
from symline.chain.model import Chain, State
from symline.chain.rules import build_chain
from symline.core.budget import Cost, magnitude, require
from symline.core.errors import InputError
from symline.core.line import Line
from symline.core.numbers import Whole
from symline.core.ratio import factored, sympify_text
from symline.core.results import Block, Grid, Result

Entries = dict[tuple[int, int], sympy.Expr]


def transition_entries(chain: Chain) -> Entries:
    """The non-zero entries of P, or of the generator, by (from, to)."""
    count = magnitude(chain.size) * chain.row_entries
    effort = 1e-5 * count * (len(chain.moves) if chain.symbols else 1)
    require(Cost(effort, 400 * count), f"the exact matrix of {chain}", "a smaller line")
    scaled = ScaledChain.of(chain)
    scale = scaled.scale

    def expression(x: Whole) -> sympy.Expr:
        return sympy.Integer(x) if isinstance(x, int) else factored(x, chain.symbols)

    # Few entries differ, and SymPy is slow to build each one.
    known: dict[str, sympy.Expr] = {}

    def convert(weight: Whole) -> sympy.Expr:
        if not chain.symbols:
            return sympy.Rational(weight, scale)
        if (key := str(weight)) not in known:
            known[key] = expression(weight) / expression(scale)
        return known[key]

    entries: Entries = {}
    for i, row in enumerate(scaled.flows(range(chain.size))):
        row[i] = (0 if chain.continuous else scale) - sum(row.values())
        entries |= {(i, j): convert(row[j]) for j in sorted(row) if row[j] != 0}
    return entries


@dataclass(frozen=True)
class Level:
    """The transitions out of the states in which the last relay holds `occupancy` packets."""

    occupancy: int
    down: sympy.Matrix | None
    """Γ⁻; None at the empty level."""
    within: sympy.Matrix
    """Ω."""
    up: sympy.Matrix | None
    """Γ⁺; None at the full level."""


@dataclass(frozen=True, repr=False)
class TransitionMatrix(Result):
    """P, or the generator in continuous time; row = from, first relay fastest."""

    _chain: Chain
    _show_blocks: bool = False
    kind: str = "exact"

    @cached_property
    def states(self) -> list[State]:
        return self._chain.states()

    @cached_property
    def _entries(self) -> Entries:
        return transition_entries(self._chain)

    @cached_property
    def matrix(self) -> sympy.ImmutableSparseMatrix:
        return sympy.ImmutableSparseMatrix(self._chain.size, self._chain.size, self._entries)

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        """The blocks Γ⁻, Ω and Γ⁺ at each occupancy of the last relay."""
        count = self._chain.shape[-1]
        width = self._chain.size // count
        parts: dict[tuple[int, int], Entries] = {}
        for (i, j), entry in self._entries.items():
            parts.setdefault((i // width, j // width), {})[i % width, j % width] = entry

        def block(row: int, column: int) -> sympy.Matrix | None:
            entries = parts.get((row, column), {})
            inside = 0 <= column < count
            return sympy.ImmutableSparseMatrix(width, width, entries) if inside else None

        return tuple(Level(k, block(k, k - 1), block(k, k), block(k, k + 1)) for k in range(count))

    def sparse(self) -> Any:
        """The same matrix in floats, as a SciPy CSR array."""
        from scipy.sparse import diags_array

        if self._chain.symbols:
            raise InputError(f"floats need numbers, but {self._chain.symbols[0]} is a symbol")
        require(sparse_cost(self._chain), f"the matrix of {self._chain}", "a smaller line")
        floats = sparse_matrix(self._chain)
        return floats - diags_array(floats.sum(axis=1)) if self._chain.continuous else floats

    def _named_blocks(self) -> Iterator[tuple[str, sympy.Matrix]]:
        for level in self.levels:
            for name, block in (
                ("Gamma-", level.down),
                ("Omega", level.within),
                ("Gamma+", level.up),
            ):
                if block is not None:
                    yield f"{name}[{level.occupancy}]", block

    def blocks(self) -> Iterator[Block]:
        what = "Rates" if self._chain.continuous else "Probabilities"
        whole = "Q" if self._chain.continuous else "P"
        parts = list(self._named_blocks()) if self._show_blocks else [(whole, self.matrix)]
        yield f"{what} of the transitions among {self._chain} (exact)."
        labels = [state_label(s[:-1] if self._show_blocks else s) for s in self.states]
        for name, part in parts:
            yield Grid(name, part, labels[: part.rows])

    def to_json(self) -> dict[str, Any]:
        cells = magnitude(self._chain.size) ** 2
        require(Cost(2e-7 * cells, 30 * cells), f"writing {self._chain} densely", "symline export")
        fields = {"states": [list(s) for s in self.states], "matrix": _rows(self.matrix)}
        if self._show_blocks:
            fields["blocks"] = [
                {"level": level.occupancy}
                | {name: _rows(getattr(level, name)) for name in ("down", "within", "up")}
                for level in self.levels
            ]
        return fields | {"kind": self.kind}


def _rows(matrix: sympy.Matrix | None) -> Any:
    if matrix is None:
        return None
    rows = [["0"] * matrix.cols for _ in range(matrix.rows)]
    entries = matrix.todok()
    texts = {entry: sympify_text(entry) for entry in set(entries.values())}
    for (i, j), entry in entries.items():
        rows[i][j] = texts[entry]
    return rows


def state_label(state: State) -> str:
    return "(" + ",".join(map(str, state)) + ")"


def matrix(line: Line, *, chain: str = "emc", blocks: bool = False) -> TransitionMatrix:
    """The transition matrix. With `blocks`, it prints as its blocks Γ⁻, Ω and Γ⁺.

    >>> matrix(Line(erasures="1/2", buffers=[1])).matrix.tolist()
    [[1/2, 1/2], [1/4, 3/4]]
    """
    return TransitionMatrix(build_chain(line, chain), blocks)
