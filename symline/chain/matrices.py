"""The transition matrix and its blocks, in SymPy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy

from symline.algebra.numbers import Whole
from symline.algebra.ratio import factored
from symline.base.budget import Cost, magnitude, require
from symline.base.errors import InputError
from symline.chain.classes import listed_states
from symline.chain.exact import ScaledChain
from symline.chain.floats import sparse_cost, sparse_matrix
from symline.chain.model import Chain, State
from symline.chain.rules import build_chain
from symline.model.line import Line, takes_line
from symline.values.results import Block, Grid, Result, jsonable

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Entries = dict[tuple[int, int], sympy.Expr]

_BLOCKS_NEED = "the paper's blocks assume memoryless links and blocking before service"


def listed(chain: Chain) -> list[State]:
    """The states that users see, in order."""
    entries = magnitude(chain.size) * (len(chain.shape) + 8)
    require(Cost(2e-8 * entries, 8 * entries), f"listing {chain}", "a smaller line")
    states = chain.states()
    return [states[i] for i in listed_states(chain)] if chain.has_gaps else states


def transition_entries(chain: Chain) -> Entries:
    """The non-zero entries of P, or of the generator, by (from, to) among the listed states."""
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
    for i, row in enumerate(scaled.flows(listed_states(chain).tolist())):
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
    """The transition matrix P, or the generator in continuous time, from `matrix`.

    Attributes
    ----------
    states
        The states in order, with the first relay counting fastest.
    matrix
        A SymPy matrix. Entry [i, j] is for a step from state i to state j.
    kind
        Always "exact".

    Examples
    --------
    >>> matrix(Line("1/2", [1, 1])).states
    [(0, 0), (1, 0), (0, 1), (1, 1)]
    """

    _chain: Chain
    _show_blocks: bool = False
    kind: str = "exact"

    @cached_property
    def states(self) -> list[State]:
        return listed(self._chain)

    @cached_property
    def _entries(self) -> Entries:
        return transition_entries(self._chain)

    @cached_property
    def matrix(self) -> sympy.ImmutableSparseMatrix:
        entries = self._entries
        return sympy.ImmutableSparseMatrix(len(self.states), len(self.states), entries)

    @cached_property
    def levels(self) -> tuple[Level, ...]:
        """The blocks Γ⁻, Ω and Γ⁺ at each occupancy of the last relay."""
        if self._chain.has_gaps:
            raise InputError(_BLOCKS_NEED)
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

    def sparse(self) -> "csr_array":
        """The same matrix in floats, as a SciPy CSR array."""
        from scipy.sparse import diags_array

        if self._chain.symbols:
            raise InputError(f"floats need numbers, but {self._chain.symbols[0]} is a symbol")
        require(sparse_cost(self._chain), f"the matrix of {self._chain}", "a smaller line")
        floats = sparse_matrix(self._chain)
        if self._chain.has_gaps:
            kept = listed_states(self._chain)
            floats = floats[kept][:, kept]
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
        cells = magnitude(self._chain.visited) ** 2
        require(Cost(2e-7 * cells, 30 * cells), f"writing {self._chain} densely", "symline export")
        fields: dict[str, Any] = {
            "states": [list(s) for s in self.states],
            "matrix": jsonable(self.matrix),
        }
        if self._show_blocks:
            fields["blocks"] = [
                {"level": level.occupancy}
                | {name: jsonable(getattr(level, name)) for name in ("down", "within", "up")}
                for level in self.levels
            ]
        return fields | {"kind": self.kind}


def state_label(state: State) -> str:
    return "(" + ",".join(map(str, state)) + ")"


@takes_line
def matrix(line: Line, *, chain: str = "emc", blocks: bool = False) -> TransitionMatrix:
    """The transition matrix, or in continuous time the generator.

    A state lists the relays' occupancies. A link with memory adds its phase, between its sender
    and its receiver, and then only the states that can occur are listed.

    Parameters
    ----------
    line : Line
        The links and the buffer sizes.
    chain : {"emc", "amc"}
        The exact chain, or the one in which a full relay drops packets.
    blocks : bool
        Print it as the paper's blocks Γ⁻, Ω and Γ⁺, by the occupancy of the last relay.

    Returns
    -------
    TransitionMatrix
        With `states`, the SymPy `matrix`, its `levels`, and `sparse()` for SciPy.

    Raises
    ------
    InputError
        For blocks of a line with memory.

    Examples
    --------
    >>> matrix(Line(erasures="1/2", buffers=[1])).matrix.tolist()
    [[1/2, 1/2], [1/4, 3/4]]
    """
    if blocks:
        line.require_memoryless("the split into blocks")
    return TransitionMatrix(build_chain(line, chain), blocks)
