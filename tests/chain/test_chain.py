import numpy as np
import oracle
import pytest
import sympy

import symline
from symline import Line
from symline.chain.classes import recurrent_classes
from symline.chain.floats import Stepper
from symline.chain.rules import build_chain


@pytest.mark.parametrize("chain", ["emc", "amc"])
@pytest.mark.parametrize("seed", range(8))
def test_matrices_match_enumeration(seed, chain):
    erasures, buffers = oracle.random_line(seed, degenerate=seed % 2)
    found = symline.matrix(Line(erasures, buffers), chain=chain)
    expected = oracle.matrix(erasures, buffers, chain)
    assert found.states == oracle.states(buffers)
    assert found.matrix == sympy.Matrix(expected)
    assert np.allclose(found.sparse().toarray(), np.array(expected, dtype=float), atol=1e-15)


def test_symbolic_matrix_matches_enumeration():
    line = Line("a,1/3,b,a", [2, 1, 1])
    expected = sympy.Matrix(oracle.matrix(line.erasures, line.buffers))
    assert (symline.matrix(line).matrix - expected).expand().is_zero_matrix


def test_generator_is_the_limit_of_small_steps():
    step = sympy.Symbol("t")
    discrete = symline.matrix(Line(rates="a,2,c", step=step, buffers=[2, 1])).matrix
    generator = symline.matrix(Line(rates="a,2,c", buffers=[2, 1])).matrix
    assert (discrete.diff(step).subs(step, 0) - generator).expand().is_zero_matrix


@pytest.mark.parametrize("left", [False, True])
@pytest.mark.parametrize("chain", ["emc", "amc"])
@pytest.mark.parametrize("form", ["erasures", "rates"])
def test_matrix_free_operator_matches_the_matrix(form, chain, left):
    line = Line(**{form: "0.1,0.2,0.3,0.4,0.5,0.6"}, buffers=[6, 5, 2, 3, 1])
    stepper = Stepper(build_chain(line, chain), left=left)
    matrix = symline.matrix(line, chain=chain).sparse().toarray()
    matrix = np.eye(len(matrix)) + matrix / stepper.pace if line.continuous else matrix
    vector = np.random.default_rng(1).random(len(matrix))
    matrix = matrix.T if left else matrix
    assert np.allclose(stepper(vector, 2), matrix @ (matrix @ vector), rtol=1e-13)


def test_blocks_tile_the_matrix():
    found = symline.matrix(Line(buffers=[1, 2]))
    middle = found.levels[1]
    assert sympy.Matrix.hstack(middle.down, middle.within, middle.up) == found.matrix[2:4, :]
    assert found.levels[0].down is None and found.levels[2].up is None


def test_level_matrices_link_the_levels_only_when_transposed():
    erasures, buffers = oracle.random_line(0)[0][:1] * 3, [2, 2]
    law = sympy.Matrix(list(oracle.law(erasures, buffers).values()))
    line = Line(erasures, buffers)
    assert [h * law[:3, :] for h in symline.level_matrices(line)] == [
        law[k : k + 3, :] for k in (0, 3, 6)
    ]
    assert symline.level_matrices(line, as_printed=True)[1] * law[:3, :] != law[3:6, :]


def test_norm_bound_is_loose_but_holds():
    line = Line("1/2,1/3,1/4", [2, 2])
    assert round(float(symline.norm_bound(line)), 3) == 0.745
    assert symline.norm_bound(line).value > symline.capacity(line).value


def test_state_graph_carries_probabilities():
    graph = symline.state_graph(Line(buffers=[1]))
    e1, e2 = sympy.symbols("e1 e2")
    assert graph[(1,)][(0,)]["probability"].expand() == (e1 * (1 - e2)).expand()
    found = symline.structure(Line(buffers=[2, 2]))
    assert found.irreducible and found.period == 1


@pytest.mark.parametrize("chain", ["emc", "amc"])
@pytest.mark.parametrize("seed", range(12))
def test_layered_search_finds_the_graphs_classes(seed, chain):
    line = Line(*oracle.random_line(seed, degenerate=True))
    model = build_chain(line, chain)
    found = tuple(tuple(map(model.state, states)) for states in recurrent_classes(model).all)
    assert found == symline.structure(line, chain=chain).recurrent_classes
