"""Total dual integrality as it is taught: any rational linear system, and curved sets without an interior."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
import sympy
from PyNormaliz import Cone

import cgclosure as cg
from tests.support import exact, from_matrix, seeds

x, y, z = sympy.symbols("x y z")


def random_system(seed):
    """Integer rows. Few of them leave it unbounded, and some are equations."""
    rng = random.Random(seed)
    m, size = rng.randint(1, 4), rng.choice([1, 1, 1, 2, 3])
    rows = [[rng.randint(-size, size) for _ in range(m)] + [rng.randint(-1, 3)] for _ in range(rng.randint(1, m + 3))]
    return rows + [[-v for v in row] for row in rng.sample(rows, min(rng.choice([0, 1, 1, 2]), len(rows)))]


def is_sum_of(vectors, b):
    """Whether Normaliz finds nonnegative integer weights."""
    equations = [[*column, -value] for column, value in zip(zip(*vectors, strict=True), b, strict=True)]
    return bool(Cone(inhom_equations=equations, signs=[[1] * len(vectors)]).ModuleGenerators())


def active_sets(rows):
    """The normals that are tight on each minimal face."""
    faces = Cone(inhom_inequalities=[[*(-v for v in row[:-1]), row[-1]] for row in rows]).VerticesOfPolyhedron()
    tight = ([row[:-1] for row in rows if np.dot(row[:-1], p[:-1]) == row[-1] * p[-1]] for p in faces)
    return [[a for a in normals if any(a)] for normals in tight]


def by_normaliz(rows):
    """Schrijver's Theorem 22.5: those normals are a Hilbert basis."""
    for normals in filter(None, active_sets(rows)):
        cone = Cone(cone=normals)
        lines = cone.MaximalSubspace()
        needed = [*cone.HilbertBasis(), *lines, *([-v for v in line] for line in lines)]
        if not all(b in normals or is_sum_of(normals, b) for b in needed):
            return False
    return True


@pytest.mark.parametrize("seed", seeds(10))
def test_500_systems_agree_with_normaliz(seed):
    for rows in map(random_system, range(50 * seed, 50 * seed + 50)):
        K = cg.Polyhedron(rows)
        verdict = cg.check_tdi(K if seed % 2 else cg.Spectrahedron.from_inequalities(rows))
        assert verdict.status == ("proved" if by_normaliz(rows) else "refuted"), rows
        if not verdict:
            assert (
                not is_sum_of(rows, [*verdict.witness, int(K.support(verdict.witness))])
                or K.support(verdict.witness) % 1
            )
            assert cg.check_tdi(K, Z=[verdict.witness]).status == "refuted"
        for b, weights in (verdict.certificate or {}).items():
            assert min(weights) >= 0 and list(np.dot(weights, rows)) == [*b, K.support(b)]


@pytest.mark.parametrize("seed", seeds(4))
def test_each_polyhedron_has_a_tdi_description(seed):
    for K in map(cg.Polyhedron, map(random_system, range(10 * seed, 10 * seed + 10))):
        system = cg.theory.tdi_description(K)
        assert system.lmi == K and cg.check_tdi(system.lmi, system.generators)
        assert cg.theory.tdi_closure(system.lmi) == K.closure()


def assignment(n):
    cells = sympy.Matrix(n, n, sympy.symbols(f"x:{n * n}"))
    sums = [sympy.Eq(sum(line), 1) for i in range(n) for line in (cells.row(i), cells.col(i))]
    return cg.Spectrahedron.from_sympy([*sums, *(v >= 0 for v in cells)])


def vertex_cover(n, edges):
    unit = np.eye(n + 1, dtype=int)
    return cg.Polyhedron([*(-unit[i] - unit[j] - unit[n] for i, j in edges), *-unit[:n]])


def test_the_systems_of_a_first_course():
    assert cg.check_tdi(assignment(3)) and cg.check_tdi(vertex_cover(4, [(0, 1), (1, 2), (2, 3), (3, 0)]))
    odd = cg.check_tdi(vertex_cover(3, [(0, 1), (1, 2), (0, 2)]), "auto")
    assert odd.status == "refuted" and odd.witness == (-1, -1, -1)
    assert "no solution" in cg.check_tdi(cg.Polyhedron([[1, 0], [-1, -1]])).reason


def test_the_scale_of_the_rows_counts():
    assert cg.check_tdi(cg.Polyhedron([[1, 2]])) and cg.check_tdi(cg.Polyhedron([[2, 4]])).witness == (1,)
    assert cg.check_tdi(cg.Polyhedron([["1/2", 1]])).certificate == {(1,): (2,)}
    # The equation's multiples 3/2·x₁ give the half that the last row has too much.
    rows = [["3/2", 0, 0], ["-3/2", 0, 0], [1, 0, 0], [-1, 0, 0], ["1/2", 1, 0]]
    assert cg.check_tdi(cg.Polyhedron(rows)) and not cg.check_tdi(cg.Polyhedron(rows[2:]))
    assert cg.check_tdi(cg.Polyhedron(rows[2:]), Z=[[1, 2]]) and not cg.check_tdi(cg.Polyhedron(rows[2:]), Z=[[0, 1]])


def test_a_curved_set_is_judged_on_its_affine_hull():
    disc = cg.Spectrahedron.from_sympy([x**2 + y**2 <= 1, sympy.Eq(z, x + y)])
    verdict = cg.check_tdi(disc, "auto")
    assert (
        verdict.status == "refuted"
        and "affine hull" in verdict.reason
        and "x + y - z = 0" in verdict.reason.replace("-x - y + z", "x + y - z")
    )
    assert cg.check_tdi(disc, Z=[[1, 1, -1], [0, 0, 0]]) and cg.check_tdi(cg.examples.disc(0))
    # [[1, x], [x, 1]] ⪰ 0 is the segment from -1 to 1, and the zero forces y = x.
    segment = from_matrix(lambda x, y: [[[1, x, y - x], [x, 1, 0], [y - x, 0, 0]]])
    assert not cg.check_tdi(segment, "auto")  # the objective x needs half of a square
    wide = cg.check_tdi(from_matrix(lambda x, y: [[[2, x / 2, y - x], [x / 2, 2, 0], [y - x, 0, 0]]]), "auto")
    assert wide and "affine hull" in wide.reason and all(np.array(v).shape == (3, 3) for v in wide.generators)


@pytest.mark.parametrize(
    "P",
    [
        cg.Spectrahedron.from_sympy([x**2 + y**2 + z**2 <= 9, sympy.Eq(x + y + 2 * z, 1), x <= 1]),
        from_matrix(lambda x, y, z: [[[1, x, z - y], [x, 2 + y, 0], [z - y, 0, 0]], [[3 - z]]], "x y z"),
        assignment(2).slice({0: Fraction(1, 3)}),
    ],
)
def test_the_normal_form_of_a_flat_set_holds_on_its_hull(P):
    form, hull = cg.normal_form(P), P.affine_hull()
    assert cg.Polyhedron([side for row in form.equations for side in (row, [-v for v in row])]) == hull
    assert "affine hull" in form._repr_html_() and sympy.Matrix(form.M).det()
    start, *others = hull.vertices
    for steps in itertools.product([-1, Fraction(1, 3), 2], repeat=hull.dim):
        point = exact(start) + sum(step * exact(line) for step, line in zip(steps, hull.lines, strict=True))
        own, new = (exact(Q.C) - sum(v * exact(a) for v, a in zip(point, Q.A, strict=True)) for Q in (P, form.lmi))
        assert not others and (exact(form.M) @ own @ exact(form.M).T == new[: P.order, : P.order]).all()
        assert form.lmi.contains(point) == P.contains(point)


def test_a_description_shows_its_inequalities():
    page = cg.theory.tdi_description(cg.Polyhedron([[1, 1, 0], [1, -1, 0]]))._repr_html_()
    assert "x1 ≤ 0" in page and "x1 + x2 ≤ 0" in page and "diagonal unit" in page and "array" not in page
    assert "1/2" in cg.theory.tdi_by_scaling(cg.Spectrahedron.from_inequalities([[2, 1]]), [[1]])._repr_html_()
