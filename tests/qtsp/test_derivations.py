"""Each tour cut against what the core derives from its multipliers, as dense matrices, on the exported ISDP."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy

import cgclosure as cg
from cgclosure import qtsp
from cgclosure.cuts import core
from cgclosure.exact.affine import CONSTANT
from cgclosure.problem import model_of
from cgclosure.qtsp import constraints as named
from cgclosure.qtsp.formulation import Formulation
from tests.qtsp.test_cuts import every_cut
from tests.qtsp.test_solving import random_instance


class Exported:
    """ISDP₂ of a complete directed graph. A row is looked up by what it says, so it must really be there."""

    def __init__(self, n):
        instance = random_instance(n, False, 0, 1)[0]
        self.n, self.model, parts = n, model_of(qtsp.isdp(instance, 2)), Formulation(instance, 2)
        self.x, self.x2 = parts.powers
        self.y = dict(zip(map(tuple, instance.paths.tolist()), parts.y.tolist(), strict=True))
        self.equations = {frozenset(row.terms.items()): row.upper for row in self.model.rows if row.lower == row.upper}

    def block(self, block, weights):
        U = weights.at(*np.indices((self.n, self.n)))
        assert np.linalg.eigvalsh(U)[0] > -1e-9 and (U == U.T).all()
        cells = [(i, j, k, v * (1 + (i != j))) for (i, j), f in block.cells.items() for k, v in f.items()]
        i, j, k, v = map(np.array, zip(*(cell for cell in cells if cell[2] != CONSTANT), strict=True))
        constant = sum(v * int(U[i, j]) for i, j, k, v in cells if k == CONSTANT)
        return core.Constraint([i, j], k, -v, lambda _: constant).inequality(core.Table(U.astype(object)))

    def row(self, name, nodes):
        others = [k for k in range(self.n) if k not in nodes]
        if name == named.SIGN:
            assert self.model.lower[self.y[nodes]] == 0
            return {self.y[nodes]: -1}, 0
        if name == named.OUT:
            terms = {self.x[nodes[0], k]: 1 for k in others}
            return dict.fromkeys(terms, -1), -self.equations[frozenset(terms.items())]
        place = {named.BACKWARD: 0, named.TWO_STEPS: 1, named.ONWARD: 2}[name]
        terms = {self.y[(*nodes[:place], k, *nodes[place:])]: 1 for k in others}
        terms[(self.x2 if name == named.TWO_STEPS else self.x)[nodes]] = -1
        return terms, self.equations[frozenset(terms.items())]

    def inequalities(self, term):
        if term.constraint in (named.M1, named.M2):
            yield self.block(self.model.blocks[term.constraint == named.M2], term.weights)
            return
        for nodes in itertools.permutations(range(self.n), len(term.weights.terms[0][1])):
            weight, (terms, rhs) = int(term.weights.at(*nodes)), self.row(term.constraint, nodes)
            assert weight >= 0 or term.constraint != named.SIGN
            yield core.Inequality(np.array(list(terms)), np.array(list(terms.values()), object), rhs).times(weight)


@pytest.mark.parametrize("n", range(4, 9))
def test_each_cut_is_what_its_multipliers_give_on_the_exported_isdp(n):
    isdp = Exported(n)
    for cut in every_cut(n):
        steps = cut.derivation
        plain = core.total([part for term in steps.multipliers for part in isdp.inequalities(term)])
        derived = core.rounded(plain, steps.denominator, nonnegative=True)
        stated = np.zeros(isdp.model.size, int)
        for variables, coefficient in ((isdp.x, cut.x), (isdp.x2, cut.x2), (isdp.y, cut.y)):
            stated[list(variables.values())] = coefficient(*np.array(list(variables)).T)
        assert derived.dense(len(stated)).tolist() == stated.tolist()
        assert (derived.rhs, plain.rhs / steps.denominator) == (steps.rounded, pytest.approx(steps.unrounded))
        assert cut.rhs == derived.rhs or (cut.rhs < derived.rhs and str(cut.rhs) in steps.then)


def test_the_families_have_their_textbook_coefficients():
    i, j, k = np.array(list(itertools.permutations(range(7), 3))).T
    lifted, three = qtsp.cuts.type_v(7, [0, 1, 2]), qtsp.cuts.three_node(7, 0, 1, 2)
    assert (lifted.x(i, j) == ((i < 3) & (j < 3))).all()
    assert (lifted.y(i, j, k) == ((i < 3) & (j >= 3) & (k < 3))).all() and not lifted.x2(i, k).any()
    assert {(a, b, c) for a, b, c in zip(i, j, k, strict=True) if three.y(a, b, c)} == {(0, 1, 2), (2, 0, 1)}
    assert (three.x(i, j) == -1 * ((i == 0) & (j == 1))).all()


def test_a_large_tour_forms_no_dense_matrix():
    """A matrix of this order would take 8 TB."""
    cut = qtsp.cuts.type_i(10**6, [0, 1, 2])
    assert (cut.rhs, cut.lhs([0, 1, 2])) == (2, 3)


@pytest.mark.parametrize("n", [5, 7, 8])
def test_a_cut_of_an_lmi_with_a_cosine_is_floored_exactly(n):
    pairs, beta = list(itertools.combinations(range(n), 2)), sympy.cos(2 * sympy.pi / n)
    x = sympy.symbols(f"x:{len(pairs)}")
    M = beta * sympy.eye(n) + (1 - beta) / n * sympy.ones(n)
    for (i, j), variable in zip(pairs, x, strict=True):
        M[i, j] = M[j, i] = M[i, j] - variable / 2
    inside = np.arange(n) < 3
    cut = cg.Spectrahedron.from_sympy(M, x).cut(np.outer(inside, inside) * 1)
    assert cut.proved and cut.inequality == (*(int(j < 3) for _, j in pairs), 2)


def test_a_floor_that_floats_would_miss():
    x, almost = sympy.Symbol("x"), sympy.sqrt(2) - Fraction(14142135623730950488016887242097, 10**31) + 1
    assert float(almost) == 1 and cg.Spectrahedron.from_sympy(sympy.Matrix([[almost - x]]), [x]).cut([[1]]).rhs == 0


def test_the_general_solver_finds_cg_cuts_on_the_full_isdp():
    counts = []
    for seed in range(3):
        instance, optimum = random_instance(8, False, 3 * seed, 1)
        result = qtsp.solve(instance, "isdp")
        assert (result.status, result.objective, result.method) == ("optimal", optimum, "isdp")
        counts.append(result.cuts.get("cg", 0))
    assert sum(counts) > 0
