"""What users of any solver expect: lazy constraints, a cutoff, an absolute gap, a callback, resuming, and an honest log."""

import copy
import gc
import itertools
import math
import pickle
import re
import subprocess
import sys
from fractions import Fraction

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

import cgclosure as cg
from cgclosure.runtime import budget
from tests.isdp.models import random_model
from tests.support import ROOT, seeds

MODES = ["auto", "cg", "eigenvector"]


def knapsack(seed, n=9):
    """A problem with an LMI, all its solutions, and the costs."""
    random = np.random.default_rng(seed)
    vectors, costs = random.integers(-3, 4, (n, 3)), random.integers(1, 30, n)
    matrices, xs = vectors[:, :, None] * vectors[:, None, :], np.array(list(itertools.product([0, 1], repeat=n)))
    is_psd = np.linalg.eigvalsh(25 * np.eye(3) - np.tensordot(xs, matrices, 1))[:, 0] > -1e-9
    problem = cg.Problem(costs, [(25 * np.eye(3, dtype=int), matrices)], binary=True, maximize=True, offset=7)
    return problem, xs[is_psd], costs


def lazily(rows, sides):
    def violated(x):
        return [cg.Cut(row, side) for row, side in zip(rows, sides, strict=True) if row @ x > side + 1e-9][:1]

    return violated


@pytest.mark.parametrize("seed", seeds(12))
def test_lazy_rows_agree_with_enumeration(seed):
    (problem, xs, costs), random = knapsack(seed), np.random.default_rng(seed)
    rows, sides = random.integers(-1, 3, (6, 9)), random.integers(0, 4, 6)
    result = cg.solve(problem, cuts=MODES[seed % 3], separators=[lazily(rows, sides)], certify=True)
    assert result.objective == 7 + (xs[(xs @ rows.T <= sides).all(axis=1)] @ costs).max()
    assert cg.verify(result.certificate()).upper == result.objective


@pytest.mark.parametrize("seed", seeds(9))
def test_lazy_rows_on_continuous_variables_act_as_stated_ones(seed):
    """The last variable is in no constraint, and the one before it costs nothing, so presolve would fix both."""
    random = np.random.default_rng(seed)
    rows, sides = random.integers(-3, 4, (5, 4)), random.integers(1, 6, 5)
    given = {"integer": [0] * (seed % 4 > 0), "lower": -3, "upper": 3, "maximize": True}
    costs, disc = [3, 2, 0, 1], ([[4, 0], [0, 4]], [[[1, 0], [0, -1]], [[0, 1], [1, 0]], *np.zeros((2, 2, 2), int)])
    stated = cg.solve(cg.Problem(costs, [disc], A_ub=rows, b_ub=sides, **given))
    lazy = cg.solve(cg.Problem(costs, [disc], **given), cuts=MODES[seed % 3], separators=[lazily(rows, sides)])
    assert lazy.status == "optimal" and lazy.objective == pytest.approx(stated.objective, rel=1e-5)


@pytest.mark.parametrize("cuts", MODES)
def test_tangents_of_a_function_that_only_the_separator_knows(cuts):
    def tangent(point):
        x, t = point
        return [cg.Cut([2 * (x - 2.6), -1], (x - 2.6) * (x + 2.6))] if t < (x - 2.6) ** 2 - 1e-9 else []

    problem = cg.Problem([0, 1], integer=[0], lower=[-9, 0], upper=[9, 200])
    result = cg.solve(problem, cuts=cuts, separators=[tangent])
    assert (result.status, result.x[0], result.objective) == ("optimal", 3, pytest.approx(0.16, rel=1e-5))


def test_a_separator_may_speak_of_the_head_of_a_cone_and_of_a_variable_far_from_zero():
    far = 10**7
    cone = ([[0, -far], [-far, 0]], [[[0, -1], [-1, 0]], [[-1, 0], [0, -1]]])
    problem = cg.Problem([1, 0], [cone], integer=[0], A_ub=[[0, 1]], b_ub=[5], maximize=True)
    result = cg.solve(problem, separators=[lazily(np.array([[1, 1]]), [far + 6.5])])
    assert (result.status, result.objective) == ("optimal", far + 3)


def test_a_ray_that_a_separator_might_cut_off_is_not_called_unbounded():
    result = cg.solve(cg.Problem([1], lower=0, maximize=True), separators=[lazily(np.array([[1]]), [5])])
    assert result.status == "unknown" and "give its variables bounds" in result.reason


def test_a_certificate_says_which_cuts_it_has_trusted():
    problem = cg.Problem([1, 1], binary=True, maximize=True)
    result = cg.solve(problem, separators=[lazily(np.array([[1, 1]]), [1])], certify=True)
    alone, against = cg.verify(result.certificate()), cg.verify(result.certificate(), problem)
    assert alone.upper == 1 and "separators" in alone.reason and "separators" in result.reason
    assert not against.valid and "separators" in against.reason
    idle = cg.solve(problem, separators=[lambda x: [cg.Cut([1, 1], 2)]], certify=True)
    assert cg.verify(idle.certificate(), problem).upper == 2 and idle.reason is None


def test_the_separator_of_the_manual_finds_the_shortest_tour():
    page, names = (ROOT / "docs" / "separators.md").read_text(), {"cg": cg}
    exec(next(code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "subtours" in code), names)
    graph = nx.Graph((i, j, {"weight": c}) for (i, j), c in zip(names["edges"], names["lengths"], strict=True))
    assert names["result"].objective == cg.solve(cg.models.tsp(graph)).objective


@pytest.mark.parametrize("seed", seeds(9))
def test_cutoffs_around_a_discrete_optimum(seed):
    problem, xs, costs = knapsack(seed)
    best, cuts = 7 + int((xs @ costs).max()), MODES[seed % 3]
    for cutoff in (best - 3, best):
        assert cg.solve(problem, cuts=cuts, cutoff=cutoff).objective == best
    for cutoff in (best + Fraction(1, 10**9), best + 1, 10**6):
        result = cg.solve(problem, cuts=cuts, cutoff=cutoff, on_solution=pytest.fail)
        assert (result.status, result.x) == ("cutoff", None) and best <= result.bound <= cutoff


@pytest.mark.parametrize("seed", seeds(18))
def test_cutoffs_on_mixed_models(seed):
    problem, optimum, unit = random_model(seed)
    if optimum is None:
        assert cg.solve(problem, cutoff=0).status in ("infeasible", "cutoff")
        return
    sign, cuts = -1 if problem._model.maximize else 1, MODES[seed % 3]
    step = sign * 1e-4 * max(unit, abs(optimum))
    assert cg.solve(problem, cuts=cuts, cutoff=optimum + step).objective == pytest.approx(optimum, abs=abs(step) / 9)
    assert cg.solve(problem, cuts=cuts, cutoff=optimum - step).status == "cutoff"


def test_a_cutoff_without_costs_and_its_certificate():
    assert [cg.solve(cg.examples.disc(2), cutoff=v).status for v in (0, -1)] == ["optimal", "cutoff"]
    problem = cg.Problem([1, 2], cg.examples.disc(2))
    assert -5 <= cg.verify(cg.solve(problem, cutoff=-5, certify=True).certificate(), problem).lower <= -4


@pytest.mark.parametrize("cuts", MODES)
@pytest.mark.slow
def test_an_absolute_gap_ends_the_search_early(cuts, monkeypatch):
    monkeypatch.setattr("cgclosure.isdp.strategy.InertiaBound.of", lambda _: None)  # it would leave no tree to shorten
    problem = cg.models.generate("connectivity_tree", 6, 1)
    full, rough = cg.solve(problem, cuts=cuts), cg.solve(problem, cuts=cuts, absolute_gap=8)
    assert rough.status == "optimal" and rough.nodes < full.nodes
    assert rough.objective - 1e-4 <= full.objective <= rough.bound <= rough.objective + 8 + 1e-9


@pytest.mark.parametrize("cuts", MODES)
def test_the_callback_sees_each_better_solution_in_the_users_terms(cuts):
    shift, seen = 10**8, []
    problem = cg.Problem([3, 2], cg.examples.disc(7, (shift, 0)), maximize=True, offset=5)
    result = cg.solve(problem, cuts=cuts, on_solution=lambda x, value: seen.append((value, x)))
    assert seen[-1] == (result.objective, result.x) and all(a[0] < b[0] for a, b in itertools.pairwise(seen))
    assert all(value == 3 * x + 2 * y + 5 and problem.contains([x, y]) for value, (x, y) in seen)


@pytest.mark.parametrize("cuts", MODES)
def test_a_callback_can_stop_the_search_which_then_goes_on(cuts):
    def stop(x, objective):
        raise KeyboardInterrupt

    problem, xs, costs = knapsack(3, 11)
    result = cg.solve(problem, cuts=cuts, on_solution=stop)
    assert result.status in ("interrupted", "optimal") and result.x is not None
    while result.status == "interrupted":
        result = result.resume()
    assert (result.status, result.objective) == ("optimal", 7 + (xs @ costs).max())


SUBJECTS = {
    "auto": lambda **limits: cg.solve(cg.models.generate("connectivity_tree", 5, 2), **limits),
    "SCIP": lambda **limits: cg.solve(cg.models.generate("connectivity_tree", 5, 2), cuts="cg", **limits),
    "tour": lambda **limits: cg.qtsp.solve(cg.qtsp.point_instance(17, seed=3), "sec", **limits),
    "tour as ISDP": lambda **limits: cg.qtsp.solve(cg.qtsp.point_instance(9, seed=3), "isdp", **limits),
    "grid": lambda **limits: cg.qtsp.solve(cg.qtsp.grid_instance(14, 12, seed=1), **limits),
}


@pytest.mark.parametrize("name", SUBJECTS)
@pytest.mark.parametrize("first", [{"node_limit": 1}, {"time_limit": 0}, {"time_limit": 0.03}], ids=str)
def test_a_stopped_search_goes_on(name, first):
    whole, results = SUBJECTS[name](), [SUBJECTS[name](**first)]
    while results[-1].status != "optimal":
        results.append(results[-1].resume(node_limit=4))
        assert results[-1].nodes <= results[-2].nodes + 4
    assert results[-1].objective == pytest.approx(whole.objective, rel=2e-6) and results[-1].resume() is results[-1]
    assert results[-1].nodes <= 3 * whole.nodes + 20 and results[0].seconds <= results[-1].seconds


def test_a_stopped_result_can_be_pickled_and_dropped():
    stopped = SUBJECTS["SCIP"](node_limit=2)
    for twin in (pickle.loads(pickle.dumps(stopped)), copy.deepcopy(stopped)):
        assert twin == stopped
        with pytest.raises(cg.InputError, match="does not hold its search"):
            twin.resume()
    del stopped
    gc.collect()


@pytest.mark.parametrize("name", SUBJECTS)
def test_the_log_has_one_count_of_nodes_and_a_bound_that_never_goes_back(name, monkeypatch):
    monkeypatch.setattr(budget.Reporter, "due", lambda self: bool(self._progress))
    lines = []
    result = SUBJECTS[name](progress=lines.append)
    bounds, nodes = np.array([re.search(r"bound (\S+), (\d+) nodes", line).groups() for line in lines], float).T
    sign = 1 if hasattr(result, "tour") else -1
    assert list(sign * bounds) == sorted(sign * bounds) and bounds[-1] == pytest.approx(result.bound)
    assert list(nodes) == sorted(nodes) and nodes[-1] == result.nodes


def test_cvxpy_keeps_the_users_sign(monkeypatch):
    monkeypatch.setattr(budget.Reporter, "due", lambda self: bool(self._progress))
    x, lines, values = cp.Variable(2, integer=True), [], []
    problem = cp.Problem(cp.Maximize(x[0] + 3 * x[1]), [cp.norm(x) <= 2.5])
    options = {"progress": lines.append, "on_solution": lambda _, value: values.append(value)}
    assert problem.solve(solver=cg.CvxpySolver(), cutoff=7, **options) == values[-1] == 7
    assert "best 7, bound 7," in lines[-1]
    with pytest.raises(cp.SolverError, match="status cutoff"):
        problem.solve(solver=cg.CvxpySolver(), cutoff=8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cutoff": "ten"}, "the cutoff"),
        ({"cutoff": math.nan}, "the cutoff"),
        ({"absolute_gap": -1}, "the absolute gap"),
        ({"on_solution": 3}, "on_solution"),
        ({"separators": [lambda x: [cg.Cut([1], 0)]]}, "1 entries, but 2"),
        ({"separators": [lambda x: [(1, 1, 0)]]}, "Multiplier or Cut"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(cg.InputError, match=message):
        cg.solve(cg.examples.disc(2), **options)


def test_the_command_takes_a_cutoff_and_an_absolute_gap(cli):
    path = ROOT / "examples" / "ellipse.cbf"
    assert cli("solve", path, "--cutoff", "13/2", "--absolute-gap", 0.1, "--json")[1]["objective"] == 6.5
    assert cli("solve", path, "--cutoff", 7, "--json")[1]["status"] == "cutoff"
    assert cli("solve", path, "--cutoff", "x")[0] == 2


@pytest.mark.slow
def test_a_program_that_keeps_a_stopped_search_exits_in_good_order():
    """The function keeps the result alive until the interpreter's last collection."""
    script = """
import cgclosure as cg
import numpy
numpy.kept = lambda: result
result = cg.solve(cg.models.generate("max_cut", 12, 1), cuts="eigenvector", node_limit=3)
print(result.status)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT)
    assert (done.returncode, done.stdout, done.stderr) == (0, "node_limit\n", "")
