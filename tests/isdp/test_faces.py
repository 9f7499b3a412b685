"""The faces of nodes, the bounds on them, and branching on orbits, against enumeration."""

import itertools

import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.cuts.bound import lower_bound
from cgclosure.floating.faces import complement
from cgclosure.floating.form import FloatBox
from cgclosure.isdp import strategy
from cgclosure.isdp.engines import faces
from cgclosure.isdp.model.floats import FloatModel
from cgclosure.isdp.rewrites.standard import standard
from cgclosure.isdp.rewrites.symmetry import Symmetries
from cgclosure.problem import model_of
from tests.support import seeds


def program_of(problem):
    return FloatModel(standard(model_of(problem)).model)


def feasible(program, box):
    """All integer points of the box that keep the one block and the rows."""
    form, (n, span) = program.form, program.form.cones.blocks[0]
    xs = np.array(list(itertools.product(*(range(int(a), int(b) + 1) for a, b in zip(*box, strict=True)))))
    values = xs @ form.matrix.T + form.constant
    is_kept = np.linalg.eigvalsh(values[:, span].reshape(-1, n, n))[:, 0] > -1e-9
    is_kept &= (np.abs(values[:, form.cones.equations]) < 1e-9).all(axis=1)
    return xs[is_kept & (values[:, form.cones.inequalities] > -1e-9).all(axis=1)]


def unequal_diagonal(random):
    """Entries of halves beside the diagonal (1, 1, 4, 4), so that proportional rows need not be equal."""
    pairs, matrices = itertools.combinations(range(4), 2), np.zeros((6, 4, 4))
    for k, (i, j) in enumerate(pairs):
        matrices[k, [i, j], [j, i]] = random.choice([-1, 1]) * [0.5, 1, 2][(i > 1) + (j > 1)]
    return cg.Problem(random.integers(-5, 6, 6), [(np.diag([1, 1, 4, 4]), matrices)], lower=-2, upper=2)


PROBLEMS = [
    unequal_diagonal,
    lambda random: cg.models.generate("max_k_cut", 5, int(random.integers(99))),
    lambda random: cg.models.generate("bisection", 6, int(random.integers(99))),
    lambda random: cg.models.binary_quadratic(random.integers(-9, 9, (4, 4)), A_eq=[[2, 1, 1, 3]], b_eq=[3]),
]


@pytest.mark.parametrize("seed", range(40))
def test_a_face_holds_the_points_of_its_box_and_bounds_them(seed):
    random = np.random.default_rng(seed)
    program = program_of(PROBLEMS[seed % 4](random))
    form, (block,), box = program.form, program.entry_blocks, FloatBox(*np.array(program.box))
    chosen = random.choice(len(box.lower), 3 + (seed % 4 == 2), replace=False)
    box.lower[chosen] = box.upper[chosen] = np.where(random.random(len(chosen)) < 0.5, *np.array(box)[:, chosen])
    xs, tight = feasible(program, box), faces.tighten(block, box)
    assert np.array_equal(xs, xs[:0] if tight is None else feasible(program, tight))
    if len(xs) and (face := faces.Faces(program, program.box).of(tight)):
        assert not any((block.at(x) @ face.kernels[0]).any() for x in xs)
        basis, z = complement(face.kernels[0]), random.normal(size=form.cones.size)
        matrix = z[: block.order**2].reshape(block.order, -1)
        matrix += matrix.T
        matrix += basis @ basis.T * (0.1 - np.linalg.eigvalsh(basis.T @ matrix @ basis)[0])
        z[form.cones.inequalities] **= 2
        residual = form.costs - form.adjoint @ z
        plain = np.minimum(residual * tight.lower, residual * tight.upper).sum() - z @ form.constant + form.offset
        assert plain - 1e-9 < lower_bound(form, z, tight, face=face).value < plain <= min(map(form.value, xs)) + 1e-9
        assert lower_bound(form, -z, tight, face=face).value <= min(map(form.value, xs))


def test_fixed_entries_spread_along_proportional_rows():
    program = program_of(cg.models.generate("max_cut", 4))
    box = FloatBox(np.array([1.0, 0, 0, 1, 0, 0]), np.array([1.0, 1, 1, 1, 1, 0]))  # the path 0, 1, 2, 3
    assert np.array(faces.tighten(program.entry_blocks[0], box)).tolist() == [[1, 0, 0, 1, 1, 0]] * 2
    box.lower[2] = 1
    assert faces.tighten(program.entry_blocks[0], box) is None


def kernel_of(problem):
    program = program_of(problem)
    face = faces.Faces(program, program.box).of(program.box)
    return None if face is None else (face.kernels[0] / face.kernels[0][0]).T.tolist()


def test_equations_give_a_face_for_the_whole_tree():
    cut, pairs = cg.models.generate("max_cut", 6), np.array(list(itertools.combinations(range(6), 2)))
    assert kernel_of(cg.models.generate("bisection", 6)) == [[1] * 6]
    assert kernel_of(cut & cg.Problem([0] * 15, A_eq=[[1] * 15], b_eq=[9])) == [[1] * 6]
    assert kernel_of(cut & cg.Problem([0] * 15, A_eq=[[1] * 15], b_eq=[8])) is None
    assert kernel_of(cut & cg.Problem([0] * 15, A_eq=[(pairs[:, 0] == 0) * 1], b_eq=[3])) is None
    assert kernel_of(cg.models.generate("bisection", 7)) is None
    assert kernel_of(cg.models.binary_quadratic(np.eye(3), A_eq=[[2, 4, 6]], b_eq=[4])) == [[1, -0.5, -1, -1.5]]


def test_a_guess_that_the_equations_do_not_force_is_refused():
    program = program_of(cg.models.generate("bisection", 6))
    found, (block,) = faces.Faces(program, program.box), program.entry_blocks
    assert found._vanishes(block, np.ones(6)) and not found._vanishes(block, np.array([1.0, 1, 1, 1, 1, -1]))


def best_assignment(a, b):
    ps = np.array(list(itertools.permutations(range(len(a)))))
    return (a * b[ps[:, :, None], ps[:, None, :]]).sum(axis=(1, 2)).min()


@pytest.mark.parametrize("seed", seeds(24))
def test_assignments_agree_with_enumeration(seed, first_order, monkeypatch):
    """With asymmetric data, and on a grid, which has symmetries. Without the heuristic, the tree has to find the optimum."""
    random, grid = np.random.default_rng(seed), np.array(list(itertools.product(range(2), range(3))))
    a = random.integers(-3, 9, (6, 6)) * (random.random((6, 6)) < 0.6)
    b = np.abs(grid[:, None] - grid).sum(axis=2) if seed % 2 else random.integers(0, 10**4, (6, 6))
    if seed % 3:
        monkeypatch.setattr(strategy.Assignments, "_offer", lambda *_: None)
    result = cg.solve(cg.models.quadratic_assignment(a, b))
    assert first_order and (result.status, result.objective, result.exact) == ("optimal", best_assignment(a, b), True)


def test_the_first_assignment_is_a_good_one(first_order):
    a, b = np.random.default_rng(0).integers(0, 50, (2, 7, 7))
    values = []
    cg.solve(cg.models.quadratic_assignment(a, b), on_solution=lambda _, value: values.append(value))
    assert values[0] == best_assignment(a, b)


@pytest.mark.parametrize("seed", seeds(16))
def test_branching_on_orbits_keeps_an_optimum(seed, first_order, monkeypatch):
    """Circulant graphs. With neither cuts nor a heuristic, an optimum that is lost is missed."""
    random, orbits, orbit = np.random.default_rng(seed), [], Symmetries.orbit
    graph = nx.circulant_graph(27 + seed % 4, random.choice(np.arange(1, 13), 3, replace=False).tolist())
    monkeypatch.setattr(Symmetries, "orbit", lambda *arguments: orbits.append(orbit(*arguments)) or orbits[-1])
    monkeypatch.setattr(strategy, "integer_blocks", lambda *_, **__: [])
    monkeypatch.setattr(strategy.Products, "of", lambda *_: None)
    assert cg.solve(cg.models.stable_set(graph)).objective == nx.max_weight_clique(nx.complement(graph), None)[1]
    assert len(orbits[0]) == len(graph)


def test_an_orbit_keeps_the_box():
    program = program_of(cg.models.stable_set(nx.cycle_graph(8)))
    symmetries, box = Symmetries.of(program.model), FloatBox(*np.array(program.box))
    box.upper[0] = 0
    assert sorted(symmetries.orbit(2, box)) == [2, 6]
    box.lower[3] = 1
    assert symmetries.orbit(2, box) == [2]


@pytest.mark.parametrize("seed", seeds(12))
def test_a_block_that_vanishes_beside_one_that_does_not(seed, first_order, monkeypatch):
    """The last three variables fill a block of their own. A row makes its diagonal zero where the first pair is apart."""
    cut, small = model_of(cg.models.generate("max_k_cut", 9, seed)), np.zeros((39, 3, 3), int)
    small[36], small[37], small[38] = -np.diag([1, 1, 0]), -np.diag([0, 0, 1]), np.eye(3, dtype=int) - 1
    costs, rows = (
        [cut.objective.get(j, 1) for j in range(36)],
        np.eye(39, dtype=int)[[36, 37]] + np.eye(39, dtype=int)[0],
    )
    blocks = [cut.blocks[0], (0 * small[0], small)]
    both = cg.Problem([*costs, 1, 1, 1], blocks, maximize=True, binary=True, A_ub=rows, b_ub=[1, 1])
    monkeypatch.setattr(strategy.Entries, "choose", lambda _, x, loose: int(loose[0]))
    monkeypatch.setattr(strategy, "integer_blocks", lambda *_, **__: [])
    result, labels = cg.solve(both, certify=True), np.array(list(itertools.product(range(3), repeat=9)))
    apart = np.not_equal(*labels.T[np.array(np.triu_indices(9, 1))]).T
    assert first_order and result.objective == (apart @ costs + 3 * ~apart[:, 0]).max()
    assert cg.verify(result.certificate()).upper == result.objective
