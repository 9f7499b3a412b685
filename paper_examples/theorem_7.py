"""Theorem 7: Ramana's normal form decides polyhedrality."""

import numpy as np
import sympy
from checking import confirm, counterexample, refuted

import cgclosure as cg

plain = cg.Spectrahedron.from_inequalities([[-1, 0, 0], [0, -1, 0], [1, 1, 3]]) & cg.examples.disc(3)
T = np.tril(np.ones((5, 5), dtype=int))
P = cg.Spectrahedron(T @ np.array(plain.C) @ T.T, [T @ np.array(a) @ T.T for a in plain.A])
form = cg.normal_form(P)
M = sympy.Matrix(form.M)
confirm(
    "M·(LMI)·Mᵀ is the normal form of a disguised triangle in a disc",
    (M * P.to_sympy() * M.T).expand() == form.lmi.to_sympy(),
)
confirm(
    "its linear part is the triangle, and P is polyhedral",
    cg.Polyhedron(form.linear).vertices == [(0, 0), (0, 3), (3, 0)] and P.is_polyhedral(),
)
root = cg.Spectrahedron([[2, 0], [0, 1]], [[[0, -1], [-1, 0]]])
confirm(
    "[[2, x], [x, 1]] is polyhedral with irrational facets",
    root.is_polyhedral() and len(cg.normal_form(root).irrational) == 2,
)
confirm(
    "the disc and the elliptope are not polyhedral",
    not cg.examples.disc().is_polyhedral() and not cg.examples.elliptope().is_polyhedral(),
)
diagonal = cg.Spectrahedron.from_inequalities([[2, 1], [-2, 0]])
counterexample(
    "diag(1 - 2x, 2x) is not TDI as given: b = 1 needs the weight 1/2", refuted(cg.check_tdi(diagonal, Z=[(1,)]))
)
