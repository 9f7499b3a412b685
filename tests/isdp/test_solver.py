import csv
import itertools
import math
import os
import random
import signal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import cgclosure as cg
from cgclosure.floating import engines
from cgclosure.isdp.engines import relaxation
from cgclosure.isdp.separators.binary import binary_certificates
from cgclosure.problem import model_of
from cgclosure.runtime import compiled
from tests import support
from tests.isdp.models import agrees, random_model

MODES = ["auto", "cg", "eigenvector"]


def lmi(build, names="x y"):
    return support.from_matrix(build, names)


@pytest.mark.parametrize("seed", range(int(os.environ.get("CGCLOSURE_SEEDS", 48))))
def test_agrees_with_enumeration(seed, monkeypatch):
    problem, optimum, unit = random_model(seed)
    for cuts in MODES:
        result = cg.solve(problem, cuts=cuts)
        assert agrees(result, optimum, unit), (cuts, result, optimum)
    compiled.wait_for(engines.KERNEL)
    monkeypatch.setattr(relaxation, "PATIENCE", -1)
    monkeypatch.setattr(engines.Compiled, "effort", 1e-5)
    assert agrees(cg.solve(problem), optimum, unit)


H = Fraction(1, 2)
TRAPS = {
    "irrational maximum": (lambda w: [[[2, w], [w, 3]]], "w", [1], {}, "optimal", 2),
    "badly scaled": (lambda x: [[[10**6, 1000 * x], [1000 * x, 1]]], "x", [1], {"lower": 1}, "optimal", 1),
    "free variables": (lambda x, y: [[[2, x, y], [x, 2, 0], [y, 0, 2]]], "x y", [1, 1], {}, "optimal", 2),
    "between integers": (lambda x: [[[H / 2, x - H], [x - H, H / 2]]], "x", [1], {}, "infeasible", None),
    "unbounded": (lambda a: [[[a, H], [H, a]]], "a", [1], {}, "unbounded", None),
    "unbounded without a ray": (lambda x, y: [[[1, x], [x, y]]], "x y", [1, 0], {}, "unbounded", None),
    "unbounded relaxation, no point": (
        lambda x, y: [[[H / 2, x - H], [x - H, H / 2]], [[y]]],
        "x y",
        [0, 1],
        {},
        "infeasible",
        None,
    ),
    "infimum not attained": (lambda x, y: [[[x, 1], [1, y]]], "x y", [-1, 0], {}, "optimal", -1),
    "misses by 1e-12": (lambda x: [[[9 - Fraction(1, 10**12), x], [x, 1]]], "x", [1], {}, "optimal", 2),
    "row misses by 1e-12": (
        lambda x, y: [[[5 - x - y * (1 + Fraction(1, 10**12))]]],
        "x y",
        [1, 2],
        {"lower": 0},
        "optimal",
        8,
    ),
    "big M": (lambda x, y: [[[10**8 * x - y]], [[50, y], [y, 50]]], "x y", [-1000, 1], {"binary": [0]}, "optimal", 0),
    "large values": (lambda x, y: [[[10**4 + x, y], [y, 10**4 - x]]], "x y", [1, 1], {}, "optimal", 14142),
    "parity": (lambda x, y: [[[2 * x - 2 * y - 1]], [[2 * y - 2 * x + 1]]], "x y", [0, 0], {}, "infeasible", None),
    "zero on the diagonal": (lambda x, y: [[[0, x], [x, y]]], "x y", [1, 0], {}, "optimal", 0),
    "no constraint": (lambda x: [[[1 + 0 * x]]], "x", [1], {}, "unbounded", None),
    "constant block": (lambda x: [[[1, 2], [2, 1]], [[x]]], "x", [1], {}, "infeasible", None),
}


@pytest.mark.parametrize("cuts", MODES)
@pytest.mark.parametrize("name", TRAPS)
def test_traps(name, cuts):
    build, names, costs, options, status, value = TRAPS[name]
    result = cg.solve(cg.Problem(costs, lmi(build, names), maximize=True, **options), cuts=cuts, time_limit=30)
    assert (result.status, result.objective) == (status, value)
    assert (result.x is None) == (value is None)
    assert status != "optimal" or result.bound == value


def test_a_level_ray_of_the_first_lp_is_not_taken_for_unboundedness():
    rng = np.random.default_rng(2)
    halves = [rng.integers(-3, 4, (4, 4)) for _ in range(4)]
    block = (12 * np.eye(4, dtype=int), [a + a.T for a in halves])
    problem = cg.Problem(rng.integers(-5, 6, 4), [block], integer=[0, 1])
    results = [cg.solve(problem, cuts=cuts) for cuts in MODES]
    assert {result.status for result in results} == {"optimal"}
    assert [result.objective for result in results] == pytest.approx([-163.452] * 3, abs=1e-3)


def test_bound_closes_with_the_step_of_the_objective():
    result = cg.solve(cg.Problem([1, 0], lmi(lambda x, y: [[[x, 1], [1, y]]], "x y"), integer=[0]))
    assert (result.status, result.objective, result.bound) == ("optimal", 1, 1)


def test_continuous_model_without_a_ray_is_unbounded():
    parabola = lmi(lambda x, y: [[[1, x], [x, y]]], "x y")
    assert cg.solve(cg.Problem([-1, 0], parabola, integer=False)).status == "unbounded"


@pytest.mark.parametrize("cuts", MODES)
def test_continuous_variables_are_not_rounded(cuts):
    result = cg.solve(cg.Problem([1, 1], cg.examples.disc("3/2"), maximize=True, integer=[0], offset=10), cuts=cuts)
    assert result.objective == pytest.approx(11 + math.sqrt(1.25), abs=1e-5) and not result.exact


def clustering(n, clusters, seed=0):
    """A binary SDP in primal form with a trace equation: choose disjoint cliques that cover `clusters` nodes."""
    costs = support.random_symmetric(random.Random(seed), n, 9)
    return cg.Problem.primal(costs, [np.eye(n, dtype=int)], [clusters], binary=True), costs


@pytest.mark.parametrize("cuts", MODES)
def test_binary_sdp_with_trace(cuts):
    problem, costs = clustering(6, 3, 4)
    labels = (np.array(p) for p in itertools.product(range(4), repeat=6) if np.count_nonzero(p) == 3)
    assert cg.solve(problem, cuts=cuts).objective == min((costs * ((p[:, None] == p) & (p > 0))).sum() for p in labels)


def test_binary_certificates_decide_psd():
    for bits in itertools.product([0, 1], repeat=10):
        x = np.zeros((4, 4), int)
        x[np.triu_indices(4)] = x.T[np.triu_indices(4)] = bits
        found = binary_certificates(x)
        assert (len(found) == 0) == (np.linalg.eigvalsh(x)[0] > -1e-9) and all(v @ x @ v < 0 for v in found)


def test_trace_strengthening_gives_the_cut_of_example_5():
    from cgclosure.cuts.core import Inequality
    from cgclosure.isdp.linear.program import Linear
    from cgclosure.isdp.model.floats import FloatModel
    from cgclosure.isdp.separators.rounding import Rounder

    model = model_of(clustering(4, 1)[0])
    conflict = Inequality(np.array([0, 4, 7, 1, 2, 5]), np.array([-1, -1, -1, 2, 2, -2]), 0)
    (cut,) = Rounder(Linear(FloatModel(model)), None).modulo_equations(conflict, np.zeros(10), "trace")
    # With tr X = 1 this is X_01 + X_02 - X_12 ≤ ⌊K/2⌋ = 0.
    assert (
        dict(zip(cut.indices, cut.values, strict=True)) == {0: -1, 4: -1, 7: -1, 9: -1, 1: 1, 2: 1, 5: -1}
        and cut.rhs == -1
    )


def maxcut(n, seed=1):
    rng, P = random.Random(seed), cg.examples.elliptope(n)
    blocks = [(2 * np.eye(n, dtype=int) - 1, [sparse.csr_matrix(2 * np.array(a, int)) for a in P.A])]
    return cg.Problem([rng.randint(-9, 9) for _ in P.A], blocks, binary=True)


def test_limits_return_the_incumbent_and_a_bound():
    problem = maxcut(12)
    optimum = cg.solve(problem).objective
    limited = cg.solve(problem, cuts="eigenvector", node_limit=2)
    assert limited.status == "node_limit" and -math.inf < limited.bound <= optimum
    assert cg.solve(problem, time_limit=0).status == "time_limit"
    rough = cg.solve(problem, gap=0.5)
    assert rough.bound <= optimum <= rough.objective and rough.gap <= 0.5
    assert cg.solve(problem, cuts="cg").cuts["cg"] > 0 and "cg" not in limited.cuts


def test_ctrl_c_many_times_leaves_python_usable():
    before = signal.getsignal(signal.SIGINT)

    def interrupt(x):
        os.kill(os.getpid(), signal.SIGINT)

    interrupt.fractional = True
    for _ in range(6):
        assert cg.solve(maxcut(12), cuts="eigenvector", separators=[interrupt]).status == "interrupted"
    assert signal.getsignal(signal.SIGINT) is before
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_users_separators_and_sets():
    P = cg.examples.example1()

    class Closure:
        fractional = True

        def separate(self, x):
            return [cg.Multiplier(cut.multiplier, family="facet") for cut in P.closure().cuts]

    problem = cg.Problem([2, -1], P, maximize=True, lower=-9, upper=9)
    result = cg.solve(problem, cuts="eigenvector", separators=[Closure()], S=P.integer_points())
    assert result.objective == 6 and result.cuts["facet"] > 0
    for routine, error in (
        (lambda x: 1 / 0, ZeroDivisionError),
        (lambda x: [cg.Multiplier([[0, 1], [1, 0]])], cg.InputError),
    ):
        routine.fractional = True
        with pytest.raises(error):
            cg.solve(problem, cuts="eigenvector", separators=[routine])


def test_rounded_decimals_are_reported_and_can_be_kept():
    problem = cg.Problem([1], A_ub=[["-0.333333333"]], b_ub=[-1])
    meant, literal = cg.solve(problem), cg.solve(problem, literal=True)
    assert (meant.objective, meant.exact, literal.objective, literal.exact) == (
        3,
        False,
        4,
        True,
    ) and "1/3" in meant.reason
    assert cg.solve(cg.Problem([1], A_ub=[["-0.999999999"]], b_ub=[-1])).objective == 2


@pytest.mark.slow
def test_reference_files_never_contradict(data):
    for entry in csv.DictReader((data / "misdp-expected.csv").read_text().splitlines()):
        try:
            problem = cg.read(data / "misdp" / entry["file"])
        except cg.InputError as error:
            assert "rank-one" in str(error)
            continue
        if entry["family"] == "toy" or entry["file"] in (
            "example_TT.dat-s",
            "expdesign_A_8_4.cbf",
            "expdesign_D_8_4.cbf",
            "powerflow_14_1.dat-s",
        ):
            result = cg.solve(problem)
            assert result.status == ("infeasible" if entry["optimum"] == "infeasible" else "optimal")
            assert entry["optimum"] in ("", "infeasible") or result.objective == pytest.approx(
                float(entry["optimum"]), rel=1e-4
            )


SDPLIB = {
    "truss1": -8.999996,
    "truss4": -9.009996,
    "control1": 17.78463,
    "theta1": 23,
    "qap5": -436,
    "mcp100": 226.1574,
    "infp1": "infeasible",
    "infd1": "unbounded",
}


@pytest.mark.parametrize("name", SDPLIB)
def test_sdplib(data, name):
    result = cg.solve(cg.read(data / "sdplib" / f"{name}.dat-s"))
    assert result.status == SDPLIB[name] or (
        result.status == "optimal" and result.objective == pytest.approx(SDPLIB[name], rel=1e-5)
    )
