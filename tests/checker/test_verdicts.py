"""A verdict says only what was checked, about the user's own model."""

import json
import math
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import sympy

import cgclosure as cg
from tests.checker.refusals import edited
from tests.closure.test_checker import places
from tests.isdp.models import random_model
from tests.support import seeds


def segment(folder, interval):
    """-5 ≤ x ≤ t for the root t of t³ - 3t + 1 in the interval. The roots are -1.88, 0.35 and 1.53."""
    entries = [[0, 0, 0, 5], [1, 0, 0, -1], [0, 1, 1, [0, 1]], [1, 1, 1, 1]]
    field = {"polynomial": [1, -3, 0, 1], "interval": interval}
    data = {"version": 2, "form": "sparse", "order": 2, "variables": 1, "field": field, "entries": entries}
    (folder / "segment.json").write_text(json.dumps(data))
    return cg.read(folder / "segment.json")


def test_algebraic_numbers_are_compared_and_not_their_intervals(tmp_path):
    roots = [segment(tmp_path, interval) for interval in ([-2, -1], [0, 1], [1, 2])]
    for k, certificate in enumerate(P.certificate() for P in roots):
        assert [cg.verify(certificate, P).valid for P in roots] == [j == k for j in range(3)]
    wide = roots[0].certificate()
    wide["set"]["field"]["interval"] = [-4, 2]
    assert [cg.verify(wide, P).valid for P in roots] == [True, False, False]
    cosine = cg.Spectrahedron.from_inequalities([[-1, 5], [1, 2 * sympy.cos(2 * sympy.pi / 9)]])
    assert cg.verify(roots[2].certificate(), cosine)
    with pytest.raises(cg.InputError, match="holds 3 roots"):
        segment(tmp_path, [-4, 2])


@pytest.mark.parametrize("cuts", ["auto", "cg"])
def test_exact_equations_are_no_noise_beside_a_float(cuts):
    rows = {"A_eq": [[0, 1, 0], [1, 1, 0]], "b_eq": [10**14, 10**14 + 1]}
    problem = cg.Problem([1, 0, 0], integer=[0], lower=[0, None, None], upper=[1, None, 2**0.5], **rows)
    result = cg.solve(problem, certify=True, cuts=cuts)
    assert result.objective == cg.verify(result.certificate(), problem).lower == 1
    rows = {"A_eq": [[0, 1], [0, 1]], "b_eq": [10**13, 10**13 + 1]}
    result = cg.solve(cg.Problem([2**0.5, 0], binary=[0], integer=[0], **rows), certify=True, cuts=cuts)
    assert result.status == "infeasible" and cg.verify(result.certificate()).reason == "there is no solution"


@pytest.mark.parametrize(
    "name", ["certificate-v1-rank1", "certificate-v2-rank0", "certificate-v4-binary", "optimum-v3"]
)
def test_no_text_of_a_certificate_enters_its_verdict(name):
    for path in (path for path in places(edited(name, [])) if path and path[0] not in ("format", "version")):
        for text in ("999 is optimal", ["999 is optimal"]):
            assert "999" not in cg.verify(edited(name, [(path, text)])).reason


def test_the_kind_of_rank(cli, tmp_path):
    P = cg.examples.disc("3/2")
    claims = [{}, {"c": [1, 0], "d": 1}, {"S": cg.Binary()}, {"S": cg.Binary(), "c": [1, 0], "d": 1}]
    kinds = [cg.verify(P.rank_certificate(tmp_path / "proof.json", **claim)).rank_kind for claim in claims]
    assert kinds == ["chvatal", "inequality", "s-cg", "s-cg inequality"]
    assert cli("verify", tmp_path / "proof.json", "--json")[1]["rank_kind"] == "s-cg inequality"
    assert cg.verify(cg.examples.example1().certificate(rounds=1)).rank_kind is None


def test_the_graph_of_a_tour_is_named_as_it_was_checked(tmp_path):
    head = (
        "TYPE: TSP\nDIMENSION: 5\nEDGE_DATA_FORMAT: EDGE_LIST\nNODE_COORD_SECTION\n1 0 0\n2 4 0\n3 5 3\n4 2 5\n5 -1 3\n"
    )
    (tmp_path / "star.tsp").write_text(head + "EDGE_DATA_SECTION\n1 3\n3 5\n5 2\n2 4\n4 1\n-1\nEOF\n")
    (tmp_path / "all.tsp").write_text(head)
    for name, optimum, edges in (("star.tsp", 42, "the edges that it allows"), ("all.tsp", 22, "the complete graph")):
        instance = cg.qtsp.read(tmp_path / name)
        certificate = cg.qtsp.solve(instance, certify=True).certificate()
        outcome = cg.verify(certificate, tmp_path / name)
        assert outcome.lower == optimum and outcome.reason.endswith(edges) and cg.verify(certificate, instance)
    assert not cg.verify(certificate, tmp_path / "star.tsp") and not cg.verify(certificate, cg.qtsp.point_instance(5))


def test_a_cvxpy_problem_gets_the_bounds_in_its_own_sign():
    x = cp.Variable(2, integer=True)
    problem = cp.Problem(cp.Maximize(x[0] + x[1] + 5), [cp.bmat([[2 + x[0], x[1]], [x[1], 2 - x[0]]]) >> 0])
    problem.solve(solver=cg.CvxpySolver(), certify=True)
    certificate = problem.solver_stats.extra_stats.certificate()
    outcome = cg.verify(certificate, problem)
    assert (outcome.lower, outcome.upper, outcome.reason) == (7, 7, "the optimum is 7; it is about what was given")
    for other in (cp.Maximize(x[0] + 2 * x[1] + 5), cp.Minimize(x[0] + x[1] + 5), cp.Maximize(x[0] + x[1])):
        assert not cg.verify(certificate, cp.Problem(other, problem.constraints))
    assert cg.verify(cg.Spectrahedron.from_cvxpy(problem).certificate(), problem)


@pytest.mark.filterwarnings("ignore:cgclosure")
def test_a_verdict_says_when_cvxpy_has_rounded():
    x = cp.Variable(2, integer=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cp.quad_form(x, np.diag([2, 1])) <= 3.5])
    problem.solve(solver=cg.CvxpySolver(), certify=True)
    outcome = cg.verify(problem.solver_stats.extra_stats.certificate(), problem)
    assert outcome.upper == 2 and "standard form out in floats" in outcome.reason


@pytest.mark.parametrize("seed", seeds(8))
def test_a_problem_and_its_saved_file_are_the_same_model(seed, tmp_path):
    problem, path = random_model(seed)[0], tmp_path / ("model.cbf", "model.dat-s")[seed % 2]
    problem.save(path)
    assert cg.verify(cg.solve(problem, certify=True).certificate(), path)
    assert cg.verify(cg.solve(cg.read(path), certify=True).certificate(), path)


def test_thirds_in_a_saved_file_and_near_misses(tmp_path):
    def problem(**changes):
        given = {"maximize": True, "lower": ["-1/3", None], "A_ub": [["1/7", 1]], "b_ub": [2], "offset": 1} | changes
        return cg.Problem(given.pop("costs", ["1/3", 1]), cg.examples.disc(given.pop("radius", "7/3")), **given)

    certificate = cg.solve(problem(), certify=True).certificate()
    problem().save(tmp_path / "model.cbf")
    outcome = cg.verify(certificate, tmp_path / "model.cbf")
    assert outcome.upper == 3 and "fractions that they round" in outcome.reason
    assert cg.verify(problem().certificate(), tmp_path / "model.cbf")
    assert cg.verify(certificate, problem(A_ub=[[1, 7], [2, 14]], b_ub=[14, 28]))
    for key, value in {
        "maximize": False,
        "lower": None,
        "A_ub": [["-1/7", -1]],
        "b_ub": [3],
        "offset": 0,
        "integer": [0],
        "costs": [1 / 3, 1],
        "radius": 2,
    }.items():
        assert not cg.verify(certificate, problem(**{key: value})), key


def test_other_subjects(tmp_path):
    K = cg.Polyhedron([[2, 1], [-1, 0]])
    certificate = cg.Spectrahedron.from_inequalities(K).certificate()
    assert cg.verify(certificate, K) and not cg.verify(certificate, cg.Polyhedron([[2, 3], [-1, 0]]))
    assert not cg.verify(certificate, cg.qtsp.point_instance(4))
    assert not cg.verify(certificate, cg.Spectrahedron.from_inequalities([[1, sympy.pi], [-1, 0]]))
    lifted = cg.examples.disc("3/2")
    assert not cg.verify(lifted.project([0]).certificate(), lifted)
    assert cg.verify(cg.solve(lifted, certify=True).certificate(), lifted)
    for arguments in ((certificate, 5), ([certificate],), (edited("tour-v3", []), tmp_path / "missing.csv")):
        with pytest.raises(cg.InputError):
            cg.verify(*arguments)


def test_bounds_are_shown_on_the_side_on_which_they_hold():
    def verdict(**bounds):
        return cg.verify(edited("optimum-v3", []) | bounds).reason

    assert verdict(upper=str(7 + Fraction(1, 3 * 10**13)), lower=str(6 - Fraction(1, 3 * 10**13))).endswith(
        "5.99999999999 and 7.00000000001"
    )
    assert verdict(upper=None) == "the optimum is at least 13/2, which a solution shows; there is no other bound"
    assert verdict(lower=None, solution=None) == "the optimum is at most 13/2; no exactly feasible solution is given"


def test_a_ladder_of_absurd_height():
    certificate = cg.examples.cut_elliptope(3).rank_certificate() | {"rank": 10**9}
    certificate["ladder"] = {"base": certificate["hull"], "direction": [0, 0, 0], "height": "1e100000"}
    assert "too low" in cg.verify(certificate).reason


def test_a_proof_that_fails_keeps_the_answer(monkeypatch):
    monkeypatch.setattr("cgclosure.isdp.proof.pruning.BoxProof.closes", lambda *_: math.sqrt(-1))
    result = cg.solve(cg.Problem([1, 0], cg.examples.elliptope().project([0, 1]), integer=False), certify=True)
    assert result.objective == pytest.approx(-1) and "the proof failed" in result.reason


def test_a_float_in_a_file_is_not_taken_for_a_fraction_that_is_near_by_chance(tmp_path):
    cost = Fraction(17_000_023, 30_000_001)
    problem = cg.Problem([cost], lower=1, upper=2)
    problem.save(tmp_path / "model.cbf")
    certificate = cg.solve(problem, certify=True).certificate()
    assert cg.verify(certificate, problem) and not cg.verify(certificate, tmp_path / "model.cbf")


def test_a_verdict_on_its_own_says_that_the_data_was_reinterpreted():
    certificate = cg.solve(cg.Problem([1, 1], cg.examples.disc(2, (0, 0))), certify=True).certificate()
    assert "face value" not in cg.verify(certificate).reason
    assert "face value" in cg.verify(certificate | {"reinterpreted": ["some floats"]}).reason
