"""Exponential and power cones in CBF, against closed forms from the definitions in its manual."""

import math

import cvxpy as cp
import pytest

import cgclosure as cg


def cbf(cone, fixed, sense, weights=(), integer=False):
    """All entries of one cone but the one that is None are fixed, and that one is optimised."""
    free, given = fixed.index(None), [(j, v) for j, v in enumerate(fixed) if v is not None]
    table = "POW*CONES" if cone.endswith("*") else "POWCONES"
    lines = ["VER", 3, *([table, f"1 {len(weights)}", len(weights), *weights] if weights else [])]
    lines += ["OBJSENSE", sense, "VAR", f"{len(fixed)} 1", f"{'@0:' * bool(weights)}{cone} {len(fixed)}"]
    lines += ["INT", 1, free] * integer
    lines += ["CON", f"{len(given)} 1", f"L= {len(given)}", "OBJACOORD", 1, f"{free} 1"]
    lines += ["ACOORD", len(given), *(f"{k} {j} 1" for k, (j, _) in enumerate(given))]
    lines += ["BCOORD", len(given), *(f"{k} {-v}" for k, (_, v) in enumerate(given))]
    return "\n".join(map(str, lines)) + "\n"


CASES = {
    "exp": (cbf("EXP", [None, 2, 3], "MIN"), 2 * math.exp(1.5)),
    "exp, integer": (cbf("EXP", [None, 2, 3], "MIN", integer=True), 9),
    "log, integer": (cbf("EXP", [1000, 1, None], "MAX", integer=True), 6),
    "dual exp": (cbf("EXP*", [None, 3, -2], "MIN"), 2 * math.exp(-1.5 - 1)),
    "power": (cbf("POW", [16, 81, None], "MAX", [1, 3]), 2 * 27),
    "power, a tie": (cbf("POW", [16, 81, None], "MAX", [1, 3], integer=True), 54),
    "dual power": (cbf("POW*", [1, 3, None], "MIN", [1, 3]), -4),
    "three bases": (cbf("POW", [2, 4, 27, None], "MAX", [1, 1, 1]), 6),
    "a norm": (cbf("POW", [5, 5, 3, None], "MAX", [2, 1]), 4),
}


@pytest.mark.parametrize("name", CASES)
def test_read_and_written_again(tmp_path, name):
    text, optimum = CASES[name]
    (tmp_path / "m.cbf").write_text(text)
    cg.read(tmp_path / "m.cbf").save(tmp_path / "again.cbf")
    for path in ("m.cbf", "again.cbf"):
        result = cg.solve(cg.read(tmp_path / path))
        assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=2e-6)


def test_what_needs_a_spectrahedron_refuses_them_by_name(cli, tmp_path):
    (tmp_path / "m.cbf").write_text(CASES["exp, integer"][0])
    problem, x = cg.read(tmp_path / "m.cbf"), cp.Variable(2)
    for ask in (
        problem.closure,
        lambda: problem.save(tmp_path / "m.dat-s"),
        lambda: cg.Spectrahedron.from_cvxpy([cp.exp(x[0]) <= x[1]], [x]),
    ):
        with pytest.raises(cg.InputError, match="exponential cones"):
            ask()


def test_dual_values_are_the_gradient_of_the_optimum():
    x = cp.Variable(2)
    budget = x[0] + 2 * x[1] <= 8
    cp.Problem(cp.Maximize(cp.log(x[0]) + 3 * cp.log(x[1])), [budget]).solve(solver=cg.CvxpySolver())
    assert x.value == pytest.approx([2, 3], rel=1e-2) and budget.dual_value == pytest.approx(4 / 8, rel=1e-3)
