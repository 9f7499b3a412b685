"""Theorem 9: a finitely generative LMI is TDI after scaling."""

import math

from checking import confirm, counterexample, refuted

import cgclosure as cg
from cgclosure import theory

Q, Z = cg.examples.parabola(), [(0, -1), (-1, -1), (-2, -3)]
generative = theory.check_finitely_generative(Q, Z)
confirm("the parabola is finitely generative on a finite Z with b2 < 0", generative)
counterexample("it is not TDI there as given", refuted(cg.check_tdi(Q, generative.certificate, Z)))
system = theory.tdi_by_scaling(Q, Z)
confirm(f"it is after scaling by {system.scale}", cg.check_tdi(system.lmi, system.generators, Z))
counts = [len(theory.check_finitely_generative(Q, [(-k, -1) for k in range(n)]).certificate) for n in (2, 4, 8)]
counterexample(
    "each b = (-k, -1) needs a rank-one generator of its own, so no finite set serves all", counts == [3, 5, 9]
)
counterexample("at b = (-1, 0) the dual is infeasible, not the printed set", Q.support([-1, 0]).value == math.inf)
counterexample(
    "a ball is not finitely generative",
    theory.check_finitely_generative(cg.examples.ball(1, [0, 0]), [(1, 0)]).status == "refuted",
)
