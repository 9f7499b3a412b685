"""Theorem 11: so does the LMI of X + X², if β is its largest eigenvalue."""

from checking import confirm, counterexample, covers, refuted

from cgclosure import theory

for n in range(3, 7):
    confirm(f"it does for all cycle covers on {n} nodes", all(theory.check_tour_lmi(p, 2) for p in covers(n)))
counterexample(
    "the printed β rejects all six tours on 4 nodes",
    sum(refuted(theory.check_tour_lmi(p, 2, printed=True)) for p in covers(4)) == 6,
)
sizes = [(level, n) for level in range(2, 6) for n in range(level + 1, 14)]
failing = [(level, n) for level, n in sizes if refuted(theory.check_tour_lmi([*range(1, n), 0], level, printed=True))]
counterexample(
    "on the levels 2 to 5 it fails for level + 2 ≤ n ≤ 2·level",
    failing == [(k, n) for k, n in sizes if k + 2 <= n <= 2 * k],
)
