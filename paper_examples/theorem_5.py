"""Theorem 5: the closure of a TDI system is Bx ≤ d. It is integral for the theta body of a perfect graph."""

import itertools

import numpy as np
from checking import confirm, counterexample, refuted

import cgclosure as cg
from cgclosure import theory

system = theory.tdi_description(cg.examples.chvatal_triangle(3))
confirm(
    "the closed form is the closure of a triangle",
    theory.tdi_closure(system.lmi, system.generators) == system.lmi.closure(),
)
triangle = cg.examples.chvatal_triangle(3)
rounded = cg.Polyhedron([triangle.cut(np.diag(row)).inequality for row in np.eye(3, dtype=int)])
counterexample(
    "its own three rows are not TDI, and rounding them gives more",
    refuted(cg.check_tdi(triangle)) and rounded != triangle.closure(),
)


def theta_system(n):
    """The theta body of the n-cycle, the generators of its cliques and signs, and the 0/1 weights on its nodes."""
    edges, rows = [(i, (i + 1) % n) for i in range(n)], np.eye(n + 1, dtype=int)
    P = cg.examples.theta_body(n, edges)
    vectors = [rows[0] - rows[1 + i] - rows[1 + j] for i, j in edges] + list(rows[1:])
    padding = (0,) * (P.ambient_dim - n)
    Z = [w + padding for w in itertools.product((0, 1), repeat=n)] + [(*-row[1:], *padding) for row in rows[1:]]
    return P, [np.outer(v, v) for v in vectors], Z


P, generators, Z = theta_system(4)
confirm("the theta body of the perfect 4-cycle is TDI on the 0/1 weights", cg.check_tdi(P, generators, Z))
K = theory.tdi_closure(P, generators, Z)
confirm(
    "its closed form is cl(P, Z), with the 7 stable sets as vertices",
    theory.relaxed_closure(P, Z) == K and len(K.vertices) == 7,
)
P, generators, Z = theta_system(5)
ones = Z[31]
counterexample("the 5-cycle is not TDI at the weights 1", cg.check_tdi(P, generators, [ones]).witness == ones)
theta = P.support(ones)
confirm(
    "its Lovász number is √5, which a CG cut rounds to 2",
    theta.lower**2 < 5 < theta.upper**2 and P.strongest_cut(ones).rhs == 2,
)
