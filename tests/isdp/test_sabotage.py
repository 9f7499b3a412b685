"""Engines that lie may cost an answer, but never make it wrong."""

import numpy as np
import pytest

import cgclosure as cg
from cgclosure.floating import conic, engines
from cgclosure.isdp.engines import relaxation
from cgclosure.isdp.linear import scip as lp_tree
from cgclosure.runtime import compiled
from tests import applications

NAMES = sorted(applications.FAMILIES)
CASES = ["best_subset", "closest_vector", "e_optimal", "kalman_sensors", "round_lots"]

LIES = {
    "infeasible": lambda claim, x, z, random: ("infeasible", x, z),
    "infeasible, with a made-up certificate": lambda claim, x, z, random: ("infeasible", 0 * x, random.random(len(z))),
    "unbounded": lambda claim, x, z, random: ("unbounded", x, z),
    "a higher bound": lambda claim, x, z, random: ("solved", x, 1.5 * z),
    "noise in the duals": lambda claim, x, z, random: (
        claim,
        x,
        z + 1e-3 * np.abs(z).max(initial=0) * random.normal(size=len(z)),
    ),
    "duals outside their cones": lambda claim, x, z, random: (claim, x, z - 0.01 * np.abs(z).max(initial=0)),
    "noise in the point": lambda claim, x, z, random: ("solved", x * (1 + 1e-4 * random.normal(size=len(x))), z),
    "not a number": lambda claim, x, z, random: ("solved", x * np.nan, z * np.nan),
}


def sabotage(monkeypatch, lie, liars):
    random, told = np.random.default_rng(0), []

    def patch(owner, name, kind):
        honest = getattr(owner, name)

        def lying(*arguments):
            answer = honest(*arguments)
            told.append(name)
            return kind(
                *LIES[lie](*(answer if kind is engines.Proposal else (answer.status, answer.x, answer.z)), random)
            )

        monkeypatch.setattr(owner, name, lying)

    for name in liars:
        if name == "compiled":
            patch(engines.Compiled, "solve", engines.Proposal)
        else:
            patch(conic.Program, f"_with_{name}", conic.Answer)
    return told


@pytest.fixture(autouse=True)
def kernel():
    compiled.wait_for(engines.KERNEL)


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("lie", LIES)
def test_all_engines_lie(monkeypatch, lie, name):
    told = sabotage(monkeypatch, lie, ["clarabel", "scs", "compiled"])
    verdict, result = applications.judge(applications.case(NAMES.index(name)), node_limit=25)
    assert told and verdict != "wrong", result


@pytest.mark.parametrize(("seed", "lie"), list(enumerate(LIES)))
@pytest.mark.slow
def test_lies_about_exponential_and_power_cones(monkeypatch, seed, lie):
    told = sabotage(monkeypatch, lie, ["clarabel", "scs"])
    verdict, result = applications.judge(applications.case(seed, applications.SMOOTH), node_limit=15)
    assert told and verdict != "wrong", result


@pytest.mark.parametrize("liar", ["clarabel", "compiled"])
@pytest.mark.parametrize("lie", ["infeasible, with a made-up certificate", "a higher bound", "noise in the duals"])
def test_another_engine_takes_over(monkeypatch, lie, liar):
    if liar == "compiled":
        monkeypatch.setattr(relaxation, "PATIENCE", -1)
    told = sabotage(monkeypatch, lie, [liar])
    for name in ("e_optimal", "few_assets"):
        verdict, result = applications.judge(applications.case(NAMES.index(name)))
        assert verdict == "solved", result
    assert told


@pytest.mark.parametrize("lie", LIES)
def test_a_continuous_problem_is_right_or_unknown(monkeypatch, lie):
    sabotage(monkeypatch, lie, ["clarabel", "scs", "compiled"])
    result = cg.solve(cg.Problem([3, 4], cg.examples.disc(1), integer=False))
    assert result.bound <= -5 and (result.objective is None or result.objective >= -5 - 1e-9)
    assert result.status == "unknown" or (
        result.status == "optimal" and result.objective == pytest.approx(-5, rel=1e-5)
    )


def test_a_false_verdict_of_the_lp_tree_is_caught_on_a_small_model(monkeypatch):
    monkeypatch.setattr(lp_tree.LpTree, "enforce", lambda *_, **__: lp_tree.RESULT.CUTOFF)
    verdict, result = applications.judge(applications.case(NAMES.index("e_optimal")), cuts="cg")
    assert verdict == "solved", result
