"""Theorem 6: a bounded LMI is TDI exactly when its generators give Hilbert bases of the normal cones."""

from checking import confirm, counterexample, refuted

import cgclosure as cg
from cgclosure import theory

rows = [[-1, 0, 0], [1, -2, 0], [1, 2, 2]]
P = cg.Spectrahedron.from_inequalities(rows)
gap = cg.is_hilbert_basis(P.normal_cone([1, "1/2"]).generators)
counterexample(
    f"the normals at (1, 1/2) miss {gap.witness}, and the triangle is not TDI",
    refuted(gap) and refuted(cg.check_tdi(P)),
)
system = theory.tdi_description(P)
bases = {b for v in cg.Polyhedron(rows).vertices for b in P.normal_cone(v).hilbert_basis()}
confirm(
    "with one row for each member of the Hilbert bases it is TDI",
    system.lmi.order == len(bases) and cg.check_tdi(system.lmi, system.generators),
)
