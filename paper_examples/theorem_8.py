"""Theorem 8: the polyhedral part can be made TDI."""

from checking import confirm, counterexample, refuted

import cgclosure as cg
from cgclosure import theory

P = cg.examples.disc(3) & cg.Spectrahedron.from_inequalities([[1, 3, 2], [3, 1, 2]])
Z = [(1, 1), (1, 2), (2, 1), (5, 3)]
counterexample("a disc with a corner is not TDI on Z as given", refuted(cg.check_tdi(P, Z=Z)))
system = theory.tdi_polyhedral_part(P, Z)
confirm(
    "the new description is, and has the same closure",
    cg.check_tdi(system.lmi, system.generators, Z) and system.lmi.closure() == P.closure(),
)
counterexample(
    "it is not TDI at (-1, -1), which is maximal on the arc",
    refuted(cg.check_tdi(system.lmi, system.generators, [(-1, -1)])),
)
