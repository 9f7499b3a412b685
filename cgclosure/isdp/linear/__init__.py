"""The search on SCIP's LPs, with the separators and the checks of our own tree.

SCIP gets the model in natural units, with the optimum scaled to about 100, and starts again if a solution shows those
units to be far off. Each cut stays valid after rounding, by paying for its errors at the variables' bounds. Only a
variable without any bound keeps its rounding error, and loses a coefficient below 1e-12 of the cut's largest.

SCIP never holds a solution. Candidates go to our own check, and SCIP only learns the level to beat. Its symmetry
handling and strong dual reductions are off, since it cannot see the PSD constraints. An exception in a callback stops
SCIP and is raised afterwards.
"""
